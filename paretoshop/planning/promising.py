"""`promise`: the earliest date for one order that makes no other late."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from paretoshop.bridge.warm_start import WarmStart
from paretoshop.fronts.conclusion import Progress
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.run import Parameters
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.methods import MethodSource
from paretoshop.planning.changes import OrderChange, changed_routes, changes
from paretoshop.planning.explaining import job_named
from paretoshop.planning.plans import Plan, PlanSource, plan_from, simplest
from paretoshop.planning.replanning import Replanning
from paretoshop.planning.searching import Searches
from paretoshop.planning.status import StatusSource
from paretoshop.reports.times import Duration, Instant, Times

_END, _HARM = "max_tardiness", "weighted_tardiness"  # what they measure in `_as_objectives`
# Of the time that is left: for the cost of earlier dates, then for the date. The rest is to move less.
_TRADE_OFF_SHARE, _DATE_SHARE = 0.3, 0.6
_MOST_ALTERNATIVES = 5


@dataclass(frozen=True)
class Promise:
    """What `promise` found.

    Attributes:
        order, end: The order and its earliest end found, or None if no plan kept the other orders' dates.
        proven: Whether it is proved that no plan does better.
        moves: The other orders whose ends change.
        earlier: Earlier ends, each with the orders that would then miss their dates, and by how much.
        result: The plan that keeps the promise, as a replanned result with one point or none.
    """

    order: str
    end: float | None
    proven: bool
    moves: tuple[OrderChange, ...]
    earlier: tuple[tuple[float, dict[str, float]], ...]
    result: Result

    @property
    def interrupted(self) -> bool:
        return self.result.interrupted


def promise(
    shop: ShopSource,
    plan: PlanSource,
    order: str,
    *,
    now: Instant,
    margin: Duration | None = None,
    status: StatusSource | None = None,
    freeze: Duration | None = None,
    point: int | None = None,
    method: MethodSource = "auto",
    limits: Mapping[str, float | str] | None = None,
    parameters: Mapping[str, Any] | Parameters | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    warm_start: WarmStart | None = None,
    exact_seconds: float = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Promise:
    """Find the earliest end for an order such that no other planned order misses its date.

    That date is the later of its planned end and its due date less the margin. An order with no due
    date is free.

    Args:
        shop, plan, now, status, freeze, point: As for `replan`.
        order: The name of one of the shop's orders.
        margin: How long before their due dates the other orders must still end.
        method, limits, parameters, time_limit, evaluations, seed, workers, scheduler: As for `solve`.
        warm_start, exact_seconds, progress: Likewise.
    """
    searches = Searches(
        method=method,
        parameters=parameters,
        time_limit=time_limit,
        evaluations=evaluations,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        exact_seconds=exact_seconds,
        progress=progress,
    )
    shop = shop_from(shop)
    name, old = shop.jobs[job_named(shop, order)].name, plan_from(plan, point, like=shop)
    spare = ZERO if margin is None else Times(shop).read_duration("margin", margin)
    if dated := {_END, _HARM, "tardy_jobs", "weighted_earliness", *shop.sums}.intersection(limits or ()):
        raise InputError(
            f"limits: a promise sets the orders' dates itself, so {min(dated)} can have no limit"
        )
    work = Replanning(shop, old, now, status, freeze, warm_start, limits, searches)
    if all(job.name != name for job in work.shop.jobs):
        raise InputError(f"{quoted(name)} is already done or cancelled")
    dates = {}
    for route in work.progress.routes:
        job, ends = route[0].job, [step.placed.end or step.placed.start for step in route if step.placed]
        if ends and job.due is not None and job.name != name:
            dates[job.name] = max(simplest(max(ends)), job.due - spare)
    goal, limits = _as_objectives(work.shop, name, dates), dict(limits or {})
    if searches.has_time(goal, _TRADE_OFF_SHARE / 2):
        found = trade_off = work.search(goal, [_END, _HARM], _TRADE_OFF_SHARE, limits=limits)
        if trade_off.status != "complete":
            found = work.search(goal, [_END], _DATE_SHARE, limits=limits | {_HARM: 0})
    else:
        found = trade_off = work.search(goal, [_END, _HARM], 1, limits=limits)
    kept = [each for each in found.points if not _missed(each.schedule, dates)][:1]
    proven = found.status in ("complete", "infeasible")
    if kept and searches.has_time(goal, 1) and "start_deviation" in available_objectives(goal):
        ceiling = {_HARM: 0, _END: simplest(kept[0].values[_END])}
        kept = work.steadied(goal, 1, {**limits, **ceiling}) or kept
    return _promise(work, name, dates, [each.schedule for each in kept], trade_off, proven)


def _as_objectives(shop: Shop, order: str, dates: Mapping[str, Fraction]) -> Shop:
    """A shop whose weighted tardiness is the harm to the other orders, and whose greatest is the order's end.

    For that the order weighs nothing, and is due so early that it is the latest in any plan that is of use.
    """
    reach = max([shop.now, *dates.values()]) - min([shop.now, *dates.values()])
    early = min([shop.now, *dates.values()]) - (
        shop.horizon
        or 2 * reach + sum(max(o.time + o.setup for o in each.options) for each in shop.operations())
    )
    jobs = [
        job.replace(due=early, weight=0)
        if job.name == order
        else job.replace(due=dates.get(job.name), weight=1)
        for job in shop.jobs
    ]
    return shop.replace(jobs=jobs)


def _end(schedule: Schedule, order: str) -> float:
    return max(row.end for row in schedule if row.job == order)


def _missed(schedule: Schedule, dates: Mapping[str, Fraction]) -> dict[str, float]:
    ends = {row.job: row.end for row in sorted(schedule, key=lambda row: row.end)}
    return {
        name: ends[name] - date for name, date in dates.items() if name in ends and ends[name] > date + SLACK
    }


def _promise(
    work: Replanning,
    order: str,
    dates: Mapping[str, Fraction],
    kept: list[Schedule],
    trade_off: Result,
    proven: bool,
) -> Promise:
    shop, end, moves, points = work.shop, None, tuple[OrderChange, ...](), tuple[Point, ...]()
    names = tuple(
        name
        for name in dict.fromkeys([*shop.objectives, "start_deviation"])
        if name in available_objectives(shop)
    ) or ("makespan",)
    for schedule in [replace(each, shop=shop) for each in kept]:
        end, points = (
            _end(schedule, order),
            (Point(Checker(shop).judge(schedule, names).values, False, schedule),),
        )
        orders = changes(work.before, plan := Plan(schedule, names)).orders
        if route := schedule.routes.get(order):
            work.notes.append(f"{quoted(order)} takes the route {quoted(route)}.")
        for job, (old, new) in changed_routes(work.before, plan).items():
            if job != order:
                work.notes.append(f"{quoted(job)} changes from the route {quoted(old)} to {quoted(new)}.")
        moves = tuple(each for each in orders if each.shift and each.order != order)
    options = [(_end(each.schedule, order), _missed(each.schedule, dates)) for each in trade_off.points]
    options = [each for each in options if each[1] and (end is None or each[0] < end - SLACK)][::-1]
    step = max((len(options) - 1) / (_MOST_ALTERNATIVES - 1), 1)
    earlier = tuple(options[round(at * step)] for at in range(min(len(options), _MOST_ALTERNATIVES)))
    result = Result(
        shop=shop,
        objectives=names,
        tick=trade_off.tick,
        method=trade_off.method,
        seed=trade_off.seed,
        status="partial" if points else "unknown",
        points=points,
        stats=work.stats(),
        notes=tuple(work.notes),
    )
    return Promise(order, end, proven, moves, earlier, result)
