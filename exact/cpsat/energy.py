"""Energy and its price. A machine's times are readings of its own clock, which skips closed time."""

from functools import cached_property
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.changeovers import changeover_times
from paretoshop.exact.cpsat.model import Expression, Hint, Steps, total, weighted
from paretoshop.exact.cpsat.variables import Task, Variables
from paretoshop.instances.network.calendars import Calendar, Prices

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
        self._prices: dict[Calendar, Steps] = {}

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
        plan, model, network = self.plan, self.model, self.network
        prices = _steps(network.prices)
        bills = [self._task_bill(task) for task in plan.tasks]
        for machine, (first, last, _) in self._windows.items():
            switched_on = self._paid(machine, last) - self._paid(machine, first)
            bills.append(int(network.idle_power[machine]) * switched_on)
        for before, trip in plan.trips.items():
            if network.transport_power and model.range_of(trip)[1]:
                leave = plan.tasks[before].leave
                moving = model.integral(prices, leave + trip) - model.integral(prices, leave)
                bills.append(network.transport_power * moving)
        if network.auxiliary_power:
            bills.append(network.auxiliary_power * model.integral(prices, plan.makespan))
        bill = model.define(total(bills))
        if min(prices.heights) > 0:
            model.require(bill >= min(prices.heights) * self.energy())
        return bill

    def _task_bill(self, task: Task) -> Expression:
        """What changeover, setup and processing cost beyond the idle power of the same time."""
        network, setup = self.network, task.chosen(self.network.setup)
        changeover = total(self._changeovers[m].get(task.operation, 0) for m in task.on)
        spans: dict[Calendar, tuple[Expression, Expression]] = {}
        cases = []
        for mode, used in task.uses.items():
            machine = int(network.machine[mode])
            if (calendar := network.calendars[machine]) not in spans:
                spans[calendar] = self._priced_spans(task, machine, changeover, setup)
            powers = (network.setup_power[machine], network.power[mode]) - network.idle_power[machine]
            cases.append((used, weighted(zip(powers, spans[calendar], strict=True))))
        return self.model.select(cases)

    def _priced_spans(
        self, task: Task, machine: int, changeover: Expression, setup: Expression
    ) -> tuple[Expression, Expression]:
        """The summed prices of the ticks before processing, and of those in it."""
        model, begun = self.model, self.plan.reading(machine, task.start)
        set_up = self._paid(machine, begun + setup)
        preparing: Expression = 0
        if model.range_of(changeover + setup)[1]:
            preparing = self._priced(set_up - self._paid(machine, begun - changeover), changeover + setup)
        processing = self._paid(machine, begun + task.work) - set_up
        return preparing, self._priced(processing, task.work - setup)

    def _priced(self, paid: Expression, ticks: Expression) -> IntVar:
        """Redundant, but it bounds the bill before the times are known."""
        cheapest, dearest = int(self.network.prices.price.min()), int(self.network.prices.price.max())
        longest = self.model.range_of(ticks)[1]
        amount = self.model.define(paid, min(cheapest, 0) * longest, max(dearest, 0) * longest)
        self.model.require(amount >= cheapest * ticks)
        self.model.require(amount <= dearest * ticks)
        return amount

    def _paid(self, machine: int, reading: Expression) -> Expression:
        calendar = self.network.calendars[machine]
        if calendar not in self._prices:
            self._prices[calendar] = _steps(self.network.prices.in_open_time(calendar))
        return self.model.integral(self._prices[calendar], reading)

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


def _steps(prices: Prices) -> Steps:
    return Steps(prices.starts.tolist(), prices.price.tolist())
