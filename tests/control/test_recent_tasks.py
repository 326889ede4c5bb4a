from types import SimpleNamespace as Fake

import pytest
from msgspec.structs import replace

from footlift.control.tasks.recent_tasks import RecentTasks
from footlift.emg.layout import Layout
from footlift.protocol import messages
from footlift.store.recordings.tracks import StartNote
from tests.support.benches import ready

WHO = ("P1", None, "a")


def note(task, **recorded):
    known = {"task": task, "patient": "P1", "side": None, "model_id": "a"} | recorded
    return StartNote(**dict.fromkeys(StartNote.__struct_fields__) | known)


def ran(recent, task, **recorded):
    recent.note_start(start := note(task, **recorded))
    assert recent.last_of(WHO) is None or replace(recent.last_summary.start, layout=None) == start
    recent.note_stored(summary := Fake(start=replace(start, layout=Layout("Amp", 1000, ("TA",), False))))
    return summary


@pytest.mark.parametrize("recorded", [{}, {"side": "right"}, {"patient": "P0"}, {"model_id": "b"}])
def test_a_recording_counts_while_patient_leg_and_model_are_the_same(recorded):
    summary = ran(recent := RecentTasks(), "free", **recorded)
    assert recent.last_of(WHO) is (None if recorded else summary)


def test_it_does_not_count_once_another_task_has_begun_or_if_it_began_in_another_visit():
    summary = ran(recent := RecentTasks(), "free")
    recent.note_start(note("target"))
    (later := RecentTasks()).note_stored(summary)
    assert (recent.last_of(WHO), later.last_of(WHO)) == (None, None)


def test_the_last_exercise_outlasts_fit_checks_but_not_another_exercise():
    recent = RecentTasks()
    assert recent.last_of(WHO, exercise=True) is None
    *_, exercise, _, check = (
        ran(recent, task) for task in ("free", "target", "programme", "fit-check", "fit-check")
    )
    assert (recent.last_of(WHO, exercise=True), recent.last_of(WHO)) == (exercise, check)
    recent.note_start(note("free"))
    assert recent.last_of(WHO, exercise=True) is None


def test_the_last_recording_belongs_to_its_patient(tmp_path):
    with ready(tmp_path) as bench:
        assert bench.run_task(messages.StartTask("fit-check")).name == bench.status.last_recording
        bench.ask(messages.SelectPatient("P2"))
        assert bench.status.last_recording is None
