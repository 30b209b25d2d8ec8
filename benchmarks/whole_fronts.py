"""Whole fronts: against the published ones, and their ends against each objective solved alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
from common import Bench, Outcome, Rows, Trial, means, rows_of
from families import without_special_searches

import paretoshop as ps
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.gap import hypervolume, reference_point

THREE = ["makespan", "total_workload", "max_workload"]
FOUR = ["makespan", "flow_time", "max_workload", "total_workload"]
MOST_POINTS = 4000  # a published front has up to 1,422
ALONE = 0.3  # of the time limit, for each objective by itself
Measure = Callable[[Trial], Outcome]


def against(path: Path, rules: str | None, points: list[dict[str, str]], trial: Trial) -> Outcome:
    objectives = [name for name in points[0] if name not in ("shop", "file", "source")]
    theirs = np.array([[float(point[name]) for name in objectives] for point in points])
    found = trial.solve(ps.read(path, format=rules), objectives, max_points=MOST_POINTS).values
    reference = reference_point(np.vstack([found, theirs]))
    return {
        "points": len(theirs),
        "matched": int(covered(theirs + 1e-6, by=found).sum()),
        "hypervolume": float(hypervolume(found, reference) / hypervolume(theirs, reference)),
    }


def by_shop(*tables: Path) -> dict[str, list[dict[str, str]]]:
    points = defaultdict(list)
    for row in (row for table in tables for row in rows_of(table)):
        points[row.get("shop") or Path(row["file"]).stem].append(row)
    return points


def groups(data: Path) -> Iterator[tuple[str, dict[str, Measure]]]:
    """Shops that have a front but no row in the suite's list are set aside from tuning, and get a star."""
    suite, flexible = data / "suite", {path.stem: path for path in data.glob("fjsp/*/*.fjs")}
    three = by_shop(data / "published_fronts.csv")
    yield (
        "three",
        {name: partial(against, flexible[name], None, three[name]) for name in three if "mk" in name},
    )
    in_suite = {(row["family"], Path(row["file"]).stem) for row in rows_of(suite / "best.csv")}
    for family, rules, tables in (
        ("four", None, ["fronts/four.csv"]),
        ("two-sites", "two-sites", ["fronts/two-sites.csv"]),
        ("tariff", "tariff", ["tariff/fronts.csv", "tariff/other-fronts.csv"]),
    ):
        rows: dict[str, dict[str, Measure]] = {family: {}, f"{family}*": {}}
        for name, points in by_shop(*(suite / table for table in tables)).items():
            path = suite / f"tariff/{name}.txt" if family == "tariff" else flexible[name]
            label = family if (family, name) in in_suite else f"{family}*"
            rows[label][name] = partial(against, path, rules, points)
        yield from rows.items()
        if family == "two-sites":
            alone = {name: partial(without_special_searches, each) for name, each in rows[family].items()}
            yield "two-sites-general", alone


def published(bench: Bench) -> Rows:
    yield "Family", "Shops", "Points", "Matched", "Hypervolume"
    for family, rows in groups(bench.data):
        if found := bench.group(f"fronts/{family}", rows, cost=1.1):
            points, matched = sum(means(found, "points")), sum(means(found, "matched"))
            shares = f"{matched / points:.1%}", f"{mean(means(found, 'hypervolume')):.3f}"
            yield family, f"{len(found)}/{len(rows)}", f"{points:,}", *shares


def beside_alone(make: Callable[[], ps.Shop], trial: Trial) -> Outcome:
    result = trial.solve(shop := make())
    alone = [
        trial.solve(shop, name, time_limit=ALONE * trial.seconds).values.item() for name in shop.objectives
    ]
    return {"ends": result.values.min(axis=0).tolist(), "alone": alone, "gap": result.gap}


def ends(bench: Bench) -> Rows:
    def brandimarte(name: str) -> ps.Shop:
        return ps.read(bench.data / f"fjsp/brandimarte/{name}.fjs")

    shops = {
        "week-50": partial(ps.generate, "week", jobs=50),
        "week-200": partial(ps.generate, "week", jobs=200),
        "flow-50": partial(ps.generate, "flow", jobs=50, machines=3),
        "flexible-30": partial(ps.generate, jobs=30, machines=10, operations=6, features="due,power"),
        "speeds-mk10": lambda: ps.generate("speeds", brandimarte("mk10")),
        "four-mk04": lambda: brandimarte("mk04").replace(objectives=FOUR),
    }
    yield "Shop", "Ends", "Alone", "Worst", "Gap"
    for name, make in shops.items():
        if runs := bench.runs(f"ends/{name}", partial(beside_alone, make), cost=1.1 + 2 * ALONE):
            best, alone, gap = (
                np.mean([run[key] for run in runs], axis=0) for key in ("ends", "alone", "gap")
            )
            cells = (" ".join(f"{value:.0f}," for value in values).rstrip(",") for values in (best, alone))
            yield name, *cells, f"{((best - alone) / np.maximum(alone, 1)).max():+.1%}", f"{gap:.2f}"
