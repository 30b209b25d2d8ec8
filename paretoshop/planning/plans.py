"""One plan out of a result or a dispatch list, and its operations in another version of the shop."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paretoshop.fronts.outputs import TABLE_FORMATS
from paretoshop.fronts.result import Point
from paretoshop.fronts.sources import ResultSource, result_from
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import PathLike, located
from paretoshop.instances.formats.tables import Cell, Row, Timescale
from paretoshop.instances.formats.tables.progress import status_in
from paretoshop.instances.formats.tables.timescale import stated_unit
from paretoshop.instances.jobs import USES, Job, Operation, Option, Route
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import time_at
from paretoshop.planning.availability import NOISE
from paretoshop.planning.history import Event, history_of
from paretoshop.reports.dispatch_reader import (
    DispatchList,
    Names,
    WrittenTimes,
    loads_in,
    option_in,
    read_dispatch,
)
from paretoshop.reports.layout import chosen_index, require_points

PlanSource = ResultSource | Point | Schedule
_ANY_SUBLOT = Fraction(1, 10**6)  # an outline's times hold setups and pauses, so a true share may not fit


class ListedOption(NamedTuple):
    """Its `position` is among those that a replanning left, so what it `needs` and its time say more."""

    position: int | None
    processing: float | None  # at speed 1
    needs: str


@dataclass(frozen=True)
class Plan:
    """A `schedule`, with the `objectives` and the `history` of its result.

    A dispatch list holds no shop, so if the plan is `listed`, its shop is an outline: each operation
    has one option, which lasts from its start to its end, and is repeated up to the position that its row
    names. A job has the one route that its rows name, if any. `open_ended` rows gave no end. Its file is
    `path`. By row, `changeovers_from` tells when those begin, and `options` what it says of the option.
    """

    schedule: Schedule
    objectives: tuple[str, ...]
    history: Sequence[Event] = ()
    notes: tuple[str, ...] = ()
    listed: bool = False
    open_ended: frozenset[int] = frozenset()
    path: PathLike | None = None
    changeovers_from: Mapping[int, float] = field(default_factory=dict)
    options: Mapping[int, ListedOption] = field(default_factory=dict)

    @property
    def shop(self) -> Shop:
        return self.schedule.shop

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        """Each on the route that it takes."""
        return self.shop.on_routes(self.schedule.routes).jobs


class Placed(NamedTuple):
    """Where and when a plan has an operation, which is its `row` there. An unknown end is None.

    `option` is its position from 1, if the operation repeats a machine.
    """

    machine: str
    speed: float
    start: float
    end: float | None
    leave: float
    row: int
    option: int | None = None


def is_list(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in TABLE_FORMATS


def plan_from(source: PlanSource, point: int | None = None, like: Shop | None = None) -> Plan:
    """A dispatch list is read on the time axis of the shop that it is `like`."""
    if point is not None and (is_list(source) or isinstance(source, Point | Schedule)):
        raise InputError("point chooses among the points of a result, but this is a single plan")
    if isinstance(source, Point):
        return Plan(source.schedule, tuple(source.values))
    if isinstance(source, Schedule):
        return Plan(source, source.shop.objectives)
    if isinstance(source, str | os.PathLike) and is_list(source):
        return _listed_plan(source, like)
    result = result_from(source)
    require_points(result)
    index, count = chosen_index(result, point), len(result.points)
    name = source if isinstance(source, str | os.PathLike) else "the result"
    notes = (f"Of the {count:,} points in {name}, point {index + 1} is taken. --point chooses another.",)
    guessed = point is None and count > 1
    return Plan(result.points[index].schedule, result.objectives, history_of(result), notes * guessed)


def plan_of(shop: Shop | None, source: PlanSource, point: int | None = None) -> Plan:
    """A dispatch list as a schedule of the shop, if that is given."""
    if shop and point is None and isinstance(source, str | os.PathLike) and is_list(source):
        return Plan(read_dispatch(shop, source), shop.objectives)
    return plan_from(source, point)


def simplest(number: float) -> Fraction:
    """The fraction that a float stands for, so that a time read from a plan needs no finer grid."""
    if number % 1 == 0:
        return Fraction(int(number))
    close = (Fraction(number).limit_denominator(10**digits) for digits in range(9))
    return next(
        fraction
        for fraction in close
        if abs(fraction - number) <= max(NOISE / 5, 4 * np.spacing(abs(number)))
    )


def converter(old: Shop, new: Shop) -> Callable[[float], float]:
    """Turns times of one shop into those of another, which may have another start or time unit."""
    scale, shift = new.units_per_hour / old.units_per_hour if old.time_unit and new.time_unit else 1, 0.0
    if old.start and old.time_unit and new.start and new.time_unit:
        shift = float(time_at(new, old.start))
    return lambda moment: moment * scale + shift


def labels(job: Job) -> list[str]:
    """What tells a job's operations apart between plans: their ids, or else their positions."""
    taken = {operation.id for operation in job.operations}
    spare = (f"{number}{'+' * (str(number) in taken)}" for number in range(1, len(job.operations) + 1))
    return [operation.id or label for operation, label in zip(job.operations, spare, strict=True)]


def step_finder(plan: Plan, job: Job) -> Callable[[str], int | None]:
    """From the label of one of the plan's steps to its position in the job. A list may have respelt it."""
    steps = labels(job)
    exactly = {label: at for at, label in enumerate(steps)}.get
    if not plan.listed:
        return exactly
    return lambda label: Names("step", steps).find(label) if exactly(label) is None else exactly(label)


def job_finder(plan: Plan, shop: Shop) -> Callable[[str], int | None]:
    """From the name of one of the plan's jobs to its index in the shop."""
    names = [job.name for job in shop.jobs]
    return Names("job", names).find if plan.listed else {name: index for index, name in enumerate(names)}.get


def routes_in(plan: Plan, shop: Shop) -> dict[str, str]:
    """The plan's routes for the shop's jobs: by name, or else one that has its steps on their machines."""
    if not shop.has_routes:
        return {}
    find, found, rows = job_finder(plan, shop), {}, _rows(plan, shop)
    for old in plan.jobs:
        if (at := find(old.name)) is not None and (job := shop.jobs[at]).routes:
            named, steps = plan.schedule.routes.get(old.name), rows[old.name]
            fitting = (
                route.name
                for route, new in ((route, job.on_route(route)) for route in job.routes)
                if len(pairs := _pairs(old, new, steps, step_finder(plan, new))) == len(steps)
                and all(a in steps and options_on(new.operations[b], steps[a].machine) for a, b in pairs)
            )
            if name := route_named(job, named) or next(fitting, None):
                found[job.name] = name
    closed = defaultdict[int, list[Event]](list)
    for event in plan.history:
        if (at := find(event.job)) is not None and shop.jobs[at].routes and shop.jobs[at].name not in found:
            closed[at].append(event)
    return found | {shop.jobs[at].name: _route_of(shop.jobs[at], events) for at, events in closed.items()}


def _route_of(job: Job, events: list[Event]) -> str:
    """Of an order that is done or cancelled: the one that has most of these steps on their machines."""

    def likeness(route: Route) -> int:
        steps = dict(zip(labels(job.on_route(route)), route.operations, strict=True))
        return sum(1 + bool(options_on(steps[e.step], e.machine)) for e in events if e.step in steps)

    return max(job.routes, key=likeness).name


def route_named(job: Job, name: str | None) -> str | None:
    """As the job spells it."""
    names = [route.name for route in job.routes]
    at = Names("route", names).find(name) if name and names else None
    return None if at is None else names[at]


def options_on(operation: Operation, machine: str | None) -> dict[int, Option]:
    """By their positions from 1."""
    return {at: each for at, each in enumerate(operation.options, 1) if each.machine == machine}


def option_at(operation: Operation, machine: str | None, position: int | None) -> Option | None:
    """That at the position, or else the first on the machine."""
    if position and operation.options[position - 1].machine == machine:
        return operation.options[position - 1]
    return next((each for each in operation.options if each.machine == machine), None)


def matched(plan: Plan, shop: Shop, routes: Mapping[str, str]) -> dict[int, Placed]:
    """The operations that the plan has, on the shop's time axis. They count along these routes, one for each
    job that has any. A job that the plan has on another is left out."""
    find, rows, planned = job_finder(plan, shop), _rows(plan, shop), routes_in(plan, shop)
    jobs, found = shop.on_routes(routes).jobs, dict[int, Placed]()
    first = np.cumsum([0, *(len(job.operations) for job in jobs)]).tolist()
    left = {(each.job, each.step): each.share for each in plan.history if each.status == "begun"}
    for old in plan.jobs:
        if (at := find(old.name)) is not None and planned.get(jobs[at].name) == routes.get(jobs[at].name):
            steps, job = rows[old.name], jobs[at]
            for theirs, ours in _pairs(old, job, steps, step_finder(plan, job)):
                if placed := steps.get(theirs):
                    option = None
                    if shop.repeats_machines and job.operations[ours].repeats_a_machine:
                        share = left.get((old.name, labels(old)[theirs]), 1)
                        option = _same_option(
                            plan, placed, old.operations[theirs], job.operations[ours], share
                        )
                    found[first[at] + ours] = (
                        placed._replace(option=option) if option != placed.option else placed
                    )
    return found


def _rows(plan: Plan, shop: Shop) -> dict[str, dict[int, Placed]]:
    """By the plan's names of jobs, and then by position."""
    convert, machines = converter(plan.shop, shop), Names("machine", [each.name for each in shop.machines])
    rows: dict[str, dict[int, Placed]] = defaultdict(dict)
    for index, row in enumerate(plan.schedule):
        respelt = machines.find(row.machine) if plan.listed else None
        machine = row.machine if respelt is None else machines.names[respelt]
        end, option = (
            None if index in plan.open_ended else convert(row.end),
            plan.schedule.options.get(row[:2]),
        )
        rows[row.job][row.operation - 1] = Placed(
            machine, row.speed, convert(row.start), end, convert(row.leave), index, option
        )
    return rows


def _same_option(plan: Plan, placed: Placed, old: Operation, new: Operation, share: float) -> int | None:
    """The one that is most alike in what it needs, then in its time, and then in its position.

    The plan has only a `share` of the time of begun work.
    """
    own = None if plan.listed else option_at(old, placed.machine, placed.option)
    said = plan.options.get(placed.row, ListedOption(placed.option, float(own.time) if own else None, ""))

    def likeness(pair: tuple[int, Option]) -> tuple[int, bool, bool]:
        position, option = pair
        if own:
            needs = sum(getattr(option, use) == getattr(own, use) for use in USES)
        else:
            needs = sum(1 if name in said.needs else -1 for use in USES for name in getattr(option, use))
        is_as_long = said.processing is not None and isclose(
            option.time * share, said.processing, rel_tol=1e-3
        )
        return needs, is_as_long, position == said.position

    options = options_on(new, placed.machine)
    if plan.listed and not plan.history and said.position in options:  # a planner may have changed it
        return said.position
    return max(options.items(), key=likeness)[0] if options else None


def _pairs(
    old: Job, new: Job, placed: dict[int, Placed], find: Callable[[str], int | None]
) -> list[tuple[int, int]]:
    """The positions of the same operations in two versions of a job."""
    theirs, ours = labels(old), new.operations
    if any(operation.id for operation in new.operations) or not all(map(str.isdecimal, theirs)):
        pairs = [(at, found) for at, label in enumerate(theirs) if (found := find(label)) is not None]
        unlabelled = not any(operation.id for operation in old.operations)
        by_position = unlabelled and len(theirs) == len(ours)
        return [(at, at) for at in range(len(theirs))] if by_position else pairs

    def shifted(by: int) -> list[tuple[int, int]]:
        pairs = [(at, int(label) - 1 - by) for at, label in enumerate(theirs)]
        return [pair for pair in pairs if 0 <= pair[1] < len(ours)]

    def likeness(pairs: list[tuple[int, int]]) -> int:
        return sum(
            (old.operations[before].name == new.operations[after].name)
            + any(
                before in placed and o.machine == placed[before].machine
                for o in new.operations[after].options
            )
            for before, after in pairs
        )

    # With positions alone to go by, an export may have left out the steps that are done.
    fewer = int(theirs[-1]) - len(ours)
    pairs = max(shifted(0), shifted(fewer), key=likeness) if fewer > 0 else shifted(0)
    return pairs or ([(at, at) for at in range(len(theirs))] if len(theirs) == len(ours) else [])


def _listed_plan(path: PathLike, like: Shop | None) -> Plan:
    listing = DispatchList(path, like)
    rows, axis = listing.table.rows, _axis(listing.table.rows, like)
    scale = Timescale(axis["time_unit"], axis["start"], axis["time_zone"])

    start, end, leave, _ = WrittenTimes(scale, listing.table).restored()
    open_ended = np.isnan(end)
    end = np.where(
        open_ended,
        start + [_length(row["setup"], scale) + _length(row["processing"], scale) for row in rows],
        end,
    )
    machines = [cell.text or _missing(cell, "machine") for cell in listing.table.filled_down("machine")]
    routes: dict[str, list[int]] = defaultdict(list)
    for index, row in sorted(enumerate(rows), key=lambda pair: (_position(pair[1]), start[pair[0]])):
        routes[row["job"].text or _missing(row["job"], "job")].append(index)
    leave, loads = np.fmax(leave, end), loads_in(listing.table)
    by_machine = np.lexsort((end, start, np.array(machines))).tolist()
    overlaps = [
        (machines[b], bool(loads[a] and loads[b]) and (start[a], end[a]) == (start[b], end[b]))
        for a, b in pairwise(by_machine)
        if machines[a] == machines[b] and start[b] < end[a] - 1e-6
    ]
    shared = {machine for machine, is_load in overlaps if not is_load}
    furnaces = {machine for machine, _ in overlaps} - shared
    most_options = (
        max(len(each.options) for each in like.operations()) if like and like.repeats_machines else 0
    )
    jobs, position, buffered = [], np.zeros(len(rows), np.int64), set[str]()
    taken, options = dict[str, str](), dict[tuple[str, int], int]()
    for name, route in routes.items():
        steps = [_label(rows[index]) for index in route]
        if twice := next((at for at, label in enumerate(steps) if label in steps[:at]), 0):
            raise rows[route[twice]]["job"].error(f"step {steps[twice]} of {quoted(name)} appears twice")
        is_labelled = steps != [str(number + 1) for number in range(len(steps))] or listing.table.has("id")
        for number, index in enumerate(route, 1):
            if most_options and not rows[index]["option"].void:
                options[name, number] = option_in(rows[index], most_options)
        operations: list[dict[str, Any]] = [
            {
                "id": label if is_labelled else None,
                "name": rows[index]["description"].text or None,
                "family": rows[index]["set up for"].text or None,
                "options": [{"machine": machines[index], "time": simplest(max(end[index] - start[index], 0))}]
                * options.get((name, number), 1),
            }
            for number, (label, index) in enumerate(zip(steps, route, strict=True), 1)
        ]
        for at, (before, after) in enumerate(pairwise(route)):
            if not rows[before]["drains"].void and leave[before] == end[after]:
                operations[at]["drains"] = True
            elif leave[before] > end[before]:
                buffered.add(machines[after])  # blocking is only allowed before a buffer
            elif not rows[after]["sublot"].void and start[after] < end[before]:
                operations[at + 1]["sublot"] = _ANY_SUBLOT
        due = None if (cell := rows[route[0]]["due"]).void else scale.instant(cell, end_of_day=True)
        work: dict[str, Any] = {"operations": operations}
        named = next(filter(None, (rows[index]["route"].text for index in route)), None)
        if named and (like is None or like.has_routes):
            taken[name], work = named, {"routes": [{"name": named, **work}]}
        jobs.append({"name": name, "due": due, **work})
        position[route] = range(len(route))
    names = {name: index for index, name in enumerate(dict.fromkeys(machines))}
    limited = [name for name in names if name in buffered and name not in shared]
    axis["buffers"] = [{"machines": limited, "capacity": len(rows)}] if limited else None
    plant = [
        {"name": name, "unlimited": name in shared, "load_capacity": len(rows) if name in furnaces else None}
        for name in names
    ]
    with located(path):
        shop = Shop(machines=plant, jobs=jobs, **axis)
    job_index = {name: index for index, name in enumerate(routes)}
    indices = np.array(
        [[job_index[row["job"].text] for row in rows], position, [names[name] for name in machines]]
    )
    job, operation, machine = indices
    schedule = Schedule(
        shop, job, operation, machine, listing.speeds(), start, end, leave, (), taken, options
    )
    history = list(listed_history(listing, scale))
    unfinished = frozenset(np.flatnonzero(open_ended).tolist())
    cells = enumerate(row["changeover from"] for row in rows)
    changeovers = {at: float(scale.instant(cell)) for at, cell in cells if not cell.void}
    said = {
        at: ListedOption(
            options.get(key[:2]),
            None if row["processing"].void else _length(row["processing"], scale) * key.speed,
            ", ".join(row[title].text for title in ("needs", "setup needs", "holds")),
        )
        for at, (key, row) in enumerate(zip(schedule, rows, strict=True) if most_options else ())
    }
    return Plan(schedule, (), history, (), True, unfinished, path, changeovers, said)


def _axis(rows: list[Row], like: Shop | None) -> dict[str, Any]:
    if like:
        return {"time_unit": like.time_unit, "start": like.start, "time_zone": like.time_zone}
    if moments := [moment for row in rows if (moment := row["start"].moment())]:
        start = min(
            each if isinstance(each, datetime) else datetime.combine(each, time()) for each in moments
        )
        return {"time_unit": "min", "start": start.replace(tzinfo=None), "time_zone": None}
    return {"time_unit": stated_unit(rows[0]["start"]), "start": None, "time_zone": None}


def listed_history(listing: DispatchList, scale: Timescale) -> Iterator[Event]:
    for row in listing.closed:
        if not row["peak so far"].void:
            yield Event(status="peak", power=float(row["peak so far"].number()))
            continue
        if row["job"].blank and listing.table.has("set up for"):
            yield Event(status="set up", machine=row["done on"].text, family=row["set up for"].text or None)
            continue
        ended = 0.0 if row["end"].void else float(scale.instant(row["end"]))
        step, machine = row["id"].text or row["operation"].text or None, row["done on"].text or None
        yield Event(
            status=status_in(row["status"]), job=row["job"].text, step=step, time=ended, machine=machine
        )
    for row in listing.table.rows:
        place = {"job": row["job"].text, "step": _label(row)}
        if not row["begun"].void:
            left = {key: _length(row[key], scale) for key in ("setup", "processing")}
            share = 1 - float(row["begun"].quantity().value) / 100
            yield Event(status="begun", share=share, machine=row["done on"].text or None, **left, **place)
        if not row["ready at"].void:
            until, machine = float(scale.instant(row["ready at"])), row["ready on"].text or None
            yield Event(status="changeover", time=until, machine=machine, **place)
        if not row["held"].void:
            yield Event(status="held", time=float(scale.instant(row["held"])), **place)


def _length(cell: Cell, scale: Timescale) -> float:
    return 0.0 if cell.void else float(scale.duration(cell))


def _label(row: Row) -> str:
    return row["id"].text or row["operation"].text or _missing(row["operation"], "operation")


def _position(row: Row) -> float:
    return float(row["operation"].text) if row["operation"].text.isdecimal() else 0


def _missing(cell: Cell, what: str) -> str:
    raise cell.error(f"the {what} is missing")
