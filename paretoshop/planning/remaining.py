"""The work that is left at some moment, as a shop of its own."""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from math import inf
from typing import Any

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.jobs import Job, Operation
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.shop import Shop
from paretoshop.planning.availability import NOISE
from paretoshop.planning.history import Event
from paretoshop.planning.plans import Placed, job_finder, simplest
from paretoshop.planning.progress import CANCELLED, DONE, RUNNING, WAITING, Progress, Step
from paretoshop.planning.under_way import UnderWay
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted


class Remaining:
    """The remaining `shop`, and the `history` before it. The rest go by that shop's operations.

    Attributes:
        placed: Where the plan has them.
        running: Those that are under way.
        waiting: For those whose jobs are in a buffer or on their way there, the arrival.
        causes: For those whose latest start follows from finished work, the rule that it stands for.
    """

    @collector_paused()
    def __init__(self, progress: Progress, now: Fraction, freeze: Fraction) -> None:
        self.progress, self.now, self.freeze, self.notes = progress, now, freeze, progress.notes
        self.whole, self.times = progress.shop, Times(progress.shop, float(now))
        routes = [[step for step in route if step.state in (RUNNING, WAITING)] for route in progress.routes]
        self._open_jobs = {route[0].job.name for route in routes if route}
        if not self._open_jobs:
            raise InputError(f"nothing is left to plan at {self.times.moment(float(now))}")
        self.history = list(self._events())
        self._report()
        self.under_way = UnderWay(progress, now)
        self.history += self.under_way.changeovers
        self._arrivals, self._causes, self._places_taken = (
            dict[Step, float](),
            dict[Step, str](),
            Counter[int](),
        )
        self._job_before = self._order_so_far() if self.whole.permutation else {}
        jobs = [self._job(left, route) for left, route in zip(routes, progress.routes, strict=True) if left]
        self.shop = self._shop(jobs)
        self.steps = [step for route in routes for step in route]
        self.running = {at for at, step in enumerate(self.steps) if step in self.under_way.resumes}
        self.waiting = {
            at: self._arrivals[step] for at, step in enumerate(self.steps) if step in self._arrivals
        }
        self.causes = {at: self._causes[step] for at, step in enumerate(self.steps) if step in self._causes}
        self.placed: dict[int, Placed] = {}
        for at, (step, operation) in enumerate(zip(self.steps, self.shop.operations(), strict=True)):
            if plan := operation.planned:
                start, old = float(plan.start), step.placed
                leave = old.leave if old and old.end is not None and old.leave > old.end else start
                self.placed[at] = Placed(
                    plan.machine, float(step.speed), start, None, leave, old.row if old else -1
                )

    def _shop(self, jobs: list[Job]) -> Shop:
        """An amount that only finished work had stays an objective."""
        options = (option for job in jobs for each in job.operations for option in each.options)
        left = {name for option in options for name in option.amounts} if self.whole.amount_names else set()
        if lost := dict.fromkeys((name for name in self.whole.amount_names if name not in left), ZERO):
            first, *others = jobs[0].operations
            changed = [option.replace(amounts={**option.amounts, **lost}) for option in first.options]
            jobs[0] = jobs[0].replace(operations=[first.replace(options=changed), *others])
        machines, resources = self.under_way.machines, self.under_way.resources
        return self.whole.replace(now=self.now, machines=machines, resources=resources or None, jobs=jobs)

    def _job(self, left: list[Step], route: list[Step]) -> Job:
        job, first = left[0].job, left[0]
        done = [step for step in route[: route.index(first)] if step.state == DONE]
        operations = []
        for before, step in pairwise([None, *left]):
            assert step
            operation = step.operation
            fields: dict[str, Any] = {"id": step.label, "planned": None, "pinned": None}
            ahead = self._job_before.get(job.name) if step is left[-1] else None
            if operation.after or ahead:
                parts = dict.fromkeys([*operation.after, ahead])
                fields["after"] = [part for part in parts if part in self._open_jobs] or None
            if step.held_until > max(operation.release, self.now):
                fields["release"] = step.held_until
            if not before or before.blocks:
                fields |= {"min_wait": None, "max_wait": None}
            if step.state == RUNNING:
                operations.append(operation.replace(**fields | self._running(step)))
                continue
            if step.share != 1 or step.setup is not None:
                fields["options"] = [self.progress.rest(step, option) for option in operation.options]
            operation = operation.replace(**fields | self._planned(step))
            if before and before.blocks:
                operation = self._after_waits(before, step, operation)
            elif not before and done and step.setup is None:
                operation = self._after_trip(done[-1], step, self._after_waits(done[-1], step, operation))
            if instants := [each.machine for each in operation.options if not (each.time or each.setup)]:
                # Work of no time could otherwise slip in before the rest of what is in hand.
                busy = self.under_way.busy_until
                operation = self._no_sooner(operation, {name: busy.get(name, ZERO) for name in instants})
            operations.append(operation)
        is_begun = done or first.state == RUNNING
        return job.replace(
            operations=operations, **{"release": self.now} if is_begun and job.release > self.now else {}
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
        }
        if start is None:
            return fields
        own = next(each for each in options if each.machine == step.machine)
        work = float(own.setup + own.time / step.speed)
        if self.progress.hours(own.machine).after(float(start), work) > start + work + NOISE:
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
        if not (self.freeze and self.now <= start < self.now + self.freeze):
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
        if done.placed and done.is_assumed:
            left = max(left, min(simplest(done.placed.leave), self.now))
        trips = self.whole.transport.times.get(done.machine or "", {}) if self.whole.transport else {}
        arrivals = {option.machine: left + trips.get(option.machine, ZERO) for option in operation.options}
        operation, target = self._no_sooner(operation, arrivals), step.machine or operation.options[0].machine
        if target not in arrivals or (number := self.progress.buffer_of.get(target)) is None:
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

    def _no_sooner(self, operation: Operation, earliest: Mapping[str, Fraction]) -> Operation:
        """One release must serve all options, so those go that could not begin by the planned start."""
        ready, plan = max(operation.release, self.now), operation.planned
        if (release := max(earliest.values())) <= ready:
            return operation
        if plan and any(option.machine == plan.machine for option in operation.options):
            release = min(release, max(earliest.get(plan.machine, ZERO), plan.start, ready))
        options = [each for each in operation.options if earliest.get(each.machine, ZERO) <= release]
        return operation.replace(options=options, **{"release": release} if release > ready else {})

    def _order_so_far(self) -> dict[str, str]:
        """In a permutation, a job that has begun stays ahead of those that have yet to pass where it was."""
        begun, others = [], []
        for route in self.progress.routes:
            # The routes end together, so a machine is told by the number of steps from it to the end.
            left = sum(step.state == WAITING for step in route)
            if left == len(route):
                others.append(route)
            elif route[0].job.name in self._open_jobs:
                last = route[-1].placed
                begun.append(
                    (left, (last.start, last.leave, last.row) if last else (inf,), route[0].job.name)
                )
        begun.sort(key=lambda each: (each[0] > 0, each[1]))
        found = {after: before for (*_, before), (left, _, after) in pairwise(begun) if left}
        for route in others:
            if ahead := [name for left, _, name in begun if left < len(route)]:
                found[route[0].job.name] = ahead[-1]
        return found

    def _events(self) -> Iterator[Event]:
        last_on: dict[str | None, Step] = {}
        finished = [step for step in self.progress.steps if step.state == DONE]
        for step in sorted(finished, key=lambda each: (each.end, each.placed.row if each.placed else -1)):
            last_on[step.machine] = step
        for route in self.progress.routes:
            done = [step for step in route if step.state == DONE or step.blocks]
            for step in route:
                place = {"job": step.job.name, "step": step.label}
                if step.state == CANCELLED:
                    yield Event(status="cancelled", **place)
                elif step in done and (step is done[-1] or last_on.get(step.machine) is step):
                    yield Event(status="done", time=step.end, machine=step.machine, **place)
                if step.state in (RUNNING, WAITING) and step.setup is not None:
                    option = self.progress.rest(step, step.option or step.operation.options[0])
                    left = {"setup": float(option.setup), "processing": float(option.time / step.speed)}
                    yield Event(
                        status="begun", share=float(step.share), machine=step.machine, **left, **place
                    )
                if step.state == WAITING and (step.held_until > self.now or step.has_moved):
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
        for step in progress.steps if cancelled else ():
            for part in cancelled.intersection(step.operation.after) if step.state == WAITING else ():
                lines.append(f"{step.name} no longer waits for {quoted(part)}, which is cancelled.")
        self.notes[:0] = lines
