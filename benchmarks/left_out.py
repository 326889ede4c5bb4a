"""Models that keep only one or two of the recorded movements, on tests in which all are made."""

import itertools
import os
from pathlib import Path

from benchmarks import bursts
from footlift.decoding.model import Model
from footlift.learning.adapt import adapt
from footlift.learning.train import Recipe, train
from footlift.movements import MOVEMENTS, REST
from footlift.store.recordings.reader import Recording
from footlift.therapy.fit import opposite

FOLDERS = ("graded", "bracelet", "ring", "rotated")


def siblings(path, role, pattern):
    return sorted(path.parent.glob(path.name.replace(role, pattern)))


def cueing(path, movements):
    """The recording, as if only these had been asked for."""
    recording = Recording(path)
    recording.cues = [cue for cue in recording.cues if cue.movement in (REST, *movements)]
    return recording


def models(calibration, kept, recorded):
    """Each model with its test. Where the bracelet was refitted, the model is adapted first."""
    paths = calibration, *siblings(calibration, "calibration", "light")
    trained = train([cueing(path, MOVEMENTS if recorded else kept) for path in paths], Recipe(movements=kept))
    model = Model(trained.content, calibration)
    for test in siblings(calibration, "calibration", "test"):
        yield model, test
    for check in siblings(calibration, "calibration", "*-check"):
        adapted = adapt(cueing(check, (*kept, *map(opposite, kept)) if recorded else kept), model)
        yield Model(adapted.content, check), siblings(check, "check", "test")[0]


def measured(folder, choices, recorded=True):
    """The bursts' figures. Only a kept movement's efforts are to be answered."""
    runs, own, warned = [], [], 0
    for calibration, kept in itertools.product(sorted(folder.glob("*-calibration.edf")), choices):
        for model, test in models(calibration, kept, recorded):
            cues, *stimulation = run = bursts.felt(Recording(test), model)
            runs.append(run)
            warned += bool(model.info.mistaken)
            own.append(([cue for cue in cues if cue.movement in (REST, *kept)], *stimulation))
    return bursts.pooled(own) | {
        "wrong_muscle": bursts.pooled(runs)["wrong_muscle"],
        "warned": f"{warned} of {len(runs)}",
    }


if __name__ == "__main__":
    print(f"| Others recorded | Recordings | Kept | {' | '.join(bursts.COLUMNS)} | warned |")
    for recorded, name, count in itertools.product((False, True), FOLDERS, (1, 2)):
        choices = list(itertools.combinations(MOVEMENTS, count))
        found = measured(Path(os.environ["FOOTLIFT_RECORDINGS"], name), choices, recorded)
        print(f"| {recorded} | {name} | {count} | {bursts.cells(found)} | {found['warned']} |")
