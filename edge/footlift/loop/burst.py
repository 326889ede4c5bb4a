"""The burst state machine, stepped once a frame. It has no clock and no I/O.

reading --(cursor past the threshold)--> stimulating --(burst time, or permission gone)--> waiting
   ^                                                                                         |
   +-----------------------------------------(wait time)-------------------------------------+
"""

import math
from collections.abc import Container
from dataclasses import dataclass
from enum import IntEnum

from footlift.emg.frame import frames_in
from footlift.movements import REST, pointed_at
from footlift.settings.patient import Settings


class State(IntEnum):
    READING = 0
    STIMULATING = 1
    WAITING = 2
    LISTENING = 3  # In a gap of a hold, which `hold.py` runs.


@dataclass(frozen=True)
class Burst:
    """A burst is fixed when it starts, so a changed setting takes effect from the next one."""

    movement: str
    current_ma: float
    settings: Settings
    follows_on: bool = False  # From the last train of a hold, with no break in between.
    fall_ma: float = 0.0  # With each pulse of a ramp.


def current_ma(settings: Settings, movement: str, level: float) -> float:
    """A burst's current: from the motor threshold to what the intensity allows, in whole tenths."""
    highest_ma = settings.intensity * settings.of(movement).max_ma
    lowest_ma = min(settings.of(movement).min_ma, highest_ma)
    return math.floor(round((lowest_ma + min(level, 1) * (highest_ma - lowest_ma)) * 10, 6)) / 10


class BurstMachine:
    def __init__(self) -> None:
        self.state = State.READING
        self.burst: Burst | None = None
        self._frames_left = 0
        self._frames_read = math.inf  # Since the last return to reading.
        self._last_decoded: dict[str, int] = {}
        self._frame = 0

    def smoothing(self, factor: float, speed: int) -> float:
        """The factor for the next frame. After a pause it starts lower, so that the cursor catches up."""
        if self._frames_read < speed:
            factor *= math.pow(1 - 0.1 * (speed - 1), 1 - self._frames_read / speed)
        return max(factor, 1)

    def step(
        self, cursor: tuple[float, float], decoded: str | None, permitted: Container[str], settings: Settings
    ) -> None:
        self._frame += 1
        self._frames_left -= 1
        if self.burst:
            if self._frames_left == 0 or self.burst.movement not in permitted:
                self._enter(State.WAITING, self.burst.settings.wait_s)
                self.burst = None
        elif self.state is State.WAITING:
            if self._frames_left == 0:
                self.state, self._frames_read = State.READING, 0
        elif decoded:  # After a short wait the first frames are still blanked, and are not counted.
            self._last_decoded[decoded] = self._frame
            self.burst = self._due(cursor, permitted, settings)
            self._frames_read += 1
            if self.burst:
                self._enter(State.STIMULATING, settings.burst_s)

    def _due(
        self, cursor: tuple[float, float], permitted: Container[str], settings: Settings
    ) -> Burst | None:
        movement, level = pointed_at(*cursor)
        speed = settings.controller_speed
        if movement == REST or self._frames_read < speed:
            return None
        if not (own := settings.of(movement)).max_ma or level <= own.threshold:
            return None
        # The movement must be decoded anew: the cursor alone would outlast a person's relaxing.
        if self._frame - self._last_decoded.get(movement, -math.inf) >= speed:
            return None
        current = current_ma(settings, movement, level)
        # Permission is asked last, since the evidence for it runs the model again.
        return Burst(movement, current, settings) if current and movement in permitted else None

    def _enter(self, state: State, duration_s: float) -> None:
        self.state, self._frames_left = state, frames_in(duration_s)
