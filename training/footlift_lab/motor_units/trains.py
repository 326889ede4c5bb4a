"""Trains of discharges: finding them in a source, judging and matching them, and their action potentials."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

Train = NDArray[np.intp]  # Sample numbers, rising.
Floats = NDArray[np.float32]

TOLERANCE_S = 0.0005
MAX_LAG_S = 0.04
MIN_DISCHARGES = 15
REFRACTORY_S = 0.02
# Discharges must stand this many deviations out of their source. The pulse-to-noise ratio is no such
# guard: a filter fitted to thirty peaks of plain noise gives them 30 dB.
CREDIBLE_DEVIATIONS = 4.5
_NEARBY_S = 0.5
_PULSE_HALF_WIDTH_S = 0.0015
POTENTIAL_WINDOW_S = 0.06


class Match(NamedTuple):
    common: int
    agreement: float  # Common discharges over all distinct ones.


def match(first: Train, second: Train, rate_hz: float) -> Match:
    """At the best constant lag, since a source marks an arbitrary instant of the action potential."""
    reach, tolerance = round(MAX_LAG_S * rate_hz), max(round(TOLERANCE_S * rate_hz), 1)
    low, high = np.searchsorted(second, first - reach), np.searchsorted(second, first + reach, "right")
    at_lag = np.zeros(2 * reach + 1, np.intp)
    for step in range(int((high - low).max(initial=0))):
        near = low + step < high
        at_lag += np.bincount(second[low[near] + step] - first[near] + reach, minlength=len(at_lag))
    within = np.convolve(at_lag, np.ones(2 * tolerance + 1, np.intp))
    common = min(int(within.max()), len(first), len(second))
    return Match(common, common / max(len(first) + len(second) - common, 1))


def upper_class(heights: Floats) -> NDArray[np.bool_]:
    """Two-means in one dimension, solved exactly: which peaks are discharges, and not noise."""
    if len(heights) < 2:
        return np.zeros(len(heights), bool)
    ordered = np.sort(heights).astype(np.float64)
    below = np.arange(1, len(ordered))
    sums = np.cumsum(ordered)[:-1]
    gaps = (ordered.sum() - sums) / below[::-1] - sums / below
    return np.asarray(heights > ordered[(below * below[::-1] * gaps**2).argmax()])


def spaced(train: Train, rate_hz: float) -> Train:
    """Without the discharges that follow another too soon to be a new action potential."""
    kept, least = train[:1].tolist(), round(REFRACTORY_S * rate_hz)
    for at in train[1:].tolist():
        if at - kept[-1] >= least:
            kept.append(at)
    return np.array(kept, np.intp)


def stands_out(source: Floats, train: Train, activity: Floats, rate_hz: float) -> bool:
    """Whether the discharges are like each other. `activity` is the likeness of each to itself."""
    heights = source[train] - activity / np.float32(len(train))
    # The deviation nearby, or the rests in a recording would make any contraction stand out.
    nearby = np.sqrt(uniform_filter1d(source**2, round(_NEARBY_S * rate_hz))[train].clip(1e-12))
    return float(np.median(heights / nearby)) > CREDIBLE_DEVIATIONS


def pulse_to_noise_db(source: Floats, train: Train, rate_hz: float) -> float:
    """Holobar's ratio, on the pulse train: the source times its own magnitude."""
    energy = source.astype(np.float64) ** 4
    between = np.ones(len(source), bool)
    reach = round(_PULSE_HALF_WIDTH_S * rate_hz)
    between[(train[:, None] + np.arange(-reach, reach + 1)).clip(0, len(source) - 1)] = False
    return float(10 * np.log10(energy[train].mean() / energy[between].mean()))


def offsets(rate_hz: float) -> Train:
    reach = round(POTENTIAL_WINDOW_S / 2 * rate_hz)
    return np.arange(-reach, reach + 1)


def action_potential(emg: Floats, train: Train, rate_hz: float) -> Floats:
    """The average of the signal round the discharges: samples of the window by channels."""
    return np.array([emg[(train + offset).clip(0, len(emg) - 1)].mean(axis=0) for offset in offsets(rate_hz)])
