"""What a shop works with: machines, transport, buffers, resources, and values that change over time."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, PlainSerializer, PlainValidator, StrictBool, model_validator

from paretoshop.instances.errors import InputError
from paretoshop.instances.fields import (
    Amount,
    CostTable,
    Count,
    Moment,
    Name,
    Number,
    Period,
    Positive,
    Several,
    Time,
    TimeTable,
)
from paretoshop.instances.jobs import Operation, Option
from paretoshop.instances.numbers import ONE, ZERO, exact, shown, written
from paretoshop.instances.records import Record

MOST_SPEEDS = 200
# A schedule's row names its speed as a float, which is read with a slack of 1e-6.
CLOSEST_SPEEDS = Fraction(1, 100_000)
_NOT_IF_UNLIMITED = "idle_power", "changeovers", "changeover_costs", "switch_off", "load_capacity"
Pairs = tuple[tuple[Fraction, Fraction], ...]


class Speed(Record):
    """A machine's setting: processing takes its time divided by `speed`, and draws `power`."""

    speed: Positive
    power: Amount = ZERO


class Shifts(Record):
    """The `open` windows, which repeat with the `period`. One such as (22, 6) wraps into the next."""

    period: Period
    open: tuple[tuple[Time, Time], ...]

    @property
    def edges(self) -> list[Fraction]:
        """The times in a period at which something changes."""
        return [edge for window in self.open for edge in window]

    @cached_property
    def in_integers(self) -> tuple[int, ...]:
        """A common denominator, the period and the edges. A year's shifts take too long as fractions."""
        times = [self.period, *self.edges]
        denominator = math.lcm(*{time.denominator for time in times})
        return denominator, *(time.numerator * (denominator // time.denominator) for time in times)

    def __hash__(self) -> int:
        return hash(self.in_integers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shifts) and self.in_integers == other.in_integers

    @model_validator(mode="after")
    def _windows_fit_the_period(self) -> Self:
        for opens, closes in self.open:
            window = f"the window [{shown(opens)}, {shown(closes)}]"
            if opens == closes:
                raise InputError(f"{window} is empty. For a whole period, write [0, {shown(self.period)}]")
            if opens > self.period or closes > opens + self.period:
                raise InputError(f"{window} does not fit in the period of {shown(self.period)}")
        return self


class SwitchOff(Record):
    """The shortest `time` in which a machine can be off, and the `energy` of a restart."""

    time: Time = ZERO
    energy: Amount = ZERO


class Machine(Record):
    """A machine, which holds one job at a time unless it is `unlimited`.

    Attributes:
        name: What options call it.
        power, idle_power, setup_power: Drawn in processing, when idle, and in setups and changeovers.
        cost_rate: The cost of its setup and processing time.
        speeds: Its settings, which replace `power`.
        shifts, overtime, downtime: It is open in the first two, except during the third.
        changeovers, family: Times as `[from family][to family]`, and what it is set up for at first.
        changeover_costs: The same in money.
        pausable_changeovers: If false, a changeover is the time just before the start, all of it open.
        switch_off: Lets it be off in long gaps.
        load_capacity: It works in loads of at most this size, as a furnace does.
    """

    name: Name
    power: Amount = ZERO
    idle_power: Amount = ZERO
    setup_power: Amount | None = None
    cost_rate: Amount = ZERO
    speeds: Several[Speed] = ()
    shifts: Shifts | None = None
    downtime: tuple[tuple[Moment, Moment], ...] = ()
    changeovers: TimeTable = Field(default_factory=dict)
    unlimited: StrictBool = False
    overtime: tuple[tuple[Moment, Moment], ...] = ()
    family: Name | None = None
    switch_off: SwitchOff | None = None
    load_capacity: Positive | None = None
    changeover_costs: CostTable = Field(default_factory=dict)
    pausable_changeovers: StrictBool = True

    @property
    def power_in_setup(self) -> Fraction:
        return self.idle_power if self.setup_power is None else self.setup_power

    @property
    def closes(self) -> bool:
        return self.shifts is not None or bool(self.downtime)

    @property
    def hours(self) -> tuple[Shifts | None, Pairs, Pairs]:
        """Machines with equal hours are open at the same times."""
        return self.shifts, self.overtime, self.downtime

    def powers_by_speed(self, option: Option) -> list[tuple[Fraction, Fraction]]:
        """Each speed at which the option can run here, with the power that it draws."""
        if self.speeds:
            return [(setting.speed, setting.power) for setting in self.speeds]
        return [(ONE, self.power if option.power is None else option.power)]

    def takes(self, operation: Operation, option: Option) -> bool:
        """Whether an option here can run at all, in a load of its own."""
        if self.load_capacity is None:
            return True
        stands_it = option.max_time is None or option.time <= option.max_time
        return stands_it and operation.size <= self.load_capacity

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.speeds) > MOST_SPEEDS:
            raise InputError(f"the limit is {MOST_SPEEDS} speeds")
        for slower, faster in pairwise([ZERO, *sorted(setting.speed for setting in self.speeds)]):
            if faster - slower < CLOSEST_SPEEDS:
                cause = "appears twice" if faster == slower else f"is too close to {shown(slower)}"
                raise InputError(f"the speed {shown(faster)} {cause}")
        _require_forwards("downtime", self.downtime)
        _require_forwards("overtime", self.overtime)
        for field in _NOT_IF_UNLIMITED:
            if self.unlimited and getattr(self, field):
                raise InputError(f"an unlimited machine can have no {field}")
        if self.load_capacity and self.speeds:
            raise InputError("a machine with a load_capacity can have no speeds")
        return self


class Transport(Record):
    """Trips between the machines.

    Attributes:
        times: As `[from][to]`.
        power, empty_power: Drawn on a trip, and on an empty one. The second defaults to the first.
        station: A place that is no machine, where jobs and vehicles begin.
        vehicles: How many there are. The default is no limit.
    """

    power: Amount = ZERO
    times: TimeTable = Field(default_factory=dict)
    station: Name | None = None
    vehicles: Count | None = None
    empty_power: Amount | None = None

    @property
    def power_when_empty(self) -> Fraction:
        return self.power if self.empty_power is None else self.empty_power

    @model_validator(mode="after")
    def _has_a_vehicle(self) -> Self:
        if self.vehicles == 0:
            raise InputError("vehicles must be 1 or more. For no limit, leave it out")
        return self


class Buffer(Record):
    """The waiting places in front of some `machines`, of which there are `capacity`."""

    machines: tuple[Name, ...]
    capacity: Count


class Tariff(Record):
    """Electricity `prices` as (from, price) pairs. With a `period` they repeat.

    Those after `known_until` are only a forecast, and a plan says how much of it rests on them.
    """

    period: Period | None = None
    prices: tuple[tuple[Time, Number], ...]
    known_until: Time | None = None

    @model_validator(mode="after")
    def _ascending_from_zero(self) -> Self:
        _require_ascending("price", self.prices, self.period)
        return self


class Profile(Record):
    """A value over time, with `steps` as (from, value) pairs. With a `period` they repeat."""

    period: Period | None = None
    steps: tuple[tuple[Time, Number], ...]

    @property
    def edges(self) -> list[Fraction]:
        """The times in a period at which something changes."""
        return [start for start, _ in self.steps]

    @model_validator(mode="after")
    def _ascending_from_zero(self) -> Self:
        _require_ascending("step", self.steps, self.period)
        return self


def as_profile(given: Fraction | Profile | Tariff) -> Profile:
    if isinstance(given, Tariff):
        return Profile.model_construct(period=given.period, steps=given.prices)
    return given if isinstance(given, Profile) else Profile.model_construct(steps=((ZERO, given),))


def _number_or_profile(given: object) -> Fraction | Profile:
    if isinstance(given, list | tuple):
        raise InputError('expected a number, or an object such as {"period": 24, "steps": [[0, 1], [6, 2]]}')
    return Profile.from_dict(given) if isinstance(given, dict | Profile) else exact(given)


def _written(given: Fraction | Profile) -> object:
    return given.model_dump(mode="json", exclude_unset=True) if isinstance(given, Profile) else written(given)


NumberOrProfile = Annotated[Fraction | Profile, PlainValidator(_number_or_profile), PlainSerializer(_written)]


class Resource(Record):
    """A crew, tool or fixture that the machines share.

    Attributes:
        name: What options call it.
        capacity: A number, or a `Profile`.
        overrides: Triples of (from, to, capacity), of which later ones win.
        skills: Names by which options may ask for any resource that has them.
    """

    name: Name
    capacity: NumberOrProfile
    overrides: tuple[tuple[Moment, Moment, Amount], ...] = ()
    skills: Several[Name] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (least := min(value for _, value in as_profile(self.capacity).steps)) < 0:
            raise InputError(f"the capacity must not be negative, but is {shown(least)}")
        _require_forwards("override", self.overrides)
        return self


def _require_forwards(kind: str, spans: Sequence[Sequence[Fraction]]) -> None:
    for begins, ends, *_ in spans:
        if ends < begins:
            raise InputError(f"the {kind} [{shown(begins)}, {shown(ends)}] ends before it begins")


def _require_ascending(kind: str, steps: Pairs, period: Fraction | None) -> None:
    starts = [start for start, _ in steps]
    if not starts or starts[0] != 0:
        raise InputError(f"the first {kind} must hold from time 0")
    for earlier, later in pairwise(starts):
        if later <= earlier:
            raise InputError(f"{kind}s must ascend in time, but {shown(later)} follows {shown(earlier)}")
    if period is not None and starts[-1] >= period:
        raise InputError(f"the {kind} from {shown(starts[-1])} lies outside the period")
