"""All that `control` writes, each on a thread of its own, and whether the disk is keeping up."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from msgspec.structs import replace

from footlift.clock import Clock
from footlift.control.jobs import Answer, Jobs
from footlift.faults import Fault
from footlift.folder import DataFolder
from footlift.store.audit import AuditTrail, Treated
from footlift.store.patients.patient import Patient, save_patient
from footlift.store.recordings.recorder import BEHIND_AFTER_S, Recorder
from footlift.store.recordings.summaries import Scorer, Summary
from footlift.texts import Message, _, joined

RETRY_EVERY_S = 1.0
# To spare the card, new dose is saved once there is this much, or after this long. Nothing else waits.
SAVE_AFTER_DOSE_S, SAVE_AFTER_S = 0.8, 3.0
_UNSAVED = _("The change is in force, but is not saved: a restart would undo it.")


class Disk:
    def __init__(
        self,
        folder: DataFolder,
        clock: Clock,
        score: Scorer,
        treated: Treated,
        on_stored: Callable[[Summary], None],
        on_recording_failed: Callable[[Fault, Message], None],
    ) -> None:
        """The callbacks are called on the loop."""
        self.folder = folder
        self.audit = AuditTrail(folder.audit, treated)
        self._worker = ThreadPoolExecutor(1, "jobs")
        self.jobs = Jobs(self._worker)
        self.recorder = Recorder(folder, self.jobs.post, on_stored, on_recording_failed, score)
        self.unsaved: dict[str, Message] = {}  # By patient, why their last save failed.
        self._clock = clock
        self._latest: dict[str, Patient] = {}  # By ID, as last read or handed over for saving.
        self._saved_s = -math.inf
        self._saving_since_s: deque[float] = deque()  # By the real clock, which the disk keeps.
        self._erasing = ""  # Whose failed save must wait, since it would bring their file back.

    @property
    def failure(self) -> Message | None:
        """A failure that lasts, and so keeps its fault from being cleared."""
        if self.recorder.is_stuck:
            return _("the disk is a minute behind")
        return next(iter(self.unsaved.values()), None)

    @property
    def is_behind(self) -> bool:
        """With the recording, or with a save that may have lowered a current."""
        waited_s = time.monotonic() - self._saving_since_s[0] if self._saving_since_s else 0.0
        return self.recorder.is_behind or waited_s > BEHIND_AFTER_S

    def note_read(self, patient: Patient) -> None:
        self._latest[patient.id] = patient

    def save(self, patient: Patient, answer: Answer = lambda _: None) -> None:
        def saved(error: Message | None) -> None:
            self._saving_since_s.popleft()
            self.unsaved.pop(patient.id, None)
            if error:
                self.unsaved[patient.id] = error
            answer(error and joined(_UNSAVED, error))

        self._latest[patient.id], self._saved_s = patient, self._clock.now_s()
        if patient.id:
            self._saving_since_s.append(time.monotonic())
            self.jobs.run(lambda: save_patient(self.folder, patient), lambda _: None, saved)
        else:
            answer(None)

    def keep_saved(self, patient: Patient, live: bool) -> None:
        """Save the patient if anything of theirs has changed, and try failed saves again."""
        since_s, saved = self._clock.now_s() - self._saved_s, self._latest.get(patient.id)
        if patient is not saved and not (live and since_s < SAVE_AFTER_S and _may_wait(patient, saved)):
            self.save(patient)
        elif self.unsaved and since_s >= RETRY_EVERY_S:
            for patient_id in self.unsaved.keys() - {self._erasing}:
                self.save(self._latest[patient_id])

    def unsaved_patient(self, patient_id: str) -> Patient | None:
        return next((self._latest[each] for each in self.unsaved if each.lower() == patient_id.lower()), None)

    def begin_erasing(self, unsaved: Patient) -> None:
        """If the erasing is cut short, they are saved after all, as partly erased."""
        self._erasing, self._latest[unsaved.id] = unsaved.id, replace(unsaved, standing="erasing")

    def end_erasing(self, finished: bool) -> None:
        if finished:
            self.unsaved.pop(self._erasing, None)
        self._erasing = ""

    def close(self) -> None:
        self._worker.shutdown()
        self.recorder.close()
        self.audit.close()


def _may_wait(patient: Patient, saved: Patient | None) -> bool:
    """Whether a little dose is all that has changed."""
    if not saved or saved != replace(patient, day=saved.day, day_of_either_leg=saved.day_of_either_leg):
        return False
    now_s, then_s = (sum(each.day.stimulated_s.values()) if each.day else 0 for each in (patient, saved))
    return abs(now_s - then_s) < SAVE_AFTER_DOSE_S
