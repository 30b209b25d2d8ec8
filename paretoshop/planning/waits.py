"""What fills each stretch of a job's time in a feasible plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

from paretoshop.planning.availability import NOISE
from paretoshop.planning.shortages import Shortages, Use
from paretoshop.planning.timing import Timing
from paretoshop.reports.layout import Layout

Cause = tuple[str, float, Sequence[str]]  # its kind, the time until which it lasts, and who causes it


@dataclass(slots=True)
class Stretch:
    """It begins where the job's previous one ends. The `names` are orders, resources, skills or a vehicle."""

    operation: int
    kind: str
    ends: float
    names: dict[str, None]  # an ordered set


class Waits:
    """Operations are those of the layout's timeline.

    If the plan is `listed`, its shop is an outline, which shows no cause but the queue and the load.
    """

    def __init__(self, timing: Timing, layout: Layout, *, listed: bool = False) -> None:
        line, facts = layout.line, layout.line.facts
        self.timing, self.line, self.listed = timing, line, listed
        self.could_start: dict[int, float] = {}  # for each operation that was traced, with all others fixed
        # A page traces every job of many plans, and lists are quicker to index than arrays.
        self.machine, self.start, self.end = line.machine.tolist(), line.start.tolist(), line.end.tolist()
        self.leave, self.departure = line.leave.tolist(), line.departure.tolist()
        self.load, self.changeover = line.load.tolist(), line.changeover[line.load].tolist()
        self.setup, self.work = line.setup.tolist(), line.work.tolist()
        self.changeover_start = layout.changeover_start[line.load].tolist()
        self.setup_end, self.job_of = layout.setup_end.tolist(), facts.job_of.tolist()
        self.min_wait, self.own_release = facts.min_wait.tolist(), facts.own_release.tolist()
        self.sublot, self.drains = [*facts.sublot.tolist(), 0], facts.drains.tolist()
        self.order = [timing.shop.jobs[job].name for job in self.job_of]
        self.ahead = dict(zip(line.after.tolist(), line.before.tolist(), strict=True))
        self._members, self._parts = dict[int, list[int]](), dict[int, list[int]]()
        for operation in line.order[~line.counts[line.order]].tolist():
            self._members.setdefault(self.load[operation], [self.load[operation]]).append(operation)
        for part, assembly in zip(facts.last[facts.part].tolist(), facts.assembly.tolist(), strict=True):
            self._parts.setdefault(assembly, []).append(part)
        trips = line.trips
        details = zip(trips.start.tolist(), trips.end.tolist(), trips.vehicle.tolist(), strict=True)
        self.trips = dict(zip(trips.operation.tolist(), details, strict=True))
        self._shortages = Shortages(line)

    def members(self, operation: int) -> list[int]:
        """Of its load."""
        return self._members.get(self.load[operation]) or [operation]

    def of_job(self, job: int) -> list[Stretch]:
        """They follow each other from the shop's `now` to the job's end, which follows its first sublot."""
        facts, slack, stretches = self.line.facts, self.line.slack, list[Stretch]()
        reached = facts.now
        for operation in range(facts.first[job], facts.last[job] + 1):
            last, passed_on = None, self._first_sublot(operation) if self.sublot[operation + 1] else inf
            for kind, until, names in self._causes(operation):
                if (until := min(until, passed_on)) > reached + slack:
                    if last is None or last.kind != kind:
                        stretches.append(last := Stretch(operation, kind, until, {}))
                    last.ends = reached = until
                    for name in names:
                        last.names[name] = None
        return stretches

    def _first_sublot(self, operation: int) -> float:
        """When it is done."""
        setup, hours = self.setup[operation], self.timing.hours[int(self.machine[operation])]
        work = setup + self.sublot[operation + 1] * (self.work[operation] - setup)
        return hours.after(self.start[operation], work)

    def _causes(self, operation: int) -> Iterator[Cause]:
        """One that is over before those before it does not count."""
        yield from (causes := self._until_ready(operation))
        if (ready := max(until for _, until, _ in causes)) < self.start[operation]:
            yield from self._while_ready(operation, ready)
        hours = self.timing.hours[self.machine[operation]]
        mates = [self.order[each] for each in self.members(operation) if each != operation]
        for begins, ends in hours.pieces(self.start[operation], self.end[operation]):
            yield "paused", begins, ()
            yield "setup", min(self.setup_end[operation], ends), ()
            yield "processing", ends, mates

    def _until_ready(self, operation: int) -> list[Cause]:
        facts, job, previous = self.line.facts, self.job_of[operation], operation - 1
        causes: list[Cause] = [("release", float(facts.release[job]), ())]
        if share := self.sublot[operation]:
            sent, trip = self._first_sublot(previous), float(self.line.trip[previous])
            lag, hours = max(trip, self.min_wait[operation]), self.timing.hours[self.machine[operation]]
            end = hours.after(
                self.end[previous] + lag, share * (self.work[operation] - self.setup[operation])
            )
            fed = min(hours.before(end, self.work[operation]), self.start[operation])
            causes += [("transport", sent + trip, ()), ("least wait", sent + lag, ()), ("sublot", fed, ())]
        else:
            if is_later := operation > facts.first[job]:
                causes.append(("blocked", self.departure[previous], ()))
            if operation in self.trips:
                pickup, arrival, vehicle = self.trips[operation]
                causes += [("vehicle", pickup, [str(vehicle)]), ("transport", arrival, ())]
            if is_later:
                causes.append(("least wait", self.end[previous] + self.min_wait[operation], ()))
        causes.append(("release", max(self.own_release[operation], facts.now), ()))
        for part in sorted(self._parts.get(operation, ()), key=self.end.__getitem__):
            causes.append(("part", self.end[part], [self.order[part]]))
        return causes

    def _while_ready(self, operation: int, ready: float) -> Iterator[Cause]:
        """The time for which the job is ready, by what its machine does meanwhile."""
        start, causes = self.start[operation], self._in_open_time(operation, ready)
        kind, until, names = next(causes)
        for begins, ends in self.timing.hours[self.machine[operation]].pieces(ready, start):
            yield "closed", begins, ()
            while True:
                is_known = not self.listed or kind in ("queue", "draining", "load")
                yield kind if is_known else "unknown", min(until, ends), names
                if until >= ends:
                    break
                kind, until, names = next(causes)
        yield "closed", start, ()

    def _in_open_time(self, operation: int, ready: float) -> Iterator[Cause]:
        """The last of them lasts until the start."""
        start, changeover, queue = self.start[operation], self.changeover[operation], list[int]()
        other = self.ahead.get(self.load[operation])
        free = self.line.facts.now if other is None else self.leave[other]
        while other is not None and self.leave[other] > ready:
            queue.append(other)
            other = self.ahead.get(other)
        for other in reversed(queue):
            orders = [self.order[each] for each in self.members(other)]
            yield "kept free", self.changeover_start[other], orders
            yield "queue", self.departure[other], orders
            if self.drains[other]:
                yield "draining", self.leave[other], [self.order[other]]
        # The changeover lies just before the start, so what comes before it is shifted by its length.
        hours, mates = self.timing.hours[self.machine[operation]], set(self.members(operation)) - {operation}
        for until, mate in sorted((max(c[1] for c in self._until_ready(each)), each) for each in mates):
            ready = max(ready, until)
            yield "load", hours.before(until, changeover), [self.order[mate]]
        kind, names = "short shift", list[str]()
        for trial, next_kind, lacking in self._trials(operation, max(ready, hours.after(free, changeover))):
            self.could_start[operation] = trial
            yield kind, hours.before(trial, changeover), names
            kind, names = next_kind, lacking
        yield "delay", self.changeover_start[operation], ()
        yield "changeover", start, ()

    def _trials(self, operation: int, ready: float) -> Iterator[tuple[float, str, list[str]]]:
        """Ever later starts, each with what is wrong with it, until nothing is."""
        line, load, start, work = self.line, self.load[operation], self.start[operation], self.work[operation]
        hours, shop = self.timing.hours[self.machine[operation]], self.timing.shop
        unbroken = 0 if line.pausable[operation] else work
        whole = self.changeover[operation] * line.facts.whole_changeovers[self.machine[operation]]
        blocked_until, own = self.leave[load] if self.leave[load] > self.end[load] else 0, None
        while ready < start - NOISE and (span := hours.fit(ready, work, unbroken))[0] < start - NOISE:
            if whole and (ready := hours.fit(max(span[0] - whole, 0), whole, whole)[1]) > span[0] + NOISE:
                yield span[0], "whole changeover", []
                continue
            if own is None:
                own = list(self._uses(load, start, self.end[load], self.leave[load]))
            uses = list(self._uses(load, span[0], span[1], max(span[1], blocked_until)))
            for use in uses:
                if (until := self._shortages.until(use, uses, own)) is not None:
                    break
            else:
                yield span[0], "", []
                return
            yield (
                span[0],
                "resource" if use.name < len(shop.resources) else "skill",
                [shop.needed_names[use.name]],
            )
            if use.offset:
                until = hours.time_of(hours.working_time(until) - use.offset, resumed=use.offset > 0)
            ready = max(until, span[0] + 2 * NOISE)
        yield start, "", []

    def _uses(self, operation: int, start: float, end: float, leave: float) -> Iterator[Use]:
        if not self.timing.shop.resources:
            return
        hours, changeover = self.timing.hours[self.machine[operation]], self.changeover[operation]
        named = self.line.facts.uses[:, self.line.option[self.members(operation)]]
        (needs, setup_needs, _), holds = named.max(axis=1).T.tolist(), named[:, :, 2].sum(axis=1).tolist()
        set_up = hours.after(start, self.setup[operation])
        for amounts, begins, ends, offset in (
            (setup_needs, hours.before(start, changeover), start, -changeover),
            (setup_needs, start, set_up, 0),
            (needs, set_up, end, self.setup[operation]),
        ):
            if begins < ends and any(amounts):
                for opens, closes in hours.pieces(begins, ends):
                    yield from (
                        Use(at, need, opens, closes, offset) for at, need in enumerate(amounts) if need
                    )
        yield from (Use(at, amount, start, leave, None) for at, amount in enumerate(holds) if amount)
