"""A simulated patient who calibrates, and then makes efforts at an armed unit."""

import functools
import itertools
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from footlift.emg.frame import FRAME_S, frames_in
from footlift.learning.train import train
from footlift.movements import CLASSES, MOVEMENTS, REST
from footlift.protocol.messages import StartTask
from footlift.sim.patient import Patient, Seen
from footlift.sim.traits import HARD
from footlift.store.recordings.cues import Cue
from footlift.store.recordings.reader import Recording
from footlift_lab.training.recipe import Recipe
from tests.support.bench import Bench
from tests.support.benches import exercise, ready

MAXIMA = {f"{name}.max_ma": 50 for name in MOVEMENTS}
UNDISTURBED = replace(HARD, spasms_per_min=0, pops_per_min=0, tugs_per_min=0)


@functools.cache
def calibrated(traits, kind="graded", movements=MOVEMENTS, seed=1):
    """A model, from a calibration at the unit."""
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder), Patient(seed, traits=traits)) as bench:
        return train([Recording(bench.run_task(StartTask("calibrate", movements)))], Recipe(kind)).content


def armed(bench):
    """Once the signal allows it: a pop may have closed the gate just now."""
    bench.attempt(1)
    while bench.status.signal_problem:
        bench.attempt(0.1)
    exercise(bench)


def efforts(root, traits, content, count, seed=0, stays_armed=True, **settings):
    """Cues, and by frame the class that is stimulated and the current. Spans with a spasm are not cued."""
    patient, cues, trains = Patient(seed, traits=traits), [], []
    with ready(root, content=content, patient=patient, preset="proportional", **MAXIMA | settings) as bench:
        armed(bench)
        asked = itertools.cycle(itertools.product((0.8, 0.4, 1.0, 0.6), bench.status.model.movements))
        for level, movement in itertools.islice(asked, count):
            for seen, duration_s in ((Seen(movement, level), 3), (Seen(), 6)):
                start_s, spasm = len(trains) * FRAME_S, False
                for _ in range(frames_in(duration_s)):
                    bench.frame(patient.next_frame(replace(seen, cursor=bench.exercise.outcome.cursor)))
                    trains.append(bench.watched.delivery.train)
                    spasm |= patient.spasm_s > 0
                if not spasm:
                    cues.append(
                        Cue(start_s, duration_s, seen.movement, seen.level if seen.movement != REST else 1)
                    )
        assert bench.status.armed or not stays_armed, bench.status.notice
    assert CLASSES[1:] == MOVEMENTS  # So a default channel is its movement's class.
    return cues, *np.array([(each.channel, each.current_ma) if each else (0, 0) for each in trains]).T
