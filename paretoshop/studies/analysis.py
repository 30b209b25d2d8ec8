"""From the runs' scores to a study's tables of statistics."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from paretoshop.fronts.indicators import LOWER_IS_BETTER
from paretoshop.instances.schedule import Floats
from paretoshop.studies import statistics
from paretoshop.studies.folder import ListedMethod

ALL_SHOPS = "(all)"
MOST_METHODS_FOR_ALL_PAIRS = 10
Table = list[dict[str, Any]]
Blocks = dict[str, dict[Any, float]]  # each method's score by seed, or its mean score by shop


def blocks_by_shop(runs: Table, indicator: str) -> dict[str, Blocks]:
    """Within a shop, runs pair up by seed. Across shops, the shops' means pair up."""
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
    tables: dict[str, Table] = {name: [] for name in ("summary", "pairs", "friedman", "anova", "effects")}
    for indicator in indicators:
        sign = 1 if indicator in LOWER_IS_BETTER else -1
        for shop, blocks in blocks_by_shop(runs, indicator).items():
            names, scores = _complete(blocks)
            ranks = (
                dict(zip(names, statistics.mean_ranks(sign * scores).tolist(), strict=True)) if names else {}
            )
            parts = {
                "summary": _summary(blocks, ranks),
                "pairs": _pairs(blocks, sign, ranks, len(scores)),
                "friedman": _friedman(scores),
                "anova": _one_way(scores),
            }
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


def _pairs(blocks: Blocks, sign: int, ranks: dict[str, float], ranked_blocks: int) -> Table:
    """Holm's correction takes the pairs of one test, indicator and shop as its family."""
    pairs: Iterable[tuple[str, str]] = combinations(blocks, 2)
    if len(blocks) > MOST_METHODS_FOR_ALL_PAIRS:
        best = min(blocks, key=lambda name: sign * float(np.mean(list(blocks[name].values()))))
        pairs = [(best, other) for other in blocks if other != best]
    rows: Table = []
    results: dict[str, list[statistics.Significance]] = {"t": [], "wilcoxon": [], "friedman": []}
    for first, second in pairs:
        ours, theirs = _shared(blocks, [first, second]).T
        if len(ours) < 2:
            continue
        rows.append(
            {"first": first, "second": second, "n": len(ours), "difference": float(np.mean(ours - theirs))}
        )
        results["t"].append(statistics.paired_t(ours, theirs))
        results["wilcoxon"].append(statistics.wilcoxon(ours, theirs))
        results["friedman"].append(
            statistics.friedman_pair(ranks[first] - ranks[second], ranked_blocks, len(ranks))
            if first in ranks and second in ranks
            else statistics.Significance(None, None)
        )
    for test, family in results.items():
        for row, result, adjusted in zip(rows, family, statistics.holm([o.p for o in family]), strict=True):
            row |= {test: result.statistic, f"{test}_p": result.p, f"{test}_p_holm": adjusted}
    return rows


def _friedman(scores: Floats) -> Iterator[dict[str, Any]]:
    if scores.size:
        statistic, p = statistics.friedman(scores)
        yield {"n": len(scores), "methods": scores.shape[1], "chi_squared": statistic, "p": p}


def _one_way(scores: Floats) -> Iterator[dict[str, Any]]:
    if scores.size:
        method_of = np.indices(scores.shape)[1].ravel()
        yield from (source._asdict() for source in statistics.anova(scores.ravel(), {"method": method_of}))


def _effects(runs: Table, indicator: str, levels: dict[str, dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """As Taguchi does: a mean and a ratio for each combination, averaged over those with each level."""
    scores: dict[str, list[float]] = defaultdict(list)
    for run in runs:
        scores[run["method"]].append(run[indicator])
    lower_is_better = indicator in LOWER_IS_BETTER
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
