"""Do exact seeds survive the encoding, and do they help pymoo's NSGA-II to find other exact points?

Every second point of a shop's exact front seeds the population. The score is how many of the others a run
evaluates.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from statistics import mean

import numpy as np
from common import Bench, Outcome, Rows, Trial, means
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import paretoshop as ps
from paretoshop.pymoo import ShopProblem

POPULATION, GENERATIONS, REPEATS = 50, 40, 10
TARIFF = {"period": 24, "prices": [[0, 0.11235], [6, 0.28417], [10, 0.19342], [17, 0.34561], [21, 0.11235]]}


def with_tariff(seed: int) -> ps.Shop:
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
    "flow": {name: partial(ps.case, name) for name in ("flow-6x2x2", "flow-8x2x3")},
    "tariff": {str(seed): partial(with_tariff, seed) for seed in range(1, 5)},
}


def kept(exact: ps.Result, timing: bool) -> int:
    encoding = ps.Encoding(exact.shop, exact.objectives, timing=timing)
    with warnings.catch_warnings(action="ignore", category=ps.InputWarning):
        values = encoding.evaluate(encoding.encode(point.schedule for point in exact.points))
    return int(np.isclose(values, exact.values, rtol=1e-9).all(axis=1).sum())


def found(exact: ps.Result, seeds: Sequence[ps.Point] | None, seed: int) -> int:
    problem, seen = ShopProblem(exact.shop, exact.objectives, timing=True), []
    algorithm = NSGA2(pop_size=POPULATION, **problem.operators(seeds))
    minimize(
        problem, algorithm, ("n_gen", GENERATIONS), seed=seed, callback=lambda a: seen.append(a.off.get("F"))
    )
    matches = np.isclose(np.vstack(seen)[:, None], exact.values[1::2], rtol=1e-9)
    return int(matches.all(axis=2).any(axis=0).sum())


def seeded(make: Callable[[], ps.Shop], trial: Trial) -> Outcome:
    exact = ps.solve(make(), method="cpsat", time_limit=60, workers=1)
    if exact.status != "complete":
        raise TimeoutError(f"the front of {exact.shop.name} was not proved")
    repeats = range(trial.seed * REPEATS, (trial.seed + 1) * REPEATS)
    return {
        "Points": len(exact.points),
        "Kept": kept(exact, False),
        "With timing": kept(exact, True),
        "Unseeded": mean(found(exact, None, seed) for seed in repeats),
        "Seeded": mean(found(exact, exact.points[::2], seed) for seed in repeats),
    }


def seeds(bench: Bench) -> Rows:
    titles = "Points", "Kept", "With timing", "Unseeded", "Seeded"
    yield "Shops", *titles
    for kind, shops in SHOPS.items():
        if runs := bench.group(
            f"seeds/{kind}", {name: partial(seeded, make) for name, make in shops.items()}
        ):
            yield kind, *(f"{round(sum(means(runs, title)), 1):g}" for title in titles)
