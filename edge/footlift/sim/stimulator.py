"""The simulated wires. The DS8R and D188 here know only mock pins and the words on the SPI bus."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gpiozero.pins.mock import MockFactory, MockPin, MockSPIDevice
from gpiozero.pins.spi import SPISoftwareBus

from footlift.clock import Clock
from footlift.files import written_unless_full
from footlift.folder import DataFolder
from footlift.settings.config import Wiring
from footlift.sim.circuit import CIRCUITS, IGNORE_BIT, MA_PER_V
from footlift.sim.hasomed import HasomedTwin, PseudoTerminal
from footlift.stimulation.hasomed import Hasomed
from footlift.stimulation.panel import Panel
from footlift.stimulation.stimulator import Driver, Stimulator

DIAL_MA = 20.0  # Where the simulated dial stands.
_POWER_ON_WORD = 0x1FFF  # Its real level is unconfirmed, so the worst is taken.
_SPI_CLOCK, _SPI_MOSI, _SPI_MISO, _SPI_SELECTS = 11, 10, 9, (8, 7)


class DeliveredPulse(NamedTuple):
    monotonic_s: float
    channel: int
    current_ma: float


class WireLevels(NamedTuple):
    """The wires after a DAC word or a change of channel. The word is -1 until one has been sent."""

    monotonic_s: float
    channel: int
    dac_word: int


class _WatchedPin(MockPin):  # type: ignore[misc]
    on_change: Callable[[bool], None] | None = None

    def _change_state(self, value: bool) -> bool:
        changed = bool(super()._change_state(value))
        del self.states[:-1]  # A mock pin would keep every change for ever.
        if changed and self.on_change:
            self.on_change(value)
        return changed

    def pulse_briefly(self) -> None:
        """High and low again before anything can read it: each watched edge is reported, as a low level."""
        for edge in ("rising", "falling"):
            if self.when_changed and self.edges in (edge, "both"):
                self._call_when_changed()


class _Dac(MockSPIDevice):  # type: ignore[misc]
    def __init__(self, select_pin: int, pins: MockFactory, on_word: Callable[[int], None]) -> None:
        super().__init__(_SPI_CLOCK, _SPI_MOSI, _SPI_MISO, select_pin, pin_factory=pins)
        self._on_word = on_word

    def on_select(self) -> None:
        if self.select_pin.state and self.rx_bit == 16:  # It latches as select rises.
            self._on_word(self.rx_word())
            self.clock_pin.clear_states()
            self.select_pin.clear_states()
        self.on_start()


class _Pins:
    """Give `pins` to the real drivers, then call `set_emergency_stop(pressed=False)` to plug the stop in."""

    def __init__(self, wiring: Wiring) -> None:
        self.pins = MockFactory(pin_class=_WatchedPin)
        self._wiring = wiring

    def set_emergency_stop(self, pressed: bool) -> None:
        """Only the pole that goes to a pin. A DS8R's other would gate the trigger, and hide a late edge."""
        pin = self.pins.pin(self._wiring.emergency_stop_pin)
        if pressed:
            pin.drive_high()
        else:
            pin.drive_low()


class SimulatedHasomed(_Pins):
    def __init__(self, wiring: Wiring, clock: Clock, on_pulse: Callable[[DeliveredPulse], None]) -> None:
        super().__init__(wiring)
        self.twin = HasomedTwin(wiring.make.name, clock, lambda *pulse: on_pulse(DeliveredPulse(*pulse)))

    @property
    def channel(self) -> int:
        return self.twin.last_channel

    def in_words(self, lit_channel: int) -> str:
        return f"the oscilloscope shows {self.twin.last_ma:g} V across the load of channel {lit_channel}"


class SimulatedStimulator(_Pins):
    """The DS8R."""

    def __init__(
        self,
        wiring: Wiring,
        clock: Clock,
        on_pulse: Callable[[DeliveredPulse], None],
        on_output: Callable[[WireLevels], None],
    ) -> None:
        SPISoftwareBus._instances.clear()  # Or gpiozero would reuse the bus of an earlier simulation.
        super().__init__(wiring)
        self.sync_connected = True
        self.circuit = CIRCUITS[wiring.gain]
        self.dac_word = -1
        self._held_word = _POWER_ON_WORD
        self._clock = clock
        self._on_pulse = on_pulse
        self._on_output = on_output
        self._dac = _Dac(_SPI_SELECTS[wiring.spi_device], self.pins, self._latched)
        self._selector = [self.pins.pin(pin) for pin in wiring.selector_pins]
        for pin in self._selector:
            pin.on_change = lambda _: self._changed()
        self.pins.pin(wiring.trigger_pin).on_change = self._triggered

    @property
    def channel(self) -> int:
        bits = sum(int(pin.state) << place for place, pin in enumerate(self._selector))
        if self._wiring.selector_mode == "1:1":
            return bits.bit_length() if bits.bit_count() == 1 else 0
        return bits

    @property
    def display_ma(self) -> float:
        if self._wiring.amplitude == "dial":
            return DIAL_MA
        return round(self.circuit.control_v(self._held_word) * MA_PER_V, 1)

    def in_words(self, lit_channel: int) -> str:
        return f"the DS8R shows {self.display_ma:g} mA; the D188 lit {lit_channel}"

    def fire(self) -> None:
        """One stimulus, as from a trigger edge or the DS8R's own button."""
        self._on_pulse(DeliveredPulse(self._clock.now_s(), self.channel, self.display_ma))
        if self._wiring.sync_pin is not None and self.sync_connected:
            self.pins.pin(self._wiring.sync_pin).pulse_briefly()

    def _triggered(self, high: bool) -> None:
        if high:
            self.fire()

    def _latched(self, word: int) -> None:
        self.dac_word = word
        if not word & IGNORE_BIT:
            self._held_word = word
        self._changed()

    def _changed(self) -> None:
        self._on_output(WireLevels(self._clock.now_s(), self.channel, self.dac_word))


def byte_log(path: Path, heading: bytes = b"") -> Callable[[bytes], None]:
    """Appends in one unbuffered write, so that a reader sees it at once, and whole.

    On a full card the bytes wait, and go out with the first that find room.
    """
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
    unwritten = bytearray()

    def write() -> None:
        del unwritten[: os.write(descriptor, unwritten)]

    def append(data: bytes) -> None:
        unwritten.extend(data)
        written_unless_full(write)

    append(b"" if os.fstat(descriptor).st_size else heading)
    return append


def csv_log(path: Path, columns: tuple[str, ...]) -> Callable[[tuple[Any, ...]], None]:
    append = byte_log(path, f"{','.join(columns)}\n".encode())
    return lambda row: append(f"{row[0]:.6f},{','.join(map(str, row[1:]))}\n".encode())


Simulated = SimulatedStimulator | SimulatedHasomed


def open_simulated(
    stimulator: Stimulator, wiring: Wiring, clock: Clock, folder: DataFolder
) -> tuple[Driver, Panel, Simulated]:
    """The real drivers, on wires whose pulses and levels or bytes are logged in the data folder."""
    pulses = csv_log(folder.simulated_pulses, DeliveredPulse._fields)
    simulated: Simulated
    if isinstance(stimulator, Hasomed):
        simulated = SimulatedHasomed(wiring, clock, pulses)
        connect = partial(PseudoTerminal, simulated.twin, byte_log(folder.simulated_serial))
        driver = stimulator.open_port(connect, clock)
    else:
        outputs = csv_log(folder.simulated_outputs, WireLevels._fields)
        simulated = SimulatedStimulator(wiring, clock, pulses, outputs)
        driver = stimulator.open(simulated.pins, clock)
    panel = Panel(wiring, simulated.pins)
    simulated.set_emergency_stop(pressed=False)
    return driver, panel, simulated
