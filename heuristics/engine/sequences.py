"""Putting tasks into the machines' sequences and into loads, and taking them out. Their times come later."""

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.timetable import Timetable, enqueue, touch
from paretoshop.instances.network.network import STATION


@inlined
def _take_mode(graph: TaskGraph, table: Timetable, task: int, mode: int) -> Records:
    node, facts, how = touch(table, task), graph.tasks[task], graph.modes[mode]
    if task < graph.operation_count:
        if mode != node.mode:
            # The trip to it, and its job's quality loss, are counted at these.
            touch(table, task if facts.previous == NONE else facts.previous)
            touch(table, graph.jobs[facts.job].last)
        node.work, node.setup = how.duration, how.setup
    node.mode, node.machine, node.blocker = mode, how.machine, NONE
    node.before = node.after = len(graph.tasks) + how.machine
    return node


@inner
def attach(graph: TaskGraph, table: Timetable, task: int, mode: int, before: int) -> None:
    """Put an absent task into a mode, and behind a node of that machine."""
    node = _take_mode(graph, table, task, mode)
    if not graph.machines[node.machine].unlimited:
        node.before, node.after = before, table.nodes[before].after
        touch(table, node.after).before = touch(table, before).after = task
        touch(table, len(graph.tasks) + node.machine).work += node.work


@inner
def join(graph: TaskGraph, table: Timetable, task: int, mode: int, leader: int) -> None:
    """Put an absent task into a load, at its times. Whether it fits is for `fits_load` to say."""
    node, first = _take_mode(graph, table, task, mode), touch(table, leader)
    node.mate, first.mate = first.mate, task
    node.start, node.end, node.leave = first.start, first.end, first.end
    _lead(graph, table, leader)


@inner
def detach(graph: TaskGraph, table: Timetable, task: int) -> None:
    """The rest of its load stays in its place."""
    node = touch(table, task)
    if graph.has_loads and node.mate != task:
        _leave_load(graph, table, task)
    elif not graph.machines[node.machine].unlimited:
        touch(table, node.before).after, touch(table, node.after).before = node.after, node.before
        touch(table, len(graph.tasks) + node.machine).work -= node.work
    node.machine = NONE


@inner
def _leave_load(graph: TaskGraph, table: Timetable, task: int) -> None:
    node = table.nodes[task]
    leader, member = signed(node.leader), signed(node.mate)
    while table.nodes[member].mate != task:
        member = signed(table.nodes[member].mate)
    touch(table, member).mate = node.mate
    if leader == task:
        leader, heir = member, table.nodes[member]
        heir.before, heir.after, heir.tight, heir.blocker = node.before, node.after, node.tight, node.blocker
        touch(table, node.before).after = touch(table, node.after).before = leader
    node.leader, node.mate, node.pausable = task, task, graph.tasks[task].pausable
    _lead(graph, table, leader)


@inner
def _lead(graph: TaskGraph, table: Timetable, leader: int) -> None:
    """Give the members of a load their leader and their common work."""
    first, member, setup, time, pausable = table.nodes[leader], leader, signed(0), signed(0), signed(1)
    while True:
        how = graph.modes[table.nodes[member].mode]
        setup, time = max(setup, how.setup), max(time, how.duration - how.setup)
        pausable, member = pausable & graph.tasks[member].pausable, signed(table.nodes[member].mate)
        if member == leader:
            break
    touch(table, len(graph.tasks) + first.machine).work += setup + time - first.work
    while True:
        node = touch(table, member)
        node.leader, node.setup, node.work, node.pausable = leader, setup, setup + time, pausable
        touch(table, graph.jobs[graph.tasks[member].job].last)  # for its share of the cost
        member = signed(node.mate)
        if member == leader:
            break
    touch(table, first.after)
    enqueue(table, leader)
    enqueue(table, first.after)


@inner
def fits_load(graph: TaskGraph, table: Timetable, task: int, mode: int, leader: int, without: int) -> bool:
    """Whether a task of another load, or of none, can join one: perhaps `without` one of its members."""
    facts, how, member = graph.tasks[task], graph.modes[mode], leader
    if leader >= graph.operation_count or graph.tasks[leader].recipe != facts.recipe:
        return False
    size, time, longest = facts.size, how.duration - how.setup, how.max_time
    while True:
        if member != without:
            other = graph.modes[table.nodes[member].mode]
            size, time = size + graph.tasks[member].size, max(time, other.duration - other.setup)
            longest = min(longest, other.max_time)
        member = signed(table.nodes[member].mate)
        if member == leader:
            return bool(size <= graph.machines[how.machine].load_capacity and time <= longest)


@inlined
def work_with(graph: TaskGraph, mode: int, load: Records) -> int:
    """That of a load, once work in this mode has joined it."""
    how = graph.modes[mode]
    return signed(max(how.setup, load.setup) + max(how.duration - how.setup, load.work - load.setup))


@inner
def route_trip(graph: TaskGraph, table: Timetable, trip: int, machine: int) -> bool:
    """Lead an absent trip from where its job is to a machine. Returns whether that takes a vehicle."""
    node, previous = touch(table, trip), graph.tasks[trip].previous
    if previous == NONE:
        node.enters, node.work = STATION if graph.has_station else machine, graph.travel[STATION, machine]
    else:
        node.enters = table.nodes[previous].machine
        node.work = graph.travel[node.enters, machine]
    node.exits = machine
    return bool(node.enters != machine)
