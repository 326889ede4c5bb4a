"""The models on a unit. Each is named by its checksum, and has a summary beside it once it has passed.

A model that was removed leaves its summary, so that a history can name it and a watch does not send it again.
"""

import contextlib
import re
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

from msgspec import Struct

from footlift.decoding.model import ID_LENGTH, MAX_MODEL_BYTES, read_model_file
from footlift.decoding.model_info import ModelInfo
from footlift.decoding.trial import try_model
from footlift.errors import FootliftError
from footlift.files import read_json, replacing, write_json
from footlift.folder import DataFolder
from footlift.store.recordings.summaries import sha256_of
from footlift.texts import _

VERSION = 1


class StoredModel(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    id: str
    added: str
    info: ModelInfo

    def suits(self, patient_id: str | None) -> bool:
        return suits(self.info, patient_id)


def suits(info: ModelInfo, patient_id: str | None) -> bool:
    return info.patient is None or info.patient.lower() == (patient_id or "").lower()


def require_patient(info: ModelInfo, patient_id: str | None) -> None:
    if not suits(info, patient_id):
        cause = _("This model was trained for patient {id}.", id=info.patient)
        raise FootliftError(cause, _("Select them, or use another model."))


class ModelStore:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder.models

    def add(self, source: Path, patient_id: str | None, name: str = "") -> StoredModel:
        """Try a copy of the file, and keep that. `name` is what a refusal calls it."""
        name = name or str(source)
        if not source.is_file() or source.stat().st_size > MAX_MODEL_BYTES:
            read_model_file(source, name)  # For its message.
        self._folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".trial-", dir=self._folder) as scratch:
            copy = Path(shutil.copyfile(source, Path(scratch) / "model"))
            info = try_model(copy, name)
            require_patient(info, patient_id)
            added = datetime.now().astimezone().isoformat(timespec="milliseconds")
            stored = StoredModel(id=sha256_of(copy)[:ID_LENGTH], added=added, info=info)
            with copy.open("rb") as tried, replacing(self._file(stored.id)) as kept:
                shutil.copyfileobj(tried, kept)
        write_json(self._file(stored.id).with_suffix(".json"), stored)
        return stored

    def path(self, model_id: str) -> Path:
        path = self._file(model_id)
        if not (path.exists() and path.with_suffix(".json").exists()):
            raise FootliftError(_("There is no model {id} on this unit. Add it again.", id=model_id))
        return path

    def get(self, model_id: str) -> StoredModel:
        return read_json(self.path(model_id).with_suffix(".json"), StoredModel, VERSION)

    def list(self, patient_id: str | None) -> list[StoredModel]:
        """Those that this patient may use, newest first."""
        return [stored for stored in self.everyones() if stored.suits(patient_id)]

    def everyones(self) -> Sequence[StoredModel]:
        return self._summaries(self._folder.glob("*.onnx"))

    def removed(self, patient_id: str | None) -> Sequence[StoredModel]:
        gone = (path for path in self._folder.glob("*.json") if not path.with_suffix(".onnx").exists())
        return [stored for stored in self._summaries(gone) if stored.suits(patient_id)]

    def size_bytes(self, model_id: str) -> int:
        with contextlib.suppress(FileNotFoundError):  # It has just been removed.
            return self._file(model_id).stat().st_size
        return 0

    def _summaries(self, paths: Iterable[Path]) -> Sequence[StoredModel]:
        found = []
        for path in paths:
            with contextlib.suppress(FootliftError):
                found.append(read_json(self._file(path.stem).with_suffix(".json"), StoredModel, VERSION))
        return sorted(found, key=lambda stored: stored.added, reverse=True)

    def _file(self, model_id: str) -> Path:
        if not re.fullmatch(f"[0-9a-f]{{{ID_LENGTH}}}", model_id):
            raise FootliftError(_("{id!r} is not the ID of a model.", id=model_id[:30]))
        return self._folder / f"{model_id}.onnx"
