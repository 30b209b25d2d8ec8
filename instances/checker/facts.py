"""A shop's numbers as float arrays."""

from collections.abc import Iterable, Mapping
from copy import copy
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from paretoshop.instances.checker.clock import Clock
from paretoshop.instances.plant import Profile, Transport, as_profile
from paretoshop.instances.schedule import Floats, Ints
from paretoshop.instances.shop import Shop

_PLAIN_FIELDS = {"name", "family", "pausable", "options"}
_BY_JOB = "release due weight earliness_weight deadline material_cost"
_BY_OPERATION = (
    "listed pausable own_release latest_start min_wait max_wait planned_start planned_speed planned_machine "
    "pinned size sublot drains"
)


class ShopFacts:
    """Each route counts as one of the `jobs`, until `on_routes` has left one for each."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.jobs = shop, shop.routed_jobs
        self._machine_index = {machine.name: index for index, machine in enumerate(shop.machines)}
        self._read_jobs()
        self._read_options()
        self._read_machines()
        self._read_transport()
        self._read_operations()
        self.now = float(shop.now)
        self.least_capacity = _floats(
            min(step[-1] for step in (*as_profile(resource.capacity).steps, *resource.overrides))
            for resource in shop.resources
        )
        # The indices of needed names that draw on the same people.
        self.pools = [[*map(shop.needed_names.index, pool)] for pool in shop.skill_pools]
        self._clocks: dict[str, tuple[float, list[Clock]]] = {}
        self._profiles: dict[int | str, Clock] = {}

    def on_routes(self, routes: Mapping[str, str]) -> Self:
        """Given a route of each job that has routes."""
        if not self.shop.has_routes:
            return self
        taken = np.array([name == routes.get(job) or name is None for job, name in self._route_names])
        _ = self.listed_uses, self.uses, self.amounts  # worked out once, and not for each copy
        kept, facts = taken[self.job_of], copy(self)
        for names, flags in ((_BY_JOB, taken), (_BY_OPERATION, kept)):
            for name in names.split():
                setattr(facts, name, getattr(self, name)[flags])
        facts.jobs, facts.family = tuple(compress(self.jobs, taken)), list(compress(self.family, kept))
        facts._number_operations((self.last + 1 - self.first)[taken])
        facts.planned = np.flatnonzero(~np.isnan(facts.planned_start))
        facts.dropped = len(self.planned) - len(facts.planned)
        facts.left_pins = [self.jobs[job].name for job in self.job_of[self.pinned & ~kept].tolist()]
        links = kept[self.assembly]
        facts.part, facts.assembly = self.part[links], kept.cumsum()[self.assembly[links]] - 1
        return facts

    def _number_operations(self, sizes: Ints) -> None:
        self.last: Ints = sizes.cumsum() - 1
        self.first: Ints = self.last + 1 - sizes
        self.job_of: Ints = np.repeat(np.arange(len(sizes)), sizes)
        self.followed: Ints = np.flatnonzero(self.job_of[1:] == self.job_of[:-1])

    def _read_jobs(self) -> None:
        jobs = self.jobs
        self._number_operations(np.array([len(job.operations) for job in jobs]))
        self._route_names = [(job.name, name) for job in self.shop.jobs for name in job.route_names]
        self.listed: Ints = np.arange(len(self.job_of))  # among the operations of all routes
        # On the routes that are not taken: how many operations are planned, and the jobs that have pins.
        self.dropped, self.left_pins = 0, list[str]()
        self.release = _floats(job.release for job in jobs)
        self.due = np.array([np.inf if job.due is None else float(job.due) for job in jobs])
        self.weight = _floats(job.weight for job in jobs)
        self.earliness_weight = _floats(job.weight_if_early for job in jobs)
        self.deadline = np.array([np.inf if job.deadline is None else float(job.deadline) for job in jobs])
        self.job_index = {job.name: index for index, job in enumerate(self.shop.jobs)}
        self.material_cost = _floats(job.material_cost for job in jobs)
        self.pausable = np.array([operation.pausable for operation in self.shop.operations()])
        self.family = [operation.family for operation in self.shop.operations()]

    def _read_operations(self) -> None:
        """Their own limits, which are infinite or not a number where there are none."""
        columns = np.tile([[0], [np.inf], [0], [np.inf], [np.nan], [np.nan], [1], [0]], len(self.job_of))
        self.drains = np.zeros(len(self.job_of), dtype=bool)
        self.planned_machine = np.full(len(self.job_of), -1)  # also for one that the shop no longer has
        self.pinned, links = np.zeros(len(self.job_of), dtype=bool), []
        if self.shop.operation_fields - _PLAIN_FIELDS:
            for index, each in enumerate(self.shop.operations()):
                if each.model_fields_set <= _PLAIN_FIELDS:
                    continue
                plan = (each.planned.start, each.planned.speed) if each.planned else (None, None)
                limits = each.release, each.latest_start, each.min_wait, each.max_wait
                for row, value in enumerate([*limits, *plan, each.size, each.sublot]):
                    if value is not None:
                        columns[row, index] = value
                if each.planned:
                    self.planned_machine[index] = self._machine_index.get(each.planned.machine, -1)
                self.pinned[index], self.drains[index] = each.pinned, each.drains
                links += [(self.job_index[part], index) for part in each.after]
        self.own_release, self.latest_start, self.min_wait, self.max_wait = columns[:4]
        self.planned_start, self.planned_speed, self.size, self.sublot = columns[4:]
        self.planned: Ints = np.flatnonzero(~np.isnan(self.planned_start))
        # The job `part[i]` ends before the operation `assembly[i]` starts.
        self.part, self.assembly = np.array(links, dtype=np.int64).reshape(-1, 2).T

    def _read_options(self) -> None:
        """An operation's options begin at its `first_option`. `by_key` sorts them by `option_key`, which is
        operation × machines + machine."""
        machines, index_of = self.shop.machines, self._machine_index
        options = self.options = list(self.shop.options())
        counts = np.array([len(operation.options) for operation in self.shop.operations()])
        self.first_option = np.r_[0, counts.cumsum()]
        self.option_machine = np.array([index_of[option.machine] for option in options])
        keys = np.repeat(np.arange(len(counts)), counts) * len(machines) + self.option_machine
        self.by_key = np.argsort(keys, kind="stable")
        self.option_key = keys[self.by_key]
        self.time = _floats(option.time for option in options)
        self.setup = _floats(option.setup for option in options)
        self.defect_rate = _floats(option.defect_rate for option in options)
        self.power = _floats(
            machines[index_of[option.machine]].power if option.power is None else option.power
            for option in options
        )

    def _read_machines(self) -> None:
        shop, machines, index_of = self.shop, self.shop.machines, self._machine_index
        self.idle_power = _floats(machine.idle_power for machine in machines)
        self.setup_power = _floats(machine.power_in_setup for machine in machines)
        self.cost_rate = _floats(machine.cost_rate for machine in machines)
        self.has_speeds = np.array([bool(machine.speeds) for machine in machines])
        self.has_changeovers = any(machine.changeovers for machine in machines)
        self.whole_changeovers = np.array([not machine.pausable_changeovers for machine in machines])
        self.load_capacity = _floats(machine.load_capacity or Fraction(0) for machine in machines)

        self.speeds = np.full((len(machines), max(len(m.speeds) or 1 for m in machines)), np.inf)
        self.speed_power = np.zeros_like(self.speeds)
        self.speeds[:, 0] = 1
        for index, machine in enumerate(machines):
            for level, setting in enumerate(machine.speeds):
                self.speeds[index, level], self.speed_power[index, level] = setting.speed, setting.power

        self.unlimited = np.array([machine.unlimited for machine in machines])
        self.buffer_of = np.full(len(machines), -1)
        for index, buffer in enumerate(shop.buffers):
            self.buffer_of[[index_of[name] for name in buffer.machines]] = index

        alike: dict[object, list[int]] = {}
        for index, machine in enumerate(machines):
            alike.setdefault(machine.hours, []).append(index)
        self._clock_owners = [machines[members[0]] for members in alike.values()]
        self.clock_of = np.zeros(len(machines), dtype=np.int64)
        for index, members in enumerate(alike.values()):
            self.clock_of[members] = index
        self.has_clocks = shop.tariff is not None or any(machine.closes for machine in machines)

    def _read_transport(self) -> None:
        """Places are the machines and then the station, whose index is -1."""
        self.transport = self.shop.transport or Transport()
        self.places = [*self._machine_index, self.transport.station or ""]
        index_of = {name: index for index, name in enumerate(self.places)}
        self.trip = np.zeros((len(index_of), len(index_of)))
        for origin, trips in self.transport.times.items():
            for destination, time in trips.items():
                self.trip[index_of[origin], index_of[destination]] = time

    @cached_property
    def uses(self) -> Floats:
        """[one of the shop's `needed_names`, option, needs or setup_needs or holds]."""
        uses, (places, amounts) = (
            np.zeros((len(self.shop.needed_names), len(self.options), 3)),
            self.listed_uses,
        )
        uses[tuple(places)] = amounts
        return uses

    @cached_property
    def listed_uses(self) -> tuple[Ints, Floats]:
        """The entries of `uses` that are given: three rows for their places, and their amounts."""
        index_of = {name: index for index, name in enumerate(self.shop.needed_names)}
        listed = {
            (index_of[name], index, kind): amount
            for index, option in enumerate(self.options)
            for kind, amounts in enumerate((option.needs, option.setup_needs, option.holds))
            for name, amount in amounts.items()
        }
        return np.array(list(listed), dtype=np.int64).reshape(-1, 3).T, _floats(listed.values())

    @cached_property
    def amounts(self) -> dict[str, Floats]:
        """Over the options."""
        names, nothing = self.shop.amount_names, Fraction(0)
        return {name: _floats(each.amounts.get(name, nothing) for each in self.options) for name in names}

    def clocks(self, until: float, curve: str = "tariff") -> list[Clock]:
        """The machines' distinct clocks, as `clock_of` numbers them, and then elapsed time.

        Their prices are the shop's field `curve`.
        """
        reach, clocks = self._clocks.get(curve, (-1.0, []))
        if until >= reach:
            reach, given = 2 * max(until, 1), getattr(self.shop, curve)
            prices = None if given is None else as_profile(given)
            clocks = [Clock(self.shop, owner, prices, reach) for owner in (*self._clock_owners, None)]
            self._clocks[curve] = reach, clocks
        return clocks

    def supply(self, resource: int, until: float) -> Clock:
        """Elapsed time, with this resource's capacity as its price. Overrides are left out."""
        return self._clock_of(resource, self.shop.resources[resource].capacity, until)

    def curve(self, field: str, until: float) -> Clock:
        """Elapsed time, with one of the shop's profiles as its price."""
        return self._clock_of(field, getattr(self.shop, field) or Fraction(0), until)

    def _clock_of(self, key: int | str, given: Fraction | Profile, until: float) -> Clock:
        if key not in self._profiles or self._profiles[key].knots[-1] < until:
            self._profiles[key] = Clock(self.shop, None, as_profile(given), 1.25 * until)
        return self._profiles[key]


def _floats(numbers: Iterable[Fraction]) -> Floats:
    return np.array([number.numerator / number.denominator for number in numbers])
