"""The disjunctive graph of a schedule, kept up to date move by move.

It knows releases, transport, changeovers and workers, and no other rule. A *worker* is a resource that serves
one operation at a time, and so has a sequence as a machine does. A blank node after the last operation stands
for "no neighbour", which keeps the loops free of branches. Then each job has a sink, whose tail is its
delivery time.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NONE, Records, records
from paretoshop.instances.network.network import ABSENT, Network
from paretoshop.instances.schedule import Ints

# `tail` runs from the operation's start to the end of a sink. `travel` and `change` are the lags after
# its job's and its machine's previous operation. Unsigned links spare Numba its index checks.
_NODE = np.dtype(
    [(name, np.int64) for name in ("end", "tail", "duration", "travel", "change")]
    + [(name, np.uint32) for name in ("previous", "next", "before", "after", "rank", "machine")],
)
_TURN = np.dtype([(name, np.uint32) for name in ("before", "after")])


class Graph(NamedTuple):
    nodes: Records
    modes: Ints
    order: Records  # a topological order
    machines: Records  # `count` operations from `first` on in `sequences`, and their `load`
    sequences: Records
    marks: Ints
    scratch: Ints
    workers: Records  # like the machines
    worker_of: Ints  # for each mode, or NONE
    turns: Records  # each operation's neighbours in its worker's sequence
    has_workers: bool


def workers_of(network: Network) -> Ints | None:
    """Each mode's, or NONE. None unless all resources are workers, and a mode needs one throughout."""
    resource, mode = used = network.resource_uses
    needs, is_whole = network.needs[used], (network.setup[mode] == 0) | (network.setup_needs[used] > 0)
    if not len(mode) or any(len(supply.amount) > 1 for supply in network.supply):
        return None
    capacity = np.array([supply.amount[0] for supply in network.supply])[resource]
    is_one = (needs <= capacity) & (capacity < 2 * needs) & is_whole & (network.holds[used] == 0)
    is_one &= (network.setup_needs[used] == 0) | (
        (network.setup_needs[used] == needs) & (not network.has_changeovers)
    )
    if not is_one.all() or np.bincount(mode).max() > 1:
        return None
    workers = np.full(len(network.machine), NONE)
    workers[mode] = resource
    return workers


def new_graph(shop: TaskGraph, worker_of: Ints | None) -> Graph:
    count = shop.operation_count
    nodes = np.zeros(count + 1 + len(shop.jobs), dtype=_NODE)
    for field in ("previous", "next"):
        nodes[field][:count] = shop.tasks[field][:count] % (count + 1)
    nodes["next"][shop.jobs["last"]] = range(count + 1, len(nodes))
    nodes["previous"][count + 1 :] = shop.jobs["last"]
    machines = records(shop.first_vehicle, "first count load")
    operation_of = np.repeat(np.arange(count), shop.tasks["mode_count"][:count])
    machine_of = shop.modes["machine"][: len(operation_of)]
    eligible = machine_of[np.diff(operation_of * len(machines) + machine_of, prepend=NONE) != 0]
    room = np.bincount(eligible, minlength=len(machines)) + 2  # a blank node stands at both ends
    has_workers = worker_of is not None
    worker_of = np.full(len(machine_of), NONE) if worker_of is None else worker_of
    workers = records(worker_of.max() + 1, "first count")
    room = np.r_[room, np.bincount(worker_of[worker_of != NONE]).clip(max=count) + 2]
    machines["first"], workers["first"] = np.split(room.cumsum() - room + 1, [len(machines)])
    modes, marks, scratch = np.zeros((3, len(nodes)), dtype=np.int64)
    order, sequences = np.zeros(count, dtype=np.uint32), np.zeros(room.sum(), dtype=np.uint32)
    turns = np.zeros(count + 1, _TURN)
    return Graph(
        nodes, modes, order, machines, sequences, marks, scratch, workers, worker_of, turns, has_workers
    )


@kernel
def load_graph(shop: TaskGraph, graph: Graph, order: Ints, modes: Ints) -> None:
    blank = len(order)
    for index in range(len(graph.sequences)):
        graph.sequences[index] = blank
    for machine in graph.machines:
        machine.count, machine.load = 0, 0
    for worker in graph.workers:
        worker.count = 0
    for rank in range(len(order)):
        operation = order[rank]
        graph.order[rank], graph.nodes[operation].rank = operation, rank
        graph.turns[operation].before = graph.turns[operation].after = blank
        if modes[operation] == ABSENT:  # it stays in the order, with no time and no machine
            node, graph.modes[operation] = graph.nodes[operation], ABSENT
            node.duration, node.travel, node.change, node.before, node.after = 0, 0, 0, blank, blank
            continue
        _attach(
            shop,
            graph,
            operation,
            modes[operation],
            graph.machines[shop.modes[modes[operation]].machine].count,
        )
        worker = graph.worker_of[modes[operation]]
        if worker != NONE:
            _take_turn(graph, operation, graph.workers[worker].count)
    update_times(graph, 0, blank - 1)


@inlined
def change_between(shop: TaskGraph, machine: int, before: int, after: int) -> int:
    blank = shop.operation_count
    if not shop.has_changeovers or before == blank or after == blank:
        return 0
    time: int = shop.changeover[machine, shop.tasks[before].family, shop.tasks[after].family]
    return time


@inlined
def lags_on(shop: TaskGraph, graph: Graph, operation: int, machine: int) -> tuple[int, int]:
    """The lags before and after an operation within its job, were it on this machine."""
    facts, inward, outward = shop.tasks[operation], 0, 0
    if facts.previous == NONE:
        inward = facts.earliest_start
    elif shop.has_transport:
        inward = shop.travel[graph.nodes[facts.previous].machine, machine]
    if shop.has_transport and facts.next != NONE:
        outward = shop.travel[machine, graph.nodes[facts.next].machine]
    return inward, outward


@inlined
def lengths_of(graph: Graph) -> tuple[int, int]:
    """The makespan, and the longest path with the jobs' delivery times."""
    makespan = longest = 0
    for sink in graph.nodes[len(graph.order) + 1 :]:
        end = graph.nodes[sink.previous].end
        makespan, longest = max(makespan, end), max(longest, end + sink.tail)
    return makespan, longest


@inlined
def position_of(graph: Graph, operation: int) -> int:
    machine = graph.machines[graph.nodes[operation].machine]
    return _position_in(graph, machine.first, machine.count, operation)


@inlined
def _position_in(graph: Graph, first: int, count: int, operation: int) -> int:
    node, low, high = graph.nodes[operation], 0, count
    while low < high:
        middle = (low + high) >> 1
        if graph.nodes[graph.sequences[first + middle]].rank < node.rank:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def cannot_reach(graph: Graph, source: int, target: int) -> bool:
    """True only if there is certainly no path between two operations."""
    a, b, blank = graph.nodes[source], graph.nodes[target], len(graph.order)
    if source >= blank or target >= blank:
        return True
    return bool(
        source != target and (a.rank > b.rank or a.end > b.end - b.duration or a.tail - a.duration < b.tail)
    )


@inlined
def move(shop: TaskGraph, graph: Graph, operation: int, mode: int, position: int, behind: int) -> None:
    """Give an operation a mode, and a position on that machine that is counted without it.

    Its worker takes it `behind` another, or first if that is the blank.
    """
    nodes, blank, last = graph.nodes, len(graph.order), len(graph.order) - 1
    node = nodes[operation]
    old_before, old_after = node.before, node.after
    if graph.has_workers:
        _give_up_turn(graph, operation)
    _detach(shop, graph, operation)
    _attach(shop, graph, operation, mode, position)
    low, high = _restore_order(graph, operation, signed(node.before), signed(node.after))
    if graph.has_workers:
        turn, worker = graph.turns[operation], graph.worker_of[mode]
        if worker != NONE:
            line = graph.workers[worker]
            _take_turn(
                graph,
                operation,
                0 if behind == blank else _position_in(graph, line.first, line.count, behind) + 1,
            )
        moved = _restore_order(graph, operation, signed(turn.before), signed(turn.after))
        low, high = min(low, moved[0]), max(high, moved[1])
    if old_after != blank:
        low = min(low, signed(nodes[old_after].rank))
    if old_before != blank:
        high = max(high, signed(nodes[old_before].rank))
    update_times(graph, low, min(high, last))


@inner
def _give_up_turn(graph: Graph, operation: int) -> None:
    turn, worker, blank = graph.turns[operation], graph.worker_of[graph.modes[operation]], len(graph.order)
    if worker != NONE:
        line = graph.workers[worker]
        for index in range(
            line.first + _position_in(graph, line.first, line.count, operation), line.first + line.count
        ):
            graph.sequences[index] = graph.sequences[index + 1]
        line.count -= 1
        graph.turns[turn.before].after, graph.turns[turn.after].before = turn.after, turn.before
    turn.before = turn.after = blank


@inner
def _take_turn(graph: Graph, operation: int, position: int) -> None:
    line, sequences, turns = (
        graph.workers[graph.worker_of[graph.modes[operation]]],
        graph.sequences,
        graph.turns,
    )
    at = line.first + position
    for index in range(line.first + line.count, at, -1):
        sequences[index] = sequences[index - 1]
    sequences[at], line.count = operation, line.count + 1
    turns[operation].before, turns[operation].after = sequences[at - 1], sequences[at + 1]
    turns[sequences[at - 1]].after = turns[sequences[at + 1]].before = operation


@inlined
def _detach(shop: TaskGraph, graph: Graph, operation: int) -> None:
    node = graph.nodes[operation]
    machine = graph.machines[node.machine]
    for index in range(machine.first + position_of(graph, operation), machine.first + machine.count):
        graph.sequences[index] = graph.sequences[index + 1]
    machine.count -= 1
    machine.load -= node.duration
    _link(shop, graph, node.machine, node.before, node.after)


@inlined
def _attach(shop: TaskGraph, graph: Graph, operation: int, mode: int, position: int) -> None:
    node, sequences = graph.nodes[operation], graph.sequences
    graph.modes[operation], node.machine, node.duration = (
        mode,
        shop.modes[mode].machine,
        shop.modes[mode].duration,
    )
    node.travel, graph.nodes[node.next].travel = lags_on(shop, graph, operation, shop.modes[mode].machine)
    machine = graph.machines[node.machine]
    at = machine.first + position
    for index in range(machine.first + machine.count, at, -1):
        sequences[index] = sequences[index - 1]
    sequences[at] = operation
    machine.count += 1
    machine.load += node.duration
    _link(shop, graph, node.machine, sequences[at - 1], sequences[at])
    _link(shop, graph, node.machine, sequences[at], sequences[at + 1])


@inlined
def _link(shop: TaskGraph, graph: Graph, machine: int, before: int, after: int) -> None:
    graph.nodes[before].after, graph.nodes[after].before = after, before
    graph.nodes[after].change = change_between(shop, machine, before, after)


@inlined
def _restore_order(graph: Graph, operation: int, before: int, after: int) -> tuple[int, int]:
    """Mend the topological order for an operation's new neighbours. Returns the ranks that changed.

    A moved operation either follows a successor or precedes a predecessor. In the stretch between
    the two, its ancestors or descendants move along with it and all others keep their order.
    """
    nodes, order, marks, blank = graph.nodes, graph.order, graph.marks, len(graph.order)
    rank = signed(nodes[operation].rank)
    forward = before != blank and nodes[before].rank > rank
    if not forward and (after == blank or nodes[after].rank > rank):
        return rank, rank
    goal, step = (signed(nodes[before].rank), 1) if forward else (signed(nodes[after].rank), -1)
    carried, free = 0, rank
    for index in range(rank, goal + step, step):
        current = order[index]
        other = nodes[current]
        tied = (
            marks[other.previous] | marks[other.before] if forward else marks[other.next] | marks[other.after]
        )
        if graph.has_workers:
            tied |= marks[graph.turns[current].before if forward else graph.turns[current].after]
        if tied or index == rank:
            marks[current], graph.scratch[carried] = 1, current
            carried += 1
        else:
            order[free], other.rank = current, free
            free += step
    for index in range(carried):
        moved = graph.scratch[index]
        order[free], nodes[moved].rank, marks[moved] = moved, free, 0
        free += step
    return min(rank, goal), max(rank, goal)


@inlined
def update_times(graph: Graph, low: int, high: int) -> None:
    """Recompute the ends from rank `low` on, and the tails from rank `high` down."""
    nodes, order = graph.nodes, graph.order
    for rank in range(low, len(order)):
        operation = order[np.uint64(rank)]
        node = nodes[operation]
        start = max(nodes[node.previous].end + node.travel, nodes[node.before].end + node.change)
        if graph.has_workers:
            start = max(start, nodes[graph.turns[operation].before].end)
        node.end = start + node.duration
    for rank in range(high, -1, -1):
        operation = order[np.uint64(rank)]
        node = nodes[operation]
        later, after = nodes[node.next], nodes[node.after]
        rest = max(later.tail + later.travel, after.tail + after.change)
        if graph.has_workers:
            rest = max(rest, nodes[graph.turns[operation].after].tail)
        node.tail = node.duration + rest
