"""Constraints that change no answer, but let the solver see it sooner."""

import numpy as np

from paretoshop.exact.cpsat.constraints import working
from paretoshop.exact.cpsat.variables import Variables

_CROWD_LEVELS = 2


def add_machine_loads(plan: Variables) -> None:
    """A machine's work fits before the makespan, between a head and a tail."""
    shop = plan.shop
    for machine in range(shop.machine_count):
        modes = np.array(plan.modes_on(machine), dtype=np.int64)
        for crowd, margin in plan.estimates.crowds(modes, plan.floors.makespan, _CROWD_LEVELS):
            load = (
                plan.loads[machine]
                if len(crowd) == len(modes)
                else plan.sum_over(crowd.tolist(), shop.duration)
            )
            plan.model.require(load + margin <= plan.makespan)
        if not shop.calendars[machine].always_open:
            plan.model.require(plan.loads[machine] <= plan.reading(machine, plan.makespan))


def add_stages(plan: Variables) -> None:
    """A group of machines holds no more jobs than it has machines, whichever job goes where."""
    for machines, operations in plan.estimates.stages:
        if 1 < len(machines) < len(operations) / 2:
            tasks = [plan.tasks[operation] for operation in operations.tolist()]
            intervals = [
                plan.span(task.start, task.leave, plan.model.range_of(task.work)[0], plan.model.true)
                for task in tasks
            ]
            plan.model.cp.add_cumulative(intervals, [1] * len(tasks), len(machines))


def add_open_time(plan: Variables) -> None:
    """On a machine's own clock, work has a fixed length even if it pauses."""
    for machine, tasks in enumerate(plan.candidates):
        if not plan.shop.calendars[machine].always_open and len(tasks) > len(plan.scope.kept[machine]):
            plan.model.cp.add_no_overlap(
                [working(plan, task, machine, plan.reading(machine, task.start)) for task in tasks]
            )
