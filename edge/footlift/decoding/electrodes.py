"""Which electrodes have lost contact, judged once a frame. An electrode here is its place in the model.

good --(a bad frame)--> in doubt --(0.4 s of bad frames in all)--> lost
  ^                        |                                        |
  +---(2 s with none)------+<----------(2 s of good rest)-----------+
"""

from collections.abc import Set

import numpy as np

from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.emg.filters import Matrix
from footlift.emg.frame import frames_in

LOST_AFTER_FRAMES = frames_in(0.4)  # One pop has left the longest window by then.
DEAD_COUNTS = 4  # A frame that is flat or on a rail counts as so many, since no muscle gives one.
SHAKEN_COUNTS = 0.25  # One that stands alone in a jolt, since a tug on the cable swings some electrode most.
GOOD_AFTER_FRAMES = frames_in(2.0)
RECOVERS_IN_FRAMES = frames_in(0.5)  # From our own pulses, which may saturate a channel.
SLIP_FRAMES = frames_in(1.0)  # An electrode that is lost so soon after a jolt was lost by it.
ALONE_MARGIN = 2.5  # In amplitude, over the calibration.


def most_lost(channel_count: int) -> int:
    """How many electrodes a model of so many channels can go on without."""
    return 4 if channel_count >= 24 else 1 if channel_count >= 8 else 0


def alone_limits(powers_uv2: Matrix) -> tuple[float, float, float]:
    """By band, how far one channel may stand above the others, but for as many as may be lost.

    A muscle reaches several electrodes, and a bad contact's hum and hiss only its own.
    """
    ranked, most = np.sort(powers_uv2, axis=2), most_lost(powers_uv2.shape[2])
    ratios = np.sqrt(ranked[:, :, -1] / ranked[:, :, -1 - most].clip(1e-6))
    least = 5.0 if most > 1 else 10.0  # Few electrodes lie far apart, so a muscle may show on one alone.
    emg, wide, step = (ALONE_MARGIN * np.percentile(ratios, 98, axis=0)).clip(least, 1e6).tolist()
    return emg, wide, step


class ElectrodeWatch:
    def __init__(self, channel_count: int) -> None:
        self._count = channel_count
        self._frame = 0
        self._pulsed_frame = -RECOVERS_IN_FRAMES
        self._doubted: dict[int, tuple[float, int]] = {}  # The bad frames of each, and which was the last.
        self._good_frames: dict[int, int] = {}  # Of each that is lost.
        self._shaken_frame = -SLIP_FRAMES
        self._slipped: set[int] = set()
        self.lost: tuple[int, ...] = ()

    @property
    def too_many(self) -> bool:
        """Or any was lost as the bracelet slipped, after which the others may lie elsewhere."""
        return len(self.lost) > most_lost(self._count) or not self._slipped.isdisjoint(self.lost)

    def shaken(self) -> None:
        self._shaken_frame = self._frame

    def pulsed(self) -> None:
        self._pulsed_frame = self._frame
        self._doubted.clear()

    def lose(self, places: Set[int]) -> None:
        """They are beyond doubt."""
        if self._are_few(places):
            self._good_frames |= dict.fromkeys(places, 0)
            self.lost = tuple(sorted(self._good_frames))

    def step(self, dead: Set[int], alone: Set[int], resting: bool) -> None:
        """Good frames count only while `resting`, since an effort can hide a floating electrode's noise."""
        frame = self._frame = self._frame + 1
        if not (dead or alone or self.lost):
            return
        bad, good_frames = dead | alone, self._good_frames
        for place in self.lost:
            good_frames[place] = 0 if place in bad else good_frames[place] + resting
            if good_frames[place] >= GOOD_AFTER_FRAMES:
                del good_frames[place]
                self._slipped.discard(place)
        if self._are_few(bad) and frame - self._pulsed_frame > RECOVERS_IN_FRAMES:
            alone_counts = SHAKEN_COUNTS if frame - self._shaken_frame <= LONG_WINDOW_FRAMES else 1
            for place in bad - good_frames.keys():
                count, last = self._doubted.pop(place, (0, frame))
                count *= frame - last < GOOD_AFTER_FRAMES
                count += DEAD_COUNTS if place in dead else alone_counts
                if count < LOST_AFTER_FRAMES:
                    self._doubted[place] = count, frame
                else:
                    good_frames[place] = 0
                    self._slipped |= {place} if frame - self._shaken_frame < SLIP_FRAMES else set()
        self.lost = tuple(sorted(good_frames))

    def _are_few(self, bad: Set[int]) -> bool:
        """A fault of most electrodes is the bracelet's, and is left to the gate."""
        return 2 * len({*bad, *self._good_frames}) <= self._count
