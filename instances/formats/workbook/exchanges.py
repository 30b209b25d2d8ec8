"""Price files as exchanges and suppliers publish them: which column holds what."""

import re
from datetime import datetime, time, timedelta
from itertools import islice, pairwise

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables import Cell, Heading, Row, Sheet, Table, dates, find_table, text_of
from paretoshop.instances.formats.tables.cells import Value
from paretoshop.instances.formats.tables.headers import Recogniser, split_unit
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.table import MOST_TITLE_ROWS
from paretoshop.instances.formats.tables.timescale import moment_in
from paretoshop.instances.formats.tables.units import KILOWATTS, unit_name
from paretoshop.instances.formats.tables.words import listed, squeezed, words_of
from paretoshop.instances.formats.workbook.columns import SHEETS, bundled_rows
from paretoshop.instances.formats.workbook.draft import REMARK
from paretoshop.instances.formats.workbook.hours import DAY, HOUR, is_date
from paretoshop.instances.formats.workbook.price_units import names_energy
from paretoshop.instances.formats.workbook.unknowns import kind_of

_STAMPS = ("date", "from", "to")
_PRICE_UNIT = re.compile(r"\S+ ?(?:/|per) ?[kM]Wh\b", re.IGNORECASE)
_ZONE = re.compile(r"\b((?:UTC|GMT)(?: ?[+-][\d:]+)?|BST|[CEW]ES?T|[ECMP][SDP]T|AE[SD]T)\b")
_NUMBERED = re.compile(
    r"(?:hour ending|hour|stunde|period|he|hh|sp|h|p)?[\s_]*(\d\d?)\s?([ab])?(?:\s?q([1-4]))?", re.IGNORECASE
)
_PERIODS = (24, 48, 96)
_DAY_TITLES = {"date": f"{SHEETS['tariff'].columns['date'].titles}, day, tag"}
_recognise = SHEETS["tariff"].recognise
_LAYOUTS = [
    (set(map(squeezed, row["layout"].split(","))), Recogniser({"theirs": row["theirs"]}), row["ours"])
    for row in bundled_rows("exchanges.csv")
]


def add_exchange_map(sheet: Sheet) -> None:
    """Add the rows of the bundled map whose layout the header has. The user's own rows come first.

    That map begins with what a buyer of day-ahead power does not pay, or pays as a part of another column.
    """
    cells = (
        text_of(value) for row in islice(sheet.rows.values(), MOST_TITLE_ROWS + 1) for value in row.values()
    )
    titles, added = {text for text in cells if not text[0].isdigit()}, {}
    names = {"", *(squeezed(split_unit(title)[0]) for title in titles)}
    has_price = any(_recognise(sheet.renamed.get(squeezed(title), "")).key == "price" for title in titles)
    for layout, theirs, ours in _LAYOUTS:
        is_price = ours.startswith("Price")
        if names >= layout and not (is_price and has_price):
            for title in (title for title in titles if theirs(title).key):
                added[squeezed(title)] = "Price" if is_price and names_energy(title) else ours
    sheet.renamed = {**added, **sheet.renamed}


def claim_price_columns(table: Table, kind: str, *, has_zone: bool) -> None:
    """Beside dated prices, only a part of the price, another series or a time zone can change anything."""
    for key in ("from", "to"):  # Such as "Contract end" and "Repeated hour flag" only have the word.
        texts, words = table.heading(key).texts, words_of(split_unit(table.heading(key).title)[0])
        is_constant = len(texts) == 1 < len(table.rows) and table.has("from") and key == "to"
        if len(words) > 1 and (is_constant or not re.search(r"\d", "".join(texts))):
            table.ignore(key)
    if not (table.rows and table.has("price") and table.has(*_STAMPS)):
        return
    _take_ends(table)
    _take_zone(table, has_zone)
    if kind == "generation":
        return
    _take_units(table)
    _keep_one_series(table)
    first = next(table.rows[0][key] for key in _STAMPS if table.has(key))
    is_dated = table.has("date") or is_date(first)
    is_chosen = squeezed(table.heading("price").written) in table.sheet.renamed
    for heading in (heading for heading in table.spare() if heading not in table.rivals):
        is_price = names_energy(heading.title) or _recognise(heading.title).key == "price"
        if is_price and not is_chosen and looks_numeric(text_of(heading.values[0])):
            table.rivals[heading] = heading.cell.error(
                f"this column and {quoted(table.heading('price').written)} could both be the price, or a "
                "part of it. With --map, say which is the Price that you pay"
            )
        elif is_dated and (is_chosen or not _may_add_to_price(heading)):
            heading.key = REMARK


def _may_add_to_price(heading: Heading) -> bool:
    """Bare numbers may be a fee or a total, unless they name a place or a time."""
    is_label = squeezed(heading.title).endswith(("id", "code")) or _recognise(heading.title).key
    is_measure = unit_name(heading.unit) in KILOWATTS
    return not (is_label or is_measure) and kind_of(heading.values, ()) == "numbers"


def _take_ends(table: Table) -> None:
    """Markets that give a settlement date a time of day stamp each interval at its end."""
    for key in ("from", "date"):
        words = table.heading(key).words
        if not table.has("to") and words & {"ending", "end"} and not words & {"start", "from"}:
            table.assign("to", table.heading(key))
    is_alone = not table.has("from", "to", "slot", "period")
    if is_alone and squeezed(table.heading("date").title) == "settlementdate":
        moments = [row["date"].moment() for row in table.rows]
        if len({moment.time() for moment in moments if isinstance(moment, datetime)}) > 1:
            table.assign("to", table.heading("date"))


def _take_units(table: Table) -> None:
    price = table.heading("price")
    for heading in [table.heading("unit"), *table.spare()]:
        are_units = heading.key or all(map(_PRICE_UNIT.fullmatch, heading.texts))
        if heading.values and are_units and not any(map(looks_numeric, heading.texts)):
            table.take_units(heading, [price])
            if names_energy(price.title):  # A bare currency then says nothing more.
                price.row_units = {row: unit for row, unit in price.row_units.items() if names_energy(unit)}
    in_caption = set(_PRICE_UNIT.findall(table.caption()))
    if len(in_caption) == 1 and not any(map(names_energy, (price.title, price.unit))):
        price.unit = in_caption.pop()


def _take_zone(table: Table, has_zone: bool) -> None:
    """The zone of one stamp's title holds for all, or else that in a column or above the header."""
    for heading in table.spare():
        key = _recognise(heading.title).key or ""
        if not table.has("zone") and all(
            _ZONE.fullmatch(text) or dates.zone_in(text) for text in heading.texts
        ):
            table.assign("zone", heading)
        elif has_zone and heading.zone and key in _STAMPS and table.has(key) and not table.heading(key).zone:
            table.assign(key, heading)  # Of one time given twice, that in UTC is beyond doubt.
    stamps = [table.heading(key) for key in _STAMPS if table.has(key)]
    titles = [f"{stamp.title} {stamp.written}" for stamp in stamps]
    named, in_column = _ZONE.findall(" ".join([*titles, table.caption()])), table.heading("zone").texts
    named += in_column if len(in_column) == 1 else []
    zone = next(filter(None, [*(stamp.zone for stamp in stamps), *map(dates.zone_in, named)]), None)
    for stamp in stamps:
        stamp.zone = stamp.zone or zone
    if named and has_zone and not zone and not table.heading("zone").values:
        raise stamps[0].cell.error(
            f"{named[0]} may or may not follow the clock changes. Name the zone in this title or with --map, "
            'as in "From (UTC-5)" or "From (America/New_York)"'
        )


def _keep_one_series(table: Table) -> None:
    """A file may list each hour once for each location."""
    columns = [table.heading(key).column for key in ("days", "slot", "period", *_STAMPS)]
    stamps = [tuple(map(row.values.get, columns)) for row in table.rows]
    count = len(set(stamps))
    if 2 * len(stamps) < 3 * count:
        return
    for heading in [table.heading("area"), *table.spare()]:
        names = heading.texts
        apart = set(zip(stamps, (row.values.get(heading.column) for row in table.rows), strict=True))
        # The hour that a clock change repeats is no second series, and nor is a column of measurements.
        if 2 * len(apart) < 3 * count or (len(names) > max(2, count) and all(map(looks_numeric, names))):
            continue
        kept = [name for name in names if squeezed(table.sheet.our_title(name)) in ("price", "carbon")]
        if len(kept) != 1:
            raise heading.cell.error(
                f"this column holds {len(names):,} price series ({listed(names)}). Keep one: delete the rows "
                f'of the others, or give --map a row with "{names[0]:.40}" and "Price"'
            )
        table.rows, heading.key = [row for row in table.rows if row.under(heading).text == kept[0]], "area"
        return


def table_of_days(sheet: Sheet) -> Table | None:
    """Such prices as a list of dates, periods of the day and prices. None for any other layout."""
    if not any(len(row) > _PERIODS[0] for row in sheet.rows.values()):
        return None
    if (table := find_table(sheet, _DAY_TITLES, ["date"])) is None:
        return None
    places = {h: place for h in table.headings if (place := _place(h)) is not None}
    usual = [heading for heading, (_, is_extra) in places.items() if not is_extra]
    if len(usual) % 25 == 0:  # The day of 25 hours has its further columns at the end.
        usual = usual[: len(usual) // 25 * 24]
    if not _fill_a_day([places[heading][0] for heading in usual]):
        return None
    slot, price = usual[:2]
    rows = []
    for row in sorted(table.rows, key=lambda row: moment_in(row["date"]).date()):
        shared = {c: value for c, value in row.values.items() if table.by_column.get(c) not in places}
        cells = [row.under(heading) for heading in places if heading in usual or not row.under(heading).void]
        for number, cell in enumerate(_on_the_clock(cells, len(usual) // 24), 1):
            cell.quantity()  # Here a fault still has its own column.
            values: dict[int, Value] = {slot.column: number, price.column: cell.value or "0"}
            rows.append(Row(table, row.number, shared | values, {}))
    table.rows, table.headings = rows, [h for h in table.headings if h not in places or h in (slot, price)]
    for key, heading in (("slot", slot), ("price", price)):
        table.assign(key, heading)
        heading.values = [row.values[heading.column] for row in rows]
    price.unit = price.unit or table.heading("date").unit
    for heading in table.spare():  # such as the day's mean
        heading.key = REMARK
    return table


def _place(heading: Heading) -> tuple[float, bool] | None:
    """A number that rises evenly through the day, and whether this is an hour that a clock change repeats."""
    title = split_unit(heading.title)[0]
    title = (dates.split_range(title) or [title])[0]
    value = heading.sheet.rows[heading.row].get(heading.column)
    if (
        clock := Cell(heading, 0, value if isinstance(value, time | timedelta) else title).clock()
    ) is not None:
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


def _on_the_clock(cells: list[Cell], per_hour: int) -> list[Cell]:
    """Without the blanks of a day that has no prices yet, or of the hour that a clock change skips."""
    blanks = [at for at, cell in enumerate(cells) if cell.void]
    if len(blanks) == len(cells):
        return []
    for hour in (0, 1, 2, 3, 23):
        if blanks == list(range(hour * per_hour, (hour + 1) * per_hour)):
            return [cell for cell in cells if not cell.void]
    return cells
