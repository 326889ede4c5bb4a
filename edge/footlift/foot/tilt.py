"""What the sensor's process tells `control`."""

from msgspec import Struct

Vector = tuple[float, float, float]


class Tilt(Struct, frozen=True):
    """One reading that can be trusted. A sensor that is silent, frozen or garbled gives none."""

    sensor: str  # Which one. An alignment holds for no other.
    at_s: float  # When it arrived, by the monotonic clock.
    up: Vector  # Away from the ground, in the sensor's own axes. Its length is 1.
