"""Time to a proved front: `auto` beside a textbook epsilon-constraint loop, and on unseen flow shops."""

import time
from functools import partial
from itertools import product
from statistics import mean, median

import numpy as np
from common import Bench, Outcome, Rows, Trial
from exact_textbook import textbook_front

import paretoshop as ps
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.solving import available_cores

LONGER = 3  # times the time limit
CASES = {
    "kacem-8x8": ("makespan", "max_workload", "total_workload"),
    "kacem-15x10": ("makespan", "max_workload", "total_workload"),
    "workshop": ("makespan", "energy"),
    "nanjing": ("makespan", "energy"),
    "flow-8x2x3": ("weighted_tardiness", "idle_energy"),
}
FLOW_SIZES = tuple(product((2, 3), (2, 3, 4)))  # Jiang and Zhang's with ten jobs: stages, machines in each
FLOW_SEEDS = range(101, 106)  # of the generator; nothing was tuned on these


def by_auto(name: str, trial: Trial) -> Outcome:
    result = trial.solve(name, CASES[name], time_limit=LONGER * trial.seconds)
    front = result.values.tolist() if result.status == "complete" else None
    return {"seconds": result.stats["seconds"], "front": front}


def by_textbook(name: str, trial: Trial) -> Outcome:
    began, objectives = time.perf_counter(), CASES[name]
    network = compile_shop(ps.case(name), objectives)
    points = textbook_front(network, objectives, LONGER * trial.seconds, available_cores())
    front = points and [list(map(network.value, objectives, point)) for point in points]
    return {"seconds": time.perf_counter() - began, "front": front}


def seconds_of(runs: list[Outcome]) -> str:
    if not runs:
        return "–"
    return ("" if all(run["front"] for run in runs) else ">") + f"{mean(run['seconds'] for run in runs):.2f}"


def proofs(bench: Bench) -> Rows:
    yield "Case", "Points", "`auto`", "Textbook"
    for name in CASES:
        ours = bench.runs(f"proofs/auto/{name}", partial(by_auto, name), cost=1)
        theirs = bench.runs(f"proofs/textbook/{name}", partial(by_textbook, name), cost=2)
        fronts = [run["front"] for run in ours + theirs if run["front"]]
        if not all(np.shape(each) == np.shape(fronts[0]) and np.allclose(each, fronts[0]) for each in fronts):
            bench.failures.append(f"proofs/{name} (the proved fronts differ)")
        elif ours or theirs:
            yield name, len(fronts[0]) if fronts else "?", seconds_of(ours), seconds_of(theirs)


def flow_proof(stages: int, machines: int, seed: int, trial: Trial) -> Outcome:
    shop = ps.generate("flow", jobs=10, machines=machines, stages=stages, seed=seed)
    result = trial.solve(shop, time_limit=LONGER * trial.seconds)
    return {"seconds": result.stats["seconds"], "is_complete": result.status == "complete"}


def buffers(bench: Bench) -> Rows:
    yield "Jobs × machines × stages", "Complete", "Median seconds"
    for stages, machines in FLOW_SIZES:
        shops = {str(seed): partial(flow_proof, stages, machines, seed) for seed in FLOW_SEEDS}
        found = bench.group(f"buffers/10x{machines}x{stages}", shops, cost=LONGER)
        if runs := [run for each in found.values() for run in each]:
            complete = f"{sum(run['is_complete'] for run in runs)}/{len(runs)}"
            yield f"10×{machines}×{stages}", complete, f"{median(run['seconds'] for run in runs):.1f}"
