"""A task in progress: its cues, clocked by the frame count, and its recording."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from footlift.decoding.decoder import Decision
from footlift.emg.filters import Matrix
from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.loop.core import Inputs, Outcome
from footlift.movements import CLASSES, REST, position
from footlift.protocol.events import TaskStatus
from footlift.protocol.messages import StartTask
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.recorder import Recorder
from footlift.store.recordings.tracks import Angles, DoseNote, EndNote, Frame, Given, LostNote, SteerNote
from footlift.texts import _
from footlift.therapy import fit
from footlift.therapy.cues import Playback, Reading
from footlift.therapy.effort_bar import EffortBar
from footlift.therapy.foot_scores import foot_row, range_scores
from footlift.therapy.programme import Programme
from footlift.therapy.tasks import FIT_CHECK, RANGE

NO_PROGRAMME = _("No programme is running. Start one.")
CURRENT_IS_NEXT = _("Current is next")
ANNOUNCED_FOR_S = 4.0


class RunningTask:
    def __init__(
        self,
        request: StartTask,
        script: Playback | Programme,
        recorder: Recorder,
        pulses_before: int,
        mains_hz: int,
    ) -> None:
        self.request = request
        self.recorder = recorder
        self.frames = 0
        self.moment = script.moment
        self._flaw = ""
        self._decoded: list[int] = []  # Of a fit check.
        self._levels_uv: dict[str, list[Matrix]] = defaultdict(list)  # Of its efforts, by movement.
        self._foot_rows: list[tuple[float, ...]] = []  # Of a Range test.
        self._bar = EffortBar(mains_hz) if request.name == "calibrate" else None
        self._script = script
        self._given: dict[str, Given] = {}
        self._noted = self._given
        self._pulses = pulses_before
        self._lost: tuple[int, ...] = ()

    @property
    def is_cued(self) -> bool:
        return self._script.frames_left is not None

    @property
    def is_over(self) -> bool:
        return self._script.frames_left == 0

    def stimulated_for_s(self) -> float:
        return self._script.stimulated_frames_left * FRAME_S

    def record(
        self,
        counts: NDArray[np.int16],
        lost_samples: int,
        inputs: Inputs,
        outcome: Outcome,
        requested: tuple[float, int],
        pulses: int,
        angles_deg: Angles,
    ) -> None:
        decision = outcome.decision
        reference_x, reference_y = position(self.moment.movement, self.moment.level)
        frame = Frame(
            counts=counts,
            x=outcome.cursor[0],
            y=outcome.cursor[1],
            reference_x=reference_x,
            reference_y=reference_y,
            current_ma=requested[0],
            channel=requested[1],
            pulses=pulses - self._pulses,
            lost_samples=lost_samples,
            decoded=CLASSES.index(decision.movement) if decision.movement else -1,
            state=outcome.state,
            blocked=int(decision.blocked is not None),
            inputs=inputs.bits(),
            foot_deg=angles_deg[0],
            foot_in_deg=angles_deg[1],
            shin_deg=angles_deg[2],
        )
        self.recorder.add(frame)
        self._pulses = pulses
        if outcome.lost != self._lost:
            self._lost = outcome.lost
            self.recorder.add(LostNote(self.frames, outcome.lost))
        if self._bar:
            self._bar.step(counts, self.moment)
        if self.request.name == FIT_CHECK:
            self._decoded.append(-1 if frame.blocked else frame.decoded)
        elif self.request.name == RANGE:
            self._foot_rows.append(foot_row(frame))
        self.frames += 1
        refused = bool(decision.movement and decision.blocked)
        reading = Reading(outcome.cursor, refused, outcome.state, decision.movement, inputs.permitted)
        self._move_on(self._script.step(reading))

    def note_levels(self, decision: Decision, levels_uv: Callable[[], Matrix]) -> None:
        """A fit check keeps those of each frame that is decoded as it was cued."""
        cued = self.moment.movement
        if self.request.name == FIT_CHECK and decision.movement == cued != REST and not decision.blocked:
            self._levels_uv[cued].append(levels_uv())

    def muscles_uv(self) -> dict[str, Matrix]:
        """By movement, how strongly a fit check has found it on each electrode."""
        return {movement: np.median(rows, axis=0) for movement, rows in self._levels_uv.items()}

    def steer(self, action: str) -> None:
        if not isinstance(self._script, Programme):
            raise FootliftError(NO_PROGRAMME)
        self.recorder.add(SteerNote(self.frames, action))
        self._move_on(self._script.steer(action))

    def announce_current(self) -> None:
        """A programme that is armed on its way calls to get ready first, as after a pause."""
        if isinstance(self._script, Programme) and not self._script.paused:
            self.steer("pause")
            self.steer("resume")

    def pulsed(self, movement: str, period_s: float, charge_mc: float, today_s: float) -> None:
        before = self._given.get(movement, Given())
        totals = before.stimulated_s + period_s, before.charge_mc + charge_mc, today_s
        self._given = self._given | {movement: Given(*(round(total, 6) for total in totals))}

    def verdicts(self, movements: tuple[str, ...]) -> dict[str, bool]:
        """A fit check's verdicts, from memory: waiting for the disk could lose a failure."""
        assert isinstance(self._script, Playback)
        return fit.verdicts(
            movements, fit.decoded_shares(self._script.protocol.cues, np.array(self._decoded))
        )

    def new_passive_deg(self) -> dict[str, float]:
        """What a Range test has found with this frame, from memory: its limit must not wait for scoring."""
        if not self._foot_rows:
            return {}
        assert isinstance(self._script, Playback)
        protocol = self._script.protocol
        ended = [cue.movement for cue in protocol.by_hand if cue.frames().stop == self.frames]
        found = range_scores(protocol, np.array(self._foot_rows))["passive_deg"] if ended else {}
        return {name: found[name] for name in ended if name in found}

    def note_flaw(self, flaw: str) -> None:
        """Why the recording is incomplete even if it runs to its end."""
        self._flaw = flaw

    def finish(self, reason_if_cut_short: str) -> None:
        cut_short = not self._script.is_whole
        self._move_on(self._script.cut())
        self._note_dose()
        self.recorder.add(EndNote(reason_if_cut_short if cut_short else self._flaw))

    def status(self, armed: bool = False) -> TaskStatus:
        moment, frames_left = self.moment, self._script.frames_left
        announced = armed and moment.current_is_next and moment.remaining_s <= ANNOUNCED_FOR_S
        return TaskStatus(
            name=self.request.name,
            elapsed_s=self.frames * FRAME_S,
            duration_s=None if frames_left is None else (self.frames + frames_left) * FRAME_S,
            movement=moment.movement,
            level=moment.level,
            prompt=CURRENT_IS_NEXT if announced else moment.prompt,
            remaining_s=moment.remaining_s,
            next_movement=moment.next_movement,
            target=moment.target,
            stimulate=bool(moment.stimulated),
            effort=self._bar.level if self._bar else None,
            programme=self._script.status() if isinstance(self._script, Programme) else None,
        )

    def _move_on(self, ended: Cue | None) -> None:
        self.moment = self._script.moment
        if ended:
            self.recorder.add(ended)
            self._note_dose()  # The dose is noted with each cue, so that a crash loses little.

    def _note_dose(self) -> None:
        if self._given is not self._noted:
            self.recorder.add(DoseNote(self._given))
            self._noted = self._given
