"""Other runs' schedules as the seeds of this one."""

from collections.abc import Iterable

from paretoshop.bridge.sources import ResultSource, result_from
from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.result import Result
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import located
from paretoshop.instances.grid.tick_shop import TickSchedule
from paretoshop.instances.schedule import Schedule

WarmStart = ResultSource | Iterable[Schedule]


def seed_archive(reporter: Reporter, warm_start: WarmStart) -> None:
    """Put the schedules into the archive with their own start times."""
    is_path = isinstance(warm_start, str) or not isinstance(warm_start, Result | Iterable)
    if isinstance(warm_start, str) or not isinstance(warm_start, Iterable):
        schedules = [point.schedule for point in result_from(warm_start).points]
    else:
        schedules = list(warm_start)
    unused = 0
    for number, given in enumerate(schedules, 1):
        with located(f"the warm start{f' {warm_start}' * is_path} does not fit this shop: schedule {number}"):
            ticks = _on_grid(reporter, given)
        unused += ticks is None or reporter.run.offer(ticks) is None
    if unused:
        reporter.run.findings.notes.append(
            f"{unused} of the {len(schedules)} warm starts break a limit, the horizon or the time grid, "
            "and were not used."
        )


def _on_grid(reporter: Reporter, given: Schedule) -> TickSchedule | None:
    shop, converter = reporter.run.shop, reporter.converter
    schedule = given if given.shop is shop.shop else Schedule.from_rows(shop.shop, given)
    if faults := reporter.checker.judge(schedule).faults:
        raise InputError(str(faults[0]))
    ticks = converter.to_ticks(schedule)
    if not shop.exact:
        # A rounded grid gives operations more room than their true durations show.
        spans = [
            shop.calendars[shop.machine[mode]].fit(start, int(shop.duration[mode]), pausable)
            for mode, start, pausable in zip(ticks.mode, ticks.start.tolist(), shop.pausable, strict=True)
        ]
        if any(span is None or span[0] != start for span, start in zip(spans, ticks.start, strict=True)):
            return None
        ticks.end[:] = [span[1] for span in spans if span]
        ticks.leave[:] = ticks.leave.clip(min=ticks.end)
    if ticks.end.max() > shop.horizon:
        return None
    return ticks if reporter.checker.judge(converter.to_schedule(ticks)).feasible else None
