"""The room on the card, and making more. `control` does the deleting, and judges each request again."""

from flask import Blueprint, render_template, request

from footlift.errors import FootliftError
from footlift.folder import check_patient_id
from footlift.protocol import messages
from footlift.store.inventory import FEW_VISITS_LEFT, size_in_words, take_inventory
from footlift.store.patients.patient_files import patient_files
from footlift.web.forms import form
from footlift.web.site import site

TIDIED_WITHIN_S = 300.0

routes = Blueprint("storage", __name__)


@routes.get("/storage")
def show() -> str:
    now, erased = site().control.status(), request.args.get("erase")
    if erased:
        found = patient_files(site().folder, erased)
        if not found.files:
            raise FootliftError(f"There is no patient {erased} on this unit. Check the ID.")
        return render_template("erase.html", patient=erased, found=found, now=now)
    inventory = take_inventory(site().folder, now.model.id if now.model else None)
    return render_template("storage.html", now=now, found=inventory, size=size_in_words, few=FEW_VISITS_LEFT)


@routes.post("/storage/free")
@form("storage.show")
def free() -> str:
    command = messages.FreeRecordings(request.form["digest"])
    return _tidy(command, "The recordings were freed. Their summaries stay.")


@routes.post("/storage/remove")
@form("storage.show")
def remove() -> str:
    command = messages.RemoveModels(tuple(request.form["models"].split()))
    return _tidy(command, f"Models removed: {len(command.model_ids)}.")


@routes.post("/storage/archive")
@form("storage.show")
def archive() -> str:
    patient_id, archived = request.form["patient"], request.form["archived"] == "yes"
    done = f"{patient_id} is archived." if archived else f"{patient_id} can be selected again."
    command = messages.ArchivePatient(patient_id, archived)
    return _tidy(command, done)


@routes.post("/storage/erase")
@form("storage.show")
def erase() -> str:
    patient_id = check_patient_id(request.form["patient"])
    if request.form["typed"].strip().lower() != patient_id.lower():
        raise FootliftError(f"Nothing was erased, since what you typed is not {patient_id}.")
    unconfirmed = request.form.get("unconfirmed", 0, type=int)
    command = messages.ErasePatient(patient_id, max(min(unconfirmed, 10**6), 0))
    return _tidy(command, f"{patient_id} was erased from this unit.")


def _tidy(command: messages.Tidy, done: str) -> str:
    site().control.ask(command, TIDIED_WITHIN_S)
    return done
