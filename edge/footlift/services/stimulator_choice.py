"""`footlift run --stimulator`. The services read only `unit.toml`, so the choice must be in that file."""

import shlex

from footlift.devices import stimulator_of
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.settings.config import load_config
from footlift.settings.config_writer import save_config
from footlift.settings.stimulators import DEFAULT_STIMULATOR, MAKES, StimulatorKey
from footlift.sim.commissioned import simulated_config
from footlift.store.patients.upgrade import upgrade_patients


def choose_stimulator(folder: DataFolder, key: StimulatorKey | None, simulate: bool) -> None:
    """A simulated folder is commissioned for it at once. Any other needs a technician."""
    if simulate and not folder.config.exists():
        save_config(folder.config, simulated_config(key or DEFAULT_STIMULATOR))
    config = load_config(folder.config)
    if key is None or MAKES[key] == config.wiring.make:
        return
    if not (simulate and config.is_commissioned(simulated=True)):
        command = f"footlift commission --data {shlex.quote(str(folder.root))} --stimulator {key}"
        is_real = config.is_commissioned(simulated=False)
        remedy = "Simulate in another folder." if simulate and is_real else f"First run: {command}"
        raise FootliftError(
            f"{folder.root} is set up for the {config.wiring.make.name}.",
            remedy + " --simulate" * (simulate and not is_real),
        )
    # Old patients are upgraded now, while it is still known what they were measured with.
    upgrade_patients(folder, config, stimulator_of(config).abilities, simulated=True)
    save_config(folder.config, simulated_config(key, config))
