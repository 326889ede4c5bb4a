"""One effort is stimulated only for so long, because a spasm looks like intent."""

from footlift.emg.frame import frames_in
from footlift.loop.core import Outcome
from footlift.movements import REST

OVER_AFTER_FRAMES = frames_in(0.5)
OVER_AFTER_CUT_OFF_FRAMES = frames_in(2.0)


class EffortLimit:
    """An effort is timed from its first burst, whatever movements follow. Only rest ends it."""

    def __init__(self) -> None:
        self.cut_off = False
        self._began_s: float | None = None
        self._rest_frames = 0

    def permit(self, movements: tuple[str, ...], now_s: float, max_effort_s: float) -> tuple[str, ...]:
        if self._began_s is not None and now_s - self._began_s >= max_effort_s:
            self.cut_off = True
        return () if self.cut_off else movements

    def left_s(self, now_s: float, max_effort_s: float) -> float:
        return max_effort_s if self._began_s is None else self._began_s + max_effort_s - now_s

    def follow(self, outcome: Outcome, now_s: float) -> None:
        movement, blocked = outcome.decision.movement, outcome.decision.blocked
        if outcome.burst and self._began_s is None:
            self._began_s = now_s
        if movement == REST and not blocked:
            self._rest_frames += 1
        elif movement:  # A blanked frame says nothing either way.
            self._rest_frames = 0
        if self._rest_frames >= (OVER_AFTER_CUT_OFF_FRAMES if self.cut_off else OVER_AFTER_FRAMES):
            self.cut_off, self._began_s = False, None
