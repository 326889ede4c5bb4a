"""The new models beside the one in use, on signal that none of them was fitted to."""

from collections.abc import Mapping

import numpy as np

from footlift.decoding.model import Model
from footlift.emg.features import LONG_WINDOW_FRAMES
from footlift.learning.dataset import split_in_time, windows_of
from footlift.learning.survey import survey
from footlift.loop.replay import replay
from footlift.store.recordings.reader import Recording
from footlift.store.recordings.summaries import sha256_of

Accuracy = Mapping[str, float]  # By class. A class that could not be judged is absent.


def held_out_accuracy(model: Model, calibration: Recording) -> Accuracy:
    """An earlier model, on the middle fifth of each class, by which the new ones are scored."""
    found = survey([calibration])
    checksums = [sha256_of(recording.path) for recording, _ in found.cues]
    trained_on = {source.sha256 for source in model.info.sources}
    if trained_on == set(checksums):
        return model.info.accuracy  # The same fifth, scored before any refit on it.
    windows = windows_of(found, LONG_WINDOW_FRAMES)
    testing = windows.only(split_in_time(windows.labels, LONG_WINDOW_FRAMES)[1])
    decoded = {
        number: [outcome.decision.movement for outcome in replay(recording, model)]
        for number, (recording, _) in enumerate(found.cues)
        if checksums[number] not in trained_on
    }
    hits: dict[str, list[bool]] = {}
    for label, (number, frame) in zip(testing.labels.tolist(), testing.places.tolist(), strict=True):
        if number in decoded and (name := found.classes[label]) in model.info.classes:
            hits.setdefault(name, []).append(decoded[number][frame] == name)
    return {name: float(np.mean(each)) for name, each in hits.items()}


def table(rows: Mapping[str, Accuracy]) -> str:
    """The first row has every class. A mean is given only where it is of them all."""
    classes = list(next(iter(rows.values())))
    width = max(map(len, rows))
    lines = [" " * width + "".join(f"{name[:7]:>9}" for name in ("mean", *classes))]
    for label, accuracy in rows.items():
        known = [accuracy[name] for name in classes if name in accuracy]
        shares = [float(np.mean(known)) if len(known) == len(classes) else None, *map(accuracy.get, classes)]
        cells = ("-" if share is None else f"{share:.1%}" for share in shares)
        lines.append(f"{label:{width}}" + "".join(f"{cell:>9}" for cell in cells))
    return "\n".join(lines)
