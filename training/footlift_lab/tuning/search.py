"""The Optuna study. Its state is all in its storage, so it can be resumed, and shared between machines."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import optuna
from msgspec import convert, structs
from optuna.storages.journal import JournalFileBackend
from optuna.trial import FrozenTrial, TrialState
from sqlalchemy.exc import SQLAlchemyError

from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.errors import FootliftError
from footlift.learning.dataset import Windows, split_in_time, windows_of
from footlift.learning.survey import amended_name, survey
from footlift.learning.train import Progress
from footlift.store.recordings.reader import Recording
from footlift_lab.training.recipe import CatBoost, CatBoostSettings
from footlift_lab.tuning.result import RANGES, VERSION, Tuning

_FINISHED = (TrialState.COMPLETE, TrialState.PRUNED)
_DEFAULTS = structs.asdict(CatBoostSettings())
_JOURNAL_BEGINS = b'{"op_code"'


@dataclass(frozen=True)
class Split:
    """A calibration, split in time once so that every trial sees the same windows."""

    training: Windows
    testing: Windows

    def accuracy(self, settings: CatBoostSettings, progress: Progress) -> float:
        """Each class counts alike, however long it was cued."""
        decoded = CatBoost(self.training, settings, progress).answer(self.testing.rms_uv).argmax(axis=1)
        cued = self.testing.labels
        return float(np.mean([np.mean(decoded[cued == label] == label) for label in np.unique(cued)]))


def people_in(recordings: Sequence[Recording]) -> list[list[Split]]:
    """A recording that names no patient counts as a person of its own. Sittings are never pooled."""
    amended = {amended_name(recording) for recording in recordings}
    people: dict[object, list[Split]] = {}
    for recording in recordings:
        if recording.path.name not in amended:
            patient = recording.notes and recording.notes.start.patient
            people.setdefault(patient.lower() if patient else recording, []).append(_split(recording))
    return list(people.values())


def _split(recording: Recording) -> Split:
    windows = windows_of(survey([recording]), LONG_WINDOW_FRAMES)
    return Split(*map(windows.only, split_in_time(windows.labels, LONG_WINDOW_FRAMES)))


class Search:
    def __init__(self, storage: str, checksums: Sequence[str]) -> None:
        """The study is named after its recordings, so that scores on other recordings never mix with it."""
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        name = f"footlift-{VERSION}-{hashlib.sha256(' '.join(checksums).encode()).hexdigest()[:16]}"
        try:
            self._study = optuna.create_study(
                storage=storage if "://" in storage else _journal(Path(storage)),
                study_name=name,
                direction="maximize",
                pruner=optuna.pruners.MedianPruner(),
                load_if_exists=True,
            )
        except (SQLAlchemyError, ImportError, ValueError, optuna.exceptions.StorageInternalError) as error:
            raise FootliftError(
                f"The study's storage cannot be opened ({type(error).__name__}). "
                "Check --storage, and that a database's driver is installed."
            ) from error

    @property
    def finished(self) -> int:
        """By any machine, in any run."""
        return len(self._study.get_trials(deepcopy=False, states=_FINISHED))

    def try_one(self, people: Sequence[Sequence[Split]], progress: Progress) -> None:
        """The defaults come first, as the mark to beat. A trial that trails after a few people is dropped."""

        def objective(trial: optuna.Trial) -> float:
            settings, scores = _suggest(trial), list[float]()
            for splits in people:
                accuracies = [
                    split.accuracy(settings, lambda done: progress((len(scores) + done) / len(people)))
                    for split in splits
                ]
                scores.append(float(np.mean(accuracies)))
                trial.report(float(np.mean(scores)), len(scores))
                if len(scores) < len(people) and trial.params != _DEFAULTS and trial.should_prune():
                    raise optuna.TrialPruned
            return float(np.mean(scores))

        if self._default_accuracy() is None and not self._study.get_trials(states=(TrialState.WAITING,)):
            self._study.enqueue_trial(_DEFAULTS)
        self._study.optimize(objective, n_trials=1)

    def result(self, recordings: Sequence[str]) -> Tuning:
        """Of equally accurate settings, those that make the smallest model."""
        best = max(self._complete(), key=lambda trial: (trial.value, -_leaves(trial)))
        return Tuning(
            catboost=convert(best.params, CatBoostSettings),
            accuracy=best.value,
            default_accuracy=self._default_accuracy(),
            trials=self.finished,
            recordings=tuple(recordings),
        )

    def _complete(self) -> list[FrozenTrial]:
        return self._study.get_trials(deepcopy=False, states=(TrialState.COMPLETE,))

    def _default_accuracy(self) -> float | None:
        return next((trial.value for trial in self._complete() if trial.params == _DEFAULTS), None)


def _suggest(trial: optuna.Trial) -> CatBoostSettings:
    values = {
        name: trial.suggest_int(name, int(low), int(high), log=name != "depth")
        if isinstance(_DEFAULTS[name], int)
        else trial.suggest_float(name, low, high, log=True)
        for name, (low, high) in RANGES.items()
    }
    return convert(values, CatBoostSettings)


def _leaves(trial: FrozenTrial) -> int:
    return int(trial.params["iterations"] * 2 ** trial.params["depth"])


def _journal(path: Path) -> optuna.storages.JournalStorage:
    """Unlike SQLite's, this kind of file is safe on a network drive."""
    if path.exists():
        with path.open("rb") as file:
            if file.read(len(_JOURNAL_BEGINS)) not in (b"", _JOURNAL_BEGINS):
                raise FootliftError(f"{path} is not a study. Give --storage another name.")
    return optuna.storages.JournalStorage(JournalFileBackend(str(path)))
