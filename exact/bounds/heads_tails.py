"""Heads and tails: the least time before and after each operation, whatever the sequence.

Those of an operation on one of several routes hold if that route is taken.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from paretoshop.instances.network.network import NONE, Network, TimeCosts
from paretoshop.instances.schedule import Flags, Floats, Ints

_MOST_MODES_FITTED = 20_000  # fitting work into shifts is a Python loop
_IDLE_STEPS = 4  # later heads and tails hardly ever decide how long a machine waits
_HIGHEST_RANK = 0.7  # of the heads or tails; a higher threshold leaves too little load in a subset


class Stage(NamedTuple):
    """Operations that every schedule has, and that all choose among the same limited machines."""

    machines: Ints
    operations: Ints


class HeadsAndTails:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.shortest = network.least(network.duration)
        self.is_optional: Flags = network.is_optional[network.job_of]  # of each operation

    def shared(self, per_mode: Ints) -> Ints:
        """On a machine with loads, each entry by the share of a full load that its operation takes.

        So a load's members add up to no more than the largest of their own entries.
        """
        network = self.network
        if not network.has_loads:
            return per_mode
        shares, modes = per_mode.copy(), np.flatnonzero(network.load_capacity[network.machine])
        room = network.load_capacity[network.machine[modes]]
        size = np.minimum(network.size[network.operation_of[modes]], room)
        shares[modes] = per_mode[modes].astype(object) * size // room
        return shares

    @cached_property
    def occupancy(self) -> Ints:
        """The least that each mode adds to the time for which its machine works."""
        return self.shared(self.network.duration)

    @cached_property
    def length(self) -> Ints:
        """For each mode, the least time to its end from that of the job's previous operation."""
        network = self.network
        in_sublots = network.in_sublots[network.operation_of]
        return self.trip_to + np.where(in_sublots, network.last_sublot, network.duration)

    def cheapest(self, per_mode: Ints | Floats) -> np.ndarray:
        """For each of the shop's jobs, the least sum of an array's entries along any of its routes."""
        network = self.network
        per_operation = np.minimum.reduceat(per_mode, network.first_mode[:-1])
        return self.on_best_route(np.add.reduceat(per_operation, network.first_operation[:-1]))

    def on_best_route(self, per_route: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(per_route, self.network.first_routes[:-1])

    @cached_property
    def job_end(self) -> Ints:
        """The earliest of each of the shop's jobs."""
        return self.on_best_route(self.earliest_end[self.network.last_operation])

    def by_job(self, costs: TimeCosts) -> tuple[Ints, TimeCosts]:
        """The shop's jobs that have such a cost, and its entries for them. A job's routes have the same."""
        jobs, first = np.unique(self.network.owner[self.network.job_of[costs.operation]], return_index=True)
        return jobs, TimeCosts._make(column[first] for column in costs)

    @cached_property
    def trip_to(self) -> Ints:
        """For each mode, the shortest trip that brings the job to its machine."""
        network = self.network
        trips, previous = np.zeros_like(network.duration), network.previous[network.operation_of]
        for machine in np.flatnonzero(network.trip.any(axis=0)):
            modes = np.flatnonzero((previous != NONE) & (network.machine == machine))
            trips[modes] = network.least(network.trip[network.machine, machine])[previous[modes]]
        return trips

    @cached_property
    def earliest_end(self) -> Ints:
        return self._earliest[1]

    @cached_property
    def _earliest(self) -> tuple[Ints, Ints]:
        """When each operation is ready, before any trip of a whole lot; and when it can end."""
        network = self.network
        ready, ends = network.earliest_start.tolist(), (network.earliest_start + self.shortest).tolist()
        fitted = network.has_closed_time and len(network.machine) <= _MOST_MODES_FITTED
        if fitted:
            for first in np.flatnonzero(network.previous == NONE).tolist():
                ends[first] = self._fitted_end(first, ready[first], on_route=False)
        in_sublots, is_optional = network.in_sublots.tolist(), self.is_optional.tolist()
        for before, after, on_route, lag, length in self._arcs:
            if not on_route and is_optional[before]:
                continue
            end = ends[before] + length
            if on_route and in_sublots[after]:
                sent = ready[before] + int(network.first_sublot[network.modes_of(before)].min())
                begins = sent + max(lag, int(self.trip_to[network.modes_of(after)].min()))
                end = max(end, self._fitted_end(after, begins, on_route=False))
            else:
                begins = ends[before] + lag
                if fitted:
                    end = max(end, self._fitted_end(after, ends[before], on_route))
            if begins > ready[after]:
                ready[after] = begins
            if end > ends[after]:
                ends[after] = end
        return np.array(ready), np.array(ends)

    @cached_property
    def head(self) -> Ints:
        """Each mode's earliest start."""
        network, (ready, ends) = self.network, self._earliest
        left = np.where((network.previous == NONE) | network.in_sublots, 0, ends[network.previous])
        return np.maximum(ready[network.operation_of], left[network.operation_of] + self.trip_to)

    @cached_property
    def earliest_start(self) -> Ints:
        return self.network.least(self.head)

    @cached_property
    def tail(self) -> Ints:
        """The least time from each operation's end to its job's end."""
        tails = [0] * self.network.operation_count
        for before, after, on_route, _, length in reversed(self._arcs):
            if on_route:
                tails[before] = tails[after] + length
        return np.array(tails)

    @cached_property
    def time_after(self) -> Ints:
        """The least time from each operation's end to the makespan, also through assemblies."""
        if not len(self.network.part_links):
            return self.tail
        times = [0] * self.network.operation_count
        for before, after, on_route, _, length in reversed(self._arcs):
            if on_route or not self.is_optional[after]:
                times[before] = max(times[before], times[after] + length)
        return np.array(times)

    @cached_property
    def stages(self) -> list[Stage]:
        members = self.network.operations_by_machines()
        stages = [Stage(np.array(sorted(group)), np.array(listed)) for group, listed in members.items()]
        if self.network.has_routes:
            stages = [Stage(machines, listed[~self.is_optional[listed]]) for machines, listed in stages]
        unlimited = self.network.unlimited
        return [stage for stage in stages if len(stage.operations) and not unlimited[stage.machines].any()]

    def subset_cuts(self, modes: Ints, least_makespan: int, levels: int) -> Iterator[tuple[Ints, int]]:
        """Subsets of one machine's modes, each with a margin: their occupancy + the margin ≤ the makespan.

        The margin is a head and a tail that all of the subset have. It never exceeds the least makespan,
        so the cut also holds if none of the subset is used.
        """
        head, tail = self.head[modes], self.tail[self.network.operation_of[modes]]
        seen = set()
        for least_head in thresholds(head, levels):
            for least_tail in thresholds(tail, levels):
                inside: Flags = (head >= least_head) & (tail >= least_tail)
                if inside.any() and (edges := (head[inside].min(), tail[inside].min())) not in seen:
                    seen.add(edges)
                    yield modes[inside], min(int(sum(edges)), least_makespan)

    def idle_cut(self, modes: Ints, least_makespan: int) -> tuple[int, list[tuple[int, Ints]]]:
        """How long one machine stands empty at the start and the end of any schedule.

        That is a margin, plus each step's length unless one of the step's modes is used. All of it
        together never exceeds the least makespan, so the cut also holds for an unused machine.
        """
        sides = self.head[modes], self.tail[self.network.operation_of[modes]]
        margin = min(sum(int(side.min()) for side in sides), least_makespan)
        steps, room = [], least_makespan - margin
        for side in sides:
            for lower, upper in pairwise(np.unique(side)[: _IDLE_STEPS + 1].tolist()):
                if (length := min(upper - lower, room)) > 0:
                    steps.append((length, modes[side <= lower]))
                    room -= length
        return margin, steps

    @cached_property
    def _arcs(self) -> list[tuple[int, int, bool, int, int]]:
        """Each arc with its least lag and its length, the least time from one end to the other."""
        before, after, min_lag, _, on_route = self.network.arcs
        on_arrival, length = (
            self.network.least(each)[after] for each in (self.length - self.trip_to, self.length)
        )
        length = np.where(on_route, np.maximum(length, min_lag + on_arrival), min_lag + self.shortest[after])
        return list(zip(*(each.tolist() for each in (before, after, on_route, min_lag, length)), strict=True))

    def _fitted_end(self, operation: int, ready: int, on_route: bool) -> int:
        network, ends = self.network, []
        for mode in network.modes_of(operation):
            arrival, work = ready + on_route * int(self.trip_to[mode]), int(network.duration[mode])
            span = network.calendars[network.machine[mode]].fit(arrival, work, network.pausable[operation])
            ends.append(span[1] if span else max(network.horizon + 1, arrival + work))
        return min(ends)


def thresholds(values: Ints, count: int) -> list[int]:
    """The lowest values matter most, since they leave most of the load in."""
    distinct = np.unique(values)
    ranks = np.unique(np.geomspace(1, max(len(distinct) * _HIGHEST_RANK, 1), count).astype(int)) - 1
    return [int(value) for value in distinct[ranks]] if len(distinct) else []
