"""From the runs' scores to a study's tables of statistics."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, count
from typing import Any, NamedTuple

import numpy as np

from paretoshop.fronts.indicators import is_minimised
from paretoshop.instances.schedule import Floats
from paretoshop.studies import statistics
from paretoshop.studies.folder import ListedMethod
from paretoshop.studies.statistics import LEVEL, Significance

ALL_SHOPS = "(all)"
MOST_METHODS_FOR_ALL_PAIRS = 10
Table = list[dict[str, Any]]
BETTER, WORSE, SIMILAR = "+", "−", "≈"
Blocks = dict[str, dict[Any, float]]  # each method's score by seed, or its mean score by shop


class _Pair(NamedTuple):
    first: str
    second: str
    ours: Floats
    theirs: Floats
    tests: tuple[Significance, Significance, Significance]  # of the means, the ranks, and all methods' ranks


def blocks_by_shop(runs: Table, indicator: str) -> dict[str, Blocks]:
    """Within a shop, runs are independent, whatever their seeds. Across shops, the shops' means pair up."""
    shops: dict[str, Blocks] = defaultdict(lambda: defaultdict(dict))
    for run in runs:
        if run[indicator] is not None:
            shops[run["shop"]][run["method"]][run["seed"]] = run[indicator]
    means: Blocks = defaultdict(dict)
    for shop, methods in shops.items():
        for method, scores in methods.items():
            means[method][shop] = float(np.mean(list(scores.values())))
    return {**shops, ALL_SHOPS: means} if len(shops) > 1 else dict(shops)


def analyse(runs: Table, indicators: Sequence[str], methods: Sequence[ListedMethod]) -> dict[str, Table]:
    """The statistical tables by name, from the table of runs."""
    tables: dict[str, Table] = {name: [] for name in ("summary", "pairs", "friedman", "anova", "effects")}
    for indicator in indicators:
        sign = 1 if is_minimised(indicator) else -1
        for shop, blocks in blocks_by_shop(runs, indicator).items():
            parts = (_across_shops if shop == ALL_SHOPS else _within_a_shop)(blocks, sign)
            for name, rows in parts.items():
                tables[name] += [{"indicator": indicator, "shop": shop} | row for row in rows]
    tables["effects_anova"] = []
    for design in dict.fromkeys(method.design for method in methods if method.levels):
        levels = {method.name: method.levels for method in methods if method.design == design}
        for indicator in indicators:
            scored = [run for run in runs if run["method"] in levels and run[indicator] is not None]
            head = {"indicator": indicator, "method": design}
            tables["effects"] += [head | row for row in _effects(scored, indicator, levels)]
            tables["effects_anova"] += [head | row for row in _factor_anova(scored, indicator, levels)]
    return tables


def against_control(runs: Table, indicator: str, control: str, baselines: Table) -> Table:
    """What journals print: each method beside the control on each shop, by the rank-sum test.

    Holm's family is a shop's comparisons with the control. The rows of `baselines` are shown, but not tested.
    """
    sign, rows = 1 if is_minimised(indicator) else -1, []
    untested = blocks_by_shop(baselines, indicator)
    for shop, blocks in blocks_by_shop(runs, indicator).items():
        if shop == ALL_SHOPS:
            continue
        samples = _samples(blocks)
        rivals = [name for name in samples if name != control and control in samples]
        adjusted = statistics.holm([statistics.rank_sum(samples[n], samples[control]).p for n in rivals])
        chances = dict(zip(rivals, adjusted, strict=True))
        best = min(sign * float(np.mean(list(scores.values()))) for scores in blocks.values())
        for row in _summary(blocks | untested.get(shop, {}), {}):
            method, mark = row["method"], None
            if (p := chances.get(method)) is not None:
                is_better = sign * (statistics.a12(samples[method], samples[control]) - 0.5) < 0
                mark = SIMILAR if p >= LEVEL else BETTER if is_better else WORSE
            is_best = method in blocks and math.isclose(sign * row["mean"], best, rel_tol=1e-11)
            rows.append(
                {"indicator": indicator, "shop": shop}
                | {key: row[key] for key in ("method", "n", "mean", "sd")}
                | {"best": is_best, "control": control, "p_holm": p, "mark": mark}
            )
    return rows


def too_few_seeds(runs: Table) -> str | None:
    """A remark if, in some shop, the rank-sum test cannot reject however far apart the methods are."""
    for shop, counts in _seeds_by_shop(runs).items():
        if len(counts) < 2:
            continue
        family, most = len(list(_tested_pairs(list(counts), next(iter(counts))))), counts.most_common(2)
        if family * statistics.least_rank_sum_p(most[0][1], most[1][1]) >= LEVEL:
            needed = next(n for n in count(2) if family * statistics.least_rank_sum_p(n, n) < LEVEL)
            return (
                f"The seeds are too few: on {shop}, no exact rank-sum test of {len(counts)} methods can "
                f"reach p < {LEVEL} after Holm's correction. That takes {needed} seeds or more."
            )
    return None


def too_few_shops(runs: Table) -> str | None:
    """A remark if the signed-rank test across shops cannot reject however far apart the methods are."""
    shops, methods = (list(dict.fromkeys(run[key] for run in runs)) for key in ("shop", "method"))
    if len(shops) < 2 or len(methods) < 2:
        return None
    family = len(list(_tested_pairs(methods, methods[0])))
    needed = next(n for n in count(2) if family * statistics.least_signed_rank_p(n) < LEVEL)
    if len(shops) >= needed:
        return None
    return (
        f"The shops are too few: on {len(shops)}, no signed-rank test of {len(methods)} methods can "
        f"reach p < {LEVEL} after Holm's correction. That takes {needed} shops or more."
    )


def _seeds_by_shop(runs: Table) -> dict[str, Counter[str]]:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for run in runs:
        counts[run["shop"]][run["method"]] += 1
    return counts


def _within_a_shop(blocks: Blocks, sign: int) -> dict[str, Table]:
    samples = _samples(blocks)
    names, scores = list(samples), list(samples.values())
    if len(samples) < 2:
        return {"summary": list(_summary(blocks, {}))}
    signed, pairs = [sign * sample for sample in scores], []
    for first, second in _tested_pairs(names, _best(blocks, sign, names)):
        ours, theirs = samples[first], samples[second]
        tests = statistics.welch(ours, theirs), statistics.rank_sum(ours, theirs)
        ranked = statistics.dunn(signed, names.index(first), names.index(second))
        pairs.append(_Pair(first, second, ours, theirs, (*tests, ranked)))
    statistic, p = statistics.kruskal_wallis(scores)
    head = {"n": min(map(len, scores)), "methods": len(scores)}
    return {
        "summary": list(_summary(blocks, dict(zip(names, statistics.expected_ranks(signed), strict=True)))),
        "pairs": _pair_rows(pairs, "Welch, rank-sum, Dunn", paired=False),
        "friedman": [head | {"chi_squared": statistic, "p": p, "test": "Kruskal-Wallis"}],
        "anova": _one_way(scores),
    }


def _across_shops(blocks: Blocks, sign: int) -> dict[str, Table]:
    names, scores = _complete(blocks)
    ranks = dict(zip(names, statistics.mean_ranks(sign * scores).tolist(), strict=True)) if names else {}
    pairs = []
    for first, second in _tested_pairs(list(blocks), _best(blocks, sign, list(blocks))):
        ours, theirs = _shared(blocks, [first, second]).T
        if len(ours) > 1:
            ranked = Significance(None, None)
            if first in ranks and second in ranks:
                ranked = statistics.friedman_pair(ranks[first] - ranks[second], len(scores), len(ranks))
            tests = statistics.paired_t(ours, theirs), statistics.wilcoxon(ours, theirs), ranked
            pairs.append(_Pair(first, second, ours, theirs, tests))
    tables = {
        "summary": list(_summary(blocks, ranks)),
        "pairs": _pair_rows(pairs, "paired t, signed-rank, Friedman", paired=True),
    }
    if not names:
        return tables
    statistic, p = statistics.friedman(scores)
    row = {"n": len(scores), "methods": len(names), "chi_squared": statistic, "p": p, "test": "Friedman"}
    return tables | {"friedman": [row], "anova": _one_way(list(scores.T))}


def _samples(blocks: Blocks) -> dict[str, Floats]:
    """Of the methods that have several scores."""
    return {
        name: np.array(list(scores.values()), float) for name, scores in blocks.items() if len(scores) > 1
    }


def _complete(blocks: Blocks) -> tuple[list[str], Floats]:
    """Blocks × methods, of the methods that have several blocks and the blocks that all of those have."""
    names = [name for name, scores in blocks.items() if len(scores) > 1]
    scores = _shared(blocks, names) if len(names) > 1 else np.zeros((0, 0))
    return (names, scores) if len(scores) > 1 else ([], np.zeros((0, 0)))


def _shared(blocks: Blocks, names: Sequence[str]) -> Floats:
    keys = [key for key in blocks[names[0]] if all(key in blocks[name] for name in names)]
    return np.array([[blocks[name][key] for name in names] for key in keys], float).reshape(-1, len(names))


def _summary(blocks: Blocks, ranks: dict[str, float]) -> Iterator[dict[str, Any]]:
    for method, by_block in blocks.items():
        scores = np.array(list(by_block.values()), dtype=float)
        yield {
            "method": method,
            "n": len(scores),
            "mean": float(scores.mean()),
            "sd": float(scores.std(ddof=1)) if len(scores) > 1 else None,
            "min": float(scores.min()),
            "median": float(np.median(scores)),
            "max": float(scores.max()),
            "mean_rank": ranks.get(method),
        }


def _best(blocks: Blocks, sign: int, names: list[str]) -> str:
    return min(names, key=lambda name: sign * float(np.mean(list(blocks[name].values()))))


def _tested_pairs(names: list[str], best: str) -> Iterable[tuple[str, str]]:
    if len(names) > MOST_METHODS_FOR_ALL_PAIRS:
        return [(best, other) for other in names if other != best]
    return combinations(names, 2)


def _pair_rows(pairs: list[_Pair], tests: str, *, paired: bool) -> Table:
    """Holm's correction takes the pairs of one test, indicator and shop as its family."""
    rows: Table = [
        {"first": first, "second": second, "n": min(len(ours), len(theirs))}
        | {"difference": float(ours.mean() - theirs.mean())}
        for first, second, ours, theirs, _ in pairs
    ]
    for index, column in enumerate(("t", "wilcoxon", "friedman")):
        family = [pair.tests[index] for pair in pairs]
        for row, result, adjusted in zip(rows, family, statistics.holm([o.p for o in family]), strict=True):
            row |= {column: result.statistic, f"{column}_p": result.p, f"{column}_p_holm": adjusted}
    for row, pair in zip(rows, pairs, strict=True):
        sizes = {
            "a12": statistics.a12(pair.ours, pair.theirs, paired=paired),
            "cohens_d": statistics.cohens_d(pair.ours, pair.theirs, paired=paired),
        }
        row |= {"test": tests} | sizes
    return rows


def _one_way(samples: list[Floats]) -> Table:
    method_of = np.arange(len(samples)).repeat([len(sample) for sample in samples])
    return [source._asdict() for source in statistics.anova(np.concatenate(samples), {"method": method_of})]


def _effects(runs: Table, indicator: str, levels: dict[str, dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """As Taguchi does: a mean and a ratio for each combination, averaged over those with each level."""
    scores: dict[str, list[float]] = defaultdict(list)
    for run in runs:
        scores[run["method"]].append(run[indicator])
    lower_is_better = is_minimised(indicator)
    for factor in next(iter(levels.values())):
        for level in {repr(row[factor]): row[factor] for row in levels.values()}.values():
            cells = [np.array(scores[name]) for name in scores if levels[name][factor] == level]
            ratios = [statistics.signal_to_noise(cell, lower_is_better) for cell in cells]
            if cells:
                yield {
                    "factor": factor,
                    "level": level,
                    "n": sum(map(len, cells)),
                    "mean": float(np.mean([cell.mean() for cell in cells])),
                    "signal_to_noise": None if None in ratios else float(np.array(ratios).mean()),
                }


def _factor_anova(runs: Table, indicator: str, levels: dict[str, dict[str, Any]]) -> Table:
    """The shop is a factor too, so that the differences between shops do not count as error."""
    if len(runs) < 2:
        return []
    factors = {key: [repr(levels[run["method"]][key]) for run in runs] for key in levels[runs[0]["method"]]}
    if len({run["shop"] for run in runs}) > 1:
        factors["shop"] = [run["shop"] for run in runs]
    codes = {factor: np.unique(labels, return_inverse=True)[1] for factor, labels in factors.items()}
    scores = np.array([run[indicator] for run in runs], dtype=float)
    return [source._asdict() for source in statistics.anova(scores, codes)]
