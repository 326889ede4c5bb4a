"""Finding stimulation artefacts in the raw signal: sudden rises that come at the rate of the pulses."""

import math
from collections import deque
from itertools import pairwise

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, SAMPLE_RATE_HZ

BLOCK_SAMPLES = 6
BLOCK_S = BLOCK_SAMPLES / SAMPLE_RATE_HZ
STANDS_OUT = 3.0  # Against the quietest of the blocks just before. Tails fill the gaps, so it is not more.
BLOCKS_BEFORE = 5
ON_BEAT_WITHIN_S = 0.011
MIN_RUN = 4
_BLOCKS = FRAME_SAMPLES // BLOCK_SAMPLES
# The frame has warmed the matrix product, so these are faster than numpy's own difference and sum.
_DIFFERENCE, _ONES = np.diff(np.eye(FRAME_SAMPLES + 1), axis=0), np.ones(BLOCK_SAMPLES * CHANNELS)


class Spike(Struct, frozen=True):
    signal_s: float  # By the probe's clock.
    arrived_s: float  # By the unit's.
    height: float  # The mean step between samples, in counts.


class SpikeFinder:
    """A run is a string of spikes with no long gap. Muscle makes those too, but not on a beat."""

    def __init__(self) -> None:
        self.peak = 0.0  # The height of the last frame.
        self.run: list[Spike] = []
        self._samples = np.zeros((FRAME_SAMPLES + 1, CHANNELS))
        self._carried, self._newest, self._last = self._samples[0], self._samples[1:], self._samples[-1]
        self.steps = np.zeros((FRAME_SAMPLES, CHANNELS))  # Between the last frame's samples, in counts.
        self._by_block = self.steps.reshape(_BLOCKS, -1)
        self._before: deque[float] = deque(maxlen=BLOCKS_BEFORE)
        self._signal_s = 0.0

    @property
    def since_spike_s(self) -> float:
        return self._signal_s - self.run[-1].signal_s if self.run else math.inf

    def add(self, counts: NDArray[np.int16], arrived_s: float, period_s: float) -> list[Spike]:
        """The artefacts of a run that this frame shows to have ended, if any."""
        self._carried[...], self._newest[...] = self._last, counts
        np.abs(_DIFFERENCE.dot(self._samples, self.steps), self.steps)
        heights = [total / len(_ONES) for total in self._by_block.dot(_ONES).tolist()]
        self.peak = max(heights)
        for later_blocks, height in zip(range(_BLOCKS - 1, -1, -1), heights, strict=True):
            self._signal_s += BLOCK_S
            self._weigh(Spike(self._signal_s, arrived_s - later_blocks * BLOCK_S, height), period_s)
            self._before.append(height)
        if self.run and self._signal_s - self.run[-1].signal_s > 2 * period_s + ON_BEAT_WITHIN_S:
            ended, self.run = on_beat(self.run, period_s), []
            # A run counts only if the signal falls after it: muscle on the beat by chance goes on.
            return ended if ended and usual_height(ended) > STANDS_OUT * self.peak else []
        return []

    def _weigh(self, block: Spike, period_s: float) -> None:
        last = self.run[-1] if self.run else Spike(-math.inf, 0.0, 0.0)
        if block.signal_s - last.signal_s < max(period_s - ON_BEAT_WITHIN_S, 0.7 * period_s):
            if block.height > STANDS_OUT * last.height:  # What was taken for a spike was only muscle.
                self.run[-1] = block
            elif block.height > last.height:
                self.run[-1] = replace(last, height=block.height)
        elif block.height > STANDS_OUT * max(min(self._before, default=math.inf), last.height / 20):
            self.run.append(block)


def on_beat(run: list[Spike], period_s: float) -> list[Spike]:
    """The spikes of a run that are artefacts; none unless nearly all of its tall ones keep the beat."""
    if len(run) < MIN_RUN:
        return []
    usual = usual_height(run)
    tall = [spike for spike in run if spike.height > usual / STANDS_OUT]
    gaps_s = [later.signal_s - earlier.signal_s for earlier, later in pairwise(tall)]
    kept = sum(abs(gap_s - period_s) < ON_BEAT_WITHIN_S for gap_s in gaps_s)
    return tall if len(tall) >= MIN_RUN and kept >= 0.85 * len(gaps_s) else []


def usual_height(spikes: list[Spike]) -> float:
    return sorted(spike.height for spike in spikes)[len(spikes) // 2]
