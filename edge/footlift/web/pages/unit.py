"""What can be read here and changed only at the unit: its configuration and health."""

from typing import Any

import msgspec
from flask import Blueprint, render_template, request

from footlift import __version__
from footlift.appliance.doctor import run_checks
from footlift.errors import FootliftError
from footlift.settings.config import UnitConfig, load_config
from footlift.settings.stimulators import DEFAULT_STIMULATOR
from footlift.web.site import site

routes = Blueprint("unit", __name__)


@routes.get("/unit")
def configuration() -> str:
    """The values in force, and beside each the file's if that differs."""
    in_force = _tables(site().control.status().config)
    in_force["network"]["web_port"] = int(request.environ["SERVER_PORT"])
    try:
        in_file, reason = _tables(load_config(site().folder.config)), ""
    except FootliftError as error:
        in_file, reason = in_force, str(error)
    return render_template("unit.html", tables=in_force, in_file=in_file, reason=reason, footlift=__version__)


@routes.get("/checks")
def checks() -> str:
    return render_template("checks.html", findings=run_checks(site().folder))


def _tables(config: UnitConfig) -> dict[str, dict[str, Any]]:
    """Two keys are left out of the file at their defaults, so that earlier releases can read it."""
    tables = {name: table for name, table in msgspec.to_builtins(config).items() if name != "version"}
    wiring = config.wiring
    tables["wiring"] |= {"stimulator": wiring.stimulator or DEFAULT_STIMULATOR, "dac_gain": wiring.gain}
    return tables
