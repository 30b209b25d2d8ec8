"""What the cells of each type of column mean. Each distinct value of a column is read once."""

import re
from collections.abc import Callable
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple, get_args

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.formats.tables import Cell, Table, text_of, units
from paretoshop.instances.formats.tables.cells import Unreadable
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.progress import share_in, status_of
from paretoshop.instances.formats.tables.timescale import stated_unit
from paretoshop.instances.formats.tables.words import words_of
from paretoshop.instances.formats.workbook.columns import Column
from paretoshop.instances.formats.workbook.draft import Draft
from paretoshop.instances.formats.workbook.names import items_of
from paretoshop.instances.formats.workbook.price_units import per_kilowatt_hour, require_price_unit
from paretoshop.instances.shop import IdleWindow

_LARGEST_EFFICIENCY = 5  # One above it, with no unit, is a percentage.
_MOST_UNKNOWN_STATUSES = 30
_PER_KILOWATT = {name: 1 / kilowatts for name, kilowatts in units.KILOWATTS.items()}
_COUNTED = [
    re.compile(r"(?P<amount>\d+(?:[.,/]\d+)?)\s*(?:[x×*]\s*|\s)(?P<name>.+)"),
    re.compile(r"(?P<name>.+?)\s*(?:[:=×*(]|\sx)\s*(?P<amount>\d+(?:[.,/]\d+)?)\)?"),
]


class Run(NamedTuple):
    """A processing time, as its cell states it. A working day counts as 24 hours until shifts are known."""

    length: Fraction
    per: str | None  # piece or order
    days: str | None  # plain, elapsed or working
    of: str = ""  # what a rate counts, such as litres


class Measure(NamedTuple):
    """A size or a quantity. With no unit, it has that of whatever it is held against."""

    number: Fraction
    unit: str

    def fits(self, unit: str) -> bool:
        kinds = units.PIECES, units.MASSES, units.VOLUMES
        return unit == self.unit or any(unit in kind and self.unit in kind for kind in kinds)

    def converted(self, unit: str, cell: Cell) -> Fraction:
        if unit == self.unit or not (unit and self.unit):
            return self.number
        if not self.fits(unit):
            raise cell.error(f'"{self.unit:.20}" cannot be converted to "{unit:.20}". Give both in one unit')
        return self.number * units.QUANTITIES[self.unit] / units.QUANTITIES[unit]


def read_columns(table: Table, columns: dict[str, Column], draft: Draft) -> None:
    """Fill in each row's `data`. A column's first faulty cell is a question, as is each unknown status."""
    for key, heading in table.fields.items():
        if columns[key].type not in ("cell", "price") and (heading.values or "error" in columns[key].blank):
            _read_column(table, columns[key], draft)


def _read_column(table: Table, column: Column, draft: Draft) -> None:
    key, known, faults = column.key, dict[object, object](), len(draft.questions)
    at, row_units = table.heading(key).column, table.heading(key).row_units
    for row in table.rows:
        value = row.values.get(at)
        seen = (value, row_units.get(row.number)) if row_units else value
        if seen not in known:
            known[seen] = None
            try:
                known[seen] = None if value is None else read_cell(row[key], column.type, draft)
                if known[seen] is None and "error" in column.blank:
                    raise row[key].error(f"the {column.title.lower()} is missing")
            except InputError as error:
                draft.questions.append(error)
                if column.type != "status" or len(draft.questions) - faults > _MOST_UNKNOWN_STATUSES:
                    return
        if (read := known[seen]) is not None:
            row.data[key] = read


def read_cell(cell: Cell, kind: str, draft: Draft) -> Any:
    """None for a dash, unless that is a name."""
    return None if cell.void and kind not in ("name", "info") else TYPES[kind](cell, draft)


def amount(cell: Cell, known: units.Units | None = None) -> Fraction:
    if (number := cell.number(known)) < 0:
        raise cell.error(f"must not be negative, but is {cell.text}")
    return number


def unit_of(cell: Cell) -> str:
    return units.unit_name(cell.quantity().unit or cell.unit)


def _measure(cell: Cell, _: Draft) -> Measure | None:
    """Exports write 0 for none."""
    if cell.heading.key == "size" and units.is_per_piece(cell.unit) and unit_of(cell) not in units.PIECES:
        raise cell.heading.cell.error('this is for the whole order. Title it "Size per piece"')
    if (unit := unit_of(cell)) in units.SECONDS and unit != "m":  # which may be metres
        raise cell.error(f'expected an amount such as 50 or "50 kg", not a time in "{unit}"')
    number = amount(cell, {unit: Fraction(1)})
    return Measure(number, unit) if number else None


def _interval(cell: Cell, draft: Draft) -> Fraction:
    if draft.scale.unit in ("s", "h") and stated_unit(cell) is None and cell.text != "0":
        raise cell.error('this needs a unit, as in "15 min"')
    return draft.scale.duration(cell)


def _price(cell: Cell, draft: Draft) -> Fraction:
    if draft.scale.unit:
        require_price_unit([cell], cell)
    return per_kilowatt_hour(cell)


def _names(cell: Cell, _: Draft) -> list[str]:
    """Without those that the map ignores."""
    return list(filter(cell.heading.sheet.our_title, items_of(cell.text)))


def _once_for_an_order(cell: Cell) -> Cell:
    if units.is_per_piece(cell.heading.unit):
        raise cell.heading.cell.error("this is counted once for an order. Multiply it by the quantity")
    return cell


def _count(cell: Cell, _: Draft) -> int:
    if (number := amount(cell, units.PIECES | {"orders": Fraction(1)})).denominator != 1:
        raise cell.error(f"must be a whole number, but is {cell.text}")
    return number.numerator


def _above_zero(number: Fraction, cell: Cell) -> Fraction:
    if number <= 0:
        raise cell.error(f"must be above 0, but is {cell.text}")
    return number


def _share(cell: Cell, _: Draft) -> Fraction:
    share = share_in(cell, largest=10**15)
    if share < 0 or (share > 1 and cell.heading.title != "Defect rate"):
        raise cell.error(f'expected a share such as 0.05 or 5%, not {cell.text}. For per cent, add "(%)"')
    return share


def _release(cell: Cell, draft: Draft) -> Fraction:
    if (release := draft.scale.instant(cell)) < 0 and cell.text.startswith("-"):
        raise cell.error(f"a release must not be negative, but is {cell.text}")
    return max(release, Fraction(0))


def _end(cell: Cell, draft: Draft) -> Fraction:
    if "end of day" in cell.heading.title.lower() and (moment := cell.moment()):
        cell = cell._replace(value=date(moment.year, moment.month, moment.day))
    return draft.scale.instant(cell, end_of_day=True)


def _step(cell: Cell, _: Draft) -> str:
    if not re.search(r"\d", cell.text) or isinstance(cell.value, date) or cell.text.startswith("-"):
        raise cell.error(f"expected the number of a step, such as 10, not {quoted(cell.text)}")
    return without_decimal(cell.text)


def without_decimal(text: str) -> str:
    """pandas writes 10.0 for 10 in a column that has a blank."""
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text


def _status(cell: Cell, _: Draft) -> str | None:
    if (status := status_of(cell.heading.sheet.our_title(cell.text))) is None:
        raise cell.error(
            f"no status {quoted(cell.text)}. Write Open, Done or Cancelled, or map it to one of these"
        )
    if status == "on hold":
        raise cell.error(
            f"{quoted(cell.text)} puts work on hold, but not until when. Map it to Cancelled to leave the "
            "work out, or to Open and give it a Release"
        )
    return status


def _idle_window(cell: Cell, _: Draft) -> str:
    if (window := "_".join(words_of(cell.text))) not in get_args(IdleWindow):
        raise cell.error(f"no idle window {quoted(cell.text)}.{suggestion(window, get_args(IdleWindow))}")
    return window


def _uses(cell: Cell, draft: Draft) -> dict[str, Fraction]:
    """Such as "Operator", "2 x Operator, Crane" or "Operator: 0.5"."""
    names = draft.resource_names
    if known := names.find(cell.text):
        return {known: Fraction(1)}
    if cell.text.lower() == "none":
        return {}
    amounts: dict[str, Fraction] = {}
    for part in filter(None, map(str.strip, re.split(r"[;|\n]|(?<!\d),|,(?!\d)|\s(?:\+|and)\s", cell.text))):
        counted = None if names.find(part) else _COUNTED[0].fullmatch(part) or _COUNTED[1].fullmatch(part)
        name = counted["name"] if counted else part
        name = names.find(name) or names.find(name.removesuffix("s")) or names.of(cell, name)
        count = amount(cell._replace(value=counted["amount"])) if counted else Fraction(1)
        amounts[name] = amounts.get(name, 0) + count
    return amounts


def _run(cell: Cell, draft: Draft) -> Run | list[Run]:
    """A list such as [3, 5] has a time for each machine in a list."""
    key, scale = cell.heading.key, draft.scale
    if cell.text[0] == "[" and cell.text[-1] == "]" and key == "time":
        times = re.findall(r"[^\s,;\[\]]+", cell.text)
        return [Run(scale.duration(cell._replace(value=text)), None, None) for text in times]
    rate_unit = (cell.quantity().unit if key == "rate_time" and looks_numeric(cell.text) else "") or cell.unit
    if period := units.rate_period(rate_unit):
        rate = amount(cell, {unit_of(cell): Fraction(1)} if key == "rate_time" else None)
        return Run(rate and scale.from_seconds(period / rate, cell), "piece", None, words_of(rate_unit)[0])
    if key == "rate_time":
        raise cell.error('a rate needs a unit, as in "Rate (pcs/h)" or "1800 l/h". Money is a "Cost rate"')
    unit = units.unit_name(re.sub(r".*\d", "", cell.text[:100])) or units.unit_name(cell.unit)
    if unit in units.WORKING_DAYS:
        days = amount(cell, dict.fromkeys(units.WORKING_DAYS, units.SECONDS["day"]))
        return Run(scale.from_seconds(days, cell), "order", "working")
    if key == "lead_time" and stated_unit(cell) is None and cell.text != "0":
        raise cell.error('a lead time needs a unit, as in "Lead time (days)" or "3 working days"')
    if key == "lead_time" or unit.startswith(("elapsed", "calendar")):
        return Run(scale.duration(cell), "order", "elapsed")
    in_days = "plain" if units.SECONDS.get(unit, 0) >= units.SECONDS["day"] else None
    if key == "piece_time" or units.is_per_piece(cell.unit):
        return Run(scale.duration(cell), "piece", in_days)
    is_whole = key in ("order_time", "fixed_time") or {"order", "lot", "batch"} & set(words_of(cell.unit))
    return Run(scale.duration(cell), "order" if is_whole else None, in_days)


TYPES: dict[str, Callable[[Cell, Draft], object]] = {
    "cell": lambda cell, _: cell,  # Its sheet's reader takes it together with others.
    "price": lambda cell, _: cell,  # Hours with no price yet are no fault.
    "name": lambda cell, _: cell.text,
    "text": lambda cell, _: cell.text,
    "info": lambda cell, _: None if isinstance(cell.value, Unreadable) else text_of(cell.value),
    "family": lambda cell, draft: draft.families.of(cell),
    "step": _step,
    "status": _status,
    "uses": _uses,
    "idle window": _idle_window,
    "flag": lambda cell, _: cell.flag(),
    "number": lambda cell, _: amount(_once_for_an_order(cell), {}),
    "pieces": lambda cell, _: amount(cell, units.PIECES),
    "quantity": lambda cell, _: amount(cell, dict.fromkeys(units.QUANTITIES, Fraction(1))),
    "measure": _measure,
    "names": _names,
    "count": _count,
    "share": _share,
    "factor": lambda cell, _: _above_zero(cell.number(units.SHARES), cell),
    "efficiency": lambda cell, _: _above_zero(share_in(cell, largest=_LARGEST_EFFICIENCY), cell),
    "power": lambda cell, _: amount(cell, units.KILOWATTS),
    "energy": lambda cell, _: amount(cell, units.KILOWATT_HOURS),
    "rate": lambda cell, draft: amount(cell, units.PER_HOUR if draft.scale.unit else None),
    "per kW": lambda cell, _: amount(cell, _PER_KILOWATT),
    "per kWh": lambda cell, _: per_kilowatt_hour(cell),
    "price per kWh": _price,
    "interval": _interval,
    "duration": lambda cell, draft: draft.scale.duration(_once_for_an_order(cell)),
    "run": _run,
    "instant": lambda cell, draft: draft.scale.instant(cell),
    "release": _release,
    "end": _end,
}
