"""How close the bounds of `auto` come to the best known values, and that none passes one.

    python benchmarks/bounds.py SUITE --fronts FRONTS.csv [--released CHECKOUT] [--only tardiness,p22]

SUITE holds the public shops as FAMILY/NAME.json, and `best.csv`. FRONTS.csv has the exact tariff fronts.
With a released checkout, its gaps on the generated shops are measured in the same run.
"""

import csv
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
from common import header, is_chosen, parser_for, row, rows_of

import paretoshop as ps
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.gap import hypervolume, reference_point

WEEKS = [
    ("week", {"jobs": jobs, "seed": seed}) for jobs, seed in ((50, 1), (60, 2), (100, 1), (150, 2), (200, 1))
]
FLOWS = [
    ("flow", {"jobs": jobs, "machines": machines, "stages": stages, "seed": 1})
    for jobs, machines, stages in ((20, 2, 3), (20, 3, 2), (20, 4, 2), (25, 2, 2), (25, 3, 3), (25, 4, 3))
]
LARGE = [("week", {"jobs": 12_000, "features": "halls", "seed": 1})]  # some 50,000 operations
RELEASED_GAP = """
import json, sys, paretoshop as ps
kind, sizes, options = json.loads(sys.argv[1])
ps.solve(shop := ps.generate(kind, **sizes), time_limit=1)
print(ps.solve(shop, **options).gap)
"""


def against_best_known(family, arguments, options):
    with open(arguments.data / "best.csv", newline="", encoding="utf-8") as file:
        known = [(name, best) for name, _, best in csv.reader(file) if name.startswith(f"{family}/")]
    if not (known := [(name, float(best)) for name, best in known if is_chosen(name, arguments)]):
        return
    header(family, "Best known", "Ours", "Bound", "Bound over best known")
    shares = []
    for name, best in known:
        result = ps.solve(arguments.data / name, **options)
        bound = result.bounds.item()
        assert bound <= best, f"a false bound on {name}"
        shares.append(bound / best)
        row(
            Path(name).stem, f"{best:.0f}", f"{result.values.item():.0f}", f"{bound:.0f}", f"{shares[-1]:.0%}"
        )
    row("**mean**", "", "", "", f"**{statistics.mean(shares):.1%}**")


def against_exact_fronts(arguments, options):
    fronts = {}
    for point in rows_of(arguments.fronts) if arguments.fronts else ():
        if is_chosen(f"tariff/{point['shop']}", arguments):
            fronts.setdefault(point["shop"], []).append(
                [float(point["makespan"]), float(point["energy_cost"])]
            )
    if not fronts:
        return
    header("tariff", "Exact points", "Found", "Hypervolume short", "Gap", "Seconds")
    shortfalls = []
    for name, front in fronts.items():
        result, exact = ps.solve(arguments.data / f"tariff/{name}.json", **options), np.array(front)
        assert covered(exact, by=result.bounds).all(), f"a false bound on {name}"
        reference = reference_point(np.vstack([exact, result.values]))
        shortfalls.append(1 - hypervolume(result.values, reference) / hypervolume(exact, reference))
        gap = "complete" if result.status == "complete" else f"{result.gap:.2%}"
        found = covered(exact, by=result.values).sum()
        row(name, len(exact), found, f"{shortfalls[-1]:.2%}", gap, f"{result.stats['seconds']:.1f}")
    row("**mean**", "", "", f"**{statistics.mean(shortfalls):.2%}**", "", "")


def generated(shops, arguments, options, checkout):
    named = [(f"{kind} {'x'.join(map(str, sizes.values()))}", kind, sizes) for kind, sizes in shops]
    if not (named := [entry for entry in named if is_chosen(entry[0], arguments)]):
        return
    header("Shop and seed", "Best values", "Their bounds", "Last bound over best", "Gap", "Released gap")
    gaps = []
    for name, kind, sizes in named:
        result = ps.solve(ps.generate(kind, **sizes), **options)
        best, bounds = result.values.min(axis=0), result.bounds.min(axis=0)
        gaps.append((result.gap, released_gap(checkout, kind, sizes, options)))
        cells = [", ".join(f"{value:.0f}" for value in values) for values in (best, bounds)]
        row(
            name,
            *cells,
            f"{bounds[-1] / best[-1]:.0%}" if best[-1] else "–",
            *(f"{gap:.2f}" for gap in gaps[-1]),
        )
    row("**median**", "", "", "", *(f"**{gap:.2f}**" for gap in np.median(gaps, axis=0)))


def released_gap(checkout, *task):
    """Not a number without a checkout, and 1 where it finds no schedule."""
    if checkout is None:
        return np.nan
    command = [sys.executable, "-c", RELEASED_GAP, json.dumps(task)]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    printed = subprocess.check_output(command, cwd=checkout, env=environment, text=True).strip()
    return 1.0 if printed == "None" else float(printed)


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--fronts", type=Path)
    parser.add_argument("--released", type=Path, help="a checkout of the released commit")
    arguments = parser.parse_args()
    options = {"time_limit": arguments.seconds, "seed": arguments.seed}
    ps.solve("week", time_limit=2)  # loads the solvers and the kernels
    for family in ("tardiness", "flow-time"):
        against_best_known(family, arguments, options)
    against_exact_fronts(arguments, options)
    for shops in (WEEKS, FLOWS):
        generated(shops, arguments, options, arguments.released)
    generated(LARGE, arguments, options, None)  # the release cannot generate it


if __name__ == "__main__":
    main()
