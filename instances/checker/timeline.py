"""A schedule's rows, matched with the shop's operations, options and machines."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paretoshop.instances.checker.clock import Clock
from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.checker.trips import Trips, read_trips, stray_trips
from paretoshop.instances.numbers import shown
from paretoshop.instances.schedule import Flags, Floats, Ints, Schedule

SLACK = 1e-6  # schedules hold floats


@dataclass(frozen=True)
class Fault:
    """A broken `rule` and its `cause`, at a `job`'s `operation` and, if that is known, on a `machine`."""

    rule: str
    job: str
    operation: int
    machine: str | None
    cause: str

    def __str__(self) -> str:
        where = f' on "{self.machine}"' if self.machine else ""
        return f'job "{self.job}", operation {self.operation}{where}: {self.cause} (rule: {self.rule})'


def match_rows(facts: ShopFacts, schedule: Schedule) -> tuple[Ints, list[Fault]]:
    """Each row's option, and the faults that leave a schedule without a timeline."""
    operations = facts.first[schedule.job_index] + schedule.operation_index
    machines = schedule.machine_index
    keys = operations * len(facts.shop.machines) + machines
    options = np.searchsorted(facts.option_key, keys).clip(max=len(facts.option_key) - 1)

    counts = np.bincount(operations, minlength=len(facts.job_of))
    faults = [
        _fault(facts, "once", operation, None, f"appears {counts[operation]} times instead of once")
        for operation in np.flatnonzero(counts != 1)
    ]
    for row in np.flatnonzero(facts.option_key[options] != keys):
        faults.append(_fault(facts, "option", operations[row], machines[row], "the machine cannot do it"))
    for row in np.flatnonzero(abs(facts.speeds[machines] - schedule.speed[:, None]).min(axis=1) > SLACK):
        cause = f"the machine has no speed {shown(schedule.speed[row])}"
        faults.append(_fault(facts, "speed", operations[row], machines[row], cause))
    return options, faults + [
        Fault("trip", trip.job, trip.operation, None, cause) for trip, cause in stray_trips(facts, schedule)
    ]


class Timeline:
    """Arrays over the shop's operations. `before[i]` directly precedes `after[i]` on a limited machine."""

    def __init__(self, facts: ShopFacts, schedule: Schedule, options: Ints) -> None:
        self.facts, self._listed_trips = facts, schedule.trips
        self.row: Ints = np.argsort(facts.first[schedule.job_index] + schedule.operation_index)
        self.machine = schedule.machine_index[self.row]
        self.start, self.end = schedule.start[self.row], schedule.end[self.row]
        self.leave = schedule.leave[self.row]
        self.makespan = float(self.end.max())
        self.slack = max(SLACK, 4 * float(np.spacing(self.makespan)))

        option = self.option = options[self.row]
        self.speed = schedule.speed[self.row]
        level = abs(facts.speeds[self.machine] - schedule.speed[self.row, None]).argmin(axis=1)
        self.setup = facts.setup[option]
        self.work = self.setup + facts.time[option] / facts.speeds[self.machine, level]
        self.defect_rate = facts.defect_rate[option]
        by_speed = facts.speed_power[self.machine, level]
        self.power = np.where(facts.has_speeds[self.machine], by_speed, facts.power[option])

        # The trip that follows each operation.
        self.trip = np.zeros(len(self.start))
        self.trip[facts.followed] = facts.trip[self.machine[facts.followed], self.machine[facts.followed + 1]]
        self._read_sequences()
        latest = max(self.makespan, self.start.max(), (self.leave + self.trip).max())
        self.until = float(latest) + 1
        self.clocks = facts.clocks(self.until) if facts.has_clocks else []

    def _read_sequences(self) -> None:
        order = np.lexsort((self.row, self.leave.round(8), self.start.round(8), self.machine))
        shared = self.machine[order[1:]] == self.machine[order[:-1]]
        self.order: Ints = order  # by machine, and then in time
        self.opening: Ints = order[np.concatenate([[True], ~shared])]  # each used machine's first
        shared &= ~self.facts.unlimited[self.machine[order[1:]]]
        self.before, self.after = order[:-1][shared], order[1:][shared]
        # The changeover that precedes each operation.
        self.changeover = np.zeros(len(order))
        if self.facts.has_changeovers:
            family, machines = self.facts.family, self.facts.shop.machines
            pairs = zip(
                self.machine[self.after].tolist(), self.before.tolist(), self.after.tolist(), strict=True
            )
            self.changeover[self.after] = [
                machines[machine].changeovers.get(family[before] or "", {}).get(family[after] or "", 0)
                for machine, before, after in pairs
            ]
            for first in self.opening.tolist():
                machine = machines[self.machine[first]]
                self.changeover[first] = machine.changeovers.get(machine.family or "", {}).get(
                    family[first] or "", 0
                )

    @cached_property
    def trips(self) -> Trips:
        """The loaded trips, and the empty ones before them."""
        return read_trips(self.facts, self.machine, self.leave, self._listed_trips)

    @cached_property
    def marks(self) -> Floats:
        """Four rows of readings: where changeover, setup and processing begin, and where the work ends."""
        begun, done = self.reading(self.machine, np.array([self.start, self.end]))
        return np.array([begun - self.changeover, begun, np.minimum(begun + self.setup, done), done])

    @cached_property
    def phases(self) -> Floats:
        """The same four as times. Closed time between them is not part of the work."""
        prepared, set_up = self.time_of(self.machine, self.marks[[0, 2]])
        set_up = np.where(self.setup > 0, set_up.clip(self.start, self.end), self.start)
        return np.array([np.minimum(prepared, self.start), self.start, set_up, self.end])

    @cached_property
    def switched_off(self) -> Flags:
        """For each pair of `before` and `after`, whether the machine is off in the gap between them."""
        facts, machine = self.facts, self.machine[self.after]
        switches = [each.switch_off for each in facts.shop.machines]
        if not any(switches):
            return np.zeros(len(machine), dtype=bool)
        time, energy = np.array([(s.time, s.energy) if s else (np.inf, 0) for s in switches], float)[
            machine
        ].T
        gap = self.marks[0, self.after] - self.reading(machine, self.leave[self.before])
        saved = facts.idle_power[machine] * (gap - self.slack) / facts.shop.units_per_hour
        return np.asarray((gap >= time - self.slack) & (saved > energy))

    def off_gaps(self) -> tuple[Ints, Floats, Floats]:
        """The gaps in which machines are off: the machine, when it is switched off, and when it restarts."""
        before, after = self.before[self.switched_off], self.after[self.switched_off]
        changing = self.time_of(self.machine[after], self.marks[0, after] + self.slack) - self.slack
        restart = np.where(self.changeover[after] > 0, changing, self.start[after])
        return self.machine[after], self.leave[before], restart

    def reading(self, machines: Ints, times: Floats) -> Floats:
        """The open time that each machine has had by each time."""
        return self.on_clocks(Clock.reading, self.clocks, machines, times) if self.clocks else times

    def time_of(self, machines: Ints, readings: Floats) -> Floats:
        return self.on_clocks(Clock.time_of, self.clocks, machines, readings) if self.clocks else readings

    def on_clocks(
        self, read: Callable[[Clock, Floats], Floats], clocks: list[Clock], machines: Ints, at: Floats
    ) -> Floats:
        found, clock_of = np.empty_like(at), self.facts.clock_of[machines]
        order = np.argsort(clock_of.astype(np.int16), kind="stable")
        for clock, members in zip(clocks, np.split(order, np.bincount(clock_of).cumsum()), strict=False):
            found[..., members] = read(clock, at[..., members])
        return found

    def switched_on(self) -> Floats:
        """Two rows over the machines: where their idle windows begin and end."""
        window, count = self.facts.shop.idle_window, len(self.facts.shop.machines)
        first, last = np.full((2, count), self.facts.now)
        np.maximum.at(last, self.machine, self.end)
        if window == "makespan":
            last[:] = self.makespan
        elif window == "first_to_last":
            first[:] = last
            np.minimum.at(first, self.machine, self.start)
        return np.array([first, last])

    def changeover_when_on(self) -> Flags:
        """Whether each operation's changeover lies in its machine's idle window."""
        inside = np.ones(len(self.start), dtype=bool)
        inside[self.opening] = self.facts.shop.idle_window != "first_to_last"
        return inside

    def fault(self, rule: str, operation: int | np.integer, cause: str) -> Fault:
        return _fault(self.facts, rule, operation, self.machine[operation], cause)


def _fault(
    facts: ShopFacts, rule: str, operation: int | np.integer, machine: int | np.integer | None, cause: str
) -> Fault:
    job = facts.job_of[operation]
    machine_name = None if machine is None else facts.shop.machines[machine].name
    return Fault(rule, facts.shop.jobs[job].name, int(operation - facts.first[job] + 1), machine_name, cause)
