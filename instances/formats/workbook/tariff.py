"""Electricity prices, and carbon in the same way: by time of day, by date, or counted from time 0."""

import re
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from paretoshop.instances.formats.tables import Cell, Row, Table, Timescale
from paretoshop.instances.formats.tables.cells import text_of
from paretoshop.instances.formats.tables.dates import zone_in
from paretoshop.instances.formats.tables.headers import split_unit
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.units import SECONDS, price_factor, unit_name
from paretoshop.instances.formats.tables.words import listed, squeezed, words_of
from paretoshop.instances.formats.workbook.draft import Fields, settle
from paretoshop.instances.formats.workbook.stamps import Rate, dated_rates, refuse_hours_from_one, usual_step
from paretoshop.instances.formats.workbook.weekdays import (
    DAY,
    EVERY_DAY,
    WEEK,
    ends_of,
    offsets,
    time_of_day,
    weekdays,
)

_DEAREST_KILOWATT_HOUR = 5  # In euros, dollars or pounds. A usual price above it has another unit.
_PRICE_UNIT = re.compile(r"\S+ ?(?:/|per) ?[kM]Wh\b", re.IGNORECASE)
_ZONES = re.compile(r"\b(UTC|GMT|BST|[CEW]ES?T|[ECMP][SDP]T|AE[SD]T)\b")


class Curve(NamedTuple):
    period: Fraction | None
    steps: list[tuple[Fraction, Fraction]]
    by_clock: bool
    known_until: Fraction | None


def read_curve(
    table: Table, scale: Timescale, *, published: bool = False, written_by_us: bool = False
) -> Curve | None:
    """`published` prices end with their last row, also where no column says so."""
    if not table.rows:
        return None
    _take_units(table)
    _take_zone(table, scale)
    _keep_one_series(table)
    title, ends_given = (
        split_unit(table.heading("to").title)[0],
        set(map(text_of, table.heading("to").values)),
    )
    is_remark = len(ends_given) == 1 < len(table.rows) or not any(
        re.search(r"\d", text) for text in ends_given
    )
    if table.has("from") and len(words_of(title)) > 1 and is_remark:
        table.ignore("to")  # Such as "Contract end" or "Applies to".
    if table.has("to") and not any(
        re.search(r"\d", text_of(value)) for value in table.heading("from").values
    ):
        table.ignore("from")  # Such as "Repeated hour flag".
    for key in ("from", "date"):
        words = set(words_of(table.heading(key).title))
        if not table.has("to") and words & {"ending", "end"} and not words & {"start", "from"}:
            table.rename(key, "to")
    _take_settlement_times(table)
    first = table.rows[0]["from" if table.has("from") else "to"]
    first = ends_of(first, first._replace(value=None))[0]
    by_clock = False
    if table.has("date") or first.moment() is not None:
        period, rates = None, dated_rates(table, scale, published=published, written_by_us=written_by_us)
    elif first.clock() is None and (table.has("period") or scale.start is None):
        period, rates = _by_number(table, scale)
    else:
        by_clock, (period, rates) = True, _by_time_of_day(table, scale)
    rates.sort(key=lambda rate: rate.begins)
    prices = [per_kilowatt_hour(rate.row["price"]) for rate in rates]
    current = max([0, *(at for at, rate in enumerate(rates) if rate.begins <= 0)]) if period is None else 0
    _require_one_price_at_a_time(rates[current:], period, scale)
    if period is None and rates[0].begins > 0:
        cell = rates[0].cell
        raise cell.error("the prices begin after the start of the plan. Add one that holds by then")
    at_start = prices[current] if rates[0].begins <= 0 else prices[-1]
    steps = [
        (Fraction(0), at_start),
        *((r.begins, p) for r, p in zip(rates, prices, strict=True) if r.begins > 0),
    ]
    ends = rates[-1].ends if period is None and (table.has("date") or first.moment()) else None
    if ends is not None:
        if ends <= 0:
            raise rates[-1].cell.error("the prices end before the plan starts. Load newer ones")
        steps = [(rate.begins, price) for rate, price in zip(rates, prices, strict=True)]
    elif len(rates) > 1 and rates[-1].begins < 0:
        rates[-1].cell.note(
            "the last price begins before the plan starts, and holds for ever. Are they current?"
        )
    return Curve(period, steps, by_clock, ends)


def per_kilowatt_hour(cell: Cell) -> Fraction:
    value, unit, _ = cell.quantity()
    factor = price_factor(unit) or price_factor(cell.unit) or price_factor(cell.heading.title)
    if factor is None and unit and not unit.isupper():  # A currency's code is no unit.
        raise cell.error(f'the unit "{unit:.30}" does not fit here. Convert the values')
    if factor is None and not {"kw", "mw", "therm", "gj"}.isdisjoint(words_of(cell.unit)):
        raise cell.heading.cell.error(f'the unit "{cell.unit:.30}" does not fit here. Convert the values')
    return value * (factor or 1)


def note_large_prices(table: Table, curve: Curve) -> None:
    heading = table.heading("price")
    texts = {heading.title, heading.unit, *heading.row_units.values(), *map(text_of, heading.values)}
    usual = median(abs(price) for _, price in curve.steps)
    if usual > _DEAREST_KILOWATT_HOUR and not any(map(price_factor, texts)):
        heading.cell.note(
            f"{float(usual):g} is read as a price per kWh, but looks like one per MWh or in cents. "
            'Put the unit in the title, as in "Price (EUR/MWh)" or "Price (ct/kWh)"'
        )


def _take_units(table: Table) -> None:
    for heading in table.spare():
        if all(
            price_factor(text_of(value)) and not looks_numeric(text_of(value))
            for value in set(heading.values)
        ):
            table.heading("price").row_units = {row.number: row.under(heading).text for row in table.rows}
            heading.key = "unit"
    price = table.heading("price")
    stated = [price.title, price.unit, *price.row_units.values(), *map(text_of, set(price.values))]
    units = [match[0] for match in _PRICE_UNIT.finditer(table.caption())]
    if len(set(map(price_factor, units))) == 1 and not any(map(price_factor, stated)):
        price.unit = units[0]
        price.cell.note(f"the prices are read as {units[0]}, as the title above them says")


def _take_zone(table: Table, scale: Timescale) -> None:
    """A column may name the stamps' time zone. One that is named where we cannot use it gets a note."""
    stamps = [table.heading(key) for key in ("date", "from", "to") if table.has(key)]
    if not stamps or any(heading.zone for heading in stamps):
        return
    for heading in table.spare():
        zones = {zone_in(text_of(value)) for value in set(heading.values)}
        if (
            len(zones) == 1
            and None not in zones
            and {"zone", "timezone", "tz"} & set(words_of(heading.title))
        ):
            for stamp in stamps:
                stamp.zone = next(iter(zones))
            heading.key = "zone"
            return
    titles = " ".join([table.caption(), *(heading.title for heading in stamps)])
    named = _ZONES.search(titles)
    if (
        named
        and (scale.zone or named[0] in ("UTC", "GMT"))
        and not _has_offset(table.rows[0].under(stamps[0]))
    ):
        stamps[0].cell.note(
            f"these times are read as the shop's local ones. If they are in {named[0]} and the shop is not, "
            'say so in this title, as in "From (UTC)", "From (UTC-5)" or "From (America/New_York)"'
        )


def _has_offset(cell: Cell) -> bool:
    return bool(getattr(cell.moment(), "tzinfo", None))


def _take_settlement_times(table: Table) -> None:
    """Markets that give a settlement date a time of day stamp each interval at its end."""
    heading = table.heading("date")
    if squeezed(heading.title) != "settlementdate" or any(map(table.has, ("from", "to", "slot", "period"))):
        return
    moments = [row["date"].moment() for row in table.rows]
    if len({moment.time() for moment in moments if isinstance(moment, datetime)}) > 1:
        table.rename("date", "to")
        heading.cell.note('these are read as the ends of the intervals. For beginnings, title them "From"')


def _keep_one_series(table: Table) -> None:
    """A file may list each hour once for each location."""

    def stamp(row: Row) -> tuple[object, ...]:
        return tuple(row[key].value for key in ("days", "date", "slot", "from", "to"))

    for heading in table.spare():
        names = list(dict.fromkeys(map(text_of, heading.values)))
        stamps = len({stamp(row) for row in table.rows})
        apart = len({(stamp(row), row.values.get(heading.column)) for row in table.rows})
        # The hour that a clock change repeats is no second series, and nor is a column of measurements.
        if 2 * apart < 3 * stamps or (
            len(names) > 2 and all(map(looks_numeric, names)) and len(names) > stamps
        ):
            continue
        kept = [name for name in names if squeezed(table.sheet.our_title(name)) in ("price", "carbon")]
        if len(kept) != 1:
            raise heading.cell.error(
                f"this column holds {len(names):,} price series ({listed(names)}). Keep one: delete the rows "
                f'of the others, or give --map a row with "{names[0]:.40}" and "Price"'
            )
        table.rows = [row for row in table.rows if row.under(heading).text == kept[0]]
        heading.key = "series"


def _by_number(table: Table, scale: Timescale) -> tuple[Fraction | None, list[Rate]]:
    if "hour" in table.heading("from").title.lower() and unit_name(table.heading("from").unit) not in SECONDS:
        scale.require_start(table.rows[0]["from"])
    fields: Fields = {}
    rates = []
    for row in table.rows:
        if not row["days"].void:
            scale.require_start(row["days"])
            raise row["days"].error("prices have either days or a period. Delete one of the two columns")
        if not row["period"].void:
            settle(fields, "period", scale.duration(row["period"]), row["period"])
        ends = None if row["to"].void else scale.duration(row["to"])
        rates.append(Rate(scale.duration(row["from"]), ends, row, row["from"]))
    if fields.get("period") == 0:
        raise table.heading("period").cell.error(
            "the period must be above 0. Leave it blank if prices do not repeat"
        )
    return fields.get("period"), rates


def _by_time_of_day(table: Table, scale: Timescale) -> tuple[Fraction, list[Rate]]:
    refuse_hours_from_one(table)
    days_of = [weekdays(cell) for cell in table.filled_down("days")]
    period = DAY if all(sorted(days) == EVERY_DAY for days in days_of) else WEEK
    step = None if table.has("from") else usual_step([time_of_day(row["to"]) for row in table.rows])
    rates = []
    for row, days in zip(table.rows, days_of, strict=True):
        if not days:
            raise row["days"].error("a price needs at least one day")
        first, last = ends_of(row["from"], row["to"])
        cell, opens = (last, time_of_day(last) - step) if step else (first, time_of_day(first))
        for begins in offsets(days, opens, scale.require_start(cell), period):
            ends = (
                None if last.void else scale.span(begins + ((time_of_day(last) - opens) % DAY or DAY), last)
            )
            rates.append(Rate(scale.span(begins, cell), ends, row, cell))
    return scale.span(period, table.rows[0]["from"]), rates


def _require_one_price_at_a_time(rates: list[Rate], period: Fraction | None, scale: Timescale) -> None:
    round_again = [rates[0]._replace(begins=rates[0].begins + period)] if period else []
    # An end may name the last minute or second of its interval, as 23:59 does.
    short = [seconds / SECONDS[scale.unit] for seconds in (0, 1, 60)] if scale.unit and scale.start else [0]
    for rate, following in pairwise(rates + round_again):
        hint = ""
        if period is None and scale.start and not scale.zone:
            hint = ". If the clock changes here, give --time-zone or the setting Time zone"
        if rate.begins >= following.begins:
            raise rate.cell.error(
                f"this clashes with row {following.row.number}: one price holds at a time{hint}"
            )
        if rate.ends is not None and following.begins - rate.ends not in short:
            raise (rate.row["to"] if rate.row.table.has("to") else rate.cell).error(
                f"the next price begins at {following.cell.text} (row {following.row.number}). "
                f"Prices must cover all the time, with no gap or overlap{hint}"
            )
