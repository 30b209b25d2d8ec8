"""For each paper: what it prints, what we measure, and whether its ranking holds."""

from itertools import permutations
from pathlib import Path

import moocore
import numpy as np
from runs import means_of, pair, ranking

import paretoshop as ps
from paretoshop.fronts.choice import weighted_scores
from paretoshop.fronts.dominance import nondominated
from paretoshop.fronts.indicators import coverage
from paretoshop.instances.cases import FOLDER
from paretoshop.reports.text_tables import markdown
from paretoshop.studies.statistics import LEVEL, holm, rank_sum

# The best global criterion of GA+HC in Tables 5 to 8, and for 15×10 in the text.
CRITERIA = {"kacem-4x5": 0.2131, "kacem-8x8": 0.0685, "kacem-10x10": 0.0488, "kacem-15x10": 0.1}
# The means over the 41 rows of Tables 2 and 3.
LEI = {
    "di_r": {"sfla": 1.59, "sfla1": 49.50, "sfla2": 13.94, "vns": 35.18, "nsga2": 5.65},
    "rho": {"sfla": 0.663, "sfla1": 0.017, "sfla2": 0.000, "vns": 0.000, "nsga2": 0.319},
}
# The last row of Table 2, and the p-values of Table 3.
JIANG = {
    "v_dis": {"eomo": 0.57, "spga2": 0.63, "nsga2": 0.66, "moead": 0.62},
    "v_sp": {"eomo": 21.09, "spga2": 28.40, "nsga2": 25.10, "moead": 25.93},
    "v_np": {"eomo": 10.70, "spga2": 8.61, "nsga2": 8.39, "moead": 8.96},
}
JIANG_ANOVA = {"v_dis": 0.0002, "v_sp": 0.0002, "v_np": 0.0011}
JIANG_TUNED = {"population": 100, "neighbours": 10, "crossover": 1.0, "mutation": 0.2, "tau": 0.301}
# Each paper's weights, and the point that it chooses by them: row 29 of Table 2, and of Table VI.
CHOICES = {
    "workshop": (
        {"makespan": 0.5, "cost": 0.3, "quality_loss": 0.1, "energy": 0.1},
        [145, 2672, 718.76, 3459.5],
    ),
    "nanjing": ({"makespan": 1 / 3, "energy": 2 / 3}, [94.00, 97.71]),
}


def tested(tables, indicator, test="wilcoxon_p"):
    return lambda *methods: pair(tables, indicator, *methods)[test]


def motaghedi_2010(runs):
    rows, chances, gains, methods = [], [], [], ["ga", "ga-hc"]
    runs.require_exact(CRITERIA)
    for shop, printed in CRITERIA.items():
        ideal = np.array(runs.records[shop, "ga"][1].arguments["parameters"]["ideal"])
        found = {
            method: [(front / ideal - 1).sum(axis=1).min() for front in runs.fronts(shop, method)]
            for method in (*methods, None)
        }
        row = {"Global criterion: best (mean)": shop, "printed, ga-hc": printed}
        row |= {method: f"{min(found[method]):.4f} ({np.mean(found[method]):.3f})" for method in methods}
        rows.append(row | {"optimum": f"{found[None][0]:.4f}"})
        runs.require_equal_budgets(shop, methods)
        chances.append(rank_sum(*(np.array(found[method]) for method in methods)).p)
        gains.append(np.mean(found["ga"]) - np.mean(found["ga-hc"]))
    chances = holm(chances)
    yield markdown([row | {"p": float(f"{p:.2g}")} for row, p in zip(rows, chances, strict=True)])
    better, worse = (
        sum(p < LEVEL and side * gain > 0 for p, gain in zip(chances, gains, strict=True)) for side in (1, -1)
    )
    verdict = "holds" if better == len(rows) else "does not hold" if worse else "is not established"
    yield (
        f"**The ranking {verdict}**: ga-hc is significantly better on {better} of the {len(rows)} shops, and "
        f"worse on {worse}."
    )
    yield runs.beside_exact(methods, runs.shops)


def printed_front(shop):
    return np.loadtxt(Path(FOLDER, "claims", f"{shop}.csv"), delimiter=",", skiprows=1)


def final_choices(runs, shop, methods):
    """Each run chooses from its own front, by the paper's weights. All are scored on the printed ranges."""
    (weights, named), printed = CHOICES[shop], printed_front(shop)

    def score(point):
        return float((printed.max(axis=0) - point) / np.ptp(printed, axis=0) @ list(weights.values()))

    chosen = {"printed": np.array(named)}
    if (by_formula := max(printed, key=score)).tolist() != named:
        chosen["printed, by its own formula"] = by_formula
    for method in methods:
        picks = [
            front[weighted_scores(front, np.array([*weights.values()])).argmax()]
            for front in runs.fronts(shop, method)
        ]
        chosen[method] = sorted(picks, key=score)[len(picks) // 2]
    return markdown(
        [
            {"Final choice: median run": name}
            | {objective: f"{value:.6g}" for objective, value in zip(weights, point, strict=True)}
            | {"score on the printed ranges": f"{score(point):.3f}"}
            for name, point in chosen.items()
        ]
    )


def best_values(runs, shop, methods, objectives):
    """The printed front's best value of each objective, and the mean of each run's best."""
    printed = printed_front(shop)
    fronts = {"printed": [printed]} | {method: runs.fronts(shop, method) for method in methods}
    rows = []
    for name, found in fronts.items():
        least = np.array([front.min(axis=0) for front in found])
        cells = [f"{c.min():.6g}" + f" ({c.mean():.5g})" * (name != "printed") for c in least.T]
        cells.append("" if name == "printed" else f"{np.mean([coverage(f, printed) for f in found]):.0%}")
        columns = [*objectives, "printed points covered"]
        rows.append({"Least value: best run (mean)": name} | dict(zip(columns, cells, strict=True)))
    return markdown(rows)


def two_algorithms(runs, winner, loser):
    shop, methods = runs.shops[0], [winner, loser]
    yield best_values(runs, shop, methods, ps.case(shop).objectives)
    yield final_choices(runs, shop, methods)
    tables = runs.among(methods, [shop], ["hypervolume_ratio"])
    ours, p = means_of(tables, "hypervolume_ratio"), tested(tables, "hypervolume_ratio")
    yield ranking("hypervolume", {winner: 2, loser: 1}, ours, lower_is_better=False, p=p)
    yield runs.beside_exact(methods, runs.shops[1:])


def jiang_2014(runs):
    return two_algorithms(runs, "bvnsga2", "nsga2")


def yang_2020(runs):
    return two_algorithms(runs, "nsga2", "moead")


def printed_and_ours(printed, tables, extra=lambda indicator, whose: {}):
    return [
        {"Mean": f"{indicator}, {whose}"} | scores | extra(indicator, whose)
        for indicator in printed
        for whose, scores in (("printed", printed[indicator]), ("ours", means_of(tables, indicator)))
    ]


def di_r_over_all_fronts(runs, shop, methods):
    """DI_R with each objective's range over all fronts as 100, where ours takes the reference set's."""
    fronts = [runs.fronts(shop, method)[0] for method in methods]
    points = np.concatenate(fronts)
    unit, reference = np.ptp(points, axis=0) / 100, points[nondominated(points)]
    return [moocore.igd(front / unit, ref=reference / unit) for front in fronts]


def lei_2017(runs):
    methods, shops = list(LEI["di_r"]), runs.shops[:-1]
    tables = runs.among(methods, shops, list(LEI))
    rescaled = np.mean([di_r_over_all_fronts(runs, shop, methods) for shop in shops], axis=0).tolist()
    more = {"Mean": "di_r, ours on the range of all fronts"} | dict(zip(methods, rescaled, strict=True))
    yield markdown([*printed_and_ours(LEI, tables), more])
    for indicator, printed in LEI.items():
        ours, p = means_of(tables, indicator), tested(tables, indicator, "t_p")
        yield ranking(indicator, printed, ours, lower_is_better=indicator == "di_r", p=p)
    yield runs.beside_exact(methods, runs.shops[-1:])


def jiang_2019(runs):
    methods, shops = list(JIANG["v_dis"]), runs.shops
    tables = runs.among(methods, shops, list(JIANG))
    anova = {row["indicator"]: row["p"] for row in tables["anova"] if row["source"] == "method"}
    rows = printed_and_ours(
        JIANG, tables, lambda name, whose: {"ANOVA p": (anova if whose == "ours" else JIANG_ANOVA)[name]}
    )
    yield markdown(rows)
    for indicator, printed in JIANG.items():
        ours, p = means_of(tables, indicator), tested(tables, indicator)
        yield ranking(indicator, printed, ours, lower_is_better=indicator != "v_np", p=p)


def jiang_2019_exact(runs):
    def every_permutation(shop):
        """The most that this decoder can reach, at the study's reference point."""
        encoding = ps.Encoding(ps.case(shop))
        values = encoding.evaluate(list(permutations(range(encoding.width))))
        corner = [row["reference_point"] for row in runs.study.tables["yardsticks"] if row["shop"] == shop]
        reference = runs.study.reference_sets[shop]
        [scores] = ps.compare([values], reference=reference, reference_point=corner).indicators.values()
        return {
            "every permutation": f"{scores['hypervolume_ratio']:.1%}",
            "exact points among them": f"{scores['exact_found']:.0%}",
        }

    yield runs.beside_exact(list(JIANG["v_dis"]), runs.shops, every_permutation)


def jiang_2019_tuning(runs):
    effects, anova = (
        [row for row in runs.study.tables[name] if row["indicator"] == "v_dis"]
        for name in ("effects", "effects_anova")
    )
    best = {
        factor: max(
            (row for row in effects if row["factor"] == factor), key=lambda row: row["signal_to_noise"]
        )
        for factor in JIANG_TUNED
    }
    rows = {
        "best level, printed": JIANG_TUNED,
        "best level, ours": {factor: row["level"] for factor, row in best.items()},
        "ANOVA p, ours": {row["source"]: row["p"] for row in anova if row["source"] in JIANG_TUNED},
    }
    yield markdown([{"By v_dis": name} | row for name, row in rows.items()])
