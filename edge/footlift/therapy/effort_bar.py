"""The live effort during a calibration. There is no model yet, so the person is their own scale."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from footlift.emg.features import LONG_WINDOW_FRAMES, Features
from footlift.emg.frame import CHANNELS
from footlift.movements import REST
from footlift.therapy.cues import Moment

REST_WAVERS = 1.3  # In power.
QUIETEST_UV2 = 0.05  # So that a flat electrode counts for nothing.
LEAST_FULL = 0.5  # Or a person who does nothing would fill the bar.
SMOOTHING_FRAMES = 15


class EffortBar:
    def __init__(self, mains_hz: int) -> None:
        self.level = 0.0  # Of the cued movement's full effort.
        self._features = Features(range(1, CHANNELS + 1), mains_hz, LONG_WINDOW_FRAMES)
        self._resting: list[NDArray[np.float64]] = []
        self._rest_uv2: NDArray[np.float64] | None = None
        self._strength = 0.0
        self._full: dict[str, tuple[float, float]] = defaultdict(lambda: (0.0, 0.0))

    def step(self, counts: NDArray[np.int16], moment: Moment) -> None:
        if not self._features.step(counts):
            return
        power_uv2, movement = self._features.emg_power_uv2, moment.movement
        if self._rest_uv2 is None:  # A calibration begins with rest.
            self._resting.append(power_uv2.copy())
            if movement == REST:
                return
            self._rest_uv2 = np.median(self._resting[::10], axis=0).clip(QUIETEST_UV2)
        strength = float(np.sqrt((power_uv2 / self._rest_uv2 - REST_WAVERS).clip(0)).mean())
        self._strength += (strength - self._strength) / SMOOTHING_FRAMES
        # The usual strength of the full effort, weighted by itself so that the reaction time hardly counts.
        squares, total = self._full[movement]
        if moment.level == 1:
            squares, total = self._full[movement] = squares + strength**2, total + strength
        full = max(squares / total if total else 0.0, LEAST_FULL)
        self.level = 0.0 if movement == REST else self._strength / full
