"""Which part each command goes to, once it is permitted."""

from footlift.control.commands.foot_choice import FootChoice
from footlift.control.commands.pairing import Pairing
from footlift.control.commands.screen_state import ScreenState
from footlift.control.commands.selection import Selection
from footlift.control.commands.storage_cleanup import StorageCleanup
from footlift.control.disk import Disk
from footlift.control.jobs import Answer
from footlift.control.output.comfort import Comfort
from footlift.control.tasks.task_starter import TaskStarter
from footlift.control.unit import Unit
from footlift.control.visit.visit import Visit
from footlift.errors import FootliftError, describe
from footlift.protocol import messages
from footlift.protocol.messages import Origin
from footlift.settings.assessments import ASSESSED, NOT_ASSESSED, Label
from footlift.settings.patient import NO_SIDE
from footlift.store.patients.notes import write_down
from footlift.store.patients.patient import load_patient
from footlift.store.patients.readings import Changes, assess
from footlift.store.recordings.receipts import confirm, withdraw
from footlift.store.web_address import load_web_address
from footlift.texts import _

_NOT_DURING_CLEANUP = (
    messages.SelectPatient, messages.WriteNote, messages.Assess, messages.TrainModel, messages.AdaptModel,
)  # fmt: skip


class Commands:
    def __init__(
        self,
        unit: Unit,
        visit: Visit,
        disk: Disk,
        selection: Selection,
        tasks: TaskStarter,
        cleanup: StorageCleanup,
        pairing: Pairing,
        screen_state: ScreenState,
        foot_choice: FootChoice,
        simulated: bool,
    ) -> None:
        self._foot_choice, self._simulated = foot_choice, simulated
        self._unit, self._visit, self._disk, self._selection = unit, visit, disk, selection
        self._tasks, self._cleanup, self._pairing, self._screen_state = tasks, cleanup, pairing, screen_state

    def handle(self, command: messages.Command, origin: Origin, answer: Answer) -> None:
        """Commands that need the disk are answered later, once that work is done."""
        disk = self._disk
        try:
            self._unit.permit(command, origin)
            if isinstance(command, _NOT_DURING_CLEANUP):
                self._cleanup.require_finished()
            match command:
                case _ if isinstance(command, messages.Tidy):
                    self._cleanup.begin(command, origin, answer)
                case messages.ConfirmCopy():
                    self._confirm_copy(command, origin, answer)
                case messages.WithdrawCopy():
                    self._withdraw_copy(command, origin, answer)
                case messages.SelectPatient():
                    self._selection.select_patient(command, origin, answer)
                case messages.ActivateModel():
                    self._selection.activate_model(command, origin, answer)
                case messages.ChangeSettings():
                    self._selection.change_settings(command, origin, answer)
                case messages.KeepComfort():
                    found_ma = self._comfort().chosen_ma()
                    self._unit.disarm()
                    self._unit.change_settings(found_ma, origin, "measured")
                    disk.save(self._visit.patient, answer)
                case messages.NewPairingCode():
                    disk.jobs.run(lambda: load_web_address(disk.folder), self._pairing.begin, answer)
                case messages.WriteNote():
                    self._write_note(command, origin, answer)
                case messages.Assess():
                    self._assess(command, origin, answer)
                case messages.SetPreferences(chosen):
                    self._screen_state.prefer(chosen, answer)
                case messages.ChooseFootSensor(address):
                    self._foot_choice.choose(address, origin, answer)
                case _:
                    self._do_at_once(command, origin)
                    answer(None)
        except FootliftError as error:
            answer(describe(error))

    def _do_at_once(self, command: messages.Command, origin: Origin) -> None:
        unit, audit = self._unit, self._disk.audit
        match command:
            case messages.Stop():
                unit.stop(origin)
            case messages.Heartbeat(pid):
                unit.note_heartbeat(origin, pid)
            case messages.ShowTestLevel():
                unit.show_level()
            case messages.ConfirmDisplay(matches):
                unit.confirm_display(matches, origin)
            case messages.Arm():
                unit.arm(command, origin)
            case messages.DeselectPatient():
                self._selection.deselect_patient(origin)
            case messages.EndDay():
                self._end_day(origin)
            case messages.ClearFault():
                unit.clear_fault(origin)
            case messages.StartTask():
                self._tasks.start(command, origin)
            case messages.ResumeTask():
                self._tasks.resume(origin)
            case messages.SteerProgramme(action):
                self._tasks.steer(action, origin)
            case messages.TrainModel(recording, movements):
                self._tasks.train(recording, movements)
            case messages.AdaptModel():
                self._tasks.adapt()
            case messages.EndTask():
                if unit.comfort:
                    unit.disarm()
                unit.exercise.end_task(_("It was ended early."))
            case messages.BeginDemo():
                self._screen_state.begin_demo()
            case messages.AlignFoot():
                unit.foot.begin_aligning()
            case messages.SetNeutral(resting_deg):
                unit.foot.set_neutral(resting_deg)
            case messages.StartComfort(movement):
                unit.begin_comfort(movement, origin)
            case messages.HoldComfort(held_s):
                self._comfort().hold(held_s, origin)
            case messages.ReleaseComfort():
                self._comfort().release(origin)
            case messages.StepComfort(up):
                self._comfort().step(up)
            case messages.MarkMovement(as_proposed):
                self._comfort().mark_movement(as_proposed)
            case messages.SearchFootSensors():
                self._foot_choice.search()
            case messages.RedeemPairingCode(code, device_id, device):
                self._pairing.redeem(code)
                audit.record("pair", origin, device_id=device_id, device=device)
            case messages.NoteInAudit(event, details):
                audit.record(event, origin, details=details)

    def _write_note(self, note: messages.WriteNote, origin: Origin, answer: Answer) -> None:
        disk, day = self._disk, note.day.isoformat()

        def write() -> None:
            if (patient := load_patient(disk.folder, note.patient_id)) is None:
                raise FootliftError(_("Notes belong to a patient. Select one first."))
            write_down(disk.folder, patient.id, day, note.side, note.topic, note.text, note.shown)

        # The words stay out of the trail, from which a name could never be taken again.
        leg = None if note.side == NO_SIDE else note.side
        details = {"patient": note.patient_id, "leg": leg, "visit": day, "topic": note.topic}
        disk.jobs.run(write, lambda _: disk.audit.record("note", origin, **details), answer)

    def _assess(self, asked: messages.Assess, origin: Origin, answer: Answer) -> None:
        disk, day, side = self._disk, asked.day.isoformat(), asked.side

        def write() -> Changes:
            if (patient := load_patient(disk.folder, asked.patient_id)) is None:
                raise FootliftError(_("Readings belong to a patient. Select one first."))
            return assess(disk.folder, patient.id, day, side, asked.values, asked.shown, self._simulated)

        def audit(changes: Changes) -> None:
            # The trail outlasts an erasing, so it gets only a correction's values, and never free text.
            where = {"patient": asked.patient_id, "leg": None if side == NO_SIDE else side, "visit": day}
            old = {
                key: was
                for key, (was, _now) in changes.items()
                if was != NOT_ASSESSED and not isinstance(ASSESSED[key], Label)
            }
            if entered := [key for key in changes if key not in old]:
                disk.audit.record("assess", origin, **where, entered=entered)
            if old:
                new = {key: changes[key][1] for key in old}
                disk.audit.record("correct", origin, **where, old=old, new=new)

        disk.jobs.run(write, audit, answer)

    def _confirm_copy(self, copy: messages.ConfirmCopy, origin: Origin, answer: Answer) -> None:
        disk = self._disk

        def audit(is_news: bool) -> None:
            if is_news:
                disk.audit.record("copied", origin, recording=copy.recording, by=copy.workstation)

        disk.jobs.run(
            lambda: confirm(disk.folder, copy.recording, copy.sha256, copy.workstation), audit, answer
        )

    def _withdraw_copy(self, copy: messages.WithdrawCopy, origin: Origin, answer: Answer) -> None:
        disk = self._disk

        def audit(is_news: bool) -> None:
            if is_news:
                disk.audit.record("copy lost", origin, recording=copy.recording, by=copy.workstation)

        disk.jobs.run(lambda: withdraw(disk.folder, copy.recording, copy.workstation), audit, answer)

    def _end_day(self, origin: Origin) -> None:
        visit = self._visit
        if not visit.day_is_in_doubt():
            raise FootliftError(_("The unit knows how much time has passed, and ends the day by itself."))
        self._disk.audit.record("new day", origin, stimulated_s=visit.stimulated_s())
        visit.end_day()

    def _comfort(self) -> Comfort:
        if self._unit.comfort is None:
            raise FootliftError(_("The comfort calibration is not running. Start it again."))
        return self._unit.comfort
