"""After each refit in `ring/` and `rotated/`: the old model, and the one adapted from the check."""

import csv
import os
import statistics
from pathlib import Path

from benchmarks import bursts
from footlift.decoding.model import Model
from footlift.learning.adapt import adapt
from footlift.learning.train import Recipe, train
from footlift.store.recordings.reader import Recording


def refits(folder):
    """Each one's check, old model and test."""
    for calibration in sorted(folder.glob("*-calibration.edf")):
        old = Model(train([Recording(calibration)], Recipe()).content, calibration)
        for check in sorted(folder.glob(calibration.name.replace("calibration", "*-check"))):
            yield check, old, Recording(check.with_name(check.name.replace("check", "test")))


def adapted(folder):
    """The bursts' figures, and the turn that was found for each check."""
    runs, turns_deg = [], {}
    for check, old, test in refits(folder):
        model = Model(adapt(Recording(check), old).content, check)
        runs.append(bursts.felt(test, model))
        turns_deg[check.name] = model.info.turn_deg
    return bursts.pooled(runs), turns_deg


def turn_errors_deg(folder, turns_deg):
    """A turn that was not found counts as the worst."""
    rows = csv.DictReader((folder / "turns.csv").read_text().splitlines())
    pairs = [(turns_deg[row["check"]], int(row["turn_deg"])) for row in rows]
    return [180 if found is None else abs((found - true + 180) % 360 - 180) for found, true in pairs]


if __name__ == "__main__":
    print(f"| Recordings | Model | {' | '.join(bursts.COLUMNS)} |")
    for name in ("ring", "rotated"):
        folder = Path(os.environ["FOOTLIFT_RECORDINGS"], name)
        before = bursts.pooled([bursts.felt(test, old) for _, old, test in refits(folder)])
        after, turns_deg = adapted(folder)
        print(f"| {name} | old | {bursts.cells(before)} |\n| {name} | adapted | {bursts.cells(after)} |")
        print(turns_deg)
    errors_deg = turn_errors_deg(folder, turns_deg)
    print(f"Error of the turn: median {statistics.median(errors_deg)}°, worst {max(errors_deg)}°")
