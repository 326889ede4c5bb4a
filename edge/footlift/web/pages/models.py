"""The patient's models: scores, history, upload, activation and the way back."""

from flask import Blueprint, render_template

from footlift.decoding.model import MAX_MODEL_BYTES
from footlift.protocol import messages
from footlift.store.patients.patient import load_patient
from footlift.web.forms import form, shown
from footlift.web.pages.look import whose
from footlift.web.site import site
from footlift.web.uploads import TOO_LARGE, received_field

routes = Blueprint("models", __name__)


@routes.get("/models")
def show() -> str:
    now = site().control.status()
    patient = load_patient(site().folder, now.patient) if now.patient else None
    history = list(reversed(patient.model_history)) if patient else []
    models = {stored.id: stored for stored in site().models.list(now.patient)}
    active = now.model.id if now.model else ""
    earlier = (models[use.model_id] for use in history if use.model_id in models.keys() - {active})
    return render_template(
        "models.html",
        now=now,
        models=models,
        active=active,
        history=history,
        removed={stored.id: stored for stored in site().models.removed(now.patient)},
        previous=next(earlier, None),
        max_bytes=MAX_MODEL_BYTES,
        too_large=TOO_LARGE,
    )


@routes.post("/models")
@form("models.show")
def upload() -> str:
    path, name = received_field("model")
    stored = site().add_model(path, shown().patient, name)
    return f"Model {stored.id} has passed its trial, and is on offer for {stored.info.patient or 'anyone'}."


@routes.post("/models/<model_id>/activate")
@form("models.show")
def activate(model_id: str) -> str:
    now = site().control.ask(messages.ActivateModel(model_id, shown()))
    if now.patient is None:
        return f"Model {model_id} is active, and will replace the model of whoever is selected next."
    return f"Model {model_id} is active for {whose(now)}. It needs a fit check before arming."
