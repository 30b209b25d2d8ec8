"""Putting an operation into the first gap that it fits, with no delay to other jobs.

Where its job would wait too long or finds no place in a buffer, the job's previous operation is taken out,
and put back to end or to leave later. Only joining a load can delay others, by making it longer.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import start_to_end_from
from paretoshop.heuristics.engine.earliest import (
    after_work,
    changeover_between,
    ready_time,
    span_behind,
    span_from,
)
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, records
from paretoshop.heuristics.engine.resources import (
    arrival_time,
    book,
    buffer_for,
    fit,
    has_uses,
    passage_time,
    unbook,
)
from paretoshop.heuristics.engine.sequences import attach, detach, fits_load, join, route_trip, work_with
from paretoshop.heuristics.engine.timetable import (
    Timetable,
    enqueue,
    frees,
    last_before,
    mode_without_vehicle,
    touch,
)
from paretoshop.instances.schedule import Floats, Ints

_MOST_TRIES = 2000  # for one operation: enough to pass many shifts and gaps until its job's waits fit
_MOST_CHANGES_OF_MODE = 20  # of previous operations from which the job cannot go on
_MOST_GAPS = 128  # that a search passes before it gives up the earliest, for itself and for those that follow
_MOST_LOADS = 16  # in which room is sought
_WORTH_OF_JOINING = 1.0  # in durations: for how long an operation waits to share a load


class Decisions(NamedTuple):
    """What a timetable is built from. The caller fills the first five fields.

    A task whose mode is NONE takes the one with the least end + penalty, and one that is ABSENT stays out.
    Neighbours on a machine share a load if they fit and have the same number in `loads`. With NONE there, an
    operation joins a load for which it is ready.
    """

    order: Ints  # the operations, and perhaps trips. NONE ends it early
    modes: Ints
    not_before: Ints
    loads: Ints
    mode_penalties: Floats
    notes: Records  # for each task: when it `ends_from` and `stays`, its `mode`, and whether it `is_listed`
    floors: Ints  # for each machine, the time before which no gap is sought


def new_decisions(graph: TaskGraph) -> Decisions:
    count = len(graph.tasks)
    order, modes, loads = np.full((3, count), NONE)
    notes, floors = records(count, "ends_from stays mode is_listed"), np.zeros(len(graph.machines), np.int64)
    return Decisions(
        order, modes, np.zeros(count, np.int64), loads, np.zeros(len(graph.modes)), notes, floors
    )


@inlined
def reset_floors(decisions: Decisions) -> None:
    for machine in range(len(decisions.floors)):
        decisions.floors[machine] = 0


@inlined
def reset_notes(decisions: Decisions, operation: int) -> None:
    note = decisions.notes[operation]
    note.ends_from, note.stays, note.mode = 0, 0, decisions.modes[operation]


@inner
def insert(graph: TaskGraph, table: Timetable, decisions: Decisions, operation: int) -> bool:
    """Its predecessors are in, and it may be too. False if the job cannot get to it.

    What `propagate` then finds in the queue are changeovers that taking an operation out has lengthened.
    """
    reset_notes(decisions, operation)
    task, changes_of_mode = operation, 0
    for _ in range(_MOST_TRIES):
        if table.nodes[task].machine != NONE:
            take_out(graph, table, task)
        mode, before, start, end = best_gap(graph, table, decisions, task)
        previous = graph.tasks[task].previous
        if mode == NONE:
            changes_of_mode += 1
            if previous == NONE or changes_of_mode > _MOST_CHANGES_OF_MODE:
                return False
            facts = graph.tasks[previous]
            other = facts.first_mode + (table.nodes[previous].mode - facts.first_mode + 1) % facts.mode_count
            decisions.notes[previous].mode = (
                other if decisions.modes[previous] == NONE else decisions.modes[previous]
            )
            task = previous
        elif (
            graph.has_ties
            and previous != NONE
            and not _hand_over(graph, table, decisions, task, mode, before, start, end)
        ):
            task = previous
        else:
            if graph.vehicle_count:
                trip = graph.tasks[task].trip
                vehicle, behind, pickup, arrival = _best_trip(
                    graph, table, decisions, trip, graph.modes[mode].machine
                )
                put(graph, table, trip, vehicle, behind, pickup, arrival, arrival)
            put(graph, table, task, mode, before, start, end, max(end, decisions.notes[task].stays))
            if task == operation:
                return True
            task = graph.tasks[task].next
    return False


@inner
def put(
    graph: TaskGraph, table: Timetable, task: int, mode: int, before: int, start: int, end: int, leave: int
) -> None:
    """On a machine with loads, the start of the node before makes it a member of that."""
    node, has_loads = table.nodes[task], graph.machines[graph.modes[mode].machine].load_capacity
    if has_loads and before < graph.operation_count and table.nodes[before].start == start:
        join(graph, table, task, mode, before)
    else:
        attach(graph, table, task, mode, before)
    node.start, node.end, node.leave, node.tight = start, end, leave, True
    if has_uses(graph, mode) or graph.has_buffers:
        book(graph, table, task)


@inner
def take_out(graph: TaskGraph, table: Timetable, operation: int) -> None:
    """With its trip."""
    unbook(table, operation)
    for task in (operation, graph.tasks[operation].trip):
        if task != NONE and table.nodes[task].machine != NONE:
            node = table.nodes[task]
            earlier, later, machine = table.nodes[node.before], table.nodes[node.after], node.machine
            if node.after < len(graph.tasks) and not _leaves_room(
                graph, table, machine, earlier, frees(graph, table, earlier), later
            ):
                enqueue(table, node.after)
            detach(graph, table, task)


@inner
def best_gap(
    graph: TaskGraph, table: Timetable, decisions: Decisions, operation: int
) -> tuple[int, int, int, int]:
    """For an absent operation: a mode or NONE, the node that it would follow, and its start and end."""
    facts, note = graph.tasks[operation], decisions.notes[operation]
    first, count = (facts.first_mode, facts.mode_count) if note.mode == NONE else (note.mode, 1)
    least, best = np.inf, (signed(NONE), signed(NONE), signed(0), signed(0))
    for mode in range(first, first + count):
        how, penalty = graph.modes[mode], decisions.mode_penalties[mode]
        ready = max(ready_time(graph, table, operation, mode)[0], decisions.not_before[operation])
        has_loads = graph.machines[how.machine].load_capacity > 0
        if ready + how.duration + penalty >= least and not has_loads:
            continue
        if graph.has_ties:
            if not _may_follow(graph, table, operation, mode):
                continue
            ready = max(ready, start_to_end_from(graph, how.machine, how.duration, note.ends_from))
            if graph.vehicle_count and (
                facts.previous == NONE or table.nodes[facts.previous].machine != NONE
            ):
                ready = max(ready, _best_trip(graph, table, decisions, facts.trip, how.machine)[3])
        before, start, end = _first_gap(graph, table, decisions, operation, mode, how.duration, ready)
        score = (
            end
            + penalty
            + changeover_between(graph, how.machine, table.nodes[before], table.nodes[operation])
        )
        if score < least:
            least, best = score, (mode, before, start, end)
        leader = _first_load(graph, table, operation, mode, ready) if has_loads else NONE
        if leader != NONE:
            load = table.nodes[leader]
            longer = work_with(graph, mode, load) - load.work
            score = load.end + 2 * longer + penalty - _WORTH_OF_JOINING * how.duration
            if score < least:
                least, best = score, (mode, leader, load.start, load.end + longer)
    return best


@inner
def _first_load(graph: TaskGraph, table: Timetable, operation: int, mode: int, ready: int) -> int:
    """The leader of the first that it can join with no earlier start than this, or NONE."""
    leader: int = table.nodes[last_before(table, graph.modes[mode].machine, ready)].after
    for _ in range(_MOST_LOADS):
        if leader >= len(graph.tasks) or table.nodes[leader].start > graph.tasks[operation].latest_start:
            break
        if fits_load(graph, table, operation, mode, leader, signed(NONE)):
            return leader
        leader = table.nodes[leader].after
    return NONE


@inner
def _best_trip(
    graph: TaskGraph, table: Timetable, decisions: Decisions, trip: int, machine: int
) -> tuple[int, int, int, int]:
    """The same for a trip to a machine."""
    needs_vehicle, facts = route_trip(graph, table, trip, machine), graph.tasks[trip]
    ready, work = ready_time(graph, table, trip, facts.first_mode)[0], table.nodes[trip].work
    if not needs_vehicle:
        return mode_without_vehicle(graph), len(table.nodes) - 1, ready, ready + work
    least, best = np.inf, (signed(NONE), signed(NONE), signed(0), signed(0))
    for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
        before, start, end = _first_gap(graph, table, decisions, trip, mode, work, ready)
        empty = changeover_between(graph, graph.modes[mode].machine, table.nodes[before], table.nodes[trip])
        if start + empty / (empty + 1) < least:
            least, best = start + empty / (empty + 1), (mode, before, start, end)
    return best


@inner
def _first_gap(
    graph: TaskGraph, table: Timetable, decisions: Decisions, task: int, mode: int, work: int, ready: int
) -> tuple[int, int, int]:
    nodes, machine, stays = table.nodes, graph.modes[mode].machine, decisions.notes[task].stays
    buffer = buffer_for(graph, task, machine)
    if graph.tasks[task].latest_start == NEVER:
        ready = max(ready, decisions.floors[machine])
    earliest = before = last_before(table, machine, ready + 1)
    passed = 0
    while True:
        start, end = span_behind(graph, table, task, machine, work, before, ready)
        after = nodes[before].after
        is_last = after >= len(graph.tasks)
        if is_last or _leaves_room(graph, table, machine, nodes[task], max(end, stays), nodes[after]):
            ready = start if buffer == NONE else passage_time(table, buffer, start)
            if has_uses(graph, mode):
                changeover = changeover_between(graph, machine, nodes[before], nodes[task])
                ready = fit(graph, table, task, mode, changeover, ready, stays)[0]
            if ready == start:
                table.status[0].effort += 2 + passed
                return before, start, end
        else:
            before, passed = after, passed + 1
            if passed > _MOST_GAPS:
                earliest = nodes[earliest].after
                decisions.floors[machine] = nodes[earliest].start


@inlined
def _leaves_room(
    graph: TaskGraph, table: Timetable, machine: int, node: Records, leave: int, later: Records
) -> bool:
    """Whether a task keeps its start and its bookings, behind a node that leaves the machine at a time."""
    if leave > later.start:
        return False
    changeover = changeover_between(graph, machine, node, later)
    if changeover == 0:
        return True
    if has_uses(graph, later.mode) and changeover > changeover_between(
        graph, machine, table.nodes[later.before], later
    ):
        return False
    ready = max(after_work(graph, machine, leave, changeover), later.start)
    if graph.has_whole_changeovers:
        ready = span_from(graph, machine, later.work, signed(later.pausable), ready, changeover)[0]
    return bool(ready == later.start)


@inlined
def _may_follow(graph: TaskGraph, table: Timetable, operation: int, mode: int) -> bool:
    """Whether the trip, and a changeover if the job stays on its machine, fit into the time it can wait."""
    facts, machine = graph.tasks[operation], graph.modes[mode].machine
    if facts.previous == NONE or table.nodes[facts.previous].machine == NONE:
        return True
    earlier = table.nodes[facts.previous]
    trip, longest = graph.travel[earlier.machine, machine], facts.max_wait
    if earlier.machine != machine:
        return bool(trip <= longest)
    if facts.is_drained and not graph.machines[machine].unlimited:  # the machine is not free before it ends
        longest = -graph.modes[mode].duration
    elif graph.machines[machine].places == 0:
        longest = min(longest, trip)
    return bool(max(trip, changeover_between(graph, machine, earlier, table.nodes[operation])) <= longest)


@inner
def _hand_over(
    graph: TaskGraph,
    table: Timetable,
    decisions: Decisions,
    task: int,
    mode: int,
    before: int,
    start: int,
    end: int,
) -> bool:
    """Let the previous operation leave for this start. If it cannot, note how it must be put back."""
    previous, machine = graph.tasks[task].previous, graph.modes[mode].machine
    earlier, note = table.nodes[previous], decisions.notes[previous]
    is_in_time, leave = start - earlier.end <= graph.tasks[task].max_wait, earlier.end
    if not is_in_time:
        note.ends_from = start - graph.tasks[task].max_wait
    first = table.nodes[earlier.leader]
    if graph.tasks[task].is_drained:
        leave = end
    elif graph.machines[machine].places != NEVER:
        leave = arrival_time(graph, table, task, machine, start) - graph.travel[earlier.machine, machine]
    if leave > earlier.leave:
        can_stay = is_in_time and before != first.index and not has_uses(graph, earlier.mode)
        if can_stay and first.after < len(graph.tasks):
            can_stay = _leaves_room(graph, table, earlier.machine, first, leave, table.nodes[first.after])
        if not can_stay:
            note.stays = leave
            return False
    if is_in_time and leave != earlier.leave:
        touch(table, previous).leave = leave
        touch(table, first.after)
    return bool(is_in_time)
