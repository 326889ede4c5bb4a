"""One patient's visits and legs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from footlift.faults import Fault
from footlift.movements import MOVEMENTS
from footlift.settings.assessments import ADVERSE, BASELINE
from footlift.settings.declarations import Value
from footlift.settings.patient import LEGS
from footlift.spreadsheet import Cell
from footlift.store.patients.notes import NOT_FINE, Notebook, VisitNote
from footlift.store.patients.patient import Patient
from footlift.store.recordings.summaries import Summary
from footlift.store.recordings.tracks import CUT_OFF
from footlift.texts import _, joined
from footlift.therapy.no_pulses import in_results
from footlift.therapy.progress.conditions import Change, changes, conditions_of, movements_of, side_of
from footlift.therapy.progress.courses import Course, assessed_courses, courses, day_of, is_run_both_ways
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
    "number",  # `value` without the notes, for programs that want one type in a column.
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
    maxima_day: str  # That of the last recording, if they are from that and not from the patient's file.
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
    apart: list[VisitNote]  # Written on a day with no visit.
    gaps: Sequence[str]  # What could not be read, in words.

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
                when = [self.patient, leg.side, visit.number, visit.written.date]
                for key in _OF_COMFORT:
                    found += [
                        [*when, "Comfort", key, *each, None, None, ""] for each in visit.in_comfort(key)
                    ]
                troubles = [("trouble", each) for each in visit.trouble]
                found += _text_rows(when, _texts(visit.written) + troubles)
        for note in self.apart:
            found += _text_rows([self.patient, note.side, None, note.date], _texts(note))
        found += _text_rows([self.patient, "", None, ""], [("warning", gap) for gap in self.gaps])
        value = COLUMNS.index("value")
        return [[*row, None if isinstance(row[value], str) else row[value]] for row in found]


def _texts(note: VisitNote) -> list[tuple[str, str]]:
    return [(topic, getattr(note, topic)) for topic in _WRITTEN]


def _text_rows(when: list[Cell], texts: list[tuple[str, str]]) -> list[list[Cell]]:
    return [[*when, "", topic, "", text, None, None, ""] for topic, text in texts if text]


def history_of(
    notebook: Notebook, summaries: Sequence[Summary], gaps: Sequence[str] = (), patient: Patient | None = None
) -> History:
    """`summaries` are the notebook's patient's, and keep their order within a day. A copy counts once."""
    ordered = sorted({(each.name, each.start.started): each for each in summaries}.values(), key=day_of)
    recorded = [(day_of(each), side_of(each)) for each in ordered]
    written = {(each.date, each.side): each for each in notebook.visits}
    present = [key for key, each in written.items() if each.shows_attendance]
    assessments = notebook.assessments
    attended = sorted(dict.fromkeys([*recorded, *present, *assessments]), key=lambda pair: pair[0])
    in_force = {leg.side: leg.settings for leg in patient.legs} if patient else {}
    numbers = {day: number for number, day in enumerate(dict.fromkeys(day for day, _ in attended), 1)}
    legs = []
    for side in dict.fromkeys(side for _day, side in reversed(attended)):
        own = [each for each in ordered if side_of(each) == side]
        by_day: dict[str, list[Summary]] = {day: [] for day, which in attended if which == side}
        for summary in own:
            by_day[day_of(summary)].append(summary)
        notes = {day: written.get((day, side), VisitNote(day, side)) for day in by_day}
        assessed = {day: assessments.get((day, side), {}) for day in by_day}
        visits = [
            Visit(numbers[day], notes[day], _adverse(assessed[day]) + _trouble(notes[day], runs), bool(runs))
            for day, runs in by_day.items()
        ]
        maxima_day = "" if side in in_force or not own else day_of(own[-1])
        settings = own[-1].start.settings if maxima_day else in_force.get(side, {})
        maxima_ma = {name: float(ma) for name in MOVEMENTS if (ma := settings.get(f"{name}.max_ma"))}
        readings = assessed_courses({numbers[day]: values for day, values in assessed.items()})
        scores = courses(own, numbers, {day: notebook.placing(side, day) for day in by_day})
        baselines = {numbers[day] for day in notebook.days_marked(side, BASELINE) if day in numbers}
        # Angles come first, since the printed sheet and the touchscreen have room for few plots.
        ordered_courses = sorted([*readings, *scores], key=lambda each: not each.followed.detectable)
        followed = [replace(each, baselines=baselines) for each in ordered_courses]
        legs.append(Leg(side, visits, followed, maxima_ma, maxima_day, notebook.placing(side)))
    simulated = any(each.start.simulated for each in ordered) or any(
        each.simulated for each in notebook.readings
    )
    apart = [each for key, each in written.items() if key not in attended]
    return History(notebook.patient, list(numbers), legs, simulated, apart, gaps)


def _adverse(assessed: Mapping[str, Value]) -> tuple[str, ...]:
    what = joined(*(each.show(assessed[key]) for key, each in ADVERSE.items() if key in assessed), by="; ")
    return (_("Adverse event: {what}.", what=what),) if what else ()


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
    found += dict.fromkeys(in_results(cause) for run in runs for cause in run.scores.get("no_pulses", ()))
    if lost := sorted({int(number) for run in runs for number in run.scores.get("lost_s", ())}):
        found.append(_("Electrodes that lost contact: {which}.", which=", ".join(map(str, lost))))
    return tuple(found)


class Comparison(NamedTuple):
    """Of one run with the whole runs of its task and leg that had the same conditions."""

    alike: list[Summary]  # Newest first.
    changes: tuple[Change, ...]  # That led to these conditions.
    verdicts: dict[tuple[str, str], str]  # By score and movement.


def compared(summary: Summary, summaries: Sequence[Summary]) -> Comparison:
    now, alike, changed = conditions_of(summary), list[Summary](), tuple[Change, ...]()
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
        if differences := changes(conditions_of(earlier), now):
            changed = changed or differences
        else:
            alike, changed = [*alike, earlier], ()
    legs = history_of(Notebook(patient=""), [*reversed(alike), summary]).legs if summary.complete else []
    verdicts = {
        (course.followed.key, movement): course.verdict(trend)
        for leg in legs
        for course in leg.courses
        for movement, trend in course.trends(course.stretches[-1]).items()
    }
    return Comparison(alike, changed, verdicts)
