"""Checks of the Raspberry Pi itself.

They read the kernel's reports under /sys, and the time zone beside it, and open no device: the pins belong
to the pulser, and the web process, which shows these findings too, cannot see /dev.
"""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from footlift.appliance.findings import Outcome, failed, ok, skipped, warning

REINSTALL = "Run the installer again, then reboot."
WARM_C = 70.0
THROTTLED_C = 80.0  # The firmware slows the processor from here on.
FACTORY_ZONES = ("Europe/London", "Etc/UTC", "UTC")  # A system comes with one. The installer agrees.


@dataclass(frozen=True)
class Board:
    sysfs: Path = Path("/sys")

    def model(self) -> str | None:
        """None on anything but a Raspberry Pi."""
        name = _read(self.sysfs / "firmware/devicetree/base/model")
        return name if name.startswith("Raspberry Pi") else None

    def pins(self, held_by_pulser: bool) -> Outcome:
        if not held_by_pulser and not any(self.sysfs.glob("bus/platform/drivers/pinctrl-rp1/*/gpiochip*")):
            return failed(f"This {self.model()} has no pinctrl-rp1 GPIO chip.", "Use a Raspberry Pi 5.")
        if _read(self.sysfs / "module/pinctrl_rp1/parameters/persist_gpio_outputs") != "N":
            return failed("An output would keep its level after a crash: strict_gpiod is off.", REINSTALL)
        holder = "The pulser has the pins" if held_by_pulser else "The GPIO chip is there"
        return ok(f"{holder}, and outputs are released on exit.")

    def spi(self, number: int | None) -> Outcome:
        if number is None:
            return skipped("This set-up uses no DAC.")
        device = f"spidev0.{number}"
        if not (self.sysfs / "class/spidev" / device).exists():
            return failed(f"There is no {device} for the DAC.", REINSTALL)
        return ok(f"{device} is there.")

    def display(self) -> Outcome:
        for panel in self.sysfs.glob("class/drm/card*-DSI-*"):
            if _read(panel / "status") == "connected":
                mode = _read(panel / "modes").partition("\n")[0]
                return ok(f"{panel.name} is connected, at {mode}.")
        return failed("No touch display is connected.", "Power off, and check its ribbon and power cables.")

    def wifi(self) -> Outcome:
        radio = next(self.sysfs.glob("class/net/*/phy80211"), None)
        if radio is None:
            return failed("There is no Wi-Fi interface.", "Remove disable-wifi from config.txt, then reboot.")
        if any(_read(switch) == "1" for switch in radio.glob("rfkill*/soft")):
            return failed("Wi-Fi is switched off.", "Run the installer again with --country.")
        interface = radio.parent.name
        match _power_saving(interface):
            case "off":
                return ok(f"It is off on {interface}.")
            case "on":
                return failed(f"It is on, and {interface} will deliver the signal late.", REINSTALL)
        return warning(f"'iw' cannot tell whether it is on for {interface}.", REINSTALL)

    def bluetooth(self) -> Outcome:
        adapters = [each for each in self.sysfs.glob("class/bluetooth/hci*") if ":" not in each.name]
        if not adapters:
            return warning("There is no adapter for the foot sensor.", "Plug in a USB Bluetooth adapter.")
        if all(any(_read(switch) == "1" for switch in each.glob("rfkill*/soft")) for each in adapters):
            return warning("It is switched off.", "Run 'sudo rfkill unblock bluetooth'.")
        if not all("/usb" in str(each.resolve()) for each in adapters):
            return warning(
                "The Pi's own Bluetooth is on, and may hold up the probe's Wi-Fi.",
                "Plug in a USB adapter, add dtoverlay=disable-bt to config.txt, then reboot.",
            )
        return ok("A USB adapter serves the foot sensor.")

    def temperature(self) -> Outcome:
        reading = _read(self.sysfs / "class/thermal/thermal_zone0/temp")
        if not reading:
            return skipped("The kernel reports no temperature.")
        degrees_c = int(reading) / 1000
        detail, remedy = f"The processor is at {degrees_c:.0f} °C.", "Fit a fan, and keep the vents clear."
        if degrees_c >= THROTTLED_C:
            return failed(detail, remedy)
        return warning(detail, remedy) if degrees_c >= WARM_C else ok(detail)

    def supply(self) -> Outcome:
        for monitor in self.sysfs.glob("class/hwmon/*"):
            if _read(monitor / "name") == "rpi_volt" and (alarm := _read(monitor / "in0_lcrit_alarm")):
                if alarm == "0":
                    return ok("There is no under-voltage now.")
                return failed("The supply's voltage is too low.", "Use a 5 V, 5 A supply with a short cable.")
        return skipped("The kernel reports no supply voltage.")

    def time_zone(self) -> Outcome:
        root = self.sysfs.parent
        link = root / "etc/localtime"
        zone = str(link.readlink()).rpartition("zoneinfo/")[2] if link.is_symlink() else "UTC"
        detail = f"A day's dose ends at midnight in {zone}"
        if zone in FACTORY_ZONES and zone != _read(root / "opt/footlift/timezone"):
            return warning(
                f"{detail}, which is the zone that the system came with.",
                "Run the installer again with --timezone, even if that zone is right.",
            )
        return ok(f"{detail}.")


def _read(path: Path) -> str:
    """Empty if the kernel does not offer it."""
    try:
        return path.read_text(errors="replace").strip("\0\n ")
    except OSError:
        return ""


def _power_saving(interface: str) -> str:
    program = shutil.which("iw", path=f"{os.environ.get('PATH', os.defpath)}:/usr/sbin") or "iw"
    try:
        answer = subprocess.run(
            [program, "dev", interface, "get", "power_save"], capture_output=True, text=True, timeout=3
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return answer.stdout.removeprefix("Power save:").strip()
