"""Each row of the table, in each state of the output. Other files follow the rows to the pins."""

from operator import attrgetter
from types import SimpleNamespace as Fake

import pytest

from footlift.control.output.disarming import AFTER_A_FRAME, AFTER_A_REPORT, TABLE, Presence, Watched, cause
from footlift.control.output.signal_watch import Trouble
from footlift.control.output.state_machine import OutputState
from footlift.faults import Fault
from footlift.protocol.messages import Origin

ANY, LIVE, ARMED = "OFF LEVEL COMFORT ARMED", "COMFORT ARMED", "ARMED"
LIFT, PUSH, NOW_S = "dorsiflexion", "plantarflexion", 7.0
SCREEN, WEB = Origin.SCREEN, Origin.WEB
ROWS = [
    ("output.pulser_is_lost", NOW_S.__eq__, ANY, "PULSER_LOST", ""),
    ("output.pulser_disagrees", lambda: True, ANY, "PULSER_DISAGREES", ""),
    ("output.emergency_stop_closed", False, LIVE, "EMERGENCY_STOP", ""),
    ("disk.failure", "no space", ANY, "STORAGE_FAILED", "no space"),
    ("disk.audit.failed", True, LIVE, "STORAGE_FAILED", "the audit trail cannot be written"),
    ("disk.is_behind", True, ARMED, "STORAGE_FAILED", "the card is not keeping up"),
    ("disk.recorder.is_at_reserve", True, ANY, "CARD_FULL", ""),
    ("presence.is_lost", lambda *asked: asked == (SCREEN, NOW_S), LIVE, "SCREEN_LOST", ""),
    ("presence.is_lost", lambda *asked: asked == (WEB, NOW_S), LIVE, "WEB_LOST", ""),
    ("signal.is_silent", NOW_S.__eq__, ARMED, "PROBE_LOST", ""),
    ("signal.lasting_trouble", lambda: Trouble.SIGNAL, ARMED, "SIGNAL_BAD", ""),
    ("signal.lasting_trouble", lambda: Trouble.LINK, ARMED, "LINK_UNEVEN", ""),
    ("echo.too_late", True, ARMED, "LINK_DELAYED", ""),
    ("echo.missing", True, LIVE, "ELECTRODE_OFF", PUSH),
    ("turns.turned", True, ARMED, "BRACELET_TURNED", ""),
    ("foot.against", LIFT, LIVE, "FOOT_AGAINST", LIFT),
    ("foot.too_far", PUSH, LIVE, "FOOT_TOO_FAR", PUSH),
    ("delivery.is_failing", True, ARMED, "PULSES_MISSED", ""),
    ("visit.failed", (LIFT, "eversion"), ARMED, "FIT_FAILED", LIFT),
    ("output.idle_s", {NOW_S: 600}.get, "COMFORT", "LEFT_IDLE", ""),
    ("output.idle_s", {NOW_S: 4 * 3600}.get, LIVE, "LEFT_IDLE", ""),
    ("visit.is_spent", lambda name: name != LIFT, LIVE, "DAILY_LIMIT", PUSH),
]


def watched(state, **changes):
    """With nothing wrong, but for the changes."""
    found = Watched(
        output=Fake(
            state=state,
            movements=(LIFT, PUSH),
            fault=None,
            idle_s=lambda now_s: 599.9,
            emergency_stop_closed=True,
            pulser_fault=lambda: None,
            pulser_is_lost=lambda now_s: False,
            pulser_disagrees=lambda: False,
        ),
        visit=Fake(failed=("eversion",), is_spent=lambda name: name == "eversion"),
        disk=Fake(
            failure=None, is_behind=False, audit=Fake(failed=False), recorder=Fake(is_at_reserve=False)
        ),
        presence=Fake(is_lost=lambda origin, now_s: False),
        signal=Fake(is_silent=lambda now_s: False, lasting_trouble=lambda: Trouble.NONE, source_problem=None),
        echo=Fake(too_late=False, missing=False),
        turns=Fake(turned=False),
        delivery=Fake(is_failing=False, movement=PUSH),
        foot=Fake(against=None, too_far=None),
    )
    for path, value in changes.items():
        owner, _, name = path.rpartition(".")
        setattr(attrgetter(owner)(found), name, value)
    return found


def test_every_row_is_tried_here():
    assert [fault.name for fault, _, _ in TABLE] == [row[3] for row in ROWS]


@pytest.mark.parametrize(("path", "value", "states", "code", "detail"), ROWS)
def test_a_row_holds_in_its_states_and_no_others(path, value, states, code, detail):
    found = {state.name: cause(watched(state, **{path: value}), NOW_S) for state in OutputState}
    assert {name: each for name, each in found.items() if each} == dict.fromkeys(
        states.split(), (Fault[code], detail)
    )


@pytest.mark.parametrize(
    ("rows", "codes"),
    [
        (AFTER_A_FRAME, ["SIGNAL_BAD", "LINK_UNEVEN", "LINK_DELAYED", "ELECTRODE_OFF", "BRACELET_TURNED"]),
        (AFTER_A_REPORT, ["PULSER_DISAGREES", "EMERGENCY_STOP", "DAILY_LIMIT"]),
    ],
)
def test_what_a_frame_or_a_report_shows_does_not_wait_for_the_tick(rows, codes):
    found = [cause(watched(OutputState.ARMED, **{path: value}), NOW_S, rows) for path, value, *_ in ROWS]
    assert [each[0].name for each in found if each] == codes


def test_the_pulsers_own_fault_comes_first_and_a_latched_one_hides_only_others_that_latch():
    wrong = {"output.pulser_fault": lambda: "its own", "disk.failure": "full"}
    assert cause(watched(OutputState.OFF, **wrong), NOW_S) == "its own"
    wrong["output.fault"] = Fault.EMERGENCY_STOP
    assert cause(watched(OutputState.OFF, **wrong), NOW_S) is None
    wrong["disk.recorder.is_at_reserve"] = True
    assert cause(watched(OutputState.OFF, **wrong), NOW_S) == (Fault.CARD_FULL, "")


@pytest.mark.parametrize(("state", "limit_s"), [(OutputState.COMFORT, 600), (OutputState.ARMED, 4 * 3600)])
def test_the_output_may_be_idle_up_to_its_limit(state, limit_s):
    idle = [watched(state, **{"output.idle_s": {NOW_S: limit_s + more_s}.get}) for more_s in (-0.1, 0, 1)]
    assert [bool(cause(each, NOW_S)) for each in idle] == [False, True, True]


@pytest.mark.parametrize(
    "wrong", [{"signal.is_silent": NOW_S.__eq__}, {"signal.lasting_trouble": lambda: Trouble.LINK}]
)
def test_the_source_says_why_its_link_has_failed(wrong):
    assert (
        cause(watched(OutputState.ARMED, **wrong, **{"signal.source_problem": "Late."}), NOW_S)[1] == "Late."
    )


def test_nothing_can_replace_a_part():
    with pytest.raises(AttributeError):
        watched(OutputState.OFF).output = None


@pytest.mark.parametrize(("origin", "limit_s"), [(SCREEN, 0.45), (WEB, 30)])
def test_what_was_there_when_pulses_became_possible_must_stay(origin, limit_s):
    presence = Presence(has_screen=False)
    presence.bind(0.0)
    assert (presence.is_alive(origin, 0.0), presence.is_lost(origin, 0.0)) == (False, False)
    presence.heard(origin, 5, 0.0)
    presence.bind(0.0)
    assert [presence.is_lost(origin, at_s) for at_s in (limit_s - 0.001, limit_s, 99)] == [False, True, True]
    presence.heard(origin, 6, 100.0)
    assert (presence.pids, presence.is_lost(origin, 100.1)) == ({origin: 6}, False)
    presence.left(origin)
    assert (presence.pids, presence.is_lost(origin, 100.1)) == ({}, True)


@pytest.mark.parametrize("heard", [True, False])
def test_a_unit_with_a_screen_always_needs_it(heard):
    presence = Presence(has_screen=True)
    assert presence.is_lost(SCREEN, 0.0)
    if heard:
        presence.heard(SCREEN, 5, 0.0)
    presence.bind(0.0)
    assert [presence.is_lost(each, 9.0) for each in (SCREEN, WEB)] == [True, False]
