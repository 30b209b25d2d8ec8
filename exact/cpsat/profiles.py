"""What is in use at each instant: shared resources, and power.

Paused work needs nothing. So there is one `cumulative` for each set of calendars that are ever open
together. It holds the work on those calendars, and has room for all of it whenever one of them is closed.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar

from paretoshop.exact.cpsat.changeovers import changeover_times
from paretoshop.exact.cpsat.model import Expression, Hint, total
from paretoshop.exact.cpsat.operation import OperationVars
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.instances.jobs import USES
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Flags, Ints

Draw = tuple[IntervalVar, Expression]


class Opening(NamedTuple):
    """A set of machines that is open at some time, and when all of it is."""

    modes: Flags
    machines: Flags
    holds: Flags  # from each time on


def openings(network: Network, machines: Ints, changes: Ints) -> tuple[Ints, list[Opening]]:
    """The times at which anything changes, and the sets of these machines that are then open."""
    calendars = list(dict.fromkeys(network.calendars[machine] for machine in machines.tolist()))
    edges = np.concatenate([changes, *(each.opens + each.closes for each in calendars)]).astype(np.int64)
    times = np.unique(np.r_[0, edges[edges < network.horizon]])
    is_open = np.array([each.is_open(times) for each in calendars], dtype=bool).reshape(-1, len(times))
    found = []
    for pattern in {tuple(column): None for column in is_open.T.tolist()}:
        together = {calendar for calendar, member in zip(calendars, pattern, strict=True) if member}
        members = np.array([calendar in together for calendar in network.calendars])
        found.append(
            Opening(members[network.machine], members, np.logical_and.reduce(is_open[list(pattern)]))
        )
    return times, found


class Profiles:
    def __init__(self, variables: Variables) -> None:
        self._variables, self._model, self._network = variables, variables.model, variables.network
        self._prepared, self._set_up = cache(self._changeover_start), cache(self._setup_end)
        self._working, self._holding = cache(self._phase_interval), cache(self._holding_interval)
        self._processing = self._network.duration - self._network.setup

    def add_resources(self) -> None:
        """The work in hand needs no more of a resource than there is."""
        for resource in range(len(self._network.supply)):
            self.add_resource(resource)

    def add_resource(self, resource: int, applies: IntVar | None = None) -> None:
        network, supply = self._network, self._network.supply[resource]
        preparing, processing, holding = (
            u[resource] for u in (network.setup_needs, network.needs, network.holds)
        )
        pausing = network.machine[((preparing > 0) | (processing > 0)) & self._variables.fragment.allowed]
        times, sets = openings(network, np.unique(pausing), supply.starts)
        capacity = supply.amount[supply.starts.searchsorted(times, side="right") - 1]
        held = [(task, task.chosen(holding)) for task in self._variables.tasks if self._has(task, holding)]
        loads, names = self._variables.loads, network.demands[resource].names
        for opening in sets:
            draws = [(self._holding(task), amount) for task, amount in held]
            alone = opening.modes & ~loads.in_load
            for task, phase, amount in self._demands(preparing * alone, processing * alone):
                draws.append((self._working(task, phase), amount))
            for phase, use in enumerate(("setup_needs", "needs")):
                for task, amount in loads.needs(USES.index(use), names, opening.machines):
                    draws.append((self._working(task, phase), amount))
            ample = self._most(draws)
            room = np.where(opening.holds, capacity.clip(max=ample), ample)
            if draws and room.min() < ample:
                lifted = 0 if applies is None else ample * (1 - applies)
                self._add_cumulative(draws, int(room.max()) + lifted, times, room.max() - room)

    def limit_power(self, peak: IntVar) -> None:
        """Idle power is drawn throughout a machine's window, and work adds the difference to that.

        The limit is raised by the most own power that there ever is, and what is missing of that is a draw.
        """
        model, network, tasks = self._model, self._network, self._variables.tasks
        idle = network.idle_power[network.machine]
        excess = network.setup_power[network.machine] - idle, network.power - idle
        windows = {machine: self._window(machine) for machine in np.flatnonzero(network.idle_power).tolist()}
        everywhere = list(self._shop_draws())
        times, sets = openings(network, np.arange(network.machine_count), network.generation.starts)
        most_own = int(network.generation.price.max())
        missing = most_own - network.generation.at(times)
        for opening in sets:
            draws = everywhere + [
                (window, int(network.idle_power[m])) for m, window in windows.items() if opening.machines[m]
            ]
            for task, phase, amount in self._demands(*(each.clip(min=0) * opening.modes for each in excess)):
                draws.append((self._working(task, phase), amount))
            # To draw less than idle for a while is to draw more at all other times, under a higher limit.
            savings = list(self._demands(*((-each).clip(min=0) * opening.modes for each in excess)))
            for task, phase, amount in savings:
                begins, ends = self._phase(task, phase)
                draws += [
                    (self._interval(0, begins), amount),
                    (self._interval(ends, network.horizon), amount),
                ]
            ample = 0 if opening.holds.all() else self._most(draws)
            limit = model.define(peak + most_own + ample + total(amount for _, _, amount in savings))
            self._add_cumulative(draws, limit, times, missing + ample * opening.holds)
        own = np.where(network.duration > network.setup, network.power + network.auxiliary_power, 0)
        for task in tasks:
            model.require(peak + most_own >= task.chosen(own))  # redundant

    def _shop_draws(self) -> Iterator[Draw]:
        network, define = self._network, self._model.define
        if network.auxiliary_power:
            yield self._interval(network.now, self._variables.makespan), network.auxiliary_power
        for pickup, length, empty in self._variables.legs.values():
            if network.transport_power and self._model.range_of(length)[1]:
                yield self._interval(pickup, define(pickup + length)), network.transport_power
            if network.empty_power and self._model.range_of(empty)[1]:
                yield self._interval(define(pickup - empty), pickup), network.empty_power

    def _window(self, machine: int) -> IntervalVar:
        """At least a machine's idle window and its first changeover. A longer one only adds power."""
        model, network, tasks = self._model, self._network, self._variables.candidates[machine]
        kind, now = network.shop.idle_window, network.now

        def edge(times: list[IntVar], is_first: bool) -> IntVar:
            def read(hint: Hint) -> int:
                used = [
                    hint.of(time)
                    for task, time in zip(tasks, times, strict=True)
                    if hint.of(task.on[machine])
                ]
                return (min if is_first else max)(used, default=now)

            found = model.integer(now, max(network.horizon, now), read)
            for task, time in zip(tasks, times, strict=True):
                model.require(found <= time if is_first else found >= time, task.on[machine])
            return found

        first = edge([self._prepared(task) for task in tasks], True) if kind == "first_to_last" else now
        last = self._variables.makespan if kind == "makespan" else edge([task.end for task in tasks], False)
        return self._interval(first, last)

    def _demands(self, preparing: Ints, processing: Ints) -> Iterator[tuple[OperationVars, int, Expression]]:
        """Each operation's two phases, with their entries of these arrays. A load counts once."""
        for task in self._variables.tasks:
            for phase, per_mode in enumerate((preparing, processing)):
                if self._has(task, per_mode):
                    begins, ends = self._phase(task, phase)
                    if begins is not ends:
                        amount = task.chosen(per_mode)
                        yield (
                            task,
                            phase,
                            self._model.when(task.counts, amount) if task.load_times else amount,
                        )

    def _phase(self, task: OperationVars, phase: int) -> tuple[IntVar, IntVar]:
        return (self._set_up(task), task.end) if phase else (self._prepared(task), self._set_up(task))

    def _phase_interval(self, task: OperationVars, phase: int) -> IntervalVar:
        return self._interval(
            *self._phase(task, phase), task.chosen(self._processing) if phase else task.setup
        )

    def _changeover_start(self, task: OperationVars) -> IntVar:
        model, calendars = self._model, self._network.calendars
        times = {m: changeover_times(self._variables, m).get(task.operation, 0) for m in task.on}
        longest = max(model.range_of(time)[1] for time in times.values())
        if not longest:
            return task.start
        earliest, latest = model.range_of(task.start)
        for calendar in {calendars[machine] for machine in task.on}:
            worked = calendar.working_time(model.range_of(task.start)[0]) - longest
            earliest = min(earliest, (calendar.time_of(worked) or 0) if worked > 0 else 0)
        return self._offset(task, -total(times.values()), max(earliest, self._network.now), latest)

    def _setup_end(self, task: OperationVars) -> IntVar:
        model, setup = self._model, task.setup
        if not model.range_of(setup)[1]:
            return task.start
        if not task.may_pause:
            return model.define(task.start + setup)
        return self._offset(task, setup, model.range_of(task.start)[0], model.range_of(task.end)[1])

    def _offset(self, task: OperationVars, open_time: Expression, earliest: int, latest: int) -> IntVar:
        """A time that lies this much of its machine's open time from the start."""
        variables, calendars = self._variables, self._network.calendars

        def read(hint: Hint) -> int:
            start, offset = hint.of(task.start), hint.of(open_time)
            calendar = calendars[hint.machine[task.operation]]
            worked = calendar.working_time(start) + offset
            return (calendar.time_of(worked + (offset < 0)) or 0) - (offset < 0) if offset else start

        time = self._model.integer(earliest, latest, read)
        for machine, here in task.on.items():
            begun = variables.working_time(machine, task.start)
            self._model.require(variables.working_time(machine, time) == begun + open_time, here)
        return time

    def _holding_interval(self, task: OperationVars) -> IntervalVar:
        return self._interval(task.start, task.freed, task.work)

    def _interval(self, begins: Expression, ends: Expression, least: Expression = 0) -> IntervalVar:
        size = self._model.define(ends - begins, low=max(self._model.range_of(least)[0], 0))
        if not isinstance(least, int):
            self._model.require(size >= least)  # redundant
        return self._model.cp.new_interval_var(begins, size, ends, "")

    def _add_cumulative(self, draws: list[Draw], limit: Expression, times: Ints, taken: Ints) -> None:
        """`taken[i]` of the limit is not available from `times[i]`."""
        changes = np.flatnonzero(np.diff(taken, prepend=-1))
        spans = pairwise([*times[changes].tolist(), self._network.horizon])
        fixed = [
            (self._model.cp.new_fixed_size_interval_var(begins, ends - begins, ""), amount)
            for (begins, ends), amount in zip(spans, taken[changes].tolist(), strict=True)
            if amount
        ]
        if draws:
            intervals, amounts = zip(*draws, *fixed, strict=True)
            self._model.cp.add_cumulative(intervals, amounts, limit)

    def _most(self, draws: list[Draw]) -> int:
        return sum(self._model.range_of(amount)[1] for _, amount in draws)

    @staticmethod
    def _has(task: OperationVars, per_mode: Ints) -> bool:
        return any(per_mode[mode] for mode in task.uses)
