"""Instant lower bounds on every term, for shops of any size, and the time windows that limits leave."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from paretoshop.exact.bounds.changeovers import least_changeover_energy, least_changeovers
from paretoshop.exact.bounds.crews import Crew, least_makespan, scarcest_crews
from paretoshop.exact.bounds.heads_tails import HeadsAndTails, Stage
from paretoshop.exact.bounds.idle_windows import least_idle_energy, sum_apart
from paretoshop.exact.bounds.own_power import least_bills, most_saved
from paretoshop.fronts.own_objectives import LARGEST_WHOLE, are_modelled
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NEVER
from paretoshop.instances.objectives import (
    MAKESPAN,
    Changeovers,
    Energy,
    ModeSum,
    OwnPower,
    PeakPower,
    QualityLoss,
    Term,
    TimeCost,
    Workloads,
)
from paretoshop.instances.schedule import Ints

BOUNDS = Support(
    "the heads, tails and lower bounds",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
_MOST_STAGES = 200  # lighter ones hardly ever give the bound


class Underestimate(NamedTuple):
    """A term is at least: the constant + its modes' entries + a multiple of the makespan."""

    per_mode: Ints
    constant: int = 0
    per_makespan: int = 0


class LowerBounds(HeadsAndTails):
    def of(self, objective: str) -> int:
        """No schedule has a lower value."""
        if not self.network.terms[objective]:  # a function of the user's
            return -LARGEST_WHOLE if are_modelled([objective]) else -NO_LIMIT + 1
        terms = self.network.terms[objective]
        together = sum(factor * self._with_own_power(t) for factor, t in terms if isinstance(t, OwnPower))
        return sum(factor * self.of_term(term) for factor, term in terms) + together

    def of_term(self, term: Term) -> int:
        is_paid = isinstance(term, Energy) and self.network.curve(term).price.min() < 0
        may_earn = is_paid or isinstance(term, OwnPower)
        least = [-2 * math.ceil(self.network.magnitude(term)) if may_earn else 0]  # twice, as it is a float
        if not BOUNDS.covers(self.network.features):
            return least[0]
        if term == MAKESPAN:
            return self.makespan
        if term == Workloads("max"):
            return max(
                [self._unavoidable(self.network.workload), *map(self._mean_load, self._busiest_stages)]
            )
        if isinstance(term, TimeCost):
            return self._time_cost(term)
        if isinstance(term, Changeovers):
            return least_changeovers(self.network, self.network.changeovers_for(term))
        if isinstance(term, OwnPower):
            return max(least[0], -most_saved(self.network, term))
        if isinstance(term, PeakPower):
            return self._peak()
        parts = self.underestimates(term)
        return max(least + [self._least(part) + part.per_makespan * self.makespan for part in parts])

    @cached_property
    def makespan(self) -> int:
        by_crews = (least_makespan(self, crew) for crew in self.crews)
        return max([int(self.job_end.max()), *map(self._stage_end, self._busiest_stages), *by_crews])

    @cached_property
    def crews(self) -> list[Crew]:
        return scarcest_crews(self.network)

    @cached_property
    def changeover_energy(self) -> int:
        return least_changeover_energy(self.network)

    def underestimates(self, term: Term) -> list[Underestimate]:
        """Linear ones. Some terms have none."""
        match term:
            case ModeSum():
                network = self.network
                spared = network.load_rates(term)[network.machine] * (network.duration - self.occupancy)
                return [Underestimate(network.mode_costs(term) - spared, network.constant(term))]
            case QualityLoss():
                return [self._quality_loss()]
            case Energy():
                return self._priced_energy(term) if term.curve else self._energy(term)
        return []

    def latest_ends(self, limits: Mapping[str, int]) -> Ints:
        """How late each operation can end within the limits, if all else is at its best."""
        network = self.network
        deadline = np.minimum(network.latest_end[network.last_operation], network.horizon)
        deadline = deadline[network.first_routes[:-1]]
        for name, limit in limits.items():
            for factor, term in network.terms[name]:
                others = sum(f * self.of_term(other) for f, other in network.terms[name] if other != term)
                for job, latest in self._deadlines(term, (limit - others) // factor):
                    deadline[job] = np.minimum(deadline[job], max(min(latest, network.horizon), -1))
        ends: Ints = deadline[network.owner[network.job_of]] - self.tail
        return ends

    def _deadlines(self, term: Term, most: int) -> Iterator[tuple[int | slice, int]]:
        """The shop's jobs, or all of them, and a time by which they end while the term is at most this."""
        if term == MAKESPAN:
            yield slice(None), most
        elif isinstance(term, TimeCost):
            jobs, costs = self.by_job(self.network.time_costs(term))
            own = costs.at(self.job_end[jobs])
            others = own.sum() - own if term.join == "sum" else 0 * own
            for job, reference, rate, step, spent in np.column_stack([jobs, *costs[1:], others]).tolist():
                if (spare := most - spent - step) < 0 or rate:
                    yield job, reference + (max(spare, 0) // rate if rate else 0)
        elif isinstance(term, Energy):
            for part in self.underestimates(term):
                if part.per_makespan > 0:
                    yield slice(None), (most - self._least(part)) // part.per_makespan

    def _least(self, part: Underestimate) -> int:
        return part.constant + int(self.cheapest(part.per_mode).sum())

    def _unavoidable(self, per_mode: Ints) -> int:
        """Some mode in use has at least this entry."""
        per_route = np.maximum.reduceat(self.network.least(per_mode), self.network.first_operation[:-1])
        return int(self.on_best_route(per_route).max())

    def _with_own_power(self, term: OwnPower) -> int:
        """How much higher the bound on it and its curve's energy is together than apart."""
        if not BOUNDS.covers(self.network.features):
            return 0
        apart = self.of_term(Energy(curve=term.curve)) + self.of_term(term)
        return max([apart, *least_bills(self.network, term, self.of_term(Energy()))]) - apart

    @cached_property
    def _least_occupancy(self) -> Ints:
        return self.network.least(self.occupancy)

    @cached_property
    def _busiest_stages(self) -> list[Stage]:
        """The whole shop comes first."""
        if not self.stages:
            return []
        whole = Stage(*(np.unique(np.concatenate(column)) for column in zip(*self.stages, strict=True)))
        return [whole, *sorted(self.stages, key=self._mean_load, reverse=True)[:_MOST_STAGES]]

    def _mean_load(self, stage: Stage) -> int:
        return -(-int(self._least_occupancy[stage.operations].sum()) // len(stage.machines))

    def _stage_end(self, stage: Stage) -> int:
        """Some machine of the stage works at least the mean load, between a head and a tail."""
        head, load = int(self.earliest_start[stage.operations].min()), self._mean_load(stage)
        calendars = {self.network.calendars[machine] for machine in stage.machines.tolist()}
        ends = [each.time_of(each.working_time(head) + load) if load else head for each in calendars]
        end = min(self.network.horizon + 1 if end is None else end for end in ends)
        return end + int(self.time_after[stage.operations].min())

    def _time_cost(self, term: TimeCost) -> int:
        """Each job's own cost, and the lowest rate on the delay that queueing adds."""
        jobs, costs = self.by_job(self.network.time_costs(term))
        if not len(jobs):
            return 0
        ends, rate = self.job_end[jobs], int(costs.rate.min())
        queued = np.maximum(self._ranked_ends(jobs) - np.sort(costs.reference), 0)
        if term.join == "max":
            return max(int(costs.at(ends).max()), rate * int(queued.max()))
        added = int(queued.sum() - np.maximum(ends - costs.reference, 0).sum())
        return int(costs.at(ends).sum()) + rate * max(added, 0)

    def _ranked_ends(self, jobs: Ints) -> Ints:
        """For each k, a time before which no k of these jobs can all be done."""
        network, ranked = self.network, np.sort(self.job_end[jobs])
        if self.stages:
            for machines, operations in (self._busiest_stages[0], self._bottleneck):
                work = np.zeros(network.job_count, dtype=np.int64)
                np.add.at(work, network.owner[network.job_of[operations]], self._least_occupancy[operations])
                done = -(-np.sort(work[jobs]).cumsum() // len(machines))
                margin = self.earliest_start[operations].min() + self.tail[operations].min()
                ranked = np.maximum(ranked, np.where(done > 0, done + margin, 0))
        return ranked

    @cached_property
    def _bottleneck(self) -> Stage:
        return max(self._busiest_stages, key=self._stage_end)

    def _peak(self) -> int:
        """Some operation buys this much in whatever mode, and the building with it.

        Of work that does not pause, one of the meter's intervals holds half, or is full.
        """
        network, besides = (
            self.network,
            self.network.auxiliary_power - int(self.network.generation.price.max()),
        )
        closes = np.array([not calendar.always_open for calendar in network.calendars])
        most_ticks = np.where(
            closes[network.machine] & network.pausable[network.operation_of], 1, network.peak_interval
        )
        in_setup, in_processing = (
            (power + besides) * np.minimum((time + 1) // 2, most_ticks)
            for power, time in (
                (network.setup_power[network.machine], network.setup),
                (network.power, network.duration - network.setup),
            )
        )
        return max(self._unavoidable(np.maximum(in_setup, in_processing)), network.peak_so_far)

    @cached_property
    def _idle_until_first_work(self) -> int:
        """Where machines are on from now, one of each stage idles until the first job can reach it."""
        network = self.network
        if network.shop.idle_window != "until_last" or not network.idle_power.any():
            return 0
        first = np.full(network.machine_count, network.horizon)
        np.minimum.at(first, network.machine, self.head)
        waits = [
            calendar.working_time(time) - calendar.working_time(network.now)
            for calendar, time in zip(network.calendars, first.tolist(), strict=True)
        ]
        changeover = network.changeover[np.arange(len(first)), network.first_family].max(axis=1)
        energy = network.idle_power * (waits - changeover).clip(0)
        return sum_apart((machines, int(energy[machines].min())) for machines, _ in self.stages)

    @cached_property
    def _unavoidable_idling(self) -> int:
        """Where machines are on until the makespan, their standby power holds all of it."""
        if self.network.shop.idle_window == "makespan":
            return 0
        return max(self._idle_until_first_work, least_idle_energy(self, self._busiest_stages[1:]))

    def _energy(self, term: Energy) -> list[Underestimate]:
        """A machine that is on until the makespan is sure to draw its standby power when it holds no work."""
        network, counts_work = self.network, not term.idle_only
        always_on = [network.shop.idle_window == "makespan" and c.always_open for c in network.calendars]
        changing = np.minimum(network.idle_power, network.setup_power * counts_work)
        standby = np.where(network.changeover.any(axis=(1, 2)), changing, network.idle_power) * always_on
        standby *= (network.off_gap == NEVER) & (network.load_capacity == 0)
        working = (self.shared(network.energy) + network.transport_power * self.trip_to) * counts_work
        auxiliary = network.auxiliary_power * counts_work
        above_standby = working - standby[network.machine] * network.duration
        standing, changes = auxiliary + int(standby.sum()), self.changeover_energy * counts_work
        changes += self._unavoidable_idling
        with_standby = Underestimate(above_standby, changes - standing * network.now, standing)
        return (
            [Underestimate(working, changes - auxiliary * network.now, auxiliary), with_standby]
            if counts_work
            else [with_standby]
        )

    def _priced_energy(self, term: Energy) -> list[Underestimate]:
        network, price = self.network, int(self.network.curve(term).price.min())
        if price >= 0:
            parts = self._energy(replace(term, curve=None))
            return [
                Underestimate(price * part.per_mode, price * part.constant, price * part.per_makespan)
                for part in parts
            ]
        standing = int(np.maximum(network.idle_power, network.setup_power).sum()) + network.auxiliary_power
        moving = (
            (network.transport_power + network.empty_power) * network.longest_trip * network.operation_count
        )
        return [Underestimate(price * network.energy, price * (standing * network.horizon + moving))]

    def _quality_loss(self) -> Underestimate:
        """Exact in each operation's own mode, with the other operations at their best."""
        network, operation = self.network, self.network.operation_of
        cost = self.shared(network.cost)
        cheapest, safest = network.least(cost), self._job_sums(network.least(network.defect_rate))
        before: Ints = network.material_cost[network.job_of] + self._job_sums(cheapest) - cheapest
        later_rate: Ints = safest[network.last_operation][network.job_of] - safest
        own: Ints = network.defect_rate * (before[operation] + cost)
        passed_on: Ints = later_rate[operation] * (cost - cheapest[operation])
        return Underestimate(own + passed_on)

    def _job_sums(self, per_operation: Ints) -> Ints:
        """Each operation's entry plus the earlier ones of its job."""
        total = np.concatenate([[0], per_operation.cumsum()])
        sums: Ints = total[1:] - total[self.network.first_operation[:-1]][self.network.job_of]
        return sums
