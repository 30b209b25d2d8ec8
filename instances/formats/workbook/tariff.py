"""Electricity prices: by time of day, by date, or counted from time 0."""

from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from paretoshop.instances.formats.tables import Row, Table, Timescale
from paretoshop.instances.formats.tables.units import PER_KILOWATT_HOUR, SECONDS, unit_name
from paretoshop.instances.formats.workbook.draft import Fields, settle
from paretoshop.instances.formats.workbook.weekdays import (
    DAY,
    EVERY_DAY,
    WEEK,
    offsets,
    time_of_day,
    weekdays,
)


class _Rate(NamedTuple):
    begins: Fraction
    ends: Fraction | None
    row: Row


def read_tariff(table: Table, scale: Timescale) -> Fields | None:
    if not table.rows:
        return None
    first = table.rows[0]["from"]
    if table.has("date") or first.moment() is not None:
        period, rates = None, _by_date(table, scale)
    elif first.clock() is None and (table.has("period") or scale.start is None):
        period, rates = _by_number(table, scale)
    else:
        period, rates = _by_time_of_day(table, scale)
    rates.sort(key=lambda rate: rate.begins)
    _require_one_price_at_a_time(rates, period)
    prices = [(rate.begins, rate.row["price"].number(PER_KILOWATT_HOUR)) for rate in rates]
    earlier = [price for begins, price in prices if begins <= 0]
    if not earlier and period is None:
        raise (
            rates[0]
            .row["from"]
            .error("the prices begin after the start of the plan. Add one that holds by then")
        )
    at_start = earlier[-1] if earlier else prices[-1][1]
    return {"period": period, "prices": [(0, at_start), *(price for price in prices if price[0] > 0)]}


def _by_date(table: Table, scale: Timescale) -> list[_Rate]:
    if not table.has("date"):
        return [
            _Rate(
                scale.instant(row["from"]),
                None if row["to"].void else scale.instant(row["to"], end_of_day=True),
                row,
            )
            for row in table.rows
        ]
    if table.has("from"):
        _refuse_hours_from_one(table)
    rates = []
    for row, cell in zip(table.rows, table.filled_down("date"), strict=True):
        day = cell.moment()
        if day is None:
            raise cell.error(f'expected a date such as 2027-03-15, not "{cell.text:.40}"')
        opens = time_of_day(row["from"]) if table.has("from") else timedelta(0)
        midnight = (
            datetime.combine(day, time()) if table.has("from") or not isinstance(day, datetime) else day
        )
        begins = midnight - scale.require_start(cell) + opens
        rates.append(_rate(begins, opens, row, scale))
    return rates


def _by_number(table: Table, scale: Timescale) -> tuple[Fraction | None, list[_Rate]]:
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
        rates.append(
            _Rate(scale.duration(row["from"]), None if row["to"].void else scale.duration(row["to"]), row)
        )
    if fields.get("period") == 0:
        raise table.heading("period").cell.error(
            "the period must be above 0. Leave it blank if prices do not repeat"
        )
    return fields.get("period"), rates


def _by_time_of_day(table: Table, scale: Timescale) -> tuple[Fraction, list[_Rate]]:
    _refuse_hours_from_one(table)
    days_of = [weekdays(cell) for cell in table.filled_down("days")]
    period = DAY if all(sorted(days) == EVERY_DAY for days in days_of) else WEEK
    rates = []
    for row, days in zip(table.rows, days_of, strict=True):
        if not days:
            raise row["days"].error("a price needs at least one day")
        opens = time_of_day(row["from"])
        for begins in offsets(days, opens, scale.require_start(row["from"]), period):
            rates.append(_rate(begins, opens, row, scale))
    return scale.span(period, table.rows[0]["from"]), rates


def _rate(begins: timedelta, opens: timedelta, row: Row, scale: Timescale) -> _Rate:
    ends = None if row["to"].void else begins + ((time_of_day(row["to"]) - opens) % DAY or DAY)
    return _Rate(scale.span(begins, row["from"]), None if ends is None else scale.span(ends, row["to"]), row)


def _refuse_hours_from_one(table: Table) -> None:
    for row in table.rows:
        if row["from"].text == "24":
            raise row["from"].error(
                "hours from 1 to 24 may name their end. Write their beginning: 00:00 to 23:00"
            )


def _require_one_price_at_a_time(rates: list[_Rate], period: Fraction | None) -> None:
    round_again = [rates[0]._replace(begins=rates[0].begins + period)] if period else []
    for rate, following in pairwise(rates + round_again):
        if rate.begins >= following.begins:
            raise rate.row["from"].error(
                f"this clashes with row {following.row.number}: one price holds at a time"
            )
        if rate.ends not in (None, following.begins):
            raise rate.row["to"].error(
                f"the next price begins at {following.row['from'].text} (row {following.row.number}). "
                "Prices must cover all the time, with no gap or overlap"
            )
