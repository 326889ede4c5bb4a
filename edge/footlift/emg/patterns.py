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
MOST_ERROR_DEG = 17.0  # Of the pulses' crest. Of 32 levels in no order, one set in a hundred is as sure.
STANDARD_ERRORS = 4.0
CLOSER_TO_ANOTHER = 3.0  # Times. At 2, pulses that show all round would often pass for a broad muscle's.
CLEAR_OVER_NOISE = 2.0


class Wave(NamedTuple):
    """One wave round the rings, fitted to a pattern's logarithms beside a level for each ring."""

    crest_deg: float
    size: float
    noise: float  # The size's standard error.

    @property
    def is_clear(self) -> bool:
        return self.size > CLEAR_OVER_NOISE * self.noise

    def apart_deg(self, other: "Wave") -> float:
        return abs((self.crest_deg - other.crest_deg + 180) % 360 - 180)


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
    """A small change counts only if it goes round the limb. A large one does whatever the order."""
    if not (alike := likeness(first, now)) < CHANGED:
        return False
    if alike < ELSEWHERE:
        return True
    return any(likeness(each, now) > SAME for each in _turns(first, 0)) or _lies_beyond(now, first, FAR_DEG)


def misses_muscle(pulses: Matrix, movement: str, muscles: Mapping[str, Matrix], is_ring: bool) -> bool:
    """Whether the pulses show on another muscle, or so far round the limb that one could pass for another."""
    if movement not in muscles:
        return False
    own, every = muscles[movement][: len(pulses)], [each[: len(pulses)] for each in muscles.values()]
    pairs = itertools.combinations((each for each in map(wave_of, every) if each.is_clear), 2)
    most_deg = max(min([FAR_DEG, *(one.apart_deg(other) / 2 for one, other in pairs)]), NEAR_DEG)
    wrong_places = [*every, *_turns(own, most_deg)] if is_ring else every
    least_misfit = min(_misfit(pulses, each) for each in wrong_places)
    fits_another = CLOSER_TO_ANOTHER * least_misfit < _misfit(pulses, own)
    is_opposite = len(pulses) == CHANNELS and likeness(own, pulses) < OPPOSITE  # Whatever their order.
    return fits_another or is_opposite or (is_ring and _lies_beyond(pulses, own, most_deg))


def _turns(pattern: Matrix, beyond_deg: float) -> list[Matrix]:
    """What it would be after each turn, by whole electrodes, of more than that either way."""
    by_ring = pattern.reshape(len(rings(len(pattern))), -1)
    count = by_ring.shape[1]
    far = (places for places in range(count) if 360 * min(places, count - places) / count > beyond_deg)
    return [np.roll(by_ring, places, axis=1).ravel() for places in far]


def _lies_beyond(pulses: Matrix, place: Matrix, most_deg: float) -> bool:
    """Whether their crest is surely further than that round the limb from the place's."""
    shown, usual = wave_of(pulses), wave_of(place)
    error_deg = math.degrees(math.atan2(min(shown.noise, wave_of(_ratio(pulses, place)).noise), shown.size))
    is_sure = shown.is_clear and usual.is_clear and error_deg < MOST_ERROR_DEG
    return is_sure and shown.apart_deg(usual) > max(most_deg, STANDARD_ERRORS * error_deg)


def _ratio(one: Matrix, other: Matrix) -> Matrix:
    """Electrodes of unequal gain make two patterns rough, but not this."""
    return np.asarray(np.divide(one, other, out=np.zeros(len(other)), where=other > 0))


def _misfit(one: Matrix, other: Matrix) -> float:
    return _spread(_ratio(one, other))


def _spread(pattern: Matrix) -> float:
    logs = np.log(pattern[pattern > 0])
    return float(logs.std()) if len(logs) >= FEWEST_IN_RING else math.nan


def wave_of(pattern: Matrix) -> Wave:
    if is_flat(pattern):
        return Wave(0.0, 0.0, math.inf)
    known, per_ring = np.flatnonzero(pattern), len(rings(len(pattern))[0])
    logs, angles, ring = np.log(pattern[known]), math.tau * known / per_ring, known // per_ring
    terms = np.column_stack([np.cos(angles), np.sin(angles), ring[:, None] == np.unique(ring)])
    (cosine, sine, *_), misfit = np.linalg.lstsq(terms, logs)[:2]
    noise = math.sqrt(2 * misfit.sum() / len(logs) / (len(logs) - terms.shape[1]))
    return Wave(math.degrees(math.atan2(sine, cosine)), math.hypot(cosine, sine), noise)


def is_flat(pattern: Matrix) -> bool:
    return not _spread(pattern) > LEAST_SPREAD
