"""What a task asks of the person at each frame, and the cued spans that go into its recording."""

import bisect
import math
from typing import NamedTuple

from msgspec import Struct

from footlift.emg.frame import FRAME_S, frames_in
from footlift.movements import MOVEMENTS, REST
from footlift.store.recordings.cues import Cue
from footlift.texts import Message, _

Zone = tuple[float, float]  # From and to, along the movement's axis.
PROMPTS = {
    REST: _("Relax"),
    "dorsiflexion": _("Lift the foot"),
    "plantarflexion": _("Point the foot"),
    "inversion": _("Turn the foot in"),
    "eversion": _("Turn the foot out"),
}


class Moment(Struct, frozen=True):
    movement: str
    level: float  # Of the reference cursor.
    prompt: Message
    remaining_s: float  # Until the prompt changes.
    stimulated: tuple[str, ...]  # The movements that may get current.
    target: Zone | None
    next_movement: str | None
    current_is_next: bool = False  # The step after this one is the first that may be stimulated.


class _Step(NamedTuple):
    start: int
    stop: int
    movement: str
    levels: tuple[float, float]
    prompt: Message
    stimulate: bool
    target: Zone | None


_FREE = Moment(REST, 0.0, _("Move as you like"), 0.0, MOVEMENTS, None, None)


class Reading(Struct, frozen=True):
    """What the decoder made of a frame."""

    cursor: tuple[float, float]
    refused: bool  # By the signal gate, so the cursor says nothing of the person.
    state: int  # Of the bursts, as in the track.
    decoded: str | None = None
    permitted: tuple[str, ...] = ()  # The movements that could have been stimulated.


class Protocol:
    """Built by appending steps. With none it is free exercise, which has no end."""

    def __init__(self) -> None:
        self.stimulate = False  # For the steps appended from now on.
        self.end = 0
        self.repetitions: list[int] = []  # The frame at which each begins.
        self.by_hand: list[Cue] = []  # The spans in which the therapist moves the foot.
        self._steps: list[_Step] = []
        self._starts: list[int] = []
        self._cues: dict[int, Cue] = {}  # By last frame.

    def begin_repetition(self) -> None:
        self.repetitions.append(self.end)

    def skipping(self, first: int, stop: int) -> "Protocol":
        """Without these frames, which lie between two repetitions' starts."""
        shorter = Protocol()
        shorter.repetitions = [each - (stop - first) for each in self.repetitions if each >= stop]
        for step in self._steps:
            if not first <= step.start < stop:
                shorter.stimulate = step.stimulate
                shorter._append(
                    step.movement, step.levels, (step.stop - step.start) * FRAME_S, step.prompt, step.target
                )
        shorter._cues = {
            cue.frames().stop - 1: cue for cue in spliced_cues(self.cues, first, self.cues, stop)
        }
        return shorter

    def move(
        self, movement: str, level: float, duration_s: float, prompt: Message, target: Zone | None = None
    ) -> None:
        """Take the reference in a straight line from where it is to `level`."""
        self._append(
            movement, (self._steps[-1].levels[1] if self._steps else 0.0, level), duration_s, prompt, target
        )

    def hold(
        self, movement: str, level: float, duration_s: float, prompt: Message, target: Zone | None = None
    ) -> None:
        self._append(movement, (level, level), duration_s, prompt, target)

    def label(self, movement: str, duration_s: float, level: float = 1.0, before_end_s: float = 0.0) -> None:
        """Annotate the last `duration_s` so far, or a span that ended a little earlier."""
        stop, frames = self.end - frames_in(before_end_s), frames_in(duration_s)
        if frames:
            self._cues[stop - 1] = Cue((stop - frames) * FRAME_S, frames * FRAME_S, movement, level)

    @property
    def frame_count(self) -> int | None:
        return self.end or None

    @property
    def cues(self) -> list[Cue]:
        return list(self._cues.values())

    def at(self, frame: int) -> Moment:
        if not self._steps:
            return _FREE
        index = bisect.bisect_right(self._starts, frame) - 1
        step = self._steps[index]
        first, last = step.levels
        level = first + (last - first) * (frame + 1 - step.start) / (step.stop - step.start)
        others = (later.movement for later in self._steps[index + 1 : index + 4])
        coming = next((movement for movement in others if movement != step.movement), None)
        remaining_s = (step.stop - frame) * FRAME_S
        stimulated = MOVEMENTS if step.stimulate else ()
        is_next = not step.stimulate and any(each.stimulate for each in self._steps[index + 1 : index + 2])
        return Moment(
            step.movement, level, step.prompt, remaining_s, stimulated, step.target, coming, is_next
        )

    def stimulated_until(self, frame: int) -> float:
        """The first frame from this one on in which nothing may be stimulated."""
        later = (step.start for step in self._steps if step.stop > frame and not step.stimulate)
        return next(later, self.frame_count or math.inf)

    def is_done_at(self, frame: int) -> bool:
        """Of a test's repetitions only the last rest is left."""
        later = (step for step in self._steps if step.stop > frame)
        return bool(self.repetitions) and all(step.movement == REST for step in later)

    def cue_ending_at(self, frame: int) -> Cue | None:
        return self._cues.get(frame)

    def cue_cut_at(self, frames: int) -> Cue | None:
        """What there is of the span that was running when the task ended after this many frames."""
        for last, cue in self._cues.items():
            if cue.frames().start < frames <= last:
                return cue._replace(duration_s=frames * FRAME_S - cue.start_s)
        return None

    def _append(
        self, movement: str, levels: tuple[float, float], for_s: float, prompt: Message, target: Zone | None
    ) -> None:
        if frames := frames_in(for_s):
            step = _Step(self.end, self.end + frames, movement, levels, prompt, self.stimulate, target)
            self._steps.append(step)
            self._starts.append(step.start)
            self.end = step.stop


class Playback:
    """A protocol on its way. A programme, which can be paused, answers to the same names."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.moment = protocol.at(0)
        self._frame = 0

    @property
    def frames_left(self) -> int | None:
        return self.protocol.frame_count and self.protocol.frame_count - self._frame

    @property
    def stimulated_frames_left(self) -> float:
        return self.protocol.stimulated_until(self._frame) - self._frame

    def step(self, reading: Reading) -> Cue | None:
        """Returns the span that ends with this frame."""
        self._frame += 1
        if self.frames_left != 0:
            self.moment = self.protocol.at(self._frame)
        return self.protocol.cue_ending_at(self._frame - 1)

    @property
    def is_whole(self) -> bool:
        return not self.frames_left or self.protocol.is_done_at(self._frame)

    def cut(self) -> Cue | None:
        return self.protocol.cue_cut_at(self._frame)


def spliced_cues(earlier: list[Cue], kept_frames: int, later: list[Cue], from_frame: int) -> list[Cue]:
    """Of a run that has the earlier one's first frames, and then the later one's from some frame on."""
    shift_s = (kept_frames - from_frame) * FRAME_S
    return [cue for cue in earlier if cue.frames().stop <= kept_frames] + [
        cue._replace(start_s=cue.start_s + shift_s) for cue in later if cue.frames().start >= from_frame
    ]
