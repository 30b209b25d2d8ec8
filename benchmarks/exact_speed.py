"""Time to a proved front: `auto` beside a textbook epsilon-constraint loop, on the same cores."""

import time
from functools import partial
from statistics import mean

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
