import numpy as np
import pytest

from footlift.lsl.stamps import MAX_AGE_S, Stamps

CHUNK_S = 0.01


def judged(stamps_s, arrivals_s):
    """After each chunk: the seconds lost, whether in doubt, and the age."""
    stamps, rows = Stamps(1000), []
    for stamp_s, arrived_s in zip(stamps_s.tolist(), arrivals_s.tolist(), strict=True):
        stamps.add(10, stamp_s, arrived_s)
        rows.append((stamps.lost_s, stamps.in_doubt, stamps.age_s))
    return np.array(rows).T


def sampled_s(duration_s, ppm=0):
    return 500 + np.arange(round(duration_s / CHUNK_S)) * CHUNK_S / (1 + ppm / 1e6)


def held_up_s(times_s):
    """By a sender that is usually prompt, and now and then busy for up to 40 ms."""
    random = np.random.default_rng(0)
    busy_s = (random.random(len(times_s)) < 0.01) * random.uniform(0, 0.04, len(times_s))
    return np.maximum.accumulate(times_s + busy_s + random.exponential(0.0005, len(times_s)))


@pytest.mark.parametrize("ppm", [-1000, -200, 200, 1000])
@pytest.mark.parametrize("as_sent", [False, True])
def test_a_crystal_that_is_off_loses_nothing_however_it_stamps(ppm, as_sent):
    true_s = sampled_s(120, ppm)
    lost_s, in_doubt, ages_s = judged(held_up_s(true_s) if as_sent else true_s, held_up_s(true_s) + 0.001)
    assert (lost_s[-1], in_doubt.any(), ages_s.max() < MAX_AGE_S) == (0, False, True)


def test_stamps_that_are_counted_from_the_nominal_rate_may_run_ahead_of_the_clock():
    lost_s, _, ages_s = judged(sampled_s(600), sampled_s(600, ppm=300) + 0.002)
    assert (lost_s[-1], np.abs(ages_s).max() < 0.003) == (0, True)


def test_a_backlog_that_grows_as_slowly_as_a_crystal_drifts_is_not_forgiven():
    assert judged(sampled_s(600), sampled_s(600, ppm=-400))[2, -1] == pytest.approx(0.24, abs=0.001)


@pytest.mark.parametrize("wrong_s", [-0.3, 0.5, 1.8e9])
def test_wrong_stamps_are_known_and_leave_no_trace(wrong_s):
    stamps_s = sampled_s(5)
    stamps_s[100:200] += wrong_s
    lost_s, in_doubt, ages_s = judged(stamps_s, sampled_s(5))
    assert (ages_s[100:200], ages_s[200:]) == (pytest.approx(-wrong_s), pytest.approx(0))
    assert (lost_s[-1], in_doubt.any()) == (0, False)


@pytest.mark.parametrize("steps", [1, 30])
def test_a_sender_that_stamps_as_it_sends_and_falls_behind_is_late_until_it_catches_up(steps):
    behind_s = np.zeros(1500)
    behind_s[300:1000] = 0.3 * np.minimum(np.arange(700) // 10 + 1, steps) / steps
    sent_s = held_up_s(sampled_s(15) + behind_s)
    ages_s = judged(sent_s, sent_s + 0.001)[2]
    assert (ages_s[700:1000].min() > 0.25, ages_s[1040:].max() < 0.01) == (True, True)


@pytest.mark.parametrize("chunks", [1, 5, 100])
def test_a_gap_is_doubted_at_once_and_counted_within_80_ms(chunks):
    stamps_s = np.delete(sampled_s(5, 200), range(100, 100 + chunks))
    lost_s, in_doubt, _ = judged(stamps_s, stamps_s + 0.001)
    assert np.flatnonzero(in_doubt).tolist() in (list(range(100, 107)), list(range(100, 108)))
    assert lost_s[108] == lost_s[-1] == pytest.approx(chunks * CHUNK_S, abs=0.0005)


def test_gaps_are_counted_among_stamps_that_jitter():
    stamps_s = held_up_s(np.delete(sampled_s(20), np.r_[500:505, 1000:1010]))
    assert judged(stamps_s, stamps_s + 0.001)[0, -1] == pytest.approx(0.15, abs=0.002)


def test_a_sender_that_stamps_a_backlog_as_it_sends_it_is_doubted_and_loses_nothing():
    stamps_s = sampled_s(5)
    stamps_s[100:150] = stamps_s[150]
    lost_s, in_doubt, _ = judged(stamps_s, stamps_s + 0.001)
    assert (lost_s[-1], in_doubt[100:144].all(), in_doubt[150:].any()) == (0, True, False)


@pytest.mark.parametrize("from_chunk", [0, 100])
def test_a_late_stream_stays_late(from_chunk):
    stamps_s = sampled_s(600)
    ages_s = judged(stamps_s, stamps_s + 0.3 * (np.arange(len(stamps_s)) >= from_chunk))[2]
    assert ages_s[from_chunk:] == pytest.approx(0.3, abs=0.001)
