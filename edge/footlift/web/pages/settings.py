"""The patient's settings, as a form that follows from their declarations."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from flask import Blueprint, render_template, request

from footlift.errors import FootliftError
from footlift.movements import MOVEMENTS
from footlift.protocol import messages
from footlift.protocol.client import Unreachable
from footlift.protocol.events import Status
from footlift.settings.declarations import Choice, Declaration, Number, Several, Value
from footlift.settings.patient import BUNDLES, DECLARATIONS, LEGS, RAISED_AT_THE_UNIT, label, whom
from footlift.settings.programme import PROGRAMME
from footlift.store.patients.patient import offered_patient_ids
from footlift.web.forms import Done, Redrawn, form, shown
from footlift.web.pages.look import whose, with_unit, written
from footlift.web.site import site

routes = Blueprint("settings", __name__)

FIELDS: dict[str, Declaration] = {key: choice for key, (choice, _) in BUNDLES.items()} | DECLARATIONS
del FIELDS["side"]  # Each leg has settings of its own, so changing the leg is another form.
EVERYDAY = ("preset", "intensity", PROGRAMME, f"{PROGRAMME}.movements")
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
    before: str  # What a refused form showed, if the unit has something else now.
    replaced: bool  # By a preset or programme that is chosen and not yet saved.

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
        return self.refused or bool(self.before) or self.typed != self.stored

    @property
    def span(self) -> str:
        if isinstance(self.declared, Choice):
            return ""
        low, high = (written(self.declared, end) for end in (self.declared.low, self.declared.high))
        return f"{low} to {high} {self.declared.unit}".rstrip()


def understood(key: str, typed: str) -> str:
    """A share is shown as 50%, so someone who types 60 means 60%, and 0.6 means that too."""
    declared = FIELDS[key]
    if not (isinstance(declared, Number) and declared.share):
        return typed
    try:
        number = float(typed.replace(",", "."))
    except ValueError:
        return typed
    if 1 <= number <= declared.high:
        doubt = f"{key} is ambiguous: {typed} could mean {number:g}% or {100 * number:g}%."
        raise FootliftError(doubt, "Type it with the % sign.")
    return f"{typed}%" if number > declared.high else typed


@routes.get("/settings")
def show() -> str:
    return _page(site().control.status())


@routes.post("/settings")
@form("settings.show")
def save() -> str | Redrawn:
    """Only what was edited is sent, so that a new channel still clears its comfort maximum."""
    fields, drawn_for = request.form, shown()
    # Tick boxes share a name, and come with an empty value so that "none ticked" is heard as well.
    sent = {key: ",".join(filter(None, fields.getlist(key))).strip() for key in FIELDS if key in fields}
    was = {key: fields.get(f"was.{key}", "") for key in sent}
    edited = {key: text for key, text in sent.items() if text != was[key] and (text or key not in BUNDLES)}
    try:
        changes: dict[str, Value] = {key: understood(key, text) for key, text in edited.items()}
        now = site().control.ask(messages.ChangeSettings(changes, fields["revision"], drawn_for))
    except FootliftError as error:
        try:
            now = site().control.status()
        except Unreachable as away:
            return Redrawn(_unsaved(drawn_for, edited, str(away)), 503)
        if now.patient is None:  # As after a restart.
            return Redrawn(_unsaved(drawn_for, edited, "No patient is selected, so nothing was saved."), 409)
        if (now.patient, now.settings["side"]) != (drawn_for.patient, drawn_for.side):
            then = whom(drawn_for.patient, drawn_for.side)
            reason = f"Someone else has switched to {whose(now)}. Your edits for {then} were dropped."
            return Redrawn(_page(now, reason), 409)
        return Redrawn(
            _page(now, str(error), edited, was), 400 if now.revision == fields["revision"] else 409
        )
    return f"Saved for {whose(now)}." if changes else "Nothing was changed."


@routes.post("/leg")
@form("settings.show")
def select_leg() -> str:
    now = site().control.ask(messages.ChangeSettings({"side": request.form["side"]}, shown=shown()))
    facts = (f"{key} {with_unit(FIELDS[key], now.settings[key])}" for key in ("intensity", "mode"))
    return f"{whose(now)} is selected, with that leg's own settings: {', '.join(facts)}."


@routes.post("/patient")
@form("settings.show")
def select_patient() -> Done | Redrawn:
    before = site().control.status()
    command = messages.SelectPatient(request.form["patient"].strip(), must_be_new="new" in request.form)
    try:
        now = site().control.ask(command)
    except FootliftError as error:
        return Redrawn(_page(before, str(error)), 400)
    news = now.notice if now.patient != before.patient else None
    return Done(f"Patient {whose(now)} is selected.", warning=news or "")


def _page(now: Status, reason: str = "", edited: Mapping[str, str] = {}, was: Mapping[str, str] = {}) -> str:
    """After a refusal, the person's edits stand beside what the unit has now, and what it had."""
    named = KEY.findall(reason)
    pending = {part for key in BUNDLES.keys() & edited for part in BUNDLES[key][1].get(edited[key], ())}
    fields = {
        key: Field(
            key,
            stored,
            typed=edited.get(key, stored),
            refused=key in named,
            before="" if was.get(key, stored) == stored else was[key],
            replaced=key in pending and key not in edited,
        )
        for key, stored in _in_force(now.settings).items()
        if key in FIELDS
    }
    return render_template(
        "settings.html",
        now=now,
        everyday=[fields[key] for key in EVERYDAY],
        groups=_grouped([field for key, field in fields.items() if key not in EVERYDAY]),
        legs=LEGS,
        patients=offered_patient_ids(site().folder),
        reason=_reworded(reason, [field for field in fields.values() if field.refused]),
    )


def _unsaved(drawn_for: messages.Shown, edited: Mapping[str, str], reason: str) -> str:
    """The form cannot be drawn without the patient's settings, so this page holds it as it was sent."""
    edits = [(label(key) if key in DECLARATIONS else FIELDS[key].label, text) for key, text in edited.items()]
    whose_edits = whom(drawn_for.patient, drawn_for.side)
    return render_template("unsaved.html", whom=whose_edits, edits=edits, reason=reason)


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
