"""What holds for the whole shop, given as rows of a name and a value."""

from datetime import datetime, time
from typing import get_args

from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.formats.tables import Cell, Sheet, Table, Timescale
from paretoshop.instances.formats.tables.cells import Heading, text_of
from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.tables.timescale import date_in, stated_unit
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import squeezed, words_of
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.draft import Fields, power
from paretoshop.instances.objectives import known_objectives
from paretoshop.instances.shop import IdleWindow

Settings = dict[str, Cell]
_IDLE_WINDOWS = get_args(IdleWindow)
_setting = Recogniser(vocabulary.SETTINGS)


def read_settings(sheet: Sheet | None, routings: Table) -> Settings:
    """The settings sheet, and any settings that stand above the routings' header."""
    settings: Settings = {}
    for number in routings.sheet.rows:
        if number < routings.header_row:
            key, cell = _pair(routings.sheet, number)
            if key in ("start", "time_unit", "objectives", "horizon") and not cell.blank:
                settings[key] = cell
    for number in sheet.rows if sheet else ():
        assert sheet is not None
        key, cell = _pair(sheet, number)
        if key in settings:
            raise cell.error(f"this is set in row {settings[key].row} already")
        if key:
            settings[key] = cell
        elif not cell.blank and squeezed(cell.text) != "value":
            titles = [titles.partition(",")[0].capitalize() for titles in vocabulary.SETTINGS.values()]
            cell.note(f"ignored, as there is no such setting.{suggestion(cell.heading.title, titles)}")
    return {key: cell for key, cell in settings.items() if not cell.blank or key == "name"}


def timescale_of(settings: Settings, routings: Table, orders: Table | None) -> Timescale:
    """Unless it is set, the time unit is the finest that the routings' headers or cells name."""
    start = _start(settings["start"]) if "start" in settings else _first_release(orders or routings)
    if "time_unit" in settings:
        cell = settings["time_unit"]
        unit = {1: "s", 60: "min", 3600: "h"}.get(int(SECONDS.get(unit_name(cell.text), 0)))
        if unit is None:
            raise cell.error(f'the time unit is s, min or h, not "{cell.text:.40}"')
        return Timescale(unit, start)
    timed = {"time", "piece_time", "setup"} if routings.has("machine") else {"setup", None}
    headings = [heading for heading in routings.headings if heading.key in timed and heading.values]
    units = {
        stated_unit(Cell(heading, heading.row, heading.values[0] if heading.key else None))
        for heading in headings
    }
    return Timescale(min(filter(None, units), key=SECONDS.__getitem__, default=None), start)


def shop_fields(settings: Settings, scale: Timescale) -> Fields:
    readers = {
        "name": lambda cell: cell.text,
        "source": lambda cell: cell.text,
        "objectives": _objectives,
        "horizon": lambda cell: _horizon(cell, scale),
        "idle_window": _idle_window,
        "auxiliary_power": power,
    }
    fields = {key: read(settings[key]) for key, read in readers.items() if key in settings}
    return {**fields, "time_unit": scale.unit, "start": scale.start}


def _pair(sheet: Sheet, number: int) -> tuple[str | None, Cell]:
    row = sheet.rows[number]
    title, value = text_of(row[min(row)]), row.get(min(row) + 1)
    if value is None and _setting(title.partition(": ")[0]).key in ("start", "time_unit"):
        title, _, rest = title.partition(": ")
        value = rest.strip() or None
    key, unit, _ = _setting(title)
    return key, Cell(Heading(sheet, min(row) + 1, title, unit, key, number), number, value)


def _start(cell: Cell) -> datetime:
    start = date_in(
        cell._replace(heading=Heading(cell.heading.sheet, cell.heading.column, "Start date")), True
    )
    if start is None:
        raise cell.error(f'expected a date and time such as 2027-03-15 06:00, not "{cell.text:.40}"')
    return start if isinstance(start, datetime) else datetime.combine(start, time())


def _first_release(table: Table) -> datetime | None:
    """Where every order that has a release has it as a date, the plan can start with the first."""
    cells = [row["release"] for row in table.rows if not row["release"].void]
    if not cells or not all(cell.moment() for cell in cells):
        return None
    start = min(map(_start, cells))
    table.sheet.note(f"no Start is set, so the plan starts with the first release, at {start:%Y-%m-%d %H:%M}")
    return start


def _horizon(cell: Cell, scale: Timescale) -> object:
    horizon = scale.instant(cell, end_of_day=True)
    if horizon < 0:
        raise cell.error("the horizon lies before the start")
    return horizon


def _objectives(cell: Cell) -> tuple[str, ...]:
    try:
        return known_objectives("_".join(words_of(name)) for name in cell.text.replace(";", ",").split(","))
    except InputError as error:
        raise cell.error(str(error)) from None


def _idle_window(cell: Cell) -> str:
    window = "_".join(words_of(cell.text))
    if window not in _IDLE_WINDOWS:
        raise cell.error(f'no idle window "{cell.text:.40}".{suggestion(window, _IDLE_WINDOWS)}')
    return window
