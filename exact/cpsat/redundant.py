"""Constraints that change no front, but let the solver prove it sooner."""

from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.constraints import working
from paretoshop.exact.cpsat.model import total, weighted
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.symmetry import MachineSymmetry

_CROWD_LEVELS = 2
_OPERATIONS_ORDERED = 30  # later ones are hardly ever the first on a machine


def add_machine_loads(plan: Variables) -> None:
    """A machine's work fits before the makespan, between a head and a tail."""
    model, network, least = plan.model, plan.network, plan.floors.makespan
    for machine in (machine for machine, tasks in enumerate(plan.candidates) if tasks):
        modes, load = np.array(plan.modes_on(machine)), plan.loads[machine]
        margin, rungs = plan.estimates.ladders(modes, least)
        empty = weighted((length, _none_of(plan, listed.tolist())) for length, listed in rungs)
        model.require(load + margin + empty <= plan.makespan)
        for crowd, margin in plan.estimates.crowds(modes, least, _CROWD_LEVELS):
            if len(crowd) < len(modes):
                model.require(plan.sum_over(crowd.tolist(), network.duration) + margin <= plan.makespan)
        if not network.calendars[machine].always_open:
            model.require(load <= plan.reading(machine, plan.makespan))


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
        if not plan.network.calendars[machine].always_open and len(tasks) > len(plan.scope.kept[machine]):
            plan.model.cp.add_no_overlap(
                [working(plan, task, machine, plan.reading(machine, task.start)) for task in tasks]
            )


def add_machine_order(plan: Variables, twins: MachineSymmetry) -> None:
    """A machine takes an operation only if its earlier twin has one with a lower number."""
    for group in twins.groups:
        tasks = plan.candidates[group[0]][:_OPERATIONS_ORDERED]
        for earlier, later in pairwise(group):
            for count, task in enumerate(tasks):
                plan.model.require(task.on[later] <= total(other.on[earlier] for other in tasks[:count]))


def _none_of(plan: Variables, modes: list[int]) -> IntVar:
    flags = [plan.uses[mode] for mode in modes]
    none = plan.model.flag(lambda hint: not any(map(hint.of, flags)))
    plan.model.cp.add_bool_or([none, *flags])
    plan.model.cp.add_bool_and([~flag for flag in flags]).only_enforce_if(none)
    return none
