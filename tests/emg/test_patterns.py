"""Comparing where two signals lie on the limb."""

import numpy as np
import pytest

from footlift.emg.frame import CHANNELS
from footlift.emg.patterns import has_moved, is_flat, likeness, misses_muscle, wave_of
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


@pytest.mark.parametrize(("turn_deg", "moved"), [(55, False), (68, True)])
def test_through_unequal_gains_it_takes_60(turn_deg, moved):
    gains = wave(0, 16, 0.9, crests=3)
    first, now = wave(0, 16) * gains, wave(turn_deg, 16) * gains
    first[3] = 0
    assert has_moved(first / 9, now) is moved


def test_fewer_electrodes_are_one_ring():
    assert has_moved(wave(0, 8), wave(45, 8)) and not has_moved(wave(0, 8), wave(20, 8))


def misses(pulses, own, *others, is_ring=True):
    muscles = {str(n): np.pad(each, (0, CHANNELS - len(each))) for n, each in enumerate((own, *others))}
    return misses_muscle(pulses, "0", muscles, is_ring)


def rough(crest_deg, error_deg, crests=3):
    """Of 16 electrodes, with a ripple that leaves its side so unsure."""
    return wave(crest_deg, 16) * wave(0, 16, 13**0.5 * np.tan(np.radians(error_deg)), crests)


@pytest.mark.parametrize("count", [6, 8, 13])
@pytest.mark.parametrize("crest_deg", [-100, 20, 170])
def test_the_side_is_the_crest_of_a_wave_round_the_ring(count, crest_deg):
    assert wave_of(7 * wave(crest_deg, count, 3)) == pytest.approx((crest_deg, 3, 0), abs=1e-6)


def test_neither_a_stronger_ring_nor_silent_electrodes_move_the_side():
    pattern = np.concatenate([wave(50, 16), 30 * wave(50, 16)])
    pattern[[0, 1, 2, 20]] = 0
    assert wave_of(pattern).crest_deg == pytest.approx(50)
    pattern[16:] = 0
    assert wave_of(pattern).crest_deg == pytest.approx(50)


def test_the_noise_of_a_wave_is_its_scatter():
    gains = np.random.default_rng(0).lognormal(0, 0.7, (2000, 16))
    _, sizes, noises = np.transpose([wave_of(wave(70, 16, 2) * each) for each in gains])
    assert np.sqrt(np.mean(noises**2)) == pytest.approx(sizes.std(), rel=0.025)


def test_a_side_needs_six_electrodes_that_are_not_all_alike():
    assert all(map(is_flat, [wave(0, 5), wave(0, 16, 0.14), np.zeros(32)]))
    assert not is_flat(wave(0, 6, 0.143) / 9) and wave_of(wave(0, 5)).noise == np.inf


@pytest.mark.parametrize("from_deg", [0, 150, 200])
@pytest.mark.parametrize(("other_deg", "most_deg"), [(180, 60), (101.8, 50.9), (-100, 50), (30, 40)])
def test_pulses_may_lie_half_way_to_another_muscle_within_limits(from_deg, other_deg, most_deg):
    muscles = wave(from_deg, 16), wave(from_deg + other_deg, 16)
    for way in (1, -1):
        found = [misses(40 * wave(from_deg + way * (most_deg + by), 16, 2), *muscles) for by in (-0.5, 0.5)]
        assert found == [False, True]


def test_any_two_muscles_that_are_close_narrow_it():
    assert misses(wave(45, 16, 2), wave(0, 16), wave(150, 16), wave(200, 16))
    assert not misses(wave(59, 16, 2), wave(0, 16), rough(20, 40))


def test_a_rough_pattern_must_be_four_standard_errors_away():
    assert [misses(rough(4 * 16 + by, 16), wave(0, 16)) for by in (-0.5, 0.5)] == [False, True]


@pytest.mark.parametrize(
    ("pulses_deg", "muscle_deg", "found"), [(16.5, 26, True), (17.5, 0, False), (0, 27, False)]
)
def test_a_side_that_is_too_unsure_says_nothing(pulses_deg, muscle_deg, found):
    assert misses(rough(180, pulses_deg), rough(0, muscle_deg, crests=5)) is found


@pytest.mark.parametrize(("error_deg", "found"), [(26, True), (27, False)])
def test_gains_that_both_have_hide_nothing_until_they_drown_the_pulses_side(error_deg, found):
    gains = rough(0, error_deg) / wave(0, 16)
    assert misses(wave(70, 16) * gains, wave(0, 16, 1.2) * gains) is found


@pytest.mark.parametrize(("turn_deg", "found"), [(0, False), (105, False), (115, True), (180, True)])
def test_where_there_is_no_side_only_opposites_tell(turn_deg, found):
    assert misses(at(turn_deg)[ORDER], FRONT[ORDER]) is found
    assert misses(at(turn_deg), FRONT, is_ring=False) is found


def test_but_not_with_few_electrodes_nor_for_a_muscle_that_was_not_checked():
    assert not misses(wave(180, 16), wave(0, 16), is_ring=False)
    assert not misses_muscle(at(180), "eversion", {"dorsiflexion": FRONT}, True)


@pytest.mark.parametrize(("share", "found"), [(0.74, False), (0.76, True)])
def test_pulses_that_are_three_times_as_like_another_muscle_miss_their_own_in_any_order(share, found):
    own, other = np.random.default_rng(0).lognormal(size=(2, 8))
    assert misses(50 * own ** (1 - share) * other**share, own, other, is_ring=False) is found


@pytest.mark.parametrize(("places", "found"), [(1, False), (2, False), (3, True), (9, True), (10, False)])
def test_a_muscle_with_no_side_shows_a_turn_by_its_shape_but_only_in_a_ring(places, found):
    own = wave(0, 12, crests=2) * wave(40, 12, crests=3)
    assert misses(np.roll(own, places), own) is found
    assert not misses(np.roll(own, places), own, is_ring=False)


@pytest.mark.parametrize(("apart_deg", "found"), [(102.7, True), (103, False)])
def test_such_a_turn_too_must_be_over_half_way_from_one_muscle_to_another(apart_deg, found):
    own = wave(0, 7, crests=2) * wave(40, 7, crests=3)
    assert misses(np.roll(own, 1), own, wave(0, 7), wave(apart_deg, 7)) is found
