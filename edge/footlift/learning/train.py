"""Train, score offline, refit on everything, export and verify."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from footlift.decoding import gate
from footlift.decoding.electrodes import most_lost
from footlift.decoding.model_info import Kind, Match, ModelInfo, Row, TrainedOn
from footlift.decoding.stand_ins import learn_stand_ins
from footlift.emg.features import LONG_WINDOW_FRAMES, SHORT_WINDOW_FRAMES
from footlift.errors import FootliftError
from footlift.folder import check_patient_id
from footlift.learning import export, left_out
from footlift.learning.dataset import Windows, split_in_time, windows_of, without_lost_light
from footlift.learning.export import Fitted
from footlift.learning.graded import Graded, GradedSettings
from footlift.learning.survey import Survey, survey
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import sha256_of
from footlift.texts import _, joined
from footlift.therapy.fit import OFTEN

STUDY_SMOOTHING = 50
GRADED_SMOOTHING = 8
Progress = Callable[[float], None]  # Told the share of one fit that is done.
Stage = Callable[[str, float], None]  # Told what is being done, and the share of the whole that is done.


@dataclass(frozen=True)
class Recipe:
    """The graded model's. The workstation adds the study's classifiers."""

    kind: Kind = "graded"
    patient: str | None = None  # By default the one that the recordings name.
    movements: tuple[str, ...] = ()  # By default all that are cued.
    mains_hz: int | None = None
    graded: GradedSettings = field(default_factory=GradedSettings)
    refit: bool = True  # False exports the very model that was scored, which saves a fit.
    parent: str | None = None
    turn_deg: int | None = None
    match: Match | None = None
    patterns: dict[str, Row] = field(default_factory=dict)
    # What the parent's calibration showed of left-out movements. A check is too short to overrule it.
    distinct: tuple[str, ...] = ()
    alike: tuple[tuple[str, str], ...] = ()
    classes: tuple[str, ...] = ()  # What the windows' labels stand for. `build` fills it in.

    @property
    def window_frames(self) -> int:
        return SHORT_WINDOW_FRAMES if self.kind == "graded" else LONG_WINDOW_FRAMES

    def fit(self, windows: Windows, progress: Progress) -> Fitted:
        return Graded(windows.labelled, self.graded)


@dataclass(frozen=True)
class Trained:
    content: bytes  # The ONNX file.
    info: ModelInfo
    confusion: NDArray[np.intp]  # Test windows, cued class by decoded class.
    export_error: float
    weak: list[str]  # Movements that are hardly above rest. If left out, they are not learnt.


def scored_fit(
    recipe: Recipe, windows: Windows, progress: Progress = lambda _: None
) -> tuple[Fitted, NDArray[np.intp]]:
    """A model fitted without the middle fifth of each class, and its confusion matrix on that fifth."""
    training, testing = map(windows.only, split_in_time(windows.labels, recipe.window_frames))
    fitted = recipe.fit(training, progress)
    decoded = fitted.decide(testing.rms_uv)
    confusion = np.zeros((windows.labels.max() + 1,) * 2, np.intp)
    np.add.at(confusion, (testing.labels, decoded), 1)
    return fitted, confusion


def train(recordings: Sequence[Recording], recipe: Recipe, stage: Stage = lambda *_: None) -> Trained:
    patient = patient_of(recordings, recipe.patient)
    stage("Checking the channels", 0.0)
    graded = recipe.kind == "graded"
    found = survey(recordings, recipe.movements, recipe.mains_hz, light=graded, ignoring=graded)
    stage("Computing features", 0.1)
    windows = windows_of(found, recipe.window_frames)
    if graded:
        windows = without_lost_light(windows)
    return build(found, windows, replace(recipe, patient=patient), stage)


def build(found: Survey, windows: Windows, recipe: Recipe, stage: Stage = lambda *_: None) -> Trained:
    def scoring(done: float) -> None:
        stage("Scoring offline", 0.1 + 0.35 * done)

    whole = found, windows
    unwanted = weak = left_out.weak(found, windows)
    while True:
        found, windows = left_out.without(found, windows, unwanted)
        recipe = replace(recipe, classes=found.all_classes)
        fitted, confusion = scored_fit(recipe, windows, scoring)
        unwanted = [name for name in left_out.rivals(found, confusion) if name not in recipe.distinct]
        if not unwanted:
            break
    if recipe.refit:
        fitted = recipe.fit(windows, lambda done: stage("Fitting on everything", 0.45 + 0.45 * done))
    stage("Exporting and verifying", 0.9)
    given, resting = export.probes(fitted, windows.rms_uv), windows.only(windows.labels == 0)
    recorded = windows.only(windows.places[:, 0] >= 0)
    moving = recorded.only(recorded.labels > 0)
    can_lose = most_lost(len(found.channels))
    unlearnt = [name for name in whole[0].ignored if name not in found.ignored]
    mistaken = [pair for name in unlearnt for pair in left_out.taken_for_kept(fitted, *whole, name)]
    mains_hz: Literal[50, 60] = 60 if found.mains_hz == 60 else 50
    info = ModelInfo(
        kind=recipe.kind,
        classes=found.classes,
        ignored=found.ignored,
        channels=found.channels,
        left_out=found.left_out,
        layout=found.cues[0][0].layout,
        window_frames=recipe.window_frames,
        mains_hz=mains_hz,
        smoothing=GRADED_SMOOTHING if recipe.kind == "graded" else STUDY_SMOOTHING,
        patient=recipe.patient,
        created=datetime.now().astimezone().isoformat(timespec="seconds"),
        sources=tuple(TrainedOn(each.path.name, sha256_of(each.path)) for each, _ in found.cues),
        accuracy=dict(
            zip(found.classes, (confusion.diagonal() / confusion.sum(axis=1)).tolist(), strict=False)
        ),
        calibrated=gate.calibrate(recorded.frame_energies, recorded.powers_uv2, resting.powers_uv2),
        grading=fitted.grading if isinstance(fitted, Graded) else None,
        alike=(*_alike(found, confusion), *mistaken, *recipe.alike),
        memory=fitted.memory if isinstance(fitted, Graded) else None,
        stand_ins=learn_stand_ins(windows.rms_uv, moving.powers_uv2, moving.own) if can_lose else None,
        parent=recipe.parent,
        turn_deg=recipe.turn_deg,
        match=recipe.match,
        patterns=recipe.patterns,
        examples=export.examples(fitted, given),
    )
    content = export.encode(fitted, info)
    return Trained(content, info, confusion, export.verify(content, fitted, given), weak)


def _alike(found: Survey, confusion: NDArray[np.intp]) -> tuple[tuple[str, str], ...]:
    """By the fit check's own measure, which they would fail. Two ignored movements may be alike."""
    shares, classes = confusion / confusion.sum(axis=1, keepdims=True), found.all_classes
    pairs = [(a, b) for a, b in itertools.combinations(range(1, len(classes)), 2) if a < len(found.classes)]
    return tuple((classes[a], classes[b]) for a, b in pairs if max(shares[a, b], shares[b, a]) > OFTEN)


def patient_of(recordings: Sequence[Recording], given: str | None) -> str | None:
    named = {each.notes.start.patient for each in recordings if each.notes and each.notes.start.patient}
    if given is not None:
        named.add(check_patient_id(given))
    if len({name.lower() for name in named}) > 1:
        cause = _(
            "A model is for one person, and this names {ids}.", ids=joined(*sorted(named), by=_(" and "))
        )
        raise FootliftError(cause, _("Check the recordings and --patient."))
    return given or min(named, default=None)
