"""Objectives, numbers, names and claims in the reader's words."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from paretoshop.fronts.result import Result
    from paretoshop.instances.shop import Shop

# Control characters drive terminals, and XML can hold neither them nor lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
LATENESS = ("weighted_tardiness", "tardy_jobs", "max_tardiness")
MONEY = {"cost", "energy_cost"}
_NOTABLE_GAIN = 0.01


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def short_forms(name: str) -> list[str]:
    """Labels for ever narrower bars: "WO-2050 Bracket", "WO-2050" and "2050"."""
    numbered = [word for word in name.split() if re.search(r"\d", word)]
    numbers = re.findall(r"\d+", name)
    return list(dict.fromkeys([name, *(found[0] for found in (numbered, numbers) if len(found) == 1)]))


def objective_title(objective: str) -> str:
    return "Late orders" if objective == "tardy_jobs" else objective.replace("_", " ").capitalize()


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} ({unit})" if unit else text


def heading(objective: str, shop: Shop | None, spell: Callable[[str], str] = str) -> str:
    """Such as "energy (kWh)"."""
    from paretoshop.instances.objectives import unit_of  # which --help does without

    return with_unit(spell(objective), unit_of(objective, shop) if shop else None)


def objective_label(objective: str, shop: Shop | None) -> str:
    return heading(objective, shop, objective_title)


def number(value: float, digits: int = 6) -> str:
    """This many significant digits or the whole part, with no exponent."""
    value = round(value, 9) + 0.0
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def rounded_down(bound: float) -> str:
    """As `number`, but so that a lower bound never claims more than was proved."""
    digits = max(6, len(f"{abs(bound):.0f}"))
    return number(float(Context(digits, ROUND_FLOOR).create_decimal(repr(bound))), digits)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def operations_of(shop: Shop) -> str:
    """Such as "12 operations", or "12 operations on 5 routes", of which a plan has only some."""
    routes = f" on {counted(len(shop.routed_jobs), 'route')}" * (len(shop.routed_jobs) > len(shop.jobs))
    return counted(shop.operation_count, "operation") + routes


def peak_remarks(shop: Shop, peak: float) -> list[str]:
    """What this value of `peak_power` is, unless it is just the highest draw."""
    if shop.peak_so_far and peak <= shop.peak_so_far:
        return ["which is paid for already"]
    interval = f"{number(float(shop.peak_interval or 0))} {shop.time_unit or ''}".rstrip()
    remarks = {
        "bought": shop.generation is not None,
        f"as the mean over {interval}": bool(shop.peak_interval),
    }
    return [remark for remark, holds in remarks.items() if holds]


def within_limits(result: Result) -> str:
    """The words that each claim about a result with limits must end in."""
    return " within the limits" if result.limits else ""


def status_line(result: Result) -> str:
    """What is proved about the result, in a sentence or two."""
    within = within_limits(result)
    if not result.points:
        if result.status == "infeasible":
            return f"It is proved that no schedule exists{within}."
        return "No schedule was found, and none is ruled out. Try a longer time limit."
    if result.status == "complete":
        if len(result.points) == 1:
            return f"This plan is proved optimal{within}."
        return f"These {len(result.points):,} plans are proved to be the whole Pareto front{within}."
    plans = counted(len(result.points), "plan")
    if result.bounds is None:
        return f"{plans} found. Nothing is proved: better ones may exist. {search_line(result)}".rstrip()
    proven = sum(point.proven for point in result.points)
    proofs = f", {proven:,} proved optimal" if proven else " found"
    return f"{plans}{proofs}{within}. {search_line(result)}".rstrip()


def search_line(result: Result) -> str:
    """How long an unfinished search took, and whether more time would help. Empty if that is not known."""
    seconds, gain = result.stats.get("seconds"), result.stats.get("late_gain")
    if (
        result.status != "partial"
        or not isinstance(seconds, int | float)
        or not isinstance(gain, int | float)
    ):
        return ""
    searched = f"Searched for {number(seconds, 2)} s"
    if gain >= _NOTABLE_GAIN:
        return f"{searched}, and still gaining: more time should help."
    return f"{searched}, and gained less than {_NOTABLE_GAIN:.0%} in the last third."


def quality_line(result: Result, index: int) -> str:
    """How much better than this point a plan can be: in money, or else in the first objective but lateness.

    Empty without bounds.
    """
    point, shop = result.points[index], result.shop
    if point.least is None:
        return ""
    money = [name for name in result.objectives if MONEY.intersection(shop.sums.get(name, [name]))]
    money = [name for name in money if not set(LATENESS).intersection(shop.sums.get(name, ()))]
    name = next(iter([*money, *(n for n in result.objectives if n not in LATENESS), *result.objectives]))
    others = [other for other in result.objectives if other != name]
    peers = ""
    if others and set(others) <= set(LATENESS):
        peers = " this punctual"
    elif others:
        peers = f" this good in {' and '.join(objective_title(other).lower() for other in others)}"
    better = "cheaper" if money else f"lower in {heading(name, shop, lambda n: objective_title(n).lower())}"
    value, least = point.values[name], point.least[name]
    if math.isclose(value, least, rel_tol=1e-13):
        return f"No plan{peers}{within_limits(result)} is {better}."
    share = f" ({_rounded_up(100 * (value - least) / value, 2)}%)" if 0 <= least < value else ""
    return (
        f"No plan{peers}{within_limits(result)} is more than {_rounded_up(value - least, 3)}{share} {better}."
    )


def _rounded_up(amount: float, digits: int) -> str:
    """So that it never claims more than was proved."""
    digits = max(digits, len(f"{amount:.0f}"))
    return f"{Context(digits, ROUND_CEILING).create_decimal(f'{amount:.12g}'):,f}"


def objective_bounds(result: Result, spell: Callable[[str], str] = objective_title) -> list[str]:
    """For each objective of an unfinished front, the best value found and the bound that no plan beats."""
    if result.status != "partial" or result.bounds is None:
        return []
    lines, lowest = (
        [],
        zip(result.values.min(axis=0).tolist(), result.bounds.min(axis=0).tolist(), strict=True),
    )
    for name, (best, bound) in zip(result.objectives, lowest, strict=True):
        claim = "lower" if math.isclose(best, bound, rel_tol=1e-13) else f"below {rounded_down(bound)}"
        found = f"{heading(name, result.shop, spell)}: the best found is {number(best)}"
        lines.append(f"{found}, and no plan{within_limits(result)} is {claim}.")
    return lines


def caveats(result: Result) -> list[str]:
    """The limits that the claims rest on, and the solver's notes."""
    limits = [
        f"Limit: {objective_label(name, result.shop)} at most {number(limit, digits=12)}."
        for name, limit in result.limits.items()
    ]
    return [*limits, *map(printable, result.notes)]


def provenance(result: Result) -> str:
    method = f", method {result.method}" if result.method else ""
    seed = "" if result.seed is None else f", seed {result.seed}"
    source = f" Shop: {result.shop.source}" if result.shop.source else ""
    return printable(f"Made by paretoshop{method}{seed}.{source}")
