import numpy as np
import pytest
from scipy.signal import resample_poly

from footlift.emg.frame import UV_PER_COUNT, resampling_ratio
from footlift.emg.quality import CLIPPED_COUNTS
from footlift.lsl.converter import Converter
from footlift.lsl.description import describe_stream
from footlift.lsl.framing import Framer
from footlift.settings.config import Lsl
from tests.support.streamed import xml_of


def noise_uv(samples, channels=2, rms_uv=100):
    return np.random.default_rng(0).normal(0, rms_uv, (samples, channels))


def converted(samples_uv, rate_hz, sizes=(10,)):
    labels, ends = (
        [f"EMG {n}" for n in range(samples_uv.shape[1])],
        np.resize(sizes, len(samples_uv)).cumsum(),
    )
    converter, now_s = Converter(describe_stream(xml_of(labels, "uV", rate_hz), Lsl("Amp"))), 0.0
    for chunk_uv in np.split(samples_uv, ends[ends < len(samples_uv)]):
        now_s += len(chunk_uv) / rate_hz
        yield from converter.convert(chunk_uv, now_s, now_s, now_s)


def framed(samples_uv, rate_hz, sizes=(10,)):
    frames = b"".join(each.counts for each in converted(samples_uv, rate_hz, sizes))
    counts = np.frombuffer(frames, np.int16).reshape(-1, 32)
    assert not counts[:, samples_uv.shape[1] :].any()
    return counts[:, : samples_uv.shape[1]]


@pytest.mark.parametrize("rate_hz", [1000, 4000 / 3, 2000, 2048, 4000, 10000])
def test_it_gives_what_a_file_would_within_6_ms_whatever_the_offset(rate_hz):
    at_s, ratio = np.arange(round(2 * rate_hz))[:, None] / rate_hz, resampling_ratio(rate_hz)
    tones_uv = 300 * np.sin(2 * np.pi * at_s * [90, 370])
    got_uv = framed(tones_uv + noise_uv(len(at_s), rms_uv=1) + [45_000, -80_000], rate_hz) * UV_PER_COUNT
    wanted_uv = resample_poly(tones_uv, ratio.numerator, ratio.denominator)
    delay = 0 if ratio == 1 else round(6 * max(ratio, 1))
    assert (len(wanted_uv) - 20 <= len(got_uv) <= len(wanted_uv), delay <= 12) == (True, True)
    assert np.abs(got_uv[1000 + delay : 3900 + delay] - wanted_uv[1000:3900]).max() < 8


@pytest.mark.parametrize("rate_hz", [1000, 2000, 2048])
def test_the_size_of_the_chunks_changes_nothing(rate_hz):
    samples_uv = noise_uv(3000)
    assert np.array_equal(framed(samples_uv, rate_hz, (1, 7, 200)), framed(samples_uv, rate_hz, (3000,)))


def test_it_asks_for_no_more_samples_than_a_frame_needs():
    framer, samples_uv = Framer(2, 2048), noise_uv(100)
    for _ in range(50):
        for count, frames in ((framer.samples_wanted - 1, 0), (1, 1)):
            assert len(list(framer.add(samples_uv[:count], np.zeros((count, 2), bool)))) == frames


@pytest.mark.parametrize("rate_hz", [1000, 2000, 2048, 5000])
@pytest.mark.parametrize("rails_uv", [(-np.inf, 30_130), (29_870, np.inf), (29_950, 30_050)])
def test_an_amplifiers_own_clipping_reaches_the_frames_rail_whatever_came_before(rate_hz, rails_uv):
    samples_uv = noise_uv(2 * rate_hz) + 30_000
    samples_uv[rate_hz:, 0] = samples_uv[rate_hz:, 0].clip(*rails_uv)
    clipped = np.abs(framed(samples_uv, rate_hz)) >= CLIPPED_COUNTS
    assert not clipped[:2000].any() and not clipped[:, 1].any()
    assert clipped[2600:3800, 0].reshape(-1, 200).any(axis=1).all()  # In every tenth of a second.


@pytest.mark.parametrize("step_uv", [0.02, 0.5, 1, 3, 6])
def test_a_quiet_signal_in_coarse_steps_is_taken_neither_for_clipping_nor_for_a_repeat(step_uv):
    samples_uv = (noise_uv(10_000, 8, rms_uv=2) / step_uv).round() * step_uv
    assert np.abs(framed(samples_uv, 1000)).max() < CLIPPED_COUNTS
    assert not any(each.doubt for each in converted(samples_uv[:, :1], 1000))


@pytest.mark.parametrize("size", [5, 10, 100, 500])
def test_a_buffer_that_comes_again_is_doubted(size):
    samples_uv = noise_uv(3000)
    samples_uv[1000:] = np.resize(samples_uv[1000 - size : 1000], (2000, 2))
    doubts = [each.doubt for each in converted(samples_uv, 1000, (10, 7))]
    assert (set(doubts[:110]), set(doubts[115:])) == ({None}, {"repeats"})


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e30])
def test_a_sample_that_is_no_number_is_on_the_rail_and_then_forgotten(bad):
    samples_uv = noise_uv(2000)
    samples_uv[500:520, 0] = bad
    counts = np.abs(framed(samples_uv, 1000))
    assert (counts[1012:1052, 0] >= CLIPPED_COUNTS).all()
    assert max(counts[1120:].max(), counts[:, 1].max()) < 3000


def test_a_channel_that_stands_still_is_flat():
    assert not framed(np.full((500, 1), 20_000.0), 1000).any()
