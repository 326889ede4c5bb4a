"""Selecting the patient, the leg, the model and the settings. What needs the disk is answered later."""

from collections.abc import Mapping

from footlift.clock import Clock
from footlift.control.commands.permissions import check_shown
from footlift.control.commands.storage_cleanup import StorageCleanup
from footlift.control.disk import Disk
from footlift.control.jobs import Answer
from footlift.control.tasks.task_starter import TaskStarter
from footlift.control.unit import Unit
from footlift.control.visit.loading import last_model, open_model, open_patient, todays_exercise
from footlift.control.visit.visit import Visit
from footlift.decoding.model import Model
from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.messages import Origin
from footlift.settings.declarations import Value
from footlift.settings.patient import understood
from footlift.store.patients.patient import Patient
from footlift.store.recordings.summaries import Summary
from footlift.texts import Message, _

_Opened = tuple[Patient, Model | None, Message | None, Summary | None]


class Selection:
    def __init__(
        self, unit: Unit, visit: Visit, disk: Disk, tasks: TaskStarter, cleanup: StorageCleanup, clock: Clock
    ) -> None:
        self._unit, self._visit, self._disk = unit, visit, disk
        self._tasks, self._cleanup, self._clock = tasks, cleanup, clock

    def select_patient(self, command: messages.SelectPatient, origin: Origin, answer: Answer) -> None:
        unit, visit, disk, revision = self._unit, self._visit, self._disk, self._visit.revision

        def read() -> _Opened:
            patient, model, notice = open_patient(disk.folder, command.patient_id, command.must_be_new)
            return patient, model, notice, todays_exercise(disk.folder, patient.id)

        def use(found: _Opened) -> None:
            patient, model, notice, exercise = found
            self._require_still_allowed(command, origin)
            if patient.id != visit.patient_id:
                self._require_saved()
                self._require_revision(revision)  # A change since the file was read would be lost.
                # A model activated before anyone was selected names nobody, and was meant for this person.
                activated_first = None if visit.patient_id else visit.model
                unit.treat(patient, model)
                self._tasks.recent.recall(exercise)
                disk.audit.record("patient", origin)
                if activated_first:
                    self._use_model(activated_first, origin)
                    disk.save(visit.patient)
                    notice = _replacement(patient, activated_first) or notice
                self._tasks.start_afresh(origin, notice)
            self._note_named(origin)

        disk.jobs.run(read, use, answer)

    def recall_exercise(self) -> None:
        """After a crash, the patient may be selected before their last recording has been mended."""
        if patient_id := self._visit.patient_id:
            folder, recent = self._disk.folder, self._tasks.recent
            self._disk.jobs.run(lambda: todays_exercise(folder, patient_id), recent.recall, lambda _: None)

    def deselect_patient(self, origin: Origin) -> None:
        self._require_saved()
        self._unit.treat(Patient(id=""), None)
        self._disk.audit.record("patient", origin)
        self._tasks.start_afresh(origin, None)

    def activate_model(self, command: messages.ActivateModel, origin: Origin, answer: Answer) -> None:
        def use(model: Model) -> None:
            self._require_still_allowed(command, origin)
            check_shown(command.shown, self._visit)
            if self._visit.layout and (refusal := model.other_layout(self._visit.layout)):
                raise FootliftError(refusal)
            self._use_model(model, origin)
            news = _("Model {id} was activated from the page.", id=model.id)
            self._tasks.start_afresh(origin, news if origin is Origin.WEB else None)

        self._cleanup.require_finished()
        self._disk.jobs.run(
            lambda: open_model(self._disk.folder, command.model_id), use, self._once_saved(answer)
        )

    def change_settings(self, command: messages.ChangeSettings, origin: Origin, answer: Answer) -> None:
        visit = self._visit
        check_shown(command.shown, visit)
        self._require_revision(command.revision)
        side = understood(command.changes).get("side")
        if side and not visit.patient.keeps_leg(str(side)):
            self._change_leg(str(side), command.changes, origin, answer)
            return
        self._unit.change_settings(command.changes, origin)
        if side:
            self._note_named(origin)
        self._disk.save(visit.patient, answer)

    def _change_leg(self, side: str, changes: Mapping[str, Value], origin: Origin, answer: Answer) -> None:
        """Every refusal, and a trial save, come before the leg changes, so a refused change has no effect."""
        unit, visit, disk = self._unit, self._visit, self._disk
        revision, other_leg = visit.revision, visit.patient.on_side(side, self._clock.stamp())

        def read() -> tuple[Model | None, Message | None, Summary | None]:
            return *last_model(disk.folder, other_leg), todays_exercise(disk.folder, other_leg.id)

        def use(found: tuple[Model | None, Message | None, Summary | None]) -> None:
            model, notice, exercise = found
            self._require_revision(revision)
            self._require_still_allowed(messages.SelectPatient(other_leg.id), origin)
            self._require_saved()
            unit.allowed_settings(other_leg, changes, origin)
            old, new = {"side": visit.settings.side}, {"side": side}
            unit.treat(visit.patient.on_side(side, self._clock.stamp()), model)
            self._tasks.recent.recall(exercise)
            disk.audit.record("setting", origin, old=old, new=new)
            unit.change_settings(changes, origin)
            self._note_named(origin)
            self._tasks.start_afresh(origin, notice)

        disk.save(visit.patient)
        disk.jobs.run(read, use, self._once_saved(answer))

    def _once_saved(self, answer: Answer) -> Answer:
        """Whoever is told of a change may read the patient's file next, or switch the unit off."""
        return lambda error: answer(error) if error else self._disk.save(self._visit.patient, answer)

    def _use_model(self, model: Model, origin: Origin) -> None:
        self._unit.use_model(model)
        self._disk.audit.record("model", origin, model=model.id, kind=model.info.kind)

    def _note_named(self, origin: Origin) -> None:
        if origin is not Origin.WEB:
            self._visit.note_named(self._tasks.newest_model_id)

    def _require_still_allowed(self, command: messages.Command, origin: Origin) -> None:
        """Check the permission again: the unit may have been armed while the disk was at work."""
        self._unit.permit(command, origin)
        self._cleanup.require_finished()

    def _require_saved(self) -> None:
        """No other patient or leg while a save has failed: its file may hold a higher current."""
        for patient_id, error in self._disk.unsaved.items():
            raise FootliftError(_("Patient {id} must be saved first.", id=patient_id), error)

    def _require_revision(self, revision: str | None) -> None:
        if revision not in (None, self._visit.revision):
            raise FootliftError(
                _("Someone else has changed the settings. Look at them again, then repeat yours.")
            )


def _replacement(patient: Patient, model: Model) -> Message | None:
    if not patient.model_history or (theirs := patient.model_history[-1].model_id) == model.id:
        return None
    return _(
        "Model {new} was activated with no patient, and replaces their model {old}. Check that it is theirs.",
        new=model.id,
        old=theirs,
    )
