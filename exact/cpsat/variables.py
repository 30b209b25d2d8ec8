"""The decisions: routes, modes, loads and times. All else is made when first needed."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar, LiteralT
from ortools.sat.python.cp_model_helper import Literal

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.loads import Loads
from paretoshop.exact.cpsat.model import Expression, Model, Steps, total, weighted
from paretoshop.exact.cpsat.operation import Fragment, OperationVars
from paretoshop.instances.network.calendars import Calendar
from paretoshop.instances.network.network import ABSENT
from paretoshop.instances.schedule import Ints

_MOST_WAYS = 64  # between the machines of two operations, for a flag on each


class Leg(NamedTuple):
    """The trip that leads to an operation, and the time for which a vehicle drives empty before it."""

    pickup: Expression
    length: Expression
    empty: Expression = 0


class Variables:
    def __init__(self, model: Model, bounds: LowerBounds, fragment: Fragment) -> None:
        self.model, self.bounds, self.fragment = model, bounds, fragment
        self.network = bounds.network
        self.taken = [
            flag for edges in pairwise(self.network.first_routes.tolist()) for flag in self._routes(*edges)
        ]
        self.tasks = [
            OperationVars(model, bounds, fragment, operation, self.taken[job])
            for operation, job in enumerate(self.network.job_of.tolist())
        ]
        for operation in np.flatnonzero(self.network.drains).tolist():
            self.tasks[operation].leave = self.tasks[operation].freed = self.tasks[operation + 1].end
        self.loads = Loads(model, self.network, self.tasks)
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

    def _routes(self, first: int, past: int) -> list[IntVar]:
        if past == first + 1:
            return [self.model.true]
        operations = self.network.first_operation[first:past].tolist()
        flags = [self.model.flag(lambda hint, o: hint.mode[o] != ABSENT, each) for each in operations]
        self.model.cp.add_exactly_one(flags)
        return flags

    @cached_property
    def job_ends(self) -> list[IntVar]:
        """Of the shop's jobs."""
        ends = [self.tasks[last].end for last in self.network.last_operation]
        routes = pairwise(self.network.first_routes.tolist())
        return [
            self.model.maximum(ends[first:past], low=least) if past > first + 1 else ends[first]
            for (first, past), least in zip(routes, self.bounds.job_end.tolist(), strict=True)
        ]

    @cached_property
    def makespan(self) -> IntVar:
        return self.model.maximum(self.job_ends, low=self.bounds.makespan)

    @cached_property
    def workloads(self) -> list[IntVar]:
        workloads = []
        for machine, tasks in enumerate(self.candidates):
            work = least = self.sum_over(self.modes_on(machine), self.bounds.occupancy)
            if self.network.load_capacity[machine]:
                work = total(time for task in tasks for time in task.load_times[machine])
                self.model.require(work >= least)  # redundant
            workloads.append(self.model.define(work))
        return workloads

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
        of_routes, is_optional = (
            np.add.reduceat(least, self.network.first_operation[:-1]),
            self.network.is_optional,
        )
        base = int(of_routes[~is_optional].sum()) + weighted(
            zip(of_routes * is_optional, self.taken, strict=True)
        )
        return base + self.sum_over(list(self.uses), per_mode - least[self.network.operation_of])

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
        """From its start until its end or later, if it is on this machine and joins no load there."""
        durations = {int(self.network.duration[mode]) for mode in task.modes_on[machine]}
        if len(durations) == 1 and until is task.end and not (task.may_pause or machine in task.load_times):
            return self.working(task, machine, task.start)
        return self.span(task.start, until, min(durations), task.leads[machine])

    def working(self, task: OperationVars, machine: int, begins: Expression) -> IntervalVar:
        """The least time that a task works if it is on this machine."""
        shortest = min(int(self.network.duration[mode]) for mode in task.modes_on[machine])
        return self.model.cp.new_optional_fixed_size_interval_var(begins, shortest, task.leads[machine], "")

    def _trip(self, before: OperationVars, after: OperationVars) -> Expression:
        model, table = self.model, self.network.trip
        times = {(a, b): int(table[a, b]) for a in before.on for b in after.on}
        least, most = min(times.values()), max(times.values())
        base, is_certain = model.when(after.present, least), after.present is model.true
        if least == most:
            return base
        if not max(len(before.on), len(after.on)) < len(times) <= _MOST_WAYS:
            cases: list[tuple[Literal, Expression]] = [
                (flag, weighted((times[a, b], there) for b, there in after.on.items()))
                for a, flag in before.on.items()
            ]
            cases += [] if is_certain else [(~after.present, 0)]
            return model.define(model.select(cases), least * is_certain, most)
        # A flag for each way gives the linear relaxation of a transportation model, which is tight.
        ways = {
            (a, b): model.flag(lambda hint, x, y: hint.of(x) and hint.of(y), before.on[a], after.on[b])
            for a, b in times
        }
        for a, flag in before.on.items():
            model.cp.add_exactly_one([~flag, *(ways[a, b] for b in after.on)])
        for b, flag in after.on.items():
            model.cp.add_exactly_one([~flag, *(ways[a, b] for a in before.on)])
        return model.define(base + weighted((times[key] - least, ways[key]) for key in times), high=most)
