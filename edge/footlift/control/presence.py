"""Which of the other processes are there. Whoever can stop the unit must be."""

import math

from footlift.faults import Fault
from footlift.protocol.messages import Origin

MAX_SCREEN_SILENCE_S = 0.45  # With the loop's 10 ms tick, inside the rule's 500 ms.


class Presence:
    def __init__(self, has_screen: bool) -> None:
        self.pids: dict[str, int] = {}
        self._has_screen = self._screen_needed = has_screen
        self._web_needed = False
        self._screen_heard_s = -math.inf

    def heard(self, origin: Origin, pid: int, now_s: float) -> None:
        self.pids[origin] = pid
        if origin is Origin.SCREEN:
            self._screen_heard_s = now_s

    def left(self, origin: Origin) -> None:
        self.pids.pop(origin, None)
        if origin is Origin.SCREEN:
            self._screen_heard_s = -math.inf

    def screen_is_alive(self, now_s: float) -> bool:
        return now_s - self._screen_heard_s < MAX_SCREEN_SILENCE_S

    def bind(self, now_s: float) -> None:
        """Whatever is there when stimulation becomes possible must stay, even on a headless unit."""
        self._screen_needed = self._has_screen or self.screen_is_alive(now_s)
        self._web_needed = Origin.WEB in self.pids

    def lost(self, now_s: float) -> Fault | None:
        if self._screen_needed and not self.screen_is_alive(now_s):
            return Fault.SCREEN_LOST
        # A busy page may be silent for seconds. One that hangs is ended by its watchdog.
        return Fault.WEB_LOST if self._web_needed and Origin.WEB not in self.pids else None
