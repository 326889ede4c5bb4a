"""A paired unit: what it holds, and moving files to and from it in constant memory."""

import contextlib
import itertools
import os
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path

import msgspec

from footlift.decoding.model import MAX_MODEL_BYTES, read_model_file
from footlift.errors import FootliftError
from footlift.files import replacing, sync_folder
from footlift.folder import DataFolder
from footlift.protocol import schema
from footlift.store.patients.notes import notebook_path, outdated_mark
from footlift.store.recordings.summaries import sha256_of
from footlift_lab.sync.connection import CHUNK_BYTES, Connection, NotThere, NotTrusted, UnitAway, printable
from footlift_lab.sync.notebook_copies import replace_copy
from footlift_lab.sync.units import PairedUnit

Progress = Callable[[int], None]  # Told how many of a file's bytes are here.


class DamagedRecording(FootliftError):
    """A file on the unit is no longer what it was when its checksum was taken."""


class Remote(Connection):
    def __init__(self, unit: PairedUnit) -> None:
        known = unit.credentials
        super().__init__(unit.name, known.url, known.fingerprint, known.token)
        self.unit = unit
        self._listed: tuple[str, schema.RecordingList] = ("", schema.RecordingList([]))
        self._notes_tag = ""
        self._unread_notes: tuple[str, ...] = ()
        self._whole: set[tuple[object, ...]] = set()  # So that no unchanged copy is hashed twice.
        self._withdrawn: set[str] = set()  # Since their entries were listed.

    def state(self) -> schema.UnitState:
        return self.ask("GET", "/status", schema.UnitState)

    def recordings(self) -> list[schema.RecordingEntry]:
        """Oldest first. The list crosses the network only if it has changed."""
        with self.open("GET", "/recordings", headers={"If-None-Match": self._listed[0]}) as response:
            if response.status_code == HTTPStatus.NOT_MODIFIED:
                response.raw.drain_conn()  # So that the connection is kept.
            else:
                listed = self.decode(response, schema.RecordingList)
                self._listed = (response.headers.get("ETag", ""), listed)
        return self._listed[1].recordings

    def unreadable(self) -> list[str]:
        """What the unit left out when it last listed its recordings and notes, in words."""
        return [
            f"{printable(name)} was not pulled, since {self.name} cannot read its summary. "
            "Restart the unit, or free some space if its card is full."
            for name in self._listed[1].unreadable
        ] + [
            f"The notes of {printable(patient)} were not pulled, since {self.name} cannot read them. "
            "Restore them from a backup."
            for patient in self._unread_notes
        ]

    def models(self, patient: str | None) -> schema.ModelList:
        return self.ask("GET", "/models", schema.ModelList, params={"patient": patient})

    def check_copy(self, entry: schema.RecordingEntry) -> bool:
        """Whether a whole copy is here. If not, the unit is told at once, since fetching it may fail."""
        path = self.unit.recording(entry.name)
        with contextlib.suppress(OSError):  # A copy that cannot be read is no copy.
            if (state := _state_of(path, entry)) in self._whole or sha256_of(path) == entry.sha256:
                self._whole.add(state)
                return True
        if entry.confirmed and entry.name not in self._withdrawn:
            self._withdraw(entry)
        if os.path.lexists(path):
            # It is kept: the unit's own may be damaged too, or be another recording of the same name.
            names = (self.unit.folder / "damaged" / f"{path.name}.{number}" for number in itertools.count(1))
            aside = next(name for name in names if not os.path.lexists(name))
            aside.parent.mkdir(exist_ok=True)
            path.rename(aside)
            self.unit.say(f"The copy of {entry.name} does not match its checksum, and was moved to {aside}.")
        return False

    def pull(self, entry: schema.RecordingEntry, progress: Progress = lambda _: None) -> Path:
        """The file gets its name only once it is whole. Until then it waits in a hidden folder."""
        path = self.unit.recording(entry.name)
        if self.check_copy(entry):
            return path
        partial = self.unit.folder / ".incoming" / f"{path.stem}.partial"
        for folder in (path.parent, partial.parent):
            folder.mkdir(exist_ok=True)
        for _ in ("as it was left", "from the start"):
            self._fill(partial, entry, progress)
            if sha256_of(partial) == entry.sha256:
                partial.replace(path)
                sync_folder(path.parent)
                self._whole.add(_state_of(path, entry))
                return path
            partial.unlink()
        raise DamagedRecording(
            f"{entry.name} on {self.name} does not match its checksum, so it was not kept. "
            "Check the unit's card."
        )

    def confirm(self, entry: schema.RecordingEntry) -> None:
        """Tell the unit that the copy here is whole, after which a person may free the unit's."""
        if (entry.confirmed is False or entry.name in self._withdrawn) and self.check_copy(entry):
            copy = msgspec.json.encode(schema.Copy(entry.sha256))
            self.ask("POST", f"/recordings/{entry.name}/confirm", schema.UnitState, data=copy)
            self._withdrawn.discard(entry.name)

    def pull_notes(self) -> None:
        """Each notebook replaces its earlier copy. A unit of release 1 has none."""
        asked = {"If-None-Match": self._notes_tag}
        with contextlib.suppress(NotThere), self.open("GET", "/notes", headers=asked) as response:
            if response.status_code == HTTPStatus.NOT_MODIFIED:
                response.raw.drain_conn()
                return
            listed, folder = self.decode(response, schema.NotebookList), DataFolder(self.unit.folder)
            for notebook in listed.notebooks:
                patient = str(notebook.get("patient", ""))
                if kept := replace_copy(notebook_path(folder, patient), notebook):
                    self.unit.say(f"The unit's notes of {patient} lack some that were here. See {kept}.")
                outdated_mark(folder, patient).unlink(missing_ok=True)
            for patient in listed.unreadable:
                with contextlib.suppress(FootliftError):  # A stray file's name is nobody's ID.
                    folder.notes.mkdir(exist_ok=True)
                    outdated_mark(folder, patient).touch()
            self._unread_notes = listed.unreadable
            self._notes_tag = response.headers.get("ETag", "")

    def pull_model(self, model_id: str) -> Path:
        path = self.unit.model(model_id)
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            with self.open("GET", f"/models/{model_id}") as response, replacing(path) as file:
                for chunk in response.iter_content(CHUNK_BYTES):
                    if file.write(chunk) and file.tell() > MAX_MODEL_BYTES:
                        raise FootliftError(f"Model {model_id} on {self.name} is too large. Add it again.")
        return path

    def push(self, path: Path, patient: str | None = None) -> schema.ModelEntry:
        """For the patient who is selected at the unit, unless another is named."""
        if not path.is_file() or path.stat().st_size > MAX_MODEL_BYTES:
            read_model_file(path, path)  # For its message.
        if not path.is_file() or not path.stat().st_size:
            raise FootliftError(f"{path} is empty. Make a model with 'footlift-lab train'.")
        name = path.name.encode(errors="replace").decode()
        query = {"sha256": sha256_of(path), "name": name, "patient": patient}
        with path.open("rb") as file:
            return self.ask("POST", "/models", schema.ModelEntry, params=query, data=file)

    def activate(self, model_id: str) -> None:
        self.ask("POST", f"/models/{self.unit.model(model_id).stem}/activate", schema.UnitState)

    def _withdraw(self, entry: schema.RecordingEntry) -> None:
        try:
            self.ask("DELETE", f"/recordings/{entry.name}/confirm", schema.UnitState)
        except FootliftError as error:
            self.unit.say(
                f"Warning: there is no whole copy of {entry.name} here, and the unit could not be told. "
                "Free nothing there until it has been pulled."
            )
            if isinstance(error, UnitAway | NotTrusted):  # Otherwise it is a unit without that route.
                raise
        self._withdrawn.add(entry.name)

    def _fill(self, partial: Path, entry: schema.RecordingEntry, progress: Progress) -> None:
        partial.touch()
        have_bytes = partial.stat().st_size
        if have_bytes >= entry.size_bytes:
            return
        wanted = {"Range": f"bytes={have_bytes}-"}
        # Not opened for appending: if a second pull is running, both write the same bytes to the same places.
        with (
            self.open("GET", f"/recordings/{entry.name}", headers=wanted) as response,
            partial.open("r+b") as file,
        ):
            file.seek(have_bytes if response.status_code == HTTPStatus.PARTIAL_CONTENT else 0)
            for chunk in response.iter_content(CHUNK_BYTES):
                file.write(chunk)
                progress(file.tell())
                if file.tell() > entry.size_bytes:
                    break
            file.flush()
            os.fsync(file.fileno())


def _state_of(path: Path, entry: schema.RecordingEntry) -> tuple[object, ...]:
    found = path.stat()
    return path, entry.sha256, found.st_size, found.st_mtime_ns
