"""Whole visits by touch, with no workstation, counting each touch."""

import numpy as np
import pytest
from msgspec.structs import replace

from footlift.emg.layout import Layout
from footlift.protocol import messages
from footlift.screen.drawing.scene import Plate
from footlift.screen.drawing.widgets import PRIMARY
from footlift.screen.pages.patient import WHO
from footlift.sim.patient import Seen
from footlift.store.recordings.summaries import list_summaries
from tests.support.bad_models import with_info
from tests.support.benches import judged, measure, model_bytes, passed, store_model

pytestmark = pytest.mark.slow


def to_first_burst(desk):
    desk.hold("Hold to arm", 1.7)
    desk.tap("Start")
    before = len(desk.bench.pulses)
    desk.wait_until(lambda: len(desk.bench.pulses) > before, within_s=10)


def test_a_first_visit_with_two_muscles_takes_24_taps(desk):
    desk.wait(1)
    desk.tap("New patient", *"P01", "Create", "Right leg", "Start calibration")
    desk.finish_task()
    desk.await_model()
    desk.tap("Check the fit")
    desk.finish_task()
    desk.tap("Next", "Proportional", "Find dorsiflexion", "Yes")
    for movement, following in (("dorsiflexion", "Find plantarflexion"), ("plantarflexion", "Next")):
        desk.find_comfort(11)
        desk.tap("Foot moves")
        desk.find_comfort(20)
        desk.tap("Keep 20 mA", following)
        assert desk.bench.status.settings[f"{movement}.min_ma"] == 11
    to_first_burst(desk)
    assert desk.taps <= 24


def test_leaving_out_one_of_two_alike_movements_says_what_it_will_stimulate(desk):
    patterns, warning = desk.bench.patient._patterns, "It will stimulate the muscle for dorsiflexion."
    patterns[1] = patterns[0]
    desk.wait(1)
    desk.tap("New patient", *"P01", "Create", "Right leg", "Start calibration")
    desk.finish_task()
    desk.await_model()
    assert "One that is left out stimulates the other's muscle." in desk.words
    desk.tap("Leave out plantarflexion")
    desk.await_model()
    assert (warning in desk.words, "Redo plantarflexion" in desk.names) == (True, True)
    desk.tap("Check the fit")
    desk.finish_task()
    assert (warning in desk.words, desk.bench.status.fits) == (True, {"dorsiflexion": True})


@pytest.fixture
def returning(desk):
    bench = desk.bench
    bench.ask(messages.SelectPatient("P01"))
    bench.ask(messages.ActivateModel(store_model(bench.folder, model_bytes("graded")).id))
    bench.ask(messages.ChangeSettings({"side": "left"}))
    measure(bench, "dorsiflexion")
    bench.ask(messages.SelectPatient("P02"))
    desk.wait(1)
    return desk


def checked(desk):
    desk.tap("P01", "Check the fit")
    desk.finish_task()


def test_a_return_visit_takes_8_taps(returning):
    checked(returning)
    returning.tap("Next", "Yes")
    to_first_burst(returning)
    assert returning.taps <= 8


@pytest.mark.parametrize("dead", [(), (3,)])
def test_a_return_visit_with_the_bracelet_turned_takes_10_taps_and_2_minutes(returning, dead):
    desk, began_s = returning, returning.now_s
    old = desk.bench.folder.models / f"{store_model(desk.bench.folder, model_bytes('graded')).id}.onnx"
    desk.bench.patient.turn_bracelet(90)
    desk.tap("P01", "Check the fit")
    desk.bench.patient.dead_electrodes = dead
    desk.finish_task()
    assert True not in desk.bench.status.fits.values()
    desk.tap("Adapt")
    desk.await_model()
    assert ("turned by 4 electrodes" in desk.words, "1 ◀ 2" in desk.words) == (True, True)
    desk.tap("Check the new model")
    assert desk.bench.status.task.duration_s < 23
    desk.finish_task()
    desk.tap("Next", "Yes")
    to_first_burst(desk)
    assert (desk.taps <= 10, desk.now_s - began_s < 110) == (
        True,
        True,
    )  # The bench's clock omits the training.
    assert (desk.bench.status.model.parent, old.exists()) == (old.stem, True)


@pytest.fixture
def adapted_to_a_stranger(returning):
    """The muscles lie the other way round, as on another leg."""
    desk, patient = returning, returning.bench.patient
    patient._patterns = patient._patterns[:, np.r_[15:-1:-1, 31:15:-1]]
    checked(desk)
    desk.tap("Adapt")
    desk.await_model()
    assert WHO in desk.words
    assert ("Check the new model" in desk.names, desk.bench.status.model.parent) == (False, None)
    return desk


def test_an_adaptation_that_no_turn_explains_asks_who_it_is_once_and_before_it_is_used(adapted_to_a_stranger):
    desk = adapted_to_a_stranger
    desk.tap("Left leg", "Check the new model")
    desk.finish_task()
    desk.tap("Next", "Yes")
    to_first_burst(desk)
    assert (desk.taps <= 11, desk.bench.status.model.parent is None) == (True, False)


@pytest.mark.parametrize("answer", [("Right leg",), ("Someone else", "P02")])
def test_another_answer_leaves_the_first_leg_its_model(adapted_to_a_stranger, answer):
    desk = adapted_to_a_stranger
    desk.tap(*answer)
    assert desk.bench.status.settings["dorsiflexion.max_ma"] == 0
    desk.bench.ask(messages.SelectPatient("P01"))
    desk.bench.ask(messages.ChangeSettings({"side": "left"}))
    assert desk.bench.status.model.parent is None


def test_going_round_the_question_does_not_arm(adapted_to_a_stranger):
    desk = adapted_to_a_stranger
    desk.bench.ask(messages.ActivateModel(desk.bench.status.training.model_id), messages.Origin.SCREEN)
    passed(desk.bench)
    desk.bench.ask(messages.ShowTestLevel())
    desk.bench.ask(messages.ConfirmDisplay(True))
    desk.tap("Exercise")
    assert WHO in desk.words
    assert desk.wire.tell(messages.Arm()) == "Choose the patient and the leg first."


def stop(desk):
    before = desk.bench.status.last_recording
    desk.tap("STOP")
    desk.await_recording(before)


def drop_out(desk):
    desk.probe_on = False
    desk.wait(3)
    desk.bench.settle()
    desk.probe_on = True
    desk.wait_until(lambda: desk.bench.status.resumable or desk.bench.status.task)
    desk.wait(1)


@pytest.mark.parametrize("interrupt", [stop, drop_out])
def test_a_test_goes_on_in_3_taps_from_the_repetition_that_was_interrupted(ready, interrupt):
    ready.bench.ask(messages.ChangeSettings({"ramp_hz": 0.5, "preset": "proportional"}))
    ready.bench.arm()
    ready.tap("Exercise", "Proportional stimulation", "Start")
    whole_s = ready.bench.status.task.duration_s
    for done in (2, 5):  # Each ramp takes 3 s, after 3 s of rest.
        ready.wait_until(
            lambda done=done: (
                whole_s - ready.bench.status.task.duration_s + ready.bench.status.task.elapsed_s
                > 4 + 3 * done
            )
        )
        interrupt(ready)
        before = ready.taps
        ready.tap("Go on", "Yes")
        ready.hold("Hold to arm", 1.7)
        status = ready.bench.status
        assert (ready.taps - before, status.armed) == (3, True)
        assert status.task.duration_s == pytest.approx(whole_s - 3 * done, abs=0.1)
    ready.finish_task()
    assert "resumed 2 times" in ready.words
    assert len(list_summaries(ready.bench.folder)[-1].scores["repetitions"]) == 13


def test_free_exercise_is_armed_again_in_3_taps_after_a_drop_out(exercising):
    drop_out(exercising)
    assert exercising.words.count("The probe disconnected") == 1
    exercising.tap("Arm again", "Yes")
    exercising.hold("Hold to arm", 1.7)
    assert (exercising.bench.status.armed, "Finish" in exercising.names) == (True, True)


def test_a_test_does_not_go_on_with_other_cues_or_start_at_a_later_arming(ready):
    ready.bench.arm()
    ready.tap("Exercise", "Proportional stimulation", "Start")
    stop(ready)
    ready.tap("Go on", "Yes", "Cancel", "Arm")
    ready.hold("Hold to arm", 1.7)
    assert (ready.bench.status.armed, ready.bench.status.task) == (True, None)
    ready.bench.ask(messages.ChangeSettings({"repetitions": 2}))
    assert ready.bench.status.resumable is None


def test_recalibrating_starts_afresh(ready):
    ready.tap("Calibrate", "Plantarflexion", "Start calibration")
    ready.finish_task()
    judged(ready.bench, {"dorsiflexion": False})
    ready.tap("Left leg", "Fit check", "Recalibrate dorsiflexion")
    assert ("Start calibration" in ready.names, "times the signal" in ready.words) == (True, False)


def test_a_contraction_is_no_bad_contact_and_next_waits_for_good_ones(desk):
    def next_is_blue():
        box = desk.scene.targets[desk.names.index("Next")].box
        return Plate(box, PRIMARY.fill) in desk.scene.shapes

    frames = desk.bench.patient.next_frame
    desk.bench.patient._patterns **= 2
    desk.bench.patient.next_frame = lambda _: frames(Seen("dorsiflexion", 1.0))
    desk.tap("Signal")
    desk.wait(2)
    assert ("All 32 contacts are good" in desk.words, next_is_blue()) == (True, True)
    desk.bench.patient.dead_electrodes = range(1, 27)
    desk.wait(2)
    assert ("26 electrodes" in desk.words, next_is_blue()) == (True, False)


def test_a_model_is_recommended_on_evidence_and_rows_keep_their_places(ready):
    def store(accuracy, added):
        classes = ready.bench.visit.model.info.classes
        scores = dict.fromkeys(classes, 1.0) | {"eversion": accuracy}
        return store_model(
            ready.bench.folder, with_info(model_bytes("graded"), patient="P1", accuracy=scores), added
        )

    store(0.0, "2030-01-01")
    ready.bench.visit.end_placing()
    ready.tap("Calibrate", "Models")
    ready.wait(0.6)
    assert "Recommended" not in ready.words
    before, good = list(ready.screen.session.scratch.order), store(0.9, "2030-01-02")
    ready.wait(0.6)
    assert (ready.screen.session.scratch.order, ready.words.count("Recommended")) == ([*before, good.id], 1)
    for unusable in ({"failed_models": (good.id,)}, {"layout": Layout("amp", 2000, ("a", "b"), False)}):
        ready.wire.retouch = lambda status, unusable=unusable: replace(status, **unusable)
        ready.wait(0.1)
        assert "Recommended" not in ready.words
