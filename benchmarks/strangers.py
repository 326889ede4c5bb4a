"""Each person's model, adapted to their own later signal and to the others': who is asked who they are."""

import os
from collections import Counter
from pathlib import Path

from benchmarks.left_out import cueing
from footlift.decoding.model import Model
from footlift.errors import FootliftError
from footlift.learning.adapt import adapt
from footlift.learning.train import Recipe, train
from footlift.movements import MOVEMENTS
from footlift.store.recordings.reader import Recording

CASES = (
    ("rotated", "*-check.edf", MOVEMENTS),
    ("rotated", "*-check.edf", MOVEMENTS[:2]),
    ("ring", "*-check.edf", MOVEMENTS),
    ("bracelet", "*-later.edf", MOVEMENTS),
    ("leg", "*-test.edf", MOVEMENTS[:2]),
)
OUTCOMES = ("refused", "asked", "not asked")


def outcome(check, old):
    try:
        adapted = adapt(cueing(check, old.info.movements), old)
        return "asked" if adapted.info.unexplained else "not asked"
    except FootliftError:
        return "refused"


def outcomes(folder, pattern, kept):
    """Counts by whether it is the same person, and the outcome."""
    counts = Counter()
    for calibration in sorted(folder.glob("*-calibration.edf")):
        old = Model(train([Recording(calibration)], Recipe(movements=kept)).content, calibration)
        for check in sorted(folder.glob(pattern)):
            counts[check.name.split("-")[0] == calibration.name.split("-")[0], outcome(check, old)] += 1
    return counts


if __name__ == "__main__":
    print(f"| Recordings | Movements | Same person | {' | '.join(OUTCOMES)} |")
    for name, pattern, kept in CASES:
        counts = outcomes(Path(os.environ["FOOTLIFT_RECORDINGS"], name), pattern, kept)
        for same in (True, False):
            cells = " | ".join(str(counts[same, each]) for each in OUTCOMES)
            print(f"| {name} | {len(kept)} | {same} | {cells} |")
