"""The objective values of a plan, as the same integers that `instances.grid.measure` gives."""

from collections.abc import Sequence

import numpy as np

from paretoshop.heuristics.engine.calendars import changeover_time, curve_at, reading_at
from paretoshop.heuristics.engine.jit import inlined, inner, kernel, signed
from paretoshop.heuristics.engine.layout import (
    FIRST_TO_LAST,
    NEVER,
    UNTIL_MAKESPAN,
    WALL_BILL,
    FlatShop,
    Plan,
)
from paretoshop.instances.objectives import OBJECTIVES
from paretoshop.instances.schedule import Ints

MAKESPAN = OBJECTIVES.index("makespan")
TOTAL_WORKLOAD = OBJECTIVES.index("total_workload")
MAX_WORKLOAD = OBJECTIVES.index("max_workload")
WORKLOAD_BALANCE = OBJECTIVES.index("workload_balance")
WEIGHTED_TARDINESS = OBJECTIVES.index("weighted_tardiness")
TARDY_JOBS = OBJECTIVES.index("tardy_jobs")
FLOW_TIME = OBJECTIVES.index("flow_time")
COST = OBJECTIVES.index("cost")
QUALITY_LOSS = OBJECTIVES.index("quality_loss")
IDLE_ENERGY = OBJECTIVES.index("idle_energy")
ENERGY = OBJECTIVES.index("energy")
ENERGY_COST = OBJECTIVES.index("energy_cost")


def codes_of(objectives: Sequence[str]) -> Ints:
    return np.array([OBJECTIVES.index(name) for name in objectives], dtype=np.int64)


@kernel
def measure(shop: FlatShop, plan: Plan, codes: Ints, values: Ints) -> int:
    """Fill `values` for the objectives in `codes`, and return how far the plan overruns the horizon.

    It reads each slot's mode, machine, start, end, leave and, where there are changeovers, `before`.
    """
    makespan = tardiness = tardy = flow = signed(0)
    for job in shop.jobs:
        end = plan.slots[job.last].end
        makespan = max(makespan, end)
        tardiness += job.weight * max(end - job.due, 0)
        tardy += end > job.due
        flow += end - job.release
    total = largest = squares = cost = quality = -1
    for index in range(len(codes)):
        code = codes[index]
        if code == MAKESPAN:
            values[index] = makespan
        elif code == WEIGHTED_TARDINESS:
            values[index] = tardiness
        elif code == TARDY_JOBS:
            values[index] = tardy
        elif code == FLOW_TIME:
            values[index] = flow
        elif code in (COST, QUALITY_LOSS):
            if cost < 0:
                cost, quality = _cost_and_quality_loss(shop, plan)
            values[index] = cost if code == COST else quality
        elif code in (IDLE_ENERGY, ENERGY, ENERGY_COST):
            idle, rest = _draws(shop, plan, makespan, code == ENERGY_COST)
            values[index] = idle if code == IDLE_ENERGY else idle + rest
        else:
            if total < 0:
                total, largest, squares = _workloads(shop, plan)
            balance = len(shop.machines) * squares - total * total
            values[index] = total if code == TOTAL_WORKLOAD else largest if code == MAX_WORKLOAD else balance
    return max(makespan - shop.horizon, 0)


@inlined
def _workloads(shop: FlatShop, plan: Plan) -> tuple[int, int, int]:
    for machine in range(len(shop.machines)):
        plan.resources[machine].load = 0
    for slot in plan.slots:
        plan.resources[slot.machine].load += shop.modes[slot.mode].duration
    total = largest = squares = 0
    for machine in range(len(shop.machines)):
        load = plan.resources[machine].load
        total, largest, squares = total + load, max(largest, load), squares + load * load
    return total, largest, squares


@inlined
def _cost_and_quality_loss(shop: FlatShop, plan: Plan) -> tuple[int, int]:
    cost = quality = 0
    for job in shop.jobs:
        spent = job.material_cost
        for operation in range(job.first, job.last + 1):
            mode = shop.modes[plan.slots[operation].mode]
            spent += mode.cost
            quality += spent * mode.defect_rate
        cost += spent
    return cost, quality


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
        begun = reading_at(shop, slot.machine, slot.start)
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
        last = reading_at(shop, index, makespan) if shop.idle_window == UNTIL_MAKESPAN else resource.ends
        if priced:
            first, last = (
                curve_at(curves, machine.bill_curve, first),
                curve_at(curves, machine.bill_curve, last),
            )
        idle += machine.idle_power * (last - first - resource.busy)
    return idle, rest
