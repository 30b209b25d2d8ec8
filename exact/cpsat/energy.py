"""Energy and its price. A machine's times are its working time, which skips closed time."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.changeovers import changeover_times
from paretoshop.exact.cpsat.model import Expression, Hint, Steps, total, weighted
from paretoshop.exact.cpsat.variables import OperationVars, Variables
from paretoshop.instances.network.calendars import Calendar
from paretoshop.instances.network.features import FIRST_FEATURES, Support
from paretoshop.instances.objectives import (
    Energy,
)

ARRIVALS = Support("the cut on late arrivals", FIRST_FEATURES, "additions")
_MOST_ARRIVALS = 40  # modes on a machine, for a constraint on each


class Window(NamedTuple):
    """When a machine is switched on, and for how much of that time it does nothing."""

    first: Expression
    last: Expression
    idle: IntVar


class EnergyModel:
    def __init__(self, variables: Variables) -> None:
        self.variables, self.model, self.network = variables, variables.model, variables.network
        self._cheapest = int(self.network.prices.price.min())  # 0 unless some term has the curve
        self._steps = cache(self._price_steps)

    def expression(self, term: Energy) -> Expression:
        """Under a curve: all energy at the lowest price, and what each span costs beyond that."""
        energy = self._energy(not term.idle_only)
        return self._cheapest * energy + total(self._bills(not term.idle_only)) if term.curve else energy

    def _energy(self, counts_work: bool) -> Expression:
        variables, network = self.variables, self.network
        drawn = [(network.idle_power[machine], window.idle) for machine, window in self._windows.items()]
        if not counts_work:
            return weighted(drawn)
        changing = [total(times.values()) for times in self._changeovers]
        return (
            variables.sum_chosen(network.energy)
            + weighted([*drawn, *zip(network.setup_power, changing, strict=True)])
            + network.transport_power * total(variables.trips.values())
            + (network.auxiliary_power and network.auxiliary_power * variables.makespan)
        )

    def _bills(self, counts_work: bool) -> Iterator[Expression]:
        variables, network = self.variables, self.network
        for task in variables.tasks:
            yield from self._task_bills(task, counts_work)
        for machine, (first, last, _) in self._windows.items():
            power = int(network.idle_power[machine])
            yield self._bill(network.calendars[machine], first, last, [(power, last - first)])
        for (before, _after), trip in variables.trips.items() if counts_work else ():
            leave = variables.tasks[before].leave
            yield self._bill(None, leave, leave + trip, [(network.transport_power, trip)])
        if counts_work and network.auxiliary_power:
            yield self._bill(None, 0, variables.makespan, [(network.auxiliary_power, variables.makespan)])

    def _task_bills(self, task: OperationVars, counts_work: bool) -> Iterator[Expression]:
        """What changeover, setup and processing cost beyond the idle power of the same time."""
        network, setup = self.network, task.chosen(self.network.setup)
        changeovers = {machine: self._changeovers[machine].get(task.operation, 0) for machine in task.on}
        for calendar in dict.fromkeys(network.calendars[machine] for machine in task.on):
            machines = [machine for machine in task.on if network.calendars[machine] is calendar]
            here = task.any_of([mode for machine in machines for mode in task.modes_on[machine]])
            preparing, processing = [], []
            begun = self.variables.working_time(machines[0], task.start)
            for machine in machines:
                idle, modes = int(network.idle_power[machine]), task.modes_on[machine]
                ticks = changeovers[machine] + self.variables.sum_over(modes, network.setup)
                preparing.append((counts_work * int(network.setup_power[machine]) - idle, ticks))
                for mode in modes:
                    ticks = int(network.duration[mode] - network.setup[mode]) * task.uses[mode]
                    processing.append((counts_work * int(network.power[mode]) - idle, ticks))
            yield self._bill(calendar, begun - total(changeovers.values()), begun + setup, preparing, here)
            yield self._bill(calendar, begun + setup, begun + task.work, processing, here)

    def _bill(
        self,
        calendar: Calendar | None,
        begins: Expression,
        ends: Expression,
        draws: Sequence[tuple[int, Expression]],
        *conditions: IntVar,
    ) -> Expression:
        """What a span of a calendar's open time costs beyond the lowest price.

        Each draw is a power and its ticks. Under the conditions one of them fills the span, and all
        others are 0. The variables are times and never money: CP-SAT can get caught in moving the bounds
        of a variable by one unit at a time, and an amount of money has trillions of units.
        """
        model, cheapest, ticks_at = self.model, self._cheapest, dict[int, Expression]()
        for power, ticks in draws:
            ticks_at[power] = ticks_at.get(power, 0) + ticks
        if not any(power and model.range_of(ticks)[1] for power, ticks in ticks_at.items()):
            return 0
        steps = self._steps(calendar)
        before, after = (model.time_by_height(steps, time) for time in (begins, ends))
        spans = {price: after.get(price, 0) - before.get(price, 0) for price in before | after}
        spans = {price: span for price, span in spans.items() if model.range_of(span)[1] > 0}
        if len(spans) <= 1:
            return weighted(((p - cheapest) * power, t) for p in spans for power, t in ticks_at.items())
        shares = {
            (power, price): model.integer(0, model.range_of(ticks)[1], _share, ticks, span)
            for power, ticks in ticks_at.items()
            for price, span in spans.items()
        }
        for power, ticks in ticks_at.items():
            model.require(total(shares[power, price] for price in spans) == ticks)
        for price, span in spans.items():
            model.require(total(shares[power, price] for power in ticks_at) == span, *conditions)
        return weighted(((price - cheapest) * power, share) for (power, price), share in shares.items())

    def _price_steps(self, calendar: Calendar | None) -> Steps:
        prices = self.network.prices.in_open_time(calendar) if calendar else self.network.prices
        return Steps(prices.starts.tolist(), prices.price.tolist())

    @cached_property
    def _changeovers(self) -> list[dict[int, Expression]]:
        return [changeover_times(self.variables, machine) for machine in range(self.network.machine_count)]

    @cached_property
    def _windows(self) -> dict[int, Window]:
        variables, kind, windows = self.variables, self.network.shop.idle_window, {}
        for machine, power in enumerate(self.network.idle_power.tolist()):
            if power and (variables.candidates[machine] or kind == "makespan"):
                first = self._edge(machine, is_first=True) if kind == "first_to_last" else 0
                last = (
                    variables.working_time(machine, variables.makespan)
                    if kind == "makespan"
                    else self._edge(machine, False)
                )
                busy = variables.loads[machine] + total(self._changeovers[machine].values())
                windows[machine] = Window(first, last, self.model.define(last - first - busy, low=0))
                if (
                    kind == "until_last"
                    and variables.fragment.whole
                    and ARRIVALS.covers(self.network.features)
                ):
                    self._add_late_arrivals(machine, last)
        return windows

    def _edge(self, machine: int, is_first: bool) -> IntVar:
        """A machine's first start or last end. Both are 0 if it is not used."""
        variables, model, tasks = self.variables, self.model, self.variables.candidates[machine]
        calendar, place = self.network.calendars[machine], 0 if is_first else -1

        def read(hint: Hint) -> int:
            line = hint.sequences[machine]
            return calendar.working_time((hint.start if is_first else hint.end)[line[place]]) if line else 0

        edge = model.integer(0, calendar.worked[-1], read)
        times = [variables.working_time(machine, task.start if is_first else task.end) for task in tasks]
        for task, time in zip(tasks, times, strict=True):
            model.require(edge <= time if is_first else edge >= time, task.on[machine])
        if self._cheapest < 0:  # otherwise a window that is too wide only costs more
            unused = model.flag(lambda hint: not hint.sequences[machine])
            model.cp.add_bool_and([~task.on[machine] for task in tasks]).only_enforce_if(unused)
            model.require(edge == 0, unused)
            reasons = [unused]
            for task, time in zip(tasks, times, strict=True):
                sets = model.flag(lambda hint, o: o in hint.sequences[machine][place:][:1], task.operation)
                model.cp.add_implication(sets, task.on[machine])
                model.require(edge == time, sets)
                reasons.append(sets)
            model.cp.add_exactly_one(reasons)
        return edge

    def _add_late_arrivals(self, machine: int, last: Expression) -> None:
        """Redundant: a machine stays on for a mode's head and all work that cannot start before it."""
        variables, head, modes = self.variables, self.variables.bounds.head, self.variables.modes_on(machine)
        for mode in modes if len(modes) <= _MOST_ARRIVALS else ():
            if wait := self.network.calendars[machine].working_time(int(head[mode])):
                later = variables.sum_over([m for m in modes if head[m] >= head[mode]], self.network.duration)
                self.model.require(last >= wait * variables.uses[mode] + later)


def _share(hint: Hint, ticks: Expression, span: Expression) -> int:
    return hint.of(span) if hint.of(ticks) else 0
