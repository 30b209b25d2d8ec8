"""The time-indexed model. Identical machines form a pool and identical jobs a kind, and are only counted.

A machine's work is a path through time, called a pattern. Its arcs are tasks: a kind of job in one mode.
"""

from functools import cached_property

import numpy as np

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.bounds.pools import Pools
from paretoshop.fronts.run import Run
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network, Solution, TimeCosts
from paretoshop.instances.objectives import MAKESPAN, Energy, ModeSum, Term, TimeCost
from paretoshop.instances.schedule import Ints

PATTERNS = Support(
    "the time-indexed model",
    valid="horizon tariff transport buffers speeds shifts downtime release now overtime deadline "
    "own_release latest_start pinned reassignments carbon amounts sums repeated_options skills "
    "whole_changeovers",
    invalid="changeovers permutation station vehicles unlimited first_family switch_off after min_wait "
    "max_wait needs setup_needs holds weighted_earliness start_deviation peak_power routes loads sublot "
    "drains changeover_costs generation peak_interval peak_so_far",
)
BARRED = 2**60  # the cost of an arc that does not exist
_MOST_KINDS, _MOST_POOLS, _MOST_ARCS = 64, 32, 500_000  # beyond these, one linear program takes seconds
_LARGEST_COST = 2**46  # of any path, once scaled. Prices are whole numbers on that scale

Arc = tuple[int, int]  # its task and its end


def time_indexed(run: Run) -> "TimeIndexed | None":
    """The model, if the run minimises one sum over single operations, alone or against the makespan."""
    network = run.network
    sums = [name for name in run.measured if network.terms[name] != ((1, MAKESPAN),)]
    if network.operation_count > network.job_count or not network.exact or not network.duration.all():
        return None
    if len(sums) != 1 or sums[0] not in run.objectives or len(run.objectives) > 2:
        return None
    terms = [term for _, term in network.terms[sums[0]]]
    if not PATTERNS.covers(network.features) or not all(_is_by_operation(network, term) for term in terms):
        return None
    if len(np.unique(network.least(network.duration))) > _MOST_KINDS:
        return None
    model = TimeIndexed(run, sums[0])
    return model if model.fits else None


def _is_by_operation(network: Network, term: Term) -> bool:
    if isinstance(term, Energy):
        return not (term.idle_only or network.idle_power.any() or network.auxiliary_power)
    return isinstance(term, ModeSum) or (isinstance(term, TimeCost) and term.join == "sum")


class TimeIndexed:
    """A schedule's objective is `constant` + its arcs' costs / `scale`. No cost is negative."""

    def __init__(self, run: Run, objective: str) -> None:
        network, bounds = run.network, LowerBounds(run.network)
        self.network, self.objective, self._terms = network, objective, network.terms[objective]
        self._latest_end = bounds.latest_ends(run.limits)
        self.least_makespan, self.horizon = bounds.makespan, max(int(self._latest_end.max()), 0)
        sums = [f * network.mode_costs(term) for f, term in self._terms if isinstance(term, ModeSum)]
        self._fixed = sum(sums, start=0 * network.duration)
        pools = self.pools = Pools(network, self._fixed)

        timed = [(f, term) for f, term in self._terms if isinstance(term, TimeCost)]
        self._time_costs = np.zeros((len(timed), 3, network.operation_count), dtype=np.int64)
        for table, (factor, term) in zip(self._time_costs, timed, strict=True):
            operations, reference, rate, step = network.time_costs(term)
            table[:, operations] = reference, factor * rate, factor * step
        windows = [network.earliest_start, network.latest_start, self._latest_end, network.pausable]
        own = np.vstack([*windows, *self._time_costs]).T
        per_mode = np.column_stack(
            [network.machine, network.setup, network.duration, network.power, self._fixed]
        )
        alike: dict[bytes, list[int]] = {}
        for operation, modes in enumerate(np.split(per_mode, network.first_mode[1:-1])):
            alike.setdefault(own[operation].tobytes() + modes.tobytes(), []).append(operation)
        self.kinds = list(alike.values())
        self.lengths = bounds.shortest[[operations[0] for operations in self.kinds]].astype(float)
        self.demand = np.array([len(operations) for operations in self.kinds])

        kind_of = np.full(network.operation_count, -1)
        kind_of[[operations[0] for operations in self.kinds]] = np.arange(len(self.kinds))
        places = np.flatnonzero(kind_of[network.operation_of[pools.modes]] >= 0)
        self._places = places[np.argsort(pools.pool[places], kind="stable")]
        self.kind = kind_of[network.operation_of[pools.modes[self._places]]]  # of each task
        self.pool = pools.pool[self._places]
        self.first_task = self.pool.searchsorted(np.arange(len(pools.counts) + 1))
        self.longest_path = self.horizon // int(network.duration.min())

    @property
    def fits(self) -> bool:
        if len(self.kinds) > _MOST_KINDS or len(self.pools.counts) > _MOST_POOLS:
            return False
        return 0 < self.horizon * len(self.kind) <= _MOST_ARCS and self.scale > 0

    @property
    def starts(self) -> Ints:
        """[end, task]"""
        return self._arcs[0]

    @cached_property
    def costs(self) -> Ints:
        """[end, task], or BARRED."""
        costs = self._arcs[1]
        return np.where(costs < BARRED, (costs - self._least[self.kind]) * self.scale, BARRED)

    @cached_property
    def dearest(self) -> int:
        """The highest cost of an arc, before scaling."""
        costs = self._arcs[1]
        return int((costs - self._least[self.kind])[costs < BARRED].max(initial=1))

    @cached_property
    def scale(self) -> int:
        arcs = self.longest_path * self.network.machine_count + self.network.job_count
        return _LARGEST_COST // (self.dearest * arcs)

    @cached_property
    def constant(self) -> int:
        constants = [f * self.network.constant(term) for f, term in self._terms if isinstance(term, ModeSum)]
        return sum(constants) + int(self._least @ self.demand)

    def schedule(self, patterns: list[list[Arc]]) -> Solution:
        """Out of one pattern for each machine in use, which together hold each kind as often as it is due."""
        network, pools = self.network, self.pools
        waiting, used = [list(operations) for operations in self.kinds], [0] * len(pools.counts)
        rows, kind = [], self.kind.tolist()
        for pattern in filter(None, patterns):
            pool = self.pool[pattern[0][0]]
            rows += [(waiting[kind[task]].pop(), task, end, used[pool]) for task, end in pattern]
            used[pool] += 1
        _, task, end, member = np.array(sorted(rows)).T
        like = pools.on_machine(self._places[task], member)
        mode = network.first_mode[:-1] + like - network.first_mode[network.operation_of[like]]
        return Solution(mode, self.starts[end, task], end.copy(), end.copy(), np.arange(len(mode)))

    @cached_property
    def _least(self) -> Ints:
        """Each kind's cheapest arc."""
        least = np.full(len(self.kinds), BARRED)
        np.minimum.at(least, self.kind, self._arcs[1].min(axis=0))
        return np.where(least < BARRED, least, 0)

    @cached_property
    def _arcs(self) -> tuple[Ints, Ints]:
        network, shape = self.network, (self.horizon + 1, len(self.kind))
        starts, costs = np.zeros(shape, dtype=np.int64), np.full(shape, BARRED)
        ticks, tariff = np.arange(self.horizon), np.zeros(self.horizon, dtype=np.int64)
        for factor, term in self._terms:
            if isinstance(term, Energy):
                tariff += factor * network.curve(term).at(ticks)
        for task, mode in enumerate(self.pools.modes[self._places]):
            operation, machine, duration = (
                network.operation_of[mode],
                network.machine[mode],
                network.duration[mode],
            )
            worked = ticks[network.calendars[machine].is_open(ticks)]
            paid, begin = np.r_[0, tariff[worked].cumsum()], np.arange(len(worked) - duration + 1)
            start, end, set_up = (
                worked[begin],
                worked[begin + duration - 1] + 1,
                paid[begin + network.setup[mode]],
            )
            cost = self._fixed[mode] + network.setup_power[machine] * (set_up - paid[begin])
            cost += network.power[mode] * (paid[begin + duration] - set_up)
            for reference, rate, step in self._time_costs[:, :, operation]:
                cost += TimeCosts(operation, reference, rate, step).at(end)
            valid = (network.earliest_start[operation] <= start) & (start <= network.latest_start[operation])
            valid &= (end <= self._latest_end[operation]) & (
                network.pausable[operation] | (end - start == duration)
            )
            starts[end[valid], task], costs[end[valid], task] = start[valid], cost[valid]
        return starts, costs
