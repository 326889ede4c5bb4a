"""The wait for evidence before an effort's first burst. Its later bursts need only be no interference."""

from collections.abc import Callable

from msgspec import Struct

from footlift.emg.frame import frames_in

UNDER_WAY_UNTIL_FRAMES = 8  # In a row, decoded as something else.


class Evidence:
    def __init__(self, is_muscle: Callable[[str], bool], interferes: Callable[[bool], bool]) -> None:
        """`interferes` is told whether to look for tones, as well as for loose electrodes."""
        self._is_muscle = is_muscle
        self._interferes = interferes
        self._movement: str | None = None
        self._clear_frames = 0
        self._under_way: str | None = None
        self._other_frames = 0

    def follow(self, decoded: str | None, clear: bool, stimulated: str | None) -> None:
        """`stimulated` is the movement of the burst that was running when this frame came."""
        self._clear_frames = (self._clear_frames if decoded == self._movement else 0) + 1 if clear else 0
        self._movement = decoded
        if stimulated:
            self._under_way, self._other_frames = stimulated, 0
        elif decoded:
            self._other_frames = 0 if decoded == self._under_way else self._other_frames + 1
            if self._other_frames > UNDER_WAY_UNTIL_FRAMES:
                self._under_way = None

    def suffices(self, movement: str, dwell_s: float) -> bool:
        if not dwell_s:  # The study's rule, by which recordings of release 1 must still replay.
            return not self._interferes(False)
        lasted = movement == self._movement and self._clear_frames >= max(frames_in(dwell_s), 1)
        is_meant = movement == self._under_way or (lasted and self._is_muscle(movement))
        return is_meant and not self._interferes(True)


class Proven(Struct):
    """The permitted movements whose evidence suffices. Each is weighed only when it is asked for."""

    permitted: tuple[str, ...]
    evidence: Evidence
    dwell_s: float

    def __contains__(self, movement: object) -> bool:
        return movement in self.permitted and self.evidence.suffices(str(movement), self.dwell_s)
