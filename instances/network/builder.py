"""The reference builder: the rule of the earliest start in plain Python, and a first schedule by it."""

import heapq
from collections.abc import Callable

import numpy as np

from paretoshop.instances.network.network import NO_BUFFER, NONE, Network, Solution
from paretoshop.instances.schedule import Flags, Ints

Span = tuple[int, int]


class Builder:
    """Appends operations to their machines, each after its predecessors."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.mode, self.start, self.end, self.leave, self.rank = (
            [0] * network.operation_count for _ in range(5)
        )
        self._last_on, self._placed = [NONE] * network.machine_count, 0

    def trip(self, operation: int, machine: int) -> int:
        """The time that the job takes to come to this machine."""
        network, previous = self.network, self.network.previous[operation]
        return 0 if previous == NONE else int(network.trip[network.machine[self.mode[previous]], machine])

    def changeover(self, operation: int, machine: int) -> int:
        last, family = self._last_on[machine], self.network.family
        return 0 if last == NONE else int(self.network.changeover[machine, family[last], family[operation]])

    def earliest(self, operation: int, mode: int, not_before: int = 0) -> Span | None:
        """Start as early as job, trip, changeover and calendar allow. None if that passes the horizon."""
        network = self.network
        machine, previous = int(network.machine[mode]), network.previous[operation]
        calendar, last = network.calendars[machine], self._last_on[machine]
        arrival = 0 if previous == NONE else self.leave[previous] + self.trip(operation, machine)
        free: int | None = 0 if last == NONE else self.leave[last]
        if changeover := self.changeover(operation, machine):
            free = calendar.time_of(calendar.working_time(self.leave[last]) + changeover)
        if free is None:
            return None
        ready = max(int(network.earliest_start[operation]), arrival, free, not_before)
        return calendar.fit(ready, int(network.duration[mode]), network.pausable[operation])

    def place(self, operation: int, mode: int, span: Span) -> None:
        self.mode[operation], self.rank[operation] = mode, self._placed
        self.start[operation], self.end[operation], self.leave[operation] = *span, span[1]
        self._last_on[self.network.machine[mode]], self._placed = operation, self._placed + 1

    def solution(self) -> Solution:
        return Solution(*np.array([self.mode, self.start, self.end, self.leave, self.rank], dtype=np.int64))


def dispatch(
    network: Network, costs: Ints | None = None, stop: Callable[[], bool] = lambda: False
) -> Solution | None:
    """Give the job that is ready first the mode of least cost that ends soonest. None past the horizon.

    A job that may be bound for a buffer is placed there at once, so that no deadlock can arise.
    """
    builder, viable = _BufferBuilder(network), viable_modes(network).tolist()
    may_block = (network.most(network.buffer_of[network.machine]) != NO_BUFFER).tolist()
    price = [0] * len(viable) if costs is None else costs.tolist()
    queue = sorted(zip(network.release.tolist(), network.first_operation.tolist(), strict=False))
    while queue:
        _, operation = heapq.heappop(queue)
        choices = [
            (price[mode], found[0][1], found, mode)
            for mode in network.modes_of(operation)
            if viable[mode] and (found := builder.handover(operation, mode))
        ]
        if not choices or stop():
            return None
        *_, (span, leave), mode = min(choices)
        builder.hand_over(operation, mode, span, leave)
        if (following := int(network.following[operation])) != NONE:
            heapq.heappush(queue, (-1 if may_block[following] else span[1], following))
    return builder.solution()


def viable_modes(network: Network, lenient_on: Ints | tuple[()] = ()) -> Flags:
    """The modes that fit into a shift, and from which the rest of the job can go on.

    On the machines in `lenient_on`, a job is taken to find room for a changeover somehow.
    """
    needed = np.where(network.pausable[network.operation_of], 1, np.maximum(network.duration, 1))
    viable: Flags = needed <= network.longest_shift[network.machine]
    if network.has_changeovers and not network.capacity.all():
        lenient = np.isin(network.machine, lenient_on)
        for before, after in reversed(list(network.consecutive_operations())):
            onward = [mode for mode in network.modes_of(after) if viable[mode]]
            for mode in network.modes_of(before):
                viable[mode] &= any(lenient[mode] or may_follow(network, mode, other) for other in onward)
    return viable


def may_follow(network: Network, mode: int, next_mode: int) -> bool:
    """With no place to wait, a job can stay on its machine only if its trip outlasts the changeover."""
    machine, (before, after) = network.machine[mode], network.family[network.operation_of[[mode, next_mode]]]
    if network.machine[next_mode] != machine or network.places[machine]:
        return True
    return bool(network.changeover[machine, before, after] <= network.trip[machine, machine])


class _BufferBuilder(Builder):
    """A job bound for a buffer waits on its machine, unless that very machine must be changed over for it."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._last_passage, self._last_wait = [0] * len(network.capacity), [0] * len(network.capacity)

    def handover(self, operation: int, mode: int) -> tuple[Span, int] | None:
        """The operation's earliest span, and when its job then leaves the previous machine."""
        network, machine = self.network, int(self.network.machine[mode])
        previous, buffer = network.previous[operation], network.buffer_of[machine]
        if previous == NONE or buffer == NO_BUFFER:
            return (span := self.earliest(operation, mode)) and (span, self.leave[previous])
        if not may_follow(network, self.mode[previous], mode):
            return None
        trip, ended = self.trip(operation, machine), self.leave[previous]
        waits = network.places[machine] and self._last_on[machine] == previous
        waits = waits and self.changeover(operation, machine)
        leave = max(ended, (self._last_passage if waits else self._last_wait)[buffer] - trip)
        while True:
            self.leave[previous] = leave
            span, self.leave[previous] = self.earliest(operation, mode), ended
            if span is None or waits or span[0] == leave + trip:
                return span and (span, leave)
            leave = span[0] - trip

    def hand_over(self, operation: int, mode: int, span: Span, leave: int) -> None:
        machine, previous = int(self.network.machine[mode]), self.network.previous[operation]
        if previous != NONE and (buffer := self.network.buffer_of[machine]) != NO_BUFFER:
            self.leave[previous] = leave
            self._last_passage[buffer] = max(self._last_passage[buffer], span[0])
            if span[0] > leave + self.trip(operation, machine):
                self._last_wait[buffer] = span[0]
        self.place(operation, mode, span)
