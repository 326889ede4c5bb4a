"""Putting the comparison together, as a page and as a table of its tests."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from footlift.errors import FootliftError
from footlift.files import replacing
from footlift.spreadsheet import Cell, encode_csv
from footlift.store.recordings.reader import Recording
from footlift_lab.compare.planes import LEAST_CLASSES, Aligned, align, plot_aligned
from footlift_lab.compare.questions import Question, questions
from footlift_lab.compare.statistics import ALPHA, Outcome
from footlift_lab.drawing import INK, new_figure, png
from footlift_lab.report.inputs import NO_PATIENT, Entry, ReportInputs, entry_of, read_each, simulated_remarks
from footlift_lab.report.page import Beside, Block, Grid, Lines, Picture, counted, section, write_page
from footlift_lab.report.separability import Separability, separability
from footlift_lab.report.signals import read_signals

_FIGURES = ("statistic", "value", "p", "effect", "effect_size")
COLUMNS = ("question", "test", "groups", "sizes", *_FIGURES, "verdict", "note")
POOLS_VISITS = (
    "This comparison pools all visits, and says nothing of change over time. "
    "For before and after a course of therapy, use 'footlift-lab outcomes'."
)
_METHOD = (
    f"Each sample is one repetition, never a frame. Tests are two-sided, at an alpha of {ALPHA}. "
    "One person's repetitions are not independent, so a result holds for these people and not for others."
)


class _Reader:
    """Keeps one plane for each person, from their latest calibration. A file that names none is its own."""

    def __init__(self) -> None:
        self.planes: dict[str, tuple[Entry, Separability]] = {}
        self._seen: dict[str, str] = {}

    def __call__(self, recording: Recording, name: str) -> Entry:
        entry = entry_of(recording, name)
        # A copy would count each repetition twice.
        if entry.start and (first := self._seen.setdefault(repr(entry.start), name)) != name:
            raise FootliftError(f"{name} is a copy of {first}.")
        if entry.task in ("calibrate", "") and (found := separability(read_signals(recording))):
            who = name if entry.patient == NO_PATIENT else entry.patient
            held = [self.planes[who]] if who in self.planes else []
            self.planes[who] = max(
                [*held, (entry, found)], key=lambda each: (len(each[1].plane), each[0].order)
            )
        return entry


def write_comparison(inputs: ReportInputs, outputs: tuple[Path, Path]) -> list[str]:
    """Writes the page and the table, and returns why any recordings were left out."""
    reader = _Reader()
    entries, failures = read_each(inputs, reader)
    asked = questions(entries, inputs.motions)
    planes = {who: found for who, (_, found) in reader.planes.items()}
    if not asked and len(planes) < 2:
        raise FootliftError(
            "There is nothing to compare. Give separation or target tests, --kinematics, "
            "or the cued calibrations of two people."
        )
    aligned = align({who: found.plane for who, found in planes.items()})
    findings = [f"{each.title}: {_finding(each.outcomes[0])}" for each in asked] or [
        "There are no separation or target tests and no kinematics, and so no statistical tests."
    ]
    warnings = [POOLS_VISITS, *simulated_remarks(entries), *(f"Left out: {each}" for each in failures)]
    results = Lines([f"From {counted(len(entries), 'recording')}.", *findings])
    method = Lines([_METHOD] if asked else [], "small")
    sections = [section("Summary", [Lines(warnings, "attention"), results, method])]
    sections += [section(each.title, _question_blocks(each)) for each in asked if len(each.groups) > 1]
    sections.append(section("LDA planes across people", _plane_blocks(planes, aligned)))
    with replacing(outputs[0]) as page, replacing(outputs[1]) as table:
        write_page(page, "footlift comparison", sections)
        table.write(encode_csv([COLUMNS, *_rows(asked, aligned)]))
    return failures


def _finding(outcome: Outcome) -> str:
    if outcome.p is None:
        return f"not tested. {outcome.note}"
    return f"{outcome.verdict} ({outcome.test}, {_p(outcome.p)}, {_named(outcome.effect)})."


def _p(p: float | None) -> str:
    return "" if p is None else "p\xa0<\xa00.001" if p < 0.001 else f"p\xa0=\xa0{p:.2g}"


def _named(figure: tuple[str, float] | None) -> str:
    return f"{figure[0]}\xa0=\xa0{figure[1]:z.{0 if abs(figure[1]) >= 100 else 2}f}" if figure else ""


def _question_blocks(question: Question) -> list[Block]:
    described, tested = [], []
    for name, values in question.groups.items():
        figures = [np.mean(values), *np.percentile(values, [50, 25, 75])]
        described.append([name, str(len(values)), *map(question.format.format, figures)])
    for each in question.outcomes:
        groups = ", ".join(f"{name} ({size})" for name, size in each.sizes.items())
        verdict = f"{each.verdict.capitalize()}. {each.note}"
        tested.append([each.test, groups, _named(each.statistic), _p(each.p), _named(each.effect), verdict])
    picture = Picture("Each dot is a repetition.", _plot(question))
    return [
        Beside([picture, Grid("", ["", "n", "Mean", "Median", "Q1", "Q3"], described)]),
        Grid("", ["Test", "Groups (n)", "Statistic", "p", "Effect size", "Verdict"], tested, "words"),
    ]


def _plot(question: Question) -> bytes:
    figure = new_figure(0.6 + 0.3 * len(question.groups), 4.6)
    axes = figure.subplots()
    samples = [np.array(values) for values in question.groups.values()]
    axes.boxplot(
        samples, orientation="horizontal", tick_labels=list(question.groups), showfliers=False, widths=0.6
    )
    for place, values in enumerate(samples, 1):
        axes.plot(values, place + np.linspace(-0.2, 0.2, len(values)), ".", color=INK, alpha=0.5)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(question.format.replace("{", "{x"))
    return png(figure)


def _plane_blocks(planes: dict[str, Separability], aligned: dict[str, Aligned]) -> list[Block]:
    rows = []
    for number, (who, found) in enumerate(planes.items(), 1):
        disparity = f"{aligned[who].disparity:.3f}" if aligned else ""
        rows.append([f"{number}. {who}", str(len(found.plane)), f"{found.accuracy:.0%}", disparity])
    caption = "A disparity of 0 means that the classes lie in the same pattern as the mean of everyone's."
    grid = Grid(caption, ["", "Classes", "Offline LDA accuracy", "Procrustes disparity"], rows)
    if not aligned:
        needs = f"Aligning needs the calibrations of two people, with {LEAST_CLASSES} classes in common."
        return [Lines([needs]), grid]
    caption = (
        "Aligned by Procrustes. Marks are each person's centres; contours hold half and nine tenths of all."
    )
    return [Picture(caption, plot_aligned(aligned)), grid]


def _rows(asked: list[Question], aligned: dict[str, Aligned]) -> Iterator[list[Cell]]:
    for question in asked:
        for each in question.outcomes:
            groups = [" | ".join(each.sizes), " | ".join(map(str, each.sizes.values()))]
            figures = [*(each.statistic or ("", None)), each.p, *(each.effect or ("", None))]
            yield [question.title, each.test, *groups, *figures, each.verdict, each.note]
    for who, (plane, disparity) in aligned.items():
        yield ["LDA planes across people", "Procrustes", who, len(plane), "disparity", disparity, *[None] * 5]
