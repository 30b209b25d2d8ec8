"""The published algorithms with their papers' budgets, beside the papers' figures.

    python benchmarks/published_quality.py

Every run is limited by evaluations, so the tables repeat exactly.
"""

import argparse
from pathlib import Path

import moocore
import numpy as np

import paretoshop as ps
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.gap import reference_point

ROOT = Path(__file__).parents[1]
KACEM_OBJECTIVES = ["makespan", "max_workload", "total_workload"]
# Population, generations, ideal point, and the best of the paper's points that is possible.
KACEM = {
    "kacem-4x5": (200, 100, (11, 7, 32), (13, 7, 33)),
    "kacem-8x8": (100, 500, (14, 11, 73), (14, 12, 77)),
    "kacem-10x10": (500, 500, (7, 5, 41), (7, 5, 43)),
    "kacem-15x10": (600, 500, (11, 10, 91), (11, 11, 91)),
}


def heading(title, *columns):
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def line(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def fronts(shop, objectives, seeds, **settings):
    return [ps.solve(shop, objectives, seed=seed, **settings).values for seed in range(1, seeds + 1)]


def hypervolume_ratio(ours, theirs):
    reference = reference_point(np.vstack([ours, theirs]), None)
    return moocore.hypervolume(ours, ref=reference) / moocore.hypervolume(theirs, ref=reference)


def kacem(seeds):
    heading(
        f"Kacem shops: global criterion, best (median) of {seeds} runs", "Shop", "Paper", "`ga`", "`ga-hc`"
    )
    for name, (population, generations, ideal, printed) in KACEM.items():
        shop = ps.case(name)
        paper = {"population": population, "generations": generations, "runs": 1, "ideal": ideal}
        cells = []
        for method in "ga", "ga-hc":
            found = fronts(shop, KACEM_OBJECTIVES, seeds, method=method, parameters=paper, evaluations=10**9)
            scores = [(front / ideal - 1).sum(axis=1).min() for front in found]
            cells.append(f"{min(scores):.3f} ({np.median(scores):.3f})")
        line(name, f"{(np.divide(printed, ideal) - 1).sum():.3f}", *cells)


def workshop(seeds):
    path = ROOT / "instances/cases/claims/workshop.csv"
    table = np.genfromtxt(path, delimiter=",", names=True)
    names, printed = table.dtype.names, np.array(table.tolist())
    title = f"workshop: 50 points after 100 generations, medians of {seeds} runs"
    heading(
        title, "", *(f"Least {name}" for name in names), "Paper's rows dominated", "Hypervolume / paper's"
    )
    line("Paper", *(f"{value:g}" for value in printed.min(axis=0)), "", "")
    for method in "bvnsga2", "nsga2":
        settings = {"method": method, "parameters": {"population": 50}, "evaluations": 5050, "max_points": 50}
        found = fronts("workshop", names, seeds, **settings)
        line(
            f"`{method}`",
            *(f"{value:g}" for value in np.median([front.min(axis=0) for front in found], axis=0).round(2)),
            f"{np.median([covered(printed, by=front).sum() for front in found]):g} of 50",
            f"{np.median([hypervolume_ratio(front, printed) for front in found]):.2f}",
        )


def nanjing(*_):
    heading("nanjing: least makespan after 250 generations, in the paper's 30 runs", "", "Best", "Median")
    line("Paper (NSGA-II)", "94.00", "")
    for method in "nsga2", "moead":
        least = [
            front[:, 0].min() for front in fronts("nanjing", None, 30, method=method, evaluations=25_100)
        ]
        line(f"`{method}`", f"{min(least):.2f}", f"{np.median(least):.2f}")


def main():
    parts = {part.__name__: part for part in (kacem, workshop, nanjing)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.seeds)


if __name__ == "__main__":
    main()
