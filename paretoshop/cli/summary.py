"""A result as a short table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from paretoshop.cli.terminal import counted, say, table
from paretoshop.instances.objectives import unit_of
from paretoshop.reports.wording import with_unit, within_limits

if TYPE_CHECKING:
    from paretoshop import Result, Shop
    from paretoshop.instances.schedule import Floats

SHOWN_POINTS = 12


def show_result(result: Result) -> None:
    shop = result.shop
    say(f"{shop.name}: {size_of(shop)}" if shop.name else size_of(shop), style="bold")
    say()
    if result.points:
        proven = [point.proven for point in result.points]
        show_values(shop, result.objectives, result.values, range(1, len(proven) + 1), proven)
        say()
    say(_outcome(result), style="bold")
    for note in result.notes:
        say(note)


def size_of(shop: Shop) -> str:
    counts = {"job": len(shop.jobs), "machine": len(shop.machines), "operation": shop.operation_count}
    return ", ".join(counted(count, noun) for noun, count in counts.items())


def heading(objective: str, shop: Shop) -> str:
    return with_unit(objective, unit_of(objective, shop))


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
    shop: Shop, objectives: Sequence[str], values: Floats, numbers: Sequence[int], proven: Sequence[bool] = ()
) -> None:
    """A table of points: all of them, or a dozen that keep the extremes and spread evenly."""
    from paretoshop.fronts.dominance import spread

    rows = spread(values, SHOWN_POINTS).tolist()
    columns = {"point": [str(numbers[row]) for row in rows]}
    for name, column in zip(objectives, values[rows].T.tolist(), strict=True):
        columns[heading(name, shop)] = aligned(column)
    if any(proven):
        columns["proven"] = ["yes" if proven[row] else "" for row in rows]
    say(table(list(columns), zip(*columns.values(), strict=True)))
    if len(rows) < len(values):
        say(f"These are {len(rows)} of the {len(values):,} points.", style="dim")


def _outcome(result: Result) -> str:
    run = f"{result.method}, {result.stats['seconds']:.1f} s{', interrupted' * result.interrupted}"
    return f"{result.status}: {_claim(result)}{within_limits(result)} ({run})"


def _claim(result: Result) -> str:
    from paretoshop.fronts.gap import has_room_outside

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
        return f"lower bound {aligned([result.bounds.item()])[0]}, gap {percent(result.gap)}"
    claim = f"{found}, {sum(point.proven for point in result.points):,} proven"
    if result.bounds is not None and has_room_outside(result.values, result.bounds):
        inside = f"gap {percent(result.gap)}" if result.gap else "no gap"
        return f"{claim}, {inside} in the range found, but more points may lie outside it"
    return f"{claim}, gap {percent(result.gap)}"
