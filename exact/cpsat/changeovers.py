"""Changeovers depend on an operation's direct predecessor, so these machines get a circuit."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from paretoshop.exact.cpsat.model import Expression, weighted
from paretoshop.exact.cpsat.variables import Task, Variables

DEPOT = -1  # before a machine's first operation and after its last


def add_changeovers(plan: Variables) -> None:
    """There is open time for the changeover between one job's leaving and the next one's start."""
    for machine, tasks in enumerate(plan.candidates):
        families = plan.network.family[[task.operation for task in tasks]]
        if plan.network.changeover[machine][np.ix_(*[np.unique(families)] * 2)].any():
            _add_circuit(plan, machine)


def changeover_times(plan: Variables, machine: int) -> dict[int, Expression]:
    """The changeover before each operation that may have one on this machine."""
    terms: dict[int, list[tuple[int, Expression]]] = {}
    for (before, after), follows in plan.successions.get(machine, {}).items():
        if time := _changeover(plan, machine, before, after):
            terms.setdefault(after, []).append((time, follows))
    return {
        operation: plan.model.define(weighted(listed), high=max(time for time, _ in listed))
        for operation, listed in terms.items()
    }


def _add_circuit(plan: Variables, machine: int) -> None:
    model, tasks = plan.model, plan.candidates[machine]
    arcs = plan.successions[machine] = {}
    settled = len(plan.scope.kept[machine]) == len(tasks)
    for before, after in _possible_arcs(plan, machine):
        follows = arcs[before, after] = (
            model.true
            if settled
            else model.flag(lambda hint, arc: arc in hint.arcs, (machine, before, after))
        )
        if DEPOT not in (before, after):
            leave, start = plan.tasks[before].leave, plan.tasks[after].start
            time = _changeover(plan, machine, before, after)
            model.require(start >= leave + time, follows)
            if time and not plan.network.calendars[machine].always_open:
                model.require(plan.reading(machine, start) >= plan.reading(machine, leave) + time, follows)
    if not settled:
        node = {DEPOT: 0} | {task.operation: number for number, task in enumerate(tasks, 1)}
        absent = [(node[task.operation], node[task.operation], ~task.on[machine]) for task in tasks]
        model.cp.add_circuit([*((node[a], node[b], flag) for (a, b), flag in arcs.items()), *absent])
        if (DEPOT, DEPOT) in arcs:
            model.cp.add_bool_and([flag for _, _, flag in absent]).only_enforce_if(arcs[DEPOT, DEPOT])


def _possible_arcs(plan: Variables, machine: int) -> Iterator[tuple[int, int]]:
    kept, tasks = plan.scope.kept[machine], plan.candidates[machine]
    yield from pairwise([DEPOT, *kept, DEPOT])
    fixed = set(kept)
    for task in tasks:
        if task.operation in fixed:
            continue
        yield from ((DEPOT, task.operation), (task.operation, DEPOT))
        for other in tasks:
            if other is not task and _may_precede(plan, task, other):
                yield task.operation, other.operation
            if other.operation in fixed and _may_precede(plan, other, task):
                yield other.operation, task.operation


def _may_precede(plan: Variables, before: Task, after: Task) -> bool:
    """Within a job, only work of zero time can be listed out of order, since it shares one instant."""
    model, job_of = plan.model, plan.network.job_of
    if before.operation > after.operation and job_of[before.operation] == job_of[after.operation]:
        return model.range_of(before.work)[0] == model.range_of(after.work)[0] == 0
    return model.range_of(before.leave)[0] <= model.range_of(after.start)[1]


def _changeover(plan: Variables, machine: int, before: int, after: int) -> int:
    family = plan.network.family
    return (
        0
        if DEPOT in (before, after)
        else int(plan.network.changeover[machine, family[before], family[after]])
    )
