"""What holds for the whole shop, given as rows of a name and a value."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from itertools import takewhile

from paretoshop.instances.errors import nearest, quoted, suggestion
from paretoshop.instances.files import located
from paretoshop.instances.formats.options import Options, known_zone, local_start
from paretoshop.instances.formats.tables import Cell, Heading, Sheet, Timescale, text_of
from paretoshop.instances.formats.tables.timescale import moment_in, stated_unit
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import squeezed, words_of
from paretoshop.instances.formats.workbook.column_types import read_cell
from paretoshop.instances.formats.workbook.columns import FIELDS, SHEETS
from paretoshop.instances.formats.workbook.draft import Draft, Fields, parent_of, settle
from paretoshop.instances.formats.workbook.maps import EVERY_UNKNOWN
from paretoshop.instances.formats.workbook.names import Names
from paretoshop.instances.formats.workbook.unknowns import is_remark
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.objectives import available_objectives, known_objectives, objectives_of
from paretoshop.instances.shop import Shop

BILL = "bill"
TABLES_FORMAT = "paretoshop-tables/2"
_USUAL_INTERVAL = Fraction(15 * 60)
_COLUMNS = SHEETS["settings"].columns
_TITLES = [column.title for column in _COLUMNS.values()]
_setting = SHEETS["settings"].recognise


def holds_settings(sheet: Sheet) -> bool:
    cells = [_pair(sheet, number) for number in list(sheet.rows)[:30]]
    has_header = any(
        (squeezed(c.heading.title), text_of(c.value).lower()) == ("setting", "value") for c in cells
    )
    return has_header or 2 * sum(bool(cell.heading.key and not cell.blank) for cell in cells) > len(cells)


def collect_settings(draft: Draft, sheet: Sheet, header_row: int | None = None) -> None:
    """From a sheet of settings, or from above a table's header, where any other row is a title."""
    numbers = takewhile(header_row.__gt__, sheet.rows) if header_row else sheet.rows
    cells = [_pair(sheet, number) for number in numbers]
    keys = [cell.heading.key or cell.heading.title for cell in cells if cell.heading.key != "source"]
    begins_as_ours = keys[:3] == ["Setting", "name", "objectives"] and len(sheet.rows[cells[0].row]) == 2
    if begins_as_ours and "format" not in keys:
        draft.first_format.add(sheet.file)
    for cell in cells:
        key, title = cell.heading.key, cell.heading.title
        if (cell.blank and key != "name") or (header_row and key in ("name", "source", "format")):
            continue
        if key and text_of(draft.settings.setdefault(key, cell).value) != text_of(cell.value):
            draft.ask(cell, f"this is set in {draft.settings[key].place} already")
        elif key or not title or text_of(cell.value).lower() == "value":
            continue
        elif EVERY_UNKNOWN not in sheet.renamed and (
            nearest(title, _TITLES, 0.8) or not (header_row or is_remark(title, cell.value or ""))
        ):
            cure = suggestion(title, _TITLES)
            draft.ask(cell, f"no such setting.{cure} Rename or delete it, or ignore it with --map")
        elif not header_row:
            cell.note("ignored, as there is no such setting")


def _pair(sheet: Sheet, number: int) -> Cell:
    row = sheet.rows[number]
    title, value = text_of(row[min(row)]), row.get(min(row) + 1)
    if value is None and _setting(title.partition(": ")[0]).key in ("start", "time_unit", "time_zone"):
        title, _, rest = title.partition(": ")
        value = rest.strip() or None
    ours = sheet.our_title(title)
    ours = ours if not ours or _setting(ours).key else title  # Any other meaning is for another sheet.
    key, unit = _setting(ours)[:2]
    return Cell(Heading(sheet, min(row) + 1, ours, unit, key, number, written=title), number, value)


def timescale_of(draft: Draft, options: Options) -> Timescale:
    """The options come first, then the settings, then the base shop or what the tables show."""
    settings, base = draft.settings, draft.shop
    zone, start = options.time_zone or base.get("time_zone"), options.start or base.get("start")
    if "time_zone" in settings and not options.time_zone:
        with settings["time_zone"].located():
            zone = known_zone(settings["time_zone"].text)
    if "start" in settings and not options.start:
        start = _start(settings["start"])
    if start is None and not base:
        start = _first_release(draft)
    if start is not None and start.tzinfo:
        with located(settings["start"].place if "start" in settings else "start"):
            start = local_start(start, zone)
    if "time_unit" not in settings:
        finest = min(stated_units(draft), key=SECONDS.__getitem__, default=None)
        return Timescale(base.get("time_unit") if base else finest, start, zone)
    cell = settings["time_unit"]
    unit = {SECONDS[name]: name for name in ("s", "min", "h")}.get(SECONDS.get(unit_name(cell.text), ZERO))
    if unit is None or unit != base.get("time_unit", unit):
        raise cell.error(f"the time unit is {base.get('time_unit', 's, min or h')}, not {quoted(cell.text)}")
    return Timescale(unit, start, zone)


def stated_units(draft: Draft) -> set[str]:
    """Those of the routings' times, each judged by its column's first cell. Lead times count only alone."""
    units: dict[bool, set[str | None]] = {False: set(), True: set()}
    for table in draft.tables["routings"]:
        for heading in table.headings:
            if heading.values and (heading.key == "setup" or (heading.key or "").endswith("time")):
                first = next(row for row in table.rows if heading.column in row.values)
                units[heading.key == "lead_time"].add(stated_unit(first.under(heading)))
    return set(filter(None, units[False] or units[True]))


def read_settings(draft: Draft) -> None:
    """Fill in the draft's `values`, and the shop's fields."""
    for key, cell in draft.settings.items():
        with draft.asking():
            value = read_cell(cell, _COLUMNS[key].type, draft)
            if key in ("now", "horizon") and (value or 0) < 0:
                raise cell.error("this lies before the start")
            if key == "format" and value != TABLES_FORMAT:
                raise cell.error(f'this release reads the format "{TABLES_FORMAT}". Upgrade paretoshop')
            if value is not None:
                draft.values[key] = value
            if key in FIELDS["shop"]:
                fields, name = parent_of(draft.shop, FIELDS["shop"][key])
                fields[name] = value
    draft.shop |= {"time_unit": draft.scale.unit, "start": draft.scale.start, "time_zone": draft.scale.zone}


def read_meter(draft: Draft) -> None:
    """An interval of 0 counts the peak of any instant."""
    if "peak_interval" in draft.values:
        draft.shop["peak_interval"] = draft.values["peak_interval"] or None
    elif "demand_charge" in draft.values and draft.scale.unit and not draft.shop.get("peak_interval"):
        cell = draft.settings["demand_charge"]
        draft.shop["peak_interval"] = draft.scale.from_seconds(_USUAL_INTERVAL, cell)
        cell.note('no "Demand interval" is set, so the peak is the highest mean of 15 minutes')


def read_sums(draft: Draft) -> None:
    """The user's own objectives. A demand charge makes one, the bill."""
    rows, charge = draft.rows("sums"), draft.values.get("demand_charge")
    sums: Fields = {} if charge is None else {BILL: {"energy_cost": 1, "peak_power": charge}}
    amounts = {name for option in draft.options() for name in option.get("amounts", ())} if rows else ()
    names = Names("own objective")
    for row in rows:
        name = row["sum"].text if draft.is_first_format(row.table) else names.of(row["sum"])
        part = _objective(row["objective"].text, amounts)
        settle(sums.setdefault(name, {}), part, row.data.get("factor", 1), row["factor"], "weight")
    if sums:
        draft.shop["sums"] = draft.shop.get("sums", {}) | sums


def read_objectives(cell: Cell, shop: Shop) -> tuple[str, ...]:
    own = objectives_of(shop)
    names = cell.text.split(",") if any(";" in name for name in own) else re.split("[,;]", cell.text)
    with cell.located():
        return known_objectives([_objective(name.strip(), own) for name in names], shop)


def usual_objectives(shop: Shop) -> tuple[str, ...]:
    """Who lists due dates and powers wants to trade the one against the other."""
    available = available_objectives(shop)
    timing = "weighted_tardiness" if "weighted_tardiness" in available else "makespan"
    return (timing, *[name for name in (BILL, "energy_cost", "energy") if name in available][:1])


def _objective(name: str, own: Collection[str]) -> str:
    """The user's own as they are spelt, and "Energy cost" as energy_cost."""
    alike = (known for known in own if words_of(known) == words_of(name))
    return name if name in own else next(alike, "_".join(words_of(name)))


def _start(cell: Cell) -> datetime:
    is_stamp = (
        cell.moment()
    )  # Else it may be a spreadsheet's number, which counts under a title such as Date.
    start = moment_in(
        cell if is_stamp else cell._replace(heading=replace(cell.heading, title="Date", unit=""))
    )
    return start.replace(tzinfo=start.tzinfo or cell.heading.zone)


def _first_release(draft: Draft) -> datetime | None:
    """Where every order has a release date, nothing can begin before the first."""
    rows = draft.rows("orders") or draft.rows("routings")
    if not any(row.table.has("release") for row in rows):
        return None
    cells = {row["job"].text: row["release"] for row in reversed(rows)}.values()
    if not all(cell.moment() for cell in cells):
        return None
    start = min(map(_start, cells))
    sheet = rows[0].table.sheet
    sheet.note(f"no Start is set, so the plan starts with the first release, at {start:%Y-%m-%d %H:%M}")
    return start
