"""One patient's visits and legs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from footlift.faults import Fault
from footlift.movements import MOVEMENTS
from footlift.settings.patient import LEGS
from footlift.spreadsheet import Cell
from footlift.store.patients.notes import NOT_FINE, Notebook, VisitNote
from footlift.store.recordings.summaries import Summary
from footlift.store.recordings.tracks import CUT_OFF
from footlift.texts import _
from footlift.therapy.progress.conditions import Change, changes, conditions_of, movements_of, side_of
from footlift.therapy.progress.courses import Course, courses, day_of, is_run_both_ways
from footlift.therapy.progress.verdict import spread

COLUMNS = (
    "patient",
    "leg",
    "visit",
    "date",
    "task",
    "measure",
    "movement",
    "value",
    "repetitions",
    "sd",
    "changed",
)
_WRITTEN = ("note", "placing", "skin_before", "skin_after")
_OF_COMFORT = ("stimulated_min", "peak_ma")


class Visit(NamedTuple):
    """A day's work with one leg."""

    number: int
    written: VisitNote
    trouble: tuple[str, ...]
    recorded: bool

    @property
    def sore(self) -> bool:
        return NOT_FINE in (self.written.skin_before, self.written.skin_after)

    def in_comfort(self, key: str) -> list[tuple[str, float]]:
        """A tally's share of the searches for a maximum, by movement."""
        return [
            (each.movement, {"stimulated_min": each.stimulated_s / 60, "peak_ma": each.peak_ma}[key])
            for each in (self.written.comfort if key in _OF_COMFORT else ())
        ]


@dataclass(frozen=True)
class Leg:
    side: str
    visits: list[Visit]
    courses: list[Course]
    maxima_ma: dict[str, float]
    maxima_day: str  # That of its last recording, which they are from.
    placing: str

    @property
    def title(self) -> str:
        return LEGS.get(self.side, _("Leg not recorded"))

    def tally(self, key: str, visit: int | None = None) -> list[float]:
        points = (point for each in self.courses if each.followed.key == key for point in each.points)
        visits = (each for each in self.visits if visit in (None, each.number))
        return [
            each.value for point in points if visit in (None, point.visit) for each in point.scores.values()
        ] + [value for each in visits for _, value in each.in_comfort(key)]


@dataclass(frozen=True)
class History:
    patient: str
    days: list[str]  # Of the visits, which are numbered from 1.
    legs: list[Leg]  # The one last treated comes first.
    simulated: bool

    def rows(self) -> list[list[Cell]]:
        """Every figure and note, under COLUMNS."""
        found: list[list[Cell]] = []
        for leg in self.legs:
            for course in leg.courses:
                for point in course.points:
                    when: list[Cell] = [self.patient, leg.side, point.visit, self.days[point.visit - 1]]
                    what = course.task_title, course.followed.key
                    for name, score in point.scores.items():
                        deviation, freedom = spread([score.repetitions])
                        figures = score.value, len(score.repetitions) or None, deviation if freedom else None
                        found.append([*when, *what, name, *figures, "; ".join(map(str, point.changes))])
            for visit in leg.visits:
                texts = [(topic, getattr(visit.written, topic)) for topic in _WRITTEN]
                when = [self.patient, leg.side, visit.number, visit.written.date]
                for key in _OF_COMFORT:
                    found += [
                        [*when, "Comfort", key, *each, None, None, ""] for each in visit.in_comfort(key)
                    ]
                for topic, text in texts + [("trouble", each) for each in visit.trouble]:
                    found += [[*when, "", topic, "", text, None, None, ""]] if text else []
        return found


def history_of(notebook: Notebook, summaries: Sequence[Summary]) -> History:
    """`summaries` are the notebook's patient's, and keep their order within a day. A copy counts once."""
    ordered = sorted({(each.name, each.start.started): each for each in summaries}.values(), key=day_of)
    recorded = [(day_of(each), side_of(each)) for each in ordered]
    written = {(each.date, each.side): each for each in notebook.visits}
    attended = sorted(dict.fromkeys([*recorded, *written]), key=lambda pair: pair[0])
    numbers = {day: number for number, day in enumerate(dict.fromkeys(day for day, _ in attended), 1)}
    legs = []
    for side in dict.fromkeys(side for _day, side in reversed(attended)):
        own = [each for each in ordered if side_of(each) == side]
        by_day: dict[str, list[Summary]] = {day: [] for day, which in attended if which == side}
        for summary in own:
            by_day[day_of(summary)].append(summary)
        notes = {day: written.get((day, side), VisitNote(day, side)) for day in by_day}
        visits = [
            Visit(numbers[day], notes[day], _trouble(notes[day], runs), bool(runs))
            for day, runs in by_day.items()
        ]
        settings = own[-1].start.settings if own else {}
        maxima_ma = {name: float(ma) for name in MOVEMENTS if (ma := settings.get(f"{name}.max_ma"))}
        followed = courses(own, numbers, {day: notebook.placing(side, day) for day in by_day})
        legs.append(
            Leg(side, visits, followed, maxima_ma, day_of(own[-1]) if own else "", notebook.placing(side))
        )
    return History(notebook.patient, list(numbers), legs, any(each.start.simulated for each in ordered))


def _trouble(written: VisitNote, runs: list[Summary]) -> tuple[str, ...]:
    """A test that a person stopped is none, and nor is a limit that did its work."""
    codes = set(written.faults).union(*(run.scores.get("facts", {}).get("faults", ()) for run in runs))
    endings = {run.ending for run in runs}
    found = [_("The skin was not fine before stimulation.")] * (written.skin_before == NOT_FINE)
    found += [_("The skin was not fine after stimulation.")] * (written.skin_after == NOT_FINE)
    found += [
        each.words
        for each in Fault
        if (each.name in codes or each.words in endings) and each is not Fault.DAILY_LIMIT
    ]
    found += [_("A recording was cut off, as by a power cut.")] * (CUT_OFF in endings)
    return tuple(found)


class Comparison(NamedTuple):
    """Of one run with the whole runs of its task and leg, back to where the conditions last changed."""

    alike: list[Summary]  # Newest first.
    changes: tuple[Change, ...]
    verdicts: dict[tuple[str, str], str]  # By score and movement.


def compared(summary: Summary, summaries: Sequence[Summary]) -> Comparison:
    now, alike, changed = conditions_of(summary), [], tuple[Change, ...]()
    runs = [
        each
        for each in summaries[: summaries.index(summary)]
        if each.complete
        and (each.start.task, side_of(each)) == (summary.start.task, side_of(summary))
        and set(movements_of(each)) & set(movements_of(summary))
    ]
    if is_run_both_ways((day_of(each), each.pulses > 0) for each in (*runs, summary)):
        runs = [each for each in runs if bool(each.pulses) == bool(summary.pulses)]
    for earlier in reversed(runs):
        if changed := changes(conditions_of(earlier), now):
            break
        alike.append(earlier)
    legs = history_of(Notebook(patient=""), [*reversed(alike), summary]).legs if summary.complete else []
    verdicts = {
        (course.followed.key, movement): course.verdict(trend)
        for leg in legs
        for course in leg.courses
        for movement, trend in course.trends(course.stretches[-1]).items()
    }
    return Comparison(alike, changed, verdicts)
