"""The objectives as the tabu search sees them: sums that a change of mode alters in constant time.

An objective is a sum over modes, plus multiples of the makespan and of the transport time. Workloads
and quality loss have their own formulas. Where that misses part of an objective (idle energy, a
tariff, due dates), it is a guide only, and what the search finds is measured again.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.jit import inlined
from paretoshop.heuristics.engine.layout import FlatShop, Records, records
from paretoshop.heuristics.memetic.aim import charge, level
from paretoshop.heuristics.memetic.codes import (
    ASSIGNMENT_OBJECTIVES,
    MAKESPAN,
    MAX_WORKLOAD,
    QUALITY_LOSS,
    WORKLOAD_BALANCE,
    codes_of,
)
from paretoshop.heuristics.memetic.graph import Graph, lags_on
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Flags, Ints


class Ledger(NamedTuple):
    terms: Ints  # [mode, objective]
    rates: Records  # per objective: `constant`, per tick of `makespan`, per tick of `transport`, and `code`
    sums: Ints  # the part of each objective that does not depend on the makespan
    values: Ints
    loads: Ints  # their sum, and the sum of their squares


def new_ledger(shop: Network, objectives: tuple[str, ...]) -> Ledger:
    terms = np.zeros((len(shop.machine), len(objectives)), dtype=np.int64)
    rates = records(len(objectives), "constant makespan transport code")
    rates["code"] = codes_of(objectives)
    idle, always_on = shop.idle_power[shop.machine] * shop.duration, shop.shop.idle_window == "makespan"
    standing = int(shop.idle_power.sum())
    for column, name in enumerate(objectives):
        if name == "makespan":
            rates["makespan"][column] = 1
        elif name in ("weighted_tardiness", "flow_time", "tardy_jobs"):
            rates["makespan"][column] = max(shop.weight.sum() // 4 if name == "weighted_tardiness" else 1, 1)
        elif name == "total_workload":
            terms[:, column] = shop.duration
        elif name == "cost":
            terms[:, column], rates["constant"][column] = shop.cost, shop.material_cost.sum()
        elif name == "idle_energy":
            terms[:, column], rates["makespan"][column] = -idle, standing
        elif name in ("energy", "energy_cost"):
            price = max(int(shop.prices.price.mean()), 1) if name == "energy_cost" else 1
            terms[:, column] = price * (shop.energy - idle * always_on)
            rates["makespan"][column] = price * (
                shop.auxiliary_power + (standing if always_on else standing // 4)
            )
            rates["transport"][column] = price * shop.transport_power
    sums, values = np.zeros((2, len(objectives)), dtype=np.int64)
    return Ledger(terms, rates, sums, values, np.zeros(2, dtype=np.int64))


def graph_is_exact(shop: Network) -> bool:
    """Whether the graph's schedules are feasible as they stand."""
    return not shop.has_buffers and shop.stated_horizon is None


def exact_columns(shop: Network, objectives: tuple[str, ...]) -> Flags:
    """For each objective, whether the ledger has its true value."""
    exact = set(ASSIGNMENT_OBJECTIVES)
    if graph_is_exact(shop):
        exact.add("makespan")
        if not shop.has_changeovers and (shop.shop.idle_window == "makespan" or not shop.idle_power.any()):
            exact |= {"energy", "idle_energy"}
    return np.array([name in exact for name in objectives])


@inlined
def open_ledger(shop: FlatShop, graph: Graph, ledger: Ledger) -> None:
    for column in range(len(ledger.rates)):
        rate = ledger.rates[column]
        total = rate.constant
        for operation in range(len(graph.order)):
            total += ledger.terms[graph.modes[operation], column]
            total += rate.transport * graph.nodes[graph.nodes[operation].next].travel
        if rate.code == QUALITY_LOSS:
            for job in shop.jobs:
                total += _job_quality_loss(shop, graph, job.first, graph.modes[job.first])
        ledger.sums[column] = total


@inlined
def read_ledger(graph: Graph, ledger: Ledger, makespan: int) -> None:
    total = largest = squares = 0
    for machine in graph.machines:
        total, largest, squares = total + machine.load, max(largest, machine.load), squares + machine.load**2
    ledger.loads[0], ledger.loads[1] = total, squares
    for column in range(len(ledger.rates)):
        rate = ledger.rates[column]
        if rate.code == MAX_WORKLOAD:
            ledger.values[column] = largest
        elif rate.code == WORKLOAD_BALANCE:
            ledger.values[column] = len(graph.machines) * squares - total * total
        else:
            ledger.values[column] = ledger.sums[column] + rate.makespan * makespan


@inlined
def book(shop: FlatShop, graph: Graph, ledger: Ledger, operation: int, mode: int) -> None:
    """Enter a change of mode, before the graph makes it."""
    for column in range(len(ledger.rates)):
        ledger.sums[column] += _change_of_sum(shop, graph, ledger, column, operation, mode)


@inlined
def side_effect(
    shop: FlatShop, graph: Graph, ledger: Ledger, aim: Records, operation: int, mode: int
) -> float:
    """What a change of mode adds to the loss if the makespan stays as it is."""
    node, new = graph.nodes[operation], shop.modes[mode]
    source, target = graph.machines[node.machine].load, graph.machines[new.machine].load
    lighter, heavier = source - node.duration, target + new.duration
    if new.machine == node.machine:
        lighter, target, heavier = lighter + new.duration, 0, 0
    effect = 0.0
    for column in range(len(aim)):
        goal, value = aim[column], ledger.values[column]
        if goal.code == MAX_WORKLOAD:
            # The maximum alone is flat. Counting every machine's excess shows the way down.
            for bar, weight in ((value - 1.0, goal.slope), (goal.cap, goal.steep)):
                after = max(lighter - bar, 0.0) + max(heavier - bar, 0.0)
                effect += weight * (after - max(source - bar, 0.0) - max(target - bar, 0.0))
        elif goal.code != MAKESPAN:
            if goal.code == WORKLOAD_BALANCE:
                squares = ledger.loads[1] + lighter**2 + heavier**2 - source**2 - target**2
                changed = (
                    len(graph.machines) * squares - (ledger.loads[0] + new.duration - node.duration) ** 2
                )
            else:
                changed = value + _change_of_sum(shop, graph, ledger, column, operation, mode)
            effect += charge(goal, level(goal.code, changed)) - charge(goal, level(goal.code, value))
    return effect


@inlined
def _change_of_sum(
    shop: FlatShop, graph: Graph, ledger: Ledger, column: int, operation: int, mode: int
) -> int:
    rate, node, old = ledger.rates[column], graph.nodes[operation], graph.modes[operation]
    if rate.code == QUALITY_LOSS:
        return _job_quality_loss(shop, graph, operation, mode) - _job_quality_loss(
            shop, graph, operation, old
        )
    change: int = ledger.terms[mode, column] - ledger.terms[old, column]
    if rate.transport:
        inward, outward = lags_on(shop, graph, operation, shop.modes[mode].machine)
        change += rate.transport * (inward + outward - node.travel - graph.nodes[node.next].travel)
    return change


@inlined
def _job_quality_loss(shop: FlatShop, graph: Graph, operation: int, mode: int) -> int:
    """The quality loss of an operation's job, were the operation in this mode."""
    job = shop.jobs[shop.operations[operation].job]
    spent, loss = job.material_cost, 0
    for member in range(job.first, job.last + 1):
        chosen = shop.modes[mode if member == operation else graph.modes[member]]
        spent += chosen.cost
        loss += spent * chosen.defect_rate
    return loss
