"""How far into the future the solvers look."""

import heapq
import math
from dataclasses import replace
from fractions import Fraction

from paretoshop.instances.grid.calendars import Calendar, require_few_windows, unroll_calendar
from paretoshop.instances.grid.obstacles import operation_without_shift
from paretoshop.instances.grid.tick_shop import TickShop


def with_horizon(shop: TickShop) -> TickShop:
    """Give a freshly compiled shop its horizon and its calendars."""
    stated = shop.shop.horizon
    if shop.shop.tariff is None and not any(machine.closes for machine in shop.shop.machines):
        # Time in which nothing happens can be cut out at no loss, so this bound costs no optimum.
        horizon = _one_at_a_time(shop) if stated is None else min(_one_at_a_time(shop), stated // shop.tick)
    else:
        if stated is None:
            stated = Fraction(math.ceil(_chosen_horizon(shop) * shop.tick))
        horizon = stated // shop.tick
    return replace(shop, horizon=horizon, stated_horizon=stated, calendars=_calendars(shop, horizon))


def _one_at_a_time(shop: TickShop) -> int:
    between = (int(shop.trip.max()) + int(shop.changeover.max())) * shop.operation_count
    return int(shop.release.max()) + int(shop.most(shop.duration).sum()) + between


def _calendars(shop: TickShop, horizon: int) -> tuple[Calendar, ...]:
    distinct = {(machine.shifts, machine.downtime): machine for machine in shop.shop.machines}
    require_few_windows(distinct.values(), horizon * shop.tick)
    unrolled = {key: unroll_calendar(machine, shop.tick, horizon) for key, machine in distinct.items()}
    return tuple(unrolled[machine.shifts, machine.downtime] for machine in shop.shop.machines)


def _chosen_horizon(shop: TickShop) -> int:
    """Twice a greedy plan's length, or enough for one more tariff cycle or for a near due date."""
    reach = max(_one_at_a_time(shop) // shop.machine_count, 1)
    if operation_without_shift(shop) is not None:
        return reach
    while (length := _greedy_makespan(shop, _calendars(shop, reach))) is None:
        reach *= 4
    tariff = shop.shop.tariff
    cycle = math.ceil((tariff.period or tariff.prices[-1][0]) / shop.tick) if tariff else 0
    return max(2 * length, length + cycle, min(int(shop.due.max()), 4 * length))


def _greedy_makespan(shop: TickShop, calendars: tuple[Calendar, ...]) -> int | None:
    """Give the job that is ready first its quickest machine. Buffers admit one job at a time."""
    free, last_family = [0] * shop.machine_count, [0] * shop.machine_count
    alone, makespan = shop.has_buffers, 0
    queue = [
        (0, int(first), -1, int(ready))
        for first, ready in zip(shop.first_operation, shop.release, strict=False)
    ]
    while queue:
        _, operation, origin, ready = heapq.heappop(queue)
        family, choices = int(shop.family[operation]), []
        for mode in shop.modes_of(operation):
            machine = int(shop.machine[mode])
            calendar, changed = calendars[machine], makespan if alone else free[machine]
            if changeover := int(shop.changeover[machine, last_family[machine], family]):
                changed = calendar.time_of(calendar.reading(changed) + changeover) or -1
            arrival = ready + (origin >= 0) * int(shop.trip[origin, machine])
            span = calendar.fit(max(arrival, changed), int(shop.duration[mode]), shop.pausable[operation])
            if span and changed >= 0:
                choices.append((span[1], machine))
        if not choices:
            return None
        end, machine = min(choices)
        free[machine], last_family[machine], makespan = end, family, max(makespan, end)
        if operation + 1 < shop.first_operation[shop.job_of[operation] + 1]:
            heapq.heappush(queue, (0 if alone else end, operation + 1, machine, end))
    return makespan
