"""Time to a proved front: our methods beside a textbook epsilon-constraint loop, on the same cores.

python benchmarks/exact_speed.py DATA, where DATA holds fjsp/kacem/k10x7.fjs
"""

import argparse
import statistics
import time
from itertools import product
from pathlib import Path

import numpy as np
from common import header, row
from exact_textbook import textbook_front

import paretoshop as ps
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.solving import available_cores

KACEM = ("makespan", "max_workload", "total_workload")
FLOW = ("weighted_tardiness", "idle_energy")
SHOPS = [
    ("kacem-4x5", KACEM),
    ("kacem-8x8", KACEM),
    ("k10x7", KACEM),
    ("kacem-10x10", KACEM),
    ("kacem-15x10", KACEM),
    ("workshop", ("makespan", "cost")),
    ("workshop", ("makespan", "energy")),
    ("nanjing-4", ("makespan", "energy")),
    ("flow-6x2x2", FLOW),
    ("flow-8x2x3", FLOW),
]


def textbook(shop, objectives, options):
    compiled = compile_shop(shop, objectives)
    front = textbook_front(compiled, objectives, options.time_limit, options.workers)
    return front and np.array([list(map(compiled.value, objectives, point)) for point in front])


def ours(shop, objectives, options, method):
    result = ps.solve(shop, objectives, method=method, time_limit=options.time_limit, workers=options.workers)
    return result.values if result.status == "complete" else None


def timed(solve, *arguments):
    began = time.perf_counter()
    return solve(*arguments), time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--methods", default="cpsat,auto")
    parser.add_argument("--only", default="", help="comma list of parts of shop names")
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--workers", type=int, default=available_cores())
    options = parser.parse_args()
    methods = options.methods.split(",")
    for method, name in product(methods, ("nanjing", "kacem-15x10", "flow-8x2x3")):
        ps.solve(name, method=method, time_limit=2)  # imports and the loading of kernels are not timed

    header("Shop", "Objectives", "Points", "Textbook, s", *(f"`{method}`, s" for method in methods))
    ratios = {method: [] for method in methods}
    for name, objectives in SHOPS:
        if not any(part in name for part in options.only.split(",")):
            continue
        shop = (
            ps.case(name)
            if "-" in name or name == "workshop"
            else ps.read(options.data / f"fjsp/kacem/{name}.fjs")
        )
        runs = [timed(textbook, shop, objectives, options)]
        runs += [timed(ours, shop, objectives, options, method) for method in methods]
        fronts = [front for front, _ in runs if front is not None]
        assert all(np.array_equal(front, fronts[0]) for front in fronts), f"the fronts of {name} differ"
        for method, (front, seconds) in zip(methods, runs[1:], strict=True):
            ratios[method].append(None if front is None else runs[0][1] / seconds)
        cells = [f"{'> ' if front is None else ''}{seconds:.2f}" for front, seconds in runs]
        points = len(fronts[0]) if fronts else "?"
        row(name, ", ".join(objectives), points, *cells)
    means = ["–" if None in each else f"{statistics.geometric_mean(each):.1f}×" for each in ratios.values()]
    row("Geometric mean of the speed-ups", "", "", "", *means)  # the textbook's timeout counts as the limit


if __name__ == "__main__":
    main()
