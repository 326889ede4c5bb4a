"""What is kept of a recording once it is closed: enough for the summary, the progress and the statistics."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from footlift.emg.frame import FRAME_S
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import Scores, Summary
from footlift.store.recordings.tracks import StartNote
from footlift.therapy.results import score_recording
from footlift.therapy.tasks import TASKS

NO_PATIENT = "no named patient"


@dataclass(frozen=True)
class Entry:
    name: str  # With its folder, if another file is called the same.
    path: Path
    start: StartNote | None  # Only a unit's own recording has one.
    duration_s: float
    ending: str
    pulses: int
    scores: Scores

    @property
    def file_name(self) -> str:
        return self.path.name

    @property
    def complete(self) -> bool:
        return not self.ending

    @property
    def summary(self) -> Summary | None:
        """As far as the progress needs one."""
        unused: dict[str, Any] = {"frames": 0, "lost_samples": 0, "size_bytes": 0, "sha256": ""}
        own: dict[str, Any] = {"ending": self.ending, "pulses": self.pulses, "scores": self.scores}
        return Summary(name=self.file_name, start=self.start, **own, **unused) if self.start else None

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
