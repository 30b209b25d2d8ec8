"""Constraints that change no front, but let the solver prove it sooner."""

from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.constraints import working
from paretoshop.exact.cpsat.model import total, weighted
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.symmetry import MachineSymmetry
from paretoshop.instances.network.features import FIRST_FEATURES, Support
from paretoshop.instances.objectives import (
    MAKESPAN,
)

LOADS = Support("the cuts on machine loads", f"{FIRST_FEATURES} additions")
STAGES = Support("the capacity of a stage", f"{FIRST_FEATURES} additions")
OPEN_TIME = Support("no overlap in working time", f"{FIRST_FEATURES} additions")
_SUBSET_LEVELS = 2  # more cuts slow each solve by more than they save
_OPERATIONS_ORDERED = 30  # later ones are hardly ever the first on a machine


def add_redundant(variables: Variables, symmetry: MachineSymmetry | None) -> None:
    """A fragment, which has no symmetry, is solved too quickly to repay the cuts."""
    features = variables.network.features
    if OPEN_TIME.covers(features):
        add_open_time(variables)
    if symmetry:
        add_machine_order(variables, symmetry)
        if STAGES.covers(features):
            add_stages(variables)
        if LOADS.covers(features) and MAKESPAN in variables.network.terms_in_use:
            add_machine_loads(variables)


def add_machine_loads(variables: Variables) -> None:
    """A machine's work fits before the makespan, between a head and a tail."""
    model, network, least = variables.model, variables.network, variables.bounds.makespan
    for machine in (
        machine
        for machine, tasks in enumerate(variables.candidates)
        if tasks and not network.unlimited[machine]
    ):
        modes, load = np.array(variables.modes_on(machine)), variables.loads[machine]
        margin, steps = variables.bounds.idle_cut(modes, least)
        empty = weighted((length, _none_of(variables, listed.tolist())) for length, listed in steps)
        model.require(load + margin + empty <= variables.makespan)
        for subset, margin in variables.bounds.subset_cuts(modes, least, _SUBSET_LEVELS):
            if len(subset) < len(modes):
                model.require(
                    variables.sum_over(subset.tolist(), network.duration) + margin <= variables.makespan
                )
        if not network.calendars[machine].always_open:
            model.require(load <= variables.working_time(machine, variables.makespan))


def add_stages(variables: Variables) -> None:
    """A group of machines holds no more jobs than it has machines, whichever job goes where."""
    for machines, operations in variables.bounds.stages:
        if 1 < len(machines) < len(operations) / 2:
            tasks = [variables.tasks[operation] for operation in operations.tolist()]
            intervals = [
                variables.span(
                    task.start, task.leave, variables.model.range_of(task.work)[0], variables.model.true
                )
                for task in tasks
            ]
            variables.model.cp.add_cumulative(intervals, [1] * len(tasks), len(machines))


def add_open_time(variables: Variables) -> None:
    """On a machine's own clock, work has a fixed length even if it pauses."""
    for machine, tasks in enumerate(variables.candidates):
        if variables.network.calendars[machine].always_open or variables.network.unlimited[machine]:
            continue
        if len(tasks) > len(variables.fragment.kept[machine]):
            variables.model.cp.add_no_overlap(
                [
                    working(variables, task, machine, variables.working_time(machine, task.start))
                    for task in tasks
                ]
            )


def add_machine_order(variables: Variables, symmetry: MachineSymmetry) -> None:
    """A machine takes an operation only if its predecessor in the group has one with a lower number."""
    for group in symmetry.groups:
        tasks = variables.candidates[group[0]][:_OPERATIONS_ORDERED]
        for earlier, later in pairwise(group):
            for count, task in enumerate(tasks):
                variables.model.require(task.on[later] <= total(other.on[earlier] for other in tasks[:count]))


def _none_of(variables: Variables, modes: list[int]) -> IntVar:
    flags = [variables.uses[mode] for mode in modes]
    none = variables.model.flag(lambda hint: not any(map(hint.of, flags)))
    variables.model.cp.add_bool_or([none, *flags])
    variables.model.cp.add_bool_and([~flag for flag in flags]).only_enforce_if(none)
    return none
