"""What an installed unit needs for a stimulator on USB: its udev rule, and the doctor's check."""

from pathlib import Path

from footlift.appliance.findings import Outcome, failed, ok
from footlift.settings.config import Wiring
from footlift.stimulation.usb import port_of

RULE_FILE = "etc/udev/rules.d/99-footlift-stimulator.rules"  # The installer agrees.
_LINK = "footlift-stimulator"  # The pulser's unit file agrees.


def udev_rule(identity: str) -> str:
    vendor, product, serial = identity.split(":")
    device = f'ACTION=="add", ATTRS{{idVendor}}=="{vendor}", ATTRS{{idProduct}}=="{product}"'
    device += f', ATTRS{{serial}}=="{serial}"' if serial else ""
    allow = f"set-property --runtime footlift-pulser.service 'DeviceAllow=/dev/{_LINK} rw'"
    return (
        "# footlift's stimulator. systemd looks a sandbox's devices up only once, so it is told again.\n"
        f'{device}, SUBSYSTEM=="tty", SYMLINK+="{_LINK}", GROUP="footlift", MODE="0660", '
        f'ENV{{ID_MM_DEVICE_IGNORE}}="1", RUN+="/usr/bin/systemctl --no-block {allow}"\n'
        f'{device}, SUBSYSTEM=="usb-serial", DRIVER=="ftdi_sio", ATTR{{latency_timer}}="1"\n'
    )


def check(wiring: Wiring, sysfs: Path) -> Outcome:
    name, identity, rule = wiring.make.name, wiring.stimulator_usb, sysfs.parent / RULE_FILE
    install = f"Plug it in, run the installer with --stimulator {wiring.stimulator}, then reboot."
    if not (identity and rule.exists() and rule.read_text(errors="replace") == udev_rule(identity)):
        return failed(f"The pulser has not been given this {name}'s port.", install)
    try:
        port = port_of(identity, sysfs)
    except FileNotFoundError:
        return failed(f"The {name}, {identity}, is not found on USB.", "Plug it in and switch it on.")
    if port.latency_ms not in ("", "1"):
        return failed(f"The latency timer of {port.name} is {port.latency_ms} ms, not 1.", install)
    return ok(f"The {name} is at {port.name}{', with a latency timer of 1 ms' if port.latency_ms else ''}.")
