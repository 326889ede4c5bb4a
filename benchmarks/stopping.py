"""Each mishap in the middle of a burst, many times over with real processes, and the worst case of each."""

import argparse
import random
import sys
import tempfile
from pathlib import Path

from footlift.runtime.process import raise_priority
from footlift.settings.stimulators import MAKES
from tests.support.foot_mishaps import FOOT_MISHAPS
from tests.support.mishaps import LONG_BURSTS, MISHAPS, mid_burst
from tests.support.running import RunningUnit, wait_for

# The probe never rests, so a unit serves only as many repeats as fit into its longest effort.
REPEATS_FOR_A_UNIT = 10
ALL = MISHAPS | FOOT_MISHAPS


def measure_s(name, repeats, phases, stimulator):
    mishap, arguments, _ = ALL[name]
    with (
        tempfile.TemporaryDirectory() as folder,
        RunningUnit(Path(folder), foot=name in FOOT_MISHAPS, stimulator=stimulator) as unit,
    ):
        unit.prepare(**LONG_BURSTS)
        raise_priority(45)  # Or our own delays would be charged to the unit.
        for _ in range(repeats):
            wait_for(lambda: name in MISHAPS or "foot" in unit.status().pids)
            with mid_burst(unit, phases.uniform(0, 0.02)) as probe:
                yield mishap(unit, probe, *arguments)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(ALL))
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--stimulator", choices=MAKES, default="ds8r")
    options, phases, missed = parser.parse_args(), random.Random(0), False
    print("| Mishap | Times | Worst, ms | Limit, ms |\n| --- | --- | --- | --- |")
    for name in options.names:
        measured_s, limit_s = [], ALL[name][2]
        while left := options.repeats - len(measured_s):
            measured_s += measure_s(name, min(left, REPEATS_FOR_A_UNIT), phases, options.stimulator)
        missed |= max(measured_s) > limit_s
        print(
            f"| {name} | {options.repeats} | {max(measured_s) * 1000:.1f} | {limit_s * 1000:g} |", flush=True
        )
    sys.exit(missed)
