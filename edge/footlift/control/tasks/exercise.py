"""What a frame does while it is fresh: the step decides, the burst is leased, and the task records both."""

import math

from footlift.control.output.delivery import Delivery
from footlift.control.output.state_machine import Output
from footlift.control.tasks.running_task import RunningTask
from footlift.control.visit.foot import Foot, Shin
from footlift.control.visit.visit import Visit
from footlift.emg.source import Arrival
from footlift.loop.core import Core, Inputs, Outcome
from footlift.loop.echo import MAX_DELAY_S, UNMEASURED_DELAY_S, Echo
from footlift.loop.effort import EffortLimit
from footlift.loop.hold import WARNING_S
from footlift.movements import REST
from footlift.settings.patient import HOLD
from footlift.store.recordings.tracks import NO_ANGLES, Angles


class Exercise:
    def __init__(self, output: Output, visit: Visit, delivery: Delivery, echo: Echo, foot: Foot) -> None:
        self.core: Core | None = None
        self.outcome = Outcome()
        self.task: RunningTask | None = None
        self.task_placing = 0  # The visit's placing of the bracelet, at the task's first frame.
        self.effort = EffortLimit()  # It outlasts a task and an arming, as a spasm would.
        self._output, self._visit, self._delivery, self._echo = output, visit, delivery, echo
        self._foot, self._shin, self._alignment = foot, Shin(), foot.alignment

    @property
    def is_cued(self) -> bool:
        return self.task is not None and self.task.is_cued

    @property
    def is_cued_to_rest(self) -> bool:
        return self.task is not None and self.task.is_cued and self.task.moment.movement == REST

    @property
    def is_holding(self) -> bool:
        return bool(self._output.armed and self.task and self.core and self.core.hold)

    def step(self, arrival: Arrival, gap_samples: int, comfort_pulsing: bool) -> None:
        output, hold = self._output, self.core and self.core.hold
        armed = output.movements if output.armed else ()
        inputs = self._inputs(arrival, armed, comfort_pulsing)
        self.outcome = self.core.step(arrival.counts, inputs) if self.core else Outcome()
        dial_ma = output.level_ma if output.by_dial else None
        self._delivery.deliver(self.outcome.burst, armed, dial_ma, arrival.arrived_s)
        self.effort.follow(self.outcome, arrival.arrived_s)
        if hold and hold.over and armed and (left_s := self._visit.left_s(hold.movement)) < WARNING_S:
            self._visit.add_dose(hold.movement, left_s)  # The rest would only be enough for another ramp.
        if task := self.task:
            if not task.frames:
                output.mark_recording(True)
                task.recorder.add(arrival.layout)
                self.task_placing, gap_samples = self._visit.placing, arrival.lost_samples
            if self.core:
                task.note_levels(self.outcome.decision, self.core.levels_uv)
            requested, angles_deg = self._delivery.requested, self._angles_deg(arrival)
            task.record(
                arrival.counts, gap_samples, inputs, self.outcome, requested, output.pulses, angles_deg
            )
            self.end_uncued_burst()

    def end_uncued_burst(self) -> None:
        """A burst ends with its phase, and not a frame later, since that frame may be late."""
        if not self._is_stimulated_now(self._delivery.movement):
            self._delivery.end_burst()

    def begin_task(self, task: RunningTask) -> None:
        self.restart_core()  # A fresh core lets the recording hold all that its replay needs.
        self.task, self._shin, self._alignment = task, Shin(), self._foot.alignment

    def end_task(self, reason_if_cut_short: str) -> None:
        if self.task:
            self._delivery.end_burst()
            self._output.mark_recording(False)
            task, self.task = self.task, None
            task.finish(reason_if_cut_short)

    def restart_core(self) -> None:
        """An electrode that is lost stays so, until it has shown itself good to the new core."""
        model = None if self._visit.other_layout() else self._visit.model
        ramps, lost = not self._output.by_dial, self.outcome.lost
        self.core = Core(model, self._visit.settings, ramps=ramps, lost=lost) if model else None
        self.outcome = Outcome(lost=lost if model else ())

    def _angles_deg(self, arrival: Arrival) -> Angles:
        """One recording holds the angles of one alignment."""
        if self._alignment is None or self._foot.alignment is not self._alignment:
            return NO_ANGLES
        in_deg, up_deg = self._foot.position
        return up_deg, in_deg, self._shin.tilt_deg(arrival.quaternion, self.is_cued_to_rest)

    def _inputs(self, arrival: Arrival, armed: tuple[str, ...], comfort_pulsing: bool) -> Inputs:
        now_s, settings = arrival.arrived_s, self._visit.settings
        holds = settings.mode == HOLD
        # A hold listens soon after the pulses, so with no delay measured it must assume the longest.
        due = self._echo.is_due(now_s, MAX_DELAY_S if holds else UNMEASURED_DELAY_S)
        cued = tuple(filter(self._is_stimulated_now, armed))
        return Inputs(
            permitted=self.effort.permit(cued, now_s, settings.max_effort_s),
            stale=arrival.stale,
            other_pulses=due or comfort_pulsing,
            ending=holds and bool(cued) and self._time_left_s(now_s) < WARNING_S,
        )

    def _is_stimulated_now(self, movement: str) -> bool:
        return self.task is not None and movement in self.task.moment.stimulated

    def _time_left_s(self, now_s: float) -> float:
        """The time until the effort's or the day's limit, or the end of the task's stimulated part."""
        dose_s = self._visit.left_s(self.core.hold.movement) if self.core and self.core.hold else math.inf
        phase_s = self.task.stimulated_for_s() if self.task else 0.0
        return min(self.effort.left_s(now_s, self._visit.settings.max_effort_s), dose_s, phase_s)
