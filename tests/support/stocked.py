"""A data folder with a history, made without running any task."""

import hashlib
from pathlib import Path

from msgspec.structs import replace

from footlift.files import read_json, write_json
from footlift.store.models import StoredModel
from footlift.store.patients.notes import write_down
from footlift.store.patients.patient import ModelUse, Patient, save_patient
from footlift.store.recordings.receipts import confirm
from footlift.store.recordings.summaries import Summary

_RELEASED = Path(__file__).parents[1] / "released/1"
_SUMMARY = read_json(next(_RELEASED.glob("recordings/*.json")), Summary, 1)
_MODEL = read_json(next(_RELEASED.glob("models/*.json")), StoredModel, 1)


def add_recording(folder, patient, task="free", confirmed=True, day=1, size_bytes=None, **options):
    """A size is only claimed, by its summary."""
    folder.recordings.mkdir(parents=True, exist_ok=True)
    number = len(list(folder.recordings.glob("*.json"))) + 1
    path = folder.recordings / f"{number:06}_202601{day:02}-090000_{patient or 'X'}_{task}.edf"
    path.write_bytes(content := path.name.encode())
    start = replace(
        _SUMMARY.start, task=task, patient=patient, started=f"2026-01-{day:02}T09:00:00", options=options
    )
    sha256 = hashlib.sha256(content).hexdigest()
    summary = replace(
        _SUMMARY, name=path.name, start=start, size_bytes=size_bytes or len(content), sha256=sha256, ending=""
    )
    write_json(path.with_suffix(".json"), summary)
    if confirmed:
        confirm(folder, path.name, sha256, "Lab")
    return path.name


def add_model(folder, patient, **info):
    """It can be listed and removed, but not run."""
    folder.models.mkdir(parents=True, exist_ok=True)
    content = f"{patient} {len(list(folder.models.glob('*.json')))}".encode()
    model_id = hashlib.sha256(content).hexdigest()[:12]
    (folder.models / f"{model_id}.onnx").write_bytes(content)
    stored = replace(
        _MODEL, id=model_id, added=_MODEL.info.created, info=replace(_MODEL.info, patient=patient, **info)
    )
    write_json(folder.models / f"{model_id}.json", stored)
    return model_id


def add_patient(folder, patient_id):
    """With a note, a confirmed and an unconfirmed recording, and two models. Gives the one not in use."""
    models = [add_model(folder, patient_id) for _ in range(2)]
    save_patient(folder, Patient(id=patient_id, model_history=tuple(map(ModelUse.now, models))))
    write_down(folder, patient_id, "2026-01-01", "left", "note", f"About {patient_id}.")
    add_recording(folder, patient_id)
    add_recording(folder, patient_id, confirmed=False)
    return models[0]


def files_of(folder):
    paths = (path for path in folder.root.rglob("*") if path.is_file() and path != folder.audit)
    return {path.relative_to(folder.root).as_posix(): path.read_bytes() for path in paths}
