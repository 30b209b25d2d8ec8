"""A timetable's objectives, as the same integers that the reference evaluator gives.

Most terms add up a share of each task. So a move is evaluated from the nodes that it has logged.
"""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.earliest import changeover_between
from paretoshop.heuristics.engine.energy import energy_of, standing_energy
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.sweep import swept_value
from paretoshop.heuristics.engine.terms import (
    CHANGEOVERS,
    END_DEVIATION,
    ENERGY,
    IDLE,
    LOAD_MAX,
    MAKESPAN,
    MODE_SUM,
    PEAK,
    START_DEVIATION,
    TIME_MAX,
)
from paretoshop.heuristics.engine.timetable import Timetable
from paretoshop.instances.schedule import Ints


@kernel
def evaluate(graph: TaskGraph, table: Timetable, values: Ints) -> int:
    """Fill `values` for the objectives. Returns the ticks by which latest starts and ends are passed."""
    evaluate_anew(by_reference(graph), by_reference(table), values)
    return total_excess(by_reference(graph), by_reference(table))


@inner
def evaluate_anew(graph: TaskGraph, table: Timetable, values: Ints) -> None:
    """It reads each node's mode, machine, times, work and neighbours, and each head's work."""
    terms, status = table.terms, table.status[0]
    status.makespan = status.new_makespan = _makespan(graph, table)
    for index in range(len(terms.table)):
        term = terms.table[index]
        if term.kind <= END_DEVIATION:
            value = _listed_costs(table, index, signed(True))
        elif term.kind == MODE_SUM and not (graph.has_routes or graph.has_loads):
            value = term.constant
            for task in range(graph.operation_count):
                terms.shares[index, task] = terms.mode_costs[term.first, np.uint64(table.nodes[task].mode)]
                value += terms.shares[index, task]
        elif term.kind <= ENERGY:
            value = (
                standing_energy(graph, term, graph.now, status.makespan)
                if term.kind >= IDLE
                else term.constant
            )
            for task in range(len(graph.tasks)):
                node = table.nodes[task]
                terms.shares[index, task] = share_of(graph, table, index, task, node.start, node.end)
                value += terms.shares[index, task]
        elif term.kind >= PEAK:
            value = swept_value(graph, table, term)
        else:
            value = status.makespan if term.kind == MAKESPAN else _of_loads(graph, table, term)
        term.value = term.new_value = value
    _add_up(table, values)


@inner
def evaluate_move(graph: TaskGraph, table: Timetable, pursued: int, values: Ints) -> None:
    """Work out the terms that are pursued, and then the others, if wanted. Swept ones stay as they were."""
    terms, status = table.terms, table.status[0]
    if pursued:
        status.new_makespan = _new_makespan(graph, table)
    for index in range(len(terms.table)):
        term = terms.table[index]
        if (term.pursues or term.kind >= PEAK) != pursued:
            continue
        value, may_fall = term.value, False
        if term.kind <= ENERGY:
            for place in range(status.logged):
                task = table.log[place].index
                if task < len(graph.tasks):
                    node, old = table.nodes[np.uint64(task)], terms.shares[np.uint64(index), np.uint64(task)]
                    new = terms.new_shares[index, place] = share_of(
                        graph, table, index, task, node.start, node.end
                    )
                    may_fall |= old == term.value > new
                    value = max(value, new) if term.kind == TIME_MAX else value + new - old
            if term.kind == TIME_MAX and may_fall:
                value = _listed_costs(table, index, signed(False))
            if term.kind >= IDLE and status.new_makespan != status.makespan:
                value += standing_energy(graph, term, status.makespan, status.new_makespan)
        elif term.kind < PEAK:
            value = status.new_makespan if term.kind == MAKESPAN else _of_loads(graph, table, term)
        term.new_value = value
    _add_up(table, values)


@inner
def evaluate_swept(graph: TaskGraph, table: Timetable, values: Ints) -> None:
    """After `evaluate_move`. It takes a pass over the whole timetable."""
    for index in range(len(table.terms.table)):
        if table.terms.table[index].kind >= PEAK:
            table.terms.table[index].new_value = swept_value(graph, table, table.terms.table[index])
    _add_up(table, values)


@inlined
def commit(table: Timetable) -> None:
    """Keep a move, once all of its terms are evaluated."""
    terms, status = table.terms, table.status[0]
    status.makespan = status.new_makespan
    for index in range(len(terms.table)):
        terms.table[index].value = terms.table[index].new_value
        for place in range(status.logged):
            if table.log[place].index < terms.shares.shape[1]:
                terms.shares[index, table.log[place].index] = terms.new_shares[index, place]


@inlined
def excess_of(facts: Records, node: Records) -> int:
    excess = max(node.start - facts.latest_start, 0) + max(node.end - facts.latest_end, 0)
    return signed(excess * (node.machine != NONE))


@inner
def total_excess(graph: TaskGraph, table: Timetable) -> int:
    excess = 0
    for task in range(graph.operation_count):
        excess += excess_of(graph.tasks[task], table.nodes[task])
    return excess


@inlined
def share_of(graph: TaskGraph, table: Timetable, index: int, task: int, start: int, end: int) -> int:
    """What a task adds to a term, if it runs at these times."""
    terms = table.terms
    term, node = terms.table[np.uint64(index)], table.nodes[np.uint64(task)]
    if node.machine == NONE:
        return 0
    if term.kind <= END_DEVIATION:
        row = terms.rows[np.uint64(index), np.uint64(task)]
        time = start if term.kind == START_DEVIATION else end
        return 0 if row == NONE else _time_cost(terms.time_costs[np.uint64(row)], time)
    if term.kind == MODE_SUM:
        cost: int = terms.mode_costs[term.first, node.mode]
        if graph.has_loads:  # the work counts once, for the leader
            counted = node.work * (node.leader == task) - graph.modes[node.mode].duration
            cost += terms.load_rates[term.first, node.machine] * counted
        return cost
    if term.kind >= IDLE:
        return energy_of(graph, table, term, task, start, end)
    return _changeover_or_loss(graph, table, term, task)


@inlined
def _time_cost(cost: Records, time: int) -> int:
    late = time - cost.reference
    return signed(cost.late * late + cost.step if late > 0 else -cost.early * late)


@inner
def _listed_costs(table: Timetable, index: int, keeps_shares: int) -> int:
    terms, total = table.terms, 0
    term = terms.table[index]
    for row in range(term.first, term.past):
        cost = terms.time_costs[row]
        node = table.nodes[np.uint64(cost.operation)]
        share = _time_cost(cost, node.start if term.kind == START_DEVIATION else node.end) * (
            node.machine != NONE
        )
        total = max(total, share) if term.kind == TIME_MAX else total + share
        if keeps_shares:
            terms.shares[index, cost.operation] = share
    return total


@inner
def _changeover_or_loss(graph: TaskGraph, table: Timetable, term: Records, task: int) -> int:
    """A job's quality loss is the share of its last operation."""
    node, job = table.nodes[task], graph.jobs[graph.tasks[task].job]
    if term.kind == CHANGEOVERS:
        if task >= graph.operation_count or node.leader != task:
            return 0
        if term.priced:
            return signed(graph.changeover_cost[node.machine, table.nodes[node.before].exits, node.enters])
        return changeover_between(graph, node.machine, table.nodes[node.before], node)
    loss, spent = 0, job.material_cost
    if task == job.last:
        for operation in range(job.first, job.last + 1):
            how = graph.modes[table.nodes[operation].mode]
            spent += (
                how.cost
                if table.nodes[operation].mate == operation
                else _cost_in_load(graph, table, operation)
            )
            loss += spent * how.defect_rate
    return loss


@inner
def _cost_in_load(graph: TaskGraph, table: Timetable, operation: int) -> int:
    node, own = table.nodes[operation], graph.tasks[operation].size
    whole, size, member = graph.machines[node.machine].cost_rate * node.work, own, node.mate
    while member != operation:
        size, member = size + graph.tasks[member].size, table.nodes[member].mate
    return signed(whole // size * own + whole % size * own // size)


@inlined
def _makespan(graph: TaskGraph, table: Timetable) -> int:
    makespan = 0
    for job in range(len(graph.jobs)):
        makespan = max(makespan, table.nodes[np.uint64(graph.jobs[job].last)].end)
    return makespan


@inlined
def _new_makespan(graph: TaskGraph, table: Timetable) -> int:
    nodes, status, latest, may_fall = table.nodes, table.status[0], 0, False
    for place in range(status.logged):
        old = table.log[place]
        end = nodes[np.uint64(old.index)].end
        latest, may_fall = max(latest, end), may_fall | (old.end == status.makespan > end)
    if not may_fall:
        return signed(max(latest, status.makespan))
    for machine in range(graph.first_vehicle):
        if graph.machines[machine].unlimited:
            return max(latest, _makespan(graph, table))
        latest = max(latest, nodes[nodes[len(graph.tasks) + machine].before].end)
    return latest


@inlined
def _of_loads(graph: TaskGraph, table: Timetable, term: Records) -> int:
    total = largest = squares = 0
    for machine in range(graph.first_vehicle):
        load = table.nodes[len(graph.tasks) + machine].work
        total, largest, squares = total + load, max(largest, load), squares + load * load
    return largest if term.kind == LOAD_MAX else signed(term.constant * squares - total * total)


@inlined
def _add_up(table: Timetable, values: Ints) -> None:
    terms = table.terms.table
    for index in range(len(terms)):
        values[terms[index].objective] = 0
    for index in range(len(terms)):
        values[terms[index].objective] += terms[index].factor * terms[index].new_value
