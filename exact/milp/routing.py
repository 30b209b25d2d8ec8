"""What both formulations share: each job's route and modes, its times and its way from machine to machine."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.milp.program import Linear, Program, total, value_of
from paretoshop.instances.network.evaluator import machine_sequences
from paretoshop.instances.network.network import ABSENT, NEVER, NO_BUFFER, NONE, Network, Solution
from paretoshop.instances.network.routes import on_its_routes
from paretoshop.instances.schedule import Ints

Choice = Mapping[int, Linear]  # for each alternative, 1 if it is taken


class Windows(NamedTuple):
    """Lists over the operations, in ticks. They set every big-M."""

    earliest: list[int]  # start
    shortest: list[int]  # duration
    tail: list[int]
    latest: list[int]  # leave


class Routing:
    """Lists over the operations, and the rules within one job. Names count from 1, as in result files.

    An operation whose route is not `taken` has no mode. It keeps its shortest duration and trip, so that its
    times can stay in their windows.
    """

    def __init__(
        self,
        program: Program,
        network: Network,
        limits: dict[str, int],
        hint: Solution | None,
        whole_times: bool,
    ) -> None:
        bounds = LowerBounds(network)
        latest = bounds.latest_ends(limits)
        too_late, self.is_optional = latest < bounds.earliest_end, bounds.is_optional
        if too_late[~self.is_optional].any():
            program.rule_out("deadlines")
        columns = bounds.earliest_start, bounds.shortest, bounds.tail, np.maximum(latest, bounds.earliest_end)
        self.program, self.network, self.windows = program, network, Windows(*(c.tolist() for c in columns))
        self.hint, self.whole_times = hint, whole_times
        operations = range(network.operation_count)
        self.least_makespan, routes = bounds.makespan, self._choose_routes()
        self.names = [
            f"{routes[job][0]}o{operation - network.first_operation[job] + 1}"
            for operation, job in enumerate(network.job_of.tolist())
        ]
        self.taken = [routes[job][1] for job in network.job_of.tolist()]
        for operation in np.flatnonzero(too_late & self.is_optional).tolist():
            program.require(self.taken[operation] <= 0)
        self.mode = [self._choose_mode(operation) for operation in operations]
        self.on = [self.grouped(operation, network.machine) for operation in operations]
        self.duration = [
            self.chosen(operation, network.duration) + shortest * (1 - self.taken[operation])
            for operation, shortest in enumerate(self.windows.shortest)
        ]
        self.start = [self._start(operation) for operation in operations]
        self.end = [start + duration for start, duration in zip(self.start, self.duration, strict=True)]
        self.leave = list(self.end)
        self.trip: dict[int, Linear] = {}  # to an operation, from the one before it
        self.arrival: dict[int, Linear] = {}
        for before, after, min_lag, max_lag, on_route in np.column_stack(network.arcs).tolist():
            if on_route:
                self._allow_blocking(before, after)
                self._travel(before, after)
            if min_lag or not on_route:
                program.require(self.start[after] >= self.end[before] + min_lag)
            if max_lag != NEVER:
                program.require(self.start[after] <= self.end[before] + max_lag)
        for operation in network.last_operation.tolist():
            program.require(self.end[operation] <= self.windows.latest[operation])

    def chosen(self, operation: int, per_mode: Ints) -> Linear:
        """An array's entry for the mode that the operation takes, or 0 off the route."""
        entries = {int(per_mode[mode]) for mode in self.mode[operation]}
        least = min(entries)
        return least * self.taken[operation] + total(
            int(per_mode[mode] - least) * taken
            for mode, taken in self.mode[operation].items()
            if per_mode[mode] > least
        )

    def grouped(self, operation: int, per_mode: Ints) -> Choice:
        """The choice of a mode, seen as a choice among the array's distinct entries."""
        groups: dict[int, list[Linear]] = {}
        for mode, taken in self.mode[operation].items():
            groups.setdefault(int(per_mode[mode]), []).append(taken)
        return {entry: total(members) for entry, members in groups.items()}

    def product(
        self, name: str, first: Choice, second: Choice, table: Mapping[tuple[int, int], int], taken: Linear
    ) -> Linear:
        """The table's entry for two choices, as a transportation problem; 0 unless their route is `taken`."""
        if len(first) == 1 or len(second) == 1:
            other = [first[a] if len(second) == 1 else second[b] for a, b in table]
            return total(entry * flag for entry, flag in zip(table.values(), other, strict=True) if entry)
        if len(entries := set(table.values())) == 1:
            return total(entries) * taken
        both = {
            pair: self.program.number(f"{name}_{number}", 0, 1, whole=self.whole_times)
            for number, pair in enumerate(table, 1)
        }
        for a, flag in first.items():
            self.program.require(total(both[a, b] for b in second) == flag)
        for b, flag in second.items():
            self.program.require(total(both[a, b] for a in first) == flag)
        return total(entry * both[pair] for pair, entry in table.items() if entry)

    @cached_property
    def work(self) -> list[dict[int, Linear]]:
        """For each machine, the time that each of its candidate operations spends on it."""
        work: list[dict[int, Linear]] = [{} for _ in range(self.network.machine_count)]
        for operation, modes in enumerate(self.mode):
            for mode, taken in modes.items():
                here = work[self.network.machine[mode]]
                here[operation] = here.get(operation, 0) + int(self.network.duration[mode]) * taken
        return work

    @cached_property
    def load(self) -> list[Linear]:
        return [total(here.values()) for here in self.work]

    def roundings(self) -> list[Solution]:
        """The solution in whole ticks, once for each threshold at which its times can be rounded up.

        Rounding all times alike keeps durations and the order of events.
        """
        network = self.network
        mode = np.array([max(modes, key=lambda mode: value_of(modes[mode])) for modes in self.mode])
        times = np.array([[value_of(time) for time in row] for row in (self.start, self.leave)])
        fractions = np.unique(np.round(times, 2) % 1).round(2)
        middles = (fractions + np.append(fractions[1:], fractions[0] + 1)) / 2
        schedules, present = [], np.array([value_of(taken) > 0.5 for taken in self.taken])
        for threshold in np.sort(middles % 1)[::-1]:
            start, leave = np.ceil(times - threshold).astype(np.int64)
            rank = np.arange(network.operation_count)
            schedules.append(
                Solution(
                    np.where(present, mode, ABSENT),
                    *np.array([start, start + network.duration[mode], leave, rank]) * present,
                )
            )
        return schedules

    def _choose_routes(self) -> list[tuple[str, Linear]]:
        """Each with its name, and 1 if it is taken."""
        routes: list[tuple[str, Linear]] = []
        for job, (first, past) in enumerate(pairwise(self.network.first_routes.tolist()), 1):
            if past == first + 1:
                routes.append((f"j{job}", 1))
                continue
            names = [f"j{job}r{number + 1}" for number in range(past - first)]
            routes += [(name, self.program.binary(f"take_{name}")) for name in names]
            self.program.require(total(taken for _, taken in routes[first:]) == 1)
        return routes

    def _choose_mode(self, operation: int) -> Choice:
        network, choice = self.network, {}
        for mode in network.modes_of(operation):
            name = f"x_{self.names[operation]}_m{network.machine[mode] + 1}v{network.speed_level[mode] + 1}"
            name += f"p{network.option[mode] + 1}" * int(network.option[mode] != NONE)
            choice[mode] = self.program.binary(name, self.hint and self.hint.mode[operation] == mode)
        self.program.require(total(choice.values()) == self.taken[operation])
        return choice

    def _start(self, operation: int) -> Linear:
        windows = self.windows
        low, high = windows.earliest[operation], windows.latest[operation] - windows.shortest[operation]
        hint = self.hint and int(self.hint.start[operation])
        return self.program.number(f"start_{self.names[operation]}", low, high, hint, whole=self.whole_times)

    def _allow_blocking(self, before: int, after: int) -> None:
        """A job may stay on its machine only if the next one has a buffer."""
        program, windows = self.program, self.windows
        unlimited = [
            on for machine, on in self.on[after].items() if self.network.buffer_of[machine] == NO_BUFFER
        ]
        if len(unlimited) == len(self.on[after]):
            return
        low, high = windows.earliest[before] + windows.shortest[before], windows.latest[before]
        hint = self.hint and int(self.hint.leave[before])
        leave = program.number(f"leave_{self.names[before]}", low, high, hint, whole=self.whole_times)
        program.require(leave >= self.end[before])
        if unlimited:
            program.require(leave <= self.end[before] + (high - low) * (1 - total(unlimited)))
        self.leave[before] = leave

    def _travel(self, before: int, after: int) -> None:
        """A job starts no sooner than it arrives from its previous machine."""
        origins, destinations = self.on[before], self.on[after]
        times = {(a, b): int(self.network.trip[a, b]) for a in origins for b in destinations}
        self.trip[after] = self.product(
            f"route_{self.names[after]}", origins, destinations, times, self.taken[after]
        )
        earliest, shortest, *_ = self.windows
        off_route = (earliest[after] - earliest[before] - shortest[before]) * (1 - self.taken[after])
        self.arrival[after] = self.leave[before] + self.trip[after] + off_route
        self.program.require(self.start[after] >= self.arrival[after])


def keeps_rules(network: Network, schedule: Solution) -> bool:
    """Those that the MILP states. A solver's tolerances may break any of them."""
    network, schedule = on_its_routes(network, schedule)
    _, start, end, leave, *_ = schedule
    machine, before = network.machine[schedule.mode], network.followed
    after = network.following[before]
    arrival = leave[before] + network.trip[machine[before], machine[after]]
    buffer = network.buffer_of[machine[after]]
    broken = [start < network.earliest_start, end > network.horizon, leave < end, start[after] < arrival]
    broken.append(np.delete(leave > end, network.before_buffers(machine)))
    broken += [start[line[1:]] < leave[line[:-1]] for line in machine_sequences(network, schedule)]
    for number, capacity in enumerate(network.capacity.tolist()):
        comes, goes = arrival[buffer == number], start[after][buffer == number]
        waits, stays = comes < goes, comes[:, None] < goes
        broken.append(waits & ((stays & (comes <= comes[:, None])).sum(axis=1) > capacity))
        broken.append(~waits & ((stays & (comes < comes[:, None])).sum(axis=1) >= max(capacity, 1)))
    return not any(each.any() for each in broken)
