"""Where on the limb a signal lies. A pattern is its mean step between samples, by electrode; 0 is unknown."""

import math

import numpy as np

from footlift.emg.filters import Matrix
from footlift.emg.layout import FEWEST_IN_RING
from footlift.emg.ring import rings

LEAST_SPREAD = 0.1  # Of the levels' logarithms. A pattern that is flatter lies nowhere.
ONE_MISFIT_IN = 7  # So few electrodes may have a bad contact, and are not compared.
# Of `likeness`. Real artefacts of one place reach 0.99 as a rule, and 0.55 at the least.
SAME, CHANGED, ELSEWHERE, OPPOSITE = 0.9, 0.85, 0.3, -0.2
OTHER_MUSCLE_DEG = 60.0
SIDE_BY_CHANCE = 0.01  # How often levels in no order may seem to have a side.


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


def lie_together(one: Matrix, other: Matrix, is_ring: bool) -> bool | None:
    """Whether two signals of different kinds can come from one muscle. None if they do not say."""
    known = one * other > 0
    apart_deg = side_deg(one * known) - side_deg(other * known) if is_ring else math.nan
    if math.isnan(apart_deg):
        return False if likeness(one, other) < OPPOSITE else None
    return abs((apart_deg + 180) % 360 - 180) < OTHER_MUSCLE_DEG


def side_deg(pattern: Matrix) -> float:
    """The crest of one wave round the rings. NaN unless, by an F test, it adds to a level for each ring."""
    known, per_ring = np.flatnonzero(pattern), len(rings(len(pattern))[0])
    logs, angles, ring = np.log(pattern[known]), math.tau * known / per_ring, known // per_ring
    if len(known) < FEWEST_IN_RING or logs.std() < LEAST_SPREAD:
        return math.nan
    terms = np.column_stack([np.cos(angles), np.sin(angles), ring[:, None] == np.unique(ring)])
    (cosine, sine, *_), misfit = np.linalg.lstsq(terms, logs)[:2]
    misfit_without = np.linalg.lstsq(terms[:, 2:], logs)[1]
    is_clear = misfit.sum() < misfit_without.sum() * SIDE_BY_CHANCE ** (2 / (len(known) - terms.shape[1]))
    return math.degrees(math.atan2(sine, cosine)) if is_clear else math.nan
