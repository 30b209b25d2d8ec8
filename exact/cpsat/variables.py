"""The decisions: a mode and three times for each operation. All else is made when first needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar, LiteralT

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.model import Expression, Model, Steps, total, weighted
from paretoshop.instances.network.calendars import Calendar
from paretoshop.instances.network.network import NO_BUFFER, NONE
from paretoshop.instances.schedule import Flags, Ints

_MOST_ROUTES = 64  # between two operations, for a flag on each


@dataclass(frozen=True)
class Fragment:
    """The part of a shop's schedules that a model covers."""

    allowed: Flags  # for each mode
    earliest: Ints  # each operation's start
    latest: Ints  # each operation's end
    kept: list[list[int]]  # for each machine, operations that stay on it in this order
    whole: bool
    tours: Sequence[list[int]] = ()  # the same for each vehicle, of the operations that its trips lead to
    pools: Sequence[list[int]] = ()  # of identical machines. Only the first of each has its modes allowed

    @classmethod
    def everything(cls, bounds: LowerBounds, latest: Ints, pools: Sequence[list[int]] = ()) -> "Fragment":
        network = bounds.network
        kept: list[list[int]] = [[] for _ in range(network.machine_count)]
        allowed = ~np.isin(network.machine, [machine for pool in pools for machine in pool[1:]])
        return cls(allowed, bounds.earliest_start, latest, kept, whole=True, pools=pools)


class Leg(NamedTuple):
    """The trip that leads to an operation, and the time for which a vehicle drives empty before it."""

    pickup: Expression
    length: Expression
    empty: Expression = 0


class OperationVars:
    """One operation. `uses` has a flag for each mode, and `on` for each machine."""

    def __init__(self, model: Model, bounds: LowerBounds, fragment: Fragment, operation: int) -> None:
        network = bounds.network
        self.model, self.operation = model, operation
        modes = [mode for mode in network.modes_of(operation) if fragment.allowed[mode]]
        self.uses = {
            mode: model.flag(lambda hint, m: hint.mode[operation] == m, mode)
            if len(modes) > 1
            else model.true
            for mode in modes
        }
        if len(modes) > 1:
            model.cp.add_exactly_one(self.uses.values())
        self.modes_on: dict[int, list[int]] = {}
        for mode in modes:
            self.modes_on.setdefault(int(network.machine[mode]), []).append(mode)
        self.on = {machine: self.any_of(listed) for machine, listed in self.modes_on.items()}

        self.work = self.chosen(network.duration)
        shortest = model.range_of(self.work)[0]
        earliest, latest = int(fragment.earliest[operation]), int(fragment.latest[operation])
        self.start = model.integer(earliest, latest - shortest, lambda hint: hint.start[operation])
        self.end = model.integer(earliest + shortest, latest, lambda hint: hint.end[operation])
        self.leave = self.end
        if (following := network.following[operation]) != NONE:
            ahead = [network.machine[mode] for mode in network.modes_of(following) if fragment.allowed[mode]]
            if len(network.capacity) and (network.buffer_of[ahead] != NO_BUFFER).any():
                latest += int(network.min_wait[following])  # which the job may spend on its machine
                self.leave = model.integer(
                    earliest + shortest, min(latest, network.horizon), lambda hint: hint.leave[operation]
                )
        self.may_pause = bool(network.pausable[operation]) and not all(
            network.calendars[machine].always_open for machine in self.on
        )

    def any_of(self, modes: Sequence[int]) -> IntVar:
        if len(modes) == len(self.uses):
            return self.model.true
        if len(modes) == 1:
            return self.uses[modes[0]]
        return self.model.define(total(self.uses[mode] for mode in modes), high=1)

    def chosen(self, per_mode: Ints) -> Expression:
        """The entry of the mode in use."""
        entries = [int(per_mode[mode]) for mode in self.uses]
        least, most = min(entries), max(entries)
        if least == most:
            return least
        extra = weighted(
            (entry - least, flag) for entry, flag in zip(entries, self.uses.values(), strict=True)
        )
        return self.model.define(least + extra, high=most)


class Variables:
    def __init__(self, model: Model, bounds: LowerBounds, fragment: Fragment) -> None:
        self.model, self.bounds, self.fragment = model, bounds, fragment
        self.network = bounds.network
        self.tasks = [
            OperationVars(model, bounds, fragment, operation)
            for operation in range(self.network.operation_count)
        ]
        self.candidates: list[list[OperationVars]] = [[] for _ in range(self.network.machine_count)]
        for task in self.tasks:
            for machine in task.on:
                self.candidates[machine].append(task)
        self.pooled = {machine: len(pool) for pool in fragment.pools for machine in pool}  # its pool's size
        self.pool_idle: dict[int, IntVar] = {}  # the idle time of each pool, by its first machine
        self.buffer_order: dict[tuple[int, int], LiteralT] = {}  # whose job passes a single place first
        self.edges: dict[tuple[int, bool], IntVar] = {}  # of idle windows, by machine and whether the first
        self.successions: dict[int, dict[tuple[int, int], IntVar]] = {}  # of machines with a circuit
        self.changeovers: dict[int, dict[int, Expression]] = {}  # by machine and operation
        self.legs: dict[int, Leg] = {}
        self.tours: dict[tuple[int, int], IntVar] = {}  # which trip follows which on a vehicle
        self.places: list[IntVar] = []  # of the jobs in a permutation, where their times do not tell
        self._clocks: dict[Calendar, Steps] = {}
        self._working_times: dict[tuple[Calendar, int], Expression] = {}

    @cached_property
    def makespan(self) -> IntVar:
        return self.model.maximum(
            [self.tasks[last].end for last in self.network.last_operation], low=self.bounds.makespan
        )

    @cached_property
    def loads(self) -> list[IntVar]:
        return [
            self.model.define(self.sum_over(self.modes_on(machine), self.network.duration))
            for machine in range(self.network.machine_count)
        ]

    @cached_property
    def trips(self) -> dict[tuple[int, int], Expression]:
        """The travel time on each arc of a route."""
        return {
            (a, b): self._trip(self.tasks[a], self.tasks[b]) for a, b in self.network.consecutive_operations()
        }

    @cached_property
    def uses(self) -> dict[int, IntVar]:
        return {mode: flag for task in self.tasks for mode, flag in task.uses.items()}

    def modes_on(self, machine: int) -> list[int]:
        return [mode for task in self.candidates[machine] for mode in task.modes_on[machine]]

    def sum_over(self, modes: Sequence[int], per_mode: Ints) -> Expression:
        """The entries of those of these modes that are in use."""
        return weighted(zip(per_mode[modes].tolist(), [self.uses[mode] for mode in modes], strict=True))

    def sum_chosen(self, per_mode: Ints) -> Expression:
        """The entries of all modes in use. Counting from each operation's least keeps the range tight."""
        least = self.network.least(np.where(self.fragment.allowed, per_mode, per_mode.max()))
        return int(least.sum()) + self.sum_over(list(self.uses), per_mode - least[self.network.operation_of])

    def working_time(self, machine: int, time: IntVar) -> Expression:
        """The open time that a machine has had before a time."""
        calendar = self.network.calendars[machine]
        if calendar.always_open:
            return time
        if calendar not in self._clocks:
            heights = {0: 0}
            for opens, closes in zip(calendar.opens, calendar.closes, strict=True):
                heights |= {opens: 1, closes: 0}
            self._clocks[calendar] = Steps(list(heights), list(heights.values()))
        if (calendar, time.index) not in self._working_times:
            working_time = self.model.integral(self._clocks[calendar], time)
            self._working_times[calendar, time.index] = self.model.define(working_time)
        return self._working_times[calendar, time.index]

    def span(self, begins: Expression, ends: Expression, least: int, present: IntVar) -> IntervalVar:
        """An interval that is at least this long if it is present."""
        model = self.model
        most = max(model.range_of(ends - begins)[1], least)
        size = model.integer(least, most, lambda hint: max(hint.of(ends) - hint.of(begins), least))
        return model.cp.new_optional_interval_var(begins, size, ends, present, "")

    def holding(self, task: OperationVars, machine: int, until: IntVar) -> IntervalVar:
        """From a task's start until its end or later, if it is on this machine."""
        durations = {int(self.network.duration[mode]) for mode in task.modes_on[machine]}
        if len(durations) == 1 and until is task.end and not task.may_pause:
            return self.working(task, machine, task.start)
        return self.span(task.start, until, min(durations), task.on[machine])

    def working(self, task: OperationVars, machine: int, begins: Expression) -> IntervalVar:
        """The least time that a task works if it is on this machine."""
        shortest = min(int(self.network.duration[mode]) for mode in task.modes_on[machine])
        return self.model.cp.new_optional_fixed_size_interval_var(begins, shortest, task.on[machine], "")

    def _trip(self, before: OperationVars, after: OperationVars) -> Expression:
        model, table = self.model, self.network.trip
        times = {(a, b): int(table[a, b]) for a in before.on for b in after.on}
        least, most = min(times.values()), max(times.values())
        if least == most:
            return least
        if not max(len(before.on), len(after.on)) < len(times) <= _MOST_ROUTES:
            cases = [
                (flag, weighted((times[a, b], there) for b, there in after.on.items()))
                for a, flag in before.on.items()
            ]
            return model.define(model.select(cases), least, most)
        # A flag for each route gives the linear relaxation of a transportation model, which is tight.
        routes = {
            (a, b): model.flag(lambda hint, x, y: hint.of(x) and hint.of(y), before.on[a], after.on[b])
            for a, b in times
        }
        for a, flag in before.on.items():
            model.cp.add_exactly_one([~flag, *(routes[a, b] for b in after.on)])
        for b, flag in after.on.items():
            model.cp.add_exactly_one([~flag, *(routes[a, b] for a in before.on)])
        return model.define(least + weighted((times[key] - least, routes[key]) for key in times), high=most)
