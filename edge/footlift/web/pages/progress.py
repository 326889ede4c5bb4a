"""A patient's progress sheet, its figures, and the notes of each visit."""

import codecs
from collections.abc import Mapping
from datetime import date

import msgspec
from flask import Blueprint, Response, render_template, request, url_for
from markupsafe import Markup

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.settings.patient import whom
from footlift.spreadsheet import encode_csv
from footlift.store.patients.notes import MAX_TEXT, NO_NAMES, Topic, checked
from footlift.store.patients.patient import Patient, offered_patient_ids
from footlift.therapy.progress import sheet
from footlift.therapy.progress.history import COLUMNS, History
from footlift.therapy.progress.reading import read_history, readable_notebook
from footlift.web.forms import Done, Redrawn, form
from footlift.web.site import site

TOPICS: dict[Topic, str] = {"note": "Note", "placing": "Where the electrodes were placed"}

routes = Blueprint("progress", __name__)


@routes.get("/progress")
def choose() -> str:
    wanted = request.args.get("patient") or site().control.status().patient
    patient_id = wanted or next(iter(offered_patient_ids(site().folder)), None)
    return _page(site().patient(patient_id), "") if patient_id else render_template("progress.html")


@routes.get("/progress/<patient_id>")
def show(patient_id: str) -> str:
    return _page(site().patient(patient_id), request.args.get("visit", ""))


@routes.get("/progress/<patient_id>/figures.csv")
def figures(patient_id: str) -> Response:
    patient = site().patient(patient_id)
    history = read_history(site().folder, patient)
    # The mark in front tells a spreadsheet that the notes are in UTF-8.
    response = Response(codecs.BOM_UTF8 + encode_csv([COLUMNS, *history.rows()]), mimetype="text/csv")
    response.headers["Content-Disposition"] = f"attachment; filename={patient.id}-progress.csv"
    return response


@routes.post("/progress/<patient_id>/notes")
@form("progress.choose")
def write(patient_id: str) -> Done | Redrawn:
    """The lists of patients and visits are part of this form, so that choosing in them loses no text.

    Only what was edited is sent, so that the other field keeps what was written at the unit meanwhile.
    """
    sent = request.form
    patient, visit = site().patient(sent.get("patient", patient_id)), sent.get("visit", sent["shown.visit"])
    edited = {key: sent[key] for key in TOPICS if key in sent and sent[key] != sent[f"was.{key}"]}
    if patient.id.lower() != patient_id.lower():
        return _open(patient, "", edited)
    if visit not in _visits(patient, read_history(site().folder, patient)):
        return Redrawn(_page(patient, "", edited, "There is no such visit. Choose one from the list."), 400)
    if "open" in sent or visit != sent["shown.visit"]:
        return _open(patient, visit, edited, None if sent.get("open") == "sheet" else "notes")
    day, _, side = visit.partition(" ")
    try:
        for topic, text in [(topic, checked(topic, text)) for topic, text in edited.items()]:
            fields = {"patient_id": patient.id, "side": side, "day": day, "topic": topic, "text": text}
            site().control.ask(msgspec.convert(fields | {"shown": sent[f"was.{topic}"]}, messages.WriteNote))
    except FootliftError as error:
        return Redrawn(_page(patient, visit, edited, str(error)), 400)
    words = f"The note of {day} is saved for {whom(patient.id, side)}." if edited else "Nothing was changed."
    return Done(words, url_for("progress.show", patient_id=patient.id, visit=visit))


@routes.get("/sheet.css")
def style() -> Response:
    return Response(sheet.STYLE.read_bytes(), mimetype="text/css")


def _open(
    patient: Patient, visit: str, edited: Mapping[Topic, str], place: str | None = None
) -> Done | Redrawn:
    """What was typed comes along, and is saved only once its writer has seen where it will go."""
    if typed := {topic: text for topic, text in edited.items() if text.strip()}:
        return Redrawn(_page(patient, visit, typed), 200)
    return Done("", url_for("progress.show", patient_id=patient.id, visit=visit or None, _anchor=place))


def _visits(patient: Patient, history: History) -> list[str]:
    today = [f"{date.today()} {leg.side}" for leg in patient.legs]
    past = [f"{visit.written.date} {leg.side}" for leg in history.legs for visit in leg.visits]
    past += [f"{each.date} {each.side}" for each in history.apart]
    return list(dict.fromkeys([*today, *sorted(past, reverse=True)]))


def _page(patient: Patient, wanted: str, edited: Mapping[Topic, str] = {}, refusal: str = "") -> str:
    history = read_history(site().folder, patient)
    visits = _visits(patient, history)
    visit = wanted if wanted in visits else visits[0]
    return render_template(
        "progress.html",
        patient=patient.id,
        patients=dict.fromkeys([patient.id, *offered_patient_ids(site().folder)]),
        sheet=Markup(sheet.render(history)),
        visits=visits,
        visit=visit,
        written=readable_notebook(site().folder, patient.id)[0].at(*visit.split()),
        no_names=NO_NAMES,
        most=MAX_TEXT,
        topics=TOPICS,
        edited=edited,
        refusal=refusal,
    )
