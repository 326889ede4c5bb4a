"""A patient's assessments: a form for one day and leg, and a table of them all."""

from collections.abc import Mapping
from datetime import date

import msgspec
from flask import Blueprint, render_template, request, url_for

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.settings.assessments import ADVERSE, ASSESSED, MEASURED, OF_THE_PATIENT, POINT
from footlift.settings.declarations import Several
from footlift.settings.patient import LEGS, whom
from footlift.store.patients.notes import load_notebook
from footlift.store.patients.patient import Patient
from footlift.store.patients.readings import parse_day
from footlift.web.forms import Done, Redrawn, form
from footlift.web.site import site

GROUPS = {
    "Readings": (POINT, *MEASURED),
    "Adverse events": ADVERSE,
    "The patient, at every visit": OF_THE_PATIENT,
}

routes = Blueprint("assessments", __name__)


@routes.get("/progress/<patient_id>/assessments")
def show(patient_id: str) -> str:
    patient = site().patient(patient_id)
    day = parse_day(request.args.get("day") or str(date.today()))
    return _page(patient, str(day), request.args.get("side", patient.side))


@routes.post("/progress/<patient_id>/assessments")
@form("progress.choose")
def save(patient_id: str) -> Done | Redrawn:
    """The day and the leg are part of this form, so that choosing them loses nothing that was typed.

    What was typed comes along, and is saved only once its writer has seen what it will replace.
    """
    sent, patient = request.form, site().patient(patient_id)
    day, side = sent["shown.day"], sent["shown.side"]
    typed = {key: ",".join(filter(None, sent.getlist(key))).strip() for key in ASSESSED if key in sent}
    edited = {key: text for key, text in typed.items() if text != sent[f"was.{key}"]}
    try:
        day = str(parse_day(day))
        wanted = str(parse_day(sent.get("day", day))), sent.get("side", side)
        if "open" in sent or wanted != (day, side):
            if carried := {key: text for key, text in edited.items() if text}:
                return Redrawn(_page(patient, *wanted, carried), 200)
            return Done("", _url(patient, *wanted))
        fields = {"patient_id": patient.id, "side": _leg(side), "day": day, "values": edited}
        shown = {key: sent[f"was.{key}"] for key in edited}
        site().control.ask(msgspec.convert(fields | {"shown": shown}, messages.Assess))
    except FootliftError as error:
        return Redrawn(_page(patient, day, side, edited, str(error)), 400)
    words = (
        f"The assessment of {day} is saved for {whom(patient.id, side)}."
        if edited
        else "Nothing was changed."
    )
    early = f"{day} is after today, by the unit's clock." if day > str(date.today()) else ""
    return Done(words, _url(patient, day, side), early)


def _leg(side: str) -> str:
    return side if side in LEGS else "unset"


def _url(patient: Patient, day: str, side: str) -> str:
    return url_for("assessments.show", patient_id=patient.id, day=day, side=_leg(side))


def _page(patient: Patient, day: str, side: str, edited: Mapping[str, str] = {}, refusal: str = "") -> str:
    notebook = load_notebook(site().folder, patient.id)
    stored = notebook.assessed(day, side) | notebook.about
    return render_template(
        "assessments.html",
        patient=patient.id,
        day=day,
        side=_leg(side),
        legs=LEGS,
        groups=GROUPS,
        declared=ASSESSED,
        several=[key for key, each in ASSESSED.items() if isinstance(each, Several)],
        stored={
            key: f"{value:.10g}" if isinstance(value, float) else str(value) for key, value in stored.items()
        },
        columns=(POINT, *MEASURED, "adverse_event"),
        assessments=notebook.assessments,
        edited=edited,
        refusal=refusal,
    )
