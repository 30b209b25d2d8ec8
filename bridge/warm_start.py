"""Other runs' schedules as the seeds of this one."""

import os
from collections.abc import Iterable

from paretoshop.fronts.conclusion import Reporter, judged
from paretoshop.fronts.result import Point
from paretoshop.fronts.sources import ResultSource, result_from
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import located
from paretoshop.instances.network.network import Solution
from paretoshop.instances.network.repair import repair
from paretoshop.instances.schedule import Schedule

WarmStart = ResultSource | Point | Schedule | Iterable[Point | Schedule]


def seed_archive(reporter: Reporter, warm_start: WarmStart) -> None:
    """Put the schedules into the archive with their own start times, or the nearest on the grid."""
    name = f"the warm start {warm_start}" if isinstance(warm_start, str | os.PathLike) else "the warm start"
    schedules, unused = schedules_of(warm_start), 0
    for number, given in enumerate(schedules, 1):
        with located(f"{name} does not fit this shop: schedule {number}"):
            ticks = on_grid(reporter, given)
        if ticks is not None:
            unused += reporter.run.offer(ticks) is None
        else:
            unused += not _keep_off_grid(reporter, given)
    if unused:
        reporter.run.findings.notes.append(
            f"{unused} of the {len(schedules)} warm starts break a limit or a constraint, the horizon or the "
            "time grid, and were not used."
        )


def _keep_off_grid(reporter: Reporter, given: Schedule) -> bool:
    """One that only a coarse grid has no room for cannot seed the search, but may be in the result."""
    run = reporter.run
    if run.network.exact_times:
        return False
    schedule = Schedule.from_rows(run.network.shop, given)
    return reporter.keep_as_spare(
        Point(judged(reporter.checker, schedule, run.measured).values, False, schedule)
    )


def schedules_of(given: WarmStart) -> list[Schedule]:
    if isinstance(given, Point | Schedule):
        given = [given]
    elif isinstance(given, str) or not isinstance(given, Iterable):
        given = result_from(given).points
    schedules = [item.schedule if isinstance(item, Point) else item for item in given]
    for schedule in schedules:
        if not isinstance(schedule, Schedule):
            raise InputError(f"warm_start: expected a result, points or schedules, not {quoted(schedule)}")
    return schedules


def on_grid(reporter: Reporter, given: Schedule) -> Solution | None:
    """Someone's schedule in ticks, or None if it has no place there. An infeasible one is bad input."""
    network, converter = reporter.run.network, reporter.converter
    schedule = Schedule.from_rows(network.shop, given)
    if faults := reporter.checker.judge(schedule).faults:
        raise InputError(str(faults[0]))

    def holds(ticks: Solution) -> bool:
        judgements = map(reporter.checker.judge, reporter.placings(ticks))
        return ticks.end.max() <= network.horizon and any(each.feasible for each in judgements)

    rounded = converter.to_ticks(schedule)
    # A coarse grid gives operations more room than their true durations show, so it always settles.
    if network.exact and holds(rounded):
        return rounded
    settled = repair(network, rounded)
    return settled if settled and holds(settled) else None
