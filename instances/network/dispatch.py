"""A first schedule, by a dispatching rule."""

import heapq
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from paretoshop.instances.network.builder import Builder, Span, keeps_upper_limits, may_follow, viable_modes
from paretoshop.instances.network.network import NEVER, NO_BUFFER, NONE, Network, Solution
from paretoshop.instances.network.resources import Capacity
from paretoshop.instances.network.routes import Routing, balanced_routes
from paretoshop.instances.objectives import PeakPower
from paretoshop.instances.schedule import Ints

_MOST_TRIALS = 200  # for a run of operations whose waits may never fit


def dispatch(
    network: Network, costs: Ints | None = None, stop: Callable[[], bool] = lambda: False
) -> Solution | None:
    """Give the job that is ready first the mode of least cost that ends soonest.

    If that starts something too late, the most urgent job goes first. None if that fails too, or the horizon.
    """
    solution = dispatch_leniently(network, costs, stop)
    return solution if solution and keeps_upper_limits(network, solution) else None


def dispatch_leniently(
    network: Network, costs: Ints | None = None, stop: Callable[[], bool] = lambda: False
) -> Solution | None:
    """The same, but the solution may break upper limits."""
    if network.has_routes:
        # A mode that leads nowhere is the dearest, and the costs come before the time.
        prices = (0 if costs is None else costs * float(network.duration.sum())) + 1e40 * ~viable_modes(
            network
        )
        routing = Routing(network, balanced_routes(network, prices))
        found = dispatch_leniently(routing.network, None if costs is None else costs[routing.modes], stop)
        return found and routing.widened(found)
    dispatcher = _Dispatcher(network, costs, stop)
    solution = dispatcher.run([0] * network.operation_count)
    if not network.has_upper_limits or (solution and keeps_upper_limits(network, solution)):
        return solution
    shortest = network.least(network.duration)
    latest = np.minimum(network.latest_start, network.latest_end - shortest)
    for before, after, min_lag, *_ in np.column_stack(network.arcs)[::-1].tolist():
        latest[before] = min(latest[before], latest[after] - min_lag - shortest[before])
    return dispatcher.run(latest.clip(max=NEVER // 2).tolist()) or solution


def under_power_cap(network: Network, limits: Mapping[str, int]) -> Network:
    """For `dispatch` alone: a limit on the peak as a resource, of which work needs what it adds to idling.

    All machines are taken to be on and all vehicles to drive. Trips that need no vehicle are not counted.
    """
    caps = [most for name, most in limits.items() if network.terms.get(name) == ((1, PeakPower()),)]
    if not caps:
        return network
    idle, driving = network.idle_power[network.machine], max(network.transport_power, network.empty_power)
    room = (
        min(caps) // network.peak_interval
        - int(network.idle_power.sum())
        - network.auxiliary_power
        - network.vehicles * driving
    )
    return replace(
        network,
        needs=np.vstack([network.needs, (network.power - idle).clip(min=0)]),
        setup_needs=np.vstack(
            [network.setup_needs, (network.setup_power[network.machine] - idle).clip(min=0)]
        ),
        holds=np.vstack([network.holds, 0 * idle]),
        supply=(*network.supply, Capacity(np.array([0]), np.array([max(room, 0)]))),
    )


class _BufferBuilder(Builder):
    """A job bound for a buffer waits on its machine, unless that very machine must be changed over for it."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._buffer_of = network.buffer_of.data
        self._last_passage, self._last_wait = [0] * len(network.capacity), [0] * len(network.capacity)

    def handover(self, operation: int, mode: int, not_before: int) -> tuple[Span, int] | None:
        """The operation's earliest span, and when its job then leaves the previous machine."""
        network, machine = self.network, self._machine[mode]
        previous, buffer = self._previous[operation], self._buffer_of[machine]
        is_drained = previous != NONE and self._drains[previous]
        if previous == NONE or (buffer == NO_BUFFER and not is_drained):
            return (span := self.earliest(operation, mode, not_before)) and (span, self.leave[previous])
        if not may_follow(network, self.mode[previous], mode):
            return None
        if is_drained:
            return (span := self.earliest(operation, mode, not_before)) and (span, span[1])
        trip, ended = self.trip(operation, machine), self.leave[previous]
        waits = network.places[machine] and self._last_on[machine] == previous
        waits = waits and self.changeover(operation, machine)
        leave = max(ended, (self._last_passage if waits else self._last_wait)[buffer] - trip)
        while True:
            self.leave[previous] = leave
            span, self.leave[previous] = self.earliest(operation, mode, not_before), ended
            if span is None or waits or span[0] == leave + trip:
                return span and (span, leave)
            leave = span[0] - trip

    def hand_over(self, operation: int, mode: int, span: Span, leave: int) -> bool:
        """Returns whether what the job holds is free until it leaves."""
        machine, previous = self._machine[mode], self._previous[operation]
        self.place(operation, mode, span)
        if previous != NONE and self._drains[previous]:
            return self.block(previous, leave)
        if previous == NONE or (buffer := self._buffer_of[machine]) == NO_BUFFER:
            return True
        self._set(self._last_passage, buffer, max(self._last_passage[buffer], span[0]))
        if span[0] > leave + self.trip(operation, machine):
            self._set(self._last_wait, buffer, span[0])
        return self.block(previous, leave)


class _Dispatcher:
    """Operations are placed in runs, so that no deadlock can arise.

    A run goes on while the job may be bound for a buffer, drains a machine, has a longest wait, or must keep
    its place in a permutation.
    """

    def __init__(self, network: Network, costs: Ints | None, stop: Callable[[], bool]) -> None:
        self._network, self._stop, self._viable = network, stop, viable_modes(network).tolist()
        self._price = [0] * len(self._viable) if costs is None else costs.tolist()
        may_block = network.most(network.buffer_of[network.machine]) != NO_BUFFER
        may_block |= network.drains[network.previous]
        joined = (may_block | (network.max_wait < NEVER) | network.shop.permutation) & (
            network.previous != NONE
        )
        firsts = np.flatnonzero(~joined).tolist()
        self._past = dict(pairwise([*firsts, network.operation_count]))
        self._waiting_for: dict[int, list[int]] = {}
        run_of = np.array(firsts)[np.cumsum(~joined) - 1]
        before, after = network.arcs.before, run_of[network.arcs.after]
        for last, first in np.column_stack([before, after])[run_of[before] != after].tolist():
            self._waiting_for.setdefault(last, []).append(first)

    def run(self, urgency: list[int]) -> Solution | None:
        network, builder = self._network, _BufferBuilder(self._network)
        ready = network.earliest_start.tolist()
        missing = Counter(chain.from_iterable(self._waiting_for.values()))
        queue = sorted((urgency[first], ready[first], first) for first in self._past if first not in missing)
        while queue:
            *_, first = heapq.heappop(queue)
            if not self._place(builder, range(first, past := self._past[first])):
                return None
            for after in self._waiting_for.get(past - 1, ()):
                missing[after] -= 1
                ready[after] = max(ready[after], builder.end[past - 1])
                if not missing[after]:
                    heapq.heappush(queue, (urgency[after], ready[after], after))
        return builder.solution()

    def _place(self, builder: _BufferBuilder, run: range) -> bool:
        """Where a job would wait too long, or block with what another needs, its previous step is delayed."""
        network, not_before = self._network, dict[int, int]()
        may_fail = len(run) > 1 and (network.has_upper_limits or network.has_resources)
        for _ in range(_MOST_TRIALS):
            if may_fail:
                builder.begin_trial()
            for operation in run:
                choices = [
                    (self._price[mode], found[0][1], found, mode)
                    for mode in network.modes_of(operation)
                    if self._viable[mode]
                    and (found := builder.handover(operation, mode, not_before.get(operation, 0)))
                ]
                if not choices or self._stop():
                    return False
                *_, (span, leave), mode = min(choices)
                is_free = builder.hand_over(operation, mode, span, leave)
                if may_fail and operation != run[0]:
                    ended = builder.end[previous := operation - 1]
                    excess = max(
                        span[0] - ended - int(network.max_wait[operation]), 0 if is_free else leave - ended
                    )
                    if excess > 0:
                        not_before[previous] = builder.start_for_end(previous, ended + excess)
                        builder.undo_trial()
                        break
            else:
                return True
        return False
