"""Comparing where two signals lie on the limb."""

import numpy as np
import pytest

from footlift.emg.frame import CHANNELS
from footlift.emg.patterns import has_moved, lie_together, likeness, side_deg
from footlift.sim.patient import muscle_patterns


def at(turn_deg, crosstalk=0.15):
    return 900 * muscle_patterns(crosstalk, turn_deg)[0]


def wave(crest_deg, count, size=1.0, crests=1):
    return np.exp(size * np.cos(crests * np.radians(np.arange(count) * 360 / count - crest_deg)))


ORDER = np.random.default_rng(0).permutation(CHANNELS)
FRONT = at(0)


def test_likeness_is_the_correlation_of_the_logarithms_at_any_scale():
    one, other = np.pad(np.random.default_rng(0).lognormal(size=(2, 6)), [(0, 0), (3, 23)])
    expected = np.corrcoef(np.log(one[3:9]), np.log(other[3:9]))[0, 1]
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


def test_four_may_still_misfit_with_four_silent():
    spoilt = FRONT * np.repeat([0, 30, 1], [4, 4, 24])
    assert likeness(FRONT, spoilt) == pytest.approx(1)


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


def test_fewer_electrodes_are_one_ring():
    assert has_moved(wave(0, 8), wave(45, 8)) and not has_moved(wave(0, 8), wave(20, 8))


@pytest.mark.parametrize("count", [6, 8, 13])
@pytest.mark.parametrize("crest_deg", [-100, 20, 170])
def test_the_side_is_the_crest_of_a_wave_round_the_ring(count, crest_deg):
    assert side_deg(7 * wave(crest_deg, count)) == pytest.approx(crest_deg)


def test_neither_a_stronger_ring_nor_silent_electrodes_move_the_side():
    pattern = np.concatenate([wave(50, 16), 30 * wave(50, 16)])
    pattern[[0, 1, 2, 20]] = 0
    assert side_deg(pattern) == pytest.approx(50)
    pattern[16:] = 0
    assert side_deg(pattern) == pytest.approx(50)


def test_a_side_needs_six_electrodes_that_are_not_all_alike():
    assert np.isnan([side_deg(wave(0, 5)), side_deg(wave(0, 16, 0.14)), side_deg(np.zeros(32))]).all()
    assert side_deg(wave(0, 16, 0.143)) == pytest.approx(0)


@pytest.mark.parametrize(("ripple", "has_side"), [(0.98, True), (0.99, False)])
def test_the_wave_must_explain_more_than_chance_would_once_in_a_hundred(ripple, has_side):
    """With 16 electrodes, F(2, 13) must pass 6.70. Here it is 6.5 over the ripple's square."""
    assert np.isfinite(side_deg(wave(70, 16) * wave(0, 16, ripple, crests=3))) == has_side


@pytest.mark.parametrize("from_deg", [0, 150, 200])
@pytest.mark.parametrize(
    ("apart_deg", "together"), [(59.5, True), (-59.5, True), (60.5, False), (-60.5, False)]
)
def test_signals_within_60_degrees_may_be_one_muscles(from_deg, apart_deg, together):
    assert lie_together(wave(from_deg, 16), 40 * wave(from_deg + apart_deg, 16, 2), True) is together


def test_an_electrode_that_is_silent_in_one_signal_counts_in_neither():
    noisy, silent = wave(0, 8) / 9, wave(0, 8) / 5
    noisy[4], silent[4] = 1000, 0
    assert lie_together(noisy, silent, True) and lie_together(silent, noisy, True)


@pytest.mark.parametrize(("turn_deg", "together"), [(0, None), (100, None), (115, False), (180, False)])
def test_where_there_is_no_side_only_opposites_tell(turn_deg, together):
    assert lie_together(FRONT[ORDER], at(turn_deg)[ORDER], True) is together
    assert lie_together(FRONT, at(turn_deg), False) is together
