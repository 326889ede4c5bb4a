"""Each figure of one leg, from visit to visit, with the places where its conditions changed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from footlift.store.recordings.summaries import Summary
from footlift.texts import DOT, _, joined
from footlift.therapy.measures import MEASURES, Measure
from footlift.therapy.progress.conditions import (
    CUES,
    DECODER,
    PLACING,
    STIMULATION,
    Change,
    Conditions,
    changes,
    conditions_of,
)
from footlift.therapy.progress.verdict import Score, Trend, trend
from footlift.therapy.tasks import FIT_CHECK, RANGE, TASKS

ALL = "all"  # In place of a movement, where a figure is not split.
BETTER, WORSE, UNCLEAR = _("better"), _("worse"), _("no clear change")
_KINDS = {False: _("Without stimulation"), True: _("With stimulation")}
_ALL_PARTS = (DECODER, STIMULATION, CUES)
_MEASURES = MEASURES | {
    "angle_without": Measure(_("Range of motion, unaided"), "{:.0f}°", "higher"),
    "angle_with": Measure(_("Range of motion, stimulated"), "{:.0f}°", "higher"),
    "hold_s": Measure(_("Best hold"), "{:.1f} s", "higher"),
    "stimulated_min": Measure(_("Stimulated time"), "{:.1f} min", ""),
}


class Followed(NamedTuple):
    tasks: tuple[str, ...]
    key: str
    parts: tuple[str, ...] = _ALL_PARTS  # What it depends on.
    least: float | None = None  # The least change that matters. Without one there is no verdict.
    total: Callable[[Iterable[float]], float] | None = None  # Of a tally, over a visit's runs, whole or not.

    @property
    def is_dose(self) -> bool:
        """What was given or done adds up over a visit, whatever changed in it."""
        return self.total is not None and self.parts != _ALL_PARTS


_STIMULATED = tuple(name for name, kind in TASKS.items() if kind.stimulates)
# In the order of the sheet: first the foot, and what else the decoder has no part in.
FOLLOWED = (
    *(Followed((name,), "foot_without", (CUES,), 3) for name in (RANGE, "sustained", "programme")),
    *(Followed((name,), "foot_with", least=3) for name in ("sustained", "programme")),
    Followed((RANGE,), "foot_passive", (), 3),
    Followed((FIT_CHECK,), "above_rest", (), 0.5),
    Followed(("calibrate",), "above_rest", (CUES,), 0.5),
    *(Followed((name,), "angle_without", (CUES,), 3) for name in TASKS),
    *(Followed((name,), "angle_with", least=3) for name in _STIMULATED),
    Followed(("programme",), "done", (CUES,), total=sum),
    Followed(_STIMULATED, "stimulated_min", (DECODER, STIMULATION), total=sum),
    Followed(_STIMULATED, "peak_ma", (DECODER, STIMULATION), total=max),
    Followed(("programme",), "hold_s", total=max),
    Followed(("programme",), "in_target", least=0.1),
    Followed(("target",), "in_zone_partial", least=0.1),
    Followed(("separation",), "nmae", least=0.03),
    Followed(("proportional",), "correlation", least=0.1),
    Followed(("sustained",), "range_without", least=0.1),
    Followed(("programme",), "relaxed", least=0.1),
    Followed(("programme",), "start_s", least=0.2),
    Followed(("target",), "in_zone_full", least=0.1),
    Followed(("separation",), "accuracy", least=0.1),
    Followed(("sustained",), "hold_s", total=max),
    Followed(("sustained",), "range_with", least=0.1),
    Followed(("proportional",), "stable_levels", least=2),
    Followed(("target",), "divergence", least=0.1),
)
LEAST_SHARE_ABOVE_REST = 0.25  # The bracelet's placing alone can change it by about as much.


class Point(NamedTuple):
    visit: int
    scores: dict[str, Score]  # By movement.
    changes: tuple[Change, ...]  # Since the point before.


@dataclass(frozen=True)
class Course:
    followed: Followed
    points: list[Point]
    kind: str = ""  # Where a task is run both with and without stimulation.

    @property
    def measure(self) -> Measure:
        return _MEASURES[self.followed.key]

    @property
    def task_title(self) -> str:
        title = TASKS[self.followed.tasks[0]].title if len(self.followed.tasks) == 1 else _("All exercise")
        return joined(title, self.kind, by=DOT)

    @property
    def movements(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.points for name in point.scores))

    @property
    def stretches(self) -> list[list[Point]]:
        """Of like conditions."""
        found: list[list[Point]] = []
        for point in self.points:
            found += [[]] if point.changes or not found else []
            found[-1].append(point)
        return found

    def trends(self, stretch: Sequence[Point]) -> dict[str, Trend]:
        found = {}
        for name in self.movements if (least := self.followed.least) is not None else ():
            scores = [point.scores[name] for point in stretch if name in point.scores]
            share = LEAST_SHARE_ABOVE_REST if self.followed.key == "above_rest" and scores else 0
            if each := trend(scores, max(least or 0, share and share * scores[0].value)):
                found[name] = each
        return found

    def verdict(self, found: Trend) -> str:
        if not found.clear:
            return UNCLEAR
        return BETTER if (found.last > found.first) == (self.measure.better == "higher") else WORSE


class _Run(NamedTuple):
    visit: int
    stimulated: bool
    conditions: Conditions
    scores: dict[str, Score]


def courses(
    summaries: Sequence[Summary], visits: Mapping[str, int], placings: Mapping[str, str]
) -> list[Course]:
    """`summaries` are one leg's, in order. The others give each day's number, and its placing as noted."""
    known: dict[tuple[str, tuple[str, ...]], Conditions] = {}
    found: list[Course] = []
    went_on = {(each.start.options.get("resumed") or {}).get("recording") for each in summaries}
    for followed in FOLLOWED:
        runs: list[_Run] = []
        for summary in summaries:
            # A test that was cut short may lack its harder part, but each whole hold stands by itself.
            whole = summary.complete or (summary.start.task == "sustained" and summary.name not in went_on)
            counts = summary.start.task in followed.tasks and (whole or followed.total)
            if not (counts and (scores := _scores(summary, followed.key))):
                continue
            key, day = (summary.name, followed.parts), day_of(summary)
            now = known[key] = known.get(key) or conditions_of(summary, followed.parts)
            placing = {PLACING: placings[day]} if followed.key == "above_rest" and placings[day] else {}
            runs.append(_Run(visits[day], summary.pulses > 0, now | placing, scores))
        # A calibration's signal is worth a plot of its own only for visits whose fit check has none.
        signals = [each for each in found if each.followed.key == followed.key == "above_rest"]
        shown = {point.visit for each in signals for point in each.points}
        if followed.parts == _ALL_PARTS and is_run_both_ways(run[:2] for run in runs):
            for stimulated, kind in _KINDS.items():
                own = [run for run in runs if run.stimulated == stimulated]
                found.append(Course(followed, _points(followed, own), kind))
        elif {run.visit for run in runs} - shown:
            found.append(Course(followed, _points(followed, runs)))
    return found


def is_run_both_ways(runs: Iterable[tuple[object, bool]]) -> bool:
    """From each run's visit and whether it was stimulated. Such a routine is two courses, and no change."""
    ways = Counter(visit for visit, _ in set(runs))
    return sum(count > 1 for count in ways.values()) > 1


def _points(followed: Followed, runs: list[_Run]) -> list[Point]:
    """One for each visit, and another where its conditions changed."""
    groups: list[tuple[int, list[Change], dict[str, list[Score]]]] = []
    before: Conditions = {}  # As each was last seen, since a run has only its own movements' settings.
    for visit, _stimulated, now, scores in runs:
        changed = changes(before, now)
        if not groups or groups[-1][0] != visit or (changed and not followed.is_dose):
            groups.append((visit, [], defaultdict(list)))
        groups[-1][1].extend(changed)
        before |= now
        for name, score in scores.items():
            groups[-1][2][name].append(score)
    return [
        Point(
            visit, {name: _merged(each, followed) for name, each in own.items()}, (*dict.fromkeys(changed),)
        )
        for visit, changed, own in groups
    ]


def day_of(summary: Summary) -> str:
    return summary.start.started[:10]


def _merged(runs: list[Score], followed: Followed) -> Score:
    value = (followed.total or fmean)([run.value for run in runs])
    return Score(value, tuple(each for run in runs for each in run.repetitions))


def _scores(summary: Summary, key: str) -> dict[str, Score]:
    if (tally := _tally(summary, key)) is not None:
        return {name: Score(value, ()) for name, value in tally.items()}
    repetitions: dict[str, list[float]] = defaultdict(list)
    for row in summary.scores.get("repetitions", ()):
        if row.get(key) is not None:
            repetitions[row["movement"]].append(float(row[key]))
    values = {name: fmean(each) for name, each in repetitions.items()} | {
        name: own[key]
        for name, own in summary.scores.get("movements", {}).items()
        if own.get(key) is not None
    }
    return {name: Score(value, tuple(repetitions[name])) for name, value in values.items()}


def _tally(summary: Summary, key: str) -> dict[str, float] | None:
    """Of this recording alone. Release 1 kept no facts, so its pulses are not split by muscle."""
    scores, facts = summary.scores, summary.scores.get("facts", {})
    match key:
        case "done":
            earlier = (summary.start.options.get("resumed") or {}).get("done", 0)
            own = [row for row in scores.get("repetitions", ()) if row.get("number", 0) > earlier]
            return {ALL: sum(row["done"] for row in own)}
        case "stimulated_min":
            unsplit = {ALL: summary.pulses / float(summary.start.settings["frequency_hz"])}
            return {
                name: each_s / 60 for name, each_s in (facts.get("stimulated_s") or unsplit).items() if each_s
            }
        case "peak_ma":
            unsplit = {ALL: scores.get("overall", {}).get("peak_ma", 0)}
            return {name: each_ma for name, each_ma in (facts.get("peak_ma") or unsplit).items() if each_ma}
        case "hold_s":
            return dict(facts.get("hold_s", {}))
    return None
