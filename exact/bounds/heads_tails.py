"""Heads and tails: the least time before and after each operation, whatever the sequence."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from paretoshop.instances.network.network import NONE, Network
from paretoshop.instances.schedule import Flags, Ints

_MOST_MODES_FITTED = 20_000  # fitting work into shifts is a Python loop
_IDLE_STEPS = 4  # later heads and tails hardly ever decide how long a machine waits
_HIGHEST_RANK = 0.7  # of the heads or tails; a higher threshold leaves too little load in a subset


class Stage(NamedTuple):
    """Operations that all choose among the same limited machines."""

    machines: Ints
    operations: Ints


class HeadsAndTails:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.shortest = network.least(network.duration)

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
        network, ends = self.network, (self.network.earliest_start + self.shortest).tolist()
        fitted = network.has_closed_time and len(network.machine) <= _MOST_MODES_FITTED
        for first in np.flatnonzero(network.previous == NONE).tolist() if fitted else ():
            ends[first] = self._fitted_end(first, int(network.earliest_start[first]), on_route=False)
        for before, after, on_route, length in self._arcs:
            end = ends[before] + length
            if fitted:
                end = max(end, self._fitted_end(after, ends[before], on_route))
            if end > ends[after]:
                ends[after] = end
        return np.array(ends)

    @cached_property
    def head(self) -> Ints:
        """Each mode's earliest start."""
        network, arcs, ready = self.network, self.network.arcs, self.network.earliest_start.copy()
        np.maximum.at(ready, arcs.after, self.earliest_end[arcs.before] + arcs.min_lag)
        left = np.where(network.previous == NONE, 0, self.earliest_end[network.previous])
        return np.maximum(ready[network.operation_of], left[network.operation_of] + self.trip_to)

    @cached_property
    def earliest_start(self) -> Ints:
        return self.network.least(self.head)

    @cached_property
    def tail(self) -> Ints:
        """The least time from each operation's end to its job's end."""
        tails = [0] * self.network.operation_count
        for before, after, on_route, length in reversed(self._arcs):
            if on_route:
                tails[before] = tails[after] + length
        return np.array(tails)

    @cached_property
    def time_after(self) -> Ints:
        """The least time from each operation's end to the makespan, also through assemblies."""
        if not len(self.network.part_links):
            return self.tail
        times = [0] * self.network.operation_count
        for before, after, _, length in reversed(self._arcs):
            times[before] = max(times[before], times[after] + length)
        return np.array(times)

    @cached_property
    def stages(self) -> list[Stage]:
        members = self.network.operations_by_machines()
        stages = [Stage(np.array(sorted(group)), np.array(listed)) for group, listed in members.items()]
        return [stage for stage in stages if not self.network.unlimited[stage.machines].any()]

    def subset_cuts(self, modes: Ints, least_makespan: int, levels: int) -> Iterator[tuple[Ints, int]]:
        """Subsets of one machine's modes, each with a margin: their load + the margin ≤ the makespan.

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
    def _arcs(self) -> list[tuple[int, int, bool, int]]:
        """Each arc with its length, the least time from one end to the other."""
        before, after, min_lag, _, on_route = self.network.arcs
        with_trip = self.network.least(self.trip_to + self.network.duration)[after] * on_route
        length = np.maximum(with_trip, min_lag + self.shortest[after])
        return list(zip(before.tolist(), after.tolist(), on_route.tolist(), length.tolist(), strict=True))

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
