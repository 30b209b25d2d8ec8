"""How far into the future the solvers look, and what keeps a job from ever finishing."""

import heapq
import math
from dataclasses import replace
from fractions import Fraction

from paretoshop.instances.grid.calendars import Calendar, require_few_windows, shift_spans, unroll_calendar
from paretoshop.instances.grid.tick_shop import TickShop
from paretoshop.instances.numbers import shown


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


def find_obstacle(shop: TickShop) -> str | None:
    """Why no schedule can exist, where one job alone shows it."""
    if shop.stated_horizon is None or not shop.exact:
        return None
    homeless = _operation_without_shift(shop)
    if homeless is not None:
        work = shown(int(shop.least(shop.duration)[homeless]) * shop.tick)
        pause = "" if shop.pausable[homeless] else " and may not pause"
        return f"{_place(shop, homeless)} fits in no shift of its machines: it takes {work}{pause}"
    # A horizon that we chose has room for every job.
    for job in range(shop.job_count if shop.shop.horizon is not None else 0):
        ends = {-1: int(shop.release[job])}
        for operation in shop.operations_of(job):
            ends = _earliest_ends(shop, operation, ends)
            if not ends:
                horizon = shown(shop.stated_horizon)
                return (
                    f"{_place(shop, operation)} cannot end by the horizon of {horizon}, even in an empty shop"
                )
    return None


def _place(shop: TickShop, operation: int) -> str:
    job = shop.job_of[operation]
    return f'job "{shop.shop.jobs[job].name}", operation {operation - shop.first_operation[job] + 1}'


def _earliest_ends(shop: TickShop, operation: int, previous_ends: dict[int, int]) -> dict[int, int]:
    """When an operation can end on each machine, given when the one before it can (-1: the release)."""
    ends: dict[int, int] = {}
    for mode in shop.modes_of(operation):
        machine = int(shop.machine[mode])
        ready = min(
            end + (origin >= 0) * int(shop.trip[origin, machine]) for origin, end in previous_ends.items()
        )
        span = shop.calendars[machine].fit(ready, int(shop.duration[mode]), shop.pausable[operation])
        if span:
            ends[machine] = min(span[1], ends.get(machine, span[1]))
    return ends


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
    if _operation_without_shift(shop) is not None:
        return reach
    while (length := _greedy_makespan(shop, _calendars(shop, reach))) is None:
        reach *= 4
    tariff = shop.shop.tariff
    cycle = math.ceil((tariff.period or tariff.prices[-1][0]) / shop.tick) if tariff else 0
    return max(2 * length, length + cycle, min(int(shop.due.max()), 4 * length))


def _operation_without_shift(shop: TickShop) -> int | None:
    longest = [_longest_shift(shop, machine) for machine in range(shop.machine_count)]
    for operation in range(shop.operation_count):
        if not any(
            longest[shop.machine[mode]] >= (1 if shop.pausable[operation] else max(shop.duration[mode], 1))
            for mode in shop.modes_of(operation)
        ):
            return operation
    return None


def _longest_shift(shop: TickShop, machine: int) -> float:
    shifts = shop.shop.machines[machine].shifts
    if shifts is None:
        return math.inf
    spans = shift_spans(shifts, 2 * shifts.period)
    if any(closes - opens >= shifts.period for opens, closes in spans):
        return math.inf
    return max((closes // shop.tick - math.ceil(opens / shop.tick) for opens, closes in spans), default=0)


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
