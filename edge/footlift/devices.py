"""The one place that chooses the stimulator and the source of EMG."""

from typing import TYPE_CHECKING

from footlift.clock import Clock
from footlift.folder import DataFolder
from footlift.settings.config import UnitConfig
from footlift.stimulation.ds8r import Ds8r
from footlift.stimulation.hasomed import Hasomed
from footlift.stimulation.stimulator import Stimulator

if TYPE_CHECKING:
    from footlift.emg.source import Source


def stimulator_of(config: UnitConfig) -> Stimulator:
    return Hasomed(config) if config.wiring.make.usb else Ds8r(config)


def open_source(config: UnitConfig, folder: DataFolder, simulated: bool, clock: Clock) -> "Source":
    from footlift.emg.muovi import Muovi  # Only here, since the pulser must never load numpy.
    from footlift.lsl.source import LslSource

    if config.lsl.stream:
        return LslSource(folder, clock)
    return Muovi("127.0.0.1" if simulated else "0.0.0.0", config.network.probe_port, clock)
