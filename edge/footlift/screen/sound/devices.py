"""The ALSA devices that may lead to a speaker, the best first."""

import contextlib
import re
from pathlib import Path

from footlift.screen.hardware import display

CARDS = Path("/proc/asound/cards")
_CARD = re.compile(r"^ *\d+ \[(\S+) *\]: (\S+)", re.MULTILINE)  # Its name and its driver.
_PI_HDMI = re.compile(r"vc4hdmi(\d)")


def find_devices() -> list[str]:
    if not display.is_bare_panel():
        return ["default"]  # The cards belong to the desktop's sound server.
    try:
        cards = _CARD.findall(CARDS.read_text(errors="replace"))
    except OSError:
        return []
    usb = [f"plughw:CARD={name}" for name, driver in cards if driver == "USB-Audio"]
    # The Pi's HDMI takes only IEC 958 frames, which the card's own default makes and plughw does not.
    others = [name for name, driver in cards if driver != "USB-Audio" and not _is_empty_socket(name)]
    return usb + [f"sysdefault:CARD={name}" for name in others]


def _is_empty_socket(card: str) -> bool:
    """Each HDMI socket is a card, with or without a display, and opening an empty one only fails."""
    if hdmi := _PI_HDMI.fullmatch(card):
        for status in display.CONNECTORS.glob(f"card*-HDMI-A-{int(hdmi[1]) + 1}/status"):
            with contextlib.suppress(OSError):
                return status.read_text().strip() == "disconnected"
    return False
