"""Dispatching: the order in which operations are put into a timetable follows from what is in it so far."""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.builder import begin_filling, settle
from paretoshop.heuristics.engine.calendars import open_tick, working_time
from paretoshop.heuristics.engine.earliest import changeover_between, ready_time
from paretoshop.heuristics.engine.graph import SUBLOTS, TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions, best_gap, insert, reset_notes, take_out
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.timetable import Timetable, solution_of
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.schedule import Ints

_PRIORITY = [(name, np.int64) for name in ("lead", "low", "high", "patience", "from_changeover")] + [
    (name, float) for name in ("base", "slack_until", "slack_rate", "arrival_rate")
]
_QUEUED = [("turn", np.int64), ("rank", float), ("operation", np.int64)]


def new_priorities(network: Network) -> Records:
    """An operation's turn is its start, or its changeover's, less its `lead` and within `low` and `high`.

    Of equal turns the lowest rank wins: `base`, plus the slack and the arrival at their rates. Once it has
    given way `patience` times, it goes in at its turn.
    """
    priorities = np.zeros(network.operation_count, _PRIORITY)
    priorities["low"], priorities["high"], priorities["patience"] = -NEVER, NEVER, NEVER
    return priorities


def dispatched(space: Workspace, priorities: Records, cap: int) -> Solution | None:
    """On the routes and in the modes that are decided. A pin gives the turn, unless that is at once."""
    network, priorities = space.network, priorities.copy()
    is_pinned = (network.latest_start <= network.earliest_start) & (priorities["high"] > -NEVER)
    priorities["low"][is_pinned] = priorities["high"][is_pinned] = network.earliest_start[is_pinned]
    is_taken = space.decisions.modes[: len(priorities)] != ABSENT
    missing = np.bincount(network.arcs.after[is_taken[network.arcs.before]], minlength=len(priorities))
    missing[~is_taken] = NONE
    space.set_cap(cap)
    heap = np.zeros(len(priorities), _QUEUED)
    is_built = _dispatch(space.graph, space.table, space.decisions, priorities, missing, heap)
    return solution_of(space.graph, space.table) if is_built else None


@kernel
def _dispatch(
    whole_graph: TaskGraph,
    whole_table: Timetable,
    whole_decisions: Decisions,
    priorities: Records,
    missing: Ints,
    heap: Records,
) -> bool:
    """An entry's turn is out of date once other work takes its machine, so it is checked when it comes up."""
    graph, table = by_reference(whole_graph), by_reference(whole_table)
    decisions, size = by_reference(whole_decisions), signed(0)
    begin_filling(graph, table, decisions)
    for operation in range(graph.operation_count):
        if missing[operation] == 0:
            size = _queue(heap, size, priorities[operation], operation, graph.tasks[operation].earliest_start)
    while size:
        known_turn, known_rank, operation = heap[0].turn, heap[0].rank, heap[0].operation
        size, priority = _pop(heap, size), priorities[operation]
        if known_turn < priority.high and priority.patience > 0:
            turn, rank = _turn_and_rank(graph, table, decisions, priority, operation)
            if (turn, rank) > (known_turn, known_rank):
                size, priority.patience = _push(heap, size, turn, rank, operation), priority.patience - 1
                continue
        if not (insert(graph, table, decisions, operation) and settle(graph, table)):
            return False
        for index in range(graph.tasks[operation].past_in, graph.tasks[operation].past_out):
            arc = graph.arcs[index]
            if arc.kind <= SUBLOTS:
                missing[arc.task] -= 1
                if missing[arc.task] == 0:
                    size = _queue(heap, size, priorities[arc.task], arc.task, table.nodes[operation].end)
    return True


@inlined
def _queue(heap: Records, size: int, priority: Records, operation: int, ready: int) -> int:
    return _push(heap, size, _turn(priority, ready), priority.base, operation)


@inlined
def _turn(priority: Records, start: int) -> int:
    return signed(min(max(start - priority.lead, priority.low), priority.high))


@inlined
def _turn_and_rank(
    graph: TaskGraph, table: Timetable, decisions: Decisions, priority: Records, operation: int
) -> tuple[int, float]:
    reset_notes(decisions, operation)
    mode, before, time, _ = best_gap(graph, table, decisions, operation)
    if mode == NONE:
        return signed(-NEVER), -np.inf  # its previous step must change, which `insert` sees to
    machine, arrival = graph.modes[mode].machine, ready_time(graph, table, operation, mode)[0]
    changeover = changeover_between(graph, machine, table.nodes[before], table.nodes[operation])
    if changeover and priority.from_changeover:
        begun = max(working_time(graph, machine, time) - changeover, working_time(graph, machine, arrival))
        time = open_tick(graph, machine, begun)
    slack = max(priority.slack_until - time, 0)
    return _turn(
        priority, time
    ), priority.base + slack * priority.slack_rate + arrival * priority.arrival_rate


@kernel
def late_jobs_last(
    whole_graph: TaskGraph, whole_table: Timetable, whole_decisions: Decisions, queue: Ints
) -> bool:
    """Whole jobs with no parts, in the order of the first half of `queue`. A late one goes to the back."""
    graph, table, decisions = (
        by_reference(whole_graph),
        by_reference(whole_table),
        by_reference(whole_decisions),
    )
    begin_filling(graph, table, decisions)
    turn, queued = 0, len(queue) // 2
    while turn < queued:
        job = graph.jobs[queue[turn]]
        for operation in range(job.first, job.last + 1):
            if not (insert(graph, table, decisions, operation) and settle(graph, table)):
                return False
        if table.nodes[job.last].end > job.due and turn < len(queue) // 2:
            for operation in range(job.first, job.last + 1):
                take_out(graph, table, operation)
            queue[queued], queued = queue[turn], queued + 1
        turn += 1
    return True


@inlined
def _is_before(entry: Records, turn: int, rank: float, operation: int) -> bool:
    return bool((entry.turn, entry.rank, entry.operation) < (turn, rank, operation))


@inner
def _push(heap: Records, size: int, turn: int, rank: float, operation: int) -> int:
    place = size
    while place and not _is_before(heap[(place - 1) // 2], turn, rank, operation):
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place].turn, heap[place].rank, heap[place].operation = turn, rank, operation
    return size + 1


@inner
def _pop(heap: Records, size: int) -> int:
    last, place = heap[size - 1], 0
    size -= 1
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _is_before(
            heap[child + 1], heap[child].turn, heap[child].rank, heap[child].operation
        ):
            child += 1
        if not _is_before(heap[child], last.turn, last.rank, last.operation):
            break
        heap[place], place = heap[child], child
    heap[place] = last
    return size
