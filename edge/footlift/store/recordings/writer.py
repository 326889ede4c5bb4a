"""A unit's recording while it is being written. At any moment the file on disk is valid EDF+."""

import fcntl
import os
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np
from msgspec.structs import astuple

from footlift.emg.frame import FRAME_S
from footlift.files import sync_folder
from footlift.store.recordings import edf
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.reader import begins_with_notes
from footlift.store.recordings.tracks import (
    ANNOTATION_BYTES,
    NOTES_BYTES,
    UNKNOWN_DEG,
    Frame,
    Note,
    SettingsNote,
    StartNote,
    header_of,
    tracks_of,
)
from footlift.texts import in_english

# The newest frames wait, so that the closing notes and a cue that is cut short have records to go into.
HELD_FRAMES = 45


class RecordingFile:
    def __init__(self, folder: Path, start: StartNote) -> None:
        self._channel_count, with_foot = len(start.layout.labels), start.foot is not None
        self._gains, self._offsets = np.transpose([(each.gain, each.offset) for each in tracks_of(with_foot)])
        started = datetime.fromisoformat(start.started)
        self.path, self._descriptor = _create(
            folder, f"{started:%Y%m%d-%H%M%S}_{start.patient or 'X'}_{start.task}"
        )
        fcntl.flock(self._descriptor, fcntl.LOCK_EX)  # Tells others that its summary is still to come.
        self._written = 0
        self._held: list[Frame] = []
        self._cues: dict[int, edf.Annotation] = {}
        self._notes = b""
        self._last_note: Note | None = None
        self.note(start)
        equipment = f"footlift-{start.footlift} task={start.task} model={start.model_id or 'X'}"
        header = header_of(start.layout, with_foot)
        self._append(header.encode(start.patient or "X", started, equipment))
        sync_folder(folder)

    @property
    def frames(self) -> int:
        return self._written + len(self._held)

    def add(self, frame: Frame) -> None:
        self._held.append(frame)

    def cue(self, cue: Cue) -> None:
        """A cue that ends with the latest frame."""
        self._cues[self.frames - 1] = edf.Annotation(cue.start_s, cue.duration_s, cue.text)

    def note(self, note: Note) -> None:
        # Notes drain at a few bytes a frame, so changes made while no frames come are merged into one.
        last = self._last_note
        if isinstance(note, SettingsNote) and isinstance(last, SettingsNote) and last.frame == note.frame:
            self._notes = self._notes.removesuffix(_line(last))
            note = SettingsNote(note.frame, last.settings | note.settings)
        self._notes, self._last_note = self._notes + _line(note), note

    def flush(self, hold_frames: int = HELD_FRAMES) -> None:
        if (count := len(self._held) - hold_frames) > 0:
            self._append(self._records(self._held[:count]))
            self._held = self._held[count:]
            self._written += count
            _set_record_count(self._descriptor, self._written)
            os.fsync(self._descriptor)

    def mend(self) -> None:
        with self.path.open("r+b") as file:
            _mend(self.path, file)

    def close(self) -> None:
        os.close(self._descriptor)

    def _append(self, content: bytes) -> None:
        while content:
            content = content[os.write(self._descriptor, content) :]

    def _records(self, frames: list[Frame]) -> bytes:
        count = len(frames)
        counts = np.array([frame.counts for frame in frames], "<i2")[:, :, : self._channel_count]
        emg = counts.transpose(0, 2, 1).reshape(count, -1)
        values = np.array([astuple(frame)[1 : 1 + len(self._gains)] for frame in frames], float)
        values[np.isnan(values)] = UNKNOWN_DEG
        tracks = ((values - self._offsets) / self._gains).round().clip(-32768, 32767).astype("<i2")
        notes, self._notes = self._notes[: count * NOTES_BYTES], self._notes[count * NOTES_BYTES :]
        annotations = b"".join(map(self._annotations, range(self._written, self._written + count)))
        texts = (notes.ljust(count * NOTES_BYTES, b"\0"), annotations)
        return np.hstack(
            [emg, tracks, *(np.frombuffer(text, "<i2").reshape(count, -1) for text in texts)]
        ).tobytes()

    def _annotations(self, frame: int) -> bytes:
        cues = [self._cues.pop(frame)] if frame in self._cues else []
        return edf.encode_annotations(frame * FRAME_S, cues).ljust(ANNOTATION_BYTES, b"\0")


def _line(note: Note) -> bytes:
    return in_english(note) + b"\n"


def mend(path: Path) -> None:
    """After a crash or a full disk: count the whole records, and drop a torn last one."""
    with path.open("r+b") as file:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)  # Raises OSError while it is being recorded.
        _mend(path, file)


def _mend(path: Path, file: BinaryIO) -> None:
    header = edf.read_header(file)
    records = (path.stat().st_size - header.size_bytes) // header.record_bytes
    if not (records and begins_with_notes(path, header)):
        raise ValueError("a unit did not write this, or wrote no frame")
    file.truncate(header.size_bytes + records * header.record_bytes)
    _set_record_count(file.fileno(), records)
    os.fsync(file.fileno())


def _set_record_count(descriptor: int, records: int) -> None:
    os.pwrite(descriptor, f"{records:<8}".encode(), edf.RECORD_COUNT_AT)


def _create(folder: Path, description: str) -> tuple[Path, int]:
    """Create the file. Its name starts with a running number, because the date may jump or repeat."""
    folder.mkdir(parents=True, exist_ok=True)
    prefixes = (path.name.partition("_")[0] for path in folder.iterdir())
    number = 1 + max((int(prefix) for prefix in prefixes if prefix.isdecimal()), default=0)
    path = folder / f"{number:06}_{description}.edf"
    return path, os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
