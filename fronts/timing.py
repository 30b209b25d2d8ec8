"""The times of a schedule whose machines and sequences are given. The checker judges what comes out."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from heapq import heapify, heappop, heappush
from math import inf
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.availability import NOISE, Bookings, Hours, Span
from paretoshop.instances.checker import Checker, Timeline
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.jobs import Option
from paretoshop.instances.schedule import Schedule, Trip
from paretoshop.instances.shop import Shop

NONE = -1  # no operation; as a place, the station
_MOST_TRIES = 10_000  # starts that are tried for one operation before its resources are given up
# Blocking and longest waits delay earlier work, which the next pass must allow for.
MOST_QUICK_PASSES = 100


class SequenceError(InputError):
    """No times were found for these machines and sequences."""


class Mode(NamedTuple):
    machine: int
    speed: float
    option: Option
    setup: float
    work: float  # with the setup


@dataclass(frozen=True)
class Draft:
    """What is decided. All but `order` go by operation.

    Attributes:
        order: The operations, each after those that its job and its machine take before it.
        modes, not_before, held_until: Their machines, and the earliest times to start and to leave.
        trips: The vehicle and start of the trip to an operation, kept where they can hold.
        whole_setups: The operations whose setup may not pause.
        delay: From an operation and the time at which it is ready, when it is to start.
    """

    order: Sequence[int]
    modes: Mapping[int, Mode]
    not_before: Mapping[int, float]
    held_until: Mapping[int, float] = field(default_factory=dict)
    trips: Mapping[int, tuple[int, float]] = field(default_factory=dict)
    whole_setups: Collection[int] = ()
    delay: Callable[[int, float], float] | None = None


class Timing:
    """Reads a shop once, and then times any number of drafts."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.checker = shop, Checker(shop)
        self.passes = 0  # made so far: a measure of work that is the same on every machine
        facts = self.facts = self.checker.facts
        self.operations = list(shop.operations())
        self.job_of: list[int] = facts.job_of.tolist()
        self.machine_index = {machine.name: index for index, machine in enumerate(shop.machines)}
        shared = {machine.hours: machine for machine in shop.machines}
        hours = {key: Hours(shop, machine) for key, machine in shared.items()}
        self.hours = [hours[machine.hours] for machine in shop.machines]
        self.previous: list[int] = (np.arange(len(self.operations)) - 1).tolist()
        for first in facts.first:
            self.previous[first] = NONE
        self.parts = [
            [int(facts.last[facts.job_index[name]]) for name in each.after] for each in self.operations
        ]
        self.release: list[float] = (
            np.maximum(facts.release[facts.job_of], facts.own_release).clip(facts.now).tolist()
        )
        self.min_wait: list[float] = facts.min_wait.tolist()
        self._modes_on = cache(self._list_modes_on)  # the fractions are slow

    def predecessors(self, operation: int) -> list[int]:
        return [each for each in (self.previous[operation], *self.parts[operation]) if each != NONE]

    def with_predecessors(self, operations: Iterable[int]) -> set[int]:
        """These, and all the steps and parts that they need."""
        found, fresh = set[int](), set(operations)
        while fresh:
            found |= fresh
            fresh = {other for each in fresh for other in self.predecessors(each)} - found
        return found

    def operations_of(self, schedule: Schedule) -> list[int]:
        """Each row's operation."""
        return list(map(int, self.facts.first[schedule.job_index] + schedule.operation_index))

    def number(self, operation: int) -> int:
        """Within its job, counting from 1."""
        return operation - int(self.facts.first[self.job_of[operation]]) + 1

    def name(self, operation: int) -> str:
        step = self.operations[operation].id or self.number(operation)
        return f"{quoted(self.shop.jobs[self.job_of[operation]].name)} step {step}"

    def modes(self, operation: int) -> Iterator[Mode]:
        for option in self.operations[operation].options:
            yield from self._modes_on(operation, option.machine)

    def _list_modes_on(self, operation: int, name: str) -> list[Mode]:
        machine = self.machine_index.get(name, NONE)
        return [
            Mode(
                machine, float(speed), option, float(option.setup), float(option.setup + option.time / speed)
            )
            for option in self.operations[operation].options
            if option.machine == name
            for speed, _ in self.shop.machines[machine].powers_by_speed(option)
        ]

    def mode(self, operation: int, machine: str, speed: float) -> Mode | None:
        """That on this machine with the nearest speed, if the machine can do the operation."""
        return min(self._modes_on(operation, machine), key=lambda mode: abs(mode.speed - speed), default=None)

    def changeover(self, machine: int, before: int, after: int) -> float:
        owner = self.shop.machines[machine]
        family = owner.family if before == NONE else self.operations[before].family
        return float(owner.changeovers.get(family or "", {}).get(self.operations[after].family or "", 0))

    def ordered(self, priority: Mapping[int, float], ahead: Mapping[int, int] | None = None) -> list[int]:
        """The operations by priority, but each after its predecessors and the one that is `ahead` of it."""
        graph = {each: self.predecessors(each) for each in priority}
        for operation, other in (ahead or {}).items():
            graph[operation].append(other)
        sorter, rank = TopologicalSorter(graph), {each: at for at, each in enumerate(priority)}
        try:
            sorter.prepare()
        except CycleError as error:
            circle = ", which comes before ".join(map(self.name, error.args[1]))
            raise SequenceError(f"the sequence cannot work: {circle.replace(', which', '', 1)}") from None
        order, ready = [], [(priority[each], rank[each], each) for each in sorter.get_ready()]
        heapify(ready)
        while ready:
            order.append(heappop(ready)[2])
            sorter.done(order[-1])
            for each in sorter.get_ready():
                heappush(ready, (priority[each], rank[each], each))
        return order

    def draft_of(self, line: Timeline) -> Draft:
        """A feasible schedule's decisions."""
        by_time = np.lexsort((line.row, line.leave.round(8), line.start.round(8))).tolist()
        modes = {}
        for each in by_time:
            mode = self.mode(each, self.shop.machines[line.machine[each]].name, float(line.speed[each]))
            assert mode
            modes[each] = mode
        starts = {each: float(line.start[each]) for each in by_time}
        blocked = {each: float(line.leave[each]) for each in by_time if line.leave[each] > line.end[each]}
        trips = zip(
            line.trips.operation.tolist(), line.trips.vehicle.tolist(), line.trips.start.tolist(), strict=True
        )
        driven = {each: (vehicle, start) for each, vehicle, start in trips if vehicle}
        return Draft(self.ordered(starts), modes, starts, blocked, driven)

    def first_pass(self, draft: Draft, *, sharing: bool = True) -> "Placement":
        """The times before longest waits and full buffers delay anything, with or without resources."""
        placement, self.passes = Placement(self, draft), self.passes + 1
        if not sharing:
            placement.bookings.clear()
        for operation in draft.order:
            placement.append(
                operation, draft.not_before.get(operation, 0), draft.held_until.get(operation, 0)
            )
        return placement

    def place(self, draft: Draft, most_passes: int | None = None) -> "Placement":
        """Every operation as early as the draft allows. Deadlines and pins are left to the checker."""
        not_before, held_until, pushed = dict(draft.not_before), dict(draft.held_until), []
        for _ in range(most_passes or MOST_QUICK_PASSES + 3 * len(draft.order)):
            placement = self.first_pass(replace(draft, not_before=not_before, held_until=held_until))
            delays, holds = dict(placement.long_waits()), dict(placement.overflows())
            if not (pushed := [*delays, *holds]):
                return placement
            not_before |= delays
            held_until |= holds
        names = ", ".join(map(self.name, sorted(pushed, key=placement.start.__getitem__)[:3]))
        cause = "no place to wait for the next step" if holds else "too long a wait for the next step"
        raise SequenceError(f"no times were found for this sequence: {names} would always have {cause}")

    def alone(self, operation: int, mode: Mode, ready: float = 0) -> Span:
        """The earliest start and end on a machine that has nothing else to do."""
        unbroken = 0 if self.operations[operation].pausable else mode.work
        return self.hours[mode.machine].fit(max(ready, self.release[operation]), mode.work, unbroken)

    def earliest_ends(self) -> list[float]:
        """For each operation, a lower bound on its end: that with the shop to itself."""
        ends: dict[int, dict[int, float]] = {}  # by operation and machine
        for operation in self.ordered(dict.fromkeys(range(len(self.operations)), 0)):
            ready = max((min(ends[each].values()) for each in self.parts[operation]), default=0)
            before, ends[operation] = ends.get(self.previous[operation], {}), {}
            for mode in self.modes(operation):
                trips = self.facts.trip[:, mode.machine].clip(self.min_wait[operation])
                from_station = max(self.facts.release[self.job_of[operation]], self.facts.now) + trips[NONE]
                arrival = min((end + trips[source] for source, end in before.items()), default=from_station)
                end = self.alone(operation, mode, max(ready, float(arrival)))[1]
                ends[operation][mode.machine] = min(end, ends[operation].get(mode.machine, inf))
        return [min(ends[operation].values()) for operation in range(len(self.operations))]


class _Leg(NamedTuple):
    start: float
    end: float
    source: int
    target: int
    operation: int


class Placement:
    """One pass, which appends operations to their machines."""

    def __init__(self, timing: Timing, draft: Draft) -> None:
        self.timing, self.draft, self.facts = timing, draft, timing.facts
        self.ready: dict[int, float] = {}  # by the job and the machine, before any deliberate delay
        self.start: dict[int, float] = {}
        self.end: dict[int, float] = {}
        self.leave: dict[int, float] = {}
        self.bookings = {resource.name: Bookings(timing.shop, resource) for resource in timing.shop.resources}
        self._last_on = [NONE] * len(timing.shop.machines)
        self._tours: list[list[_Leg]] = [
            [] for _ in range(min(self.facts.transport.vehicles or 0, len(timing.operations)))
        ]

    def append(self, operation: int, not_before: float, held_until: float) -> None:
        timing, mode, previous = self.timing, self.draft.modes[operation], self.timing.previous[operation]
        ready = max(timing.release[operation], self._arrival(operation, mode.machine))
        if previous != NONE:
            ready = max(ready, self.end[previous] + timing.min_wait[operation])
        for part in timing.parts[operation]:
            ready = max(ready, self.end[part])
        last, changeover = self._last_on[mode.machine], 0.0
        if not self.facts.unlimited[mode.machine]:
            changeover = timing.changeover(mode.machine, last, operation) if self.facts.has_changeovers else 0
            ready = max(
                ready, timing.hours[mode.machine].after(self.leave.get(last, self.facts.now), changeover)
            )
        self.ready[operation] = ready
        if self.draft.delay:
            ready = self.draft.delay(operation, ready)
        *_, (start, end, lacking) = self.attempts(operation, max(ready, not_before), changeover, held_until)
        if lacking or end == inf:
            cause = f"enough of {quoted(lacking)}" if lacking else "enough open time"
            raise SequenceError(
                f"{timing.name(operation)} never finds {cause} on {quoted(mode.option.machine)}"
            )
        self.start[operation], self.end[operation], self.leave[operation] = start, end, max(end, held_until)
        self._last_on[mode.machine] = operation
        if self.bookings:
            self.book(operation, changeover, (start, end), self.leave[operation])

    def attempts(
        self, operation: int, ready: float, changeover: float, held_until: float = 0
    ) -> Iterator[tuple[float, float, str]]:
        """Ever later starts and ends, each with the resource that it lacks, until one lacks none."""
        mode = self.draft.modes[operation]
        hours, unbroken = self.timing.hours[mode.machine], mode.setup * (operation in self.draft.whole_setups)
        unbroken = unbroken if self.timing.operations[operation].pausable else mode.work
        for _ in range(_MOST_TRIES):
            start, end = hours.fit(ready, mode.work, unbroken)
            lacking = ""
            for name, amount, span, offset in self._uses(
                mode, changeover, (start, end), max(end, held_until)
            ):
                extra = float(mode.option.holds.get(name, 0)) if offset is not None and offset >= 0 else 0
                if (until := self.bookings[name].short_until(amount + extra, *span)) is not None:
                    lacking, ready = name, until
                    if offset and until < inf:
                        ready = hours.time_of(hours.working_time(until) - offset, resumed=offset > 0)
                    break
            yield start, end, lacking
            if not lacking or ready == inf:
                return

    def book(self, operation: int, changeover: float, span: Span, leave: float) -> None:
        for name, amount, (begins, ends), _ in self._uses(
            self.draft.modes[operation], changeover, span, leave
        ):
            self.bookings[name].book(amount, begins, ends)

    def _uses(
        self, mode: Mode, changeover: float, span: Span, leave: float
    ) -> Iterator[tuple[str, float, Span, float | None]]:
        """Resource, amount, time, and the open time from the start to that phase: None for what is held."""
        (start, end), hours, option = span, self.timing.hours[mode.machine], mode.option
        if not self.bookings or end == inf:
            return
        set_up = hours.after(start, mode.setup)
        for amounts, begins, ends, offset in (
            (option.setup_needs, hours.before(start, changeover), start, -changeover),
            (option.setup_needs, start, set_up, 0),
            (option.needs, set_up, end, mode.setup),
        ):
            for name, amount in amounts.items():
                yield from (
                    (name, float(amount), piece, offset) for piece in hours.pieces(begins, ends) if amount
                )
        yield from (
            (name, float(amount), (start, leave), None) for name, amount in option.holds.items() if amount
        )

    def _arrival(self, operation: int, target: int) -> float:
        """When the job reaches the machine. This also books its vehicle."""
        facts, previous = self.facts, self.timing.previous[operation]
        if previous != NONE:
            source, ready = self.draft.modes[previous].machine, self.leave[previous]
        elif facts.transport.station:
            source, ready = NONE, max(float(facts.release[self.timing.job_of[operation]]), facts.now)
        else:
            return 0
        trip = float(facts.trip[source, target])
        if not self._tours or source == target:
            return ready + trip
        vehicle, wanted = self.draft.trips.get(operation, (0, -inf))
        kept = [slot for slot in self._slots(max(ready, wanted), source, target) if slot[1] == vehicle - 1]
        start, tour, place = (
            kept[0] if kept and kept[0][0] <= wanted + NOISE else min(self._slots(ready, source, target))
        )
        self._tours[tour].insert(place, _Leg(start, start + trip, source, target, operation))
        return start + trip

    def _slots(self, ready: float, source: int, target: int) -> Iterator[tuple[float, int, int]]:
        """Where a trip fits: its start, the vehicle, and the place in its tour."""
        facts = self.facts

        def empty(origin: int, destination: int) -> float:
            return float(facts.trip[origin, destination]) * (origin != destination)

        for vehicle, tour in enumerate(self._tours):
            free, at = facts.now, NONE if facts.transport.station else source
            for place, leg in enumerate([*tour, None]):
                start = max(ready, free + empty(at, source))
                if (
                    not leg
                    or start + facts.trip[source, target] + empty(target, leg.source) <= leg.start + NOISE
                ):
                    yield start, vehicle, place
                if leg:
                    free, at = leg.end, leg.target

    def long_waits(self) -> Iterator[tuple[int, float]]:
        """The operations whose jobs then wait too long, each with a later start."""
        for after in np.flatnonzero(np.isfinite(self.facts.max_wait)).tolist():
            if after in self.start:
                before, end = after - 1, self.start[after] - float(self.facts.max_wait[after])
                if end > self.end[before] + NOISE:
                    mode = self.draft.modes[before]
                    start = self.timing.hours[mode.machine].before(end, mode.work)
                    yield before, start if start > self.start[before] + NOISE else end

    def overflows(self) -> Iterator[tuple[int, float]]:
        """The operations whose jobs find no place in a buffer, each with a later time to leave."""
        modes = self.draft.modes
        for number, buffer in enumerate(self.timing.shop.buffers):
            trips = {
                each: float(self.facts.trip[modes[each - 1].machine, modes[each].machine])
                for each in self.start
                if self.timing.previous[each] != NONE and self.facts.buffer_of[modes[each].machine] == number
            }
            present: list[int] = []
            arrivals = [
                (round(self.leave[each - 1] + trip, 7), self.start[each], each)
                for each, trip in trips.items()
            ]
            for arrival, start, guest in sorted(arrivals):
                present = [each for each in present if self.start[each] > arrival + NOISE]
                if not buffer.capacity and start > arrival + NOISE:
                    yield guest - 1, start - trips[guest]
                elif buffer.capacity and len(present) >= buffer.capacity:
                    present.sort(key=self.start.__getitem__)
                    # A job that goes before all those in the buffer cannot wait for one of their places.
                    guest, freed = (
                        (guest, self.start[present[0]])
                        if self.start[present[0]] <= start
                        else (present[-1], start)
                    )
                    yield guest - 1, freed - trips[guest]
                    break
                present.append(guest)

    def schedule(self) -> Schedule:
        timing, order = self.timing, list(self.start)
        job, modes = self.facts.job_of[order], [self.draft.modes[each] for each in order]
        trips = tuple(
            Trip(
                timing.shop.jobs[timing.job_of[leg.operation]].name,
                timing.number(leg.operation),
                vehicle,
                leg.start,
            )
            for vehicle, tour in enumerate(self._tours, 1)
            for leg in tour
        )
        machine, speed = np.array([mode.machine for mode in modes]), np.array([mode.speed for mode in modes])
        start, end, leave = (
            np.array(list(times.values()), float) for times in (self.start, self.end, self.leave)
        )
        return Schedule(
            timing.shop, job, order - self.facts.first[job], machine, speed, start, end, leave, trips
        )
