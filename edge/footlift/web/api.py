"""The JSON API that `footlift-lab` uses. docs/web.md describes it."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import msgspec
from flask import Blueprint, Response, request, send_file
from msgspec import Struct
from werkzeug.exceptions import NotFound

from footlift import __version__
from footlift.errors import FootliftError
from footlift.protocol import messages, schema
from footlift.protocol.events import Status
from footlift.store.models import StoredModel
from footlift.store.patients.notes import load_notebook
from footlift.store.patients.patient import Patient
from footlift.store.recordings.receipts import is_confirmed
from footlift.store.recordings.summaries import Summary, list_summaries, recording_path
from footlift.store.recordings.unread import unread_recordings
from footlift.texts import in_english
from footlift.web.site import site, visitor
from footlift.web.uploads import received_body

routes = Blueprint("api", __name__, url_prefix=schema.PREFIX)


def as_json(value: Struct, status: int = 200) -> Response:
    return Response(in_english(value), status, mimetype="application/json")


@routes.post("/pair")
def pair() -> Response:
    try:
        asked = msgspec.json.decode(request.get_data(), type=schema.PairRequest)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise FootliftError('The request is not understood. Send JSON with "code" and "name".') from error
    return as_json(schema.Paired(site().pair(asked.code, asked.name, "workstation")), 201)


@routes.get("/status")
def status() -> Response:
    return _state(site().control.recent_status())


@routes.post("/stop")
def stop() -> Response:
    return _state(site().control.stop())


@routes.get("/recordings")
def recordings() -> Response:
    """A watching workstation asks several times a second, so the tag comes from the names alone."""
    folder = site().folder
    names = sorted(path.name for path in folder.recordings.glob("[!.]*"))
    return _if_changed(names, _recordings)


@routes.get("/recordings/<name>")
def recording(name: str) -> Response:
    return site().send_recording(name)


@routes.post("/recordings/<name>/confirm")
def confirm(name: str) -> Response:
    if visitor().kind != "workstation":
        raise FootliftError("Only a workstation confirms a copy. Use 'footlift-lab pull'.")
    try:
        copy = msgspec.json.decode(request.get_data(), type=schema.Copy)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise FootliftError('The request is not understood. Send JSON with "sha256".') from error
    if not recording_path(site().folder, name).with_suffix(".json").exists():
        raise NotFound(f"There is no finished recording {name[:60]!r} on this unit.")
    return _state(site().control.ask(messages.ConfirmCopy(name, copy.sha256, visitor().name)))


@routes.delete("/recordings/<name>/confirm")
def withdraw(name: str) -> Response:
    if visitor().kind != "workstation":
        raise FootliftError("Only a workstation withdraws its copy. Use 'footlift-lab pull'.")
    return _state(site().control.ask(messages.WithdrawCopy(name, visitor().name)))


@routes.get("/notes")
def notes() -> Response:
    paths = sorted(site().folder.notes.glob("[!.]*.json"))
    states = [(found.st_ino, found.st_mtime_ns, found.st_size) for found in map(Path.stat, paths)]
    return _if_changed(states, lambda: _notebooks(paths))


@routes.get("/models")
def models() -> Response:
    patient = _patient()
    history = patient.model_history if patient else ()
    store, patient_id = site().models, patient.id if patient else None
    usable, removed = list(map(_model, store.list(patient_id))), tuple(map(_model, store.removed(patient_id)))
    return as_json(schema.ModelList(usable, history[-1].model_id if history else None, removed))


@routes.post("/models")
def add_model() -> Response:
    patient = _patient()
    upload = received_body(request.args.get("sha256", ""))
    stored = site().add_model(upload, patient.id if patient else None, request.args.get("name", ""))
    return as_json(_model(stored), 201)


@routes.get("/models/<model_id>")
def model(model_id: str) -> Response:
    try:
        path = site().models.path(model_id)
    except FootliftError as error:
        raise NotFound(str(error)) from error
    return send_file(path.absolute(), "application/octet-stream", as_attachment=True)


@routes.post("/models/<model_id>/activate")
def activate(model_id: str) -> Response:
    return _state(site().control.ask(messages.ActivateModel(model_id)))


def _if_changed(state: object, answer: Callable[[], Struct]) -> Response:
    tag = hashlib.sha256(ascii(state).encode()).hexdigest()[:32]
    response = Response(status=304) if tag in request.if_none_match else as_json(answer())
    response.set_etag(tag)
    return response


def _recordings() -> schema.RecordingList:
    summaries = list_summaries(folder := site().folder)
    unread = (name for name in unread_recordings(folder, summaries) if (folder.recordings / name).exists())
    return schema.RecordingList(list(map(_recording, summaries)), tuple(unread))


def _notebooks(paths: list[Path]) -> schema.NotebookList:
    found, unreadable = [], []
    for path in paths:
        try:
            found.append(msgspec.to_builtins(load_notebook(site().folder, path.stem)))
        except FootliftError:  # A damaged one must not replace the workstation's copy.
            unreadable.append(path.stem)
    return schema.NotebookList(found, tuple(unreadable))


def _patient() -> Patient | None:
    """The one that the request names, or else the one who is selected."""
    patient_id = request.args.get("patient") or site().control.status().patient
    return site().patient(patient_id) if patient_id else None


def _state(now: Status) -> Response:
    return as_json(
        schema.UnitState(
            footlift=__version__,
            simulated=now.simulated,
            armed=now.armed,
            fault=now.fault,
            patient=now.patient,
            model=now.model.id if now.model else None,
            task=now.task.name if now.task else None,
            training=bool(now.training and not now.training.is_over),
        )
    )


def _recording(summary: Summary) -> schema.RecordingEntry:
    return schema.RecordingEntry(
        name=summary.name,
        patient=summary.start.patient,
        task=summary.start.task,
        amends=summary.start.options.get("amends"),
        started=summary.start.started,
        duration_s=round(summary.duration_s, 3),
        complete=summary.complete,
        size_bytes=summary.size_bytes,
        sha256=summary.sha256,
        scores=summary.scores,
        confirmed=is_confirmed(site().folder, summary),
    )


def _model(stored: StoredModel) -> schema.ModelEntry:
    info = stored.info
    return schema.ModelEntry(
        id=stored.id,
        kind=info.kind,
        patient=info.patient,
        added=stored.added,
        accuracy=info.accuracy,
        sources=[source.sha256 for source in info.sources],
    )
