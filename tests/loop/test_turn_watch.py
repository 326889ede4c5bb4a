"""Where the pulses show, from steps and spikes that are given."""

import numpy as np
import pytest

from footlift.emg.artefacts import Spike
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT
from footlift.loop.turn_watch import Pattern, TurnWatch

PERIOD_S = 0.03


def counts(*levels_uv):
    """Three groups of four electrodes. The others are silent."""
    return np.pad(np.repeat(levels_uv, 4), (0, CHANNELS - 4 * len(levels_uv))) / UV_PER_COUNT


FRONT, SIDE, BACK = counts(900, 200, 100), counts(100, 900, 200), counts(100, 200, 900)


class Leg:
    def __init__(self):
        self.watch = TurnWatch()

    def effort(self, pattern, frames=11):
        zigzag = np.outer(np.arange(FRAME_SAMPLES) % 2, pattern).astype(np.int16)
        for _ in range(frames):
            self.watch.between_pulses(zigzag)

    def train(self, *patterns, channel=1, in_comfort=False, period_s=PERIOD_S):
        """The numbers of the pulses at whose artefact a turn was found."""
        run, found = [], []
        assert not self.frame(0 * FRONT, run)
        for number, pattern in enumerate(patterns, 1):
            self.watch.pulsed(channel, in_comfort)
            run.append(Spike(number * period_s, 0.0, 1.0))
            found += [number for share in (0.3, 1, 0.1) if self.frame(share * pattern, run)]
        return found

    def frame(self, pattern, run):
        return self.watch.has_turned(np.tile(pattern, (FRAME_SAMPLES, 1)), run, PERIOD_S)


@pytest.fixture
def leg():
    return Leg()


@pytest.fixture
def known(leg):
    assert leg.train(*[FRONT] * 5) == []
    return leg


@pytest.mark.parametrize(
    ("one", "other", "apart"),
    [
        ((900, 299, 100), (100, 900, 200), True),
        ((900, 301, 100), (100, 900, 200), False),  # Not halfway to the weakest.
        ((900.9, 600.5, 590), (100, 900, 200), True),
        ((900, 601, 590), (100, 900, 200), False),  # Not a third weaker.
        ((900, 899, 898), (100, 200, 900), False),
        ((0, 0, 0), (100, 200, 900), False),
    ],
)
def test_two_patterns_lie_apart_if_each_is_weak_where_the_other_is_strongest(one, other, apart):
    one, other = Pattern(counts(*one)), Pattern(counts(*other))
    assert (one.lies_apart_from(other), other.lies_apart_from(one)) == (apart, apart)


@pytest.mark.parametrize(
    ("levels_uv", "is_artefact"),
    [
        ([149.5] * 6, False),
        ([150.5] * 6, True),
        ([900] * 5, False),
        ([900] * 5 + [10] * 27, False),
        ([900] * 6 + [10] * 26, True),
    ],
)
def test_an_artefact_is_far_above_muscle_on_more_electrodes_than_may_be_lost(levels_uv, is_artefact):
    pattern = Pattern(np.pad(levels_uv, (CHANNELS - len(levels_uv), 0)) / UV_PER_COUNT)
    assert pattern.is_artefact is is_artefact


def test_four_whole_pulses_elsewhere_are_a_turn(known):
    assert known.train(*[BACK] * 6) == [5, 6]
    assert known.train(FRONT, FRONT, *[BACK] * 5) == [7]


def test_four_spikes_teach_nothing(leg):
    assert leg.train(*[FRONT] * 4) + leg.train(*[BACK] * 8) == []


def test_a_new_train_is_not_judged_by_the_last_ones_pulses(known):
    known.train(*[BACK] * 6, channel=2)
    known.effort(FRONT / 30)
    run = [Spike(number * PERIOD_S, 0.0, 1.0) for number in range(20)]  # Muscle has kept it going.
    known.watch.pulsed(1, in_comfort=False)
    assert not any(known.frame(FRONT, run[:count]) for count in range(9, 20))


def test_a_long_train_is_judged_once_for_each_pulse(known):
    assert known.train(*[BACK] * 300) == list(range(5, 301))


def test_only_the_last_four_spikes_need_keep_the_beat(known):
    run = [Spike(at_s, 0.0, 1.0) for at_s in (0, 0.07, 0.1, 0.13, 0.16)]
    assert [known.frame(BACK, run[:count]) for count in range(1, 6)] == [False] * 4 + [True]


def test_the_newest_pulse_is_the_one_that_is_compared(known):
    between = FRONT + BACK
    assert known.train(*[between] * 3, BACK, between, between, between, between) == [5]


def test_the_median_of_the_weakest_third_sets_the_halfway_mark():
    other = Pattern(np.pad([1, 1, 1, 9, 9, 9, 1, 1, 1], (0, 23)))
    patterns = [Pattern(np.pad([900] * 3 + [level] * 3 + [200, 100, 10], (0, 23))) for level in (290, 310)]
    assert [each.lies_apart_from(other) for each in patterns] == [True, False]


def test_a_knock_keeps_neither_one_place_nor_the_beat(known):
    assert known.train(*[BACK, SIDE] * 5) + known.train(*[BACK] * 9, period_s=0.05) == []


def test_what_is_as_weak_as_muscle_is_no_turn(known):
    assert known.train(*[BACK / 6.1] * 9) + known.train(*[BACK, BACK, BACK, BACK / 6.1] * 3) == []
    assert known.train(*[BACK / 5.9] * 5) == [5]


def test_a_creep_adds_up(known):
    assert known.train(*[FRONT + BACK / 2] * 5) + known.train(*[FRONT / 2 + BACK] * 5) == []
    assert known.train(*[BACK] * 5) == [5]


def test_each_channel_has_its_own_place_and_comfort_clears_it(known):
    assert known.train(*[BACK] * 6, channel=2) + known.train(*[SIDE] * 6, in_comfort=True) == []
    assert known.train(*[BACK] * 5) + known.train(*[FRONT] * 5, channel=2) == [5]


@pytest.mark.parametrize(
    ("jolted", "effort", "found"), [(True, BACK, [5]), (True, FRONT, []), (False, BACK, [])]
)
def test_after_a_jolt_the_first_pulses_must_show_where_the_effort_did(leg, jolted, effort, found):
    if jolted:
        leg.watch.note_jolt()
    leg.effort(100 * SIDE / 30, frames=1)
    leg.effort(effort / 30)
    assert leg.train(*[FRONT] * 5) == found


def test_a_new_placing_forgets_the_places_and_the_jolt(known):
    known.watch.note_jolt()
    known.watch.forget_placing()
    known.effort(FRONT / 30)
    assert known.train(*[BACK] * 6) == []


def test_a_jolt_with_no_signal_before_the_pulses_shows_nothing(leg):
    leg.watch.note_jolt()
    assert leg.train(*[FRONT] * 6) == []
