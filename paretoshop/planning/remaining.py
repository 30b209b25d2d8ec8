"""The work that is left at some moment, as a shop of its own."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from math import inf
from typing import Any

from paretoshop.fronts.budget import Stopwatch
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.jobs import USES, Job, Operation, Option
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.shop import Shop
from paretoshop.planning.availability import NOISE
from paretoshop.planning.carrying import Carrying
from paretoshop.planning.history import Event
from paretoshop.planning.peaks import is_metered, peak_reached
from paretoshop.planning.plans import Placed, job_finder, options_on, simplest
from paretoshop.planning.progress import Progress
from paretoshop.planning.setups import plain
from paretoshop.planning.steps import CANCELLED, DONE, RUNNING, WAITING, Step, steps_of
from paretoshop.planning.sublots import Feed
from paretoshop.planning.under_way import UnderWay
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted, number as in_figures


class Remaining:
    """The remaining `shop`, and the `history` before it. The rest go by its operations on all routes.

    Attributes:
        on_plan: Their places on the planned routes. One on another route has that of its job's last.
        running: Those that are under way.
        waiting: For those whose jobs are in a buffer or on their way there, the arrival.
        causes: For those whose latest start follows from finished work, the rule that it stands for.
    """

    @collector_paused()
    def __init__(
        self, progress: Progress, now: Fraction, freeze: Fraction, most_peak: Fraction | None
    ) -> None:
        self.progress, self.now, self.freeze, self.notes = progress, now, freeze, progress.notes
        self.whole, self.times = progress.shop, Times(progress.shop, float(now))
        routes = [[step for step in route if step.state in (RUNNING, WAITING)] for route in progress.routes]
        self._open_jobs = {route[0].job.name for route in routes if route}
        if not self._open_jobs:
            raise InputError(f"nothing is left to plan at {self.times.moment(float(now))}")
        self._report()
        self.under_way = UnderWay(progress, now)
        if self.whole.permutation:
            for route in progress.routes:
                self._pass_cancelled(route)
        choices = [
            (job, self._choices(job, route))
            for job, route, left in zip(self.whole.jobs, progress.routes, routes, strict=True)
            if left
        ]
        kept = [route for _, each in choices for route in each]
        self.history = [*self._events(kept), *self.under_way.changeovers]
        self._arrivals, self._causes, self._places_taken = (
            dict[Step, float](),
            dict[Step, str](),
            Counter[int](),
        )
        self._job_before = self._order_so_far(kept) if self.whole.permutation else {}
        self.shop = self._shop([self._job(*each) for each in choices], most_peak)
        self.history += [
            Event(status="set up", machine=each.name, family=plain(each.family))
            for each in self.shop.machines
            if each.changeovers or each.changeover_costs
        ]
        if self.shop.peak_so_far > self.whole.peak_so_far:
            self.history.append(Event(status="peak", power=float(self.shop.peak_so_far)))
        self.steps = [step for route in kept for step in route if step.is_open]
        self.running = {at for at, step in enumerate(self.steps) if step in self.under_way.resumes}
        self.waiting = {
            at: self._arrivals[step] for at, step in enumerate(self.steps) if step in self._arrivals
        }
        self.causes = {at: self._causes[step] for at, step in enumerate(self.steps) if step in self._causes}
        self._routes = {route[0].job.name: route[0].route for route in (*kept, *filter(None, routes))}
        self._routes |= {job.name: each[0][0].route for job, each in choices if len(each) == 1}
        taken = [step for step in self.steps if step.route == self._routes[step.job.name]]
        place, last = (
            {step: at for at, step in enumerate(taken)},
            {e.job.name: at for at, e in enumerate(taken)},
        )
        self.on_plan = [place.get(step, last[step.job.name]) for step in self.steps]

    def carrying(self, clock: Stopwatch) -> Carrying:
        """The work as the plan has it. Operations count as `on_plan` does."""
        placed = {}
        for at, step, operation in zip(self.on_plan, self.steps, self.shop.operations(), strict=True):
            if (plan := operation.planned) and step.route == self._routes[step.job.name]:
                start, old = float(plan.start), step.placed
                leave = old.leave if old and old.end is not None and old.leave > old.end else start
                option = _position(step, operation) if self.shop.repeats_machines else None
                placed[at] = Placed(
                    plan.machine, float(step.speed), start, None, leave, old.row if old else -1, option
                )
        running = {self.on_plan[each] for each in self.running}
        waiting = {self.on_plan[each]: arrival for each, arrival in self.waiting.items()}
        routes = {job: route for job, route in self._routes.items() if route}
        return Carrying(self.shop, placed, running, waiting, clock, routes)

    def _pass_cancelled(self, route: list[Step]) -> None:
        """A job cannot leave its line before the end, so it passes the machines of its cancelled steps."""
        for before, step in pairwise(route):
            if before.is_open and step.state == CANCELLED:
                whole, machine = step.operation, step.operation.options[0].machine
                kept = {key: getattr(whole, key) for key in ("id", "family", "max_wait")}
                step.operation = Operation(
                    name="cancelled", options=[Option(machine=machine, time=0)], **kept
                )
                step.state, step.passes, step.share, step.setup = WAITING, True, ONE, None
                self.notes.append(
                    f"{step.name} is cancelled, but the job passes {quoted(machine)} in its turn, in no time."
                )

    def _choices(self, job: Job, route: list[Step]) -> list[list[Step]]:
        """The routes that it may still take. A hold on its first step holds on all."""
        if len(job.routes) < 2 or any(
            step.state != WAITING
            or step.setup is not None
            or (step is not route[0] and step.held_until > self.now)
            for step in route
        ):
            return [route]
        routes = [
            route if each.name == route[0].route else steps_of(job.on_route(each), each.name)
            for each in job.routes
        ]
        for other in routes:
            other[0].held_until = route[0].held_until
        pinned = [each for each in routes if any(step.operation.pinned for step in each)]
        return pinned or ([route] if any(map(self._is_frozen, route)) else routes)

    def _shop(self, jobs: list[Job], most_peak: Fraction | None) -> Shop:
        """An amount that only finished work had stays an objective."""
        steps = (each for job in jobs for route in job.routes or [job] for each in route.operations)
        options = (option for each in steps for option in each.options) if self.whole.amount_names else ()
        left = {name for option in options for name in option.amounts}
        if lost := dict.fromkeys((name for name in self.whole.amount_names if name not in left), ZERO):
            (first, *others), *routes = (route.operations for route in jobs[0].routes or jobs[:1])
            changed = [option.replace(amounts={**option.amounts, **lost}) for option in first.options]
            jobs[0] = with_operations(jobs[0], [[first.replace(options=changed), *others], *routes])
        fields = {"machines": self.under_way.machines, "resources": self.under_way.resources or None}
        return self.whole.replace(now=self.now, jobs=jobs, **fields, **self._peak(most_peak))

    def _peak(self, most: Fraction | None) -> dict[str, Fraction]:
        """What the meter has seen is paid for. A lower limit can only be meant for the work that is left."""
        if not is_metered(self.whole) or (peak := peak_reached(self.progress)) <= self.whole.peak_so_far:
            return {}
        counts = most is None or peak <= most
        outcome = "so a lower one saves nothing" if counts else "above the limit, which holds from now on"
        self.notes.append(f"The plan has reached a peak of {in_figures(float(peak))}, {outcome}.")
        return {"peak_so_far": peak} if counts else {}

    def _job(self, job: Job, routes: list[list[Step]]) -> Job:
        is_begun = any(step.state in (DONE, RUNNING) for step in routes[0])
        fields: dict[str, Any] = {"release": self.now} if is_begun and job.release > self.now else {}
        chains = [list(self._operations(route)) for route in routes]
        if any(step.placed for route in routes for step in route):  # the shop's own plan is an older one
            for route, chain in zip(routes, chains, strict=True):
                if len(routes) > 1 and not any(step.placed for step in route):
                    chain[:] = [each.replace(planned=None) for each in chain]
        if len(routes) < len(job.routes):
            job = job.model_copy(
                update={"routes": [each for each in job.routes if each.name == routes[0][0].route]}
            )
        return with_operations(job, chains, **fields)

    def _operations(self, route: list[Step]) -> Iterator[Operation]:
        left = [at for at, step in enumerate(route) if step.is_open]
        done = next((step for step in reversed(route[: left[0]]) if step.state == DONE), None)
        for earlier, at in pairwise([None, *left]):
            assert at is not None
            step, before = route[at], None if earlier is None else route[earlier]
            operation = step.operation
            fields: dict[str, Any] = {"id": step.label, "planned": None, "pinned": None}
            ahead = self._job_before.get(step)
            if operation.after or ahead:
                parts = dict.fromkeys([*operation.after, ahead])
                fields["after"] = [part for part in parts if part in self._open_jobs] or None
            if step.held_until > max(operation.release, self.now):
                fields["release"] = step.held_until
            if not before or before.blocks:
                fields |= {"min_wait": None, "max_wait": None}
            if operation.drains and at + 1 not in left:
                fields["drains"] = None
            feed = None
            if operation.sublot:
                feed = self._feed(route[at - 1], step, fields)
            if step.state == RUNNING:
                yield operation.replace(**fields | self._running(step))
                continue
            if step.share != 1 or step.setup is not None:
                fields["options"] = [self.progress.rest(step, option) for option in operation.options]
            operation = operation.replace(**fields | self._planned(step))
            if feed:
                operation = self._no_sooner(operation, [*map(feed.earliest_start, operation.options)])
            elif before and before.blocks and step.setup is None:
                operation = self._after_waits(before, step, operation)
            elif not before and done and step.setup is None:
                operation = self._after_trip(done, step, self._after_waits(done, step, operation))
            if not all(each.time or each.setup for each in operation.options):
                # Work of no time could otherwise slip in before the rest of what is in hand.
                busy = self.under_way.busy_until
                earliest = [
                    ZERO if o.time or o.setup else busy.get(o.machine, ZERO) for o in operation.options
                ]
                operation = self._no_sooner(operation, earliest)
            yield self._in_planned_option(step, operation) if self._is_frozen(step) else operation

    def _feed(self, before: Step, step: Step, fields: dict[str, Any]) -> Feed | None:
        """If it is known when the sublots come, the `fields` no longer make the step wait for them."""
        if not before.is_open:
            fields["sublot"] = None
            return (
                Feed(self.progress, before, float(self._end(before)), step) if before.state == DONE else None
            )
        if before not in self.under_way.resumes or len(self.under_way.options[before]) > 1:
            return None
        fields["sublot"] = min(self.under_way.least_sublot(before), step.operation.sublot or ONE)
        fields["min_wait"] = None
        return Feed(self.progress, before, float(self.under_way.end_of(before)), step)

    def _is_frozen(self, step: Step) -> bool:
        """A changeover that may not pause is the time just before the start, so that follows at once."""
        if not step.placed:
            return False
        if abs(self.under_way.due_at_once.get(step, inf) - step.placed.start) < NOISE:
            return step.held_until <= step.placed.start
        return bool(self.freeze) and self.now <= simplest(step.placed.start) < self.now + self.freeze

    def _in_planned_option(self, step: Step, operation: Operation) -> Operation:
        if not (position := _position(step, operation)):
            return operation
        options = enumerate(operation.options, 1)
        return operation.replace(
            options=[o for at, o in options if at == position or o.machine != step.machine]
        )

    def _running(self, step: Step) -> dict[str, Any]:
        options, start = self.under_way.options[step], self.under_way.resumes.get(step)
        planned = {"machine": step.machine, "start": self.now if start is None else start}
        if self.progress.machines[step.machine or ""].speeds:
            planned["speed"] = step.speed
        fields: dict[str, Any] = {
            "after": None,
            "release": None,
            "latest_start": None,
            "planned": planned,
            "options": options,
            **self.under_way.family_and_size(step),
        }
        if start is None:
            return fields
        own = next(each for each in options if each.machine == step.machine)
        work = float(own.setup + own.time / step.speed)
        if (
            not step.blocks
            and self.progress.hours(own.machine).after(float(start), work) > start + work + NOISE
        ):
            fields["pausable"] = True
        # Work that may move, but stays, must be the first on its machine.
        return fields | ({"pinned": True} if len(options) == 1 else {"latest_start": start})

    def _planned(self, step: Step) -> dict[str, Any]:
        own, placed = step.operation.planned, step.placed
        if own and step.operation.pinned and not (placed and own.start < self.now):
            return {"planned": own, "pinned": True}
        if own and step.operation.pinned and own.start > self.whole.now:
            self.notes.append(f"The pin of {step.name} is released: its time has passed.")
        if not placed:
            return {"planned": own}
        machine, start = self.progress.machines.get(placed.machine), simplest(placed.start)
        speeds = (each.speed for each in machine.speeds) if machine else ()
        speed = next((each for each in speeds if abs(each - placed.speed) < 1e-6), None)
        planned = {"machine": placed.machine, "start": start, "speed": speed}
        if not self._is_frozen(step):
            return {"planned": planned}
        if all(option.machine != placed.machine for option in step.operation.options):
            self.notes.append(f"{step.name} is not pinned: {quoted(placed.machine)} can no longer do it.")
            return {"planned": planned}
        return {"planned": planned, "pinned": True}

    def _after_waits(self, done: Step, step: Step, operation: Operation) -> Operation:
        """The waits after finished work become a release and a latest start."""
        end, least, most = self._end(done), step.operation.min_wait, step.operation.max_wait
        if end + least > max(operation.release, self.now):
            operation = operation.replace(release=end + least)
        if most is not None and (operation.latest_start is None or end + most <= operation.latest_start):
            operation = operation.replace(latest_start=end + most)
            self._causes[step] = "longest wait"
        return operation

    def _end(self, done: Step) -> Fraction:
        return simplest(min(done.end, float(self.now)))

    def _after_trip(self, done: Step, step: Step, operation: Operation) -> Operation:
        """For a job that has left its last machine."""
        left = self._end(done)
        if done.placed and done.is_assumed and not done.operation.drains:
            left = max(left, min(simplest(done.placed.leave), self.now))
        trips = self.whole.transport.times.get(done.machine or "", {}) if self.whole.transport else {}
        arrivals = {option.machine: left + trips.get(option.machine, ZERO) for option in operation.options}
        target = step.machine or operation.options[0].machine
        operation = self._no_sooner(operation, [arrivals[option.machine] for option in operation.options])
        number = None if done.operation.drains else self.progress.buffer_of.get(target)
        if target not in arrivals or number is None:
            return operation
        arrival, capacity = arrivals[target], self.whole.buffers[number].capacity
        is_there = arrival < self.now
        if step.held_until > self.now or (is_there and self._places_taken[number] >= capacity):
            self.notes.append(
                f"{quoted(step.job.name)} is taken to wait out of the way, in no buffer and on no machine."
            )
        elif capacity:
            self._places_taken[number] += is_there
            self._arrivals[step] = float(arrival)
        elif operation.latest_start is None or arrival < operation.latest_start:
            self._causes[step] = "unbuffered arrival"
            return operation.replace(latest_start=arrival)
        return operation

    def _no_sooner(self, operation: Operation, earliest: Sequence[Fraction]) -> Operation:
        """One release must serve all options, so those go that could not begin by the planned start."""
        ready, plan = max(operation.release, self.now), operation.planned
        if (release := max(earliest)) <= ready:
            return operation
        pairs = list(zip(operation.options, earliest, strict=True))
        if plan and (there := [time for option, time in pairs if option.machine == plan.machine]):
            release = min(release, max(min(there), plan.start, ready))
        options = [option for option, time in pairs if time <= release]
        return operation.replace(options=options, **{"release": release} if release > ready else {})

    def _order_so_far(self, routes: list[list[Step]]) -> dict[Step, str]:
        """In a permutation, a job that has begun stays ahead of those that have yet to pass where it was.

        Returns the job that a route's last open step must follow.
        """
        lines, found = defaultdict[str, list[list[Step]]](list), dict[Step, str]()
        for route in routes:
            lines[route[-1].operation.options[0].machine].append(route)
        for line in lines.values():
            begun, others = [], []
            for route in line:
                # The routes end together, so a machine is told by the number of steps from it to the end.
                left, last = sum(step.state == WAITING for step in route), route[-1].placed
                if left == len(route):
                    others.append(route)
                else:
                    turn = (last.start, last.leave, last.row) if last else (inf,)
                    begun.append((left, turn, next(step for step in reversed(route) if step.is_open)))
            begun.sort(key=lambda each: (each[0] > 0, each[1]))
            found |= {after: before.job.name for (*_, before), (left, _, after) in pairwise(begun) if left}
            for route in others:
                if ahead := [step for left, _, step in begun if left < len(route)]:
                    found[route[-1]] = ahead[-1].job.name
        return found

    def _events(self, kept: list[list[Step]]) -> Iterator[Event]:
        last_on: dict[str | None, Step] = {}
        finished = [step for step in self.progress.steps if step.state == DONE]
        for step in sorted(finished, key=lambda each: (each.end, each.placed.row if each.placed else -1)):
            last_on[step.machine] = step
        for job, route in zip(self.whole.jobs, self.progress.routes, strict=True):
            done = [step for step in route if step.state == DONE or step.blocks]
            for step in route:
                place = {"job": step.job.name, "step": step.label}
                if step.state == CANCELLED or step.passes:
                    yield Event(status="cancelled", **place)
                elif step in done and (step is done[-1] or last_on.get(step.machine) is step):
                    yield Event(status="done", time=step.end, machine=step.machine, **place)
                if step.is_open and step.setup is not None:
                    option = self.progress.rest(step, step.option or step.operation.options[0])
                    left = {"setup": float(option.setup), "processing": float(option.time / step.speed)}
                    left |= {"time": step.since} if step.since > self.now else {}
                    yield Event(
                        status="begun", share=float(step.share), machine=step.machine, **left, **place
                    )
            if len(job.routes) > 1 and job.name not in self._open_jobs:  # on whichever route
                yield Event(status=route[-1].state, job=job.name, time=route[-1].end)
        for step in (step for route in kept for step in route):
            if step.state == WAITING and (step.held_until > self.now or step.has_moved):
                place = {"job": step.job.name, "step": step.label}
                yield Event(status="held", time=float(step.held_until or self.now), **place)

    def _report(self) -> None:
        progress, now = self.progress, self.times.moment(float(self.now))
        find, lines = job_finder(progress.plan, self.whole), []
        done = [
            [step for step in route if step.state == DONE and step.is_assumed] for route in progress.routes
        ]
        if orders := [
            f"{steps[0].job.name} ({', '.join(step.label for step in steps)})" for steps in done if steps
        ]:
            lines.append(
                f"Taken as done by {now}, {counted(sum(map(len, done)), 'step')}: {', '.join(orders)}."
            )
        for step in progress.steps:
            if step.blocks:
                lines.append(f"Taken as done, but still on {quoted(step.machine)}: {step.name}.")
            elif step.drains:
                lines.append(f"Taken as done, but still draining from {quoted(step.machine)}: {step.name}.")
            elif step.state == RUNNING and step.is_assumed and (option := step.option):
                left = self.times.length(
                    float((step.setup or ZERO) + step.share * option.time / (step.speed or ONE))
                )
                lines.append(f"Taken as running: {step.name} on {quoted(step.machine)}, with {left} left.")
        if gone := [job.name for job in progress.plan.shop.jobs if find(job.name) is None]:
            lines.append(f"No longer in the shop, and so dropped: {', '.join(gone)}.")
        if new := [
            step.job.name
            for step, *rest in progress.routes
            if all(e.state == WAITING and not e.placed for e in (step, *rest))
        ]:
            lines.append(f"New: {', '.join(new)}.")
        cancelled = {
            route[0].job.name for route in progress.routes if route[-1].state == CANCELLED
        } - self._open_jobs
        if cancelled:
            for step in progress.steps:
                if step.state == WAITING:
                    for part in cancelled.intersection(step.operation.after):
                        lines.append(f"{step.name} no longer waits for {quoted(part)}, which is cancelled.")
        self.notes[:0] = lines


def with_operations(job: Job, chains: Sequence[Sequence[Operation]], **changes: object) -> Job:
    """One chain for each of its routes."""
    if not job.routes:
        return job.replace(operations=chains[0], **changes)
    routes = [route.replace(operations=chain) for route, chain in zip(job.routes, chains, strict=True)]
    return job.replace(routes=routes, **changes)


def _position(step: Step, operation: Operation) -> int | None:
    """That of the step's option among what is left of them."""
    if not (own := step.own_option) or not operation.repeats_a_machine:
        return None

    def distance(pair: tuple[int, Option]) -> tuple[bool, Fraction, Fraction]:
        differs = any(getattr(pair[1], use) != getattr(own, use) for use in USES)
        return differs, abs(pair[1].time - step.share * own.time), abs(pair[1].setup - own.setup)

    return min(options_on(operation, own.machine).items(), key=distance, default=(None,))[0]
