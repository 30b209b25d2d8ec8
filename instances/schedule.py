"""A schedule as users see it: a row for each operation."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple, Self, cast, overload

import numpy as np
from numpy.typing import NDArray

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.frames import DataFrame, Records, is_frame
from paretoshop.instances.jobs import Job
from paretoshop.instances.numbers import LARGEST, exact
from paretoshop.instances.plant import Machine
from paretoshop.instances.shop import Shop

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Row(NamedTuple):
    """An operation holds its machine from `start` to `leave`, and its work is done at `end`.

    It is the `operation` of this number in its `job`, and runs on `machine` at `speed`.
    """

    job: str
    operation: int  # counts from 1
    machine: str
    speed: float
    start: float
    end: float
    leave: float


class Trip(NamedTuple):
    """A `vehicle` takes a `job` to its `operation`, from `start`. Vehicles and operations count from 1."""

    job: str
    operation: int
    vehicle: int
    start: float


class ForeignRowError(InputError):
    """A well-formed row that names a job, operation or machine of some other shop."""

    def __init__(self, position: int, job: str, operation: int, machine: str, cause: str) -> None:
        super().__init__(position, job, operation, machine, cause)
        self.position, self.job, self.operation, self.machine, self.cause = self.args

    def __str__(self) -> str:
        return f"row {self.position}: {self.cause}"


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Sequence[Row]):
    """A sequence of rows, held as columns. It may break the shop's rules: the checker decides.

    Attributes:
        shop: Whose jobs and machines the indices count, from 0.
        job_index, operation_index, machine_index, speed, start, end, leave: The rows' fields.
        trips: Which vehicle takes which job when, if the shop has a number of vehicles.
        routes: By job, the route that it takes, if it has routes.
        options: By job and operation, the option's position from 1, if the operation repeats a machine.
    """

    shop: Shop
    job_index: Ints
    operation_index: Ints  # within the job, from 0
    machine_index: Ints
    speed: Floats
    start: Floats
    end: Floats
    leave: Floats
    trips: tuple[Trip, ...] = ()
    routes: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[tuple[str, int], int] = field(default_factory=dict)

    @classmethod
    def from_rows(
        cls,
        shop: Shop,
        rows: Iterable[Row | Mapping[str, Any]],
        trips: Iterable[Trip | Mapping[str, Any]] | None = None,
        routes: Mapping[str, str] | None = None,
        options: Mapping[tuple[str, int], int] | None = None,
    ) -> Self:
        """Build a schedule of `shop` from `rows`, dicts or a DataFrame. `speed` and `leave` are optional.

        The `trips` may be dicts too. They, the `routes` and the `options` default to those of `rows`, if
        that is a schedule. A dict may name its `route` and its `option`.
        """
        given = {"routes": routes, "options": options, "trips": None if trips is None else _read_trips(trips)}
        named: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        if isinstance(rows, cls):
            named = {key: getattr(rows, key) for key in given} | named
            if rows.shop is shop or _outline(rows.shop) == _outline(shop):
                return replace(rows, shop=shop, **named)
        listed = list(cast(DataFrame, rows).to_dict("records") if is_frame(rows) else rows)
        try:
            indices, numbers = _read_columns(shop, listed)
        except (LookupError, TypeError, ValueError, OverflowError):
            indices, numbers = _read_row_by_row(shop, listed)
        (job, operation, machine), (speed, start, end, leave) = indices, numbers
        return cls(shop, job, operation, machine, speed, start, end, leave, **_read_choices(listed) | named)

    def on_its_routes(self) -> Self:
        """The same schedule, of the shop whose jobs have no routes but the ones taken here."""
        return replace(self, shop=self.shop.on_routes(self.routes), routes={}) if self.routes else self

    def to_dicts(self) -> list[dict[str, Any]]:
        """With `route` and `option` where the schedule has them."""
        rows = [row._asdict() for row in self]
        if self.routes or self.options:
            for row in rows:
                if route := self.routes.get(row["job"]):
                    row["route"] = route
                if option := self.options.get((row["job"], row["operation"])):
                    row["option"] = option
        return rows

    def to_frame(self) -> DataFrame:
        """The rows. A trip is in the row that it leads to, as in a dispatch list."""
        return self._records().to_frame()

    def _repr_html_(self) -> str:
        return self._records().as_html()

    def _records(self) -> Records:
        trips = {
            (trip.job, trip.operation): {"vehicle": trip.vehicle, "pickup": trip.start, "trip": number}
            for number, trip in enumerate(self.trips, 1)
        }
        return Records(row | trips.get((row["job"], row["operation"]), {}) for row in self.to_dicts())

    def __len__(self) -> int:
        return len(self.start)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        return list(self._rows(index)) if isinstance(index, slice) else next(self._rows([index]))

    def __iter__(self) -> Iterator[Row]:
        return self._rows(slice(None))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and (self.to_dicts(), self.trips) == (
            other.to_dicts(),
            other.trips,
        )

    def __repr__(self) -> str:
        return f"<Schedule of {len(self)} operations>"

    def _rows(self, chosen: slice | list[int]) -> Iterator[Row]:
        jobs, machines = self.shop.jobs, self.shop.machines
        return map(
            Row,
            [jobs[index].name for index in self.job_index[chosen].tolist()],
            (self.operation_index[chosen] + 1).tolist(),
            [machines[index].name for index in self.machine_index[chosen].tolist()],
            *(column[chosen].tolist() for column in (self.speed, self.start, self.end, self.leave)),
        )


def _outline(shop: Shop) -> tuple[list[str], list[tuple[str, int]]]:
    return [machine.name for machine in shop.machines], [
        (job.name, _most_operations(job)) for job in shop.jobs
    ]


def _most_operations(job: Job) -> int:
    return len(job.operations) or max(len(route.operations) for route in job.routes)


def _read_choices(rows: list[Any]) -> dict[str, Any]:
    """The routes and options that well-formed rows name."""
    routes, options = dict[str, str](), dict[tuple[str, int], int]()
    for position, row in enumerate(rows, 1):
        if isinstance(row, Row) or (row.get("route") is None and row.get("option") is None):
            continue
        row = {key: value for key, value in row.items() if value == value}  # a DataFrame's blanks are NaN
        try:
            job = _name(row, "job")
            if row.get("option") is not None:
                options[job, _ordinal(row, "operation")] = _ordinal(row, "option")
            if row.get("route") is not None and routes.setdefault(job, name := _name(row, "route")) != name:
                raise InputError(f"route: an earlier row of {quoted(job)} has {quoted(routes[job])}")
        except InputError as error:
            raise InputError(f"row {position}: {error}") from None
    return {"routes": routes, "options": options}


def _indices(named: Iterable[Job | Machine]) -> dict[str, int]:
    return {each.name: index for index, each in enumerate(named)}


def _read_columns(shop: Shop, rows: list[Any]) -> tuple[Ints, Floats]:
    """The quick way, for rows as we write them. It gives up on anything else with some exception."""
    cells = rows if rows and type(rows[0]) is Row else map(itemgetter(*Row._fields), rows)
    job, operation, machine, *times = zip(*cells, strict=True)
    if set(map(type, operation)) != {int} or not set(map(type, chain(*times))) <= {int, float}:
        raise TypeError
    jobs, machines = _indices(shop.jobs), _indices(shop.machines)
    indices = np.array(
        [[jobs[name] for name in job], operation, [machines[name] for name in machine]], np.int64
    )
    indices[1] -= 1
    numbers, sizes = np.array(times, dtype=np.float64), np.array([*map(_most_operations, shop.jobs)])
    if not (
        (abs(numbers) <= LARGEST).all(axis=0) & (indices[1] >= 0) & (indices[1] < sizes[indices[0]])
    ).all():
        raise ValueError
    return indices, numbers


def _read_row_by_row(shop: Shop, rows: list[Any]) -> tuple[Ints, Floats]:
    jobs, machines = _indices(shop.jobs), _indices(shop.machines)
    indices, numbers = [], []
    for position, row in enumerate(rows, 1):
        try:
            job, operation, machine, *times = _parsed(row)
        except InputError as error:
            raise InputError(f"row {position}: {error}") from None
        if job not in jobs or machine not in machines or operation > _most_operations(shop.jobs[jobs[job]]):
            raise ForeignRowError(position, job, operation, machine, _stranger(shop, job, operation, machine))
        indices.append((jobs[job], operation - 1, machines[machine]))
        numbers.append(times)
    return np.array(indices, np.int64).reshape(-1, 3).T, np.array(numbers, np.float64).reshape(-1, 4).T


def _parsed(given: object) -> tuple[str, int, str, float, float, float, float]:
    row = given._asdict() if isinstance(given, Row) else given
    if type(row) is not dict and not isinstance(row, Mapping):
        raise InputError("expected an object with job, operation, machine, start and end")
    job, operation, machine = _name(row, "job"), _ordinal(row, "operation"), _name(row, "machine")
    start, end = _number(row, "start"), _number(row, "end")
    return job, operation, machine, _number(row, "speed", 1.0), start, end, _number(row, "leave", end)


def _read_trips(given: object) -> tuple[Trip, ...]:
    if not isinstance(given, Iterable) or isinstance(given, str | Mapping):
        raise InputError("trips: expected a list")
    trips = []
    for position, each in enumerate(given, 1):
        row = each._asdict() if isinstance(each, Trip) else each
        try:
            if not isinstance(row, Mapping):
                raise InputError("expected an object with job, operation, vehicle and start")
            counts = _ordinal(row, "operation"), _ordinal(row, "vehicle")
            trips.append(Trip(_name(row, "job"), *counts, _number(row, "start")))
        except InputError as error:
            raise InputError(f"trip {position}: {error}") from None
    return tuple(trips)


def _ordinal(row: Mapping[str, Any], key: str) -> int:
    if (number := _number(row, key)) % 1 or number < 1:
        raise InputError(f"{key}: must be a whole number that counts from 1, but is {number:g}")
    return int(number)


def _stranger(shop: Shop, job: str, operation: int, machine: str) -> str:
    """Which of a row's names the shop does not know."""
    for kind, name, known in (("job", job, shop.jobs), ("machine", machine, shop.machines)):
        if name not in (names := [each.name for each in known]):
            return f"the shop has no {kind} {quoted(name)}.{suggestion(name, names)}"
    return f'job "{job}" has no operation {operation}.'


def _name(row: Mapping[str, Any], key: str) -> str:
    name = row.get(key)
    if isinstance(name, str):
        return name
    if type(name) is int:
        return str(name)
    raise InputError(f"{key} is required" if name is None else f"{key}: expected a name, not {quoted(name)}")


def _number(row: Mapping[str, Any], key: str, default: float | None = None) -> float:
    value = row.get(key)
    if value is None:
        if default is None:
            raise InputError(f"{key} is required")
        return default
    if type(value) in (float, int) and abs(value) <= LARGEST:
        return float(value)
    try:
        return float(exact(value))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
