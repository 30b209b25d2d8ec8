"""One model for job shops, flexible job shops and hybrid flow shops. docs/model.md gives the rules."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, StrictBool, model_validator

from paretoshop.instances.consistency import check_consistency
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.fields import (
    NO_ENTRIES,
    Amount,
    Amounts,
    LocalTime,
    Name,
    Period,
    Several,
    Text,
    Time,
    TimeZone,
)
from paretoshop.instances.jobs import USES, Job, Operation, Option, Variation
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.objectives import check_own_objectives, known_objectives
from paretoshop.instances.origin import Origin
from paretoshop.instances.plant import (
    Buffer,
    Machine,
    NumberOrProfile,
    Profile,
    Resource,
    Shifts,
    Tariff,
    Transport,
    as_profile,
)
from paretoshop.instances.records import Record, without_nulls

SHOP_FORMAT = "paretoshop-shop/1"
MOST_MACHINES = 5_000
MOST_OPERATIONS = 1_000_000
MOST_MODES = 20_000_000
# A longer period can hold a clock change and its reversal, as those do that were spelt out in elapsed time.
MOST_DAYS_ON_WALL_CLOCK = 28
IdleWindow = Literal["first_to_last", "until_last", "makespan"]


class Shop(Record):
    """Machines, jobs and the rules between them. Parts may be given as records or as dicts.

    Attributes:
        name, source: Free text.
        objectives, sums: What to minimise by default; and the user's own, as `{name: {objective: weight}}`.
        time_unit, start, time_zone: The unit of all times, and the local date and time of time 0.
        now, horizon: Nothing begins before the first, and everything ends by the second.
        idle_window, auxiliary_power: When machines are switched on, and what the building draws.
        tariff, carbon: The price of a unit of energy, and its emissions as a number or a `Profile`.
        machines, jobs, transport, buffers, resources: The parts.
        permutation: Whether every machine takes the jobs in one order.
        variation: For `simulate` alone: the standard deviation of an operation's time over its mean.
        generation, feed_in: The site's own power, and what a unit of it earns if the shop does not use it.
        peak_interval, peak_so_far: The meter's interval, and a peak that is already paid for.
    """

    name: Text = ""
    source: Text = ""
    objectives: tuple[str, ...] = ("makespan",)
    time_unit: Literal["s", "min", "h"] | None = None
    start: LocalTime | None = None
    horizon: Time | None = None
    idle_window: IdleWindow = "first_to_last"
    auxiliary_power: Amount = ZERO
    tariff: Tariff | None = None
    transport: Transport | None = None
    buffers: Several[Buffer] = ()
    machines: Several[Machine]
    jobs: Several[Job]
    resources: Several[Resource] = ()
    now: Time = ZERO
    permutation: StrictBool = False
    carbon: NumberOrProfile | None = None
    sums: Annotated[dict[Name, Amounts], BeforeValidator(without_nulls)] = NO_ENTRIES
    time_zone: TimeZone | None = None
    variation: Variation | None = None
    generation: NumberOrProfile | None = None
    feed_in: NumberOrProfile | None = None
    peak_interval: Period | None = None
    peak_so_far: Amount = ZERO

    @property
    def units_per_hour(self) -> int:
        """What a rate × time is divided by: rates are per hour once the shop has a time unit."""
        return {"s": 3600, "min": 60}.get(self.time_unit or "", 1)

    @property
    def operation_count(self) -> int:
        """On all routes."""
        return sum(len(job.operations) for job in self.routed_jobs)

    @cached_property
    def has_routes(self) -> bool:
        return any(job.routes for job in self.jobs)

    @cached_property
    def has_loads(self) -> bool:
        return any(machine.load_capacity for machine in self.machines)

    @cached_property
    def repeats_machines(self) -> bool:
        """Whether some operation has several options on one machine."""
        return any(len(each.options) > 1 and each.repeats_a_machine for each in self.operations())

    @cached_property
    def routed_jobs(self) -> tuple[Job, ...]:
        """Each job once for each of its routes, as a job with no other."""
        if not self.has_routes:
            return self.jobs
        return tuple(chain.from_iterable([*map(job.on_route, job.routes)] or [job] for job in self.jobs))

    def on_routes(self, routes: Mapping[str, str]) -> Self:
        """The shop in which the jobs that are named have only these routes, as their own operations."""
        jobs = [
            next((job.on_route(route) for route in job.routes if route.name == routes.get(job.name)), job)
            for job in self.jobs
        ]
        return self.model_copy(update={"jobs": tuple(jobs)}) if routes else self

    @cached_property
    def needed_names(self) -> tuple[str, ...]:
        """What options may ask for: the resources, and then the skills."""
        skills = (skill for resource in self.resources for skill in resource.skills)
        return tuple(dict.fromkeys([*(resource.name for resource in self.resources), *skills]))

    @cached_property
    def skill_pools(self) -> list[list[str]]:
        """The names that options ask for and resources with skills offer, by the people they share."""
        if not (offers := [{each.name, *each.skills} for each in self.resources if each.skills]):
            return []
        asked = {
            name for option in self.options() for use in USES for name, n in getattr(option, use).items() if n
        }
        found: list[set[str]] = []
        for offer in filter(None, (offer & asked for offer in offers)):
            met = [pool for pool in found if pool & offer]
            found = [*(pool for pool in found if not pool & offer), offer.union(*met)]
        return [[name for name in self.needed_names if name in pool] for pool in found]

    @cached_property
    def amount_names(self) -> tuple[str, ...]:
        """The names in the options' `amounts`."""
        return tuple(
            dict.fromkeys(chain.from_iterable(filter(None, map(attrgetter("amounts"), self.options()))))
        )

    @cached_property
    def operation_fields(self) -> frozenset[str]:
        """Those that any operation gives. A large shop is spared a pass for each of the others."""
        return frozenset().union(*(operation.model_fields_set for operation in self.operations()))

    @cached_property
    def origin(self) -> Origin:
        """What its files said besides. Copies keep it, but it is neither compared nor stored."""
        return Origin()

    def with_origin(self, origin: Origin) -> Self:
        copy = self.model_copy()
        copy.__dict__["origin"] = origin
        return copy

    def replace(self, **changes: object) -> Self:
        """A validated copy with some fields changed."""
        origin = dataclasses.replace(self.origin, progress={}) if "jobs" in changes else self.origin
        return super().replace(**changes).with_origin(origin)

    def operations(self) -> Iterator[Operation]:
        """All operations, job by job and route by route."""
        return chain.from_iterable(job.operations for job in self.routed_jobs)

    def options(self) -> Iterator[Option]:
        return chain.from_iterable(map(attrgetter("options"), self.operations()))

    def patterns(self) -> Iterator[Shifts | Profile]:
        """The shifts and profiles that repeat."""
        yield from dict.fromkeys(machine.shifts for machine in self.machines if machine.shifts)
        yield from (profile for profile in self.profiles() if profile.period)

    def profiles(self) -> Iterator[Profile]:
        """The tariff, carbon, own power and capacities."""
        curves = self.tariff, self.carbon, self.generation, self.feed_in
        listed = *curves, *(resource.capacity for resource in self.resources)
        return (as_profile(given) for given in listed if given is not None)

    def on_wall_clock(self, period: Fraction | None) -> bool:
        """Whether what repeats with this period keeps its times of day when the clock changes."""
        if period is None or None in (self.time_zone, self.start, self.time_unit):
            return False
        days = period / (24 * self.units_per_hour)
        return days.denominator == 1 and days <= MOST_DAYS_ON_WALL_CLOCK

    @cached_property
    def wall_clock_patterns(self) -> tuple[Shifts | Profile, ...]:
        return tuple(pattern for pattern in self.patterns() if self.on_wall_clock(pattern.period))

    @collector_paused()
    def to_dict(self) -> dict[str, Any]:
        """The shop as the JSON object of its file."""
        return {"format": SHOP_FORMAT, **self.model_dump(mode="json", exclude_unset=True)}

    def __copy__(self) -> Self:
        """`model_copy` goes on to change fields, so nothing that was worked out from them is copied."""
        copy = super().__copy__()
        for name in copy.__dict__.keys() - type(self).model_fields.keys() - {"origin"}:
            del copy.__dict__[name]
        return copy

    def __repr__(self) -> str:
        size = f"{len(self.jobs)} jobs, {len(self.machines)} machines, {self.operation_count} operations"
        return f"<Shop {self.name!r}: {size}>"

    __str__ = __repr__

    @model_validator(mode="before")
    @classmethod
    def _known_format_and_size(cls, fields: object) -> object:
        """Runs first, so that a newer or an outsize file is refused as such, and quickly."""
        _refuse_past_limits(fields)
        if not isinstance(fields, dict):
            return fields
        if fields.get("format") is not None:
            require_format(fields["format"], SHOP_FORMAT)
        return {key: value for key, value in fields.items() if key != "format"}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.machines or not self.jobs:
            raise InputError("a shop needs at least one machine and one job")
        _refuse_past_limits(self)
        check_own_objectives(self)
        known_objectives(self.objectives, self)
        check_consistency(self)
        return self


def require_format(found: object, expected: str) -> None:
    """Refuse a file of another kind, or of a version that this release does not know."""
    if found == expected:
        return
    if found is None:
        raise InputError(f'"format" is missing: expected "{expected}"')
    if isinstance(found, str) and found.startswith(expected.partition("/")[0] + "/"):
        raise InputError(
            f'the format is {quoted(found)}, but this release reads "{expected}". Upgrade paretoshop'
        )
    raise InputError(f'expected the format "{expected}", not {quoted(found)}')


def _refuse_past_limits(shop: object) -> None:
    machines, jobs = _listed(shop, "machines"), _listed(shop, "jobs")
    routes = [_listed(each, "operations") for job in jobs for each in (job, *_listed(job, "routes"))]
    if len(machines) > MOST_MACHINES or sum(map(len, routes)) > MOST_OPERATIONS:
        raise InputError(f"the limit is {MOST_MACHINES:,} machines and {MOST_OPERATIONS:,} operations")
    speeds = {str(_field(machine, "name")): len(_listed(machine, "speeds")) or 1 for machine in machines}
    if sum(map(len, routes)) * sum(speeds.values()) <= MOST_MODES:
        return  # even if every machine could do everything
    modes = 0
    for operation in chain.from_iterable(routes):
        modes += sum(speeds.get(str(_field(each, "machine")), 1) for each in _listed(operation, "options"))
        if modes > MOST_MODES:
            raise InputError(f"the limit is {MOST_MODES:,} choices of operation, machine and speed")


def _field(record: object, key: str) -> object:
    """Of a record, or of a dict that has yet to be validated."""
    return record.get(key) if isinstance(record, dict) else getattr(record, key, None)


def _listed(record: object, key: str) -> Sequence[object]:
    return value if isinstance(value := _field(record, key), list | tuple) else ()
