"""Sheets, columns and cells, which know their place for error messages."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta, tzinfo
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.tables import dates, numerals
from paretoshop.instances.formats.tables.numerals import Quantity
from paretoshop.instances.formats.tables.units import Units, unit_name
from paretoshop.instances.formats.tables.words import squeezed, words_of

MOST_CELLS = 3_000_000
MOST_COLUMNS = 16_384
EPOCH_1900 = datetime(1899, 12, 30)
DASHES = {"-", "--", "---", "–", "—", "−", "n/a", "na", "null"}
_FLAGS = dict.fromkeys(["yes", "y", "true", "1", "x", "ja", "wahr", "t", "✓", "✔"], True) | dict.fromkeys(
    ["no", "n", "false", "0", "nein", "falsch", "f"], False
)


class TableError(InputError):
    """A fault that knows its sheet, and its column if it has one."""

    about: Sheet | Heading
    cause: str  # the message without its place

    @classmethod
    def at(cls, place: str, cause: str, about: Sheet | Heading) -> TableError:
        error = cls(f"{place}: {cause}")
        error.about, error.cause = about, cause
        return error


class Formatted(NamedTuple):
    """A workbook's number whose format shows decimals or a percent sign."""

    number: float
    decimals: int
    percent: bool


class Unreadable(NamedTuple):
    """A cell that is a fault only if its column is used."""

    cause: str


Value = str | int | float | Formatted | datetime | date | time | timedelta | Unreadable


@dataclass(eq=False)
class Sheet:
    """The cells that hold something, as `rows[row][column]`, both counted from 1."""

    file: str
    name: str
    rows: dict[int, dict[int, Value]]
    delimiter: str = ""
    widths: dict[int, int] = field(default_factory=dict)
    """How many fields each row of a text file has, blank ones included."""
    siblings: list[Sheet] = field(default_factory=list, repr=False)
    epoch: datetime = EPOCH_1900
    """Day 0 of the workbook's dates."""
    renamed: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Our titles for the user's own, which are squeezed. An empty one says to ignore the column."""
    stated: str = ""
    """The order of day and month and the decimal mark, where the map gives them for all columns."""

    def our_title(self, title: str) -> str:
        return self.renamed.get(squeezed(title), title) if self.renamed else title

    @property
    def place(self) -> str:
        return f"{self.file}, sheet {self.name}" if self.name else self.file

    def error(self, cause: str) -> InputError:
        return TableError.at(self.place, cause, self)

    def note(self, message: str) -> None:
        notify(f"{self.place}: {message}")

    @cached_property
    def date_orders(self) -> dates.Orders:
        return dates.orders_allowed({v for row in self.rows.values() for v in row.values() if type(v) is str})


@dataclass(eq=False)
class Heading:
    """A column. `key` is the field that it stands for, if it was recognised."""

    sheet: Sheet
    column: int
    title: str = ""
    unit: str = ""
    key: str | None = None
    row: int = 0
    values: list[Value] = field(default_factory=list, repr=False)
    neighbours: list[Heading] = field(default_factory=list, repr=False)
    """The columns whose numbers may settle what 1,234 means here."""
    written: str = ""
    """The user's own title, where `title` is ours for it."""
    row_units: dict[int, str] = field(default_factory=dict, repr=False)
    trusts_point: bool = True
    """Whether 1.234 has a decimal point, where nothing else shows it and semicolons suggest no comma."""

    @property
    def letter(self) -> str:
        letters, column = "", self.column
        while column:
            column, rest = divmod(column - 1, 26)
            letters = chr(ord("A") + rest) + letters
        return letters

    @property
    def cell(self) -> Cell:
        return Cell(self, self.row, self.title)

    @property
    def texts(self) -> list[str]:
        """The distinct values, in their order."""
        return list(dict.fromkeys(map(text_of, dict.fromkeys(self.values))))

    @property
    def words(self) -> set[str]:
        return set(words_of(self.title))

    @cached_property
    def zone(self) -> tzinfo | None:
        return dates.zone_in(self.title) or dates.zone_in(self.written)

    @cached_property
    def marks(self) -> set[str]:
        texts = {value for value in self.values if isinstance(value, str)}
        return {mark for text in texts if (mark := numerals.decimal_mark(text))}

    @cached_property
    def decimal_mark(self) -> str | None:
        if stated := numerals.STATED_MARK.search(f"{self.title} {self.sheet.stated}"):
            return "," if stated[1].lower() == "comma" else "."
        marks = self.marks or {mark for heading in self.neighbours for mark in heading.marks}
        return min(marks) if len(marks) == 1 else None

    @cached_property
    def largest(self) -> Fraction:
        """Of the column's numbers."""
        cells = (Cell(self, self.row, value) for value in set(self.values))
        numbers = (cell.quantity().value for cell in cells if numerals.looks_numeric(text_of(cell.value)))
        return max(numbers, default=Fraction(0))  # a setting has no column

    @cached_property
    def date_orders(self) -> dates.Orders:
        """As the title states, or else as far as the column, the sheet and the file agree."""
        if stated := dates.stated_order(f"{self.title} {self.written} {self.sheet.stated}"):
            return stated
        orders = dates.orders_allowed({value for value in self.values if type(value) is str})
        if len(orders) > 1:
            orders = orders & self.sheet.date_orders or orders
        if len(orders) > 1:
            orders = orders.intersection(*(sheet.date_orders for sheet in self.sheet.siblings)) or orders
        return orders


class Cell(NamedTuple):
    """A value that knows its place. Its methods read it as one kind of thing, or raise an error there."""

    heading: Heading
    row: int
    value: Value | None

    @property
    def place(self) -> str:
        written = self.heading.written or self.heading.title
        title = f" ({' '.join(written.split()):.40})" if written else ""
        column = f", column {self.heading.letter}{title}" if self.heading.column else ""
        return f"{self.heading.sheet.place}, row {self.row}{column}"

    def error(self, cause: str) -> InputError:
        return TableError.at(self.place, cause, self.heading)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Make any input error raised inside this cell's."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def note(self, message: str) -> None:
        notify(f"{self.place}: {message}")

    @property
    def unit(self) -> str:
        """That of the row, or else of the column."""
        return self.heading.row_units.get(self.row) or self.heading.unit

    @property
    def blank(self) -> bool:
        return self.value is None

    @property
    def void(self) -> bool:
        """Blank, or a dash in place of a value."""
        return self.value is None or (isinstance(self.value, str) and self.value.lower() in DASHES)

    @property
    def text(self) -> str:
        if type(self.value) is str:
            return self.value
        if isinstance(self.value, Unreadable):
            raise self.error(self.value.cause)
        return text_of(self.value)

    def quantity(self) -> Quantity:
        """The cell's number, with the unit that the cell itself names."""
        value, text = self.value, self.text
        if value is None:
            raise self.error("a number is missing")
        if text.isdecimal() and len(text) < 16 and not isinstance(value, Formatted):
            return Quantity(Fraction(int(text)))
        if isinstance(value, date | time | timedelta):
            raise self.error(f"expected a number, but this is the date or time {text}. Format it as a number")
        with self.located():
            quantity = numerals.parse_quantity(text, self._mark(text) if isinstance(value, str) else ".")
        if isinstance(value, Formatted) and value.percent:
            return Quantity(100 * quantity.value, "%")
        if isinstance(value, Formatted):
            return quantity._replace(decimals=max(quantity.decimals, value.decimals))
        return quantity

    def number(self, units: Units | None = None) -> Fraction:
        """The number, converted from the cell's or the header's unit if `units` are given."""
        value, unit, _ = self.quantity()
        if units is None:
            if unit:
                raise self.error(f'expected a plain number, not "{self.text:.40}"')
            return value
        return value * self.factor(unit, units)

    def factor(self, own_unit: str, units: Units) -> Fraction:
        name = unit_name(own_unit or self.unit)
        if name and name not in units and own_unit:
            raise self.error(f'expected a number, with no unit or one that fits here, not "{self.text:.40}"')
        if name and name not in units:
            raise (self if self.unit != self.heading.unit else self.heading.cell).error(
                f'the unit "{self.unit:.30}" does not fit here. '
                "Convert the values, or give the right unit in the title or with --map"
            )
        return units[name] if name else Fraction(1)

    def flag(self) -> bool:
        if (flag := flag_of(self.text)) is None:
            raise self.error(f'expected yes or no, not "{self.text:.40}"')
        return flag

    def moment(self) -> datetime | date | None:
        """The date, with its time and offset if it has them. None if the cell holds no date."""
        if isinstance(self.value, date):
            return self.value
        if not isinstance(self.value, str):
            return None
        with self.located():
            return dates.parse_moment(self.value, lambda: self.heading.date_orders)

    def clock(self) -> timedelta | None:
        """The time of day, counted from midnight. None if the cell holds no such time."""
        if isinstance(self.value, time):
            return datetime.combine(date.min, self.value) - datetime.min
        if isinstance(self.value, timedelta):
            return self.value if timedelta(0) <= self.value <= timedelta(days=1) else None
        return dates.parse_clock(self.value) if isinstance(self.value, str) else None

    def _mark(self, text: str) -> str:
        if not numerals.in_doubt(text):
            return numerals.decimal_mark(text) or "."
        if (heading := self.heading).decimal_mark:
            return heading.decimal_mark
        if "." in text and heading.trusts_point and heading.sheet.delimiter != ";" and not heading.marks:
            return "."
        raise InputError(
            f'"{text}" could have a decimal mark or a thousands mark. Write {re.sub("[.,]", "", text)} or '
            f'{text}0, or add "(decimal comma)" or "(decimal point)" to the title or in the map'
        )


def flag_of(text: str) -> bool | None:
    return _FLAGS.get(squeezed(text) or text)


def text_of(value: Value | None) -> str:
    """A value as a spreadsheet shows it, which is with at most 15 digits."""
    if isinstance(value, Formatted):
        value = value.number
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:.15g}"
    return "" if value is None else str(value)
