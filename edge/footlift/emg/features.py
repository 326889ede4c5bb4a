"""Filtered power over a sliding window, a frame at a time. Training, replay and the live loop all use it."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from footlift.emg.filters import BANDS, EMG, START_SAMPLES, Filters, Matrix
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT

LONG_WINDOW_FRAMES = 28  # 252 ms
SHORT_WINDOW_FRAMES = 13  # 117 ms
LASTING_FRAMES = 7
LASTING_MARGIN = 2.0  # In power. Single frames of steady muscle are often half their mean.
MIN_SURVIVING_SHARE = 0.25
_NONE_BLANKED = np.zeros(FRAME_SAMPLES, bool)
_SUM_EACH_BAND = np.repeat(np.eye(len(BANDS)), FRAME_SAMPLES, axis=1)
_ALL_SURVIVE = [FRAME_SAMPLES] * LONG_WINDOW_FRAMES

ARTEFACT_UV = 200.5 * UV_PER_COUNT  # Beyond 200 counts.
SAMPLES_BEFORE = 15  # 7.5 ms
SAMPLES_AFTER = 30  # 15 ms

Mask = NDArray[np.bool_]


class Blanking(IntEnum):
    OFF = 0  # An ordinary strong contraction meets the rule too, so it is not applied all the time.
    BY_RULE = 1
    ALL = 2


def artefact_reach(samples_uv: NDArray[np.float64]) -> tuple[Mask, Mask, int]:
    """What a frame's artefacts blank: in the frame before, in this one, and how many samples after it."""
    blanked = np.zeros(2 * FRAME_SAMPLES + SAMPLES_AFTER, bool)
    artefacts = np.flatnonzero(2 * (np.abs(samples_uv) > ARTEFACT_UV).sum(axis=1) >= samples_uv.shape[1])
    for sample in artefacts + FRAME_SAMPLES:
        blanked[sample - SAMPLES_BEFORE : sample + SAMPLES_AFTER + 1] = True
    before, within, after = np.split(blanked, [FRAME_SAMPLES, 2 * FRAME_SAMPLES])
    return before, within, int(after.sum())


class Features:
    """Filtered power. Each array has a row per band, a column per channel, and one for their mean signal."""

    def __init__(self, channels: Sequence[int], mains_hz: int, window_frames: int) -> None:
        """`channels` count from 1."""
        chosen = np.eye(CHANNELS)[:, np.array(channels) - 1] * UV_PER_COUNT
        self._pick = np.column_stack([chosen, chosen.mean(axis=1)])
        self._counts = np.zeros((FRAME_SAMPLES, CHANNELS))
        self._filters = Filters(len(channels) + 1, mains_hz)
        self.samples_uv = self._filters.samples_uv
        self.sample_row_uv = self.samples_uv.reshape(-1)
        self._energies = np.zeros((LONG_WINDOW_FRAMES, len(BANDS), len(channels) + 1))
        self._energy_rows = self._energies.reshape(LONG_WINDOW_FRAMES, -1)
        self._slots = list(self._energies)
        self._squares = np.zeros_like(self._filters.band_rows)
        self._emg_uv = np.zeros((LONG_WINDOW_FRAMES, *self.samples_uv.shape))
        self._newest_emg_uv = self._filters.bands[EMG]
        self._surviving = [0] * LONG_WINDOW_FRAMES
        self._slot = 0
        self._starting: list[Matrix] | None = []
        self._previous: tuple[Matrix, Mask] | None = None
        self._blanked_ahead = 0
        self.power_uv2 = np.zeros(self._energies.shape[1:])
        self._power_row = self.power_uv2.reshape(-1)
        self.emg_power_uv2 = self.power_uv2[EMG, :-1]
        self.frame_energy: Matrix | None = None  # Sums of squares of the last frame, if it all survived.
        self.set_window(window_frames)

    def set_window(self, window_frames: int) -> None:
        self._window_frames = window_frames
        self._in_window, self._mean_weights = _window_tables(window_frames)

    def forget(self) -> None:
        """Empty the window and restart the filters: the next frame does not follow on from the last."""
        self._starting, self._previous = [], None
        self._energies[:] = 0
        self._surviving = [0] * LONG_WINDOW_FRAMES

    def weigh_mean(self, weights: Matrix) -> None:
        """Make the mean signal anew from these weights on the channels, as if it had always had them."""
        self._pick[:, -1] = self._pick[:, :-1] @ weights
        self._filters.state[:, -1] = self._filters.state[:, :-1] @ weights
        energies = np.square(self._emg_uv[:, :, :-1] @ weights).sum(axis=1)
        self._energies[:, EMG, -1] = energies * np.array(self._surviving, bool)
        self._previous = None

    def step(self, counts: NDArray[np.int16], blanking: Blanking = Blanking.OFF) -> bool:
        """Take a frame. False if too little of the window survives for `power_uv2` to mean anything."""
        self.frame_energy = None
        if blanking is Blanking.ALL:
            # The filters start afresh: what they hold from before the burst would ring on like effort.
            self._starting, self._previous = [], None
            self._drop()
            return self._average()
        self._counts[...] = counts
        self._counts.dot(self._pick, self.samples_uv)
        if self._starting is not None:
            self._gather(self._starting, blanking)
        elif blanking is Blanking.BY_RULE or self._blanked_ahead:
            self._filter_by_rule(blanking)
        else:
            self._previous = None
            self._filter()
        return self._average()

    def lasting_power_uv2(self) -> Matrix:
        """`emg_power_uv2` without what has passed: a pop fills a window, but not its newest frames."""
        newest = self._energies[range(self._slot - LASTING_FRAMES + 1, self._slot + 1), EMG, :-1]
        usual_uv2 = np.sort(newest, axis=0)[LASTING_FRAMES // 2] / FRAME_SAMPLES
        return np.asarray(np.minimum(self.emg_power_uv2, LASTING_MARGIN * usual_uv2))

    def recent_emg_uv(self, frames: int = SHORT_WINDOW_FRAMES) -> Matrix:
        """The filtered samples of so many frames, or since the last one that was dropped."""
        slots = range(self._slot, self._slot - frames, -1)
        unbroken = list(itertools.takewhile(self._surviving.__getitem__, slots))[::-1]
        return self._emg_uv[unbroken, :, :-1].reshape(-1, len(self.emg_power_uv2))

    def _gather(self, starting: list[Matrix], blanking: Blanking) -> None:
        """Start the filters afresh, from the first few frames in a row that hold no artefact."""
        if self._blanked_now(blanking)[1].any():
            starting.clear()
        else:
            starting.append(self.samples_uv.copy())
        self._drop()
        if len(starting) * FRAME_SAMPLES == START_SAMPLES:
            self._filters.start(np.concatenate(starting))
            self._slot -= len(starting)
            for samples_uv in starting:
                self.samples_uv[:] = samples_uv
                self._previous = (self._filters.stack.copy(), _NONE_BLANKED)
                self._filter()
            self._starting = None

    def _filter_by_rule(self, blanking: Blanking) -> None:
        before, within = self._blanked_now(blanking)
        if before.any() and self._previous:  # The artefact reaches back, so that frame is done again.
            samples_uv = self.samples_uv.copy()
            self._filters.stack[:] = self._previous[0]
            self._slot -= 1
            self._filter(before | self._previous[1])
            self.samples_uv[:] = samples_uv
        self._previous = (self._filters.stack.copy(), within)
        self._filter(within if within.any() else None)

    def _blanked_now(self, blanking: Blanking) -> tuple[Mask, Mask]:
        before, within, ahead = _NONE_BLANKED, _NONE_BLANKED, 0
        if blanking is Blanking.BY_RULE:
            before, within, ahead = artefact_reach(self.samples_uv[:, :-1])
        within = within | (np.arange(FRAME_SAMPLES) < self._blanked_ahead)
        self._blanked_ahead = max(ahead, self._blanked_ahead - FRAME_SAMPLES)
        return before, within

    def _filter(self, blanked: Mask | None = None) -> None:
        slot = self._slot = (self._slot + 1) % LONG_WINDOW_FRAMES
        self._filters.run(None if blanked is None else blanked.tobytes())
        self._emg_uv[slot] = self._newest_emg_uv
        energy = _SUM_EACH_BAND.dot(np.square(self._filters.band_rows, self._squares), self._slots[slot])
        if blanked is None:
            self._surviving[slot], self.frame_energy = FRAME_SAMPLES, energy
        else:
            self._surviving[slot], self.frame_energy = FRAME_SAMPLES - int(blanked.sum()), None

    def _drop(self) -> None:
        slot = self._slot = (self._slot + 1) % LONG_WINDOW_FRAMES
        self._energies[slot] = self._surviving[slot] = 0

    def _average(self) -> bool:
        slot, whole = self._slot, self._window_frames * FRAME_SAMPLES
        in_window = map(self._surviving.__getitem__, self._in_window[slot])
        surviving = whole if self._surviving == _ALL_SURVIVE else sum(in_window)
        if surviving < MIN_SURVIVING_SHARE * whole:
            return False
        # The window is summed afresh each frame: a running sum would drift, and never forget a NaN.
        self._mean_weights[slot].dot(self._energy_rows, self._power_row)
        if surviving < whole:
            self._power_row *= whole / surviving
        return True


@functools.cache
def _window_tables(window_frames: int) -> tuple[list[list[int]], list[Matrix]]:
    """For each newest slot of the ring: the slots in the window, and the weights that average them."""
    ring = np.arange(LONG_WINDOW_FRAMES)
    inside = (ring[:, None] - ring) % LONG_WINDOW_FRAMES < window_frames
    return [np.flatnonzero(row).tolist() for row in inside], list(inside / (window_frames * FRAME_SAMPLES))


def rms_per_frame(
    frames: Iterable[NDArray[np.int16]],
    channels: Sequence[int],
    mains_hz: int,
    window_frames: int = LONG_WINDOW_FRAMES,
    blanking: Blanking = Blanking.OFF,
) -> Matrix:
    """The method's feature in µV, frames by channels; NaN where there is none."""
    features = Features(channels, mains_hz, window_frames)
    unknown = np.full(len(channels), np.nan)
    powers = (features.emg_power_uv2 if features.step(counts, blanking) else unknown for counts in frames)
    return np.sqrt(np.fromiter(powers, np.dtype((float, len(channels)))))
