"""What a timetable draws: each task's energy, and the peak of all power."""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import open_tick, working_time
from paretoshop.heuristics.engine.curves import curve_at, piece_at
from paretoshop.heuristics.engine.earliest import changeover_between
from paretoshop.heuristics.engine.graph import FIRST_TO_LAST, UNTIL_LAST, UNTIL_MAKESPAN, WALL_BILL, TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.terms import ENERGY, Sweep
from paretoshop.heuristics.engine.timetable import Timetable
from paretoshop.instances.network.network import STATION


@inner
def energy_of(graph: TaskGraph, table: Timetable, term: Records, task: int, start: int, end: int) -> int:
    """Of a task at these times: its work, its part of its machine's idling, and its job's next trip.

    Idling is the sum of the gaps. So a task adds the time up to its changeover, less that up to its end.
    """
    node, count = table.nodes[np.uint64(task)], len(graph.tasks)
    how, machine = graph.modes[np.uint64(node.mode)], graph.machines[np.uint64(node.machine)]
    begun, curve = working_time(graph, node.machine, start), machine.bill_curve
    changeover = changeover_between(graph, node.machine, table.nodes[np.uint64(node.before)], node)
    prepared, set_up, done = begun - changeover, begun + how.setup, begun + node.work
    if term.priced:
        prepared, done = _weighted(graph, term, curve, prepared), _weighted(graph, term, curve, done)
        set_up = _weighted(graph, term, curve, set_up) if changeover or how.setup else prepared
    idled: int = prepared - (0 if node.after >= count and graph.idle_window != UNTIL_MAKESPAN else done)
    if node.before >= count and graph.idle_window == FIRST_TO_LAST:
        idled -= prepared
    elif node.before >= count and graph.idle_window == UNTIL_LAST:
        idled -= _weighted(graph, term, curve, working_time(graph, node.machine, graph.now))
    drawn: int = machine.idle_power * idled
    if machine.off_gap != NEVER and node.before < count:
        drawn -= _saved_by_switching_off(graph, table, term, node, start, changeover)
    if term.kind == ENERGY:
        drawn += machine.setup_power * (set_up - prepared) + how.power * (done - set_up)
        if graph.has_transport and not graph.vehicle_count:
            drawn += _trips_energy(graph, table, term, task, node.leave if node.leave > node.end else end)
    return drawn


@inner
def standing_energy(graph: TaskGraph, term: Records, begins: int, ends: int) -> int:
    """What is drawn between two times because the makespan has not come, whatever else happens."""
    drawn = _on_the_wall(graph, term, begins, ends) * graph.auxiliary_power if term.kind == ENERGY else 0
    if graph.idle_window == UNTIL_MAKESPAN:
        for index in range(graph.first_vehicle):
            machine = graph.machines[index]
            first = _weighted(graph, term, machine.bill_curve, working_time(graph, index, begins))
            last = _weighted(graph, term, machine.bill_curve, working_time(graph, index, ends))
            drawn += machine.idle_power * (last - first)
    return drawn


@inlined
def _weighted(graph: TaskGraph, term: Records, tariff_curve: int, time: int) -> int:
    """The time, or the sum of the prices or the carbon until then."""
    return curve_at(graph.curves, tariff_curve + term.priced - 1, max(time, 0)) if term.priced else time


@inner
def _on_the_wall(graph: TaskGraph, term: Records, begins: int, ends: int) -> int:
    return _weighted(graph, term, signed(WALL_BILL), ends) - _weighted(graph, term, signed(WALL_BILL), begins)


@inner
def _saved_by_switching_off(
    graph: TaskGraph, table: Timetable, term: Records, node: Records, start: int, changeover: int
) -> int:
    machine = graph.machines[node.machine]
    freed = working_time(graph, node.machine, table.nodes[node.before].leave)
    prepared = working_time(graph, node.machine, start) - changeover
    if prepared - freed < machine.off_gap:
        return 0
    back, price = open_tick(graph, node.machine, prepared) if changeover else start, 1
    if term.priced:
        price = graph.curves.pieces[piece_at(graph.curves, WALL_BILL + term.priced - 1, back)].slope
    gap = _weighted(graph, term, machine.bill_curve, prepared) - _weighted(
        graph, term, machine.bill_curve, freed
    )
    return signed(machine.idle_power * gap - machine.restart_energy * price)


@inlined
def _trips_energy(graph: TaskGraph, table: Timetable, term: Records, operation: int, leave: int) -> int:
    """Without vehicles: of the trip from an operation and, if it is a job's first, of the one to it."""
    facts, machine, driven = graph.tasks[operation], table.nodes[operation].machine, 0
    if facts.next != NONE:
        length = graph.travel[machine, table.nodes[facts.next].machine]
        driven = _on_the_wall(graph, term, leave, leave + length) if term.priced else length
    if facts.previous == NONE and graph.has_station:
        ready = graph.jobs[facts.job].release
        driven += _on_the_wall(graph, term, ready, ready + graph.travel[STATION, machine])
    return graph.transport_power * driven


@inner
def peak_power(graph: TaskGraph, table: Timetable) -> int:
    """A sweep over all changes of power, in which a machine counts while it is open."""
    sweep = table.terms.sweep
    changes, edges, groups, count = sweep.changes, sweep.edges, sweep.groups, _list_changes(graph, table)
    row = _sort(sweep, count)
    for index in range(len(groups)):
        groups[index].power, groups[index].is_open = 0, index == len(groups) - 1
    peak = total = passed = edge = 0
    while passed < count:
        time = min(changes[sweep.order[row, passed]].time, edges[edge].time)
        while edges[edge].time == time:
            group, opens = groups[edges[edge].group], edges[edge].opens
            group.is_open, total, edge = group.is_open + opens, total + opens * group.power, edge + 1
        while passed < count and changes[sweep.order[row, passed]].time == time:
            change = changes[sweep.order[row, passed]]
            groups[change.group].power += change.power
            total, passed = total + change.power * groups[change.group].is_open, passed + 1
        peak = max(peak, total)
    return peak


@inlined
def _list_changes(graph: TaskGraph, table: Timetable) -> int:
    """Returns how many there are."""
    nodes, sweep, makespan = table.nodes, table.terms.sweep, table.status[0].new_makespan
    count = _note(graph, sweep, signed(0), signed(NONE), graph.now, makespan, graph.auxiliary_power)
    for index in range(graph.first_vehicle):
        head = nodes[len(graph.tasks) + index]
        first = nodes[head.after].start if graph.idle_window == FIRST_TO_LAST else graph.now
        last = makespan if graph.idle_window == UNTIL_MAKESPAN else nodes[head.before].end
        if head.after != head.index or graph.idle_window == UNTIL_MAKESPAN:
            first, last = working_time(graph, index, first), working_time(graph, index, last)
            count = _note(graph, sweep, count, index, first, last, graph.machines[index].idle_power)
    for task in range(len(graph.tasks)):
        node, facts = nodes[task], graph.tasks[task]
        machine, how = graph.machines[node.machine], graph.modes[node.mode]
        begun, idle = working_time(graph, node.machine, node.start), machine.idle_power
        prepared = begun - changeover_between(graph, node.machine, nodes[node.before], node)
        is_before_window = node.before >= len(graph.tasks) and graph.idle_window == FIRST_TO_LAST
        preparing = machine.setup_power - (0 if is_before_window else idle)
        count = _note(graph, sweep, count, node.machine, prepared, begun, preparing)
        count = _note(graph, sweep, count, node.machine, begun, begun + how.setup, machine.setup_power - idle)
        count = _note(
            graph, sweep, count, node.machine, begun + how.setup, begun + node.work, how.power - idle
        )
        if graph.has_transport and not graph.vehicle_count:
            source = STATION if facts.previous == NONE else nodes[facts.previous].machine
            leaves = graph.jobs[facts.job].release if facts.previous == NONE else nodes[facts.previous].leave
            arrives = leaves + graph.travel[source, node.machine]
            count = _note(graph, sweep, count, signed(NONE), leaves, arrives, graph.transport_power)
    return count


@inner
def _note(
    graph: TaskGraph, sweep: Sweep, count: int, machine: int, begins: int, ends: int, power: int
) -> int:
    """A draw over a span of a machine's working time or, for NONE, of the wall clock."""
    if begins >= ends or power == 0:
        return count
    group = len(sweep.groups) - 1
    if machine != NONE:
        group, begins, ends = (
            sweep.group_of[machine],
            open_tick(graph, machine, begins),
            open_tick(graph, machine, ends),
        )
    if count and sweep.changes[count - 1].time == begins and sweep.changes[count - 1].group == group:
        sweep.changes[count - 1].power += power
    else:
        rise, count = sweep.changes[count], count + 1
        rise.time, rise.group, rise.power = begins, group, power
    fall = sweep.changes[count]
    fall.time, fall.group, fall.power = ends, group, -power
    return count + 1


@inlined
def _sort(sweep: Sweep, count: int) -> int:
    """A merge sort by time, since NumPy's sorts allocate. Returns the row of `order` that has the result."""
    changes, order, row, width = sweep.changes, sweep.order, 0, 1
    for index in range(count):
        order[0, index] = index
    while width < count:
        for first in range(0, count, 2 * width):
            middle, past = min(first + width, count), min(first + 2 * width, count)
            left, right = first, middle
            for place in range(first, past):
                is_right = left == middle or (
                    right < past and changes[order[row, right]].time < changes[order[row, left]].time
                )
                order[1 - row, place] = order[row, right if is_right else left]
                left, right = left + 1 - is_right, right + is_right
        row, width = 1 - row, 2 * width
    return row
