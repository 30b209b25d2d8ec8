"""Prices with a row for each day and a column for each hour, half hour or quarter of an hour."""

import re
from datetime import date, time, timedelta
from itertools import pairwise

from paretoshop.instances.formats.tables import Cell, Row, Sheet, Table, find_table
from paretoshop.instances.formats.tables.cells import Heading, Value, text_of
from paretoshop.instances.formats.tables.dates import parse_clock, split_range
from paretoshop.instances.formats.tables.headers import split_unit
from paretoshop.instances.formats.tables.timescale import date_in
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.stamps import HOUR
from paretoshop.instances.formats.workbook.weekdays import DAY

_NUMBERED = re.compile(
    r"(?:hour ending|hour|stunde|period|he|hh|sp|h|p)?[\s_]*(\d\d?)\s?([ab])?(?:\s?q([1-4]))?", re.IGNORECASE
)
_PERIODS = (24, 48, 96)
_DAY_TITLES = {"date": f"{vocabulary.TARIFF['date']}, day, tag"}


def table_of_days(sheet: Sheet) -> Table | None:
    """Such prices as a list of dates, periods of the day and prices. None for any other layout."""
    if not any(len(row) > _PERIODS[0] for row in sheet.rows.values()):
        return None
    table = find_table(sheet, _DAY_TITLES, ["date"])
    places = {h: place for h in (table.headings if table else ()) if (place := _place(h)) is not None}
    usual = [heading for heading, (_, is_extra) in places.items() if not is_extra]
    if len(usual) % 25 == 0:  # The day of 25 hours has its further columns at the end.
        usual = usual[: len(usual) // 25 * 24]
    if table is None or not _fill_a_day([places[heading][0] for heading in usual]):
        return None
    slot, price = usual[:2]
    rows = []
    for row in sorted(table.rows, key=_day):
        shared = {c: value for c, value in row.values.items() if table.by_column.get(c) not in places}
        cells = [row.under(heading) for heading in places if heading in usual or not row.under(heading).void]
        for number, cell in enumerate(_on_the_clock(cells, len(usual) // 24), 1):
            cell.quantity()  # Here a fault still has its own column.
            values: dict[int, Value] = {slot.column: number, price.column: cell.value or "0"}
            rows.append(Row(table, row.number, shared | values))
    table.rows, table.headings = rows, [h for h in table.headings if h not in places or h in (slot, price)]
    for key, heading in (("slot", slot), ("price", price)):
        table.fields[key], heading.key = heading, key
        heading.values = [row.values[heading.column] for row in rows]
    price.unit = price.unit or table.heading("date").unit
    return table


def _place(heading: Heading) -> tuple[float, bool] | None:
    """A number that rises evenly through the day, and whether this is an hour that a clock change repeats."""
    title = split_unit(heading.title)[0]
    title = (split_range(title) or [title])[0]
    value = heading.sheet.rows[heading.row].get(heading.column)
    clock = Cell(heading, 0, value).clock() if isinstance(value, time | timedelta) else parse_clock(title)
    if clock is not None:
        return clock / HOUR, False
    if match := _NUMBERED.fullmatch(title):
        return int(match[1]) + (int(match[3] or 1) - 1) / 4, text_of(match[2]).lower() == "b"
    return None


def _fill_a_day(places: list[float]) -> bool:
    """From midnight to midnight, whether the titles name the periods' beginnings, ends or numbers."""
    if len(places) not in _PERIODS:
        return False
    step = places[1] - places[0]
    places = [*places[:-1], places[-1] or DAY / HOUR]
    is_even = all(later - earlier == step for earlier, later in pairwise(places))
    return is_even and step in (1, 24 / len(places)) and places[0] in (0, step, 1)


def _day(row: Row) -> date:
    if (day := date_in(row["date"], True)) is None:
        raise row["date"].error(f'expected a date such as 2027-03-15, not "{row["date"].text:.40}"')
    return date(day.year, day.month, day.day)


def _on_the_clock(cells: list[Cell], per_hour: int) -> list[Cell]:
    """Without the blanks of a day that has no prices yet, or of the hour that a clock change skips."""
    blanks = [at for at, cell in enumerate(cells) if cell.void]
    if len(blanks) == len(cells):
        return []
    for hour in (0, 1, 2, 3, 23):
        if blanks == list(range(hour * per_hour, (hour + 1) * per_hour)):
            return [cell for cell in cells if not cell.void]
    return cells
