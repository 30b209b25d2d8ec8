"""`solve`: a shop goes in, and a checked front comes out."""

import inspect
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, ParamSpec

import numpy as np
from pydantic import Field

from paretoshop.bridge.warm_start import WarmStart, seed_archive
from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.fronts.archive import Archive
from paretoshop.fronts.budget import Budget, work_timer
from paretoshop.fronts.conclusion import Progress, Reporter, SolverError
from paretoshop.fronts.earlier_bounds import bounds_that_hold
from paretoshop.fronts.gap import gain_over
from paretoshop.fronts.own_objectives import (
    Constraint,
    compile_for,
    limit_of,
    own_among,
    resolved,
    violations_of,
    with_constraints,
)
from paretoshop.fronts.result import Result
from paretoshop.fronts.rounded_limits import RoundedLimits
from paretoshop.fronts.run import NO_LIMIT, AnyMethod, Parameters, Run
from paretoshop.fronts.sources import ShopSource, result_from, shop_from
from paretoshop.instances.errors import InputError, nearest, quoted, require_function
from paretoshop.instances.fields import Amount, Number
from paretoshop.instances.files import located
from paretoshop.instances.network.infeasibility import infeasibility_on_grid, proved_infeasibility
from paretoshop.instances.network.leeway import eased
from paretoshop.instances.network.network import Solution
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.objectives import known_objectives, require_fields
from paretoshop.instances.records import Record
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import Shop
from paretoshop.methods import RULES, MethodSource, method_from, method_named
from paretoshop.planning.ties import break_ties
from paretoshop.supervisor import holding_ctrl_c, supervise

DEFAULT_TIME_LIMIT = 10.0
DEFAULT_MAX_POINTS = 1000
DEFAULT_MOST_ROWS = 500_000  # points × operations in a result
_LEAST_DEFAULT_POINTS = 10  # still a choice, however large the shop
ARCHIVED_ROWS = 4_000_000  # schedules × operations, which bounds the archive's memory
_MOST_ARCHIVED = 4000  # beyond it, dominance tests slow the search down
_PROGRESS_INTERVAL = 0.2  # seconds
_PROGRESS_SHARE = 0.05  # of the time: the gap of a large front in many objectives is slow to compute
_TIMING_INTERVAL, _TIMING_SHARE = 0.5, 0.002  # seconds, and of the time
_TIMINGS_KEPT = 10
_LATE = 2 / 3  # of a search, from which on its gains are reported
_SNAPSHOT_RATIO = 1.05  # between the times at which the front is remembered
_TIE_BREAKERS = "auto", "memetic"  # a published method's schedules stay as it made them
_LONGER_HORIZONS = 2  # tried in turn
_CHECKS_PER_POINT = 1.4  # the time of one for the check itself, and the rest for thinning and sorting
_CLOSING_SECONDS = 0.03  # for the search to notice its deadline
_MOST_CLOSING_SHARE = 1 / 3  # of the time limit, so that a short run still searches

_Arguments = ParamSpec("_Arguments")
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class SolveOptions(Record):
    """The arguments of `solve` that a study's plan may also give."""

    limits: dict[str, Number] = Field(default_factory=dict)
    resolution: dict[str, Amount] = Field(default_factory=dict)
    time_limit: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    evaluations: Annotated[int, Field(gt=0, le=2**60)] | None = None
    workers: Annotated[int, Field(gt=0, le=1024)] | None = None
    max_points: Annotated[int, Field(gt=0)] | None = None
    exact_seconds: Annotated[float, Field(ge=0)] = 0


class _Settings(SolveOptions):
    seed: Seed = 0


def _naming_unknown_arguments(function: Callable[_Arguments, Result]) -> Callable[_Arguments, Result]:
    """A method's own settings are easily taken for those of `solve`."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def call(*unnamed: _Arguments.args, **named: _Arguments.kwargs) -> Result:
        for name in named.keys() - known.keys():
            cure = f"A method's own settings go in parameters={{{quoted(name)}: {named[name]!r:.40}}}."
            if meant := nearest(name, known, likeness=0.8):
                cure = f'Did you mean "{meant}"?'
            raise InputError(f"solve has no argument {quoted(name)}. {cure}")
        return function(*unnamed, **named)

    return call


@_naming_unknown_arguments
def solve(
    shop: ShopSource,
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
    margin: timedelta | float | str | None = None,
) -> Result:
    """Find a shop's Pareto front. Ctrl-C ends the search early, and returns the front so far.

    Args:
        shop: A shop, its file, or the name of a bundled case.
        objectives: What to minimise: names, or `Objective`s. The default is the shop's own.
        method: One of `METHODS`, a function of your own, or an algorithm of pymoo's.
        limits: Upper limits, on any objectives.
        constraints: Rules of your own, as `Constraint`s.
        parameters: The method's own settings.
        time_limit: Seconds for the whole solve: 10, unless `evaluations` is given.
        evaluations: Stop a heuristic after this many schedules. Such a run repeats exactly.
        seed: The seed of all random choices.
        workers: How many cores to use. The default is all.
        scheduler: The address of a Dask scheduler to send the work to.
        resolution: By objective, the gain below which exact search may skip a point.
        max_points: Thin the front to this many points. The default is 1,000, or fewer for a large shop.
        warm_start: A result, its file, a dispatch list, or schedules to start from.
        exact_seconds: Spend this long on exact search first, to seed the method.
        progress: Called with a `Progress` a few times a second.
        best: The result's files show the best plan in this objective, in place of the default.
        margin: Plan for due dates that are this much earlier. The values are still by the true ones.
    """
    shop = shop_from(shop)
    require_function("progress", progress)
    limits = with_constraints(limits, violations_of(constraints))
    settings = _Settings(
        limits=limits,
        resolution=resolution,
        time_limit=time_limit,
        evaluations=evaluations,
        seed=seed,
        workers=workers,
        max_points=max_points,
        exact_seconds=exact_seconds,
    )
    seconds = settings.time_limit or (math.inf if settings.evaluations else DEFAULT_TIME_LIMIT)
    budget = Budget(seconds)
    chosen = method_from(method)
    with located(f"parameters of {chosen.name}"):
        own_settings = chosen.parameters.from_dict(parameters or {})
    most_points = settings.max_points or min(
        DEFAULT_MAX_POINTS, max(DEFAULT_MOST_ROWS // shop.operation_count, _LEAST_DEFAULT_POINTS)
    )
    names, limited = resolved(shop, objectives, limits)
    require_ability(chosen, names, limited, settings)
    if best is not None and best not in names:
        require_fields(shop, known_objectives([best], shop))
    true_shop, spare = shop, ZERO
    if margin is not None:
        from paretoshop.planning.margin import against_true_dates, read_margin, with_margin

        shop = with_margin(shop, spare := read_margin(shop, margin, [*names, *limited]))
    run = _new_run(shop, names, limited, settings, budget, most_points)
    reporter = Reporter(run, {name: float(limit) for name, limit in settings.limits.items()})
    rounded_limits = RoundedLimits(reporter, settings.limits)

    def search() -> None:
        if run.network.exact_times or not infeasibility_on_grid(run.network):
            rounded_limits.search(search_within)
        elif warm_start is not None:  # the grid has no room for it, but it may hold with the true times
            _start_warm(reporter, shop, warm_start)
        # A coarse grid rounds work up, and so may miss a horizon or a deadline that can just be kept.
        if not reporter.run.archive.front.schedules and not budget.spent and (easier := eased(run.network)):
            again = _new_run(easier, names, limited, settings, budget, most_points)
            if not infeasibility_on_grid(again.network):
                horizon = again.network.stated_horizon if shop.horizon is None else shop.horizon
                network = replace(again.network, shop=shop, stated_horizon=horizon)
                reporter.start_over(replace(again, network=network))
                rounded_limits.search(search_within)
        # That nothing ends by a horizon of our own choosing says little, so look further.
        for _ in range(_LONGER_HORIZONS):
            if budget.spent or not (longer := reporter.horizon_to_try()):
                break
            reporter.start_over(_new_run(shop, names, limited, settings, budget, most_points, longer))
            rounded_limits.search(search_within)
        if reporter.needs_half_ticks() and not budget.spent:
            horizon = reporter.run.network.stated_horizon or ZERO
            reporter.start_over(_new_run(shop, names, limited, settings, budget, most_points, horizon, 2))
            rounded_limits.search(search_within)
        if not reporter.needs_half_ticks():
            _note_clashing_rules(reporter.run, reporter.limits)

    def search_within(run: Run) -> None:
        if warm_start is not None:
            _start_warm(seeding := Reporter(run, reporter.limits), shop, warm_start)
            if run.objectives == names:
                reporter.spare_points += seeding.spare_points
        if obstacle := proved_infeasibility(run.network):
            run.findings.notes.append(f"No schedule exists: {obstacle}.")
            run.findings.bounds = np.zeros((0, len(run.objectives)), dtype=np.int64)
            return
        if settings.exact_seconds:
            seeder = method_named("cpsat")
            try:
                seeder.search(
                    replace(run, budget=run.budget.part(settings.exact_seconds)), seeder.parameters()
                )
            except Exception as error:
                run.findings.note_failure(error)
        run.archive.keep_as_seeds()
        if scheduler is None:
            chosen.search(run, own_settings)
        else:
            from paretoshop.cluster.search import search_on_cluster

            search_on_cluster(scheduler, chosen, run, own_settings, settings.workers)

    def on_failure(error: BaseException) -> None:
        if not isinstance(method, str):
            raise error  # in a user's own method, and theirs to catch
        reporter.run.keep_front(error)

    monitor = _Monitor(reporter, most_points, progress, checks=2 if spare else 1)

    def poll() -> None:
        monitor.poll()
        rounded_limits.poll()

    with holding_ctrl_c() as ctrl_c:
        interrupted = supervise(search, budget, poll, on_failure)
        result = reporter.result(
            chosen.name, most_points, break_ties if chosen.name in _TIE_BREAKERS else None
        )
        if result.status == "partial" and not settings.evaluations and chosen.name not in RULES:
            result = replace(result, stats=result.stats | {"late_gain": monitor.late_gain()})
        if spare:
            result = against_true_dates(result, true_shop, spare, own_among([*names, *limited]))
    marks = {"interrupted": interrupted or ctrl_c.pressed, "best": best}
    return replace(result, stats=result.stats | {key: mark for key, mark in marks.items() if mark})


def _start_warm(reporter: Reporter, shop: Shop, source: WarmStart) -> None:
    """Take its schedules, and those of its bounds that still hold."""
    from paretoshop.planning.carrying import warm_starts
    from paretoshop.planning.plans import is_list
    from paretoshop.reports.dispatch_reader import read_dispatch

    run, given = reporter.run, source
    if isinstance(source, str | os.PathLike):
        given = read_dispatch(shop, source) if is_list(source) else result_from(source)
    seed_archive(reporter, warm_starts(shop, given, run.findings.notes, run.budget.stopwatch, source))
    if isinstance(given, Result) and (bounds := bounds_that_hold(given, run, reporter.limits)) is not None:
        run.findings.bounds = bounds
        LowerBoundSet(run)  # raises them to the instant bounds
        run.findings.notes.append("The warm start's bounds still hold, and were kept.")


def _note_clashing_rules(run: Run, stated: dict[str, float]) -> None:
    """Where a search has shown that no schedule exists, and no plain reason says why."""
    network, bounds = run.network, run.findings.bounds
    if bounds is None or len(bounds) or not network.exact or proved_infeasibility(network):
        return
    if network.has_own_functions:
        return
    from paretoshop.exact.cpsat.cores import clashing_rules

    if cause := clashing_rules(network, run.limits, stated, run.budget):
        run.findings.notes.append(f"No schedule exists: {cause}.")


def available_cores(groups: Path = Path("/sys/fs/cgroup")) -> int:
    """Within the process's affinity and a container's CPU quota. loky would add 5% to a small solve."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no quota is "max" or -1
            quota, period = (int(word) for name in files for word in (groups / name).read_text().split())
            return min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


def require_ability(
    method: AnyMethod, names: tuple[str, ...], limited: tuple[str, ...], settings: SolveOptions
) -> None:
    """Refuse a method or settings that do not fit the objectives and the limited ones."""
    method.refuse_own([*names, *limited])
    if settings.exact_seconds:
        with located("exact_seconds"):
            method_named("cpsat").refuse_own([*names, *limited])
    for name in settings.resolution:
        if name not in names:
            raise InputError(f'resolution: "{name}" is not one of the objectives, {", ".join(names)}')


def _new_run(
    shop: Shop,
    names: tuple[str, ...],
    limited: tuple[str, ...],
    settings: _Settings,
    budget: Budget,
    points: int,
    horizon: Fraction = ZERO,
    refine: int = 1,
) -> Run:
    compiled = compile_for(shop, [*names, *limited], horizon, refine)
    capacity = max(2 * points, min(_MOST_ARCHIVED, ARCHIVED_ROWS // shop.operation_count))
    return Run(
        network=compiled,
        objectives=names,
        archive=Archive(len(names), capacity),
        budget=budget,
        limits={
            name: min(max(limit_of(compiled, name, limit), -NO_LIMIT), NO_LIMIT)
            for name, limit in zip(limited, settings.limits.values(), strict=True)
        },
        resolution={name: float(step) for name, step in settings.resolution.items()},
        evaluations=settings.evaluations,
        seed=settings.seed,
        workers=settings.workers or available_cores(),
    )


class _Monitor:
    """Reports progress, and ends the search early enough to check its schedules within the time limit."""

    def __init__(
        self, reporter: Reporter, most_points: int, show: Callable[[Progress], None] | None, checks: int
    ) -> None:
        self._reporter, self._most_points, self._show, self._checks = reporter, most_points, show, checks
        self._budget, self._deadline = reporter.run.budget, reporter.run.budget.deadline
        self._timings = deque[float](maxlen=_TIMINGS_KEPT)  # of one check, in seconds
        self._next_timing = self._next_report = 0.0
        self._snapshots: list[tuple[float, Archive, Ints]] = []

    def poll(self) -> None:
        run, elapsed = self._reporter.run, self._budget.stopwatch.elapsed
        if not self._snapshots or elapsed > _SNAPSHOT_RATIO * self._snapshots[-1][0]:
            self._snapshots.append((elapsed, run.archive, run.archive.front.values))
        if schedules := run.archive.front.schedules:
            if (now := time.perf_counter()) >= self._next_timing:
                # One timing may be out by a factor of two, most of all while the solvers load.
                self._timings.append(min(self._time_a_check(schedules[0]) for _ in range(3)))
                self._next_timing = now + max(_TIMING_INTERVAL, self._timings[-1] / _TIMING_SHARE)
            per_check = self._checks * sum(self._timings) / len(self._timings)
            checking = _CHECKS_PER_POINT * per_check * min(len(schedules), self._most_points)
            reserve = min(checking + _CLOSING_SECONDS, self._deadline * _MOST_CLOSING_SHARE)
            self._budget.deadline = self._deadline - reserve
        if self._show and (began := time.perf_counter()) >= self._next_report:
            self._show(self._reporter.progress())
            cost = time.perf_counter() - began
            self._next_report = began + max(_PROGRESS_INTERVAL, cost / _PROGRESS_SHARE)

    def late_gain(self) -> float:
        """How much the front has gained in the last third of the search."""
        archive, floats = self._reporter.run.archive, self._reporter.floats
        late = _LATE * min(self._budget.stopwatch.elapsed, self._budget.deadline)
        earlier = [values for time, owner, values in self._snapshots if time <= late and owner is archive]
        if not (earlier and len(archive.front.values)):
            return 1.0
        return gain_over(floats(earlier[-1]), floats(archive.front.values))

    def _time_a_check(self, schedule: Solution) -> float:
        seconds = work_timer()
        with suppress(SolverError):  # the result deals with it
            self._reporter.checked_point(schedule)
        return seconds()
