"""Each figure of one leg, from visit to visit, with the places where its conditions changed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from footlift.settings.assessments import DETECTABLE_DEG, MEASURED, Angle, as_number, better_way, format_of
from footlift.settings.declarations import Value
from footlift.store.recordings.summaries import Summary
from footlift.texts import DOT, _, figure, joined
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
    "angle_without": Measure(_("Range of motion, unaided"), "{:.1f}°", "higher"),
    "angle_with": Measure(_("Range of motion, stimulated"), "{:.1f}°", "higher"),
    "table_without": Measure(_("Imported angle, unaided"), "{:.1f}°", "higher"),
    "table_with": Measure(_("Imported angle, stimulated"), "{:.1f}°", "higher"),
    "hold_s": Measure(_("Best hold"), "{:.1f} s", "higher"),
    "stimulated_min": Measure(_("Stimulated time"), "{:.1f} min", ""),
    **{key: Measure(each.label, format_of(key), better_way(key)) for key, each in MEASURED.items()},
}
# An angle's instrument, by the first word of its key. Each has its own courses, so none are ever mixed.
INSTRUMENTS = {"foot": "sensor", "angle": "markers", "table": "table"}


class Followed(NamedTuple):
    tasks: tuple[str, ...]  # Empty for a clinician's reading.
    key: str
    parts: tuple[str, ...] = _ALL_PARTS  # What it depends on.
    least: float | None = None  # The least change that matters. Without one there is no verdict.
    total: Callable[[Iterable[float]], float] | None = None  # Of a tally, over a visit's runs, whole or not.

    @property
    def is_dose(self) -> bool:
        """What was given or done adds up over a visit, whatever changed in it."""
        return self.total is not None and self.parts != _ALL_PARTS

    @property
    def measure(self) -> Measure:
        return _MEASURES[self.key]

    @property
    def detectable(self) -> tuple[str, float, float] | None:
        """An angle's smallest detectable change. Instruments with no figure of their own get the best one."""
        if not self.measure.format.endswith("°"):
            return None
        instrument = "inclinometer" if self.tasks else "goniometer"
        return instrument, *DETECTABLE_DEG[instrument]


_STIMULATED = tuple(name for name, kind in TASKS.items() if kind.stimulates)
# In the order of the sheet: first the foot, and what else the decoder has no part in.
FOLLOWED = (
    *(Followed((name,), "foot_without", (CUES,), 3) for name in (RANGE, "sustained", "programme")),
    *(Followed((name,), "foot_with", least=3) for name in ("sustained", "programme")),
    Followed((RANGE,), "foot_passive", (), 3),
    Followed((FIT_CHECK,), "above_rest", (), 0.5),
    Followed(("calibrate",), "above_rest", (CUES,), 0.5),
    *(Followed((name,), key, (CUES,), 3) for key in ("angle_without", "table_without") for name in TASKS),
    *(Followed((name,), key, least=3) for key in ("angle_with", "table_with") for name in _STIMULATED),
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
    conditions: Conditions


class Since(NamedTuple):
    """How far a figure has come, whether or not that earns a verdict."""

    difference: float
    visit: int
    is_baseline: bool
    alike: bool  # Under the same conditions.


@dataclass(frozen=True)
class Course:
    followed: Followed
    points: list[Point]
    kind: str = ""  # Where a task is run both with and without stimulation.
    baselines: Collection[int] = ()  # The visits that are marked so.

    @property
    def measure(self) -> Measure:
        return self.followed.measure

    @property
    def task_title(self) -> str:
        if not self.followed.tasks:
            return _("Goniometer") if self.followed.detectable else _("Assessment")
        title = TASKS[self.followed.tasks[0]].title if len(self.followed.tasks) == 1 else _("All exercise")
        return joined(title, self.kind, by=DOT)

    @property
    def movements(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.points for name in point.scores))

    @property
    def stretches(self) -> list[list[Point]]:
        """Of like conditions, even if others came between. That of the last point comes last."""
        found: list[tuple[Conditions, list[Point]]] = []
        for point in self.points:
            alike = [place for place, (seen, _) in enumerate(found) if not changes(seen, point.conditions)]
            seen, points = found.pop(alike[-1]) if alike else ({}, [])
            found.append((seen | point.conditions, [*points, point]))
        return [points for _, points in found]

    def since(self, movement: str) -> Since | None:
        """From the baseline, or else the first visit. Only an angle means the same under other conditions."""
        stretch = self.stretches[-1]
        points = [
            each for each in (self.points if self.followed.detectable else stretch) if movement in each.scores
        ]
        earlier = [each for each in points if each.visit < points[-1].visit]
        if self.followed.total or not earlier:
            return None
        first = next((each for each in reversed(earlier) if each.visit in self.baselines), earlier[0])
        difference = points[-1].scores[movement].value - first.scores[movement].value
        alike = any(first in each and points[-1] in each for each in self.stretches)
        return Since(difference, first.visit, first.visit in self.baselines, alike)

    def in_words(self, since: Since) -> str:
        change = figure(self.measure.format.replace("{:", "{:+z").format(since.difference))
        if since.is_baseline:
            return _("{change} since baseline", change=change)
        return _("{change} since visit {number}", change=change, number=since.visit)

    def trends(self, stretch: Sequence[Point]) -> dict[str, Trend]:
        found, detectable = {}, self.followed.detectable[-1] if self.followed.detectable else 0
        for name in self.movements if (least := self.followed.least) is not None else ():
            scores = [point.scores[name] for point in stretch if name in point.scores]
            share = LEAST_SHARE_ABOVE_REST if self.followed.key == "above_rest" and scores else 0
            if each := trend(scores, max(least or 0, detectable, share and share * scores[0].value)):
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


def assessed_courses(assessments: Mapping[int, Mapping[str, Value]]) -> list[Course]:
    """From one leg's readings, by visit. Only an angle gets a verdict."""
    found = []
    for key, declared in MEASURED.items():
        movement, least = ("dorsiflexion", 3) if isinstance(declared, Angle) else (ALL, None)
        values = {visit: as_number(own[key]) for visit, own in assessments.items() if key in own}
        if points := [Point(visit, {movement: Score(value, ())}, (), {}) for visit, value in values.items()]:
            found.append(Course(Followed((), key, (), least), points))
    return found


def followed_runs(
    followed: Followed, summaries: Sequence[Summary]
) -> Iterator[tuple[Summary, dict[str, Score]]]:
    """Those that count towards this figure, with their scores by movement."""
    own = [each for each in summaries if each.start.task in followed.tasks]
    went_on = {(each.start.options.get("resumed") or {}).get("recording") for each in own}
    for summary in own:
        # A test that was cut short may lack its harder part, but each whole hold stands by itself.
        whole = summary.complete or (summary.start.task == "sustained" and summary.name not in went_on)
        if (whole or followed.total) and (scores := _scores(summary, followed.key)):
            yield summary, scores


def courses(
    summaries: Sequence[Summary], visits: Mapping[str, int], placings: Mapping[str, str]
) -> list[Course]:
    """`summaries` are one leg's, in order. The others give each day's number, and its placing as noted."""
    known: dict[tuple[str, tuple[str, ...]], Conditions] = {}
    found: list[Course] = []
    for followed in FOLLOWED:
        runs: list[_Run] = []
        for summary, scores in followed_runs(followed, summaries):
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
    groups: list[tuple[int, list[Change], dict[str, list[Score]], Conditions]] = []
    before: Conditions = {}  # As each was last seen, since a run has only its own movements' settings.
    for visit, _stimulated, now, scores in runs:
        changed = changes(before, now)
        if not groups or groups[-1][0] != visit or (changed and not followed.is_dose):
            groups.append((visit, [], defaultdict(list), {}))
        groups[-1][1].extend(changed)
        groups[-1][3].update(now)
        before |= now
        for name, score in scores.items():
            groups[-1][2][name].append(score)
    return [
        Point(
            visit,
            {name: _merged(each, followed) for name, each in own.items()},
            (*dict.fromkeys(changed),),
            now,
        )
        for visit, changed, own, now in groups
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
