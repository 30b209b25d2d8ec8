"""What a timetable draws: each task's energy, at the prices that it can expect to pay."""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import open_tick, working_time
from paretoshop.heuristics.engine.curves import curve_at, piece_at
from paretoshop.heuristics.engine.earliest import changeover_between
from paretoshop.heuristics.engine.graph import (
    FIRST_TO_LAST,
    TRUE_BILL,
    UNTIL_LAST,
    UNTIL_MAKESPAN,
    WALL_BILL,
    TaskGraph,
)
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.terms import ENERGY
from paretoshop.heuristics.engine.timetable import Timetable, frees
from paretoshop.instances.network.network import STATION


@inner
def energy_of(graph: TaskGraph, table: Timetable, term: Records, task: int, start: int, end: int) -> int:
    """Of a task at these times: its work, its part of its machine's idling, and its job's next trip.

    Idling is the sum of the gaps. So a task adds the time up to its changeover, less that up to its end.
    """
    node, count, drawn = table.nodes[np.uint64(task)], len(graph.tasks), signed(0)
    if term.kind == ENERGY and graph.has_transport and not graph.vehicle_count:
        drawn = _trips_energy(graph, table, term, task, end)
    if node.leader != task:
        return drawn
    how, machine = graph.modes[np.uint64(node.mode)], graph.machines[np.uint64(node.machine)]
    begun, curve = working_time(graph, node.machine, start), machine.bill_curve
    changeover = changeover_between(graph, node.machine, table.nodes[np.uint64(node.before)], node)
    prepared, set_up, done = begun - changeover, begun + node.setup, begun + node.work
    if term.priced:
        prepared, done = _weighted(graph, term, curve, prepared), _weighted(graph, term, curve, done)
        set_up = _weighted(graph, term, curve, set_up) if changeover or node.setup else prepared
    idled: int = prepared - (0 if node.after >= count and graph.idle_window != UNTIL_MAKESPAN else done)
    if node.before >= count and graph.idle_window == FIRST_TO_LAST:
        idled -= prepared
    elif node.before >= count and graph.idle_window == UNTIL_LAST:
        idled -= _weighted(graph, term, curve, working_time(graph, node.machine, graph.now))
    drawn += machine.idle_power * idled
    if machine.off_gap != NEVER and node.before < count:
        drawn -= _saved_by_switching_off(graph, table, term, node, start, changeover)
    if term.kind == ENERGY:
        drawn += machine.setup_power * (set_up - prepared) + how.power * (done - set_up)
    return signed(drawn)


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
    freed = working_time(graph, node.machine, frees(graph, table, table.nodes[node.before]))
    prepared = working_time(graph, node.machine, start) - changeover
    if prepared - freed < machine.off_gap:
        return 0
    back, price = open_tick(graph, node.machine, prepared) if changeover else start, 1
    if term.priced:
        price = graph.curves.pieces[piece_at(graph.curves, TRUE_BILL + term.priced - 1, back)].slope
    gap = _weighted(graph, term, machine.bill_curve, prepared) - _weighted(
        graph, term, machine.bill_curve, freed
    )
    return signed(machine.idle_power * gap - machine.restart_energy * price)


@inlined
def _trips_energy(graph: TaskGraph, table: Timetable, term: Records, operation: int, end: int) -> int:
    """Without vehicles: of the trip from an operation and, if it is a job's first, of the one to it."""
    facts, node, driven = graph.tasks[operation], table.nodes[operation], 0
    machine = node.machine
    if facts.next != NONE:
        leave = node.leave if node.leave > node.end and not graph.tasks[facts.next].is_drained else end
        length = graph.travel[machine, table.nodes[facts.next].machine]
        driven = _on_the_wall(graph, term, leave, leave + length) if term.priced else length
    if facts.previous == NONE and graph.has_station:
        ready = graph.jobs[facts.job].release
        driven += _on_the_wall(graph, term, ready, ready + graph.travel[STATION, machine])
    return graph.transport_power * driven
