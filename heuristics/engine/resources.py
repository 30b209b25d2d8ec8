"""What a task takes of the cumulative resources: crews, tools, power and buffer places."""

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import open_stretch, open_tick, working_time
from paretoshop.heuristics.engine.earliest import changeover_between, span_from
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.profiles import (
    PLACE,
    eases,
    event_at,
    first_shortage,
    free_since,
    give_back,
    holder,
    recovery,
    take,
)
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.timetable import Timetable, enqueue, frees, is_pinned, touch
from paretoshop.heuristics.engine.uses import HOLDS, NEEDS, NEEDS_IN_ALL, SETUP_NEEDS, SETUP_NEEDS_IN_ALL

_EFFORT = 4  # of a look at a profile, in visits of a node


@inlined
def has_uses(graph: TaskGraph, mode: int) -> bool:
    return bool(graph.modes[mode].first_use < graph.modes[mode].past_use)


@inlined
def buffer_for(graph: TaskGraph, task: int, machine: int) -> int:
    """The buffer in which a task takes a place on its way to a machine, or NONE."""
    if not graph.has_buffers or graph.tasks[task].previous == NONE or graph.tasks[task].is_drained:
        return NONE
    return signed(graph.machines[machine].buffer)


@inlined
def _edges(use: Records, setup: int, work: int, changeover: int) -> tuple[int, int]:
    """In working time from the start."""
    return setup * use.after_setup - changeover * use.in_changeover, setup * use.setups + work * use.works


@inner
def _join_demands(graph: TaskGraph, table: Timetable, task: int, mode: int) -> None:
    """Fill in those of a load: the largest of its members' needs of each name, and all that they hold."""
    uses, demands = graph.uses, table.profiles.demands
    for row in range(NEEDS, SETUP_NEEDS_IN_ALL + 1):
        for lane in range(demands.shape[1]):
            demands[row, lane] = 0
    for name in range(len(uses.covers)):
        needs = setup_needs = holds = signed(0)
        member, row = task, uses.named_row[mode]
        while True:
            needs, setup_needs = (
                max(needs, uses.named[row, 0, name]),
                max(setup_needs, uses.named[row, 1, name]),
            )
            holds, member = holds + uses.named[row, 2, name], signed(table.nodes[member].mate)
            if member == task:
                break
            row = uses.named_row[table.nodes[member].mode]
        if needs or setup_needs or holds:
            for lane in range(demands.shape[1]):
                if uses.covers[name, lane]:
                    demands[NEEDS, lane] += needs
                    demands[SETUP_NEEDS, lane] += setup_needs
                    demands[HOLDS, lane] += holds
                    demands[NEEDS_IN_ALL, lane] += needs + holds
                    demands[SETUP_NEEDS_IN_ALL, lane] += setup_needs + holds


@inner
def fit(
    graph: TaskGraph, table: Timetable, task: int, mode: int, changeover: int, ready: int, stays: int
) -> tuple[int, int, int]:
    """From `ready` on, the earliest start and end with enough of every resource, for a task that books none.

    It holds what it holds until it `stays`, if that is later. Also returns the task for which it has last
    waited: itself for a want of supply, and NONE if it has not.
    """
    how, profiles, blocker = graph.modes[mode], table.profiles, NONE
    index, start, end, begun, node = how.first_use, NONE, NONE, 0, table.nodes[task]
    setup, work = (how.setup, how.duration) if node.mate == task else (node.setup, node.work)
    if graph.uses.named_row[mode] != NONE:
        _join_demands(graph, table, task, mode)
    while True:
        if start < ready:
            start, end = span_from(graph, how.machine, work, signed(node.pausable), ready, changeover)
            index, begun = how.first_use, working_time(graph, how.machine, start)
        if index == how.past_use:
            return start, end, blocker
        use = graph.uses.rows[index]
        resource, (offset, lasts) = profiles.resources[use.resource], _edges(use, setup, work, changeover)
        needed, shortage, opens = min(use.needed - resource.allowance, resource.most_needed), NONE, start
        if use.is_held:
            shortage = first_shortage(profiles, use.resource, start, max(end, stays), needed)
        elif resource.allowance != NEVER:
            since = begun + offset
            while since < begun + lasts and shortage == NONE:
                opens, closes = open_stretch(graph, how.machine, since, begun + lasts)
                shortage = first_shortage(profiles, use.resource, opens, closes, needed)
                since, table.status[0].effort = since + closes - opens, table.status[0].effort + _EFFORT
        if shortage == NONE:
            index += 1
        elif not _evict(graph, table, task, shortage, needed, opens):
            mended = profiles.events[recovery(profiles, shortage, needed)]
            blocker, ready = task if mended.task == NONE else mended.task, mended.time
            if not use.is_held:
                ready = (
                    open_tick(graph, how.machine, working_time(graph, how.machine, ready) - offset - 1) + 1
                )
                ready = max(ready, start + 1)


@inlined
def _evict(graph: TaskGraph, table: Timetable, task: int, shortage: int, needed: int, opens: int) -> bool:
    """Take the bookings of a task that starts later and causes a shortage. Returns whether there is one."""
    status, events = table.status[0], table.profiles.events
    if not status.evicts:
        return False
    priority = table.nodes[task].start - status.lead * (task == status.focus)
    instant = max(events[shortage].time, opens)
    booking = holder(table.profiles, shortage, instant, priority)
    while booking != NONE and not eases(table.profiles, booking, shortage, needed):
        booking = holder(table.profiles, events[booking].previous, instant, priority)
    if booking == NONE:
        return False
    other = events[booking].task
    if (
        table.nodes[other].start <= priority
        or other == status.focus
        or other == task
        or is_pinned(graph, other)
    ):
        return False
    unbook(table, other)
    enqueue(table, other)
    return True


@inner
def arrival_time(graph: TaskGraph, table: Timetable, task: int, machine: int, start: int) -> int:
    """When the job of a task that books nothing can come to a machine with a buffer, to start then."""
    previous, buffer = table.nodes[graph.tasks[task].previous], graph.machines[machine].buffer
    if buffer == NONE:
        return start
    earliest = previous.end + graph.travel[previous.machine, machine]
    return min(free_since(table.profiles, buffer, 2 * earliest + 1, 2 * start, signed(PLACE)) // 2, start)


@inlined
def passage_time(table: Timetable, buffer: int, start: int) -> int:
    """From a start on, the first instant at which a job can get through a buffer."""
    event = event_at(table.profiles, buffer, 2 * start)
    if table.profiles.events[event].free > 0:
        return start
    return signed((table.profiles.events[recovery(table.profiles, event, signed(1))].time + 1) // 2)


@inlined
def clear_passage(table: Timetable, buffer: int, start: int) -> None:
    """If a buffer is full at a start, the job that came last must wait on its previous machine."""
    event = event_at(table.profiles, buffer, 2 * start)
    if table.profiles.events[event].free <= 0:
        events, booking = table.profiles.events, holder(table.profiles, event, 2 * start, signed(0))
        while events[booking].amount != PLACE:
            booking = holder(table.profiles, events[booking].previous, 2 * start, signed(0))
        unbook(table, events[booking].task)
        enqueue(table, events[booking].task)


@inlined
def keep_place(graph: TaskGraph, table: Timetable, task: int, buffer: int, arrival: int) -> None:
    """Have the jobs that would pass through a buffer while this one waits in it come again."""
    events, node = table.profiles.events, table.nodes[task]
    while True:
        shortage = first_shortage(table.profiles, buffer, 2 * arrival + 1, 2 * node.start, signed(PLACE))
        passer = events[shortage]
        if (
            shortage == NONE
            or passer.task == NONE
            or passer.amount != 1
            or table.nodes[passer.task].machine == node.machine
        ):
            return
        enqueue(table, passer.task)
        unbook(table, passer.task)


@inner
def book(graph: TaskGraph, table: Timetable, task: int) -> None:
    """Take what a task needs at its times. It books nothing so far."""
    node, profiles = table.nodes[task], table.profiles
    if node.machine == NONE:
        return
    how, buffer = graph.modes[node.mode], buffer_for(graph, task, node.machine)
    table.rebooked[task] = table.status[0].move
    if buffer != NONE:
        previous = table.nodes[graph.tasks[task].previous]
        arrival = previous.leave + graph.travel[previous.machine, node.machine]
        if previous.machine != NONE and arrival < node.start:
            take(profiles, buffer, task, 2 * arrival + 1, 2 * node.start, signed(PLACE))
        else:
            take(profiles, buffer, task, 2 * node.start, 2 * node.start + 1, signed(1))
    if node.leader != task or how.first_use == how.past_use:
        return
    if graph.uses.named_row[node.mode] != NONE:
        _join_demands(graph, table, task, node.mode)
    begun = working_time(graph, node.machine, node.start)
    changeover = changeover_between(graph, node.machine, table.nodes[node.before], node)
    for index in range(how.first_use, how.past_use):
        use = graph.uses.rows[index]
        if use.is_held:
            take(profiles, use.resource, task, node.start, frees(graph, table, node), use.amount)
        elif profiles.resources[use.resource].allowance != NEVER:
            offset, lasts = _edges(use, node.setup, node.work, changeover)
            since = max(begun + offset, 0)
            while since < begun + lasts:
                opens, closes = open_stretch(graph, node.machine, since, begun + lasts)
                take(profiles, use.resource, task, opens, closes, use.amount)
                since, table.status[0].effort = since + closes - opens, table.status[0].effort + 2 * _EFFORT


@inner
def unbook(table: Timetable, task: int) -> None:
    if table.profiles.bookings[task] != NONE:
        touch(table, task)
        table.rebooked[task] = table.status[0].move
        give_back(table.profiles, task)


@inner
def wake_waiting(graph: TaskGraph, table: Timetable, was: Records) -> None:
    """Given a node as it was before it moved, enqueue the tasks that took a resource as it gave that up."""
    if was.machine == NONE:
        return
    how, buffer = graph.modes[was.mode], buffer_for(graph, was.index, was.machine)
    if buffer != NONE:
        _wake_at(table, buffer, 2 * was.start + 1)
    for index in range(how.first_use, how.past_use):
        use = graph.uses.rows[index]
        if table.profiles.resources[use.resource].allowance != NEVER:
            _wake_at(table, use.resource, was.leave if use.is_held else was.end)


@inner
def _wake_at(table: Timetable, resource: int, time: int) -> None:
    events, event = table.profiles.events, event_at(table.profiles, resource, time)
    while events[event].time >= max(time - 1, 0):
        if events[event].task != NONE and event % 2 == 0:
            enqueue(table, events[event].task)
        event = events[event].previous
