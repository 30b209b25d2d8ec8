"""Moves of whole jobs."""

import math

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.evaluator import excess_of
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions, insert, reset_floors
from paretoshop.heuristics.engine.propagation import enqueue_dependants, link, unlink
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.engine.timetable import (
    Timetable,
    is_pinned,
    last_before,
    touch,
)
from paretoshop.heuristics.search.annealing.moves import distance
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS
from paretoshop.heuristics.search.annealing.placing import is_only_pinned, push_in
from paretoshop.instances.schedule import Floats


@inner
def _other_time(graph: TaskGraph, table: Timetable, state: Records, first: int, task: int, rng: Rng) -> int:
    """For a job's operations from `first` on, as far away as a half of a task or the whole makespan."""
    if table.preferred[first] and uniform(rng) < PARAMETERS.job_to_preferred:
        return signed(table.preferred[first])
    operation = first
    while state.excess and operation != NONE:
        excess = excess_of(graph.tasks[operation], table.nodes[operation])
        if excess and uniform(rng) < PARAMETERS.in_time:
            return signed(table.nodes[first].start - excess - below(rng, table.nodes[first].work + 1))
        operation = graph.tasks[operation].next
    if uniform(rng) < PARAMETERS.to_the_front:
        return 0
    work = 1.0 + table.nodes[task].work
    step = distance(rng, work / 2, max(table.status[0].makespan, 2 * work))
    return signed(min(table.nodes[first].start + step, state.latest))


@inner
def task_at(table: Timetable, machine: int, time: int) -> int:
    """The last on a machine that starts before a time, or else its first, or else its head."""
    found = last_before(table, machine, time)
    return signed(table.nodes[found].after if found >= len(table.queue) else found)


@inner
def _job_at(graph: TaskGraph, table: Timetable, machine: int, time: int) -> int:
    """That of `task_at`, or NONE."""
    found = task_at(table, machine, time)
    if found >= len(graph.tasks) or is_only_pinned(graph, table, found):
        return NONE
    return signed(graph.tasks[found].job)


@inner
def move_jobs(
    graph: TaskGraph, table: Timetable, state: Records, task: int, two_jobs: bool, penalties: Floats, rng: Rng
) -> bool:
    """Take out a job, or the rest of it, and put it back from some time on. A second may take its time."""
    nodes, job = table.nodes, graph.jobs[graph.tasks[task].job]
    takes_rest = task < graph.operation_count and not two_jobs and uniform(rng) < PARAMETERS.rest_of_job
    first, other = task if takes_rest else job.first, signed(NONE)
    begun, time = nodes[first].start, _other_time(graph, table, state, first, task, rng)
    if two_jobs:
        found = _job_at(graph, table, nodes[task].machine, time + nodes[task].start - begun)
        if found in (NONE, graph.tasks[task].job):
            return False
        other = graph.jobs[found].first
        time = nodes[other].start
        _take_out_from(graph, table, other)
    _take_out_from(graph, table, first)
    _push_in_from(graph, table, first, time, penalties, rng)
    _push_in_from(graph, table, other, begun, penalties, rng)
    return True


@inner
def reroute(
    graph: TaskGraph, table: Timetable, state: Records, task: int, two_jobs: bool, penalties: Floats, rng: Rng
) -> bool:
    """A job takes another route. One that it meets there may change too, at best to the route left."""
    nodes, old, other = table.nodes, graph.tasks[task].job, signed(NONE)
    job = graph.jobs[old]
    if job.route_count == 1:
        return False
    new, begun = graph.jobs[other_route(graph, old, signed(NONE), rng)], nodes[job.first].start
    time = (
        begun
        if uniform(rng) < PARAMETERS.keeps_time
        else _other_time(graph, table, state, job.first, task, rng)
    )
    if two_jobs:
        facts = graph.tasks[new.first]
        machine = graph.modes[facts.first_mode + below(rng, facts.mode_count)].machine
        other = _job_at(graph, table, machine, time + 1)
        if other in (NONE, old) or graph.jobs[other].route_count == 1:
            return False
        time = nodes[graph.jobs[other].first].start
        drop(graph, table, graph.jobs[other].first)
    drop(graph, table, job.first)
    _take_route(graph, table, new, time, penalties, rng)
    if two_jobs:
        _take_route(
            graph,
            table,
            graph.jobs[other_route(graph, other, old - job.first_route, rng)],
            begun,
            penalties,
            rng,
        )
    return True


@inner
def other_route(graph: TaskGraph, old: int, position: int, rng: Rng) -> int:
    """The one in this position among its job's, if that is another."""
    job = graph.jobs[old]
    if not 0 <= position < job.route_count or job.first_route + position == old:
        position = (old - job.first_route + 1 + below(rng, job.route_count - 1)) % job.route_count
    return signed(job.first_route + position)


@inner
def drop(graph: TaskGraph, table: Timetable, operation: int) -> None:
    """A whole route, with its trips."""
    while operation != NONE:
        for task in (graph.tasks[operation].trip, operation):
            if task != NONE:
                unlink(graph, table, task)
                node = table.nodes[task]
                node.start = node.end = node.leave = node.work = 0
        operation = graph.tasks[operation].next


@inner
def _take_route(
    graph: TaskGraph, table: Timetable, job: Records, time: int, penalties: Floats, rng: Rng
) -> None:
    if not graph.is_permutation:
        _push_in_from(graph, table, job.first, time, penalties, rng)
        return
    behind = last_before(table, graph.modes[graph.tasks[job.first].first_mode].machine, time)
    if behind < len(graph.tasks):
        behind = graph.jobs[graph.tasks[behind].job].last
    put_behind(graph, table, job.last, behind, rng)


@inner
def _take_out_from(graph: TaskGraph, table: Timetable, operation: int) -> None:
    """The rest of a job with its trips, except for what is where it is pinned."""
    while operation != NONE:
        facts = graph.tasks[operation]
        if facts.trip != NONE:
            touch(table, operation)  # so that its trip is planned again, even if it stays
            unlink(graph, table, facts.trip)
        if not is_pinned(graph, operation) or table.nodes[operation].start > facts.latest_start:
            unlink(graph, table, operation)
        operation = facts.next


@inner
def _push_in_from(
    graph: TaskGraph, table: Timetable, operation: int, time: int, penalties: Floats, rng: Rng
) -> None:
    delay_weight = math.pow(PARAMETERS.most_delay_weight, 2 * uniform(rng) - 1)
    penalty_weight = PARAMETERS.most_penalty_weight * uniform(rng) ** 2
    while operation != NONE:
        if table.nodes[operation].machine == NONE:
            push_in(graph, table, operation, time, delay_weight, penalty_weight, penalties, rng)
        operation = graph.tasks[operation].next


@inner
def move_in_permutation(graph: TaskGraph, table: Timetable, state: Records, task: int, rng: Rng) -> bool:
    """A job goes behind another on all machines. The routes of a line end on one, which gives the order."""
    nodes, operation = table.nodes, graph.jobs[graph.tasks[task].job].last
    behind = last_before(
        table, nodes[operation].machine, _other_time(graph, table, state, operation, operation, rng)
    )
    if behind in (operation, nodes[operation].before):
        behind = nodes[operation].after
    put_behind(graph, table, operation, behind, rng)
    return True


@inner
def put_behind(graph: TaskGraph, table: Timetable, operation: int, behind: int, rng: Rng) -> None:
    """Given the last operations of two jobs on a line, or a head for the second. The first may be absent."""
    nodes, steps_back = table.nodes, 0
    while operation != NONE:
        # The last job up to that one which comes to this machine.
        while behind < len(graph.tasks) and behind - steps_back < graph.jobs[graph.tasks[behind].job].first:
            behind = nodes[behind].before
        node, facts, mode = nodes[operation], graph.tasks[operation], last_mode(graph, table, operation, rng)
        before = (
            behind - steps_back if behind < len(graph.tasks) else len(graph.tasks) + graph.modes[mode].machine
        )
        if before != operation:
            if node.machine != NONE:
                unlink(graph, table, operation)
            link(graph, table, operation, mode, before, nodes[before].end)
        operation, steps_back = facts.previous, steps_back + 1


@inlined
def last_mode(graph: TaskGraph, table: Timetable, operation: int, rng: Rng) -> int:
    """That which an operation has or last had, or else any."""
    mode, facts = table.nodes[operation].mode, graph.tasks[operation]
    is_own = facts.first_mode <= mode < facts.first_mode + facts.mode_count
    return signed(mode if is_own else facts.first_mode + below(rng, facts.mode_count))


@inner
def refill(
    graph: TaskGraph,
    table: Timetable,
    state: Records,
    task: int,
    delays: bool,
    decisions: Decisions,
    rng: Rng,
) -> bool:
    """Take out a few jobs that compete, and put them back into the first gaps, in another order."""
    nodes, status, firsts = table.nodes, table.status[0], decisions.order
    count = _list_rivals(graph, table, state, task, firsts, rng)
    earliest, spread = nodes[firsts[0]].start, 1 + nodes[task].work
    for index in range(count):
        earliest = min(earliest, nodes[firsts[index]].start)
        spread = max(spread, abs(nodes[firsts[index]].start - nodes[task].start))
    # The notes are free to hold the keys of the order.
    noise, keys = uniform(rng) * 2 * spread, decisions.notes
    for index in range(count):
        first = firsts[index]
        keys[first].ends_from = nodes[first].start + int(noise * uniform(rng))
        if index == 0 and uniform(rng) < PARAMETERS.first_in_refill:
            keys[first].ends_from = NONE
        while index and keys[firsts[index - 1]].ends_from > keys[first].ends_from:
            firsts[index], index = firsts[index - 1], index - 1
        firsts[index] = first
    status.books = True
    reset_floors(decisions)
    for index in range(count):
        start = nodes[firsts[index]].start
        if delays:
            start += distance(rng, 1.0, 2.0 * spread) * below(rng, 2)
        else:
            start = earliest - abs(distance(rng, float(spread), float(status.makespan)))
        decisions.not_before[firsts[index]] = start
        _take_out_from(graph, table, firsts[index])
    for index in range(count):
        operation = last = firsts[index]
        while operation != NONE:
            facts, is_random = graph.tasks[operation], uniform(rng) < PARAMETERS.random_mode
            decisions.modes[operation] = (
                facts.first_mode + below(rng, facts.mode_count) if is_random else NONE
            )
            decisions.not_before[operation] = decisions.not_before[firsts[index]] * (
                not is_pinned(graph, operation)
            )
            if not insert(graph, table, decisions, operation):
                return False
            operation, last = facts.next, operation
        enqueue_dependants(graph, table, last)
    return True


@inlined
def _list_rivals(
    graph: TaskGraph, table: Timetable, state: Records, task: int, firsts: Records, rng: Rng
) -> int:
    """The first operations of a task's job, and of some that use its machines then or at another time."""
    nodes, job = table.nodes, graph.jobs[graph.tasks[task].job]
    wanted = int(math.pow(PARAMETERS.most_jobs_refilled + 1, uniform(rng)))
    offset = (_other_time(graph, table, state, job.first, task, rng) - nodes[job.first].start) * below(rng, 2)
    firsts[0], count = job.first, 1
    for turn in range(2 * wanted):
        operation = job.first + below(rng, job.last + 1 - job.first)
        facts, node = graph.tasks[operation], nodes[operation]
        machine = graph.modes[facts.first_mode + below(rng, facts.mode_count)].machine
        reach = (2 * uniform(rng) - 1) * (1 + node.work) * (1 + turn / 4)
        found = _job_at(graph, table, machine, node.end + offset + int(reach))
        if found != NONE and count < wanted:
            first, is_new = graph.jobs[found].first, True
            for index in range(count):
                is_new &= firsts[index] != first
            if is_new:
                firsts[count], count = first, count + 1
    return count
