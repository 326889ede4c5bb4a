"""Who may ask for what, and when. `control` decides this, whatever an interface offers."""

from footlift.abilities import StimulatorAbilities
from footlift.control.output.state_machine import OutputState
from footlift.control.visit.visit import Visit
from footlift.decoding.model import Model
from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.events import Review
from footlift.protocol.messages import Origin
from footlift.settings.patient import (
    CURRENTS,
    DECLARATIONS,
    LOWERED_AT_THE_UNIT,
    NO_SIDE,
    RAISED_AT_THE_UNIT,
    Settings,
    differences,
    flatten,
    named,
    whom,
)
from footlift.texts import _

_FROM_THE_WEB = (
    messages.GetStatus, messages.Watch, messages.Heartbeat, messages.Stop, messages.EndTask,
    messages.SelectPatient, messages.ActivateModel, messages.ChangeSettings,
    messages.RedeemPairingCode, messages.NoteInAudit, messages.WriteNote, messages.ConfirmCopy,
    messages.FreeRecordings, messages.RemoveModels, messages.ArchivePatient, messages.ErasePatient,
    messages.WithdrawCopy, messages.Assess,
)  # fmt: skip
_NOT_DURING_CUES = (
    messages.SelectPatient, messages.DeselectPatient, messages.ActivateModel, messages.StartComfort,
    messages.AlignFoot,
    messages.SearchFootSensors, messages.ChooseFootSensor,
)  # fmt: skip
_ONLY_DISARMED = (
    *_NOT_DURING_CUES, messages.ShowTestLevel, messages.ConfirmDisplay, messages.EndDay,
    messages.TrainModel, messages.AdaptModel,
)  # fmt: skip
_NOT_DURING_COMFORT = (
    *_ONLY_DISARMED, messages.Arm, messages.ChangeSettings, messages.StartTask, messages.ResumeTask,
)  # fmt: skip


def check_command(command: messages.Command, origin: Origin, state: OutputState, cued: bool) -> None:
    if origin is Origin.WEB and not isinstance(command, _FROM_THE_WEB):
        raise FootliftError("This is done only at the unit, by someone beside the patient.")
    if state is OutputState.ARMED and isinstance(command, _ONLY_DISARMED):
        raise FootliftError(_("This is possible only while disarmed. Stop first."))
    if state is OutputState.COMFORT and isinstance(command, _NOT_DURING_COMFORT):
        raise FootliftError(_("The comfort calibration is running. Finish it, or stop."))
    if cued and isinstance(command, _NOT_DURING_CUES):
        raise FootliftError(_("A task is running. Let it finish, or stop."))


def check_shown(shown: messages.Shown | None, visit: Visit) -> None:
    """A form acts only on the patient, the leg and the model that it showed."""
    if shown is None:
        return
    side, model_id = visit.settings.side, visit.who[2] or ""
    if (shown.patient, shown.side) != (visit.patient_id, side):
        then, now = whom(shown.patient, shown.side), whom(visit.patient_id, side)
        raise FootliftError(
            f"Someone else has switched from {then} to {now}, so nothing was changed. Look at the page again."
        )
    if shown.model_id not in (None, model_id):
        raise FootliftError(
            f"Someone else has activated model {model_id}, so nothing was changed. Look at the page again."
        )


# The next two checks bind only the touchscreen. The shell prints them as warnings, so that scripts go on.


def check_named(visit: Visit, origin: Origin) -> None:
    if origin is Origin.SCREEN and (visit.settings.side == NO_SIDE or visit.who_is_in_doubt()):
        raise FootliftError(_("Choose the patient and the leg first."))


def check_reviewed(review: Review | None, seen: str, origin: Origin) -> None:
    if origin is Origin.SCREEN and review and seen != review.token:
        raise FootliftError(_("A current is stronger, or was not measured. Read the list, then arm."))


def check_settings(
    before: Settings,
    after: Settings,
    origin: Origin,
    armed: bool,
    stimulator: StimulatorAbilities,
    model: Model | None,
) -> None:
    if not stimulator.sets_current and after.intensity != before.intensity:
        remedy = _("Turn the {stimulator}'s dial down, or stop.", stimulator=stimulator.name)
        raise FootliftError(_("In dial mode the intensity has no effect."), remedy)
    # A current that changes only in consequence comes last, so that a refusal names what was asked for.
    for key, new in sorted(differences(before, after).items(), key=lambda change: change[0] in CURRENTS):
        old = flatten(before)[key]
        if origin is Origin.WEB and key in RAISED_AT_THE_UNIT and float(new) > float(old):
            raise FootliftError(f"{key} is raised only at the unit, by someone beside the patient.")
        if origin is Origin.WEB and key in LOWERED_AT_THE_UNIT and float(new) < float(old):
            raise FootliftError(f"{key} is lowered only at the unit, by someone beside the patient.")
        if not armed or (key == "intensity" and float(new) < float(old)):
            continue
        if origin is Origin.WEB:
            raise FootliftError("While armed, the page can only lower the intensity. Stop first.")
        if key == "smoothing" and model:  # 0 stands for the model's own value.
            old, new = (each or model.info.smoothing for each in (old, new))
        DECLARATIONS[key].check_while_armed(named(key), old, new)
