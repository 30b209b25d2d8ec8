"""Random shops through every method, held against an outside judge and against each other.

    python benchmarks/soak_methods.py REFEREE [--shops 2000] [--first 0] [--processes 2]

REFEREE is a Python file with `judge(shop, result)`, which takes the two JSON objects and raises if a
schedule or a claim is wrong. A failure names its shop's number: `--first N --shops 1` repeats it.
"""

import argparse
import json
import random
import runpy
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import paretoshop as ps
from paretoshop.fronts.dominance import covered, dominated, noise

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.mixed_shops import mixed_objectives
from support.plant_shops import plant_shop, with_routes
from support.real_shops import real_problem
from support.shops import FRACTIONAL, ROUGH, random_objectives, random_shop, rescaled

EXACT = ("cpsat", "milp", "auto")
EVALUATIONS = 150
COLUMNS = ("runs", "refused", "complete", "points", "failures", "seconds")


def draw(number):
    """Tiny shops that mix all features. Some are flow shops or plants, or have rough or real numbers."""
    if number % 4 == 3:
        fields, objectives, _ = real_problem(number)
        return ps.Shop(**fields), objectives
    if number % 8 == 6:
        shop = plant_shop(number, share=0.3, chance=0.2, strict=0)
        return shop, mixed_objectives(shop, number)
    rng = random.Random(-number)
    if number % 10 == 9:
        size = {"jobs": 3, "stages": 2, "machines": rng.randint(1, 2), "capacity": rng.randint(0, 2)}
        shop = ps.generate("flow", seed=number, **size)
    else:
        shop = random_shop(number, jobs=(2, 4), operations=(1, rng.choice([2, 2, 3])), real=number % 2 == 0)
    if rng.random() < 0.15:
        shop = rescaled(shop, number, rng.choice([FRACTIONAL, ROUGH]))
    elif number % 8 == 5:
        shop = with_routes(shop, number)
    return shop, random_objectives(shop, number, counts=(1, 2, 3, 3, 4))


@cache
def load_judge(referee):
    return runpy.run_path(referee, run_name="referee")["judge"]


def soak(number, referee, seconds):
    """One shop through every method. Returns each method's counts, and the failures."""
    shop, objectives = draw(number)
    counts, failures, results, limits = defaultdict(Counter), [], {}, random_limits(shop, number)
    for method in ps.METHODS:
        began = time.perf_counter()
        # Fine grids can have fronts of thousands of points, so the exact methods stop by the clock.
        budget = (
            {"time_limit": seconds} if method in EXACT else {"evaluations": EVALUATIONS, "time_limit": 60}
        )
        try:
            result = ps.solve(
                shop, objectives, method=method, limits=limits, seed=number, workers=1, **budget
            )
            judge(result, referee)
            results[method] = result
            counts[method].update(runs=1, points=len(result.points), complete=settled(result))
        except ps.InputError as refusal:
            counts[method]["refused"] += 1
            if method in ("auto", "cpsat", "memetic"):
                failures.append((method, f"refused the shop: {refusal}"))
        except Exception as error:
            failures.append((method, repr(error)[:300]))
        counts[method]["seconds"] += time.perf_counter() - began
    return counts, [*failures, *contradictions(results)]


def random_limits(shop, number):
    """One shop in four gets a limit that one of its own schedules just meets."""
    if number % 4 != 1:
        return {}
    (name,) = random_objectives(shop, -number, counts=(1,))
    points = ps.solve(shop, name, method="nsga2", evaluations=3, seed=number).points
    return points[0].values if points else {}


def judge(result, referee):
    with tempfile.TemporaryDirectory() as folder:
        result.save(path := Path(folder, "result.json"))
        document = json.loads(path.read_text(encoding="utf-8"))
    load_judge(referee)(document["shop"], document)
    if result.limits:
        for checked in ps.check(result.shop, result).schedules:
            if any(checked.values[name] > limit + 1e-6 for name, limit in result.limits.items()):
                raise ValueError("a schedule breaks the limit")


def settled(result):
    return result.status in ("complete", "infeasible")


def contradictions(results):
    for prover, proof in results.items():
        if proof.bounds is None:
            continue
        proven = proof.values[[point.proven for point in proof.points]]
        for method, result in results.items():
            if not covered(result.values + noise(result.values), by=proof.bounds).all():
                yield prover, f"{method} beats its bounds"
            if dominated(proven, by=result.values).any():
                yield prover, f"{method} dominates a point that it proved"
            if settled(proof) and settled(result) and not np.array_equal(proof.values, result.values):
                yield prover, f"{method} proves another front"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("referee")
    parser.add_argument("--shops", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=0.5, help="time limit of each exact run")
    options = parser.parse_args()
    numbers = range(options.first, options.first + options.shops)
    totals = {method: Counter() for method in ps.METHODS}
    task = partial(soak, referee=options.referee, seconds=options.seconds)
    with ProcessPoolExecutor(options.processes, mp_context=get_context("spawn")) as pool:
        for number, (counts, failures) in zip(numbers, pool.map(task, numbers), strict=True):
            for method, count in counts.items():
                totals[method].update(count)
            for method, cause in failures:
                totals[method]["failures"] += 1
                print(f"shop {number}, {method}: {cause}", file=sys.stderr, flush=True)
            if number % 100 == 99:
                print(f"{number + 1 - options.first} shops done", file=sys.stderr, flush=True)
    print(f"| method | {' | '.join(COLUMNS)} |\n|---|{'--:|' * len(COLUMNS)}")
    for method, total in totals.items():
        print(f"| `{method}` | {' | '.join(f'{total[column]:,.0f}' for column in COLUMNS)} |")
    return int(any(total["failures"] for total in totals.values()))


if __name__ == "__main__":
    sys.exit(main())
