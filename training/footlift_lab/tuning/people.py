"""Each person's calibrations, split in time once so that every trial sees the same windows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.learning.dataset import Windows, split_in_time, windows_of
from footlift.learning.survey import amended_name, survey
from footlift.learning.train import Progress
from footlift.store.recordings.reader import Recording
from footlift_lab.training.classifiers import CatBoost, CatBoostSettings


@dataclass(frozen=True)
class Split:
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
