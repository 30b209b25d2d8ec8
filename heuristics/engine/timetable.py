"""A schedule that is built and changed in place.

Every node that a move touches is logged first, so that the move can be evaluated from the log, and undone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.profiles import Profiles, give_back, new_profiles
from paretoshop.heuristics.engine.records import NONE, Records, records
from paretoshop.heuristics.engine.terms import Terms, new_terms
from paretoshop.instances.network.network import ABSENT, OPERATION_FIELDS, Network, Solution
from paretoshop.instances.schedule import Ints

MODE, START, END, LEAVE, RANK, VEHICLE, PICKUP, TRIP_RANK = range(8)  # the fields of a Solution
# Together they take two cache lines.
_NODE = "start end leave mode machine before after work setup blocker index logged queued"
_NARROW_NODE = "enters exits tight pausable leader mate"
_STATUS = (
    "move logged queued visits effort books evicts yields substitutes focus lead makespan new_makespan "
    "bucket_width"
)
_BUCKETS = 8, 1024  # of hints for a machine


class Timetable(NamedTuple):
    """`nodes` are the tasks, and then a head for each machine, which closes the ring of its sequence.

    A task with no `machine` is absent, and its arcs do not count. On an unlimited machine its neighbours
    are the head. A changeover leads from what one node `exits` with to what the next `enters` with: a family
    or, for a trip, a place. A node is `tight` if it starts as early as it can, and has a `blocker` if it has
    waited for a resource. A head has all of its machine's `work`.

    Of a load, only the `leader` is in the sequence and books resources. Its members form a ring through their
    `mate`, and all have the load's times, setup and work. Any other node is its own leader and mate.

    While the status `books`, the profiles follow each change. If it `evicts`, a task may take a resource from
    those that start after it. The task in `focus` counts as starting earlier by its `lead`. If it
    `yields`, a job that finds a buffer full waits for a place, instead of taking that of the last to come.
    If it `substitutes`, a task that would wait for a resource may take another option on its machine.
    """

    nodes: Records
    log: Records
    queue: Records  # time, task: those whose times must be checked, the earliest last
    hints: Ints  # [machine, bucket of time]: a task that was lately seen there
    preferred: Ints  # for each task, a start below which it is not pulled
    rebooked: Ints  # for each task, the last move that changed its bookings
    stack: Ints
    status: Records
    profiles: Profiles
    terms: Terms


def new_timetable(network: Network, graph: TaskGraph, objectives: Sequence[str] = ()) -> Timetable:
    count, machines = len(graph.tasks), np.arange(len(graph.machines))
    nodes = records(count + len(machines), _NODE, _NARROW_NODE)
    nodes["index"] = nodes["leader"] = nodes["mate"] = np.arange(len(nodes))
    nodes["machine"], nodes["pausable"][:count] = NONE, graph.tasks["pausable"]
    nodes["enters"][:count] = nodes["exits"][:count] = graph.tasks["family"]
    heads = nodes[count:]
    heads["machine"], heads["exits"] = machines, graph.machines["first_family"]
    heads["end"] = heads["leave"] = graph.now
    heads["before"] = heads["after"] = count + machines
    table = Timetable(
        nodes=nodes,
        log=nodes.copy(),
        queue=records(count, "time task"),
        hints=np.repeat(count + machines[:, None], np.clip(count // len(machines), *_BUCKETS), axis=1),
        preferred=np.zeros(count, np.int64),
        rebooked=np.zeros(count, np.int64),
        stack=np.zeros(len(nodes) + 16, np.int64),
        status=records(1, _STATUS),
        profiles=new_profiles(network, graph),
        terms=new_terms(network, graph, objectives),
    )
    least_work = network.least(network.duration).sum(dtype=float) / network.machine_count
    expect_makespan(table, min(int(network.earliest_start.max() + 3 * least_work), network.horizon))
    return table


def expect_makespan(table: Timetable, makespan: int) -> None:
    """Spread the hints over so much time. A buffer's profile has twice as much."""
    table.status["bucket_width"] = makespan // table.hints.shape[1] + 1
    table.profiles.state["bucket_width"] = 2 * makespan // table.profiles.hints.shape[1] + 1


def solution_fields(with_trips: bool) -> tuple[str, ...]:
    return Solution._fields if with_trips else OPERATION_FIELDS


def solution_of(graph: TaskGraph, table: Timetable) -> Solution:
    fields = np.zeros((len(solution_fields(graph.vehicle_count > 0)), graph.operation_count), np.int64)
    _export(graph, table, fields)
    return Solution(*fields)


@kernel
def _export(graph: TaskGraph, table: Timetable, solution: Ints) -> None:
    store(by_reference(graph), by_reference(table), solution)


@inner
def store(graph: TaskGraph, table: Timetable, solution: Ints) -> None:
    """As the rows of a `Solution`."""
    nodes, count = table.nodes, graph.operation_count
    for operation in range(count):
        node = nodes[operation]
        solution[MODE, operation], solution[RANK, operation] = (
            ABSENT if node.machine == NONE else node.mode,
            0,
        )
        solution[START, operation], solution[END, operation] = node.start, node.end
        solution[LEAVE, operation] = node.leave
        if graph.vehicle_count:
            trip = nodes[graph.tasks[operation].trip]
            solution[VEHICLE, operation] = (
                NONE
                if trip.enters == trip.exits or trip.machine == NONE
                else trip.machine - graph.first_vehicle
            )
            solution[PICKUP, operation], solution[TRIP_RANK, operation] = trip.start, 0
    for head in range(len(graph.tasks), len(nodes)):
        task, rank = nodes[head].after, 0
        while task != head:
            solution[RANK if task < count else TRIP_RANK, task if task < count else task - count] = rank
            task, rank = nodes[task].after, rank + 1


@inlined
def begin_move(table: Timetable) -> None:
    status = table.status[0]
    status.move += 1
    status.logged = status.queued = status.visits = status.effort = status.books = status.evicts = 0
    status.focus, status.lead, status.yields, status.substitutes = NONE, 0, False, False


@inner
def clear(graph: TaskGraph, table: Timetable) -> None:
    """Take all tasks out, and begin a move that books."""
    begin_move(table)
    table.status[0].books = True
    for task in range(len(graph.tasks)):
        node = table.nodes[task]
        node.machine, node.leader, node.mate, node.pausable = NONE, task, task, graph.tasks[task].pausable
        node.start = node.end = node.leave = node.work = 0
        if table.profiles.bookings[task] != NONE:
            give_back(table.profiles, task)
    empty_machines(graph, table)


@inlined
def empty_machines(graph: TaskGraph, table: Timetable) -> None:
    for index in range(len(graph.tasks), len(table.nodes)):
        head = table.nodes[np.uint64(index)]
        head.before, head.after, head.work = index, index, 0


@inlined
def place(
    graph: TaskGraph, table: Timetable, operation: int, mode: int, before: int, start: int, end: int
) -> None:
    """For a decoder that only has its timetable evaluated: with no log and no bookings."""
    nodes, how = table.nodes, graph.modes[np.uint64(mode)]
    node, earlier = nodes[np.uint64(operation)], nodes[np.uint64(before)]
    node.mode, node.machine, node.work, node.start, node.end, node.leave = (
        mode,
        how.machine,
        how.duration,
        start,
        end,
        end,
    )
    node.before, node.after, node.setup = before, earlier.after, how.setup
    nodes[np.uint64(earlier.after)].before = earlier.after = operation
    nodes[np.uint64(len(graph.tasks) + how.machine)].work += how.duration


@inlined
def touch(table: Timetable, index: int) -> Records:
    """The node, ready to be changed."""
    node, status = table.nodes[np.uint64(index)], table.status[0]
    if node.logged != status.move:
        table.log[np.uint64(status.logged)] = node
        node.logged, status.logged = status.move, status.logged + 1
    return node


@inner
def enqueue(table: Timetable, index: int) -> None:
    """By their starts, tasks come up after their predecessors, and so mostly once."""
    node, queue, status = table.nodes[np.uint64(index)], table.queue, table.status[0]
    if index < len(queue) and node.queued != status.move and node.machine != NONE:
        node.queued, place = status.move, np.uint64(status.queued)
        status.queued += 1
        while place and queue[place - np.uint64(1)].time < node.start:
            queue[place] = queue[place - np.uint64(1)]
            place -= np.uint64(1)
        queue[place].time, queue[place].task = node.start, index


@inlined
def frees(graph: TaskGraph, table: Timetable, node: Records) -> int:
    """When a node and the rest of its load have left their machine."""
    leave: int = node.leave
    if graph.has_blocking:
        member = node.mate
        while member != node.index:
            leave, member = max(leave, table.nodes[member].leave), table.nodes[member].mate
    return leave


@inlined
def mode_without_vehicle(graph: TaskGraph) -> int:
    return len(graph.modes) - 1


@inlined
def is_pinned(graph: TaskGraph, task: int) -> bool:
    return bool(graph.tasks[task].earliest_start >= graph.tasks[task].latest_start)


@inner
def last_before(table: Timetable, machine: int, time: int) -> int:
    """The last task on a machine that starts before a time, or else the machine's head."""
    nodes, count = table.nodes, len(table.queue)
    bucket = min(max(time, 0) // table.status[0].bucket_width, table.hints.shape[1] - 1)
    found: int = nodes[count + machine].before
    hint = nodes[table.hints[machine, bucket]]
    if (
        hint.machine == machine
        and hint.leader == hint.index
        and abs(hint.start - time) < nodes[found].start - time
    ):
        found = hint.index
    while found < count and nodes[found].start >= time:
        found = nodes[found].before
    while nodes[found].after < count and nodes[nodes[found].after].start < time:
        found = nodes[found].after
    table.hints[machine, bucket] = found
    return found
