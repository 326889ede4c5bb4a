"""The recordings that a visit has made last, for going on with an exercise and for adapting a model."""

from msgspec.structs import replace

from footlift.store.recordings.summaries import Summary
from footlift.store.recordings.tracks import StartNote
from footlift.therapy.tasks import PREPARATIONS


class RecentTasks:
    def __init__(self) -> None:
        self.last_summary: Summary | None = None
        self._last_exercise: Summary | None = None
        self._starts: list[StartNote] = []  # Of the last task, and of the last exercise before it.

    @property
    def last_recording(self) -> str | None:
        return self.last_summary.name if self.last_summary else None

    def recall(self, exercise: Summary | None) -> None:
        """From before this patient was selected, as after a restart."""
        if exercise and all(each.task in PREPARATIONS for each in self._starts):
            self._starts, self._last_exercise = [exercise.start, *self._starts], exercise

    def note_start(self, start: StartNote) -> None:
        exercises = [each for each in self._starts if each.task not in PREPARATIONS]
        self._starts = [*exercises[-1:], start]

    def note_stored(self, summary: Summary) -> None:
        self.last_summary = summary
        if summary.start.task not in PREPARATIONS:
            self._last_exercise = summary

    def last_of(self, who: tuple[str | None, ...], exercise: bool = False) -> Summary | None:
        """The last task's or exercise's recording, once stored, if it is of this patient, leg and model."""
        last = self._last_exercise if exercise else self.last_summary
        starts = [each for each in self._starts if not (exercise and each.task in PREPARATIONS)]
        if not (last and starts and last.start == replace(starts[-1], layout=last.start.layout)):
            return None  # The layout is filled in only with the first frame.
        return last if (last.start.patient, last.start.side, last.start.model_id) == who else None
