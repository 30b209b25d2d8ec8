"""Building a timetable from decisions: an order of the tasks, their modes, and times not to start before.

`follow` keeps the order on every machine, which buffers and longest waits can make impossible. `fill` takes
it as priorities, and puts each operation into the first gap. Both may pass latest starts and ends.
"""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.earliest import ready_time, span_behind
from paretoshop.heuristics.engine.graph import MAX_WAIT, TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions, best_gap, insert, put, reset_floors, reset_notes
from paretoshop.heuristics.engine.propagation import STAY, link, link_into, propagate, retime
from paretoshop.heuristics.engine.records import NEVER, NONE
from paretoshop.heuristics.engine.resources import book
from paretoshop.heuristics.engine.sequences import attach, fits_load, join, route_trip
from paretoshop.heuristics.engine.timetable import (
    END,
    LEAVE,
    MODE,
    PICKUP,
    START,
    VEHICLE,
    Timetable,
    clear,
    is_pinned,
    mode_without_vehicle,
)
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.schedule import Ints

_VISITS_PER_TASK, _SPARE_VISITS = 40, 2000  # beyond these, the order is taken to be impossible


def task_order(network: Network, solution: Solution) -> Ints:
    """By their starts, and as the solution has them on every machine and vehicle."""
    keys = np.array([solution.rank, solution.leave, solution.start])
    if len(solution.vehicle):
        machine = network.machine[solution.mode]
        # A trip with no vehicle may have no time. It comes behind its operation, which pulls it ahead.
        pickup = np.where(solution.vehicle == NONE, NEVER, solution.pickup)
        arrival = pickup + network.travel[network.sources(machine), machine]
        keys = np.hstack([keys, [solution.trip_rank, arrival, pickup]])
    return np.lexsort(keys)


def decide_like(decisions: Decisions, network: Network, solution: Solution, keeps_times: bool) -> None:
    """The solution's order, modes and loads, with its vehicles if it has any."""
    order = task_order(network, solution)
    decide(decisions, order, solution.mode, solution.start if keeps_times else 0)
    decisions.loads[: len(solution.start)] = solution.start
    if len(solution.vehicle):
        trips = slice(network.operation_count, None)
        decisions.modes[trips] = np.where(
            solution.vehicle == NONE, NONE, len(network.machine) + solution.vehicle
        )
        decisions.not_before[trips] = solution.pickup if keeps_times else 0


def decide(decisions: Decisions, order: Ints, modes: Ints, not_before: Ints | int = 0) -> None:
    """For the operations. A trip that is not in the order comes just before its own, on the first vehicle."""
    decisions.order[:], decisions.modes[:], decisions.not_before[:] = NONE, NONE, 0
    decisions.order[: len(order)], decisions.modes[: len(modes)] = order, modes
    decisions.not_before[: len(modes)], decisions.loads[:] = not_before, NONE


def load(
    network: Network, graph: TaskGraph, table: Timetable, solution: Solution, books: bool = False
) -> None:
    """A solution as it is. It takes bookings to be changed, but not to be evaluated."""
    fields = np.array(solution if graph.vehicle_count else solution[:VEHICLE])
    _load(graph, table, task_order(network, solution), fields, books)


@kernel
def _load(whole_graph: TaskGraph, whole_table: Timetable, order: Ints, solution: Ints, books: bool) -> None:
    graph, table, count = by_reference(whole_graph), by_reference(whole_table), whole_graph.operation_count
    clear(graph, table)
    for task in order:
        if task < count and solution[MODE, task] != ABSENT:
            node, mode = table.nodes[task], solution[MODE, task]
            last = _last_on(graph, table, mode)
            has_loads = graph.machines[graph.modes[mode].machine].load_capacity
            if has_loads and last < count and table.nodes[last].start == solution[START, task]:
                join(graph, table, task, mode, last)
            else:
                attach(graph, table, task, mode, last)
            node.start, node.end, node.leave = (
                solution[START, task],
                solution[END, task],
                solution[LEAVE, task],
            )
    for trip in order:
        if trip >= count and solution[MODE, trip - count] != ABSENT:
            facts, node = graph.tasks[trip], table.nodes[trip]
            mode, node.start = facts.first_mode + solution[VEHICLE, facts.next], solution[PICKUP, facts.next]
            if not route_trip(graph, table, trip, table.nodes[facts.next].machine):
                mode, node.start = (
                    mode_without_vehicle(graph),
                    ready_time(graph, table, trip, facts.first_mode)[0],
                )
            attach(graph, table, trip, mode, _last_on(graph, table, mode))
            node.end = node.leave = node.start + node.work
    for task in order:
        node = table.nodes[task]
        node.tight = True
        if books and task < count:
            book(graph, table, task)


@inlined
def _last_on(graph: TaskGraph, table: Timetable, mode: int) -> int:
    return signed(table.nodes[len(graph.tasks) + graph.modes[mode].machine].before)


@kernel
def follow(graph: TaskGraph, table: Timetable, decisions: Decisions) -> bool:
    """Every operation has a mode. False if the order cannot be kept."""
    return follow_order(by_reference(graph), by_reference(table), by_reference(decisions))


@inner
def follow_order(graph: TaskGraph, table: Timetable, decisions: Decisions) -> bool:
    clear(graph, table)
    for position in range(_put_predecessors_first(graph, table, decisions)):
        task = decisions.order[position]
        mode = (
            decisions.modes[task]
            if task < graph.operation_count
            else _vehicle_for(graph, table, decisions, task)
        )
        last = _last_on(graph, table, mode)
        if graph.has_loads and _shares_load(graph, table, decisions, task, mode, last):
            link_into(graph, table, task, mode, last)
        else:
            link(graph, table, task, mode, last, decisions.not_before[task])
        if not settle(graph, table):
            return False
    return True


@inner
def _shares_load(
    graph: TaskGraph, table: Timetable, decisions: Decisions, task: int, mode: int, last: int
) -> bool:
    if task >= graph.operation_count or not graph.machines[graph.modes[mode].machine].load_capacity:
        return False
    if not fits_load(graph, table, task, mode, last, signed(NONE)):
        return False
    if decisions.loads[task] == NONE:
        return bool(
            max(ready_time(graph, table, task, mode)[0], decisions.not_before[task])
            <= table.nodes[last].start
        )
    if decisions.loads[task] != decisions.loads[last]:
        return False
    if decisions.not_before[task] > table.nodes[last].start:
        retime(graph, table, last, decisions.not_before[task])
    return True


@inlined
def settle(graph: TaskGraph, table: Timetable) -> bool:
    """While a timetable is built, make the delays that are called for. False if they do not end."""
    most_visits = _VISITS_PER_TASK * len(graph.tasks) + _SPARE_VISITS
    return not table.status[0].queued or propagate(graph, table, signed(STAY), most_visits)


@inlined
def _vehicle_for(graph: TaskGraph, table: Timetable, decisions: Decisions, trip: int) -> int:
    """The mode that is decided, or else that of the vehicle which comes first."""
    facts, chosen = graph.tasks[trip], decisions.modes[trip]
    if not route_trip(graph, table, trip, graph.modes[decisions.modes[facts.next]].machine):
        return mode_without_vehicle(graph)
    if chosen == NONE:
        ready, least, work = (
            ready_time(graph, table, trip, facts.first_mode)[0],
            NEVER,
            table.nodes[trip].work,
        )
        for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
            machine, last = graph.modes[mode].machine, _last_on(graph, table, mode)
            pickup = span_behind(graph, table, trip, machine, work, last, ready)[0]
            if pickup < least:
                least, chosen = pickup, mode
    return signed(chosen)


@kernel
def fill(graph: TaskGraph, table: Timetable, decisions: Decisions) -> bool:
    """Not for a permutation. False if a job cannot get through in its modes."""
    return fill_gaps(by_reference(graph), by_reference(table), by_reference(decisions))


@inner
def fill_gaps(graph: TaskGraph, table: Timetable, decisions: Decisions) -> bool:
    count = _put_predecessors_first(graph, table, decisions)
    begin_filling(graph, table, decisions)
    for position in range(count):
        task = decisions.order[position]
        if task < graph.operation_count and not (
            insert(graph, table, decisions, task) and settle(graph, table)
        ):
            return False
    return True


@inner
def begin_filling(graph: TaskGraph, table: Timetable, decisions: Decisions) -> None:
    """Only the pinned operations are in, which keeps their room until their turn comes."""
    clear(graph, table)
    reset_floors(decisions)
    for operation in range(graph.operation_count):
        if is_pinned(graph, operation) and decisions.modes[operation] != ABSENT:
            reset_notes(decisions, operation)
            mode, before, start, end = best_gap(graph, table, decisions, operation)
            if mode != NONE:
                put(graph, table, operation, mode, before, start, end, end)


@inner
def _put_predecessors_first(graph: TaskGraph, table: Timetable, decisions: Decisions) -> int:
    """A task pulls those that it waits for ahead of it, so the order comes to list all. Returns how many.

    In a permutation, jobs go whole, in the order of their last operations.
    """
    order, notes, stack, count = decisions.order, decisions.notes, table.stack, 0
    for task in range(len(notes)):
        notes[task].is_listed = decisions.modes[task % graph.operation_count] == ABSENT
    for position in range(len(order)):
        stack[0], depth = order[position], 0
        if stack[0] == NONE:
            break
        if graph.is_permutation and graph.jobs[graph.tasks[stack[0]].job].last != stack[0]:
            continue
        while depth >= 0 and not notes[stack[0]].is_listed:
            facts, missing = graph.tasks[stack[depth]], NONE
            for index in range(facts.past_in - 1, facts.first_in - 1, -1):
                if graph.arcs[index].kind != MAX_WAIT and not notes[graph.arcs[index].task].is_listed:
                    missing = graph.arcs[index].task
            if missing == NONE:
                table.queue[count].task, notes[stack[depth]].is_listed = stack[depth], True
                count, depth = count + 1, depth - 1
            else:
                stack[depth + 1], depth = missing, depth + 1
    for position in range(len(order)):
        order[position] = table.queue[position].task if position < count else NONE
    return count
