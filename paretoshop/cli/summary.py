"""A search as it runs, and its result as a short table."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import typer

from paretoshop.cli import status
from paretoshop.cli.terminal import console, say, say_written, table, warn
from paretoshop.fronts.outputs import rescuing
from paretoshop.reports.wording import (
    counted,
    heading,
    number,
    objective_bounds,
    operations_of,
    quality_line,
    rounded_down,
    search_line,
    within_limits,
)
from paretoshop.supervisor import holding_ctrl_c

if TYPE_CHECKING:
    from paretoshop import Progress, Promise, Result, Shop, Verification, WhatIf
    from paretoshop.instances.schedule import Floats

SHOWN_POINTS = 12
Found = TypeVar("Found", bound="Result | Verification | Promise | WhatIf")


def save(out: str | None, result: Result) -> None:
    if out is None:
        return
    from paretoshop.reports.writing import save_result

    if result.interrupted and not result.points and Path(out).exists():
        warn(f"Nothing had been found yet, so {out} is left as it was.")
        return
    with rescuing(result.save, out):
        say_written(save_result(result, out))
    tell_plan_shown(result, out)


def tell_plan_shown(result: Result, out: str, point: int | None = None, best: str | None = None) -> None:
    """A page tells this itself, and a result file shows no one plan."""
    from paretoshop.reports.layout import chosen_index, late_line, why_chosen

    if len(result.points) > 1 and Path(out).suffix.lower() not in (".json", ".html"):
        index, rule = chosen_index(result, point, best), "" if point else f", {why_chosen(result, best)}"
        warn(f"The plan shown is point {index + 1}{rule}. {late_line(result, index)}".rstrip())


def finish(result: Result) -> None:
    if not result.points:
        raise typer.Exit(status.REFUTED if result.status == "infeasible" else status.NOTHING_FOUND)


def show_result(result: Result) -> None:
    shop = result.shop
    say(f"{shop.name}: {size_of(shop)}" if shop.name else size_of(shop), style="bold")
    say()
    if result.points:
        from paretoshop.reports.layout import chosen_index, late_counts

        late = [] if "tardy_jobs" in result.objectives else late_counts(result)
        proven = [point.proven for point in result.points]
        numbers = range(1, len(proven) + 1)
        show_values(shop, result.objectives, result.values, numbers, proven, late, chosen_index(result))
        say()
    say(_outcome(result), style="bold")
    # With one objective, that line has the bound.
    claims = [_quality(result), *objective_bounds(result, str)] if len(result.objectives) > 1 else []
    notes = [note for note in result.notes if note not in shop.origin.notes]  # Those were told on reading.
    for line in filter(None, (*claims, search_line(result), *notes)):
        say(line)


def _quality(result: Result) -> str:
    """Of the plan that the result's files show."""
    from paretoshop.reports.layout import chosen_index, why_chosen

    if result.status != "partial" or result.bounds is None:
        return ""
    line = quality_line(result, index := chosen_index(result))
    return f"Point {index + 1} is {why_chosen(result)}. {line}" if len(result.points) > 1 else line


def size_of(shop: Shop) -> str:
    return (
        f"{counted(len(shop.jobs), 'job')}, {counted(len(shop.machines), 'machine')}, {operations_of(shop)}"
    )


def percent(gap: float) -> str:
    """Rounded up, so that it never claims more than was proved."""
    return f"{max(math.ceil(round(gap * 10_000, 9)), 1) / 100:.2f}%"


def aligned(values: list[float]) -> list[str]:
    """The same decimals for a whole column: few, but enough to tell its values apart."""
    whole_digits = math.floor(math.log10(max(map(abs, values)) or 1)) + 1
    for decimals in range(12):
        rounded = [round(value, decimals) + 0.0 for value in values]
        precise = whole_digits + decimals >= 5 and len(set(rounded)) == len(set(values))
        if precise or all(abs(a - b) <= 1e-12 * abs(b) for a, b in zip(rounded, values, strict=True)):
            break
    return [f"{value:.{decimals}f}" for value in rounded]


def show_values(
    shop: Shop,
    objectives: Sequence[str],
    values: Floats,
    numbers: Sequence[int],
    proven: Sequence[bool] = (),
    late: Sequence[int] = (),
    chosen: int | None = None,
) -> None:
    """A table of points: all of them, or a dozen that spread evenly, with the extremes and the `chosen`."""
    from paretoshop.fronts.dominance import spread

    rows = spread(values, SHOWN_POINTS).tolist()
    if chosen is not None and chosen not in rows:
        rows = sorted({chosen, *spread(values, SHOWN_POINTS - 1).tolist()})
    columns = {"point": [str(numbers[row]) for row in rows]}
    for name, column in zip(objectives, values[rows].T.tolist(), strict=True):
        columns[heading(name, shop)] = aligned(column)
    if late:
        columns["late orders"] = [str(late[row]) for row in rows]
    if any(proven):
        columns["proven"] = ["yes" if proven[row] else "" for row in rows]
    say(table(list(columns), zip(*columns.values(), strict=True)))
    if len(rows) < len(values):
        say(f"These are {len(rows)} of the {len(values):,} points.", style="dim")


def _outcome(result: Result) -> str:
    run = f"{result.method}, {result.stats['seconds']:.1f} s{', interrupted' * result.interrupted}"
    return f"{result.status}: {_claim(result)}{within_limits(result)} ({run})"


def _claim(result: Result) -> str:
    found, single = counted(len(result.points), "point"), len(result.objectives) == 1
    if result.status == "infeasible":
        return "no schedule exists"
    if result.status == "unknown":
        return "no schedule was found, and none is ruled out"
    if result.status == "complete":
        return "proven optimal" if single else f"the whole Pareto front, {found}"
    if result.gap is None:
        return f"{found}, no bound"
    if single and result.bounds is not None:
        return f"lower bound {rounded_down(result.bounds.item())}, gap {percent(result.gap)}"
    return f"{found}, {sum(point.proven for point in result.points):,} proven"


def watched(
    search: Callable[..., Found], show: Callable[[Found], None], save: Callable[[Found], None]
) -> Found:
    """Run a search with one line of progress on a terminal. Ctrl-C loses nothing of what it found."""
    with ExitStack() as display:
        progress = None
        if sys.stderr is not None and sys.stderr.isatty():
            from rich import live, spinner, text

            # The clock stands still during a compilation, so something else has to move.
            line = spinner.Spinner("line", text.Text("Reading the shop"))
            display.enter_context(live.Live(line, console=console(), transient=True))

            def progress(now: Progress) -> None:
                line.update(text=text.Text(progress_line(now)))

        found = search(progress=progress)
        with holding_ctrl_c() as ctrl_c:
            display.close()
            try:
                show(found)
            finally:
                save(found)
    if found.interrupted or ctrl_c.pressed:
        raise typer.Exit(status.INTERRUPTED)
    return found


def progress_line(progress: Progress) -> str:
    values = progress.values
    parts = [
        f"{progress.seconds:5.1f} s",
        f"best {number(values.item())}" if values.size == 1 else counted(len(values), "point"),
        f"gap {percent(progress.gap)}" if progress.gap else "",
        f"{progress.evaluations:,} schedules tried" if progress.evaluations else "",
        progress.activity,
    ]
    return "   ".join(filter(None, parts))
