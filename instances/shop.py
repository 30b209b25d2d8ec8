"""One model for job shops, flexible job shops and hybrid flow shops. docs/model.md gives the rules."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.fields import (
    Amount,
    Count,
    LocalTime,
    Moment,
    Name,
    Number,
    Period,
    Positive,
    Several,
    Text,
    Time,
    TimeTable,
)
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.numbers import shown
from paretoshop.instances.objectives import known_objectives
from paretoshop.instances.records import Record

SHOP_FORMAT = "paretoshop-shop/1"
MOST_MACHINES = 5_000
MOST_OPERATIONS = 1_000_000
MOST_SPEEDS = 200
MOST_MODES = 20_000_000
# A schedule's row names its speed as a float, which is read with a slack of 1e-6.
CLOSEST_SPEEDS = Fraction(1, 100_000)
ZERO, ONE = Fraction(0), Fraction(1)
IdleWindow = Literal["first_to_last", "until_last", "makespan"]


class Option(Record):
    """A machine that can do an operation, and what it takes there."""

    machine: Name
    time: Time
    setup: Time = ZERO
    power: Amount | None = None
    defect_rate: Amount = ZERO


class Operation(Record):
    name: Text | None = None
    family: Name | None = None
    pausable: StrictBool = True
    options: Several[Option]


class Job(Record):
    """A chain of operations."""

    name: Name
    release: Time = ZERO
    due: Moment | None = None
    weight: Amount = ONE
    material_cost: Amount = ZERO
    operations: Several[Operation]


class Speed(Record):
    speed: Positive
    power: Amount = ZERO


class Shifts(Record):
    """Open windows that repeat for ever. A window such as (22, 6) wraps into the next period."""

    period: Period
    open: tuple[tuple[Time, Time], ...]

    @model_validator(mode="after")
    def _windows_fit_the_period(self) -> Self:
        for opens, closes in self.open:
            window = f"the window [{shown(opens)}, {shown(closes)}]"
            if opens == closes:
                raise InputError(f"{window} is empty. For a whole period, write [0, {shown(self.period)}]")
            if opens > self.period or closes > opens + self.period:
                raise InputError(f"{window} does not fit in the period of {shown(self.period)}")
        return self


class Machine(Record):
    name: Name
    power: Amount = ZERO
    idle_power: Amount = ZERO
    setup_power: Amount | None = None
    cost_rate: Amount = ZERO
    speeds: Several[Speed] = ()
    shifts: Shifts | None = None
    downtime: tuple[tuple[Moment, Moment], ...] = ()
    changeovers: TimeTable = Field(default_factory=dict)

    @property
    def power_in_setup(self) -> Fraction:
        return self.idle_power if self.setup_power is None else self.setup_power

    @property
    def closes(self) -> bool:
        return self.shifts is not None or bool(self.downtime)

    def powers_by_speed(self, option: Option) -> list[tuple[Fraction, Fraction]]:
        """Each speed at which the option can run here, with the power that it draws."""
        if self.speeds:
            return [(setting.speed, setting.power) for setting in self.speeds]
        return [(ONE, self.power if option.power is None else option.power)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.speeds) > MOST_SPEEDS:
            raise InputError(f"the limit is {MOST_SPEEDS} speeds")
        for slower, faster in pairwise([ZERO, *sorted(setting.speed for setting in self.speeds)]):
            if faster - slower < CLOSEST_SPEEDS:
                cause = "appears twice" if faster == slower else f"is too close to {shown(slower)}"
                raise InputError(f"the speed {shown(faster)} {cause}")
        for begins, ends in self.downtime:
            if ends < begins:
                raise InputError(f"the downtime [{shown(begins)}, {shown(ends)}] ends before it begins")
        return self


class Transport(Record):
    """Trip times as `times[from][to]`, and the power drawn on a trip."""

    power: Amount = ZERO
    times: TimeTable = Field(default_factory=dict)


class Buffer(Record):
    """The waiting places in front of some machines."""

    machines: tuple[Name, ...]
    capacity: Count


class Tariff(Record):
    """Electricity prices as (from, price) pairs. With a period they repeat."""

    period: Period | None = None
    prices: tuple[tuple[Time, Number], ...]

    @model_validator(mode="after")
    def _ascending_from_zero(self) -> Self:
        starts = [start for start, _ in self.prices]
        if not starts or starts[0] != 0:
            raise InputError("the first price must hold from time 0")
        for earlier, later in pairwise(starts):
            if later <= earlier:
                raise InputError(f"prices must ascend in time, but {shown(later)} follows {shown(earlier)}")
        if self.period is not None and starts[-1] >= self.period:
            raise InputError(f"the price from {shown(starts[-1])} lies outside the period")
        return self


class Shop(Record):
    """Machines, jobs and the rules between them. Parts may be given as records or as dicts."""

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

    @property
    def units_per_hour(self) -> int:
        """What a rate × time is divided by: rates are per hour once the shop has a time unit."""
        return {"s": 3600, "min": 60}.get(self.time_unit or "", 1)

    @property
    def operation_count(self) -> int:
        return sum(len(job.operations) for job in self.jobs)

    def operations(self) -> Iterator[Operation]:
        """All operations, job by job. Arrays over operations use this order."""
        return (operation for job in self.jobs for operation in job.operations)

    def options(self) -> Iterator[Option]:
        return (option for operation in self.operations() for option in operation.options)

    @collector_paused()
    def to_dict(self) -> dict[str, Any]:
        """The shop as the JSON object of its file."""
        return {"format": SHOP_FORMAT, **self.model_dump(mode="json", exclude_unset=True)}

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
        known_objectives(self.objectives)
        _refuse_repeats((machine.name for machine in self.machines), "machine")
        _refuse_repeats((job.name for job in self.jobs), "job")
        machines = {machine.name: machine for machine in self.machines}
        for job in self.jobs:
            _check_job(job, machines)
        buffered = [name for buffer in self.buffers for name in buffer.machines]
        _require_machines(buffered, machines, "buffers")
        _refuse_repeats(buffered, "buffers: machine")
        for origin, trips in (self.transport.times if self.transport else {}).items():
            _require_machines([origin, *trips], machines, "transport")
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


def _check_job(job: Job, machines: dict[str, Machine]) -> None:
    if not job.operations:
        raise InputError(f'job "{job.name}" has no operations')
    for number, operation in enumerate(job.operations, 1):
        place = f'job "{job.name}", operation {number}'
        names = [option.machine for option in operation.options]
        if not names:
            raise InputError(f"{place} has no options: name a machine that can do it")
        _require_machines(names, machines, place)
        _refuse_repeats(names, f"{place}: machine")
        for option in operation.options:
            if option.power is not None and machines[option.machine].speeds:
                raise InputError(f'{place}: "{option.machine}" has speeds, which set the power')


def _require_machines(names: Iterable[str], machines: dict[str, Machine], place: str) -> None:
    for name in names:
        if name not in machines:
            raise InputError(f'{place}: no machine "{name}".{suggestion(name, machines)}')


def _refuse_repeats(names: Iterable[str], what: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f'{what} "{name}" appears twice')
        seen.add(name)
