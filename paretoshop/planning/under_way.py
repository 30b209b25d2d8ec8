"""What the work under way at the moment of replanning keeps: its machine, its crews and its tools."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from math import inf

from paretoshop.instances.errors import quoted
from paretoshop.instances.jobs import USES, Job, Option
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.plant import Machine, Resource
from paretoshop.planning.availability import NOISE
from paretoshop.planning.carrying import Carrying
from paretoshop.planning.history import Event
from paretoshop.planning.plans import Placed, option_at, simplest
from paretoshop.planning.progress import Progress
from paretoshop.planning.reservations import Need, Reservation, set_aside
from paretoshop.planning.setups import READY, Setups, closed_to_others, plain
from paretoshop.planning.steps import RUNNING, WAITING, Step
from paretoshop.planning.sublots import Feed
from paretoshop.reports.times import Times

_TABLES = ("changeovers", "changeover_costs")
_NEVER = 10**9


class UnderWay:
    """The shop's `machines` and `resources`, less what running work, draining and changeovers keep.

    Attributes:
        options: For each running step, what is left of it on the machines that it may go on with.
        resumes: When it goes on where it is. One that never can, or that must move, is not listed.
        delayed: By how much a lack of crews or tools puts that off.
        busy_until: By machine, when the work or the changeover in hand ends.
        overbooked: The resources of which it needs more than there is, each with the first such time.
        changeovers: Those that were begun for work that is still to come.
        due_at_once: The steps whose changeovers may not pause and are under way, with the ends of those.
    """

    def __init__(self, progress: Progress, now: Fraction) -> None:
        self.progress, self.now, self.times = progress, now, Times(progress.shop, float(now))
        self.options: dict[Step, list[Option]] = {}
        self.resumes: dict[Step, Fraction] = {}
        self.delayed: dict[Step, Fraction] = {}
        self.overbooked: dict[str, Fraction] = {}
        self.busy_until: dict[str, Fraction] = {}
        self.changeovers: list[Event] = []
        self.due_at_once: dict[Step, float] = {}
        self._reserved, self._starved = list[Reservation](), set[Step]()
        pairs = [pair for route in progress.routes for pair in pairwise(route) if pair[1].state == RUNNING]
        self._drained = [(before, step) for before, step in pairs if before.drains]
        self._fed = [(before, step) for before, step in pairs if step.operation.sublot and not step.blocks]
        # Other work depends on when these end, so that cannot be left to the search.
        self._staying = {step for _, step in self._drained} | {each for pair in self._fed for each in pair}
        steps_on, self._setups = defaultdict[str | None, list[Step]](list), Setups(progress)
        self._running_on = defaultdict[str | None, list[Step]](list)
        for step in progress.steps:
            steps_on[step.machine].append(step)
            if step.state == RUNNING:
                self._running_on[step.machine].append(step)
                self._resume(step)
        self.machines = [self._machine(each, steps_on[each.name]) for each in progress.shop.machines]
        unhindered = dict(self.resumes)
        self._await_sublots()
        self.resources = self._resources()
        if self.resources and self.resumes:
            self._await_resources()
        if self._fed:
            self._follow_sublots(unhindered)
        waits = [(step, now, start) for step, start in self.resumes.items() if start > unhindered[step]]
        for step, begins, ends in [*waits, *self._draining()]:
            self._close(step, begins, ends)
        for step in self.resumes:
            if not progress.machines[name := step.machine or ""].unlimited:
                leave = simplest(step.placed.leave) if step.blocks and step.placed else ZERO
                self.busy_until[name] = max(self.end_of(step), leave, self.busy_until.get(name, ZERO))

    def end_of(self, step: Step) -> Fraction:
        """Of one that `resumes`."""
        return simplest(min(self._span(step, self._own(step), self.resumes[step])[1], _NEVER))

    def least_sublot(self, before: Step) -> Fraction:
        """The share of running work that is stated for a sublot which is, or may be, already done."""
        time = self._own(before).time / before.speed
        return min(self.progress.least_time / time, ONE) if time else ONE

    def family_and_size(self, step: Step) -> dict[str, object]:
        """Of running work. Nothing can join its load, which fits its machine whatever the shop now says."""
        if not (capacity := self.progress.machines[step.machine or ""].load_capacity):
            return {"family": step.operation.family}
        load = self._running_on[step.machine]
        share = min(capacity / sum(each.operation.size for each in load), ONE)
        return {"family": closed_to_others(load[0].operation.family), "size": share * step.operation.size}

    def _own(self, step: Step) -> Option:
        return next(each for each in self.options[step] if each.machine == step.machine)

    def _span(self, step: Step, option: Option, ready: Fraction) -> tuple[float, float]:
        speed = step.speed if option.machine == step.machine else ONE
        work = float(option.setup + option.time / speed)
        return self.progress.hours(option.machine).fit(float(ready), work)

    def _resume(self, step: Step) -> None:
        machine, notes = self.progress.machines[step.machine or ""], self.progress.notes
        assert step.option
        own, stays = self.progress.rest(step, step.option), step in self._staying or machine.load_capacity
        choices = () if stays else step.operation.options
        others = [self.progress.rest(step, each) for each in choices if each.machine != machine.name]
        self.options[step] = [own, *others]
        start, end = (
            (float(self.now),) * 2
            if step.blocks and (self.now or own.time)
            else self._span(step, own, self.now)
        )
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
            self._reserved.append(Reservation(own.holds, since, self.resumes[step]))

    def _put_off(self, step: Step, start: Fraction) -> None:
        self._reserved.append(Reservation(self._own(step).holds, self.resumes[step], start))
        self.resumes[step] = start

    def _close(self, step: Step, begins: Fraction, ends: Fraction) -> None:
        """Keep other work off its machine."""
        at = list(self.progress.machines).index(step.machine or "")
        if not (machine := self.machines[at]).unlimited and begins < ends:
            self.machines[at] = machine.replace(
                downtime=[*dict.fromkeys([*machine.downtime, (begins, ends)])]
            )
            self.busy_until[machine.name] = max(ends, self.busy_until.get(machine.name, ZERO))

    def _draining(self) -> list[tuple[Step, Fraction, Fraction]]:
        """Finished steps whose next ones are running, with the times for which they keep their machines."""
        blocked = {step.machine: self._own(step).time for step in self.resumes if step.blocks}
        return [
            (tank, self.now + blocked.get(tank.machine, ZERO), self.end_of(step))
            for tank, step in self._drained
            if step in self.resumes
        ]

    def _await_sublots(self) -> None:
        """Work that would run out of pieces stands still until it can go through to its end."""
        for before, step in self._fed:
            if step in self.resumes and step.option and (before in self.resumes or not step.told):
                own, ends = self._own(step), self.end_of(before) if before in self.resumes else before.end
                work, feed = own.setup + own.time / step.speed, Feed(self.progress, before, float(ends), step)
                if (start := feed.supplied_from(step.option, step.speed, work)) > self.resumes[step] + NOISE:
                    self._put_off(step, simplest(min(self._span(step, own, start)[0], _NEVER)))
                    self._starved.add(step)

    def _follow_sublots(self, unhindered: dict[Step, Fraction]) -> None:
        """A shop cannot state that a job starts two steps at once. So the later one's row starts when a first
        piece could come, and the work until then is left out, but keeps what it needs."""
        self._await_sublots()
        for before, step in self._fed:
            if step in self._starved:
                pause = self.times.length(float(self.resumes[step] - unhindered[step]))
                self.progress.notes.append(
                    f"{step.name} lacks pieces, and cannot go on on {quoted(step.machine)} for {pause}."
                )
            if before not in self.resumes or step not in self.resumes or not step.option:
                continue
            own, first, begins = self._own(step), self._own(before), self.resumes[step]
            work = first.setup + self.least_sublot(before) * first.time / before.speed
            sent = self.progress.hours(first.machine).after(float(self.resumes[before]), float(work))
            trip = Feed(self.progress, before, sent, step).trip(own.machine)
            start = min(self._span(step, own, max(simplest(sent) + trip, begins))[0], _NEVER)
            hours, step.since = self.progress.hours(own.machine), float(begins)
            set_up = min(hours.after(float(begins), float(own.setup)), start)
            self._reserve_open_time(own.machine, own.setup_needs, float(begins), set_up)
            self._reserve_open_time(own.machine, own.needs, set_up, start)
            worked = simplest(hours.working_time(start) - hours.working_time(float(begins)))
            step.setup, time = max(own.setup - worked, ZERO), max(worked - own.setup, ZERO) * step.speed
            step.share = max(own.time - time, ZERO) / step.option.time if step.option.time else step.share
            self.options[step] = [self.progress.rest(step, step.option)]
            self._put_off(step, simplest(start))
            if start > begins + NOISE:
                self.progress.notes.append(
                    f"{step.name} goes on at {self.times.moment(float(begins))}, though its row starts at "
                    f"{self.times.moment(start)}: a row cannot start with the one that feeds it."
                )
        self.resources = self._resources()

    def _reserve_open_time(
        self, machine: str, amounts: Mapping[str, Fraction], begins: float, ends: float
    ) -> None:
        pieces = self.progress.hours(machine).pieces(begins, ends) if amounts else ()
        self._reserved += [
            Reservation(amounts, simplest(opens), simplest(closes)) for opens, closes in pieces
        ]

    def _await_resources(self) -> None:
        """Running work whose crew or tool is no longer to be had goes on when it is, and keeps its place."""
        if not (later := self._later_resumptions()):
            return
        self.delayed = {each: start - self.resumes[each] for each, start in later.items()}
        kept = len(self._reserved)
        for step, start in later.items():
            self._put_off(step, start)
        before, self.resources = self.resources, self._resources()
        if self._later_resumptions():  # more is held than there is, so one must let go
            self.resources, self._reserved = before, self._reserved[:kept]
            for step in later:
                self.overbooked |= dict.fromkeys(
                    self._own(step).holds.keys() - self.overbooked.keys(), self.now
                )

    def _later_resumptions(self) -> dict[Step, Fraction]:
        steps = sorted(self.resumes, key=self.resumes.__getitem__)
        jobs = [
            Job(name=str(at), operations=[self.family_and_size(each) | {"options": [self._own(each)]}])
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
        held = [
            Reservation(tank.option.holds, self.now, ends)
            for tank, _, ends in self._draining()
            if tank.option
        ]
        return set_aside(self.progress.shop, [*self._reserved, *held], self._needs_between, self.overbooked)

    def _needs_between(self, begins: Fraction, ends: Fraction) -> list[Need]:
        """Of running work, and then of what is planned. A load counts once."""
        spans = [(start, self.end_of(step), step, self._own(step)) for step, start in self.resumes.items()]
        for step in self.progress.steps:
            if step.state == WAITING and (placed := step.placed) and placed.start < ends and step.option:
                spans.append((simplest(placed.start), simplest(placed.leave), step, step.option))
        needs: dict[object, Need] = {}
        for first, past, step, option in spans:
            place = (step.machine, first) if self.progress.machines[option.machine].load_capacity else step
            if first < ends and past > begins:
                for use in USES:
                    for name, amount in getattr(option, use).items():
                        key = (step, name) if use == "holds" else (place, name, "in turn")
                        needs[key] = max((name, amount), needs.get(key, (name, ZERO)))
        return list(needs.values())

    def _machine(self, machine: Machine, here: list[Step]) -> Machine:
        """With the family that it is set up for, once any changeover under way is completed."""
        blocked = next((step for step in here if step.blocks), None)
        if blocked and machine.closes and (until := self.now + self._own(blocked).time):
            # The finished work is planned at `now`, and even work of no time needs an open machine.
            machine = machine.replace(
                downtime=[(max(begins, until), ends) for begins, ends in machine.downtime if ends > until],
                overtime=[*machine.overtime, (max(self.now - 1, ZERO), until)],
            )
        if machine.unlimited:
            return machine
        running = next(iter(self._running_on[machine.name]), None)
        if in_hand := running or next((step for step in here if step.drains), None):
            family, changeover = plain(in_hand.operation.family), None
        else:
            family, changeover = self._setups.state(machine, here)
        if changeover:
            machine = self._changing_over(machine, here, *changeover)
        rows = {key: getattr(machine, key).get(family or "", {}) for key in _TABLES}
        if running and machine.load_capacity:
            state = closed_to_others(family)
        elif (running or changeover) and family and any(row.get(family) for row in rows.values()):
            # Its own family would ask for the changeover again.
            state, rows = family + READY, {key: {**row, family: ZERO} for key, row in rows.items() if row}
        else:
            return machine.replace(family=family)
        tables = {key: {**getattr(machine, key), state: row} for key, row in rows.items() if row}
        return machine.replace(family=state, **tables)

    def _changing_over(self, machine: Machine, here: list[Step], step: Step, until: float) -> Machine:
        place = {"job": step.job.name, "step": step.label, "machine": machine.name}
        self.changeovers.append(Event(status="changeover", time=until, **place))
        if not machine.pausable_changeovers and until > self.now - NOISE:
            self.due_at_once[step] = until
        if until <= self.now + NOISE:
            return machine
        self.progress.notes.append(
            f"{quoted(machine.name)} completes its changeover for {step.name} at {self.times.moment(until)}."
        )
        load, needs = [step], dict[str, Fraction]()
        if machine.load_capacity and step.placed:
            load += [each for each in here if each.placed and each.placed.start == step.placed.start]
        for option in filter(None, (option_at(each.operation, machine.name, each.position) for each in load)):
            needs |= {name: max(amount, needs.get(name, ZERO)) for name, amount in option.setup_needs.items()}
        self._reserve_open_time(machine.name, needs, float(self.now), until)
        self.busy_until[machine.name] = simplest(until)
        return machine.replace(downtime=[*machine.downtime, (self.now, simplest(until))])
