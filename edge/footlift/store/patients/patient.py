"""A patient: a pseudonymous ID, and each leg's settings, models and dose. No names."""

import contextlib
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, TypeVar

from msgspec import Struct, field
from msgspec.structs import replace

from footlift.clock import Stamp
from footlift.errors import FootliftError, describe
from footlift.files import read_json, write_json
from footlift.folder import DataFolder, check_patient_id
from footlift.settings.declarations import Value
from footlift.settings.patient import NO_SIDE, RAISED_AT_THE_UNIT, unflatten
from footlift.store.patients.dose import Day, larger
from footlift.store.patients.strength import Provenance, Strength
from footlift.texts import _

VERSION = 3
# An empty file beside one that missed a change, which may have lowered a current. It fits on a full card.
UNSAVED = ".unsaved"
AnyLeg = TypeVar("AnyLeg", bound="Leg")
Standing = Literal["current", "archived", "erasing"]  # The last is seen only if erasing was cut short.


class ModelUse(Struct, frozen=True):
    model_id: str
    activated: str

    @classmethod
    def now(cls, model_id: str) -> "ModelUse":
        return cls(model_id, datetime.now().astimezone().isoformat(timespec="seconds"))


class Leg(Struct, frozen=True, kw_only=True):
    settings: dict[str, Value] = field(default_factory=dict)
    model_history: tuple[ModelUse, ...] = ()  # The last one is active.
    currents: dict[str, Provenance] = field(default_factory=dict)  # By setting. Version 1 kept none.
    day: Day | None = None
    last_arming: Strength = field(default_factory=dict)  # Empty if none is known.
    passive_deg: dict[str, float] = field(default_factory=dict)  # From rest, by the last Range test.

    @property
    def side(self) -> str:
        return unflatten(self.settings).side


class Patient(Leg, frozen=True, kw_only=True):
    """The leg being treated stands at the top, where version 1 had the only one."""

    version: int = VERSION
    id: str
    other_legs: dict[str, Leg] = field(default_factory=dict)  # By side.
    failures: dict[str, tuple[str, ...]] = field(default_factory=dict)  # Of the fit check, by model.
    standing: Standing = "current"
    day_of_either_leg: Day | None = None  # As it stood at the last pulse that was given with no leg chosen.

    @property
    def legs(self) -> tuple[Leg, ...]:
        return (self, *self.other_legs.values())

    @property
    def active_models(self) -> set[str]:
        return {use.model_id for leg in self.legs for use in leg.model_history[-1:]}

    def keeps_leg(self, side: str) -> bool:
        """What was set without a side passes to the first leg that is chosen."""
        return side == self.side or (self.side == NO_SIDE and not self.other_legs)

    def on_side(self, side: str, now: Stamp) -> "Patient":
        """With that other leg at the top. An unnamed leg may be either, so the dose passes both ways."""
        legs = self.other_legs | {self.side: Leg(**_leg_fields(self))}
        leg = legs.pop(side, Leg(settings={"side": side}))
        days = [leg.day, self.day_of_either_leg]
        if side == NO_SIDE:
            limits = {key: self.settings[key] for key in RAISED_AT_THE_UNIT if key in self.settings}
            leg, days = replace(leg, settings=leg.settings | limits), [each.day for each in self.legs]
        return replace(self, **_leg_fields(replace(leg, day=larger(days, now))), other_legs=legs)


def _leg_fields(leg: Leg) -> dict[str, Any]:
    return {name: getattr(leg, name) for name in Leg.__struct_fields__}


def patient_ids(folder: DataFolder) -> list[str]:
    return sorted((path.stem for path in folder.patients.glob("[!.]*.json")), key=str.lower)


class _WithStanding(Struct):
    standing: Standing = "current"


def standing_of(folder: DataFolder, stored_id: str) -> Standing:
    """One whose file cannot be read is current, so that selecting them says what is wrong."""
    try:
        return read_json(_path(folder, stored_id), _WithStanding, VERSION).standing
    except FootliftError:
        return "current"


def offered_patient_ids(folder: DataFolder) -> list[str]:
    """The patients for a picker: all but the archived."""
    return [name for name in patient_ids(folder) if standing_of(folder, name) == "current"]


def load_patient(folder: DataFolder, patient_id: str) -> Patient | None:
    """The patient with this ID in any letter case, since p01 and P01 would be taken for one person."""
    wanted = check_patient_id(patient_id).lower()
    stored_id = next((known for known in patient_ids(folder) if known.lower() == wanted), None)
    if stored_id is None:
        return None
    path = _path(folder, stored_id)
    patient = read_json(path, Patient, VERSION)
    try:
        for leg in patient.legs:
            unflatten(leg.settings)
    except FootliftError as error:
        raise FootliftError(_("{path} is damaged: {error}", path=path, error=describe(error))) from error
    if patient.id != stored_id:
        cause = _("{path} holds patient {id!r}.", path=path, id=patient.id[:24])
        raise FootliftError(cause, _("Give the file that name again."))
    if path.with_suffix(UNSAVED).exists():
        others = {side: _outdated(leg) for side, leg in patient.other_legs.items()}
        patient = replace(_outdated(patient), other_legs=others)
    return replace(patient, version=VERSION)


def _outdated(leg: AnyLeg) -> AnyLeg:
    currents = {key: Provenance("outdated", each.when) for key, each in leg.currents.items()}
    return replace(leg, currents=currents, last_arming={})


def save_patient(folder: DataFolder, patient: Patient) -> None:
    folder.patients.mkdir(parents=True, exist_ok=True)
    path = _path(folder, patient.id)
    try:
        write_json(path, patient)
    except FootliftError:
        with contextlib.suppress(OSError):
            if path.exists():
                path.with_suffix(UNSAVED).touch()
        raise
    path.with_suffix(UNSAVED).unlink(missing_ok=True)


def _path(folder: DataFolder, patient_id: str) -> Path:
    return folder.patients / f"{check_patient_id(patient_id)}.json"
