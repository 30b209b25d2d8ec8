"""Where a move puts a task that may push others, and the trips that any move of an operation calls for."""

import numpy as np

from paretoshop.fronts.jit import inner, signed
from paretoshop.heuristics.engine.calendars import working_time
from paretoshop.heuristics.engine.earliest import changeover_between, ready_time, span_behind
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.propagation import link, link_into, unlink
from paretoshop.heuristics.engine.records import NONE
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.engine.sequences import fits_load, route_trip, work_with
from paretoshop.heuristics.engine.timetable import (
    Timetable,
    is_pinned,
    last_before,
    mode_without_vehicle,
)
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS
from paretoshop.instances.schedule import Floats


@inner
def push_in(
    graph: TaskGraph,
    table: Timetable,
    task: int,
    time: int,
    delay_weight: float,
    penalty_weight: float,
    penalties: Floats,
    rng: Rng,
) -> None:
    """Link a task where its end, its mode's penalty and the delay to its successor add up to the least."""
    nodes, facts, node = table.nodes, graph.tasks[task], table.nodes[task]
    least, chosen, chosen_before, chosen_start = np.inf, signed(NONE), signed(NONE), signed(0)
    joins = False
    for turn in range(min(facts.mode_count, PARAMETERS.modes_tried)):
        mode = facts.first_mode + turn
        if facts.mode_count > PARAMETERS.modes_tried:
            keeps = (
                turn == 0
                and node.mode < facts.first_mode + facts.mode_count
                and node.mode >= facts.first_mode
            )
            mode = node.mode if keeps else facts.first_mode + below(rng, facts.mode_count)
        machine, ready = graph.modes[mode].machine, max(time, ready_time(graph, table, task, mode)[0])
        work = graph.modes[mode].duration if task < graph.operation_count else node.work
        before = last_before(table, machine, ready + 1)
        if before < len(graph.tasks) and nodes[before].end > ready:
            before = nodes[before].before
        if graph.machines[machine].load_capacity:
            leader, waste = _best_load(graph, table, task, mode, before, rng)
            score = ready + waste + penalty_weight * penalties[mode]
            if score < least:
                least, chosen, chosen_before, joins = score, mode, leader, True
        for _ in range(PARAMETERS.positions_tried):
            start, end = span_behind(graph, table, task, machine, work, before, ready)
            score = end + penalty_weight * penalties[mode] + (end - start) * PARAMETERS.noise * uniform(rng)
            score += changeover_between(graph, machine, nodes[before], node)
            after, delay = nodes[before].after, 0
            if after < len(graph.tasks):
                change = changeover_between(graph, machine, node, nodes[after])
                delay = (
                    working_time(graph, machine, end)
                    + change
                    - working_time(graph, machine, nodes[after].start)
                )
                score += delay_weight * max(delay, 0) + change
                score -= changeover_between(graph, machine, nodes[before], nodes[after])
            if score < least:
                least, chosen, chosen_before, chosen_start, joins = score, mode, before, start, False
            if delay <= 0:
                break
            before = after
    if joins:
        link_into(graph, table, task, chosen, chosen_before)
    else:
        link(graph, table, task, chosen, chosen_before, chosen_start)


@inner
def _best_load(
    graph: TaskGraph, table: Timetable, task: int, mode: int, near: int, rng: Rng
) -> tuple[int, float]:
    """Of the loads around a node, that which an absent task lengthens and delays least, and by how much."""
    nodes, ready, least, chosen = table.nodes, ready_time(graph, table, task, mode)[0], np.inf, signed(NONE)
    distance_weight, leader = PARAMETERS.load_distance * uniform(rng), near
    for _ in range(PARAMETERS.loads_tried // 2):
        leader = nodes[leader].before if leader < len(graph.tasks) else leader
    for _ in range(PARAMETERS.loads_tried):
        leader = nodes[leader].after
        if leader >= len(graph.tasks):
            break
        if fits_load(graph, table, task, mode, leader, signed(NONE)):
            load = nodes[leader]
            waste = work_with(graph, mode, load) - load.work + max(ready - load.start, 0)
            waste += distance_weight * abs(load.start - nodes[near].end)
            if waste < least:
                least, chosen = waste, leader
    return chosen, least


@inner
def replan_trips(graph: TaskGraph, table: Timetable, penalties: Floats, rng: Rng) -> None:
    """Of the operations that a move has changed, those trips that no longer lead there in time."""
    nodes = table.nodes
    for place in range(table.status[0].logged):
        operation = table.log[place].index
        if operation >= graph.operation_count or nodes[operation].machine == NONE:
            continue
        for served in (operation, graph.tasks[operation].next):
            if served == NONE or is_only_pinned(graph, table, operation):
                continue
            trip, previous, target = graph.tasks[served].trip, graph.tasks[served].previous, nodes[served]
            node = nodes[trip]
            if node.machine != NONE:
                is_right = node.exits == target.machine and node.start <= target.end
                if previous != NONE:
                    is_right &= node.enters == nodes[previous].machine and node.end >= nodes[previous].start
                if is_right:
                    continue
                unlink(graph, table, trip)
            if route_trip(graph, table, trip, target.machine):
                push_in(graph, table, trip, signed(0), 1.0, 0.0, penalties, rng)
            else:
                link(graph, table, trip, mode_without_vehicle(graph), len(nodes) - 1, signed(0))


@inner
def is_only_pinned(graph: TaskGraph, table: Timetable, task: int) -> bool:
    """Whether a task keeps the room of its pin, for a job that has yet to enter a rolling horizon."""
    if is_pinned(graph, task):
        job = graph.jobs[graph.tasks[task].job]
        for operation in range(job.first, job.last + 1):
            if table.nodes[operation].machine == NONE:
                return True
    return False
