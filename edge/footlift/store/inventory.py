"""What fills the card, how many visits still fit, and what a person may remove. This only reads."""

import hashlib
import shutil
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.store.models import ModelStore, StoredModel
from footlift.store.patients.patient import Standing, load_patient, patient_ids, standing_of
from footlift.store.recordings.receipts import is_confirmed
from footlift.store.recordings.recorder import RESERVED_BYTES
from footlift.store.recordings.summaries import Entry, list_entries, recording_path
from footlift.texts import figure

USUAL_VISIT_BYTES = 260_000_000
SMALLEST_VISIT_BYTES = 10_000_000  # About a minute. Less is a trial, and would flatter the room left.
FEWEST_VISITS, RECENT_VISITS = 3, 10
FEW_VISITS_LEFT = 10
MAX_MODELS_AT_ONCE = 400  # Their IDs must fit one request.


@dataclass(frozen=True)
class Room:
    free_bytes: int
    total_bytes: int
    visit_bytes: int
    visits_measured: int  # 0 if `visit_bytes` is only the usual size.

    @property
    def visits(self) -> int:
        return max(self.free_bytes - RESERVED_BYTES, 0) // self.visit_bytes


@dataclass(frozen=True)
class Holding:
    patient_id: str
    standing: Standing
    recordings: int
    size_bytes: int  # Of those, and of their models.


@dataclass(frozen=True)
class Inventory:
    room: Room
    freeable: tuple[Entry, ...]
    unconfirmed: int
    needed: int  # Confirmed, but kept.
    unused: tuple[StoredModel, ...]  # The largest first.
    model_bytes: dict[str, int]
    patients: tuple[Holding, ...]

    @property
    def freeable_bytes(self) -> int:
        return sum(entry.size_bytes for entry in self.freeable)

    @property
    def unused_bytes(self) -> int:
        return sum(self.model_bytes[model.id] for model in self.unused)

    @property
    def freeable_digest(self) -> str:
        """Goes with a request to free them, so that no more are freed than were shown."""
        return hashlib.sha256(" ".join(each.name for each in self.freeable).encode()).hexdigest()[:16]


def take_inventory(folder: DataFolder, active_model: str | None = None) -> Inventory:
    entries, store = list_entries(folder), ModelStore(folder)
    whole = [each for each in entries if recording_path(folder, each.name).exists()]
    unconfirmed = [each for each in whole if not is_confirmed(folder, each)]
    models = store.everyones()
    model_bytes = {model.id: store.size_bytes(model.id) for model in models}
    room = _room(folder, entries, [(model.added[:10], model_bytes[model.id]) for model in models])
    kept = _with_earlier_parts([*unconfirmed, *_still_needed(entries, room)], entries)
    freeable = tuple(each for each in whole if each.name not in kept)
    in_use = {active_model, *_in_use(folder, models)}
    unused = sorted(
        (each for each in models if each.id not in in_use), key=lambda each: -model_bytes[each.id]
    )
    return Inventory(
        room=room,
        freeable=freeable,
        unconfirmed=len(unconfirmed),
        needed=len(whole) - len(unconfirmed) - len(freeable),
        unused=tuple(unused[:MAX_MODELS_AT_ONCE]),
        model_bytes=model_bytes,
        patients=_holdings(
            folder, entries, whole, [(each.info.patient, model_bytes[each.id]) for each in models]
        ),
    )


def size_in_words(size_bytes: int) -> str:
    return figure(f"{size_bytes / 1e9:.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.1f} MB")


def _still_needed(entries: Sequence[Entry], room: Room) -> list[Entry]:
    """The last task may be resumed or adapted to. A leg's last calibration may be amended or trained on."""
    calibrations = {
        ((each.patient or "").lower(), each.side): each
        for each in entries
        if each.task == "calibrate" and each.complete
    }
    # Free exercise is never resumed. If it filled the card, no newer recording could come to release it.
    newest = [each for each in entries[-1:] if room.visits or each.task != "free"]
    return [*newest, *calibrations.values()]


def _with_earlier_parts(waiting: list[Entry], entries: Iterable[Entry]) -> set[str]:
    """A recording is scored and trained on with those that it resumes or amends."""
    by_name, names = {each.name: each for each in entries}, set()
    while waiting:
        if (entry := waiting.pop()).name not in names:
            names.add(entry.name)
            waiting += (by_name[name] for name in entry.earlier_parts if name in by_name)
    return names


def _in_use(folder: DataFolder, models: Sequence[StoredModel]) -> set[str]:
    in_use: set[str] = set()
    for patient_id in patient_ids(folder):
        try:
            patient = load_patient(folder, patient_id)
            in_use.update(patient.active_models if patient else ())
        except FootliftError:  # It may be any that they could use.
            in_use.update(model.id for model in models if model.suits(patient_id))
    return in_use


def _room(folder: DataFolder, entries: Iterable[Entry], models: Iterable[tuple[str, int]]) -> Room:
    """A visit is one patient's day. `models` are the day and size of each."""
    disk = shutil.disk_usage(folder.recordings if folder.recordings.exists() else folder.root)
    visits: Counter[tuple[str, str]] = Counter()
    for each in entries:
        if each.patient:
            visits[each.day, each.patient.lower()] += each.size_bytes
    recent = [visit for visit in visits if visits[visit] >= SMALLEST_VISIT_BYTES][-RECENT_VISITS:]
    if len(recent) < FEWEST_VISITS:
        return Room(disk.free, disk.total, USUAL_VISIT_BYTES, 0)
    days = {day for day, _ in recent}
    used_bytes = sum(visits[visit] for visit in recent) + sum(size for day, size in models if day in days)
    return Room(disk.free, disk.total, used_bytes // len(recent), len(recent))


def _holdings(
    folder: DataFolder,
    entries: Iterable[Entry],
    whole: Sequence[Entry],
    models: Iterable[tuple[str | None, int]],
) -> tuple[Holding, ...]:
    """Also of patients whose own file has gone, since they too must be erasable."""
    names = [*(each.patient for each in entries), *patient_ids(folder)[::-1]]
    spelt = {name.lower(): name for name in names if name}
    counts = Counter((each.patient or "").lower() for each in whole)
    sizes: Counter[str] = Counter()
    for owner, size_bytes in (*((each.patient, each.size_bytes) for each in whole), *models):
        sizes[(owner or "").lower()] += size_bytes
    return tuple(
        Holding(name, standing_of(folder, name), counts[key], sizes[key])
        for key, name in sorted(spelt.items())
    )
