"""Reading a patient and a model from the disk. This runs off the loop."""

from footlift.decoding.model import Model, load_model
from footlift.errors import FootliftError, describe
from footlift.folder import DataFolder
from footlift.runtime.process import release_free_memory
from footlift.store.damage import earlier_file_notice
from footlift.store.models import ModelStore
from footlift.store.patients.patient import Leg, Patient, load_patient, save_patient
from footlift.store.patients.patient_files import erased_ids
from footlift.store.recordings.summaries import Summary, list_summaries
from footlift.store.recordings.unread import unread_recordings
from footlift.texts import Message, _, joined
from footlift.therapy.tasks import PREPARATIONS


def open_patient(
    folder: DataFolder, patient_id: str, must_be_new: bool
) -> tuple[Patient, Model | None, Message | None]:
    """The patient, created if need be, with what `last_model` gives."""
    patient = load_patient(folder, patient_id)
    if patient and patient.standing == "archived":
        raise FootliftError(_("Patient {id} is archived. Bring them back under Storage.", id=patient.id))
    if patient and patient.standing == "erasing":
        raise FootliftError(_("Patient {id} is partly erased. Erase them again.", id=patient.id))
    if patient and must_be_new:
        remedy = _("Choose them from the list, or another ID.")
        raise FootliftError(_("Patient {id} exists already.", id=patient.id), remedy)
    if patient is None:
        patient = Patient(id=patient_id)
        save_patient(folder, patient)
        return patient, None, earlier_file_notice(folder, patient_id) or _erased_notice(folder, patient_id)
    return patient, *last_model(folder, patient)


def _erased_notice(folder: DataFolder, patient_id: str) -> Message | None:
    notice = _(
        "An earlier {id} was erased. Their limits and failed fit checks are no longer known.", id=patient_id
    )
    return notice if patient_id.lower() in erased_ids(folder).values() else None


def last_model(folder: DataFolder, leg: Leg) -> tuple[Model | None, Message | None]:
    """The model that was last active, or a notice if it cannot be used."""
    if not leg.model_history:
        return None, None
    try:
        return open_model(folder, leg.model_history[-1].model_id), None
    except FootliftError as error:
        return None, joined(_("The last model cannot be used."), describe(error))


def open_model(folder: DataFolder, model_id: str) -> Model:
    model = load_model(ModelStore(folder).path(model_id))
    release_free_memory()
    if model.id != model_id:
        raise FootliftError(_("Model {id} has changed since it was checked. Add it again.", id=model_id))
    return model


def todays_exercise(folder: DataFolder, patient_id: str) -> Summary | None:
    """The patient's last one, unless it was free exercise. It may have been cut short, and can go on."""
    today = list_summaries(folder, patient_id, only_today=True)
    exercises = [each for each in today if each.start.task not in PREPARATIONS]
    if not exercises or (last := exercises[-1]).start.task == "free":
        return None
    # A later recording that cannot be read may have finished it.
    unread, day = unread_recordings(folder, today, patient_id), last.name.split("_")[1][:8]
    return None if any(name > last.name and f"_{day}-" in name for name in unread) else last
