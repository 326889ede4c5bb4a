"""The installer's steps that need the new version itself. It runs them as the unit's user."""

import contextlib
import importlib
import tempfile
from pathlib import Path

import msgspec

from footlift.appliance.usb_stimulator import udev_rule
from footlift.folder import DataFolder
from footlift.runtime.command_line import new_app, run_app
from footlift.settings.config import Screen, UnitConfig, Wiring, load_config
from footlift.settings.config_writer import save_config, with_stimulator
from footlift.settings.stimulators import StimulatorKey
from footlift.stimulation.usb import with_plugged_in

app = new_app("Steps of systemd/install.sh.")


@app.command()
def check_pin_library() -> None:
    """Load lgpio, without opening a pin."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # It makes a pipe there.
        importlib.import_module("gpiozero.pins.lgpio")


@app.command()
def rotate(data: Path, degrees: int) -> None:
    """Set the screen's rotation in unit.toml, which is made for the reference circuit if there is none."""
    path = DataFolder(data).config
    screen = msgspec.convert({"rotation": degrees}, Screen)
    config = load_config(path) if path.exists() else UnitConfig(wiring=Wiring(dac_gain=2))
    save_config(path, msgspec.structs.replace(config, screen=screen))


@app.command()
def use_foot_sensor(data: Path) -> None:
    """Turn the foot process on in unit.toml."""
    config = load_config(path := DataFolder(data).config)
    foot = msgspec.structs.replace(config.foot, bluetooth=True)
    save_config(path, msgspec.structs.replace(config, foot=foot))


@app.command()
def use_stream(data: Path, stream: str) -> None:
    """Name a stream in unit.toml, as NAME or NAME@HOST."""
    config = load_config(path := DataFolder(data).config)
    save_config(path, msgspec.structs.replace(config, lsl=config.lsl.naming(stream)))


@app.command()
def stimulator(data: Path, key: StimulatorKey, sysfs: Path) -> None:
    """Name the stimulator in unit.toml. For one on USB, find it and print its udev rule."""
    path = DataFolder(data).config
    config = with_plugged_in(with_stimulator(load_config(path), key), sysfs)
    save_config(path, config)
    if config.wiring.make.usb and config.wiring.stimulator_usb:
        print(udev_rule(config.wiring.stimulator_usb), end="")


if __name__ == "__main__":
    run_app(app, "footlift", extra="pi")
