"""What passes between `control` and the pulser. Times are on the system's monotonic clock."""

from typing import Literal

from msgspec import Struct

from footlift.texts import Message

MAX_MESSAGE_BYTES = 1024
# To a stimulator that answers. "unusable" is a port that cannot be opened, and "another" a strange device.
Link = Literal["ready", "absent", "unusable", "silent", "another"]


class _Strict(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class _Order(_Strict, frozen=True, tag=True):
    pass


class Train(_Strict, frozen=True):
    """The pulses of one burst. It cannot be altered, and once over it cannot be resumed."""

    number: int  # Greater than that of every earlier train.
    channel: int
    current_ma: float
    rise_ma: float  # The first pulse has this current, and each adds as much, up to `current_ma`.
    frequency_hz: float
    pulse_count: int
    fall_ma: float = 0.0  # In a ramp down, `current_ma` is this much less for each later pulse.


class Arm(_Order, frozen=True):
    maxima_ma: dict[int, float]  # By channel; fixed until the next disarming.


class Disarm(_Order, frozen=True):
    pass


class Lease(_Order, frozen=True):
    """Permission for the train's pulses until `expires_s`."""

    train: Train
    expires_s: float


class Release(_Order, frozen=True):
    """End the train now."""


class ShowLevel(_Order, frozen=True):
    """Set the amplitude with no channel and no trigger, for a person to read on the stimulator."""

    current_ma: float


class MarkRecording(_Order, frozen=True):
    """Set the recording pin, if there is one."""

    recording: bool


class Latch(_Order, frozen=True):
    """`control` has a fault. Both keep it, so that it outlives a restart of either."""

    code: str
    detail: str


class Clear(_Order, frozen=True):
    """A person has cleared the fault."""


class Heartbeat(_Order, frozen=True):
    """`control` is alive. This renews no lease."""


Order = Arm | Disarm | Lease | Release | ShowLevel | MarkRecording | Latch | Clear | Heartbeat


class Envelope(_Strict, frozen=True):
    sent_ns: int  # Greater in each message, so that a replayed one shows.
    order: Order


class Pulse(_Strict, frozen=True):
    at_s: float
    current_ma: float
    train: Train


class Report(_Strict, frozen=True):
    pid: int
    handled_ns: int  # `sent_ns` of the last order that this report reflects.
    armed: bool
    fault: str | None
    fault_detail: Message
    emergency_stop_closed: bool
    wiring_digest: str  # Of the wiring that it drives, if that is commissioned; otherwise empty.
    pulses: int
    last_pulse: Pulse | None
    link: Link = "ready"
    battery_percent: int | None = None
