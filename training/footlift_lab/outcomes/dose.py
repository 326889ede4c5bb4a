"""What each patient was given, visit by visit and over the course, as a methods section needs it."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from footlift.settings.assessments import ADVERSE, BASELINE, END, POINTS
from footlift.settings.declarations import Value
from footlift.store.recordings.summaries import Summary
from footlift.therapy.progress.conditions import side_of
from footlift.therapy.progress.courses import day_of
from footlift.therapy.progress.history import history_of
from footlift_lab.outcomes.cohort import Person


class Attendance(NamedTuple):
    """One day with one leg."""

    side: str
    date: str
    point: str
    came: bool  # An adverse event can be entered for any day.
    runs: list[Summary]
    repetitions: int
    stimulated_min: float
    peak_ma: float | None
    sore: bool
    adverse: dict[str, Value]

    @property
    def stimulated_runs(self) -> list[Summary]:
        return [each for each in self.runs if each.pulses]


Figures = dict[str, float | str | None]


def attendances(person: Person) -> list[Attendance]:
    notebook, found = person.notebook, []
    for leg in history_of(notebook, person.summaries).legs:
        marks = {day: point for point in POINTS for day in notebook.days_marked(leg.side, point)}
        for visit in leg.visits:
            day, assessed = visit.written.date, notebook.assessed(visit.written.date, leg.side)
            runs = [each for each in person.summaries if (day_of(each), side_of(each)) == (day, leg.side)]
            done, minutes, peaks_ma = (
                leg.tally(key, visit.number) for key in ("done", "stimulated_min", "peak_ma")
            )
            given = round(sum(done)), sum(minutes), max(peaks_ma, default=None)
            adverse = {key: assessed[key] for key in ADVERSE if key in assessed}
            came = bool(runs or visit.written.shows_attendance or assessed != adverse)
            found.append(
                Attendance(leg.side, day, marks.get(day, ""), came, runs, *given, visit.sore, adverse)
            )
    return sorted(found, key=lambda each: (each.date, each.side))


def course_figures(visits: Sequence[Attendance]) -> Figures:
    """From the first baseline to the last end, or as far as there are visits where either is not marked."""
    marked = {point: [each.date for each in visits if each.point == point] for point in (BASELINE, END)}
    first, last = min(marked[BASELINE], default=""), max(marked[END], default="9")
    within = [each for each in visits if first <= each.date <= last]
    days = (
        (date.fromisoformat(last) - date.fromisoformat(first)).days
        if first and within and marked[END]
        else None
    )
    given, stimulated = given_figures(within), {each.date for each in within if each.stimulated_min}
    return {
        "course_days": days,
        "visits": len({each.date for each in within if each.came}),
        "stimulated_visits": None if given["stimulated_min"] is None else len(stimulated),
        **given,
        "skin_problems": sum(each.sore for each in visits),
        "adverse_events": len({each.date for each in visits if each.adverse}),
    }


def given_figures(visits: Sequence[Attendance]) -> Figures:
    """With no recording nothing is known of the dose, which is not to say that there was none."""
    starts = [each.start for visit in visits for each in visit.stimulated_runs]
    known = any(each.runs or each.stimulated_min for each in visits)
    return {
        "repetitions": sum(each.repetitions for each in visits) if known else None,
        "stimulated_min": round(sum(each.stimulated_min for each in visits), 3) if known else None,
        **_span("peak_current", "ma", (each.peak_ma for each in visits)),
        **_span("rate", "hz", (each.settings.get("frequency_hz") for each in starts)),
        **_span("pulse_width", "us", (each.options.get("pulse_width_us") for each in starts)),
        "mode": " and ".join(sorted({str(each.settings.get("mode", "bursts")) for each in starts})),
        "by_dial": int(any(each.dial_mode for each in starts)) if starts else None,
        "models": len({each.start.model_id for visit in visits for each in visit.runs} - {None}) or None,
    }


def _span(name: str, unit: str, values: Iterable[Value | None]) -> Figures:
    known = [float(each) for each in values if each]
    return {f"{name}_min_{unit}": min(known, default=None), f"{name}_max_{unit}": max(known, default=None)}
