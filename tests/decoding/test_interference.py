import numpy as np
import pytest
from scipy import signal

from footlift.decoding.interference import repetition

QUIET_UV = np.ones(32)


def noise_uv(samples):
    return np.random.default_rng(0).standard_normal((samples, 32))


@pytest.mark.parametrize("samples", [90, 234])
@pytest.mark.parametrize("hz", [50, 60, 137, 150, 350, 480])
def test_a_tone_on_two_channels_repeats_and_noise_of_its_power_does_not(hz, samples):
    tone, muscle = noise_uv(samples), noise_uv(samples)
    tone[:, :2] += 14 * np.sin(2 * np.pi * hz * np.arange(samples) / 2000)[:, None]
    muscle[:, :2] *= 10
    assert repetition(muscle, QUIET_UV, 1) < 0.5 < 1 < repetition(tone, QUIET_UV, 1)


@pytest.mark.parametrize("lower_hz", range(60, 400, 35))
def test_two_tones_stand_out_however_far_apart(lower_hz):
    for apart_hz in range(0, 100, 5):
        tones = noise_uv(234)
        for hz in (lower_hz, lower_hz + apart_hz):
            tones[:, :2] += 10 * np.sin(2 * np.pi * hz * np.arange(234) / 2000 + hz)[:, None]
        assert (apart_hz, repetition(tones, QUIET_UV, 1) > 1) == (apart_hz, True)


def test_slow_muscle_may_repeat_more_by_chance_and_a_tone_still_stands_out():
    slow = signal.sosfilt(
        signal.butter(4, (40, 100), "band", fs=2000, output="sos"), noise_uv(234 * 400)[:, :1], 0
    )
    windows = slow.reshape(400, 234, 1)
    taken_for_tones = [
        sum(repetition(each, np.ones(1), roughness) > 1 for each in windows) for roughness in (0.3, 1)
    ]
    assert taken_for_tones[0] < 4 and taken_for_tones[1] > 20
    tone = windows[1] + 5 * slow.std() * np.sin(2 * np.pi * 75 * np.arange(234) / 2000)[:, None]
    assert repetition(tone, np.ones(1), 0.3) > 1


@pytest.mark.parametrize("samples_uv", [np.zeros((234, 32)), np.ones((36, 32)), np.ones((0, 32))])
def test_no_signal_or_too_little_is_no_tone(samples_uv):
    assert repetition(samples_uv, QUIET_UV, 1) == 0
