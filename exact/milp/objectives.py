"""The terms as linear expressions. None is below its true value, and each can be brought down to it."""

import math
from functools import cache
from itertools import combinations
from typing import assert_never

import numpy as np

from paretoshop.exact.milp.bill import Bill
from paretoshop.exact.milp.program import Linear, Program, extent, terms_of, total
from paretoshop.exact.milp.routing import Routing
from paretoshop.instances.objectives import (
    MAKESPAN,
    Changeovers,
    Deviation,
    Energy,
    ModeSum,
    OwnPower,
    PeakPower,
    QualityLoss,
    Term,
    TimeCost,
    Workloads,
)
from paretoshop.instances.schedule import Ints

EVERY_SECANT_UP_TO = 32  # beyond this, binary digits need fewer rows


class Objectives:
    def __init__(self, routing: Routing, limits: dict[str, int]) -> None:
        self.routing, self.limits = routing, limits
        self.program, self.network, self.windows = routing.program, routing.network, routing.windows
        self.last: list[int] = self.network.last_operation.tolist()
        self.of = cache(self._expression)  # a term's variables are added when it is first read

    def _expression(self, term: Term) -> Linear:
        match term:
            case ModeSum():
                return self.network.constant(term) + self._summed(self.network.mode_costs(term))
            case Workloads("max"):
                return self._max_workload()
            case Workloads():
                limits = (most for name, most in self.limits.items() if self.network.is_squared(name))
                return workload_balance(self.routing, min(limits, default=None))
            case QualityLoss():
                return self._quality_loss(term)
            case TimeCost():
                return self._makespan() if term == MAKESPAN else self._time_cost(term)
            case Changeovers():
                return 0  # a shop that has any is refused
            case Energy(curve="tariff"):
                return Bill(self.routing, term).cost(self.of(MAKESPAN))
            case Energy():
                return self._idle_energy() if term.idle_only else self._energy()
            case Deviation() | OwnPower() | PeakPower():
                raise NotImplementedError(term)  # `MILP_RULES` refuses these
        assert_never(term)

    def _makespan(self) -> Linear:
        windows = self.windows
        makespan = self._time(
            "last_end", min(self.routing.least_makespan, max(windows.latest)), max(windows.latest)
        )
        for operation in self.last:
            self.program.require(makespan >= self._end(operation))
        for work in self.routing.work:
            for head in {windows.earliest[operation] for operation in work}:
                later = [operation for operation in work if windows.earliest[operation] >= head]
                margin = head + min(windows.tail[operation] for operation in later)
                if self.network.has_routes:  # none of this work need be done
                    margin = min(margin, self.routing.least_makespan)
                self.program.require(makespan >= margin + total(work[o] for o in later))
        return makespan

    def _max_workload(self) -> Linear:
        most = max(extent(terms_of(load))[1] for load in self.routing.load)
        least = int(np.max(self.windows.shortest * ~self.routing.is_optional))
        heaviest = self.program.number("heaviest_load", least, most, whole=True)
        for load in self.routing.load:
            self.program.require(heaviest >= load)
        return heaviest

    def _time_cost(self, term: TimeCost) -> Linear:
        routing, costs = self.routing, []
        name = f"{term.join}_{'weighted_' * term.weighted}past_{term.reference}"
        for operation, reference, rate, step in np.column_stack(self.network.time_costs(term)).tolist():
            delay, own_name = (
                self._end(operation, reference) - reference,
                f"{name}_{routing.names[operation]}",
            )
            least, most = self._soonest_end(operation) - reference, self.windows.latest[operation] - reference
            least = -1 if routing.is_optional[operation] else least
            if rate and most > 0:
                excess = delay if least >= 0 else self._time(own_name, 0, most)
                self.program.require(excess >= delay)
                costs.append(rate * excess)
            if step and most > 0:
                hint = routing.hint and routing.hint.end[operation] > reference
                late = 1 if least > 0 else self.program.binary(f"is_{own_name}", hint)
                self.program.require(delay <= most * late)
                costs.append(step * late)
        if term.join == "sum":
            return total(costs)
        highest = max([0, *(extent(terms_of(cost))[1] + round(total([cost]).constant) for cost in costs)])
        largest = self._time(f"{name}_{term.shape}", 0, highest)
        for cost in costs:
            self.program.require(largest >= cost)
        return largest

    def _quality_loss(self, term: QualityLoss) -> Linear:
        network, routing = self.network, self.routing
        terms = [self._summed(network.mode_costs(term))]
        for operation, job in enumerate(network.job_of.tolist()):
            rates = routing.grouped(operation, network.defect_rate)
            for earlier in range(network.first_operation[job], operation):
                costs, name = routing.grouped(earlier, network.cost), routing.names[earlier]
                loss = {(cost, rate): cost * rate for cost in costs for rate in rates}
                terms.append(
                    routing.product(
                        f"loss_{name}_{routing.names[operation]}",
                        costs,
                        rates,
                        loss,
                        routing.taken[operation],
                    )
                )
        return total(terms)

    def _idle_energy(self) -> Linear:
        powers = self.network.idle_power.tolist()
        return total(power * self._idle_time(machine) for machine, power in enumerate(powers) if power)

    def _energy(self) -> Linear:
        """Setup and processing, idle, transport and auxiliary energy."""
        network = self.network
        transport = network.transport_power * total(self.routing.trip.values())
        auxiliary = network.auxiliary_power * self.of(MAKESPAN) if network.auxiliary_power else 0
        return self._summed(network.energy) + self.of(Energy(idle_only=True)) + transport + auxiliary

    def _idle_time(self, machine: int) -> Linear:
        routing, windows, window = self.routing, self.windows, self.network.shop.idle_window
        work, load, name = routing.work[machine], routing.load[machine], f"m{machine + 1}"
        if window == "makespan":
            return self.of(MAKESPAN) - load
        if not work:
            return 0
        close = max(windows.latest[operation] for operation in work)
        idle, switched_on = self._time(f"idle_{name}", 0, close), 0
        if window == "first_to_last":
            switched_on = self._time(f"on_{name}", 0, close)
        switched_off = switched_on + load + idle
        for operation in work:
            here, earliest = routing.on[operation][machine], windows.earliest[operation]
            self.program.require(
                switched_off >= routing.end[operation] - windows.latest[operation] * (1 - here)
            )
            later = total(time for other, time in work.items() if windows.earliest[other] >= earliest)
            self.program.require(switched_off >= earliest * here + later)
            if window == "first_to_last":
                self.program.require(
                    switched_on <= routing.start[operation] + (close - earliest) * (1 - here)
                )
        return idle

    def _end(self, operation: int, reference: int = 0) -> Linear:
        """Off the route taken, it is no later than the reference."""
        off_route = 1 - self.routing.taken[operation]
        return self.routing.end[operation] - max(self.windows.latest[operation] - reference, 0) * off_route

    def _soonest_end(self, operation: int) -> int:
        return self.windows.earliest[operation] + self.windows.shortest[operation]

    def _summed(self, per_mode: Ints) -> Linear:
        return total(
            self.routing.chosen(operation, per_mode) for operation in range(self.network.operation_count)
        )

    def _time(self, name: str, low: int, high: int) -> Linear:
        return self.program.number(name, low, high, whole=self.routing.whole_times)


def workload_balance(routing: Routing, limit: int | None) -> Linear:
    """m·ΣW² − (ΣW)² is the sum of (W − W′)² over all pairs of machines."""
    network, hint, program = routing.network, routing.hint, routing.program
    hinted = hint and np.bincount(
        network.machine[hint.mode], network.duration[hint.mode], network.machine_count
    )
    squares = []
    for a, b in combinations(range(network.machine_count), 2):
        difference = routing.load[a] - routing.load[b]
        widest = max(map(abs, extent(terms_of(difference))))
        if limit is not None:
            # The other machines add least where their loads lie halfway between these two.
            widest = min(widest, math.isqrt(2 * max(limit, 0) // network.machine_count))
        size = None if hinted is None else int(abs(hinted[a] - hinted[b]))
        squares.append(_square(program, f"m{a + 1}m{b + 1}", difference, widest, size))
    return total(squares)


def _square(program: Program, name: str, difference: Linear, widest: int, hint: int | None) -> Linear:
    """A variable that is at least the square of a whole number, and can equal it."""
    size = program.number(f"distance_{name}", 0, widest)
    square = program.number(f"square_{name}", 0, widest**2, whole=widest**2 < 2**30)
    program.require(size >= difference)
    program.require(size >= -difference)
    at = 0
    while at < widest:
        program.require(square >= (2 * at + 1) * size - at * (at + 1))  # tight at `at` and `at + 1`
        at = at + 1 if at < EVERY_SECANT_UP_TO else at * 5 // 4
    if widest > EVERY_SECANT_UP_TO:
        program.require(square >= _times_own_bits(program, name, size, widest, hint))
    return square


def _times_own_bits(program: Program, name: str, size: Linear, widest: int, hint: int | None) -> Linear:
    """Between the secants, the square is the sum of the number times each of its binary digits."""
    digits, parts = [], []
    for place in range(widest.bit_length()):
        bit = program.binary(f"bit_{name}_{place}", None if hint is None else bool(hint >> place & 1))
        part = program.number(f"part_{name}_{place}", 0, widest)
        program.require(part >= size - widest * (1 - bit))
        digits.append(2**place * bit)
        parts.append(2**place * part)
    program.require(size == total(digits))
    return total(parts)
