"""The bill under a tariff, indexed by the intervals of time in which a cost is linear.

With P(t) as the price of one unit of power from 0 to t, every part of the bill is a sum of P at fixed
distances from one variable time. That is piecewise linear, and each piece gets a binary variable.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.exact.milp.program import Linear, total
from paretoshop.exact.milp.routing import Routing
from paretoshop.instances.errors import InputError
from paretoshop.instances.objectives import Energy
from paretoshop.instances.schedule import Ints

MOST_INTERVALS = 50_000  # PuLP builds these in a few seconds, and HiGHS proves nothing beyond a few thousand


class _Draw(NamedTuple):
    """One alternative for a time t. It costs the sum of power × P(t + offset)."""

    taken: Linear | None  # None leaves the choice to the caller's own rows
    offsets: Sequence[int]
    powers: Sequence[int]


class Bill:
    def __init__(self, routing: Routing, term: Energy) -> None:
        self.routing, self.program, self.network = routing, routing.program, routing.network
        self.prices, self.windows = self.network.curve(term), routing.windows
        self._require_room()

    def cost(self, makespan: Linear) -> Linear:
        """`makespan` is at least the latest end."""
        network, routing = self.network, self.routing
        parts = [self._work(operation) for operation in range(network.operation_count)]
        parts += [self._trip(*pair) for pair in network.consecutive_operations() if network.transport_power]
        standing = network.auxiliary_power
        if network.shop.idle_window == "makespan":
            standing += int(network.idle_power.sum())
        else:
            parts += [self._window(m) for m in np.flatnonzero(network.idle_power).tolist() if routing.work[m]]
        if standing:
            ends = {o: (routing.end[o], routing.taken[o]) for o in network.last_operation.tolist()}
            self._attained("last_end", makespan, ends, 1)
            parts.append(standing * self._paid("last_end", makespan))
        return total(parts)

    def _work(self, operation: int) -> Linear:
        """Setup and processing, less the idle power that the machine's window counts for the same time."""
        network, windows, draws = self.network, self.windows, []
        for mode, taken in self.routing.mode[operation].items():
            machine = network.machine[mode]
            powers = [0, network.setup_power[machine], network.power[mode], 0]
            steps = -np.diff(powers) + network.idle_power[machine] * np.array([1, 0, -1])
            draws.append(_Draw(taken, [0, network.setup[mode], network.duration[mode]], steps.tolist()))
        if self.routing.is_optional[operation]:
            draws.append(_Draw(1 - self.routing.taken[operation], [0], [0]))
        low, high = windows.earliest[operation], windows.latest[operation] - windows.shortest[operation]
        return self._priced(self.routing.names[operation], self.routing.start[operation], low, high, draws)[0]

    def _trip(self, before: int, after: int) -> Linear:
        routing, power = self.routing, self.network.transport_power
        trips = self.network.trip[np.ix_(list(routing.on[before]), list(routing.on[after]))]
        lengths = sorted({*trips.ravel().tolist(), *[0] * int(routing.is_optional[after])})
        if lengths == [0]:
            return 0
        low, high = self.windows.earliest[before] + self.windows.shortest[before], self.windows.latest[before]
        draws = [_Draw(None, [0, length], [-power, power]) for length in lengths]
        cost, chosen = self._priced(f"trip_{routing.names[after]}", routing.leave[before], low, high, draws)
        self.program.require(total(chosen) == 1)
        self.program.require(
            total(n * taken for n, taken in zip(lengths, chosen, strict=True)) == routing.trip[after]
        )
        return cost

    def _window(self, machine: int) -> Linear:
        """Idle power from when the machine is switched on until its last end. Unused, it is never on."""
        routing, program, name = self.routing, self.program, f"m{machine + 1}"
        here, close = {o: routing.on[o][machine] for o in routing.work[machine]}, max(self.windows.latest)
        off, on = program.number(f"off_{name}", 0, close, whole=routing.whole_times), 0
        for operation, taken in here.items():
            program.require(off >= routing.end[operation] - close * (1 - taken))
        if self.network.shop.idle_window == "first_to_last":
            on = program.number(f"since_{name}", 0, close, whole=routing.whole_times)
            program.require(on <= off)
            for operation, taken in here.items():
                program.require(on <= routing.start[operation] + close * (1 - taken))
            self._attained(f"since_{name}", on, {o: (routing.start[o], here[o]) for o in here}, -1)
        self._attained(f"off_{name}", off, {o: (routing.end[o], here[o]) for o in here}, 1)
        paid = self._paid(f"off_{name}", off) - (
            0 if isinstance(on, int) else self._paid(f"since_{name}", on)
        )
        return int(self.network.idle_power[machine]) * paid

    def _attained(self, name: str, time: Linear, among: dict[int, tuple[Linear, Linear]], side: int) -> None:
        """Under a negative price, a window would grow to earn money. So its edge must be one of these times.

        Each comes with whether it counts. Where none does, the edge is 0. `side` is 1 for the latest.
        """
        if self.prices.price.min() >= 0:
            return
        program, close = self.program, max(self.windows.latest)
        is_edge = {o: program.binary(f"is_{name}_{self.routing.names[o]}") for o in among}
        for operation, (own, counts) in among.items():
            program.require(is_edge[operation] <= counts)
            program.require(total(is_edge.values()) >= counts)
            program.require(side * (time - own) <= close * (1 - is_edge[operation]))
        program.require(time <= close * total(is_edge.values()))

    def _paid(self, name: str, time: Linear) -> Linear:
        return self._priced(name, time, 0, max(self.windows.latest), [_Draw(1, [0], [1])])[0]

    def _priced(
        self, name: str, time: Linear, low: int, high: int, draws: list[_Draw]
    ) -> tuple[Linear, list[Linear]]:
        """The cost at a time between `low` and `high`, and whether each draw is the one."""
        program, times, costs, chosen = self.program, [], [], []
        for number, draw in enumerate(draws, 1):
            bends = (self.prices.starts[:, None] - np.array(draw.offsets)).ravel()
            edges = np.unique([low, *bends[(low < bends) & (bends <= high)], high + 1])
            begins, lengths, flags = edges[:-1], np.diff(edges) - 1, []
            values = self._costs(draw, begins)
            pieces = np.column_stack([begins, lengths, values, self._costs(draw, begins + 1) - values])
            for begin, length, value, slope in pieces.tolist():
                label, offset = f"{name}_{number}_{begin}", 0
                flags.append(flag := program.binary(f"from_{label}"))
                if length:
                    offset = program.number(f"past_{label}", 0, length, whole=self.routing.whole_times)
                    program.require(offset <= length * flag)
                times.append(begin * flag + offset)
                costs.append(value * flag + slope * offset)
            chosen.append(total(flags))
            if draw.taken is not None:
                program.require(chosen[-1] == draw.taken)
        program.require(time == total(times))
        return total(costs), chosen

    def _costs(self, draw: _Draw, times: Ints) -> Ints:
        prices, instants = self.prices, times[:, None] + np.array(draw.offsets)
        piece = prices.starts.searchsorted(instants, side="right") - 1
        paid = prices.paid[piece] + prices.price[piece] * (instants - prices.starts[piece])
        costs: Ints = paid @ np.array(draw.powers)
        return costs

    def _require_room(self) -> None:
        network, starts = self.network, self.prices.starts
        changes = starts.searchsorted(self.windows.latest) - starts.searchsorted(self.windows.earliest)
        intervals = int((changes[network.operation_of] * (2 + (network.setup > 0)) + 1).sum())
        if intervals > MOST_INTERVALS:
            raise InputError(
                f"the MILP of this shop's bill needs {intervals:,} intervals of time, and the limit is "
                f'{MOST_INTERVALS:,}. Give a shorter horizon, or use the method "auto" or "cpsat"'
            )
