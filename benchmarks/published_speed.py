"""Evaluations per second of the published algorithms, beside pymoo's NSGA-II with a Python decoder.

    python benchmarks/published_speed.py DATA_FOLDER

The folder holds fjsp/brandimarte/mk10.fjs. Rates are per second of CPU time in the searching thread, and
are the best of several rounds that take the methods in turn.
"""

import argparse
import random
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

import paretoshop as ps
from paretoshop.instances.generators import generate
from paretoshop.methods import method_named

OBJECTIVES = ["makespan", "total_workload", "max_workload"]
ON_MK10 = ["nsga2", "bvnsga2", "moead", "ga", "ga-hc", "sfla", "sfla1", "sfla2", "vns"]
ON_FLOW = ["nsga2", "moead", "eomo", "spga2"]


class PythonShop(ElementwiseProblem):
    """The same two strings as ours. Its decoder fills gaps as ours does, or only appends."""

    def __init__(self, shop, fills_gaps):
        index_of = {machine.name: index for index, machine in enumerate(shop.machines)}
        self.options = [
            [(index_of[o.machine], int(o.time)) for o in step.options] for step in shop.operations()
        ]
        self.jobs = [number for number, job in enumerate(shop.jobs) for _ in job.operations]
        self.first = [self.jobs.index(job) for job in range(len(shop.jobs))]
        self.machine_count, self.fills_gaps = len(shop.machines), fills_gaps
        super().__init__(n_var=2 * len(self.jobs), n_obj=3, vtype=int)

    def random_genome(self):
        return random.sample(self.jobs, len(self.jobs)) + [random.randrange(len(o)) for o in self.options]

    def _evaluate(self, genome, out, *_, **__):
        genes, count, options, fills_gaps = genome.tolist(), len(self.jobs), self.options, self.fills_gaps
        upcoming, ready = self.first.copy(), [0] * len(self.first)
        free, loads = [0] * self.machine_count, [0] * self.machine_count
        gaps = [[] for _ in free]
        for job in genes[:count]:
            operation = upcoming[job]
            upcoming[job] += 1
            machine, work = options[operation][genes[count + operation]]
            loads[machine] += work
            for index, (begins, ends) in enumerate(gaps[machine]):
                if ends - begins >= work and ends - ready[job] >= work:
                    start = max(begins, ready[job])
                    parts = (begins, start), (start + work, ends)
                    gaps[machine][index : index + 1] = [(a, b) for a, b in parts if a < b]
                    break
            else:
                start = max(free[machine], ready[job])
                if fills_gaps and start > free[machine]:
                    gaps[machine].append((free[machine], start))
                free[machine] = start + work
            ready[job] = start + work
        out["F"] = [max(ready), sum(loads), max(loads)]


class JobSetCrossover(Crossover):
    def __init__(self):
        super().__init__(2, 2, prob=0.8)

    def _do(self, problem, parents, *_, **__):
        children, count = parents.copy(), len(problem.jobs)
        for pair in range(parents.shape[1]):
            kept, mask = np.random.random(len(problem.first)) < 0.5, np.random.random(count) < 0.5
            for side, moved in enumerate([~kept, kept]):
                child, donor = children[side, pair], parents[1 - side, pair]
                child[:count][moved[child[:count]]] = donor[:count][moved[donor[:count]]]
                child[count:][mask] = donor[count:][mask]
        return children


class InsertMutation(Mutation):
    def _do(self, problem, genomes, *_, **__):
        count = len(problem.jobs)
        for genome in genomes:
            if random.random() < 0.1:
                source, target = random.sample(range(count), 2)
                genome[:count] = np.insert(np.delete(genome[:count], source), target, genome[source])
            if random.random() < 0.1:
                operation = random.randrange(count)
                genome[count + operation] = random.randrange(len(problem.options[operation]))
        return genomes


def pymoo_rate(shop, fills_gaps, evaluations):
    problem = PythonShop(shop, fills_gaps)
    # Without its search for duplicates, which ours does not make either, pymoo is at its fastest.
    algorithm = NSGA2(
        pop_size=100,
        sampling=np.array([problem.random_genome() for _ in range(100)]),
        crossover=JobSetCrossover(),
        mutation=InsertMutation(),
        eliminate_duplicates=False,
    )
    began = time.thread_time()
    result = minimize(problem, algorithm, ("n_eval", evaluations), seed=1)
    return result.algorithm.evaluator.n_eval / (time.thread_time() - began)


def our_rate(shop, objectives, name, evaluations):
    method, seconds = method_named(name), []

    def timed(run, parameters):
        began = time.thread_time()
        method.search(run, parameters)
        seconds.append(time.thread_time() - began)

    for count in (500, evaluations):  # the first run loads the kernels
        result = ps.solve(shop, objectives, method=replace(method, search=timed), evaluations=count, seed=1)
    return result.stats["evaluations"] / seconds[-1]


def report(title, contestants, rounds):
    rates = np.max([[rate() for rate in contestants.values()] for _ in range(rounds)], axis=0)
    print(f"\n{title}\n\n| Method | Evaluations/s | `nsga2` is this many times as fast |\n|---|--:|--:|")
    for name, rate in zip(contestants, rates, strict=True):
        print(f"| {name} | {rate:,.0f} | {rates[0] / rate:.1f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--evaluations", type=int, default=100_000, help="of ours; pymoo makes a tenth")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    count = arguments.evaluations

    mk10 = ps.read(arguments.data / "fjsp/brandimarte/mk10.fjs")
    contestants = {f"`{name}`": partial(our_rate, mk10, OBJECTIVES, name, count) for name in ON_MK10}
    contestants["pymoo, gap-filling decoder"] = partial(pymoo_rate, mk10, True, count // 10)
    contestants["pymoo, appending decoder"] = partial(pymoo_rate, mk10, False, count // 10)
    report("mk10, three objectives", contestants, arguments.rounds)

    flow = generate("flow", jobs=25, stages=3, machines=3, seed=1)
    contestants = {f"`{name}`": partial(our_rate, flow, None, name, count) for name in ON_FLOW}
    report("Flow shop of 25 jobs and 3 stages of 3 machines", contestants, arguments.rounds)


if __name__ == "__main__":
    main()
