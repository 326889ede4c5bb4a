import dataclasses

import pytest

from footlift.control.output.delivery import Delivery
from footlift.loop.burst import Burst
from footlift.settings.patient import Settings
from footlift.stimulation.limits import Limits
from footlift.stimulation.messages import Pulse, Train
from tests.support.fakes import FakeClock, FakeOutput

LIMITS = Limits(ceiling_ma=100, rise_ma=35, channels=4, electrode_area_cm2=25, pulse_width_s=300e-6)


def burst(burst_s=1.0):
    return Burst("eversion", 30, Settings(burst_s=burst_s, frequency_hz=20, onset_pulses=4))


def follow_on(burst_s=1.0):
    return Burst("eversion", 30, burst(burst_s).settings, follows_on=True)


class Frames:
    def __init__(self, limits=LIMITS):
        self.clock, self.output = FakeClock(), FakeOutput()
        self.delivery = Delivery(self.output, limits, self.clock)

    def at(self, at_s, wanted, permitted=("eversion",), dial_ma=None):
        """A frame calls for this burst. What the output is told."""
        self.clock.at_s = at_s
        self.delivery.deliver(wanted, permitted, dial_ma, "arrival")
        return self.output.told()

    def pulsed(self, first_s, count):
        for each in range(count):
            self.delivery.pulsed(Pulse(first_s + each / 20, 30, Train(1, 4, 30, 30, 20, count)))

    def starts(self, at_s, wanted):
        self.at(at_s, wanted)
        return self.delivery.train is not None

    def train(self, pulses, lasts_s=1.0):
        """Whether it is failing after a train that gave so many pulses."""
        start_s = self.clock.at_s + 10
        self.at(start_s, burst())
        self.output.pulses += pulses
        self.at(start_s + lasts_s, None)
        return self.delivery.is_failing


@pytest.fixture
def frames():
    return Frames()


def lease(number, current_ma=30):
    return ("burst", Train(number, 4, current_ma, current_ma / 4, 20, 20), "arrival")


def test_a_burst_is_one_train_that_each_frame_leases_until_it_is_released(frames):
    assert (frames.at(0.0, None), frames.delivery.movement) == ([], "rest")
    wanted = burst()
    assert [frames.at(at_s, wanted) for at_s in (0.0, 0.5, 3.0)] == [[lease(1)]] * 3
    assert [frames.at(3.1, None), frames.at(3.2, None)] == [["end"], []]
    assert (frames.delivery.train, frames.delivery.movement) == (None, "eversion")


def test_on_a_dial_the_train_has_the_dials_current(frames):
    assert frames.at(0.0, burst(), dial_ma=18) == [lease(1, 18)]


def test_a_burst_that_was_not_permitted_when_due_never_starts(frames):
    wanted = burst()
    assert [frames.at(0.0, wanted, permitted=("inversion",)), frames.at(0.1, wanted)] == [[], []]


def test_a_burst_that_was_ended_does_not_resume(frames):
    wanted = burst()
    frames.at(0.0, wanted)
    frames.delivery.end_burst()
    assert [frames.at(0.1, wanted), frames.at(5.0, wanted)] == [["end"], []]


def test_a_burst_that_was_ended_while_it_waited_never_starts(frames):
    frames.at(0.0, burst())
    frames.at(0.1, waiting := burst())
    frames.delivery.end_burst()
    assert frames.at(5.0, waiting) == []


@pytest.mark.parametrize(("ended_s", "next_s"), [(10.5, 10.68), (11.0, 11.13)], ids=["cut short", "whole"])
def test_the_next_train_waits_130_ms_from_when_another_pulse_was_due(frames, ended_s, next_s):
    frames.at(10.0, burst())
    assert frames.at(ended_s, following := burst()) == ["end"]
    assert [frames.at(next_s - 1e-6, following), frames.at(next_s + 1e-6, following)] == [[], [lease(2)]]


def test_it_starts_on_the_very_moment(frames):
    frames.at(0.0, burst(0.5))
    assert frames.at(0.62, following := burst()) == ["end"]
    assert frames.at(0.63, following) == [lease(2)]


@pytest.mark.parametrize(
    ("current_ma", "duration_s", "rise_ma", "pulses"),
    [(10, 0.33, 5, 8), (90, 0.01, 35, 1), (1, 1.16, 0.5, 29)],  # 1.16 × 25 is 28.999999999999996.
)
def test_a_train_has_whole_pulses_and_a_rise_within_the_limit(
    frames, current_ma, duration_s, rise_ma, pulses
):
    train = frames.delivery.new_train("inversion", current_ma, duration_s, Settings(onset_pulses=2))
    assert train == Train(1, 3, current_ma, rise_ma, 25, pulses)


@pytest.mark.parametrize(("lasts_s", "half"), [(1.0, 10), (3.0, 10), (0.52, 5), (0.27, 3)])
def test_three_trains_running_with_under_half_their_pulses_are_a_failure_until_the_next_arming(
    frames, lasts_s, half
):
    for _ in range(2):
        assert [frames.train(half - 1, lasts_s) for _ in range(4)] == [False, False, True, True]
        frames.delivery.forget_poor_trains()
    assert [frames.train(half, lasts_s) for _ in range(4)] == [False] * 4


def test_a_failure_waits_until_it_is_asked_for(frames):
    for start_s in range(0, 50, 10):
        frames.at(start_s, burst())
    assert frames.delivery.is_failing


def test_a_good_train_starts_the_count_again(frames):
    assert [frames.train(pulses) for pulses in (0, 0, 20, 0, 0, 0)] == [False] * 5 + [True]


@pytest.mark.parametrize(("ended_s", "next_s"), [(10.5, 10.558), (10.98, 11.008)], ids=["cut short", "whole"])
def test_a_train_that_follows_on_waits_only_until_8_ms_after_another_pulse_was_due(frames, ended_s, next_s):
    frames.at(10.0, burst())
    frames.pulsed(10.0, 10)
    assert frames.at(ended_s, following := follow_on()) == ["end"]
    assert [frames.at(next_s - 1e-6, following), frames.at(next_s + 1e-6, following)] == [[], [lease(2)]]


def test_a_burst_counts_as_requested_while_it_waits_for_its_turn(frames):
    found = [frames.delivery.requested]
    for at_s, wanted in ((10.0, burst()), (10.5, follow_on()), (10.51, None)):
        frames.at(at_s, wanted)
        found.append((*frames.delivery.requested, frames.delivery.train is not None))
    assert found == [(0, 0), (burst().current_ma, 4, True), (30, 4, False), (0, 0, False)]


def test_it_follows_on_at_the_very_moment(frames):
    frames.at(0.0, burst(0.5))
    assert frames.starts(0.508, follow_on())


@pytest.mark.parametrize("first_s", [1.0, 10.0])
@pytest.mark.parametrize(("burst_s", "starts"), [(0.969, True), (0.971, False), (3, False)])
def test_it_must_end_30_ms_inside_the_pulsers_5_s_without_a_break(frames, first_s, burst_s, starts):
    frames.pulsed(first_s, 80)
    assert frames.starts(first_s + 4, follow_on(burst_s)) == starts


def test_exactly_30_ms_is_not_inside(frames):
    frames.pulsed(0.0, 80)
    assert not frames.starts(4.0, follow_on(4.97 - 4))


@pytest.mark.parametrize(("at_s", "starts"), [(14.099, False), (14.101, True), (30.0, True)])
def test_otherwise_it_waits_for_a_break_of_100_ms_from_when_another_pulse_was_due(frames, at_s, starts):
    frames.pulsed(10.0, 80)
    assert [frames.starts(14.0, following := follow_on()), frames.starts(at_s, following)] == [False, starts]


@pytest.mark.parametrize("at_s", [0.2, 0.21])
def test_exactly_100_ms_is_a_break(frames, at_s):
    frames.pulsed(0.05, 1)
    assert frames.starts(at_s, follow_on(5))


def test_the_last_train_and_whether_it_followed_on_are_known_after_its_end(frames):
    found = []
    for at_s, wanted in enumerate([None, burst(), follow_on(), None, burst()]):
        frames.at(2 * at_s, wanted)
        found.append((frames.delivery.last_train, frames.delivery.is_following_on))
    first, second, third = (lease(number)[1] for number in (1, 2, 3))
    assert found == [(None, False), (first, False), (second, True), (second, True), (third, False)]


def test_with_a_step_a_train_is_rounded_down_and_its_first_pulse_is_a_step_at_least():
    frames = Frames(dataclasses.replace(LIMITS, step_ma=0.5))
    train = frames.delivery.new_train("eversion", 1.4, 1, burst().settings, fall_ma=1.2)
    assert (train.current_ma, train.rise_ma, train.fall_ma) == (1, 0.5, 1)
    for at_s in (0, 10, 20):
        frames.at(at_s, Burst("eversion", 0.4, burst().settings))
        frames.at(at_s + 1, None)
    frames.at(21.01, Burst("eversion", 7.9, burst().settings))
    assert (frames.delivery.requested, frames.delivery.train) == ((7.5, 4), None)
    assert not frames.delivery.is_failing  # Below the step, no pulse is due.
