"""The comfort calibration's own rules. `test_comfort.py` follows it to the pins."""

from types import SimpleNamespace as Fake

import pytest

from footlift.control.output.comfort import Comfort
from footlift.errors import FootliftError
from footlift.settings.config import Ceilings, UnitConfig, Wiring
from footlift.settings.patient import Settings
from tests.support.fakes import FakeClock, FakeOutput, read_back

MAXIMUM, THRESHOLD = "eversion.max_ma", "eversion.min_ma"
TICK_S = 1 / 16  # Within the lease, and exact in binary. A burst and its pause then take 9 ticks.


class Button:
    """A calibration, and a pulser that gives this share of each current."""

    def __init__(
        self, at_s=100.0, amplitude="dac", frequency_hz=25, onset_pulses=3, stimulator=None, **ceilings
    ):
        config = UnitConfig(
            wiring=Wiring(amplitude=amplitude, stimulator=stimulator), limits=Ceilings(**ceilings)
        )
        settings = Settings(frequency_hz=frequency_hz, onset_pulses=onset_pulses)
        self.clock, self.output, self.trains, self.given = (
            FakeClock(at_s),
            FakeOutput(amplitude == "dial"),
            [],
            1.0,
        )
        self.lost_pulses = 0  # Of each burst.
        self.comfort = Comfort("eversion", settings, config, self, self.output, self.clock)

    def new_train(self, movement, current_ma, duration_s, settings):
        channel = settings.of(movement).channel
        train = Fake(channel=channel, current_ma=current_ma, duration_s=duration_s, at_s=self.clock.at_s)
        train.pulse_count = int(duration_s * settings.frequency_hz + 1e-9)
        self.trains.append(train)
        if self.given:
            self.output.report = Fake(
                last_pulse=Fake(train=Fake(**vars(train)), current_ma=self.given * current_ma)
            )
        return train

    def hold_at(self, *moments_s):
        for self.clock.at_s in moments_s:
            begun = len(self.trains)
            self.comfort.hold(self.clock.at_s, "screen")
            self.output.pulses += sum(each.pulse_count - self.lost_pulses for each in self.trains[begun:])

    def hold(self, bursts):
        """To the end of so many bursts. Their currents."""
        before = len(self.trains)
        for _ in range(200 * bursts):
            self.hold_at(self.clock.at_s + TICK_S)
            if len(self.trains) == before + bursts and not self.comfort.train:
                return [train.current_ma for train in self.trains[before:]]
        raise AssertionError("the bursts did not come")

    def step(self, up, times=1):
        for _ in range(times):
            self.comfort.step(up)
        return self.comfort.level_ma


def test_nothing_is_given_or_kept_until_the_button_is_held():
    button = Button()
    button.comfort.tick(100.0)
    button.comfort.release("screen")
    assert (button.comfort.level_ma, button.comfort.felt_ma, button.output.told()) == (1, 0, [])
    with pytest.raises(FootliftError, match="not been felt"):
        button.comfort.chosen_ma()


def test_a_hold_leases_from_when_it_was_made():
    button = Button()
    button.comfort.hold(99.95, "screen")
    button.comfort.hold(99.99, "screen")
    [train] = button.trains
    assert button.output.told() == [("comfort", train, 99.95), ("comfort", train, 99.99)]
    assert button.comfort.is_held


@pytest.mark.parametrize(("held_s", "taken"), [(-1, False), (-0.08, False), (-0.079, True), (0.001, False)])
def test_a_hold_that_is_old_or_from_the_future_is_ignored(held_s, taken):
    button = Button(at_s=0.0)
    button.comfort.hold(held_s, "screen")
    assert bool(button.output.told()) == taken


def test_a_hold_that_is_repeated_or_overtaken_renews_nothing():
    button = Button()
    button.comfort.hold(100.0, "screen")
    button.output.told()
    button.comfort.hold(100.0, "screen")
    button.comfort.hold(99.99, "screen")
    assert button.output.told() == []


def test_a_burst_lasts_300_ms_and_its_pause_200_ms():
    button = Button(at_s=0.0)
    button.hold_at(0.0, 0.07, 0.14, 0.21, 0.28, 0.299)
    assert "end" not in button.output.told()
    button.hold_at(0.3, 0.499)
    assert button.output.told() == ["end"]
    button.hold_at(0.5)
    assert [train.at_s for train in button.trains] == [0.0, 0.5]


@pytest.mark.parametrize(
    ("onset_pulses", "level_ma", "duration_s"), [(1, 1, 0.3), (5, 1, 0.7), (1, 7, 0.6), (1, 12, 0.8)]
)
def test_a_burst_is_lengthened_to_give_three_pulses_at_its_level(onset_pulses, level_ma, duration_s):
    button = Button(amplitude="dial", frequency_hz=10, onset_pulses=onset_pulses, rise_ma=2)
    button.step(up=True, times=level_ma - 1)
    assert button.hold(1) == [level_ma]
    assert button.trains[0].duration_s == pytest.approx(duration_s)


@pytest.mark.parametrize(("lapse_s", "ended"), [(0.079, False), (0.08, True), (0.5, True), (1.5, True)])
def test_a_burst_ends_when_the_holds_cease_and_was_not_felt(lapse_s, ended):
    button = Button(at_s=0.0)
    button.hold_at(0.0)
    button.output.told()
    button.comfort.tick(lapse_s)
    assert (button.output.told(), button.comfort.felt_ma) == (["end"] if ended else [], 0)
    button.clock.at_s = lapse_s
    assert button.comfort.is_held == (not ended)


def test_a_release_ends_the_burst():
    button = Button()
    button.hold_at(100.0)
    button.comfort.release("screen")
    assert (button.output.told()[-1], button.comfort.train) == ("end", None)


def test_a_press_repeats_its_level_then_rises_once_a_second_by_10_ma_at_most():
    assert Button().hold(25) == [*sorted(2 * [*range(1, 12)]), 11, 11, 11]


@pytest.mark.parametrize("lapse_s", [0.99, 1.0])
def test_no_lapse_makes_a_new_press(lapse_s):
    button = Button()
    button.hold(22)
    button.clock.at_s += lapse_s - TICK_S
    assert button.hold(3) == [11, 11, 11]


@pytest.mark.parametrize(("pressed_s", "ended"), [(14.99, False), (15.0, True), (15.01, True)])
def test_a_press_ends_after_15_s_even_within_a_burst(pressed_s, ended):
    button = Button(at_s=0.0)
    button.hold_at(1.0)
    button.comfort.tick(2.0)
    button.hold_at(15.95)
    button.output.told()
    button.hold_at(1.0 + pressed_s)
    assert (button.comfort.must_release, button.output.told() == ["end"]) == (ended, ended)


@pytest.mark.parametrize(("origin", "goes_on"), [("screen", True), ("remote", False), ("shell", False)])
def test_only_a_release_from_where_the_press_began_allows_the_next(origin, goes_on):
    button = Button()
    button.comfort.hold(100.0, read_back("screen"))
    button.clock.at_s += 0.01
    button.comfort.hold(button.clock.at_s, origin)
    button.hold_at(200.0)
    button.comfort.release(origin)
    button.hold_at(201.0)
    assert len(button.trains) == 1 + goes_on


def test_a_release_makes_a_new_press_of_10_ma():
    button = Button()
    button.hold(22)
    button.comfort.release("screen")
    assert button.hold(24) == [*sorted(2 * [*range(11, 22)]), 21, 21]


def test_a_step_down_is_repeated_before_the_level_rises_again():
    button = Button()
    button.hold(10)
    assert button.step(up=False) == 4
    assert button.hold(3) == [4, 4, 5]
    assert button.step(up=False, times=9) == 1
    assert (button.hold(2), button.comfort.felt_ma, button.comfort.chosen_ma()) == (
        [1, 1],
        5,
        {MAXIMUM: 1, THRESHOLD: 0},
    )
    assert button.step(up=True) == 2


@pytest.mark.parametrize(("given", "felt_ma"), [(0, 0), (2 / 3, 0.666667)])
def test_a_level_that_was_not_given_in_full_is_neither_passed_nor_kept(given, felt_ma):
    button = Button()
    button.given = given
    assert (button.hold(4), button.comfort.felt_ma) == ([1, 1, 1, 1], felt_ma)
    for refused in (button.comfort.chosen_ma, lambda: button.step(up=True)):
        with pytest.raises(FootliftError, match="not been felt"):
            refused()


def test_a_pulse_of_another_train_does_not_count_as_felt():
    button = Button()
    button.given, button.output.report = 0, Fake(last_pulse=Fake(train=Fake(), current_ma=30))
    assert (button.hold(1), button.comfort.felt_ma) == ([1], 0)


@pytest.mark.parametrize("at_s", [0.0, 100.0])
def test_steps_up_come_a_second_apart(at_s):
    button = Button(at_s)
    button.hold(1)
    rose_s = button.clock.at_s
    assert (button.step(up=True), button.hold(1), button.comfort.chosen_ma()) == (
        2,
        [2],
        {MAXIMUM: 2, THRESHOLD: 0},
    )
    button.clock.at_s = rose_s + 0.99
    with pytest.raises(FootliftError, match="once a second"):
        button.step(up=True)
    button.clock.at_s = rose_s + 1
    assert button.step(up=True) == 3


def test_the_foot_cannot_have_moved_before_a_burst():
    with pytest.raises(FootliftError, match="Nothing has been given"):
        Button().comfort.mark_movement()


def test_the_motor_threshold_is_a_level_that_was_felt():
    button = Button()
    button.hold(2)
    button.step(up=True)
    button.comfort.mark_movement()
    button.hold(1)
    assert button.comfort.chosen_ma() == {MAXIMUM: 2, THRESHOLD: 1}


def test_the_threshold_that_the_sensor_has_found_is_taken_only_when_asked_for():
    button = Button()
    button.hold(8)
    button.comfort.recruitment.curve = ((1, 0.0), (2, 5.0), (3, 8.0))
    button.comfort.mark_movement()
    assert button.comfort.moves_ma == 4
    button.comfort.mark_movement(as_proposed=True)
    assert button.comfort.moves_ma == 2


def test_it_is_kept_unless_it_is_above_the_maximum():
    button = Button()
    button.hold(6)
    button.step(up=False)
    button.comfort.mark_movement()
    assert button.comfort.chosen_ma() == {MAXIMUM: 2, THRESHOLD: 2}
    button.step(up=False)
    assert button.comfort.chosen_ma() == {MAXIMUM: 1, THRESHOLD: 0}


def test_on_a_dial_the_level_never_rises_by_itself():
    assert Button(amplitude="dial").hold(5) == [1] * 5


@pytest.mark.parametrize(
    ("unit", "top_ma"),
    [
        ({"ceiling_ma": 20.5}, 20),
        ({"electrode_area_cm2": 1}, 16),
        ({"rise_ma": 2, "frequency_hz": 10}, 88),  # What a soft start reaches within 5 s.
    ],
)
def test_the_level_stops_at_what_the_pulser_would_accept(unit, top_ma):
    assert Button(amplitude="dial", **unit).step(up=True, times=120) == top_ma


@pytest.mark.parametrize(("frequency_hz", "duration_s"), [(10, 0.4), (25, 0.38), (50, 0.36)])
def test_a_burst_is_longer_by_the_pulses_that_are_dropped_while_a_stimulator_starts(frequency_hz, duration_s):
    button = Button(frequency_hz=frequency_hz, onset_pulses=1, stimulator="p24")
    button.hold(1)
    assert button.trains[0].duration_s == pytest.approx(duration_s)


@pytest.mark.parametrize(
    ("stimulator", "lost", "felt"), [(None, 3, True), (None, 4, False), ("p24", 6, True), ("p24", 7, False)]
)
@pytest.mark.parametrize(("frequency_hz", "earlier_pulses"), [(37, 0), (40, 1001)])
def test_a_burst_that_lost_over_a_fifth_of_its_pulses_is_not_felt(
    stimulator, lost, felt, frequency_hz, earlier_pulses
):
    button = Button(frequency_hz=frequency_hz, stimulator=stimulator)
    button.lost_pulses, button.output.pulses = lost, earlier_pulses
    button.hold(1)
    assert button.comfort.felt_ma == felt
    if not felt:
        for act in (button.comfort.chosen_ma, lambda: button.comfort.step(True)):
            with pytest.raises(FootliftError, match="Pulses went missing"):
                act()
