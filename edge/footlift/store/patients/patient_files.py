"""Every file that is one patient's, wherever it lies in the data folder. IDs match whole, in any case."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from footlift.errors import FootliftError
from footlift.folder import DataFolder, check_patient_id
from footlift.store.patients.patient import UNSAVED, patient_ids
from footlift.store.recordings.receipts import is_confirmed
from footlift.store.recordings.summaries import load_summary

REPLACED = "replaced"  # Where a restore puts what was there before.
STAGING = ".restoring-"  # Where it unpacks, and what a power cut leaves of it.
ERASE = "erase"  # The event in the audit trail.
_RECORDING = re.compile(r"\d+_\d{8}-\d{6}_(.+)_[a-z-]+")
_NOBODY = "X"  # In the name of a recording without a patient, though a patient may be called so too.
_OWNER = re.compile(rb'"patient":\s*(?:null|"([\w-]+)")')


@dataclass(frozen=True)
class PatientFiles:
    files: tuple[Path, ...]  # In the order of erasing: what says whose a file is outlasts that file.
    recordings: int
    unconfirmed: int  # Recordings that no workstation is known to hold.
    models: int


def patient_files(folder: DataFolder, patient_id: str) -> PatientFiles:
    wanted = check_patient_id(patient_id).lower()
    aside = (*folder.root.glob(f"{REPLACED}/*/"), *folder.root.glob(f"{STAGING}*/"))
    places = [*map(DataFolder, sorted(aside)), folder]
    recordings = [(place, stem) for place in places for stem in _recordings(place, wanted)]
    models = list(_model_files(places, wanted))
    files = [
        place.recordings / f"{stem}.{kind}"
        for place, stem in recordings
        for kind in ("edf", "receipt", "json")
    ]
    files += [*models, *(path for place in places for path in _named_files(place, wanted))]
    whole = {stem for place, stem in recordings if (place.recordings / f"{stem}.edf").exists()}
    confirmed = {stem for place, stem in recordings if _is_confirmed(place, stem)}
    return PatientFiles(
        tuple(path for path in files if path.exists() or path.suffix == ".receipt"),  # One may yet arrive.
        len(whole),
        len(whole - confirmed),
        len({_stem(path) for path in models if ".onnx" in path.suffixes}),
    )


def erased_ids(folder: DataFolder) -> dict[bytes, str]:
    """The erased patients' IDs in lower case, by the line of the audit trail that tells of each."""
    if not folder.audit.exists():
        return {}
    with folder.audit.open("rb") as trail:
        lines = [line.strip() for line in trail if f'"event":"{ERASE}"'.encode() in line]
    return {line: owner for line in lines if (owner := _owner_in(line))}


def _recordings(place: DataFolder, wanted: str) -> Iterator[str]:
    for stem in sorted({path.stem for path in place.recordings.glob("[!.]*") if wanted in path.stem.lower()}):
        try:
            owner = load_summary(place, f"{stem}.edf").start.patient or ""
        except FootliftError:
            named = _RECORDING.fullmatch(stem)
            owner = named[1] if named and named[1] != _NOBODY else ""
        if owner.lower() == wanted:
            yield stem


def _is_confirmed(place: DataFolder, stem: str) -> bool:
    with contextlib.suppress(FootliftError):
        return is_confirmed(place, load_summary(place, f"{stem}.edf"))
    return False


def _model_files(places: list[DataFolder], wanted: str) -> Iterator[Path]:
    """A patient's models. The files are searched and not parsed, so that damaged ones are found too."""
    by_id: dict[str, list[Path]] = {}
    for place in places:
        for path in (*place.models.glob("[!.]*.*"), *place.damaged.glob("[!.]*.*")):
            by_id.setdefault(_stem(path), []).append(path)
    for paths in by_id.values():
        small_first = sorted(filter(Path.is_file, paths), key=lambda path: ".json" not in path.suffixes)
        owners = (_owner_in(path.read_bytes()) for path in small_first)
        if next((owner for owner in owners if owner is not None), None) == wanted:
            yield from reversed(small_first)


def _owner_in(content: bytes) -> str | None:
    """The patient whom a model's file names; empty if it says that it is nobody's."""
    found = _OWNER.search(content)
    return (found[1] or b"").decode().lower() if found else None


def _named_files(place: DataFolder, wanted: str) -> Iterator[Path]:
    for path in (
        *place.damaged.glob("*.json.*"),
        *place.notes.glob("*.json"),
        *place.patients.glob(f"*{UNSAVED}"),
    ):
        if _stem(path).lower() == wanted:
            yield path
    for path in place.root.glob("*/.*.partial"):  # A power cut came while it was being written.
        with contextlib.suppress(FileNotFoundError):
            if re.search(rb'"(?:id|patient)":\s*"(?i:%b)"' % wanted.encode(), path.read_bytes()):
                yield path
    # Of two spellings, the one that is in force goes last.
    yield from (
        place.patients / f"{name}.json" for name in patient_ids(place)[::-1] if name.lower() == wanted
    )


def _stem(path: Path) -> str:
    return path.name.partition(".")[0]
