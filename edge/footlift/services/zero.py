"""`python -m footlift.services.zero --data DIR`: systemd runs this after every exit of the pulser.

The kernel releases a dead process's pins, but a DAC keeps its last word, and a Hasomed its high voltage.
"""

import argparse
import os
import sys
from pathlib import Path

from footlift.clock import Clock
from footlift.devices import stimulator_of
from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.runtime.process import lock
from footlift.services.startup import last_config
from footlift.settings.config import load_config
from footlift.sim.stimulator import open_simulated
from footlift.stimulation.pi import open_on_pi


def zero_outputs(folder: DataFolder, simulate: bool) -> None:
    """On the wiring that the pulser had open, even if `unit.toml` has been edited since."""
    with lock(folder, "pulser"):
        os.chdir(folder.run / "pulser")  # lgpio makes a pipe in the working folder.
        config = last_config(folder, "pulser") or load_config(folder.config)
        what = stimulator_of(config), config.wiring, Clock()
        driver, *_ = open_simulated(*what, folder) if simulate else open_on_pi(*what)
        driver.shut_down()
        if driver.link not in ("ready", "another"):
            raise FootliftError("The stimulator does not answer. Switch it off.")


def main() -> int:
    parser = argparse.ArgumentParser(prog="footlift.services.zero")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--simulate", action="store_true")
    options = parser.parse_args()
    try:
        zero_outputs(DataFolder(options.data.resolve()), options.simulate)
    except (FootliftError, OSError) as error:
        print(f"footlift: The outputs were not zeroed. {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
