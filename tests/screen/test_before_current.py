"""What the touchscreen asks and shows before it lets current flow."""

import pytest

from footlift.control.visit.visit import IDLE_S
from footlift.protocol import messages
from footlift.screen.pages.patient import WHO
from tests.support.benches import measure, passed


def to_arming(desk):
    desk.tap("Arm", "Check the display", "Yes")


@pytest.fixture
def armed_before(ready):
    measure(ready.bench, "dorsiflexion")
    ready.wait(1)
    ready.bench.ask(messages.ChangeSettings({"intensity": 0.4, "frequency_hz": 15}))
    ready.bench.arm()
    ready.tap("STOP")
    return ready


def test_the_first_arming_shows_every_value(ready):
    to_arming(ready)
    shown = ("Check every value", "Rate: 25 Hz", "Mode: bursts", "Pulse width: ", "30 mA, not measured")
    assert [words for words in shown if words not in ready.words] == []
    ready.hold("Hold to arm", 1.7)
    assert ready.bench.status.armed


def test_an_arming_like_the_last_shows_the_rate_mode_and_currents_and_no_list(armed_before):
    to_arming(armed_before)
    shown = ("Ready to arm", "15 Hz, bursts", "up to 1 mA", "40%")
    assert [words for words in shown if words not in armed_before.words] == []


def test_what_the_page_raised_is_listed_in_full(armed_before):
    desk = armed_before
    desk.bench.ask(messages.ChangeSettings({"intensity": 1, "frequency_hz": 50}), messages.Origin.WEB)
    to_arming(desk)
    shown = ("Stronger than last time", "Intensity: 100%, was 40%", "Rate: 50 Hz, was 15 Hz", "felt at 25 Hz")
    assert [words for words in shown if words not in desk.words] == []


def test_a_change_from_the_page_while_the_finger_is_down_does_not_arm(armed_before):
    desk = armed_before
    to_arming(desk)
    desk.press("Hold to arm")
    desk.wait(1.2)
    desk.bench.ask(messages.ChangeSettings({"intensity": 1}), messages.Origin.WEB)
    desk.wait(3)
    assert (desk.bench.status.armed, "Intensity: 100%, was 40%" in desk.words) == (False, True)


def test_a_long_list_must_be_read_to_its_end(ready):
    currents = {f"{name}.max_ma": 20 for name in ready.bench.status.model.movements}
    ready.bench.ask(messages.ChangeSettings(currents))
    to_arming(ready)
    read = ""
    while "Read on" in ready.names:
        assert "Hold to arm" not in ready.names
        read += ready.words
        ready.tap("Read on")
    assert read
    assert [line for line in ready.bench.status.review.lines if line not in read + ready.words] == []


def test_comfort_needs_a_leg_and_shows_the_rate(desk):
    desk.bench.ask(messages.SelectPatient("P1"))
    desk.wait(0.3)
    desk.tap("Comfort")
    assert (WHO in desk.words, "Find dorsiflexion" in desk.names) == (True, False)
    desk.tap("Left leg", "Preset", "Hold")
    assert ("40 Hz" in desk.words, "Find dorsiflexion" in desk.names) == (True, True)


def test_a_step_of_the_rate_marks_the_maximum_during_the_exercise(ready):
    measure(ready.bench, "dorsiflexion")
    ready.wait(1)
    ready.bench.arm()
    ready.tap("Exercise", "Free exercise", "Start")
    assert "not measured" not in ready.words
    ready.tap("Adjust", "Bursts", "frequency_hz up")
    assert "not measured: felt at 25 Hz" in ready.words
    ready.tap("Done")
    assert "not measured" in ready.words


@pytest.mark.parametrize(("answer", "side"), [("Left leg", "left"), ("Right leg", "right")])
def test_after_a_night_it_asks_who_it_is(ready, answer, side):
    ready.bench.clock.sleep_until(ready.now_s + IDLE_S)
    ready.wait(1)
    ready.tap("STOP", "Arm")
    assert (WHO in ready.words, "Hold to arm" in ready.names) == (True, False)
    ready.tap(answer)
    assert (WHO in ready.words, ready.bench.status.settings["side"]) == (False, side)


def test_someone_else_is_no_answer_until_they_are_chosen(ready):
    ready.bench.clock.sleep_until(ready.now_s + IDLE_S)
    ready.wait(1)
    passed(ready.bench)
    ready.tap("STOP", "Someone else")
    assert (ready.bench.status.patient, "Left leg" in ready.names) == (None, False)
    ready.tap("Arm")
    assert "No patient is selected" in ready.words


def test_a_finger_that_never_lifts_is_told_to_let_go(ready):
    ready.tap("Comfort", "Find dorsiflexion", "Yes")
    ready.press("Hold to stimulate")
    ready.wait(15.5)
    pulses = len(ready.bench.pulses)
    ready.wait(3)
    assert ("Let go, then press again" in ready.words, len(ready.bench.pulses)) == (True, pulses)
    ready.lift()
    ready.wait(0.3)
    ready.hold("Hold to stimulate", 0.6)
    assert len(ready.bench.pulses) > pulses > 0
