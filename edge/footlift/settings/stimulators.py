"""The stimulators that `unit.toml` can name, and the facts about each that its other keys depend on."""

from typing import Literal, NamedTuple

StimulatorKey = Literal["ds8r", "rehamove3", "p24"]
DEFAULT_STIMULATOR: StimulatorKey = "ds8r"


class Make(NamedTuple):
    name: str
    channels: int
    step_ma: float = 0.0  # Currents are rounded down to it. 0 where it is too fine to matter.
    warm_up_s: float = 0.0  # From arming until it takes pulses. Any that fall due sooner are dropped.
    usb: str = ""  # How its USB identity begins; empty if it is driven by the pins.
    has_battery: bool = False


MAKES: dict[StimulatorKey, Make] = {
    "ds8r": Make("DS8R", 8),
    "rehamove3": Make("RehaMove3", 4, 0.5, 0.06, "0403:", has_battery=True),
    "p24": Make("P24", 8, 0.5, 0.06, "0483:5740:"),
}
