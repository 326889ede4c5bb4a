"""The bird's motion, which stays smooth while the cursor stands still or jumps."""

import math
from collections import deque

from footlift.movements import END_POINTS, REST, pointed_at
from footlift.protocol.events import Lane, ProgrammeStatus, Status
from footlift.settings.patient import Settings

SPRING_PER_S = 11.0
GLOWS_OVER_S = 0.35  # Slowly, so that wavering at a target's edge cannot flash.
CATCHES_UP_OVER_S = 0.3
LONGEST_STEP_S = 0.05
LIGHT_EVERY_S = 0.5
TRAIL_S = 4.0
TRAIL_STEP_S = 0.06


def side(settings: Settings, movement: str) -> int:
    """1 for a movement that soars, and -1 for one that dives."""
    return 1 if settings.of(movement).direction in ("up", "right") else -1


def lights_s(lane: Lane) -> list[float]:
    """Counted from the end, which a pause does not move."""
    count = math.floor((lane.stop_s - lane.start_s) / LIGHT_EVERY_S - 0.5)
    return [round(lane.stop_s - (place + 0.7) * LIGHT_EVERY_S, 2) for place in range(count)]


class Flight:
    def __init__(self) -> None:
        self.clock_s = 0.0  # The programme's, without the jitter of its messages.
        self.height = self.climb_per_s = self.glow = 0.0
        self.trail: deque[tuple[float, float]] = deque(maxlen=round(TRAIL_S / TRAIL_STEP_S))
        self.caught_s: deque[float] = deque(maxlen=16)
        self.relaxed_s = -math.inf
        self._relaxed = 0
        self._now_s: float | None = None

    def follow(self, status: Status, programme: ProgrammeStatus, settings: Settings, now_s: float) -> None:
        if self._now_s is None:
            self._now_s, self.clock_s, self._relaxed = now_s, programme.clock_s, programme.relaxed
        step_s, self._now_s, before_s = min(now_s - self._now_s, LONGEST_STEP_S), now_s, self.clock_s
        lag_s = programme.clock_s - self.clock_s
        self.clock_s += max(step_s * (not programme.paused) + lag_s * step_s / CATCHES_UP_OVER_S, 0)
        self._spring(self._wanted(status, settings), step_s)
        self.glow += (programme.on_target - self.glow) * step_s / GLOWS_OVER_S
        if not self.trail or self.clock_s - self.trail[-1][0] >= TRAIL_STEP_S:
            self.trail.append((self.clock_s, self.height))
        for lane in programme.lanes:
            if programme.on_target and lane.start_s <= self.clock_s <= lane.stop_s:
                self.caught_s.extend(at_s for at_s in lights_s(lane) if before_s < at_s <= self.clock_s)
        if programme.relaxed > self._relaxed:
            self._relaxed, self.relaxed_s = programme.relaxed, self.clock_s

    def _wanted(self, status: Status, settings: Settings) -> float:
        """In work only the cued movement's axis steers. At rest any effort lifts the bird off the water."""
        x, y = status.cursor
        if status.task and status.task.movement != REST:
            along_x, along_y = END_POINTS[status.task.movement]
            return (x * along_x + y * along_y) * side(settings, status.task.movement)
        movement, level = pointed_at(x, y)
        return level * side(settings, movement) if level else 0.0

    def _spring(self, wanted: float, step_s: float) -> None:
        """Critically damped, and solved exactly, so that a slow frame cannot make it swing."""
        off = self.height - wanted
        push, decay = self.climb_per_s + SPRING_PER_S * off, math.exp(-SPRING_PER_S * step_s)
        self.height = wanted + (off + push * step_s) * decay
        self.climb_per_s = (self.climb_per_s - SPRING_PER_S * push * step_s) * decay
