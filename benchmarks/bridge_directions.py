"""What each direction of the bridge gives: `auto`, and `auto` with that direction cut.

    python benchmarks/bridge_directions.py SUITE

Unguided, the search gets none of the relaxations' modes and schedules. A score is the share of all fronts'
joint hypervolume, or the best value over the run's own. Without windows, the known schedules do not narrow
the Lagrangian relaxation. Every run's bounds are held against the same points, those of all runs together.
What the search's points save in a proof is `auto` beside `cpsat` in exact_speed.py.
"""

from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
from auto_against_parts import shares_of
from common import header, is_chosen, parser_for, row

import paretoshop as ps
from paretoshop.exact.bounds.weighted_sums import WeightedSums
from paretoshop.fronts.gap import optimality_gap, reference_point
from paretoshop.heuristics.search.method import Memetic

CUTS = [(), ((Memetic, "suggest"), (Memetic, "suggest_start")), ((WeightedSums, "_windows"),)]


def shops(suite):
    for name in ("tardiness/la26-13", "tardiness/la31-13", "flow-time/ta081"):
        yield name, ps.read(suite / f"{name}.json")
    yield "week 100", ps.generate("week", jobs=100, seed=1)
    yield "flow 20x2x3", ps.generate("flow", jobs=20, machines=2, stages=3, seed=1)
    large = ps.generate(jobs=200, operations=10, machines=30, features="power", seed=1)
    yield "2,000 operations", large.replace(objectives=["makespan", "energy"])


def solve_without(cut, shop, **options):
    with ExitStack() as patches:
        for owner, name in cut:
            patches.enter_context(patch.object(owner, name, return_value=None))
        return ps.solve(shop, **options)


def compared(shop, arguments):
    """The score with and without guidance, and the gap with and without windows."""
    seeds = range(arguments.seed, arguments.seed + arguments.seeds)
    ps.solve(shop, time_limit=1)  # loads its kernels
    runs = [solve_without(cut, shop, time_limit=arguments.seconds, seed=s) for cut in CUTS for s in seeds]
    points = np.vstack([run.values for run in runs])
    reference = reference_point(points, np.vstack([run.bounds for run in runs]))
    scores = np.reshape(shares_of(shop, [run.values for run in runs]), (len(CUTS), -1)).mean(axis=1)
    gaps = np.reshape([optimality_gap(points, run.bounds, reference) for run in runs], (len(CUTS), -1))
    return [*scores[:2], *gaps.mean(axis=1)[::2]]


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    header("Shop", "Score", "Score, unguided", "Gap", "Gap, without windows")
    for name, shop in shops(arguments.data):
        if is_chosen(name, arguments):
            row(name, *(f"{figure:.4f}" for figure in compared(shop, arguments)))


if __name__ == "__main__":
    main()
