"""PyJobShop on a shop of the public families. Its schedule passes our checker."""

from itertools import pairwise

import numpy as np

import paretoshop as ps
from paretoshop.instances.checker import Checker

WEIGHTS = {
    "makespan": "weight_makespan",
    "weighted_tardiness": "weight_total_tardiness",
    "flow_time": "weight_total_flow_time",
}


def model_of(shop):
    import pyjobshop

    model, is_blocking = pyjobshop.Model(), bool(shop.buffers)
    machines = {machine.name: model.add_machine() for machine in shop.machines}
    crews = {resource.name: model.add_renewable(int(resource.capacity)) for resource in shop.resources}
    routes = {}
    for job in shop.jobs:
        theirs = model.add_job(int(job.weight), due_date=None if job.due is None else int(job.due))
        routes[job.name] = [
            model.add_task(theirs, allow_idle=is_blocking and operation is not job.operations[-1])
            for operation in job.operations
        ]
    for job in shop.jobs:
        tasks = routes[job.name]
        for task, operation in zip(tasks, job.operations, strict=True):
            for option in operation.options:
                needs = dict(option.needs or {})
                resources = [machines[option.machine], *(crews[name] for name in needs)]
                model.add_mode(task, resources, int(option.time), [0, *map(int, needs.values())])
            for part in operation.after:
                model.add_end_before_start(routes[part][-1], task)
        for (before, after), operation in zip(pairwise(tasks), job.operations[1:], strict=True):
            at_once = is_blocking or operation.max_wait == 0
            (model.add_end_at_start if at_once else model.add_end_before_start)(before, after)
    if shop.permutation:
        route = [machines[operation.options[0].machine] for operation in shop.jobs[0].operations]
        for one, two in pairwise(route):
            model.add_same_sequence(one, two)
    model.set_objective(**{WEIGHTS[shop.objectives[0]]: 1})
    return model


def pyjobshop_value(shop, seconds, workers):
    """Infinite where it finds no schedule."""
    result = model_of(shop).solve(time_limit=seconds, display=False, num_workers=workers)
    if not np.isfinite(result.objective):
        return np.inf
    steps = [(job, number) for job in shop.jobs for number in range(1, len(job.operations) + 1)]
    rows = []
    for (job, number), task in zip(steps, result.best.tasks, strict=True):
        machine = shop.machines[task.resources[0]].name
        time = next(each.time for each in job.operations[number - 1].options if each.machine == machine)
        rows.append(ps.Row(job.name, number, machine, 1, task.start, task.start + float(time), task.end))
    judgement = Checker(shop).judge(ps.Schedule.from_rows(shop, rows))
    assert judgement.feasible, judgement.faults[0]
    return float(judgement.values[shop.objectives[0]])
