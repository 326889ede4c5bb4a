"""A patient's history from a data folder, with a warning for whatever cannot be read."""

from collections.abc import Sequence
from pathlib import Path

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.store.patients.notes import Notebook, load_notebook, outdated_mark
from footlift.store.patients.patient import Patient
from footlift.store.recordings.summaries import Summary, list_summaries
from footlift.store.recordings.unread import unread_recordings
from footlift.therapy.progress.history import History, history_of


def read_history(folder: DataFolder, patient: Patient) -> History:
    notebook, gaps = readable_notebook(folder, patient.id)
    summaries = list_summaries(folder, patient.id, freed=True)
    gaps += summary_gaps(folder, patient.id, summaries, on_unit=True)
    return history_of(notebook, summaries, gaps, patient)


def readable_notebook(folder: DataFolder, patient_id: str) -> tuple[Notebook, list[str]]:
    """Or an empty one, and a warning. The figures are still worth having."""
    try:
        notebook = load_notebook(folder, patient_id)
    except FootliftError as error:
        return Notebook(patient=patient_id), [f"Notes, skin checks and comfort currents are missing. {error}"]
    outdated = "Notes, skin checks and comfort currents may be missing: the unit could not read its own."
    return notebook, [outdated] * outdated_mark(folder, patient_id).exists()


def summary_gaps(
    folder: DataFolder, patient_id: str, read: Sequence[Summary], on_unit: bool = False
) -> list[str]:
    """A warning of this patient's results that are not among those that were `read`."""
    unread = unread_recordings(folder, read, patient_id, on_unit)
    named = ", ".join(f"{Path(name).stem}.json" for name in unread[:2]) + " and others" * (len(unread) > 2)
    return [f"Results that cannot be read are missing: {named}."] if unread else []
