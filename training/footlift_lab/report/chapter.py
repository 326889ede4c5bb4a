"""One recording's part of the report, and its figures as rows of the CSV file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from footlift.spreadsheet import Cell
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.reader import Recording, Tracks
from footlift.store.recordings.tracks import Notes
from footlift.therapy.fit import Shares, decoded_shares
from footlift.therapy.measures import bridged, burst_starts
from footlift.therapy.remarks import remarks
from footlift.therapy.run import Run
from footlift_lab.kinematics.output import plot_motion
from footlift_lab.kinematics.ranges import Task, task_of_recording
from footlift_lab.kinematics.result import Motion
from footlift_lab.report import facts, grids
from footlift_lab.report.inputs import Entry, entry_of
from footlift_lab.report.page import Beside, Block, Grid, Lines, Picture
from footlift_lab.report.plots import plot_plane, plot_run
from footlift_lab.report.separability import separability
from footlift_lab.report.signals import Signals, read_signals

_WHOSE = ("recording", "patient", "started", "task", "model")
COLUMNS = (*_WHOSE, "measure", "movement", "repetition", "channel", "value")


@dataclass
class Chapter:
    entry: Entry
    problems: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)  # For the summary, beyond the scores.
    blocks: list[Block] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)

    def figure(
        self,
        measure: str,
        value: Cell,
        movement: str = "",
        repetition: int | None = None,
        channel: int | None = None,
    ) -> None:
        entry = self.entry
        patient = entry.start.patient if entry.start else None
        whose = [entry.name, patient, entry.started, entry.task, entry.model_kind]
        self.rows.append([*whose, measure, movement, repetition, channel, value])


def chapter_of(recording: Recording, name: str, all_motions: Sequence[Motion]) -> Chapter:
    motions = [each for each in all_motions if each.recording == recording.path.name]
    chapter, notes, tracks = Chapter(entry_of(recording, name)), recording.notes, recording.tracks()
    chapter.problems += [] if notes else recording.dropped
    live = _add_run(chapter, recording, notes, tracks) if notes and tracks else None
    for motion in motions:
        _add_motion(chapter, motion, task_of_recording(recording))
    if chapter.entry.task == "sustained" and not (motions or (notes and notes.start.foot)):
        chapter.blocks.append(
            Lines(["It has no angle from a foot's sensor. For degrees, add --kinematics."], "small")
        )
    signals = read_signals(recording)
    _add_signals(chapter, signals)
    _add_separability(chapter, signals, recording.cues, live)
    chapter.blocks[:0] = [Lines(facts.circumstances(recording, tracks)), Lines(chapter.problems, "attention")]
    chapter.blocks.append(Lines(facts.settings(notes) if notes else recording.account(), "small"))
    return chapter


def motion_blocks(motion: Motion, task: Task | None) -> list[Block]:
    picture = Picture(f"Ankle angle, from {motion.markers}.", plot_motion(motion, task))
    return [picture, Lines(motion.findings()), Lines(motion.remarks, "small")]


def _add_run(chapter: Chapter, recording: Recording, notes: Notes, tracks: Tracks) -> Shares | None:
    """Returns what the unit's model made of each cue, if one was decoding a task that is not to train it."""
    chapter.problems += facts.incidents(notes, tracks, chapter.entry.scores)
    chapter.findings += remarks(notes.start, chapter.entry.scores)
    chapter.blocks += [grids.score_grid(chapter.entry), Lines(list(chapter.findings))]
    for measure, value, movement, repetition in _score_figures(chapter.entry):
        chapter.figure(measure, value, movement, repetition)
    chapter.figure("burst_count", len(burst_starts(bridged(tracks["current_ma"], tracks["state"]))))
    for name in ("pulses", "lost_samples"):
        chapter.figure(name, tracks[name].sum())
    if not notes.start.model_id or notes.start.task == "calibrate":
        return None
    run = Run(recording, notes, tracks)
    picture = plot_run(run, tracks, [fault.frame for fault in notes.faults])
    chapter.blocks.append(Picture("The cursor. Up is dorsiflexion, and in is inversion.", picture))
    return decoded_shares(run.cues, run.decoded)


def _score_figures(entry: Entry) -> Iterator[tuple[str, Cell, str, int | None]]:
    yield from ((key, value, "", None) for key, value in entry.scores.get("overall", {}).items())
    for movement, scores in entry.scores.get("movements", {}).items():
        yield from ((key, value, movement, None) for key, value in scores.items())
    for number, row in enumerate(entry.repetitions, 1):
        yield from ((key, value, row["movement"], number) for key, value in row.items() if key != "movement")


def _add_motion(chapter: Chapter, motion: Motion, task: Task) -> None:
    chapter.blocks += motion_blocks(motion, task)
    chapter.findings += motion.findings()
    for each in motion.ranges():
        condition = "with" if each.stimulated else "without"
        chapter.figure(f"range_{condition}_deg", each.range_deg, each.movement)
        chapter.figure(f"range_{condition}_of_typical", each.share, each.movement)


def _add_signals(chapter: Chapter, signals: Signals) -> None:
    chapter.problems += facts.bad_contacts(signals)
    chapter.blocks += [grids.quality_grid(signals), grids.activation_grid(signals)]
    for channel, contact in enumerate(signals.contacts, 1):
        chapter.figure("noise_uv", round(contact.rms_uv, 3), channel=channel)
        chapter.figure("contact", contact.problem or "good", channel=channel)
    for movement, values in signals.activation_uv().items():
        for channel, value in enumerate(values.round(3), 1):
            chapter.figure("rms_uv", value, movement, channel=channel)


def _add_separability(chapter: Chapter, signals: Signals, cues: list[Cue], live: Shares | None) -> None:
    found, parts = separability(signals), list[Picture | Grid]()
    if found:
        caption = "The LDA plane. The contours hold half and nine tenths of each class."
        parts.append(Picture(caption, plot_plane(found.plane)))
        chapter.figure("offline_accuracy", found.accuracy)
    if live:
        parts.append(grids.confusion_grid("Confusion matrix of the unit's model, as it ran.", live))
    elif found:
        caption = "Confusion matrix of an LDA fitted to this recording, on the fifth that was held out."
        parts.append(grids.confusion_grid(caption, found.shares))
        chapter.findings.append(
            f"An LDA fitted to it tells {len(found.shares)} classes apart {found.accuracy:.0%} of the time."
        )
    for cued, answers in (live or (found.shares if found else {})).items():
        for name, share in answers.items():
            chapter.figure(f"{'live' if live else 'offline'}_decoded_as_{name}", share, cued)
    chapter.blocks.append(Beside(parts))
    if not found:
        why = "too little good, cued signal outside stimulation" if cues else "no cues"
        chapter.blocks.append(Lines([f"There is no LDA plane, since the recording has {why}."], "small"))
