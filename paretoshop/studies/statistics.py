"""Significance tests. All are two-sided, and None stands for what the data do not define."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import stats

from paretoshop.instances.schedule import Floats, Ints

LEVEL = 0.05
_MOST_PAIRS_FOR_EXACT = 100
_MOST_STEPS_FOR_EXACT = 4e7


class Significance(NamedTuple):
    statistic: float | None
    p: float | None


class Source(NamedTuple):
    """A row of an ANOVA table."""

    source: str
    df: int
    ss: float
    ms: float | None = None
    f: float | None = None
    p: float | None = None


def welch(first: Floats, second: Floats) -> Significance:
    """The t-test of independent samples whose variances may differ."""
    first, second = _pooled([first, second])
    if np.ptp(first) == np.ptp(second) == 0:
        return Significance(None, 1.0 if first[0] == second[0] else None)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of one constant sample
        return Significance(*map(float, stats.ttest_ind(first, second, equal_var=False)))


def rank_sum(first: Floats, second: Floats) -> Significance:
    """Wilcoxon's test of independent samples. The statistic is Mann and Whitney's U of the first.

    p is exact, ties included, unless more than about 100 scores differ from the commonest.
    """
    first, second = _pooled([first, second])
    if np.ptp(np.concatenate([first, second])) == 0:
        return Significance(len(first) * len(second) / 2, 1.0)
    doubled = (2 * stats.rankdata(np.concatenate([first, second]))).astype(int)
    ours = doubled[: len(first)]
    if (table := _rank_sums(tuple(sorted(doubled.tolist())), len(first))) is None:
        return Significance(*map(float, stats.mannwhitneyu(first, second)))
    sums, chances = table
    tail = min(chances[sums <= ours.sum()].sum(), chances[sums >= ours.sum()].sum())
    return Significance(float(ours.sum() - len(ours) * (len(ours) + 1)) / 2, min(2 * float(tail), 1.0))


@lru_cache(maxsize=64)
def _rank_sums(ranks: tuple[int, ...], size: int) -> tuple[Ints, Floats] | None:
    """The distribution of the sum of so many of the ranks, or None if it takes too long to count.

    SciPy's exact test ignores ties, and its approximation is poor just where most runs tie at the optimum.
    """
    commonest, tied = Counter(ranks).most_common(1)[0]
    others = [rank for rank in ranks if rank != commonest]
    most = min(size, len(others))
    width = sum(others[-most:]) + 1
    if len(others) * most * width > _MOST_STEPS_FOR_EXACT:
        return None
    ways, reached = np.zeros((most + 1, width)), 1  # by how many of the others are taken, and their sum
    ways[0, 0] = 1
    for count, rank in enumerate(others, 1):
        rows, columns = min(count, most), min(reached, width - rank)
        ways[1 : rows + 1, rank : rank + columns] += ways[:rows, :columns]
        reached += rank
    taken = np.arange(most + 1)
    ways *= (stats.hypergeom.pmf(taken, len(others) + tied, len(others), size) / ways.sum(axis=1))[:, None]
    chances = np.bincount((np.arange(width) + commonest * (size - taken)[:, None]).ravel(), ways.ravel())
    return np.arange(len(chances)), chances.astype(float)


def least_rank_sum_p(first: int, second: int) -> float:
    """The exact p of two samples of these sizes that do not overlap."""
    return 2 / math.comb(first + second, first)


def a12(first: Floats, second: Floats, *, paired: bool = False) -> float:
    """Vargha and Delaney's A: the chance that a score of the first is the larger, with ties as a half."""
    first, second = _pooled([first, second])
    return float(np.sign(first - second if paired else first[:, None] - second).mean() + 1) / 2


def cohens_d(first: Floats, second: Floats, *, paired: bool = False) -> float | None:
    """The difference of the means, over the pooled standard deviation or that of the paired differences."""
    samples = [_differences(first, second)] if paired else _pooled([first, second])
    if not any(map(np.ptp, samples)):
        return None
    variance = sum(len(sample) * sample.var() for sample in samples) / sum(len(s) - 1 for s in samples)
    return float((first.mean() - second.mean()) / math.sqrt(variance))


def kruskal_wallis(samples: Sequence[Floats]) -> Significance:
    samples = _pooled(samples)
    if np.ptp(np.concatenate(samples)) == 0:
        return Significance(0.0, 1.0)
    return Significance(*map(float, stats.kruskal(*samples)))


def dunn(samples: Sequence[Floats], first: int, second: int) -> Significance:
    """The test of two samples' mean ranks that follows Kruskal and Wallis's, corrected for ties."""
    ranks = stats.rankdata(np.concatenate(_pooled(samples)))
    if np.ptp(ranks) == 0:
        return Significance(0.0, 1.0)
    parts = np.split(ranks, np.cumsum([len(sample) for sample in samples]))
    ours, theirs = parts[first], parts[second]
    z = float(ours.mean() - theirs.mean()) / math.sqrt(ranks.var(ddof=1) * (1 / len(ours) + 1 / len(theirs)))
    return Significance(z, float(2 * stats.norm.sf(abs(z))))


def expected_ranks(samples: Sequence[Floats]) -> list[float]:
    """Each sample's mean rank over all ways to draw one score from each. The lowest score has rank 1."""
    return [0.5 + sum(a12(sample, other) for other in samples) for sample in samples]


def critical_difference(blocks: int, methods: int) -> float:
    """Two mean ranks that differ by more are significantly apart in Nemenyi's test."""
    quantile = float(stats.studentized_range.ppf(1 - LEVEL, methods, np.inf))
    return quantile * math.sqrt(methods * (methods + 1) / (12 * blocks))


def paired_t(first: Floats, second: Floats) -> Significance:
    differences = _differences(first, second)
    if len(differences) < 2:
        return Significance(None, None)
    if np.ptp(differences) == 0:
        return Significance(None, None if differences[0] else 1.0)
    return Significance(*map(float, stats.ttest_1samp(differences, 0)))


def wilcoxon(first: Floats, second: Floats) -> Significance:
    """The signed-rank test. Equal pairs are dropped, and p is exact up to 100 pairs, ties included."""
    differences = _differences(first, second)
    differences = differences[differences != 0]
    if len(differences) > _MOST_PAIRS_FOR_EXACT:
        return Significance(*map(float, stats.wilcoxon(differences)))
    # SciPy enumerates the signs once there are ties, which is too slow for a study's many tests.
    doubled = (2 * stats.rankdata(abs(differences))).astype(int)
    smaller = min(doubled[differences > 0].sum(), doubled[differences < 0].sum())
    chances = np.zeros(doubled.sum() + 1)
    chances[0] = 1
    for rank in doubled:
        chances = (chances + np.roll(chances, rank)) / 2
    return Significance(float(smaller / 2), min(2 * float(chances[: smaller + 1].sum()), 1.0))


def least_signed_rank_p(pairs: int) -> float:
    """The exact p where all differences have one sign."""
    return min(2.0 ** (1 - pairs), 1.0)


def mean_ranks(scores: Floats) -> Floats:
    """Of blocks × methods. The lowest score has rank 1."""
    ranks: Floats = _ranks(scores).mean(axis=0)
    return ranks


def friedman(scores: Floats) -> Significance:
    """Of blocks × methods, corrected for ties."""
    blocks, methods = scores.shape
    centred = _ranks(scores) - (methods + 1) / 2
    if not centred.any():
        return Significance(0.0, 1.0)
    statistic = float((methods - 1) * ((blocks * centred.mean(axis=0)) ** 2).sum() / (centred**2).sum())
    return Significance(statistic, float(stats.chi2.sf(statistic, methods - 1)))


def friedman_pair(rank_difference: float, blocks: int, methods: int) -> Significance:
    """The test of two mean ranks that follows Friedman's (Demšar 2006)."""
    z = rank_difference / math.sqrt(methods * (methods + 1) / (6 * blocks))
    return Significance(z, float(2 * stats.norm.sf(abs(z))))


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's step-down correction of one family of tests."""
    ordered = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for position, (p, index) in enumerate(ordered):
        adjusted[index] = highest = max(highest, min((len(ordered) - position) * p, 1.0))
    return adjusted


def anova(scores: Floats, factors: Mapping[str, Ints]) -> list[Source]:
    """Main effects, from each score's level of each factor. With one factor, this is one-way ANOVA.

    A factor's sum of squares is what it explains beyond all the others (type II), so that a missing run
    does not shift one factor's effect to another.
    """
    columns = {name: levels[:, None] == np.unique(levels) for name, levels in factors.items()}
    centred = _without_noise(scores - scores.mean(), scores)
    total = float(centred @ centred)

    def residual(without: str | None) -> tuple[float, int]:
        kept = [block for name, block in columns.items() if name != without]
        model = np.column_stack([np.ones(len(scores)), *kept])
        weights, _, rank, _ = np.linalg.lstsq(model, centred)
        return float(((centred - model @ weights) ** 2).sum()), len(scores) - int(rank)

    error, error_df = residual(None)
    error = error if error > 1e-18 * total else 0.0
    rows = []
    for name in factors:
        unexplained, df = residual(name)
        ss, df = max(unexplained - error, 0.0), df - error_df
        f = ss / df / (error / error_df) if df and error_df and error else None
        p = None if f is None else float(stats.f.sf(f, df, error_df))
        rows.append(Source(name, df, ss, ss / df if df else None, f, p))
    mean_error = error / error_df if error_df else None
    return [*rows, Source("error", error_df, error, mean_error), Source("total", len(scores) - 1, total)]


def signal_to_noise(scores: Floats, lower_is_better: bool) -> float | None:
    """Taguchi's ratio in decibels. Higher is better for both kinds of score."""
    if not (scores.any() if lower_is_better else (scores > 0).all()):
        return None
    return -10 * math.log10(np.mean(scores ** (2.0 if lower_is_better else -2.0)))


def _differences(first: Floats, second: Floats) -> Floats:
    return _without_noise(first - second, np.concatenate([first, second]))


def _pooled(samples: Sequence[Floats]) -> list[Floats]:
    scale = np.concatenate(samples)
    return [_without_noise(sample, scale) for sample in samples]


def _ranks(scores: Floats) -> Floats:
    ranks: Floats = stats.rankdata([_without_noise(block, block) for block in scores], axis=1)
    return ranks


def _without_noise(numbers: Floats, scale: Floats) -> Floats:
    """Numbers that differ by float rounding alone must count as ties."""
    largest = float(abs(scale).max(initial=0))
    return np.round(numbers, 11 - math.floor(math.log10(largest))) if largest else numbers
