"""From an amplifier's samples to frames: clipping is marked, the offset removed and the rate changed."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.signal import firwin, lfilter

from footlift.emg.filters import Matrix
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT, resampling_ratio

HIGH_PASS_HZ = 1.0  # Low enough to leave the gate the drift by which it knows a moving electrode.
RAIL_COUNTS = 32767
# In samples at the slower rate, and so its delay. Files get the same filter with a reach of 10.
_FILTER_REACH = 6


class Framer:
    """It is causal: a frame is given as soon as its last sample has come."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        ratio = resampling_ratio(rate_hz)
        self._up, self._down = ratio.numerator, ratio.denominator
        self._phases = _polyphase_filter(self._up, self._down)
        self._reach = np.arange(self._phases.shape[1])
        # The samples that an output stands for lie round the middle of the filter's reach.
        self._middle = self._reach[abs(self._reach - self._reach.mean()) <= max(self._down / self._up, 1) / 2]
        self._pole = math.exp(-2 * math.pi * HIGH_PASS_HZ / rate_hz)
        self._high_pass: Matrix | None = None
        self._held_uv = np.zeros((len(self._reach), channels))
        self._held_clipped = np.zeros(self._held_uv.shape, bool)
        self._next = len(self._reach) * self._up  # The next output's place among the held, times `up`.

    @property
    def samples_wanted(self) -> int:
        """For the next frame."""
        return (self._next + (FRAME_SAMPLES - 1) * self._down) // self._up + 1 - len(self._held_uv)

    def add(self, samples_uv: Matrix, clipped: NDArray[np.bool_]) -> Iterator[NDArray[np.int16]]:
        """A sample that was clipped is put on the frame's own rail, which closes the gate."""
        self._held_clipped = np.vstack([self._held_clipped, clipped])
        self._held_uv = np.vstack([self._held_uv, self._without_offset(samples_uv)])
        while self.samples_wanted <= 0:
            yield self._next_frame()

    def _without_offset(self, samples_uv: Matrix) -> Matrix:
        state = -samples_uv[:1] if self._high_pass is None else self._high_pass
        filtered, self._high_pass = lfilter([1, -1], [1, -self._pole], samples_uv, axis=0, zi=state)
        return np.asarray(filtered)

    def _next_frame(self) -> NDArray[np.int16]:
        newest, phases = np.divmod(self._next + self._down * np.arange(FRAME_SAMPLES), self._up)
        taps_uv = self._held_uv[newest[:, None] - self._reach]
        counts = (self._phases[phases, None] @ taps_uv)[:, 0].round().clip(-RAIL_COUNTS, RAIL_COUNTS)
        if self._held_clipped.any():
            clipped = self._held_clipped[newest[:, None] - self._middle].any(axis=1)
            counts = np.where(clipped, np.copysign(RAIL_COUNTS, counts), counts)
        frame = np.zeros((FRAME_SAMPLES, CHANNELS), np.int16)
        frame[:, : counts.shape[1]] = counts
        spent = int(newest[-1] - self._reach[-1])
        self._held_uv, self._held_clipped = self._held_uv[spent:], self._held_clipped[spent:]
        self._next += FRAME_SAMPLES * self._down - spent * self._up
        return frame


def _polyphase_filter(up: int, down: int) -> Matrix:
    """From microvolts to counts: a row for each phase, with the newest sample's weight first."""
    most = max(up, down)
    taps = up * firwin(2 * _FILTER_REACH * most + 1, 1 / most, window=("kaiser", 5.0)) if most > 1 else [1.0]
    return np.asarray(np.pad(taps, (0, -len(taps) % up)).reshape(-1, up).T / UV_PER_COUNT)
