"""The reference builder: the rule of the earliest start in plain Python."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from paretoshop.instances.network.calendars import Calendar
from paretoshop.instances.network.network import ABSENT, NEVER, NONE, STATION, Network, Solution
from paretoshop.instances.network.resources import FreeCapacity
from paretoshop.instances.schedule import Flags, Ints

Span = tuple[int, int]


class _Work(NamedTuple):
    """What the members of a load have in common."""

    setup: int
    duration: int
    pausable: bool
    uses: Ints


class Builder:
    """Appends operations to their machines, and trips to their vehicles, each after its predecessors.

    It starts nothing too early. Whether anything starts too late is for `keeps_upper_limits` to say.
    """

    def __init__(self, network: Network) -> None:
        self.network, count = network, network.operation_count
        self.mode, self.start, self.end, self.leave, self.rank = ([0] * count for _ in range(5))
        self.vehicle, self.pickup, self.trip_rank = [NONE] * count, [0] * count, [0] * count
        self._last_on, self._placed = [NONE] * network.machine_count, 0
        self._parked = [(network.now, STATION)] * network.vehicles  # when and where each is free
        self._free = [FreeCapacity(capacity, network.horizon) for capacity in network.supply]
        self._mates: dict[int, Sequence[int]] = {}  # by operation, all members of its load
        self._loads: dict[int, _Work] = {}  # by mode
        self._undo: list[Callable[[], None]] | None = None
        # A view gives single entries as plain integers, several times faster than its array does.
        self._machine, self._duration, self._operation_of = (
            network.machine.data,
            network.duration.data,
            network.operation_of.data,
        )
        self._previous, self._earliest_start = network.previous.data, network.earliest_start.data
        self._min_wait, self._pausable = network.min_wait.data, network.pausable.data
        self._in_sublots, self._drains = network.in_sublots.data, network.drains.data
        self._trip, self._has_changeovers = network.trip.data, network.has_changeovers

    def trip(self, operation: int, machine: int) -> int:
        """The time that the job takes to come to this machine."""
        if (previous := self._previous[operation]) == NONE:
            return int(self.network.from_station[machine])
        return self._trip[self._machine[self.mode[previous]], machine]

    def changeover(self, operation: int, machine: int) -> int:
        if not self._has_changeovers:
            return 0
        network, last = self.network, self._last_on[machine]
        earlier = network.first_family[machine] if last == NONE else network.family[last]
        return int(network.changeover[machine, earlier, network.family[operation]])

    def earliest(self, operation: int, mode: int, not_before: int = 0) -> Span | None:
        """Start as early as job, parts, trip, changeover, calendar and resources allow.

        None if that passes the horizon.
        """
        network, machine = self.network, self._machine[mode]
        last = self._last_on[machine]
        free = network.now if last == NONE else self._freed(last)
        if changeover := self.changeover(operation, machine):
            calendar = network.calendars[machine]
            free = calendar.time_of(calendar.working_time(free) + changeover) or NEVER
        return self.fit(mode, max(self.ready(operation, mode), free, not_before), changeover)

    def ready(self, operation: int, mode: int) -> int:
        """When its release, its job, its parts and its trip let an operation start."""
        machine, previous = self._machine[mode], self._previous[operation]
        if self._in_sublots[operation]:
            ready = self._after_sublots(operation, mode)
        else:
            arrival = self._pickup(operation, machine)[0] + self.trip(operation, machine)
            ready = max(arrival, 0 if previous == NONE else self.end[previous] + self._min_wait[operation])
        for part in self.network.parts.get(operation, ()):
            ready = max(ready, self.end[part])
        return max(ready, self._earliest_start[operation])

    def _after_sublots(self, operation: int, mode: int) -> int:
        network, machine, previous = self.network, self._machine[mode], self._previous[operation]
        lag, earlier = max(self.trip(operation, machine), self._min_wait[operation]), self.mode[previous]
        sent = network.calendars[self._machine[earlier]].after(
            self.start[previous], network.first_sublot[earlier]
        )
        calendar = network.calendars[machine]
        end = calendar.after(self.end[previous] + lag, network.last_sublot[mode])
        if sent is None or end is None:
            return NEVER
        return max(sent + lag, self._start_to_end_from(mode, end))

    def place_load(self, members: Sequence[int], modes: Sequence[int], not_before: int = 0) -> bool:
        """As early as all members can start. False if that passes the horizon."""
        network, machine = self.network, self._machine[modes[0]]
        setup = int(network.setup[modes].max())
        duration = setup + int((network.duration - network.setup)[modes].max())
        work = _Work(setup, duration, bool(network.pausable[members].all()), network.uses_of_load(modes))
        self._loads |= dict.fromkeys(modes, work)
        self._mates |= dict.fromkeys(members, members)
        if network.vehicles:
            for member in members:
                self.carry(member, machine)
        if not (
            span := self.earliest(members[0], modes[0], max(not_before, *map(self.ready, members, modes)))
        ):
            return False
        self.place(members[0], modes[0], span)
        for member, mode in zip(members[1:], modes[1:], strict=True):
            self._note(member, mode, span)
        return True

    def fit(self, mode: int, ready: int, changeover: int = 0) -> Span | None:
        """The earliest span from this time that the calendar and the resources allow."""
        machine, load = self._machine[mode], self._loads.get(mode)
        calendar, is_whole = (
            self.network.calendars[machine],
            changeover and self.network.whole_changeovers[machine],
        )
        pausable = load.pausable if load else bool(self._pausable[self._operation_of[mode]])
        while span := calendar.fit(ready, self._work(mode), pausable):
            if is_whole:
                if not (changing := calendar.fit(max(span[0] - changeover, 0), changeover, pausable=False)):
                    return None
                if (ready := changing[1]) > span[0]:
                    continue
            if not self._free or not (ready := max(self._after_shortages(mode, span, changeover), default=0)):
                break
        return span

    def carry(self, operation: int, machine: int, vehicle: int = NONE, not_before: int = 0) -> None:
        """Book the job's trip to this machine, if it needs one: on this vehicle, or on the first to come."""
        if self.vehicle[operation] == NONE:
            pickup, vehicle = self._pickup(operation, machine, vehicle)
            if vehicle != NONE:
                self._set(self.vehicle, operation, vehicle)
                self.pickup[operation], self.trip_rank[operation] = max(pickup, not_before), self._next_rank()
                self._set(
                    self._parked, vehicle, (self.pickup[operation] + self.trip(operation, machine), machine)
                )

    def place(self, operation: int, mode: int, span: Span) -> None:
        network, machine = self.network, self._machine[mode]
        if network.vehicles:
            self.carry(operation, machine)
        if self._free:
            calendar, changeover = network.calendars[machine], self.changeover(operation, machine)
            prepared, _, set_up, end = self._phases(mode, span, changeover)
            for resource, (setup_needs, needs, holds) in self._uses(mode):
                self._take(resource, prepared, set_up, setup_needs, calendar)
                self._take(resource, set_up, end, needs, calendar)
                self._take(resource, *span, holds)
        self._note(operation, mode, span)
        if not network.unlimited[machine]:
            self._set(self._last_on, machine, operation)

    def block(self, operation: int, leave: int) -> bool:
        """Keep a placed job on its machine until then. Returns whether what it holds is free for so long."""
        is_free, ended, self.leave[operation] = True, self._freed(operation), leave
        if self._free:
            for resource, (_, _, holds) in self._uses(self.mode[operation]):
                is_free &= not any(self._free[resource].shortages(ended, leave, holds))
                self._take(resource, ended, leave, holds)
        return is_free

    def start_for_end(self, operation: int, end: int) -> int:
        """A later start for a placed operation, before which it could not end as late as this."""
        return max(self._start_to_end_from(self.mode[operation], end), self.start[operation] + 1)

    def _start_to_end_from(self, mode: int, end: int) -> int:
        calendar, work = self.network.calendars[self._machine[mode]], self._work(mode)
        if not work:
            return end
        worked = calendar.working_time(end - 1) + 1 - work
        return (calendar.time_of(worked) or NEVER) if worked > 0 else 0

    def _work(self, mode: int) -> int:
        return self._loads[mode].duration if mode in self._loads else self._duration[mode]

    def _setup(self, mode: int) -> int:
        return self._loads[mode].setup if mode in self._loads else int(self.network.setup[mode])

    def _freed(self, operation: int) -> int:
        """When it and the rest of its load have left."""
        mates = self._mates.get(operation)
        return max(self.leave[mate] for mate in mates) if mates else self.leave[operation]

    def _note(self, operation: int, mode: int, span: Span) -> None:
        self.mode[operation], self.rank[operation] = mode, self._next_rank()
        self.start[operation], self.end[operation], self.leave[operation] = *span, span[1]

    def begin_trial(self) -> None:
        """Remember what is placed from now on, so that `undo_trial` can take it back."""
        self._undo = []

    def undo_trial(self) -> None:
        while self._undo:
            self._undo.pop()()

    def solution(self) -> Solution:
        columns = [self.mode, self.start, self.end, self.leave, self.rank]
        columns += [self.vehicle, self.pickup, self.trip_rank] if self.network.vehicles else []
        return Solution(*np.array(columns, dtype=np.int64))

    def _pickup(self, operation: int, machine: int, vehicle: int = NONE) -> tuple[int, int]:
        """When the job sets out for this machine, and on which vehicle."""
        network, previous = self.network, self._previous[operation]
        if previous == NONE:
            ready = int(network.job_ready[network.job_of[operation]])
        else:
            ready = self.end[previous] if self._drains[previous] else self.leave[previous]
        if not network.vehicles or (previous == NONE and not network.has_station):
            return ready, NONE
        if self.vehicle[operation] != NONE:
            return self.pickup[operation], self.vehicle[operation]
        source = STATION if previous == NONE else network.machine[self.mode[previous]]
        if source == machine:
            return ready, NONE
        drives = network.empty_travel[:, source].tolist()
        fleet = enumerate(self._parked) if vehicle == NONE else [(vehicle, self._parked[vehicle])]
        pickup, _, vehicle = min(
            (max(ready, free + drives[at]), drives[at], each) for each, (free, at) in fleet
        )
        return pickup, vehicle

    def _uses(self, mode: int) -> Iterator[tuple[int, tuple[int, int, int]]]:
        network = self.network
        columns = [uses[:, mode].tolist() for uses in (network.setup_needs, network.needs, network.holds)]
        if mode in self._loads:
            columns = self._loads[mode].uses[[1, 0, 2]].tolist()
        return ((resource, each) for resource, each in enumerate(zip(*columns, strict=True)) if any(each))

    def _phases(self, mode: int, span: Span, changeover: int) -> tuple[int, int, int, int]:
        """When changeover, setup and processing begin, and when the work ends."""
        calendar, setup = self.network.calendars[self.network.machine[mode]], self._setup(mode)
        begun = calendar.working_time(span[0])
        prepared = (calendar.time_of(begun - changeover + 1) or 0) - 1 if changeover else span[0]
        return prepared, span[0], (calendar.time_of(begun + setup) or 0) if setup else span[0], span[1]

    def _after_shortages(self, mode: int, span: Span, changeover: int) -> Iterator[int]:
        """For each phase that lacks a resource, a start before which it still would."""
        network = self.network
        calendar, offsets = (
            network.calendars[network.machine[mode]],
            (-changeover, 0, self._setup(mode)),
        )
        times = self._phases(mode, span, changeover)
        for resource, (setup_needs, needs, holds) in self._uses(mode):
            free = self._free[resource]
            if holds:
                yield from (ends for _, ends in free.shortages(*span, holds))
            for phase, amount in enumerate((setup_needs, setup_needs + holds, needs + holds)):
                begins, ends = times[phase : phase + 2]
                if not amount or begins >= ends:
                    continue
                for short, mended in free.shortages(begins, ends, amount):
                    if calendar.windows_in(max(short, begins), min(mended, ends)):
                        yield calendar.time_of(calendar.working_time(mended) - offsets[phase]) or NEVER
                        break

    def _take(
        self, resource: int, begins: int, ends: int, amount: int, calendar: Calendar | None = None
    ) -> None:
        if amount and begins < ends:
            self._free[resource].take(begins, ends, amount, calendar)
            if self._undo is not None:
                self._undo.append(partial(self._free[resource].take, begins, ends, -amount, calendar))

    def _set(self, values: list[Any], index: int, value: object) -> None:
        if self._undo is not None:
            self._undo.append(partial(values.__setitem__, index, values[index]))
        values[index] = value

    def _next_rank(self) -> int:
        self._placed += 1
        return self._placed - 1


def keeps_upper_limits(network: Network, solution: Solution) -> bool:
    """Those on starts, ends and waits."""
    waits = solution.start - solution.end[network.previous]
    too_late = (solution.start > network.latest_start) | (solution.end > network.latest_end)
    return not ((too_late | (waits > network.max_wait)) & (solution.mode != ABSENT)).any()


def viable_modes(network: Network, lenient_on: Ints | tuple[()] = ()) -> Flags:
    """The modes that fit into a shift, and from which the rest of the job can go on.

    On the machines in `lenient_on`, a job is taken to find room for a changeover somehow.
    """
    needed = np.where(network.pausable[network.operation_of], 1, np.maximum(network.duration, 1))
    viable: Flags = needed <= network.longest_shift[network.machine]
    if (network.has_changeovers and not network.capacity.all()) or network.drains.any():
        lenient = np.isin(network.machine, lenient_on)
        for before, after in reversed(list(network.consecutive_operations())):
            onward = [mode for mode in network.modes_of(after) if viable[mode]]
            for mode in network.modes_of(before):
                viable[mode] &= any(lenient[mode] or may_follow(network, mode, other) for other in onward)
    return viable


def may_follow(network: Network, mode: int, next_mode: int) -> bool:
    """With no place to wait, a job can stay on its machine only if its trip outlasts the changeover.

    A machine that drains is not free for the next operation, unless that takes no time.
    """
    machine, (before, after) = network.machine[mode], network.family[network.operation_of[[mode, next_mode]]]
    if network.machine[next_mode] != machine or network.unlimited[machine]:
        return True
    changeover = network.changeover[machine, before, after]
    if network.drains[network.operation_of[mode]]:
        return not (changeover or network.duration[next_mode])
    return bool(network.places[machine] or changeover <= network.trip[machine, machine])
