"""The capacity of a resource over time, and what is left of it while a schedule is built."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from paretoshop.instances.network.calendars import Calendar, unroll_steps
from paretoshop.instances.network.skills import scarce_sets
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.plant import Resource, as_profile
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import Shop

_AMPLE = 2**60  # units; no work needs as many
Steps = list[tuple[Fraction, Fraction]]  # from, capacity


class Capacity(NamedTuple):
    """`amount[i]` holds from tick `starts[i]` to the next start, and the last up to the horizon."""

    starts: Ints
    amount: Ints


class Demand(NamedTuple):
    """The shop's `needed_names` that draw on one of a network's resources, and those who meet them."""

    names: list[int]
    suppliers: list[int]


def varies(resource: Resource) -> bool:
    return bool(resource.overrides) or len(as_profile(resource.capacity).steps) > 1


def unroll_resources(
    shop: Shop, units: Sequence[Fraction], most_needed: Callable[[int], int], tick: Fraction, horizon: int
) -> list[tuple[Demand, Capacity]]:
    """Given each needed name's unit, and the most of it that can be in use at once."""
    found = [
        (Demand([index], [index]), _rounded(_steps(shop, each, tick, horizon), units[index], tick, horizon))
        for index, each in enumerate(shop.resources)
        if not each.skills
    ]
    for pool in shop.skill_pools:
        names = [*map(shop.needed_names.index, pool)]
        offers = {
            index: offer
            for index, each in enumerate(shop.resources)
            if (offer := sum(1 << bit for bit, name in enumerate(pool) if name in (each.name, *each.skills)))
        }
        people = [_steps(shop, shop.resources[index], tick, horizon) for index in offers]
        times, values = _side_by_side(people)
        unit, distinct = units[names[0]], list(dict.fromkeys(values))
        state_of = [*map({state: number for number, state in enumerate(distinct)}.__getitem__, values)]
        states = tuple(tuple(value / unit for value in state) for state in distinct)
        for bits in scarce_sets(tuple(offers.values()), states, tuple(map(most_needed, names))):
            serving = [place for place, offer in enumerate(offers.values()) if offer & bits]
            sums = [sum((state[place] for place in serving), ZERO) for state in distinct]
            steps = list(zip(times, map(sums.__getitem__, state_of), strict=True))
            members = [name for bit, name in enumerate(names) if bits >> bit & 1]
            demand = Demand(members, [[*offers][place] for place in serving])
            found.append((demand, _rounded(steps, unit, tick, horizon)))
    return found


def _side_by_side(people: list[Steps]) -> tuple[list[Fraction], list[tuple[Fraction, ...]]]:
    """The times at which any capacity changes, and all of them from then on."""
    changes = sorted((time, place, value) for place, steps in enumerate(people) for time, value in steps)
    now, states = [ZERO] * len(people), dict[Fraction, tuple[Fraction, ...]]()
    for time, place, value in changes:
        now[place] = value
        states[time] = tuple(now)
    return list(states), list(states.values())


def _steps(shop: Shop, resource: Resource, tick: Fraction, horizon: int) -> Steps:
    profile = as_profile(resource.capacity)
    steps = unroll_steps(shop, profile, horizon * tick)
    times, values = [time for time, _ in steps], [profile.steps[step][1] for _, step in steps]
    for begins, ends, amount in resource.overrides:
        if (begins := max(begins, Fraction(0))) < ends:
            first, past = bisect_left(times, begins), bisect_right(times, ends)
            times[first:past], values[first:past] = [begins, ends], [amount, values[past - 1]]
    return list(zip(times, values, strict=True))


def _rounded(steps: Steps, unit: Fraction, tick: Fraction, horizon: int) -> Capacity:
    """Where a coarse tick holds several capacities, the least counts."""
    by_start: dict[int, int] = {}
    for time, value in steps:
        start, units = time / tick, min(value // unit, _AMPLE)
        if start.denominator > 1:
            before = math.floor(start)
            by_start[before] = min(units, by_start.get(before, next(reversed(by_start.values()))))
        by_start[math.ceil(start)] = units
    starts, amount = np.array(list(by_start.items()), dtype=np.int64).T
    kept = (np.diff(amount, prepend=-1) != 0) & (starts < max(horizon, 1))
    return Capacity(starts[kept], amount[kept])


class FreeCapacity:
    def __init__(self, capacity: Capacity, horizon: int) -> None:
        self._starts: list[int] = [*capacity.starts.tolist(), horizon + 1]
        self._free: list[int] = capacity.amount.tolist()

    def shortages(self, begins: int, ends: int, amount: int) -> Iterator[tuple[int, int]]:
        """The stretches with less than this amount that reach into a span, the last first."""
        for piece in reversed(range(bisect_right(self._starts, begins) - 1, bisect_left(self._starts, ends))):
            if self._free[piece] < amount and begins < ends:
                yield self._starts[piece], self._starts[piece + 1]

    def take(self, begins: int, ends: int, amount: int, calendar: Calendar | None = None) -> None:
        """With a calendar, only in its open time. A negative amount is given back."""
        for opens, closes in calendar.windows_in(begins, ends) if calendar else [(begins, ends)]:
            for piece in range(self._split(opens), self._split(closes)):
                self._free[piece] -= amount

    def _split(self, time: int) -> int:
        piece = bisect_left(self._starts, time)
        if self._starts[piece] != time:
            self._starts.insert(piece, time)
            self._free.insert(piece, self._free[piece - 1])
        return piece
