"""Noticing that the bracelet has turned, from the electrodes on which the unit's own pulses show.

The signal is not judged during a burst, and a short jolt at rest looks like a tug on the cable.
But the stimulation electrodes keep their place on the leg, so their artefacts move round a turned bracelet.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from footlift.decoding.electrodes import most_lost
from footlift.emg.artefacts import MIN_RUN, Spike, on_beat
from footlift.emg.filters import Matrix
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT, frames_in
from footlift.emg.layout import FEWEST_IN_RING
from footlift.emg.ring import PER_RING

LEAST_STEP_UV = 150.0  # On a quarter of the electrodes. Muscle would need about 300 µV RMS for it.
LEAST_SPREAD = 0.1  # Of the levels' logarithms. A pattern that is flatter lies nowhere.
# Of `likeness`. Real artefacts of one place reach 0.99 as a rule, and 0.55 at the least.
SAME, TURNED, ELSEWHERE, OPPOSITE = 0.9, 0.85, 0.3, -0.1
EFFORT_FRAMES = frames_in(0.1)
_MEAN = np.ones(FRAME_SAMPLES) / FRAME_SAMPLES


def likeness(one: Matrix, other: Matrix) -> float:
    """Of two patterns, each a mean step between samples by electrode. It is NaN if either says nothing.

    It is their logarithms' correlation, without as many of the worst fitting electrodes as may be lost.
    """
    logs = np.array([one, other])
    logs = np.log(logs[:, logs.all(axis=0)])
    if (count := logs.shape[1]) < FEWEST_IN_RING:
        return np.nan
    misfits = logs[0] - logs[1]
    logs = logs[:, np.abs(misfits - np.sort(misfits)[count // 2]).argsort()[: count - most_lost(count)]]
    logs -= logs.mean(axis=1, keepdims=True)
    (first, both), (_, second) = (logs.dot(logs.T) / logs.shape[1]).tolist()
    return float(both / (first * second) ** 0.5) if min(first, second) > LEAST_SPREAD**2 else np.nan


def has_moved(first: Matrix, now: Matrix) -> bool:
    """A small change counts only if it is a turn of the rings. A large one does whatever their order."""
    alike, rings = likeness(first, now), first.reshape(-1, PER_RING)
    turns = (np.roll(rings, places, axis=1).ravel() for places in range(1, PER_RING))
    return alike < ELSEWHERE or (alike < TURNED and any(likeness(each, now) > SAME for each in turns))


def is_artefact(pattern: Matrix) -> bool:
    return bool(4 * np.count_nonzero(pattern * UV_PER_COUNT > LEAST_STEP_UV) >= np.count_nonzero(pattern))


class TurnWatch:
    def __init__(self) -> None:
        self._first: dict[int, Matrix] = {}  # By channel. A slow creep adds up against it.
        self._jolted = False
        self._opposite: dict[int, Matrix] = {}  # The last that showed opposite its effort, on any placing.
        self._channel: int | None = None
        self._effort = deque([np.zeros((FRAME_SAMPLES, CHANNELS), np.int16)], EFFORT_FRAMES)
        # Each pattern has every electrode's highest frame, from one spike to the next.
        self._recent: deque[Matrix] = deque(maxlen=MIN_RUN)
        self._highest, self._spikes = np.zeros(CHANNELS), 0

    def forget_placing(self) -> None:
        self._first, self._jolted = {}, False

    def forget_leads(self) -> None:
        self._first = {}

    def pulsed(self, channel: int, in_comfort: bool) -> None:
        """Comfort moves the stimulation electrodes about, and has no effort to judge a jolt by."""
        self._channel = None if in_comfort and self._jolted else channel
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
            self._recent.append(self._highest)
            self._highest = np.zeros(CHANNELS)
        np.maximum(self._highest, _MEAN.dot(steps), out=self._highest)
        if not (is_next and self._channel and len(self._recent) == MIN_RUN):
            return False
        return self._judge(run[-MIN_RUN:], self._channel, period_s)

    def _judge(self, spikes: list[Spike], channel: int, period_s: float) -> bool:
        *earlier, newest = self._recent
        first = self._first.get(channel)
        if first is not None and not has_moved(first, newest):
            return False
        # A knock keeps neither the beat nor one place.
        is_steady = all(is_artefact(each) and likeness(each, newest) > SAME for each in earlier)
        if not (is_steady and on_beat(spikes, period_s)):
            return False
        if first is not None:
            return True
        self._first[channel] = newest
        return self._jolted and self._is_opposite_effort(newest, channel)

    def _is_opposite_effort(self, pattern: Matrix, channel: int) -> bool:
        """A nerve's pulses may rightly show there. So it takes a jolt too, and one place counts only once."""
        counts = np.concatenate([*self._effort], dtype=float)
        is_known = channel in self._opposite and likeness(self._opposite[channel], pattern) > SAME
        if is_known or not likeness(np.abs(np.diff(counts, axis=0)).mean(axis=0), pattern) < OPPOSITE:
            return False
        self._opposite[channel] = pattern
        return True
