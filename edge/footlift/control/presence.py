"""Which of the other processes are there. Whoever can stop the unit must be."""

import math

from footlift.faults import Fault
from footlift.protocol.messages import Origin

# With the loop's 10 ms tick, the screen's is inside the rule's 500 ms. A busy page is silent for seconds.
MAX_SILENCE_S = {Origin.SCREEN: 0.45, Origin.WEB: 30.0}
_LOST = {Origin.SCREEN: Fault.SCREEN_LOST, Origin.WEB: Fault.WEB_LOST}


class Presence:
    def __init__(self, has_screen: bool) -> None:
        self.pids: dict[str, int] = {}
        self._always = [Origin.SCREEN] if has_screen else []
        self._needed = self._always
        self._heard_s: dict[Origin, float] = {}

    def heard(self, origin: Origin, pid: int, now_s: float) -> None:
        self.pids[origin] = pid
        self._heard_s[origin] = now_s

    def left(self, origin: Origin) -> None:
        self.pids.pop(origin, None)
        self._heard_s.pop(origin, None)

    def is_alive(self, origin: Origin, now_s: float) -> bool:
        return now_s - self._heard_s.get(origin, -math.inf) < MAX_SILENCE_S[origin]

    def bind(self, now_s: float) -> None:
        """Whatever is there when stimulation becomes possible must stay, even on a headless unit."""
        self._needed = [each for each in _LOST if each in self._always or self.is_alive(each, now_s)]

    def lost(self, now_s: float) -> Fault | None:
        for each in self._needed:
            if not self.is_alive(each, now_s):
                return _LOST[each]
        return None
