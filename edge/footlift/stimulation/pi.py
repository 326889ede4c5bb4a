"""Opening the real pins of a Raspberry Pi 5. Nothing here falls back on anything else."""

import gpiozero

from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.settings.config import Wiring
from footlift.stimulation.panel import Panel
from footlift.stimulation.stimulator import Driver, Stimulator

CHIP_LABEL = "pinctrl-rp1"
_CHIP_NUMBERS = range(32)


def open_on_pi(stimulator: Stimulator, wiring: Wiring, clock: Clock) -> tuple[Driver, Panel]:
    try:
        pins = pi_pins()
        return stimulator.open(pins, clock), Panel(wiring, pins)
    except FootliftError:
        raise
    except Exception as error:  # lgpio and gpiozero each have their own kinds.
        raise FootliftError(
            f"Cannot open the pins: {error}. Check that no other program has them."
        ) from error


def pi_pins() -> gpiozero.Factory:
    """The lgpio back end, the only one that works on a Pi 5."""
    try:
        from gpiozero.pins.lgpio import LGPIOFactory
    except ImportError as error:
        raise FootliftError(
            "The pin library lgpio is missing. "
            "On a Pi, install footlift's 'pi' extra; elsewhere, use --simulate."
        ) from error
    return LGPIOFactory(chip=find_chip())


def find_chip() -> int:
    """The header's chip, by its label: its number changes between kernels."""
    import lgpio

    for number in _CHIP_NUMBERS:
        try:
            handle = lgpio.gpiochip_open(number)
        except lgpio.error:
            continue
        *_, label = lgpio.gpio_get_chip_info(handle)
        lgpio.gpiochip_close(handle)
        if label == CHIP_LABEL:
            return number
    raise FootliftError(f"No GPIO chip {CHIP_LABEL} can be opened. Use a Raspberry Pi 5 and join group gpio.")
