"""Keeping what can be kept of a plan in a shop that has changed."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial

import numpy as np

from paretoshop.bridge.warm_start import WarmStart, schedules_of
from paretoshop.fronts.budget import Stopwatch
from paretoshop.instances.checker import Checker
from paretoshop.instances.errors import InputError
from paretoshop.instances.jobs import Job, Route
from paretoshop.instances.network.network import NONE
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.schedule import Floats, Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import Placed, Plan, matched, routes_in
from paretoshop.planning.retiming import Decisions, Retiming, SequenceError
from paretoshop.planning.timing import operations_of
from paretoshop.reports.wording import counted

_MOST_CARRIED = 3_000  # warm starts × operations that are timed anew, in about half a second
_GAP_ROUNDS = 2
_SETTLING_SECONDS = 0.5  # for the waits and buffers of one schedule


class Carrying:
    """The operations as a plan has `placed` them. They count along the `routes`, one for each job with any.

    The other arguments are those of `Building`.
    """

    def __init__(
        self,
        shop: Shop,
        placed: Mapping[int, Placed],
        fixed: Collection[int] = (),
        waiting: Mapping[int, float] | None = None,
        clock: Stopwatch | None = None,
        routes: Mapping[str, str] | None = None,
    ) -> None:
        from paretoshop.planning.building import Building  # It loads Numba, which most warm starts can spare.

        jobs = shop.on_routes(routes or {}).jobs
        operations = [operation for job in jobs for operation in job.operations]
        pins = {at: each.planned for at, each in enumerate(operations) if each.pinned and each.planned}
        rows = dict(placed)
        for at, pin in pins.items():
            old = rows.get(at, Placed(pin.machine, 1, 0, None, 0, 0))
            option = old.option if old.machine == pin.machine else None
            rows[at] = old._replace(machine=pin.machine, start=float(pin.start), option=option)
        self.retiming = Building(_wanted(shop, jobs, routes or {}, rows), fixed, waiting, clock)
        self._placed = [at for at in rows if self.retiming.wanted.modes[at] != NONE]
        self._others = sorted(set(range(len(operations))).difference(self._placed))

    def schedules(self) -> Iterator[Schedule]:
        """The placed work in its old order and no earlier, with the rest last and then first.

        Where anything must move, further ones put that work into gaps, so that the rest can stay.
        All may break upper limits, such as deadlines.
        """
        wanted, retiming = self.retiming.wanted, self.retiming
        needed = np.isin(range(len(wanted.starts)), list(retiming.with_predecessors(self._placed)))
        priority, is_kept = wanted.starts.copy(), False
        priority[self._others] = np.where(needed, self._soonest(), np.inf)[self._others]
        for schedule in self._in_order(wanted, priority):
            is_kept |= bool((retiming.by_operation(schedule, schedule.start) < wanted.starts + 1e-6).all())
            yield schedule
        if is_kept and not self._others:
            return
        yield from self._in_gaps(wanted, priority)
        if self._others:
            priority[self._others] = self._soonest()[self._others]
            yield from self._in_order(wanted, priority)

    def with_first(self, operations: Collection[int]) -> Iterator[Schedule]:
        """These, and what they need, as early as they can be on any machine. Pins are no obstacle."""
        wanted, urgent = self.retiming.wanted, list(self.retiming.with_predecessors(operations))
        priority, modes, starts = wanted.starts.copy(), np.array(wanted.modes), wanted.starts.copy()
        priority[self._others] = np.inf
        priority[urgent] = priority[urgent].clip(max=starts.max()) - starts.max() - 1
        modes[urgent], starts[urgent] = NONE, 0
        leaving = set(urgent).difference(self.retiming.fixed)
        loads = [rest for load in wanted.loads if len(rest := [at for at in load if at not in leaving]) > 1]
        return self._in_order(Decisions([], modes.tolist(), starts, 0 * starts, loads=loads), priority)

    def _ordered(self, decisions: Decisions, priority: Floats) -> Decisions:
        priority = priority.copy()
        priority[list(self.retiming.fixed)] -= np.abs(decisions.starts).max() * 4 + 4
        try:
            return decisions._replace(order=self.retiming.ordered(priority, loads=decisions.loads))
        except SequenceError:  # in this shop, a load would wait for itself
            loads = [load for load in decisions.loads if load[0] in self.retiming.fixed]
            return decisions._replace(order=self.retiming.ordered(priority, loads=loads), loads=loads)

    def _in_order(self, decisions: Decisions, priority: Floats) -> Iterator[Schedule]:
        decisions = self._ordered(decisions, priority)
        if NONE in decisions.modes:
            try:
                decisions = decisions._replace(modes=self.retiming.in_gaps(decisions).modes)
            except SequenceError:
                return
        for leaves in [decisions.leaves, 0 * decisions.leaves][: 1 + decisions.leaves.any()]:
            with suppress(SequenceError):
                yield self.retiming.schedule(decisions._replace(leaves=leaves), _SETTLING_SECONDS)

    def _in_gaps(self, decisions: Decisions, priority: Floats) -> Iterator[Schedule]:
        """First on the planned machines. Then work that could not keep its time may take any."""
        retiming, modes = self.retiming, np.array(decisions.modes)
        with suppress(SequenceError):
            for _ in range(_GAP_ROUNDS):
                filled = retiming.in_gaps(self._ordered(decisions._replace(modes=modes.tolist()), priority))
                yield retiming.schedule(filled._replace(leaves=0 * filled.leaves), _SETTLING_SECONDS)
                is_displaced = (filled.starts > decisions.starts + 1e-6) & (modes != NONE)
                if not is_displaced.any():
                    break
                modes[is_displaced] = NONE

    def _soonest(self) -> Floats:
        """For each operation, about when the work before it could be done."""
        network, work = self.retiming.network, self.retiming.work(self.retiming.wanted.modes).tolist()
        starts = np.maximum(
            network.earliest_start * float(network.tick), self.retiming.wanted.starts
        ).tolist()
        if self._others:
            for before, after in np.column_stack(network.arcs[:2]).tolist():
                starts[after] = max(starts[after], starts[before] + work[before])
        return np.array(starts)


def likely_routes(shop: Shop, known: Mapping[str, str]) -> dict[str, str]:
    """For each job with routes: of those that are open, the one that is known, or else the shortest."""

    def rank(job: Job, route: Route) -> tuple[bool, Fraction]:
        work = (min(option.setup + option.time for option in each.options) for each in route.operations)
        return route.name != known.get(job.name), sum(work, ZERO)

    return {job.name: min(job.open_routes, key=partial(rank, job)).name for job in shop.jobs if job.routes}


def _wanted(
    shop: Shop, jobs: Sequence[Job], routes: Mapping[str, str], placed: Mapping[int, Placed]
) -> Schedule:
    sizes = [len(job.operations) for job in jobs]
    job, operation = np.repeat(range(len(sizes)), sizes), np.concatenate(list(map(np.arange, sizes)))
    index_of = {machine.name: index for index, machine in enumerate(shop.machines)}
    rows = [placed.get(at, Placed("", 1, 0, None, 0, len(job))) for at in range(len(job))]
    machine = np.array([index_of.get(row.machine, NONE) for row in rows])
    times = [(row.speed, row.start, row.start if row.end is None else row.end, row.leave) for row in rows]
    speed, start, end, leave = np.array(times, dtype=float).clip(min=0).T
    order = np.argsort([row.row for row in rows], kind="stable")
    indices = job[order], operation[order], machine[order]
    options = {(jobs[job[at]].name, int(operation[at]) + 1): e.option for at, e in placed.items() if e.option}
    columns = speed[order], start[order], end[order], leave[order]
    return Schedule(shop, *indices, *columns, routes=routes, options=options)


def with_room(schedule: Schedule, fixed: Collection[int], waiting: Mapping[int, float]) -> list[Schedule]:
    """The schedule with other jobs held back, or else with the `waiting` ones first, so that buffers hold.

    Operations count along all routes.
    """
    place = {operation: at for at, operation in enumerate(np.sort(operations_of(schedule)).tolist())}
    fixed, waiting = [place[each] for each in fixed], {place[each]: time for each, time in waiting.items()}
    retiming = Retiming(schedule, fixed, waiting)
    priority = retiming.wanted.starts.copy()
    job_of = retiming.network.job_of
    for first in (fixed, waiting, np.flatnonzero(np.isin(job_of, job_of[list(waiting)])).tolist()):
        priority[list(first)] -= np.ptp(priority) + 1
        priority[list(fixed)] = priority.min() - 1
        with suppress(SequenceError):
            decisions = retiming.wanted._replace(order=retiming.ordered(priority))
            return [retiming.schedule(decisions, _SETTLING_SECONDS)]
    return []


def warm_starts(
    shop: Shop, given: WarmStart, notes: list[str], clock: Stopwatch, source: object = None
) -> list[Schedule]:
    """The schedules themselves where they fit the shop, and else what can be kept of them."""
    schedules, starts, changed, lost = schedules_of(given), [], 0, 0
    judge = partial(Checker(shop).judge, objectives=())
    source = source or given  # its file, if that has been read already
    name = f"the warm start {source}" if isinstance(source, str | os.PathLike) else "the warm start"
    most = max(_MOST_CARRIED // shop.operation_count, 1)
    spread = set(np.linspace(0, len(schedules) - 1, min(most, len(schedules))).round().astype(int).tolist())
    for index, schedule in enumerate(schedules):
        with suppress(InputError):
            if judge(same := Schedule.from_rows(shop, schedule)).feasible:
                starts.append(same)
                continue
        if index in spread:
            routes = likely_routes(shop, routes_in(plan := Plan(schedule, ()), shop))
            placed, operations = matched(plan, shop, routes), list(shop.on_routes(routes).operations())
            if all(o.machine != old.machine for at, old in placed.items() for o in operations[at].options):
                raise InputError(
                    f"{name} does not fit this shop: it has none of its operations on their machines"
                )
            carrying = Carrying(shop, placed, clock=clock, routes=routes)
            carried = [each for each in carrying.schedules() if judge(each).feasible]
            starts, changed, lost = starts + carried, changed + bool(carried), lost + (not carried)
    if changed or lost:
        rest = f" {lost:,} could not be made to fit." * bool(lost)
        notes.append(f"The shop has changed, so {counted(changed, 'warm start')} got new times.{rest}")
    return starts
