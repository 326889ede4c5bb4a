"""A simple ankle, up and down only. Its numbers are plausible, and were not measured on anyone."""

import math

from footlift.emg.frame import FRAME_S

OWN_RANGE_DEG = 3.0  # What the injured person manages alone.
STIMULATED_RANGE_DEG = 22.0
FULL_RECRUITMENT_MA = 60.0
TWITCH_S = 0.08
FUSING_HZ = 30.0
SETTLING_S = 0.15
TIRES_PER_PULSE = 1 / 5000  # Of what is left, at full recruitment.
RECOVERS_OVER_S = 120.0
_PULLS = {"dorsiflexion": 1, "plantarflexion": -1}


def recruited(current_ma: float, threshold_ma: float) -> float:
    return min(max((current_ma - threshold_ma) / (FULL_RECRUITMENT_MA - threshold_ma), 0), 1)


class Ankle:
    def __init__(self, threshold_ma: float) -> None:
        self._threshold_ma = threshold_ma
        self.angle_deg = 0.0  # Up is positive.
        self.freshness = dict.fromkeys(_PULLS, 1.0)  # Of each muscle.
        self._twitches = 0.0

    def stimulate(self, movement: str, current_ma: float) -> None:
        if movement in _PULLS:
            share = recruited(current_ma, self._threshold_ma)
            self._twitches += _PULLS[movement] * share * self.freshness[movement] / (TWITCH_S * FUSING_HZ)
            self.freshness[movement] *= 1 - share * TIRES_PER_PULSE

    def step(self, own_effort: float) -> None:
        """One frame. `own_effort` runs from -1, down, to 1, up."""
        self._twitches *= math.exp(-FRAME_S / TWITCH_S)
        balance_deg = OWN_RANGE_DEG * own_effort + STIMULATED_RANGE_DEG * min(max(self._twitches, -1), 1)
        self.angle_deg += (balance_deg - self.angle_deg) * FRAME_S / SETTLING_S
        for movement, freshness in self.freshness.items():
            self.freshness[movement] += (1 - freshness) * FRAME_S / RECOVERS_OVER_S
