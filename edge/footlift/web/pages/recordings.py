"""The finished recordings, with their results."""

from flask import Blueprint, Response, render_template, request

from footlift.folder import check_patient_id
from footlift.store.patients.patient import offered_patient_ids
from footlift.store.recordings.summaries import list_entries, load_summary
from footlift.store.recordings.unread import unread_recordings
from footlift.therapy.measures import MEASURES
from footlift.therapy.remarks import remarks
from footlift.therapy.tasks import TASKS
from footlift.web.site import site

PER_PAGE = 30

routes = Blueprint("recordings", __name__)


@routes.get("/recordings")
def show() -> str:
    folder, patient = site().folder, request.args.get("patient") or None
    newest_first = list_entries(folder, patient and check_patient_id(patient))[::-1]
    page = max(request.args.get("page", 1, type=int), 1)
    summaries = [load_summary(folder, each.name) for each in newest_first[(page - 1) * PER_PAGE :][:PER_PAGE]]
    unread = unread_recordings(folder, newest_first, patient)[::-1] if page == 1 else []
    names = (*unread, *(each.name for each in summaries))
    return render_template(
        "recordings.html",
        summaries=summaries,
        unread=unread,
        freed={name for name in names if not (folder.recordings / name).exists()},
        page=page,
        more=len(newest_first) > page * PER_PAGE,
        patient=patient,
        patients=offered_patient_ids(folder),
        tasks=TASKS,
        measures=MEASURES,
        remarks=remarks,
    )


@routes.get("/recordings/<name>")
def download(name: str) -> Response:
    return site().send_recording(name)
