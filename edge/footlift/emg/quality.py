"""Each electrode's contact: flat, clipped, noisy or humming."""

import functools
import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from footlift.emg.frame import FRAME_SAMPLES, SAMPLE_RATE_HZ, UV_PER_COUNT
from footlift.emg.layout import Layout
from footlift.texts import _

HINTS = {
    "lost": _("It has lost contact, and the model goes on without it. Press it onto the skin."),
    "flat": _("No signal. Press this electrode onto the skin, and check its connector."),
    "clipped": _("The signal is off the scale. Reseat this electrode, and check the reference."),
    "mains": _("Mains hum. Moisten the skin here, and move power cables away."),
    "noisy": _("Much noisier than the others. With the leg relaxed, press it on or clean the skin."),
}
CLIPPED_COUNTS = 32000
FLAT_UV = 0.5 * UV_PER_COUNT
# A contact is bad if it stands out from the others, and is not small in itself.
STANDS_OUT = 5.0
NOISY_UV = 25.0
SHARED_FROM = 0.25  # Correlation. A muscle reaches several electrodes, and a contact's noise only its own.
HUM_UV = 100.0
HUM_ALWAYS_UV = 1500.0
MAX_BAD_ELECTRODES = 4  # That a model can do without.
STRETCH_FRAMES = 22  # 0.2 s
_STRETCH_SAMPLES = STRETCH_FRAMES * FRAME_SAMPLES
_STRETCHES_SHOWN = 5


class ChannelQuality(NamedTuple):
    rms_uv: float  # Without offset, drift and hum.
    problem: str | None  # A key of HINTS.


@functools.cache
def _basis(mains_hz: int) -> NDArray[np.float64]:
    """Orthonormal rows: three of offset and drift, then two of hum."""
    time_s = np.arange(_STRETCH_SAMPLES) / SAMPLE_RATE_HZ
    phase = 2 * math.pi * mains_hz * time_s
    shapes = np.column_stack([time_s**0, time_s, time_s**2, np.sin(phase), np.cos(phase)])
    return np.ascontiguousarray(np.linalg.qr(shapes)[0].T)


def measure(counts: NDArray[np.int16], mains_hz: int) -> NDArray[np.float64]:
    """Of one stretch, by channel: signal in µV, hum in µV, 1 if it clipped, and how shared it is."""
    samples = counts.reshape(_STRETCH_SAMPLES, -1).astype(float)
    parts = _basis(mains_hz) @ samples
    products = samples.T @ samples - parts.T @ parts
    energies = np.maximum([products.diagonal(), (parts[3:] ** 2).sum(axis=0)], 0)
    sizes = np.sqrt(energies[0]).clip(1)
    correlations = np.abs(products - np.diag(products.diagonal())) / np.outer(sizes, sizes)
    levels_uv = np.sqrt(energies / _STRETCH_SAMPLES) * UV_PER_COUNT
    return np.vstack([levels_uv, np.abs(samples).max(axis=0) >= CLIPPED_COUNTS, correlations.max(axis=0)])


def judge(stretches: NDArray[np.float64], at_rest: bool = True) -> list[ChannelQuality]:
    """From the measures of some stretches. One twitch condemns no channel."""
    signal_uv, hum_uv, _, shared = np.sort(stretches, axis=0)[len(stretches) // 2]
    live = signal_uv >= FLAT_UV
    usual_uv, usual_hum_uv = (_lower_median(each[live]) for each in (signal_uv, hum_uv))
    problems = {
        "clipped": stretches[:, 2].mean(axis=0) > 0.1,
        "flat": ~live,
        "mains": hum_uv > min(max(STANDS_OUT * max(usual_hum_uv, usual_uv), HUM_UV), HUM_ALWAYS_UV),
        "noisy": (signal_uv > max(STANDS_OUT * usual_uv, NOISY_UV)) & (at_rest | (shared < SHARED_FROM)),
    }
    found: list[str | None] = [None] * len(signal_uv)
    for problem, channels in reversed(problems.items()):
        for channel in np.flatnonzero(channels):
            found[channel] = problem
    return list(map(ChannelQuality, signal_uv.tolist(), found))


def _lower_median(values: NDArray[np.float64]) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) else 0.0


class QualityMonitor:
    """The contacts over the last second."""

    def __init__(self, mains_hz: int) -> None:
        self._mains_hz = mains_hz
        self._frames: list[NDArray[np.int16]] = []
        self._stretches: deque[NDArray[np.float64]] = deque(maxlen=_STRETCHES_SHOWN)

    def add(self, counts: NDArray[np.int16]) -> None:
        self._frames.append(counts)
        if len(self._frames) == STRETCH_FRAMES:
            self._stretches.append(measure(np.array(self._frames), self._mains_hz))
            self._frames.clear()

    def interrupt(self) -> None:
        """The next frame does not follow on from the last."""
        self._frames.clear()

    def reset(self) -> None:
        self.interrupt()
        self._stretches.clear()

    def report(self, layout: Layout) -> list[ChannelQuality]:
        """A muscle that has one electrode to itself cannot be told from a noisy contact."""
        found = judge(np.array(self._stretches), at_rest=False) if self._stretches else []
        return [
            each._replace(problem=None) if each.problem == "noisy" and not layout.ring else each
            for each in found[: len(layout.labels)]
        ]
