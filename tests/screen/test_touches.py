"""One tap acts once; STOP acts at touch-down; a hold ends with the finger."""

from footlift.protocol import messages
from footlift.screen.pages.comfort import HOLD, LONGER_THAN_A_TAP_S


def start_comfort(desk):
    desk.tap("Comfort", "Find dorsiflexion", "Yes")
    desk.press(HOLD)
    desk.wait(LONGER_THAN_A_TAP_S + 0.15)
    assert desk.bench.pulses


def pulses_in(desk, duration_s):
    before = len(desk.bench.pulses)
    desk.wait(duration_s)
    return len(desk.bench.pulses) - before


def test_stop_acts_at_touch_down_and_once(exercising):
    exercising.press("STOP")
    assert not exercising.bench.status.armed
    exercising.wait(0.1)
    exercising.lift()
    assert exercising.sent(messages.Stop) == [messages.Stop()]


def test_stop_acts_on_a_view_that_has_only_just_appeared(exercising):
    exercising.press("Adjust")
    exercising.lift()
    exercising.draw()
    exercising.press("STOP")
    assert not exercising.bench.status.armed


def test_stop_hears_a_second_finger_and_ends_the_first_ones_hold(ready):
    start_comfort(ready)
    ready.press("STOP", finger=2)
    assert ready.bench.status.comfort is None
    assert pulses_in(ready, 1) == 0


def test_a_tap_that_is_reported_twice_acts_once(exercising):
    for finger in (1, 2):
        exercising.press("intensity down", finger)
        exercising.lift(finger)
        exercising.wait(0.02)
    assert exercising.bench.status.settings["intensity"] == 0.95


def test_a_double_tap_does_not_reach_the_next_view(ready):
    ready.press("Signal")
    ready.lift()
    ready.wait(0.15)
    ready.tap("Next")
    assert ready.screen.session.page == "Signal"


def test_sliding_off_a_button_takes_the_tap_back(exercising):
    exercising.press("Finish")
    exercising.screen.touches.move(1, 0, 0)
    exercising.lift()
    assert exercising.bench.status.task


def test_comfort_stimulates_only_while_the_button_is_held(ready):
    start_comfort(ready)
    ready.lift()
    assert pulses_in(ready, 1) == 0
    ready.press(HOLD)
    assert pulses_in(ready, LONGER_THAN_A_TAP_S + 0.15) > 0
    ready.screen.touches.move(1, 0, 0)
    assert pulses_in(ready, 1) == 0


def test_a_hold_does_not_come_back_after_the_unit_has_been_silent(ready):
    start_comfort(ready)
    ready.wire.state = "dead"
    ready.wait(0.1)
    ready.wire.state = "up"
    assert pulses_in(ready, 1) == 0
    assert HOLD in ready.names


def test_arming_takes_a_long_press_and_gives_no_pulse(ready):
    ready.tap("Arm", "Check the display", "Yes")
    ready.hold("Hold to arm", 1.3)
    ready.hold("Hold to arm", 1.3)
    assert ready.sent(messages.Arm) == []
    token = ready.bench.status.review.token
    ready.hold("Hold to arm", 3)
    assert ready.sent(messages.Arm) == [messages.Arm(without_fit_check=False, seen=token)]
    assert "ARMED" in ready.words
    assert ready.bench.pulses == []


def test_a_second_tap_on_the_display_checks_yes_gives_no_current(ready):
    ready.tap("Comfort", "Find dorsiflexion", "Yes")
    ready.hold(HOLD, 0.15)
    assert (HOLD in ready.names, ready.bench.pulses) == (True, [])
