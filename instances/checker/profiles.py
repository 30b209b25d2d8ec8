"""What a schedule uses from moment to moment: its resources and its power."""

from typing import NamedTuple

import numpy as np

from paretoshop.instances.checker.timeline import Timeline
from paretoshop.instances.schedule import Floats, Ints

_ANY_TIME = -1  # as a clock: elapsed time, which never stops
_NOISE = 1e-11  # of a running total, as a share of its largest entry


class Draws(NamedTuple):
    """Amounts that are in use between two times, while their clock is open."""

    amount: Floats | float
    begins: Floats
    ends: Floats
    clock: Ints | int = _ANY_TIME


class ResourceUse(NamedTuple):
    """`used[i]` and `capacity[i]` hold from `times[i]` to `times[i + 1]`. Less than `noise` is rounding."""

    times: Floats
    used: Floats
    capacity: Floats
    noise: float


def resource_use(line: Timeline, number: int) -> ResourceUse:
    """That of the shop's resource with this index, from 0 to the makespan."""
    resource, clock = line.facts.shop.resources[number], line.facts.clock_of[line.machine]
    needs, setup_needs, holds = line.facts.uses[number, line.option].T
    prepared, start, set_up, end = line.phases
    draws = [Draws(setup_needs, prepared, set_up, clock), Draws(needs, set_up, end, clock)]
    supply = line.facts.supply(number, line.until)
    overrides = np.array(resource.overrides, dtype=float).reshape(-1, 3)
    changes = np.concatenate([supply.knots, overrides[:, :2].ravel()])
    times, used = _totals(line, [*draws, Draws(holds, start, line.leave)], changes)
    capacity = supply.price[supply.piece(times[:-1])]
    for begins, ends, amount in overrides:
        capacity[times.searchsorted(begins) : times.searchsorted(ends)] = amount
    return ResourceUse(times, used, capacity, _NOISE * used.max(initial=0))


def resources_in_doubt(line: Timeline) -> list[int]:
    """Those that would be short with their least capacity, if work did not pause. The others suffice.

    This looks at all of them in one pass, since a shop may have thousands of tools.
    """
    if not (facts := line.facts).shop.resources:
        return []
    (resource, option, kind), amount = facts.listed_uses
    user = np.full(len(facts.options), -1)
    user[line.option] = np.arange(len(line.option))
    taken = (user[option] >= 0) & (amount > 0)
    resource, kind, user = resource[taken], kind[taken], user[option[taken]]
    share = amount[taken] / np.maximum(facts.least_capacity[resource], amount[taken] / 2)
    prepared, start, set_up, end = line.phases
    begins, ends = np.array([[set_up, prepared, start], [end, set_up, line.leave]])[:, kind, user]
    owner, change = np.r_[resource, resource], np.r_[-share, share]
    order = np.lexsort((np.r_[np.maximum(ends, begins), begins], owner))  # of equal times, ends come first
    return list(np.unique(owner[order][change[order].cumsum() > 1 + _NOISE / 10]).tolist())


def power_profile(line: Timeline) -> tuple[Floats, Floats]:
    """Times from 0 to the makespan, and the power between them. A machine that is off counts as idle."""
    facts, trips, clock = line.facts, line.trips, line.facts.clock_of[line.machine]
    prepared, start, set_up, end = line.phases
    idle, setup = facts.idle_power[line.machine], facts.setup_power[line.machine]
    first, last = line.switched_on()
    draws = [
        Draws(facts.idle_power, first, last, facts.clock_of),
        Draws(setup - idle * line.changeover_when_on(), prepared, start, clock),
        Draws(setup - idle, start, set_up, clock),
        Draws(line.power - idle, set_up, end, clock),
        Draws(float(facts.transport.power), trips.start, trips.end),
        Draws(float(facts.transport.power_when_empty), trips.empty_start, trips.start),
        Draws(float(facts.shop.auxiliary_power), np.array([facts.now]), np.array([line.makespan])),
    ]
    return _totals(line, draws, np.zeros(0))


def peak_power(line: Timeline) -> float:
    times, power = power_profile(line)
    return float(power[np.diff(times) > line.slack].max(initial=0))


def _totals(line: Timeline, draws: list[Draws], changes: Floats) -> tuple[Floats, Floats]:
    """The times at which anything changes, and the sum of the draws between them."""
    columns = np.concatenate([np.broadcast_arrays(*each) for each in draws], axis=1)
    amount, begins, ends, clock = columns[:, (columns[0] != 0) & (columns[2] > columns[1])]
    if not line.clocks:
        clock[:] = _ANY_TIME
    clocks = {index: line.clocks[index] for index in np.unique(clock).astype(int) if index != _ANY_TIME}
    edges = [[0, line.makespan], begins, ends, changes, *(each.knots for each in clocks.values())]
    times = np.unique(np.concatenate(edges).clip(0, max(line.makespan, 0)))
    total = np.zeros(len(times) - 1)
    for index in [_ANY_TIME, *clocks]:
        here = clock == index
        rises, falls = (
            np.bincount(times.searchsorted(edge[here]), amount[here], len(times)) for edge in (begins, ends)
        )
        is_open = clocks[index].open[clocks[index].piece(times[:-1])] if index in clocks else True
        total += (rises[: len(total)] - falls[: len(total)]).cumsum() * is_open
    return times, np.where(total > _NOISE * abs(amount).max(initial=0), total, 0)
