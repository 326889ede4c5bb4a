"""Saves and scores come later than what they are of. Nothing may rest on their having come."""

import threading

import pytest

from footlift.errors import FootliftError
from footlift.learning.scoring_job import score_here
from footlift.protocol import messages
from footlift.store.patients.patient import load_patient
from tests.screen.desk import Desk
from tests.support.bench import Bench
from tests.support.benches import exercise, into_burst, ready
from tests.support.signals import LIFT, RELAX


@pytest.fixture
def may_score(monkeypatch):
    """Each release lets one recording be scored."""
    turns = threading.Semaphore(0)
    monkeypatch.setattr(
        "tests.support.bench.score_here", lambda it: turns.acquire(timeout=30) and score_here(it)
    )
    return turns


def on_the_card(bench):
    bench.settle()
    return load_patient(bench.folder, "P1")


def test_an_arming_is_on_the_card_before_its_first_pulse(tmp_path):
    with ready(tmp_path) as bench:
        bench.arm()
        bench.ask(messages.Stop())
        bench.ask(messages.ChangeSettings({"dorsiflexion.max_ma": 10}))
        bench.arm()
        bench.wait(0.01)
        assert on_the_card(bench).last_arming["dorsiflexion.max_ma"] == 10


@pytest.mark.parametrize("frequency_hz", [10, 50])
def test_the_card_never_lacks_a_second_of_dose_and_is_not_written_for_each_pulse(tmp_path, frequency_hz):
    with ready(tmp_path, frequency_hz=frequency_hz, burst_s=4) as bench:
        exercise(bench)
        into_burst(bench)
        lacking_s = []
        for _ in range(100):
            bench.attempt(0.027, LIFT)
            day = on_the_card(bench).day
            lacking_s.append(
                len(bench.pulses) / frequency_hz - (day.stimulated_s["dorsiflexion"] if day else 0)
            )
        assert 0.5 < max(lacking_s) < 0.95


def test_the_screen_waits_for_the_last_tasks_own_scores(tmp_path, may_score):
    with ready(tmp_path, side="left") as bench:
        desk = Desk(bench)
        for name in ("free", "target"):
            bench.ask(messages.StartTask(name))
            desk.wait(1)
            bench.ask(messages.Stop())
        may_score.release()
        first = bench.next_recording(None)
        desk.wait(20, turn_s=0.5)
        assert (bench.status.scoring, "Scoring…" in desk.words) == (True, True)
        may_score.release()
        desk.await_recording(first.name)
        assert (bench.status.scoring, "Scoring…" in desk.words) == (False, False)
        assert bench.status.last_recording.endswith("target.edf")


def test_a_scorer_that_dies_disarms_and_does_not_blame_the_card(tmp_path, monkeypatch):
    armed_again = threading.Event()

    def die(_):
        armed_again.wait(30)
        raise FootliftError("It died.")

    monkeypatch.setattr("tests.support.bench.score_here", die)
    with ready(tmp_path) as bench:
        bench.ask(messages.StartTask("free"))
        bench.attempt(1, RELAX)
        bench.ask(messages.Stop())
        bench.arm()
        armed_again.set()
        bench._await(lambda: bench.status.fault)
        assert (bench.status.fault_code, bench.status.armed) == ("INTERNAL_ERROR", False)


def test_a_test_can_go_on_though_it_is_mended_after_the_patient_was_selected(tmp_path, may_score):
    may_score.release()
    with ready(tmp_path) as bench:
        bench.ask(messages.StartTask("target"))
        bench.attempt(12, RELAX)
    next(bench.folder.recordings.glob("*.json")).unlink()
    with Bench(tmp_path) as bench:
        mending = bench.control.mend_recordings()
        bench.ask(messages.SelectPatient("P1"))
        assert bench.status.resumable is None
        may_score.release()
        mending.result()
        bench._await(lambda: bench.status.resumable)
        assert bench.status.resumable.task == "target"
