import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from footlift.emg.frame import FRAME_S
from footlift.emg.freshness import Freshness
from footlift.emg.muovi_stream import SAMPLE_BYTES, Reassembler
from footlift.sim.probe import encode_frame

COUNTS = np.random.default_rng(0).integers(-32768, 32768, (18 * 20, 32), dtype=np.int16)


def received(*reads):
    reassembler = Reassembler()
    frames = [frame for data in reads for frame in reassembler.feed(data)]
    return np.concatenate([frame.counts for frame in frames]), sum(frame.lost_samples for frame in frames)


def test_a_sample_is_38_big_endian_words_with_the_counter_last():
    sample = b"\xff\xfe" + bytes(72)
    counts, _ = received(b"".join(sample + (65530 + n & 0xFFFF).to_bytes(2, "big") for n in range(18)))
    assert counts.tolist() == [[-2] + [0] * 31] * 18


@given(st.lists(st.integers(0, len(COUNTS) * SAMPLE_BYTES), max_size=30), st.integers(65000, 65535))
def test_reads_may_end_anywhere_and_the_counter_may_wrap(cuts, first):
    stream, edges = encode_frame(COUNTS, first), [0, *sorted(cuts), None]
    counts, lost = received(*(stream[a:b] for a, b in itertools.pairwise(edges)))
    assert np.array_equal(counts, COUNTS)
    assert lost == 0


def test_lost_samples_are_counted_across_the_wrap():
    counts, lost = received(encode_frame(COUNTS[:40], 65490) + encode_frame(COUNTS[58:], 65490 + 58))
    assert lost == 18
    assert np.array_equal(counts, np.delete(COUNTS, range(40, 58), axis=0))


@pytest.mark.parametrize("missing_bytes", [1, 2, 37, 75, 77, 500])
def test_alignment_is_found_again_and_no_torn_sample_gets_through(missing_bytes):
    stream = encode_frame(COUNTS, 7)
    counts, lost = received(stream[:3000] + stream[3000 + missing_bytes :])
    kept = [np.flatnonzero((row == COUNTS).all(axis=1))[0] for row in counts]
    assert lost == kept[-1] + 1 - len(kept) > 0
    assert kept[-1] > len(COUNTS) - 19


def test_garbage_gives_no_frames_and_is_not_kept():
    reassembler, random = Reassembler(), np.random.default_rng(1)
    assert not [frame for _ in range(20) for frame in reassembler.feed(random.bytes(10_000))]
    assert len(reassembler._pending) < 2000


def verdicts(arrivals_s):
    freshness = Freshness(0.0)
    return np.array([freshness.judge(18, at_s) for at_s in arrivals_s])


@pytest.mark.parametrize("drift", [-5e-4, 0, 5e-4])
def test_jitter_and_a_drifting_crystal_stay_fresh(drift):
    times_s = np.arange(60_000) * FRAME_S * (1 + drift) + np.random.default_rng(0).uniform(0, 0.02, 60_000)
    assert verdicts(np.maximum.accumulate(times_s))[100:].all()


def test_a_backlog_is_stale_until_it_has_caught_up():
    due_s = np.arange(400) * FRAME_S
    fresh = verdicts(np.where((due_s > 2) & (due_s < 2.3), 2.3, due_s))
    assert not fresh[(due_s > 2) & (due_s < 2.23)].any()
    assert fresh[due_s > 2.3].all()


def test_data_that_comes_too_fast_is_never_fresh():
    assert not verdicts(np.arange(5000) * FRAME_S / 2).any()


@pytest.mark.parametrize("speed", [1.02, 1.1, 3])
def test_a_backlog_that_drains_slowly_is_not_learnt_as_on_time(speed):
    due_s = np.arange(15_000) * FRAME_S
    arrived_s = np.where(due_s > 2, np.maximum(4 + (due_s - 2) / speed, due_s), due_s)
    fresh = verdicts(arrived_s)
    assert not fresh[arrived_s - due_s > 0.07].any()
    assert fresh[-100:].all()


def test_a_probe_that_paused_is_trusted_again():
    due_s = np.arange(1000) * FRAME_S
    assert verdicts(due_s + 1.5 * (due_s > 2))[due_s > 3.1].all()
