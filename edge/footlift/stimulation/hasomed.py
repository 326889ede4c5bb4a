"""Hasomed's RehaMove3 and P24: what they can do, their words, and their steps of commissioning."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from msgspec.structs import replace

from footlift.abilities import StimulatorAbilities
from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.settings.config import UnitConfig
from footlift.stimulation import usb
from footlift.stimulation.hasomed_driver import ASK_EVERY_S, COLOURS, HasomedDriver, Port
from footlift.stimulation.stimulator import TEST_MA, Driver, Technician

if TYPE_CHECKING:
    import gpiozero

_TRIES = 4
_NO_LINK = {
    "absent": "is not found. Plug it in and switch it on.",
    "unusable": "has a port that cannot be opened. Close any other program that uses it. "
    "On an installed unit, run the installer again with --stimulator.",
    "silent": "does not answer as it should. Switch it off and on, and check its cable and its power.",
}


class Hasomed:
    spi_device: int | None = None
    weakness: tuple[str, str] | None = None

    def __init__(self, config: UnitConfig) -> None:
        self._config, self._name = config, config.wiring.make.name
        self.abilities = StimulatorAbilities(
            name=self._name,
            sets_current=True,
            needs_display_check=False,
            answers=True,
            remedies={"TRIGGER_UNCONFIRMED": Fault.STIMULATOR_LOST.remedy},
        )

    def open(self, pins: "gpiozero.Factory", clock: Clock) -> Driver:
        from footlift.stimulation.serial_port import SerialPort  # Only the pulser needs the serial library.

        identity = self._config.wiring.stimulator_usb
        return self.open_port(lambda: SerialPort(f"/dev/{usb.port_of(identity, usb.SYSFS).name}"), clock)

    def open_port(self, connect: Callable[[], Port], clock: Clock) -> Driver:
        """The device need not be there yet: the driver goes on calling `connect` until it is."""
        self._driver, self._clock = HasomedDriver(connect, self._config.wiring, clock), clock
        return self._driver

    def preparations(self) -> tuple[str, ...]:
        wiring = self._config.wiring
        colours = ", ".join(f"{channel} {COLOURS[(channel - 1) % 4]}" for channel in range(1, 5))
        second = " Channels 5 to 8 are the same on its second connector." * (wiring.channels > 4)
        return (
            f"{self._name}: switch it on. Its channels are {colours}.{second}",
            f"Put an oscilloscope across each load in its turn. It must show {TEST_MA:g} V each way, "
            f"for {wiring.pulse_width_us} us each.",
            "The emergency stop does not cut this stimulator's output. Keep its own switch or plug in reach.",
        )

    def calibrate(self, technician: Technician) -> UnitConfig:
        for _ in range(_TRIES):
            self._driver.shut_down()
            if self._driver.link == "ready":
                wiring = replace(self._config.wiring, stimulator_id=self._driver.identity)
                self._config = replace(self._config, wiring=wiring)
                return self._config
            self._clock.sleep_until(self._clock.now_s() + ASK_EVERY_S)
        raise FootliftError(f"The {self._name} {_NO_LINK[self._driver.link]}")

    def confirm_pulses(self, channel: int, technician: Technician) -> None:
        seen = technician.number("Across which channel's load were the pulses? Give 0 for none, or several.")
        if seen != channel:
            raise FootliftError(
                f"Channel {channel}, {COLOURS[(channel - 1) % 4]}, was pulsed, and you saw {seen:g}. "
                "Check the leads and their connector."
            )
        if not technician.confirm("Were both phases of the right height and length?"):
            raise FootliftError(
                f"Check the load and the probe. If they are right, do not use this {self._name}."
            )

    def range_in_words(self) -> str:
        wiring, ceiling_ma = self._config.wiring, self._config.limits.ceiling_ma
        steps = f"steps of {wiring.make.step_ma:g} mA, ceiling {ceiling_ma:g} mA"
        return f"{self._name} {wiring.stimulator_id}, {steps}"
