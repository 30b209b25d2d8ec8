"""What a task takes of the cumulative resources: crews, tools, power and buffer places."""

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import earliest_span, open_stretch, open_tick, working_time
from paretoshop.heuristics.engine.earliest import changeover_between
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.profiles import (
    PLACE,
    event_at,
    first_shortage,
    free_since,
    give_back,
    holder,
    recovery,
    take,
)
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.timetable import Timetable, enqueue, is_pinned, touch

_EFFORT = 4  # of a look at a profile, in visits of a node


@inlined
def has_uses(graph: TaskGraph, mode: int) -> bool:
    return bool(graph.modes[mode].first_use < graph.modes[mode].past_use)


@inlined
def buffer_for(graph: TaskGraph, task: int, machine: int) -> int:
    """The buffer in which a task takes a place on its way to a machine, or NONE."""
    if not graph.has_buffers or graph.tasks[task].previous == NONE:
        return NONE
    return signed(graph.machines[machine].buffer)


@inner
def fit(
    graph: TaskGraph, table: Timetable, task: int, mode: int, changeover: int, ready: int, stays: int
) -> tuple[int, int, int]:
    """From `ready` on, the earliest start and end with enough of every resource, for a task that books none.

    It holds what it holds until it `stays`, if that is later. Also returns the task for which it has last
    waited: itself for a want of supply, and NONE if it has not.
    """
    how, profiles, blocker = graph.modes[mode], table.profiles, NONE
    index, start, end, begun = how.first_use, NONE, NONE, 0
    while True:
        if start < ready:
            start, end = earliest_span(graph, how.machine, how.duration, graph.tasks[task].pausable, ready)
            index, begun = how.first_use, working_time(graph, how.machine, start)
        if index == how.past_use:
            return start, end, blocker
        use = graph.uses[index]
        resource, offset = profiles.resources[use.resource], use.begins - changeover * use.in_changeover
        needed, shortage, opens = min(use.needed - resource.allowance, resource.most_needed), NONE, start
        if use.is_held:
            shortage = first_shortage(profiles, use.resource, start, max(end, stays), needed)
        elif resource.allowance != NEVER:
            since = begun + offset
            while since < begun + use.ends and shortage == NONE:
                opens, closes = open_stretch(graph, how.machine, since, begun + use.ends)
                shortage = first_shortage(profiles, use.resource, opens, closes, needed)
                since, table.status[0].effort = since + closes - opens, table.status[0].effort + _EFFORT
        if shortage == NONE:
            index += 1
        elif not _evict(graph, table, task, shortage, opens):
            mended = profiles.events[recovery(profiles, shortage, needed)]
            blocker, ready = task if mended.task == NONE else mended.task, mended.time
            if not use.is_held:
                ready = (
                    open_tick(graph, how.machine, working_time(graph, how.machine, ready) - offset - 1) + 1
                )
                ready = max(ready, start + 1)


@inlined
def _evict(graph: TaskGraph, table: Timetable, task: int, shortage: int, opens: int) -> bool:
    """Take the bookings of a task that starts later and causes a shortage. Returns whether there is one."""
    status, events = table.status[0], table.profiles.events
    if not status.evicts:
        return False
    priority = table.nodes[task].start - status.lead * (task == status.focus)
    booking = holder(table.profiles, shortage, max(events[shortage].time, opens), priority)
    if booking == NONE:
        return False
    other = events[booking].task
    if table.nodes[other].start <= priority or other == status.focus or is_pinned(graph, other):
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
    how, buffer = graph.modes[node.mode], buffer_for(graph, task, node.machine)
    table.rebooked[task] = table.status[0].move
    if buffer != NONE:
        previous = table.nodes[graph.tasks[task].previous]
        arrival = previous.leave + graph.travel[previous.machine, node.machine]
        if previous.machine != NONE and arrival < node.start:
            take(profiles, buffer, task, 2 * arrival + 1, 2 * node.start, signed(PLACE))
        else:
            take(profiles, buffer, task, 2 * node.start, 2 * node.start + 1, signed(1))
    begun = working_time(graph, node.machine, node.start)
    changeover = changeover_between(graph, node.machine, table.nodes[node.before], node)
    for index in range(how.first_use, how.past_use):
        use = graph.uses[index]
        if use.is_held:
            take(profiles, use.resource, task, node.start, node.leave, use.amount)
        elif profiles.resources[use.resource].allowance != NEVER:
            since = max(begun + use.begins - changeover * use.in_changeover, 0)
            while since < begun + use.ends:
                opens, closes = open_stretch(graph, node.machine, since, begun + use.ends)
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
    how, buffer = graph.modes[was.mode], buffer_for(graph, was.index, was.machine)
    if buffer != NONE:
        _wake_at(table, buffer, 2 * was.start + 1)
    for index in range(how.first_use, how.past_use):
        use = graph.uses[index]
        if table.profiles.resources[use.resource].allowance != NEVER:
            _wake_at(table, use.resource, was.leave if use.is_held else was.end)


@inner
def _wake_at(table: Timetable, resource: int, time: int) -> None:
    events, event = table.profiles.events, event_at(table.profiles, resource, time)
    while events[event].time >= max(time - 1, 0):
        if events[event].task != NONE and event % 2 == 0:
            enqueue(table, events[event].task)
        event = events[event].previous
