"""A simple ankle. Its numbers are plausible, and were not measured on anyone."""

import math

from footlift.emg.frame import FRAME_S
from footlift.movements import END_POINTS, MOVEMENTS

DROOP_DEG = 15.0  # Below neutral, at rest.
OWN_RANGE_DEG = 3.0  # What the injured person manages alone.
STIMULATED_RANGE_DEG = 22.0
SIDEWAYS_SHARE = 0.6  # Of those ranges.
FULL_RECRUITMENT_MA = 60.0
TWITCH_S = 0.08
FUSING_HZ = 30.0
SETTLING_S = 0.15
TIRES_PER_PULSE = 1 / 5000  # Of what is left, at full recruitment.
RECOVERS_OVER_S = 120.0


def recruited(current_ma: float, threshold_ma: float) -> float:
    return min(max((current_ma - threshold_ma) / (FULL_RECRUITMENT_MA - threshold_ma), 0), 1)


class Ankle:
    def __init__(self, threshold_ma: float) -> None:
        self._threshold_ma = threshold_ma
        self.angle_deg = self.inversion_deg = 0.0  # From rest. Up and in are positive.
        self.own_range_deg = OWN_RANGE_DEG
        self.hand_deg: float | None = None  # Where a therapist's hand is holding it, up or down.
        self.freshness = dict.fromkeys(MOVEMENTS, 1.0)  # Of each muscle.
        self._twitches = dict.fromkeys(MOVEMENTS, 0.0)

    def stimulate(self, movement: str, current_ma: float) -> None:
        share = recruited(current_ma, self._threshold_ma)
        self._twitches[movement] += share * self.freshness[movement] / (TWITCH_S * FUSING_HZ)
        self.freshness[movement] *= 1 - share * TIRES_PER_PULSE

    def step(self, own_up: float, own_in: float = 0.0) -> None:
        """One frame. Their own efforts run from -1 to 1."""
        pull_in = pull_up = 0.0
        for movement, (x, y) in ((name, END_POINTS[name]) for name in MOVEMENTS):
            twitches = self._twitches[movement] = self._twitches[movement] * math.exp(-FRAME_S / TWITCH_S)
            pull_in, pull_up = pull_in + x * twitches, pull_up + y * twitches
            self.freshness[movement] += (1 - self.freshness[movement]) * FRAME_S / RECOVERS_OVER_S
        up_deg = self._balance_deg(own_up, pull_up) if self.hand_deg is None else self.hand_deg
        in_deg = SIDEWAYS_SHARE * self._balance_deg(own_in, pull_in)
        self.angle_deg += (up_deg - self.angle_deg) * FRAME_S / SETTLING_S
        self.inversion_deg += (in_deg - self.inversion_deg) * FRAME_S / SETTLING_S

    def _balance_deg(self, own: float, pull: float) -> float:
        return self.own_range_deg * own + STIMULATED_RANGE_DEG * min(max(pull, -1), 1)
