"""How far each step has come: by the status table, or else by the plan."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction
from itertools import count, pairwise
from math import ceil, inf, isclose

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables.words import listed
from paretoshop.instances.jobs import Job, Operation, Option
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.plant import Machine
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import pattern_times
from paretoshop.planning.availability import NOISE, Hours
from paretoshop.planning.carrying import likely_routes
from paretoshop.planning.history import Event
from paretoshop.planning.plans import (
    Placed,
    Plan,
    converter,
    job_finder,
    labels,
    matched,
    option_at,
    simplest,
    step_finder,
)
from paretoshop.planning.status import Status
from paretoshop.reports.dispatch_reader import Names
from paretoshop.reports.times import Times

DONE, RUNNING, WAITING, CANCELLED = "done", "running", "not started", "cancelled"


@dataclass(eq=False)
class Step:
    """An operation of the shop at the moment of replanning.

    Attributes:
        job, route: The job as on that route alone.
        placed, told: What the plan and the status table say of it.
        state, is_assumed: How far it has come, and whether only the plan says so.
        machine, position, speed, end: Where it runs or ran, in which option, and when it ended.
        load: The members of the one that it runs in.
        share, setup: The share of its processing that is left and, if it is begun, the setup that is left.
        held_until: The end of a hold.
        blocks: It is done, but its job is still on the machine. So it counts as running, with nothing left.
        drains: It is done, and keeps its machine while the next step runs.
        since: From when it works on sublots before its row starts.
        is_rest, has_moved: Of begun work: whether the shop's time is what an earlier replanning left, and
            whether it was taken off its machine since.
        exported, is_current: The share that the export has taken off the shop's time already, and whether
            the export is newer than the plan, so that this time is what is left now.
    """

    job: Job
    operation: Operation
    label: str
    route: str | None
    placed: Placed | None = None
    told: Status | None = None
    state: str = WAITING
    is_assumed: bool = False
    machine: str | None = None
    position: int | None = None
    load: list["Step"] = field(default_factory=list)
    speed: Fraction = ONE
    end: float = 0
    share: Fraction = ONE
    setup: Fraction | None = None
    held_until: Fraction = ZERO
    blocks: bool = False
    drains: bool = False
    since: float = 0
    is_rest: bool = False
    has_moved: bool = False
    exported: Fraction = ZERO
    is_current: bool = False

    @property
    def name(self) -> str:
        return f"{quoted(self.job.name)} step {self.label}"

    @property
    def option(self) -> Option | None:
        """With the setup and the time of its load."""
        if (own := self.own_option) is None or len(self.load) < 2:
            return own
        options = [each.own_option or own for each in self.load]
        longest = {key: max(getattr(each, key) for each in options) for key in ("setup", "time")}
        return own.replace(**longest)

    @property
    def own_option(self) -> Option | None:
        return option_at(self.operation, self.machine, self.position)

    @property
    def is_open(self) -> bool:
        return self.state in (RUNNING, WAITING)


def steps_of(job: Job, route: str | None) -> list[Step]:
    return [Step(job, each, label, route) for each, label in zip(job.operations, labels(job), strict=True)]


class Progress:
    """Each job's steps at `now`, on the one of its `routes` that the statuses name, or else the `planned`.

    What was assumed goes into the `notes`.
    """

    def __init__(
        self,
        shop: Shop,
        plan: Plan,
        planned: Mapping[str, str],
        now: Fraction,
        statuses: Sequence[Status],
        notes: list[str],
    ) -> None:
        self.shop, self.plan, self.now, self.notes = shop, plan, float(now), notes
        self.machines = {machine.name: machine for machine in shop.machines}
        self.planned_machines = {} if plan.listed else {each.name: each for each in plan.shop.machines}
        taken = {**planned, **{shop.jobs[each.job].name: each.route for each in statuses if each.route}}
        taken = likely_routes(shop, taken) | taken
        self.convert, placed = converter(plan.shop, shop), matched(plan, shop, taken)
        # What is stated for work whose true time is less, but must be above 0.
        self.least_time = {"h": ONE / 60, None: ONE / 10}.get(shop.time_unit, ONE)
        self.buffer_of = {name: at for at, buffer in enumerate(shop.buffers) for name in buffer.machines}
        self._find, self._hours = job_finder(plan, shop), dict[object, Hours]()
        self.routes = [steps_of(job, taken.get(job.name)) for job in shop.on_routes(taken).jobs]
        self.steps = [step for route in self.routes for step in route]
        self._route_of = {route[0].job.name: route for route in self.routes}
        self._hands_over = not shop.operation_fields.isdisjoint({"sublot", "drains"})
        self.changeovers: dict[
            str, tuple[Step, float]
        ] = {}  # begun earlier, by machine: for what, until when
        self.families: dict[str | None, str | None] = {}  # by machine, at an earlier replanning
        self._first_start = dict[str, float]()
        for each in placed.values():
            if each.end != each.start:
                self._first_start[each.machine] = min(each.start, self._first_start.get(each.machine, inf))
        loads = defaultdict[tuple[str, float], list[Step]](list)
        for at, each in placed.items():
            step = self.steps[at]
            step.placed, step.machine, step.position = each, each.machine, each.option
            if self._has_loads(each.machine):
                step.load = loads[each.machine, round(each.start, 7)]
                step.load.append(step)
        for event in plan.history:
            self._recall(event)
        for step in self.steps:
            self._assume(step)
        self._follow_export()
        for status in sorted(statuses, key=lambda status: status.step is not None):
            self._tell(status)
        for route in self.routes:
            self._complete(route)
        for load in loads.values():
            self._keep_together(load)
        self._clear_machines()
        while self._await_predecessors() and self._hands_over:
            self._clear_machines()
        self._measure_all()
        if shop.buffers or "drains" in shop.operation_fields:
            self._find_blocking()

    def _has_loads(self, name: str | None) -> bool:
        return name in self.machines and self.machines[name].load_capacity is not None

    def hours(self, name: str) -> Hours:
        if name not in self._hours:
            machine = self.machines[name]
            if machine.hours not in self._hours:
                self._hours[machine.hours] = Hours(self.shop, machine)
            self._hours[name] = self._hours[machine.hours]
        return self._hours[name]

    def rest(self, step: Step, option: Option) -> Option:
        """What is left of a step on a machine. Work that is taken off its own needs a full setup."""
        if step.blocks:
            time = self.least_time * self._has_loads(option.machine)
            return Option(machine=option.machine, time=time, holds=option.holds or None)
        stays = option.machine == step.machine and step.setup is not None and step.held_until <= self.now
        time = option.time * step.share
        if option.machine != step.machine:
            time = self._rounded_up(time, option.time)
        if self._has_loads(option.machine):
            time = time or self.least_time
            option = option.replace(max_time=None) if step.state == RUNNING and stays else option
        return option.replace(time=time, setup=step.setup if stays else option.setup)

    def _rounded_up(self, time: Fraction, whole: Fraction) -> Fraction:
        """To a second in a shop of seconds, and else to a minute, to spare the time grid."""
        parts = 60 if self.shop.time_unit == "h" else 1
        return min(Fraction(ceil(time * parts), parts), max(whole, time)) if self.shop.time_unit else time

    def open_time(self, machine: Machine, begins: float, ends: float) -> float:
        """Also from before time 0, since the shop may start later than the plan."""
        shop, hours = self.shop, self.hours(machine.name)
        if begins < 0 and machine.closes:
            period = machine.shifts.period if machine.shifts else ONE
            shift = period * ceil(-begins / period)
            if shop.start and shop.on_wall_clock(period):
                shop = shop.model_copy(
                    update={"start": shop.start - timedelta(hours=shift // shop.units_per_hour)}
                )
                [shift] = pattern_times(shop, period, [shift])
            spans = {
                key: [(a + shift, b + shift) for a, b in getattr(machine, key)]
                for key in ("downtime", "overtime")
            }
            machine, begins, ends = machine.replace(**spans), begins + float(shift), ends + float(shift)
            hours = Hours(shop, machine)
        return hours.working_time(ends) - hours.working_time(begins)

    def planned_time(self, machine: Machine, begins: float, ends: float) -> float:
        """The open time between two times, but for breakdowns that the plan did not know."""
        old = self.planned_machines.get(machine.name)
        known = {round(self.convert(float(end)), 6) for _, end in old.downtime} if old else set()
        downtime = [span for span in machine.downtime if round(float(span[1]), 6) in known]
        is_changed = len(downtime) < len(machine.downtime)
        hours = (
            Hours(self.shop, machine.replace(downtime=downtime)) if is_changed else self.hours(machine.name)
        )
        return hours.working_time(ends) - hours.working_time(begins)

    def _recall(self, event: Event) -> None:
        """What an earlier replanning found. Work that the plan still has is not finished."""
        if event.status == "set up":
            self.families[self._machine_named(event.machine)] = event.family
        route = [] if (job := self._find(event.job)) is None else self.routes[job]
        at = step_finder(self.plan, route[0].job)(event.step) if route and event.step else None
        named = route if event.step is None else [] if at is None else [route[at]]
        unit = self.convert(1) - self.convert(0)
        if event.step is None:
            named = [step for step in named if step.state == WAITING]
        if event.status == DONE:
            for step in route[: route.index(named[-1]) + 1] if named else ():
                if not step.placed and step.state == WAITING:
                    step.state, step.end = DONE, self.convert(event.time)
        for step in named:
            if event.status == CANCELLED and not step.placed:
                step.state = CANCELLED
            elif event.status == DONE:
                step.end, step.machine = self.convert(event.time), self._machine_named(event.machine)
            elif event.status == "changeover":
                machine = self._machine_named(event.machine) or (step.placed and step.placed.machine)
                self.changeovers[machine or ""] = step, self.convert(event.time)
            elif event.status == "held":
                step.held_until = simplest(self.convert(event.time))
                step.has_moved = step.setup is not None
            elif event.status == "begun" and step.placed:
                step.setup, step.since = simplest(event.setup * unit), self.convert(event.time)
                step.has_moved = self._machine_named(event.machine) not in (None, step.placed.machine)
                step.machine = step.placed.machine
                whole = (option.time if (option := step.option) else ZERO) or ONE
                # A shop that is itself the answer of a replanning holds only what is left.
                is_rest = self.shop.now and step.operation.planned and step.operation.id
                is_as_left = isclose(whole / step.placed.speed, event.processing * unit, rel_tol=1e-5)
                step.is_rest = bool(is_rest and is_as_left)
                if not step.is_rest:
                    step.share = simplest(event.share * whole) / whole
                if step.has_moved:
                    step.share = self._rounded_up(step.share * whole, whole) / whole
                    step.setup = option.setup if option else step.setup

    def _machine_named(self, name: str | None) -> str | None:
        if name is None or name in self.machines or not self.plan.listed:
            return name
        found = Names("machine", names := list(self.machines)).find(name)
        return name if found is None else names[found]

    def _assume(self, step: Step) -> None:
        if not (placed := step.placed):
            return
        step.machine, step.speed = placed.machine, simplest(placed.speed)
        machine = self.machines.get(placed.machine)
        # Work that an earlier replanning found begun is still running, unless other work was put before it.
        goes_on = step.setup is not None and step.held_until <= self.now and not step.has_moved
        if step.setup == 0 and not step.share:  # it was done, and blocked its machine
            step.state, step.is_assumed, step.end = DONE, True, step.end or placed.start
        elif placed.start < self.now - NOISE:
            step.end = self._end_of(step, placed) if placed.end is None else placed.end
            step.state, step.is_assumed = DONE if step.end <= self.now + NOISE else RUNNING, True
        elif (
            goes_on
            and machine
            and (machine.unlimited or placed.start <= self._first_start.get(machine.name, inf))
        ):
            step.state, step.is_assumed, step.end = RUNNING, True, inf

    def _end_of(self, step: Step, placed: Placed) -> float:
        """For a row of a list that gives none. Infinite if it is not yet done."""
        if not (option := step.option):
            return placed.start
        machine, setup = self.machines[placed.machine], option.setup if step.setup is None else step.setup
        work = float(setup + step.share * option.time / step.speed)
        if self.open_time(machine, placed.start, self.now) < work - NOISE:
            return inf
        return min(self.hours(machine.name).after(max(placed.start, 0), work), self.now)

    def _follow_export(self) -> None:
        """Its statuses correct the plan. So do its pieces done, unless the plan was made from just these."""
        routes, corrected = self._route_of, []
        for (name, position), (status, share_done) in self.shop.origin.progress.items():
            if position >= len(routes[name]):  # it is of another route
                continue
            step = routes[name][position]
            step.exported = share_done or ZERO
            if not step.is_assumed:
                continue
            step.is_current = bool(share_done) and not self._is_as_planned(step)
            is_unfinished = step.is_current or (status == RUNNING and not share_done)
            if status == WAITING or (is_unfinished and step.state == DONE):
                step.state, step.is_assumed, step.share, step.setup = WAITING, False, ONE, None
                corrected.append(step.name)
        if corrected:
            self.notes.append(f"The export's progress overrules the plan for {listed(corrected, 3)}.")

    def _is_as_planned(self, step: Step) -> bool:
        """Whether the plan gave it the time that the shop has for it."""
        if not (step.placed and step.placed.end is not None and (option := step.option)):
            return False
        work = (option.setup if step.setup is None else step.setup) + step.share * option.time / step.speed
        planned = self.open_time(self.machines[option.machine], step.placed.start, step.placed.end)
        return isclose(planned, work, rel_tol=1e-3, abs_tol=self.shop.units_per_hour / 60)

    def _tell(self, status: Status) -> None:
        route = self.routes[status.job]
        steps = route if status.step is None else [route[status.step]]
        if status.step is None and status.status == "on hold":
            steps = [step for step in route if step.state in (RUNNING, WAITING)][:1]
        elif status.step is None and status.status == WAITING:
            steps = [step for step in route if step.state != CANCELLED]
        elif status.status == "open":  # it is not finished, and may or may not have begun
            steps, status = (
                [each for each in steps[-1:] if each.state == DONE],
                status._replace(status=WAITING),
            )
        for step in steps:
            if status.status == DONE and step.state == CANCELLED and status.step is None:
                continue
            if status.status in (DONE, RUNNING) and step.state not in (DONE, RUNNING):
                step.end = self.now
            if status.status == "on hold" and step.state == RUNNING:
                self._measure(step)  # it keeps what it has done
            elif status.status == WAITING:
                step.share, step.setup = ONE, None
            step.state = WAITING if status.status == "on hold" else status.status
            step.told, step.is_assumed = status, False
            if status.machine not in (None, step.machine):
                step.machine, step.load = status.machine, []
            step.position, step.end = status.option or step.position, min(step.end, self.now)
            if status.ended is not None and step is steps[-1]:
                step.end = float(status.ended)
            step.held_until = status.until or ZERO
            if step.state == RUNNING and not step.option:
                machines = list(dict.fromkeys(option.machine for option in step.operation.options))
                if status.machine or len(machines) > 1:
                    other = ". Or name another route" * (len(self.shop.jobs[status.job].routes) > 1)
                    raise status.cell.error(
                        f"say on which of its machines {step.name} is running: {', '.join(machines)}{other}"
                    )
                step.machine = machines[0]

    def _complete(self, route: list[Step]) -> None:
        """A step that is said to be begun shows that those before it are done, or at work on its sublots."""
        begun = [at for at, step in enumerate(route) if step.told and step.state in (DONE, RUNNING)]
        begun += [
            at for at, step in enumerate(route) if step.told and (step.told.time_left or step.told.share_done)
        ]
        last = max(begun, default=0)
        if route[last].state != DONE:
            while route[last].operation.sublot and (
                route[last - 1].state == RUNNING or route[last - 1].is_assumed
            ):
                last -= 1
        for step in route[:last]:
            if step.state in (RUNNING, WAITING):
                if step.told:
                    cause = f"{step.name} is {step.told.status}, but a later step is begun"
                    raise step.told.cell.error(cause)
                step.end = self.now
                step.state, step.is_assumed = DONE, True
        for before, after in reversed(list(pairwise(route))):
            if before.state == after.state == DONE:
                before.end = min(before.end, after.end)

    def _keep_together(self, load: list[Step]) -> None:
        """What is known of one member of a planned load holds for those of which only the plan tells."""
        members = [step for step in load if step.load is load and step.state in (RUNNING, DONE)]
        if lead := max(members, key=_certainty, default=None):
            for step in members:
                if step.is_assumed and not (step.state == DONE and self._is_implied(step)):
                    step.state, step.end = lead.state, lead.end

    def _is_implied(self, step: Step) -> bool:
        """Whether it or a later step of its job is said to be begun."""
        route = self._route_of[step.job.name]
        return any(each.told and each.state in (DONE, RUNNING) for each in route[route.index(step) :])

    def _clear_machines(self) -> None:
        """A machine that is known to be at one step has not gone on to those that the plan has after it."""
        busy: dict[str | None, Step] = {}
        for step in self.steps:
            if step.state == RUNNING and step.told and not self.machines[step.machine or ""].unlimited:
                other = busy.setdefault(step.machine, step)
                may_share = self._has_loads(step.machine) and other.operation.family == step.operation.family
                if other is not step and not may_share:
                    raise step.told.cell.error(
                        f"{quoted(step.machine)} is also said to be running {other.name}"
                    )
        for route in self.routes if self._hands_over else ():
            for step, after in zip(route, [*route[1:], None], strict=True):
                is_starved = step.state == RUNNING and step.operation.sublot and step.end <= self.now
                is_full = step.state == DONE and step.operation.drains and after and after.is_open
                if (
                    (is_starved or is_full)
                    and step.option
                    and not self.machines[step.option.machine].unlimited
                ):
                    busy[step.machine] = min(busy.get(step.machine, step), step, key=_turn)
        for step in self.steps:
            other = busy.get(step.machine, step)
            if step.is_assumed and step.placed and other is not step:
                is_there = other.placed and other.placed.machine == step.machine
                is_later = (
                    other.placed.start < step.placed.start if other.placed and is_there else not other.told
                )
                is_beside = step.state == RUNNING and other.told and other.state == RUNNING
                is_mate = any(each.told and each.state == RUNNING for each in step.load) or other in step.load
                if (is_later or is_beside) and not is_mate and not self._is_implied(step):
                    step.state, step.is_assumed = WAITING, False

    def _await_predecessors(self) -> bool:
        """Nothing is taken to be begun before the steps and parts that it needs are done.

        Work on sublots may run beside the step before, but not end first. Returns whether anything changed.
        """
        for rounds in count():
            changed = False
            for route in self.routes:
                for at, step in enumerate(route):
                    if not step.is_assumed:
                        continue
                    before = at
                    while route[before].operation.sublot and route[before - 1].state == RUNNING:
                        before -= 1
                    if before < at and step.state == DONE:
                        step.state, changed = RUNNING, True
                    parts = (each for part in step.operation.after for each in self._route_of[part])
                    if any(each.is_open for each in (*route[:before], *parts)) and not self._is_implied(step):
                        step.state, step.is_assumed, changed = WAITING, False, True
            if not changed:
                return rounds > 0
        raise AssertionError

    def _measure_all(self) -> None:
        loads = defaultdict[str | None, list[Step]](list)
        for route in self.routes:
            for before, step in pairwise([None, *route]):
                assert step
                if step.state == RUNNING and self._has_loads(step.machine) and step.option:
                    loads[step.machine].append(step)
                    continue
                step.load = []
                is_fed = before and step.operation.sublot and step.state == RUNNING and step.option
                if is_fed and before and before.placed:
                    self._count_from_now(step)
                self._measure(step)
                if is_fed and before and before.state == RUNNING:  # its last sublot is still to come
                    step.state, step.share = RUNNING, max(step.share, step.operation.sublot or ZERO)
        for members in loads.values():
            self._measure_load(members)

    def _count_from_now(self, step: Step) -> None:
        """An earlier replanning may have left out the first of the work on sublots. See `UnderWay`."""
        placed, option, begins = step.placed, step.option, max(self.now, step.since)
        if placed and option and step.setup is not None and not step.is_rest and placed.start > begins:
            more = simplest(self.planned_time(self.machines[option.machine], begins, placed.start))
            processing = min(more, (1 - step.share) * (whole := option.time / step.speed))
            step.share += processing / whole if whole else 0
            step.setup = min(step.setup + more - processing, max(option.setup, step.setup))

    def _measure_load(self, members: list[Step]) -> None:
        """All that run on one machine have the same work left. A cancelled member stays in to the end."""
        lead = max(members, key=_certainty)
        lead.load = [*members, *(each for each in lead.load if each.state == CANCELLED and each.own_option)]
        owns = [(each, own) for each in lead.load if (own := each.own_option)]
        whole = max(own.time for _, own in owns)
        lead.share = max(each.share * own.time for each, own in owns) / whole
        if lead.setup is not None:
            lead.setup = max(own.setup if each.setup is None else each.setup for each, own in owns)
        self._measure(lead)
        share = lead.share * whole / max(own.time for each, own in owns if each in members)
        for step in members:
            step.load, step.state, step.end = members, lead.state, lead.end
            step.setup, step.share = lead.setup, share

    def _measure(self, step: Step) -> None:
        """The setup and the processing that are left."""
        told, placed, option = step.told, step.placed, step.option
        if step.state in (DONE, CANCELLED) or (step.state == WAITING and not told):
            return
        if not option:
            if step.state == RUNNING:
                step.state, step.is_assumed, step.setup = WAITING, False, None
                self.notes.append(f"{step.name} starts again: {quoted(step.machine)} can no longer do it.")
                return
            option = step.operation.options[0]
        machine = self.machines[option.machine]
        step.speed = min(
            (speed for speed, _ in machine.powers_by_speed(option)), key=lambda s: abs(s - step.speed)
        )
        whole, was_there = option.time / step.speed, placed and placed.machine == step.machine
        setup = option.setup if step.setup is None or not was_there else step.setup
        if told and told.time_left is not None:
            step.setup = min(max(told.time_left - whole, ZERO), option.setup) if whole else told.time_left
            step.share = (told.time_left - step.setup) / whole if whole else ONE
        elif told and told.share_done is not None:
            step.setup, step.share = ZERO, min((1 - told.share_done) / (1 - step.exported), ONE)
        elif step.state == RUNNING and step.is_current:
            step.setup, step.share = ZERO, ONE
        elif step.state == RUNNING:
            is_on_plan = placed and was_there and (placed.start < self.now or step.setup is not None)
            worked = (
                simplest(max(self.open_time(machine, placed.start, self.now), 0))
                if placed and is_on_plan
                else ZERO
            )
            if told and not (is_on_plan and worked < setup + step.share * whole):
                step.setup, worked = ZERO, ZERO
                left = Times(self.shop).length(float(step.share * whole))
                self.notes.append(f"{step.name} is taken to need its whole {left}, as no time left is given.")
                return
            step.setup = max(setup - worked, ZERO)
            step.share = max(step.share - max(worked - setup, ZERO) / whole, ZERO) if whole else ONE
            if not (step.setup or step.share * whole):  # the shop's time for it has shrunk
                step.state, step.end = DONE, self.now

    def _find_blocking(self) -> None:
        """A job stays on its machine until it was planned to leave, while it has no place to go, or until it
        has drained."""
        last_on: dict[str | None, Step] = {}
        for step in self.steps:
            if step.state in (DONE, RUNNING):
                last_on[step.machine] = max(step, last_on.get(step.machine, step), key=_recency)
        pairs = (pair for route in self.routes for pair in pairwise(route))
        for step, after in [
            (step, after)
            for step, after in pairs
            if step.state == DONE and after.is_open and self._is_last(step, last_on[step.machine])
        ]:
            if step.operation.drains and after.state == RUNNING:
                step.drains = True
            elif step.operation.drains or self._is_blocked(step, after):
                step.state, step.blocks, step.share, step.setup = RUNNING, True, ZERO, ZERO

    def _is_last(self, step: Step, last: Step) -> bool:
        if not (option := step.option):
            return False
        is_mate = self._has_loads(step.machine) and last.state == DONE and abs(last.end - step.end) < NOISE
        return last is step or is_mate or self.machines[option.machine].unlimited

    def _is_blocked(self, step: Step, after: Step) -> bool:
        target = after.machine or after.operation.options[0].machine
        if after.state != WAITING or after.setup is not None or after.held_until > self.now:
            return False
        if target not in self.buffer_of:
            return False
        is_overdue = not after.placed or after.placed.start < self.now - NOISE
        is_there = step.placed and step.is_assumed and step.placed.leave > self.now - NOISE
        has_no_place = (is_overdue or is_there) and not self.shop.buffers[self.buffer_of[target]].capacity
        stays = step.placed and step.placed.leave > max(self.now, step.placed.end or 0) + NOISE
        return bool(stays or has_no_place)


def _certainty(step: Step) -> tuple[bool, bool, bool, bool, bool]:
    """How much its state says of its load's."""
    told, is_on_plan = step.told, bool(step.placed and step.placed.machine == step.machine)
    is_measured = bool(told and (told.time_left, told.share_done) != (None, None)) or step.is_current
    return bool(told) and step.state == RUNNING, is_measured, bool(told), step.state == DONE, is_on_plan


def _turn(step: Step) -> tuple[bool, float]:
    """What is said to be running comes first."""
    return not (step.told and step.state == RUNNING), step.placed.start if step.placed else -inf


def _recency(step: Step) -> tuple[bool, float, float, int]:
    leave, row = (step.placed.leave, step.placed.row) if step.placed else (step.end, -1)
    return step.state == RUNNING, step.end, leave, row
