"""The order in which events reach the unit's parts, and every change of the output's state.

Each event ends with its rows of the table of what disarms, and each way to a pulse begins with the checklist.
"""

import math
from collections.abc import Mapping

from footlift.clock import Clock
from footlift.control.commands import permissions
from footlift.control.disk import Disk
from footlift.control.output import disarming
from footlift.control.output.checklist import FOR_ARMING, FOR_COMFORT, FOR_TEST_LEVEL, Checklist, Setup
from footlift.control.output.comfort import Comfort
from footlift.control.output.delivery import Delivery
from footlift.control.output.disarming import Presence, Watched
from footlift.control.output.signal_watch import SignalWatch, Trouble
from footlift.control.output.state_machine import Output
from footlift.control.output.turn_watch import TurnWatch
from footlift.control.tasks.exercise import Exercise
from footlift.control.tasks.running_task import RunningTask
from footlift.control.visit.foot import Foot
from footlift.control.visit.visit import Visit
from footlift.control.visit.visit_notes import VisitNotes
from footlift.decoding.model import Model
from footlift.emg.layout import Layout
from footlift.emg.source import Arrival
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.foot.response import Pulses
from footlift.foot.tilt import Tilt
from footlift.loop.echo import Echo
from footlift.protocol import messages
from footlift.protocol.messages import Origin
from footlift.settings.declarations import Value
from footlift.settings.patient import Settings, differences, unflatten
from footlift.stimulation.messages import Report
from footlift.stimulation.pulser import limits_of
from footlift.store.audit import UNIT
from footlift.store.patients.patient import Leg, Patient
from footlift.store.patients.strength import How
from footlift.store.recordings.tracks import FaultNote, SettingsNote
from footlift.texts import NOTHING, Message, _, joined
from footlift.therapy.tasks import FIT_CHECK, TASKS

PLACING_SURVIVES_ABSENCE_S = 30.0  # Any longer, and the bracelet may have been taken off.
OTHER_CHANNELS = _("The task ended, as the signal has other channels now.")
SLIPPED_IN_CHECK = _(
    "The signal was bad for seconds, so this check passes nothing. Seat the EMG electrodes, and repeat it."
)


class Unit:
    def __init__(self, setup: Setup, output: Output, visit: Visit, disk: Disk, clock: Clock) -> None:
        self._setup, self._output, self._visit, self._disk, self._clock = setup, output, visit, disk, clock
        self._signal = SignalWatch(setup.config.signal.mains_hz)
        self._echo = Echo()
        self._turns = TurnWatch(visit, self._echo)
        self._delivery = Delivery(output, limits_of(setup.config), clock)
        self._notes = VisitNotes(disk.folder, disk.jobs, visit)
        self._listened_s = -math.inf
        self.foot = Foot(visit, clock)
        presence = Presence(setup.has_screen)
        self.watched = Watched(
            output, visit, disk, presence, self._signal, self._echo, self._turns, self._delivery, self.foot
        )
        self.checklist = Checklist(setup, self.watched, clock)
        self.exercise = Exercise(output, visit, self._delivery, self._echo, self.foot)
        self.comfort: Comfort | None = None
        self.notice: Message | None = None  # Why the unit last disarmed or ended a task by itself.

    # What the loop hears.

    def frame_arrived(self, arrival: Arrival) -> None:
        """The step comes first, and sees only what was judged of earlier frames, as its replay will."""
        exercise = self.exercise
        if arrival.layout != self._visit.layout:
            self._change_layout(arrival.layout)
        exercise.step(arrival, self._signal.gap_samples(arrival), bool(self.comfort and self.comfort.train))
        self._signal.add(arrival, exercise.outcome, in_pause=bool(self.comfort and self.comfort.is_held))
        self._echo.listen(arrival.counts, arrival.arrived_s, arrival.stale, exercise.outcome.lost)
        self._turns.step(arrival.layout)
        if self._signal.lasting_trouble() is Trouble.SIGNAL:
            if self._visit.passed and not exercise.is_cued:  # A notice would cover the cues.
                self.notice = self._setup.devices.explain(Fault.SIGNAL_BAD)
            self._end_placing()
        elif self._turns.turned:
            self._visit.note_moved_electrodes()
            self._end_placing()
        if exercise.task and (passive_deg := exercise.task.new_passive_deg()):
            self._visit.note_passive(passive_deg)
            self._disk.audit.record("passive", UNIT, passive_deg=passive_deg)
        if exercise.task and exercise.task.is_over:
            self._finish(exercise.task)
        self._guard(disarming.AFTER_A_FRAME)

    def pulser_reported(self, report: Report) -> None:
        movement, config = self._delivery.movement, self._setup.config
        for pulse in self._output.heard(report):
            # While the dial is being turned, nobody knows which current an artefact belongs to.
            self._echo.pulsed(pulse, current_known=not (self.comfort and self._output.by_dial))
            self._turns.pulsed(pulse.train.channel, movement, bool(self.comfort))
            self._delivery.pulsed(pulse)
            period_s = 1 / pulse.train.frequency_hz
            self._visit.add_dose(movement, period_s)
            if self._output.live:
                self._notes.pulsed(period_s, pulse.current_ma)
            if task := self.exercise.task:
                charge_mc = pulse.current_ma * config.wiring.pulse_width_us / 1e6
                task.pulsed(movement, period_s, charge_mc, self._visit.stimulated_s()[movement])
        self._guard(disarming.AFTER_A_REPORT)

    def foot_tilted(self, tilt: Tilt) -> None:
        self.foot.tilted(tilt, self.exercise.is_cued_to_rest)

    def probe_left(self) -> None:
        self._signal.probe_left()
        self._echo.forget_link()
        self._guard()
        self._note_lost_probe()

    def pulser_left(self) -> None:
        self._output.pulser_left()
        self._guard()

    def note_heartbeat(self, origin: Origin, pid: int) -> None:
        self.watched.presence.heard(origin, pid, self._clock.now_s())

    def tick(self, listened_s: float) -> None:
        """`listened_s` is from before the sockets were last read, so our own delay blames no peer."""
        self._listened_s, was_armed = listened_s, self._output.armed
        self._follow_foot()
        self._guard()
        absent_s, silent = listened_s - self._signal.arrived_s, self._signal.is_silent(listened_s)
        if silent and (was_armed or absent_s >= 1):
            self._note_lost_probe()
        may_have_changed = silent and self._setup.devices.source.may_come_back_changed
        if may_have_changed or absent_s > PLACING_SURVIVES_ABSENCE_S:
            self._end_placing()
        if self.comfort:
            self.comfort.tick(listened_s)
        self._disk.keep_saved(self._visit.patient, self._output.live)
        self._output.tick()

    # The ways to a pulse.

    def permit(self, command: messages.Command, origin: Origin) -> None:
        permissions.check_command(command, origin, self._output.state, self.exercise.is_cued)

    def show_level(self) -> None:
        self.checklist.require(FOR_TEST_LEVEL, _("Cannot check the display."))
        self._output.show_level(self.checklist.display_ma())

    def confirm_display(self, matches: bool, origin: Origin) -> None:
        self.checklist.note_display_read()
        self._disk.audit.record("display", origin, display_ma=self._output.level_ma, matches=matches)
        if matches:
            self._output.off()
        else:
            self.trip(Fault.DISPLAY_MISMATCH)

    def begin_comfort(self, movement: str, origin: Origin) -> None:
        visit = self._visit
        self.checklist.require(FOR_COMFORT, _("Cannot start the comfort calibration."))
        permissions.check_named(visit, origin)
        visit.require_measurable(movement)
        self.exercise.end_task("")
        self.watched.presence.bind(self._clock.now_s())
        self._output.begin_comfort(movement)
        self.comfort = Comfort(
            movement, visit.settings, self._setup.config, self._delivery, self._output, self._clock
        )
        self._disk.audit.record("comfort", origin, movement=movement)

    def arm(self, request: messages.Arm, origin: Origin) -> None:
        visit = self._visit
        if self._output.armed:
            return
        # The override stands in for a check that was not done. A movement that failed one stays out.
        may_waive = visit.passed is None and bool(visit.fitting()) and not visit.needs_check
        waived = request.without_fit_check and may_waive
        self.checklist.require({*FOR_ARMING} - {"fit"} if waived else FOR_ARMING, _("Cannot arm."))
        permissions.check_named(visit, origin)
        permissions.check_reviewed(review := visit.review(), request.seen, origin)
        chosen = {movement: visit.settings.of(movement) for movement in visit.stimulated()}
        self.watched.presence.bind(self._clock.now_s())
        self._delivery.forget_poor_trains()
        by_channel = {each.channel: each.max_ma for each in chosen.values()}
        self._output.arm(tuple(chosen), by_channel, self.checklist.display_ma())
        visit.note_arming()
        maxima_ma = {name: each.max_ma for name, each in chosen.items()}
        shown = review.lines if review else ()
        self._disk.audit.record("arm", origin, maxima_ma=maxima_ma, without_fit_check=waived, shown=shown)
        self.notice = None
        if self.exercise.task:
            self.exercise.task.announce_current()

    def begin_task(self, task: RunningTask) -> None:
        self.exercise.begin_task(task)
        self.notice = None
        self._visit.note_use()
        if task.request.name == FIT_CHECK:
            self._visit.end_placing()  # Whoever checks again may have moved the bracelet.
        elif task.request.name == "calibrate" and not task.request.amends:
            self._visit.note_calibration()

    def allowed_settings(self, leg: Leg, changes: Mapping[str, Value], origin: Origin) -> Settings:
        after, stimulator = self._visit.proposed(leg, changes), self._setup.devices.stimulator
        before, model = unflatten(leg.settings), self._visit.model
        permissions.check_settings(before, after, origin, self._output.armed, stimulator, model)
        return after

    def change_settings(self, changes: Mapping[str, Value], origin: Origin, how: How = "typed") -> None:
        visit, armed, before = self._visit, self._output.armed, self._visit.flat_settings
        settings = self.allowed_settings(visit.patient, changes, origin)
        new = differences(visit.settings, settings)
        # A current that is measured again counts even if it is the same. One that is typed again does not.
        if keys := changes if how == "measured" else new:
            visit.use_settings(settings, keys, how)
        if any(key.endswith(".channel") for key in new):
            self._turns.forget_leads()
        if armed:
            visit.lower_last_arming()
        if new:
            old = {key: before[key] for key in new}
            self._disk.audit.record("setting", origin, old=old, new=new, how=how)
            if self.exercise.core:
                self.exercise.core.configure(settings)
            if task := self.exercise.task:
                task.recorder.add(SettingsNote(task.frames, new))

    def treat(self, patient: Patient, model: Model | None) -> None:
        """Another person, or the same one's other leg."""
        self._disk.keep_saved(self._visit.patient, live=False)
        self._visit.use_patient(patient, model)
        self._disk.note_read(self._visit.patient)
        self._echo.forget_heights()

    def use_model(self, model: Model) -> None:
        self._visit.use_model(model)
        self._signal.forget_gate()

    def show_notice(self, notice: Message | None) -> None:
        self.notice = notice

    # The ways back.

    def stop(self, origin: str) -> None:
        self.disarm()
        self.exercise.end_task(_("It was stopped early."))
        self._disk.audit.record("stop", origin)

    def disarm(self) -> None:
        self._output.off()
        self._delivery.end_burst()
        self.foot.output_off()
        self._notes.disarmed(self.comfort.movement if self.comfort else None)
        self.comfort = None
        self._disk.keep_saved(self._visit.patient, live=False)

    def trip(self, fault: Fault, detail: Message = NOTHING) -> None:
        output, task = self._output, self.exercise.task
        was_armed, was_live, was_latched = output.armed, output.live, output.fault
        output.trip(fault, detail)
        self.disarm()
        if fault is Fault.FOOT_AGAINST:  # Its remedy may move the leads to other muscles.
            self._turns.forget_leads()
        if not fault.latches:
            self.notice = self._setup.devices.explain(fault, detail)
        if not (fault.latches and was_latched):
            self._disk.audit.record(
                "fault" if fault.latches else "disarm", UNIT, code=fault.name, detail=detail
            )
        if task:
            task.recorder.add(FaultNote(task.frames, fault.name))
            # Free exercise goes on recording if it can. A test without pulses would score the wrong thing.
            if (was_armed and task.is_cued) or fault in (Fault.STORAGE_FAILED, Fault.CARD_FULL):
                self.exercise.end_task(self._setup.devices.words(fault))
        elif was_live:
            self._notes.fault(fault.name)

    def clear_fault(self, origin: Origin) -> None:
        if failure := self._disk.failure:
            refusal = _("Saving still fails, so the fault stands. Make room under Storage.")
            raise FootliftError(refusal + " (" + failure + ")")
        self.notice = None
        if self._output.fault:
            self._disk.audit.record("clear", origin, code=self._output.fault.name)
            self._output.clear()

    def _follow_foot(self) -> None:
        comfort, delivery, holding = self.comfort, self._delivery, self.exercise.is_holding
        train = comfort.train if comfort else delivery.last_train if holding else delivery.train
        pulses = Pulses(delivery.movement, train.current_ma, holding) if train else None
        self.foot.follow(
            pulses, self._signal.decoded, comfort.recruitment if comfort else None, self._output.live
        )

    def _guard(self, rows: disarming.Rows = disarming.TABLE) -> None:
        if found := disarming.cause(self.watched, self._listened_s, rows):
            self.trip(*found)

    def _finish(self, task: RunningTask) -> None:
        visit = self._visit
        self.exercise.end_task("")
        if task.request.name == FIT_CHECK and visit.model:
            fits = task.verdicts(visit.model.info.movements)
            visit.judge_fit(fits, self.exercise.task_placing, task.muscles_uv())
            if visit.passed is None and any(fits.values()):
                self.notice = SLIPPED_IN_CHECK

    def _change_layout(self, layout: Layout) -> None:
        """A recording has one layout, and a model is given no other than its own."""
        self._visit.use_layout(layout)
        refusal, task = self._visit.other_layout(), self.exercise.task
        if task and (task.frames or (refusal and TASKS[task.request.name].needs_model)):
            self.notice = joined(OTHER_CHANNELS, refusal)
            self.exercise.end_task(OTHER_CHANNELS)
        self.exercise.restart_core()

    def _end_placing(self) -> None:
        self._visit.end_placing()
        self._echo.forget_heights()

    def _note_lost_probe(self) -> None:
        if (task := self.exercise.task) and task.frames:
            task.note_flaw(words := self._setup.devices.words(Fault.PROBE_LOST))
            if task.is_cued:
                self.notice = joined(_("The task ended early."), words, self._signal.source_problem)
                self.exercise.end_task(words)
