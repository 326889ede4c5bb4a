"""The running unit's parts, and what each frame, pulse and tick of the loop does to them."""

import math
from dataclasses import dataclass

from footlift.clock import Clock
from footlift.control.comfort import Comfort
from footlift.control.delivery import Delivery
from footlift.control.display_check import DisplayCheck
from footlift.control.interlock import Interlock
from footlift.control.jobs import Answer, Jobs
from footlift.control.notices import Notices
from footlift.control.noting import Noting
from footlift.control.pairing import Pairing
from footlift.control.presence import Presence
from footlift.control.presentation import Presentation
from footlift.control.pulser_link import PulserLink
from footlift.control.running_task import NO_PROGRAMME, RunningTask
from footlift.control.signal_watch import SignalWatch, Trouble
from footlift.control.trainer import Learn, Trainer
from footlift.control.visit import Visit
from footlift.decoding.model import Model
from footlift.emg.link import Arrival
from footlift.emg.muovi import SAMPLE_RATE_HZ
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.folder import DataFolder
from footlift.loop.core import Core, Inputs, Outcome
from footlift.loop.echo import MAX_DELAY_S, UNMEASURED_DELAY_S, Echo
from footlift.loop.effort import EffortLimit
from footlift.loop.hold import WARNING_S
from footlift.settings.config import UnitConfig
from footlift.settings.patient import HOLD
from footlift.stimulation.messages import MarkRecording, Report
from footlift.stimulation.pulser import limits_of
from footlift.store.audit import UNIT, AuditTrail
from footlift.store.patients import Patient, save_patient
from footlift.store.tracks import FaultNote
from footlift.therapy.tasks import FIT_CHECK

FIT_SURVIVES_ABSENCE_S = 30.0  # Any longer, and the bracelet may have been taken off.
MAX_UNSAVED_DOSE_S = 1.0
SLIPPED_IN_CHECK = (
    "The signal was bad for seconds, so this check passes nothing. Seat the bracelet, and repeat it."
)


@dataclass(frozen=True)
class Setup:
    config: UnitConfig
    simulated: bool
    has_screen: bool
    config_problem: str | None = None  # Why `config` is not what `unit.toml` says.


class Unit:
    def __init__(
        self,
        setup: Setup,
        pulser: PulserLink,
        audit: AuditTrail,
        clock: Clock,
        folder: DataFolder,
        jobs: Jobs,
        learn: Learn,
    ) -> None:
        self.setup = setup
        self.pulser = pulser
        self.audit = audit
        self.clock = clock
        self.folder = folder
        self.jobs = jobs
        self.limits = limits_of(setup.config)
        self.interlock = Interlock(pulser, audit)
        self.delivery = Delivery(pulser, self.limits, clock)
        self.display = DisplayCheck(setup.config, pulser, clock)
        self.visit = Visit(self.limits, clock)
        self.signal = SignalWatch(setup.config.signal.mains_hz)
        self.presence = Presence(setup.has_screen)
        self.notices = Notices()
        self.noting = Noting(folder, jobs, self.visit)
        self.trainer = Trainer(folder, jobs, audit, learn)
        self.pairing = Pairing(clock)
        self.presentation = Presentation(folder, jobs)
        # These two outlast a task and an arming, which a spasm or a late link would too.
        self.effort = EffortLimit()
        self.echo = Echo()
        self.core: Core | None = None
        self.outcome = Outcome()
        self.task: RunningTask | None = None
        self.comfort: Comfort | None = None
        self._unsaved_dose_s = 0.0
        self._redialled = False

    @property
    def live(self) -> bool:
        """Pulses are possible."""
        return self.interlock.armed or self.comfort is not None

    # What the loop hears.

    def frame_arrived(self, arrival: Arrival) -> None:
        inputs, hold = self._inputs(arrival), self.core and self.core.hold
        self.outcome = self.core.step(arrival.counts, inputs) if self.core else Outcome()
        self.delivery.deliver(
            self.outcome.burst, self.interlock.permitted, self.display.dial_ma, arrival.arrived_s
        )
        if self.task:
            self._record(self.task, arrival, inputs)
        self._redialled = False
        self.effort.follow(self.outcome, arrival.arrived_s)
        self.signal.add(arrival, self.outcome)
        self.echo.listen(arrival.counts, arrival.arrived_s, arrival.stale)
        self._watch_signal()
        if (
            hold
            and hold.over
            and self.interlock.armed
            and (left_s := self.visit.left_s(hold.movement)) < WARNING_S
        ):
            self.visit.add_dose(hold.movement, left_s)  # It would only be enough for another ramp.
            self.trip(Fault.DAILY_LIMIT, hold.movement)

    def pulser_reported(self, report: Report) -> None:
        movement = self.delivery.movement
        for pulse in self.pulser.heard(report):
            # While the dial is being turned, nobody knows which current an artefact belongs to.
            self.echo.pulsed(pulse, current_known=not (self.comfort and self.setup.config.dial_mode))
            self.delivery.pulsed(pulse)
            period_s = 1 / pulse.train.frequency_hz
            self.visit.add_dose(movement, period_s)
            self._unsaved_dose_s += period_s
            if self.live:
                self.noting.pulsed(period_s, pulse.current_ma)
            if self.task:
                charge_mc = pulse.current_ma * self.setup.config.wiring.pulse_width_us / 1e6
                self.task.pulsed(movement, period_s, charge_mc, self.visit.stimulated_s()[movement])
            if self.live and self.visit.left_s(movement) <= 0:
                self.trip(Fault.DAILY_LIMIT, movement)

    def probe_left(self) -> None:
        self._redialled = True
        self.signal.probe_left()
        self._probe_lost()

    def pulser_left(self) -> None:
        if self.pulser.report:
            self.pulser.lose()
            self.trip(Fault.PULSER_LOST)

    def tick(self, listened_s: float) -> None:
        """`listened_s` is from before the sockets were last read, so our own delay blames no peer."""
        self._watch_pulser(listened_s)
        if self.live and (lost := self.presence.lost(listened_s)):
            self.trip(lost)
        if self.live and self.audit.failed:
            self.trip(Fault.STORAGE_FAILED, "the audit trail cannot be written")
        absent_s = listened_s - self.signal.arrived_s
        if self.signal.is_silent(listened_s) and (self.interlock.armed or absent_s >= 1):
            self._probe_lost()
        if absent_s > FIT_SURVIVES_ABSENCE_S:
            self._end_placing()
        if self._unsaved_dose_s > (MAX_UNSAVED_DOSE_S if self.delivery.train or self.comfort else 0):
            self.save_patient()
        if self.comfort:
            self.comfort.tick(listened_s)
        self.display.tick(listened_s)
        self.trainer.tick(self.live)
        self.pulser.keep_alive()

    # What people and faults do.

    def treat(self, patient: Patient, model: Model | None) -> None:
        """Another person, or the same one's other leg."""
        self.visit.use_patient(patient, model)
        self.display.forget()
        self._end_placing()

    def save_patient(self, answer: Answer = lambda _: None) -> None:
        def saved(error: str | None) -> None:
            if error:
                self.trip(Fault.STORAGE_FAILED, error)
            answer(error)

        patient, self._unsaved_dose_s = self.visit.patient, 0.0
        if patient.id:
            self.jobs.run(lambda: save_patient(self.folder, patient), lambda _: None, saved)

    def arm(self, origin: str, fit_checked: bool) -> None:
        """The caller has gone through the checklist."""
        self.presence.bind(self.clock.now_s())
        self.display.hide()
        self.interlock.arm(self.visit.stimulated(), self.visit.settings, origin, fit_checked)
        self.notices.announce(None)
        self.notices.acknowledge(self.notices.from_afar)
        if self.task:
            self.task.announce_current()

    def stop(self, origin: str) -> None:
        self._disarm()
        self.end_task("It was stopped early.")
        self.audit.record("stop", origin)

    def trip(self, fault: Fault, detail: str = "") -> None:
        was_armed, was_live = self.interlock.armed, self.live
        self._disarm()
        self.display.forget()
        if fault.latches:
            self.interlock.latch(fault, detail)
        else:
            self.notices.announce(fault.text_with(detail))
            self.audit.record("disarm", UNIT, code=fault.name, detail=detail)
        if self.task:
            self.task.recorder.add(FaultNote(self.task.frames, fault.name))
        elif was_live:
            self.noting.fault(fault.name)
        # Free exercise goes on recording. A test whose stimulation has ceased would score the wrong thing.
        if self.task and was_armed and self.task.is_cued:
            self.end_task(fault.words)

    def begin_comfort(self, movement: str) -> None:
        self.end_task("")
        self.presence.bind(self.clock.now_s())
        self.display.hide()
        if self.setup.config.dial_mode:
            self.display.forget()  # The dial is about to be turned.
        self.comfort = Comfort(
            movement, self.visit.settings, self.setup.config, self.delivery, self.pulser, self.clock
        )

    def end_comfort(self) -> None:
        if self.comfort:
            self._disarm()

    def begin_task(self, task: RunningTask) -> None:
        self.restart_core()  # So that the recording holds everything that its replay needs.
        self.task = task
        self.notices.announce(None)

    def steer(self, action: str, origin: str) -> None:
        if self.task is None:
            raise FootliftError(NO_PROGRAMME)
        self.task.steer(action)
        self._end_uncued_burst()
        self.audit.record("programme", origin, action=action)

    def end_task(self, reason_if_cut_short: str) -> None:
        if self.task:
            self.delivery.end_burst()
            self.pulser.order(MarkRecording(False))
            task, self.task = self.task, None
            task.finish(reason_if_cut_short)

    def restart_core(self) -> None:
        model = self.visit.model
        self.core = Core(model, self.visit.settings, ramps=not self.setup.config.dial_mode) if model else None
        self.outcome = Outcome()

    def _disarm(self) -> None:
        if self.interlock.armed:
            self.display.forget()
        self.interlock.disarm()
        self.delivery.end_burst()
        self.display.hide()
        self.noting.disarmed(self.comfort.movement if self.comfort else None)
        self.comfort = None
        if self._unsaved_dose_s:
            self.save_patient()

    def _inputs(self, arrival: Arrival) -> Inputs:
        now_s = arrival.arrived_s
        holds = self.visit.settings.mode == HOLD
        # A hold listens soon after the pulses, so with no delay measured it must assume the longest.
        due = self.echo.is_due(now_s, MAX_DELAY_S if holds else UNMEASURED_DELAY_S)
        cued = tuple(name for name in self.interlock.permitted if self._is_cued(name))
        return Inputs(
            permitted=self.effort.permit(cued, now_s, self.visit.settings.max_effort_s),
            stale=arrival.stale,
            other_pulses=due or bool(self.comfort and self.comfort.train),
            ending=holds and bool(cued) and self._time_left_s(now_s) < WARNING_S,
        )

    def _is_cued(self, movement: str) -> bool:
        return self.task is not None and movement in self.task.moment.stimulated

    def _end_uncued_burst(self) -> None:
        """With its phase, and not a frame later, since that frame may be late."""
        if not self._is_cued(self.delivery.movement):
            self.delivery.end_burst()

    def _time_left_s(self, now_s: float) -> float:
        """Until the first of the limits, or the end of the task's stimulated part."""
        dose_s = self.visit.left_s(self.core.hold.movement) if self.core and self.core.hold else math.inf
        phase_s = self.task.stimulated_for_s() if self.task else 0.0
        return min(self.effort.left_s(now_s, self.visit.settings.max_effort_s), dose_s, phase_s)

    def _record(self, task: RunningTask, arrival: Arrival, inputs: Inputs) -> None:
        missed = arrival.lost_samples
        if not task.frames:
            self.pulser.order(MarkRecording(True))
        elif self._redialled:  # A new connection starts a new count, so only the clock knows the gap.
            missed = max(round((arrival.arrived_s - self.signal.arrived_s) * SAMPLE_RATE_HZ), 1)
        task.record(arrival.counts, missed, inputs, self.outcome, self.delivery.requested, self.pulser.pulses)
        self._end_uncued_burst()
        if task.is_over:
            self.end_task("")
            if task.request.name == FIT_CHECK and self.visit.model:
                self._judge_fit(task.verdicts(self.visit.model.info.movements), task.slipped)

    def _judge_fit(self, fits: dict[str, bool], slipped: bool) -> None:
        self.visit.judge_fit(fits, passes_count=not slipped)
        self.save_patient()
        if slipped and any(fits.values()):
            self.notices.announce(SLIPPED_IN_CHECK)
        if not all(fits[movement] for movement in self.interlock.permitted):
            self.stop(UNIT)  # It was armed without waiting for this verdict.

    def _end_placing(self) -> None:
        self.visit.forget_passes()
        self.echo.forget_placing()
        if self.task and self.task.frames:
            self.task.note_slip()

    def _watch_signal(self) -> None:
        trouble, armed = self.signal.lasting_trouble(), self.interlock.armed
        if trouble is Trouble.SIGNAL:
            if armed:
                self.trip(Fault.SIGNAL_BAD)
            elif (
                self.visit.passed and not self.comfort and not (self.task and self.task.is_cued)
            ):  # It hides cues.
                self.notices.announce(Fault.SIGNAL_BAD.text)
            self._end_placing()
        elif armed and trouble is Trouble.LINK:
            self.trip(Fault.LINK_UNEVEN)
        elif armed and self.echo.too_late:
            self.trip(Fault.LINK_DELAYED)
        elif self.live and self.echo.missing:
            self.trip(Fault.ELECTRODE_OFF, self.delivery.movement)
        elif self.delivery.is_failing() and armed:
            self.trip(Fault.PULSES_MISSED)

    def _probe_lost(self) -> None:
        self.echo.forget_link()
        if self.interlock.armed:
            self.trip(Fault.PROBE_LOST)
        if self.task and self.task.frames:
            self.task.note_flaw(Fault.PROBE_LOST.words)
            if self.task.is_cued:
                self.notices.announce(f"The task ended early. {Fault.PROBE_LOST.words}")
                self.end_task(Fault.PROBE_LOST.words)

    def _watch_pulser(self, listened_s: float) -> None:
        if self.pulser.is_silent(listened_s):
            self.pulser_left()
        if self.interlock.fault is None and (found := self.pulser.fault()):
            self.trip(*found)
        # Between the comfort calibration's bursts the pulser is disarmed, and would not latch this itself.
        if self.comfort and self.pulser.report and not self.pulser.report.emergency_stop_closed:
            self.trip(Fault.EMERGENCY_STOP)
