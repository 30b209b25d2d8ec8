"""What the work under way at the moment of replanning keeps: its machine, its crews and its tools."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from math import inf

from paretoshop.instances.errors import quoted
from paretoshop.instances.jobs import Job, Option
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.plant import Machine, Resource
from paretoshop.planning.availability import NOISE, Supply
from paretoshop.planning.carrying import Carrying
from paretoshop.planning.history import Event
from paretoshop.planning.plans import Placed, simplest
from paretoshop.planning.progress import RUNNING, Progress, Step
from paretoshop.planning.setups import READY, Setups
from paretoshop.reports.times import Times

Reservation = tuple[Mapping[str, Fraction], Fraction, Fraction]  # amounts by resource, from and to
_NEVER = 10**9


class UnderWay:
    """The shop's `machines` and `resources`, less what running work and changeovers keep.

    Attributes:
        options: For each running step, what is left of it on the machines that it may go on with.
        resumes: When it goes on where it is. One that never can, or that must move, is not listed.
        delayed: By how much a lack of crews or tools puts that off.
        busy_until: By machine, when the work or the changeover in hand ends.
        overbooked: The resources of which it needs more than there is, each with the first such time.
        changeovers: Those that were begun for work that is still to come.
    """

    def __init__(self, progress: Progress, now: Fraction) -> None:
        self.progress, self.now, self.times = progress, now, Times(progress.shop, float(now))
        self.options: dict[Step, list[Option]] = {}
        self.resumes: dict[Step, Fraction] = {}
        self.delayed: dict[Step, Fraction] = {}
        self.overbooked: dict[str, Fraction] = {}
        self.busy_until: dict[str, Fraction] = {}
        self.changeovers: list[Event] = []
        self._reserved: list[Reservation] = []
        steps_on, self._setups = defaultdict[str | None, list[Step]](list), Setups(progress)
        for step in progress.steps:
            steps_on[step.machine].append(step)
            if step.state == RUNNING:
                self._resume(step)
        self.machines = [self._machine(each, steps_on[each.name]) for each in progress.shop.machines]
        self.resources = self._resources()
        if self.resources and self.resumes:
            self._await_resources()
        for step, start in self.resumes.items():
            if not progress.machines[name := step.machine or ""].unlimited:
                leave = simplest(step.placed.leave) if step.blocks and step.placed else ZERO
                end = self._span(step, self._own(step), start)[1]
                self.busy_until[name] = max(simplest(min(end, _NEVER)), leave)

    def _own(self, step: Step) -> Option:
        return next(each for each in self.options[step] if each.machine == step.machine)

    def _span(self, step: Step, option: Option, ready: Fraction) -> tuple[float, float]:
        speed = step.speed if option.machine == step.machine else ONE
        work = float(option.setup + option.time / speed)
        return self.progress.hours(option.machine).fit(float(ready), work)

    def _resume(self, step: Step) -> None:
        machine, notes = self.progress.machines[step.machine or ""], self.progress.notes
        options = self.options[step] = [self.progress.rest(step, each) for each in step.operation.options]
        own, others = self._own(step), [each for each in options if each.machine != machine.name]
        start, end = (float(self.now),) * 2 if step.blocks and self.now else self._span(step, own, self.now)
        is_down = not step.blocks and any(begins <= self.now < ends for begins, ends in machine.downtime)
        # What it holds must be set aside until it goes on, so whether it moves cannot be left to the search.
        if is_down and own.holds and any(self._span(step, each, self.now)[1] < end for each in others):
            notes.append(f"{quoted(machine.name)} is down, so the rest of {step.name} moves.")
            self.options[step] = others
            return
        if not is_down or own.holds:
            self.options[step] = [own]
        if is_down:
            choice = "may wait or move" if len(self.options[step]) > 1 else "waits"
            notes.append(f"{quoted(machine.name)} is down, so the rest of {step.name} {choice}.")
        if start < inf:
            self.resumes[step], pin = simplest(start), step.operation.planned
            # A shop that is itself the answer of a replanning has set it aside until its pin.
            since = max(pin.start, self.now) if pin and step.is_rest else self.now
            self._reserved.append((own.holds, since, self.resumes[step]))

    def _await_resources(self) -> None:
        """Running work whose crew or tool is no longer to be had goes on when it is, and keeps its place."""
        if not (later := self._later_resumptions()):
            return
        self.delayed = {each: start - self.resumes[each] for each, start in later.items()}
        self._reserved += [(self._own(each).holds, self.resumes[each], later[each]) for each in later]
        self.resumes |= later
        before, self.resources = self.resources, self._resources()
        if self._later_resumptions():  # more is held than there is, so one must let go
            self.resources = before
            for step in later:
                self.overbooked |= dict.fromkeys(
                    self._own(step).holds.keys() - self.overbooked.keys(), self.now
                )
        waits = {each.machine: (self.now, self.resumes[each]) for each in self.delayed}
        self.machines = [
            each.replace(downtime=[*each.downtime, waits[each.name]])
            if each.name in waits and not each.unlimited
            else each
            for each in self.machines
        ]

    def _later_resumptions(self) -> dict[Step, Fraction]:
        steps = sorted(self.resumes, key=self.resumes.__getitem__)
        jobs = [
            Job(name=str(at), operations=[{"family": each.operation.family, "options": [self._own(each)]}])
            for at, each in enumerate(steps)
        ]
        fields = {"machines": self.machines, "resources": self.resources, "jobs": jobs, "now": self.now}
        shop = self.progress.shop.replace(**fields, objectives=None, sums=None, permutation=None)
        placed = {
            at: Placed(each.machine or "", float(each.speed), float(self.resumes[each]), None, 0, at)
            for at, each in enumerate(steps)
        }
        with suppress(StopIteration):
            rows = next(Carrying(shop, placed).schedules())
            starts = {steps[int(row.job)]: simplest(row.start) for row in rows}
            return {each: start for each, start in starts.items() if start > self.resumes[each] + NOISE}
        return {}

    def _resources(self) -> list[Resource]:
        resources = []
        for resource in self.progress.shop.resources:
            for amounts, begins, ends in self._reserved:
                if (amount := amounts.get(resource.name)) and begins < ends:
                    less = self._less(resource, amount, begins, ends)
                    resource = resource.replace(overrides=[*resource.overrides, *less])
            resources.append(resource)
        return resources

    def _less(
        self, resource: Resource, amount: Fraction, begins: Fraction, ends: Fraction
    ) -> Iterator[tuple[Fraction, Fraction, Fraction]]:
        supply = Supply(self.progress.shop, resource)
        while begins < ends:
            capacity, change = supply.capacity(float(begins) + NOISE)
            until = ends if change >= ends else simplest(change)
            if (left := simplest(capacity) - amount) < 0:
                self.overbooked.setdefault(resource.name, begins)
            yield begins, until, max(left, ZERO)
            begins = until

    def _machine(self, machine: Machine, here: list[Step]) -> Machine:
        """With the family that it is set up for, once any changeover under way is completed."""
        if any(step.blocks for step in here) and machine.closes and self.now:
            # The finished work is planned at `now`, and even work of no time needs an open machine.
            machine = machine.replace(
                downtime=[
                    (max(begins, self.now), ends) for begins, ends in machine.downtime if ends > self.now
                ],
                overtime=[*machine.overtime, (max(self.now - 1, ZERO), self.now)],
            )
        if machine.unlimited:
            return machine
        running = next((step for step in here if step.state == RUNNING), None)
        family, changeover = (
            (running.operation.family, None) if running else self._setups.state(machine, here)
        )
        if changeover:
            machine = self._changing_over(machine, *changeover)
        if (running or changeover) and family and (row := machine.changeovers.get(family, {})).get(family):
            # Its own family would ask for the changeover again.
            changeovers = {**machine.changeovers, family + READY: {**row, family: ZERO}}
            return machine.replace(family=family + READY, changeovers=changeovers)
        return machine.replace(family=family)

    def _changing_over(self, machine: Machine, step: Step, until: float) -> Machine:
        place = {"job": step.job.name, "step": step.label, "machine": machine.name}
        self.changeovers.append(Event(status="changeover", time=until, **place))
        if until <= self.now + NOISE:
            return machine
        self.progress.notes.append(
            f"{quoted(machine.name)} completes its changeover for {step.name} at {self.times.moment(until)}."
        )
        for option in step.operation.options:
            if option.machine == machine.name and option.setup_needs:
                pieces = self.progress.hours(machine.name).pieces(float(self.now), until)
                self._reserved += [(option.setup_needs, simplest(a), simplest(b)) for a, b in pieces]
        self.busy_until[machine.name] = simplest(until)
        return machine.replace(downtime=[*machine.downtime, (self.now, simplest(until))])
