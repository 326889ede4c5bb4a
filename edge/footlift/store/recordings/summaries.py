"""The summary beside each finished recording. It is drawn from the recording, and can be made again."""

import contextlib
import hashlib
import re
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

from msgspec import Struct, ValidationError

from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError
from footlift.files import read_json, write_json
from footlift.folder import DataFolder
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summary_shape import check_scores, check_start
from footlift.store.recordings.tracks import NOTES_BYTES, StartNote
from footlift.texts import Message, _, from_wire, in_english, messages_in, term

VERSION = 1
Scores = dict[str, Any]
Scorer = Callable[[Recording], Scores]
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,120}\.edf")


class Summary(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    name: str
    start: StartNote
    frames: int
    pulses: int
    lost_samples: int
    ending: str  # Why the recording is incomplete; empty if it is whole.
    size_bytes: int
    sha256: str
    scores: Scores
    texts: list[Any] = []  # The scores' sentences, with their IDs and values. Releases 1 and 2 kept none.

    def message(self, english: str) -> Message:
        """For the ending, or a sentence among the scores."""
        known = (from_wire(Message, each) for each in self.texts)
        return next((each for each in known if each == english), term(english))

    @property
    def complete(self) -> bool:
        return not self.ending

    @property
    def duration_s(self) -> float:
        return self.frames * FRAME_S


class Entry(Struct, frozen=True):
    """What is needed of a summary to count, keep or free its recording."""

    name: str
    patient: str | None
    side: str | None
    task: str
    day: str
    earlier_parts: tuple[str | None, str | None]  # The recordings that it amends and resumes.
    complete: bool
    size_bytes: int
    sha256: str


def check_recording_name(name: str) -> str:
    """The name, if it cannot lead out of a folder."""
    if not _NAME.fullmatch(name):
        raise FootliftError(_("{name!r} is not the name of a recording.", name=name[:60]))
    return name


def recording_path(folder: DataFolder, name: str) -> Path:
    return folder.recordings / check_recording_name(name)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def summarise(path: Path, start: StartNote, ending: str, score: Scorer) -> Summary:
    recording = Recording(path)
    pulses = lost_samples = 0.0
    for tracks in recording.track_blocks():
        pulses += tracks["pulses"].sum()
        lost_samples += tracks["lost_samples"].sum()
    scores = score(recording)
    summary = Summary(
        name=path.name,
        start=start,
        frames=recording.frame_count,
        pulses=round(pulses),
        lost_samples=round(lost_samples),
        ending=ending,
        size_bytes=path.stat().st_size,
        sha256=sha256_of(path),
        scores=scores,
        texts=messages_in(scores),
    )
    write_json(path.with_suffix(".json"), summary)
    return summary


def load_summary(folder: DataFolder, name: str) -> Summary:
    """One of the wrong shape is as unreadable as one that is cut short."""
    path = recording_path(folder, name).with_suffix(".json")
    summary = read_json(path, Summary, VERSION)
    try:
        check_start(summary.start)
        # A recording that is too short to hold its first note has no scores.
        if summary.scores or summary.frames * NOTES_BYTES > len(in_english(summary.start)):
            check_scores(summary.scores)
    except (ValidationError, ValueError) as error:
        cause = _("{path} is damaged ({error}).", path=path, error=error)
        raise FootliftError(cause, _("Restore it from a backup.")) from error
    return summary


def list_summaries(
    folder: DataFolder, patient: str | None = None, freed: bool = False, only_today: bool = False
) -> list[Summary]:
    """Finished recordings, oldest first; with `freed`, also those of which only the summary is left."""
    return list(_read_summaries(folder, patient, freed, only_today))


def list_entries(folder: DataFolder, patient: str | None = None) -> list[Entry]:
    """The same, freed ones too. A whole card's summaries would fill the memory."""
    return [_entry(each) for each in _read_summaries(folder, patient, freed=True, only_today=False)]


def _read_summaries(
    folder: DataFolder, patient: str | None, freed: bool, only_today: bool
) -> Iterator[Summary]:
    wanted = (patient or "").lower()  # In any letter case, since a restore can bring both p01 and P01.
    pattern = f"*_{date.today():%Y%m%d}-*" if only_today else "*"
    paths = folder.recordings.glob(pattern + (".json" if freed else ".edf"))
    for stem in sorted(path.stem for path in paths if wanted in path.name.lower()):
        with contextlib.suppress(FootliftError):
            summary = load_summary(folder, f"{stem}.edf")
            if patient is None or wanted == (summary.start.patient or "").lower():
                yield summary


def _entry(summary: Summary) -> Entry:
    start, options = summary.start, summary.start.options
    return Entry(
        name=summary.name,
        patient=start.patient,
        side=start.side,
        task=start.task,
        day=start.started[:10],
        earlier_parts=(options.get("amends"), (options.get("resumed") or {}).get("recording")),
        complete=summary.complete,
        size_bytes=summary.size_bytes,
        sha256=summary.sha256,
    )
