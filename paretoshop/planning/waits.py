"""What fills each stretch of a job's time in a feasible plan."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from paretoshop.instances.checker.profiles import resource_use
from paretoshop.instances.network.network import NONE
from paretoshop.planning.availability import NOISE
from paretoshop.planning.timing import Timing
from paretoshop.reports.layout import Layout

Cause = tuple[str, float, str]  # its kind, the time until which it lasts, and who causes it or ""


@dataclass(slots=True)
class Stretch:
    """It begins where the job's previous one ends. The `names` are orders, resources or a vehicle."""

    operation: int
    kind: str
    ends: float
    names: dict[str, None]  # an ordered set


class _Use(NamedTuple):
    """`offset` is the open time from the operation's start to this phase, or None for what it holds."""

    resource: int
    amount: float
    begins: float
    ends: float
    offset: float | None


class Waits:
    """If the plan is `listed`, its shop is an outline, which shows no cause but the queue."""

    def __init__(self, timing: Timing, layout: Layout, *, listed: bool = False) -> None:
        line = layout.line
        self.timing, self.line, self.listed = timing, line, listed
        self.could_start: dict[int, float] = {}  # for each operation that was traced, with all others fixed
        # A page traces every job of many plans, and lists are quicker to index than arrays.
        self.machine, self.start, self.end = line.machine.tolist(), line.start.tolist(), line.end.tolist()
        self.leave, self.changeover = line.leave.tolist(), line.changeover.tolist()
        self.setup, self.work = line.setup.tolist(), line.work.tolist()
        self.changeover_start, self.setup_end = layout.changeover_start.tolist(), layout.setup_end.tolist()
        self.order = [timing.shop.jobs[job].name for job in timing.job_of]
        self.ahead = dict(zip(line.after.tolist(), line.before.tolist(), strict=True))
        trips = line.trips
        details = zip(trips.start.tolist(), trips.end.tolist(), trips.vehicle.tolist(), strict=True)
        self.trips = dict(zip(trips.operation.tolist(), details, strict=True))
        self._free = cache(self._free_capacity)

    def of_job(self, job: int) -> list[Stretch]:
        """They follow each other from the shop's `now` to the job's end."""
        facts, slack, stretches = self.line.facts, self.line.slack, list[Stretch]()
        reached = facts.now
        for operation in range(facts.first[job], facts.last[job] + 1):
            last = None
            for kind, until, name in self._causes(operation):
                if until > reached + slack:
                    if last is None or last.kind != kind:
                        stretches.append(last := Stretch(operation, kind, until, {}))
                    last.ends = reached = until
                    if name:
                        last.names[name] = None
        return stretches

    def _causes(self, operation: int) -> Iterator[Cause]:
        """One that is over before those before it does not count."""
        timing, previous = self.timing, self.timing.previous[operation]
        causes: list[Cause] = [("release", float(self.line.facts.release[timing.job_of[operation]]), "")]
        if previous != NONE:
            causes.append(("blocked", self.leave[previous], ""))
        if operation in self.trips:
            pickup, arrival, vehicle = self.trips[operation]
            causes += [("vehicle", pickup, str(vehicle)), ("transport", arrival, "")]
        if previous != NONE:
            causes.append(("least wait", self.end[previous] + timing.min_wait[operation], ""))
        causes.append(("release", timing.release[operation], ""))
        for part in sorted(timing.parts[operation], key=self.end.__getitem__):
            causes.append(("part", self.end[part], self.order[part]))
        yield from causes
        if (ready := max(until for _, until, _ in causes)) < self.start[operation]:
            yield from self._while_ready(operation, ready)
        hours = timing.hours[self.machine[operation]]
        for begins, ends in hours.pieces(self.start[operation], self.end[operation]):
            yield "paused", begins, ""
            yield "setup", min(self.setup_end[operation], ends), ""
            yield "processing", ends, ""

    def _while_ready(self, operation: int, ready: float) -> Iterator[Cause]:
        """The time for which the job is ready, by what its machine does meanwhile."""
        start, causes = self.start[operation], self._in_open_time(operation, ready)
        kind, until, name = next(causes)
        for begins, ends in self.timing.hours[self.machine[operation]].pieces(ready, start):
            yield "closed", begins, ""
            while True:
                yield "unknown" if self.listed and kind != "queue" else kind, min(until, ends), name
                if until >= ends:
                    break
                kind, until, name = next(causes)
        yield "closed", start, ""

    def _in_open_time(self, operation: int, ready: float) -> Iterator[Cause]:
        """The last of them lasts until the start."""
        start, changeover, queue = self.start[operation], self.changeover[operation], list[int]()
        other = self.ahead.get(operation)
        free = self.line.facts.now if other is None else self.leave[other]
        while other is not None and self.leave[other] > ready:
            queue.append(other)
            other = self.ahead.get(other)
        for other in reversed(queue):
            yield "kept free", self.changeover_start[other], self.order[other]
            yield "queue", self.leave[other], self.order[other]
        # The changeover lies just before the start, so what comes before it is shifted by its length.
        hours, kind, name = self.timing.hours[self.machine[operation]], "short shift", ""
        for trial, lacking in self._trials(operation, max(ready, hours.after(free, changeover))):
            self.could_start[operation] = trial
            yield kind, hours.before(trial, changeover), name
            kind, name = "resource", lacking
        yield "delay", self.changeover_start[operation], ""
        yield "changeover", start, ""

    def _trials(self, operation: int, ready: float) -> Iterator[tuple[float, str]]:
        """Ever later starts, each with the resource that it lacks, until one lacks none."""
        timing, start, work = self.timing, self.start[operation], self.work[operation]
        hours = timing.hours[self.machine[operation]]
        unbroken = 0 if timing.operations[operation].pausable else work
        blocked_until = self.leave[operation] if self.leave[operation] > self.end[operation] else 0
        own = None
        while ready < start - NOISE and (span := hours.fit(ready, work, unbroken))[0] < start - NOISE:
            if own is None:
                own = list(self._uses(operation, start, self.end[operation], self.leave[operation]))
            for use in self._uses(operation, span[0], span[1], max(span[1], blocked_until)):
                if (until := self._short_until(operation, use, own)) is not None:
                    break
            else:
                yield span[0], ""
                return
            yield span[0], timing.shop.resources[use.resource].name
            if use.offset:
                until = hours.time_of(hours.working_time(until) - use.offset, resumed=use.offset > 0)
            ready = max(until, span[0] + 2 * NOISE)
        yield start, ""

    def _uses(self, operation: int, start: float, end: float, leave: float) -> Iterator[_Use]:
        if not self.timing.shop.resources:
            return
        hours, changeover = self.timing.hours[self.machine[operation]], self.changeover[operation]
        needs, setup_needs, holds = self.line.facts.uses[:, self.line.option[operation]].T.tolist()
        set_up = hours.after(start, self.setup[operation])
        for amounts, begins, ends, offset in (
            (setup_needs, hours.before(start, changeover), start, -changeover),
            (setup_needs, start, set_up, 0),
            (needs, set_up, end, self.setup[operation]),
        ):
            for opens, closes in hours.pieces(begins, ends) if begins < ends and any(amounts) else ():
                yield from (_Use(at, need, opens, closes, offset) for at, need in enumerate(amounts) if need)
        yield from (_Use(at, amount, start, leave, None) for at, amount in enumerate(holds) if amount)

    def _short_until(self, operation: int, use: _Use, own: list[_Use]) -> float | None:
        """The end of the first shortage that the use meets. The operation's `own` uses do not count."""
        times, free = self._free(use.resource)
        needed, until = use.amount - 1e-9, None
        if use.offset is not None and use.offset >= 0:
            needed += self.line.facts.uses[use.resource, self.line.option[operation], 2]
        for piece in range(max(bisect_right(times, use.begins + NOISE) - 1, 0), len(free)):
            if until is None and times[piece] >= use.ends - NOISE:
                break
            spare, middle = free[piece], (times[piece] + times[piece + 1]) / 2
            if spare < needed and middle > self.changeover_start[operation]:
                spare += sum(
                    o.amount for o in own if o.resource == use.resource and o.begins <= middle < o.ends
                )
            if times[piece + 1] - times[piece] <= NOISE:
                continue
            if spare < needed:
                until = times[piece + 1]
            elif until is not None:
                break
        return until

    def _free_capacity(self, resource: int) -> tuple[list[float], list[float]]:
        use = resource_use(self.line, resource)
        return use.times.tolist(), (use.capacity - use.used + use.noise).tolist()
