"""Identical machines as one pool, in which no flag says which of them takes an operation.

Intervals of which no more than m ever overlap can always be dealt to m machines. The time before a machine
is switched on and after it is switched off is such an interval too, so idle time needs no flags either.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise, permutations
from math import comb

import numpy as np
from ortools.sat.python.cp_model import IntVar, LiteralT

from paretoshop.exact.cpsat.model import Hint, total
from paretoshop.exact.cpsat.operation import OperationVars
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.symmetry import MachineSymmetry
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NEVER, Network
from paretoshop.instances.objectives import Energy, Workloads
from paretoshop.instances.schedule import Ints

POOLS = Support(
    "pools of identical machines",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now station "
    "unlimited overtime first_family switch_off deadline after own_release latest_start min_wait max_wait "
    "pinned weighted_earliness start_deviation reassignments carbon amounts sums repeated_options skills "
    "whole_changeovers",
    invalid="permutation vehicles needs setup_needs holds peak_power routes loads sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
_MOST_CLAUSES = 5000  # against overlaps in one pool; beyond that they take longer to make than they save


def find_pools(network: Network, symmetry: MachineSymmetry) -> list[list[int]]:
    """The groups of identical machines in which nothing depends on who takes what."""
    terms, modes = network.terms_in_use, network.modes_by_machine()
    if not POOLS.covers(network.features) or any(isinstance(term, Workloads) for term in terms):
        return []
    is_priced = any(isinstance(term, Energy) and term.curve for term in terms)
    shortest = network.least(network.duration)[network.operation_of]

    def is_pool(group: list[int]) -> bool:
        machine = group[0]
        return bool(
            len(modes[machine])
            and shortest[modes[machine]].all()
            and network.calendars[machine].always_open
            and not (network.unlimited[machine] or network.changeover[machine].any())
            and network.off_gap[machine] == NEVER
            # With two machines, flags tell each one's load, which bounds its idle time better.
            and not (network.idle_power[machine] and (is_priced or len(group) == 2))
            and not np.ptp(network.trip[np.ix_(group, group)])
        )

    return list(filter(is_pool, symmetry.groups))


class Pool:
    """The first of the machines stands for all in the model.

    Attributes:
        on, off: When the machines' idle windows begin and end, each in ascending order. They are empty
            where that costs nothing.
    """

    def __init__(self, variables: Variables, machines: list[int]) -> None:
        self._variables, self._model, self._machines = variables, variables.model, machines
        network, self._machine = variables.network, machines[0]
        self._tasks = variables.candidates[self._machine]
        window = network.shop.idle_window if network.idle_power[self._machine] else "makespan"
        self.on = self._edges(is_first=True) if window == "first_to_last" else []
        self.off = self._edges(is_first=False) if window != "makespan" else []
        for on, off in zip(self.on, self.off, strict=False):
            self._model.require(on <= off)
        self._closes: dict[int, list[IntVar]] = {}  # by operation, whether its end is each of `off`
        self._freed = [self._freed_at(task) for task in self._tasks]
        for flags in zip(*self._closes.values(), strict=True):
            self._model.cp.add_at_most_one(flags)
        self._add_capacity()
        if sum(comb(len(self._tasks), size) for _, _, size in self._overlaps()) <= _MOST_CLAUSES:
            self._add_forbidden_sets()
        if network.idle_power[self._machine]:
            opened = total(self.on) if self.on else len(machines) * network.now
            closed = total(self.off) if self.off else len(machines) * variables.makespan
            idle = self._model.define(closed - opened - variables.workloads[self._machine], low=0)
            variables.pool_idle[self._machine] = idle

    def deal(self, solution: Ints) -> dict[int, int]:
        """A machine for each of the pool's operations, such that each stays within one idle window."""
        free = [int(solution[on.index]) for on in self.on] or [0] * len(self._machines)
        unclaimed, stays = dict(enumerate(self.off)), list[tuple[int, int, int | None]]()
        for task in (task for task in self._tasks if solution[task.on[self._machine].index]):
            closes = [
                k for k, flag in enumerate(self._closes.get(task.operation, ())) if solution[flag.index]
            ]
            until = NEVER if closes else solution[task.leave.index]
            stays.append((solution[task.start.index], until, task.operation))
            if closes:
                del unclaimed[closes[0]]
        stays += [(solution[off.index], NEVER, None) for off in unclaimed.values()]
        dealt = {}
        for _, until, operation in sorted(stays, key=lambda stay: stay[0]):
            member = free.index(min(free))
            free[member] = until
            if operation is not None:
                dealt[operation] = self._machines[member]
        return dealt

    def _edges(self, is_first: bool) -> list[IntVar]:
        network = self._variables.network
        edges = [
            self._model.integer(
                network.now, network.horizon, lambda hint, k: self._hinted(hint, is_first)[k][0], k
            )
            for k in range(len(self._machines))
        ]
        for earlier, later in pairwise(edges):
            self._model.require(earlier <= later)
        return edges

    def _hinted(self, hint: Hint, is_first: bool) -> list[tuple[int, int]]:
        """Each machine's first start or last end with its operation, in order. An unused one has now."""
        times, place = (hint.start, 0) if is_first else (hint.end, -1)
        lines = [hint.sequences[machine] for machine in self._machines]
        return sorted(
            (times[line[place]], line[place]) if line else (self._variables.network.now, -1) for line in lines
        )

    def _freed_at(self, task: OperationVars) -> IntVar:
        """A machine's last job may block it beyond its idle window, so that job counts only until its end."""
        model = self._model
        if task.leave is task.end or not self.off:
            return task.leave
        closes = self._closes[task.operation] = [
            model.flag(lambda hint, k: self._hinted(hint, False)[k][1] == task.operation, k)
            for k in range(len(self.off))
        ]
        is_followed = model.flag(lambda hint: not any(map(hint.of, closes)))
        model.cp.add_exactly_one([is_followed, *closes])
        model.cp.add_bool_or([is_followed, task.on[self._machine]])
        for flag, off in zip(closes, self.off, strict=True):
            model.require(off == task.end, flag)
        freed = model.integer(
            model.range_of(task.end)[0],
            model.range_of(task.leave)[1],
            lambda hint: hint.of(task.leave if hint.of(is_followed) else task.end),
        )
        model.require(freed >= task.end)
        model.require(freed <= task.leave)
        model.require(freed >= task.leave, is_followed)
        model.require(freed <= task.end, ~is_followed)
        return freed

    def _add_capacity(self) -> None:
        variables, cp, beyond = self._variables, self._model.cp, self._variables.network.horizon + 1
        intervals = [cp.new_interval_var(-1, on + 1, on, "") for on in self.on]
        intervals += [cp.new_interval_var(off, beyond - off, beyond, "") for off in self.off]
        for task, freed in zip(self._tasks, self._freed, strict=True):
            intervals.append(variables.holding(task, self._machine, freed))
        cp.add_cumulative(intervals, [1] * len(intervals), len(self._machines))

    def _overlaps(self) -> Sequence[tuple[int, int, int]]:
        """Machines not yet on, machines already off, and operations: one more than the pool holds."""
        count = len(self._machines)
        return [
            (waiting, done, count + 1 - waiting - done)
            for waiting in range(len(self.on) + 1)
            for done in range(min(len(self.off), count - waiting) + 1)
        ]

    def _add_forbidden_sets(self) -> None:
        """Redundant: of any m + 1 intervals, two are apart.

        With flags for that, the solver learns about orders, which holds for many more schedules than what
        it learns about times.
        """
        model, tasks, freed, places = self._model, self._tasks, self._freed, range(len(self._tasks))
        apart = {(a, b): model.precedes(freed[a], tasks[b].start) for a, b in permutations(places, 2)}
        for (a, b), flag in apart.items():
            if a < b:
                model.cp.add_bool_or([~flag, ~apart[b, a]])
            if (
                enters := self._variables.buffer_order.get((tasks[a].operation, tasks[b].operation))
            ) is not None:
                model.cp.add_implication(flag, enters)
        after_on = [[model.precedes(on, task.start) for task in tasks] for on in self.on]
        before_off = [[model.precedes(time, off) for time in freed] for off in self.off]
        for earlier, later in (*pairwise(reversed(after_on)), *pairwise(before_off)):
            for stronger, weaker in zip(earlier, later, strict=True):
                model.cp.add_implication(stronger, weaker)
        for waiting, done, size in self._overlaps():
            edges = [model.precedes(self.on[-waiting], self.off[done - 1])] if waiting and done else []
            rows = [after_on[-waiting]] if waiting else []
            rows += [before_off[done - 1]] if done else []
            for chosen in combinations(places, size):
                ways: list[LiteralT] = [*edges, *(apart[pair] for pair in permutations(chosen, 2))]
                ways += [row[place] for row in rows for place in chosen]
                ways += [
                    ~here for place in chosen if (here := tasks[place].on[self._machine]) is not model.true
                ]
                model.cp.add_bool_or(ways)
