"""Finished recordings that the lists of summaries pass over, since theirs is damaged or gone."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import Entry, Summary
from footlift.store.recordings.tracks import HEADER

_HOLDS_NOTES_FROM_BYTES = 1_000_000


def unread_recordings(
    folder: DataFolder, read: Iterable[Summary | Entry], patient: str | None = None, on_unit: bool = True
) -> list[str]:
    """The names that are not among those `read`, oldest first. A workstation's copies have no summaries."""
    whose = re.escape(patient) if patient else r"[\w-]+"
    own = re.compile(rf"\d+_\d{{8}}-\d{{6}}_{whose}_[a-z-]+\.(json|edf)", re.IGNORECASE | re.ASCII)
    known = {Path(each.name).stem for each in read}
    paths = (path for path in folder.recordings.glob("*") if own.fullmatch(path.name))
    unread = {
        f"{path.stem}.edf"
        for path in paths
        if path.stem not in known and (path.suffix == ".json" or (on_unit and _is_owed_a_summary(path)))
    }
    return sorted(unread)


def _is_owed_a_summary(path: Path) -> bool:
    """Not while the recorder has it, nor if the power went before its first note was whole."""
    import fcntl  # Here, since a workstation may run Windows.

    with contextlib.suppress(FootliftError, OSError), path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        if (size_bytes := path.stat().st_size) < HEADER.size_bytes + HEADER.record_bytes:
            return False
        return size_bytes >= _HOLDS_NOTES_FROM_BYTES or Recording(path).notes is not None
    return path.exists()
