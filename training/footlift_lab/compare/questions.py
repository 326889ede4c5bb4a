"""What the study asked of its data, put to ours. A sample is a repetition, never a frame."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from footlift.movements import REST
from footlift.therapy.ranges import TYPICAL_DEG
from footlift_lab.compare import statistics as tests
from footlift_lab.compare.statistics import Groups, GroupTest, Outcome, PairTest
from footlift_lab.kinematics.result import Motion
from footlift_lab.report.inputs import Entry

Row = dict[str, Any]
Pairs = list[tuple[float, float]]


@dataclass(frozen=True)
class Question:
    title: str
    format: str  # Of a value.
    groups: Groups
    outcomes: list[Outcome]


def questions(entries: Sequence[Entry], motions: Sequence[Motion]) -> list[Question]:
    """Those for which there is any data."""
    asked = [*_separation(entries), *_target(entries), *_motion(motions)]
    return [question for question in asked if any(question.groups.values())]


def _rows(entries: Sequence[Entry], task: str) -> list[Row]:
    """Of a test that was cut short, the last repetition may be only a part of one."""
    return [
        row | {"patient": entry.patient, "model": entry.model_kind}
        for entry in entries
        if entry.task == task
        for row in (entry.repetitions if entry.complete else entry.repetitions[:-1])
    ]


def _separation(entries: Sequence[Entry]) -> Iterator[Question]:
    rows = _rows(entries, "separation")
    for by, plural in (("movement", "movements"), ("patient", "people")):
        groups = _grouped((row[by], row["nmae"]) for row in rows)
        title = f"Tracking error (nMAE) across {plural}"
        yield Question(title, "{:.3f}", groups, [tests.kruskal_wallis(groups)])
    groups = _grouped((row["model"], row["nmae"]) for row in rows)
    outcomes = tests.pairwise(tests.mann_whitney, groups) or [tests.mann_whitney(groups)]
    yield Question("Tracking error (nMAE) between models", "{:.3f}", groups, outcomes)


def _target(entries: Sequence[Entry]) -> Iterator[Question]:
    rows, levels = _rows(entries, "target"), ("partial", "full")
    accuracy = [(row, (row["in_zone_partial"] + row["in_zone_full"]) / 2) for row in rows]
    zones = [(f"{row['movement']} {level}", row[f"in_zone_{level}"]) for row in rows for level in levels]
    people = [(row["patient"], value) for row, value in accuracy]
    for plural, values in (("targets", zones), ("people", people)):
        title = f"Time in the zone across {plural}"
        yield _followed(title, "{:.0%}", _grouped(values), tests.kruskal_wallis, tests.mann_whitney)
    pairs = [(value, row["divergence"]) for row, value in accuracy if row["divergence"] is not None]
    names = ("in the zone", "divergence")
    yield _paired("Time in the zone against divergence", "{:.2f}", names, pairs, tests.pearson)


def _motion(motions: Sequence[Motion]) -> Iterator[Question]:
    every = [each for motion in motions for each in motion.repetitions]
    # Stimulation moves the foot further than the person does, which is not what the decoder reads.
    pairs = [
        (each.decoded, each.share)
        for each in every
        if each.decoded is not None and each.share is not None and not each.stimulated
    ]
    names = ("decoded, of full scale", "physical, of typical")
    title = "Decoded against physical range, without stimulation"
    yield _paired(title, "{:.0%}", names, pairs, tests.wilcoxon)
    for movement in TYPICAL_DEG:
        groups = _grouped(pair for motion in motions for pair in _conditions(motion, movement))
        title = f"Angle towards {movement}, without and with stimulation"
        yield _followed(title, "{:z.1f}°", groups, tests.anova, tests.welch)


def _conditions(motion: Motion, movement: str) -> Iterator[tuple[str, float]]:
    """Each attempt at the movement and the rest after it, if some attempts were stimulated and some not."""
    if len({each.stimulated for each in motion.repetitions if each.movement == movement}) < 2:
        return
    attempted = ""
    for each in motion.repetitions:
        attempted = attempted if each.movement == REST else each.movement
        if attempted == movement:
            sign = -1 if each.movement == REST and movement == "plantarflexion" else 1
            state = REST if each.movement == REST else "contraction"
            yield f"{state} {'with' if each.stimulated else 'without'} stimulation", sign * each.range_deg


def _followed(title: str, shown: str, groups: Groups, overall: GroupTest, pair: GroupTest) -> Question:
    """The pairs are tested only once the groups as a whole differ."""
    first = overall(groups)
    later = tests.pairwise(pair, groups) if first.verdict == "significant" else []
    return Question(title, shown, groups, [first, *later])


def _paired(title: str, shown: str, names: tuple[str, str], pairs: Pairs, test: PairTest) -> Question:
    groups = {name: [pair[place] for pair in pairs] for place, name in enumerate(names)}
    return Question(title, shown, groups, [test(*groups.values())])


def _grouped(values: Iterable[tuple[str, float]]) -> dict[str, list[float]]:
    groups: dict[str, list[float]] = {}
    for name, value in values:
        groups.setdefault(name, []).append(value)
    return dict(sorted(groups.items()))
