"""Finding a USB stimulator's serial port by the device's identity. It reads /sys, and opens nothing."""

import re
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from footlift.errors import FootliftError
from footlift.settings.config import USB_IDENTITY, UnitConfig

SYSFS = Path("/sys")


class UsbPort(NamedTuple):
    name: str  # Such as ttyUSB0. The number can change with each plugging in.
    identity: str  # Vendor, product and serial number.
    latency_ms: str  # For which an FTDI chip holds an answer back; empty for any other.


def usb_ports(sysfs: Path) -> list[UsbPort]:
    found = []
    for tty in sorted(sysfs.glob("class/tty/tty[UA][SC][BM]*")):  # ttyUSB and ttyACM.
        port = (tty / "device").resolve()
        if device := next((each for each in port.parents if (each / "idVendor").exists()), None):
            identity = ":".join(_read(device / name) for name in ("idVendor", "idProduct", "serial"))
            found.append(UsbPort(tty.name, identity, _read(port / "latency_timer")))
    return found


def port_of(identity: str | None, sysfs: Path) -> UsbPort:
    for port in usb_ports(sysfs):
        if port.identity == identity:
            return port
    raise FileNotFoundError(identity)


def with_plugged_in(config: UnitConfig, sysfs: Path = SYSFS) -> UnitConfig:
    """With the identity of the stimulator that is plugged in: the stated one, or else the only one."""
    wiring, make = config.wiring, config.wiring.make
    if not make.usb:
        return config
    found = [port.identity for port in usb_ports(sysfs) if port.identity.startswith(make.usb)]
    if wiring.stimulator_usb in found:
        return config
    if not found:
        raise FootliftError(f"No {make.name} is found on USB. Plug it in and switch it on.")
    if len(found) > 1:
        raise FootliftError(f"Any of {', '.join(found)} may be the {make.name}. Unplug the others for now.")
    if not re.match(USB_IDENTITY, found[0]):
        raise FootliftError(f"The USB identity {found[0]!r} has characters that cannot be used. Report it.")
    return replace(config, wiring=replace(wiring, stimulator_usb=found[0], stimulator_id=None))


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""
