"""A prescribed programme on its way: phases clocked by the frame count, which a person may pause or skip.

    ready --> work --> relax --> (break, between sets) --> ready ...

The live task and the scoring of its recording both step this, so they cannot disagree.
"""

import itertools
from collections import deque
from dataclasses import dataclass

from msgspec.structs import replace

from footlift.emg.frame import FRAME_S, frames_in
from footlift.movements import REST, parse_movements, pointed_at
from footlift.protocol.events import Lane, Phase, ProgrammeStatus
from footlift.settings.patient import Settings
from footlift.settings.programme import VARIED, ProgrammeSettings
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.tracks import as_stored
from footlift.texts import _
from footlift.therapy.cues import PROMPTS, Moment, Reading
from footlift.therapy.measures import IN_A_GAP, READING, STIMULATING
from footlift.therapy.no_pulses import NoPulses
from footlift.therapy.repetition import Repetition, Seen, tiring

OPENING_S = 3.0  # Also after a pause.
READY_S = 2.0  # Out of the rest, and at most a third of it.
VARIED_LEVELS = (1.0, 0.5, 0.75)
LOWEST_LEVEL = 0.2
CATCHES_UP_FRAMES = 10
LOOKS_AHEAD = 16  # Phases.
_PROMPTS = {Phase.READY: _("Get ready"), Phase.RELAX: PROMPTS[REST], Phase.BREAK: _("Take a break")}


@dataclass
class _Span:
    phase: Phase
    frames: int  # That are left of it.
    repetition: Repetition


def levels(plan: ProgrammeSettings) -> list[float]:
    shares = VARIED_LEVELS if plan.levels == VARIED else (1.0,)
    return [max(round(plan.effort * share, 3), LOWEST_LEVEL) for share in shares]


def duration_s(plan: ProgrammeSettings) -> float:
    repetitions = plan.sets * plan.repetitions * len(parse_movements(plan.movements))
    return OPENING_S + repetitions * (plan.work_s + plan.rest_s) + (plan.sets - 1) * plan.pause_s


class Programme:
    def __init__(
        self, settings: Settings, movements: tuple[str, ...], armed: bool, run: int, done: int, points: int
    ) -> None:
        """`run` is the same for all its recordings, and `done` and `points` are of the earlier ones."""
        self._plan = plan = settings.programme
        self._movements, self._mode, self._armed, self._run = movements, settings.mode, armed, run
        self.prescription = self._prescription()
        self.no_pulses = NoPulses(settings, movements)
        self._per_set = plan.repetitions * len(movements)
        self.prescribed = plan.sets * self._per_set
        order = itertools.product(range(plan.sets), range(plan.repetitions), movements)
        targets = levels(plan)
        self._repetitions = [
            Repetition(number, each + 1, movement, targets[turn % len(targets)], plan.band)
            for number, (each, turn, movement) in enumerate(order, 1)
        ][min(done, self.prescribed - 1) :]
        self._spans = deque(
            span for each in self._repetitions for span in self._spans_of(each) if span.frames
        )
        self._spans.append(_Span(Phase.BREAK, 1, self._repetitions[-1]))  # So that only a frame can end it.
        self.frames_left = sum(span.frames for span in self._spans)
        self.paused = self._on_target = self._tiring = self._holding = False
        self._frame = self._clock = self._uncut = self._read_frames = 0
        self._points, self._reached, self._relaxed = points, 0, 0
        self._worked: deque[Lane] = deque(maxlen=2)

    @property
    def moment(self) -> Moment:
        span = self._spans[0]
        now, remaining_s = span.repetition, span.frames * FRAME_S
        if self.paused:
            return Moment(REST, 0.0, _("Paused"), remaining_s, (), None, None)
        if span.phase is Phase.WORK:
            return Moment(
                now.movement, now.level, PROMPTS[now.movement], remaining_s, (now.movement,), now.target, None
            )
        coming = now.movement if span.phase is Phase.READY else None
        return Moment(REST, 0.0, _PROMPTS[span.phase], remaining_s, (), None, coming)

    @property
    def is_whole(self) -> bool:
        """No work is left."""
        return not any(each.phase is Phase.WORK for each in self._spans)

    @property
    def stimulated_frames_left(self) -> float:
        return self._spans[0].frames if self.moment.stimulated else 0

    def step(self, reading: Reading) -> Cue | None:
        """Returns the span that ends with this frame."""
        self._frame += 1
        fresh = self._is_fresh(reading.state)
        if self.paused or not self.frames_left:
            return None
        span = self._spans[0]
        span.frames -= 1
        self.frames_left -= 1
        self._clock += 1
        self._uncut += 1
        if reading.permitted and not self._armed:  # After unaided work, its points are a record for neither.
            self._armed = True
            self.prescription = "" if self._worked else self._prescription()
        if self._armed and span.phase is Phase.WORK:
            self.no_pulses.work(span.repetition.movement, replace(reading, cursor=as_stored(reading.cursor)))
        self._score(span, Seen(*pointed_at(*as_stored(reading.cursor)), reading.refused, fresh))
        return self._end_span() if span.frames == 0 and self.frames_left else None

    def steer(self, action: str) -> Cue | None:
        """Current never comes back at once: after a pause, the next call to get ready is a long one."""
        span, cue = self._spans[0], self.cut()
        if action == "skip" and len(self._spans) > 1:
            # Work gives way to its rest, and a rest to the next call. At the call, the whole repetition goes.
            span.repetition.skipped |= span.phase in (Phase.READY, Phase.WORK)
            self._end_span()
            while span.phase is Phase.READY and self._spans[0].phase in (Phase.WORK, Phase.RELAX):
                self._end_span()
        elif action == "resume" and self.paused:
            if span.phase is Phase.WORK:
                span.repetition.cue_again()
                self._spans.appendleft(_Span(Phase.READY, 0, span.repetition))
            if call := next((each for each in self._spans if each.phase is Phase.READY), None):
                self.frames_left += frames_in(OPENING_S) - call.frames
                call.frames = frames_in(OPENING_S)
        self.paused = self.paused if action == "skip" else action == "pause"
        return cue

    def cut(self) -> Cue | None:
        """The work or rest since the last cut."""
        span, frames, self._uncut = self._spans[0], self._uncut, 0
        if not frames or span.phase not in (Phase.WORK, Phase.RELAX):
            return None
        cue = Cue((self._frame - frames) * FRAME_S, frames * FRAME_S, REST)
        if span.phase is Phase.RELAX:
            return cue
        self._worked.append(_lane(span.repetition, self._clock - frames, self._clock))
        span.repetition.cues.append(
            cue._replace(movement=span.repetition.movement, level=span.repetition.level)
        )
        return span.repetition.cues[-1]

    def behind(self) -> list[Repetition]:
        return [each for each in self._repetitions if each.reached or each.worked_through or each.skipped]

    def status(self) -> ProgrammeStatus:
        span, lanes = self._spans[0], list(self._worked)
        start, stop = self._clock - self._uncut, self._clock
        for each in itertools.islice(self._spans, LOOKS_AHEAD):
            stop += each.frames
            lanes += [_lane(each.repetition, start, stop)] if each.phase is Phase.WORK else []
            start = stop
        return ProgrammeStatus(
            phase=span.phase,
            paused=self.paused,
            clock_s=self._clock * FRAME_S,
            movements=self._movements,
            lanes=tuple(lanes),
            sets=(span.repetition.set_number, self._plan.sets),
            repetitions=((span.repetition.number - 1) % self._per_set + 1, self._per_set),
            points=self._points,
            reached=self._reached,
            relaxed=self._relaxed,
            on_target=self._on_target and not self.paused,
            tiring=self._tiring,
            prescription=self.prescription,
            run=self._run,
            no_pulses=self.no_pulses.warning(self.moment.movement),
        )

    def _prescription(self) -> str:
        """All that decides how many points there are to get."""
        plan, aid = self._plan, self._mode if self._armed else "unaided"
        deciding = plan.sets, plan.repetitions, plan.work_s, plan.effort, plan.band, plan.levels
        return " ".join(map(str, (*self._movements, *deciding, aid)))

    def _spans_of(self, each: Repetition) -> list[_Span]:
        plan = self._plan
        ready = frames_in(min(READY_S, plan.rest_s / 3))
        ends_a_set = each.number % self._per_set == 0 and each.number < self.prescribed
        return [
            _Span(Phase.READY, frames_in(OPENING_S) if each is self._repetitions[0] else ready, each),
            _Span(Phase.WORK, frames_in(plan.work_s), each),
            _Span(Phase.RELAX, frames_in(plan.rest_s) - ready * (each.number < self.prescribed), each),
            _Span(Phase.BREAK, frames_in(plan.pause_s) * ends_a_set, each),
        ]

    def _is_fresh(self, state: int) -> bool:
        """A hold moves the cursor at each gap. A burst freezes it, and it must then catch up."""
        read, self._read_frames = self._read_frames, self._read_frames + 1 if state == READING else 0
        self._holding = state == IN_A_GAP or (self._holding and state == STIMULATING)
        return self._holding or read > (CATCHES_UP_FRAMES if state == READING else 0)

    def _score(self, span: _Span, seen: Seen) -> None:
        each = span.repetition
        points, reached, relaxed = each.points, each.reached, each.relaxed
        judge = {Phase.WORK: each.work, Phase.RELAX: each.relax}.get(span.phase)
        self._on_target = bool(judge and judge(seen, span.frames))
        self._points += each.points - points
        self._reached += each.reached - reached
        self._relaxed += bool(each.reached and each.relaxed and not relaxed)

    def _end_span(self) -> Cue | None:
        cue, span = self.cut(), self._spans.popleft()
        self.frames_left -= span.frames
        if span.phase is Phase.WORK:
            self.no_pulses.end_work(span.repetition.movement, span.repetition.worked_through)
            own = [each for each in self._repetitions if each.set_number == span.repetition.set_number]
            self._tiring = span.repetition is own[-1] and tiring([each.row() for each in own])
        return cue


def _lane(repetition: Repetition, start: int, stop: int) -> Lane:
    return Lane(start * FRAME_S, stop * FRAME_S, repetition.movement, repetition.target)
