"""Moves of single tasks. Each returns whether it could be made, and leaves the rest to propagation.

Where `delays` pay, a task aims at a time. Otherwise each starts as early as it can in any case.
"""

import math

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import latest_span, open_tick, working_time
from paretoshop.heuristics.engine.curves import piece_at
from paretoshop.heuristics.engine.earliest import latest_end_before, latest_leave
from paretoshop.heuristics.engine.graph import MAX_WAIT, TRIP, TaskGraph
from paretoshop.heuristics.engine.propagation import link, link_into, make_room, retime, unlink
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.engine.sequences import attach, fits_load
from paretoshop.heuristics.engine.timetable import Timetable, last_before
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS


@inner
def distance(rng: Rng, least: float, most: float) -> int:
    """Either way, and as likely small as large."""
    return int(least * math.pow(max(most, least) / least, uniform(rng))) * (2 * below(rng, 2) - 1)


@inner
def _window(graph: TaskGraph, table: Timetable, state: Records, task: int) -> tuple[int, int]:
    """Between these times a task can go anywhere, without making a cycle through its own arcs.

    An operation's trips do not count, since they are planned anew when it moves.
    """
    facts, low = graph.tasks[task], graph.tasks[task].earliest_start
    high = min(state.latest, 2 * table.status[0].makespan, facts.latest_start)
    for index in range(facts.first_in, facts.past_out):
        arc = graph.arcs[index]
        is_binding = arc.kind != MAX_WAIT and (arc.kind != TRIP or task >= graph.operation_count)
        if is_binding and table.nodes[arc.task].machine != NONE:
            if index < facts.past_in:
                low = max(low, table.nodes[arc.task].start + 1)
            else:
                high = min(high, table.nodes[arc.task].end - 1)
    return low, max(high, low)


@inner
def time_to_try(graph: TaskGraph, table: Timetable, state: Records, task: int, rng: Rng) -> int:
    node = table.nodes[task]
    low, high = _window(graph, table, state, task)
    if below(rng, 2):
        return low + below(rng, high - low + 1)
    return signed(min(max(node.start + distance(rng, 1 + node.work / 4, float(high - low)), low), high))


@inner
def mode_on(graph: TaskGraph, task: int, machine: int, like: int, rng: Rng) -> int:
    """One of the task's modes on a machine, at the speed level of `like` if it has that, or NONE."""
    facts, found, level, alike = graph.tasks[task], NONE, NONE, signed(0)
    if facts.has_every_machine:
        return signed(facts.first_mode + machine) if machine < graph.first_vehicle else NONE
    for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
        how = graph.modes[mode]
        if how.machine == machine and level <= how.speed_level <= graph.modes[like].speed_level:
            alike, level = alike + 1 if how.speed_level == level else signed(1), how.speed_level
            found = mode if alike == 1 or below(rng, alike) == 0 else found
    return found


@inner
def _end_at(graph: TaskGraph, table: Timetable, task: int, end: int) -> bool:
    """Let a task end by a time and as near it as it can, and push its predecessors earlier for that."""
    node = table.nodes[task]
    start = latest_span(graph, node.machine, node.work, signed(node.pausable), end)[0]
    retime(graph, table, task, start)
    return start >= 0 and make_room(graph, table, task, signed(PARAMETERS.most_pushed_earlier))


@inner
def shift(graph: TaskGraph, table: Timetable, state: Records, task: int, rng: Rng) -> bool:
    """Nudge a task, put it against its successors, or begin or end it where a price changes."""
    node, curves = table.nodes[task], graph.curves
    curve, begun = (
        graph.machines[node.machine].bill_curve + state.curve,
        working_time(graph, node.machine, node.start),
    )
    first, last = piece_at(curves, curve, signed(0)), piece_at(curves, curve, signed(NEVER))
    if table.preferred[task] and uniform(rng) < PARAMETERS.to_preferred:
        time = table.preferred[task]
    elif uniform(rng) < PARAMETERS.to_latest:
        end = _latest_end(graph, table, state, task)
        time = latest_span(graph, node.machine, node.work, signed(node.pausable), end)[0]
    else:
        if first < last and uniform(rng) < PARAMETERS.to_price_change:
            piece = min(max(piece_at(curves, curve, begun) + below(rng, 4) - 1, first), last)
            begun = curves.pieces[piece].start - node.work * below(rng, 2)
        else:
            is_far = uniform(rng) < PARAMETERS.far_shift
            begun += distance(rng, 1.0, float(state.latest if is_far else 2 * node.work + 2))
        time = open_tick(graph, node.machine, max(begun, 0))
    if time == node.start:
        return False
    is_earlier = time < node.start
    retime(graph, table, task, time)
    node.tight = False
    return not is_earlier or make_room(graph, table, task, signed(PARAMETERS.most_pushed_earlier))


@inlined
def _latest_end(graph: TaskGraph, table: Timetable, state: Records, task: int) -> int:
    """That delays no other task."""
    node, facts = table.nodes[task], graph.tasks[task]
    end = min(state.latest, 2 * table.status[0].makespan, facts.latest_end)
    for index in range(facts.past_in, facts.past_out):
        arc = graph.arcs[index]
        if arc.kind != MAX_WAIT and table.nodes[arc.task].machine != NONE:
            end = min(end, latest_end_before(graph, arc, node, table.nodes[arc.task]))
    if node.after < len(graph.tasks):
        end = min(end, latest_leave(graph, node.machine, node, table.nodes[node.after]))
    return signed(end)


@inner
def shift_right(graph: TaskGraph, table: Timetable, state: Records, rng: Rng) -> None:
    """All tasks, as late as each machine's last one allows. That saves idling."""
    nodes, count, unshifted = table.nodes, len(graph.tasks), table.stack
    may_end_later = below(rng, 2)
    for machine in range(graph.first_vehicle):
        unshifted[machine] = nodes[nodes[count + machine].before].before
    while True:
        task = signed(NONE)
        for other in unshifted[: graph.first_vehicle]:
            if other < count and (task == NONE or nodes[other].start > nodes[task].start):
                task = other
        if task == NONE:
            return
        node, facts, end = nodes[task], graph.tasks[task], _latest_end(graph, table, state, task)
        if facts.next == NONE:
            end = min(end, graph.jobs[facts.job].due if may_end_later else node.end)
        start = latest_span(graph, node.machine, node.work, signed(node.pausable), end)[0]
        if node.start < start <= facts.latest_start:
            retime(graph, table, task, start)
        unshifted[node.machine] = node.before


@inlined
def preempt(graph: TaskGraph, table: Timetable, task: int, rng: Rng) -> bool:
    """A task that waits for a resource takes it from those that began not long before."""
    node, status = table.nodes[task], table.status[0]
    if node.blocker == NONE:
        return False
    status.evicts, status.lead = True, int(2 * uniform(rng) * table.nodes[node.blocker].work) + 1
    retime(graph, table, task, node.start - status.lead)
    return True


@inner
def resequence(graph: TaskGraph, table: Timetable, state: Records, task: int, delays: bool, rng: Rng) -> bool:
    """Jump over one or a few neighbours on the machine."""
    nodes, count, passed = table.nodes, len(graph.tasks), task
    low, high = _window(graph, table, state, task)
    earlier = nodes[task].after >= count or (
        nodes[task].before < count and uniform(rng) < PARAMETERS.goes_earlier
    )
    while True:
        other = nodes[passed].before if earlier else nodes[passed].after
        if other >= count or (nodes[other].end < low if earlier else nodes[other].start > high):
            break
        passed = other
        if uniform(rng) < PARAMETERS.stops_passing:
            break
    if passed == task or (graph.tasks[passed].job == graph.tasks[task].job and nodes[passed].work):
        return False
    mode, neighbour = nodes[task].mode, nodes[passed]
    unlink(graph, table, task)
    if earlier:
        link(graph, table, task, mode, neighbour.before, neighbour.start - 1 + delays)
    elif delays and uniform(rng) < PARAMETERS.keeps_end:
        attach(graph, table, task, mode, passed)
        return _end_at(graph, table, task, neighbour.end)
    else:
        link(graph, table, task, mode, passed, neighbour.start + 1)
    return True


@inner
def reassign(graph: TaskGraph, table: Timetable, state: Records, task: int, delays: bool, rng: Rng) -> bool:
    """Another machine, speed or time."""
    nodes, facts, node = table.nodes, graph.tasks[task], table.nodes[task]
    mode, step = facts.first_mode + below(rng, facts.mode_count), node.mode + 2 * below(rng, 2) - 1
    has_step = facts.first_mode <= step < facts.first_mode + facts.mode_count
    if has_step and graph.modes[step].machine == node.machine and uniform(rng) < PARAMETERS.next_speed:
        mode = step
    elif graph.modes[mode].machine != node.machine and uniform(rng) < PARAMETERS.same_speed:
        mode = mode_on(graph, task, graph.modes[mode].machine, node.mode, rng)
    machine, before, time, end = graph.modes[mode].machine, node.before, node.start, node.end
    keeps_place = machine == node.machine and mode != node.mode
    if keeps_place and node.mate != task:
        return _change_mode_in_load(graph, table, task, mode)
    if graph.is_permutation and task < graph.operation_count and not keeps_place:
        return False
    if not keeps_place and (mode == node.mode or uniform(rng) < PARAMETERS.other_time):
        time = time_to_try(graph, table, state, task, rng)
    unlink(graph, table, task)
    before = before if keeps_place else last_before(table, machine, time)
    after, draw = nodes[before].after, uniform(rng) if delays else 1.0
    if draw < PARAMETERS.against_successor and (keeps_place or after < len(graph.tasks)):
        attach(graph, table, task, mode, before)
        return _end_at(
            graph, table, task, end if keeps_place else latest_leave(graph, machine, node, nodes[after])
        )
    if draw < 2 * PARAMETERS.against_successor and not keeps_place:
        time = min(time, nodes[before].end)
    link(graph, table, task, mode, before, time)
    return True


@inner
def _change_mode_in_load(graph: TaskGraph, table: Timetable, task: int, mode: int) -> bool:
    mate = table.nodes[table.nodes[task].mate]
    unlink(graph, table, task)
    if not fits_load(graph, table, task, mode, signed(mate.leader), signed(NONE)):
        return False
    link_into(graph, table, task, mode, signed(mate.leader))
    return True


@inner
def exchange(
    graph: TaskGraph, table: Timetable, state: Records, one: int, of_runs: bool, delays: bool, rng: Rng
) -> bool:
    """Two tasks take each other's places, or two runs of about one length on their machines do."""
    nodes, count, facts = table.nodes, len(graph.tasks), graph.tasks[one]
    machine = graph.modes[facts.first_mode + below(rng, facts.mode_count)].machine
    two = last_before(table, machine, time_to_try(graph, table, state, one, rng) + 1)
    two = nodes[two].after if two >= count or uniform(rng) < PARAMETERS.later_partner else two
    if two >= count or graph.tasks[two].job == facts.job:
        return False
    lasts = _ends_of_runs(table, one, two, rng) if of_runs else (one, two)
    if nodes[lasts[0]].after == two or nodes[lasts[1]].after == one or nodes[one].leader == two:
        return False
    # The stack lists both runs, each task with its new mode.
    middle = _list_run(graph, table, state, one, lasts[0], two, signed(0), rng)
    past = NONE if middle == NONE else _list_run(graph, table, state, two, lasts[1], one, middle, rng)
    if past == NONE:
        return False
    befores, starts = (nodes[two].before, nodes[one].before), (nodes[two].start, nodes[one].start)
    ends = nodes[lasts[1]].end, nodes[lasts[0]].end
    for place in range(0, past, 2):
        unlink(graph, table, table.stack[place])
    for side in range(2):
        before, time = befores[side], starts[side]
        for place in range(middle if side else 0, past if side else middle, 2):
            link(graph, table, table.stack[place], table.stack[place + 1], before, time)
            before = table.stack[place]
            time = nodes[before].end if delays else time
    for side in range(2):
        is_aligned = delays and nodes[lasts[side]].end != ends[side] and uniform(rng) < PARAMETERS.aligns_ends
        if is_aligned and not _end_at(graph, table, lasts[side], ends[side]):
            return False
    return True


@inlined
def _ends_of_runs(table: Timetable, one: int, two: int, rng: Rng) -> tuple[int, int]:
    """The shorter of two runs grows, until they are equal or chance stops it."""
    nodes, last_one, last_two = table.nodes, one, two
    for size in range(2, PARAMETERS.longest_runs):
        longer_by = nodes[last_one].end - nodes[one].start - nodes[last_two].end + nodes[two].start
        following = nodes[last_two if longer_by > 0 else last_one].after
        if following >= len(table.queue) or following in (one, two):
            break
        if size > 2 and (longer_by == 0 or uniform(rng) < PARAMETERS.stops_growing):
            break
        if longer_by > 0:
            last_two = following
        else:
            last_one = following
    return last_one, last_two


@inner
def _list_run(
    graph: TaskGraph, table: Timetable, state: Records, first: int, last: int, other: int, size: int, rng: Rng
) -> int:
    """Stack a run with its modes in another task's place. Returns the new size, or NONE if it cannot go."""
    nodes, task = table.nodes, first
    while True:
        low, high = _window(graph, table, state, task)
        mode = mode_on(graph, task, nodes[other].machine, nodes[task].mode, rng)
        time = nodes[task].start + nodes[other].start - nodes[first].start
        if mode == NONE or time > high or time + max(graph.modes[mode].duration, nodes[task].work) < low:
            return NONE
        table.stack[size], table.stack[size + 1], size = task, mode, size + 2
        if task == last:
            return size
        task = nodes[task].after
