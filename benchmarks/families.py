"""Every public family against its best known values, with PyJobShop beside us.

    python benchmarks/families.py DATA SUITE [--seeds 3] [--no-peer] [--only tardiness,mk10]

Every schedule passes the checker, and no bound may pass a known value. With `--record FILE`, each run is
kept there and not made again, so that a measurement can be stopped and resumed.
"""

from collections import defaultdict
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
from common import Record, header, is_chosen, judge_by, parser_for, row, rows_of, warm_up
from peer import can_model, pyjobshop_value

import paretoshop as ps
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.gap import hypervolume, reference_point

FROM_DATA = ("brandimarte", "dauzere", "behnke", "transport")
PEER_SHOPS = 3  # of each family, spread over its sizes
PEER_WORKERS = (2, 8)  # the better counts
LONG_RUNS, LONG_SECONDS = ("permutation", "no-wait", "operators", "assembly"), 60  # with the better workers


class Entry(NamedTuple):
    family: str
    path: Path
    known: np.ndarray  # the best known value, or the exact front, as points × objectives

    def __str__(self):
        return f"{self.family}/{self.path.stem}"


def entries(data, suite):
    for known in rows_of(data / "best_known.csv"):
        if (path := data / known["file"]).parent.name in FROM_DATA:
            yield Entry(path.parent.name, path, np.array([[float(known["upper_bound"])]]))
    fronts = defaultdict(list)
    for point in rows_of(data / "suite/tariff/fronts.csv"):
        fronts[point["shop"]].append([float(point["makespan"]), float(point["energy_cost"])])
    for known in rows_of(suite / "best.csv"):
        path = suite / known["shop"]
        yield Entry(path.parent.name, path, np.array(fronts[path.stem] or [[float(known["upper_bound"])]]))


def ours(entry, seed, arguments):
    result = ps.solve(entry.path, method=arguments.method, time_limit=arguments.seconds, seed=seed)
    assert ps.check(result.shop, result).ok, entry
    assert covered(entry.known, by=result.bounds).all(), f"a false bound on {entry}"
    if arguments.referee:
        judge_by(arguments.referee)(result)
    return {"values": result.values.tolist(), "bound": float(result.bounds.min()), "gap": result.gap}


def distance(entry, values):
    """Above the best known value, or short of the exact front's hypervolume. A gain counts as 0."""
    values = np.array(values, ndmin=2)
    if entry.known.size == 1:
        return max(values.item() / entry.known.item() - 1, 0)
    reference = reference_point(np.vstack([entry.known, values]))
    return max(1 - hypervolume(values, reference) / hypervolume(entry.known, reference), 0)


def per_cent(shares):
    return "–" if not shares else "no schedule" if np.isinf(shares).any() else f"{mean(shares):.2%}"


def peer_values(entry, shop, arguments, record):
    """In our time, and on some families with far more."""

    def value(seconds, workers):
        return record.once(
            f"{entry} pyjobshop {seconds:g} {workers}", pyjobshop_value, shop, seconds, workers
        )

    best, workers = min((value(arguments.seconds, workers), workers) for workers in PEER_WORKERS)
    return [best, min(best, value(LONG_SECONDS, workers))] if entry.family in LONG_RUNS else [best]


def measure_family(members, arguments, record, gains):
    """Prints a row for each shop, adds to `gains` over the best known, and returns the family's row."""
    spread = np.linspace(0, len(members) - 1, 2 * PEER_SHOPS + 1)[1::2].round()
    distances, bounds, beside, peers, proved = [], [], [], ([], []), 0
    for index, entry in enumerate(members):
        if not is_chosen(str(entry), arguments):
            continue
        runs = [
            record.once(
                f"{entry} {arguments.method} {arguments.seconds} {seed}", ours, entry, seed, arguments
            )
            for seed in range(arguments.seed, arguments.seed + arguments.seeds)
        ]
        distances.append(mean(distance(entry, run["values"]) for run in runs))
        proved += all(run["gap"] == 0 for run in runs)
        cells = [f"{len(entry.known)} points", " ".join(str(len(run["values"])) for run in runs)]
        bounds.append(1 - mean(run["gap"] for run in runs))
        if entry.known.size == 1:
            cells = [f"{entry.known.item():g}", " ".join(f"{run['values'][0][0]:g}" for run in runs)]
            bounds[-1] = mean(run["bound"] for run in runs) / entry.known.item()
            if (best := min(run["values"][0][0] for run in runs)) < entry.known.item():
                gains[entry.family].append(f"{entry.path.stem} {best:g} ({entry.known.item():g})")
        theirs = []
        if not arguments.no_peer and index in spread and can_model(shop := ps.read(entry.path)):
            theirs = peer_values(entry, shop, arguments, record)
            beside.append(distances[-1])
            for listed, value in zip(peers, theirs, strict=False):
                listed.append(distance(entry, value))
        row(entry, *cells, f"{distances[-1]:.2%}", f"{bounds[-1]:.1%}", " ".join(map("{:g}".format, theirs)))
    return distances and [
        len(distances),
        per_cent(distances),
        per_cent([max(distances)]),
        f"{mean(bounds):.1%}",
        proved,
        per_cent(beside),
        *map(per_cent, peers),
    ]


def main():
    parser = parser_for(__doc__)
    parser.add_argument("suite", type=Path, help="the shops of DATA/suite as FAMILY/NAME.json, and best.csv")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--referee", type=Path, help="a Python file with an outside `judge(shop, result)`")
    arguments = parser.parse_args()
    families, gains, record = defaultdict(list), defaultdict(list), Record(arguments.record)
    for entry in entries(arguments.data, arguments.suite):
        families[entry.family].append(entry)
    warm_up()
    header("Shop", "Best known", "Ours, by seed", "Distance", "Bound", "PyJobShop")
    rows = {family: measure_family(members, arguments, record, gains) for family, members in families.items()}
    peer = "Distance on three shops", "PyJobShop on those", f"in {LONG_SECONDS} s"
    header("Family", "Shops", "Distance", "Worst shop", "Bound", "Proved", *peer)
    for family, cells in rows.items():
        if cells:
            row(family, *cells)
    header("Family", "Ours (best known)")
    for family, listed in gains.items():
        row(family, ", ".join(listed))


if __name__ == "__main__":
    main()
