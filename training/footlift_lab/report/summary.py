"""The report's first pages: for each patient, the latest results in plain words, and the progress."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from footlift.folder import DataFolder
from footlift.store.patients.notes import Notebook
from footlift.store.recordings.summaries import Summary, list_summaries
from footlift.therapy.measures import MEASURES
from footlift.therapy.progress.history import History, history_of
from footlift.therapy.progress.reading import readable_notebook, summary_gaps
from footlift_lab.kinematics.result import Motion
from footlift_lab.report.inputs import NO_PATIENT, Entry
from footlift_lab.report.page import Block, Cell, Grid, Heading, Lines, counted

MOST_PROBLEMS = 12
_SENTENCES = {
    "calibrate": "On average the movements gave {above_rest} the signal at rest.",
    "fit-check": "The model recognised the movements {accuracy} of the time.",
    "separation": "The right movement was decoded {accuracy} of the time, with a tracking error of {nmae}.",
    "target": "The cursor was in the full target {in_zone_full} of the time, "
    "and in the partial one {in_zone_partial}.",
    "proportional": "The current had {stable_levels} stable levels a movement, "
    "and a correlation of {correlation} with the reference.",
    "sustained": "The cursor reached {range_without} of its range without stimulation, "
    "and {range_with} with it.",
    "programme": "{done} of {prescribed} repetitions were done, and {reached} of those reached the target.",
    "free": "{bursts} bursts, up to {peak_ma}.",
}
_LIFTS = {
    "foot_without": "{foot_without} unaided",
    "foot_with": "{foot_with} with stimulation",
    "foot_passive": "{foot_passive} by hand",
}


class Listed(NamedTuple):
    entry: Entry
    anchor: str
    problems: list[str]
    findings: list[str]


def patient_summary(listed: Sequence[Listed]) -> list[Block]:
    """`listed` are one patient's recordings, in order."""
    entries = [each.entry for each in listed]
    visits = sorted({entry.visit for entry in entries} - {""})
    minutes = sum(each.duration_s for each in entries) / 60
    extent = f"{counted(len(entries), 'recording')}, {minutes:.1f} minutes"
    when = f", at {counted(len(visits), 'visit')}. The latest was on {visits[-1]}." if visits else "."
    latest = [each for each in listed if each.entry.visit in ("", *visits[-1:])]
    results: list[list[str | Cell]] = [
        [_link(each), " ".join([_result(each.entry), *each.findings]).strip() or "Too few cues to score."]
        for each in latest
    ]
    patient = entries[0].patient
    return [
        Heading("Recordings that name no patient" if patient == NO_PATIENT else f"Patient {patient}"),
        Lines([extent + when]),
        Grid("", ["Latest visit" if visits else "Recording", "Result"], results, "words"),
        Lines(_problems(listed), "attention"),
    ]


def contents(listed: Sequence[Listed]) -> Grid:
    rows: list[list[str | Cell]] = []
    for entry, anchor, problems, _ in listed:
        flagged = "yes" if problems else ""
        rows.append([Cell(entry.name, link=anchor), entry.title, entry.started, entry.model_kind, flagged])
    return Grid("", ["File", "Task", "Started", "Model", "Needs a look"], rows, "words")


def _link(listed: Listed) -> Cell:
    entry = listed.entry
    return Cell(f"{entry.title}, {entry.started[11:16]}" if entry.start else entry.name, link=listed.anchor)


def _result(entry: Entry) -> str:
    overall = entry.scores.get("overall", {})
    shown = {key: MEASURES[key].show(value) for key, value in overall.items() if key in MEASURES}
    try:
        sentence = _SENTENCES[entry.task].format_map(shown)
    except KeyError:  # A test that lacks a score is given as the list of those that it has.
        sentence = " ".join(f"{MEASURES[key].label}: {value}." for key, value in shown.items())
    lifts = [words.format_map(shown) for key, words in _LIFTS.items() if key in shown]
    if lifts:
        sentence = (
            f"The foot moved {' and '.join(lifts)}. {'' if entry.task == 'range' else sentence}".strip()
        )
    return sentence if entry.complete else f"Cut short. {sentence}"


def _problems(listed: Sequence[Listed]) -> list[str]:
    lines = [
        f"{f'{entry.title}, {entry.started[:16]}' if entry.start else entry.name}: {' '.join(problems)}"
        for entry, _, problems, _ in reversed(listed)
        if problems
    ]
    if (earlier := len(lines) - MOST_PROBLEMS) > 0:
        lines[MOST_PROBLEMS:] = [f"{earlier} more are marked in the list of recordings."]
    return lines


def history(entries: Sequence[Entry], motions: Sequence[Motion], failures: Sequence[str]) -> History:
    """One patient's, with angles added. `failures` say why recordings were left out, which may be theirs."""
    notebook, freed = Notebook(patient=entries[0].patient), []
    problems = [f"Recordings were left out of this report: {len(failures)}."] * bool(failures)
    summaries = [with_angles(entry.summary, motions) for entry in entries if entry.summary]
    for root in dict.fromkeys(entry.path.resolve().parent.parent for entry in entries):
        stored = list_summaries(folder := DataFolder(root), notebook.patient, freed=True)
        freed += [each for each in stored if not (folder.recordings / each.name).exists()]
        own, gaps = readable_notebook(folder, notebook.patient)
        problems += gaps + summary_gaps(folder, notebook.patient, stored + summaries)
        notebook = notebook.with_readings(own.readings)
        for visit in own.visits:
            notebook = notebook.with_visit(visit)
    return history_of(notebook, freed + summaries, problems)


def with_angles(summary: Summary, motions: Sequence[Motion]) -> Summary:
    rows = [*summary.scores.get("repetitions", ()), *_angles(summary.name, motions)]
    return replace(summary, scores=summary.scores | {"repetitions": rows})


def _angles(recording: str, motions: Sequence[Motion]) -> Iterator[dict[str, object]]:
    for motion in (each for each in motions if each.recording == recording):
        source = "angle" if motion.source == "markers" else "table"
        for movement in dict.fromkeys(each.movement for each in motion.ranges()):
            for each in motion.hardest(movement):
                measure = f"{source}_with" if each.stimulated else f"{source}_without"
                yield {"movement": movement, measure: each.range_deg}
