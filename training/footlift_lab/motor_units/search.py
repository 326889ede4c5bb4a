"""The blind search: grow trains from single instants, take away the units found, and look again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from footlift_lab.motor_units.separator import Separator
from footlift_lab.motor_units.trains import (
    MIN_DISCHARGES,
    REFRACTORY_S,
    Floats,
    Train,
    action_potential,
    match,
    offsets,
    pulse_to_noise_db,
    stands_out,
    upper_class,
)

ROUNDS = 4
STARTS = 48
INTERVAL_S = (0.025, 0.4)  # A median outside this is not a motor unit: mains, say, or the heart.
DUPLICATE_SHARE = 0.3
_GROWTH = (4, 8, 12, 16, 24, 32, 48, 64, 96)
_REFINEMENTS = 6
_SEARCH_SHARE = 0.65  # Of the time.
_SHIFTS_S = (-0.004, -0.002, 0.0, 0.002, 0.004)


class Found(NamedTuple):
    train: Train
    pnr_db: float


def find_units(emg: Floats, rate_hz: float, progress: Callable[[float], None]) -> list[Found]:
    """Distinct units in order of recruitment. The same signal always gives the same units."""
    random = np.random.default_rng(0)
    whole, residual = _Search(emg, rate_hz), emg.copy()
    units: list[Found] = []
    for done in range(1, ROUNDS + 1):
        search = _Search(residual, rate_hz) if units else whole
        known = len(units)
        units = _distinct(search.from_instants(random), rate_hz, units)
        for unit in units[known:]:
            _take_away(residual, unit.train, rate_hz)
        progress(_SEARCH_SHARE * done / ROUNDS)
    # Judged on the signal itself, since taking units away flatters those that remain.
    final = []
    for done, unit in enumerate(units, 1):
        final += whole.best_shift(unit.train)
        progress(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * done / len(units))
    progress(1)
    return sorted(_distinct(final, rate_hz, []), key=lambda unit: int(unit.train[MIN_DISCHARGES // 3]))


class _Search:
    def __init__(self, emg: Floats, rate_hz: float) -> None:
        self._separator = Separator(emg)
        self._rate_hz = rate_hz
        self._length = len(emg)
        self._refractory = round(REFRACTORY_S * rate_hz)

    def from_instants(self, random: np.random.Generator) -> list[Found]:
        activity = self._separator.activity
        instants = find_peaks(activity, distance=self._refractory // 2)[0]
        busy = instants[np.argsort(activity[instants])[len(instants) // 2 :]]
        trains = [np.array([instant]) for instant in random.permutation(busy)[:STARTS]]
        most = max(round(self._length / self._rate_hz * 4), MIN_DISCHARGES)  # Fewer than a slow unit has.
        for count in _GROWTH:
            peaks = self._peaks(trains)
            trains = [np.sort(at[np.argsort(-heights)[: min(count, most)]]) for at, heights in peaks]
        return self._refined(trains)

    def best_shift(self, train: Train) -> list[Found]:
        """The filter sees only part of an action potential, and some parts are more telling than others."""
        shifted = [(train + round(shift * self._rate_hz)).clip(0, self._length - 1) for shift in _SHIFTS_S]
        same = [each for each in self._refined(shifted) if _is_duplicate(each.train, train, self._rate_hz)]
        return sorted(same, key=lambda unit: -unit.pnr_db)[:1]

    def _refined(self, trains: list[Train]) -> list[Found]:
        for _ in range(_REFINEMENTS):
            trains = [at[upper_class(_capped(heights) ** 2)] for at, heights in self._peaks(trains)]
        trains = [train for train in trains if len(train) >= MIN_DISCHARGES]
        return [
            Found(train, pulse_to_noise_db(source, train, self._rate_hz))
            for source, train in zip(self._separator.sources(trains), trains, strict=True)
            if self._is_credible(source, train)
        ]

    def _peaks(self, trains: list[Train]) -> list[tuple[Train, Floats]]:
        trains, found = [train for train in trains if len(train)], []
        for source, train in zip(self._separator.sources(trains), trains, strict=True):
            at = find_peaks(source, height=0, distance=self._refractory)[0]
            found.append((at, self._heights(source, train, at)))
        return found

    def _heights(self, source: Floats, train: Train, at: Train) -> Floats:
        """Without a sample's likeness to itself, by which any instant would vouch for its own place."""
        own = np.isin(at, train) * self._separator.activity[at] / np.float32(len(train))
        return np.asarray(source[at] - own)

    def _is_credible(self, source: Floats, train: Train) -> bool:
        interval_s = float(np.median(np.diff(train))) / self._rate_hz
        is_distinct = stands_out(source, train, self._separator.activity[train], self._rate_hz)
        return INTERVAL_S[0] <= interval_s <= INTERVAL_S[1] and is_distinct


def _capped(heights: Floats) -> Floats:
    """So that a few artefacts do not become the upper class by themselves."""
    return heights.clip(0, np.sort(heights)[-MIN_DISCHARGES:].min(initial=np.inf))


def _is_duplicate(first: Train, second: Train, rate_hz: float) -> bool:
    return match(first, second, rate_hz).common > DUPLICATE_SHARE * min(len(first), len(second))


def _distinct(candidates: list[Found], rate_hz: float, known: list[Found]) -> list[Found]:
    kept = list(known)
    for candidate in sorted(candidates, key=lambda unit: -unit.pnr_db):
        if not any(_is_duplicate(candidate.train, unit.train, rate_hz) for unit in kept):
            kept.append(candidate)
    return kept


def _take_away(emg: Floats, train: Train, rate_hz: float) -> None:
    for offset, values in zip(offsets(rate_hz), action_potential(emg, train, rate_hz), strict=True):
        at = train + offset
        emg[at[(at >= 0) & (at < len(emg))]] -= values
