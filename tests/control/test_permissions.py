from types import SimpleNamespace as Fake
from typing import get_args

import pytest

from footlift.control.commands.permissions import (
    check_command,
    check_named,
    check_reviewed,
    check_settings,
    check_shown,
)
from footlift.control.output.state_machine import OutputState
from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.messages import Origin
from footlift.settings.patient import Settings, changed
from tests.support.bench import DEVICES, DIAL_DEVICES
from tests.support.fakes import read_back

AT_THE_UNIT = (Origin.SCREEN, Origin.SHELL)
COMMANDS = {kind.__name__: kind(*[None] * len(kind.__struct_fields__)) for kind in get_args(messages.Command)}
ONLY_DISARMED = {
    "DeselectPatient",
    "SelectPatient",
    "ActivateModel",
    "StartComfort",
    "ShowTestLevel",
    "ConfirmDisplay",
    "EndDay",
    "TrainModel",
    "AdaptModel",
    "AlignFoot",
    "SearchFootSensors",
    "ChooseFootSensor",
}


def refusal(check, *arguments):
    try:
        check(*arguments)
    except FootliftError as error:
        return str(error)
    return ""


def refused(origin, state=OutputState.OFF, cued=False):
    return {name for name, each in COMMANDS.items() if refusal(check_command, each, origin, state, cued)}


def change(origin, changes, before=None, armed=False, dial_mode=False, model=None):
    before = changed(Settings(), {"intensity": 0.5} | (before or {}))
    stimulator = (DIAL_DEVICES if dial_mode else DEVICES).stimulator
    return refusal(check_settings, before, changed(before, changes), origin, armed, stimulator, model)


def test_the_web_may_ask_only_for_these():
    assert COMMANDS.keys() - refused(Origin.WEB) == {
        *("GetStatus", "Watch", "Heartbeat", "Stop", "EndTask", "SelectPatient", "ActivateModel"),
        *("ChangeSettings", "RedeemPairingCode", "NoteInAudit", "WriteNote", "Assess"),
        *("ConfirmCopy", "WithdrawCopy", "FreeRecordings", "RemoveModels", "ArchivePatient", "ErasePatient"),
    }


@pytest.mark.parametrize("origin", AT_THE_UNIT)
def test_what_is_refused_at_the_unit(origin):
    assert refused(origin) == refused(origin, OutputState.LEVEL) == set()
    assert refused(origin, OutputState.ARMED) == ONLY_DISARMED
    assert refused(origin, OutputState.COMFORT) == ONLY_DISARMED | {
        "Arm",
        "ChangeSettings",
        "StartTask",
        "ResumeTask",
    }
    assert refused(origin, cued=True) == {
        "SelectPatient",
        "DeselectPatient",
        "ActivateModel",
        "StartComfort",
        "AlignFoot",
        "SearchFootSensors",
        "ChooseFootSensor",
    }


@pytest.mark.parametrize(
    ("side", "in_doubt", "asked"), [("left", False, False), ("left", True, True), ("unset", False, True)]
)
def test_only_the_screen_must_know_the_patient_and_the_leg(side, in_doubt, asked):
    visit = Fake(settings=Fake(side=read_back(side)), who_is_in_doubt=lambda: in_doubt)
    assert ("the leg first" in refusal(check_named, visit, Origin.SCREEN)) == asked
    assert refusal(check_named, visit, Origin.SHELL) == ""


@pytest.mark.parametrize("seen", ["", "old", "worn"])
def test_only_the_screen_must_have_shown_the_present_review(seen):
    review = Fake(token="present")
    assert "Read the list" in refusal(check_reviewed, review, seen, Origin.SCREEN)
    assert refusal(check_reviewed, review, read_back("present"), Origin.SCREEN) == ""
    assert refusal(check_reviewed, None, seen, Origin.SCREEN) == ""
    assert refusal(check_reviewed, review, seen, Origin.SHELL) == ""


@pytest.mark.parametrize("intensity", [0.4, 0.6])
def test_in_dial_mode_only_the_intensity_is_fixed(intensity):
    assert "dial mode" in change(Origin.SHELL, {"intensity": intensity}, dial_mode=True)
    assert change(Origin.SHELL, {"burst_s": 2}, dial_mode=True) == ""


@pytest.mark.parametrize("origin", Origin)
def test_while_disarmed_anyone_changes_the_rest_in_any_step(origin):
    assert change(origin, {"intensity": 1, "burst_s": 5, "eversion.max_ma": 50}) == ""


@pytest.mark.parametrize(("key", "lower", "higher"), [("max_effort_s", 25, 35), ("daily_limit_min", 19, 21)])
def test_a_limit_on_the_dose_is_raised_only_at_the_unit_while_disarmed(key, lower, higher):
    assert "raised only at the unit" in change(Origin.WEB, {"burst_s": 2, key: higher})
    assert change(Origin.WEB, {key: lower}) == ""
    for origin in AT_THE_UNIT:
        assert change(origin, {key: higher}) == ""
        assert "only while disarmed" in change(origin, {key: higher}, armed=True)


def test_the_start_delay_is_shortened_only_at_the_unit():
    assert "lowered only at the unit" in change(Origin.WEB, {"dwell_s": 0.1})
    assert change(Origin.WEB, {"dwell_s": 0.2}) == ""
    assert [change(origin, {"dwell_s": 0.1}) for origin in AT_THE_UNIT] == ["", ""]


@pytest.mark.parametrize("origin", Origin)
def test_while_armed_anyone_lowers_the_intensity_in_any_step(origin):
    assert change(origin, {"intensity": 0.1}, armed=True) == ""


@pytest.mark.parametrize(
    "changes", [{"intensity": 0.55}, {"burst_s": 1}, {"wait_s": 0.4}, {"intensity": 0.4, "wait_s": 0.6}]
)
def test_while_armed_other_small_steps_are_taken_only_at_the_unit(changes):
    assert "can only lower the intensity" in change(Origin.WEB, changes, armed=True)
    assert [change(origin, changes, armed=True) for origin in AT_THE_UNIT] == ["", ""]


@pytest.mark.parametrize("changes", [{"intensity": 0.7}, {"burst_s": 0.5}, {"eversion.max_ma": 1}])
def test_while_armed_a_large_step_or_a_maximum_is_refused(changes):
    assert "first." in change(Origin.SCREEN, changes, armed=True)


@pytest.mark.parametrize(
    ("key", "old", "new", "allowed"),
    [
        ("smoothing", 0, 60, True),
        ("smoothing", 40, 0, True),
        ("smoothing", 0, 2, False),
        ("smoothing", 2, 0, False),
        ("smoothing", 2, 20, False),
        ("eversion.threshold", 0, 0.1, True),
    ],
)
def test_a_smoothing_of_0_is_judged_as_the_models_own(key, old, new, allowed):
    model = Fake(info=Fake(smoothing=50))
    assert (change(Origin.SCREEN, {key: new}, {key: old}, armed=True, model=model) == "") == allowed


def test_a_refusal_names_the_channel_and_not_the_maximum_that_it_would_clear():
    said = change(Origin.SCREEN, {"dorsiflexion.channel": 5}, {"dorsiflexion.max_ma": 20}, armed=True)
    assert "channel" in said


@pytest.mark.parametrize(
    ("shown", "model_id", "words"),
    [
        (None, "a", ""),
        *((messages.Shown("P1", "right", each), "a", "") for each in (None, "a")),
        (messages.Shown("P1", "right", ""), None, ""),
        (messages.Shown("P1", "right", ""), "a", "activated model a"),
        (messages.Shown("P1", "right", "b"), "a", "activated model a"),
        (messages.Shown("P1", "left"), "a", "from P1 (left leg) to P1 (right leg)"),
        (messages.Shown("P2", "right"), "a", "from P2 (right leg) to P1 (right leg)"),
    ],
)
def test_a_form_acts_only_on_the_patient_leg_and_model_that_it_showed(shown, model_id, words):
    visit = Fake(patient_id="P1", settings=Fake(side="right"), who=("P1", "right", model_id))
    said = refusal(check_shown, shown, visit)
    assert (bool(said), words in said) == (bool(words), True)
