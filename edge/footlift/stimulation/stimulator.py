"""The seam behind which pulses are made. A new stimulator is a `Stimulator` and its `Driver`."""

from typing import TYPE_CHECKING, Protocol

from footlift.abilities import StimulatorAbilities
from footlift.clock import Clock
from footlift.faults import Fault
from footlift.settings.config import UnitConfig
from footlift.stimulation.messages import Link
from footlift.texts import Message

if TYPE_CHECKING:
    import gpiozero

TEST_MA = 5.0  # The current of commissioning's pulses.


class Driver(Protocol):
    """All that the pulser can ask. It starts off, and no call gives more than one pulse."""

    ready_s: float  # When the last `select` and `set_current` have taken effect.
    pulses: int  # One that was dropped is not counted.

    @property
    def unconfirmed(self) -> int:
        """Pulses asked for less pulses confirmed; 0 if the device cannot confirm them."""

    def forget_unconfirmed(self) -> None:
        return None

    def select(self, channel: int) -> None: ...
    def set_current(self, current_ma: float) -> None: ...
    def pulse(self) -> None: ...
    def off(self) -> None:
        """The train is over. None of its pulses may still be waiting."""

    # A device that says nothing and has no high voltage to switch inherits the rest.

    link: Link = "ready"
    battery_percent: int | None = None

    def power(self, on: bool) -> None:
        """The high voltage, from the next `attend`."""
        return

    def attend(self) -> tuple[Fault, Message] | None:
        """Hear the device, and ask it what is due, without waiting. Each trouble is returned once."""
        return None

    def shut_down(self) -> tuple[Fault, Message] | None:
        """Everything off, before nobody attends any more. It may wait for the device."""
        self.off()
        return None


class Technician(Protocol):
    def confirm(self, question: str) -> bool: ...
    def number(self, question: str) -> float: ...
    def set_emergency_stop(self, pressed: bool) -> None: ...
    def start_holding(self, instruction: str) -> None: ...
    def holding(self, timeout_s: float) -> bool | None:
        """Whether the button showed itself held within the time; None once they have seen enough."""


class Stimulator(Protocol):
    """One kind of device, as it is configured. Only `open` touches it, and only `calibrate` needs that."""

    abilities: StimulatorAbilities
    spi_device: int | None  # For the doctor, as is the next.
    weakness: tuple[str, str] | None  # What is wrong with this set-up, and its remedy.

    def open(self, pins: "gpiozero.Factory", clock: Clock) -> Driver: ...

    # Its part in commissioning. A failed step is raised, with what to check.

    def preparations(self) -> tuple[str, ...]: ...
    def calibrate(self, technician: Technician) -> UnitConfig:
        """The configuration with whatever was measured. It gives no pulse."""

    def confirm_pulses(self, channel: int, technician: Technician) -> None: ...
    def range_in_words(self) -> str: ...
