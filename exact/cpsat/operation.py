"""The variables of one operation. Off the route taken, it has no mode, and begins and ends now."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.model import Expression, Hint, Model, total, weighted
from paretoshop.instances.network.network import NO_BUFFER, NONE
from paretoshop.instances.schedule import Flags, Ints


@dataclass(frozen=True)
class Fragment:
    """The part of a shop's schedules that a model covers."""

    allowed: Flags  # for each mode
    earliest: Ints  # each operation's start
    latest: Ints  # each operation's end
    kept: list[list[int]]  # for each machine, operations that stay on it in this order
    whole: bool
    tours: Sequence[list[int]] = ()  # the same for each vehicle, of the operations that its trips lead to
    pools: Sequence[list[int]] = ()  # of identical machines. Only the first of each has its modes allowed
    by_flags: bool = False  # no intervals: `add_pair_orders` keeps machines, and flags keep buffers

    @classmethod
    def everything(cls, bounds: LowerBounds, latest: Ints, pools: Sequence[list[int]] = ()) -> "Fragment":
        network = bounds.network
        kept: list[list[int]] = [[] for _ in range(network.machine_count)]
        allowed = ~np.isin(network.machine, [machine for pool in pools for machine in pool[1:]])
        return cls(allowed, bounds.earliest_start, latest, kept, whole=True, pools=pools)


class OperationVars:
    """One operation. `uses` has a flag for each mode, and `on` for each machine.

    Attributes:
        present: Whether its route is taken.
        counts, leads: Like `present` and `on`, but false for the members of a load other than its leader.
        work, setup: Its own or, if it leads a load, the load's.
        freed: When it and the rest of its load have left.
        load_times: By machine with loads, the setup and the processing of a load that it leads there, or 0.
    """

    def __init__(
        self, model: Model, bounds: LowerBounds, fragment: Fragment, operation: int, present: IntVar
    ) -> None:
        network = self._network = bounds.network
        self.model, self.operation, self.present = model, operation, present
        modes = [mode for mode in network.modes_of(operation) if fragment.allowed[mode]]
        self.uses = {
            mode: model.flag(lambda hint, m: hint.mode[operation] == m, mode) if len(modes) > 1 else present
            for mode in modes
        }
        if len(modes) > 1:
            absent = [] if present is model.true else [~present]
            model.cp.add_exactly_one([*self.uses.values(), *absent])
        self.modes_on: dict[int, list[int]] = {}
        for mode in modes:
            self.modes_on.setdefault(int(network.machine[mode]), []).append(mode)
        self.on = {machine: self.any_of(listed) for machine, listed in self.modes_on.items()}

        self.work = self.chosen(network.duration)
        shortest = min(int(network.duration[mode]) for mode in modes)
        earliest, latest = int(fragment.earliest[operation]), int(fragment.latest[operation])
        self.start = self._time(earliest, latest - shortest, lambda hint: hint.start[operation])
        self.end = self._time(earliest + shortest, latest, lambda hint: hint.end[operation])
        self.leave = self.end
        if (following := network.following[operation]) != NONE and not network.drains[operation]:
            ahead = [network.machine[mode] for mode in network.modes_of(following) if fragment.allowed[mode]]
            if len(network.capacity) and (network.buffer_of[ahead] != NO_BUFFER).any():
                latest += int(network.min_wait[following])  # which the job may spend on its machine
                self.leave = self._time(
                    earliest + shortest, min(latest, network.horizon), lambda hint: hint.leave[operation]
                )
        self.may_pause = bool(network.pausable[operation]) and not all(
            network.calendars[machine].always_open for machine in self.on
        )
        self.counts, self.leads, self.freed = present, self.on, self.leave
        self.load_times: dict[int, tuple[Expression, Expression]] = {}

    @cached_property
    def setup(self) -> Expression:
        return self.chosen(self._network.setup)

    def _time(self, low: int, high: int, read: Callable[[Hint], int]) -> IntVar:
        model, present, now = self.model, self.present, self._network.now
        if present is model.true:
            return model.integer(low, high, read)
        time = model.integer(now, max(high, now), lambda hint: read(hint) if hint.of(present) else now)
        model.confine(time, [(low, high)], present)
        model.require(time == now, ~present)
        return time

    def any_of(self, modes: Sequence[int]) -> IntVar:
        if len(modes) == len(self.uses):
            return self.present
        if len(modes) == 1:
            return self.uses[modes[0]]
        return self.model.define(total(self.uses[mode] for mode in modes), high=1)

    def chosen(self, per_mode: Ints) -> Expression:
        """The entry of the mode in use, or 0 off the route."""
        entries = [int(per_mode[mode]) for mode in self.uses]
        least, most = min(entries), max(entries)
        base = self.model.when(self.present, least)
        if least == most:
            return base
        extra = weighted(
            (entry - least, flag) for entry, flag in zip(entries, self.uses.values(), strict=True)
        )
        return self.model.define(base + extra, high=max(most, 0))
