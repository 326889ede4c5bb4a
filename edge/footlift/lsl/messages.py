"""What the bridge tells `control`. It is told nothing back."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from footlift.emg.frame import CHANNELS, FRAME_SAMPLES
from footlift.emg.layout import Layout
from footlift.texts import Message

MAX_MESSAGE_BYTES = 8192
Doubt = Literal["gap", "repeats", "no numbers"]
_FRAME_BYTES = 2 * FRAME_SAMPLES * CHANNELS


class Closed(Struct, frozen=True, tag=True):
    """No stream is being read."""

    pid: int
    why: Message


class Opened(Struct, frozen=True, tag=True):
    layout: Layout


class Framed(Struct, frozen=True, tag=True):
    counts: Annotated[bytes, Meta(min_length=_FRAME_BYTES, max_length=_FRAME_BYTES)]  # Native int16.
    lost_samples: Annotated[int, Meta(ge=0)]
    doubt: Doubt | None  # Why it may not be new signal.
    sampled_s: float  # By the unit's clock.


News = Closed | Opened | Framed
