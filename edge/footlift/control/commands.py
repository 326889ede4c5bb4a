"""What each command does to the unit."""

from footlift.control import checklist, permissions
from footlift.control.choosing import Choosing
from footlift.control.comfort import Comfort
from footlift.control.jobs import Answer
from footlift.control.task_starter import TaskStarter, check_to_adapt_to
from footlift.control.tidying import Tidying
from footlift.control.unit import Unit
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Training
from footlift.protocol.messages import Origin
from footlift.store.copies import confirm
from footlift.store.notes import write_down
from footlift.store.patients import load_patient
from footlift.store.summaries import check_recording_name
from footlift.store.web_address import load_web_address

_NOT_WHILE_TIDYING = (messages.SelectPatient, messages.WriteNote, messages.TrainModel, messages.AdaptModel)


class Commands:
    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._tasks = TaskStarter(unit)
        self._tidying = Tidying(unit, self._tasks.recorder)
        self._choosing = Choosing(unit, self._tasks, self._tidying)

    def close(self) -> None:
        self._tidying.close()
        self._tasks.recorder.close()
        self._unit.trainer.close()

    def handle(self, command: messages.Command, origin: Origin, answer: Answer) -> None:
        """Commands that need the disk are answered later, once that work is done."""
        unit = self._unit
        try:
            permissions.check_command(unit, command, origin)
            if isinstance(command, _NOT_WHILE_TIDYING):
                self._tidying.require_finished()
            match command:
                case _ if isinstance(command, messages.Tidy):
                    self._tidying.begin(command, origin, answer)
                case messages.ConfirmCopy():
                    self._confirm_copy(command, origin, answer)
                case messages.SelectPatient():
                    self._choosing.select_patient(command, origin, answer)
                case messages.ActivateModel():
                    self._choosing.activate_model(command, origin, answer)
                case messages.ChangeSettings():
                    self._choosing.change_settings(command, origin, answer)
                case messages.KeepComfort():
                    self._keep_comfort(origin, answer)
                case messages.NewPairingCode():
                    unit.jobs.run(lambda: load_web_address(unit.folder), unit.pairing.begin, answer)
                case messages.WriteNote():
                    self._write_note(command, origin, answer)
                case messages.SetPreferences(chosen):
                    unit.presentation.prefer(chosen, answer)
                case _:
                    self._do_at_once(command, origin)
                    answer(None)
        except FootliftError as error:
            answer(str(error))

    def _do_at_once(self, command: messages.Command, origin: Origin) -> None:
        unit = self._unit
        match command:
            case messages.Stop():
                unit.stop(origin)
            case messages.Heartbeat(pid):
                unit.presence.heard(origin, pid, unit.clock.now_s())
            case messages.ShowTestLevel():
                checklist.require(unit, checklist.FOR_TEST_LEVEL, "Cannot check the display.")
                unit.display.show(checklist.display_ma(unit))
            case messages.ConfirmDisplay(matches):
                unit.audit.record("display", origin, display_ma=unit.display.answer(matches), matches=matches)
                if not matches:
                    unit.trip(Fault.DISPLAY_MISMATCH)
            case messages.Arm(without_fit_check):
                self._arm(without_fit_check, origin)
            case messages.ConfirmCurrents(revision):
                self._choosing.require_revision(revision)
                unit.visit.confirm_currents()
                unit.audit.record("confirm", origin, unmeasured=unit.visit.unmeasured())
            case messages.Acknowledge(seen):
                unit.notices.acknowledge(seen)
            case messages.EndDay():
                self._end_day(origin)
            case messages.ClearFault():
                unit.notices.announce(None)
                unit.interlock.clear(origin)
            case messages.StartTask():
                self._tasks.start(command, origin)
            case messages.ResumeTask():
                self._tasks.resume(origin)
            case messages.TrainModel(recording, movements):
                known = tuple(name for name in MOVEMENTS if name in movements)
                unit.trainer.request(Training(check_recording_name(recording), known))
            case messages.AdaptModel():
                if (check := check_to_adapt_to(unit)) is None:
                    raise FootliftError("Adapting needs a fit check that has just been done. Run one.")
                unit.trainer.request(Training(check.name, parent=check.start.model_id))
            case messages.EndTask():
                unit.end_comfort()
                unit.end_task("It was ended early.")
            case messages.SteerProgramme(action):
                unit.steer(action, origin)
            case messages.ShowFoot(angle_deg):
                unit.presentation.show_foot(angle_deg)
            case messages.StartComfort(movement):
                self._start_comfort(movement, origin)
            case messages.HoldComfort(held_s):
                self._comfort().hold(held_s)
            case messages.ReleaseComfort():
                self._comfort().release()
            case messages.StepComfort(up):
                self._comfort().step(up)
            case messages.MarkMovement():
                self._comfort().mark_movement()
            case messages.RedeemPairingCode(code, device_id, device):
                unit.pairing.redeem(code)
                unit.audit.record("pair", origin, device_id=device_id, device=device)
            case messages.NoteInAudit(event, details):
                unit.audit.record(event, origin, details=details)

    def _arm(self, without_fit_check: bool, origin: Origin) -> None:
        unit = self._unit
        if unit.interlock.armed:
            return
        # The override stands in for a check that was not done. A movement that failed one stays out.
        waived = without_fit_check and unit.visit.passed is None and bool(unit.visit.fitting())
        codes = [code for code in checklist.FOR_ARMING if not (waived and code == "fit")]
        checklist.require(unit, codes, "Cannot arm.")
        permissions.check_informed(unit, origin)
        unit.arm(origin, fit_checked=not waived)

    def _write_note(self, note: messages.WriteNote, origin: Origin, answer: Answer) -> None:
        folder, day = self._unit.folder, note.day.isoformat()

        def write() -> None:
            if (patient := load_patient(folder, note.patient_id)) is None:
                raise FootliftError("Notes belong to a patient. Select one first.")
            write_down(folder, patient.id, day, note.side, note.topic, note.text)

        # The words stay out of the trail, from which a name could never be taken again.
        details = {"patient": note.patient_id, "visit": day, "topic": note.topic}
        self._unit.jobs.run(write, lambda _: self._unit.audit.record("note", origin, **details), answer)

    def _confirm_copy(self, copy: messages.ConfirmCopy, origin: Origin, answer: Answer) -> None:
        unit = self._unit

        def audit(is_news: bool) -> None:
            if is_news:
                unit.audit.record("copied", origin, recording=copy.recording, by=copy.workstation)

        unit.jobs.run(
            lambda: confirm(unit.folder, copy.recording, copy.sha256, copy.workstation), audit, answer
        )

    def _end_day(self, origin: Origin) -> None:
        unit, visit = self._unit, self._unit.visit
        if not visit.day_is_in_doubt():
            raise FootliftError("The unit knows how much time has passed, and ends the day by itself.")
        unit.audit.record("new day", origin, patient=visit.patient_id, stimulated_s=visit.stimulated_s())
        visit.end_day()
        unit.save_patient()

    def _start_comfort(self, movement: str, origin: Origin) -> None:
        unit = self._unit
        if movement not in MOVEMENTS:
            raise FootliftError(
                f"There is no movement {movement[:30]!r}. Choose from: {', '.join(MOVEMENTS)}."
            )
        checklist.require(unit, checklist.FOR_COMFORT, "Cannot start the comfort calibration.")
        # This refuses a channel that is not wired, or is another stimulated movement's.
        self._choosing.proposed(unit.visit.patient, {f"{movement}.max_ma": 1})
        if unit.visit.left_s(movement) <= 0:
            raise FootliftError(f"{movement.capitalize()} has had all of today's stimulation. Try tomorrow.")
        unit.begin_comfort(movement)
        unit.audit.record("comfort", origin, patient=unit.visit.patient_id, movement=movement)

    def _keep_comfort(self, origin: Origin, answer: Answer) -> None:
        found_ma = self._comfort().chosen_ma()
        self._unit.end_comfort()
        self._choosing.keep_measured(found_ma, origin, answer)

    def _comfort(self) -> Comfort:
        if self._unit.comfort is None:
            raise FootliftError("The comfort calibration is not running. Start it again.")
        return self._unit.comfort
