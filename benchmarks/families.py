"""The public families with one objective: ourselves and PyJobShop, against the best known values."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from math import isinf
from pathlib import Path
from statistics import mean
from typing import NamedTuple
from unittest.mock import patch

from common import Bench, Outcome, Rows, Trial, means, rows_of, spread
from peer import pyjobshop_value

import paretoshop as ps
from paretoshop.heuristics.search import allocation

DATA = """the public instances: fjsp/FAMILY/*.fjs and transport/*.data;
best_known.csv (file, upper_bound); published_fronts.csv (file and three objectives);
suite/best.csv (family, file); suite/fronts/FAMILY.csv, and suite/tariff/ with fronts.csv and
other-fronts.csv (shop and the objectives)"""
SHOPS = """shop files: suite/FAMILY/*.json and mixed/RULES/*.json, each folder with a best.csv
(shop, upper_bound, cp_solvers); and plants/*.json"""
FROM_DATA = ("brandimarte", "dauzere", "behnke", "transport")
LONGER = {"large-job": 3}  # times the time limit
GENERAL_FAMILIES = ("workers", "sites")
PEER_SHOPS, PEER_WORKERS = 3, (2, 8)  # of each family; the better count of workers counts
PEER_FAMILIES = (
    "brandimarte dauzere behnke tardiness blocking-job blocking-flow flow-time permutation no-wait "
    "hybrid-flow operators assembly"
)


class Entry(NamedTuple):
    path: Path
    known: float
    cp_solvers: float | None = None


def listed(folder: Path, table: str = "best.csv") -> dict[str, dict[str, Entry]]:
    """By family and name, the shops that have a best known value."""
    found: dict[str, dict[str, Entry]] = defaultdict(dict)
    for row in rows_of(folder / table):
        path, theirs = folder / (row.get("shop") or row["file"]), row.get("cp_solvers")
        if row["upper_bound"]:
            entry = Entry(path, float(row["upper_bound"]), float(theirs) if theirs else None)
            found[path.parent.name][path.stem] = entry
    return found


def all_families(bench: Bench) -> dict[str, dict[str, Entry]]:
    plain = listed(bench.data, "best_known.csv")
    return {family: plain[family] for family in FROM_DATA} | listed(bench.shops / "suite")


def distance(value: float, known: float) -> float:
    return max(value / known - 1, 0)


def ours(entry: Entry, trial: Trial, longer: float = 1) -> Outcome:
    result = trial.solve(entry.path, time_limit=longer * trial.seconds)
    value, bound = float(result.values.min()), float(result.bounds.min())
    if bound > entry.known * (1 + 1e-9):
        raise ValueError(f"{entry.path}: the bound {bound} passes the known value {entry.known}")
    found = {"value": value, "known": entry.known, "distance": distance(value, entry.known)}
    return found | {"bound": bound / entry.known}


def families(bench: Bench) -> Rows:
    yield "Family", "Shops", "Distance", "Worst", "CP solvers", "Bound"
    for family, entries in all_families(bench).items():
        longer = LONGER.get(family, 1)
        rows = {name: partial(ours, entry, longer=longer) for name, entry in entries.items()}
        if found := bench.group(f"families/{family}", rows, cost=1.05 * longer):
            distances, run = means(found, "distance"), [entries[name] for name in found]
            theirs = "–"
            if all(entry.cp_solvers for entry in run):
                theirs = f"{mean(distance(entry.cp_solvers, entry.known) for entry in run):.1%}"
            shares = f"{mean(distances):.2%}", f"{max(distances):.1%}", theirs
            yield family, f"{len(found)}/{len(entries)}", *shares, f"{mean(means(found, 'bound')):.0%}"


def without_special_searches(measure: Callable[[Trial], Outcome], trial: Trial) -> Outcome:
    with patch.object(allocation, "SPECIALISED", ()):
        return measure(trial)


def general(bench: Bench) -> Rows:
    """What the general annealing reaches by itself."""
    yield "Family", "Shops", "Distance"
    for family, entries in all_families(bench).items():
        rows = {
            name: partial(without_special_searches, partial(ours, entry)) for name, entry in entries.items()
        }
        if family in GENERAL_FAMILIES and (found := bench.group(f"general/{family}", rows, cost=1.05)):
            yield family, f"{len(found)}/{len(entries)}", f"{mean(means(found, 'distance')):.2%}"


def by_peer(entry: Entry, trial: Trial) -> Outcome:
    shop = ps.read(entry.path)
    value = min(pyjobshop_value(shop, trial.seconds, workers) for workers in PEER_WORKERS)
    return {"distance": distance(value, entry.known)}


def peer(bench: Bench) -> Rows:
    yield "Family", "PyJobShop"
    known = all_families(bench)
    for family in PEER_FAMILIES.split():
        rows = {
            name: partial(by_peer, known[family][name]) for name in spread(list(known[family]), PEER_SHOPS)
        }
        if found := bench.group(f"peer/{family}", rows, cost=len(PEER_WORKERS)):
            average = mean(means(found, "distance"))
            yield family, "none" if isinf(average) else f"{average:.2%}"
