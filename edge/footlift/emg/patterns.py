"""Where on the limb a signal lies. A pattern is its strength on each electrode, with 0 for unknown."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from footlift.emg.filters import Matrix
from footlift.emg.frame import CHANNELS
from footlift.emg.layout import FEWEST_IN_RING
from footlift.emg.ring import rings

LEAST_SPREAD = 0.1  # Of the levels' logarithms. A pattern that is flatter lies nowhere.
ONE_MISFIT_IN = 7  # So few electrodes may have a bad contact, and are not compared.
# Of `likeness`. Real artefacts of one place reach 0.99 as a rule, and 0.55 at the least.
SAME, CHANGED, ELSEWHERE, OPPOSITE = 0.9, 0.85, 0.3, -0.2
NEAR_DEG, FAR_DEG = 40.0, 60.0  # From a muscle's middle. A stimulation electrode of 5 cm covers about 55°.
# The least sure sides that count. Of 32 levels in no order, one set in a hundred is within the first.
PULSES_ERROR_DEG, MUSCLE_ERROR_DEG = 17.0, 30.0
STANDARD_ERRORS = 4.0


class Side(NamedTuple):
    """Where round the limb a pattern is strongest."""

    deg: float
    error_deg: float  # The standard error.

    def apart_deg(self, other: "Side") -> float:
        return abs((self.deg - other.deg + 180) % 360 - 180)


def likeness(one: Matrix, other: Matrix) -> float:
    """Their logarithms' correlation, without the worst fitting electrodes. NaN if either says nothing."""
    logs = np.array([one, other])
    logs = np.log(logs[:, logs.all(axis=0)])
    if (count := logs.shape[1]) < FEWEST_IN_RING:
        return math.nan
    misfits, kept = logs[0] - logs[1], count - count // ONE_MISFIT_IN
    logs = logs[:, np.abs(misfits - np.sort(misfits)[count // 2]).argsort()[:kept]]
    logs -= logs.mean(axis=1, keepdims=True)
    (first, both), (_, second) = (logs.dot(logs.T) / kept).tolist()
    return float(both / (first * second) ** 0.5) if min(first, second) > LEAST_SPREAD**2 else math.nan


def has_moved(first: Matrix, now: Matrix) -> bool:
    """A small change counts only if it is a turn of the rings. A large one does whatever their order."""
    if not (alike := likeness(first, now)) < CHANGED:
        return False
    by_ring = first.reshape(len(rings(len(first))), -1)
    turns = (np.roll(by_ring, places, axis=1).ravel() for places in range(by_ring.shape[1]))
    return alike < ELSEWHERE or any(likeness(each, now) > SAME for each in turns)


def misses_muscle(pulses: Matrix, movement: str, muscles: Mapping[str, Matrix], is_ring: bool) -> bool:
    """Whether the pulses show so far round the limb from their muscle that one could pass for another."""
    if movement not in muscles:
        return False
    shown, sides = side_of(pulses), {name: side_of(each[: len(pulses)]) for name, each in muscles.items()}
    sides = {name: side for name, side in sides.items() if side.error_deg < MUSCLE_ERROR_DEG}
    if not (is_ring and movement in sides and shown.error_deg < PULSES_ERROR_DEG):
        # The electrodes' order may be any. Only many of them tell then.
        return len(pulses) == CHANNELS and likeness(muscles[movement], pulses) < OPPOSITE
    halves_deg = [one.apart_deg(other) / 2 for one, other in itertools.combinations(sides.values(), 2)]
    most_deg = max(min([FAR_DEG, *halves_deg]), NEAR_DEG, STANDARD_ERRORS * shown.error_deg)
    return shown.apart_deg(sides[movement]) > most_deg


def side_of(pattern: Matrix) -> Side:
    """From a fit of its logarithms with one wave round the rings, and a level for each ring."""
    if is_flat(pattern):
        return Side(0.0, math.inf)
    known, per_ring = np.flatnonzero(pattern), len(rings(len(pattern))[0])
    logs, angles, ring = np.log(pattern[known]), math.tau * known / per_ring, known // per_ring
    terms = np.column_stack([np.cos(angles), np.sin(angles), ring[:, None] == np.unique(ring)])
    (cosine, sine, *_), misfit = np.linalg.lstsq(terms, logs)[:2]
    noise = math.sqrt(2 * misfit.sum() / len(logs) / (len(logs) - terms.shape[1]))
    return Side(
        math.degrees(math.atan2(sine, cosine)), math.degrees(math.atan2(noise, math.hypot(cosine, sine)))
    )


def is_flat(pattern: Matrix) -> bool:
    logs = np.log(pattern[pattern > 0])
    return len(logs) < FEWEST_IN_RING or bool(logs.std() < LEAST_SPREAD)
