"""The result file."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import JsonValue, StrictBool

from paretoshop.fronts.outputs import refuse_report
from paretoshop.fronts.result import Point, Result, Status
from paretoshop.instances.errors import InputError
from paretoshop.instances.fields import Positive, Several
from paretoshop.instances.files import PathLike, located, read_json, replacing
from paretoshop.instances.formats.stored_shop import shop_of_result
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.objectives import known_objectives, listed_objectives
from paretoshop.instances.records import Record
from paretoshop.instances.schedule import Floats, Schedule
from paretoshop.instances.shop import Shop, require_format

RESULT_FORMAT = "paretoshop-result/1"


class _StoredPoint(Record):
    values: dict[str, float]
    proven: StrictBool = False
    least: dict[str, float] | None = None  # for other readers: it follows from the bounds
    schedule: list[Any]
    trips: list[Any] = []  # noqa: RUF012


class _StoredResult(Record):
    format: str
    shop: dict[str, Any]
    objectives: tuple[str, ...]
    limits: dict[str, float] = {}  # noqa: RUF012 (pydantic copies defaults)
    horizon: float | None = None
    tick: Positive | None = None
    method: str = ""
    seed: int | None = None
    status: Status
    gap: float | None = None
    reference: list[float] | None = None
    bounds: list[list[float]] | None = None
    points: Several[_StoredPoint]
    stats: dict[str, JsonValue] = {}  # noqa: RUF012
    notes: tuple[str, ...] = ()
    own_objectives: tuple[str, ...] = ()
    constraints: tuple[str, ...] = ()
    seeds: list[list[float]] | None = None
    wall_clock: StrictBool = False
    checksum: str | None = None


@collector_paused()
def read_result(path: PathLike) -> Result:
    """Open the result file at `path`. Its schedules are not checked: `check` does that."""
    refuse_report(path)
    document = read_json(path)
    with located(path):
        if not isinstance(document, dict):
            raise InputError("expected a JSON object")
        require_format(document.get("format"), RESULT_FORMAT)
        stored = _StoredResult.from_dict(document)
        with located("shop"):
            shop = shop_of_result(document)
        objectives, own = listed_objectives(stored.objectives), stored.own_objectives
        if built_in := [name for name in objectives if name not in own]:
            known_objectives(built_in, shop)
        if limited := [name for name in stored.limits if name not in own]:
            with located("limits"):
                known_objectives(limited, shop)
        if bool(stored.points) != (stored.status in ("complete", "partial")):
            raise InputError(f'the status "{stored.status}" does not go with {len(stored.points)} points')
        reference = (
            None if stored.reference is None else _vectors("reference", [stored.reference], objectives)[0]
        )
        return Result(
            shop=shop,
            objectives=objectives,
            reference=reference,
            bounds=None if stored.bounds is None else _vectors("bounds", stored.bounds, objectives),
            own_objectives=own,
            constraints=stored.constraints,
            from_file=True,
            checksum=stored.checksum,
            seeds=None if stored.seeds is None else _vectors("seeds", stored.seeds, objectives),
            points=tuple(_point(shop, objectives, point, n) for n, point in enumerate(stored.points, 1)),
            **{name: getattr(stored, name) for name in _PLAIN_FIELDS},
        )


_PLAIN_FIELDS = ("limits", "horizon", "tick", "method", "seed", "status", "gap", "stats", "notes")


def _vectors(key: str, rows: list[list[float]], objectives: tuple[str, ...]) -> Floats:
    if any(len(row) != len(objectives) for row in rows):
        raise InputError(f"{key}: expected a value for each of the {len(objectives)} objectives")
    return np.array(rows, dtype=float).reshape(-1, len(objectives))


def _point(shop: Shop, objectives: tuple[str, ...], stored: _StoredPoint, number: int) -> Point:
    with located(f"point {number}"):
        if missing := [name for name in objectives if name not in stored.values]:
            raise InputError(f"no value for {missing[0]}")
        return Point(stored.values, stored.proven, Schedule.from_rows(shop, stored.schedule, stored.trips))


def write_result(result: Result, path: PathLike) -> None:
    with replacing(path) as scratch, open(scratch, "w", encoding="utf-8") as file:
        file.writelines(_lines(result))


def checksum_of(result: Result, shop: dict[str, Any]) -> str | None:
    """Of the bounds and all that they are about. It shows an edit, and is no defence against a forger."""
    if result.bounds is None:
        return None
    limits = {name: float(limit) for name, limit in result.limits.items()}
    scope = [shop, result.objectives, limits, result.own_objectives, result.horizon, str(result.tick)]
    return hashlib.sha256(json.dumps([*scope, result.bounds.tolist()]).encode()).hexdigest()[:16]


def _lines(result: Result) -> Iterator[str]:
    """A line for each field and each point, so that a large front never stands in memory as text."""
    shop = result.shop.to_dict()
    checksum = result.checksum if result.from_file else checksum_of(result, shop)
    head = {
        "format": RESULT_FORMAT,
        "objectives": result.objectives,
        **{name: getattr(result, name) for name in _PLAIN_FIELDS},
        "tick": None if result.tick is None else str(result.tick),
        "reference": None if result.reference is None else result.reference.tolist(),
        "bounds": None if result.bounds is None else result.bounds.tolist(),
        **({"own_objectives": result.own_objectives} if result.own_objectives else {}),
        **({"constraints": result.constraints} if result.constraints else {}),
        **({} if result.seeds is None else {"seeds": result.seeds.tolist()}),
        **({"wall_clock": True} if result.shop.wall_clock_patterns else {}),
        **({"checksum": checksum} if checksum else {}),
        "shop": shop,
    }
    yield "{\n"
    for key, value in head.items():
        yield f' "{key}": {json.dumps(value, allow_nan=False)},\n'
    yield ' "points": ['
    writer = _RowWriter(result)
    for index, point in enumerate(result.points):
        values, proven = json.dumps(point.values, allow_nan=False), json.dumps(point.proven)
        least, rows = json.dumps(point.least), f"[{writer.text(point.schedule)}]"
        if trips := point.schedule.trips:
            rows += f', "trips": {json.dumps([trip._asdict() for trip in trips], separators=(",", ":"))}'
        fields = f'"values": {values}, "proven": {proven}, "least": {least}, "schedule": {rows}'
        yield f"{',' * (index > 0)}\n  {{{fields}}}"
    yield "\n ]\n}\n"


_ROW = ("", "", "", "", ',"start":', "", ',"end":', "", ',"leave":', "", "},")
_BLANKS = [not piece for piece in _ROW]


class _RowWriter:
    """Each distinct name and number is formatted once: that makes a large front much quicker to write."""

    def __init__(self, result: Result) -> None:
        self._jobs = _texts(f'{{"job":{json.dumps(job.name)},"operation":' for job in result.shop.jobs)
        self._machines = _texts(f',"machine":{json.dumps(m.name)},"speed":' for m in result.shop.machines)
        distinct = [np.unique(_numbers(point.schedule)) for point in result.points]
        self._numbers = np.unique(np.concatenate([[0.0], *distinct]))
        self._spellings = _texts(repr(number).removesuffix(".0") for number in self._numbers.tolist())

    def text(self, schedule: Schedule) -> str:
        operation, speed, start, end, leave = self._spellings[self._numbers.searchsorted(_numbers(schedule))]
        job, machine = self._jobs[schedule.job_index], self._machines[schedule.machine_index]
        pieces = np.tile(_texts(_ROW), (len(schedule), 1))
        pieces[:, _BLANKS] = np.column_stack([job, operation, machine, speed, start, end, leave])
        if schedule.routes or schedule.options:
            pieces[:, -1] = [_choices(row) for row in schedule.to_dicts()]
        return "".join(pieces.ravel().tolist()).removesuffix(",")


def _choices(row: dict[str, Any]) -> str:
    return "".join(f',"{key}":{json.dumps(row[key])}' for key in ("route", "option") if key in row) + _ROW[-1]


def _numbers(schedule: Schedule) -> Floats:
    return np.array(
        [schedule.operation_index + 1, schedule.speed, schedule.start, schedule.end, schedule.leave]
    )


def _texts(texts: Iterable[str]) -> NDArray[np.object_]:
    return np.array(list(texts), dtype=object)
