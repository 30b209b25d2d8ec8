"""A schedule as users see it: a row for each operation."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, overload

import numpy as np
from numpy.typing import NDArray

from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.numbers import LARGEST, exact
from paretoshop.instances.shop import Shop

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Row(NamedTuple):
    """An operation holds its machine from `start` to `leave`, and its work is done at `end`."""

    job: str
    operation: int  # counts from 1
    machine: str
    speed: float
    start: float
    end: float
    leave: float


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Sequence[Row]):
    """A sequence of rows, held as columns. It may break the shop's rules: the checker decides."""

    shop: Shop
    job_index: Ints
    operation_index: Ints  # within the job, from 0
    machine_index: Ints
    speed: Floats
    start: Floats
    end: Floats
    leave: Floats

    @classmethod
    def from_rows(cls, shop: Shop, rows: Iterable[Row | Mapping[str, Any]]) -> Self:
        """Build a schedule from rows or dicts, in which `speed` and `leave` are optional."""
        jobs = {job.name: index for index, job in enumerate(shop.jobs)}
        machines = {machine.name: index for index, machine in enumerate(shop.machines)}
        indices, numbers = [], []
        for position, given in enumerate(rows, 1):
            try:
                row = given._asdict() if isinstance(given, Row) else given
                if not isinstance(row, Mapping):
                    raise InputError("expected an object with job, operation, machine, start and end")
                job = _look_up(row, "job", jobs)
                operation = _number(row, "operation")
                if operation % 1 or not 1 <= operation <= len(shop.jobs[job].operations):
                    raise InputError(f'job "{row["job"]}" has no operation {operation:g}')
                indices.append((job, int(operation) - 1, _look_up(row, "machine", machines)))
                start, end = _number(row, "start"), _number(row, "end")
                numbers.append((_number(row, "speed", 1.0), start, end, _number(row, "leave", end)))
            except InputError as error:
                raise InputError(f"row {position}: {error}") from None
        index_columns = np.array(indices, dtype=np.int64).reshape(-1, 3).T
        return cls(shop, *index_columns, *np.array(numbers, dtype=np.float64).reshape(-1, 4).T)

    def to_dicts(self) -> list[dict[str, Any]]:
        return [row._asdict() for row in self]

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
        return isinstance(other, Schedule) and list(self) == list(other)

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


def _look_up(row: Mapping[str, Any], kind: str, indices: dict[str, int]) -> int:
    name = row.get(kind)
    if name is None:
        raise InputError(f"{kind} is required")
    if not isinstance(name, str) or name not in indices:
        raise InputError(f'the shop has no {kind} "{name!s:.60}".{suggestion(name, indices)}')
    return indices[name]


def _number(row: Mapping[str, Any], key: str, default: float | None = None) -> float:
    value = row.get(key)
    if value is None:
        if default is None:
            raise InputError(f"{key} is required")
        return default
    if type(value) is float and math.fabs(value) <= LARGEST:
        return value
    try:
        return float(exact(value))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
