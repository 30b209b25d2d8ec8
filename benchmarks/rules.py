"""Shops with rules: public ones with rules that their best schedules keep, plants, and planted shops."""

import runpy
import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path
from statistics import mean
from typing import Any

from common import Bench, Outcome, Rows, Trial, means
from families import listed, ours
from scale import command

import paretoshop as ps

PLANTED = """a Python file whose `planted(size, kind, seed)` gives a shop, and its `values` and `limits`,
for the kinds in its `FEATURES`"""
SIZES = 100, 300, 1000  # operations; each kind of planted shop has one of them, in turn


def mixed(bench: Bench) -> Rows:
    yield "Rules", "Distance", "Worst"
    for rules, entries in listed(bench.shops / "mixed").items():
        if found := bench.group(
            f"mixed/{rules}", {name: partial(ours, each) for name, each in entries.items()}
        ):
            distances = means(found, "distance")
            yield rules, f"{mean(distances):.2%}", f"{max(distances):.1%}"


def most_punctual(path: Path, trial: Trial) -> Outcome:
    result = trial.solve(path)
    values = [ps.objective_values(point.schedule) for point in result.points]
    best = min(
        range(len(values)), key=lambda at: (values[at]["tardy_jobs"], values[at]["weighted_tardiness"])
    )
    furnaces = {machine.name for machine in result.shop.machines if machine.load_capacity}
    loads = {(row.machine, row.start) for row in result.points[best].schedule if row.machine in furnaces}
    return {
        "orders": len(result.shop.jobs),
        "late": float(values[best]["tardy_jobs"]),
        "loads": dict(Counter(machine for machine, _ in sorted(loads))),
    }


def first_solve(path: Path, trial: Trial) -> Outcome:
    with tempfile.TemporaryDirectory() as cache:
        return command("solve", path, "--time-limit", trial.seconds, NUMBA_CACHE_DIR=cache)


def plants(bench: Bench) -> Rows:
    yield "Plant", "Orders", "Late", "Loads", "First solve"
    for path in sorted(bench.shops.glob("plants/*.json")):
        runs = bench.runs(f"plants/plan/{path.stem}", partial(most_punctual, path), cost=1.2)
        first = bench.runs(f"plants/first/{path.stem}", partial(first_solve, path), cost=7)
        if runs:
            loads = [f"{name} {max(run['loads'].get(name, 0) for run in runs)}" for name in runs[0]["loads"]]
            seconds = f"{mean(run['seconds'] for run in first):.0f} s" if first else "–"
            late = max(run["late"] for run in runs)
            yield path.stem, runs[0]["orders"], f"{late:g}", ", ".join(loads) or "–", seconds


def found_again(make: Callable[..., Any], size: int, kind: str, trial: Trial) -> Outcome:
    """A kind with due dates has weighted tardiness as its objective, which is 0 in the planted schedule."""
    fields, plant = make(size, kind, trial.seed)
    result = trial.solve(ps.Shop.from_dict(fields), limits=plant["limits"] or None)
    value = float(result.values.min()) if result.points else None
    return {"value": value, "planted": plant["values"][fields["objectives"][0]]}


def planted(bench: Bench) -> Rows:
    module = runpy.run_path(str(bench.planted))
    rules = [name for name in module["FEATURES"] if name != "plain"]
    kinds = [*rules, *map("+".join, combinations(rules, 2))]
    yield "Operations", "Feasible", "Punctual", "Worst makespan"
    for turn, size in enumerate(SIZES):
        rows = {
            kind: partial(found_again, module["planted"], size, kind) for kind in kinds[turn :: len(SIZES)]
        }
        if runs := [run for each in bench.group(f"planted/{size}", rows).values() for run in each]:
            feasible = [run for run in runs if run["value"] is not None]
            punctual = [run["value"] == 0 for run in runs if not run["planted"]]
            ratios = [run["value"] / run["planted"] for run in feasible if run["planted"]]
            yield (
                size,
                f"{len(feasible)}/{len(runs)}",
                f"{sum(punctual)}/{len(punctual)}" if punctual else "–",
                f"{max(ratios):.2f}" if ratios else "–",
            )
