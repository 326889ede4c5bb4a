import numpy as np
import pytest

from footlift.emg.tones import repetition

QUIET_UV = np.ones(32)


def noise_uv(samples):
    return np.random.default_rng(0).standard_normal((samples, 32))


@pytest.mark.parametrize("samples", [90, 234])
@pytest.mark.parametrize("hz", [50, 60, 137, 150, 350, 480])
def test_a_tone_on_two_channels_repeats_and_noise_of_its_power_does_not(hz, samples):
    tone, muscle = noise_uv(samples), noise_uv(samples)
    tone[:, :2] += 14 * np.sin(2 * np.pi * hz * np.arange(samples) / 2000)[:, None]
    muscle[:, :2] *= 10
    assert repetition(muscle, QUIET_UV) < 0.5 < 1 < repetition(tone, QUIET_UV)


@pytest.mark.parametrize("samples_uv", [np.zeros((234, 32)), np.ones((36, 32)), np.ones((0, 32))])
def test_no_signal_or_too_little_is_no_tone(samples_uv):
    assert repetition(samples_uv, QUIET_UV) == 0
