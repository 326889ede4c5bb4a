"""Version 2 did not store the conditions under which a current was felt. This works them out, once."""

import contextlib
from datetime import datetime, timedelta
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from footlift.abilities import StimulatorAbilities
from footlift.errors import FootliftError
from footlift.files import read_json, write_json
from footlift.folder import DataFolder
from footlift.settings.config import UnitConfig
from footlift.settings.patient import NO_SIDE, flatten, unflatten
from footlift.store.audit import read_audit
from footlift.store.patients.patient import VERSION, AnyLeg, Patient, load_patient, patient_ids
from footlift.store.patients.strength import Conditions, Equipment

Entries = list[dict[str, Any]]
_SEARCH_LASTS = timedelta(hours=1)  # At most, from the start of a comfort calibration to its Keep.
_ROUNDING = timedelta(seconds=1)  # A measurement's time is stored in whole seconds.


class _Versioned(Struct):
    version: int


def upgrade_patients(
    folder: DataFolder, config: UnitConfig, stimulator: StimulatorAbilities, simulated: bool
) -> None:
    """If the wiring has changed since it was commissioned, the pulse width that they felt is unknown."""
    equipment = Equipment.of(config, stimulator, simulated) if config.is_commissioned(simulated) else None
    trail: Entries | None = None
    for patient_id in patient_ids(folder):
        path = folder.patients / f"{patient_id}.json"
        # One that cannot be read or written stays as it is, and its currents count as not measured.
        with contextlib.suppress(FootliftError, OSError, ValueError):
            patient = (
                load_patient(folder, patient_id)
                if read_json(path, _Versioned, VERSION).version == 2
                else None
            )
            if patient and any(
                each.how == "measured" for leg in patient.legs for each in leg.currents.values()
            ):
                trail = read_audit(folder.audit) if trail is None else trail
                write_json(path, _upgraded(patient, equipment, trail) if equipment else patient)


def _upgraded(patient: Patient, equipment: Equipment, trail: Entries) -> Patient:
    own = [
        entry
        for entry in trail
        if "time" in entry and (entry.get("patient") == patient.id or entry["event"] == "restore")
    ]

    def with_conditions(leg: AnyLeg) -> AnyLeg:
        currents = dict(leg.currents)
        for key, each in leg.currents.items():
            if each.how == "measured":
                stored = equipment.conditions(flatten(unflatten(leg.settings)), key)
                currents[key] = replace(each, felt=_before(stored, _since(own, key, each.when), patient.side))
        return replace(leg, currents=currents)

    others = {side: with_conditions(leg) for side, leg in patient.other_legs.items()}
    return replace(with_conditions(patient), other_legs=others)


def _since(entries: Entries, key: str, when: str) -> Entries:
    """Those after a measurement: by their order if its search is found, since the date may have jumped."""
    kept = datetime.fromisoformat(when)
    times = [datetime.fromisoformat(entry["time"]) for entry in entries]
    for place, entry in reversed(list(enumerate(entries))):
        is_search = entry["event"] == "comfort" and key.startswith(entry["movement"])
        if is_search and kept - _SEARCH_LASTS < times[place] < kept + _ROUNDING:
            return entries[place:]
    return [entry for entry, time in zip(entries, times, strict=True) if time >= kept]


def _before(stored: Conditions, entries: Entries, treated: str) -> Conditions | None:
    """Undo, newest first, each rise of this leg's rate, and its inheriting from an unnamed leg."""
    if any(entry["event"] == "restore" for entry in entries):
        return None  # A restore may have raised the rate, and the trail does not say from what.
    felt = stored
    for entry in reversed(entries):
        old, new = entry.get("old", {}), entry.get("new", {})
        if treated == felt.side and new.get("frequency_hz", 0) > old.get("frequency_hz", 0):
            felt = replace(felt, frequency_hz=min(felt.frequency_hz, old["frequency_hz"]))
        if "side" in old:
            treated = old["side"]
            # A change to a leg with settings of its own has no `how`.
            if (treated, new["side"]) == (NO_SIDE, felt.side) and "how" in entry:
                felt = replace(felt, side=NO_SIDE)
    return felt
