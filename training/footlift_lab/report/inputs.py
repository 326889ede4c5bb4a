"""Going through many recordings, one at a time, without losing the rest to one that is unreadable."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from footlift.emg.frame import FRAME_S
from footlift.errors import FootliftError, describe
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import Scores, Summary
from footlift.store.recordings.tracks import StartNote
from footlift.therapy.results import score_recording
from footlift.therapy.tasks import TASKS
from footlift_lab.kinematics.result import Motion
from footlift_lab.sources import SourceOptions, open_recording

T = TypeVar("T")
MAX_FRAMES = 1_600_000  # Four hours.
NO_PATIENT = "no named patient"


def recordings_in(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the EDF and BDF files in it and below it. Each file counts once."""
    found: dict[Path, Path] = {}
    for path in paths:
        within = sorted(path.rglob("*.[eEbB][dD][fF]")) if path.is_dir() else [path]
        if not within:
            raise FootliftError(f"{path} holds no EDF or BDF file. Name another folder, or the files.")
        for each in within:
            found.setdefault(each.resolve(), each)
    return list(found.values())


@dataclass(frozen=True)
class ReportInputs:
    """What a report or a comparison is made from."""

    paths: Sequence[Path]
    options: SourceOptions
    motions: Sequence[Motion]
    stage: Callable[[str, float], None]  # Told what is being done, and the share that is done.


def read_each(inputs: ReportInputs, read: Callable[[Recording, str], T]) -> tuple[list[T], list[str]]:
    """What `read` made of each recording and its name, and why any were left out."""
    paths, options = inputs.paths, inputs.options
    results, failures, names = [], [], Counter(path.name for path in paths)
    for done, path in enumerate(paths):
        inputs.stage(path.name, done / len(paths))
        try:
            # The matrices are small, and more threads would only spin.
            with threadpool_limits(1), open_recording(path, options, say=lambda _: None) as recording:
                if not recording.notes:  # A unit's own recordings are all alike, and may be hundreds.
                    print(*recording.account(), sep="\n")
                if recording.frame_count > MAX_FRAMES:
                    raise FootliftError(f"{path} is over the limit of four hours. Split it.")
                # Each person's folder may hold a file of the same name.
                results.append(read(recording, path.name if names[path.name] == 1 else str(path)))
        except FootliftError as error:
            failures.append(str(error) if path.name in str(error) else f"{path}: {error}")
        except OSError as error:
            failures.append(f"{path}: {describe(error)}")
        except (ValueError, LookupError, TypeError) as error:
            failures.append(f"{path} holds something that makes no sense ({error!r}). Copy it again.")
    if not results:
        others = f" Nor could the other {len(failures) - 1} be read." if failures[1:] else ""
        raise FootliftError(failures[0] + others)
    return results, failures


def of_patient(paths: Sequence[Path], patient_id: str) -> list[Path]:
    """In any letter case. A file that cannot be read may be theirs, so it is kept for the report to name."""
    whose: dict[Path, str | None] = {}
    for path in paths:
        try:
            notes = Recording(path).notes if path.suffix.lower() == ".edf" else None
            whose[path] = (notes and notes.start.patient) or ""
        except (FootliftError, OSError):
            whose[path] = None
    wanted, found = patient_id.strip().lower(), sorted({each for each in whose.values() if each})
    if wanted not in map(str.lower, found):
        known = f"They are of {', '.join(found)}." if found else "None of them names a patient."
        raise FootliftError(f"No recording is of patient {patient_id[:24]!r}. {known}")
    return [path for path, each in whose.items() if each is None or each.lower() == wanted]


@dataclass(frozen=True)
class Entry:
    """What is kept of a closed recording: enough for the summary, the progress and the statistics."""

    name: str  # With its folder, if another file is called the same.
    path: Path
    start: StartNote | None  # Only a unit's own recording has one.
    duration_s: float
    ending: str
    pulses: int
    scores: Scores

    @property
    def complete(self) -> bool:
        return not self.ending

    @property
    def summary(self) -> Summary | None:
        """As far as the progress needs one."""
        unused: dict[str, Any] = {"frames": 0, "lost_samples": 0, "size_bytes": 0, "sha256": ""}
        own: dict[str, Any] = {"ending": self.ending, "pulses": self.pulses, "scores": self.scores}
        return Summary(name=self.path.name, start=self.start, **own, **unused) if self.start else None

    @property
    def task(self) -> str:
        return self.start.task if self.start else ""

    @property
    def title(self) -> str:
        return TASKS[self.task].title if self.task in TASKS else "Recording"

    @property
    def patient(self) -> str:
        return (self.start and self.start.patient) or NO_PATIENT

    @property
    def model_kind(self) -> str:
        return (self.start and self.start.model_kind) or ""

    @property
    def started(self) -> str:
        """By the unit's own clock."""
        return self.start.started[:19].replace("T", " ") if self.start else ""

    @property
    def visit(self) -> str:
        return self.started[:10]

    @property
    def repetitions(self) -> list[dict[str, Any]]:
        return list(self.scores.get("repetitions", []))

    @property
    def order(self) -> tuple[str, str, str]:
        return self.patient.lower(), self.started, self.name


def entry_of(recording: Recording, name: str) -> Entry:
    notes, duration_s = recording.notes, recording.frame_count * FRAME_S
    start, ending = (notes.start, notes.ending) if notes else (None, "")
    pulses = round(tracks["pulses"].sum()) if (tracks := recording.tracks()) else 0
    return Entry(name, recording.path, start, duration_s, ending, pulses, score_recording(recording))


def simulated_remarks(entries: list[Entry]) -> list[str]:
    count = sum(bool(entry.start and entry.start.simulated) for entry in entries)
    which = "All recordings are" if count == len(entries) else f"{count} of the recordings are"
    return [f"{which} from a simulated unit: no current reached a person."] if count else []
