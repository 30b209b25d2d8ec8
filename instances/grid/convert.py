"""Schedules from the grid to the user's time unit, and back."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from paretoshop.instances.grid.calendars import open_spans
from paretoshop.instances.grid.tick_shop import NO_BUFFER, TickSchedule, TickShop
from paretoshop.instances.schedule import Floats, Ints, Schedule


class Converter:
    def __init__(self, shop: TickShop) -> None:
        self.shop = shop
        speeds = [[float(setting.speed) for setting in m.speeds] or [1.0] for m in shop.shop.machines]
        offsets = np.cumsum([0, *map(len, speeds)])
        self._speed = np.concatenate(speeds)[offsets[shop.machine] + shop.speed_level]

    def to_schedule(self, ticks: TickSchedule) -> Schedule:
        shop = self.shop
        start, end, leave = self._time(ticks.start), self._time(ticks.end), self._time(ticks.leave)
        if not shop.exact:
            end, leave = self._true_ends(ticks)
        rows = np.lexsort((ticks.rank, ticks.leave, ticks.start))
        job, mode = shop.job_of[rows], ticks.mode[rows]
        position = rows - shop.first_operation[job]
        columns = (self._speed[mode], start[rows], end[rows], leave[rows])
        return Schedule(shop.shop, job, position, shop.machine[mode], *columns)

    def to_ticks(self, schedule: Schedule) -> TickSchedule:
        """The nearest times on the grid for a feasible schedule. They need not be feasible themselves."""
        shop = self.shop
        row = np.argsort(shop.first_operation[schedule.job_index] + schedule.operation_index)
        same_machine = shop.machine == schedule.machine_index[row][shop.operation_of]
        distance = np.where(same_machine, abs(self._speed - schedule.speed[row][shop.operation_of]), np.inf)
        mode = np.lexsort((distance, shop.operation_of))[shop.first_mode[:-1]]
        # Rounding every time the same way keeps whole durations and the order of events.
        start, end, leave = (
            np.floor(times[row] / float(shop.tick) + 1e-3).astype(np.int64)
            for times in (schedule.start, schedule.end, schedule.leave)
        )
        return TickSchedule(mode, start, end, leave, row)

    def _time(self, ticks: Ints) -> Floats:
        return ticks * float(self.shop.tick.numerator) / self.shop.tick.denominator

    def _true_ends(self, ticks: TickSchedule) -> tuple[Floats, Floats]:
        """The ends and leave times that the true durations and trips give for these starts."""
        shop, machine = self.shop, self.shop.machine[ticks.mode]
        start, work = self._time(ticks.start), self._true_work[ticks.mode]
        end = start + work
        for index, (opens, worked) in self._true_calendars.items():
            here = np.flatnonzero((machine == index) & (work > 0))
            window = np.searchsorted(opens, start[here] + 1e-9) - 1
            done = worked[window] + start[here] - opens[window] + work[here]
            window = np.searchsorted(worked, done - 1e-9) - 1
            end[here] = opens[window] + done - worked[window]
        leave = end.copy()
        blocked = shop.followed[shop.buffer_of[machine[shop.followed + 1]] != NO_BUFFER]
        route = machine[blocked], machine[blocked + 1]
        arrival = self._time(ticks.leave[blocked] + shop.trip[route])
        leave[blocked] = np.maximum(arrival - self._true_trips[route], end[blocked])
        return end, leave

    @cached_property
    def _true_work(self) -> Floats:
        levels = {machine.name: len(machine.speeds) or 1 for machine in self.shop.shop.machines}
        options = list(self.shop.shop.options())
        parts = np.array([(float(option.setup), float(option.time)) for option in options])
        setup, time = np.repeat(parts, [levels[option.machine] for option in options], axis=0).T
        work: Floats = setup + time / self._speed
        return work

    @cached_property
    def _true_trips(self) -> Floats:
        shop = self.shop.shop
        times = shop.transport.times if shop.transport else {}
        return np.array(
            [[times.get(a.name, {}).get(b.name, 0) for b in shop.machines] for a in shop.machines], float
        )

    @cached_property
    def _true_calendars(self) -> dict[int, tuple[Floats, Floats]]:
        """For each machine that closes: when its windows open, and the open time before each."""
        until, calendars = Fraction(self.shop.horizon + 1) * self.shop.tick, {}
        for index, machine in enumerate(self.shop.shop.machines):
            if machine.closes:
                opens, closes = np.array(open_spans(machine, until), dtype=float).reshape(-1, 2).T
                calendars[index] = opens, np.cumsum(closes - opens) - (closes - opens)
        return calendars
