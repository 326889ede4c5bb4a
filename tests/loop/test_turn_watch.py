"""Where the pulses show, from steps and spikes that are given."""

import numpy as np
import pytest

from footlift.emg.artefacts import Spike
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT
from footlift.loop.turn_watch import TurnWatch, has_moved, is_artefact, likeness
from footlift.sim.patient import muscle_patterns

PERIOD_S = 0.03


def at(turn_deg, crosstalk=0.15):
    return 900 * muscle_patterns(crosstalk, turn_deg)[0] / UV_PER_COUNT


ORDER = np.random.default_rng(0).permutation(CHANNELS)
FRONT, SIDE, BACK = at(0), at(90), at(180)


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


def test_likeness_is_the_correlation_of_the_logarithms_at_any_scale():
    one, other = np.pad(np.random.default_rng(0).lognormal(size=(2, 7)), [(0, 0), (3, 22)])
    expected = np.corrcoef(np.log(one[3:10]), np.log(other[3:10]))[0, 1]
    assert likeness(one, 50 * other) == pytest.approx(expected)


@pytest.mark.parametrize("gain", [0.01, 30])
def test_as_many_electrodes_as_may_be_lost_change_nothing(gain):
    spoilt = [np.where(np.arange(CHANNELS) < count, gain, 1) * 7 * FRONT for count in (4, 5)]
    assert [likeness(FRONT, each) > 0.999 for each in spoilt] == [True, False]


@pytest.mark.parametrize("scale", [40, 1 / 40])
def test_the_worst_fitting_electrodes_are_those_furthest_from_the_median_gain(scale):
    gains = np.exp([-1.5, -0.2, -0.1, 0.0, 0.3, 0.4, 0.5, 1.7])
    one = np.pad(np.exp([3.0, 5, 2, 6, 4, 7, 1, 8]), (0, 24))
    other = one * np.pad(gains, (0, 24)) * scale
    assert likeness(one, other) == pytest.approx(np.corrcoef(np.log([one[:7], other[:7]]))[0, 1])


def test_a_silent_electrode_is_left_out_and_six_must_be_left():
    few = [np.where(np.arange(CHANNELS) < count, FRONT, 0) for count in (6, 5)]
    assert likeness(FRONT, few[0]) == pytest.approx(1) and np.isnan(likeness(few[1], FRONT))


@pytest.mark.parametrize(("spread", "is_flat"), [(0.099, True), (0.101, False)])
def test_a_flat_pattern_lies_nowhere(spread, is_flat):
    flat, steep = (np.pad(np.exp(size * np.resize([1, -1], 6)), (0, 26)) for size in (spread, 1))
    assert np.isnan([likeness(flat, steep), likeness(steep, flat)]).tolist() == [is_flat] * 2


@pytest.mark.parametrize("crosstalk", [0.15, 0.55])
def test_a_turn_of_the_rings_counts_from_about_40_degrees(crosstalk):
    turns = [*range(0, 360, 10)]
    moved = [each for each in turns if has_moved(at(0, crosstalk), at(each, crosstalk))]
    assert moved == turns[4:-3]


def test_a_pattern_as_sharp_as_one_electrode_shows_a_turn_by_one():
    sharp = np.random.default_rng(0).lognormal(size=(2, 16)) * FRONT.reshape(2, 16) ** 1.5
    for places in (1, 15):
        turned = np.roll(sharp, places, axis=1).ravel()
        assert 0.3 < likeness(sharp.ravel(), turned) < 0.85 and has_moved(sharp.ravel(), turned)


@pytest.mark.parametrize(("turn_deg", "moved"), [(45, False), (70, False), (90, True), (180, True)])
def test_with_the_electrodes_in_another_order_it_takes_about_90(turn_deg, moved):
    assert has_moved(FRONT[ORDER], at(turn_deg)[ORDER]) is moved


@pytest.mark.parametrize(
    ("levels_uv", "expected"),
    [
        ([150.5] * 6, True),
        ([149.5] * 6, False),
        ([900] * 7 + [10] * 22, False),
        ([900] * 7 + [10] * 21, True),
    ],
)
def test_an_artefact_is_far_above_muscle_on_a_quarter_of_the_electrodes(levels_uv, expected):
    assert is_artefact(np.pad(levels_uv, (CHANNELS - len(levels_uv), 0)) / UV_PER_COUNT) is expected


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
    assert known.train(*[at(30)] * 3, at(45), *[at(30)] * 4) == [5]


def test_a_knock_keeps_neither_one_place_nor_the_beat(known):
    assert known.train(*[BACK, SIDE] * 5) + known.train(*[BACK] * 9, period_s=0.05) == []


def test_what_is_as_weak_as_muscle_is_no_turn(known):
    assert known.train(*[BACK / 5] * 9) + known.train(*[BACK, BACK / 5] * 6) == []
    assert known.train(*[BACK / 3] * 5) == [5]


def test_a_creep_adds_up(known):
    assert known.train(*[at(15)] * 5) + known.train(*[at(30)] * 5) == []
    assert known.train(*[at(45)] * 5) == [5]


def test_each_channel_has_its_own_place(known):
    assert known.train(*[BACK] * 6, channel=2) + known.train(*[FRONT] * 6) == []
    assert known.train(*[FRONT] * 5, channel=2) == [5]


@pytest.mark.parametrize(("jolted", "found"), [(False, [5]), (True, [])])
def test_comfort_learns_the_place_anew_unless_there_was_a_jolt(known, jolted, found):
    if jolted:
        known.watch.note_jolt()
    known.effort(FRONT / 30)
    assert known.train(*[SIDE] * 6, *[BACK] * 6, in_comfort=True) == []
    assert known.train(*[FRONT] * 5) == found


@pytest.mark.parametrize(
    ("jolted", "effort", "found"),
    [(True, BACK, [5]), (True, at(110), [5]), (True, at(100), []), (False, BACK, [])],
)
def test_after_a_jolt_the_first_pulses_must_not_show_opposite_the_effort(leg, jolted, effort, found):
    if jolted:
        leg.watch.note_jolt()
    leg.effort(FRONT * 9, frames=1)
    leg.effort(effort / 30)
    assert leg.train(*[FRONT] * 5) == found


def test_one_place_opposite_the_effort_counts_only_once_for_each_channel(leg):
    found = []
    for channel, turn_deg in ((1, 0), (1, 0), (2, 0), (1, 40)):
        leg.watch.forget_placing()
        leg.watch.note_jolt()
        leg.effort(BACK / 30)
        found.append(leg.train(*[at(turn_deg)] * 5, channel=channel))
    assert found == [[5], [], [5], [5]]


def test_moved_leads_forget_the_places_but_not_the_jolt(known):
    known.watch.note_jolt()
    known.watch.forget_leads()
    known.effort(BACK / 30)
    assert known.train(*[BACK] * 6) + known.train(*[FRONT] * 5, channel=2) == [5]


def test_a_new_placing_forgets_the_places_and_the_jolt(known):
    known.watch.note_jolt()
    known.watch.forget_placing()
    known.effort(FRONT / 30)
    assert known.train(*[BACK] * 6) == []


def test_a_jolt_with_no_signal_before_the_pulses_shows_nothing(leg):
    leg.watch.note_jolt()
    assert leg.train(*[FRONT] * 6) == []
