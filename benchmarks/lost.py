"""Electrodes that lose contact a third of the way through a recording, in many choices and ways."""

import itertools

import numpy as np

from benchmarks import bursts
from footlift.emg.frame import FRAME_S
from footlift.loop.replay import replay
from footlift.sim.lost_contact import KINDS, LostContact
from footlift.store.recordings.reader import Recording

FOUND_WITHIN_S = 1.0


class Failing(Recording):
    """`failures` maps an electrode's number to its `LostContact`. Only the later cues are kept."""

    def __init__(self, path, failures, from_s):
        super().__init__(path)
        self._failures, self._from_frame = failures, round(from_s / FRAME_S)
        self.later_cues = [cue for cue in self.cues if cue.start_s + cue.duration_s > from_s]

    def blocks(self):
        frames = itertools.count()
        for block in super().blocks():
            spoilt = block.counts.copy()
            for counts, frame in zip(spoilt, frames, strict=False):
                for number, failure in self._failures.items() if frame >= self._from_frame else ():
                    counts[:, number - 1] = failure.instead_of(counts[:, number - 1])
            yield block._replace(counts=spoilt)


def choose(channels, count, trial, random):
    """In turn: scattered, side by side in a ring, and a patch across both rings."""
    first = random.integers(len(channels))
    places = (
        random.choice(len(channels), count, replace=False),
        first + np.arange(count),
        first + np.arange(count) // 2 + np.arange(count) % 2 * (len(channels) // 2),
    )[trial % 3]
    return [channels[place % len(channels)] for place in places]


def trials(recording, model, count, number, seed=0):
    """What `bursts.felt` gives for each. One kind fails at a time, and every fifth trial mixes them."""
    random = np.random.default_rng(seed)
    for trial in range(number):
        kinds = itertools.cycle(KINDS[trial % 5 : trial % 5 + 1] or KINDS)
        mains_hz = random.choice([50, 60])  # The model's notch may be at the other.
        chosen = choose(model.info.channels, count, trial, random)
        failures = {each: LostContact(next(kinds), random, mains_hz) for each in chosen}
        from_s = recording.frame_count * FRAME_S * random.uniform(0.2, 0.45)
        failing = Failing(recording.path, failures, from_s)
        _, classes, currents_ma = bursts.felt(failing, model)
        # An effort that began before the failure may have been answered before it too.
        cues = [cue for cue in failing.later_cues if cue.movement == "rest" or cue.start_s > from_s]
        yield cues, classes, currents_ma


def dropped(recording, model):
    """The electrodes that are ever taken for lost."""
    return sorted({number for each in replay(recording, model) for number in each.lost})
