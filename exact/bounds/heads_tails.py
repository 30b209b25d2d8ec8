"""What each job and each choice of mode costs at the least, whatever the sequence."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Flags, Ints

_MOST_MODES_FITTED = 20_000  # fitting work into shifts is a Python loop
_RUNGS = 4


class Linear(NamedTuple):
    """An objective is at least: the constant + its modes' entries + a multiple of the makespan."""

    per_mode: Ints
    constant: int = 0
    per_makespan: int = 0


class Stage(NamedTuple):
    """Operations that all choose among the same machines."""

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
        trips = np.zeros_like(network.duration)
        arrives = np.isin(network.operation_of, network.followed + 1)
        for machine in np.flatnonzero(network.trip.any(axis=0)):
            modes = np.flatnonzero(arrives & (network.machine == machine))
            trips[modes] = network.least(network.trip[network.machine, machine])[
                network.operation_of[modes] - 1
            ]
        return trips

    @cached_property
    def step(self) -> Ints:
        """The least time from the end of the job's previous operation to each operation's end."""
        return self.network.least(self.trip_to + self.network.duration)

    @cached_property
    def earliest_end(self) -> Ints:
        network = self.network
        ends = network.release[network.job_of] + self.running_sum(self.step)
        if network.has_closed_time and len(network.machine) <= _MOST_MODES_FITTED:
            for job, ready in enumerate(network.release.tolist()):
                for operation in network.operations_of(job):
                    ends[operation] = ready = min(
                        self._end(mode, ready) for mode in network.modes_of(operation)
                    )
        return ends

    @cached_property
    def head(self) -> Ints:
        """Each mode's earliest start."""
        ready = np.roll(self.earliest_end, 1)
        ready[self.network.first_operation[:-1]] = self.network.release
        return ready[self.network.operation_of] + self.trip_to

    @cached_property
    def tail(self) -> Ints:
        """The least time from each operation's end to its job's end."""
        elapsed = self.running_sum(self.step)
        return elapsed[self.network.last_operation][self.network.job_of] - elapsed

    @cached_property
    def stages(self) -> list[Stage]:
        members = self.network.operations_by_machines()
        return [Stage(np.array(sorted(group)), np.array(listed)) for group, listed in members.items()]

    def running_sum(self, per_operation: Ints) -> Ints:
        """Each operation's entry plus the earlier ones of its job."""
        total = np.concatenate([[0], per_operation.cumsum()])
        sums: Ints = total[1:] - total[self.network.first_operation[:-1]][self.network.job_of]
        return sums

    def crowds(self, modes: Ints, least_makespan: int, levels: int) -> Iterator[tuple[Ints, int]]:
        """Subsets of one machine's modes, each with a margin: their load + the margin ≤ the makespan.

        The margin is a head and a tail that all of the subset have. It never exceeds the least makespan,
        so the rule also holds if none of the subset is used.
        """
        head, tail = self.head[modes], self.tail[self.network.operation_of[modes]]
        seen = set()
        for least_head in _thresholds(head, levels):
            for least_tail in _thresholds(tail, levels):
                inside: Flags = (head >= least_head) & (tail >= least_tail)
                if inside.any() and (edges := (head[inside].min(), tail[inside].min())) not in seen:
                    seen.add(edges)
                    yield modes[inside], min(int(sum(edges)), least_makespan)

    def ladders(self, modes: Ints, least_makespan: int) -> tuple[int, list[tuple[int, Ints]]]:
        """How long one machine stands empty at the start and the end of any schedule.

        That is a margin, plus each rung's length unless one of the rung's modes is used. All of it
        together never exceeds the least makespan, so the rule also holds for an unused machine.
        """
        sides = self.head[modes], self.tail[self.network.operation_of[modes]]
        margin = min(sum(int(side.min()) for side in sides), least_makespan)
        rungs, room = [], least_makespan - margin
        for side in sides:
            for lower, upper in pairwise(np.unique(side)[: _RUNGS + 1].tolist()):
                if (length := min(upper - lower, room)) > 0:
                    rungs.append((length, modes[side <= lower]))
                    room -= length
        return margin, rungs

    def linear(self, objective: str) -> list[Linear]:
        """Linear underestimates of an objective. Some objectives have none."""
        network = self.network
        match objective:
            case "total_workload":
                return [Linear(network.duration)]
            case "cost":
                return [Linear(network.cost, int(network.material_cost.sum()))]
            case "quality_loss":
                return [self._quality_loss()]
            case "idle_energy":
                standby = self._standby(in_changeover=np.zeros_like(network.idle_power))
                return [Linear(-standby[network.machine] * network.duration, 0, int(standby.sum()))]
            case "energy":
                working = network.energy + network.transport_power * self.trip_to
                standby = self._standby(in_changeover=network.setup_power)
                above_standby = working - standby[network.machine] * network.duration
                return [
                    Linear(working, 0, network.auxiliary_power),
                    Linear(above_standby, 0, network.auxiliary_power + int(standby.sum())),
                ]
            case "energy_cost":
                return self._energy_cost()
        return []

    def _end(self, mode: int, ready: int) -> int:
        network = self.network
        arrival, work = ready + int(self.trip_to[mode]), int(network.duration[mode])
        span = network.calendars[network.machine[mode]].fit(
            arrival, work, network.pausable[network.operation_of[mode]]
        )
        return span[1] if span else max(network.horizon + 1, arrival + work)

    def _standby(self, in_changeover: Ints) -> Ints:
        """What each machine is sure to draw at any time before the makespan at which it holds no work."""
        network = self.network
        always_on = [network.shop.idle_window == "makespan" and c.always_open for c in network.calendars]
        changes = network.changeover.any(axis=(1, 2))
        return (
            np.where(changes, np.minimum(network.idle_power, in_changeover), network.idle_power) * always_on
        )

    def _quality_loss(self) -> Linear:
        """Exact in each operation's own mode, with the other operations at their best."""
        network, operation = self.network, self.network.operation_of
        cheapest, safest = network.least(network.cost), self.running_sum(network.least(network.defect_rate))
        before: Ints = network.material_cost[network.job_of] + self.running_sum(cheapest) - cheapest
        later_rate: Ints = safest[network.last_operation][network.job_of] - safest
        own: Ints = network.defect_rate * (before[operation] + network.cost)
        passed_on: Ints = later_rate[operation] * (network.cost - cheapest[operation])
        return Linear(own + passed_on)

    def _energy_cost(self) -> list[Linear]:
        network, price = self.network, int(self.network.prices.price.min())
        if price >= 0:
            return [
                Linear(price * part.per_mode, 0, price * part.per_makespan) for part in self.linear("energy")
            ]
        standing = int(np.maximum(network.idle_power, network.setup_power).sum()) + network.auxiliary_power
        moving = network.transport_power * int(network.trip.max()) * len(network.followed)
        return [Linear(price * network.energy, price * (standing * network.horizon + moving))]


def _thresholds(values: Ints, count: int) -> list[int]:
    """The lowest values matter most, since they leave most of the load in."""
    distinct = np.unique(values)
    ranks = np.unique(np.geomspace(1, max(len(distinct) * 0.7, 1), count).astype(int)) - 1
    return [int(value) for value in distinct[ranks]] if len(distinct) else []
