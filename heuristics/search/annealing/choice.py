"""Which task to move: any, or one that holds up what costs most."""

from typing import NamedTuple

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.earliest import load_ready_time, ready_time
from paretoshop.heuristics.engine.evaluator import excess_of
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.engine.terms import TIME_SUM
from paretoshop.heuristics.engine.timetable import Timetable, mode_without_vehicle
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS
from paretoshop.instances.schedule import Ints


class Scope(NamedTuple):
    """The jobs from which moves start, and their tasks. A move may spread to any other."""

    jobs: Ints
    tasks: Ints


@inlined
def _any_of(listed: Ints, rng: Rng) -> int:
    return signed(listed[below(rng, len(listed))])


@inner
def draw_task(
    graph: TaskGraph, table: Timetable, state: Records, scope: Scope, is_critical: int, rng: Rng
) -> int:
    if is_critical or (state.has_dynamic_weights and uniform(rng) < PARAMETERS.near_late_work):
        last = _present(graph, table, _costly_operation(graph, table, scope, state.excess, rng), rng)
        task = _on_critical_path(graph, table, last, rng)
        task = task if is_critical else _task_near(table, scope, task, rng)
    else:
        task = _any_of(scope.tasks, rng)
    task = _present(graph, table, task, rng)
    if task >= graph.operation_count and table.nodes[task].mode == mode_without_vehicle(graph):
        task = graph.tasks[task].next
    return task


@inner
def _present(graph: TaskGraph, table: Timetable, task: int, rng: Rng) -> int:
    """For an absent task, some operation of the route that its job takes."""
    if table.nodes[task].machine != NONE:
        return task
    route = graph.jobs[graph.tasks[task].job].first_route
    while table.nodes[graph.jobs[route].first].machine == NONE:
        route += 1
    job = graph.jobs[route]
    return signed(
        job.last if graph.tasks[task].next == NONE else job.first + below(rng, job.last + 1 - job.first)
    )


@inlined
def _costly_operation(graph: TaskGraph, table: Timetable, scope: Scope, excess: int, rng: Rng) -> int:
    """One that is too late, or a job's last by what its end costs, or else one that ends late."""
    nodes, jobs, terms, chosen = table.nodes, len(scope.jobs), table.terms, NONE
    if excess:
        operation = _any_of(scope.tasks, rng) % graph.operation_count
        while not excess_of(graph.tasks[operation], nodes[operation]):
            operation = operation + 1 if operation + 1 < graph.operation_count else 0
        return operation
    for index in range(len(terms.table)):
        if terms.table[index].kind == TIME_SUM and terms.table[index].pursues:
            job, total = below(rng, jobs), 0.0
            for _ in range(min(jobs, PARAMETERS.jobs_compared)):
                job = job + 1 if job + 1 < jobs else 0
                last = graph.jobs[scope.jobs[job]].last
                share = terms.shares[index, last]
                total += share
                if share and uniform(rng) * total < share:
                    chosen = last
            if chosen != NONE:
                return signed(chosen)
    chosen = graph.jobs[_any_of(scope.jobs, rng)].last
    for _ in range(PARAMETERS.ends_compared - 1):
        other = graph.jobs[_any_of(scope.jobs, rng)].last
        chosen = other if nodes[other].end > nodes[chosen].end else chosen
    if below(rng, 2):
        for machine in range(graph.first_vehicle):
            other = nodes[len(graph.tasks) + machine].before
            chosen = other if nodes[other].end > nodes[chosen].end else chosen
    return signed(chosen)


@inlined
def _on_critical_path(graph: TaskGraph, table: Timetable, last: int, rng: Rng) -> int:
    """A random task on the chain of those that hold up this one."""
    nodes, task, chosen = table.nodes, last, last
    for seen in range(1, PARAMETERS.path_length * graph.first_vehicle + 1):
        node, chosen = nodes[nodes[task].leader], task if below(rng, seen) == 0 else chosen
        if node.mate == node.index:
            ready, cause = ready_time(graph, table, task, node.mode)
        else:
            ready, cause = load_ready_time(graph, table, node.index)
        before = nodes[node.before]
        if node.blocker != NONE and node.blocker != task:
            cause = node.blocker
        elif before.leave > ready:
            cause = node.before if before.leave == before.end else graph.tasks[node.before].next
        if not node.tight or cause == NONE or cause >= len(graph.tasks) or nodes[cause].machine == NONE:
            break
        task = cause
    return chosen


@inlined
def _task_near(table: Timetable, scope: Scope, task: int, rng: Rng) -> int:
    """On any machine, at about the same time. Moving it may make room."""
    time, nearest, least = table.nodes[task].start, task, NEVER
    for _ in range(PARAMETERS.tasks_compared):
        other = _any_of(scope.tasks, rng)
        distance = abs(table.nodes[other].start - time)
        if distance < least:
            nearest, least = other, distance
    return nearest
