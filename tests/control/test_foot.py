"""A whole unit with a sensor on the foot."""

from dataclasses import replace

import edfio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks import foot as trials
from footlift.control.visit import foot
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.foot import lifts
from footlift.foot.tilt import Tilt
from footlift.protocol import messages
from footlift.sim.patient import Patient, Seen
from footlift.sim.traits import EASY
from footlift.store.audit import read_audit
from footlift.store.patients.patient import load_patient
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import list_summaries
from footlift.therapy.remarks import remarks
from tests.screen.desk import Desk
from tests.support.bench import Bench
from tests.support.benches import begin_comfort, burst_starts_s, exercise, ready, returning
from tests.support.signals import LIFT, RELAX

SHORT = {f"programme.{key}": n for key, n in {"sets": 1, "repetitions": 3, "work_s": 4, "rest_s": 4}.items()}


@pytest.fixture
def bench(tmp_path):
    with ready(tmp_path, preset="hold", side="right", **SHORT) as found:
        found.strap_on()
        found.align()
        yield found


def swap_leads(bench):
    stimulate = bench.patient.stimulate
    bench.patient.stimulate = lambda pulse: stimulate(pulse._replace(channel=3 - pulse.channel))


def last(bench):
    return list_summaries(bench.folder)[-1]


def ended(bench):
    before = bench.status.last_recording
    bench.ask(messages.EndTask())
    return Recording(bench.next_recording(before))


def test_it_needs_a_patient_and_no_model_or_leg_and_holds_for_that_leg_and_sensor(tmp_path):
    with Bench(tmp_path) as bench:
        assert (bench.status.foot, bench.status.foot_deg) == (None, None)
        bench.strap_on(side="left")
        with pytest.raises(FootliftError, match="No patient"):
            bench.align()
        bench.ask(messages.SelectPatient("P1"))
        assert bench.status.foot_deg is None
        bench.align()
        bench.attempt(1.5, Seen(hand_deg=-10))
        assert (bench.status.foot_deg, bench.status.foot_in_deg) == (pytest.approx(-10, abs=0.5), None)
        bench.ask(messages.ChangeSettings({"side": "left"}))
        bench.patient.ankle.own_range_deg = 20
        bench.attempt(2, Seen("inversion", 1.0))
        assert bench.status.foot_in_deg == pytest.approx(bench.patient.ankle.inversion_deg, abs=1)
        bench.unit.foot_tilted(Tilt("another", bench.clock.now_s(), (0, 0, 1)))
        assert bench.status.foot_deg is None
        bench.align()
        bench.ask(messages.ChangeSettings({"side": "right"}))
        assert bench.status.foot_deg is None


@pytest.mark.parametrize("worn", [False, True])
def test_aligning_gives_up_after_30_s_and_says_why(tmp_path, worn):
    with ready(tmp_path) as bench:
        if worn:
            bench.strap_on()
        bench.ask(messages.AlignFoot())
        bench.attempt(29.9, RELAX)
        assert bench.status.foot.step
        bench.attempt(0.2, RELAX)
        assert bench.status.foot_warning == (foot.GAVE_UP if worn else foot.NO_SENSOR)


def test_no_gesture_is_learnt_from_pulses(bench):
    bench.ask(messages.AlignFoot())
    bench.attempt(2, RELAX)
    exercise(bench)
    bench.attempt(2, LIFT), bench.attempt(2, RELAX)
    assert bench.pulses and not bench.status.foot.aligned
    with pytest.raises(FootliftError, match="only while disarmed"):
        bench.ask(messages.AlignFoot())


def test_a_silent_sensor_has_no_angle_in_the_status_or_the_recording_and_the_unit_goes_on(bench):
    exercise(bench)
    bench.attempt(2, LIFT)
    sensor, bench.foot_sensor, before = bench.foot_sensor, None, len(bench.pulses)
    bench.attempt(1, LIFT)
    now = bench.status
    assert (now.foot_deg, now.foot_warning, now.armed, now.pulses > before) == (None, foot.LOST, True, True)
    bench.strap_on()
    bench.attempt(2, RELAX)
    assert abs(bench.status.foot_deg) < 1 and np.allclose(sensor.mounting, bench.foot_sensor.mounting)
    recording = ended(bench)
    angles_deg = recording.tracks()["foot_deg"]
    assert angles_deg[200] > 8 and np.isnan(angles_deg[260:330]).all()
    elsewhere = edfio.read_edf(recording.path).get_signal("Foot")
    assert (elsewhere.physical_dimension, elsewhere.data[300]) == ("deg", pytest.approx(-327.68))
    assert elsewhere.data[200] == pytest.approx(angles_deg[200])


def test_without_an_alignment_a_recording_is_as_it_was(tmp_path):
    with ready(tmp_path) as bench:
        bench.strap_on()
        bench.ask(messages.StartTask("free"))
        bench.align()
        assert "foot_deg" not in ended(bench).tracks()


def test_a_sensor_that_was_away_for_a_minute_is_aligned_again(bench):
    bench.foot_sensor = None
    bench.wait(61)
    bench.strap_on()
    assert (bench.status.foot_deg, bench.status.foot_warning) == (None, foot.SLIPPED)


@pytest.mark.parametrize(("axis", "deg", "task"), [("y", 20, "sustained"), ("x", 50, "free")])
def test_a_strap_that_has_slipped_needs_a_new_alignment(bench, axis, deg, task):
    bench.ask(messages.StartTask(task))
    sensor = bench.foot_sensor
    sensor.mounting = Rotation.from_euler(axis, deg, degrees=True).as_matrix() @ sensor.mounting
    bench.attempt(3.8, RELAX)
    assert (bench.status.foot_deg, bench.status.foot_warning) == (None, foot.SLIPPED)
    assert np.isnan(ended(bench).tracks()["foot_deg"][-5:]).all()


def test_a_relaxed_foot_that_reads_far_from_its_rest_is_in_a_hand_only_while_the_output_is_off(bench):
    bench.attempt(5, Seen(hand_deg=20))
    assert bench.status.foot_deg == pytest.approx(20, abs=1)
    exercise(bench)
    bench.attempt(4, Seen(hand_deg=20))
    assert (bench.status.foot_deg, bench.status.foot_warning) == (None, foot.SLIPPED)


@pytest.mark.parametrize(("away_s", "seed", "holds"), [(11, 0, True), (9, 5, True), (11, 5, False)])
def test_a_sensor_that_comes_back_another_way_round_is_aligned_again(bench, away_s, seed, holds):
    bench.foot_sensor = None
    bench.wait(away_s)
    bench.strap_on(seed)
    assert bench.status.foot.aligned is holds


def test_it_is_said_when_a_worn_sensor_does_not_watch_the_pulses(tmp_path):
    with ready(tmp_path) as bench:
        bench.strap_on()
        assert bench.status.foot_warning is None
        exercise(bench)
        bench.attempt(0.1)
        assert bench.status.foot_warning == foot.UNWATCHED


def test_the_track_goes_on_after_neutral_is_marked(bench):
    bench.ask(messages.StartTask("free"))
    bench.ask(messages.SetNeutral(-15))
    bench.attempt(0.5)
    assert not np.isnan(ended(bench).tracks()["foot_deg"]).any()


@pytest.mark.parametrize(
    ("preset", "effort_s", "own_deg"), [("hold", 0.6, 3), ("hold", 3, 10), ("proportional", 3, 12)]
)
def test_swapped_leads_disarm_in_short_efforts_and_against_a_good_lift(bench, preset, effort_s, own_deg):
    bench.ask(messages.ChangeSettings({"preset": preset, "dorsiflexion.max_ma": 30}))
    bench.patient.ankle.own_range_deg = own_deg
    swap_leads(bench)
    exercise(bench)
    for _ in range(1 if effort_s > 1 else 2):
        bench.attempt(effort_s, LIFT), bench.attempt(1.5, RELAX)
    assert not bench.status.armed and Fault.FOOT_AGAINST.words in bench.status.notice


@pytest.mark.parametrize("preset", ["proportional", "sustained", "sustained-slow", "hold"])
def test_swapped_leads_disarm_before_a_third_burst(bench, preset):
    bench.ask(messages.ChangeSettings({"preset": preset, "dorsiflexion.max_ma": 45}))
    swap_leads(bench)
    exercise(bench)
    bench.attempt(6, LIFT)
    assert not bench.status.armed and Fault.FOOT_AGAINST.words in bench.status.notice
    if preset == "hold":
        assert bench.pulses[-1].monotonic_s - bench.pulses[0].monotonic_s < 1.6
    else:
        assert len(burst_starts_s(bench.pulses, bench.status.settings["frequency_hz"])) == 2
    del bench.patient.stimulate
    bench.attempt(2, RELAX)
    bench.arm()
    bench.attempt(3, LIFT)
    assert bench.status.armed


@pytest.mark.parametrize("preset", ["proportional", "hold"])
def test_ordinary_efforts_never_disarm(tmp_path, preset):
    assert trials.ordinary(tmp_path, preset, 12, seed=0) == []


def press(bench, until_ma):
    while bench.unit.comfort and bench.unit.comfort.felt_ma < until_ma:
        for _ in range(300):
            if bench.unit.comfort and bench.unit.comfort.felt_ma < until_ma:
                bench.ask(messages.HoldComfort(bench.clock.now_s()))
                bench.attempt(0.027, RELAX)
        if bench.unit.comfort:
            bench.ask(messages.ReleaseComfort())


def test_comfort_proposes_the_threshold_and_says_when_no_more_is_gained_and_keeps_nothing_itself(bench):
    bench.patient.ankle.stimulate = lambda name, ma, pulse=bench.patient.ankle.stimulate: pulse(
        name, min(ma, 26)
    )
    begin_comfort(bench, "dorsiflexion")
    press(bench, 22)
    comfort = bench.status.comfort
    assert 9 <= comfort.proposed_ma <= 13 and (comfort.moves_ma, comfort.saturated_ma) == (0, 0)
    press(bench, 34)
    assert 22 <= bench.status.comfort.saturated_ma <= 27
    bench.ask(messages.MarkMovement(as_proposed=True))
    bench.ask(messages.KeepComfort())
    assert bench.status.settings["dorsiflexion.min_ma"] == comfort.proposed_ma


def test_swapped_leads_end_the_comfort_calibration(bench):
    swap_leads(bench)
    begin_comfort(bench, "dorsiflexion")
    press(bench, 30)
    assert Fault.FOOT_AGAINST.words in bench.status.notice and bench.pulses[-1].current_ma < 23


def test_the_range_test_and_a_lift_beyond_it_even_at_the_next_visit(tmp_path):
    with ready(tmp_path, preset="hold", **{"dorsiflexion.max_ma": 60}) as bench:
        bench.strap_on()
        with pytest.raises(FootliftError, match="not aligned"):
            bench.ask(messages.StartTask("range"))
        bench.align()
        bench.ask(messages.SetNeutral(-15))
        frames = bench.patient.next_frame
        bench.patient.next_frame = lambda seen: frames(replace(seen, hand_deg=seen.hand_deg and 12))
        bench.run_task(messages.StartTask("range"))
        found = last(bench).scores["overall"]
        assert (found["foot_without"], found["foot_passive"]) == pytest.approx((3, 12), abs=0.5)
        assert bench.status.foot.passive_deg == pytest.approx(last(bench).scores["passive_deg"], abs=0.11)
        assert remarks(last(bench).start, last(bench).scores) == ["The foot stayed 12° below neutral."]
        bench.wait(0.1), bench.settle()
    with returning(tmp_path) as bench:
        bench.strap_on(seed=4)
        bench.align()
        exercise(bench)
        with pytest.raises(FootliftError, match="only while disarmed"):
            bench.ask(messages.StartTask("range"))
        peaks_deg = [bench.attempt(0.009, LIFT) or bench.patient.ankle.angle_deg for _ in range(300)]
        assert Fault.FOOT_TOO_FAR.words in bench.status.notice and max(peaks_deg) < 19


@pytest.mark.parametrize("then", ["another leg", "a shutdown", "a shutdown in the last rest"])
def test_the_passive_range_holds_though_the_test_is_never_scored(tmp_path, monkeypatch, then):
    monkeypatch.setattr("tests.support.bench.score_here", lambda _: {})
    with ready(tmp_path, side="right") as bench:
        bench.strap_on()
        bench.align()
        frames = bench.patient.next_frame
        bench.patient.next_frame = lambda seen: frames(replace(seen, hand_deg=seen.hand_deg and 12))
        bench.ask(messages.StartTask("range"))
        bench.attempt(bench.status.task.duration_s + (-1 if "last rest" in then else 0.005))
        if then == "another leg":
            bench.ask(messages.ChangeSettings({"side": "left"}))
            assert bench.status.foot.passive_deg == {}
            bench.ask(messages.ChangeSettings({"side": "right"}))
    assert load_patient(bench.folder, "P1").passive_deg == {"dorsiflexion": pytest.approx(12, abs=0.5)}


def test_a_passive_range_is_saved_and_audited_at_once_and_what_the_foot_does_next_changes_nothing(bench):
    frames = bench.patient.next_frame
    bench.patient.next_frame = lambda seen: frames(replace(seen, hand_deg=seen.hand_deg and 12))
    bench.ask(messages.StartTask("range"))
    bench.attempt(30)
    while bench.exercise.task.moment.prompt == "Move it by hand":
        bench.attempt(0.009)
    bench.settle(), bench.control.disk.audit.flush(30)
    saved = load_patient(bench.folder, "P1").passive_deg
    assert saved == {"dorsiflexion": pytest.approx(12, abs=0.5)}
    assert read_audit(bench.folder.audit)[-1]["passive_deg"] == saved
    bench.patient.next_frame = lambda seen: frames(replace(seen, hand_deg=-15))
    bench.attempt(5), bench.next_recording(None)
    assert (
        bench.status.foot.passive_deg == saved == pytest.approx(last(bench).scores["passive_deg"], abs=0.11)
    )


def test_a_range_that_nobody_took_by_hand_sets_no_limit(bench):
    frames = bench.patient.next_frame
    bench.patient.next_frame = lambda seen: frames(replace(seen, hand_deg=None))
    bench.run_task(messages.StartTask("range"))
    assert bench.status.foot.passive_deg == {}
    assert "no new limit: Dorsiflexion." in " ".join(remarks(last(bench).start, last(bench).scores))


@pytest.mark.slow
def test_the_hard_patients_sustained_ranges_are_the_ankles(tmp_path):
    for found_deg, true_deg in trials.sustained(tmp_path, seed=0).values():
        assert found_deg == pytest.approx(true_deg, abs=1)


def test_each_repetition_has_its_angle_unless_the_shin_moved(bench):
    bench.quaternion = (9000, 0, 0, 0)
    bench.ask(messages.SetNeutral(-6))
    bench.arm()
    bench.ask(messages.StartTask("programme"))
    bench.attempt(3 + 8 + 1)
    bench.quaternion = (9000, 0, 400, 0)
    bench.attempt(15)
    bench.next_recording(None)
    rows, said = last(bench).scores["repetitions"], remarks(last(bench).start, last(bench).scores)
    assert [(6 < row.get("foot_with", 0) < 11, "shin_moved" in row) for row in rows] == [
        (True, False),
        (False, True),
        (True, False),
    ]
    assert said[:2] == ["The foot reached neutral.", "Repetitions with no angle, since the shin moved: 1."]


@pytest.mark.parametrize("preset", ["proportional", "hold"])
def test_a_tired_muscle_is_named(bench, preset):
    bench.ask(messages.ChangeSettings({"preset": preset, "dorsiflexion.max_ma": 50}))
    exercise(bench)
    for freshness, warning in ((1, None), (0.8, None), (0.45, lifts.TIRED)):
        bench.patient.ankle.freshness["dorsiflexion"] = freshness
        bench.attempt(6, LIFT), bench.attempt(2, RELAX)
        assert (bench.status.foot_warning, bench.status.armed) == (warning, True)


def test_pulses_that_move_nothing_are_named(tmp_path):
    with ready(
        tmp_path, patient=Patient(traits=replace(EASY, motor_threshold_ma=40)), preset="hold"
    ) as bench:
        bench.strap_on()
        bench.align()
        exercise(bench)
        bench.attempt(5, LIFT)
        assert (bench.status.foot_warning, bench.status.armed) == (lifts.NOTHING_MOVES, True)


def test_aligning_adds_one_tap_to_a_visit(tmp_path):
    with ready(tmp_path, side="right") as bench:
        bench.strap_on()
        bench.attempt(1)
        desk = Desk(bench)
        desk.tap("Align the foot")
        desk.wait_until(lambda: bench.status.foot.aligned)
        desk.wait(0.5)
        desk.tap("Check the fit")
        assert (desk.taps, bench.status.task.name) == (2, "fit-check")
