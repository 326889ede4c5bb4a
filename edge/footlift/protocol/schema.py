"""The JSON of the API, version 1. The unit and `footlift-lab` share these; fields are only ever added."""

from typing import Any

from msgspec import Struct

PREFIX = "/api/v1"


class PairRequest(Struct, frozen=True):
    code: str
    name: str


class Paired(Struct, frozen=True):
    token: str


class Refusal(Struct, frozen=True):
    error: str


class UnitState(Struct, frozen=True, kw_only=True):
    footlift: str
    simulated: bool
    armed: bool
    fault: str | None
    patient: str | None
    model: str | None
    task: str | None
    training: bool = False  # It is making a graded model now, or will once it is disarmed.


class RecordingEntry(Struct, frozen=True, kw_only=True):
    name: str
    patient: str | None
    task: str
    amends: str | None  # The calibration of which this one repeats some movements.
    started: str
    duration_s: float
    complete: bool
    size_bytes: int
    sha256: str
    scores: dict[str, Any]
    confirmed: bool | None = (
        None  # That a workstation holds it. None from a unit that takes no confirmations.
    )


class Copy(Struct, frozen=True):
    sha256: str  # Of the file on the workstation's disk.


class NotebookList(Struct, frozen=True):
    notebooks: list[dict[str, Any]]  # Each as its file holds it.
    unreadable: tuple[str, ...] = ()  # The patients' IDs, in lower case.


class RecordingList(Struct, frozen=True):
    recordings: list[RecordingEntry]  # Oldest first.
    unreadable: tuple[str, ...] = ()  # The names of those whose summary is damaged or gone.


class ModelEntry(Struct, frozen=True, kw_only=True):
    id: str
    kind: str
    patient: str | None
    added: str
    accuracy: dict[str, float]
    sources: list[str]  # The SHA-256 of each recording that it was trained on.


class ModelList(Struct, frozen=True):
    models: list[ModelEntry]  # Newest first.
    active: str | None
    removed: tuple[ModelEntry, ...] = ()  # By a person, to make room.
