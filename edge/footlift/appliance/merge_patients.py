"""A backup's patients beside the unit's: the lower limits, the larger dose and every failed fit check."""

import contextlib
from collections.abc import Iterator

from msgspec.structs import asdict, replace

from footlift.clock import Stamp
from footlift.errors import FootliftError
from footlift.files import NewerFormat, write_atomically
from footlift.folder import DataFolder
from footlift.settings.patient import (
    CURRENTS,
    DECLARATIONS,
    NO_SIDE,
    RAISED_AT_THE_UNIT,
    flatten,
    label,
    unflatten,
)
from footlift.store.damage import earlier_file_notice
from footlift.store.patients.dose import larger
from footlift.store.patients.notes import load_notebook, save_notebook
from footlift.store.patients.patient import UNSAVED, Leg, Patient, load_patient, patient_ids, save_patient
from footlift.store.patients.patient_files import erased_ids
from footlift.store.patients.strength import Provenance, in_words, risen, weakest


def merge_patients(staged: DataFolder, folder: DataFolder, now: Stamp) -> list[str]:
    """Rewrite the staged patients, and say what was held back."""
    # The present spelling, so that one file takes the other's place in one step.
    spelt = {name.lower(): name for each in (staged, folder) for name in reversed(patient_ids(each))}
    notes: list[str] = []
    known = erased_ids(staged)
    erased_since = {name for line, name in erased_ids(folder).items() if line not in known}
    for key, patient_id in sorted(spelt.items()):
        if key in erased_since and _clear_currents(staged, patient_id):
            notes.append(
                f"{patient_id} was erased since this backup, and is back without comfort maxima. Their later "
                "limits and failures are unknown. Check them, or erase the patient again."
            )
        notes += (f"{patient_id}{note}" for note in _merge_file(staged, folder, patient_id, now))
    _keep_models(staged, folder)
    return notes


def _clear_currents(staged: DataFolder, patient_id: str) -> bool:
    """They may have been lowered before the patient was erased. False if the backup has no such patient."""
    if (patient := _readable(staged, patient_id)) is None:
        return False
    none = dict.fromkeys(CURRENTS, 0.0)
    others = {side: replace(leg, settings=leg.settings | none) for side, leg in patient.other_legs.items()}
    save_patient(staged, replace(patient, settings=patient.settings | none, other_legs=others))
    return True


def _merge_file(staged: DataFolder, folder: DataFolder, patient_id: str, now: Stamp) -> list[str]:
    backed_up, present_file = _readable(staged, patient_id), folder.patients / f"{patient_id}.json"
    copies = [
        staged.patients / f"{name}.json" for name in patient_ids(staged) if name.lower() == patient_id.lower()
    ]
    if not (backed_up or present_file.exists()):
        return [": the backup's file is damaged. The unit will keep it aside."]
    for path in copies:
        path.unlink()

    def keep(reason: str) -> list[str]:
        staged.patients.mkdir(exist_ok=True)
        write_atomically(staged.patients / present_file.name, present_file.read_bytes())
        if present_file.with_suffix(UNSAVED).exists():
            (staged.patients / present_file.name).with_suffix(UNSAVED).touch()
        return [f" stays as before: {reason}."]

    if not backed_up:
        return keep("the backup's file is damaged" if copies else "the backup has no such patient")
    try:
        present = _readable(folder, patient_id)
    except NewerFormat:
        return keep("a newer footlift wrote the present file")
    notes: list[str] = []
    if present is None and (present_file.exists() or earlier_file_notice(folder, patient_id)):
        notes.append(
            ": the present file is damaged, so its limits, dose and failures are unknown. Check them."
        )
    if present and present.other_legs and set(_legs(backed_up)) == {NO_SIDE}:
        return keep("the backup does not say which leg it is of")
    save_patient(staged, _merged(replace(backed_up, id=patient_id), present, now, notes))
    return notes


def _readable(folder: DataFolder, patient_id: str) -> Patient | None:
    try:
        return load_patient(folder, patient_id)
    except FootliftError as error:
        if isinstance(error, NewerFormat) or isinstance(error.__cause__, OSError):
            raise  # The file is whole.
        return None


def _legs(patient: Patient) -> dict[str, Leg]:
    """By side, the one being treated first."""
    top = Leg(**{name: getattr(patient, name) for name in Leg.__struct_fields__})
    return {patient.side: top} | patient.other_legs


def _merged(backed_up: Patient, present: Patient | None, now: Stamp, notes: list[str]) -> Patient:
    legs = {side: _as_restored(leg) for side, leg in _legs(backed_up).items()}
    failures = dict(backed_up.failures)
    if present:
        legs = _merged_legs(legs, _legs(present), now, notes)
        for model_id, failed in present.failures.items():
            if since := sorted({*failed} - {*failures.get(model_id, ())}):
                notes.append(f": the failed fit check of model {model_id} stands, for {', '.join(since)}.")
                failures[model_id] = tuple(sorted({*since, *failures.get(model_id, ())}))
    top = legs.pop(next(iter(legs)))
    standing = present.standing if present and present.standing != "erasing" else backed_up.standing
    either = larger([each.day_of_either_leg for each in (present or backed_up, backed_up)], now)
    return Patient(
        **asdict(top),
        id=backed_up.id,
        other_legs=legs,
        failures=failures,
        standing=standing,
        day_of_either_leg=either,
    )


def _as_restored(leg: Leg) -> Leg:
    settings = flatten(unflatten(leg.settings))
    currents = {key: Provenance.now("restored") for key in CURRENTS if settings[key]}
    return replace(leg, settings=settings, currents=currents, last_arming={})


def _merged_legs(
    backed_up: dict[str, Leg], present: dict[str, Leg], now: Stamp, notes: list[str]
) -> dict[str, Leg]:
    """The leg being treated stays first. One without a side may be either, so it is compared with both."""
    if set(backed_up) == {NO_SIDE}:
        (side,), leg = present, backed_up[NO_SIDE]
        backed_up = {side: replace(leg, settings=leg.settings | {"side": side})}
    legs = {} if set(present) == {NO_SIDE} else dict(present)
    for side, leg in backed_up.items():
        rivals = [side] if side in present else [other for other in present if NO_SIDE in (side, other)]
        where = "" if side == NO_SIDE else f", {side} leg"
        for rival in rivals:
            leg, held = _lower(leg, present[rival], now)
            notes += (f"{where}: {each}" for each in held)
        legs[side] = leg
    return legs


def _lower(backed_up: Leg, present: Leg, now: Stamp) -> tuple[Leg, list[str]]:
    """Each is lowered alone, so a current that was below its maximum on both sides still is."""
    settings, currents, held = dict(backed_up.settings), dict(backed_up.currents), []
    in_force = flatten(unflatten(present.settings))
    for key in (*CURRENTS, *RAISED_AT_THE_UNIT):
        channel, show = f"{key.rpartition('.')[0]}.channel", DECLARATIONS[key].show
        if settings[key] and settings.get(channel) != in_force.get(channel):
            held.append(f"{label(key)} is cleared, since the backup has another channel. Measure it again.")
            settings[key] = 0.0
            currents.pop(key, None)
        elif float(in_force[key]) < float(settings[key]):
            held.append(f"{label(key)} stays {show(in_force[key])}; the backup has {show(settings[key])}.")
            settings[key] = in_force[key]
            currents.pop(key, None)
            if key in present.currents:
                currents[key] = present.currents[key]
    day = larger([present.day, backed_up.day], now)
    if day and day != backed_up.day and not day.is_over(now):
        held.append("Today's dose stands.")
    held += (
        f"Stronger than before the restore. {in_words(key, settings, in_force)}."
        for key in risen(settings, in_force)
    )
    last_arming = weakest(present.last_arming, in_force)  # So that the next arming shows them too.
    ranges = sorted([*backed_up.passive_deg.items(), *present.passive_deg.items()], reverse=True)
    lowered = replace(backed_up, settings=settings, currents=currents, passive_deg=dict(ranges))
    return replace(lowered, day=day, last_arming=last_arming), held


def _keep_models(staged: DataFolder, folder: DataFolder) -> None:
    """Those of the patients and legs that the backup lacks."""
    active = set(_active_models(staged))
    for path in folder.models.glob("[!.]*"):
        if path.stem in active and not (staged.models / path.name).exists():
            staged.models.mkdir(exist_ok=True)
            write_atomically(staged.models / path.name, path.read_bytes())


def _active_models(folder: DataFolder) -> Iterator[str]:
    for patient_id in patient_ids(folder):
        with contextlib.suppress(FootliftError):
            if patient := load_patient(folder, patient_id):
                yield from patient.active_models


def merge_notes(staged: DataFolder, folder: DataFolder) -> None:
    """The visits and readings of both, so that no restore unsays any. Of a pair, the unit's wins."""
    for path in folder.notes.glob("[!.]*.json"):
        try:
            present = load_notebook(folder, path.stem)
        except FootliftError as error:
            if isinstance(error, NewerFormat):
                staged.notes.mkdir(exist_ok=True)
                write_atomically(staged.notes / path.name, path.read_bytes())
            continue
        merged = present
        with contextlib.suppress(FootliftError):
            known = {(visit.date, visit.side) for visit in present.visits}
            backed_up = load_notebook(staged, path.stem)
            merged = merged.with_readings([*backed_up.readings, *present.readings])
            for visit in backed_up.visits:
                merged = merged if (visit.date, visit.side) in known else merged.with_visit(visit)
        save_notebook(staged, merged)
