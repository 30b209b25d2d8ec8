"""Constraints that change no front, but let the solver prove it sooner."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, pairwise
from math import comb

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.linearization import is_decided_by_sequence
from paretoshop.exact.cpsat.model import Hint, total, weighted
from paretoshop.exact.cpsat.operation import OperationVars
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.symmetry import MachineSymmetry
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import MAKESPAN

WORKLOADS = Support(
    "the cuts on workloads",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
STAGES = Support(
    "the capacity of a stage",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
OPEN_TIME = Support(
    "no overlap in working time",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
ORDERS = Support(
    "the order of pairs of operations",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
    invalid="routes loads",
)
FIRST_AND_LAST = Support(
    "the flags for a machine's first and last work",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
_MOST_CANDIDATES = 40  # modes on a machine, for those flags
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
        if variables.fragment.by_flags or has_pair_orders(variables.network, map(len, variables.candidates)):
            add_pair_orders(variables)
        elif STAGES.covers(features):
            add_stages(variables)
        if WORKLOADS.covers(features) and MAKESPAN in variables.network.terms_in_use:
            add_workloads(variables)
        if FIRST_AND_LAST.covers(features) and not is_decided_by_sequence(variables.network):
            add_first_and_last(variables)


def add_workloads(variables: Variables) -> None:
    """A machine's work fits before the makespan, between a head and a tail."""
    model, network, least = variables.model, variables.network, variables.bounds.makespan
    for machine in (
        machine
        for machine, tasks in enumerate(variables.candidates)
        if tasks and not network.unlimited[machine]
    ):
        modes, load = np.array(variables.modes_on(machine)), variables.workloads[machine]
        margin, steps = variables.bounds.idle_cut(modes, least)
        empty = weighted((length, _none_of(variables, listed.tolist())) for length, listed in steps)
        count = variables.pooled.get(machine, 1)
        model.require(load <= count * (variables.makespan - margin - empty))
        for subset, margin in variables.bounds.subset_cuts(modes, least, _SUBSET_LEVELS):
            if len(subset) < len(modes):
                part = variables.sum_over(subset.tolist(), variables.bounds.occupancy)
                model.require(part <= count * (variables.makespan - margin))
        if not network.calendars[machine].always_open:
            model.require(load <= variables.working_time(machine, variables.makespan))


def add_first_and_last(variables: Variables) -> None:
    """A machine idles through the head of its first work, and is off for the tail of its last."""
    model, network, bounds = variables.model, variables.network, variables.bounds
    for machine in (machine for machine, is_first in variables.edges if not is_first):
        modes, off = variables.modes_on(machine), variables.edges[machine, False]
        if len(modes) > _MOST_CANDIDATES or not network.calendars[machine].always_open:
            continue
        unused = _none_of(variables, modes)
        first, last = (_flags_of_place(variables, modes, unused, place) for place in (0, -1))
        tasks = [variables.tasks[operation] for operation in network.operation_of[modes]]
        begins = model.integer(network.now, network.horizon, _first_start, machine, network.now)
        for task, is_first, is_last in zip(tasks, first, last, strict=True):
            model.require(begins <= task.start, task.on[machine])
            model.require(begins >= task.start, is_first)
            model.require(off <= task.end, is_last)
        model.require(begins >= weighted(zip(bounds.head[modes], first, strict=True)))
        model.require(off >= begins + variables.workloads[machine])
        if MAKESPAN in network.terms_in_use:
            tail = weighted(zip(bounds.tail[network.operation_of[modes]], last, strict=True))
            model.require(variables.makespan >= off + tail)


def add_stages(variables: Variables) -> None:
    """A group of machines holds no more jobs than it has machines, whichever job goes where."""
    for machines, operations in variables.bounds.stages:
        if variables.network.load_capacity[machines].any():
            continue
        if 1 < len(machines) < len(operations) / 2 and machines.tolist() not in variables.fragment.pools:
            tasks = [variables.tasks[operation] for operation in operations.tolist()]
            intervals = [
                variables.span(
                    task.start, task.leave, variables.model.range_of(task.work)[0], variables.model.true
                )
                for task in tasks
            ]
            variables.model.cp.add_cumulative(intervals, [1] * len(tasks), len(machines))


def has_pair_orders(network: Network, counts: Iterable[int]) -> bool:
    """Whether a model gets them, in which the machines have so many operations to choose from."""
    is_worthwhile = is_decided_by_sequence(network) and sum(comb(count, 2) for count in counts) <= _MOST_PAIRS
    return is_worthwhile and ORDERS.covers(network.features)


def add_pair_orders(variables: Variables) -> None:
    """Of two operations on one machine, one comes first. Flags teach a solver more than times do."""
    model, network = variables.model, variables.network
    shared = defaultdict[tuple[OperationVars, OperationVars], list[int]](list)
    for machine, tasks in enumerate(variables.candidates):
        if not (network.unlimited[machine] or machine in variables.pooled):
            for pair in combinations(tasks, 2):
                shared[pair].append(machine)
    ahead = defaultdict[int, dict[int, IntVar]](dict)
    for (one, other), machines in shared.items():
        flags = _comes_first(variables, one, other, machines), _comes_first(variables, other, one, machines)
        ahead[other.operation][one.operation], ahead[one.operation][other.operation] = flags
        if one.on[machines[0]] is other.on[machines[0]] is model.true:
            model.cp.add_exactly_one(flags)
            continue
        model.cp.add_at_most_one(flags)
        for machine in machines:
            model.cp.add_bool_or([*flags, ~one.on[machine], ~other.on[machine]])
    # All that comes first must fit before it. That is one reason for all the orders of that work.
    for operation, earlier in ahead.items():
        head = int(variables.bounds.earliest_start[[operation, *earlier]].min())
        work = weighted((variables.bounds.shortest[other], flag) for other, flag in earlier.items())
        model.require(variables.tasks[operation].start >= head + work)


def _comes_first(
    variables: Variables, one: OperationVars, other: OperationVars, machines: list[int]
) -> IntVar:
    """Whether both are on the same of these machines, in this order."""
    model, network, a, b = variables.model, variables.network, one.operation, other.operation
    flag = model.flag(
        lambda hint: hint.machine[a] == hint.machine[b] in machines and hint.position[a] < hint.position[b]
    )
    model.require(one.leave <= other.start, flag)
    for task, partner in ((one, other), (other, one)):
        for machine, here in task.on.items():
            model.cp.add_bool_or([~flag, ~here, *([partner.on[machine]] if machine in machines else [])])
    if variables.bounds.shortest[[a, b]].all():
        # The job that comes first here does so in the buffer before, and in the one after.
        later = () if network.has_transport else [(network.following[a], network.following[b])]
        for pair in variables.buffer_order.keys() & [(a, b), *later]:
            model.cp.add_implication(flag, variables.buffer_order[pair])
    return flag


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
    """A machine takes an operation only if its predecessor in the group has one with a lower rank."""
    for group in (group for group in symmetry.groups if group not in variables.fragment.pools):
        tasks = sorted(variables.candidates[group[0]], key=lambda task: symmetry.rank[task.operation])
        tasks = tasks[:_OPERATIONS_ORDERED]
        for earlier, later in pairwise(group):
            for count, task in enumerate(tasks):
                variables.model.require(task.on[later] <= total(other.on[earlier] for other in tasks[:count]))


def _flags_of_place(variables: Variables, modes: list[int], unused: IntVar, place: int) -> list[IntVar]:
    """For each of a machine's modes, whether it has this place in the machine's sequence."""

    def has_place(hint: Hint, mode: int) -> bool:
        line = hint.sequences[variables.network.machine[mode]]
        return bool(line) and hint.mode[line[place]] == mode

    flags = [variables.model.flag(has_place, mode) for mode in modes]
    variables.model.cp.add_exactly_one([unused, *flags])
    for mode, flag in zip(modes, flags, strict=True):
        variables.model.cp.add_implication(flag, variables.uses[mode])
    return flags


def _first_start(hint: Hint, machine: int, now: int) -> int:
    return hint.start[line[0]] if (line := hint.sequences[machine]) else now


def _none_of(variables: Variables, modes: list[int]) -> IntVar:
    flags = [variables.uses[mode] for mode in modes]
    none = variables.model.flag(lambda hint: not any(map(hint.of, flags)))
    variables.model.cp.add_bool_or([none, *flags])
    variables.model.cp.add_bool_and([~flag for flag in flags]).only_enforce_if(none)
    return none
