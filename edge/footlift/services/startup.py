"""The configuration that a service starts with, even if `unit.toml` is damaged. The pulser imports this."""

import contextlib
from pathlib import Path

import msgspec

from footlift.errors import FootliftError, describe
from footlift.files import read_json, write_json
from footlift.folder import DataFolder
from footlift.settings.config import VERSION, Commissioning, UnitConfig, load_config


def starting_config(folder: DataFolder, service: str) -> tuple[UnitConfig, str | None]:
    """The configuration, and what is wrong with the file if anything is.

    A unit that did not start could not say why. So it starts as it last did, which keeps the same pins low
    and the screen the right way up, but uncommissioned, which keeps the pulser from arming.
    """
    last = last_config(folder, service)
    try:
        config = load_config(folder.config)
    except FootliftError as error:
        problem = describe(error).renamed(str(folder.config), folder.config.name)
        return msgspec.structs.replace(last or UnitConfig(), commissioning=Commissioning()), problem
    if config != last:
        with contextlib.suppress(FootliftError):  # A full disk must not keep the unit from saying so.
            write_json(_memory(folder, service), config)
    return config, None


def last_config(folder: DataFolder, service: str) -> UnitConfig | None:
    """What the service last started with, whatever has happened to `unit.toml` since."""
    with contextlib.suppress(FootliftError):
        return read_json(_memory(folder, service), UnitConfig, VERSION)
    return None


def _memory(folder: DataFolder, service: str) -> Path:
    return folder.run / service / "started-with.json"
