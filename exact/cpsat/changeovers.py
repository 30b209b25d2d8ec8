"""Changeovers and switching off depend on the direct predecessor, so such machines get a circuit."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.model import DEPOT, Expression, weighted
from paretoshop.exact.cpsat.operation import OperationVars
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.instances.network.network import NEVER, Network
from paretoshop.instances.schedule import Flags, Ints


def add_changeovers(variables: Variables) -> None:
    """There is open time for the changeover between one job's leaving, or now, and the next one's start."""
    network = variables.network
    for machine in np.flatnonzero(needs_circuit(network)).tolist():
        families = np.unique(network.family[[task.operation for task in variables.candidates[machine]]])
        pairs = np.ix_(np.r_[network.first_family[machine], families], families)
        tables = network.changeover[machine], network.changeover_cost[machine]
        if any(table.any() and table[pairs].any() for table in tables) or (
            network.off_gap[machine] < NEVER and len(families)
        ):
            _add_circuit(variables, machine)


def needs_circuit(network: Network) -> Flags:
    changes = network.changeover.any(axis=(1, 2)) | network.changeover_cost.any(axis=(1, 2))
    return np.logical_or(changes, network.off_gap < NEVER)


def changeover_costs(variables: Variables) -> Expression:
    table = variables.network.changeover_cost
    return weighted(
        (_entry(variables.network, table, machine, *pair), follows)
        for machine, arcs in variables.successions.items()
        for pair, follows in arcs.items()
    )


def changeover_times(variables: Variables, machine: int) -> dict[int, Expression]:
    """The changeover before each operation that may have one on this machine."""
    if machine not in variables.changeovers:
        terms: dict[int, list[tuple[int, Expression]]] = {}
        for (before, after), follows in variables.successions.get(machine, {}).items():
            if time := _changeover(variables, machine, before, after):
                terms.setdefault(after, []).append((time, follows))
        variables.changeovers[machine] = {
            operation: variables.model.define(weighted(listed), high=max(time for time, _ in listed))
            for operation, listed in terms.items()
        }
    return variables.changeovers[machine]


def _add_circuit(variables: Variables, machine: int) -> None:
    model, tasks = variables.model, variables.candidates[machine]
    arcs = variables.successions[machine] = {}
    settled = len(variables.fragment.kept[machine]) == len(tasks)
    for before, after in _possible_arcs(variables, machine):
        follows = arcs[before, after] = (
            model.true
            if settled
            else model.flag(lambda hint, arc: arc in hint.arcs, (machine, before, after))
        )
        if DEPOT not in (before, after):
            leave, start = variables.tasks[before].freed, variables.tasks[after].start
            time = _changeover(variables, machine, before, after)
            model.require(start >= leave + time, follows)
            if time and not variables.network.calendars[machine].always_open:
                model.require(
                    variables.working_time(machine, start) >= variables.working_time(machine, leave) + time,
                    follows,
                )
        elif time := _changeover(variables, machine, before, after):
            ready = variables.network.calendars[machine].working_time(variables.network.now) + time
            model.require(variables.working_time(machine, variables.tasks[after].start) >= ready, follows)
        if time and variables.network.whole_changeovers[machine]:
            _keep_whole(variables, machine, after, time, follows)
    if not settled:
        node = {DEPOT: 0} | {task.operation: number for number, task in enumerate(tasks, 1)}
        absent = [(node[task.operation], node[task.operation], ~task.leads[machine]) for task in tasks]
        model.cp.add_circuit([*((node[a], node[b], flag) for (a, b), flag in arcs.items()), *absent])
        if (DEPOT, DEPOT) in arcs:
            model.cp.add_bool_and([flag for _, _, flag in absent]).only_enforce_if(arcs[DEPOT, DEPOT])


def _keep_whole(variables: Variables, machine: int, operation: int, time: int, follows: IntVar) -> None:
    """The changeover lies in the shift in which the work starts."""
    calendar, start = variables.network.calendars[machine], variables.tasks[operation].start
    earliest, latest = variables.model.range_of(start)
    shifts = calendar.windows_in(earliest - time, latest)
    variables.model.confine(start, [(opens + time, closes) for opens, closes in shifts], follows)


def _possible_arcs(variables: Variables, machine: int) -> Iterator[tuple[int, int]]:
    kept, tasks = variables.fragment.kept[machine], variables.candidates[machine]
    yield from pairwise([DEPOT, *kept, DEPOT])
    fixed = set(kept)
    for task in tasks:
        if task.operation in fixed:
            continue
        yield from ((DEPOT, task.operation), (task.operation, DEPOT))
        for other in tasks:
            if other is not task and _may_precede(variables, task, other):
                yield task.operation, other.operation
            if other.operation in fixed and _may_precede(variables, other, task):
                yield other.operation, task.operation


def _may_precede(variables: Variables, before: OperationVars, after: OperationVars) -> bool:
    """Within a job, only work of zero time can be listed out of order, since it shares one instant."""
    model, job_of, owner = variables.model, variables.network.job_of, variables.network.owner
    one, other = job_of[before.operation], job_of[after.operation]
    if one != other and owner[one] == owner[other]:
        return False
    if before.operation > after.operation and one == other:
        return not variables.bounds.shortest[[before.operation, after.operation]].any()
    return model.range_of(before.leave)[0] <= model.range_of(after.start)[1]


def _changeover(variables: Variables, machine: int, before: int, after: int) -> int:
    return _entry(variables.network, variables.network.changeover, machine, before, after)


def _entry(network: Network, table: Ints, machine: int, before: int, after: int) -> int:
    earlier = network.first_family[machine] if before == DEPOT else network.family[before]
    return 0 if after == DEPOT else int(table[machine, earlier, network.family[after]])
