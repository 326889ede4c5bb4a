"""A backup's notebooks beside the unit's, so that no restore unsays what was seen on a patient's skin."""

import contextlib

from footlift.errors import FootliftError
from footlift.files import NewerFormat, write_atomically
from footlift.folder import DataFolder
from footlift.store.patients.notes import load_notebook, save_notebook


def merge_notes(staged: DataFolder, folder: DataFolder) -> None:
    """The visits of both. Where both have one, the unit's is the later word."""
    for path in folder.notes.glob("[!.]*.json"):
        try:
            present = load_notebook(folder, path.stem)
        except FootliftError as error:
            if isinstance(error, NewerFormat):
                staged.notes.mkdir(exist_ok=True)
                write_atomically(staged.notes / path.name, path.read_bytes())
            continue
        merged = present
        with contextlib.suppress(FootliftError):
            known = {(visit.date, visit.side) for visit in present.visits}
            for visit in load_notebook(staged, path.stem).visits:
                merged = merged if (visit.date, visit.side) in known else merged.with_visit(visit)
        save_notebook(staged, merged)
