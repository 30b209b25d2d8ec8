"""Dispatching: the order in which operations are put into a timetable follows from what is in it so far."""

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.builder import begin_filling, settle
from paretoshop.heuristics.engine.graph import PART, TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions, best_gap, insert, reset_notes, take_out
from paretoshop.heuristics.engine.records import NONE, Records, records
from paretoshop.heuristics.engine.timetable import Timetable
from paretoshop.instances.network.network import ABSENT
from paretoshop.instances.schedule import Ints

_MOST_WAITS = 24  # times that an operation gives way, which bounds the work where queues are long


def new_priorities(operation_count: int) -> Records:
    """An operation's turn is when it can start, less its `lead`, but within `low` and `high`."""
    return records(operation_count, "lead low high")


def new_jobs(job_count: int) -> Records:
    """The jobs that wait for a part are listed from its `first_waiting`, through their `next_waiting`."""
    return records(job_count, "next turn waits first_waiting next_waiting")


@kernel
def dispatch(
    whole_graph: TaskGraph,
    whole_table: Timetable,
    whole_decisions: Decisions,
    priorities: Records,
    jobs: Records,
    heap: Ints,
) -> bool:
    """Insert the operation whose turn is first, until all are in. The `heap` of jobs taken breaks ties."""
    graph, table, decisions = (
        by_reference(whole_graph),
        by_reference(whole_table),
        by_reference(whole_decisions),
    )
    begin_filling(graph, table, decisions)
    for index in range(len(jobs)):
        first = graph.jobs[index].first
        jobs[index].next = NONE if decisions.modes[first] == ABSENT else first
        jobs[index].turn, jobs[index].waits = _turn(priorities[first], graph.tasks[first].earliest_start), 0
        jobs[index].first_waiting = NONE
    size = len(heap)
    for index in range(size - 1, -1, -1):
        _sift_down(jobs, heap, index, size)
    while size:
        job = jobs[heap[0]]
        operation, priority, turn = job.next, priorities[job.next], job.turn
        part = _last_missing_part(graph, jobs, operation)
        if part != NONE:
            job.next_waiting, jobs[part].first_waiting = jobs[part].first_waiting, heap[0]
            size = _pop(jobs, heap, size)
            continue
        if turn < priority.high and job.waits < _MOST_WAITS:
            reset_notes(decisions, operation)
            turn, job.waits = (
                max(turn, _turn(priority, best_gap(graph, table, decisions, operation)[2])),
                job.waits + 1,
            )
        if turn == job.turn:
            if not (insert(graph, table, decisions, operation) and settle(graph, table)):
                return False
            job.next, job.waits = graph.tasks[operation].next, 0
            if job.next == NONE:
                size = _wake(jobs, heap, _pop(jobs, heap, size), job.first_waiting, turn + 1)
                continue
            turn = _turn(priorities[job.next], table.nodes[operation].end)
        job.turn = turn
        _sift_down(jobs, heap, signed(0), size)
    return True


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
def _turn(priority: Records, ready: int) -> int:
    return signed(min(max(ready - priority.lead, priority.low), priority.high))


@inlined
def _last_missing_part(graph: TaskGraph, jobs: Records, operation: int) -> int:
    """Of those that are not yet in, the one with the latest turn, or NONE."""
    facts, last = graph.tasks[operation], signed(NONE)
    for index in range(facts.first_in, facts.past_in):
        part = graph.tasks[graph.arcs[index].task].job
        is_missing = graph.arcs[index].kind == PART and jobs[part].next != NONE
        if is_missing and (last == NONE or jobs[part].turn > jobs[last].turn):
            last = part
    return last


@inner
def _pop(jobs: Records, heap: Ints, size: int) -> int:
    """Returns the heap's new size, like `_wake`."""
    heap[0] = heap[size - 1]
    _sift_down(jobs, heap, signed(0), size - 1)
    return size - 1


@inner
def _wake(jobs: Records, heap: Ints, size: int, job: int, turn: int) -> int:
    """Put a list of waiting jobs back, with at least this turn."""
    while job != NONE:
        jobs[job].turn, place = max(jobs[job].turn, turn), size
        while place and jobs[heap[(place - 1) // 2]].turn > jobs[job].turn:
            heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
        heap[place], size, job = job, size + 1, jobs[job].next_waiting
    return size


@inner
def _sift_down(jobs: Records, heap: Ints, top: int, size: int) -> None:
    job, parent = heap[top], top
    while 2 * parent + 1 < size:
        left = 2 * parent + 1
        right = min(left + 1, size - 1)
        child = right if jobs[heap[right]].turn < jobs[heap[left]].turn else left
        if jobs[job].turn <= jobs[heap[child]].turn:
            break
        heap[parent], parent = heap[child], child
    heap[parent] = job
