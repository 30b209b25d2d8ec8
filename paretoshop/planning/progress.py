"""How far each step has come: by the status table, or else by the plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from itertools import pairwise
from math import ceil, inf, isclose

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables.words import listed
from paretoshop.instances.jobs import Job, Operation, Option
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.plant import Machine
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import pattern_times
from paretoshop.planning.availability import NOISE, Hours
from paretoshop.planning.history import Event
from paretoshop.planning.plans import (
    Placed,
    Plan,
    converter,
    job_finder,
    labels,
    matched,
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
        placed, told: What the plan and the status table say of it.
        state, is_assumed: How far it has come, and whether only the plan says so.
        machine, speed, end: Where it runs or ran, and when it ended.
        share, setup: The share of its processing that is left and, if it is begun, the setup that is left.
        held_until: The end of a hold.
        blocks: It is done, but its job is still on the machine. So it counts as running, with nothing left.
        is_rest, has_moved: Of begun work: whether the shop's time is what an earlier replanning left, and
            whether it was taken off its machine since.
        exported, is_current: The share that the export has taken off the shop's time already, and whether
            the export is newer than the plan, so that this time is what is left now.
    """

    job: Job
    operation: Operation
    label: str
    placed: Placed | None
    told: Status | None = None
    state: str = WAITING
    is_assumed: bool = False
    machine: str | None = None
    speed: Fraction = ONE
    end: float = 0
    share: Fraction = ONE
    setup: Fraction | None = None
    held_until: Fraction = ZERO
    blocks: bool = False
    is_rest: bool = False
    has_moved: bool = False
    exported: Fraction = ZERO
    is_current: bool = False

    @property
    def name(self) -> str:
        return f"{quoted(self.job.name)} step {self.label}"

    @property
    def option(self) -> Option | None:
        return next((each for each in self.operation.options if each.machine == self.machine), None)


class Progress:
    """The shop's `routes` of steps at `now`. What was assumed goes into the `notes`."""

    def __init__(
        self, shop: Shop, plan: Plan, now: Fraction, statuses: Sequence[Status], notes: list[str]
    ) -> None:
        self.shop, self.plan, self.now, self.notes = shop, plan, float(now), notes
        self.machines = {machine.name: machine for machine in shop.machines}
        self.convert, placed = converter(plan.shop, shop), matched(plan, shop, {})
        self.buffer_of = {name: at for at, buffer in enumerate(shop.buffers) for name in buffer.machines}
        self._find, self._hours = job_finder(plan, shop), dict[object, Hours]()
        operations = iter(range(shop.operation_count))
        self.routes = [
            [
                Step(job, operation, label, placed.get(next(operations)))
                for operation, label in zip(job.operations, labels(job), strict=True)
            ]
            for job in shop.jobs
        ]
        self.steps = [step for route in self.routes for step in route]
        self.changeovers: dict[
            str, tuple[Step, float]
        ] = {}  # begun earlier, by machine: for what, until when
        self.broken_off: dict[str | None, Step] = {}  # by the machine that an earlier replanning took it off
        self._first_start = dict[str, float]()
        for each in placed.values():
            if each.end != each.start:
                self._first_start[each.machine] = min(each.start, self._first_start.get(each.machine, inf))
        for event in plan.history:
            self._recall(event)
        for step in self.steps:
            self._assume(step)
        self._follow_export()
        for status in sorted(statuses, key=lambda status: status.step is not None):
            self._tell(status)
        for route in self.routes:
            self._complete(route)
        self._clear_machines()
        self._await_predecessors()
        for step in self.steps:
            self._measure(step)
        if shop.buffers:
            self._find_blocking()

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
            return Option(machine=option.machine, time=0, holds=option.holds or None)
        stays = option.machine == step.machine and step.setup is not None and step.held_until <= self.now
        time = option.time * step.share
        if option.machine != step.machine:
            time = self._rounded_up(time, option.time)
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

    def _recall(self, event: Event) -> None:
        """What an earlier replanning found. Work that the plan still has is not finished."""
        route = [] if (job := self._find(event.job)) is None else self.routes[job]
        at = step_finder(self.plan, route[0].job)(event.step) if route and event.step else None
        named = route if event.step is None else [] if at is None else [route[at]]
        unit = self.convert(1) - self.convert(0)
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
                step.setup = simplest(event.setup * unit)
                step.has_moved = self._machine_named(event.machine) not in (None, step.placed.machine)
                whole = (
                    next((o.time for o in step.operation.options if o.machine == step.placed.machine), ZERO)
                    or ONE
                )
                # A shop that is itself the answer of a replanning holds only what is left.
                is_rest = self.shop.now and step.operation.planned and step.operation.id
                is_as_left = isclose(whole / step.placed.speed, event.processing * unit, rel_tol=1e-5)
                step.is_rest = bool(is_rest and is_as_left)
                if not step.is_rest:
                    step.share = simplest(event.share * whole) / whole
                if step.has_moved:
                    self.broken_off[self._machine_named(event.machine)] = step
                    step.share = self._rounded_up(step.share * whole, whole) / whole
                    options = (each for each in step.operation.options if each.machine == step.placed.machine)
                    step.setup = next((each.setup for each in options), step.setup)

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
        routes, corrected = {route[0].job.name: route for route in self.routes}, []
        for (name, position), (status, share_done) in self.shop.origin.progress.items():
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
            step.machine, step.end = status.machine or step.machine, min(step.end, self.now)
            if status.ended is not None and step is steps[-1]:
                step.end = float(status.ended)
            step.held_until = status.until or ZERO
            if step.state == RUNNING and not step.option:
                if not status.machine and len(step.operation.options) == 1:
                    step.machine = step.operation.options[0].machine
                else:
                    machines = ", ".join(option.machine for option in step.operation.options)
                    raise status.cell.error(
                        f"say on which of its machines {step.name} is running: {machines}"
                    )

    def _complete(self, route: list[Step]) -> None:
        """A step that is said to be begun shows that those before it are done."""
        begun = [at for at, step in enumerate(route) if step.told and step.state in (DONE, RUNNING)]
        begun += [
            at for at, step in enumerate(route) if step.told and (step.told.time_left or step.told.share_done)
        ]
        for step in route[: max(begun, default=0)]:
            if step.state in (RUNNING, WAITING):
                if step.told:
                    cause = f"{step.name} is {step.told.status}, but a later step is begun"
                    raise step.told.cell.error(cause)
                step.end = self.now
                step.state, step.is_assumed = DONE, True
        for before, after in reversed(list(pairwise(route))):
            if before.state == after.state == DONE:
                before.end = min(before.end, after.end)

    def _clear_machines(self) -> None:
        """A machine that is said to be at one step has not gone on to those that the plan has after it."""
        busy: dict[str | None, Step] = {}
        for step in self.steps:
            is_alone = step.state == RUNNING and step.told and not self.machines[step.machine or ""].unlimited
            if is_alone and step.told and busy.setdefault(step.machine, step) is not step:
                raise step.told.cell.error(
                    f"{quoted(step.machine)} is also said to be running {busy[step.machine].name}"
                )
        for route in self.routes:
            for at, step in enumerate(route):
                if step.is_assumed and step.placed and (other := busy.get(step.machine)):
                    is_later = (
                        other.placed
                        and other.placed.machine == step.machine
                        and other.placed.start < step.placed.start
                    )
                    is_implied = any(each.told and each.state in (DONE, RUNNING) for each in route[at:])
                    if (is_later or step.state == RUNNING) and not is_implied:
                        step.state, step.is_assumed = WAITING, False

    def _await_predecessors(self) -> None:
        """Nothing is taken to be begun before the steps and parts that it needs are done."""
        routes = {route[0].job.name: route for route in self.routes}
        changed = True
        while changed:
            changed = False
            for route in self.routes:
                for at, step in enumerate(route):
                    if not step.is_assumed:
                        continue
                    needed = [*route[:at], *(each for part in step.operation.after for each in routes[part])]
                    is_implied = any(each.told and each.state in (DONE, RUNNING) for each in route[at:])
                    if not is_implied and any(each.state in (RUNNING, WAITING) for each in needed):
                        step.state, step.is_assumed, changed = WAITING, False, True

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
        """A job stays on its machine until it was planned to leave, or while it has no place to go."""
        last_on: dict[str | None, Step] = {}
        for step in self.steps:
            if step.state in (DONE, RUNNING):
                last_on[step.machine] = max(step, last_on.get(step.machine, step), key=_recency)
        begun = (pair for route in self.routes for pair in pairwise(route) if pair[0].state == DONE)
        for step, after in begun:
            if after.state != WAITING or after.setup is not None or after.held_until > self.now:
                continue
            target = after.machine or after.operation.options[0].machine
            if not step.option or target not in self.buffer_of:
                continue
            is_last = last_on[step.machine] is step or self.machines[step.option.machine].unlimited
            is_overdue = not after.placed or after.placed.start < self.now - NOISE
            is_there = step.placed and step.is_assumed and step.placed.leave > self.now - NOISE
            has_no_place = (is_overdue or is_there) and not self.shop.buffers[self.buffer_of[target]].capacity
            stays = step.placed and step.placed.leave > max(self.now, step.placed.end or 0) + NOISE
            if is_last and (stays or has_no_place):
                step.state, step.blocks, step.share, step.setup = RUNNING, True, ZERO, ZERO


def _recency(step: Step) -> tuple[bool, float, float, int]:
    leave, row = (step.placed.leave, step.placed.row) if step.placed else (step.end, -1)
    return step.state == RUNNING, step.end, leave, row
