"""The rule of the earliest start, as far as arcs, machines and calendars decide it."""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import earliest_span, latest_span, start_to_end_from
from paretoshop.heuristics.engine.graph import MAX_WAIT, ROUTE, SUBLOTS, TaskGraph
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.timetable import Timetable, frees


@inlined
def lag_of(graph: TaskGraph, arc: Records, source: int, target: int) -> int:
    """From the end of a task on one machine to the start of one on another."""
    lag: int = arc.lag
    if graph.has_transport and ROUTE <= arc.kind <= SUBLOTS:
        lag = max(lag, graph.travel[source, target])
    return lag


@inlined
def ready_time(graph: TaskGraph, table: Timetable, task: int, mode: int) -> tuple[int, int]:
    """When its release and its arcs let a task start in a mode, and the task that decides that, or NONE."""
    facts, how = graph.tasks[np.uint64(task)], graph.modes[np.uint64(mode)]
    ready, cause = max(facts.earliest_start, how.release), NONE
    for index in range(facts.first_in, facts.past_in):
        arc = graph.arcs[np.uint64(index)]
        other = table.nodes[np.uint64(arc.task)]
        if other.machine == NONE:
            continue
        if arc.kind == MAX_WAIT:
            node = table.nodes[np.uint64(task)]
            work = how.duration if node.mate == task else node.work
            time = start_to_end_from(graph, how.machine, work, other.start - arc.lag)
        elif arc.kind == SUBLOTS:
            time = _after_sublots(graph, other, mode, lag_of(graph, arc, other.machine, how.machine))
        else:
            time = other.end + lag_of(graph, arc, other.machine, how.machine)
        if time >= ready:
            ready, cause = time, arc.task
    return ready, cause


@inner
def _after_sublots(graph: TaskGraph, earlier: Records, mode: int, lag: int) -> int:
    """The first must be there at the start, and the last in time to be worked on."""
    how = graph.modes[mode]
    sent = after_work(graph, earlier.machine, earlier.start, graph.modes[earlier.mode].first_sublot)
    end = after_work(graph, how.machine, earlier.end + lag, how.last_sublot)
    return max(sent + lag, start_to_end_from(graph, how.machine, how.duration, end))


@inner
def load_ready_time(graph: TaskGraph, table: Timetable, leader: int) -> tuple[int, int]:
    """The same for all members of a load, in their modes."""
    ready, cause, member = signed(0), signed(NONE), leader
    while True:
        time, other = ready_time(graph, table, member, table.nodes[member].mode)
        if time >= ready:
            ready, cause = time, other
        member = signed(table.nodes[member].mate)
        if member == leader:
            return ready, cause


@inlined
def latest_end_before(graph: TaskGraph, arc: Records, earlier: Records, later: Records) -> int:
    """If the later node of an arc is to keep its times. For sublots it is right only in open time."""
    end: int = later.start
    if arc.kind == SUBLOTS:
        end += earlier.work - graph.modes[earlier.mode].first_sublot
        end = min(end, later.end - graph.modes[later.mode].last_sublot)
    return end - lag_of(graph, arc, earlier.machine, later.machine)


@inlined
def changeover_between(graph: TaskGraph, machine: int, before: Records, after: Records) -> int:
    """Of two nodes, the second of which is a task."""
    if not graph.has_changeovers:
        return 0
    if machine < graph.first_vehicle:
        return signed(graph.changeover[machine, before.exits, after.enters])
    return 0 if graph.machines[machine].unlimited else signed(graph.empty_travel[before.exits, after.enters])


@inlined
def after_work(graph: TaskGraph, machine: int, time: int, work: int) -> int:
    """When a machine has had so much more open time."""
    return earliest_span(graph, machine, work, signed(True), time)[1] if work else time


@inlined
def span_from(
    graph: TaskGraph, machine: int, work: int, pausable: int, ready: int, changeover: int
) -> tuple[int, int]:
    """The earliest start and end from `ready` on, with a changeover just before if that may not pause."""
    if graph.has_whole_changeovers and changeover and graph.machines[machine].whole_changeovers:
        return _after_whole_changeover(graph, machine, work, pausable, ready, changeover)
    return earliest_span(graph, machine, work, pausable, ready)


@inner
def _after_whole_changeover(
    graph: TaskGraph, machine: int, work: int, pausable: int, ready: int, changeover: int
) -> tuple[int, int]:
    while True:
        start, end = earliest_span(graph, machine, work, pausable, ready)
        ready = earliest_span(graph, machine, changeover, signed(False), max(start - changeover, 0))[1]
        if ready == start:
            return start, end


@inlined
def span_behind(
    graph: TaskGraph, table: Timetable, task: int, machine: int, work: int, before: int, ready: int
) -> tuple[int, int]:
    """The earliest start and end of a task that is ready then, behind a node of a machine."""
    earlier, node = table.nodes[np.uint64(before)], table.nodes[np.uint64(task)]
    changeover = changeover_between(graph, machine, earlier, node)
    ready = max(ready, after_work(graph, machine, frees(graph, table, earlier), changeover))
    return span_from(graph, machine, work, signed(node.pausable), ready, changeover)


@inlined
def latest_leave(graph: TaskGraph, machine: int, before: Records, after: Records) -> int:
    """When one node must have left a machine, if another is to keep its start."""
    changeover = changeover_between(graph, machine, before, after)
    return (
        latest_span(graph, machine, changeover, signed(True), after.start)[0] if changeover else after.start
    )
