"""The DS8R, its DAC and the D188, as gpiozero devices on real or mock pins."""

import math
import warnings

import gpiozero

from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.settings.config import Wiring
from footlift.stimulation.stimulator import Driver

# The DAC's top code, by gain. At gain 2 a code is 1 mV, and the scale ends at 3.2 V, short of its supply.
DAC_FULL_CODE = {1: 4095, 2: 3200}
DAC_ACTIVE = {1: 0x3000, 2: 0x1000}
DAC_ZERO_WORD = DAC_ACTIVE[1]  # 0 V on either circuit. Shutdown would leave the output undriven.
DAC_HIGHEST_WORD = DAC_ACTIVE[2] | 0xFFF

# The D188 needs 1 ms after a switch and the DS8R's control input lags by 1 ms; this doubles them.
SETTLE_S = 0.002
TRIGGER_HIGH_S = 20e-6  # The DS8R needs 5 µs.
PULSE_MARGIN_S = 0.001  # For the DS8R's interphase interval, which is at most 990 µs.


class Mcp4821(gpiozero.SPIDevice):  # type: ignore[misc]
    def write(self, word: int) -> None:
        # Two explicit bytes, because gpiozero's word helper varies the length.
        self._spi.transfer(list(word.to_bytes(2, "big")))


def dac_code(wiring: Wiring, current_ma: float) -> int:
    """The DAC's code for a current, rounded down so that it is never above the one asked for."""
    share = (current_ma - wiring.offset_ma) / (wiring.full_scale_ma - wiring.offset_ma)
    full_code = DAC_FULL_CODE[wiring.gain]
    return min(max(math.floor(share * full_code), 0), full_code) if current_ma else 0


class D188:
    """The channel selector. Channel 0 is none."""

    def __init__(self, wiring: Wiring, pins: gpiozero.Factory) -> None:
        self._one_to_one = wiring.selector_mode == "1:1"
        self._inputs = [gpiozero.OutputDevice(pin, pin_factory=pins) for pin in wiring.selector_pins]

    def select(self, channel: int) -> None:
        bits = (1 << channel) >> 1 if self._one_to_one else channel
        for place, line in enumerate(self._inputs):
            line.value = bits >> place & 1


class Ds8rDriver(Driver):
    """The trigger, DAC and selector. Nothing changes until a pulse is over."""

    def __init__(self, wiring: Wiring, pins: gpiozero.Factory, clock: Clock) -> None:
        gpiozero.Device.pin_factory = pins  # gpiozero's SPI code uses this default, whatever it is given.
        self._wiring = wiring
        self._clock = clock
        self._trigger = gpiozero.OutputDevice(wiring.trigger_pin, pin_factory=pins)
        self._dac = _open_dac(wiring, pins) if wiring.amplitude == "dac" else None
        self._selector = D188(wiring, pins)
        self._pulse_over_s = -math.inf
        self.ready_s = -math.inf
        self.off()
        self.pulses = 0
        self._syncs = 0
        self._sync = None
        if wiring.sync_pin is not None:
            # With both edges watched, the kernel reads the level later, when a 100 µs pulse may be over,
            # and gpiozero's devices report only changes of level. So count the raw pin's rising edges.
            self._sync = gpiozero.InputDevice(wiring.sync_pin, pin_factory=pins)
            self._sync.pin.edges = "rising"
            self._sync.pin.when_changed = self._count_sync  # Held weakly: a lambda would vanish.

    @property
    def unconfirmed(self) -> int:
        """Triggers sent less Sync pulses seen. Always 0 without a Sync wire."""
        return self.pulses - self._syncs if self._sync else 0

    def forget_unconfirmed(self) -> None:
        self._syncs = self.pulses

    def select(self, channel: int) -> None:
        self._clock.sleep_until(self._pulse_over_s)
        self._selector.select(channel)
        self._settle(self._wiring.selector_debounce_ms / 1000)

    def set_current(self, current_ma: float) -> None:
        code = dac_code(self._wiring, current_ma)
        self._write_dac(DAC_ACTIVE[self._wiring.gain] | code if code else DAC_ZERO_WORD)

    def saturate(self) -> None:
        """The most that any word gives, with no channel. For commissioning to read, never for a pulse."""
        self.select(0)
        self._write_dac(DAC_HIGHEST_WORD)

    def pulse(self) -> None:
        """One rising edge, and so one stimulus. The caller waits for `ready_s`."""
        try:
            self._trigger.on()
            self._clock.sleep_until(self._clock.now_s() + TRIGGER_HIGH_S)
        finally:
            self._trigger.off()
        self.pulses += 1
        self._pulse_over_s = self._clock.now_s() + 2e-6 * self._wiring.pulse_width_us + PULSE_MARGIN_S

    def off(self) -> None:
        """Trigger low, DAC to zero, no channel. Each is tried even if another fails."""
        try:
            self._trigger.off()
        finally:
            try:
                self.set_current(0)
            finally:
                self.select(0)

    def _write_dac(self, word: int) -> None:
        if self._dac:
            self._clock.sleep_until(self._pulse_over_s)
            self._dac.write(word)
            self._settle()

    def _settle(self, extra_s: float = 0.0) -> None:
        self.ready_s = max(self.ready_s, self._clock.now_s() + SETTLE_S + extra_s)

    def _count_sync(self, _ticks: float, _level: int) -> None:
        self._syncs += 1


def _open_dac(wiring: Wiring, pins: gpiozero.Factory) -> Mcp4821:
    with warnings.catch_warnings():
        # A missing SPI device must be an error: gpiozero would only warn, and toggle the pins itself.
        warnings.simplefilter("error", gpiozero.SPISoftwareFallback)
        try:
            return Mcp4821(port=0, device=wiring.spi_device, pin_factory=pins)
        except gpiozero.SPISoftwareFallback as error:
            raise FootliftError(
                f"Cannot open /dev/spidev0.{wiring.spi_device} for the DAC. "
                "Set dtparam=spi=on and join group spi."
            ) from error
