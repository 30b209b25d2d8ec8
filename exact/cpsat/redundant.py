"""Constraints that change no front, but let the solver prove it sooner."""

from itertools import combinations, pairwise
from math import comb

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.linearization import is_decided_by_sequence
from paretoshop.exact.cpsat.model import total, weighted
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.symmetry import MachineSymmetry
from paretoshop.instances.network.features import FIRST_FEATURES, Support
from paretoshop.instances.objectives import MAKESPAN

LOADS = Support("the cuts on machine loads", f"{FIRST_FEATURES} additions")
STAGES = Support("the capacity of a stage", f"{FIRST_FEATURES} additions")
OPEN_TIME = Support("no overlap in working time", f"{FIRST_FEATURES} additions")
ORDERS = Support("the order of pairs of operations", f"{FIRST_FEATURES} additions")
_MOST_PAIRS = 1500  # of operations on one machine, summed over the machines
_SUBSET_LEVELS = 2  # more cuts slow each solve by more than they save
_OPERATIONS_ORDERED = 30  # later ones are hardly ever the first on a machine


def add_redundant(variables: Variables, symmetry: MachineSymmetry | None) -> None:
    """A fragment, which has no symmetry, is solved too quickly to repay the cuts."""
    features = variables.network.features
    if OPEN_TIME.covers(features):
        add_open_time(variables)
    if symmetry:
        add_machine_order(variables, symmetry)
        pairs = sum(comb(len(tasks), 2) for tasks in variables.candidates)
        if ORDERS.covers(features) and is_decided_by_sequence(variables.network) and pairs <= _MOST_PAIRS:
            add_pair_orders(variables)
        elif STAGES.covers(features):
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
        count = variables.pooled.get(machine, 1)
        model.require(load <= count * (variables.makespan - margin - empty))
        for subset, margin in variables.bounds.subset_cuts(modes, least, _SUBSET_LEVELS):
            if len(subset) < len(modes):
                part = variables.sum_over(subset.tolist(), network.duration)
                model.require(part <= count * (variables.makespan - margin))
        if not network.calendars[machine].always_open:
            model.require(load <= variables.working_time(machine, variables.makespan))


def add_stages(variables: Variables) -> None:
    """A group of machines holds no more jobs than it has machines, whichever job goes where."""
    for machines, operations in variables.bounds.stages:
        if 1 < len(machines) < len(operations) / 2 and machines.tolist() not in variables.fragment.pools:
            tasks = [variables.tasks[operation] for operation in operations.tolist()]
            intervals = [
                variables.span(
                    task.start, task.leave, variables.model.range_of(task.work)[0], variables.model.true
                )
                for task in tasks
            ]
            variables.model.cp.add_cumulative(intervals, [1] * len(tasks), len(machines))


def add_pair_orders(variables: Variables) -> None:
    """Of two operations on one machine, one comes first. Flags teach the solver more than times do."""
    model, network, apart = variables.model, variables.network, dict[tuple[int, int], IntVar]()
    for machine, tasks in enumerate(variables.candidates):
        if network.unlimited[machine] or machine in variables.pooled:
            continue
        for one, other in combinations(tasks, 2):
            a, b = one.operation, other.operation
            if (a, b) not in apart:
                apart[a, b] = model.precedes(one.leave, other.start)
                apart[b, a] = model.precedes(other.leave, one.start)
            model.cp.add_bool_or([apart[a, b], apart[b, a], ~one.on[machine], ~other.on[machine]])
    for (a, b), flag in apart.items():
        if variables.bounds.shortest[[a, b]].all():
            model.cp.add_implication(flag, ~apart[b, a])
            # The job that comes first here does so in the buffer before, and in the one after.
            later = () if network.has_transport else [(network.following[a], network.following[b])]
            for pair in variables.buffer_order.keys() & [(a, b), *later]:
                model.cp.add_implication(flag, variables.buffer_order[pair])


def add_open_time(variables: Variables) -> None:
    """On a machine's own clock, work has a fixed length even if it pauses."""
    for machine, tasks in enumerate(variables.candidates):
        if variables.network.calendars[machine].always_open or variables.network.unlimited[machine]:
            continue
        if len(tasks) > len(variables.fragment.kept[machine]):
            variables.model.cp.add_no_overlap(
                [
                    variables.working(task, machine, variables.working_time(machine, task.start))
                    for task in tasks
                ]
            )


def add_machine_order(variables: Variables, symmetry: MachineSymmetry) -> None:
    """A machine takes an operation only if its predecessor in the group has one with a lower number."""
    for group in (group for group in symmetry.groups if group not in variables.fragment.pools):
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
