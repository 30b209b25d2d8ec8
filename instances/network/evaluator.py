"""The reference evaluator: a solution's objectives, as the integers that the solvers compare."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, assert_never

import numpy as np
from numpy.typing import ArrayLike

from paretoshop.instances.network.calendars import Calendar, Prices
from paretoshop.instances.network.network import ABSENT, NEVER, NONE, STATION, Network, Solution
from paretoshop.instances.network.routes import on_its_routes
from paretoshop.instances.objectives import (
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
from paretoshop.instances.schedule import Flags, Ints


def measure(network: Network, solution: Solution, objectives: Sequence[str]) -> Ints:
    value = Evaluator(network, solution).value
    sums = [sum(factor * value(term) for factor, term in network.terms[name]) for name in objectives]
    return np.array(sums, dtype=np.int64)


def machine_sequences(network: Network, schedule: Solution) -> list[Ints]:
    """Each machine's operations, in order."""
    machine = network.machine[schedule.mode]
    order = np.lexsort((schedule.rank, schedule.leave, schedule.start, machine))
    order = order[schedule.mode[order] != ABSENT]
    return np.split(order, np.bincount(machine[order], minlength=network.machine_count).cumsum()[:-1])


def loads_of(network: Network, schedule: Solution) -> Ints:
    """For each operation, the member of its load that leaves last. Most are alone."""
    load = np.arange(network.operation_count)
    if network.has_loads:
        for machine, sequence in enumerate(machine_sequences(network, schedule)):
            if network.load_capacity[machine]:
                starts = schedule.start[sequence]
                load[sequence] = sequence[starts.searchsorted(starts, side="right") - 1]
    return load


def joined(load: Ints, values: np.ndarray, join: np.ufunc) -> np.ndarray:
    """For each operation, the largest or the sum of the values in its load, which are 0 or more."""
    found = np.zeros_like(values)
    join.at(found, load, values)
    return np.asarray(found[load])


def vehicle_tours(network: Network, schedule: Solution) -> list[Ints]:
    """For each vehicle, the operations that its trips lead to, in order."""
    if not network.vehicles:
        return []
    machine, served = network.machine[schedule.mode], np.flatnonzero(schedule.vehicle != NONE)
    length = network.travel[network.sources(machine), machine]
    keys = (schedule.trip_rank, length, schedule.pickup, schedule.vehicle)
    order = served[np.lexsort([key[served] for key in keys])]
    return np.split(order, np.bincount(schedule.vehicle[served], minlength=network.vehicles).cumsum()[:-1])


class _Line(NamedTuple):
    """One machine's work. All times are its working time."""

    mode: Ints  # of each load, that of the member that stands for it
    marks: Ints  # four rows: where changeover, setup and processing begin, and where the work ends
    first: int  # of the idle window
    last: int


class Evaluator:
    """Its network and all its arrays have only the routes that are taken. A load's members have its work."""

    def __init__(self, network: Network, solution: Solution) -> None:
        self.network, self.solution = network, solution = on_its_routes(network, solution)
        self.machine, self.load = network.machine[solution.mode], loads_of(network, solution)
        self.setup, self.work = network.setup[solution.mode], network.duration[solution.mode]
        self.counts = self.load == np.arange(len(self.load))
        if network.has_loads:
            setup, time = (
                joined(self.load, each, np.maximum) for each in (self.setup, self.work - self.setup)
            )
            self.setup, self.work = setup, setup + time

    def value(self, term: Term) -> int:
        network, mode = self.network, self.solution.mode
        match term:
            case ModeSum():
                by_loads = network.load_rates(term)[self.machine] @ (
                    self.work * self.counts - network.duration[mode]
                )
                return network.constant(term) + int(network.mode_costs(term)[mode].sum() + by_loads)
            case Workloads():
                loads = np.zeros(network.machine_count, dtype=np.int64)
                np.add.at(loads, self.machine, self.work * self.counts)
                loads = loads[~network.unlimited]
                if term.join == "max":
                    return int(loads.max(initial=0))
                return len(loads) * int(loads @ loads) - int(loads.sum()) ** 2
            case QualityLoss():
                spent = np.concatenate([[0], self._costs().cumsum()])
                before_job = spent[network.first_operation[:-1]] - network.material_cost
                return int(network.defect_rate[mode] @ (spent[1:] - before_job[network.job_of]))
            case TimeCost():
                costs = network.time_costs(term)
                each = costs.at(self.solution.end[costs.operation])
                return int(each.sum() if term.join == "sum" else each.max(initial=0))
            case Deviation():
                deviations = network.deviations(term)
                times = self.solution.start if deviations.of_start else self.solution.end
                return int(deviations.at(times[deviations.operation]).sum())
            case PeakPower():
                return self._peak_power()
            case Changeovers():
                return int(self._between(network.changeovers_for(term)).sum())
            case OwnPower():
                ticks, drawn = self._power(saves_when_off=True)
                worth = network.curve(term).total(ticks) - network.feed_in.total(ticks) * (
                    term.curve == "tariff"
                )
                return -int(np.minimum(drawn, network.generation.at(ticks))[:-1] @ np.diff(worth))
            case Energy():
                curve = network.curve(term)
                draws = [self._machine_draws(machine, curve) for machine in range(network.machine_count)]
                idle, at_work = map(sum, zip(*draws, strict=True))
                return int(idle if term.idle_only else idle + at_work + self._shop_draws(curve))
        assert_never(term)

    @cached_property
    def _sequences(self) -> list[Ints]:
        return [each[self.counts[each]] for each in machine_sequences(self.network, self.solution)]

    @cached_property
    def changeovers(self) -> Ints:
        """The changeover before each operation, or before each that stands for a load."""
        return self._between(self.network.changeover)

    def _between(self, table: Ints) -> Ints:
        network, entries = self.network, np.zeros_like(self.machine)
        if table.any():
            for machine, sequence in enumerate(self._sequences):
                family = np.concatenate([network.first_family[[machine]], network.family[sequence]])
                entries[sequence] = table[machine, family[:-1], family[1:]]
        return entries

    def _costs(self) -> Ints:
        network, costs = self.network, self.network.cost[self.solution.mode]
        if not network.has_loads:
            return costs
        whole, size = network.cost_rate[self.machine] * self.work, joined(self.load, network.size, np.add)
        shares = whole // size * network.size + whole % size * network.size // size
        return np.where(network.load_capacity[self.machine], shares, costs)

    @cached_property
    def trips(self) -> Ints:
        """Three rows over the operations: the start of the empty drive, the pick-up and the arrival."""
        network, solution, machine = self.network, self.solution, self.machine
        source, is_first = network.sources(machine), network.previous == NONE
        departure = np.where(network.drains, solution.end, solution.leave)
        pickup = np.where(is_first, network.job_ready[network.job_of], departure[network.previous])
        length = np.where(is_first, network.from_station[machine], network.trip[source, machine])
        empty = np.zeros_like(pickup)
        for tour in vehicle_tours(network, solution):
            pickup[tour] = solution.pickup[tour]
            empty[tour[1:]] = network.empty_travel[machine[tour[:-1]], source[tour[1:]]]
            empty[tour[:1]] = network.has_station * network.empty_travel[STATION, source[tour[:1]]]
        return np.array([pickup - empty, pickup, pickup + length])

    @cached_property
    def _lines(self) -> list[_Line]:
        return [self._line(machine) for machine in range(self.network.machine_count)]

    def _line(self, machine: int) -> _Line:
        network, sequence = self.network, self._sequences[machine]
        calendar, window = network.calendars[machine], network.shop.idle_window
        mode, begun = self.solution.mode[sequence], self.solution.start[sequence]
        if not calendar.always_open:
            begun = calendar.working_times(begun)
        done = begun + self.work[sequence]
        marks = np.array([begun - self.changeovers[sequence], begun, begun + self.setup[sequence], done])
        now = calendar.working_time(network.now)
        first = begun[0] if len(sequence) and window == "first_to_last" else now
        last = (
            calendar.working_time(self.solution.end.max()) if window == "makespan" else done.max(initial=now)
        )
        return _Line(mode, marks, first, last)

    def _machine_draws(self, machine: int, wall: Prices) -> tuple[int, int]:
        """What a machine draws idle and at work."""
        network, calendar = self.network, self.network.calendars[machine]
        mode, marks, first, last = self._lines[machine]
        curve = wall if calendar.always_open else wall.in_open_time(calendar)
        prepared, begun, set_up, finished = curve.total(marks)
        idle = np.diff(curve.total(np.array([first, last])))[0] - (finished - prepared).sum()
        if len(mode) and marks[0, 0] < first:  # the first changeover, before the idle window
            idle += begun[0] - prepared[0]
        restarts = 0
        if network.off_gap[machine] != NEVER:
            (freed, off), after = self._gaps(machine), self._sequences[machine][1:]
            idle -= (prepared[1:] - curve.total(freed))[off].sum()
            back = np.where(
                self.changeovers[after], calendar.ticks_at(marks[0, 1:]), self.solution.start[after]
            )
            restarts = network.restart_energy[machine] * wall.at(back[off]).sum()
        preparing = network.setup_power[machine] * (set_up - prepared).sum()
        at_work = preparing + network.power[mode] @ (finished - set_up)
        return int(network.idle_power[machine] * idle + restarts), int(at_work)

    def _gaps(self, machine: int) -> tuple[Ints, Flags]:
        """The working times at which it is freed for each later operation, and whether it is then off."""
        freed = self.network.calendars[machine].working_times(
            self.solution.leave[self._sequences[machine][:-1]]
        )
        return freed, self._lines[machine].marks[0, 1:] - freed >= self.network.off_gap[machine]

    def _shop_draws(self, curve: Prices) -> int:
        network = self.network
        empty, loaded = map(int, np.diff(curve.total(self.trips), axis=0).sum(axis=1))
        building = int(np.diff(curve.total(np.array([network.now, self.solution.end.max()])))[0])
        return (
            network.empty_power * empty
            + network.transport_power * loaded
            + network.auxiliary_power * building
        )

    def _peak_power(self) -> int:
        network, (ticks, drawn) = self.network, self._power(saves_when_off=False)
        bought = Prices(ticks.tolist(), (drawn - network.generation.at(ticks)).clip(min=0).tolist())
        # The power is even in an interval that holds no change, so one of each such run stands for all.
        begins = (ticks // network.peak_interval + np.array([[0], [1]])) * network.peak_interval
        return max(
            int((bought.total(begins + network.peak_interval) - bought.total(begins)).max()),
            network.peak_so_far,
        )

    def _power(self, saves_when_off: bool) -> tuple[Ints, Ints]:
        """The ticks at which the draw or the own power can change, from 0 on, and the draw from each."""
        network, (leaves, pickup, arrival) = self.network, self.trips
        draws: dict[Calendar | None, list[Ints]] = {
            None: [
                _spans(network.empty_power, leaves, pickup),
                _spans(network.transport_power, pickup, arrival),
                _spans(network.auxiliary_power, [network.now], [self.solution.end.max()]),
            ]
        }
        for machine, (mode, (prepared, _, set_up, done), first, last) in enumerate(self._lines):
            draws.setdefault(network.calendars[machine], []).extend([
                _spans(network.setup_power[machine], prepared, set_up),
                _spans(network.power[mode], set_up, done),
                _spans(network.idle_power[machine], [first], [last]),
                _spans(-network.idle_power[machine], np.maximum(prepared, first), done),
            ])  # fmt: skip
            if saves_when_off:
                freed, off = self._gaps(machine)
                draws[network.calendars[machine]].append(
                    _spans(-network.idle_power[machine] * off, freed, prepared[1:])
                )
        spans = {calendar: np.concatenate(listed, axis=1) for calendar, listed in draws.items()}
        changes = [
            np.r_[c.ticks_at(s[1:].ravel()), c.opens, c.closes] if c else s[1:].ravel()
            for c, s in spans.items()
        ]
        ticks = np.unique(np.concatenate([*changes, network.generation.starts])).astype(np.int64)
        total = np.zeros_like(ticks)
        for calendar, (power, begins, ends) in spans.items():
            at = calendar.working_times(ticks) if calendar else ticks
            level = _sum_up_to(begins, power, at) - _sum_up_to(ends, power, at)
            total += level * calendar.is_open(ticks) if calendar else level
        return ticks, total


def _spans(power: ArrayLike, begins: ArrayLike, ends: ArrayLike) -> Ints:
    return np.array(np.broadcast_arrays(power, begins, ends), dtype=np.int64)


def _sum_up_to(times: Ints, amounts: Ints, limits: Ints) -> Ints:
    order = np.argsort(times)
    sums: Ints = np.concatenate([[0], amounts[order].cumsum()])
    return sums[times[order].searchsorted(limits, side="right")]
