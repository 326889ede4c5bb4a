"""Noticing that the bracelet has turned, from the electrodes on which the unit's own pulses show.

The signal is not judged during a burst, and a short jolt at rest looks like a tug on the cable.
But the stimulation electrodes keep their place on the leg, so their artefacts move round a turned bracelet.
A channel's first pulses are compared with where the fit check found its muscle, and later ones with them.
"""

import math
from collections import defaultdict, deque

import numpy as np

from footlift.control.visit.visit import Visit
from footlift.emg.artefacts import MIN_RUN, ON_BEAT_WITHIN_S
from footlift.emg.filters import STEP, Matrix
from footlift.emg.frame import CHANNELS, FRAME_SAMPLES, UV_PER_COUNT
from footlift.emg.layout import Layout
from footlift.emg.patterns import SAME, has_moved, is_flat, likeness, misses_muscle
from footlift.loop.echo import Echo

ABOVE_ANY_MUSCLE_UV = 150.0  # As a step between samples. It would take about 300 µV RMS.
_MEAN_UV = np.full(FRAME_SAMPLES, UV_PER_COUNT / FRAME_SAMPLES)


class _Lead:
    """Where one channel's pulses have shown, on one placing."""

    def __init__(self) -> None:
        self.recent: deque[Matrix] = deque(maxlen=MIN_RUN)
        self.first: Matrix | None = None  # A slow creep adds up against it.
        self.is_compared = False  # With their muscle.

    def is_steady(self) -> bool:
        *earlier, newest = self.recent
        return len(self.recent) == MIN_RUN and all(likeness(each, newest) > SAME for each in earlier)

    def learn(self, is_compared: bool) -> None:
        self.first, self.is_compared = self.recent[-1], is_compared


class TurnWatch:
    def __init__(self, visit: Visit, echo: Echo) -> None:
        self.turned = False  # As of the last frame.
        self._visit, self._echo = visit, echo
        self._placing: tuple[object, ...] = ()
        self._leads: dict[int, _Lead] = defaultdict(_Lead)  # By channel.
        # By selection, channel and layout: where pulses last missed their muscle, and last showed in comfort.
        self._refused: dict[tuple[int, int, Layout], Matrix] = {}
        self._felt: dict[tuple[int, int, Layout], Matrix] = {}
        self._channel, self._movement, self._in_comfort = 0, "", False  # Of the last pulse.
        # Of the newest spike: its number in its run, and each electrode's highest frame since.
        self._spike, self._is_on_beat, self._highest_uv = 0, True, np.zeros(CHANNELS)

    def forget_leads(self) -> None:
        self._leads.clear()

    def pulsed(self, channel: int, movement: str, in_comfort: bool) -> None:
        self._channel, self._movement, self._in_comfort = channel, movement, in_comfort

    def step(self, layout: Layout) -> None:
        """For each frame, once the echo has listened to it."""
        finder, period_s, self.turned = self._echo.finder, self._echo.pulsing_period_s, False
        run = finder.run if period_s else []
        if len(run) != self._spike:
            self.turned = bool(self._spike) and self._judge(self._highest_uv[: len(layout.labels)], layout)
            self._spike, self._highest_uv = len(run), np.zeros(CHANNELS)
        if run and period_s:
            np.maximum(self._highest_uv, _MEAN_UV.dot(finder.steps), out=self._highest_uv)
            since_last_s = run[-1].signal_s - run[-2].signal_s if len(run) > 1 else period_s
            self._is_on_beat = abs(since_last_s - period_s) < ON_BEAT_WITHIN_S

    def _judge(self, pattern: Matrix, layout: Layout) -> bool:
        if self._placing != (placing := (self._visit.model_and_placing, layout)):
            self._placing = placing
            self.forget_leads()
        lead = self._leads[self._channel]
        if not self._is_on_beat:  # It is a knock, or follows one.
            lead.recent.clear()
        if not self._is_above_muscle(pattern) or is_flat(pattern):
            return False  # Of a train that clips everywhere, only the soft start tells.
        lead.recent.append(pattern)
        key = self._visit.selection, self._channel, layout
        if self._in_comfort:  # The stimulation electrodes may be moved about.
            if lead.is_steady():
                self._felt[key] = pattern
                lead.learn(is_compared=False)
            return False
        moved = lead.first is not None and has_moved(lead.first, pattern)
        if (lead.is_compared and not moved) or not lead.is_steady():
            return False
        if not moved:
            lead.learn(is_compared=True)
        return moved or self._misses_muscle(pattern, key)

    def _misses_muscle(self, pattern: Matrix, key: tuple[int, int, Layout]) -> bool:
        """A nerve's pulses may rightly do so. A refused place counts once a maximum is measured there."""
        visit = self._visit
        if not misses_muscle(pattern, self._movement, visit.muscles_uv, key[2].ring):
            return False
        is_known = all(
            key in seen and likeness(seen[key], pattern) > SAME for seen in (self._refused, self._felt)
        )
        self._refused[key] = pattern
        return not is_known or f"{self._movement}.max_ma" in visit.unmeasured()

    def _is_above_muscle(self, pattern: Matrix) -> bool:
        """On a quarter of the electrodes, above what this person's calibration reached on any."""
        model = self._visit.model
        muscle_uv = max(model.info.calibrated.frame_peaks_uv[STEP]) if model else math.inf
        above = np.count_nonzero(pattern > min(muscle_uv, ABOVE_ANY_MUSCLE_UV))
        return bool(4 * above >= np.count_nonzero(pattern))
