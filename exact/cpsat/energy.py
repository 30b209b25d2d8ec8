"""Energy and its price. A machine's times are readings of its own clock, which skips closed time."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.changeovers import changeover_times
from paretoshop.exact.cpsat.model import Expression, Hint, Steps, total, weighted
from paretoshop.exact.cpsat.variables import Task, Variables
from paretoshop.instances.network.calendars import Calendar

_MOST_ARRIVALS = 40  # modes on a machine, for a constraint on each


class Window(NamedTuple):
    """When a machine is switched on, and for how much of that time it does nothing."""

    first: Expression
    last: Expression
    idle: IntVar


class Meter:
    """One method for each energy objective."""

    def __init__(self, plan: Variables, priced: bool) -> None:
        self.plan, self.model, self.network = plan, plan.model, plan.network
        # A window that is too wide only costs more, unless a price is negative.
        self._exact_windows = priced and self.network.prices.price.min() < 0
        self._cheapest = int(self.network.prices.price.min())
        self._steps = cache(self._price_steps)

    def idle_energy(self) -> Expression:
        return weighted((self.network.idle_power[m], window.idle) for m, window in self._windows.items())

    def energy(self) -> Expression:
        plan, network = self.plan, self.network
        drawn = [plan.sum_chosen(network.energy), self.idle_energy()]
        drawn += [
            int(network.setup_power[m]) * total(times.values()) for m, times in enumerate(self._changeovers)
        ]
        drawn.append(weighted((network.transport_power, trip) for trip in plan.trips.values()))
        return total(drawn) + (network.auxiliary_power and network.auxiliary_power * plan.makespan)

    def energy_cost(self) -> Expression:
        plan, network = self.plan, self.network
        bills = [bill for task in plan.tasks for bill in self._task_bills(task)]
        for machine, (first, last, _) in self._windows.items():
            power = int(network.idle_power[machine])
            bills.append(self._bill(network.calendars[machine], first, last, [(power, last - first)]))
        for before, trip in plan.trips.items():
            leave = plan.tasks[before].leave
            bills.append(self._bill(None, leave, leave + trip, [(network.transport_power, trip)]))
        if network.auxiliary_power:
            bills.append(self._bill(None, 0, plan.makespan, [(network.auxiliary_power, plan.makespan)]))
        return self._cheapest * self.energy() + total(bills)

    def _task_bills(self, task: Task) -> Iterator[Expression]:
        """What changeover, setup and processing cost beyond the idle power of the same time."""
        network, setup = self.network, task.chosen(self.network.setup)
        changeovers = {machine: self._changeovers[machine].get(task.operation, 0) for machine in task.on}
        for calendar in dict.fromkeys(network.calendars[machine] for machine in task.on):
            machines = [machine for machine in task.on if network.calendars[machine] is calendar]
            here = task.any_of([mode for machine in machines for mode in task.modes_on[machine]])
            preparing, processing = [], []
            begun = self.plan.reading(machines[0], task.start)
            for machine in machines:
                idle, modes = int(network.idle_power[machine]), task.modes_on[machine]
                ticks = changeovers[machine] + self.plan.sum_over(modes, network.setup)
                preparing.append((int(network.setup_power[machine]) - idle, ticks))
                for mode in modes:
                    ticks = int(network.duration[mode] - network.setup[mode]) * task.uses[mode]
                    processing.append((int(network.power[mode]) - idle, ticks))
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
        return [changeover_times(self.plan, machine) for machine in range(self.network.machine_count)]

    @cached_property
    def _windows(self) -> dict[int, Window]:
        plan, kind, windows = self.plan, self.network.shop.idle_window, {}
        for machine, power in enumerate(self.network.idle_power.tolist()):
            if power and (plan.candidates[machine] or kind == "makespan"):
                first = self._edge(machine, is_first=True) if kind == "first_to_last" else 0
                last = (
                    plan.reading(machine, plan.makespan) if kind == "makespan" else self._edge(machine, False)
                )
                busy = plan.loads[machine] + total(self._changeovers[machine].values())
                windows[machine] = Window(first, last, self.model.define(last - first - busy, low=0))
                if kind == "until_last" and plan.scope.whole:
                    self._add_late_arrivals(machine, last)
        return windows

    def _edge(self, machine: int, is_first: bool) -> IntVar:
        """A machine's first start or last end. Both are 0 if it is not used."""
        plan, model, tasks = self.plan, self.model, self.plan.candidates[machine]
        calendar, place = self.network.calendars[machine], 0 if is_first else -1

        def read(hint: Hint) -> int:
            line = hint.sequences[machine]
            return calendar.working_time((hint.start if is_first else hint.end)[line[place]]) if line else 0

        edge = model.integer(0, calendar.worked[-1], read)
        times = [plan.reading(machine, task.start if is_first else task.end) for task in tasks]
        for task, time in zip(tasks, times, strict=True):
            model.require(edge <= time if is_first else edge >= time, task.on[machine])
        if self._exact_windows:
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
        plan, head, modes = self.plan, self.plan.estimates.head, self.plan.modes_on(machine)
        for mode in modes if len(modes) <= _MOST_ARRIVALS else ():
            if wait := self.network.calendars[machine].working_time(int(head[mode])):
                later = plan.sum_over([m for m in modes if head[m] >= head[mode]], self.network.duration)
                self.model.require(last >= wait * plan.uses[mode] + later)


def _share(hint: Hint, ticks: Expression, span: Expression) -> int:
    return hint.of(span) if hint.of(ticks) else 0
