"""Storing a clinician's readings in the patient's notebook."""

from collections.abc import Mapping
from datetime import date, datetime

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.settings.assessments import MEASURED, NOT_ASSESSED, OF_THE_PATIENT, POINT, parse_readings
from footlift.settings.declarations import Value
from footlift.settings.patient import NO_SIDE
from footlift.store.patients.notes import Reading, load_notebook, save_notebook
from footlift.texts import _, term

YEARS = range(2000, 2100)
Changes = dict[str, tuple[Value, Value]]  # By key, the old value and the new.


def parse_day(typed: str) -> date:
    """Only year first, since 01/02 is two days."""
    try:
        day = datetime.strptime(typed.strip(), "%Y-%m-%d").date()
    except ValueError:
        day = date.min
    if day.year not in YEARS:
        raise FootliftError(f"{typed[:20]!r} is not a date of this century. Write it as 2026-12-31.")
    return day


def assess(
    folder: DataFolder,
    patient_id: str,
    day: str,
    side: str,
    given: Mapping[str, Value],
    shown: Mapping[str, Value],
    simulated: bool,
) -> Changes:
    """All or none. `shown` are the values that the writer saw there, where they saw any."""
    values, notebook = parse_readings(given), load_notebook(folder, patient_id)
    if side == NO_SIDE and values.keys() - OF_THE_PATIENT.keys():
        raise FootliftError(_("A reading belongs to a leg. Choose the side first: left or right."))
    stored = notebook.assessed(day, side) | notebook.about
    changes = {
        key: (old, new) for key, new in values.items() if (old := stored.get(key, NOT_ASSESSED)) != new
    }
    seen = parse_readings(shown)
    if any(seen.get(key, old) != old for key, (old, _new) in changes.items()):
        raise FootliftError(_("Someone else has written here meanwhile. Read both, then save again."))
    replaced = {key for key, change in changes.items() if NOT_ASSESSED not in change}
    if POINT in replaced and replaced & MEASURED.keys():  # Most likely another visit, without its date.
        cause = _("{day} is marked as {point}, and has readings.", day=day, point=term(str(stored[POINT])))
        raise FootliftError(cause, _("Give the other visit's date, or correct the time point by itself."))
    now = datetime.now().astimezone().isoformat(timespec="milliseconds")
    readings = [
        Reading(*(("", "") if key in OF_THE_PATIENT else (day, side)), key, new, now, simulated)
        for key, (_old, new) in changes.items()
    ]
    if readings:
        save_notebook(folder, notebook.with_readings(readings))
    return changes
