"""A bench whose folder and clock outlive restarts, on a card that can fill."""

import contextlib
import errno
import tempfile
from pathlib import Path
from unittest.mock import patch

from footlift import files
from footlift.folder import DataFolder
from footlift.settings.config import UnitConfig, Wiring, load_config
from footlift.settings.config_writer import commissioned, save_config
from footlift.sim import stimulator
from tests.support.bench import HASOMEDS, Bench, SteppedClock
from tests.support.benches import is_off, model_bytes, store_model


class InstalledUnit:
    def __init__(self, amplitude):
        self.exits = contextlib.ExitStack()
        self.root = Path(self.exits.enter_context(tempfile.TemporaryDirectory()))
        self.folder, self.clock = DataFolder(self.root / "unit"), SteppedClock()
        self.folder.root.mkdir()
        self.model_id = store_model(self.folder, model_bytes("graded")).id
        self.bench, self.card_is_full = None, False
        self.exits.enter_context(patch.object(files, "replacing", self._on_this_card(files.replacing)))
        self.exits.enter_context(patch.object(stimulator, "DIAL_MA", 0.0))
        self.exits.enter_context(patch("footlift.appliance.restore.Clock", lambda: self.clock))
        self.exits.callback(self.switch_off)
        self.commission(amplitude=amplitude)
        self.switch_on()

    def commission(self, amplitude, **wiring):
        """`amplitude` is the DS8R's, or names a Hasomed."""
        self.amplitude = amplitude
        wiring |= {"stimulator" if amplitude in HASOMEDS else "amplitude": amplitude}
        save_config(self.folder.config, commissioned(UnitConfig(wiring=Wiring(**wiring)), simulated=True))

    def switch_on(self):
        self.clock.sleep_until(self.clock.now_s() + 30)
        self.config = load_config(self.folder.config)
        self.bench = Bench(self.folder.root, config=self.config, clock=self.clock)

    def switch_off(self):
        if self.bench:
            self.bench.__exit__()
            self.bench = None

    def turn_dial(self, current_ma):
        stimulator.DIAL_MA = current_ma

    def is_off(self):
        return self.bench.wires.channel == 0 if self.config.dial_mode else is_off(self.bench)

    def _on_this_card(self, replacing):
        """Only patients' files fail: the recorder's thread would fail at a moment that no seed repeats."""

        @contextlib.contextmanager
        def unless_full(path, *arguments):
            with replacing(path, *arguments) as file:
                if self.card_is_full and path.parent == self.folder.patients:
                    raise OSError(errno.ENOSPC, "No space left on device")
                yield file

        return unless_full
