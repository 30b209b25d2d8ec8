"""A finished study's runs, and the tables and verdicts that the papers' sections share."""

import textwrap
from collections import defaultdict
from itertools import combinations

import numpy as np

import paretoshop as ps
from paretoshop.reports.text_tables import markdown
from paretoshop.studies.analysis import analyse
from paretoshop.studies.folder import Folder
from paretoshop.studies.statistics import LEVEL


class Runs:
    def __init__(self, study):
        folder = Folder(study.folder)
        self.study, self.records = study, defaultdict(dict)
        for run in folder.manifest().runs:
            self.records[run.shop, run.method][run.seed] = folder.record(run)
        self.shops = list(dict.fromkeys(shop for shop, _ in self.records))

    def fronts(self, shop, method):
        """One array for each seed. The method None is the reference."""
        return [np.array(record.values) for record in self.records.get((shop, method), {}).values()]

    def among(self, methods, shops, indicators):
        """Rows of scores, and their statistics, from these methods alone: as a paper compares them."""
        rows = []
        for shop in shops:
            records = {(m, seed): record for m in methods for seed, record in self.records[shop, m].items()}
            self.require_equal_budgets(shop, methods)
            scores = ps.compare({str(key): record.values for key, record in records.items()}).indicators
            for (method, seed), record in records.items():
                share = {
                    "v_np": 100 * len(record.values) / record.stats.get("population", len(record.values))
                }
                rows.append(
                    {"shop": shop, "method": method, "seed": seed} | scores[str((method, seed))] | share
                )
        tables = analyse(rows, indicators, [])
        scope = "(all)" if len(shops) > 1 else shops[0]
        return {name: [row for row in table if row.get("shop") == scope] for name, table in tables.items()}

    def require_equal_budgets(self, shop, methods):
        spent = {record.stats["evaluations"] for m in methods for record in self.records[shop, m].values()}
        if len(spent) > 1:
            raise ValueError(f"no ranking on {shop}: the runs made {sorted(spent)} evaluations")

    def beside_exact(self, methods, shops, more=lambda shop: {}):
        """Each method's mean share of the exact front's hypervolume."""
        means = {
            (row["shop"], row["method"]): row["mean"]
            for row in self.study.tables["summary"]
            if row["indicator"] == "hypervolume_ratio"
        }
        self.require_exact(shops)
        rows = [
            {"Share of exact hypervolume": shop} | {m: f"{means[shop, m]:.1%}" for m in methods} | more(shop)
            for shop in shops
        ]
        return markdown(rows)

    def require_exact(self, shops):
        if unproved := [shop for shop in shops if self.records[shop, None][0].status != "complete"]:
            raise ValueError(f"no exact front of {', '.join(unproved)}: give the reference more time")


def means_of(tables, indicator):
    return {row["method"]: row["mean"] for row in tables["summary"] if row["indicator"] == indicator}


def pair(tables, indicator, *methods):
    rows = (row for row in tables["pairs"] if row["indicator"] == indicator)
    return next(row for row in rows if {row["first"], row["second"]} == set(methods))


def ranking(what, printed, ours, *, lower_is_better, p):
    """Whether we confirm the paper's order of the algorithms. `p` tests two of them.

    It holds as far as each algorithm is significantly better than those that the paper puts behind it.
    """
    sign = 1 if lower_is_better else -1
    theirs, found = (sorted(printed, key=lambda m: sign * scores[m]) for scores in (printed, ours))
    claims = [(a, b) for a, b in combinations(theirs, 2) if printed[a] != printed[b]]
    shown = {(a, b) for a, b in claims if p(a, b) < LEVEL}
    confirmed = {(a, b) for a, b in shown if sign * ours[a] < sign * ours[b]}
    verdict = "does not hold" if shown - confirmed else "is not established"
    if confirmed >= {(a, b) for a, b in claims if a == theirs[0]}:
        verdict = "holds" if confirmed == set(claims) else "holds for the winner only"
    text = f"**By {what}, the ranking {verdict}**: {', '.join(found)}"
    text += "." if found == theirs else f", against the paper's {', '.join(theirs)}."
    rival = next(method for method in found if method != theirs[0])
    text += f" For {theirs[0]} and {rival}, p = {p(theirs[0], rival):.2g}."
    return textwrap.fill(text, 110, break_on_hyphens=False)
