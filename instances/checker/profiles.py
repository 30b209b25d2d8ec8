"""What a schedule uses from moment to moment: its resources and its power."""

from typing import NamedTuple

import numpy as np

from paretoshop.instances.checker.timeline import Timeline
from paretoshop.instances.schedule import Flags, Floats, Ints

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


class PoolUse(NamedTuple):
    """The same for names that draw on the same `people`, who are indices of resources."""

    times: Floats
    people: list[int]
    offers: Flags  # [name, person]
    needed: Floats  # [name, time]
    capacity: Floats  # [person, time]
    noise: float


class Supply(NamedTuple):
    """What is drawn between the `times`, and how much of that the site's `own` power meets."""

    times: Floats
    drawn: Floats
    own: Floats


def resource_use(line: Timeline, number: int) -> ResourceUse:
    """What asks for the shop's resource with this index by its own name, from 0 to the makespan."""
    times, used = _totals(line, _demand(line, number), _changes_of_capacity(line, number))
    return ResourceUse(times, used, _capacity(line, number, times), _NOISE * used.max(initial=0))


def pool_use(line: Timeline, pool: list[int]) -> PoolUse:
    shop = line.facts.shop
    offers = np.array(
        [[shop.needed_names[name] in (each.name, *each.skills) for each in shop.resources] for name in pool]
    )
    people = np.flatnonzero(offers.any(axis=0)).tolist()
    demands = [_totals(line, _demand(line, name), np.zeros(0)) for name in pool]
    edges = [*(times for times, _ in demands), *(_changes_of_capacity(line, person) for person in people)]
    times = np.unique(np.concatenate(edges).clip(0, max(line.makespan, 0)))
    needed = np.array([used[own.searchsorted(times[:-1], side="right") - 1] for own, used in demands])
    capacity = np.array([_capacity(line, person, times) for person in people])
    noise = _NOISE * len(pool) * needed.max(initial=0)
    return PoolUse(times, people, offers[:, people], needed, capacity, noise)


def _demand(line: Timeline, name: int) -> list[Draws]:
    clock, (needs, setup_needs, holds) = line.facts.clock_of[line.machine], line.uses(name)
    prepared, start, set_up, end = line.phases
    working = [Draws(setup_needs, prepared, set_up, clock), Draws(needs, set_up, end, clock)]
    return [*working, Draws(holds, start, line.leave)]


def _changes_of_capacity(line: Timeline, number: int) -> Floats:
    edges = [float(edge) for override in line.facts.shop.resources[number].overrides for edge in override[:2]]
    return np.concatenate([line.facts.supply(number, line.until).knots, edges])


def _capacity(line: Timeline, number: int, times: Floats) -> Floats:
    supply = line.facts.supply(number, line.until)
    capacity = supply.price[supply.piece(times[:-1])]
    for begins, ends, amount in np.array(line.facts.shop.resources[number].overrides, dtype=float):
        capacity[times.searchsorted(begins) : times.searchsorted(ends)] = amount
    return capacity


def resources_in_doubt(line: Timeline) -> list[int]:
    """Those that would be short with their least capacity, if work did not pause. The others suffice.

    This looks at all of them in one pass, since a shop may have thousands of tools.
    """
    if not (facts := line.facts).shop.resources:
        return []
    (resource, option, kind), amount = facts.listed_uses
    user = np.full(len(facts.options), -1)
    user[line.option] = np.arange(len(line.option))
    taken = (user[option] >= 0) & (amount > 0) & ~np.isin(resource, [n for pool in facts.pools for n in pool])
    resource, kind, user = resource[taken], kind[taken], user[option[taken]]
    share = amount[taken] / np.maximum(facts.least_capacity[resource], amount[taken] / 2)
    prepared, start, set_up, end = line.phases
    begins, ends = np.array([[set_up, prepared, start], [end, set_up, line.leave]])[:, kind, line.load[user]]
    owner, change = np.r_[resource, resource], np.r_[-share, share]
    order = np.lexsort((np.r_[np.maximum(ends, begins), begins], owner))  # of equal times, ends come first
    return list(np.unique(owner[order][change[order].cumsum() > 1 + _NOISE / 10]).tolist())


def power_profile(line: Timeline) -> tuple[Floats, Floats]:
    """Times from 0 to the makespan, and the power between them. A machine that is off counts as idle."""
    return _totals(line, _powers(line), np.zeros(0))


def supply_profile(line: Timeline, saves_when_off: bool) -> Supply:
    facts, draws = line.facts, _powers(line)
    if saves_when_off:
        machine, off, on = line.off_gaps()
        draws.append(Draws(-facts.idle_power[machine], off, on, facts.clock_of[machine]))
    generation = facts.curve("generation", line.until)
    times, drawn = _totals(line, draws, generation.knots)
    return Supply(times, drawn, np.minimum(drawn, generation.price[generation.piece(times[:-1])]))


def peak_power(line: Timeline) -> float:
    """Of what is bought."""
    shop, (times, drawn, own) = line.facts.shop, supply_profile(line, saves_when_off=False)
    bought, lengths = drawn - own, np.diff(times)
    if shop.peak_interval is None:
        return float(bought[lengths > line.slack].max(initial=float(shop.peak_so_far)))
    # The power is even in an interval that holds no change, so one of each such run stands for all.
    interval, energy = float(shop.peak_interval), np.r_[0, (bought * lengths).cumsum()]
    begins = np.unique(np.r_[times // interval, times // interval + 1]) * interval
    means = (np.interp(begins + interval, times, energy) - np.interp(begins, times, energy)) / interval
    return float(means.max(initial=float(shop.peak_so_far)))


def _powers(line: Timeline) -> list[Draws]:
    facts, trips, clock = line.facts, line.trips, line.facts.clock_of[line.machine]
    prepared, start, set_up, end = line.phases
    idle, setup = facts.idle_power[line.machine], facts.setup_power[line.machine]
    first, last = line.switched_on()
    return [
        Draws(facts.idle_power, first, last, facts.clock_of),
        Draws(setup - idle * line.changeover_when_on(), prepared, start, clock),
        Draws((setup - idle) * line.counts, start, set_up, clock),
        Draws((line.power - idle) * line.counts, set_up, end, clock),
        Draws(float(facts.transport.power), trips.start, trips.end),
        Draws(float(facts.transport.power_when_empty), trips.empty_start, trips.start),
        Draws(float(facts.shop.auxiliary_power), np.array([facts.now]), np.array([line.makespan])),
    ]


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
