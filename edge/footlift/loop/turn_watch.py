"""Noticing that the bracelet has turned, from the electrodes on which the unit's own pulses show.

The signal is not judged during a burst, and a short jolt at rest looks like a tug on the cable.
But the stimulation electrodes keep their place on the leg, so their artefacts move round a turned bracelet.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from footlift.emg.artefacts import MIN_RUN, Spike, on_beat
from footlift.emg.filters import Matrix
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT, frames_in
from footlift.emg.layout import FEWEST_IN_RING

NEAR_SHARE = 1 / 3  # Of the electrodes. As many as may be lost do not sway the median of so many.
LEAST_STEP_UV = 150.0  # Muscle would need about 300 µV RMS for it.
APART_RATIO = 1.5
EFFORT_FRAMES = frames_in(0.1)
_MEAN = np.ones(FRAME_SAMPLES) / FRAME_SAMPLES


class Pattern:
    """The mean step between samples, on each electrode."""

    def __init__(self, steps_counts: Matrix) -> None:
        steps_uv = self._steps_uv = (UV_PER_COUNT * steps_counts).tolist()
        heard = sorted(filter(steps_uv.__getitem__, range(CHANNELS)), key=steps_uv.__getitem__, reverse=True)
        count = math.ceil(NEAR_SHARE * len(heard))
        self._near = heard[:count]
        near_uv, far_uv = self._median_uv(self._near), self._median_uv(heard[-count:])
        self.is_artefact = len(heard) >= FEWEST_IN_RING and near_uv > LEAST_STEP_UV
        # Real artefacts fall off steeply, so that a small change can halve one. Hence the halfway mark.
        self._away_uv = min(near_uv / APART_RATIO, math.sqrt(near_uv * far_uv))

    def lies_apart_from(self, other: "Pattern") -> bool:
        """Each is weak where the other is strongest. One that is alike on all electrodes lies nowhere."""
        return self._median_uv(other._near) < self._away_uv and other._median_uv(self._near) < other._away_uv

    def _median_uv(self, places: list[int]) -> float:
        levels_uv: list[float] = sorted(map(self._steps_uv.__getitem__, places))
        return levels_uv[len(levels_uv) // 2] if levels_uv else 0.0


class TurnWatch:
    def __init__(self) -> None:
        self._first: dict[int, Pattern] = {}  # By channel. A slow creep adds up against it.
        self._jolted = False
        self._channel: int | None = None
        self._effort = deque([np.zeros((FRAME_SAMPLES, CHANNELS), np.int16)], EFFORT_FRAMES)
        # Each pattern has every electrode's highest frame, from one spike to the next.
        self._recent: deque[Pattern] = deque(maxlen=MIN_RUN)
        self._highest, self._spikes = np.zeros(CHANNELS), 0

    def forget_placing(self) -> None:
        self._first, self._jolted = {}, False

    def pulsed(self, channel: int, in_comfort: bool) -> None:
        """In a comfort calibration no effort is made, and the stimulation electrodes are moved about."""
        self._channel = None if in_comfort else channel
        if in_comfort:
            self._first.pop(channel, None)

    def note_jolt(self) -> None:
        self._jolted = True

    def between_pulses(self, counts: NDArray[np.int16]) -> None:
        self._effort.append(counts)
        self._recent.clear()  # The next pulses may be another channel's.

    def has_turned(self, steps: Matrix, run: list[Spike], period_s: float) -> bool:
        """For each frame that may hold pulses, with what `SpikeFinder` made of it."""
        is_next, self._spikes = len(run) != self._spikes, len(run)
        if is_next:
            self._recent.append(Pattern(self._highest))
            self._highest = np.zeros(CHANNELS)
        np.maximum(self._highest, _MEAN.dot(steps), out=self._highest)
        if not (is_next and self._channel and len(self._recent) == MIN_RUN):
            return False
        return self._judge(run[-MIN_RUN:], self._channel, period_s)

    def _judge(self, spikes: list[Spike], channel: int, period_s: float) -> bool:
        newest, first = self._recent[-1], self._first.get(channel)
        if first and not newest.lies_apart_from(first):
            return False
        # A knock keeps neither the beat nor one place.
        is_steady = all(each.is_artefact and not each.lies_apart_from(newest) for each in self._recent)
        if not (is_steady and on_beat(spikes, period_s)):
            return False
        if first:
            return True
        self._first[channel] = newest
        return self._jolted and newest.lies_apart_from(self._effort_pattern())

    def _effort_pattern(self) -> Pattern:
        """A muscle's pulses show about where its effort did. A nerve's may not, so it takes a jolt too."""
        counts = np.concatenate([*self._effort], dtype=float)
        return Pattern(np.abs(np.diff(counts, axis=0)).mean(axis=0))
