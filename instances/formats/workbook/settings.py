"""What holds for the whole shop, given as rows of a name and a value."""

import re
from collections.abc import Callable, Collection, Iterable
from datetime import datetime, time
from fractions import Fraction
from itertools import takewhile
from typing import get_args

from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import located
from paretoshop.instances.formats.options import Options, known_zone, local_start
from paretoshop.instances.formats.tables import Cell, Sheet, Table, Timescale
from paretoshop.instances.formats.tables.cells import Heading, text_of
from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.tables.timescale import date_in, stated_unit
from paretoshop.instances.formats.tables.units import KILOWATTS, SECONDS, unit_name
from paretoshop.instances.formats.tables.words import squeezed, words_of
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.draft import Fields, amount, power, settle
from paretoshop.instances.formats.workbook.machines import whole_number
from paretoshop.instances.formats.workbook.tariff import per_kilowatt_hour
from paretoshop.instances.objectives import known_objectives, objectives_of
from paretoshop.instances.shop import IdleWindow, Shop

Settings = dict[str, Cell]
BILL = "bill"
_PER_KILOWATT = {name: 1 / kilowatts for name, kilowatts in KILOWATTS.items()}
_IDLE_WINDOWS = get_args(IdleWindow)
_setting = Recogniser(vocabulary.SETTINGS)


def read_settings(sheet: Sheet | None, tables: Iterable[Table]) -> Settings:
    """The settings sheet, and any settings that stand above the headers of the tables."""
    settings: Settings = {}
    for table in tables:
        for number in takewhile(table.header_row.__gt__, table.sheet.rows):
            key, cell = _pair(table.sheet, number)
            if key in ("start", "time_unit", "time_zone", "objectives", "horizon") and not cell.blank:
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


def timescale_of(settings: Settings, routings: Table, orders: Table | None, options: Options) -> Timescale:
    zone = options.time_zone or (_time_zone(settings["time_zone"]) if "time_zone" in settings else None)
    start = options.start or (
        _start(settings["start"]) if "start" in settings else _first_release(orders or routings)
    )
    with located(routings.sheet.file):
        start = start and local_start(start, zone)
    return Timescale(_time_unit(settings, routings), start, zone)


def _time_unit(settings: Settings, routings: Table) -> str | None:
    """Unless it is set, the finest that the routings' headers or cells name."""
    if "time_unit" in settings:
        cell = settings["time_unit"]
        unit = {1: "s", 60: "min", 3600: "h"}.get(int(SECONDS.get(unit_name(cell.text), 0)))
        if unit is None:
            raise cell.error(f'the time unit is s, min or h, not "{cell.text:.40}"')
        return unit
    timed = {"time", "piece_time", "setup"} if routings.has("machine") else {"setup", None}
    if not routings.has("time") and not routings.has("piece_time"):
        timed.add("lead_time")
    units = set()
    for heading in routings.headings:
        if heading.key in timed and heading.values:
            first = next(row for row in routings.rows if heading.column in row.values).under(heading)
            units.add(stated_unit(first if heading.key else first._replace(value=None)))
    return min(filter(None, units), key=SECONDS.__getitem__, default=None)


def shop_fields(settings: Settings, scale: Timescale) -> Fields:
    readers = {
        "name": lambda cell: cell.text,
        "source": lambda cell: cell.text,
        "horizon": lambda cell: _since_start(cell, scale, end_of_day=True),
        "now": lambda cell: _since_start(cell, scale, end_of_day=False),
        "idle_window": _idle_window,
        "auxiliary_power": power,
        "permutation": Cell.flag,
        "carbon": per_kilowatt_hour,
    }
    fields = {key: read(settings[key]) for key, read in readers.items() if key in settings}
    return {**fields, "time_unit": scale.unit, "start": scale.start, "time_zone": scale.zone}


def transport_fields(settings: Settings) -> Fields:
    readers: dict[str, Callable[[Cell], object]] = {
        "transport_power": power,
        "empty_power": power,
        "station": lambda cell: cell.text,
        "vehicles": whole_number,
    }
    given = {key: read(settings[key]) for key, read in readers.items() if key in settings}
    return {key.removeprefix("transport_"): value for key, value in given.items()}


def read_sums(table: Table | None, settings: Settings, amounts: Collection[str]) -> Fields:
    """The user's own objectives. A demand charge makes one, the bill."""
    sums: Fields = {}
    if "demand_charge" in settings:
        sums[BILL] = {"energy_cost": 1, "peak_power": amount(settings["demand_charge"], _PER_KILOWATT)}
    for row, name in zip(table.rows, table.filled_down("name"), strict=True) if table else ():
        weight = Fraction(1) if row["weight"].void else amount(row["weight"])
        part = _objective(row["objective"].text, amounts)
        settle(sums.setdefault(name.text, {}), part, weight, row["weight"], "weight")
    return sums


def read_objectives(cell: Cell, shop: Shop) -> tuple[str, ...]:
    own = objectives_of(shop)
    names = cell.text.split(",") if any(";" in name for name in own) else re.split("[,;]", cell.text)
    try:
        return known_objectives([_objective(name.strip(), own) for name in names], shop)
    except InputError as error:
        raise cell.error(str(error)) from None


def _objective(name: str, own: Collection[str]) -> str:
    """The user's own as they are spelt, and "Energy cost" as energy_cost."""
    alike = (known for known in own if words_of(known) == words_of(name))
    return name if name in own else next(alike, "_".join(words_of(name)))


def _pair(sheet: Sheet, number: int) -> tuple[str | None, Cell]:
    row = sheet.rows[number]
    title, value = text_of(row[min(row)]), row.get(min(row) + 1)
    if value is None and _setting(title.partition(": ")[0]).key in ("start", "time_unit", "time_zone"):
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


def _since_start(cell: Cell, scale: Timescale, *, end_of_day: bool) -> object:
    moment = scale.instant(cell, end_of_day=end_of_day)
    if moment < 0:
        raise cell.error(f"{'the horizon' if end_of_day else 'this'} lies before the start")
    return moment


def _time_zone(cell: Cell) -> str:
    try:
        return known_zone(cell.text)
    except InputError as error:
        raise cell.error(str(error)) from None


def _idle_window(cell: Cell) -> str:
    window = "_".join(words_of(cell.text))
    if window not in _IDLE_WINDOWS:
        raise cell.error(f'no idle window "{cell.text:.40}".{suggestion(window, _IDLE_WINDOWS)}')
    return window
