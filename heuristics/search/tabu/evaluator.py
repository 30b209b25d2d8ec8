"""The objectives as the tabu search sees them: sums that a change of mode alters in constant time.

An objective is a sum over modes, plus multiples of the makespan and of the transport time. Workloads and
quality loss have their own formulas. The jobs' time costs are measured here, and guide by delivery times.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import Records, columns, records
from paretoshop.heuristics.engine.terms import (
    LOAD_MAX,
    LOAD_SQUARES,
    MAKESPAN,
    MODE_SUM,
    QUALITY,
    TIME_MAX,
    TIME_SUM,
    kind_of,
)
from paretoshop.heuristics.search.scalarisation import charge, level
from paretoshop.heuristics.search.tabu.graph import Graph, lags_on
from paretoshop.instances import objectives
from paretoshop.instances.network.network import ABSENT, Network
from paretoshop.instances.schedule import Ints

_OWN_FORMULAS = {
    objectives.MAKESPAN: MAKESPAN,
    objectives.Workloads("max"): LOAD_MAX,
    objectives.Workloads("squares"): LOAD_SQUARES,
    objectives.QualityLoss(): QUALITY,
}


class ObjectiveSums(NamedTuple):
    terms: Ints  # [mode, objective]
    rates: Records  # per objective: `constant`, per tick of `makespan`, per tick of `transport`, and `kind`
    sums: Ints  # the part of each objective that does not depend on the makespan
    values: Ints
    loads: Ints  # their sum, and the sum of their squares
    time_costs: Records  # objective, operation, reference, rate, step


def can_guide(network: Network, term: objectives.Term) -> bool:
    """Energy is such a sum where idling lasts until the makespan."""
    if isinstance(term, objectives.Energy):
        is_linear = network.shop.idle_window == "makespan" or not network.idle_power.any()
        return is_linear and term.curve is None and not network.has_changeovers
    return isinstance(term, objectives.ModeSum) or term in _OWN_FORMULAS


def new_evaluator(network: Network, listed: Sequence[objectives.Term]) -> ObjectiveSums:
    """For objectives of one term each."""
    terms = np.zeros((len(network.machine), len(listed)), dtype=np.int64)
    rates = records(len(listed), "constant makespan transport kind")
    time_costs = [records(0, "operation objective reference rate step")]
    for column, (rate, term) in enumerate(zip(rates, listed, strict=True)):
        rate["kind"], rate["makespan"] = _OWN_FORMULAS.get(term, MODE_SUM), term == objectives.MAKESPAN
        if isinstance(term, objectives.ModeSum):
            terms[:, column], rate["constant"] = network.mode_costs(term), network.constant(term)
        elif isinstance(term, objectives.Energy):
            terms[:, column] = (
                network.mode_costs(term) - network.idle_power[network.machine] * network.duration
            )
            rate["makespan"] = network.idle_power.sum() + network.auxiliary_power * (not term.idle_only)
            rate["transport"] = network.transport_power * (not term.idle_only)
        elif isinstance(term, objectives.TimeCost) and term != objectives.MAKESPAN:
            (operation, reference, late, step), rate["kind"] = network.time_costs(term), kind_of(term)
            time_costs.append(
                columns(operation=operation, objective=column, reference=reference, rate=late, step=step)
            )
    sums, values = np.zeros((2, len(listed)), dtype=np.int64)
    return ObjectiveSums(terms, rates, sums, values, np.zeros(2, dtype=np.int64), np.concatenate(time_costs))


@inlined
def add_up(shop: TaskGraph, graph: Graph, evaluator: ObjectiveSums) -> None:
    for column in range(len(evaluator.rates)):
        rate = evaluator.rates[column]
        total = rate.constant
        for operation in range(len(graph.order)):
            if graph.modes[operation] != ABSENT:
                total += evaluator.terms[graph.modes[operation], column]
            total += rate.transport * graph.nodes[graph.nodes[operation].next].travel
        if rate.kind == QUALITY:
            for job in shop.jobs:
                if graph.modes[job.first] != ABSENT:
                    total += _job_quality_loss(shop, graph, job.first, graph.modes[job.first])
        evaluator.sums[column] = total


@inlined
def read_values(graph: Graph, evaluator: ObjectiveSums, makespan: int) -> None:
    total = largest = squares = 0
    for machine in graph.machines:
        total, largest, squares = total + machine.load, max(largest, machine.load), squares + machine.load**2
    evaluator.loads[0], evaluator.loads[1] = total, squares
    for column in range(len(evaluator.rates)):
        rate = evaluator.rates[column]
        if rate.kind == LOAD_MAX:
            evaluator.values[column] = largest
        elif rate.kind == LOAD_SQUARES:
            evaluator.values[column] = len(graph.machines) * squares - total * total
        else:
            evaluator.values[column] = evaluator.sums[column] + rate.makespan * makespan
    for cost in evaluator.time_costs:
        late, total = (
            max(graph.nodes[cost.operation].end - cost.reference, 0),
            evaluator.values[cost.objective],
        )
        share = (cost.rate * late + cost.step * (late > 0)) * (graph.modes[cost.operation] != ABSENT)
        is_sum = evaluator.rates[cost.objective].kind == TIME_SUM
        evaluator.values[cost.objective] = total + share if is_sum else max(total, share)


@inlined
def record_change(shop: TaskGraph, graph: Graph, evaluator: ObjectiveSums, operation: int, mode: int) -> None:
    """Enter a change of mode, before the graph makes it."""
    for column in range(len(evaluator.rates)):
        evaluator.sums[column] += _change_of_sum(shop, graph, evaluator, column, operation, mode)


@inlined
def side_effect(
    shop: TaskGraph, graph: Graph, evaluator: ObjectiveSums, goals: Records, operation: int, mode: int
) -> float:
    """What a change of mode adds to the cost if the makespan stays as it is."""
    node, new = graph.nodes[operation], shop.modes[mode]
    source, target = graph.machines[node.machine].load, graph.machines[new.machine].load
    lighter, heavier = source - node.duration, target + new.duration
    if new.machine == node.machine:
        lighter, target, heavier = lighter + new.duration, 0, 0
    effect = 0.0
    for column in range(len(goals)):
        goal, value, kind = goals[column], evaluator.values[column], evaluator.rates[column].kind
        if kind == LOAD_MAX:
            # The maximum alone is flat. Counting every machine's excess shows the way down.
            for bar, weight in ((value - 1.0, goal.weight), (goal.bound, goal.penalty)):
                after = max(lighter - bar, 0.0) + max(heavier - bar, 0.0)
                effect += weight * (after - max(source - bar, 0.0) - max(target - bar, 0.0))
        elif kind != MAKESPAN and kind > TIME_MAX:
            if kind == LOAD_SQUARES:
                squares = evaluator.loads[1] + lighter**2 + heavier**2 - source**2 - target**2
                changed = (
                    len(graph.machines) * squares - (evaluator.loads[0] + new.duration - node.duration) ** 2
                )
            else:
                changed = value + _change_of_sum(shop, graph, evaluator, column, operation, mode)
            effect += charge(goal, level(goal, changed)) - charge(goal, level(goal, value))
    return effect


@inlined
def _change_of_sum(
    shop: TaskGraph, graph: Graph, evaluator: ObjectiveSums, column: int, operation: int, mode: int
) -> int:
    rate, node, old = evaluator.rates[column], graph.nodes[operation], graph.modes[operation]
    if rate.kind == QUALITY:
        return _job_quality_loss(shop, graph, operation, mode) - _job_quality_loss(
            shop, graph, operation, old
        )
    change: int = evaluator.terms[mode, column] - evaluator.terms[old, column]
    if rate.transport:
        inward, outward = lags_on(shop, graph, operation, shop.modes[mode].machine)
        change += rate.transport * (inward + outward - node.travel - graph.nodes[node.next].travel)
    return change


@inlined
def _job_quality_loss(shop: TaskGraph, graph: Graph, operation: int, mode: int) -> int:
    """The quality loss of an operation's job, were the operation in this mode."""
    job = shop.jobs[shop.tasks[operation].job]
    spent, loss = job.material_cost, 0
    for member in range(job.first, job.last + 1):
        chosen = shop.modes[mode if member == operation else graph.modes[member]]
        spent += chosen.cost
        loss += spent * chosen.defect_rate
    return loss
