"""The patient's settings, as a form that follows from their declarations."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from footlift.errors import FootliftError
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.events import Status
from footlift.settings.declarations import Choice, Declaration, Number, Several, Value
from footlift.settings.patient import BUNDLES, DECLARATIONS, RAISED_AT_THE_UNIT, label
from footlift.settings.programme import PROGRAMME
from footlift.store.patients.patient import offered_patient_ids
from footlift.web.site import back_to, site

routes = Blueprint("settings", __name__)

FIELDS: dict[str, Declaration] = {key: choice for key, (choice, _) in BUNDLES.items()} | DECLARATIONS
EVERYDAY = ("side", "preset", "intensity", PROGRAMME, f"{PROGRAMME}.movements")
# By the part of a key before any dot. A setting that is named nowhere comes last, under "Other".
GROUPS = {
    "Each movement": MOVEMENTS,
    "Sets and targets": (PROGRAMME,),
    "Bursts": ("mode", "burst_s", "wait_s", "frequency_hz", "onset_pulses", "dwell_s"),
    "Cursor": ("controller_speed", "smoothing", "window_ms"),
    "Tests": ("ramp_hz", "hold_top_s", "hold_rest_s", "repetitions", "target_level", "target_size"),
    "Limits": RAISED_AT_THE_UNIT,
}
# "mode" and "intensity" are plain words too, so a key like those counts only where it opens a refusal.
KEY = re.compile(r"^[\w.]+|(?<= )\w+[._][\w.]*\w")


@dataclass(frozen=True)
class Field:
    key: str
    stored: str  # What the unit has, as it is written in the form.
    typed: str
    refused: bool

    @property
    def declared(self) -> Declaration:
        return FIELDS[self.key]

    @property
    def label(self) -> str:
        return label(self.key) if self.key in DECLARATIONS else self.declared.label

    @property
    def several(self) -> bool:
        return isinstance(self.declared, Several)

    @property
    def marked(self) -> bool:
        return self.refused or self.typed != self.stored

    @property
    def span(self) -> str:
        if isinstance(self.declared, Choice):
            return ""
        low, high = (written(self.declared, end) for end in (self.declared.low, self.declared.high))
        return f"{low} to {high} {self.declared.unit}".rstrip()


def written(declared: Declaration, value: Value) -> str:
    if isinstance(declared, Choice):
        return str(value)
    return f"{float(value) * 100:g}%" if declared.share else f"{value:g}"


def understood(declared: Declaration, typed: str) -> str:
    """A share is shown as 50%, so someone who types 60 means 60%."""
    if isinstance(declared, Number) and declared.share:
        with contextlib.suppress(ValueError):
            if float(typed.replace(",", ".")) > declared.high:
                return f"{typed}%"
    return typed


@routes.get("/settings")
def show() -> str:
    return _form(site().control.status(), {})


@routes.post("/settings")
def save() -> ResponseReturnValue:
    """Only what was edited is sent, so that a new channel still clears its comfort maximum."""
    form = request.form
    # Tick boxes share a name, and come with an empty value so that "none ticked" is heard as well.
    sent = {key: ",".join(filter(None, form.getlist(key))).strip() for key in FIELDS if key in form}
    edited = {
        key: text
        for key, text in sent.items()
        if text != form.get(f"was.{key}") and (text or key not in BUNDLES)
    }
    changes: dict[str, Value] = {key: understood(FIELDS[key], text) for key, text in edited.items()}
    try:
        site().control.ask(messages.ChangeSettings(changes, form["revision"]))
    except FootliftError as error:
        now = site().control.status()
        if now.patient != form.get("patient"):
            return _form(now, {}, "Another patient has been selected. Nothing was saved."), 409
        return _form(now, edited, str(error)), 400 if now.revision == form["revision"] else 409
    flash("Saved." if changes else "Nothing was changed.", "done")
    return redirect(url_for("settings.show"), 303)


@routes.post("/patient")
@back_to("settings.show")
def select_patient() -> str:
    command = messages.SelectPatient(request.form["patient"].strip(), must_be_new="new" in request.form)
    return f"Patient {site().control.ask(command).patient} is selected."


def _form(now: Status, edited: Mapping[str, str], reason: str = "") -> str:
    """After a refusal, the person's edits stand beside what the unit has now."""
    named = KEY.findall(reason)
    fields = {
        key: Field(key, stored, edited.get(key, stored), key in named)
        for key, stored in _in_force(now.settings).items()
    }
    return render_template(
        "settings.html",
        now=now,
        everyday=[fields[key] for key in EVERYDAY],
        groups=_grouped([field for key, field in fields.items() if key not in EVERYDAY]),
        patients=offered_patient_ids(site().folder),
        reason=_reworded(reason, [field for field in fields.values() if field.refused]),
    )


def _in_force(settings: Mapping[str, Value]) -> dict[str, str]:
    """The unit keeps no preset's name, so the one in force is the one whose values it has, if any."""
    return {
        key: next((name for name, values in bundles.items() if values.items() <= settings.items()), "")
        for key, (_, bundles) in BUNDLES.items()
    } | {key: written(declared, settings[key]) for key, declared in DECLARATIONS.items()}


def _grouped(fields: list[Field]) -> dict[str, list[list[Field]]]:
    """Each group's rows. A setting that every movement has takes one row for all four."""
    groups: dict[str, dict[str, list[Field]]] = {title: {} for title in GROUPS}
    for field in fields:
        head, _, name = field.key.partition(".")
        title = next((title for title, heads in GROUPS.items() if head in heads), "Other")
        groups.setdefault(title, {}).setdefault(name if head in MOVEMENTS else field.key, []).append(field)
    return {title: list(rows.values()) for title, rows in groups.items()}


def _reworded(reason: str, named: list[Field]) -> str:
    """`control` speaks of keys and fractions, as the shell does. The page shows labels and percentages."""
    labels = {field.key: field.label.lower() for field in named}
    reason = KEY.sub(lambda word: labels.get(word[0], word[0]), reason).replace("be ''", "be empty")
    for field in named:
        if field.span:
            reason = reason.replace(f"from {field.declared.span}.", f"from {field.span}.")
    return reason[:1].upper() + reason[1:]
