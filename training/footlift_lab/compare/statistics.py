"""The study's tests, each with its sample sizes and an effect size. All are two-sided."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

ALPHA = 0.05
Sample = Sequence[float]
Groups = Mapping[str, Sample]
GroupTest = Callable[[Groups], "Outcome"]
PairTest = Callable[[Sample, Sample], "Outcome"]


@dataclass(frozen=True)
class Outcome:
    test: str
    sizes: dict[str, int]
    statistic: tuple[str, float] | None = None
    p: float | None = None
    effect: tuple[str, float] | None = None
    note: str = ""  # Why there is no result, or what to bear in mind.
    least_p: float = 0.0  # That samples of these sizes could ever give.

    @property
    def verdict(self) -> str:
        return "not tested" if self.p is None else "significant" if self.p < ALPHA else "not significant"


def kruskal_wallis(groups: Groups) -> Outcome:
    outcome = _begun("Kruskal-Wallis", groups, 2)
    if outcome.note:
        return outcome
    sizes = list(outcome.sizes.values())
    h, p = stats.kruskal(*groups.values())
    # The groups can lie wholly apart in as many ways as they can be ordered.
    log_orders = (
        math.lgamma(len(sizes) + 1) + sum(math.lgamma(n + 1) for n in sizes) - math.lgamma(sum(sizes) + 1)
    )
    note = "With under 5 in a group, p is approximate." if min(sizes) < 5 else ""
    effect = ("ε²", h / (sum(sizes) - 1))
    return _ended(replace(outcome, note=note), ("H", h), p, effect, math.exp(log_orders))


def mann_whitney(groups: Groups) -> Outcome:
    outcome = _begun("Mann-Whitney", groups, 2)
    if outcome.note:
        return outcome
    first, second = groups.values()
    u, p = stats.mannwhitneyu(first, second)
    effect = ("rank-biserial r", 2 * u / (len(first) * len(second)) - 1)
    return _ended(outcome, ("U", u), p, effect, 2 / math.comb(len(first) + len(second), len(first)))


def wilcoxon(first: Sample, second: Sample) -> Outcome:
    differences = np.subtract(first, second).round(12)
    differences = differences[differences != 0]
    outcome = Outcome("Wilcoxon signed-rank", {"unequal pairs": len(differences)})
    if len(differences) < 2:
        return replace(outcome, note="Too few repetitions: it needs 6 unequal pairs.")
    w, p = stats.wilcoxon(differences)
    ranks = stats.rankdata(np.abs(differences))
    effect = ("rank-biserial r", ranks @ np.sign(differences) / ranks.sum())
    return _ended(outcome, ("W", w), p, effect, 2 * 0.5 ** len(differences))


def anova(groups: Groups) -> Outcome:
    outcome = _begun("One-way ANOVA", groups, 3, spread_within=True)
    if outcome.note:
        return outcome
    f, p = stats.f_oneway(*groups.values())
    between, within = len(groups) - 1, sum(outcome.sizes.values()) - len(groups)
    return _ended(outcome, (f"F({between}, {within})", f), p, ("η²", f * between / (f * between + within)))


def welch(groups: Groups) -> Outcome:
    outcome = _begun("Welch", groups, 3, spread_within=True)
    if outcome.note:
        return outcome
    first, second = ((np.mean(each), np.std(each, ddof=1), len(each)) for each in groups.values())
    t, p = stats.ttest_ind_from_stats(*first, *second, equal_var=False)
    freedom = first[2] + second[2] - 2
    pooled = math.sqrt(sum((count - 1) * deviation**2 for _, deviation, count in (first, second)) / freedom)
    effect = ("Hedges' g", (first[0] - second[0]) / pooled * (1 - 3 / (4 * freedom - 1)))
    return _ended(outcome, ("t", t), p, effect)


def pearson(first: Sample, second: Sample) -> Outcome:
    outcome = Outcome("Pearson", {"pairs": len(first)})
    if len(first) < 4:
        return replace(outcome, note="Too few repetitions: it needs 4 pairs.")
    if min(np.ptp(first), np.ptp(second)) < 1e-9:
        return replace(outcome, note="One of the two does not vary.")
    r, p = stats.pearsonr(first, second)
    return _ended(outcome, ("r", r), p, ("r²", r**2))


def pairwise(test: GroupTest, groups: Groups) -> list[Outcome]:
    """Every pair, with Bonferroni's correction."""
    outcomes = [test(dict(pair)) for pair in itertools.combinations(groups.items(), 2)]
    if (count := len(outcomes)) < 2:
        return outcomes
    named = [replace(each, test=f"{each.test}, Bonferroni ×{count}") for each in outcomes]
    return [
        _ended(each, each.statistic, min(each.p * count, 1), each.effect, each.least_p * count)
        if each.statistic and each.effect and each.p is not None
        else each
        for each in named
    ]


def _begun(test: str, groups: Groups, least: int, spread_within: bool = False) -> Outcome:
    outcome = Outcome(test, {name: len(values) for name, values in groups.items()})
    if len(groups) < 2:
        return replace(outcome, note="It needs at least two groups.")
    if min(outcome.sizes.values()) < least:
        return replace(outcome, note=f"Too few repetitions: it needs at least {least} in each group.")
    samples = list(groups.values()) if spread_within else [np.concatenate(list(groups.values()))]
    varies = any(np.ptp(each) for each in samples)
    return outcome if varies else replace(outcome, note="The values do not vary.")


def _ended(
    outcome: Outcome, statistic: tuple[str, float], p: float, effect: tuple[str, float], least_p: float = 0.0
) -> Outcome:
    """A test that could have found nothing gives no p, which would be read as a sign of no difference."""
    if least_p >= ALPHA:
        note = f"Too few repetitions: p could not be below {min(least_p, 1):.2g}."
        return replace(outcome, statistic=statistic, p=None, effect=effect, note=note)
    return replace(outcome, statistic=statistic, p=float(p), effect=effect, least_p=least_p)
