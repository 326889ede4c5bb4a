"""The labelled windows of some recordings, through the unit's own feature code."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from footlift.decoding.sharing import loudest_of
from footlift.emg.features import LONG_WINDOW_FRAMES, Blanking, Features
from footlift.emg.filters import EMG, Matrix
from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.learning.survey import Survey
from footlift.loop.core import BLANK_BY_RULE_FRAMES
from footlift.texts import _, term
from footlift.therapy.fit import FIRM_EFFORT
from footlift.therapy.results import above_rest

TEST_FROM, TEST_TO = 0.4, 0.6
MIN_WINDOWS = 150  # Of each class; with fewer, nothing is left to test on.
LIGHT_ABOVE_REST = 2.0

Rows = NDArray[np.bool_]


class Labelled(NamedTuple):
    """All that the graded model learns from: a row per window."""

    rms_uv: Matrix
    labels: NDArray[np.intp]
    levels: Matrix


@dataclass(frozen=True)
class Windows:
    """A row per frame whose whole window lies inside one cued span, in order of time."""

    powers_uv2: Matrix  # As `Features.power_uv2`.
    frame_energies: Matrix
    own: Matrix  # As `Loudest.own`. It is 0 at rest, and with too few electrodes.
    labels: NDArray[np.intp]  # Indices into the survey's `all_classes`.
    levels: Matrix
    places: NDArray[np.intp]  # Which of the survey's recordings, and which frame of it; -1 if made up.

    @property
    def rms_uv(self) -> Matrix:
        return np.sqrt(self.powers_uv2[:, EMG, :-1])

    @property
    def labelled(self) -> Labelled:
        return Labelled(self.rms_uv, self.labels, self.levels)

    def only(self, rows: Rows) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def joined(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(np.concatenate([getattr(self, name), getattr(other, name)]) for name in names))


def windows_of(survey: Survey, window_frames: int) -> Windows:
    rows = [row for number in range(len(survey.cues)) for row in _rows(survey, number, window_frames)]
    labels = [label for _powers, _energy, _own, label, *_rest in rows]
    for label, name in enumerate(survey.classes):
        if labels.count(label) < MIN_WINDOWS:
            needed_s = (MIN_WINDOWS + window_frames) * FRAME_S
            cause = _("There is too little {movement} to train on.", movement=term(name))
            raise FootliftError(cause, _("Record at least {s:.1f} s.", s=needed_s))
    return Windows(*map(np.array, zip(*rows, strict=True)))


def _rows(
    survey: Survey, number: int, window_frames: int
) -> Iterator[tuple[Matrix, Matrix, float, int, float, tuple[int, int]]]:
    recording, cues = survey.cues[number]
    cued = {frame: cue for cue in cues for frame in cue.frames(window_frames - 1)}
    features = Features(survey.channels, survey.mains_hz, window_frames)
    tracks = recording.tracks()
    quiet_frames = BLANK_BY_RULE_FRAMES + window_frames
    for frame, counts in enumerate(recording.frames()):
        quiet_frames = 0 if tracks and tracks["current_ma"][frame] else quiet_frames + 1
        features.step(counts, Blanking.ALL if quiet_frames <= BLANK_BY_RULE_FRAMES else Blanking.OFF)
        whole = quiet_frames >= BLANK_BY_RULE_FRAMES + window_frames
        if whole and (cue := cued.get(frame)) and features.frame_energy is not None:
            label = survey.all_classes.index(cue.movement)
            loudest = loudest_of(features.recent_emg_uv(LONG_WINDOW_FRAMES)) if label else None
            measured = features.power_uv2.copy(), features.frame_energy.copy(), loudest.own if loudest else 0
            yield *measured, label, cue.level, (number, frame)


def without_lost_light(windows: Windows) -> Windows:
    """A light effort that hardly rises above rest would teach noise as that movement's pattern."""
    rms_uv, kept = windows.rms_uv, np.ones(len(windows.labels), bool)
    for label in range(1, windows.labels.max() + 1):
        own = windows.labels == label
        light = own & (windows.levels < FIRM_EFFORT)
        enough_without = 0 < light.sum() <= own.sum() - MIN_WINDOWS
        if enough_without and above_rest(rms_uv[light], rms_uv[windows.labels == 0]) < LIGHT_ABOVE_REST:
            kept &= ~light
    return windows.only(kept)


def split_in_time(labels: NDArray[np.intp], window_frames: int) -> tuple[Rows, Rows]:
    """Of each class the first and last 40% train and the middle 20% tests. No window spans a boundary."""
    train, test = np.zeros((2, len(labels)), bool)
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        first, stop = round(TEST_FROM * len(rows)), round(TEST_TO * len(rows))
        train[rows[:first]] = train[rows[stop + window_frames - 1 :]] = True
        test[rows[first + window_frames - 1 : stop]] = True
    return train, test
