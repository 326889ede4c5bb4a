"""Noticing that the bracelet has turned, from the electrodes on which the unit's own pulses show.

The signal is not judged during a burst, and a short jolt at rest looks like a tug on the cable.
But the stimulation electrodes keep their place on the leg, so their artefacts move round a turned bracelet.
A channel's first pulses are compared with the effort that asked for them, and its later ones with the first.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from footlift.control.visit.visit import Visit
from footlift.emg.artefacts import MIN_RUN, on_beat
from footlift.emg.filters import STEP, Matrix
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT, frames_in
from footlift.emg.layout import Layout
from footlift.emg.patterns import SAME, has_moved, lie_together, likeness
from footlift.loop.echo import Echo

ABOVE_ANY_MUSCLE_UV = 150.0  # As a step between samples. It would take about 300 µV RMS.
EFFORT_FRAMES = frames_in(0.2)
_MEAN = np.ones(FRAME_SAMPLES) / FRAME_SAMPLES


class TurnWatch:
    def __init__(self, visit: Visit, echo: Echo) -> None:
        self.turned = False  # As of the last frame.
        self._visit, self._echo = visit, echo
        self._placing: tuple[object, ...] = ()  # What the next two hold for.
        self._first: dict[int, Matrix] = {}  # By channel. A slow creep adds up against it.
        self._compared: set[int] = set()  # The channels whose pulses have been compared with an effort.
        # The last such pulses, if they lay off the effort. By the visit's selection, channel and layout.
        self._off_effort: dict[tuple[int, int, Layout], Matrix] = {}
        self._channel, self._in_comfort = 0, False
        self._effort = deque([np.zeros((FRAME_SAMPLES, CHANNELS), np.int16)], EFFORT_FRAMES)
        # Each pattern has every electrode's highest frame, from one spike to the next.
        self._recent: deque[Matrix] = deque(maxlen=MIN_RUN)
        self._highest, self._spikes = np.zeros(CHANNELS), 0

    def forget_leads(self) -> None:
        self._first, self._compared = {}, set()

    def pulsed(self, channel: int, in_comfort: bool) -> None:
        self._channel, self._in_comfort = channel, in_comfort
        if in_comfort:  # The stimulation electrodes may be moved about.
            self._first.pop(channel, None)
            self._compared.discard(channel)

    def step(self, counts: NDArray[np.int16], layout: Layout) -> None:
        """For each frame, once the echo has listened to it."""
        finder, period_s, self.turned = self._echo.finder, self._echo.pulsing_period_s, False
        if period_s is None:
            self._effort.append(counts)
            self._recent.clear()  # The next pulses may be another channel's.
            return
        if len(finder.run) != self._spikes:
            if self._placing != (placing := (self._visit.model_and_placing, layout)):
                self._placing = placing
                self._recent.clear()
                self.forget_leads()
            self._recent.append(self._highest[: len(layout.labels)])
            self._highest, self._spikes = np.zeros(CHANNELS), len(finder.run)
            self.turned = len(self._recent) == MIN_RUN and self._has_turned(period_s, layout)
        np.maximum(self._highest, _MEAN.dot(finder.steps), out=self._highest)

    def _has_turned(self, period_s: float, layout: Layout) -> bool:
        channel, newest = self._channel, self._recent[-1]
        if channel in self._first and has_moved(self._first[channel], newest):
            return self._are_pulses(period_s)
        # Whoever arms without a fit check has vouched for the placing and the leads.
        to_compare = bool(self._visit.passed) and not (self._in_comfort or channel in self._compared)
        if (channel in self._first and not to_compare) or not self._are_pulses(period_s):
            return False
        self._first.setdefault(channel, newest)
        return to_compare and self._misses_effort(newest, layout)

    def _are_pulses(self, period_s: float) -> bool:
        """A knock keeps neither the beat nor one place, and this person's muscle is not as strong."""
        *earlier, newest = self._recent
        model = self._visit.model
        muscle_uv = max(model.info.calibrated.frame_peaks_uv[STEP]) if model else math.inf
        least = min(muscle_uv, ABOVE_ANY_MUSCLE_UV) / UV_PER_COUNT
        are_strong = all(4 * np.count_nonzero(each > least) >= np.count_nonzero(each) for each in earlier)
        are_steady = are_strong and all(likeness(each, newest) > SAME for each in earlier)
        return are_steady and bool(on_beat(self._echo.finder.run[-MIN_RUN:], period_s))

    def _misses_effort(self, pattern: Matrix, layout: Layout) -> bool:
        """A nerve's pulses may rightly do so. So a place that is the same after a new check is accepted."""
        steps = np.abs(np.diff(np.concatenate([*self._effort], dtype=float), axis=0))
        together = lie_together(steps.mean(axis=0)[: len(pattern)], pattern, layout.ring)
        if together is None:
            return False  # The next effort may be a clearer one.
        self._compared.add(self._channel)
        before = self._off_effort.pop(lead := (self._visit.selection, self._channel, layout), None)
        if together:
            return False
        self._off_effort[lead] = pattern
        return before is None or not likeness(before, pattern) > SAME
