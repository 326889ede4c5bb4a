"""What `control` and the `foot` process say to each other."""

from typing import Annotated

from msgspec import Meta, Struct

from footlift.foot.tilt import Tilt
from footlift.settings.foot_sensor import Sensor

MAX_MESSAGE_BYTES = 2048
MAX_FOUND = 9
REPORT_EVERY_S = 0.25


class Wanted(Struct, frozen=True):
    """From `control`, whenever it changes."""

    sensor: Sensor | None = None
    searching: bool = False


class Report(Struct, frozen=True, tag=True):
    pid: int
    connected: str | None = None  # The sensor's address.
    found: Annotated[tuple[Sensor, ...], Meta(max_length=MAX_FOUND)] = ()  # By the search that is running.
    radio_failed: bool = False


class Tilted(Struct, frozen=True, tag=True):
    tilt: Tilt


News = Report | Tilted
