"""`check`: the feasibility and the values of anyone's schedules."""

import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paretoshop.fronts.dominance import nondominated
from paretoshop.fronts.outputs import TABLE_FORMATS, refuse_report
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.result_file import RESULT_FORMAT
from paretoshop.fronts.sources import ResultSource, ShopSource, shop_from
from paretoshop.instances.checker import Checker, Fault
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, read_json
from paretoshop.instances.frames import taking_frames
from paretoshop.instances.numbers import exact
from paretoshop.instances.objectives import (
    available_objectives,
    known_objectives,
    objectives_of,
    require_fields,
)
from paretoshop.instances.schedule import ForeignRowError, Row, Schedule
from paretoshop.instances.shop import Shop, require_format
from paretoshop.reports.dispatch_reader import read_dispatch

_UNMATCHED = ("once", "option", "speed")
_BETWEEN_STEPS = ("precedence", "min_wait", "max_wait", "after", "sublot")
_OF_THE_WHOLE = ("blocking", "buffer", "changeover", "drains", "permutation", "resource", "trip", "vehicle")
_SHAPES = 'expected a result with "points", a point with a "schedule", or a list of rows'


@dataclass(frozen=True)
class CheckedSchedule:
    """A schedule's `faults`. If it has none: its true `values`, and the wrong, `misreported` ones."""

    faults: tuple[Fault, ...]
    values: dict[str, float]
    misreported: dict[str, float]

    @property
    def ok(self) -> bool:
        return not self.faults and not self.misreported


@dataclass(frozen=True)
class Audit:
    """What `check` found.

    Attributes:
        shop, objectives: What the schedules were judged against.
        schedules: In the order of the input.
        notes: Remarks, which are no faults.
    """

    shop: Shop
    objectives: tuple[str, ...]
    schedules: tuple[CheckedSchedule, ...]
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return all(schedule.ok for schedule in self.schedules)

    def __bool__(self) -> bool:
        return self.ok


class _Claim(NamedTuple):
    rows: Iterable[Row | Mapping[str, Any]]
    values: Mapping[str, Any]
    trips: Iterable[Any] | None = None
    own: Collection[str] | None = ()  # None stands for all that the shop does not know


@taking_frames
def check(shop: ShopSource, result: ResultSource | Point | Iterable[Any] | Mapping[str, Any]) -> Audit:
    """Judge schedules, and recompute their values. The start times need not lie on the time grid.

    Args:
        shop: A shop, its file, or the name of a bundled case.
        result: A result, point or schedule, a list of those or of rows, their JSON file, or a dispatch list.
    """
    shop = shop_from(shop)
    if not isinstance(result, str | os.PathLike):
        return _audit(shop, result)
    document = _read(shop, result)
    with located(result):
        return _audit(shop, document)


def _read(shop: Shop, path: PathLike) -> object:
    if Path(path).suffix.lower() not in TABLE_FORMATS:
        refuse_report(path)
        return read_json(path)
    return read_dispatch(shop, path)


def _claims(given: object) -> list[_Claim]:
    own = given.get("own_objectives") if isinstance(given, Mapping) else None
    if isinstance(given, Result):
        given = given.points
    elif isinstance(given, Mapping):
        require_format(given.get("format") or RESULT_FORMAT, RESULT_FORMAT)
        given = [given] if "schedule" in given else given.get("points")
    elif isinstance(given, Point | Schedule):
        given = [given]
    if not isinstance(given, Iterable) or isinstance(given, str | Mapping):
        raise InputError(_SHAPES)
    items = list(given)
    if items and (isinstance(items[0], Row) or (isinstance(items[0], Mapping) and "job" in items[0])):
        return [_Claim(items, {})]
    claims = [_claim(item, number) for number, item in enumerate(items, 1)]
    return [claim._replace(own=own) for claim in claims] if isinstance(own, list) else claims


def _claim(item: object, number: int) -> _Claim:
    if isinstance(item, Point):
        return _Claim(item.schedule, item.values, own=None)
    rows, values = (item.get("schedule"), item.get("values")) if isinstance(item, Mapping) else (item, None)
    if not isinstance(rows, list | tuple | Schedule):
        raise InputError(f"point {number} has no schedule: {_SHAPES}")
    if not isinstance(values, Mapping | None):
        raise InputError(f"point {number}, values: expected an object that names the objectives")
    return _Claim(rows, values or {}, item.get("trips") if isinstance(item, Mapping) else None)


def _claims_a_proof(given: object) -> bool:
    if isinstance(given, Result | Point):
        given = vars(given)
    if isinstance(given, Mapping):
        is_bounded = given.get("bounds") is not None or given.get("status") in ("complete", "infeasible")
        return is_bounded or bool(given.get("proven")) or _claims_a_proof(given.get("points"))
    return isinstance(given, list | tuple) and any(
        _claims_a_proof(each) for each in given if isinstance(each, Point | Mapping)
    )


def _audit(shop: Shop, given: object) -> Audit:
    claims, checker, available = _claims(given), Checker(shop), available_objectives(shop)
    schedules, unchecked, known = [], dict[str, None](), objectives_of(shop)
    for number, claim in enumerate(claims, 1):
        own = [
            name for name in claim.values if name not in known and (claim.own is None or name in claim.own)
        ]
        unchecked |= dict.fromkeys(own)
        claim = claim._replace(values={name: claim.values[name] for name in claim.values if name not in own})
        with located(f"point {number}"):
            schedules.append(_checked(checker, claim, available))
    claimed = tuple(name for name in objectives_of(shop) if any(name in claim.values for claim in claims))
    objectives = claimed or tuple(name for name in shop.objectives if name in available) or ("makespan",)
    notes = [
        f'"{name}" is a function of yours, so its value cannot be worked out again.' for name in unchecked
    ]
    notes = notes or list(_notes(schedules, claimed))
    rules = (vars(given) if isinstance(given, Result) else given if isinstance(given, Mapping) else {}).get(
        "constraints"
    )
    if rules and isinstance(rules, list | tuple):
        notes.append(
            f"A result keeps no function of yours, so these were not checked: {', '.join(map(str, rules))}."
        )
    if _claims_a_proof(given):
        notes.append("Only schedules and values were checked. The claims of optimality were not: use verify.")
    return Audit(shop, objectives, tuple(schedules), tuple(notes))


def _checked(checker: Checker, claim: _Claim, available: tuple[str, ...]) -> CheckedSchedule:
    shop = checker.facts.shop
    claimed = {name: _value(shop, name, value) for name, value in claim.values.items()}
    try:
        judgement = checker.judge(schedule := Schedule.from_rows(shop, claim.rows, claim.trips))
    except ForeignRowError as row:
        return CheckedSchedule((Fault("unknown", row.job, row.operation, row.machine, row.cause),), {}, {})
    if judgement.faults:
        return CheckedSchedule(
            (*judgement.faults, *_among_the_rest(checker, schedule, judgement.faults)), {}, {}
        )
    require_fields(shop, claimed.keys() - judgement.values.keys())
    values = {name: value for name, value in judgement.values.items() if name in available or name in claimed}
    misreported = {
        name: value
        for name, value in claimed.items()
        if not math.isclose(value, values[name], rel_tol=1e-9, abs_tol=1e-6)
    }
    return CheckedSchedule((), values, misreported)


def _among_the_rest(checker: Checker, schedule: Schedule, faults: tuple[Fault, ...]) -> Iterator[Fault]:
    """The faults that a missing, repeated or misplaced row would hide. A late stand-in takes its place."""
    if not (unmatched := {(each.job, each.operation) for each in faults if each.rule in _UNMATCHED}):
        return
    shop, rows = schedule.shop, [row for row in schedule if row[:2] not in unmatched]
    speeds = {
        machine.name: float(machine.speeds[0].speed) if machine.speeds else 1.0 for machine in shop.machines
    }
    later, doubtful = 1 + max((row.leave for row in rows), default=0), set(unmatched)
    furnaces = {machine.name for machine in shop.machines if machine.load_capacity}
    for job in shop.on_routes(schedule.routes).jobs:
        for number, operation in enumerate(job.operations, 1):
            if (job.name, number) in unmatched:
                machine = operation.options[0].machine
                rows.append(Row(job.name, number, machine, speeds[machine], later, later, later))
            elif (job.name, number - 1) in unmatched or any(name in operation.after for name, _ in unmatched):
                doubtful.add((job.name, number))
    options = {**schedule.options, **dict.fromkeys(unmatched, 1)}
    for fault in checker.judge(Schedule.from_rows(shop, rows, None, schedule.routes, options), ()).faults:
        excluded = doubtful if fault.rule in _BETWEEN_STEPS else unmatched
        if fault.rule == "duration" and fault.machine in furnaces:
            continue  # the row may have been the longest of that load
        if fault.rule not in _OF_THE_WHOLE and (fault.job, fault.operation) not in excluded:
            yield fault


def _value(shop: Shop, name: str, value: object) -> float:
    if known_objectives([name], shop) != (name,):
        raise InputError(f'no objective "{name}"')
    with located(name):
        return value if isinstance(value, float) and math.isfinite(value) else float(exact(value))


def _notes(schedules: list[CheckedSchedule], objectives: tuple[str, ...]) -> Iterator[str]:
    if not schedules:
        yield "There is no schedule to check."
    elif objectives and all(schedule.values.keys() >= set(objectives) for schedule in schedules):
        values = np.array([[schedule.values[name] for name in objectives] for schedule in schedules])
        beaten = np.setdiff1d(np.arange(len(values)), nondominated(values.round(8))) + 1
        if len(beaten):
            listed = ", ".join(map(str, beaten[:10])) + " and more" * (len(beaten) > 10)
            yield f"Dominated by another of these points, or equal to one: {listed}."
