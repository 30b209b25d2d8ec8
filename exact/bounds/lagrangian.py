"""A Lagrangian relaxation through time, of a weighted sum of the objectives.

A machine may take any number of jobs at once, but each pays a price for its time, and the machine is credited
with that price for all the time in which it is on. No schedule gains by that, so any prices give a lower
bound, and the shop falls apart into jobs that each choose their modes and starts alone.

The time of scarce resources has a price too, and so has power where its peak counts: the peak is at least any
weighted mean of the power, and the weights act as a tariff.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from paretoshop.exact.bounds import subproblems as sub
from paretoshop.exact.bounds.crews import Crew
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.bounds.pools import Pools
from paretoshop.exact.bounds.scope import prices_peak
from paretoshop.instances.network.network import NEVER
from paretoshop.instances.objectives import MAKESPAN, Energy, ModeSum, PeakPower, QualityLoss, Term, TimeCost
from paretoshop.instances.schedule import Floats, Ints

_WINDOWS = {"makespan": sub.UNTIL_MAKESPAN, "until_last": sub.UNTIL_LAST, "first_to_last": sub.FIRST_TO_LAST}
_FIRST_ROWS = 1 << 14
_MOST_CREW_EDGES = 500  # changes of capacity that begin a period of their own
_MOST_RENT = 2**59  # of all prices together, so that no sum passes 2^63


@dataclass
class Timeline:
    """The periods into which time is cut."""

    edges: Ints
    worked: Ints  # [pool, edge]: the open time before it
    exact_until: int  # later on, all machines count as open


class PricedShop:
    """What the relaxations of all weighted sums share."""

    def __init__(self, bounds: LowerBounds, limits: Mapping[str, int]) -> None:
        network = self.network = bounds.network
        self.bounds, self.pools = bounds, Pools(network)
        pools, modes = self.pools, self.pools.modes
        operation, setup = network.operation_of[modes], network.setup[modes]
        self.first_mode = np.searchsorted(operation, np.arange(network.operation_count + 1))
        latest = bounds.latest_ends(limits)
        self.latest = max(int(latest.max()), bounds.makespan, network.now + 1)
        latest, lag = latest[operation], np.maximum(pools.least(bounds.trip_to), network.min_wait[operation])
        if not network.has_closed_time:
            latest = np.minimum(latest, network.latest_start[operation] + network.duration[modes])
        power = network.power[modes]
        setup_power = np.where(setup, network.setup_power[network.machine[modes]], power)
        self.modes = np.column_stack([
            pools.pool, network.duration[modes], np.maximum(setup, 1), setup_power, power, 0 * modes,
            lag, pools.least(bounds.head), latest, network.pausable[operation],
        ])  # fmt: skip
        self.work = int(network.most(network.duration).sum())
        self.rows = np.zeros((_FIRST_ROWS, 5), dtype=np.int64)
        self._curves = [network.curve(term) for term in network.terms_in_use if isinstance(term, Energy)]
        self.has_peak = prices_peak(network)
        needs = [self._least_needs(crew) for crew in bounds.crews]
        self.crews = [crew for crew, need in zip(bounds.crews, needs, strict=True) if need.any()]
        self.needs = np.array([need for need in needs if need.any()], np.int64).reshape(-1, len(pools.counts))
        drawn, ticks = (
            np.bincount(pools.pool, each[modes], len(pools.counts))
            for each in (network.energy, network.duration)
        )
        self.mean_power = drawn / ticks.clip(1)  # of each pool

    def _least_needs(self, crew: Crew) -> Ints:
        """What each pool takes of it whenever it works."""
        network, least = self.network, np.full(len(self.pools.counts), NEVER)
        in_setup = np.where(network.setup, crew.in_setup, NEVER)
        in_processing = np.where(network.duration > network.setup, crew.in_processing, NEVER)
        np.minimum.at(least, self.pools.pool, self.pools.least(np.minimum(in_setup, in_processing)))
        return np.where(least < NEVER, least, 0)

    def timeline(self, busy: int, width: int) -> Timeline:
        """Periods of at most this width while the shop is busy, and an edge wherever a rate changes."""
        network, end = self.network, self.latest
        calendars = [network.calendars[machine] for machine in self.pools.first]
        # Where time is not priced, nothing is gained long after the work is done, and a horizon can be far.
        is_timed = self.has_peak or any(len(curve.starts) > 1 or curve.price[0] < 0 for curve in self._curves)
        exact_until = end if is_timed else min(2 * max(busy, self.bounds.makespan, network.now), end)
        changes = [np.array([network.now, self.bounds.makespan]), np.arange(network.now, busy + width, width)]
        changes += [curve.starts for curve in self._curves]
        changes += [np.r_[calendar.opens, calendar.closes] for calendar in set(calendars)]
        changes += [crew.supply.starts[:_MOST_CREW_EDGES] for crew in self.crews]
        edges = np.concatenate(changes).astype(np.int64)
        edges = np.unique(np.r_[edges[(network.now <= edges) & (edges < exact_until)], exact_until, end])
        table = np.array([calendar.working_times(edges) for calendar in calendars])
        if exact_until < end:
            table[:, -1] = table[:, -2] + end - exact_until
        return Timeline(edges, table, exact_until)

    def spread(self, plan: Ints) -> tuple[Ints, Ints]:
        """A relaxed schedule's modes and starts, with a pool's operations dealt to its machines in turn."""
        pools, (place, start) = self.pools, plan.T
        order = np.lexsort((start, pools.pool[place]))
        turn = np.argsort(order) % pools.counts[pools.pool[place]]
        return pools.on_machine(place, turn), start.copy()


class Dual:
    """The bound on one weighted sum, as a function of the prices in each period.

    Their table has a row for each pool, then one for each crew and, where the peak counts, one for power.
    """

    def __init__(
        self, shop: PricedShop, weights: Mapping[str, int], timeline: Timeline, latest: Ints | None = None
    ) -> None:
        """With `latest`, the bound is on those schedules in which each operation ends by then."""
        network, self.shop, self.timeline = shop.network, shop, timeline
        edges = timeline.edges
        self._modes, self._constant = shop.modes.copy(), 0
        if latest is not None:
            ends = latest[network.operation_of[shop.pools.modes]]
            self._modes[:, sub.LATEST] = np.minimum(self._modes[:, sub.LATEST], ends)
        self._jobs = np.zeros((network.job_count, 6), dtype=np.int64)
        self._jobs[:, :2] = np.column_stack([network.first_operation[:-1], network.first_operation[1:]])
        self._jobs[:, sub.DUE] = network.due
        self._closing, self._tariff = np.zeros_like(edges), np.zeros_like(edges[1:])
        self._standby = np.zeros_like(timeline.worked[:, 1:])
        self._peak_weight, terms = 0, Counter[Term]()
        for name, weight in weights.items():
            if weight:
                for factor, term in network.terms[name]:
                    terms[term] += weight * factor
        for term, weight in terms.items():
            self._add(term, weight)
        self._closing[edges < min(shop.bounds.makespan, edges[-1])] = sub.NEVER
        self.plan = np.zeros((network.operation_count, 4), dtype=np.int64)
        # What a tick's delay costs a job, and so about what it would pay for a machine.
        self.mean_rate = float(self._jobs[:, [sub.RATE, sub.LATE_RATE]].mean(axis=0).sum())
        self._rent = np.zeros_like(edges)
        self.usage, self.supply = np.zeros_like(self._standby), np.zeros_like(self._standby)
        # Standby power is part of a price: a machine that is on pays it, and a job that it holds saves it.
        self.lowest: Ints = np.pad(-self._standby, [(0, len(shop.crews) + shop.has_peak), (0, 0)])
        highest = _MOST_RENT // (network.machine_count * int(edges[-1]) + shop.work)
        self._highest = highest * ~network.unlimited[shop.pools.first, None]
        self._lengths, self._is_priced = np.diff(edges), edges[:-1] < timeline.exact_until
        self._capacity = np.array([crew.most_in(edges) for crew in shop.crews], np.int64).reshape(
            -1, len(edges) - 1
        )
        in_all = self._capacity.max(axis=1) * int(edges[-1]) + shop.needs.max(axis=1) * shop.work
        self._highest_for_crews = _MOST_RENT // (len(shop.crews) * in_all[:, None] + 1) * self._is_priced
        self._least_peak = shop.bounds.of_term(PeakPower())
        self._standby_power = self._standby_at(np.ones(1, np.int64), counts_work=True)[:, 0]
        self._power_price, self._is_running = 0 * self._lengths, self._is_priced
        self._periods = sub.Periods(edges, timeline.worked, self._tariff, np.zeros_like(self._standby))

    def allowed(self, prices: Floats) -> Floats:
        """None below the lowest, and those of power together no more than the peak's weight."""
        prices = np.maximum(prices, self.lowest)
        most = self._peak_weight * (1 - 1e-9)  # so that the error of a float sum cannot pass it
        if self.shop.has_peak and (spent := prices[-1] @ self._lengths) > most:
            prices[-1] *= most / spent
        return prices

    def set_prices(self, prices: Floats) -> int:
        """Round them to integers, and return the part of the bound that is not the jobs'."""
        shop, prices, pools = self.shop, self.allowed(prices), len(self.usage)
        price = np.maximum(
            prices[:pools].clip(-self._highest, self._highest).astype(np.int64), self.lowest[:pools]
        )
        for_crews = np.minimum(prices[pools : pools + len(shop.crews)], self._highest_for_crews).astype(
            np.int64
        )
        if shop.has_peak:
            self._power_price = prices[-1].astype(np.int64)
            price -= np.outer(self._standby_power, self._power_price)
        # Until the makespan, the building draws its power and the crews are there.
        standing = shop.network.auxiliary_power * self._power_price - (for_crews * self._capacity).sum(axis=0)
        closing = np.where(
            self._closing < sub.NEVER,
            self._closing + np.r_[0, (standing * self._lengths).cumsum()],
            sub.NEVER,
        )
        machines = self._periods._replace(tariff=self._tariff + self._power_price, price=price)
        window = _WINDOWS[shop.network.shop.idle_window]
        rent = sub.rent_machines(machines, shop.pools.counts, window, closing, self._rent, self.supply)
        self._is_running = np.arange(len(self._lengths)) < (closing - self._rent).argmin()
        self._periods = machines._replace(price=price + shop.needs.T @ for_crews) if shop.crews else machines
        self.usage[:] = 0
        unspent = self._peak_weight - int(self._power_price @ self._lengths)
        return self._constant + rent + unspent * self._least_peak

    def excess(self, samples: int) -> Floats:
        """The subgradient, as shares of what is on offer, if the jobs placed are one of so many samples."""
        shop, usage, lengths = self.shop, samples * self.usage.astype(float), self._lengths
        capacity = np.maximum(np.diff(self.timeline.worked), 1) * shop.pools.counts[:, None]
        of_crews = (shop.needs @ usage / lengths - self._capacity * self._is_running) / self._capacity.clip(1)
        rows = [(usage - self.supply) / capacity, of_crews * self._is_priced]
        if shop.has_peak:
            energy = (shop.mean_power - self._standby_power) @ usage + self._standby_power @ self.supply
            power = energy / lengths + shop.network.auxiliary_power * self._is_running
            weights = self._power_price * lengths.astype(float)
            peak = max(self._least_peak, weights @ power / max(self._peak_weight, 1), 1)
            rows.append((power[None] - peak) / peak)
        return np.concatenate(rows)

    def typical_prices(self, of_machines: float, busy: int) -> Floats:
        """A column, with one for each row. That of power spreads the peak's weight through the busy time."""
        of_power = [self._peak_weight / max(busy - self.shop.network.now, 1)] if self.shop.has_peak else []
        of_crews = of_machines / self.shop.needs.max(axis=1) / np.count_nonzero(self.shop.needs, axis=0).max()
        return np.concatenate([np.full(len(self.usage), of_machines), of_crews, of_power])[:, None]

    def place(self, jobs: Ints) -> int | None:
        """These jobs' part of the bound, or None if one of them has no schedule even alone."""
        shop, usage = self.shop, self.usage.copy()
        tables = self._jobs, shop.first_mode, self._modes, self._periods
        while (cost := sub.place_jobs(jobs, *tables, shop.rows, self.plan, self.usage)) == sub.NO_ROOM:
            shop.rows, self.usage[:] = np.zeros((2 * len(shop.rows), 5), dtype=np.int64), usage
        return None if cost == sub.NO_SCHEDULE else cost

    def _add(self, term: Term, weight: int) -> None:
        network, bounds = self.shop.network, self.shop.bounds
        if term == MAKESPAN:
            self._closing += weight * self.timeline.edges
        elif isinstance(term, TimeCost) and term.join == "sum":
            operations, reference, rate, step = network.time_costs(term)
            jobs = network.job_of[operations]
            if term.reference == "due":
                self._jobs[jobs, sub.LATE_RATE] += weight * rate
                self._jobs[jobs, sub.STEP] += weight * step
            else:
                self._jobs[jobs, sub.RATE] += weight * rate
                self._constant -= weight * int(rate @ reference)
        elif isinstance(term, ModeSum | QualityLoss):
            [(per_mode, constant, _)] = bounds.underestimates(term)
            self._modes[:, sub.FIXED] += weight * self.shop.pools.least(per_mode)
            self._constant += weight * constant
        elif isinstance(term, Energy):
            self._add_energy(term, weight)
        elif isinstance(term, PeakPower) and self.shop.has_peak:
            self._peak_weight = weight
        else:
            self._constant += weight * bounds.of_term(term)

    def _standby_at(self, tariff: Ints, counts_work: bool) -> Ints:
        """The least that each pool's machine costs while it is on and holds no work: idle or changed over."""
        network, pools = self.shop.network, self.shop.pools
        changes = np.array([network.changeover[machines].any() for machines in pools.machines])
        idle = network.idle_power[pools.first]
        changing = np.where(changes, network.setup_power[pools.first] * counts_work, idle)
        standby: Ints = np.minimum(np.outer(idle, tariff), np.outer(changing, tariff))
        standby[network.off_gap[pools.first] != NEVER] = 0
        return standby

    def _add_energy(self, term: Energy, weight: int) -> None:
        network, bounds, pools = self.shop.network, self.shop.bounds, self.shop.pools
        curve, edges = network.curve(term), self.timeline.edges
        paid = curve.total(edges)
        tariff, lowest = weight * (np.diff(paid) // np.diff(edges)), weight * int(curve.price.min())
        if lowest < 0 and not {"switch_off", "first_family"}.isdisjoint(network.features):
            self._constant += weight * bounds.of_term(term)  # these can earn outside the standby below
            return
        self._standby += self._standby_at(tariff, not term.idle_only) * (
            edges[:-1] < self.timeline.exact_until
        )
        if term.idle_only:
            return
        self._tariff += tariff
        self._closing += weight * network.auxiliary_power * (paid - paid[0])
        if lowest >= 0:
            self._modes[:, sub.FIXED] += lowest * network.transport_power * pools.least(bounds.trip_to)
            self._constant += lowest * bounds.changeover_energy
        else:
            moving = (network.transport_power + network.empty_power) * network.longest_trip
            self._constant += lowest * moving * network.operation_count
