"""Bounding a node's sums, such as its energy, and removing the modes that would take one past its limit.

Each job takes its cheapest route, and pays a price for each machine's time. A machine is credited with its
price for all the work that it has room for, so any prices give a bound. A sum of nothing, with a limit of 0
and prices of at least 1, tests whether the work fits at all.
"""

from math import inf
from typing import NamedTuple

from paretoshop.exact.branching.propagation import (
    CHOICES,
    DURATION,
    EARLIEST,
    JOB,
    LATEST,
    MACHINE,
    SORTED,
    TAIL,
    Tables,
    line_up,
    narrow,
    remove,
)
from paretoshop.fronts.jit import inner, signed
from paretoshop.instances.schedule import Floats, Ints

PER_TRIP, PER_MAKESPAN, LEAST_PRICE, LIMIT = range(4)  # a row of `rates`
LEAST_MAKESPAN, MOST_MAKESPAN, MOST_WORKLOAD = range(3)
IDLE, ROOM, MOST_WORK, EXCESS, DIRECTION, TRIAL = range(6)  # the rows of `machines`
REDUCED = 2  # the row of `routes` after those of the two sides
ROUNDING = 1e-13  # of the numbers in a sum of floats, and far more than its error
_DEFLECTION = 0.5  # of the previous direction, which damps the zigzag of subgradients


class Sums(NamedTuple):
    """Each sum is its modes' costs, and a rate on trips, on the makespan and on each machine's idle time."""

    per_mode: Floats  # [sum, mode]
    per_idle: Floats  # [sum, machine]
    rates: Floats
    maxima: Ints  # the limits that are not on sums
    machines: Floats
    routes: Floats  # the least cost of a job up to each mode, from either side
    source: Ints  # the mode before it on that route
    cheapest: Floats  # each job's least cost


@inner
def measure_machines(tables: Tables, sums: Sums, node: Ints) -> int:
    """Write each machine's least idle time and its room for work. Returns the least makespan, or −1."""
    modes, machines, makespan = tables.modes, sums.machines, signed(sums.maxima[LEAST_MAKESPAN])
    for machine in range(len(tables.first_on) - 1):
        span, gaps, load, most_work = 0, 0, 0, 0
        for side in range(1, -1, -1):
            # Even with all of its remaining modes, it would idle for so long before some chosen one.
            count = line_up(tables, node, side, machine)
            first = time = node[side, tables.line[SORTED, 0]] if count else 0
            span, load, most_work, idle = span - first, 0, 0, 0
            for mode in tables.line[SORTED, :count]:
                time = max(time, node[side, mode]) + modes[mode, DURATION]
                most_work += modes[mode, DURATION]
                if node[CHOICES, mode] == 1:
                    idle, load = time - most_work, load + modes[mode, DURATION]
                    gaps = max(gaps, idle - first)
            machines[IDLE, machine] = idle
        room = min(span - gaps, most_work, sums.maxima[MOST_WORKLOAD])
        machines[ROOM, machine], machines[MOST_WORK, machine] = room, most_work
        if load > room:
            return -1
        later, tail = 0, sums.maxima[MOST_MAKESPAN]
        for place in range(count - 1, -1, -1):
            mode = tables.line[SORTED, place]
            if node[CHOICES, mode] == 1:
                later, tail = later + modes[mode, DURATION], min(tail, modes[mode, TAIL])
                makespan = max(makespan, node[EARLIEST, mode] + later + tail)
            elif node[CHOICES, mode] and load + modes[mode, DURATION] > room:
                remove(tables, node, mode)
    return makespan


@inner
def bound_sum(
    tables: Tables, sums: Sums, node: Ints, row: int, prices: Floats, makespan: int, steps: int
) -> float:
    """How far the sum's bound is below its limit, after so many steps on the prices. Negative if above."""
    modes, machines, routes = tables.modes, sums.machines, sums.routes
    allowed = sums.rates[row, LIMIT] - sums.rates[row, PER_MAKESPAN] * makespan
    for machine in range(len(prices)):
        allowed -= sums.per_idle[row, machine] * machines[IDLE, machine]
        if machines[MOST_WORK, machine] == machines[ROOM, machine]:
            prices[machine] = 0
    if steps and _raise_prices(tables, sums, node, row, prices, allowed, steps) > allowed:
        return -1.0
    slack = allowed - _price_routes(tables, sums, node, row, prices, signed(0))
    if slack < 0:
        return -1.0
    _price_routes(tables, sums, node, row, prices, signed(1))
    latest = float(sums.maxima[MOST_MAKESPAN])
    if sums.rates[row, PER_MAKESPAN]:
        latest = min(latest, makespan + slack / sums.rates[row, PER_MAKESPAN])
    for mode in range(len(modes)):
        if node[CHOICES, mode]:
            machine, end = modes[mode, MACHINE], latest
            own = sums.per_mode[row, mode] + prices[machine] * modes[mode, DURATION]
            routes[REDUCED, mode] = routes[0, mode] + routes[1, mode] - own - sums.cheapest[modes[mode, JOB]]
            spare = slack - routes[REDUCED, mode]
            if spare < 0:
                end = 0.0
            elif sums.per_idle[row, machine]:
                longest_idle = machines[IDLE, machine] + spare / sums.per_idle[row, machine]
                end = min(end, machines[MOST_WORK, machine] + longest_idle)
            if not narrow(tables, node, signed(LATEST), mode, -int(end)):
                return -1.0
    return float(slack)


@inner
def _raise_prices(
    tables: Tables, sums: Sums, node: Ints, row: int, prices: Floats, allowed: float, steps: int
) -> float:
    """Polyak's steps towards a bound above `allowed`. Keeps the best prices, and returns their bound."""
    excess, direction, trial = sums.machines[EXCESS], sums.machines[DIRECTION], sums.machines[TRIAL]
    for machine in range(len(prices)):
        trial[machine], direction[machine] = prices[machine], 0
    least, best = sums.rates[row, LEAST_PRICE], -inf
    pace = steps / (steps + 7)  # few steps start from good prices, and must be short
    for _ in range(steps):
        bound, length = _price_routes(tables, sums, node, row, trial, signed(0)), 0.0
        for machine in range(len(prices)):
            if bound > best:
                prices[machine] = trial[machine]
            direction[machine] = excess[machine] + _DEFLECTION * direction[machine]
            if direction[machine] < 0 and trial[machine] <= least:
                direction[machine] = 0
            length += direction[machine] * direction[machine]
        if bound > best:
            best = bound
        else:
            pace *= steps / (steps + 3)
        if best > allowed or length < 1:
            break
        for machine in range(len(prices)):
            step = pace * (allowed + 1 - best) / length * direction[machine]
            trial[machine] = max(trial[machine] + step, min(trial[machine], least))
    return best


@inner
def _price_routes(tables: Tables, sums: Sums, node: Ints, row: int, prices: Floats, side: int) -> float:
    """The bound at these prices. Writes `routes`, `cheapest`, and each machine's excess of work over room."""
    modes, first_mode, machines, routes = tables.modes, tables.first_mode, sums.machines, sums.routes
    bound, per_trip = 0.0, sums.rates[row, PER_TRIP]
    for machine in range(len(prices)):
        room = machines[ROOM, machine]
        machines[EXCESS, machine] = -room
        bound -= prices[machine] * (room + ROUNDING * (room + machines[MOST_WORK, machine]))
    for job in range(len(sums.cheapest)):
        first, past = tables.first_operation[job], tables.first_operation[job + 1]
        best, least, count = -1, inf, 0
        for step in range(past - first):
            operation = past - 1 - step if side else first + step
            before, best, least, count = tables.line[step & 1, :count], -1, inf, 0
            for mode in range(first_mode[operation], first_mode[operation + 1]):
                if not node[CHOICES, mode]:
                    continue
                machine, duration = modes[mode, MACHINE], modes[mode, DURATION]
                cost = inf if step else 0.0
                source, latest_start = -1, -node[1 - side, mode] - duration
                for other in before:
                    trip = tables.trip[side, modes[other, MACHINE], machine]
                    way = routes[side, other] + per_trip * trip
                    if (way < cost) & (node[side, other] + modes[other, DURATION] + trip <= latest_start):
                        cost, source = way, other
                sums.source[mode], tables.line[~step & 1, count] = source, mode
                count += 1
                routes[side, mode] = cost + sums.per_mode[row, mode] + prices[machine] * duration
                if routes[side, mode] < least:
                    best, least = mode, routes[side, mode]
        bound, sums.cheapest[job] = bound + least, least
        while best >= 0:
            machines[EXCESS, modes[best, MACHINE]] += modes[best, DURATION]
            best = sums.source[best]
    return bound
