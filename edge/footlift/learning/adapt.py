"""A model for the bracelet as it now sits, from a short check and the old model."""

import dataclasses
import itertools
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from footlift.decoding.gate import REASONS, Gate
from footlift.decoding.model import Model
from footlift.decoding.model_info import Memory, ModelInfo, Row
from footlift.emg.features import SHORT_WINDOW_FRAMES, Features
from footlift.emg.filters import Matrix
from footlift.emg.quality import MAX_BAD_ELECTRODES
from footlift.emg.ring import turning
from footlift.errors import FootliftError
from footlift.learning import left_out
from footlift.learning.dataset import Windows, windows_of
from footlift.learning.export import Fitted
from footlift.learning.graded import Graded, GradedSettings
from footlift.learning.memory import enriched, memory_of, with_remembered
from footlift.learning.patterns import Patterns, best_match, patterns_of, turned
from footlift.learning.survey import Survey, survey
from footlift.learning.train import Progress, Recipe, Trained, build, patient_of
from footlift.learning.turn import RECOGNISED_SHARE, Turn, find_turn
from footlift.loop.replay import replay
from footlift.movements import REST
from footlift.store.recordings.reader import Recording
from footlift.texts import _, joined, term
from footlift.therapy.results import ABOVE_REST, above_rest

MAX_GATED_SHARE = 0.3
MAX_REST_GAIN = 4.0
DISTINCT_SHARE = 0.4  # Of how far apart two movements were at the calibration.
# If that is not known. Repeats of one real movement are mostly under 0.2 apart, and a cue's halves far less.
DISTINCT_FROM = 0.3
DISTINCT_SCATTERS = 4.0


@dataclass(frozen=True)
class _Adapting(Recipe):
    # A check shows firm efforts only, and little rest, so weak copies of them are trusted less far.
    graded: GradedSettings = field(default_factory=lambda: GradedSettings(weakest_effort=0.3))
    memory: tuple[Memory, Matrix] | None = None  # With the matrix that turns it.
    remembered: tuple[str, ...] = ()  # The memory's movements, if their light efforts can be carried over.

    def fit(self, windows: Windows, progress: Progress) -> Fitted:
        known = windows.labelled
        if self.memory:
            names = enumerate(self.remembered)
            places = {self.classes.index(name): place for place, name in names if name in self.classes}
            known = enriched(known, *self.memory, places)
        return Graded(known, self.graded)


def adapt(check: Recording, old: Model) -> Trained:
    """Nonsense is refused with its cause: a model of it would stimulate confidently."""
    info = old.info
    if check.channel_count != (count := info.channel_count):
        path, has = check.path, check.channel_count
        cause = _("The model is of {count} channels, and {path} has {n}.", count=count, path=path, n=has)
        raise FootliftError(cause, _("Use the same electrodes."))
    if absent := [name for name in info.classes if name not in {cue.movement for cue in check.cues}]:
        cause = _("{path} has no span annotated as {movement}.", path=check.path, movement=term(absent[0]))
        raise FootliftError(cause, _("A check needs each of the model's."))
    patient = patient_of([check], info.patient)
    found = survey([check], info.movements, info.mains_hz, ignoring=True)
    found = found.without({number for outcome in replay(check, old) for number in outcome.lost}, "lost")
    _require_good_signal(found, check, info)
    windows = windows_of(found, SHORT_WINDOW_FRAMES)
    # What the calibration could not tell from a kept movement, one short cue would tell apart only by chance.
    alike = tuple(pair for pair in info.alike if pair[1] not in info.all_classes)
    unwanted = [*left_out.weak(found, windows), *(pair[1] for pair in alike)]
    found, windows = left_out.without(found, windows, unwanted)
    now = memory_of(windows.labelled)
    _require_movements(now, info)
    rms_uv = {name: windows.rms_uv[windows.labels == label] for label, name in enumerate(found.all_classes)}
    moves = {name: rms_uv[name] for name in info.all_classes[1:] if name in rms_uv}
    rest_uv, turn = np.median(rms_uv[REST], axis=0), find_turn(old, check.layout, found.channels, moves)
    _require_distinct(moves, rest_uv, info, turn)
    recipe = _Adapting(
        patient=patient, parent=old.id, turn_deg=turn.degrees, distinct=info.ignored, alike=alike
    )
    if info.memory:
        before = patterns_of(info.memory, info.all_classes[1:], info.channels, count)
        today = patterns_of(now, found.all_classes[1:], found.channels, count)
        recipe = dataclasses.replace(
            recipe,
            match=best_match(before, today) if check.layout.ring else None,
            memory=(info.memory, turning(count, info.channels, found.channels, turn.degrees or 0)),
            remembered=() if turn.degrees is None else info.all_classes[1:],
        )
        if uncued := [name for name in info.ignored if name not in found.ignored]:
            recorded = {name: np.array(row) for name, row in info.patterns.items()} or before
            turn_deg = best_match(recorded, today).turn_deg if check.layout.ring else 0
            found, windows, patterns = _with_uncued(found, windows, uncued, recorded, today, turn_deg)
            recipe = dataclasses.replace(recipe, patterns=patterns)
    trained = build(found, windows, recipe)
    for pair in set(trained.info.alike) - set(info.alike):
        # Less confusion is for the fresh check, and that with a left-out movement is only a warning.
        if pair[1] in info.movements and min(trained.info.accuracy[name] for name in pair) < 0.5:
            raise _same_movement(*pair)
    return trained


def _require_good_signal(found: Survey, check: Recording, info: ModelInfo) -> None:
    bad = [channel for channel in info.channels if channel in found.left_out]
    if len(bad) > min(MAX_BAD_ELECTRODES, len(info.channels) // 2):
        cause = _("The signal was bad on {n} electrodes.", n=len(bad))
        raise FootliftError(cause, _("Mend their contact, and repeat the check."))
    # The old model's gate, but with each channel allowed what any reached, since they have changed places.
    levels, count = info.calibrated, len(found.channels)
    emg, wide, step = ((max(band),) * count for band in levels.frame_peaks_uv)
    floors_uv = (min(levels.frame_floors_uv),) * count
    gate = Gate(replace(levels, frame_peaks_uv=(emg, wide, step), frame_floors_uv=floors_uv))
    features = Features(found.channels, found.mains_hz, SHORT_WINDOW_FRAMES)
    verdicts = [gate.closed_by(features) for counts in check.frames() if features.step(counts)]
    reasons = [reason for reason in verdicts if reason]
    if len(reasons) > MAX_GATED_SHARE * len(verdicts):
        raise FootliftError(_("The signal was bad."), REASONS[max(set(reasons), key=reasons.count)])


def _require_movements(now: Memory, info: ModelInfo) -> None:
    rest_uv = np.array(now.rest)
    if np.median(np.sqrt(np.mean(rest_uv**2, axis=1))) > MAX_REST_GAIN * info.calibrated.rest_uv:
        cause = _(
            "The signal was bad, or the patient did not relax: rest was far stronger than at calibration."
        )
        raise FootliftError(cause, _("Check the EMG electrodes, and repeat the check."))
    pairs = zip(info.movements, now.firm, strict=False)
    if still := [name for name, firm_uv in pairs if above_rest(np.array([firm_uv]), rest_uv) < ABOVE_REST]:
        cause = _("The patient did not move for {cues}.", cues=joined(*map(term, still), by=_(" or ")))
        cause = _("The patient did not move for any cue.") if len(still) == len(info.movements) else cause
        raise FootliftError(cause, _("Repeat the check, or calibrate again."))


def _require_distinct(moves: dict[str, Matrix], rest_uv: Matrix, info: ModelInfo, turn: Turn) -> None:
    """A model can tell two repeats of one movement apart, so its own score is no evidence."""
    halves = [[np.median(half, axis=0) for half in np.array_split(each, 2)] for each in moves.values()]
    scatter = np.mean([_distance(rest_uv, *each) for each in halves])
    for pair in itertools.combinations(moves, 2):
        if pair[0] in info.ignored:
            continue  # So is the second, and neither stimulates.
        if turn.degrees is not None and min(turn.recognised[name] for name in pair) >= RECOGNISED_SHARE:
            continue  # The old model knows them both.
        if old := info.memory:
            firm = [np.array(old.firm[info.all_classes.index(name) - 1]) for name in pair]
            needed = DISTINCT_SHARE * _distance(np.median(old.rest, axis=0), *firm)
            if turn.degrees is not None:  # Then the check as a whole makes sense.
                needed = min(needed, DISTINCT_FROM)
        else:
            needed = min(DISTINCT_FROM, DISTINCT_SCATTERS * float(scatter))
        if _distance(rest_uv, *(np.median(moves[name], axis=0) for name in pair)) < needed:
            raise _same_movement(*pair)


def _with_uncued(
    found: Survey, windows: Windows, uncued: list[str], old: Patterns, new: Patterns, turn_deg: int
) -> tuple[Survey, Windows, dict[str, Row]]:
    """With the ignored movements that the check lacks, turned as its own are; and the patterns to hand on.

    Those stay as they were recorded. Turned afresh at every visit, they would blur and drift.
    """
    for name in uncued:
        pattern_uv = turned(old[name], turn_deg)[np.array(found.channels) - 1]
        windows = with_remembered(windows, len(found.all_classes), pattern_uv)
        found = dataclasses.replace(found, ignored=(*found.ignored, name))
    kept = {name: turned(each, -turn_deg) for name, each in new.items()} | dict(old)
    return found, windows, {name: tuple(each.round(2).tolist()) for name, each in kept.items()}


def _same_movement(first: str, second: str) -> FootliftError:
    cause = _("The patient made the same movement for {a} and {b}.", a=term(first), b=term(second))
    return FootliftError(cause, _("Show them each, and check again."))


def _distance(rest_uv: Matrix, first_uv: Matrix, second_uv: Matrix) -> float:
    """Between two patterns' logarithms. Channels that neither raises count as alike."""
    rest_uv2 = (rest_uv**2).clip(1e-4)
    one, other = ((each**2 - rest_uv2).clip(0) + rest_uv2 / 4 for each in (first_uv, second_uv))
    return float(np.std(np.log(one / other) / 2))
