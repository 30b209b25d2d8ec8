"""A schedule's rows, matched with the shop's operations, options and machines."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paretoshop.instances.checker.clock import Clock
from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.checker.trips import Trips, read_trips, stray_trips
from paretoshop.instances.errors import quoted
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


def match_rows(facts: ShopFacts, schedule: Schedule) -> tuple[ShopFacts, Ints, list[Fault]]:
    """The facts on its routes, each row's option, and the faults that leave a schedule without a timeline."""
    if faults := list(_unknown_routes(facts, schedule)):
        return facts, schedule.job_index, faults
    facts, machines = facts.on_routes(schedule.routes), schedule.machine_index
    operations = facts.first[schedule.job_index] + schedule.operation_index
    for row in np.flatnonzero(operations > facts.last[schedule.job_index]):
        job, number, machine = schedule[int(row)][:3]
        faults.append(Fault("route", job, number, machine, "its route has no such operation"))
    if faults:
        return facts, operations, faults

    counts = np.bincount(operations, minlength=len(facts.job_of))
    faults = [
        _fault(facts, "once", operation, None, f"appears {counts[operation]} times instead of once")
        for operation in np.flatnonzero(counts != 1)
    ]
    options, matches = _options(facts, schedule, facts.listed[operations])
    for row in np.flatnonzero(matches != 1):
        cause = "the machine cannot do it"
        if matches[row]:
            cause = "it has several options there, and the row does not name one"
        elif position := schedule.options.get(schedule[int(row)][:2]):
            cause = f"it has no option {position} on that machine"
        faults.append(_fault(facts, "option", operations[row], machines[row], cause))
    for row in np.flatnonzero(abs(facts.speeds[machines] - schedule.speed[:, None]).min(axis=1) > SLACK):
        cause = f"the machine has no speed {shown(schedule.speed[row])}"
        faults.append(_fault(facts, "speed", operations[row], machines[row], cause))
    faults += [
        Fault("trip", trip.job, trip.operation, None, why) for trip, why in stray_trips(facts, schedule)
    ]
    return facts, options, faults


def _unknown_routes(facts: ShopFacts, schedule: Schedule) -> Iterator[Fault]:
    if not (facts.shop.has_routes or schedule.routes):
        return
    for job in facts.shop.jobs:
        named = schedule.routes.get(job.name)
        if named not in job.route_names:
            cause = "its rows name no route" if named is None else f"the job has no route {quoted(named)}"
            yield Fault("route", job.name, 1, None, cause)


def _options(facts: ShopFacts, schedule: Schedule, listed: Ints) -> tuple[Ints, Ints]:
    """For each row, an option that it fits, and how many it does."""
    keys = listed * len(facts.shop.machines) + schedule.machine_index
    first, past = (np.searchsorted(facts.option_key, keys, side) for side in ("left", "right"))
    options, matches = facts.by_key[first.clip(max=len(facts.by_key) - 1)], past - first
    if schedule.options:
        position = np.array([schedule.options.get(row[:2], 0) for row in schedule], dtype=np.int64)
        named = (facts.first_option[listed] + position - 1).clip(0, len(facts.by_key) - 1)
        fits = (position <= np.diff(facts.first_option)[listed]) & (
            facts.option_machine[named] == schedule.machine_index
        )
        options, matches = np.where(position, named, options), np.where(position, fits, matches)
    return options, matches


class Timeline:
    """Arrays over the operations of the routes taken.

    `before[i]` directly precedes `after[i]` on a limited machine. The member that leaves last stands for its
    `load`: it alone `counts` there. All members have the load's setup and work, and a `share` of it by size.
    """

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
        self._read_loads()
        self.setup = self.most_in_load(facts.setup[option])
        self.work = self.setup + self.most_in_load(facts.time[option] / facts.speeds[self.machine, level])
        self.pausable = self.most_in_load(1.0 - facts.pausable) == 0
        self.share = facts.size / self.sum_in_load(facts.size)
        self.departure = np.where(facts.drains, self.end, self.leave)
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

    def _read_loads(self) -> None:
        order = np.lexsort((self.row, self.leave.round(8), self.start.round(8), self.machine))
        self.order: Ints = order  # by machine, and then in time
        self.load: Ints = np.arange(len(order))
        self.has_loads = bool(self.facts.load_capacity.any())
        if self.has_loads:
            machine, start = self.machine[order], self.start[order].round(8)
            joins = (
                (np.diff(machine) == 0) & (np.diff(start) == 0) & (self.facts.load_capacity[machine[1:]] > 0)
            )
            self.load[order] = order[np.r_[~joins, True]][np.r_[0, (~joins).cumsum()]]
        self.counts: Flags = self.load == np.arange(len(order))

    def most_in_load(self, values: Floats) -> Floats:
        if not self.has_loads:
            return values
        most = values.copy()
        np.maximum.at(most, self.load, values)
        return most[self.load]

    def sum_in_load(self, values: Floats) -> Floats:
        return np.bincount(self.load, values)[self.load].astype(float) if self.has_loads else values

    def uses(self, name: int) -> Floats:
        """Three rows for one of the shop's `needed_names`: needs, setup needs and holds, once for a load."""
        needs, setup_needs, holds = self.facts.uses[name, self.option].T
        joined = self.most_in_load(needs), self.most_in_load(setup_needs), self.sum_in_load(holds)
        return np.array(joined) * self.counts

    def _read_sequences(self) -> None:
        order = self.order[self.counts[self.order]]
        shared = self.machine[order[1:]] == self.machine[order[:-1]]
        self.opening: Ints = order[np.concatenate([[True], ~shared])]  # each used machine's first
        shared &= ~self.facts.unlimited[self.machine[order[1:]]]
        self.before, self.after = order[:-1][shared], order[1:][shared]
        self.changeover = self.between("changeovers") if self.facts.has_changeovers else 0 * self.start

    def between(self, table: str) -> Floats:
        """For the change that leads to each operation, the entry in this field of its machine."""
        family, machines, entries = self.facts.family, self.facts.shop.machines, np.zeros(len(self.start))
        tables = [getattr(machine, table) for machine in machines]
        pairs = zip(self.machine[self.after].tolist(), self.before.tolist(), self.after.tolist(), strict=True)
        entries[self.after] = [
            tables[machine].get(family[before], {}).get(family[after], 0) for machine, before, after in pairs
        ]
        for first, machine in zip(self.opening.tolist(), self.machine[self.opening].tolist(), strict=True):
            entries[first] = tables[machine].get(machines[machine].family, {}).get(family[first], 0)
        return entries

    @cached_property
    def trips(self) -> Trips:
        """The loaded trips, and the empty ones before them."""
        return read_trips(self.facts, self.machine, self.departure, self._listed_trips)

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
