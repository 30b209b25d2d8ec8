"""In a permutation, putting jobs back where heads and tails promise the shortest line.

These lengths count only releases, work and changeovers. Propagation then gives the true times.
"""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.earliest import changeover_between
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.engine.timetable import Timetable, touch
from paretoshop.heuristics.search.annealing.job_moves import drop, last_mode, other_route, put_behind, task_at
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS
from paretoshop.instances.schedule import Ints

# The rows of `paths`, by node: its end, the time from its start to the line's end and, for the job that goes
# in, the node before it.
HEAD, TAIL, BEFORE = range(3)


@inner
def reinsert(
    graph: TaskGraph, table: Timetable, state: Records, task: int, tolerated: float, paths: Ints, rng: Rng
) -> bool:
    """A few jobs of one line, or of two between which the first change. False once they look too long."""
    nodes, own, route, makespan = table.nodes, graph.tasks[task].job, signed(NONE), table.status[0].makespan
    last = nodes[graph.jobs[own].last]
    one, two, barred = last.machine, last.machine, last.before
    if graph.jobs[own].route_count > 1 and uniform(rng) < PARAMETERS.two_lines:
        route = other_route(graph, own, signed(NONE), rng)
        two = graph.modes[graph.tasks[graph.jobs[route].last].first_mode].machine
    old_one, old_two = _end_of(graph, table, one), _end_of(graph, table, two)
    count, new_one, new_two = _take_out(graph, table, own, route, two, rng), signed(0), signed(0)
    for index in range(count):
        job = graph.jobs[table.stack[index]]
        length = _put_in(graph, table, job, barred if count == 1 else signed(NONE), paths, rng)
        new_one = length if nodes[job.last].machine == one else new_one
        new_two = length if nodes[job.last].machine == two else new_two
        if (max(new_one, new_two) - makespan) * state.makespan_weight > tolerated:
            return False
    rise = max(new_one, new_two) - makespan
    rise = rise if max(old_one, old_two) == makespan else max(rise, 0)
    overrun = max(new_one, state.deadline) - max(old_one, state.deadline)
    if one != two:
        overrun += max(new_two, state.deadline) - max(old_two, state.deadline)
    return bool(rise * state.makespan_weight + overrun * state.overrun_weight <= tolerated)


@inlined
def _end_of(graph: TaskGraph, table: Timetable, machine: int) -> int:
    return signed(table.nodes[table.nodes[len(graph.tasks) + machine].before].end)


@inlined
def _take_out(graph: TaskGraph, table: Timetable, own: int, route: int, two: int, rng: Rng) -> int:
    """Stack the jobs, on the routes that they will take. Returns how many."""
    last, count = table.nodes[graph.jobs[own].last], signed(1)
    one, time = last.machine, last.start
    drop(graph, table, graph.jobs[own].first)
    table.stack[0] = own if route == NONE else route
    for turn in range((one != two) + below(rng, PARAMETERS.more_reinserted + 1)):
        if uniform(rng) > PARAMETERS.neighbours:
            time = below(rng, table.status[0].makespan + 1)
        found = task_at(table, one if turn % 2 else two, time)
        if found < len(graph.tasks):
            job = graph.tasks[found].job
            drop(graph, table, graph.jobs[job].first)
            if turn == 0 and one != two and graph.jobs[job].route_count > 1:
                job = other_route(graph, job, own - graph.jobs[own].first_route, rng)
            table.stack[count], count = job, count + 1
    return count


@inner
def _put_in(graph: TaskGraph, table: Timetable, job: Records, barred: int, paths: Ints, rng: Rng) -> int:
    """Link an absent job, but not behind the `barred` node. Returns the length of its line."""
    nodes = table.nodes
    for operation in range(job.first, job.last + 1):
        touch(table, operation).mode = last_mode(graph, table, operation, rng)
        paths[BEFORE, operation] = len(graph.tasks) + graph.modes[nodes[operation].mode].machine
    line = paths[BEFORE, job.last]
    _find_tails(graph, table, line, paths[TAIL])
    least, chosen, last, ties = NEVER, line, line, 0
    while True:
        length = _length_with(graph, table, job, paths)
        if length <= least and last != barred:
            ties = ties + 1 if length == least else 1
            least, chosen = length, last if ties == 1 or below(rng, ties) == 0 else chosen
        last = nodes[last].after
        if last == line:
            put_behind(graph, table, job.last, chosen, rng)
            return least
        _pass(graph, table, job, last, paths)


@inlined
def _length_with(graph: TaskGraph, table: Timetable, job: Records, paths: Ints) -> int:
    """Of the longest path through a job, at its present position."""
    nodes, time, length = table.nodes, job.release, 0
    for operation in range(np.uint64(job.first), np.uint64(job.last + 1)):
        before, node = nodes[np.uint64(paths[BEFORE, operation])], nodes[operation]
        free = paths[HEAD, np.uint64(before.index)] + changeover_between(graph, before.machine, before, node)
        time = max(time, free) + graph.modes[np.uint64(node.mode)].duration
        length = max(
            length, time + _tail_behind(graph, table, before.machine, node, before.after, paths[TAIL])
        )
    return length


@inlined
def _pass(graph: TaskGraph, table: Timetable, job: Records, last: int, paths: Ints) -> None:
    """Move the position behind the job whose last operation this is. Either may lack the first machines."""
    nodes, passed = table.nodes, graph.jobs[graph.tasks[last].job]
    time = passed.release
    for operation in range(passed.first, last + 1):
        node = nodes[np.uint64(operation)]
        changeover = changeover_between(graph, node.machine, nodes[np.uint64(node.before)], node)
        time = max(time, paths[HEAD, np.uint64(node.before)] + changeover) + node.work
        paths[HEAD, np.uint64(operation)] = time
        if job.last - last + operation >= job.first:
            paths[BEFORE, np.uint64(job.last - last + operation)] = operation
    table.status[0].effort += (last - passed.first) // PARAMETERS.passed_per_visit


@inlined
def _find_tails(graph: TaskGraph, table: Timetable, line: int, tails: Ints) -> None:
    nodes, last = table.nodes, table.nodes[line].before
    while last != line:
        tail = 0
        for operation in range(last, graph.jobs[graph.tasks[last].job].first - 1, -1):
            node = nodes[np.uint64(operation)]
            tail = max(tail, _tail_behind(graph, table, node.machine, node, node.after, tails)) + node.work
            tails[np.uint64(operation)] = tail
        last = nodes[last].before


@inlined
def _tail_behind(
    graph: TaskGraph, table: Timetable, machine: int, node: Records, after: int, tails: Ints
) -> int:
    tail: int = tails[np.uint64(after)]
    if graph.has_changeovers and after < len(graph.tasks):
        tail += changeover_between(graph, machine, node, table.nodes[after])
    return tail
