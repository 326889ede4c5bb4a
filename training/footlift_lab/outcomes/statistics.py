"""The tests of a change, with one sample for each patient. All are two-sided."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

CONFIDENCE = 0.95
LEAST_FOR_WILCOXON = 6  # With fewer changes, p cannot come under 0.05.
_PERMUTATIONS = 20_000  # All there are for 14 changes, or for two groups of 8.


@dataclass(frozen=True)
class Estimate:
    """Of a mean change, or of the difference between two. What cannot be worked out is None."""

    n: int
    mean: float | None = None
    sd: float | None = None
    low: float | None = None
    high: float | None = None
    p_t: float | None = None
    p_ranks: float | None = None  # Wilcoxon's, or Mann and Whitney's.
    effect: float | None = None  # Cohen's dz, or Hedges' g.
    note: str = ""


def paired(changes: Sequence[float]) -> Estimate:
    count, moved = len(changes), [each for each in changes if each]
    if count < 2:
        return Estimate(
            count, next(iter(changes), None), note="One patient gives no interval and no test." * count
        )
    mean, p_ranks = float(np.mean(changes)), _wilcoxon(moved) if moved[1:] else None
    few = f"With under {LEAST_FOR_WILCOXON} patients who changed, Wilcoxon's p cannot be below 0.05."
    note = few * (0 < len(moved) < LEAST_FOR_WILCOXON)
    if not np.ptp(changes):
        equal = "All changes are equal, so the interval has no width, and there is no t test or effect size."
        return Estimate(
            count, changes[0], 0.0, changes[0], changes[0], None, p_ranks, None, f"{equal} {note}".strip()
        )
    sd, test = float(np.std(changes, ddof=1)), stats.ttest_1samp(changes, 0)
    low, high = map(float, test.confidence_interval(CONFIDENCE))
    return Estimate(count, mean, sd, low, high, float(test.pvalue), p_ranks, mean / sd, note)


def between(first: Sequence[float], second: Sequence[float]) -> Estimate:
    """The first group's change less the second's, by Welch's t."""
    count, difference = len(first) + len(second), float(np.mean(first) - np.mean(second))
    if min(len(first), len(second)) < 2:
        return Estimate(count, difference, note="A group of one gives no interval and no test.")
    both = [*first, *second]
    p_ranks = float(stats.mannwhitneyu(first, second, method=_method(both)).pvalue) if np.ptp(both) else None
    if not (np.ptp(first) or np.ptp(second)):
        return Estimate(count, difference, p_ranks=p_ranks, note="Within each group all changes are equal.")
    sizes, variances = (
        np.array([len(first), len(second)]),
        np.array([np.var(x, ddof=1) for x in (first, second)]),
    )
    error = math.sqrt((variances / sizes).sum())
    t = stats.t(error**4 / ((variances / sizes) ** 2 / (sizes - 1)).sum())
    margin, pooled = (
        float(t.ppf((1 + CONFIDENCE) / 2)) * error,
        math.sqrt(variances @ (sizes - 1) / (count - 2)),
    )
    g = difference / pooled * (1 - 3 / (4 * (count - 2) - 1))
    p_t = float(2 * t.sf(abs(difference) / error))
    return Estimate(count, difference, pooled, difference - margin, difference + margin, p_t, p_ranks, g)


def _method(ranked: Sequence[float]) -> object:
    """With ties SciPy would choose the normal approximation, whose p is too small for a few patients."""
    return stats.PermutationMethod(_PERMUTATIONS, rng=0) if len(set(ranked)) < len(ranked) else "auto"


def _wilcoxon(moved: Sequence[float]) -> float:
    """Ties are permuted here, since SciPy's `wilcoxon` ranks each draw anew and takes seconds."""
    if len(set(ranks := stats.rankdata(np.abs(moved)))) == len(moved):
        return float(stats.wilcoxon(moved).pvalue)
    signed = [np.sign(moved) * ranks]
    test = stats.permutation_test(
        signed, np.sum, permutation_type="samples", n_resamples=_PERMUTATIONS, rng=0
    )
    return float(test.pvalue)
