"""The network that every solver and bound reads, and a solution on its time grid."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import chain, pairwise
from typing import NamedTuple, assert_never

import numpy as np

from paretoshop.instances.jobs import Job, Operation, Option
from paretoshop.instances.network.calendars import Calendar, Prices, longest_shift
from paretoshop.instances.network.features import Features
from paretoshop.instances.network.resources import Capacity, Demand
from paretoshop.instances.objectives import (
    Changeovers,
    Deviation,
    Energy,
    ModeSum,
    OwnPower,
    PeakPower,
    QualityLoss,
    Term,
    TimeCost,
    Workloads,
    by_assignment,
    has_rates,
)
from paretoshop.instances.schedule import Flags, Floats, Ints
from paretoshop.instances.shop import Shop

NO_BUFFER = NONE = STATION = -1
ABSENT = -2  # in place of the mode of an operation on a route that is not taken
NEVER = 2**60
RATE_DIGITS = 5  # that are kept where exact rates would overflow
_RATE_ERROR = 10.0**-RATE_DIGITS  # of a term's magnitude: half a digit each of a power and a price
_MOST_LENIENCY = 1e-3  # of a limit; schedules that pass it crowd out those that truly keep it
UNPRICED = Prices([0], [1])
_NO_TRIPS = np.zeros(0, dtype=np.int64)


class Solution(NamedTuple):
    """Arrays over the operations, in ticks.

    An operation that is ABSENT has times of 0. Those that start together on a machine with loads are one.
    `rank` breaks ties: a machine's sequence is sorted by start, then leave, then rank.
    The last three describe the trip that leads to each operation, and count only if the shop has vehicles.
    A vehicle's tour is sorted by pick-up, then arrival, then `trip_rank`.
    """

    mode: Ints
    start: Ints
    end: Ints
    leave: Ints
    rank: Ints
    vehicle: Ints = _NO_TRIPS  # from 0, or NONE where the job stays in its place
    pickup: Ints = _NO_TRIPS
    trip_rank: Ints = _NO_TRIPS


OPERATION_FIELDS = Solution._fields[:5]  # those of every solution


class Arcs(NamedTuple):
    """`after` starts between the two lags after `before` ends. Arcs are in topological order.

    Along a route, the job also travels between the two machines, and passes through a buffer. Where `after`
    comes `in_sublots`, the lag counts for each sublot. An arc to or from an ABSENT operation is void.
    """

    before: Ints
    after: Ints
    min_lag: Ints
    max_lag: Ints  # NEVER where there is none
    on_route: Flags


class TimeCosts(NamedTuple):
    """Each listed operation costs `rate` for each tick that it ends past `reference`, and `step` for any."""

    operation: Ints
    reference: Ints
    rate: Ints
    step: Ints

    def at(self, times: Ints) -> Ints:
        excess = np.maximum(times - self.reference, 0)
        costs: Ints = self.rate * excess + self.step * (excess > 0)
        return costs


class Deviations(NamedTuple):
    """Each listed operation costs `early` for each tick before `reference`, and `late` for each after it."""

    operation: Ints
    reference: Ints
    early: Ints
    late: Ints
    of_start: bool  # or else of its end

    def at(self, times: Ints) -> Ints:
        return np.maximum(self.early * (self.reference - times), self.late * (times - self.reference))


@dataclass(frozen=True, eq=False)
class Network:
    """Operations are numbered job by job, and a mode is one option of an operation at one speed.

    Each route counts as a job, and of those with one `owner` exactly one is taken. A pinned operation has
    only the route and the modes that it may keep, and a window of one tick.

    Rates are whole numbers in units that `scale` accounts for. Those that no objective in
    `scale` needs are zero.
    """

    shop: Shop
    tick: Fraction
    exact: bool  # False where times or rates were rounded: then nothing is proved
    exact_times: bool
    horizon: int  # every operation ends by then
    stated_horizon: Fraction | None  # for the result: the shop's own, or chosen for calendars or a tariff
    horizon_may_cut: bool  # it was chosen, and better schedules may end after it
    repeats_by: int  # calendars and capacities have gone through a whole cycle since their last change
    features: Features
    terms: dict[str, tuple[tuple[int, Term], ...]]  # an objective's integer is the sum of factor × term
    scale: dict[str, Fraction]  # an objective's value per unit of its integer

    # Jobs. Job j has the operations first_operation[j] to first_operation[j + 1] - 1.
    jobs: tuple[Job, ...]
    owner: Ints  # among the shop's jobs
    route_names: tuple[str | None, ...]
    dropped: Ints  # the planned operations on its owner's other routes
    first_operation: Ints
    release: Ints
    has_due: Flags
    due: Ints
    weight: Ints
    earliness_weight: Ints
    material_cost: Ints

    # Operations. Operation o has the modes first_mode[o] to first_mode[o + 1] - 1.
    job_of: Ints
    previous: Ints  # on the job's route, or NONE
    following: Ints
    earliest_start: Ints  # by now, its job's release, its own and its pin
    latest_start: Ints  # NEVER where there is none, like the next and `max_wait`
    latest_end: Ints
    min_wait: Ints  # since the previous operation's end
    max_wait: Ints
    is_planned: Flags
    planned_start: Ints
    first_mode: Ints
    family: Ints  # 0 where no changeover depends on it
    pausable: Flags
    recipe: Ints  # its family, as a number that is equal for all that may share a load
    size: Ints
    in_sublots: Flags  # it comes so from the previous operation
    drains: Flags

    # Modes
    operation_of: Ints
    machine: Ints
    option: Ints  # its position from 0, or NONE if the operation repeats no machine
    speed_level: Ints  # index into the machine's speeds
    setup: Ints
    duration: Ints  # setup and processing
    power: Ints  # in processing
    energy: Ints  # of setup and processing
    cost: Ints
    defect_rate: Ints
    reassigned: Flags
    amounts: dict[str, Ints]  # those that an objective needs
    max_time: Ints  # of processing in a load, or NEVER
    first_sublot: Ints  # the work until the first sublot for the next operation is done
    last_sublot: Ints  # the work that is left for the last sublot from the previous one

    # Resources: those of the shop that have no skills, and then the sets of names that can run short.
    # The first three are [resource, mode], in each resource's own unit.
    needs: Ints
    setup_needs: Ints
    holds: Ints
    supply: tuple[Capacity, ...]
    demands: tuple[Demand, ...]
    named_uses: Ints  # [needs or setup_needs or holds, one of the shop's `needed_names`, mode]
    name_units: tuple[Fraction, ...]

    # Machines
    idle_power: Ints
    setup_power: Ints
    buffer_of: Ints
    trip: Ints  # [from machine, to machine]
    changeover: Ints  # [machine, from family, to family]
    changeover_cost: Ints  # the same, but with one entry for each machine unless an objective needs it
    whole_changeovers: Flags
    load_capacity: Ints  # 0 where there are no loads
    cost_rate: Ints  # of a tick of a load
    calendars: tuple[Calendar, ...]
    unlimited: Flags
    first_family: Ints
    off_gap: Ints  # the shortest gap in which it is off, or NEVER
    restart_energy: Ints
    from_station: Ints  # 0 without a station, like the next
    to_station: Ints

    part_links: Ints  # rows of (a part's last operation, the operation that waits for it)
    now: int
    has_station: bool
    vehicles: int  # 0 for no limit
    empty_power: int
    capacity: Ints  # of each buffer
    transport_power: int
    auxiliary_power: int
    prices: Prices
    carbon: Prices
    feed_in: Prices  # in the unit of the prices
    generation: Prices  # in that of power
    peak_interval: int  # 1 if the shop has none, since power is even within a tick
    peak_so_far: int  # times the interval, like the peak

    @property
    def job_count(self) -> int:
        return len(self.release)

    @property
    def operation_count(self) -> int:
        return len(self.job_of)

    @property
    def machine_count(self) -> int:
        return len(self.idle_power)

    @property
    def last_operation(self) -> Ints:
        return self.first_operation[1:] - 1

    @property
    def has_routes(self) -> bool:
        """Whether any job has a choice of them."""
        return self.job_count > len(self.shop.jobs)

    @cached_property
    def first_routes(self) -> Ints:
        """The shop's job j has the routes first_routes[j] to first_routes[j + 1] - 1."""
        return np.concatenate([[0], np.bincount(self.owner).cumsum()])

    @cached_property
    def is_optional(self) -> Flags:
        """For each job, whether it is one of several routes."""
        return np.diff(self.first_routes)[self.owner] > 1

    @cached_property
    def has_loads(self) -> bool:
        return bool(self.load_capacity.any())

    def operations(self) -> Iterator[Operation]:
        return chain.from_iterable(job.operations for job in self.jobs)

    @cached_property
    def followed(self) -> Ints:
        """The operations that have a next one in their job."""
        return np.flatnonzero(self.following != NONE)

    @cached_property
    def arcs(self) -> Arcs:
        before, after = self.followed, self.following[self.followed]
        routes = Arcs(before, after, self.min_wait[after], self.max_wait[after], np.ones(len(after), bool))
        if not len(self.part_links):
            return routes
        part, assembly = self.part_links.T
        links = Arcs(part, assembly, 0 * part, 0 * part + NEVER, np.zeros(len(part), bool))
        order = np.argsort(np.argsort(self.topological_order)[np.r_[after, assembly]], kind="stable")
        return Arcs._make(np.concatenate(pair)[order] for pair in zip(routes, links, strict=True))

    @cached_property
    def parts(self) -> dict[int, list[int]]:
        """For each operation that waits for other jobs, their last operations."""
        parts: dict[int, list[int]] = {}
        for part, assembly in self.part_links.tolist():
            parts.setdefault(assembly, []).append(part)
        return parts

    @cached_property
    def topological_order(self) -> Ints:
        """All operations, job by job, with the parts before their assemblies."""
        jobs = TopologicalSorter[int](dict.fromkeys(range(self.job_count), ()))
        for part, assembly in self.job_of[self.part_links].tolist():
            jobs.add(assembly, part)
        return np.argsort(np.argsort(list(jobs.static_order()))[self.job_of], kind="stable")

    @cached_property
    def travel(self) -> Ints:
        """`trip` with a last row and column for the STATION."""
        return np.block([[self.trip, self.to_station[:, None]], [self.from_station, 0]])

    @cached_property
    def empty_travel(self) -> Ints:
        """The same for an empty vehicle, which need not move if it is there."""
        return np.where(np.eye(len(self.travel), dtype=bool), 0, self.travel)

    @property
    def longest_trip(self) -> int:
        return int(max(self.trip.max(), self.from_station.max(), self.to_station.max()))

    @cached_property
    def job_ready(self) -> Ints:
        """When each job can be picked up at the station."""
        return np.maximum(self.release, self.now)

    @cached_property
    def workload(self) -> Ints:
        """What each mode adds to its machine's workload."""
        return self.duration * ~self.unlimited[self.machine] if self.unlimited.any() else self.duration

    @cached_property
    def options(self) -> list[Option]:
        """Each mode's."""
        return options_of_modes(self.shop, self.operations(), self.first_mode, self.machine, self.option)

    @cached_property
    def places(self) -> Ints:
        """How many jobs can wait in front of each machine."""
        places: Ints = np.append(self.capacity, NEVER)[self.buffer_of]
        return places

    @cached_property
    def longest_shift(self) -> Ints:
        """For each machine, or NEVER if it has no shifts that end."""
        alike = {(m.shifts, m.overtime): m for m in self.shop.machines}
        lengths = {hours: longest_shift(self.shop, machine, self.tick) for hours, machine in alike.items()}
        known = [lengths[m.shifts, m.overtime] for m in self.shop.machines]
        return np.array([NEVER if length is None else length for length in known])

    @property
    def rounding_slack(self) -> int:
        """The most ticks by which rounding can delay an operation: one for each setup, time and lag."""
        return 0 if self.exact_times else 3 * self.operation_count

    @property
    def terms_in_use(self) -> set[Term]:
        return {term for terms in self.terms.values() for _, term in terms}

    @property
    def has_own_functions(self) -> bool:
        """Whether objectives or constraints of the user's are measured, which may depend on anything."""
        return not all(self.terms.values())

    @property
    def has_buffers(self) -> bool:
        return bool((self.buffer_of != NO_BUFFER).any())

    @property
    def has_transport(self) -> bool:
        return bool(self.trip.any())

    @property
    def has_changeovers(self) -> bool:
        return bool(self.changeover.any())

    @cached_property
    def resource_uses(self) -> tuple[Ints, Ints]:
        """The resources and the modes that use them, by resource. Most pairs are not among them."""
        used = [np.flatnonzero(uses) for uses in (self.needs, self.setup_needs, self.holds)]
        return np.divmod(np.unique(np.concatenate(used)), len(self.machine))

    @property
    def has_resources(self) -> bool:
        return bool(len(self.resource_uses[0]))

    def uses_of_load(self, modes: Sequence[int]) -> Ints:
        """[needs or setup_needs or holds, resource]. Needs are the largest of each name, and holds add up."""
        named = self.named_uses[:, :, modes]
        joined = np.vstack([named[:2].max(axis=2), named[2].sum(axis=1)])
        return (
            np.array([joined[:, each.names].sum(axis=1) for each in self.demands], np.int64).reshape(-1, 3).T
        )

    @cached_property
    def has_upper_limits(self) -> bool:
        """Whether a start that is too late can break a rule, other than the horizon."""
        return bool(min(self.latest_start.min(), self.latest_end.min(), self.max_wait.min()) < NEVER)

    @property
    def has_closed_time(self) -> bool:
        return not all(calendar.always_open for calendar in self.calendars)

    def operations_of(self, job: int) -> range:
        return range(self.first_operation[job], self.first_operation[job + 1])

    def modes_of(self, operation: int) -> range:
        return range(self.first_mode[operation], self.first_mode[operation + 1])

    def consecutive_operations(self) -> Iterator[tuple[int, int]]:
        """The arcs along the routes."""
        return zip(self.followed.tolist(), self.following[self.followed].tolist(), strict=True)

    def in_job_order(self, operations: Ints) -> Ints:
        """The same list of all operations, with each job's own put in their order."""
        order = np.empty_like(operations)
        order[np.argsort(self.job_of[operations], kind="stable")] = np.arange(len(order))
        return order

    def sources(self, machine: Ints) -> Ints:
        """Given each operation's machine, where its job comes from. With no station, it begins in place."""
        return np.where(
            self.previous == NONE, STATION if self.has_station else machine, machine[self.previous]
        )

    def modes_by_machine(self) -> list[Ints]:
        order = np.argsort(self.machine, kind="stable")
        return np.split(order, np.bincount(self.machine, minlength=self.machine_count).cumsum()[:-1])

    def operations_by_machines(self) -> dict[frozenset[int], list[int]]:
        """The operations, grouped by the machines that they choose among."""
        machines, edges = self.machine.tolist(), self.first_mode.tolist()
        groups: dict[frozenset[int], list[int]] = {}
        for operation, (first, end) in enumerate(pairwise(edges)):
            groups.setdefault(frozenset(machines[first:end]), []).append(operation)
        return groups

    def before_buffers(self, machine: Ints) -> Ints:
        """Given each operation's machine, those whose job goes on to a buffer. Only they may block."""
        followed = self.followed[~self.drains[self.followed]]
        blockable: Ints = followed[self.buffer_of[machine[self.following[followed]]] != NO_BUFFER]
        return blockable

    def least(self, per_mode: Ints) -> Ints:
        """Each operation's smallest entry of an array over the modes."""
        return np.minimum.reduceat(per_mode, self.first_mode[:-1])

    def most(self, per_mode: Ints) -> Ints:
        return np.maximum.reduceat(per_mode, self.first_mode[:-1])

    def best_modes(self, *keys: Ints | Floats | Flags) -> Ints:
        """Each operation's mode with the least first key. The other keys break ties, in their order."""
        return np.lexsort((*reversed(keys), self.operation_of))[self.first_mode[:-1]]

    def mode_costs(self, term: Term) -> Ints:
        """What each mode adds to a term by itself. With `constant`, that is the whole of a `ModeSum`.

        In a load, the work counts once, at the `load_rates`. A route's own costs go with its first operation.
        """
        if isinstance(term, ModeSum) and self.has_routes:
            costs = np.zeros(self.operation_count, np.int64)
            costs[self.first_operation[:-1]] = self._job_costs(term) * self.is_optional
            return self._own_costs(term) + costs[self.operation_of]
        return self._own_costs(term)

    def _own_costs(self, term: Term) -> Ints:
        match term:
            case ModeSum("own"):
                return self.amounts[term.name]
            case ModeSum("reassignment"):
                return self.reassigned.astype(np.int64)
            case ModeSum():
                return self.cost if term.amount == "cost" else self.workload
            case QualityLoss():
                return self.defect_rate * (self.material_cost[self.job_of[self.operation_of]] + self.cost)
            case Energy(idle_only=False):
                return self.energy
        return np.zeros_like(self.duration)

    def constant(self, term: ModeSum) -> int:
        return int(self._job_costs(term)[~self.is_optional].sum())

    def _job_costs(self, term: ModeSum) -> Ints:
        return {"cost": self.material_cost, "reassignment": self.dropped}.get(term.amount, 0 * self.dropped)

    def load_rates(self, term: ModeSum) -> Ints:
        """What a tick of a load's work adds, on each machine that has loads."""
        rates = self.cost_rate if term.amount == "cost" else int(term.amount == "workload")
        return np.asarray(rates * (self.load_capacity > 0), np.int64)

    def changeovers_for(self, term: Changeovers) -> Ints:
        return self.changeover_cost if term.priced else self.changeover

    def time_costs(self, term: TimeCost) -> TimeCosts:
        jobs = np.flatnonzero(self.has_due) if term.reference == "due" else np.arange(self.job_count)
        reference = {"zero": 0 * self.release, "release": self.release, "due": self.due}[term.reference][jobs]
        weight = self.weight[jobs] if term.weighted else np.ones_like(jobs)
        is_step = term.shape == "step"
        return TimeCosts(self.last_operation[jobs], reference, weight * (not is_step), weight * is_step)

    def curve(self, term: Energy | OwnPower) -> Prices:
        return {"tariff": self.prices, "carbon": self.carbon, None: UNPRICED}[term.curve]

    def deviations(self, term: Deviation) -> Deviations:
        if term.reference == "planned":
            planned = np.flatnonzero(self.is_planned)
            rate = np.ones_like(planned)
            return Deviations(planned, self.planned_start[planned], rate, rate, of_start=True)
        jobs = np.flatnonzero(self.has_due)
        rate = self.earliness_weight[jobs]
        return Deviations(self.last_operation[jobs], self.due[jobs], rate, 0 * rate, of_start=False)

    def magnitude(self, term: Term) -> float:
        """No schedule within the horizon has a term that is further from 0."""
        horizon, work = float(self.horizon), float(self.most(self.duration).sum(dtype=float))
        match term:
            case ModeSum():
                return self.constant(term) + float(self.most(self.mode_costs(term)).sum(dtype=float))
            case Workloads():
                return work if term.join == "max" else self.machine_count * work**2
            case QualityLoss():
                rate = np.bincount(self.job_of, self.most(self.defect_rate)).max()
                return self.magnitude(ModeSum("cost")) * float(max(rate, 1))
            case TimeCost():
                costs = self.time_costs(term)
                each = costs.rate * (horizon - costs.reference).clip(min=0) + costs.step
                return float(each.sum() if term.join == "sum" else each.max(initial=0))
            case Deviation():
                _, reference, early, late, _ = self.deviations(term)
                return float((np.maximum(early, late) * (horizon + abs(reference))).sum())
            case PeakPower():
                drawn, highest = (
                    np.maximum(self.power, self.setup_power[self.machine]),
                    self.idle_power.copy(),
                )
                np.maximum.at(highest, self.machine, drawn)
                outside = self.most(drawn * self.unlimited[self.machine]).sum(dtype=float)
                moving = float(self.transport_power + self.empty_power) * (self.job_count + self.vehicles)
                drawn_at_once = float(highest.sum(dtype=float) + outside + moving + self.auxiliary_power)
                return max(drawn_at_once * self.peak_interval, self.peak_so_far)
            case Changeovers():
                return float(self.changeovers_for(term).max()) * self.operation_count
            case OwnPower():
                worth = abs(self.curve(term).price).max() + abs(self.feed_in.price).max()
                return self.magnitude(Energy()) * float(worth)
            case Energy():
                standing = (self.idle_power + self.setup_power).sum(dtype=float) + self.auxiliary_power
                moving = (
                    float(self.transport_power + self.empty_power) * self.longest_trip * self.operation_count
                )
                highest = max(self.power.max(), self.setup_power[self.unlimited].max(initial=0))
                energy = work * highest + horizon * standing + moving
                return float(energy * max(abs(self.curve(term).price).max(), 1))
        assert_never(term)

    def is_squared(self, objective: str) -> bool:
        """Whether users see the root of the objective's integer, m·ΣW² − (ΣW)² for m machines' workloads."""
        return any(term == Workloads("squares") for _, term in self.terms[objective])

    def value(self, objective: str, units: int) -> float:
        """An objective's integer as the value that users see."""
        scaled = float(int(units) * self.scale[objective])
        return math.sqrt(max(scaled, 0.0)) if self.is_squared(objective) else scaled

    def units(self, objective: str, value: Fraction) -> int:
        """The largest integer whose value is at most this one."""
        if self.is_squared(objective):
            value *= abs(value)
        return math.floor(value / self.scale[objective])

    def limit(self, objective: str, value: Fraction) -> int:
        """The integer that admits every schedule whose value is at most this one."""
        units = self.units(objective, value)
        # A value copied from a result is a rounded float, and must still admit its own schedule.
        units += self.value(objective, units + 1) == float(value)
        largest = sum(factor * self.magnitude(term) for factor, term in self.terms[objective])
        (factor, term), *others = self.terms[objective]
        is_rounded = not self.exact and (others or factor != 1 or has_rates(term))
        by_rates = min(largest * _RATE_ERROR, abs(units) * _MOST_LENIENCY) if is_rounded else 0
        # A term reaches its magnitude over the horizon or, if the modes alone decide it, over all work.
        work = min(int(self.most(self.duration).sum()), self.horizon)
        per_tick = sum(
            factor * self.magnitude(term) / max(work if by_assignment(self.shop, term) else self.horizon, 1)
            for factor, term in self.terms[objective]
        )
        return units + int(per_tick * self.rounding_slack + by_rates)


def options_of_modes(
    shop: Shop, operations: Iterable[Operation], first_mode: Ints, machine: Ints, option: Ints
) -> list[Option]:
    names, found = [shop.machines[index].name for index in machine.tolist()], list[Option]()
    for operation, (first, past) in zip(operations, pairwise(first_mode.tolist()), strict=True):
        if option[first] == NONE:
            by_name = {each.machine: each for each in operation.options}
            found += [by_name[name] for name in names[first:past]]
        else:
            found += [operation.options[position] for position in option[first:past]]
    return found
