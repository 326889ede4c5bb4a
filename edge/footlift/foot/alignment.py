"""How the sensor sits on the foot, learnt from one gesture, and the angles that follow from that.

Only gravity is used. A steel bed spoils the heading, and Euler angles fail at some mountings.
"""

import math
from collections import deque
from enum import StrEnum
from typing import NamedTuple

from footlift.foot.gravity import apart_deg, cross, dot, summed, unit
from footlift.foot.tilt import Tilt, Vector

SILENT_AFTER_S = 0.25
STILL_WITHIN_DEG = 1.5
RESTS_FOR_S = 1.5  # These two are a little under what the person is asked for.
LIFTS_BY_DEG = 9.0
SETTLES_FOR_S = 0.4
BACK_WITHIN_DEG = 3.0  # Or a quarter of the lift.


class Alignment(NamedTuple):
    rest: Vector  # Both are in the sensor's axes. This one is up, as the foot rests.
    left: Vector  # The ankle's axis.

    def angles_deg(self, up: Vector) -> tuple[float, float]:
        """From rest: how far the toes are up, and how far the foot's left edge is."""
        toes = math.atan2(dot(cross(self.rest, up), self.left), dot(self.rest, up))
        return math.degrees(toes), math.degrees(math.asin(max(min(dot(up, self.left), 1), -1)))


class Step(StrEnum):
    REST = "rest"
    LIFT = "lift"
    LET_DOWN = "let down"


class Stillness:
    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._tilts: deque[Tilt] = deque()

    def add(self, tilt: Tilt) -> Vector | None:
        """Where up has been for the whole span, if the foot has kept still."""
        tilts = self._tilts
        if tilts and tilt.at_s - tilts[-1].at_s > 2 * SILENT_AFTER_S:  # Packets may come in bunches.
            tilts.clear()
        tilts.append(tilt)
        while len(tilts) > 1 and tilt.at_s - tilts[1].at_s >= self._span_s:
            tilts.popleft()
        if tilt.at_s - tilts[0].at_s < self._span_s:
            return None
        mean = unit(summed([each.up for each in tilts]))
        return mean if all(apart_deg(mean, each.up) < STILL_WITHIN_DEG for each in tilts) else None


class Gesture:
    """Rest, lift, let down. Whichever way the foot first moves is taken for up."""

    def __init__(self) -> None:
        self.step = Step.REST
        self._resting, self._settled = Stillness(RESTS_FOR_S), Stillness(SETTLES_FOR_S)
        self._rest: Vector | None = None
        self._turns: list[Vector] = []  # From rest to each tilt of the lift.
        self._lift_deg = 0.0

    def add(self, tilt: Tilt) -> Alignment | None:
        resting, settled = self._resting.add(tilt), self._settled.add(tilt)
        if self._rest is None:
            self._rest, self.step = resting, Step.LIFT if resting else Step.REST
            return None
        away_deg = apart_deg(self._rest, tilt.up)
        self._lift_deg = max(self._lift_deg, away_deg)
        if away_deg >= LIFTS_BY_DEG:
            self._turns.append(cross(self._rest, tilt.up))
            self.step = Step.LET_DOWN
        back = settled and apart_deg(self._rest, settled) < max(BACK_WITHIN_DEG, self._lift_deg / 4)
        if not (self._turns and back):
            return None
        total = summed(self._turns)
        if math.hypot(*total) < 0.8 * sum(math.hypot(*each) for each in self._turns):
            self._turns, self._lift_deg, self.step = [], 0.0, Step.LIFT  # It went more ways than one.
            return None
        return Alignment(self._rest, unit(total))
