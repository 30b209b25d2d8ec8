"""Schedules from the grid to the user's time unit, and back."""

from fractions import Fraction
from functools import cached_property
from itertools import accumulate

import numpy as np

from paretoshop.instances.network.calendars import open_spans
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.schedule import Floats, Ints, Schedule


class Converter:
    def __init__(self, network: Network) -> None:
        self.network = network
        speeds = [[float(setting.speed) for setting in m.speeds] or [1.0] for m in network.shop.machines]
        offsets = np.cumsum([0, *map(len, speeds)])
        self._speed = np.concatenate(speeds)[offsets[network.machine] + network.speed_level]

    def to_schedule(self, ticks: Solution) -> Schedule:
        network = self.network
        start, end, leave = self._time(ticks.start), self._time(ticks.end), self._time(ticks.leave)
        if not network.exact:
            end, leave = self._true_ends(ticks)
        rows = np.lexsort((ticks.rank, ticks.leave, ticks.start))
        job, mode = network.job_of[rows], ticks.mode[rows]
        position = rows - network.first_operation[job]
        columns = (self._speed[mode], start[rows], end[rows], leave[rows])
        return Schedule(network.shop, job, position, network.machine[mode], *columns)

    def to_ticks(self, schedule: Schedule) -> Solution:
        """The nearest times on the grid for a feasible schedule. They need not be feasible themselves."""
        network = self.network
        row = np.argsort(network.first_operation[schedule.job_index] + schedule.operation_index)
        same_machine = network.machine == schedule.machine_index[row][network.operation_of]
        distance = np.where(
            same_machine, abs(self._speed - schedule.speed[row][network.operation_of]), np.inf
        )
        mode = np.lexsort((distance, network.operation_of))[network.first_mode[:-1]]
        # Rounding every time the same way keeps whole durations and the order of events.
        start, end, leave = (
            self._floor(times[row]) for times in (schedule.start, schedule.end, schedule.leave)
        )
        if not network.exact:
            blocked, route = self._trips_to_buffers(network.machine[mode])
            leave[blocked] = (
                self._floor(schedule.leave[row][blocked] + self._true_trips[route]) - network.trip[route]
            )
        order = np.lexsort((row, schedule.leave[row].round(8), schedule.start[row].round(8)))
        return Solution(mode, start, end, leave, np.argsort(order))

    def _floor(self, times: Floats) -> Ints:
        """A time that is a rounding error short of a tick is on it."""
        tick = float(self.network.tick)
        return np.floor(times / tick + min(max(1e-3, 1e-6 / tick), 0.25)).astype(np.int64)

    def _trips_to_buffers(self, machine: Ints) -> tuple[Ints, tuple[Ints, Ints]]:
        """The operations that have a buffer ahead, and the machines that their jobs go from and to."""
        blocked = self.network.before_buffers(machine)
        return blocked, (machine[blocked], machine[self.network.following[blocked]])

    def _time(self, ticks: Ints) -> Floats:
        return ticks * float(self.network.tick.numerator) / self.network.tick.denominator

    def _true_ends(self, ticks: Solution) -> tuple[Floats, Floats]:
        """The ends and leave times that the true durations and trips give for these starts."""
        network, machine = self.network, self.network.machine[ticks.mode]
        start, work = self._time(ticks.start), self._true_work[ticks.mode]
        end = start + work
        for index, (opens, worked) in self._true_calendars.items():
            here = np.flatnonzero(machine == index)
            noise = 64 * np.spacing(self._time(ticks.end[here]) + 1)
            first = np.searchsorted(opens, start[here] + noise) - 1
            done = worked[first] + start[here] - opens[first] + work[here]
            last = np.searchsorted(worked, done - noise) - 1
            end[here] = np.where(last > first, opens[last] + done - worked[last], end[here])
        # Even work that is too short for a float to show must not look like none.
        end = np.where(work > 0, np.maximum(end, np.nextafter(start, np.inf)), end)
        leave = end.copy()
        blocked, route = self._trips_to_buffers(machine)
        arrival = self._time(ticks.leave[blocked] + network.trip[route])
        leave[blocked] = np.maximum(arrival - self._true_trips[route], end[blocked])
        return end, leave

    @cached_property
    def _true_work(self) -> Floats:
        levels = {machine.name: len(machine.speeds) or 1 for machine in self.network.shop.machines}
        options = list(self.network.shop.options())
        parts = np.array([(float(option.setup), float(option.time)) for option in options])
        setup, time = np.repeat(parts, [levels[option.machine] for option in options], axis=0).T
        work: Floats = setup + time / self._speed
        return work

    @cached_property
    def _true_trips(self) -> Floats:
        network = self.network.shop
        index_of = {machine.name: index for index, machine in enumerate(network.machines)}
        trips = np.zeros((len(index_of), len(index_of)))
        for origin, times in (network.transport.times if network.transport else {}).items():
            trips[index_of[origin], [index_of[name] for name in times]] = list(times.values())
        return trips

    @cached_property
    def _true_calendars(self) -> dict[int, tuple[Floats, Floats]]:
        """For each machine that closes: when its windows open, and the open time before each."""
        until, calendars = Fraction(self.network.horizon + 1) * self.network.tick, {}
        for index, machine in enumerate(self.network.shop.machines):
            if machine.closes:
                spans = open_spans(machine, until)
                worked = [0, *accumulate(closes - opens for opens, closes in spans)][:-1]
                calendars[index] = np.array([opens for opens, _ in spans], float), np.array(worked, float)
        return calendars
