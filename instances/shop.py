"""One model for job shops, flexible job shops and hybrid flow shops. docs/model.md gives the rules."""

import dataclasses
from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, StrictBool, model_validator

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.fields import (
    NO_ENTRIES,
    Amount,
    Amounts,
    LocalTime,
    Name,
    Several,
    Text,
    Time,
    TimeZone,
)
from paretoshop.instances.jobs import Job, Operation, Option, Variation
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.numbers import ONE, ZERO, shown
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
USES = ("needs", "setup_needs", "holds")  # an option's fields that name resources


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

    @property
    def units_per_hour(self) -> int:
        """What a rate × time is divided by: rates are per hour once the shop has a time unit."""
        return {"s": 3600, "min": 60}.get(self.time_unit or "", 1)

    @property
    def operation_count(self) -> int:
        return sum(len(job.operations) for job in self.jobs)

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
        """All operations, job by job. Arrays over operations use this order."""
        return chain.from_iterable(job.operations for job in self.jobs)

    def options(self) -> Iterator[Option]:
        return chain.from_iterable(map(attrgetter("options"), self.operations()))

    def patterns(self) -> Iterator[Shifts | Profile]:
        """The shifts, tariff, carbon and capacities that repeat."""
        yield from dict.fromkeys(machine.shifts for machine in self.machines if machine.shifts)
        for given in (self.tariff, self.carbon, *(resource.capacity for resource in self.resources)):
            if given is not None and (profile := as_profile(given)).period:
                yield profile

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
        _refuse_repeats((machine.name for machine in self.machines), "machine")
        _refuse_repeats((job.name for job in self.jobs), "job")
        machines = {machine.name: machine for machine in self.machines}
        _refuse_repeats((resource.name for resource in self.resources), "resource")
        resources = dict.fromkeys(resource.name for resource in self.resources)
        for job in self.jobs:
            _check_job(job, machines, resources)
            if not self.operation_fields.isdisjoint({"id", "min_wait", "max_wait", "pinned"}):
                _check_steps(job, machines)
        if "after" in self.operation_fields:
            _check_assemblies(self.jobs)
        buffered = [name for buffer in self.buffers for name in buffer.machines]
        _require_known("machine", buffered, machines, "buffers")
        _refuse_repeats(buffered, "buffers: machine")
        if unlimited := [name for name in buffered if machines[name].unlimited]:
            raise InputError(f'buffers: "{unlimited[0]}" is unlimited, and so can have no buffer')
        if self.transport:
            _check_transport(self.transport, machines, bool(self.buffers))
        if self.permutation:
            _check_common_route(self.jobs, machines)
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
    routes = [_listed(job, "operations") for job in jobs]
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


def _check_job(job: Job, machines: dict[str, Machine], resources: Collection[str]) -> None:
    if not job.operations:
        raise InputError(f'job "{job.name}" has no operations')
    for number, operation in enumerate(job.operations, 1):
        place = f'job "{job.name}", operation {number}'
        names = {option.machine for option in operation.options}
        if not names:
            raise InputError(f"{place} has no options: name a machine that can do it")
        if len(names) < len(operation.options) or not names <= machines.keys():
            _require_known("machine", (option.machine for option in operation.options), machines, place)
            _refuse_repeats((option.machine for option in operation.options), f"{place}: machine")
        for option in operation.options:
            if option.power is not None and machines[option.machine].speeds:
                raise InputError(f'{place}: "{option.machine}" has speeds, which set the power')
            if option.needs or option.setup_needs or option.holds:
                for field in USES:
                    _require_known("resource", getattr(option, field), resources, f"{place}, {field}")


def _check_steps(job: Job, machines: dict[str, Machine]) -> None:
    """Their ids, waits and pins."""
    _refuse_repeats((each.id for each in job.operations if each.id), f'job "{job.name}": the id')
    for number, operation in enumerate(job.operations, 1):
        place, least, most = f'job "{job.name}", operation {number}', operation.min_wait, operation.max_wait
        if number == 1 and (least or most is not None):
            raise InputError(
                f"{place}: min_wait and max_wait count from the previous operation, and there is none. "
                "Use release and latest_start"
            )
        if most is not None and most < least:
            raise InputError(f"{place}: max_wait, {shown(most)}, is below min_wait, {shown(least)}")
        if operation.pinned:
            _check_pin(operation, machines, place)


def _check_pin(operation: Operation, machines: dict[str, Machine], place: str) -> None:
    if (planned := operation.planned) is None:
        raise InputError(f"{place}: pinned needs planned, which gives the machine and the start to keep")
    if all(option.machine != planned.machine for option in operation.options):
        raise InputError(f'{place}: it is pinned to "{planned.machine}", which is not among its options')
    speeds = [setting.speed for setting in machines[planned.machine].speeds] or [ONE]
    if planned.speed is not None and planned.speed not in speeds:
        raise InputError(
            f'{place}: it is pinned to the speed {shown(planned.speed)}, but "{planned.machine}" '
            f"has only {', '.join(map(str, speeds))}"
        )


def _check_assemblies(jobs: Sequence[Job]) -> None:
    parts = {job.name: [part for operation in job.operations for part in operation.after] for job in jobs}
    for job in jobs:
        for number, operation in enumerate(job.operations, 1):
            _require_known("job", operation.after, parts, f'job "{job.name}", operation {number}, after')
    try:
        TopologicalSorter(parts).prepare()
    except CycleError as error:
        first, *others = map(quoted, reversed(error.args[1]))
        raise InputError(
            f"after: the parts form a cycle, as {first} waits for {', which waits for '.join(others)}"
        ) from None


def _check_transport(transport: Transport, machines: dict[str, Machine], has_buffers: bool) -> None:
    if transport.station in machines:
        raise InputError(
            f'transport: the station "{transport.station}" is a machine. Give it a name of its own'
        )
    places = dict.fromkeys([*machines, transport.station]) if transport.station else machines
    for origin, trips in transport.times.items():
        _require_known("machine", [origin, *trips], places, "transport")
    if transport.vehicles and has_buffers:
        raise InputError("transport: a number of vehicles does not go together with buffers")


def _check_common_route(jobs: Sequence[Job], machines: dict[str, Machine]) -> None:
    longest = max(jobs, key=lambda job: len(job.operations))
    route = [operation.options[0].machine for operation in longest.operations]
    _refuse_repeats(route, f'permutation: in the route of job "{longest.name}", machine')
    if unlimited := [name for name in route if machines[name].unlimited]:
        raise InputError(f'permutation: "{unlimited[0]}" is unlimited, and so takes its jobs in no order')
    for job in jobs:
        if any(len(operation.options) > 1 for operation in job.operations):
            raise InputError(f'permutation: job "{job.name}" has a choice of machines')
        if [each.options[0].machine for each in job.operations] != route[-len(job.operations) :]:
            raise InputError(
                f'permutation: the route of job "{job.name}" is no tail of that of job "{longest.name}"'
            )


def _require_known(kind: str, names: Iterable[str], known: Collection[str], place: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f'{place}: no {kind} "{name}".{suggestion(name, known)}')


def _refuse_repeats(names: Iterable[str], what: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f'{what} "{name}" appears twice')
        seen.add(name)
