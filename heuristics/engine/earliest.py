"""The rule of the earliest start, as far as arcs, machines and calendars decide it."""

import numpy as np

from paretoshop.fronts.jit import inlined, signed
from paretoshop.heuristics.engine.calendars import earliest_span, latest_span, start_to_end_from
from paretoshop.heuristics.engine.graph import MAX_WAIT, ROUTE, TaskGraph
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.timetable import Timetable


@inlined
def lag_of(graph: TaskGraph, arc: Records, source: int, target: int) -> int:
    """From the end of a task on one machine to the start of one on another."""
    lag: int = arc.lag
    if graph.has_transport and arc.kind == ROUTE:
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
            time = start_to_end_from(graph, how.machine, how.duration, other.start - arc.lag)
        else:
            time = other.end + lag_of(graph, arc, other.machine, how.machine)
        if time >= ready:
            ready, cause = time, arc.task
    return ready, cause


@inlined
def changeover_between(graph: TaskGraph, machine: int, before: Records, after: Records) -> int:
    """Of two nodes, the second of which is a task."""
    if not graph.has_changeovers:
        return 0
    if machine < graph.first_vehicle:
        return signed(graph.changeover[machine, before.exits, after.enters])
    return 0 if graph.machines[machine].unlimited else signed(graph.empty_travel[before.exits, after.enters])


@inlined
def changed_over(graph: TaskGraph, machine: int, free: int, changeover: int) -> int:
    """When a machine that is free at some time has had the open time for a changeover."""
    return earliest_span(graph, machine, changeover, signed(True), free)[1] if changeover else free


@inlined
def span_behind(
    graph: TaskGraph, table: Timetable, task: int, machine: int, work: int, before: int, ready: int
) -> tuple[int, int]:
    """The earliest start and end of a task that is ready then, behind a node of a machine."""
    earlier = table.nodes[np.uint64(before)]
    changeover = changeover_between(graph, machine, earlier, table.nodes[np.uint64(task)])
    ready = max(ready, changed_over(graph, machine, earlier.leave, changeover))
    return earliest_span(graph, machine, work, graph.tasks[np.uint64(task)].pausable, ready)


@inlined
def latest_leave(graph: TaskGraph, machine: int, before: Records, after: Records) -> int:
    """When one node must have left a machine, if another is to keep its start."""
    changeover = changeover_between(graph, machine, before, after)
    return (
        latest_span(graph, machine, changeover, signed(True), after.start)[0] if changeover else after.start
    )
