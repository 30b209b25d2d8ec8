"""The steps of a shop at the moment of replanning, beside their rows in the plan, and the machines' hours."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from fractions import Fraction
from math import ceil, inf

from paretoshop.instances.jobs import Option
from paretoshop.instances.numbers import ONE
from paretoshop.instances.plant import Machine
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import pattern_times
from paretoshop.planning.availability import Hours
from paretoshop.planning.carrying import likely_routes
from paretoshop.planning.plans import (
    Plan,
    converter,
    job_finder,
    matched,
)
from paretoshop.planning.status import Status
from paretoshop.planning.steps import RUNNING, Step, steps_of


class Progress:
    """Each job's steps at `now`, on the one of its `routes` that the statuses name, or else the `planned`.

    `tracking.py` fills in how far they have come. What is assumed goes into the `notes`.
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
        self.find_job, self._hours = job_finder(plan, shop), dict[object, Hours]()
        self.routes = [steps_of(job, taken.get(job.name)) for job in shop.on_routes(taken).jobs]
        self.steps = [step for route in self.routes for step in route]
        self.route_of = {route[0].job.name: route for route in self.routes}
        self.hands_over = not shop.operation_fields.isdisjoint({"sublot", "drains"})
        self.changeovers: dict[
            str, tuple[Step, float]
        ] = {}  # begun earlier, by machine: for what, until when
        self.families: dict[str | None, str | None] = {}  # by machine, at an earlier replanning
        self.first_start = dict[str, float]()
        for each in placed.values():
            if each.end != each.start:
                self.first_start[each.machine] = min(each.start, self.first_start.get(each.machine, inf))
        self.loads = defaultdict[tuple[str, float], list[Step]](list)  # as planned, by machine and start
        for at, each in placed.items():
            step = self.steps[at]
            step.placed, step.machine, step.position = each, each.machine, each.option
            if self.has_loads(each.machine):
                step.load = self.loads[each.machine, round(each.start, 7)]
                step.load.append(step)

    def has_loads(self, name: str | None) -> bool:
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
            time = self.least_time * self.has_loads(option.machine)
            return Option(machine=option.machine, time=time, holds=option.holds or None)
        stays = option.machine == step.machine and step.setup is not None and step.held_until <= self.now
        time = option.time * step.share
        if option.machine != step.machine:
            time = self.rounded_up(time, option.time)
        if self.has_loads(option.machine):
            time = time or self.least_time
            option = option.replace(max_time=None) if step.state == RUNNING and stays else option
        return option.replace(time=time, setup=step.setup if stays else option.setup)

    def rounded_up(self, time: Fraction, whole: Fraction) -> Fraction:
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
