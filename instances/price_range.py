"""Where the given prices end. The shop's `source` says so, which keeps it in every file and report."""

import re
from datetime import datetime
from fractions import Fraction
from typing import TYPE_CHECKING

from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import date_at, time_at

if TYPE_CHECKING:
    from paretoshop.instances.schedule import Schedule  # Reading a shop needs no NumPy.

_SENTENCE = re.compile(
    r"\s?Prices are given until (\d{4}-\d\d-\d\d \d\d:\d\d), and after that their mean holds\."
)


def with_last_price(shop: Shop, ends: Fraction | None) -> Shop:
    if ends is None or (shop.horizon is not None and shop.horizon <= ends):
        return shop
    sentence = (
        f"Prices are given until {date_at(shop, ends):%Y-%m-%d %H:%M}, and after that their mean holds."
    )
    return shop.model_copy(update={"source": f"{_SENTENCE.sub('', shop.source)} {sentence}".strip()})


def without_last_price(shop: Shop) -> Shop:
    source = _SENTENCE.sub("", shop.source)
    return shop if source == shop.source else shop.model_copy(update={"source": source})


def unpriced_work(shop: Shop, schedules: "list[Schedule]") -> str | None:
    """A note on how much of the work lies after the last given price, if any does."""
    match = _SENTENCE.search(shop.source)
    if not (match and shop.tariff and shop.start and shop.time_unit):
        return None
    ends = float(time_at(shop, datetime.fromisoformat(match[1])))
    shares = [
        float((s.end - s.start.clip(ends)).clip(0).sum() / ((s.end - s.start).sum() or 1)) for s in schedules
    ]
    if not any(shares):
        return None
    least, most = (f"{100 * share:.3g}%" for share in (min(shares), max(shares)))
    span = f"{most} of the plan" if least == most else f"{least} to {most} of a plan"
    return f"The prices end at {match[1]}. {span} lies after that, and is priced at their mean."
