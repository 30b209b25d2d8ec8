"""Do exact seeds survive the encoding, and do they help pymoo's NSGA-II to find other exact points?

    python benchmarks/published_seeds.py [--fronts FRONTS.json] [--seeds 20] [--only SHOP ...]

Every second point of a shop's exact front seeds the population. The score is how many of the others a run
evaluates. FRONTS.json lists further shops, relative to itself, whose exact schedules are only encoded.
"""

import argparse
import json
from functools import partial
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import paretoshop as ps
from paretoshop.pymoo import ShopProblem
from paretoshop.reports.text_tables import markdown
from paretoshop.studies.statistics import rank_sum

POPULATION, GENERATIONS = 50, 40
TARIFF = {"period": 24, "prices": [[0, 0.11235], [6, 0.28417], [10, 0.19342], [17, 0.34561], [21, 0.11235]]}


def with_tariff(seed):
    shop = ps.generate(jobs=3, machines=3, operations=3, seed=seed).to_dict()
    for option in (o for job in shop["jobs"] for step in job["operations"] for o in step["options"]):
        option["time"] = 1 + option["time"] % 4  # hours
    machines = [m | {"power": 4 + 3 * n, "idle_power": 0.5} for n, m in enumerate(shop["machines"])]
    changes = {
        "machines": machines,
        "tariff": TARIFF,
        "horizon": 30,
        "objectives": ["flow_time", "energy_cost"],
    }
    return ps.Shop.from_dict(shop | changes)


SHOPS = {
    "flow-6x2x2": lambda: ps.case("flow-6x2x2"),
    "flow-8x2x3": lambda: ps.case("flow-8x2x3"),
    "night-tariff": lambda: ps.read(Path(__file__).parents[1] / "tests/data/traps/night-tariff.json"),
    **{f"tariff-{seed}": partial(with_tariff, seed) for seed in range(1, 6)},
}


def exact_front(shop, objectives=None):
    return ps.solve(shop, objectives, method="cpsat", time_limit=60, workers=1)


def kept(exact, timing):
    encoding = ps.Encoding(exact.shop, exact.objectives, timing=timing)
    values = encoding.evaluate(encoding.encode(point.schedule for point in exact.points))
    return int(np.isclose(values, exact.values, rtol=1e-9).all(axis=1).sum())


def found(exact, seeds, seed):
    problem, seen = ShopProblem(exact.shop, exact.objectives, timing=True), []
    algorithm = NSGA2(pop_size=POPULATION, **problem.operators(seeds))
    minimize(
        problem, algorithm, ("n_gen", GENERATIONS), seed=seed, callback=lambda a: seen.append(a.off.get("F"))
    )
    return np.isclose(np.vstack(seen)[:, None], exact.values[1::2], rtol=1e-9).all(axis=2).any(axis=0).sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fronts", type=Path)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--only", nargs="*", choices=SHOPS, default=list(SHOPS))
    options, rows = parser.parse_args(), []
    for front in json.loads(options.fronts.read_text()) if options.fronts else []:
        exact = exact_front(options.fronts.parent / front["shop"], front["objectives"])
        counts = f"{kept(exact, True)} of {len(exact.points)} keep their values"
        print(f"{front['shop']}: {exact.status}, {len(front['points'])} known points, {counts}", flush=True)
    for name in options.only:
        exact = exact_front(SHOPS[name]())
        cold, seeded = (
            np.array([found(exact, seeds, seed) for seed in range(1, options.seeds + 1)], float)
            for seeds in (None, exact.points[::2])
        )
        row = {"Shop": name, "Exact points": f"{len(exact.points)}{' so far' * (exact.status != 'complete')}"}
        row |= {"Kept without timing": kept(exact, False), "Kept with it": kept(exact, True)}
        row |= {"Found unseeded": cold.mean(), "Found seeded": seeded.mean(), "p": rank_sum(seeded, cold).p}
        rows.append(row)
    print(markdown(rows))


if __name__ == "__main__":
    main()
