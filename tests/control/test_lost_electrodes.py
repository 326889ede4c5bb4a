"""A whole unit that loses electrodes, or whose programme brings no pulse."""

from dataclasses import replace

import numpy as np
import pytest

from footlift.decoding.model import Model
from footlift.faults import Fault
from footlift.learning.adapt import adapt
from footlift.loop.replay import replay
from footlift.protocol import messages
from footlift.sim.lost_contact import LostContact
from footlift.sim.patient import Patient, Seen
from footlift.sim.traits import EASY, HARD
from footlift.store.patients.notes import Notebook
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import list_summaries
from footlift.therapy import no_pulses
from footlift.therapy.progress import sheet
from footlift.therapy.progress.history import history_of
from footlift.therapy.remarks import reasons_to_adapt, remarks
from tests.screen.desk import Desk
from tests.support.benches import exercise, model_bytes, ready
from tests.support.closed_loop import armed, calibrated
from tests.support.holding import hold_for, relax
from tests.support.signals import LIFT, PUSH, RELAX
from tests.support.wifi import Wifi

FOUR = {1: "floating", 2: "flat", 17: "rail", 18: "flaky"}
SHORT = {f"programme.{key}": n for key, n in {"sets": 1, "repetitions": 3, "work_s": 2, "rest_s": 2}.items()}


def lose(bench, kinds):
    random = np.random.default_rng(0)
    bench.patient.lost_contacts = {number: LostContact(kind, random) for number, kind in kinds.items()}


def ended(bench):
    before = bench.status.last_recording
    bench.ask(messages.EndTask())
    return Recording(bench.next_recording(before))


def test_the_unit_stays_armed_and_the_recording_says_which_and_when_and_replays_exactly(tmp_path):
    with ready(tmp_path, preset="proportional") as bench:
        exercise(bench)
        bench.attempt(2, RELAX)
        lose(bench, FOUR)
        bench.attempt(6, RELAX)
        assert (bench.status.armed, bench.pulses, bench.status.lost_electrodes) == (True, [], (*FOUR,))
        assert [n for n, each in enumerate(bench.status.contacts, 1) if each.problem] == [*FOUR]
        first = ended(bench)
        bench.ask(messages.StartTask("free"))
        bench.attempt(3, LIFT)
        assert {pulse.channel for pulse in bench.pulses} == {1}
        second, summary = ended(bench), list_summaries(bench.folder)[0]
    assert all(2 < at_s < 3 for at_s in first.notes.first_lost_s.values())
    assert "lost contact: 1 from 0:02, 2 from 0:02, 17 from" in remarks(summary.start, summary.scores)[0]
    assert second.notes.first_lost_s == dict.fromkeys(FOUR, 0)
    again = list(replay(second, Model(model_bytes("graded"), "")))
    assert [each.state for each in again] == second.tracks()["state"].tolist()
    np.testing.assert_allclose([each.cursor[1] for each in again], second.tracks()["y"], atol=1e-4)


def test_a_fifth_disarms_and_ends_the_placing(tmp_path):
    with ready(tmp_path, preset="proportional") as bench:
        exercise(bench)
        lose(bench, FOUR)
        bench.attempt(2, RELAX)
        placing = bench.visit.placing
        lose(bench, FOUR | {9: "floating"})
        bench.attempt(4, RELAX)
        assert not bench.status.armed and bench.status.devices.words(Fault.SIGNAL_BAD) in bench.status.notice
        assert "Too many electrodes" in bench.status.signal_problem
        assert (bench.visit.placing != placing, bench.pulses) == (True, [])


@pytest.mark.parametrize("in_the_hold", [False, True])
@pytest.mark.parametrize("kind", ["flat", "rail", "floating", "flaky"])
def test_a_hold_goes_on_without_them_and_ends_on_relaxing(tmp_path, kind, in_the_hold):
    with ready(tmp_path, preset="hold") as bench:
        wifi = Wifi(bench, 0)
        exercise(bench)
        wifi.attempt(2, LIFT if in_the_hold else RELAX)
        lose(bench, dict.fromkeys(FOUR, kind))
        wifi.attempt(2, LIFT if in_the_hold else RELAX)
        assert hold_for(bench, wifi, 2)[1].all()
        assert relax(bench, wifi) < 0.6
        assert bench.status.armed


@pytest.mark.parametrize("kind", ["flat", "rail", "floating", "flaky"])
def test_electrodes_that_fail_as_the_person_relaxes_do_not_keep_a_hold_going(tmp_path, kind):
    with ready(tmp_path, preset="hold") as bench:
        wifi = Wifi(bench, 0)
        exercise(bench)
        assert hold_for(bench, wifi, 0.5)[1].all()
        lose(bench, dict.fromkeys(FOUR, kind))
        assert relax(bench, wifi, 4) < 0.6


@pytest.mark.parametrize(("counts", "found"), [(0, (1,)), (19000, ())])
def test_an_electrode_that_goes_flat_in_a_hold_is_lost_in_the_next_gap(tmp_path, counts, found):
    with ready(tmp_path, preset="hold") as bench:
        exercise(bench)
        bench.attempt(2, LIFT)
        hold = bench.exercise.core.hold
        for _ in range(50):
            bench.frame(np.where(np.arange(32), bench.patient.next_frame(LIFT), np.int16(counts)))
        assert bench.status.lost_electrodes == found
        assert not (found and hold.over)


@pytest.mark.parametrize("preset", ["proportional", "sustained", "hold"])
def test_a_channel_that_the_pulses_saturate_is_not_lost(tmp_path, preset):
    patient, settings = Patient(traits=replace(EASY, long_tails=True)), {"dorsiflexion.max_ma": 90}
    with ready(tmp_path, patient=patient, preset=preset, **settings) as bench:
        exercise(bench)
        for _ in range(2):
            bench.attempt(4, LIFT)
            bench.attempt(1.5, RELAX)
        assert max(pulse.current_ma for pulse in bench.pulses) > 70
        assert ended(bench).notes.losses == []


def test_a_floating_electrode_does_not_hide_a_stimulation_electrode_that_came_off(tmp_path):
    with ready(tmp_path, preset="proportional", **{"dorsiflexion.max_ma": 4}) as bench:
        lose(bench, dict.fromkeys((9, 10, 11, 12), "floating"))
        for each in bench.patient.lost_contacts.values():
            each._hiss_uv = 1000
        bench.attempt(2, RELAX)
        exercise(bench)
        bench.attempt(4, LIFT)
        bench.patient.stimulate = lambda _: None
        bench.attempt(4, LIFT)
        assert Fault.ELECTRODE_OFF.words in bench.status.notice


def test_the_hard_patient_loses_electrodes_to_the_twitching(tmp_path):
    patient = Patient(traits=replace(HARD, spasms_per_min=0))
    with ready(tmp_path, content=calibrated(HARD), patient=patient, preset="hold") as bench:
        armed(bench)
        while len(bench.pulses) < 850:
            bench.attempt(8, LIFT)
            bench.attempt(3, RELAX)
            assert bench.status.armed
        assert bench.status.lost_electrodes == (3, 18)


def checked(bench):
    recording = Recording(bench.run_task(messages.StartTask("fit-check")))
    return recording, list_summaries(bench.folder)[-1].scores


def test_the_fit_check_passes_without_them_and_adapting_leaves_them_out(tmp_path):
    with ready(tmp_path) as bench:
        bench.ask(messages.StartTask("fit-check"))
        bench.attempt(5)
        lose(bench, FOUR)
        while bench.exercise.task:
            bench.attempt(0.1)
        check, scores = Recording(bench.next_recording(None)), list_summaries(bench.folder)[-1].scores
        assert all(bench.status.fits.values())
        assert min(scores["turn_deg"], 360 - scores["turn_deg"]) < 8 and reasons_to_adapt(scores) == []
        info = adapt(check, bench.visit.model).info
    assert (sorted(info.left_out), len(info.stand_ins.mean)) == ([*FOUR], 28)


@pytest.mark.parametrize("movements", [("dorsiflexion",), ("dorsiflexion", "plantarflexion")])
def test_a_turn_that_passes_the_check_is_named_and_adapting_is_offered(tmp_path, movements):
    with ready(tmp_path, content=calibrated(EASY, movements=movements)) as bench:
        desk = Desk(bench)
        checked(bench)
        desk.tap("Fit check")
        assert "Adapt" not in desk.names
        bench.patient.turn_bracelet(30)
        scores = checked(bench)[1]
        desk.wait(0.6)
        assert all(bench.status.fits.values()) and abs(scores["turn_deg"] - 30) < 8
        assert "Adapt" in desk.names and "The bracelet is turned by about" in desk.words


def test_efforts_that_read_far_weaker_are_named_and_adapting_is_offered(tmp_path):
    with ready(tmp_path, patient=Patient(traits=replace(EASY, effort_uv=22))) as bench:
        desk, scores = Desk(bench), checked(bench)[1]
        desk.tap("Fit check")
        assert all(bench.status.fits.values()) and 0.3 < scores["faint"]["dorsiflexion"] < 0.45
        assert "Adapt" in desk.names and "Dorsiflexion reads only" in desk.words


def scaled(counts):
    return counts * np.int16(20)


@pytest.mark.parametrize(
    ("cause", "does", "spoil"),
    [
        (no_pulses.TOO_WEAK, Seen("dorsiflexion", 0.25), np.copy),
        (no_pulses.ANOTHER, PUSH, np.copy),
        (no_pulses.REFUSED, LIFT, scaled),
    ],
)
def test_two_repetitions_without_a_pulse_are_named_at_once_and_in_the_result(tmp_path, cause, does, spoil):
    settings = SHORT | {"dorsiflexion.threshold": 0.5, "programme.rest_s": 5}
    with ready(tmp_path, **settings) as bench:
        desk, frames = Desk(bench), bench.patient.next_frame
        bench.patient.next_frame = lambda seen: spoil(frames(does)) if seen.level else frames(seen)
        bench.arm()
        bench.ask(messages.StartTask("programme"))
        desk.wait(3 + 7 + 1.8)
        assert bench.status.task.programme.no_pulses is None
        desk.wait(0.3)
        assert bench.status.task.programme.no_pulses == f"No pulses: {cause}."
        desk.wait(2)
        assert cause in desk.words
        del bench.patient.next_frame
        desk.wait(5)
        assert bench.pulses and bench.status.task.programme.no_pulses is None
        desk.finish_task()
        assert cause in desk.words
        (summary,) = list_summaries(bench.folder)
    assert no_pulses.in_results(cause) in remarks(summary.start, summary.scores)
    assert cause in sheet.render(history_of(Notebook(patient="P1"), [summary]))


@pytest.mark.parametrize(
    ("is_armed", "changes", "causes"),
    [
        (True, {}, None),
        (False, {}, None),
        (True, {"programme.movements": "dorsiflexion,inversion"}, None),
        (True, {"programme.movements": "inversion"}, [no_pulses.WITHHELD]),
    ],
)
def test_only_work_that_was_meant_to_be_aided_counts(tmp_path, is_armed, changes, causes):
    with ready(tmp_path, **SHORT | changes) as bench:
        if is_armed:
            bench.arm()
        bench.run_task(messages.StartTask("programme"))
        assert list_summaries(bench.folder)[0].scores.get("no_pulses") == causes
