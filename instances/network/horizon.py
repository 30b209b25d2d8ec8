"""How far into the future the solvers look."""

import heapq
import math
from dataclasses import replace
from fractions import Fraction

from paretoshop.instances.network.calendars import Calendar, require_few_windows, unroll_calendar
from paretoshop.instances.network.infeasibility import operation_without_shift
from paretoshop.instances.network.network import Network


def with_horizon(network: Network) -> Network:
    """Give a freshly compiled shop its horizon and its calendars."""
    stated = network.shop.horizon
    if network.shop.tariff is None and not any(machine.closes for machine in network.shop.machines):
        # Time in which nothing happens can be cut out at no loss, so this bound costs no optimum.
        horizon = (
            _one_at_a_time(network)
            if stated is None
            else min(_one_at_a_time(network), stated // network.tick)
        )
    else:
        if stated is None:
            stated = Fraction(math.ceil(_chosen_horizon(network) * network.tick))
        horizon = stated // network.tick
    return replace(network, horizon=horizon, stated_horizon=stated, calendars=_calendars(network, horizon))


def _one_at_a_time(network: Network) -> int:
    between = (int(network.trip.max()) + int(network.changeover.max())) * network.operation_count
    return int(network.release.max()) + int(network.most(network.duration).sum()) + between


def _calendars(network: Network, horizon: int) -> tuple[Calendar, ...]:
    distinct = {(machine.shifts, machine.downtime): machine for machine in network.shop.machines}
    require_few_windows(distinct.values(), horizon * network.tick)
    unrolled = {key: unroll_calendar(machine, network.tick, horizon) for key, machine in distinct.items()}
    return tuple(unrolled[machine.shifts, machine.downtime] for machine in network.shop.machines)


def _chosen_horizon(network: Network) -> int:
    """Twice a greedy plan's length, or enough for one more tariff cycle or for a near due date."""
    reach = max(_one_at_a_time(network) // network.machine_count, 1)
    if operation_without_shift(network) is not None:
        return reach
    while (length := _greedy_makespan(network, _calendars(network, reach))) is None:
        reach *= 4
    tariff = network.shop.tariff
    cycle = math.ceil((tariff.period or tariff.prices[-1][0]) / network.tick) if tariff else 0
    return max(2 * length, length + cycle, min(int(network.due.max()), 4 * length))


def _greedy_makespan(network: Network, calendars: tuple[Calendar, ...]) -> int | None:
    """Give the job that is ready first its quickest machine. Buffers admit one job at a time."""
    free, last_family = [0] * network.machine_count, [0] * network.machine_count
    alone, makespan = network.has_buffers, 0
    queue = [
        (0, int(first), -1, int(ready))
        for first, ready in zip(network.first_operation, network.release, strict=False)
    ]
    while queue:
        _, operation, origin, ready = heapq.heappop(queue)
        family, choices = int(network.family[operation]), []
        for mode in network.modes_of(operation):
            machine = int(network.machine[mode])
            calendar, changed = calendars[machine], makespan if alone else free[machine]
            if changeover := int(network.changeover[machine, last_family[machine], family]):
                changed = calendar.time_of(calendar.reading(changed) + changeover) or -1
            arrival = ready + (origin >= 0) * int(network.trip[origin, machine])
            span = calendar.fit(
                max(arrival, changed), int(network.duration[mode]), network.pausable[operation]
            )
            if span and changed >= 0:
                choices.append((span[1], machine))
        if not choices:
            return None
        end, machine = min(choices)
        free[machine], last_family[machine], makespan = end, family, max(makespan, end)
        if operation + 1 < network.first_operation[network.job_of[operation] + 1]:
            heapq.heappush(queue, (0 if alone else end, operation + 1, machine, end))
    return makespan
