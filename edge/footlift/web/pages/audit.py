"""The audit trail, a page at a time and in a therapist's words."""

import contextlib
from collections import deque
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from flask import Blueprint, Response, render_template, request, send_file

from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.settings.assessments import ASSESSED
from footlift.settings.patient import DECLARATIONS, label, whom
from footlift.store.audit import NOT_OF_THE_VISIT, Entry, audit_entries
from footlift.therapy.tasks import TASKS
from footlift.web.pages.look import KIND_NAMES, plain, with_unit
from footlift.web.site import site

PER_PAGE = 100
FILTERS = ("patient", "kind", "from", "to")
# fmt: off
KINDS = {
    "settings": ("Settings and currents", {"setting": "Setting changed", "comfort": "Comfort test"}),
    "arming": ("Arming and stops", {"display": "Display check", "arm": "Armed", "stop": "Stopped",
                                    "disarm": "Disarmed itself"}),
    "faults": ("Faults", {"fault": "Fault", "clear": "Fault cleared", "damaged": "Damaged file",
                          "unreadable": "Unreadable entry"}),
    "tasks": ("Tasks", {"task": "Task started", "programme": "Programme", "fit": "Fit check"}),
    "patients": ("Patients and notes", {"patient": "Patient selected", "note": "Note written",
                                        "assess": "Assessed", "correct": "Reading corrected",
                                        "new day": "New day"}),
    "models": ("Models", {"model": "Model activated", "upload": "Model uploaded", "training": "Training"}),
    "storage": ("Storage", {"copied": "Copy confirmed", "copy lost": "Copy found damaged",
                            "free": "Recordings freed",
                            "remove": "Models removed", "archive": "Archived", "unarchive": "Brought back",
                            "erase": "Erased", "tidied": "Tidying ended", "restore": "Backup restored"}),
    "devices": ("Devices and starts", {"pair": "Device paired", "revoke": "Device revoked",
                                       "start": "Unit started", "foot sensor": "Foot sensor chosen"}),
}
_ORIGINS = {"screen": "Touchscreen", "shell": "Shell", "web": "A paired device", "unit": "The unit"}
_KEYS = {
    "maxima_ma": "comfort maxima in mA", "without_fit_check": "fit check skipped", "shown": "shown first",
    "display_ma": "test level in mA", "matches": "display agreed", "stimulated_s": "seconds stimulated",
    "how": "value was", "code": "cause", "name": "task", "fits": "passed", "topic": "about",
    "device_id": "device ID", "footlift": "release", "unconfirmed": "on no workstation",
    "before_entry": "deleted before this was noted", "deleted": "files deleted", "left": "files left",
}
# fmt: on
_TITLES = {event: title for _, events in KINDS.values() for event, title in events.items()}
_VALUES: dict[str, dict[str, str]] = {
    "code": {fault.name: fault.words for fault in Fault},
    "name": {name: task.title for name, task in TASKS.items()},
    "kind": KIND_NAMES,
    "topic": {"skin_before": "the skin before", "skin_after": "the skin after", "placing": "the placing"},
}
_NOT_DETAILS = (
    "version", "time", "monotonic_s", "event", "origin", "details", "patient", "leg", "device", "device_id",
    "by", "old", "new", "act",
)  # fmt: skip

routes = Blueprint("audit", __name__)


class Line(NamedTuple):
    time: str
    event: str
    title: str
    whom: str
    by: str
    details: list[tuple[str, str]]


@routes.get("/audit")
def show() -> str:
    """Pages are counted from the trail's start, so that new entries do not shift them."""
    chosen = {key: request.args[key] for key in FILTERS if request.args.get(key)}
    first, last = _day(chosen.get("from"), date.min), _day(chosen.get("to"), date.max)
    events = KINDS[chosen["kind"]][1] if chosen.get("kind") in KINDS else None
    wanted, before = chosen.get("patient", "").lower(), request.args.get("before", 0, type=int)
    found: deque[tuple[int, Entry]] = deque(maxlen=PER_PAGE + 1)
    patients = {wanted: chosen["patient"]} if wanted else {}
    for number, entry in enumerate(_with_patients(), 1):
        if patient := entry["patient"]:
            patients[patient.lower()] = patient
        if (
            not 0 < before <= number
            and wanted in ("", patient.lower())
            and (events is None or entry["event"] in events)
            and first <= str(entry.get("time", date.min))[:10] <= last
        ):
            found.append((number, entry))
    return render_template(
        "audit.html",
        lines=[_line(entry) for _, entry in reversed(found)][:PER_PAGE],
        older=found[1][0] if len(found) > PER_PAGE else None,
        chosen=chosen,
        reason="From is later than To. Swap the dates." if first > last else "",
        patients=[patients[key] for key in sorted(patients)],
        kinds={key: title for key, (title, _) in KINDS.items()},
    )


@routes.get("/audit.jsonl")
def whole() -> Response:
    return send_file(site().folder.audit.absolute(), "application/jsonl", as_attachment=True)


def _day(typed: str | None, otherwise: date) -> str:
    try:
        return (date.fromisoformat(typed) if typed else otherwise).isoformat()
    except ValueError as error:
        raise FootliftError(f"{str(typed)[:20]!r} is not a date. Write it as 2026-12-31.") from error


def _with_patients() -> Iterator[Entry]:
    """In version 1 a stop or an arming names nobody. It is about the patient who was last selected."""
    selected = None
    for entry in audit_entries(site().folder.audit):
        event = str(entry.get("event"))
        if event in ("patient", "start"):
            selected = entry.get("patient")
        implied = None if event in (*NOT_OF_THE_VISIT, "unreadable") else selected
        patient = entry.get("patient", _table(entry, "details").get("patient", implied))
        yield entry | {"event": event, "patient": str(patient or "")}


def _line(entry: Entry) -> Line:
    event, patient, old = entry["event"], entry["patient"], _table(entry, "old")
    inner, origin = _table(entry, "details"), str(entry.get("origin", ""))
    others = {key: entry[key] for key in entry if key not in _NOT_DETAILS}
    others |= {key: inner[key] for key in inner if key not in ("by", "patient")}
    details = [_change(key, old.get(key), new) for key, new in _table(entry, "new").items()]
    details += [
        (_KEYS.get(key, key.replace("_", " ")), _VALUES.get(key, {}).get(str(value)) or plain(value))
        for key, value in others.items()
        if value not in ("", [])
    ]
    return Line(
        time=entry.get("time", ""),
        event=event,
        title=_TITLES.get(event, event.capitalize()) if patient or event != "patient" else "Patient left",
        whom=whom(patient, str(entry["leg"])) if patient and "leg" in entry else patient,
        by=entry.get("device") or entry.get("by") or inner.get("by") or _ORIGINS.get(origin, origin),
        details=details,
    )


def _change(key: str, old: Any, new: Any) -> tuple[str, str]:
    if key in ASSESSED:
        return ASSESSED[key].label, f"{plain(old)} → {'taken back' if new == '' else plain(new)}"
    with contextlib.suppress(KeyError, TypeError, ValueError):  # Another release's key is shown as it is.
        return label(key), f"{with_unit(DECLARATIONS[key], old)} → {with_unit(DECLARATIONS[key], new)}"
    return key, f"{plain(old)} → {plain(new)}"


def _table(entry: Entry, key: str) -> dict[str, Any]:
    return found if isinstance(found := entry.get(key), dict) else {}
