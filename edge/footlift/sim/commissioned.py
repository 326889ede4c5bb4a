"""A simulated unit needs no technician: its folder is commissioned as it is made."""

from msgspec.structs import replace

from footlift.settings.config import UnitConfig
from footlift.settings.config_writer import commissioned, with_stimulator
from footlift.settings.stimulators import StimulatorKey
from footlift.sim.hasomed import IDENTITY


def simulated_config(key: StimulatorKey, config: UnitConfig | None = None) -> UnitConfig:
    config = with_stimulator(config or UnitConfig(), key)
    if config.wiring.make.usb:
        config = replace(config, wiring=replace(config.wiring, stimulator_id=IDENTITY))
    return commissioned(config, simulated=True)
