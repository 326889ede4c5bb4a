"""A history as one sheet of HTML and SVG. All text goes through the template, which escapes it."""

import functools
import math
import string
from importlib.resources import files
from typing import NamedTuple

import jinja2

from footlift import __version__
from footlift.settings.patient import LEGS
from footlift.store.patients.notes import VisitNote
from footlift.therapy.progress.courses import ALL, UNCLEAR, Course
from footlift.therapy.progress.history import History, Leg
from footlift.therapy.progress.verdict import VISITS_FOR_THEIR_OWN_SPREAD

STYLE = files(__package__).joinpath("sheet.css")
LEFT, RIGHT, TOP, BOTTOM = 40, 196, 13, 78  # Of a plot's frame, in a picture of 200 by 94.
PLOTS_IN_A_ROW, ENTRIES_IN_PRINT = 4, 3
# The printed sheet's heights, from its style. What fits is reckoned, so that no caption has to be cut.
FREE_MM, LEG_MM, PLOT_MM, LINE_MM, SMALL_LINE_MM = 238, 12, 34, 3.3, 2.9
CAPTION_LETTERS, ENTRY_LETTERS, PLACING_LETTERS, ENTRY_LINES = 36, 62, 140, 5
GAP_LETTERS = 100
CHANGES_NAMED = 3
LETTER_WIDTH = 9


class Plot(NamedTuple):
    course: Course
    levels: list[tuple[float, str]]  # The height and label of each rule.
    ticks: list[tuple[float, int]]
    lines: list[tuple[str, list[tuple[float, float]]]]  # By movement. A line joins like conditions.
    marks: list[tuple[float, str]]
    named: list[str]  # What each mark stands for, and any caveat.
    verdicts: list[tuple[str, str]]  # The verdict, for the style, and its sentence.


class Entry(NamedTuple):
    when: str
    text: str
    printed: bool


def render(history: History) -> str:
    visits = sorted(
        ((leg, visit) for leg in history.legs for visit in leg.visits), key=lambda each: -each[1].number
    )
    dated = [(_when(history, visit.written, visit.number), visit) for _, visit in visits]
    notes = [(each.written.date, when, each.written.note) for when, each in dated]
    notes += [(each.date, _when(history, each, None), each.note) for each in history.apart]
    sore_first = sorted(dated, key=lambda each: not each[1].sore)
    lists = {
        "trouble": _entries([(when, " ".join(each.trouble)) for when, each in sore_first]),
        "notes": _entries([each[1:] for each in sorted(notes, key=lambda each: each[0], reverse=True)]),
    }
    plots = [[_plot(each, leg) for each in leg.courses] for leg in history.legs]
    lines = max(
        sum(min(_lines([when, text], ENTRY_LETTERS), ENTRY_LINES) for when, text, printed in each if printed)
        for each in lists.values()
    )
    legs_mm = sum(LEG_MM + _lines([leg.placing], PLACING_LETTERS) * SMALL_LINE_MM for leg in history.legs)
    legs_mm += sum(_lines([gap], GAP_LETTERS) + 1 for gap in history.gaps) * LINE_MM
    legs = list(zip(history.legs, plots, _printed(plots, FREE_MM - legs_mm - lines * LINE_MM), strict=True))
    frame = {"left": LEFT, "right": RIGHT, "top": TOP, "bottom": BOTTOM}
    return _template().render(
        history=history, legs=legs, visits=visits, version=__version__, **frame, **lists
    )


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(files(__package__).joinpath("sheet.html").read_text("utf-8"))


def _when(history: History, note: VisitNote, visit: int | None) -> str:
    names_leg = {leg.side for leg in history.legs} != {note.side} and note.side in LEGS
    leg = f", {LEGS[note.side].lower()}" if names_leg else ""
    return f"Visit {visit}, {note.date}{leg}." if visit else f"{note.date}{leg}, between visits."


def _entries(dated: list[tuple[str, str]]) -> list[Entry]:
    found = [each for each in dated if each[1]]
    return [Entry(*each, printed=place < ENTRIES_IN_PRINT) for place, each in enumerate(found)]


def _lines(sentences: list[str], letters_in_a_line: int) -> int:
    """A capital is nearly twice as wide."""
    text = " ".join(sentences)
    return math.ceil((len(text) + 0.7 * sum(map(str.isupper, text))) / letters_in_a_line)


def _printed(plots: list[list[Plot]], free_mm: float) -> list[int]:
    """How many of each leg's plots. The legs take turns at the rows that fit."""
    counts = [0] * len(plots)
    for first in range(0, max(map(len, plots), default=0), PLOTS_IN_A_ROW):
        for leg, own in enumerate(plots):
            row = own[first : first + PLOTS_IN_A_ROW]
            captions = ([*(words for _, words in each.verdicts), *each.named] for each in row)
            lines = max((_lines(each, CAPTION_LETTERS) for each in captions), default=0)
            if row and counts[leg] == first and (row_mm := PLOT_MM + lines * SMALL_LINE_MM) <= free_mm:
                counts[leg], free_mm = first + len(row), free_mm - row_mm
    return counts


def _plot(course: Course, leg: Leg) -> Plot:
    first, last = leg.visits[0].number, leg.visits[-1].number
    values = [score.value for point in course.points for score in point.scores.values()]
    low, high = -_round_up(-min(values)) if min(values) < 0 else 0, _round_up(max(values))
    high = 0 if max(values) <= 0 and low else high
    if course.measure.format.endswith("%}") or course.measure.show(high) == course.measure.show(low):
        high = 1

    def x(visit: float) -> float:
        return round(LEFT + (visit - first + 0.5) / (last - first + 1) * (RIGHT - LEFT), 1)

    def y(value: float) -> float:
        return round(BOTTOM - (value - low) / (high - low) * (BOTTOM - TOP), 1)

    lines = [
        (name, [(x(point.visit), y(point.scores[name].value)) for point in stretch if name in point.scores])
        for stretch in course.stretches
        for name in course.movements
    ]
    marks, named = _changes(course)
    return Plot(
        course,
        [
            (y(value), course.measure.show(value).replace(".0 ", " ").replace(".0°", "°"))
            for value in (low, high)
        ],
        [(x(visit), visit) for visit in dict.fromkeys((first, (first + last) // 2, last))],
        [line for line in lines if line[1]],
        _thinned([(x(visit - 0.5), letter) for visit, letter in marks]),
        named + ["The electrodes' placing affects this."] * (course.followed.key == "above_rest"),
        _changes_since(course) + _verdicts(course),
    )


def _round_up(value: float) -> float:
    step = 10.0 ** math.floor(math.log10(value)) if value > 0 else 1.0
    return max(math.ceil(value / step - 1e-9), 1) * step


def _changes(course: Course) -> tuple[list[tuple[int, str]], list[str]]:
    """The same change has the same letter, however often it came, as a new model may at every visit."""
    visits: dict[str, list[int]] = {}
    for point in course.points:
        if point.changes:
            more = f" and {len(point.changes) - 2} more" if point.changes[2:] else ""
            visits.setdefault(", ".join(map(str, point.changes[:2])) + more, []).append(point.visit)
    latest = sorted(visits, key=lambda words: visits[words][-1])[-CHANGES_NAMED:]
    letters = dict(zip(latest, string.ascii_uppercase, strict=False))
    named = [
        f"{letter}: {words} ({f'visit {at[0]}' if len(at := visits[words]) == 1 else f'{len(at)} times'})."
        for words, letter in letters.items()
    ]
    marks = sorted((visit, letters.get(words, "")) for words, at in visits.items() for visit in at)
    return marks, named + ["Earlier changes are in the figures."] * (len(visits) > len(letters))


def _thinned(marks: list[tuple[float, str]]) -> list[tuple[float, str]]:
    """Every line stays, but a letter that would touch the next gives way to it."""
    found, next_x = [], math.inf
    for x, letter in reversed(marks):
        fits = letter and next_x - x >= LETTER_WIDTH
        found.append((x, letter if fits else ""))
        next_x = x if fits else next_x
    return found


def _changes_since(course: Course) -> list[tuple[str, str]]:
    found = {name: since for name in course.movements if (since := course.since(name))}
    lines = [
        (
            "since",
            f"{name.capitalize() * (name != ALL and len(course.movements) > 1)} {course.in_words(since)}"
            f"{', under other conditions' * (not since.alike)}.".strip(),
        )
        for name, since in found.items()
    ]
    if lines and (detectable := course.followed.detectable):
        lines.append(("", "Smallest detectable by {}: {:g} to {:g}°.".format(*detectable)))
    return lines


def _verdicts(course: Course) -> list[tuple[str, str]]:
    if course.followed.least is None:
        return []
    stretch, show = course.stretches[-1], course.measure.show
    if not (trends := course.trends(stretch)):
        return [("", "No verdict: one visit" + (" since the change." if stretch[0].changes else " so far."))]
    span = f"visits {stretch[0].visit} to {stretch[-1].visit}"
    are_few = len(stretch) < 2 * VISITS_FOR_THEIR_OWN_SPREAD
    if are_few and not course.followed.tasks:  # A clinician's reading has no repetitions to give a spread.
        return [("", f"No verdict before {2 * VISITS_FOR_THEIR_OWN_SPREAD} visits.")]
    early = ", but too few to show a small one" * are_few
    clear = {name: each for name, each in trends.items() if each.clear}
    return [
        (
            course.verdict(each),
            f"{name.capitalize()} {course.verdict(each)} over {span}: "
            f"{show(each.first)} to {show(each.last)}.",
        )
        for name, each in clear.items()
    ] or [("", f"{span.capitalize()}: {UNCLEAR}{early}.")]
