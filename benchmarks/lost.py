"""For the decoding benchmark: electrodes that lose contact in mid-recording, in many choices and ways."""

import itertools
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import adapting, bursts
from footlift.decoding.model import Model
from footlift.emg.frame import FRAME_S
from footlift.learning.adapt import adapt
from footlift.learning.train import train
from footlift.loop.replay import replay
from footlift.movements import REST
from footlift.sim.lost_contact import KINDS, LostContact
from footlift.sim.traits import HARD
from footlift.store.recordings.reader import Recording
from footlift_lab.training.recipe import Recipe
from tests.support.closed_loop import calibrated, efforts


class Failing(Recording):
    """`failures` maps an electrode's number to its `LostContact`."""

    def __init__(self, path, failures, from_s):
        super().__init__(path)
        self._failures, self._from_frame = failures, round(from_s / FRAME_S)

    def blocks(self):
        frames = itertools.count()
        for block in super().blocks():
            spoilt = block.counts.copy()
            for counts, frame in zip(spoilt, frames, strict=False):
                for number, failure in self._failures.items() if frame >= self._from_frame else ():
                    counts[:, number - 1] = failure.instead_of(counts[:, number - 1])
            yield block._replace(counts=spoilt)


def choose(channels, count, trial, random):
    """Pairs of an electrode and how it fails. Any 15 trials in a row have each layout with each kind.

    They are scattered, side by side, or a patch across both rings; and of one kind, or mixed.
    """
    first, each = random.integers(len(channels)), np.arange(count)
    patch = first + each // 2 + each % 2 * (len(channels) // 2)
    places = (random.choice(len(channels), count, replace=False), first + each, patch)[trial % 3]
    kinds = itertools.cycle(KINDS[trial % 5 : trial % 5 + 1] or KINDS)
    return [(channels[place % len(channels)], next(kinds)) for place in places]


def after(from_s, cues, classes, currents_ma):
    """A run with the efforts and bursts that begin after the failure, and the rests that end after it."""
    later = [cue for cue in cues if cue.start_s + cue.duration_s * (cue.movement == REST) > from_s]
    frame = round(from_s / FRAME_S)
    return later, classes * (np.arange(len(classes)) >= frame + np.argmin(classes[frame:])), currents_ma


def recorded(recording, model, count, trials):
    random, runs = np.random.default_rng(0), []
    for trial in range(trials):
        mains_hz = random.choice([50, 60])  # So the hum misses the model's notch in half of them.
        chosen = choose(model.info.channels, count, trial, random)
        failures = {number: LostContact(kind, random, mains_hz) for number, kind in chosen}
        from_s = recording.frame_count * FRAME_S * random.uniform(0.2, 0.45)
        runs.append(after(from_s, *bursts.felt(Failing(recording.path, failures, from_s), model)))
    return runs


def hard_patient(count, trials):
    """In closed loop, with the unit's own artefacts. The electrodes fail in the first effort."""
    content, random, runs = calibrated(HARD), np.random.default_rng(0), []
    for trial in range(trials):
        chosen = choose(Model(content, "").info.channels, count, trial, random) if count else ()
        traits = replace(HARD, loosening=tuple((*each, 5) for each in chosen))
        with tempfile.TemporaryDirectory() as folder:
            runs.append(after(1, *efforts(Path(folder), traits, content, 9, trial, stays_armed=count <= 4)))
    return runs


def few_channels(people):
    """One of eight, and the same cues with none lost."""
    runs = {0: [], 1: []}
    for _, _, model, recording in people:
        intact = bursts.felt(recording, model)[1:]
        runs[1] += (failed := recorded(recording, model, 1, 4))
        runs[0] += [(cues, *intact) for cues, _, _ in failed]
    return runs


def dropped(recording, model):
    """The electrodes that are ever taken for lost."""
    return sorted({number for each in replay(recording, model) for number in each.lost})


def cases(folder, kind):
    bracelet = Model(train([Recording(folder / "bracelet/s1-calibration.edf")], Recipe(kind)).content, kind)
    for part in ("test", "later"):
        yield f"bracelet/{part}", Recording(folder / f"bracelet/s1-{part}.edf"), bracelet
    for check, old, test in adapting.refits(folder / "ring") if kind == "graded" else ():
        yield "ring, adapted", test, Model(adapt(Recording(check), old).content, check)


def show(folder, kinds, trials, people):
    print(f"| Model | Recordings | Lost | {' | '.join(bursts.COLUMNS)} |")

    def row(kind, name, count, runs):
        print(f"| {kind} | {name} | {count} | {bursts.cells(bursts.pooled(runs))} |", flush=True)

    for kind in kinds:
        for (name, recording, model), count in itertools.product(cases(folder, kind), (4, 12)):
            row(kind, name, count, recorded(recording, model, count, trials))
    for count, runs in few_channels(people).items():
        row("graded", "graded/test", count, runs)
    for count in (0, 4, 12):
        row("graded", "hard patient", count, hard_patient(count, trials))
    for calibration in sorted(folder.glob("*/*-calibration.edf")):
        model = Model(train([Recording(calibration)], Recipe("graded")).content, calibration)
        for path in sorted(calibration.parent.glob(calibration.name.replace("calibration", "*"))):
            if found := dropped(Recording(path), model):
                print(f"With nothing spoilt, {path.parent.name}/{path.name} loses {found}")
