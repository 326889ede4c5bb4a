"""Which foot sensor the therapist has chosen. It belongs to the unit, not to a patient."""

import contextlib
from typing import Annotated, Literal

from msgspec import Meta, Struct

from footlift.errors import FootliftError
from footlift.files import read_json
from footlift.folder import DataFolder

VERSION = 1
MAX_NAME = 24
Kind = Literal["witmotion", "dot"]


class Sensor(Struct, frozen=True):
    kind: Kind
    address: Annotated[str, Meta(max_length=40)]
    name: Annotated[str, Meta(max_length=MAX_NAME)]  # As it calls itself. Many share one.


SIMULATED = Sensor("witmotion", "simulated", "WitMotion")


class Choice(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    sensor: Sensor | None = None


def load_chosen(folder: DataFolder) -> Sensor | None:
    """None if the file is missing or damaged, since a few taps choose it again."""
    with contextlib.suppress(FootliftError):
        return read_json(folder.foot_sensor, Choice, VERSION).sensor
    return None
