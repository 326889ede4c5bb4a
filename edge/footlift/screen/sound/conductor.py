"""What is to be heard, from one status to the next. There is no clock and no device here."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from footlift.movements import END_POINTS
from footlift.protocol.events import Phase, ProgrammeStatus, Status
from footlift.settings.preferences import Preferences


class Cue(Enum):
    READY = auto()
    WORK = auto()
    RELAX = auto()
    REACHED = auto()
    RELAXED = auto()
    ALARM = auto()
    BLIP = auto()


class Tone(NamedTuple):
    effort: float  # From 0 to 1.
    on_target: bool


class Passage(NamedTuple):
    cues: tuple[Cue, ...] = ()  # Those that begin now.
    tone: Tone | None = None
    gain: float = 0.0


class Conductor:
    def __init__(self) -> None:
        self._known: Status | None = None  # The last, however long ago.
        self._in_contact = False

    def follow(self, status: Status | None, preferences: Preferences) -> Passage:
        cues = tuple(self._cues(status))
        self._known, self._in_contact = status or self._known, status is not None
        if (gain := _gain(preferences)) == 0:
            return Passage()
        return Passage(cues, _tone(status) if status else None, gain)

    def _cues(self, status: Status | None) -> Iterator[Cue]:
        before = self._known
        if self._is_alarming(status):
            yield Cue.ALARM  # Alone, so that nothing cheerful sounds with it.
        elif status:
            if before and _gain(status.preferences) != _gain(before.preferences):
                yield Cue.BLIP
            yield from _programme_cues(_programme(before if self._in_contact else None), _programme(status))

    def _is_alarming(self, status: Status | None) -> bool:
        before = self._known
        if status and status.fault and not (before and before.fault):
            return True
        if not (before and before.armed and self._in_contact):
            return False
        # An older notice may still be standing when a person presses STOP.
        return status is None or (not status.armed and status.notice not in (None, before.notice))


def _gain(preferences: Preferences) -> float:
    """Squared, so that equal steps of the volume sound about equal."""
    return 0.0 if preferences.muted else preferences.volume**2


def _programme(status: Status | None) -> ProgrammeStatus | None:
    return status.task.programme if status and status.task else None


def _programme_cues(before: ProgrammeStatus | None, now: ProgrammeStatus | None) -> Iterator[Cue]:
    if (asked := _asked(now)) != _asked(before):
        yield asked[0]
    if before and now and now.reached > before.reached:
        yield Cue.REACHED
    if before and now and now.relaxed > before.relaxed:
        yield Cue.RELAXED


def _asked(programme: ProgrammeStatus | None) -> tuple[Cue, tuple[int, ...]]:
    """With the repetition, since a skip can lead to the same phase. A pause or the end asks for rest."""
    if programme is None or programme.paused or programme.phase in (Phase.RELAX, Phase.BREAK):
        return Cue.RELAX, ()
    return Cue.WORK if programme.phase is Phase.WORK else Cue.READY, programme.sets + programme.repetitions


def _tone(status: Status) -> Tone | None:
    task = status.task
    if task is None or task.programme is None or _asked(task.programme)[0] is not Cue.WORK:
        return None
    (x, y), (along_x, along_y) = status.cursor, END_POINTS[task.movement]
    return Tone(min(max(x * along_x + y * along_y, 0.0), 1.0), task.programme.on_target)
