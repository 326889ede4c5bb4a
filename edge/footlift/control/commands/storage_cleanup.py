"""Freeing, removing, archiving and erasing, on a thread of their own. Arming or a task cuts them short."""

import secrets
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from footlift.clock import Clock
from footlift.control.disk import Disk
from footlift.control.jobs import Answer
from footlift.control.output.state_machine import Output
from footlift.control.tasks.trainer import Trainer
from footlift.control.unit import Unit
from footlift.control.visit.visit import Visit
from footlift.errors import FootliftError
from footlift.files import sync_folder, write_json, written_unless_full
from footlift.protocol import messages
from footlift.store.audit import asking_device
from footlift.store.inventory import take_inventory
from footlift.store.models import ModelStore
from footlift.store.patients.patient import Patient, Standing, load_patient
from footlift.store.patients.patient_files import ERASE, patient_files
from footlift.store.recordings.summaries import recording_path
from footlift.texts import Message, _

T = TypeVar("T")
AUDITED_WITHIN_S = 5.0
_CHANGED = _("What is on the card has changed. Look again, then choose.")


@dataclass(frozen=True)
class _Plan:
    event: str
    details: dict[str, object]
    files: Sequence[Path] = ()  # To delete, in this order.
    patient_id: str = ""  # Whom it takes out of treatment.
    standing: Standing | None = None  # What their file says before anything is deleted.


class StorageCleanup:
    def __init__(
        self, unit: Unit, output: Output, visit: Visit, disk: Disk, trainer: Trainer, clock: Clock
    ) -> None:
        self._unit, self._output, self._visit, self._disk = unit, output, visit, disk
        self._trainer, self._clock = trainer, clock
        self._folder, self._recorder, self._audit = disk.folder, disk.recorder, disk.audit
        self._worker = ThreadPoolExecutor(1, "cleanup")
        self._busy = self._closing = False

    def close(self) -> None:
        self._closing = True
        self._worker.shutdown()

    def require_finished(self) -> None:
        """Refuse while files are being deleted, since the request may need one of them."""
        if self._busy:
            raise FootliftError(_("The storage is being tidied. Wait a moment."))

    def begin(self, command: messages.Tidy, origin: str, answer: Answer) -> None:
        unit, visit = self._unit, self._visit

        def over(error: Message | None) -> None:
            self._busy = False
            self._disk.end_erasing(finished=error is None)
            answer(error)

        def planned(plan: _Plan) -> None:
            self._require_rest()  # The unit may have been armed while the plan was made.
            if unsaved := self._disk.unsaved_patient(plan.patient_id):
                if plan.event != ERASE:  # Saving would undo it.
                    cause = _("Patient {id} must be saved first.", id=unsaved.id)
                    raise FootliftError(cause, _("Free some recordings."))
                self._require_no_dose_today(unsaved)
            if plan.patient_id and plan.patient_id.lower() == visit.patient.id.lower():
                unit.treat(Patient(id=""), None)
                unit.exercise.restart_core()
                self._audit.record("patient", origin)
            if unsaved:
                self._disk.begin_erasing(unsaved)
            self._off_the_loop(lambda: self._carry_out(plan, origin), lambda _: None, over)

        self.require_finished()
        self._require_rest()
        self._busy = True
        active = visit.model.id if visit.model else None
        self._off_the_loop(
            lambda: self._plan(command, active), planned, lambda error: over(error) if error else None
        )

    def _off_the_loop(self, work: Callable[[], T], then: Callable[[T], None], answer: Answer) -> None:
        """Run `work` after the waiting jobs, but on its own thread, so that no dose waits to be saved."""
        jobs, context = self._disk.jobs, copy_context()  # As in `Jobs.run`, for the audit trail.

        def finish(done: Future[T]) -> None:
            self._busy &= done.exception() is None  # Even one that is never answered.
            jobs.run(done.result, then, answer)

        def hand_over() -> None:
            working = self._worker.submit(context.run, work)
            working.add_done_callback(lambda done: jobs.post(lambda: context.run(finish, done)))

        jobs.run(hand_over, lambda _: None, lambda _: None)

    def _is_needed(self) -> bool:
        return self._output.live or self._unit.exercise.task is not None

    def _require_rest(self) -> None:
        if self._is_needed():
            raise FootliftError(_("This is possible only while disarmed, with no task running. Stop first."))
        if (training := self._trainer.latest) and not training.is_over:
            raise FootliftError(_("A model is being trained. Wait a moment."))

    def _require_no_dose_today(self, patient: Patient) -> None:
        """No erasing on a day with a dose: adding the patient again would give them a second one."""
        now = self._clock.stamp()
        if any(leg.day and not leg.day.is_over(now) for leg in patient.legs):
            cause = _("Patient {id} was stimulated today, and that dose must stay known.", id=patient.id)
            raise FootliftError(cause, _("Archive them now, and erase them tomorrow."))

    # The rest runs off the loop.

    def _plan(self, command: messages.Tidy, active_model: str | None) -> _Plan:
        self._recorder.await_summaries()
        match command:
            case messages.FreeRecordings(digest):
                return self._freeing(digest)
            case messages.RemoveModels(model_ids):
                return self._removing(model_ids, active_model)
            case messages.ArchivePatient(patient_id, archived):
                return self._archiving(patient_id, archived)
            case messages.ErasePatient(patient_id, unconfirmed):
                return self._erasing(patient_id, unconfirmed)

    def _freeing(self, digest: str) -> _Plan:
        found = take_inventory(self._folder)
        if digest != found.freeable_digest or not found.freeable:
            raise FootliftError(_CHANGED)
        names = [summary.name for summary in found.freeable]
        details = {"recordings": len(names), "first": names[0], "last": names[-1]}
        return _Plan("free", details, [recording_path(self._folder, name) for name in names])

    def _removing(self, model_ids: tuple[str, ...], active_model: str | None) -> _Plan:
        unused = {model.id for model in take_inventory(self._folder, active_model).unused}
        if not model_ids or not unused.issuperset(model_ids):
            raise FootliftError(_("Only a model that is not in use can be removed. Look again, then choose."))
        return _Plan("remove", {"models": model_ids}, list(map(ModelStore(self._folder).path, model_ids)))

    def _archiving(self, patient_id: str, archived: bool) -> _Plan:
        if (patient := load_patient(self._folder, patient_id)) is None:
            raise FootliftError(_("There is no patient {id} on this unit.", id=patient_id))
        if patient.standing == "erasing":
            raise FootliftError(_("Patient {id} is partly erased. Erase them again.", id=patient.id))
        if (patient.standing == "archived") == archived:
            raise FootliftError(_CHANGED)
        event, details = "archive" if archived else "unarchive", dict[str, object](patient=patient.id)
        return _Plan(event, details, (), patient.id, "archived" if archived else "current")

    def _erasing(self, patient_id: str, unconfirmed: int) -> _Plan:
        found = patient_files(self._folder, patient_id)
        if not found.files:
            raise FootliftError(_("There is no patient {id} on this unit.", id=patient_id))
        if found.unconfirmed > unconfirmed:
            raise FootliftError(_CHANGED)
        try:
            patient = load_patient(self._folder, patient_id)
        except FootliftError:
            patient = None
        if patient:
            self._require_no_dose_today(patient)
        details: dict[str, object] = {"patient": patient.id if patient else patient_id}
        details |= {"recordings": found.recordings, "unconfirmed": found.unconfirmed, "models": found.models}
        return _Plan(ERASE, details, found.files, patient_id, "erasing" if patient else None)

    def _carry_out(self, plan: _Plan, origin: str) -> None:
        """Each step is whole in itself, so after a power cut the same request finishes the work."""
        act, by = secrets.token_hex(4), asking_device().get("device")
        self._audit.record(plan.event, origin, **plan.details, act=act, **({"by": by} if by else {}))
        deleted, before_entry, marked, finished = 0, 0, False, False
        try:
            # The entry and the patient's standing go first. On a full card, files go until those fit.
            for path in plan.files:
                audited = deleted > before_entry or self._flush_audit()
                marked = marked or (audited and self._mark_patient(plan))
                if self._is_needed() or self._closing:
                    raise FootliftError(_("Tidying gave way to the treatment. Repeat it afterwards."))
                path.unlink(missing_ok=True)
                sync_folder(path.parent)
                deleted += 1
                before_entry += not audited
            finished = marked or (self._flush_audit() and self._mark_patient(plan))
            if not finished:
                raise FootliftError(_("The card is full. Free some space."))
        finally:
            counts = {"deleted": deleted, "left": len(plan.files) - deleted, "before_entry": before_entry}
            self._audit.record("tidied", origin, act=act, **counts, finished=finished)
        self._recorder.recover()  # A summary that found the card full may fit now.

    def _flush_audit(self) -> bool:
        """False if the card is full. If the trail fails in any other way, nothing may go."""
        try:
            return written_unless_full(lambda: self._audit.flush(AUDITED_WITHIN_S))
        except OSError as error:
            raise FootliftError(_("The audit trail cannot be written. Check the card.")) from error

    def _mark_patient(self, plan: _Plan) -> bool:
        """False if the card is full."""
        if plan.standing and (patient := load_patient(self._folder, plan.patient_id)):
            # The file is written directly. If `save_patient` failed, their maxima would be outdated.
            path = self._folder.patients / f"{patient.id}.json"
            return written_unless_full(lambda: write_json(path, replace(patient, standing=plan.standing)))
        return True
