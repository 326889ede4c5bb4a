"""What a unit keeps beside the EMG: tracks with a value per frame, and notes as JSON Lines."""

import functools
import math
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from footlift.emg.frame import FRAME_S, FRAME_SAMPLES, UV_PER_COUNT
from footlift.emg.layout import MUOVI, Layout
from footlift.files import check_version
from footlift.movements import MOVEMENTS
from footlift.settings.declarations import Value
from footlift.store.recordings.edf import ANNOTATION_LABELS, Header, Signal
from footlift.texts import _

VERSION = 3
NOTES_LABEL = "Notes"
NOTES_BEGIN = b'{"type":"start","version":'  # In every release. A unit's recording is known by it.
# The notes have no more samples than the EMG, or MNE would resample the EMG to match.
NOTES_BYTES = 2 * FRAME_SAMPLES
ANNOTATION_BYTES = 72
EMG_RANGE_UV = (-32768 * UV_PER_COUNT, 32767 * UV_PER_COUNT)


class Frame(Struct, frozen=True):
    counts: NDArray[np.int16]
    x: float
    y: float
    reference_x: float
    reference_y: float
    current_ma: float
    channel: int
    pulses: int  # Trigger edges that the pulser reported since the frame before.
    lost_samples: int
    decoded: int  # An index into CLASSES; -1 is no decision.
    state: int
    blocked: int
    inputs: int
    foot_deg: float = math.nan
    foot_in_deg: float = math.nan
    shin_deg: float = math.nan


Angles = tuple[float, float, float]  # A frame's last three.
NO_ANGLES = (math.nan,) * 3
UNKNOWN_DEG = -327.68  # How a track holds NaN.
_DEGREES = (UNKNOWN_DEG, 327.67)
_AXIS = ((-1.0, 1.0), (-32767, 32767))
# A recording has those that its release and its devices gave it.
TRACKS = {
    "x": Signal("Cursor x", "", 1, *_AXIS),
    "y": Signal("Cursor y", "", 1, *_AXIS),
    "reference_x": Signal("Reference x", "", 1, *_AXIS),
    "reference_y": Signal("Reference y", "", 1, *_AXIS),
    "current_ma": Signal("Current", "mA", 1, (0, 100), (0, 10000)),
    "channel": Signal("Channel", "", 1),
    "pulses": Signal("Pulses", "", 1),
    "lost_samples": Signal("Lost samples", "", 1, (0, 65535)),
    "decoded": Signal("Decoded", "", 1),
    "state": Signal("State", "", 1),
    "blocked": Signal("Blocked", "", 1),
    "inputs": Signal("Inputs", "", 1),
    "foot_deg": Signal("Foot", "deg", 1, _DEGREES),
    "foot_in_deg": Signal("Foot in", "deg", 1, _DEGREES),
    "shin_deg": Signal("Shin", "deg", 1, _DEGREES),
}


def tracks_of(with_foot: bool) -> list[Signal]:
    return [track for track in TRACKS.values() if with_foot or track.physical != _DEGREES]


@functools.cache
def permitted_in(inputs: int) -> tuple[str, ...]:
    """The movements that could be stimulated, from a value of the `inputs` track."""
    return tuple(movement for place, movement in enumerate(MOVEMENTS) if inputs >> place & 1)


def as_stored(cursor: tuple[float, float]) -> tuple[float, float]:
    """The cursor, rounded as a recording holds it, so that live and later scores agree."""
    steps = _AXIS[1][1]
    return round(cursor[0] * steps) / steps, round(cursor[1] * steps) / steps


def header_of(layout: Layout, with_foot: bool = False) -> Header:
    """One record is one frame, so a recording ends on its last frame with nothing padded."""
    emg = [
        Signal(
            f"EMG {number}", "uV", FRAME_SAMPLES, EMG_RANGE_UV, transducer="" if layout.is_numbered else label
        )
        for number, label in enumerate(layout.labels, 1)
    ]
    texts = Signal(NOTES_LABEL, "", NOTES_BYTES // 2), Signal(ANNOTATION_LABELS[0], "", ANNOTATION_BYTES // 2)
    return Header((*emg, *tracks_of(with_foot), *texts), FRAME_S)


HEADER = header_of(MUOVI)  # The usual one, for working out the room that recordings need.


class FootNote(Struct, frozen=True):
    neutral_deg: float | None  # How far above its rest the ankle is at neutral, if that is known.


class StartNote(Struct, frozen=True, kw_only=True, tag="start"):
    version: int = VERSION
    task: str
    options: dict[str, Any]
    patient: str | None
    side: str | None
    model_id: str | None
    model_kind: str | None
    settings: dict[str, Value]
    started: str
    simulated: bool
    dial_mode: bool
    footlift: str
    foot: FootNote | None = None  # If a sensor was aligned.
    layout: Layout = MUOVI  # Of its first frame. Before version 3 there was no other.


class SettingsNote(Struct, frozen=True, tag="settings"):
    frame: int  # The first that the change applied to.
    settings: dict[str, Value]


class FaultNote(Struct, frozen=True, tag="fault"):
    frame: int
    code: str


class SteerNote(Struct, frozen=True, tag="steer"):
    frame: int  # The first that it applied to.
    action: str  # A programme's pause, resume or skip.


class LostNote(Struct, frozen=True, tag="lost"):
    frame: int
    electrodes: tuple[int, ...]  # All that are lost from that frame on.


class Given(Struct, frozen=True):
    """The stimulation given to one muscle, by the pulses that the pulser reported."""

    stimulated_s: float = 0.0
    charge_mc: float = 0.0
    today_s: float = 0.0  # With the day's earlier tasks.


class DoseNote(Struct, frozen=True, tag="dose"):
    given: dict[str, Given]  # By movement, since the task began.


class EndNote(Struct, frozen=True, tag="end"):
    ending: str  # Why the recording is incomplete; empty if it is whole.


Note = StartNote | SettingsNote | FaultNote | SteerNote | LostNote | DoseNote | EndNote
CUT_OFF = _("The unit stopped without closing it.")


class Notes(Struct, frozen=True):
    start: StartNote
    changes: list[SettingsNote]
    faults: list[FaultNote]
    steering: list[SteerNote]
    losses: list[LostNote]
    given: dict[str, Given]
    ending: str

    @property
    def first_lost_s(self) -> dict[int, float]:
        """When each electrode was first lost."""
        found = {number: note.frame * FRAME_S for note in self.losses[::-1] for number in note.electrodes}
        return dict(sorted(found.items()))


def decode_notes(stored: bytes, source: object) -> Notes | None:
    """None if the recording is too short to hold its first note. Raises msgspec.DecodeError."""
    lines = stored.replace(b"\0", b"").split(b"\n")[:-1]
    if not lines:
        return None
    check_version(source, msgspec.json.decode(lines[0], type=_Versioned).version, VERSION)
    later: list[Note] = [msgspec.json.decode(line, type=Note) for line in lines[1:]]
    return Notes(
        start=msgspec.json.decode(lines[0], type=StartNote),
        changes=[note for note in later if isinstance(note, SettingsNote)],
        faults=[note for note in later if isinstance(note, FaultNote)],
        steering=[note for note in later if isinstance(note, SteerNote)],
        losses=[note for note in later if isinstance(note, LostNote)],
        given=next((note.given for note in reversed(later) if isinstance(note, DoseNote)), {}),
        ending=next((note.ending for note in later if isinstance(note, EndNote)), CUT_OFF),
    )


class _Versioned(Struct):
    version: int
