"""The work that is left at some moment, as a shop of its own."""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil, inf
from typing import Any

from paretoshop.fronts.availability import NOISE, Hours
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.jobs import Job, Operation, Option
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.plant import Machine
from paretoshop.instances.shop import Shop
from paretoshop.planning.history import Event
from paretoshop.planning.plans import Placed, job_finder, simplest
from paretoshop.planning.progress import CANCELLED, DONE, RUNNING, WAITING, Progress, Step
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted


class Remaining:
    """The remaining `shop`, where the plan has `placed` its operations, and the `history` before it."""

    def __init__(self, progress: Progress, now: Fraction, freeze: Fraction) -> None:
        self.progress, self.now, self.freeze, self.notes = progress, now, freeze, progress.notes
        self.whole, self.times = progress.shop, Times(progress.shop, float(now))
        routes = [[step for step in route if step.state in (RUNNING, WAITING)] for route in progress.routes]
        self._open_jobs = {route[0].job.name for route in routes if route}
        if not self._open_jobs:
            raise InputError(f"nothing is left to plan at {self.times.moment(float(now))}")
        self.history = list(self._events())
        self._report()
        self.placed: dict[int, Placed] = {}
        machines = [self._machine(machine) for machine in self.whole.machines]
        jobs = [self._job(left, route) for left, route in zip(routes, progress.routes, strict=True) if left]
        for index, (step, operation) in enumerate(
            zip(
                (step for route in routes for step in route),
                (each for job in jobs for each in job.operations),
                strict=True,
            )
        ):
            if plan := operation.planned:
                start, old = float(plan.start), step.placed
                leave = old.leave if old and old.end is not None and old.leave > old.end else start
                self.placed[index] = Placed(
                    plan.machine, float(step.speed), start, None, leave, old.row if old else -1
                )
        self.shop = self._shop(machines, jobs)

    def _shop(self, machines: list[Machine], jobs: list[Job]) -> Shop:
        """An amount that only finished work had stays an objective."""
        left = {
            name
            for job in jobs
            for each in job.operations
            for option in each.options
            for name in option.amounts
        }
        if lost := dict.fromkeys((name for name in self.whole.amount_names if name not in left), ZERO):
            first, *others = jobs[0].operations
            options = [option.replace(amounts={**option.amounts, **lost}) for option in first.options]
            jobs[0] = jobs[0].replace(operations=[first.replace(options=options), *others])
        return self.whole.replace(now=self.now, machines=machines, jobs=jobs)

    def _job(self, left: list[Step], route: list[Step]) -> Job:
        job, first = left[0].job, left[0]
        done = [step for step in route[: route.index(first)] if step.state == DONE]
        operations = []
        for step in left:
            operation = step.operation
            fields: dict[str, Any] = {"id": step.label, "planned": None, "pinned": None}
            if operation.after:
                fields["after"] = [part for part in operation.after if part in self._open_jobs] or None
            if step.held_until > max(operation.release, self.now):
                fields["release"] = step.held_until
            if step.share != 1 or step.setup is not None:
                fields["options"] = [self._rest(step, option) for option in operation.options]
            if step is first:
                fields |= {"min_wait": None, "max_wait": None}
            if step.state == RUNNING:
                fields |= self._running(step, fields["options"])
            else:
                fields |= self._planned(step)
                if step is first and done and step.setup is None:
                    fields |= self._following(done[-1], step, operation.replace(**fields))
            operations.append(operation.replace(**fields))
        is_begun = done or first.state == RUNNING
        return job.replace(
            operations=operations, **{"release": self.now} if is_begun and job.release > self.now else {}
        )

    def _rest(self, step: Step, option: Option) -> Option:
        """Work that is taken off its machine needs a full setup."""
        stays = option.machine == step.machine and step.setup is not None and step.held_until <= self.now
        time = option.time * step.share
        if option.machine != step.machine and self.whole.time_unit:
            # Rounded up to a second in a shop of seconds, and else to a minute, to spare the time grid.
            parts = 60 if self.whole.time_unit == "h" else 1
            time = min(Fraction(ceil(time * parts), parts), max(option.time, time))
        return option.replace(time=time, setup=step.setup if stays else option.setup)

    def _running(self, step: Step, options: list[Option]) -> dict[str, Any]:
        machine = self.progress.machines[step.machine or ""]
        own = next(option for option in options if option.machine == machine.name)
        work = float(own.setup + own.time / step.speed)
        start, end = Hours(self.progress.shop, machine).fit(float(self.now), work)
        fields: dict[str, Any] = {"after": None, "release": None, "latest_start": None}
        if end - start > work + NOISE:
            fields["pausable"] = True
        planned = {"machine": machine.name, "start": self.now if start == inf else simplest(start)}
        fields["planned"] = planned | ({"speed": step.speed} if machine.speeds else {})
        if any(begins <= self.now < ends for begins, ends in machine.downtime):
            others = " or move" * (len(options) > 1)
            self.notes.append(f"{quoted(machine.name)} is down, so the rest of {step.name} may wait{others}.")
            return fields
        return fields | {"options": [own], "pinned": True}

    def _planned(self, step: Step) -> dict[str, Any]:
        own, placed = step.operation.planned, step.placed
        if own and step.operation.pinned and not (placed and own.start < self.now):
            return {"planned": own, "pinned": True}
        if own and step.operation.pinned and own.start > self.whole.now:
            self.notes.append(f"The pin of {step.name} is released: its time has passed.")
        if not placed:
            return {"planned": own}
        machine, start = self.progress.machines.get(placed.machine), simplest(placed.start)
        speeds = (
            [each.speed for each in machine.speeds if abs(each.speed - placed.speed) < 1e-6]
            if machine
            else []
        )
        planned = {"machine": placed.machine, "start": start, "speed": speeds[0] if speeds else None}
        if not self.now <= start < self.now + self.freeze:
            return {"planned": planned}
        if all(option.machine != placed.machine for option in step.operation.options):
            self.notes.append(f"{step.name} is not pinned: {quoted(placed.machine)} can no longer do it.")
            return {"planned": planned}
        return {"planned": planned, "pinned": True}

    def _following(self, done: Step, step: Step, operation: Operation) -> dict[str, Any]:
        """The waits and the trip after finished work."""
        end = simplest(min(done.end, float(self.now)))
        left = (
            max(end, min(simplest(done.placed.leave), self.now)) if done.placed and done.is_assumed else end
        )
        trips = self.whole.transport.times.get(done.machine or "", {}) if self.whole.transport else {}
        arrivals = {option.machine: left + trips.get(option.machine, ZERO) for option in operation.options}
        arrival, plan = max(arrivals.values()), operation.planned
        if plan and plan.machine in arrivals:
            # One release must serve all options, so those go that the job cannot reach by its planned start.
            arrival = min(arrival, max(arrivals[plan.machine], plan.start, self.now))
        fields: dict[str, Any] = {}
        if (release := max(operation.release, arrival, end + step.operation.min_wait)) > self.now:
            fields["release"] = release
        if max(arrivals.values()) > (ready := max(release, self.now)):
            fields["options"] = [option for option in operation.options if arrivals[option.machine] <= ready]
        if step.operation.max_wait is not None:
            latest = end + step.operation.max_wait
            fields["latest_start"] = (
                latest if operation.latest_start is None else min(latest, operation.latest_start)
            )
        if any(name in buffer.machines for buffer in self.whole.buffers for name in arrivals):
            self.notes.append(
                f"{quoted(step.job.name)} is taken to wait out of the way, in no buffer and on no machine."
            )
        return fields

    def _machine(self, machine: Machine) -> Machine:
        """With the family that it is set up for, once any changeover under way is completed."""
        if machine.unlimited:
            return machine
        here = [step for step in self.progress.steps if step.machine == machine.name]
        family, free = self._last_family(machine, here)
        fields: dict[str, Any] = {}
        running = next((step for step in here if step.state == RUNNING), None)
        waiting = [
            (step.placed.start, step.placed.leave, step.placed.row, step)
            for step in here
            if step.state == WAITING and step.placed
        ]
        ready_for = running
        if not running and waiting and (start := min(waiting)[0]) >= self.now - NOISE:
            step = min(waiting)[3]
            length = float(machine.changeovers.get(family or "", {}).get(step.operation.family or "", 0))
            begun = self._changeover_end(machine, step)
            if begun is not None or self.progress.open_time(machine, float(self.now), start) < length - NOISE:
                until = self._completion(machine, start, length, free) if begun is None else begun
                ready_for = step
                if until > self.now + NOISE:
                    fields["downtime"] = [*machine.downtime, (self.now, simplest(until))]
                    self.history.append(
                        Event(status="changeover", job=step.job.name, step=step.label, time=until)
                    )
                    ends = self.times.moment(until)
                    self.notes.append(
                        f"{quoted(machine.name)} completes its changeover for {step.name} at {ends}."
                    )
        if ready_for:
            family = ready_for.operation.family
            if family and (row := machine.changeovers.get(family, {})).get(family):
                # Its own family would ask for the changeover again.
                family, fields["changeovers"] = (
                    f"{family}, ready",
                    {**machine.changeovers, f"{family}, ready": {**row, family: ZERO}},
                )
        return machine.replace(family=family, **fields)

    def _last_family(self, machine: Machine, here: list[Step]) -> tuple[str | None, float]:
        """That of the last work done there, and when that ended. The shop may no longer have its order."""
        plan, convert = self.progress.plan, self.progress.convert
        ended = [
            (step.end, step.placed.row if step.placed else -1, step.operation.family)
            for step in here
            if step.state == DONE and (step.placed or step.told or plan.listed)
        ]
        ours = {step.placed.row for step in self.progress.steps if step.placed and step.state != CANCELLED}
        if plan.listed:
            return max(ended, key=lambda each: each[:2], default=(0, 0, machine.family))[2], max(
                [0, *(e[0] for e in ended)]
            )
        jobs = {job.name: job for job in plan.shop.jobs}
        for index, row in enumerate(plan.schedule):
            if row.machine == machine.name and index not in ours and convert(row.start) < self.now - NOISE:
                ended.append(
                    (
                        min(convert(row.end), float(self.now)),
                        index,
                        jobs[row.job].operations[row.operation - 1].family,
                    )
                )
        first = next(
            (each.family for each in plan.shop.machines if each.name == machine.name and plan.shop.now),
            machine.family,
        )
        end, _, family = max(
            ended, key=lambda each: each[:2], default=(0, 0, first and first.removesuffix(", ready"))
        )
        return family, end

    def _changeover_end(self, machine: Machine, step: Step) -> float | None:
        """That of one which an earlier replanning found under way."""
        for event in self.progress.plan.history:
            if (event.status, event.job, event.step) == ("changeover", step.job.name, step.label):
                return self.progress.convert(event.time)
        return float(self.now) if step.setup is not None and step.held_until <= self.now else None

    def _completion(self, machine: Machine, start: float, length: float, free: float) -> float:
        """A changeover cannot have begun before the machine was free."""
        now, hours = float(self.now), Hours(self.progress.shop, machine)
        left = max(
            self.progress.open_time(machine, now, start),
            length - self.progress.open_time(machine, min(free, now), now),
        )
        return min(hours.after(now, left), 10**9)

    def _events(self) -> Iterator[Event]:
        last_on: dict[str | None, Step] = {}
        for step in sorted((each for each in self.progress.steps if each.state == DONE), key=lambda s: s.end):
            last_on[step.machine] = step
        for route in self.progress.routes:
            done = [step for step in route if step.state == DONE]
            for step in route:
                place = {"job": step.job.name, "step": step.label}
                if step.state == CANCELLED:
                    yield Event(status="cancelled", **place)
                elif step.state == DONE:
                    if step is done[-1] or last_on[step.machine] is step:
                        yield Event(status="done", time=step.end, machine=step.machine, **place)
                elif step.setup is not None:
                    option = self._rest(step, step.option or step.operation.options[0])
                    left = {"setup": float(option.setup), "processing": float(option.time / step.speed)}
                    yield Event(status="begun", share=float(step.share), **left, **place)
                if step.state == WAITING and step.held_until > self.now:
                    yield Event(status="held", time=float(step.held_until), **place)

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
            if step.state == RUNNING and step.is_assumed and (option := step.option):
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
        for step in progress.steps:
            for part in cancelled.intersection(step.operation.after) if step.state == WAITING else ():
                lines.append(f"{step.name} no longer waits for {quoted(part)}, which is cancelled.")
        self.notes[:0] = lines
