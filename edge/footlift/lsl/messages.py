"""What the bridge tells `control`. It is told nothing back."""

from typing import Annotated

from msgspec import Meta, Struct

from footlift.emg.frame import CHANNELS, FRAME_SAMPLES
from footlift.emg.layout import Layout
from footlift.texts import Message

MAX_MESSAGE_BYTES = 8192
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
    in_doubt: bool  # Samples may have been lost just before it. The next tenth of a second will tell.
    sampled_s: float  # By the unit's clock.


News = Closed | Opened | Framed
