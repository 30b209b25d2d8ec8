"""Dispatching: the order in which operations are put into a timetable follows from what is in it so far."""

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.builder import begin_filling, settle
from paretoshop.heuristics.engine.graph import PART, TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions, best_gap, insert, reset_notes, take_out
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, records
from paretoshop.heuristics.engine.timetable import Timetable
from paretoshop.instances.schedule import Ints

_MOST_WAITS = 24  # times that an operation gives way, which bounds the work where queues are long
_DONE = 2 * NEVER


def new_priorities(operation_count: int) -> Records:
    """An operation's turn is when it can start, less its `lead`, but within `low` and `high`."""
    return records(operation_count, "lead low high")


def new_jobs(job_count: int) -> Records:
    return records(job_count, "next turn waits")


@kernel
def dispatch(
    whole_graph: TaskGraph,
    whole_table: Timetable,
    whole_decisions: Decisions,
    priorities: Records,
    jobs: Records,
    heap: Ints,
) -> bool:
    """Insert the operation whose turn is first, until all are in. `heap` lists the jobs, and breaks ties."""
    graph, table, decisions = (
        by_reference(whole_graph),
        by_reference(whole_table),
        by_reference(whole_decisions),
    )
    begin_filling(graph, table, decisions)
    for index in range(len(jobs)):
        first = jobs[index].next = graph.jobs[index].first
        jobs[index].turn, jobs[index].waits = _turn(priorities[first], graph.tasks[first].earliest_start), 0
    for index in range(len(jobs) - 1, -1, -1):
        _sift_down(jobs, heap, index)
    while jobs[heap[0]].turn != _DONE:
        job = jobs[heap[0]]
        operation, priority = job.next, priorities[job.next]
        turn = max(job.turn, _turn_of_parts(graph, jobs, operation))
        if turn == job.turn and turn < priority.high and job.waits < _MOST_WAITS:
            reset_notes(decisions, operation)
            turn, job.waits = (
                max(turn, _turn(priority, best_gap(graph, table, decisions, operation)[2])),
                job.waits + 1,
            )
        if turn == job.turn:
            if not (insert(graph, table, decisions, operation) and settle(graph, table)):
                return False
            job.next, job.waits = graph.tasks[operation].next, 0
            turn = _DONE if job.next == NONE else _turn(priorities[job.next], table.nodes[operation].end)
        job.turn = turn
        _sift_down(jobs, heap, signed(0))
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
    turn, queued = 0, len(graph.jobs)
    while turn < queued:
        job = graph.jobs[queue[turn]]
        for operation in range(job.first, job.last + 1):
            if not (insert(graph, table, decisions, operation) and settle(graph, table)):
                return False
        if table.nodes[job.last].end > job.due and turn < len(graph.jobs):
            for operation in range(job.first, job.last + 1):
                take_out(graph, table, operation)
            queue[queued], queued = queue[turn], queued + 1
        turn += 1
    return True


@inlined
def _turn(priority: Records, ready: int) -> int:
    return signed(min(max(ready - priority.lead, priority.low), priority.high))


@inlined
def _turn_of_parts(graph: TaskGraph, jobs: Records, operation: int) -> int:
    """Just after that of the parts which are not yet in."""
    facts, turn = graph.tasks[operation], -_DONE
    for index in range(facts.first_in, facts.past_in):
        part = jobs[graph.tasks[graph.arcs[index].task].job]
        if graph.arcs[index].kind == PART and part.next != NONE:
            turn = max(turn, part.turn + 1)
    return turn


@inner
def _sift_down(jobs: Records, heap: Ints, top: int) -> None:
    job, parent = heap[top], top
    while 2 * parent + 1 < len(heap):
        left = 2 * parent + 1
        right = min(left + 1, len(heap) - 1)
        child = right if jobs[heap[right]].turn < jobs[heap[left]].turn else left
        if jobs[job].turn <= jobs[heap[child]].turn:
            break
        heap[parent], parent = heap[child], child
    heap[parent] = job
