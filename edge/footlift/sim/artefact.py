"""What gets into the EMG unasked: a pulse's artefact, a contact that pops, and a cable that is tugged."""

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, SAMPLE_RATE_HZ
from footlift.sim.ankle import recruited
from footlift.sim.traits import EASY, Traits

SPIKE_UV_PER_MA = 250.0
M_WAVE_UV = 4000.0
TAIL_UV_PER_MA = 40.0
SLOW_TAIL_UV_PER_MA = 12.0
SATURATES_FROM_MA = 35.0
SATURATED_UV = 2500.0  # For each pulse. A train leaves its channel about 2 mV off after 100 ms.
_FRAMES = 7

_TIME_MS = np.arange(_FRAMES * FRAME_SAMPLES) * 1000 / SAMPLE_RATE_HZ
_SPIKE = np.sin(2 * np.pi * _TIME_MS / 6) * (_TIME_MS < 6)
_M_WAVE = -(_TIME_MS - 14) / 4 * np.exp(0.5 - 0.5 * ((_TIME_MS - 14) / 4) ** 2)
_TAIL = np.exp(-_TIME_MS / 10) * np.sin(2 * np.pi * _TIME_MS / 45)
_LONG_TIME_MS = np.arange(50 * FRAME_SAMPLES) * 1000 / SAMPLE_RATE_HZ
_SLOW_TAIL = np.exp(-_LONG_TIME_MS / 14)
_SATURATED_TAIL = np.exp(-_LONG_TIME_MS / 80) * (1 - _LONG_TIME_MS / _LONG_TIME_MS[-1]) ** 0.5


class Artefacts:
    """A pulse leaves a spike that clips, an M-wave, and a tail that lasts until the next pulse."""

    def __init__(self, traits: Traits = EASY) -> None:
        self._traits = traits
        self._ahead_uv = np.zeros((0, CHANNELS))

    def add(self, pattern: NDArray[np.float64], current_ma: float) -> None:
        """`pattern` is that of the stimulated muscle."""
        conducted = current_ma * (SPIKE_UV_PER_MA * _SPIKE + TAIL_UV_PER_MA * _TAIL)
        m_wave = M_WAVE_UV * recruited(current_ma, self._traits.motor_threshold_ma) * _M_WAVE
        self.add_waveform(np.outer(conducted + m_wave, pattern))
        if self._traits.long_tails:
            self.add_waveform(np.outer(SLOW_TAIL_UV_PER_MA * current_ma * _SLOW_TAIL, pattern))
            saturated = (pattern == pattern.max()) & (current_ma >= SATURATES_FROM_MA)
            self.add_waveform(np.outer(SATURATED_UV * _SATURATED_TAIL, saturated))

    def add_waveform(self, waveform_uv: NDArray[np.float64]) -> None:
        """Samples by channels, starting with the next frame."""
        self._lengthen(len(waveform_uv))
        self._ahead_uv[: len(waveform_uv)] += waveform_uv

    def next_frame_uv(self) -> NDArray[np.float64]:
        self._lengthen(FRAME_SAMPLES)
        frame, self._ahead_uv = self._ahead_uv[:FRAME_SAMPLES], self._ahead_uv[FRAME_SAMPLES:]
        return frame

    def _lengthen(self, samples: int) -> None:
        if (missing := samples - len(self._ahead_uv)) > 0:
            self._ahead_uv = np.concatenate([self._ahead_uv, np.zeros((missing, CHANNELS))])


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
