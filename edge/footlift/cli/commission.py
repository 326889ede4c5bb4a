"""`footlift commission`."""

import contextlib
import math
import signal
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from footlift.cli.options import Data, Stimulator
from footlift.cli.terminal import DONE_KEY, HOLD_KEY, read_keys, read_line, single_keys
from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.folder import INSTALLED_ROOT, DataFolder
from footlift.runtime.process import lock

if TYPE_CHECKING:
    from footlift.sim.stimulator import Simulated

_DISCONNECT = "Disconnect the person, and put a 1 kOhm dummy load on each channel."


class AtTerminal:
    """The technician. In a rehearsal they are also told what the simulated instruments show."""

    def __init__(self) -> None:
        self.simulated: Simulated | None = None
        self.keys = contextlib.ExitStack()
        self._lit = 0

    def confirm(self, question: str) -> bool:
        while (answer := read_line(f"{question} [y/n]").lower()) not in ("y", "yes", "n", "no"):
            print("Answer y or n.")
        return answer.startswith("y")

    def number(self, question: str) -> float:
        if self.simulated:
            print(f"(Simulated: {self.simulated.in_words(self._lit)}.)")
        while True:
            with contextlib.suppress(ValueError):
                value = float(read_line(question).lower().removesuffix("ma").replace(",", "."))
                if math.isfinite(value):
                    return value
            print("Give a number, such as 12.5.")

    def set_emergency_stop(self, pressed: bool) -> None:
        read_line(f"{'Press' if pressed else 'Release'} the emergency stop, then press Enter.")
        if self.simulated:
            self.simulated.set_emergency_stop(pressed)

    def start_holding(self, instruction: str) -> None:
        print(instruction, flush=True)
        self.keys.enter_context(single_keys())

    def holding(self, timeout_s: float) -> bool | None:
        self._lit = (self.simulated and self.simulated.channel) or self._lit
        keys = read_keys(timeout_s)
        if keys.endswith(DONE_KEY):
            self.keys.close()
            return None
        return HOLD_KEY in keys


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """A dropped SSH session must zero the outputs as Ctrl+C does, since no service is running to do it."""
    endings = signal.SIGHUP, signal.SIGTERM, signal.SIGQUIT, signal.SIGTSTP
    before = {each: signal.signal(each, signal.default_int_handler) for each in endings}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def commission(
    data: Data = INSTALLED_ROOT,
    simulate: Annotated[bool, typer.Option("--simulate", help="Rehearse on simulated wires.")] = False,
    stimulator_key: Stimulator = None,
) -> None:
    """Check and calibrate the wiring into a dummy load, and write unit.toml."""
    from footlift.devices import stimulator_of
    from footlift.settings.config import Commissioning, load_config
    from footlift.settings.config_writer import commissioned, save_config, with_stimulator
    from footlift.sim.stimulator import open_simulated
    from footlift.stimulation import commissioning
    from footlift.stimulation.pi import open_on_pi
    from footlift.stimulation.usb import with_plugged_in
    from footlift.store.patients.upgrade import upgrade_patients

    folder, clock, technician = DataFolder(data.resolve()), Clock(), AtTerminal()
    before = load_config(folder.config)
    if simulate and before.is_commissioned(simulated=False):
        raise FootliftError(f"{data} is a real unit's folder. Rehearse in another one.")
    config = with_stimulator(before, stimulator_key) if stimulator_key else before
    config = replace(config, wiring=replace(config.wiring, stimulator_id=None))  # It is asked afresh.
    config = config if simulate else with_plugged_in(config)
    stimulator = stimulator_of(config)
    with lock(folder, "pulser"), contextlib.chdir(folder.run / "pulser"), technician.keys, _interruptible():
        if simulate:
            driver, panel, technician.simulated = open_simulated(stimulator, config.wiring, clock, folder)
        else:
            driver, panel = open_on_pi(stimulator, config.wiring, clock)
        driver.shut_down()  # Before the leads are handled, in case a killed program left it on.
        for number, step in enumerate((_DISCONNECT, *stimulator.preparations()), 1):
            print(f"{number}. {step}")
        if not technician.confirm("Is nobody connected, and is all of that done?"):
            raise FootliftError("Commissioning sends pulses. Disconnect the person, and do each step first.")
        # Old patients are upgraded now, while it is still known what they were measured with.
        upgrade_patients(folder, before, stimulator_of(before).abilities, simulate)
        # A check that fails or is abandoned must not leave the last one standing.
        save_config(folder.config, replace(config, commissioning=Commissioning()))
        config = commissioning.commission(stimulator, driver, panel, technician, clock)
        save_config(folder.config, commissioned(config, simulate))
    channels = config.wiring.channels
    print(f"Commissioned: {channels} channels, {stimulator.range_in_words()}. Wrote {folder.config}.")
