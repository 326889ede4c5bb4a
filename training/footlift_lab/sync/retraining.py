"""One calibration's way to the bedside: pull it, train each kind, push each as it is ready, compare."""

import hashlib
import time
from collections.abc import Iterable

from footlift.decoding.model import ID_LENGTH, load_model
from footlift.decoding.model_info import Kind
from footlift.errors import FootliftError
from footlift.files import write_atomically
from footlift.learning.train import Stage, train
from footlift.protocol.schema import ModelEntry, RecordingEntry
from footlift.store.recordings.reader import Recording
from footlift_lab.sync.comparison import Accuracy, held_out_accuracy, table
from footlift_lab.sync.connection import UnitAway
from footlift_lab.sync.remote import Remote
from footlift_lab.training.classifiers import CatBoostSettings
from footlift_lab.training.recipe import Recipe

QUICK_KINDS: tuple[Kind, ...] = ("lda", "graded")
SLOW_KIND: Kind = "catboost"
KINDS = (*QUICK_KINDS, SLOW_KIND)


def latest_calibrations(recordings: Iterable[RecordingEntry]) -> dict[str | None, RecordingEntry]:
    """Each patient's last whole calibration, the newest first."""
    latest: dict[str | None, RecordingEntry] = {}
    for entry in reversed(list(recordings)):
        if entry.task == "calibrate" and entry.complete:
            latest.setdefault(entry.patient, entry)
    return latest


def choose_calibration(remote: Remote, patient: str | None) -> RecordingEntry:
    """Of the patient who is named, or else selected at the unit; with neither, the unit's last."""
    patient = patient or remote.state().patient
    for whose, entry in latest_calibrations(remote.recordings()).items():
        if patient is None or (whose or "").lower() == patient.lower():
            return entry
    whom = f" of patient {patient[:24]!r}" if patient else ""
    raise FootliftError(f"{remote.name} has no complete calibration{whom}. Record one at the unit.")


class Retraining:
    def __init__(self, remote: Remote, calibration: RecordingEntry, catboost: CatBoostSettings) -> None:
        self._began_s = time.monotonic()
        self.calibration = calibration
        self._path = remote.unit.recording(calibration.name)
        self._catboost = catboost
        self._say = remote.unit.say
        held = remote.models(calibration.patient)
        self._current = next((model for model in held.models if model.id == held.active), None)
        self.offered: dict[str, ModelEntry] = {
            model.kind: model for model in reversed(held.models) if calibration.sha256 in model.sources
        }
        self.was_tidied = any(calibration.sha256 in model.sources for model in held.removed)

    def pull(self, remote: Remote) -> None:
        """With the calibrations that it amends, which training looks for beside it."""
        waiting = {entry.name: entry for entry in remote.recordings()}
        entry = waiting.pop(self.calibration.name, self.calibration)
        remote.pull(entry)
        while entry.amends in waiting:
            remote.pull(entry := waiting.pop(entry.amends or ""))
        self._say(f"Training on {self._path.name}.")

    def offer(self, remote: Remote, kind: Kind, stage: Stage) -> None:
        if kind == "graded" and self._unit_makes_graded(remote):
            return
        # The patient is waiting, and fitting CatBoost a second time would nearly double the wait.
        recipe = Recipe(kind, catboost=self._catboost, refit=kind != SLOW_KIND)
        trained = train([Recording(self._path)], recipe, stage)
        kept = remote.unit.model(hashlib.sha256(trained.content).hexdigest()[:ID_LENGTH])
        kept.parent.mkdir(exist_ok=True)
        write_atomically(kept, trained.content)
        stage("Pushing", 1.0)
        self.offered[kind] = remote.push(kept, self.calibration.patient)
        self._say(f"{kind} {kept.stem} is on offer, after {time.monotonic() - self._began_s:.1f} s.")
        for movement in trained.weak if kind == KINDS[0] else ():
            self._say(
                f"Warning: {movement} is hardly above rest. Check the bracelet, and calibrate it again."
            )

    def compare(self, remote: Remote) -> None:
        new = [self.offered[kind] for kind in KINDS if kind in self.offered]
        rows: dict[str, Accuracy] = {f"{model.kind} {model.id}": model.accuracy for model in new}
        if self._current:
            rows[f"in use: {self._current.kind} {self._current.id}"] = self._score(remote, self._current)
        self._say(f"Accuracy on the middle fifth of each class, held out from fitting:\n{table(rows)}")

    def _unit_makes_graded(self, remote: Remote) -> bool:
        """Asked in this order, so that a model which is finished in between is not missed."""
        training = remote.state().training
        for model in remote.models(self.calibration.patient).models:
            if model.kind == "graded" and self.calibration.sha256 in model.sources:
                self.offered[model.kind] = model
        return training or "graded" in self.offered

    def _score(self, remote: Remote, model: ModelEntry) -> Accuracy:
        try:
            return held_out_accuracy(load_model(remote.pull_model(model.id)), Recording(self._path))
        except UnitAway:
            raise
        except FootliftError as error:
            self._say(f"The model in use cannot be scored. {error}")
            return {}
