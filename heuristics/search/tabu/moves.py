"""The tabu search's moves, each with an estimate of the longest path through what it changes."""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.search.tabu.graph import Graph, cannot_reach, change_between, lags_on
from paretoshop.instances.network.network import ABSENT
from paretoshop.instances.schedule import Ints

CHOICE = np.dtype(
    [("score", float), ("work_penalty", float)]
    + [(name, np.int64) for name in ("operation", "mode", "position", "behind", "ties", "changes_workers")]
)


@inlined
def consider(
    choice: Records, rng: Rng, score: float, operation: int, mode: int, position: int, behind: int
) -> None:
    """Keep the move with the lowest score, and a random one among equals."""
    if score > choice.score:
        return
    choice.ties = choice.ties + 1 if score == choice.score else 1
    if choice.ties == 1 or below(rng, choice.ties) == 0:
        choice.score, choice.operation, choice.mode, choice.position = score, operation, mode, position
        choice.behind = behind


@inlined
def random_critical_path(graph: Graph, rng: Rng, longest: int, path: Ints) -> int:
    """Write a longest path into `path`, from its end backwards, and return its length."""
    nodes, blank = graph.nodes, len(graph.order)
    operation, candidates = blank, 0
    for sink in nodes[blank + 1 :]:
        last = sink.previous
        if nodes[last].end + sink.tail == longest and graph.modes[last] != ABSENT:
            candidates += 1
            if candidates == 1 or below(rng, candidates) == 0:
                operation = last
    length = 0
    while operation != blank:
        path[length], node = operation, nodes[operation]
        length += 1
        by_job, by_machine = nodes[node.previous].end + node.travel, nodes[node.before].end + node.change
        follows_job = by_job > by_machine or (by_job == by_machine and uniform(rng) < 0.5)
        by_worker, ready = graph.turns[operation].before, max(by_job, by_machine)
        operation = node.previous if follows_job else node.before
        if graph.has_workers and nodes[by_worker].end - (uniform(rng) < 0.5) >= ready:
            operation = by_worker
    return length


@inner
def best_turn(
    graph: Graph, operation: int, mode: int, before: int, after: int, head: int, tail: int, barred: int
) -> tuple[int, int]:
    """The estimate for an operation between two on its machine, and that `behind` which its worker takes it.

    That is not the `barred` one. The estimate is NEVER if every turn could make a cycle.
    """
    nodes, sequences, node, worker = (
        graph.nodes,
        graph.sequences,
        graph.nodes[operation],
        graph.worker_of[mode],
    )
    if worker == NONE:
        return NEVER if barred != NONE else head + tail, len(graph.order)
    first, count, best, behind = graph.workers[worker].first, graph.workers[worker].count, NEVER, signed(NONE)
    for index in range(first + _ended_by(graph, first, count, head), first + count + 1):
        later, earlier = signed(sequences[index]), signed(sequences[index - 1])
        if later == operation:
            continue
        if earlier == operation:
            earlier = signed(sequences[index - 2])
        if not (cannot_reach(graph, signed(node.next), earlier) and cannot_reach(graph, after, earlier)):
            break
        length = max(head, nodes[earlier].end) + max(tail, nodes[later].tail)
        if (
            length < best
            and earlier != barred
            and cannot_reach(graph, later, signed(node.previous))
            and cannot_reach(graph, later, before)
        ):
            best, behind = length, earlier
        if nodes[later].tail <= tail and behind != NONE:
            break
    return best, behind


@inlined
def _ended_by(graph: Graph, first: int, count: int, time: int) -> int:
    """How many of a sequence do. Going before those gains nothing."""
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        if graph.nodes[graph.sequences[np.uint64(first + middle)]].end <= time:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _consider_workers(
    shop: TaskGraph,
    graph: Graph,
    choice: Records,
    rng: Rng,
    operation: int,
    place: tuple[int, int, int],
    times: tuple[int, int, int],
) -> None:
    """For a shift to a position between two neighbours, with its head, tail and longest other path."""
    (position, before, after), (head, tail, longest) = place, times
    facts, node = shop.tasks[operation], graph.nodes[operation]
    for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
        how = shop.modes[mode]
        if how.machine == node.machine and (choice.changes_workers or mode == graph.modes[operation]):
            effect = choice.work_penalty * (how.duration - node.duration)
            if max(longest, head + how.duration + tail) + effect <= choice.score:
                length, behind = best_turn(graph, operation, mode, before, after, head, tail, signed(NONE))
                if length != NEVER:
                    consider(
                        choice,
                        rng,
                        max(longest, length + how.duration) + effect,
                        operation,
                        mode,
                        position,
                        behind,
                    )


@inlined
def best_insertion(
    shop: TaskGraph, graph: Graph, operation: int, mode: int, worth: float
) -> tuple[int, int, int]:
    """The best position on another machine, with its head and tail (Mastrolilli and Gambardella, 2000).

    The position is NONE if no estimate can be `worth` or less.
    """
    nodes, sequences, node = graph.nodes, graph.sequences, graph.nodes[operation]
    target, duration = shop.modes[mode].machine, shop.modes[mode].duration
    inward, outward = lags_on(shop, graph, operation, target)
    arrival, remainder = nodes[node.previous].end + inward, nodes[node.next].tail + outward
    best = signed(NONE), arrival, signed(NEVER)
    if arrival + duration + remainder > worth:
        return best
    first, count = graph.machines[target].first, graph.machines[target].count
    for position in range(_ended_by(graph, first, count, arrival), count + 1):
        before, after = sequences[np.uint64(first + position - 1)], sequences[np.uint64(first + position)]
        head = max(arrival, nodes[before].end + change_between(shop, target, before, operation))
        tail = max(remainder, nodes[after].tail + change_between(shop, target, operation, after))
        if not cannot_reach(graph, node.next, before):
            break
        # What ends after the job's arrival cannot lead to the job's previous operation.
        if head + tail < best[1] + best[2]:
            best = position, head, tail
        if tail == remainder:
            break
    return best


@inlined
def _consider_shift(
    shop: TaskGraph,
    graph: Graph,
    choice: Records,
    rng: Rng,
    operation: int,
    place: tuple[int, int, int],
    times: tuple[int, int, int],
) -> None:
    head, tail, longest = times
    if graph.has_workers:
        _consider_workers(shop, graph, choice, rng, operation, place, times)
    else:
        estimate = float(max(longest, head + graph.nodes[operation].duration + tail))
        consider(choice, rng, estimate, operation, graph.modes[operation], place[0], signed(NONE))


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
        onward = nodes[other.next].travel + nodes[other.next].tail
        if graph.has_workers:
            turn = graph.turns[passed]
            changed = max(changed, nodes[turn.before].end * (turn.before != operation))
            onward = max(onward, nodes[turn.after].tail * (turn.after != other.after))
        before, free = passed, max(nodes[other.previous].end + other.travel, changed) + other.duration
        longest = max(longest, free + onward)
        if longest > choice.score or not cannot_reach(graph, node.next, passed):
            return
        if anywhere or index == last:
            head = max(arrival, free + change_between(shop, machine, passed, operation))
            tail = max(
                remainder, nodes[other.after].tail + change_between(shop, machine, operation, other.after)
            )
            place = index - graph.machines[machine].first, signed(passed), signed(other.after)
            _consider_shift(shop, graph, choice, rng, signed(operation), place, (head, tail, longest))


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
        ready = other.travel + nodes[other.previous].end
        if graph.has_workers:
            turn = graph.turns[passed]
            changed = max(changed, nodes[turn.after].tail * (turn.after != operation))
            ready = max(ready, nodes[turn.before].end * (turn.before != other.before))
        after, rest = passed, max(nodes[other.next].tail + nodes[other.next].travel, changed) + other.duration
        longest = max(longest, rest + ready)
        if longest > choice.score or not cannot_reach(graph, passed, node.previous):
            return
        if anywhere or index == first:
            tail = max(remainder, rest + change_between(shop, machine, operation, passed))
            head = max(
                arrival, nodes[other.before].end + change_between(shop, machine, other.before, operation)
            )
            place = index - graph.machines[machine].first, signed(other.before), signed(passed)
            _consider_shift(shop, graph, choice, rng, signed(operation), place, (head, tail, longest))
