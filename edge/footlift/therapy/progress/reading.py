"""A patient's history from a data folder, with a warning for whatever cannot be read."""

import re
from collections.abc import Sequence
from pathlib import Path

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.store.patients.notes import Notebook, load_notebook
from footlift.store.patients.patient import Patient
from footlift.store.recordings.summaries import Summary, list_summaries
from footlift.therapy.progress.history import History, history_of


def read_history(folder: DataFolder, patient: Patient) -> History:
    notebook, gaps = readable_notebook(folder, patient.id)
    summaries = list_summaries(folder, patient.id, freed=True)
    return history_of(notebook, summaries, gaps + summary_gaps(folder, patient.id, summaries), patient)


def readable_notebook(folder: DataFolder, patient_id: str) -> tuple[Notebook, list[str]]:
    """Or an empty one, and a warning. The figures are still worth having."""
    try:
        return load_notebook(folder, patient_id), []
    except FootliftError as error:
        return Notebook(patient=patient_id), [f"Notes, skin checks and comfort currents are missing. {error}"]


def summary_gaps(folder: DataFolder, patient_id: str, read: Sequence[Summary]) -> list[str]:
    """A warning of this patient's summaries that are there, and are not among those that were `read`."""
    own = re.compile(rf"\d+_\d{{8}}-\d{{6}}_{re.escape(patient_id)}_[a-z-]+", re.IGNORECASE)
    stems = {path.stem for path in folder.recordings.glob("*.json") if own.fullmatch(path.stem)}
    unread = sorted(stems - {Path(each.name).stem for each in read})
    named = ", ".join(f"{stem}.json" for stem in unread[:2]) + " and others" * (len(unread) > 2)
    return [f"Results that cannot be read are missing: {named}."] if unread else []
