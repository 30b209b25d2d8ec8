"""`whatif`: a shop and some changes to it, searched alike and compared by their most punctual plans."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil
from pathlib import Path
from typing import Any

from paretoshop.bridge.warm_start import WarmStart, schedules_of
from paretoshop.fronts.budget import Stopwatch
from paretoshop.fronts.conclusion import Progress
from paretoshop.fronts.dominance import noise
from paretoshop.fronts.outputs import require_output, write_output
from paretoshop.fronts.own_objectives import Constraint, own_among, resolved, violations_of, with_constraints
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.run import Parameters
from paretoshop.fronts.sources import ShopFile, ShopSource, shop_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import PathLike, located, write_text
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.reading import TABLES, with_options
from paretoshop.instances.formats.recognition import content_of
from paretoshop.instances.formats.tables import Page, write_delimited, write_workbook
from paretoshop.instances.frames import as_workbook
from paretoshop.instances.network.calendars import open_spans
from paretoshop.instances.numbers import exact
from paretoshop.instances.objectives import available_objectives, known_objectives, require_fields
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.methods import MethodSource
from paretoshop.planning.baseline import compared_objectives
from paretoshop.planning.carrying import warm_starts
from paretoshop.planning.differences import DIFF_FORMATS
from paretoshop.planning.margin import measured, read_margin, with_margin
from paretoshop.planning.searching import Searches
from paretoshop.reports.layout import lateness_objective
from paretoshop.reports.times import Duration
from paretoshop.reports.wording import heading, printable
from paretoshop.solving import DEFAULT_TIME_LIMIT, SolveOptions

_ROUNDS = 3  # the last is for the other objectives, among the plans that are as punctual
_MOST_EXCHANGES = 3
_ROOM = 2  # hours are compared up to this multiple of the base plan's end


@dataclass(frozen=True)
class Scenario:
    """A version of the shop, by `name`. `result` holds its best plan, if any, and `values` measures that."""

    name: str
    values: dict[str, float]
    result: Result


@dataclass(frozen=True)
class WhatIf:
    """What `whatif` found: the `scenarios` with the base first, the `objectives` to show, and `notes`."""

    scenarios: tuple[Scenario, ...]
    objectives: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def interrupted(self) -> bool:
        return self.scenarios[0].result.interrupted

    def save(self, path: PathLike) -> None:
        """Write the table to `path`: a .json, .xlsx, .csv or .tsv file."""
        extension, shop = require_output(path, DIFF_FORMATS), self.scenarios[0].result.shop
        header = ["scenario", *(heading(name, shop) for name in self.objectives)]
        rows = [[printable(each.name), *map(each.values.get, self.objectives)] for each in self.scenarios]
        if extension == ".json":
            scenarios = [{"name": each.name, "values": each.values} for each in self.scenarios]
            write_text(path, json.dumps({"scenarios": scenarios, "notes": self.notes}, indent=1) + "\n")
        elif extension == ".xlsx":
            write_workbook(path, [Page("Scenarios", header, rows)])
        else:
            write_delimited(path, [header, *rows])


def whatif(
    shop: ShopSource,
    changes: ShopSource | Iterable[ShopSource],
    objectives: str | Iterable[str] | None = None,
    *,
    method: MethodSource = "auto",
    limits: Mapping[str, float | str] | None = None,
    constraints: Iterable[Constraint] | None = None,
    parameters: Mapping[str, Any] | Parameters | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    resolution: Mapping[str, float | str] | None = None,
    max_points: int | None = None,
    warm_start: WarmStart | None = None,
    exact_seconds: float = 0,
    progress: Callable[[Progress], None] | None = None,
    best: str | None = None,
    margin: Duration | None = None,
    out: PathLike | None = None,
) -> WhatIf:
    """Compare a shop with changes to it. All get equal effort, and start from each other's plans.

    Args:
        shop: The base: a shop, its file, or the name of a bundled case.
        changes: Each a table to add to the base, as `read` takes in `with_`, or a whole shop.
        objectives: As for `solve`. Plans go by the first that measures lateness, and then by the others.
        time_limit, evaluations: For all scenarios together. The default is 10 seconds for each.
        best: Plans go by this objective first.
        out: A .json, .xlsx, .csv or .tsv file for the table.
        method, limits, constraints, parameters, seed, workers, scheduler, resolution: As for `solve`.
        max_points, warm_start, exact_seconds, progress, margin: Likewise.
    """
    is_one = isinstance(changes, Shop | str | os.PathLike | Mapping) or hasattr(changes, "columns")
    sources = [as_workbook(each) for each in ([changes] if is_one else changes)]  # type: ignore[union-attr]
    if not sources:
        raise InputError("name at least one change")
    if out is not None:
        require_output(out, DIFF_FORMATS, inputs=[shop, *sources, warm_start])
    count, settings = len(sources) + 1, SolveOptions(time_limit=time_limit, evaluations=evaluations)
    searches = Searches(
        method=method,
        constraints=(constraints := None if constraints is None else [*constraints]),
        parameters=parameters,
        time_limit=settings.time_limit or (None if settings.evaluations else count * DEFAULT_TIME_LIMIT),
        evaluations=settings.evaluations and max(settings.evaluations // (count * _ROUNDS), 1),
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        resolution=resolution,
        max_points=max_points,
        exact_seconds=exact_seconds,
        progress=progress,
    )
    base = shop_from(shop := as_workbook(shop))
    names, _ = resolved(base, objectives, limits)
    if best is not None and best not in names:
        names = (*known_objectives([best], base), *names)
    ranking = tuple(dict.fromkeys([*(n for n in names if n == (best or lateness_objective(names))), *names]))
    goal = _Goal(ranking, dict(limits or {}), with_constraints(limits, violations_of(constraints)), margin)
    versions = [_Version("base", base, goal, searches.clock)]
    for number, source in enumerate(sources, 1):
        name = _name(source, number, [each.name for each in versions])
        versions.append(_Version(name, _changed(shop, source), goal, searches.clock))
    if warm_start is not None:
        starts = schedules_of(warm_start)
        for version in versions:
            version.offer(warm_starts(version.shop, starts, [], searches.clock))
    _search(versions, searches, leads_alone=method == "auto")
    found = _compared([versions[0], *(each.or_in_hours_of(versions[0]) for each in versions[1:])], searches)
    if out is not None:
        write_output(found.save, Path(out))
    return found


def _name(source: ShopSource, number: int, taken: list[str]) -> str:
    name = source.name if isinstance(source, Shop) else Path(source).stem
    return name if name and name not in taken else f"change {number}"


def _changed(base: ShopSource, change: ShopSource) -> Shop:
    """A whole shop is read by the base's options."""
    options = base.options if isinstance(base, ShopFile) else Options()
    if isinstance(change, Shop):
        return change
    if Path(change).suffix.lower() not in (*TABLES, ".xlsm") or content_of(change) == "shop":
        return shop_from(ShopFile(os.fspath(change), replace(options, format=None, index=None)))
    options = replace(options, with_=(*options.with_, change))
    if isinstance(base, Shop):
        return with_options(base, base.name or "the shop", options)
    return shop_from(ShopFile(base.path if isinstance(base, ShopFile) else base, options))  # type: ignore[arg-type]


@dataclass(frozen=True)
class _Goal:
    """Plans go by the `ranking`'s objectives in turn. `ceilings` are the `limits` and the constraints."""

    ranking: tuple[str, ...]
    limits: dict[str, float | str]
    ceilings: dict[str, Any]
    margin: Duration | None


class _Version:
    """A scenario while it is searched, with its best `plan` so far and that plan's `rank`."""

    def __init__(self, name: str, shop: Shop, goal: _Goal, clock: Stopwatch) -> None:
        self.name, self.true_shop, self.goal, self._clock = name, shop, goal, clock
        with located(name):
            self.names = [each for group in resolved(shop, goal.ranking, goal.ceilings) for each in group]
            require_fields(shop, [each for each in self.names if not own_among([each])])
            self.shop = with_margin(shop, read_margin(shop, goal.margin, self.names))
        self.plan: Schedule | None = None
        self.is_narrowed = False
        self.rank, self.last = list[float](), Result(shop=shop, objectives=(), status="unknown", points=())
        self._checker, self._taken = Checker(self.shop), dict[str, Schedule]()

    def offer(self, schedules: Iterable[Schedule]) -> None:
        for schedule in schedules:
            values, ceilings = measured(self._checker, schedule, self.names), self.goal.ceilings
            if values is None or any(_is_less([float(exact(ceilings[n]))], [values[n]]) for n in ceilings):
                continue
            rank = [values[name] for name in self.goal.ranking]
            if self.plan is None or _is_less(rank, self.rank):
                self.plan, self.rank = schedule, rank

    def take_from(self, other: "_Version") -> bool:
        """Try the other's plan, with new times where it needs them. Returns whether that gains."""
        own = self.plan
        if other.plan is not None and other.plan is not self._taken.get(other.name):
            self._taken[other.name] = other.plan
            with suppress(InputError):  # the shops have no work in common
                self.offer(warm_starts(self.shop, other.plan, [], self._clock))
        return self.plan is not own

    def or_in_hours_of(self, base: "_Version") -> "_Version":
        """This, or this with its added hours unused if that is better.

        Work pauses only while its machine is closed, so hours in which its crew is away can rule a plan out.
        """
        if base.plan is None or (self.plan is not None and not _is_less(base.rank, self.rank)):
            return self
        until = ceil(_ROOM * base.plan.leave.max())
        if (shop := _in_hours_of(base.true_shop, self.true_shop, until)) is None:
            return self
        narrowed = _Version(self.name, shop, self.goal, self._clock)
        narrowed.take_from(base)
        if narrowed.plan is None or narrowed.plan.leave.max() > until:
            return self
        narrowed.last, narrowed.is_narrowed = self.last, True
        return narrowed if self.plan is None or _is_less(narrowed.rank, self.rank) else self

    def search(self, searches: Searches, seconds: float, names: tuple[str, ...], is_last: bool) -> None:
        lead, limits = self.goal.ranking[0], dict(self.goal.limits)
        if is_last and self.plan is not None:
            limits[lead] = self.rank[0] + float(noise(self.rank[0]))
        seeds = [] if self.plan is None else [self.plan]
        with located(self.name):
            self.last = searches.solve_for(seconds, self.shop, names, seeds, limits=limits)
        self.offer(point.schedule for point in self.last.points)


def _in_hours_of(base: Shop, shop: Shop, until: int) -> Shop | None:
    """The shop, with the base's hours on each machine that has at least those. None if there is none."""
    if any(getattr(base, key) != getattr(shop, key) for key in ("start", "time_unit", "time_zone")):
        return None
    machines, before = list(shop.machines), {machine.name: machine for machine in base.machines}
    for at, machine in enumerate(shop.machines):
        if (old := before.get(machine.name)) and old.hours != machine.hours:
            spans = open_spans(shop, machine, Fraction(until))
            if all(
                any(opens <= begins and ends <= closes for opens, closes in spans)
                for begins, ends in open_spans(base, old, Fraction(until))
            ):
                machines[at] = machine.replace(
                    shifts=old.shifts, downtime=old.downtime or None, overtime=old.overtime or None
                )
    return None if machines == list(shop.machines) else shop.replace(machines=machines)


def _is_less(first: list[float], second: list[float]) -> bool:
    """By the first value in which they differ."""
    return next((a < b for a, b in zip(first, second, strict=True) if abs(a - b) > noise(b)), False)


def _search(versions: list[_Version], searches: Searches, leads_alone: bool) -> None:
    ranking, exchanging = versions[0].goal.ranking, 0.0
    for left in range(_ROUNDS, 0, -1):
        seconds = max(searches.left / left - exchanging, 0) / len(versions)
        if left < _ROUNDS and not searches.is_enough(seconds, versions[0].shop):
            continue
        for version in versions:
            names = ranking[:1] if leads_alone and left > 1 else ranking
            version.search(searches, seconds, names, is_last=leads_alone and left == 1)
        began = searches.spent
        _exchange(versions)
        exchanging = searches.spent - began


def _exchange(versions: list[_Version]) -> None:
    """The changes come last, so that each has tried the plan that the base ends with."""
    base, *others = versions
    for _ in range(_MOST_EXCHANGES):
        for other in others:
            base.take_from(other)
        if not [other for other in others if other.take_from(base)]:
            break


def _compared(versions: list[_Version], searches: Searches) -> WhatIf:
    base, ranking = versions[0], versions[0].goal.ranking
    shown, scenarios, notes = compared_objectives(base.true_shop, ranking), [], []
    for version in versions:
        shop, values, points = version.true_shop, dict[str, float](), tuple[Point, ...]()
        if version.plan is None:
            notes += [f"No plan was found for {quoted(version.name)}.", *version.last.notes]
        else:
            schedule, known = replace(version.plan, shop=shop), {*ranking, *available_objectives(shop)}
            values = measured(Checker(shop), schedule, [name for name in shown if name in known]) or {}
            points = (Point({str(name): values[name] for name in ranking}, False, schedule),)
            if version.is_narrowed:
                notes.append(f"The best plan found for {quoted(version.name)} leaves its added hours unused.")
            if base.plan is not None and _is_less(base.rank[:1], version.rank[:1]):
                notes.append(
                    f"{quoted(version.name)} is worse than the base, whose plan does not hold there."
                )
        result = Result(
            shop=shop,
            objectives=tuple(map(str, ranking)),
            own_objectives=tuple(map(str, own_among(ranking))),
            method=version.last.method,
            status="partial" if points else "unknown",
            points=points,
            stats=searches.stats(),
        )
        scenarios.append(Scenario(version.name, values, result))
    if searches.interrupted:
        notes.append("The search was interrupted, so the scenarios may have had unequal effort.")
    return WhatIf(tuple(scenarios), tuple(map(str, shown)), tuple(notes))
