"""Finding damaged patient and model files, and keeping them aside. Nothing is ever deleted."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from footlift.decoding.model import ID_LENGTH
from footlift.errors import FootliftError
from footlift.files import NewerFormat, sync_folder, write_atomically
from footlift.folder import DataFolder
from footlift.store.models import ModelStore
from footlift.store.patients.notes import load_notebook
from footlift.store.patients.patient import load_patient, patient_ids
from footlift.store.recordings.summaries import load_summary, sha256_of
from footlift.texts import Message, _, joined, term

# So that start-up stays short on an SD card. Every model's checksum is checked again when it is opened.
MAX_CHECKED_MODEL_BYTES = 100_000_000
MAX_NAMED = 3


@dataclass(frozen=True)
class Damage:
    files: tuple[Path, ...]
    reason: str

    @property
    def name(self) -> str:
        return f"{self.files[0].parent.name}/{self.files[0].name}"


def damaged_patients(folder: DataFolder) -> Iterator[Damage]:
    for patient_id in patient_ids(folder):
        try:
            load_patient(folder, patient_id)
        except FootliftError as error:
            if _is_damage(error):
                yield Damage((folder.patients / f"{patient_id}.json",), str(error))


def damaged_models(folder: DataFolder) -> Iterator[Damage]:
    store, allowed_bytes = ModelStore(folder), MAX_CHECKED_MODEL_BYTES
    newest_first = sorted(folder.models.glob("[!.]*.onnx"), key=lambda path: -path.lstat().st_mtime)
    for model in newest_first:
        summary = model.with_suffix(".json")
        if not summary.exists():  # It is being added, and cannot be activated yet.
            continue
        try:
            store.get(model.stem)
            if model.stat().st_size <= allowed_bytes:
                allowed_bytes -= model.stat().st_size
                if sha256_of(model)[:ID_LENGTH] != model.stem:
                    yield Damage((model, summary), "It has changed since it was checked.")
        except (FootliftError, OSError) as error:
            if _is_damage(error):
                yield Damage((summary, model), str(error))


def damaged_history(folder: DataFolder) -> Iterator[Damage]:
    """Notebooks, and the summaries of freed recordings. Neither can be made again, nor bars treatment."""
    freed = [path for path in folder.recordings.glob("[!.]*.json") if not path.with_suffix(".edf").exists()]
    for path in (*folder.notes.glob("[!.]*.json"), *freed):
        try:
            if path.parent == folder.notes:
                load_notebook(folder, path.stem)
            else:
                load_summary(folder, f"{path.stem}.edf")
        except FootliftError as error:
            if _is_damage(error):
                yield Damage((path,), str(error))


def _is_damage(error: Exception) -> bool:
    """A file from a newer footlift, or one that may not be read, is whole. It is refused where it lies."""
    return not any(isinstance(each, NewerFormat | OSError) for each in (error, error.__cause__))


def damage_notice(folder: DataFolder, config_problem: str | None) -> Message | None:
    """At start-up: keep aside whatever is damaged, and name it."""
    notices = [_set_aside(folder)]
    if config_problem:
        # It stays in place as well: most often it has one wrong line, and the wiring is worth keeping.
        with contextlib.suppress(FootliftError, OSError):
            _copy_aside(folder, folder.config)
        notices.insert(0, _("unit.toml is damaged, so the unit cannot arm. Call a technician."))
    return joined(*notices) or None


def earlier_file_notice(folder: DataFolder, patient_id: str) -> Message | None:
    """For a new patient whose ID was in use before, and who might be taken to have their old settings."""
    if any(path.name.lower().startswith(f"{patient_id.lower()}.json.") for path in folder.damaged.glob("*")):
        cause = _("{id}.json was damaged, so this patient starts with no settings.", id=patient_id)
        return joined(cause, _("Set them again."))
    return None


def _set_aside(folder: DataFolder) -> str | None:
    found = [*damaged_patients(folder), *damaged_models(folder)]
    if not found:
        return None
    names = joined(*(damage.name for damage in found[:MAX_NAMED]), by=", ")
    if len(found) > MAX_NAMED:
        names = _("{names} and {count} more", names=names, count=len(found) - MAX_NAMED)
    try:
        for path in (path for damage in found for path in damage.files):
            path.rename(_free_name(folder, path))
            sync_folder(folder.damaged)
    except OSError as error:
        why = term(str(error.strerror))
        return _("Damaged files cannot be moved aside. {why}: {names}. Check the card.", why=why, names=names)
    kept = _("Damaged files were kept aside. They are {names}.", names=names)
    return joined(kept, _("Take them from a backup, or set up again."))


def _copy_aside(folder: DataFolder, path: Path) -> None:
    """Keep one copy of each state of a file that stays where it is."""
    kept = (sha256_of(copy) for copy in folder.damaged.glob(f"{path.name}.*"))
    if sha256_of(path) not in kept:
        write_atomically(_free_name(folder, path), path.read_bytes())


def _free_name(folder: DataFolder, path: Path) -> Path:
    """Numbered, since the clock may repeat."""
    folder.damaged.mkdir(exist_ok=True)
    number = 1
    while (name := folder.damaged / f"{path.name}.{number}").exists():
        number += 1
    return name
