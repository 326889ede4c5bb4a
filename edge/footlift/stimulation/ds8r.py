"""Digitimer's DS8R behind a D188: what it can do, its words, and its steps of commissioning."""

from typing import TYPE_CHECKING

import msgspec
from msgspec.structs import replace

from footlift.abilities import StimulatorAbilities
from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.settings.config import UnitConfig, Wiring
from footlift.stimulation.stimulator import TEST_MA, Driver, Technician
from footlift.texts import _, joined

if TYPE_CHECKING:
    import gpiozero

    from footlift.stimulation.ds8r_driver import Ds8rDriver

READ_AT_SHARES = (0.1, 0.9, 0.5)  # Of the DAC's range: two give the line, and the third must lie on it.
DISPLAY_WITHIN_MA = 1.5
BOUND_MA = 100.0  # 1.0 V, which no word may pass on the reference circuit.
_REFERENCE_AT_GAIN_1_MA = 58.7  # Where that circuit's scale ends if `dac_gain` is forgotten.
_REFERENCE_AT_LEAST_MA = 85.0
_SAME_SCALE_WITHIN_MA = 4.0  # For the tolerances of the DAC and the DS8R.
_READ_DISPLAY = "What current does the DS8R's display show, in mA?"
_TO_BE_READY = _("The DS8R's Output Enable must be on, and the D188 out of Standby.")
_REMEDIES = {
    "TRIGGER_UNCONFIRMED": _(
        "Check that the DS8R and its Output Enable are on, and its Trigger and Sync cables."
    ),
    "TRIGGER_UNEXPECTED": _(
        "Unplug any foot switch, keep off the DS8R's trigger button, and check its cables."
    ),
    "OUTPUT_FAILED": _("Switch the DS8R's output off, check the wiring and restart the unit."),
    "DISPLAY_MISMATCH": _(
        "Check its control mode and amplitude limit, zero its Control input, then commission again."
    ),
    "ELECTRODE_OFF": joined(Fault.ELECTRODE_OFF.remedy, _TO_BE_READY),
}
_RELEASE_1_CIRCUIT = (
    "at gain 1, where one wrong bit on the SPI wire can give 160 mA",
    "Upgrade the release-1 circuit as docs/wiring.md says. Do not change dac_gain alone.",
)


class Ds8r:
    def __init__(self, config: UnitConfig) -> None:
        self._config, wiring, has_dac = config, config.wiring, not config.dial_mode
        self.abilities = StimulatorAbilities(
            name="DS8R",
            sets_current=has_dac,
            needs_display_check=True,  # The Pi can read neither its mode nor its amplitude limit.
            to_be_ready=_TO_BE_READY,
            # Cancel comes first, or the first pulse to get through would have the level reached without any.
            if_nothing_is_felt=_("If nothing is felt, cancel first, then check Output Enable and the D188."),
            remedies=_REMEDIES,
        )
        self.spi_device: int | None = wiring.spi_device if has_dac else None
        self.weakness = _RELEASE_1_CIRCUIT if has_dac and wiring.gain == 1 else None

    def open(self, pins: "gpiozero.Factory", clock: Clock) -> Driver:
        from footlift.stimulation.ds8r_driver import Ds8rDriver  # Only the pulser needs the pin library.

        self._driver = Ds8rDriver(self._config.wiring, pins, clock)
        return self._driver

    def preparations(self) -> tuple[str, ...]:
        """They follow `open`: only with the DAC written to zero may the Control input be zeroed."""
        wiring = self._config.wiring
        return (
            f"DS8R: biphasic, {wiring.pulse_width_us:g} us, amplitude limit 1000 mA, no foot switch.",
            "DS8R: choose the rear Control input, and zero it at the panel. The unit holds it at 0 V now."
            if self.abilities.sets_current
            else f"DS8R: set the dial to {TEST_MA:g} mA.",
            "DS8R: switch Output Enable on, or it gives no stimulus.",
            "D188: take it out of Standby, in which it passes nothing, and switch its LEDs on.",
            f"D188: set it to {wiring.selector_mode} mode.",
            "Make the meter checks of docs/wiring.md, and put an oscilloscope across each load in its turn. "
            "If it shows no pulses there, press Ctrl+C: the lights do not prove that current flows.",
        )

    def calibrate(self, technician: Technician) -> UnitConfig:
        config = self._config
        if self.abilities.sets_current:
            wiring = _measure_amplitude(config.wiring, self._driver, technician)
            ceiling_ma = min(config.limits.ceiling_ma, wiring.full_scale_ma)
            self._config = replace(
                config, wiring=wiring, limits=replace(config.limits, ceiling_ma=ceiling_ma)
            )
        return self._config

    def confirm_pulses(self, channel: int, technician: Technician) -> None:
        if not technician.confirm("Did the DS8R's trigger light flash?"):
            raise FootliftError(
                "The DS8R did not fire. Switch its Output Enable on, "
                "and check the trigger's buffer, its pole of the emergency stop and its cable."
            )
        lit = technician.number("Which channel's light came on at the D188? Give 0 for none, or for several.")
        if lit != channel:
            asleep = "" if lit else "Take the D188 out of Standby, and switch its LEDs on. "
            raise FootliftError(
                f"Channel {channel} was selected, and {lit:g} came on. "
                f"{asleep}Check selector_pins and the D188's mode."
            )

    def range_in_words(self) -> str:
        wiring, ceiling_ma = self._config.wiring, self._config.limits.ceiling_ma
        scale = f"{wiring.offset_ma:g} to {wiring.full_scale_ma:g} mA, ceiling {ceiling_ma:g} mA"
        return scale if self.abilities.sets_current else "on/off at the dial"


def _check_bound(driver: "Ds8rDriver", technician: Technician) -> None:
    driver.saturate()
    if (shown_ma := technician.number(_READ_DISPLAY)) > BOUND_MA:
        raise FootliftError(
            f"At the DAC's highest the DS8R shows {shown_ma:g} mA, which is above {BOUND_MA:g}. "
            "dac_gain = 2 needs the circuit of docs/wiring.md: check its resistors and its 3.3 V supply."
        )


def _refuse_short_scale(wiring: Wiring, measured_ma: float) -> None:
    """The currents would be right, until one wrong bit doubled them or someone cleared the DS8R's limit."""
    if abs(measured_ma - wiring.full_scale_ma) <= _SAME_SCALE_WITHIN_MA:
        return
    if wiring.gain == 2 and measured_ma < _REFERENCE_AT_LEAST_MA:
        raise FootliftError(
            f"The output ends at {measured_ma:.1f} mA, not near 92. Set the DS8R's amplitude limit "
            "to 1000 mA, and check its control mode; for a circuit of your own, state full_scale_ma."
        )
    if wiring.gain == 1 and abs(measured_ma - _REFERENCE_AT_GAIN_1_MA) <= _SAME_SCALE_WITHIN_MA:
        raise FootliftError(
            f"The output ends at {measured_ma:.1f} mA, as the circuit of docs/wiring.md does at gain 1. "
            "For it, set dac_gain = 2 in unit.toml; for a circuit of your own, full_scale_ma and ceiling_ma."
        )


def _measure_amplitude(wiring: Wiring, driver: "Ds8rDriver", technician: Technician) -> Wiring:
    """With no channel selected and no trigger."""
    if wiring.gain == 2:
        _check_bound(driver, technician)
    shown_ma = []
    for share in READ_AT_SHARES:
        driver.set_current(wiring.offset_ma + share * (wiring.full_scale_ma - wiring.offset_ma))
        shown_ma.append(technician.number(_READ_DISPLAY))
    driver.off()
    (low, high, middle), (low_ma, high_ma, middle_ma) = READ_AT_SHARES, shown_ma
    span_ma = (high_ma - low_ma) / (high - low)
    offset_ma = low_ma - low * span_ma
    if not abs(offset_ma + middle * span_ma - middle_ma) <= DISPLAY_WITHIN_MA:
        raise FootliftError("The three readings are not on one line. Check the DAC's buffer, and read again.")
    _refuse_short_scale(wiring, offset_ma + span_ma)
    measured = {"full_scale_ma": round(offset_ma + span_ma, 1), "offset_ma": round(offset_ma, 1) or 0.0}
    try:
        return msgspec.convert(msgspec.to_builtins(wiring) | measured, Wiring)
    except msgspec.ValidationError as error:
        raise FootliftError(
            f"The output runs from {offset_ma:.1f} to {offset_ma + span_ma:.1f} mA, not from 0 to 100. "
            "Check the DS8R's control mode and amplitude limit, the divider, and dac_gain. "
            "Then start again, and zero the Control input when asked."
        ) from error
