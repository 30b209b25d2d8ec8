"""`replan`: a front for the work that is left, which stays close to the plan so far."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from paretoshop.bridge.warm_start import WarmStart
from paretoshop.fronts.conclusion import Progress as SearchProgress
from paretoshop.fronts.dominance import noise
from paretoshop.fronts.gap import optimality_gap, reference_point
from paretoshop.fronts.jit import paused_in_compilation
from paretoshop.fronts.own_objectives import own_among, resolved
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.run import Parameters
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.errors import InputError
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.objectives import available_objectives, known_objectives, require_fields
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.methods import MethodSource
from paretoshop.planning.before import before_in
from paretoshop.planning.buffers import overfills
from paretoshop.planning.carrying import warm_starts, with_room
from paretoshop.planning.margin import against_true_dates, read_margin, with_margin
from paretoshop.planning.plans import Plan, PlanSource, plan_from, routes_in
from paretoshop.planning.progress import Progress
from paretoshop.planning.relaxing import Relaxation
from paretoshop.planning.remaining import Remaining
from paretoshop.planning.searching import Searches
from paretoshop.planning.status import StatusSource, read_statuses
from paretoshop.planning.timing import Timing
from paretoshop.planning.tracking import track
from paretoshop.reports.layout import lateness_objective
from paretoshop.reports.times import Duration, Instant, Times
from paretoshop.solving import SolveOptions

_STABILITY = ("start_deviation", "reassignments")
_FIRST_SHARE, _STEADYING_SHARE = 0.35, 0.45  # each of the time that is then left
_MOST_TIE_CHECKS = 100_000  # checks × operations, a fraction of a second
_LEAST_TIE_CHECKS = 20
_TIE_SECONDS = 0.3  # past the time limit. With skills, a check takes ten times as long
_MOST_RETIMED = 5_000  # schedules × operations, about a second


class Replanning:
    """The remaining work as a `shop`, with `seeds` to start from.

    The first `notes`, as many as there are `concessions`, tell which hard rules gave way.
    """

    def __init__(
        self,
        shop: Shop,
        plan: Plan,
        now: Instant,
        status: StatusSource | None,
        freeze: Duration | None,
        warm_start: WarmStart | None,
        limits: Mapping[str, float | str] | None,
        searches: Searches,
    ) -> None:
        self.searches, self.notes, times = searches, list(plan.notes), Times(shop)
        if shop.transport and (shop.transport.station or shop.transport.vehicles):
            raise InputError(
                "a shop with a station or vehicles cannot be replanned: where they stand is not known"
            )
        moment = times.read_instant("now", now)
        if moment < 0:
            raise InputError(f"now lies before the shop's start, {times.moment(0)}")
        routes = routes_in(plan, shop)
        statuses = read_statuses(plan.path, status, shop, routes, moment, self.notes)
        frozen = ZERO if freeze is None else times.read_duration("freeze", freeze)
        self.progress = Progress(shop, plan, routes, moment, statuses, self.notes)
        track(self.progress, statuses)
        most_peak = SolveOptions(limits=limits).limits.get("peak_power")
        with paused_in_compilation(searches.clock):
            remaining = self.remaining = Remaining(self.progress, moment, frozen, most_peak)
        settled = Relaxation(remaining, searches)
        self.shop, self.seeds, self.concessions = settled.shop, settled.seeds, len(settled.notes)
        self.notes[:0], self.before = settled.notes, before_in(self.shop, plan)
        if warm_start is not None:
            self.seeds += warm_starts(self.shop, warm_start, self.notes, searches.clock)

    def search(self, shop: Shop, objectives: Iterable[str], share: float, **changes: Any) -> Result:
        """Spend a share of the time that is left on a version of the shop. Its points become seeds."""
        result = self.searches.solve(shop, objectives, self.seeds, share, **changes)
        if self.remaining.waiting:
            result = self._with_places_kept(result)
        self.seeds += [point.schedule for point in result.points]
        return result

    def steadied(self, shop: Shop, share: float, limits: Mapping[str, Any]) -> list[Point]:
        """Search for the plan that moves least. A job on another route has no planned starts to move from,
        so where there is a choice of routes, reassignments count first."""
        points: list[Point] = []
        if _has_choice_of_routes(shop):
            if points := list(self.search(shop, ["reassignments"], share / 2, limits=limits).points):
                limits = {**limits, **points[0].values}
            share /= 2 - share
        return list(self.search(shop, ["start_deviation"], share, limits=limits).points) or points

    def stats(self) -> dict[str, Any]:
        history = [event.model_dump(exclude_unset=True) for event in self.remaining.history]
        marks = {"concessions": self.concessions} if self.concessions else {}
        return self.searches.stats() | {"history": history, **marks} | self.before.to_stats()

    def _with_places_kept(self, result: Result) -> Result:
        """A shop cannot state that jobs are in its buffers at `now`, so the search took those for empty."""
        kept, others, checker = [], list(self.seeds), Checker(result.shop)
        for point in result.points:
            if not overfills(point.schedule, self.remaining.waiting):
                kept.append(point)
            elif len(others) * len(point.schedule) < _MOST_RETIMED:
                others += with_room(point.schedule, self.remaining.running, self.remaining.waiting)
        if len(kept) == len(result.points):
            return result
        result = replace(result, points=tuple(kept), status="partial" if kept else "unknown", gap=None)
        return _with_schedules(result, [each for each in others if checker.judge(each, ()).feasible])


def _has_choice_of_routes(shop: Shop) -> bool:
    return any(len(job.routes) > 1 for job in shop.jobs)


def replan(
    shop: ShopSource,
    plan: PlanSource,
    objectives: str | Iterable[str] | None = None,
    *,
    now: Instant,
    status: StatusSource | None = None,
    freeze: Duration | None = None,
    point: int | None = None,
    best: str | None = None,
    method: MethodSource = "auto",
    limits: Mapping[str, float | str] | None = None,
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
    progress: Callable[[SearchProgress], None] | None = None,
    margin: Duration | None = None,
) -> Result:
    """Plan the work that is left. The result's notes list what was assumed. docs/replanning.md has the rules.

    Args:
        shop: The shop as it is now, with its new orders and breakdowns.
        plan: What was followed until now: a result, point or schedule, a result file, or a dispatch list.
        objectives: The default is the shop's own, `start_deviation` and, with routes, `reassignments`.
        now: A date, or a time of the shop.
        status: Where things did not go as planned: a table's file, or its rows as dicts.
        freeze: Work that was to start within this time stays as planned.
        point: Which of the plan's points, counting from 1. The default is the one that its files show.
        best: The plan to show is the best in this objective, in place of the most punctual or the first.
        method, limits, parameters, time_limit, evaluations, seed, workers, scheduler: As for `solve`.
        resolution, max_points, warm_start, exact_seconds, progress, margin: Likewise.
    """
    searches = Searches(
        method=method,
        parameters=parameters,
        time_limit=time_limit,
        evaluations=evaluations,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        resolution=resolution,
        max_points=max_points,
        exact_seconds=exact_seconds,
        progress=progress,
    )
    shop = shop_from(shop)
    SolveOptions(limits=limits)  # refuses bad ones
    default = list(dict.fromkeys([*shop.objectives, *_STABILITY[: 1 + _has_choice_of_routes(shop)]]))
    names, limited = resolved(shop, default if objectives is None else objectives, limits)
    asked = [*names, *limited, *(known_objectives([best], shop) if best and best not in names else ())]
    own = own_among(asked)
    require_fields(shop, [name for name in asked if name not in (*_STABILITY, *own)])
    spare = read_margin(shop, margin, asked)
    old = plan_from(plan, point, like=shop)
    work = Replanning(shop, old, now, status, freeze, warm_start, limits, searches)
    left = (*available_objectives(work.shop), *own)
    measured = [name for name in names if name in left] or ["makespan"]
    limits = {name: (limits or {})[name] for name in limited if name in left}
    goal = with_margin(work.shop, spare)
    is_steadied = method == "auto" and "start_deviation" in measured[1:] and not own
    if is_steadied and searches.has_time(work.shop, _FIRST_SHARE / 2):
        # The plan that is shown is the best in this objective that moves least, so that is sought first.
        first = lateness_objective(measured) or measured[0]
        for leader in work.search(goal, [first], _FIRST_SHARE, limits=limits).points:
            ceiling = {first: leader.values[first] + float(noise(leader.values[first]))}
            work.steadied(goal, _STEADYING_SHARE, {**limits, **ceiling})
    result = _with_schedules(work.search(goal, measured, 1, limits=limits), work.seeds[:1])
    if not own and not work.remaining.waiting:
        result = replace(result, points=tuple(_with_fewer_reassignments(result, searches)))
    result = against_true_dates(result, work.shop, spare, own)
    stats = result.stats | work.stats()
    if best in (*names, *left) or all(job.due is None for job in work.shop.jobs):
        stats["best"] = str(best if best in (*names, *left) else names[0])
    return replace(_with_objectives(result, names), stats=stats, notes=(*work.notes, *result.notes))


def _with_schedules(result: Result, schedules: list[Schedule]) -> Result:
    """With those that no point matches. A search may lose its warm start to rounding or thinning."""
    checker, own = Checker(result.shop), result.own_objectives
    for schedule in () if own else schedules:
        values = checker.judge(schedule, [*result.objectives, *result.limits]).values
        row = np.array([values[name] for name in result.objectives])
        if (
            any(values[name] > most + noise(most) for name, most in result.limits.items())
            or (result.values <= row + noise(row)).all(axis=1).any()
        ):
            continue
        beaten = (row <= result.values + noise(result.values)).all(axis=1)
        points = [point for point, is_beaten in zip(result.points, beaten, strict=True) if not is_beaten]
        points.append(
            Point(
                dict(zip(result.objectives, row.tolist(), strict=True)),
                False,
                replace(schedule, shop=result.shop),
            )
        )
        points.sort(key=lambda point: list(point.values.values()))
        holds = result.bounds is not None and (result.bounds <= row + noise(row)).all(axis=1).any()
        result = replace(
            result, points=tuple(points), status="partial", bounds=result.bounds if holds else None
        )
        reference = reference_point(result.values, result.bounds)
        gap = None if result.bounds is None else optimality_gap(result.values, result.bounds, reference)
        result = replace(result, reference=reference, gap=gap)
    return result


def _with_objectives(result: Result, names: tuple[str, ...]) -> Result:
    """An objective with nothing left to measure is 0."""
    if result.objectives == names:
        return result

    def widened(rows: Any, fill: float) -> Any:
        columns = dict(zip(result.objectives, np.atleast_2d(rows).T, strict=True))
        return np.column_stack([columns.get(name, np.full(len(np.atleast_2d(rows)), fill)) for name in names])

    points = [
        replace(each, values={name: each.values.get(name, 0.0) for name in names}) for each in result.points
    ]
    bounds = None if result.bounds is None else widened(result.bounds, 0.0)
    reference = None if result.reference is None else widened(result.reference, 1.0)[0]
    seeds = None if result.seeds is None else widened(result.seeds, 0.0)
    return replace(
        result, objectives=names, points=tuple(points), bounds=bounds, reference=reference, seeds=seeds
    )


def _with_fewer_reassignments(result: Result, searches: Searches) -> Iterator[Point]:
    """An operation goes back to its planned machine where that changes no value."""
    if (checks := _MOST_TIE_CHECKS // result.shop.operation_count) < _LEAST_TIE_CHECKS:
        yield from result.points
        return
    timing, checker = Timing(result.shop), Checker(result.shop)
    facts, names = checker.facts, [*result.objectives, *result.limits]
    latest = searches.spent + max(searches.left, 0) + _TIE_SECONDS
    for point in result.points:
        schedule, is_changed = point.schedule, "reassignments" not in result.objectives
        operations = timing.operations_of(schedule)
        while is_changed:
            is_changed, home = False, facts.planned_machine[operations]
            for row in (
                np.flatnonzero((home >= 0) & (home != schedule.machine_index)).tolist() if checks > 0 else ()
            ):
                mode = timing.mode(operations[row], result.shop.machines[home[row]].name, schedule.speed[row])
                if not mode or searches.spent > latest:
                    continue
                start, end = (
                    schedule.start[row],
                    timing.hours[mode.machine].after(schedule.start[row], mode.work),
                )
                if (
                    (schedule.machine_index == mode.machine)
                    & (schedule.start < end)
                    & (schedule.leave > start)
                ).any() and not facts.unlimited[mode.machine]:
                    continue
                trial = replace(
                    schedule,
                    **{
                        key: getattr(schedule, key).copy()
                        for key in ("machine_index", "speed", "end", "leave")
                    },
                )
                trial.machine_index[row], trial.speed[row] = mode.machine, mode.speed
                if schedule[row][:2] in schedule.options:
                    trial = replace(trial, options={**schedule.options, schedule[row][:2]: mode.option})
                trial.leave[row], trial.end[row] = (
                    max(end, trial.leave[row] * (trial.leave[row] > trial.end[row])),
                    end,
                )
                values, checks = checker.judge(trial, names).values, checks - 1
                if (
                    values
                    and all(values[name] <= limit for name, limit in result.limits.items())
                    and all(
                        math.isclose(values[name], value, rel_tol=1e-10, abs_tol=1e-7)
                        for name, value in point.values.items()
                    )
                ):
                    schedule, is_changed = trial, True
        yield replace(point, schedule=schedule)
