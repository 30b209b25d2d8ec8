"""The shop inside a result file, with the meaning that it had when the result was made."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from paretoshop.instances.plant import Profile, Shifts, as_profile
from paretoshop.instances.shop import MOST_DAYS_ON_WALL_CLOCK, Shop
from paretoshop.instances.wall_clock import clock_changes, first_shown


def is_result(document: object) -> bool:
    return isinstance(document, dict) and str(document.get("format")).startswith("paretoshop-result/")


def shop_of_result(document: Mapping[str, Any]) -> Shop:
    """A result without `wall_clock` was made with all patterns in elapsed time, and so they must stay."""
    shop = Shop.from_dict(document.get("shop"))
    if document.get("wall_clock") or not shop.wall_clock_patterns:
        return shop
    horizon = document.get("horizon")
    until = Fraction(horizon) if isinstance(horizon, int | float) and math.isfinite(horizon) else None
    moved = [pattern for pattern in shop.wall_clock_patterns if _moves(shop, pattern, until)]
    return _in_elapsed_time(shop, moved) if moved else shop


def _moves(shop: Shop, pattern: Shifts | Profile, until: Fraction | None) -> bool:
    """Whether the wall clock puts one of its edges elsewhere before that time."""
    assert pattern.period is not None
    if not (changes := clock_changes(shop, until)):
        return False
    if until is None or until > changes[0].time + 2 * pattern.period:
        return True
    counts = range(changes[0].time // pattern.period - 2, until // pattern.period + 2)
    edges = [count * pattern.period + edge for count in counts for edge in pattern.edges]
    return any(a != b and min(a, b) <= until for a, b in zip(edges, first_shown(edges, changes), strict=True))


def _in_elapsed_time(shop: Shop, moved: list[Shifts | Profile]) -> Shop:
    """The same patterns, written out to a period that is too long to follow the wall clock."""
    day = 24 * shop.units_per_hour

    def offsets(period: Fraction) -> range:
        weeks = math.lcm(int(period), 7 * day)
        return range(0, weeks * (MOST_DAYS_ON_WALL_CLOCK * day // weeks + 1), int(period))

    def shifts(given: Shifts) -> Shifts:
        starts = offsets(given.period)
        windows = [(opens, closes + given.period * (closes < opens)) for opens, closes in given.open]
        return Shifts(
            period=Fraction(starts.stop),
            open=tuple((at + a, at + b) for at in starts for a, b in windows if a < b),
        )

    def profile(given: Profile) -> Profile:
        assert given.period is not None
        starts = offsets(given.period)
        return Profile(
            period=Fraction(starts.stop),
            steps=tuple((at + t, value) for at in starts for t, value in given.steps),
        )

    changes: dict[str, object] = {
        "machines": [
            m.replace(shifts=shifts(m.shifts)) if m.shifts and m.shifts in moved else m for m in shop.machines
        ]
    }
    if shop.resources:
        changes["resources"] = [
            r.replace(capacity=profile(as_profile(r.capacity))) if r.capacity in moved else r
            for r in shop.resources
        ]
    if shop.tariff and as_profile(shop.tariff) in moved:
        prices = profile(as_profile(shop.tariff))
        changes["tariff"] = shop.tariff.replace(period=prices.period, prices=prices.steps)
    if shop.carbon and shop.carbon in moved:
        changes["carbon"] = profile(as_profile(shop.carbon))
    return shop.replace(**changes)
