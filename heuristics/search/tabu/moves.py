"""The tabu search's moves, each with an estimate of the longest path through what it changes."""

import numpy as np

from paretoshop.fronts.jit import inlined, signed
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.search.tabu.graph import Graph, cannot_reach, change_between, lags_on
from paretoshop.instances.schedule import Ints

CHOICE = np.dtype(
    [("score", float)] + [(name, np.int64) for name in ("operation", "mode", "position", "ties")]
)


@inlined
def consider(choice: Records, rng: Rng, score: float, operation: int, mode: int, position: int) -> None:
    """Keep the move with the lowest score, and a random one among equals."""
    if score > choice.score:
        return
    choice.ties = choice.ties + 1 if score == choice.score else 1
    if choice.ties == 1 or below(rng, choice.ties) == 0:
        choice.score, choice.operation, choice.mode, choice.position = score, operation, mode, position


@inlined
def random_critical_path(graph: Graph, rng: Rng, makespan: int, path: Ints) -> int:
    """Write a longest path into `path`, from its end backwards, and return its length."""
    nodes, blank = graph.nodes, len(graph.order)
    operation, candidates = blank, 0
    for machine in graph.machines:
        last = graph.sequences[machine.first + machine.count - 1]
        if machine.count and nodes[last].end == makespan:
            candidates += 1
            if candidates == 1 or below(rng, candidates) == 0:
                operation = last
    length = 0
    while operation != blank:
        path[length], node = operation, nodes[operation]
        length += 1
        by_job, by_machine = nodes[node.previous].end + node.travel, nodes[node.before].end + node.change
        follows_job = by_job > by_machine or (by_job == by_machine and uniform(rng) < 0.5)
        operation = node.previous if follows_job else node.before
    return length


@inlined
def best_insertion(shop: TaskGraph, graph: Graph, operation: int, mode: int, worth: float) -> tuple[int, int]:
    """The best estimate and position on another machine (Mastrolilli and Gambardella, 2000).

    The position is NONE if no estimate can be `worth` or less.
    """
    nodes, sequences, node = graph.nodes, graph.sequences, graph.nodes[operation]
    target, duration = shop.modes[mode].machine, shop.modes[mode].duration
    inward, outward = lags_on(shop, graph, operation, target)
    arrival, remainder = nodes[node.previous].end + inward, nodes[node.next].tail + outward
    best, best_position = NEVER, NONE
    if arrival + duration + remainder > worth:
        return best, best_position
    first, count = graph.machines[target].first, graph.machines[target].count
    low, high = 0, count
    while low < high:  # going before what ends by the job's arrival gains nothing
        middle = (low + high) >> 1
        if nodes[sequences[np.uint64(first + middle)]].end <= arrival:
            low = middle + 1
        else:
            high = middle
    for position in range(low, count + 1):
        before, after = sequences[np.uint64(first + position - 1)], sequences[np.uint64(first + position)]
        head = max(arrival, nodes[before].end + change_between(shop, target, before, operation))
        tail = max(remainder, nodes[after].tail + change_between(shop, target, operation, after))
        if not cannot_reach(nodes, node.next, before):
            break
        # What ends after the job's arrival cannot lead to the job's previous operation.
        if head + duration + tail < best:
            best, best_position = head + duration + tail, position
        if tail == remainder:
            break
    return best, best_position


@inlined
def shift_later(
    shop: TaskGraph, graph: Graph, choice: Records, rng: Rng, at: int, last: int, anywhere: bool
) -> None:
    """Move the operation at an index of `sequences` to just behind `last`, or to anywhere on the way."""
    nodes, sequences = graph.nodes, graph.sequences
    operation = sequences[at]
    node = nodes[operation]
    machine, before, free, longest = node.machine, node.before, nodes[node.before].end, 0
    arrival, remainder = (
        nodes[node.previous].end + node.travel,
        nodes[node.next].tail + nodes[node.next].travel,
    )
    for index in range(at + 1, last + 1):
        passed = sequences[index]
        other = nodes[passed]
        changed = free + change_between(shop, machine, before, passed)
        before, free = passed, max(nodes[other.previous].end + other.travel, changed) + other.duration
        longest = max(longest, free + nodes[other.next].travel + nodes[other.next].tail)
        if longest > choice.score or not cannot_reach(nodes, node.next, passed):
            return
        if anywhere or index == last:
            head = max(arrival, free + change_between(shop, machine, passed, operation))
            tail = max(
                remainder, nodes[other.after].tail + change_between(shop, machine, operation, other.after)
            )
            estimate, position = (
                max(longest, head + node.duration + tail),
                index - graph.machines[machine].first,
            )
            consider(choice, rng, float(estimate), signed(operation), graph.modes[operation], position)


@inlined
def shift_earlier(
    shop: TaskGraph, graph: Graph, choice: Records, rng: Rng, at: int, first: int, anywhere: bool
) -> None:
    """The mirror image of `shift_later`."""
    nodes, sequences = graph.nodes, graph.sequences
    operation = sequences[at]
    node = nodes[operation]
    machine, after, rest, longest = node.machine, node.after, nodes[node.after].tail, 0
    arrival, remainder = (
        nodes[node.previous].end + node.travel,
        nodes[node.next].tail + nodes[node.next].travel,
    )
    for index in range(at - 1, first - 1, -1):
        passed = sequences[index]
        other = nodes[passed]
        changed = rest + change_between(shop, machine, passed, after)
        after, rest = passed, max(nodes[other.next].tail + nodes[other.next].travel, changed) + other.duration
        longest = max(longest, rest + other.travel + nodes[other.previous].end)
        if longest > choice.score or not cannot_reach(nodes, passed, node.previous):
            return
        if anywhere or index == first:
            tail = max(remainder, rest + change_between(shop, machine, operation, passed))
            head = max(
                arrival, nodes[other.before].end + change_between(shop, machine, other.before, operation)
            )
            estimate, position = (
                max(longest, head + node.duration + tail),
                index - graph.machines[machine].first,
            )
            consider(choice, rng, float(estimate), signed(operation), graph.modes[operation], position)
