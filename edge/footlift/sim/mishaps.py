"""What gets into the signal unasked: a contact that pops, and a cable that is tugged."""

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import CHANNELS, SAMPLE_RATE_HZ


def pop_uv(random: np.random.Generator) -> NDArray[np.float64]:
    """Samples by channels: a step on a few electrodes that dies away in some milliseconds."""
    time_s = np.arange(round(0.06 * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
    sizes_uv = np.zeros(CHANNELS)
    sizes_uv[random.integers(CHANNELS, size=3)] = random.uniform(30, 500) * random.choice([-1, 1])
    return np.outer(np.exp(-time_s / random.uniform(0.002, 0.01)), sizes_uv)


def tug_uv(random: np.random.Generator) -> NDArray[np.float64]:
    """A slow swing on every electrode."""
    time_s = np.arange(round(random.uniform(0.15, 0.5) * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
    swing = np.hanning(len(time_s)) * np.sin(2 * np.pi * random.uniform(4, 18) * time_s)
    return np.outer(swing, random.uniform(20, 300) * random.normal(0, 1, CHANNELS))
