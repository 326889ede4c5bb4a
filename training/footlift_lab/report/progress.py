"""Each patient's history, as the unit draws it, with the angles that only a workstation has."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.store.patients.notes import Notebook, load_notebook
from footlift.store.recordings.summaries import Summary, list_summaries
from footlift.therapy.progress.history import History, history_of
from footlift_lab.kinematics.result import Motion
from footlift_lab.report.entry import Entry


def history(entries: Sequence[Entry], motions: Sequence[Motion]) -> tuple[History, list[str]]:
    """Of one patient's entries; and why any notes were left out. They lie beside the recordings' folder."""
    notebook, problems, freed = Notebook(patient=entries[0].patient), [], []
    for root in dict.fromkeys(entry.path.resolve().parent.parent for entry in entries):
        stored = list_summaries(folder := DataFolder(root), notebook.patient, freed=True)
        freed += [each for each in stored if not (folder.recordings / each.name).exists()]
        try:
            for visit in load_notebook(folder, notebook.patient).visits:
                notebook = notebook.with_visit(visit)
        except FootliftError as error:
            problems.append(f"Left out: {error}")
    summaries = [_with_angles(entry.summary, motions) for entry in entries if entry.summary]
    return history_of(notebook, freed + summaries), problems


def _with_angles(summary: Summary, motions: Sequence[Motion]) -> Summary:
    rows = [*summary.scores.get("repetitions", ()), *_angles(summary.name, motions)]
    return replace(summary, scores=summary.scores | {"repetitions": rows})


def _angles(recording: str, motions: Sequence[Motion]) -> Iterator[dict[str, object]]:
    for motion in (each for each in motions if each.recording == recording):
        for movement in dict.fromkeys(each.movement for each in motion.ranges()):
            for each in motion.hardest(movement):
                yield {
                    "movement": movement,
                    "angle_with" if each.stimulated else "angle_without": each.range_deg,
                }
