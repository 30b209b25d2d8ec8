"""Branch and bound as a formulation for the box search."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.branching import sums
from paretoshop.exact.branching.propagation import CHOICES, EARLIEST, Tables
from paretoshop.exact.branching.scope import MAX_WORKLOAD, is_maximum
from paretoshop.exact.branching.tree import EXHAUSTED, LEAF, TAKEN, Tree, explore
from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import MAKESPAN, Energy, ModeSum
from paretoshop.instances.schedule import Ints

_NODES_AT_ONCE = 200  # a few milliseconds
_FIT = ""  # the name of the sum that only tests whether the work fits, and guides towards short work
_FIRST_RESTART, _RESTART_GROWTH = 4, 4  # calls of the kernel
_MOST_PAUSED = 16  # searches, each of which may hold some megabytes


class _Sum(NamedTuple):
    """An objective in the form that `sums` bounds. A machine idles from time 0 to its last end."""

    constant: int
    per_mode: Ints
    per_idle: Ints
    per_trip: int
    per_makespan: int
    magnitude: float
    least_price: int = 0


def _as_sum(network: Network, objective: str) -> _Sum:
    constant = per_trip = per_makespan = 0
    per_mode, per_idle, magnitude = 0 * network.duration, 0 * network.idle_power, 0.0
    for factor, term in network.terms[objective]:
        per_mode += factor * network.mode_costs(term)
        magnitude += factor * network.magnitude(term)
        if isinstance(term, ModeSum):
            constant += factor * network.constant(term)
        elif isinstance(term, Energy):
            per_idle += factor * network.idle_power
            per_trip += factor * network.transport_power * (not term.idle_only)
            per_makespan += factor * network.auxiliary_power * (not term.idle_only)
        else:
            per_makespan += factor
    if network.shop.idle_window == "makespan":
        per_mode -= per_idle[network.machine] * network.duration
        per_makespan, per_idle = per_makespan + int(per_idle.sum()), 0 * per_idle
    magnitude += float(network.most(abs(per_mode)).sum(dtype=float))
    return _Sum(constant, per_mode, per_idle, per_trip, per_makespan, magnitude)


class BranchAndBound:
    """For shops within `can_branch`. A subproblem that timed out goes on where it stopped."""

    def __init__(self, network: Network, objectives: Sequence[str]) -> None:
        self.network, self.objectives = network, tuple(objectives)
        self.sums = {name: _as_sum(network, name) for name in objectives if not is_maximum(network, name)}
        self.bounds, operation = LowerBounds(network), network.operation_of
        columns = operation, network.job_of[operation], network.machine, network.duration
        on_machines = np.bincount(network.machine, minlength=network.machine_count)
        self.shop = (
            np.column_stack([*columns, self.bounds.tail[operation]]),
            network.first_mode.copy(),
            network.first_operation.copy(),
            np.argsort(network.machine, kind="stable"),
            np.r_[0, on_machines.cumsum()],
            np.array([network.trip, network.trip.T]),
        )
        # All searches learn together. An untried branch counts as the best, and a lost update does no harm.
        self.impacts = np.tile([1.0, 0.0], (len(operation) + network.operation_count**2, 2, 1))
        self._paused, self._lock = list[_Search](), threading.Lock()

    def __reduce__(self) -> tuple[type["BranchAndBound"], tuple[Network, tuple[str, ...]]]:
        return BranchAndBound, (self.network, self.objectives)

    def solve(self, subproblem: Subproblem, budget: Budget) -> SubproblemResult:
        search, target = self._search_for(subproblem), subproblem.minimise
        found: tuple[Solution, ...] = ()
        best = NO_LIMIT
        while not budget.spent:
            status = search.advance()
            if status == LEAF:
                # The kernel's floats give the benefit of the doubt, so integers decide.
                values = self._values(schedule := search.leaf())
                if all(values[name] <= limit for name, limit in search.limits.items()):
                    found, best = (schedule,), values[target]
                    search.set_limits(search.limits | {target: best - 1})
            if status == EXHAUSTED or best <= subproblem.lower_bounds.get(target, -NO_LIMIT):
                return SubproblemResult(found, best, proved=True)
        with self._lock:
            self._paused = [*self._paused, search][-_MOST_PAUSED:]
        return SubproblemResult(found)

    def _search_for(self, subproblem: Subproblem) -> "_Search":
        """What a search has visited holds no schedule within its limits, and so none within tighter ones."""
        limits = {name: subproblem.limits.get(name, NO_LIMIT) for name in self.objectives}
        with self._lock:
            for search in self._paused:
                if all(limit <= search.limits[name] for name, limit in limits.items()):
                    self._paused.remove(search)
                    search.set_limits(limits)
                    return search
        return _Search(self, subproblem, limits)

    def _values(self, schedule: Solution) -> dict[str, int]:
        network = self.network
        machine, makespan = network.machine[schedule.mode], int(schedule.end.max())
        loads, last = np.zeros((2, network.machine_count), dtype=np.int64)
        np.add.at(loads, machine, schedule.end - schedule.start)
        np.maximum.at(last, machine, schedule.end)
        trips = int(network.trip[machine[network.followed], machine[network.followed + 1]].sum())
        values = {}
        for name in self.objectives:
            if each := self.sums.get(name):
                values[name] = each.constant + each.per_trip * trips + each.per_makespan * makespan
                values[name] += int(each.per_mode[schedule.mode].sum() + each.per_idle @ (last - loads))
            else:
                [(factor, term)] = network.terms[name]
                values[name] = factor * (makespan if term == MAKESPAN else int(loads.max()))
        return values


class _Search:
    """The arrays of one depth-first search."""

    def __init__(self, owner: BranchAndBound, subproblem: Subproblem, limits: dict[str, int]) -> None:
        network = self._network = owner.network
        modes, operations, machines = len(network.machine), network.operation_count, network.machine_count
        target, limited = subproblem.minimise, [name for name in owner.sums if limits[name] < NO_LIMIT]
        self._rows = {target: owner.sums[target]} if target in owner.sums else {}
        if target not in limited:
            self._rows[_FIT] = _Sum(0, 0 * network.duration, 0 * network.idle_power, 0, 0, 0.0, least_price=1)
        self._rows |= {name: owner.sums[name] for name in limited}
        rates = [(row.per_trip, row.per_makespan, row.least_price, 0) for row in self._rows.values()]
        precedes, pending = (
            np.zeros((2, operations, operations), bool),
            np.ones(machines + network.job_count, bool),
        )
        self.tables = Tables(*owner.shop, precedes, pending, np.zeros((3, modes), dtype=np.int64))
        self.sums = sums.Sums(
            per_mode=np.array([row.per_mode for row in self._rows.values()], dtype=float),
            per_idle=np.array([row.per_idle for row in self._rows.values()], dtype=float),
            rates=np.array(rates, dtype=float),
            maxima=np.array([owner.bounds.makespan, network.horizon, network.horizon]),
            machines=np.zeros((6, machines)),
            routes=np.zeros((3, modes)),
            source=np.zeros(modes, dtype=np.int64),
            cheapest=np.zeros(network.job_count),
        )
        self.set_limits(limits)
        self._calls, self._next_restart = 0, _FIRST_RESTART
        maxima = self.sums.maxima
        for name, least in subproblem.lower_bounds.items():
            if network.terms[name] == ((1, MAKESPAN),):
                maxima[sums.LEAST_MAKESPAN] = max(maxima[sums.LEAST_MAKESPAN], least)
        depth = modes + operations**2 // 2 + 2  # each branch removes a mode or orders a pair
        self.tree = Tree(
            nodes=np.empty((depth, 3, modes), dtype=np.int64),
            prices=np.zeros((depth, len(rates), machines)),
            sizes=np.zeros(depth),
            branches=np.zeros((depth, 3), dtype=np.int64),
            depth=np.zeros(1, dtype=np.int64),
            impacts=owner.impacts,
        )
        earliest = network.earliest_start[network.operation_of]
        latest = np.minimum(network.latest_end, maxima[sums.MOST_MAKESPAN])[network.operation_of]
        fits = earliest + network.duration <= latest
        choices = np.bincount(network.operation_of[fits], minlength=operations)
        self.tree.prices[0] = self.sums.rates[:, [sums.LEAST_PRICE]]
        self.tree.nodes[0] = earliest, -latest, choices[network.operation_of] * fits
        self.tree.branches[0, TAKEN] = 1 if choices.all() else 2

    def advance(self) -> int:
        """Now and then it starts again, since the choices near the root were made with the least known."""
        self._calls += 1
        if self._calls == self._next_restart:
            self._next_restart *= _RESTART_GROWTH
            self.tree.depth[0], self.tree.branches[0, TAKEN] = 0, 1
            self.tables.precedes[:] = False
            self.tables.pending[:] = True
        return explore(self.tables, self.sums, self.tree, _NODES_AT_ONCE)

    def set_limits(self, limits: dict[str, int]) -> None:
        self.limits, maxima = limits, self.sums.maxima
        for name in (name for name in limits if is_maximum(self._network, name)):
            [(factor, term)] = self._network.terms[name]
            place = sums.MOST_WORKLOAD if term == MAX_WORKLOAD else sums.MOST_MAKESPAN
            maxima[place] = min(maxima[place], limits[name] // factor)
        for rates, (name, row) in zip(self.sums.rates, self._rows.items(), strict=True):
            most = min(limits.get(name, 0), 2 * row.magnitude)  # twice, as it is a rounded float
            rates[sums.LIMIT] = most - row.constant + sums.ROUNDING * (row.magnitude + abs(most))

    def leaf(self) -> Solution:
        node = self.tree.nodes[self.tree.depth[0] + 1]
        mode = np.flatnonzero(node[CHOICES])
        start = node[EARLIEST, mode]
        end = start + self._network.duration[mode]
        return Solution(mode, start, end, end, np.arange(len(mode)))
