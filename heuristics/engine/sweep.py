"""The terms that depend on all power at once: the peak, and what the site's own power saves."""

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import open_tick, working_time
from paretoshop.heuristics.engine.curves import curve_at
from paretoshop.heuristics.engine.earliest import changeover_between
from paretoshop.heuristics.engine.graph import (
    FEED_IN,
    FIRST_TO_LAST,
    TRUE_BILL,
    UNTIL_MAKESPAN,
    WALL_BILL,
    TaskGraph,
)
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.terms import PEAK, Sweep
from paretoshop.heuristics.engine.timetable import Timetable, frees
from paretoshop.instances.network.network import STATION


@inner
def swept_value(graph: TaskGraph, table: Timetable, term: Records) -> int:
    """A sweep over all changes of power, in which a machine counts while it is open."""
    sweep, is_peak = table.terms.sweep, term.kind == PEAK
    changes, edges, groups = sweep.changes, sweep.edges, sweep.groups
    count = _list_changes(graph, table, not is_peak)
    row, interval = _sort(sweep, count), graph.peak_interval
    for index in range(len(groups)):
        groups[index].power, groups[index].is_open = 0, index == len(groups) - 1
    value = total = own = passed = edge = last = metered = signed(0)
    read_at = interval
    while passed < count:
        time, bought = min(changes[sweep.order[row, passed]].time, edges[edge].time), max(total - own, 0)
        if not is_peak:
            value += _saving(graph, term, total, own, last, time)
        elif time < read_at:
            metered += bought * (time - last)
        else:
            begun = time - time % interval
            value = max(value, metered + bought * (read_at - last), bought * interval * (begun > read_at))
            metered, read_at = bought * (time - begun), begun + interval
        while edges[edge].time == time:
            group, opens = groups[edges[edge].group], edges[edge].opens
            group.is_open, total = group.is_open + opens, total + opens * group.power
            own, edge = own + edges[edge].own, edge + 1
        while passed < count and changes[sweep.order[row, passed]].time == time:
            change = changes[sweep.order[row, passed]]
            groups[change.group].power += change.power
            total, passed = total + change.power * groups[change.group].is_open, passed + 1
        last = time
    return signed(max(value, metered, term.constant) if is_peak else value)


@inner
def _saving(graph: TaskGraph, term: Records, drawn: int, own: int, begins: int, ends: int) -> int:
    """The true bill of a draw, less what the tasks' shares have counted for it at the expected prices."""
    if drawn == 0:
        return 0
    curves, curve = graph.curves, term.priced - 1
    expected = curve_at(curves, WALL_BILL + curve, ends) - curve_at(curves, WALL_BILL + curve, begins)
    true = curve_at(curves, TRUE_BILL + curve, ends) - curve_at(curves, TRUE_BILL + curve, begins)
    earned = curve_at(curves, FEED_IN + curve, ends) - curve_at(curves, FEED_IN + curve, begins)
    return drawn * (true - expected) - min(drawn, own) * (true - earned)


@inlined
def _list_changes(graph: TaskGraph, table: Timetable, saves_when_off: bool) -> int:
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
        if node.machine == NONE:
            continue
        if node.leader == task:
            count = _note_work(graph, table, count, node, saves_when_off)
        if graph.has_transport and not graph.vehicle_count:
            source, leaves = signed(STATION), graph.jobs[facts.job].release
            if facts.previous != NONE:
                earlier = nodes[facts.previous]
                source, leaves = earlier.machine, earlier.end if facts.is_drained else earlier.leave
            arrives = leaves + graph.travel[source, node.machine]
            count = _note(graph, sweep, count, signed(NONE), leaves, arrives, graph.transport_power)
    return count


@inlined
def _note_work(graph: TaskGraph, table: Timetable, count: int, node: Records, saves_when_off: bool) -> int:
    """What a task or a load adds to its machine's idling."""
    sweep, machine, earlier = table.terms.sweep, graph.machines[node.machine], table.nodes[node.before]
    begun, idle, is_first = (
        working_time(graph, node.machine, node.start),
        machine.idle_power,
        node.before >= len(graph.tasks),
    )
    prepared = begun - changeover_between(graph, node.machine, earlier, node)
    if saves_when_off and not is_first:
        freed = working_time(graph, node.machine, frees(graph, table, earlier))
        if prepared - freed >= machine.off_gap:
            count = _note(graph, sweep, count, node.machine, freed, prepared, -idle)
    preparing = machine.setup_power - (0 if is_first and graph.idle_window == FIRST_TO_LAST else idle)
    count = _note(graph, sweep, count, node.machine, prepared, begun, preparing)
    count = _note(graph, sweep, count, node.machine, begun, begun + node.setup, machine.setup_power - idle)
    power = graph.modes[node.mode].power - idle
    return _note(graph, sweep, count, node.machine, begun + node.setup, begun + node.work, power)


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
