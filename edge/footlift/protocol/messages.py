"""What the screen, the shell and the web process say to `control`."""

from datetime import date
from enum import StrEnum
from typing import Annotated, Literal

from msgspec import Meta, Struct

from footlift.settings.declarations import Value
from footlift.settings.preferences import Preferences

MAX_REQUEST_BYTES = 8192
RESTING_DEG = (-70, 30)


class Origin(StrEnum):
    """Who is asking. `control` knows it from the socket that was used, never from a message."""

    SCREEN = "screen"
    SHELL = "shell"
    WEB = "web"


class Tagged(Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    pass


class AskingDevice(Struct, frozen=True):
    id: str
    name: str


class Shown(Struct, frozen=True):
    """What a form was drawn for. A command that brings this is refused once the unit has something else."""

    patient: str | None
    side: str
    model_id: str | None = None  # Empty for no model; None if the form did not show the model.


class GetStatus(Tagged, frozen=True):
    pass


class Watch(Tagged, frozen=True):
    """Send me `Live` at this interval, the whole `Status` when it changes, and `Samples` if asked."""

    interval_s: float = 0.05
    samples: bool = False


class Heartbeat(Tagged, frozen=True):
    """From the loop that takes a person's input, so that it ceases when that loop hangs."""

    pid: int


class Stop(Tagged, frozen=True):
    """Disarm and end the task. Always accepted, from anyone."""


class ShowTestLevel(Tagged, frozen=True):
    """Put `Status.display_ma` on the stimulator's display, with no trigger."""


class ConfirmDisplay(Tagged, frozen=True):
    matches: bool


class Arm(Tagged, frozen=True):
    without_fit_check: bool = False
    seen: str = ""  # The token of the `Status.review` that the touchscreen is showing.


class EndDay(Tagged, frozen=True):
    """A night has passed while the unit was off, though its clock does not show it."""


class ClearFault(Tagged, frozen=True):
    pass


class SelectPatient(Tagged, frozen=True):
    """Select a patient, creating one if need be."""

    patient_id: str
    must_be_new: bool = False


class DeselectPatient(Tagged, frozen=True):
    """Someone else is in the bed."""


class ActivateModel(Tagged, frozen=True):
    model_id: str
    shown: Shown | None = None


class ChangeSettings(Tagged, frozen=True):
    """With `revision`, refused if anyone has changed the patient or a setting since that status."""

    changes: dict[str, Value]
    revision: str | None = None
    shown: Shown | None = None


class StartTask(Tagged, frozen=True):
    name: str
    movements: tuple[str, ...] = ()  # Empty: those that suit the task.
    form: str = "held"
    amends: str | None = None


class ResumeTask(Tagged, frozen=True):
    """Go on with `Status.resumable`, from the repetition that was interrupted."""


class TrainModel(Tagged, frozen=True):
    """Train on a calibration again, with these movements only. The first time needs no asking."""

    recording: str
    movements: tuple[str, ...]


class AdaptModel(Tagged, frozen=True):
    """Adapt the active model to the fit check that has just been recorded."""


class EndTask(Tagged, frozen=True):
    """End the task or the comfort calibration, and stay armed if armed."""


class SteerProgramme(Tagged, frozen=True):
    action: Literal["pause", "resume", "skip"]


class SetPreferences(Tagged, frozen=True):
    preferences: Preferences


class SearchFootSensors(Tagged, frozen=True):
    """Fill `Status.foot_sensor.found`. The search ends by itself."""


class ChooseFootSensor(Tagged, frozen=True):
    address: str | None  # Of one that was found. None forgets the chosen one.


class WriteNote(Tagged, frozen=True):
    """It names the patient, so that it cannot land with someone who was selected meanwhile."""

    patient_id: str
    side: Literal["unset", "left", "right"]
    day: date
    topic: Literal["note", "placing", "skin_before", "skin_after"]
    text: str
    shown: str | None = None  # The text that it replaces. Refused if someone has written another since.


class Assess(Tagged, frozen=True):
    """Readings, of which an empty one is taken back. It names the patient and the leg, as a note does."""

    patient_id: str
    side: Literal["unset", "left", "right"]
    day: date
    values: dict[str, Value]
    shown: dict[str, Value] = {}  # What they replace. Refused if someone has entered others since.


class BeginDemo(Tagged, frozen=True):
    """The touchscreen then offers to take a therapist's steps itself. A real unit refuses it."""


class AlignFoot(Tagged, frozen=True):
    """Learn how the sensor sits, from a rest, a lift and a letting down. `Status.foot` has the step."""


class SetNeutral(Tagged, frozen=True):
    """The ankle's resting angle, toes up being positive. With none, the foot is held at neutral now."""

    resting_deg: Annotated[float, Meta(ge=RESTING_DEG[0], le=RESTING_DEG[1])] | None = None


class StartComfort(Tagged, frozen=True):
    movement: str


class HoldComfort(Tagged, frozen=True):
    """The button was down at this monotonic time. Sent every 25 ms or so while it is."""

    held_s: float


class ReleaseComfort(Tagged, frozen=True):
    pass


class StepComfort(Tagged, frozen=True):
    up: bool


class MarkMovement(Tagged, frozen=True):
    """The foot has just moved for the first time, or did so where its sensor proposes."""

    as_proposed: bool = False


class KeepComfort(Tagged, frozen=True):
    pass


class NewPairingCode(Tagged, frozen=True):
    """Put a new code in `Status.pairing`, until it is used, runs out or is guessed at too often."""


class RedeemPairingCode(Tagged, frozen=True):
    """Use the code up for this device. Refused if it is the wrong one."""

    code: str
    device_id: str
    device: str


class NoteInAudit(Tagged, frozen=True):
    """For the web process, which cannot write the audit trail itself."""

    event: Literal["revoke", "upload"]
    details: dict[str, str | None]


class ConfirmCopy(Tagged, frozen=True):
    """A workstation has found this checksum for its copy of a recording."""

    recording: str
    sha256: str
    workstation: str


class WithdrawCopy(Tagged, frozen=True):
    """A workstation has found its copy of a recording to be damaged or missing."""

    recording: str
    workstation: str


class FreeRecordings(Tagged, frozen=True):
    """Those that were shown, as the inventory's `freeable_digest` names them."""

    digest: str


class RemoveModels(Tagged, frozen=True):
    model_ids: tuple[str, ...]


class ArchivePatient(Tagged, frozen=True):
    patient_id: str
    archived: bool


class ErasePatient(Tagged, frozen=True):
    """Refused if more recordings are on no workstation than the person was told."""

    patient_id: str
    unconfirmed: int


Tidy = FreeRecordings | RemoveModels | ArchivePatient | ErasePatient
Command = (
    GetStatus | Watch | Heartbeat | Stop | ShowTestLevel | ConfirmDisplay | Arm | ClearFault | EndDay
    | SelectPatient | DeselectPatient | ActivateModel | ChangeSettings | StartTask | ResumeTask
    | TrainModel | AdaptModel | EndTask | SteerProgramme | SetPreferences | WriteNote | BeginDemo
    | AlignFoot | SetNeutral
    | StartComfort | HoldComfort | ReleaseComfort | StepComfort | MarkMovement | KeepComfort
    | SearchFootSensors | ChooseFootSensor
    | NewPairingCode | RedeemPairingCode | NoteInAudit | ConfirmCopy | WithdrawCopy | Assess | Tidy
)  # fmt: skip


class Request(Struct, frozen=True):
    command: Command
    number: int = 0  # Echoed in the reply; 0 asks for none.
    device: AskingDevice | None = None  # For whom the web process asks. It goes into the audit trail.
