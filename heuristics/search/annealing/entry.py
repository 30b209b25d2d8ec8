"""Which queued jobs enter a rolling horizon: those that fit before a moving frontier.

A job gains its work, times how far its middle lies before the frontier. Each step of an annealing takes a few
jobs out, and offers their room to them and to queued ones. The frontier moves on while too few jobs are in.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.builder import begin_filling, settle
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions, insert, reset_floors, take_out
from paretoshop.heuristics.engine.propagation import undo
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below, tolerated_rise, uniform
from paretoshop.heuristics.engine.timetable import Timetable, begin_move
from paretoshop.instances.schedule import Floats, Ints


class _Parameters(NamedTuple):
    """Times are in mean operations."""

    temperature: float = 1.2  # in their square
    added_work: float = 2.5  # the weight of what a slower mode adds
    most_removed: int = 3
    draws_per_removal: int = 4
    depth: float = 8  # the most that a job which is taken out may lie before the frontier
    offers: int = 4  # to queued jobs, in a step
    pool: int = 200  # the first queued jobs, which get them
    choosy: float = 0.7  # the share of a step's offers in which a job must fit better than it has to
    margin: float = 2  # by so much, at the most
    random_mode: float = 0.1
    reach: float = 10.0  # before the recent jobs' starts, from when a job seeks gaps
    far_reach: float = 100.0  # for one that must enter
    far: float = 0.1  # the chance that another gets as much
    most_failures: int = 20  # steps in which no job enters that must, before the first one just goes in


_PARAMETERS = _Parameters()
# `count` jobs are in, and the last `window` may go out again. In a step the frontier
# rises by `gain` × the square of the jobs that are missing, but by no more than `most_rise`.
_STATE = [(name, np.int64) for name in ("count", "window")] + [
    (name, float) for name in ("frontier", "recent_start", "gain", "most_rise", "unit")
]


class Entry(NamedTuple):
    queue: Ints  # the jobs that are in come first, in the order in which they entered
    work: Floats  # for each job
    leads: Floats  # by so much its middle may lie beyond the frontier
    offered: Ints  # places in the queue
    state: Records


def new_entry(queue: Ints, work: Floats, window: int, mean_operation: float) -> Entry:
    state, offered = np.zeros(1, _STATE), np.zeros(_PARAMETERS.most_removed + _PARAMETERS.offers, np.int64)
    state["window"], state["unit"] = window, max(mean_operation, 1)
    return Entry(queue, work, 0 * work, offered, state)


@kernel
def enter(
    whole_graph: TaskGraph,
    whole_table: Timetable,
    whole_decisions: Decisions,
    whole: Entry,
    dated: Ints,
    counts: tuple[int, int],
    steps: int,
    is_first: bool,
    rng: Rng,
) -> bool:
    """Let in the `dated` jobs, and of the queue at least the first count, aiming at the second.

    False if a job cannot get through the shop.
    """
    graph, table, entry = by_reference(whole_graph), by_reference(whole_table), by_reference(whole)
    decisions, state, (least, wanted) = by_reference(whole_decisions), whole.state[0], counts
    if is_first:
        begin_filling(graph, table, decisions)
    for job in dated:
        if not _let_in(graph, table, decisions, state, job):
            return False
    failures = 0
    while steps > 0 or state.count < least:
        missing = wanted - state.count
        state.frontier += min(max(state.gain * missing * abs(missing), -state.most_rise), state.most_rise)
        if failures > _PARAMETERS.most_failures or least - state.count > state.window:
            state.count, failures = state.count + 1, 0
            if not _let_in(graph, table, decisions, state, entry.queue[state.count - 1]):
                return False
        else:
            removals = below(rng, _PARAMETERS.most_removed + 1) if steps > 0 else signed(0)
            _step(graph, table, decisions, entry, removals, rng)
            steps, failures = steps - 1, failures + 1 if steps <= 0 and missing == wanted - state.count else 0
    return True


@inlined
def _note_start(graph: TaskGraph, table: Timetable, state: Records, job: int) -> None:
    state.recent_start += (table.nodes[graph.jobs[job].first].start - state.recent_start) / state.window * 2


@inlined
def _floor(state: Records, reach: float) -> int:
    """Before which no gap is sought, lest each offer pass the whole timetable."""
    return max(int(state.recent_start - reach * state.unit), 0)


@inlined
def _begin(table: Timetable, decisions: Decisions) -> None:
    begin_move(table)
    table.status[0].books = True
    reset_floors(decisions)


@inner
def _let_in(graph: TaskGraph, table: Timetable, decisions: Decisions, state: Records, job: int) -> bool:
    _begin(table, decisions)
    floor = _floor(state, _PARAMETERS.far_reach)
    for operation in range(graph.jobs[job].first, graph.jobs[job].last + 1):
        decisions.modes[operation] = NONE
        decisions.not_before[operation] = floor if graph.tasks[operation].latest_start == NEVER else 0
        if not (insert(graph, table, decisions, operation) and settle(graph, table)):
            return False
    _note_start(graph, table, state, job)
    return True


@inlined
def _step(
    graph: TaskGraph, table: Timetable, decisions: Decisions, entry: Entry, removals: int, rng: Rng
) -> None:
    state, queue, offered = entry.state[0], entry.queue, entry.offered
    size, rise, depth = 0, 0.0, _PARAMETERS.depth * state.unit * uniform(rng)
    _begin(table, decisions)
    for _ in range(min(_PARAMETERS.draws_per_removal * removals, state.count)):
        place = state.count - 1 - below(rng, min(state.window, state.count))
        if size < removals and _is_in(graph, table, queue[place]):
            cost = _cost(graph, table, entry, queue[place])
            if cost > -depth * entry.work[queue[place]]:
                _take_out(graph, table, queue[place])
                rise, offered[size], size = rise - cost, place, size + 1
    pool = min(len(queue) - state.count, _PARAMETERS.pool)
    for _ in range(min(_PARAMETERS.offers, pool)):
        offered[size], size = state.count + int(pool * uniform(rng) ** 2), size + 1
    first, last = len(queue), 0
    for turn in range(size):
        other = turn + below(rng, size - turn)
        place, offered[other] = offered[other], offered[turn]
        margin = _PARAMETERS.margin * state.unit * uniform(rng) if turn < size * _PARAMETERS.choosy else 0.0
        if not _is_in(graph, table, queue[place]):
            rise += _offer(graph, table, decisions, entry, queue[place], margin, rng)
        if _is_in(graph, table, queue[place]) != (place < state.count):
            first, last = min(first, place), max(last, place)
    if not settle(graph, table) or rise > tolerated_rise(_PARAMETERS.temperature * state.unit**2, rng):
        undo(graph, table)
    elif first <= last:
        first, past = min(first, state.count), max(last + 1, state.count)
        state.count = first
        for place in range(first, past):
            job = queue[place]
            if _is_in(graph, table, job):
                for later in range(place, state.count, -1):
                    queue[later] = queue[later - 1]
                queue[state.count], state.count = job, state.count + 1
        if state.count:
            _note_start(graph, table, state, queue[state.count - 1])


@inlined
def _offer(
    graph: TaskGraph, table: Timetable, decisions: Decisions, entry: Entry, job: int, margin: float, rng: Rng
) -> float:
    """Put a job into the first gaps, and leave it there if it gains. Returns what that adds to the cost."""
    state, left, cost = entry.state[0], entry.work[job], margin * entry.work[job]
    frontier = state.frontier + entry.leads[job]
    floor = _floor(state, _PARAMETERS.far_reach if uniform(rng) < _PARAMETERS.far else _PARAMETERS.reach)
    for operation in range(graph.jobs[job].first, graph.jobs[job].last + 1):
        facts, node = graph.tasks[operation], table.nodes[operation]
        is_random = uniform(rng) < _PARAMETERS.random_mode
        decisions.modes[operation] = facts.first_mode + below(rng, facts.mode_count) if is_random else NONE
        decisions.not_before[operation], left = floor, left - facts.shortest
        is_in = insert(graph, table, decisions, operation)
        if not settle(graph, table):
            return np.inf
        cost += facts.shortest * ((node.start + node.end) / 2 - frontier)
        if not is_in or cost + left * (node.end + left / 2 - frontier) > 0:  # even if it waits no more
            _take_out(graph, table, job)
            return 0.0
    cost = _cost(graph, table, entry, job)
    if cost <= -margin * entry.work[job]:
        return cost
    _take_out(graph, table, job)
    return 0.0


@inlined
def _is_in(graph: TaskGraph, table: Timetable, job: int) -> bool:
    return bool(table.nodes[graph.jobs[job].first].machine != NONE)


@inner
def _cost(graph: TaskGraph, table: Timetable, entry: Entry, job: int) -> float:
    state = entry.state[0]
    cost = -entry.work[job] * (state.frontier + entry.leads[job])
    for operation in range(graph.jobs[job].first, graph.jobs[job].last + 1):
        node, shortest = table.nodes[operation], graph.tasks[operation].shortest
        cost += shortest * (node.start + node.end) / 2
        cost += _PARAMETERS.added_work * state.unit * (graph.modes[node.mode].duration - shortest)
    return float(cost)


@inner
def _take_out(graph: TaskGraph, table: Timetable, job: int) -> None:
    for operation in range(graph.jobs[job].first, graph.jobs[job].last + 1):
        node = table.nodes[operation]
        if node.machine != NONE:
            take_out(graph, table, operation)
            node.start = node.end = node.leave = 0
