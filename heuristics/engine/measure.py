"""The objectives of a plan, as the same integers that the reference evaluator gives."""

from collections.abc import Sequence
from typing import NamedTuple, assert_never

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.heuristics.engine.calendars import changeover_time, curve_at, working_time
from paretoshop.heuristics.engine.layout import (
    FIRST_TO_LAST,
    NEVER,
    UNTIL_MAKESPAN,
    WALL_BILL,
    FlatShop,
    Plan,
    Records,
    columns,
    records,
)
from paretoshop.instances import objectives
from paretoshop.instances.network.network import Network, TimeCosts
from paretoshop.instances.schedule import Ints

MAKESPAN, TIME_SUM, TIME_MAX, MODE_SUM, LOAD_SUM, LOAD_MAX, LOAD_SQUARES = range(7)
QUALITY, CHANGEOVERS, IDLE, ENERGY, START_DEVIATION, END_DEVIATION, PEAK = range(7, 14)
_CURVES = None, "tariff", "carbon"


class Terms(NamedTuple):
    """Each row of `table` adds `factor` × a term of some `kind` to an `objective`.

    A time cost has the rows `first` to before `past` of `time_costs`. A mode sum has `mode_costs[first]`.
    A deviation has such rows too, whose `step` is the rate for being early. The squares have the number of
    machines as `constant`. An energy is `priced` by the tariff (1) or carbon (2).
    """

    table: Records
    time_costs: Records
    mode_costs: Ints


def new_terms(network: Network, names: Sequence[str]) -> Terms:
    listed = [(index, *pair) for index, name in enumerate(names) for pair in network.terms[name]]
    table = records(len(listed), "objective factor kind first past constant priced")
    time_costs, mode_costs = [TimeCosts(*np.zeros((len(TimeCosts._fields), 0), np.int64))], list[Ints]()
    for row, (objective, factor, term) in zip(table, listed, strict=True):
        row["objective"], row["factor"] = objective, factor
        match term:
            case objectives.TimeCost():
                row["kind"] = MAKESPAN if term == objectives.MAKESPAN else TIME_SUM + (term.join == "max")
                row["first"] = sum(len(costs.operation) for costs in time_costs)
                time_costs.append(network.time_costs(term))
                row["past"] = row["first"] + len(time_costs[-1].operation)
            case objectives.ModeSum():
                row["kind"] = LOAD_SUM if term.amount == "workload" else MODE_SUM
                row["first"], row["constant"] = len(mode_costs), network.constant(term)
                mode_costs.append(network.mode_costs(term))
            case objectives.Workloads():
                row["kind"] = LOAD_MAX if term.join == "max" else LOAD_SQUARES
                row["constant"] = (~network.unlimited).sum()
            case objectives.QualityLoss():
                row["kind"] = QUALITY
            case objectives.Changeovers():
                row["kind"] = CHANGEOVERS
            case objectives.Energy():
                row["kind"], row["priced"] = IDLE if term.idle_only else ENERGY, _CURVES.index(term.curve)
            case objectives.Deviation():
                operation, reference, early, late, of_start = network.deviations(term)
                row["kind"] = START_DEVIATION if of_start else END_DEVIATION
                row["first"] = sum(len(costs.operation) for costs in time_costs)
                time_costs.append(TimeCosts(operation, reference, late, early))
                row["past"] = row["first"] + len(operation)
            case objectives.PeakPower():
                row["kind"] = PEAK
            case _:
                assert_never(term)
    fields = dict(zip(TimeCosts._fields, map(np.concatenate, zip(*time_costs, strict=True)), strict=True))
    return Terms(table, columns(**fields), np.array(mode_costs, np.int64).reshape(-1, len(network.machine)))


@kernel
def measure(shop: FlatShop, plan: Plan, terms: Terms, values: Ints) -> int:
    """Fill `values` for the objectives, and return how far the plan overruns the horizon.

    It reads each slot's mode, machine, start, end, leave and, where there are changeovers, `before`.
    It takes a shop with no additions. `measure_any` takes all.
    """
    slots, makespan = plan.slots, signed(0)
    for job in shop.jobs:
        makespan = max(makespan, slots[job.last].end)
    for term in terms.table:
        values[term.objective] = 0
    total = largest = squares = -1
    for term in terms.table:
        kind, value = term.kind, term.constant
        if kind == MAKESPAN:
            value = makespan
        elif kind <= TIME_MAX:
            for index in range(term.first, term.past):
                cost = time_cost(terms.time_costs[index], slots[terms.time_costs[index].operation].end)
                value = value + cost if kind == TIME_SUM else max(value, cost)
        elif kind == MODE_SUM:
            for slot in slots:
                value += terms.mode_costs[term.first, slot.mode]
        elif kind <= LOAD_SQUARES:
            if total < 0:
                total, largest, squares = _workloads(shop, plan)
            balance = term.constant * squares - total * total
            value = total if kind == LOAD_SUM else largest if kind == LOAD_MAX else balance
        elif kind == QUALITY:
            value = _quality_loss(shop, plan)
        elif kind == CHANGEOVERS:
            for operation in range(len(slots)):
                value += changeover_time(shop, slots[operation].machine, slots[operation].before, operation)
        else:
            idle, rest = _draws(shop, plan, makespan, term.priced != 0)
            value = idle if kind == IDLE else idle + rest
        values[term.objective] += term.factor * value
    return max(makespan - shop.horizon, 0)


@inlined
def time_cost(cost: Records, time: int) -> int:
    amount: int = cost.rate * max(time - cost.reference, 0) + cost.step * (time > cost.reference)
    return amount


@inlined
def _workloads(shop: FlatShop, plan: Plan) -> tuple[int, int, int]:
    for machine in range(len(shop.machines)):
        plan.resources[machine].load = 0
    for slot in plan.slots:
        plan.resources[slot.machine].load += shop.modes[slot.mode].workload
    total = largest = squares = 0
    for machine in range(len(shop.machines)):
        load = plan.resources[machine].load
        total, largest, squares = total + load, max(largest, load), squares + load * load
    return total, largest, squares


@inlined
def _quality_loss(shop: FlatShop, plan: Plan) -> int:
    quality = 0
    for job in shop.jobs:
        spent = job.material_cost
        for operation in range(job.first, job.last + 1):
            mode = shop.modes[plan.slots[operation].mode]
            spent += mode.cost
            quality += spent * mode.defect_rate
    return quality


@inner
def _draws(shop: FlatShop, plan: Plan, makespan: int, priced: bool) -> tuple[int, int]:
    """The idle energy and all other energy, or what they cost."""
    slots, resources, curves = plan.slots, plan.resources, shop.curves
    for machine in range(len(shop.machines)):
        resources[machine].begins, resources[machine].ends, resources[machine].busy = NEVER, 0, 0
    rest = shop.auxiliary_power * (curve_at(curves, WALL_BILL, makespan) if priced else makespan)
    for operation in range(len(slots)):
        slot = slots[operation]
        mode, machine, resource = shop.modes[slot.mode], shop.machines[slot.machine], resources[slot.machine]
        begun = working_time(shop, slot.machine, slot.start)
        prepared = begun - changeover_time(shop, slot.machine, slot.before, operation)
        set_up, done = begun + mode.setup, begun + mode.duration
        resource.begins, resource.ends = min(resource.begins, begun), max(resource.ends, done)
        if priced:
            prepared = curve_at(curves, machine.bill_curve, prepared)
            set_up, done = (
                curve_at(curves, machine.bill_curve, set_up),
                curve_at(curves, machine.bill_curve, done),
            )
        resource.busy += done - prepared
        rest += machine.setup_power * (set_up - prepared) + mode.power * (done - set_up)
        if shop.has_transport and not shop.operations[operation].is_last:
            trip = shop.trip[slot.machine, slots[operation + 1].machine]
            if priced:
                trip = curve_at(curves, WALL_BILL, slot.leave + trip) - curve_at(
                    curves, WALL_BILL, slot.leave
                )
            rest += shop.transport_power * trip
    idle = 0
    for index in range(len(shop.machines)):
        machine, resource = shop.machines[index], resources[index]
        first = min(resource.begins, resource.ends) if shop.idle_window == FIRST_TO_LAST else 0
        last = working_time(shop, index, makespan) if shop.idle_window == UNTIL_MAKESPAN else resource.ends
        if priced:
            first, last = (
                curve_at(curves, machine.bill_curve, first),
                curve_at(curves, machine.bill_curve, last),
            )
        idle += machine.idle_power * (last - first - resource.busy)
    return idle, rest
