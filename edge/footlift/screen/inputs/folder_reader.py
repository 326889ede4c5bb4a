"""What the screen reads from the unit's folder. A thread reads it, so a slow card stalls nothing."""

import contextlib
import math
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from footlift.errors import FootliftError, describe
from footlift.folder import DataFolder
from footlift.screen.drawing.time_plot import TimePlot, time_plot_of
from footlift.store.models import ModelStore, StoredModel
from footlift.store.patients.notes import Notebook, load_notebook
from footlift.store.patients.patient import offered_patient_ids
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import Summary, list_summaries, recording_path
from footlift.texts import _, joined
from footlift.therapy.progress.history import Comparison, History, compared, history_of

LOOK_EVERY_S = 0.5


class Wanted(NamedTuple):
    patient: str | None = None
    last_recording: str | None = None
    plotted: str | None = None  # The name of a recording.
    history: bool = False


@dataclass(frozen=True)
class Shelf:
    wanted: Wanted = field(default_factory=Wanted)
    changed_ns: tuple[int, ...] = ()
    patients: tuple[str, ...] = ()
    models: tuple[StoredModel, ...] = ()
    summaries: tuple[Summary, ...] = ()  # The patient's, oldest first.
    course: TimePlot | None = None  # Of the plotted recording.
    comparison: Comparison | None = None  # Likewise.
    notebook: Notebook = field(default_factory=lambda: Notebook(patient=""))
    notes_damaged: bool = False
    history: History | None = None
    problem: str | None = None

    def model(self, model_id: str | None) -> StoredModel | None:
        return next((each for each in self.models if each.id == model_id), None)

    def best_points(self, prescription: str, side: str, run: int, before: Summary | None = None) -> int:
        """The most points among this leg's other programmes that were prescribed alike."""
        if not prescription:
            return 0
        earlier = self.summaries[: self.summaries.index(before)] if before else self.summaries
        alike = (each for each in earlier if each.scores.get("prescription") == prescription)
        others = (each for each in alike if each.start.options["seed"] != run)
        points = (each.scores["overall"]["points"] for each in others if each.start.settings["side"] == side)
        return max(points, default=0)

    def of_task(self, *tasks: str) -> list[Summary]:
        return [summary for summary in self.summaries if summary.start.task in tasks]


class FolderReader:
    def __init__(self, folder: DataFolder, reader: Executor) -> None:
        self._folder = folder
        self._reader = reader
        self._shelf = Shelf()
        self._reading: Future[Shelf] | None = None
        self._looked_s = -math.inf

    def shelf(self, wanted: Wanted, now_s: float) -> Shelf:
        """The newest reading of the folder, and never another patient's."""
        if self._reading is None and (wanted != self._shelf.wanted or now_s - self._looked_s > LOOK_EVERY_S):
            self._looked_s = now_s
            self._reading = self._reader.submit(self._read, self._shelf, wanted)
        if self._reading and self._reading.done():
            self._shelf, self._reading = self._reading.result(), None
        if self._shelf.wanted.patient != wanted.patient:
            return Shelf(self._shelf.wanted, patients=self._shelf.patients)
        return self._shelf

    def _read(self, before: Shelf, wanted: Wanted) -> Shelf:
        shelf = before if before.wanted.patient == wanted.patient else Shelf()
        try:
            shelf = self._with_lists(shelf, wanted)
            if wanted.plotted != shelf.wanted.plotted:
                plotted = next((each for each in shelf.summaries if each.name == wanted.plotted), None)
                comparison = compared(plotted, shelf.summaries) if plotted else None
                shelf = replace(
                    shelf, course=self._course(plotted.name) if plotted else None, comparison=comparison
                )
            if wanted.history and shelf.history is None:
                shelf = replace(shelf, history=history_of(shelf.notebook, shelf.summaries))
            return replace(shelf, wanted=wanted, problem=None)
        except OSError as error:
            problem = joined(_("The card cannot be read."), describe(error))
            return replace(shelf, wanted=wanted, course=None, problem=problem)

    def _with_lists(self, shelf: Shelf, wanted: Wanted) -> Shelf:
        folder, patient = self._folder, wanted.patient
        places = (folder.patients, folder.models, folder.recordings, folder.notes)
        changed_ns = tuple(place.stat().st_mtime_ns if place.exists() else 0 for place in places)
        if (changed_ns, wanted.last_recording) == (shelf.changed_ns, shelf.wanted.last_recording):
            return shelf
        summaries = list_summaries(folder, patient, freed=True) if patient else []
        # The date can jump backwards, but the recording just made is the newest whatever it is called.
        summaries.sort(key=lambda summary: summary.name == wanted.last_recording)
        notebook, damaged = Notebook(patient=patient or ""), False
        try:
            notebook = load_notebook(folder, patient) if patient else notebook
        except FootliftError:  # Writing a note says why.
            damaged = True
        return replace(
            shelf,
            notebook=notebook,
            notes_damaged=damaged,
            history=None,
            changed_ns=changed_ns,
            patients=tuple(offered_patient_ids(folder)),
            models=tuple(ModelStore(folder).list(patient)),
            summaries=tuple(summaries),
        )

    def _course(self, name: str) -> TimePlot | None:
        with contextlib.suppress(FootliftError, OSError):  # The page says that there is no plot.
            if tracks := Recording(recording_path(self._folder, name)).tracks():
                keys = ("x", "y", "reference_x", "reference_y", "current_ma")
                return time_plot_of(np.column_stack([tracks[key] for key in keys]))
        return None
