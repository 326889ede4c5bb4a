import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from footlift.emg.features import Blanking, Features, artefact_reach, rms_per_frame
from footlift.emg.frame import UV_PER_COUNT
from footlift.emg.layout import MUOVI
from footlift.emg.muovi_stream import Reassembler
from footlift.emg.quality import QualityMonitor
from footlift.sim.probe import encode_frame
from tests.support.signals import LIFT, RELAX, steady

ALL = range(1, 33)
TIME_S = np.arange(18 * 200) / 2000


def noise(scale=20, seed=0):
    return np.random.default_rng(seed).normal(0, scale, (len(TIME_S), 32))


def rms(samples, **options):
    return rms_per_frame(
        samples.astype(np.int16).reshape(-1, 18, 32), ALL, options.pop("mains_hz", 50), **options
    )


@pytest.mark.parametrize(("mains_hz", "window"), [(50, 28), (60, 13)])
def test_the_matrix_filter_equals_scipy(mains_hz, window):
    samples = noise(300).astype(np.int16)
    samples[:54] = 0  # So that both start from rest.
    expected = samples * UV_PER_COUNT
    for b, a in (signal.butter(2, 10, "high", fs=2000), signal.butter(2, 500, fs=2000)):
        expected = signal.lfilter(b, a, expected, axis=0)
    expected = signal.lfilter(*signal.iirnotch(mains_hz, 10, fs=2000), expected, axis=0)
    expected -= signal.lfilter([0.1], [1, -0.9], expected, axis=0)
    windows = [expected[18 * (end - window) : 18 * end] for end in range(window, 201)]
    found = rms(samples, mains_hz=mains_hz, window_frames=window)[window - 1 :]
    np.testing.assert_allclose(found, np.sqrt(np.mean(np.square(windows), axis=1)), rtol=1e-9)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 76 * len(TIME_S)), max_size=20))
def test_any_chunking_gives_the_same_features(cuts):
    samples = noise().astype(np.int16)
    samples[1000] = 5000
    stream, wire = Reassembler(), np.frombuffer(encode_frame(samples, 0), np.uint8)
    frames = [each.counts for read in np.split(wire, sorted(cuts)) for each in stream.feed(read.tobytes())]
    chunked = rms_per_frame(frames, ALL, 50, blanking=Blanking.BY_RULE)
    np.testing.assert_array_equal(chunked, rms(samples, blanking=Blanking.BY_RULE))


def test_offset_and_hum_leave_nothing_even_at_the_start():
    assert np.nanmax(rms(np.tile(3000 + 2000 * np.sin(100 * np.pi * TIME_S + 1), (32, 1)).T)) < 0.2


def test_an_artefact_is_beyond_200_counts_on_half_the_channels():
    def blanked(counts, channels):
        frame = np.zeros((18, 32))
        frame[5, :channels] = counts * UV_PER_COUNT
        before, within, after = artefact_reach(frame)
        return before.sum(), within.sum(), after

    assert blanked(-201, 16) == (15 - 5, 18, 30 - 12)
    assert blanked(200, 32) == blanked(5000, 15) == (0, 0, 0)


@pytest.mark.parametrize("place", [1800, 1805, 1817])
def test_blanked_samples_neither_count_nor_ring(place):
    clean = noise() + 80 * np.sin(100 * np.pi * TIME_S)[:, None]
    hit, other = clean.copy(), clean.copy()
    hit[place : place + 3], other[place : place + 3] = 30000, 400
    other[place - 15 : place] = other[place + 3 : place + 33] = 100
    found, after = rms(hit, blanking=Blanking.BY_RULE), place // 18
    np.testing.assert_array_equal(found[after:], rms(other, blanking=Blanking.BY_RULE)[after:])
    np.testing.assert_allclose(found[after:], rms(clean)[after:], rtol=0.12)
    assert rms(hit)[after + 2].min() > 20 * found[after + 2].max()


def test_with_under_a_quarter_surviving_there_is_no_decision():
    features, frames = Features(ALL, 50, 28), steady(LIFT, 1)
    for counts in frames[:40]:
        features.step(counts)
    assert [features.step(counts, Blanking.ALL) for counts in frames[40:70]] == [True] * 21 + [False] * 9
    assert [features.step(counts) for counts in frames[70:80]] == [False] * 6 + [True] * 4


def test_effort_before_a_burst_leaves_no_trace_after_it():
    def after(before):
        features = Features(ALL, 50, 13)
        for frames, blanking in ((before, Blanking.OFF), (before, Blanking.ALL), (rest[:4], Blanking.OFF)):
            for counts in frames:
                features.step(counts, blanking)
        return features.emg_power_uv2

    rest = steady(RELAX, 0.5)
    np.testing.assert_array_equal(after(steady(LIFT, 0.5)), after(rest))


def test_each_kind_of_bad_contact_is_named_and_no_good_one():
    samples = steady(RELAX, 1.8).reshape(-1, 32).astype(float)
    samples[:, 2] = 17
    samples[::100, 5] = 32767
    samples[:, 8] += noise(400)[:, 0]
    samples[:, 11] += 1500 * np.sin(100 * np.pi * TIME_S)
    monitor = QualityMonitor(50)
    for counts in samples.astype(np.int16).reshape(-1, 18, 32):
        monitor.add(counts)
    problems = {n: each.problem for n, each in enumerate(monitor.report(MUOVI)) if each.problem}
    assert problems == {2: "flat", 5: "clipped", 8: "noisy", 11: "mains"}
