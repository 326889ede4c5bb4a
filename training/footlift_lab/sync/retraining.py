"""One calibration's way to the bedside: pull it, train each kind, push each as it is ready, compare."""

import hashlib
import time
from collections.abc import Iterable, Mapping

import numpy as np

from footlift.decoding.model import ID_LENGTH, Model, load_model
from footlift.decoding.model_info import Kind
from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.errors import FootliftError
from footlift.files import write_atomically
from footlift.learning.dataset import split_in_time, windows_of
from footlift.learning.survey import survey
from footlift.learning.train import Stage, train
from footlift.loop.replay import replay
from footlift.protocol.schema import ModelEntry, RecordingEntry
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import sha256_of
from footlift_lab.sync.connection import UnitAway
from footlift_lab.sync.remote import Remote
from footlift_lab.training.recipe import CatBoostSettings, Recipe

QUICK_KINDS: tuple[Kind, ...] = ("lda", "graded")
SLOW_KIND: Kind = "catboost"
KINDS = (*QUICK_KINDS, SLOW_KIND)
Accuracy = Mapping[str, float]  # By class. A class that could not be judged is absent.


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
                f"Warning: {movement} is hardly above rest. Check the electrodes, and calibrate it again."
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


def held_out_accuracy(model: Model, calibration: Recording) -> Accuracy:
    """An earlier model, on the middle fifth of each class, by which the new ones are scored."""
    found = survey([calibration])
    checksums = [sha256_of(recording.path) for recording, _ in found.cues]
    trained_on = {source.sha256 for source in model.info.sources}
    if trained_on == set(checksums):
        return model.info.accuracy  # The same fifth, scored before any refit on it.
    windows = windows_of(found, LONG_WINDOW_FRAMES)
    testing = windows.only(split_in_time(windows.labels, LONG_WINDOW_FRAMES)[1])
    decoded = {
        number: [outcome.decision.movement for outcome in replay(recording, model)]
        for number, (recording, _) in enumerate(found.cues)
        if checksums[number] not in trained_on
    }
    hits: dict[str, list[bool]] = {}
    for label, (number, frame) in zip(testing.labels.tolist(), testing.places.tolist(), strict=True):
        if number in decoded and (name := found.classes[label]) in model.info.classes:
            hits.setdefault(name, []).append(decoded[number][frame] == name)
    return {name: float(np.mean(each)) for name, each in hits.items()}


def table(rows: Mapping[str, Accuracy]) -> str:
    """The first row has every class. A mean is given only where it is of them all."""
    classes = list(next(iter(rows.values())))
    width = max(map(len, rows))
    lines = [" " * width + "".join(f"{name[:7]:>9}" for name in ("mean", *classes))]
    for label, accuracy in rows.items():
        known = [accuracy[name] for name in classes if name in accuracy]
        shares = [float(np.mean(known)) if len(known) == len(classes) else None, *map(accuracy.get, classes)]
        cells = ("-" if share is None else f"{share:.1%}" for share in shares)
        lines.append(f"{label:{width}}" + "".join(f"{cell:>9}" for cell in cells))
    return "\n".join(lines)
