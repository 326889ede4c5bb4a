"""A patient's progress sheet, its figures, and the notes of each visit."""

import codecs
from datetime import date

import msgspec
from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.spreadsheet import encode_csv
from footlift.store.patients.notes import MAX_TEXT, NO_NAMES, Notebook, checked, load_notebook
from footlift.store.patients.patient import Patient, offered_patient_ids
from footlift.store.recordings.summaries import list_summaries
from footlift.therapy.progress import sheet
from footlift.therapy.progress.history import COLUMNS, History, history_of
from footlift.web.site import site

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
    history = _history(load_notebook(site().folder, patient.id))
    # The mark in front tells a spreadsheet that the notes are in UTF-8.
    response = Response(codecs.BOM_UTF8 + encode_csv([COLUMNS, *history.rows()]), mimetype="text/csv")
    response.headers["Content-Disposition"] = f"attachment; filename={patient.id}-progress.csv"
    return response


@routes.post("/progress/<patient_id>/notes")
def write(patient_id: str) -> ResponseReturnValue:
    """Only what was edited is sent, so that the other field keeps what was written at the unit meanwhile."""
    patient, form = site().patient(patient_id), request.form
    day, _, side = form["visit"].partition(" ")
    if form["visit"] not in _visits(patient, _history(_notebook(patient)[0])):
        return _page(patient, "", "There is no such visit. Choose one from the list."), 400
    try:
        for topic in ("note", "placing"):
            if form[topic] != form[f"was.{topic}"]:
                fields = {"patient_id": patient.id, "side": side, "day": day, "topic": topic}
                fields["text"] = checked(topic, form[topic])
                site().control.ask(msgspec.convert(fields, messages.WriteNote))
    except FootliftError as error:
        return _page(patient, form["visit"], str(error)), 400
    flash("The note is saved.", "done")
    return redirect(url_for("progress.show", patient_id=patient.id, visit=form["visit"]), 303)


@routes.get("/sheet.css")
def style() -> Response:
    return Response(sheet.STYLE.read_bytes(), mimetype="text/css")


def _history(notebook: Notebook) -> History:
    return history_of(notebook, list_summaries(site().folder, notebook.patient, freed=True))


def _notebook(patient: Patient) -> tuple[Notebook, str]:
    """And why it cannot be read. The figures are still worth having."""
    try:
        return load_notebook(site().folder, patient.id), ""
    except FootliftError as error:
        return Notebook(patient=patient.id), str(error)


def _visits(patient: Patient, history: History) -> list[str]:
    past = [f"{visit.written.date} {leg.side}" for leg in history.legs for visit in leg.visits]
    return list(dict.fromkeys([f"{date.today()} {patient.side}", *sorted(past, reverse=True)]))


def _page(patient: Patient, wanted: str, reason: str = "") -> str:
    notebook, damage = _notebook(patient)
    history = _history(notebook)
    visits = _visits(patient, history)
    visit = wanted if wanted in visits else visits[0]
    return render_template(
        "progress.html",
        patient=patient.id,
        patients=dict.fromkeys([patient.id, *offered_patient_ids(site().folder)]),
        sheet=Markup(sheet.render(history)),
        visits=visits,
        visit=visit,
        written=notebook.at(*visit.split()),
        no_names=NO_NAMES,
        most=MAX_TEXT,
        reason=damage or reason,
    )
