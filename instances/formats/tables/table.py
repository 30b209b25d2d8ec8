"""Finding the table on a sheet: its header, and the rows that hold data."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import Any

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables.cells import Cell, Heading, Sheet, Value, text_of
from paretoshop.instances.formats.tables.headers import STATED, Match, Recogniser, Vocabulary
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.units import UNIT_WORDS
from paretoshop.instances.formats.tables.words import listed, squeezed, words_of

MOST_TITLE_ROWS = 50
_NAMING_FIELDS = {"job", "part", "step", "operation", "machine", "family"}
_MAPPED = -1  # The rank of a column that the user has named for us.
_RULE = re.compile(r"[-=_+:]{3,}|```\w*")
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
_PRINTOUT = re.compile(
    r"\(?\d[\d.,]* (record|row|line)(s|\(s\))?( (selected|affected|found|exported))?\)?\.?"
    r"|page \d+( ?(of|/) ?\d+)?|[-*= ]*end of (report|list|file)[-*=. ]*",
    re.IGNORECASE,
)


class Row:
    """The cells of one row by field. A column that the table lacks gives a blank cell."""

    __slots__ = ("data", "number", "table", "values")

    def __init__(self, table: "Table", number: int, values: dict[int, Value], data: dict[str, Any]) -> None:
        self.table, self.number, self.values = table, number, values
        self.data = data
        """What the cells mean, by field, once a reader has worked that out."""

    def __getitem__(self, key: str) -> Cell:
        heading = self.table.fields.get(key) or self.table.heading(key)
        return tuple.__new__(Cell, (heading, self.number, self.values.get(heading.column)))  # twice as fast

    def cells(self) -> Iterator[Cell]:
        """The titled cells that hold something, from left to right."""
        columns = self.table.by_column
        return (self.under(columns[column]) for column in sorted(self.values) if column in columns)

    def under(self, heading: Heading) -> Cell:
        return Cell(heading, self.number, self.values.get(heading.column))


class Table:
    """The rows under a header."""

    def __init__(self, sheet: Sheet, header_row: int, matches: dict[int, Match]) -> None:
        self.sheet, self.header_row = sheet, header_row
        titles = sheet.rows[header_row]
        self.headings = [
            Heading(sheet, column, _title(sheet, title, match), match.unit, row=header_row, written=title)
            for column, match in sorted(matches.items())
            for title in [text_of(titles.get(column))]
        ]
        self._absent = Heading(sheet, 0, row=header_row)
        self._skipped: list[int] = []
        self.rows = [Row(self, number, values, {}) for number, values in self._data_rows()]
        self.by_column = {heading.column: heading for heading in self.headings}
        columns = {heading.column: heading.values for heading in self.headings}
        self.untitled: list[Heading] = []
        for row in self.rows:
            for column, value in row.values.items():
                if column not in columns:
                    self.untitled.append(Heading(sheet, column, row=header_row))
                    columns[column] = self.untitled[-1].values
                columns[column].append(value)
        self.rivals: dict[Heading, InputError] = {}
        """The columns that stand for a field just as well as the one that got it."""
        self.fields = self._assign_fields(matches)
        numeric = [heading for heading in self.headings if heading.key not in _NAMING_FIELDS]
        for heading in self.headings:
            heading.neighbours = numeric

    def has(self, key: str, *others: str) -> bool:
        """Any of these."""
        return key in self.fields or (bool(others) and not self.fields.keys().isdisjoint(others))

    def heading(self, key: str) -> Heading:
        return self.fields.get(key, self._absent)

    def ignore(self, key: str, label: str | None = None) -> None:
        """Treat a recognised column as an extra one. With a `label` as its key, it is not `spare`."""
        if key in self.fields:
            self.fields.pop(key).key = label

    def assign(self, key: str, heading: Heading) -> None:
        """Let a column stand for this field, in place of any other, and for no other field."""
        self.ignore(key)
        self.ignore(heading.key or "")
        self.rivals.pop(heading, None)
        self.fields[key], heading.key = heading, key

    def take_units(self, giver: Heading, takers: list[Heading]) -> None:
        """One column holds each row's unit for others."""
        self.ignore(giver.key or "")
        self.rivals.pop(giver, None)
        giver.key = "unit"
        for heading in takers:
            heading.row_units = {row.number: row.under(giver).text for row in self.rows}

    def spare(self) -> list[Heading]:
        """The columns that hold something and stand for no field, unless the user says to ignore them."""
        return [h for h in self.headings if h.key is None and h.values and self.sheet.our_title(h.written)]

    def caption(self) -> str:
        """The text above the header."""
        rows = (row for number, row in self.sheet.rows.items() if number < self.header_row)
        return " ".join(text_of(value) for row in rows for value in row.values())

    def filled_down(self, key: str) -> list[Cell]:
        """A column in which a blank repeats the cell above."""
        cells: list[Cell] = []
        for row in self.rows:
            cell = row[key]
            cells.append(cell._replace(value=cells[-1].value) if cell.blank and cells else cell)
        return cells

    def report_ignored(self, headings: list[Heading] | None = None) -> None:
        headings = self.spare() + self.untitled if headings is None else headings
        if names := [f'"{h.written}"' if h.written else f"{h.letter} (no title)" for h in headings]:
            self.sheet.note(f"ignored the column{'s' * (len(names) > 1)} {listed(names)}")
        if self._skipped:
            self.sheet.note(f"ignored the totals or remarks in row {listed(list(map(str, self._skipped)))}")

    def _data_rows(self) -> Iterator[tuple[int, dict[int, Value]]]:
        header = self.sheet.rows[self.header_row]
        rows = [(n, row) for n, row in self.sheet.rows.items() if n > self.header_row and row != header]
        # Rules, totals and remarks show by a row's first cell, so each distinct one is looked at once.
        firsts = {next(iter(row.values())) for _, row in rows}
        signs = any(_RULE.fullmatch(text) or _TOTAL.fullmatch(text) for text in map(text_of, firsts))
        if signs:
            rows = [(n, row) for n, row in rows if not all(map(_RULE.fullmatch, map(text_of, row.values())))]
        if rows and _holds_units(rows[0][1]):
            units = rows.pop(0)[1]
            for heading in self.headings:
                heading.unit = heading.unit or text_of(units.get(heading.column)).strip("()[]-")
        footer = _footer_begins(rows) if len(header) > 1 else len(rows)
        width = self.sheet.widths.get(self.header_row)
        for index, (number, row) in enumerate(rows):
            if index >= footer or (len(row) == 1 and _is_remark(row)) or (signs and _is_total(row)):
                self._skipped.append(number)
                continue
            if width and max(row) > width:
                raise Cell(Heading(self.sheet, max(row)), number, None).error(
                    "the row has more cells than the header. "
                    f'Put quotes around a value that contains "{self.sheet.delimiter}"'
                )
            yield number, row

    def _assign_fields(self, matches: dict[int, Match]) -> dict[str, Heading]:
        fields: dict[str, Heading] = {}
        for heading in sorted(self.headings, key=lambda one: (not one.values, matches[one.column].rank)):
            key, _, rank, _ = matches[heading.column]
            if key is None:
                continue
            first = fields.setdefault(key, heading)
            if first is heading:
                heading.key = key
            elif matches[first.column].rank == rank and heading.values not in ([], first.values):
                self.rivals[heading] = heading.cell.error(
                    f'this column and "{first.written}" (column {first.letter}) could both be the '
                    f"{key.replace('_', ' ')}. Rename or delete one, or name the right one with --map"
                )
        return fields


def find_table(
    sheet: Sheet, vocabulary: Vocabulary, required: Collection[str] | Callable[[set[str]], object] = ()
) -> Table | None:
    """The table under the row that names most fields, the required ones among them."""
    header = find_header(sheet, vocabulary, required)
    table = Table(sheet, *header) if header else None
    if table and table.rivals:
        raise next(iter(table.rivals.values()))
    return table


def find_header(
    sheet: Sheet, vocabulary: Vocabulary, required: Collection[str] | Callable[[set[str]], object]
) -> tuple[int, dict[int, Match]] | None:
    """That row's number, and the field of each of its columns."""
    recognise = Recogniser(vocabulary)
    best: tuple[int, dict[int, Match]] | None = None
    most = (0, 0)
    for number, row in islice(sheet.rows.items(), MOST_TITLE_ROWS + 1):
        matches = {column: _match(recognise, sheet, text_of(value)) for column, value in row.items()}
        keys = {match.key for match in matches.values() if match.key}
        if not (required(keys) if callable(required) else keys.issuperset(required)):
            continue
        # Titles merged over two rows stand in both, and the lower row is the more detailed.
        upper = sheet.rows[best[0]] if best and best[0] == number - 1 else None
        continues = upper and len(row) > 1 and upper[min(upper)] == row.get(min(upper))
        if keys and ((len(keys), len(row)) > most or continues):
            best, most = (number, matches), max(most, (len(keys), len(row)))
    return best


def _match(recognise: Recogniser, sheet: Sheet, title: str) -> Match:
    if not sheet.renamed or squeezed(title) not in sheet.renamed:
        return recognise(title)
    ours, theirs = recognise(sheet.our_title(title)), recognise(title)
    if ours.key is None and sheet.our_title(title) and ":" not in sheet.our_title(title):
        return theirs  # The new title is for another sheet.
    is_same = (ours.key, ours.unit or theirs.unit) == theirs[:2]
    return Match(ours.key, ours.unit or theirs.unit, _MAPPED, is_same and ours.key is not None)


def _title(sheet: Sheet, written: str, match: Match) -> str:
    """Where the map only confirms a title, its own words still count, as in "Due date" and "% complete"."""
    ours = sheet.our_title(written) or written
    stated = (f"({each[0]})" for each in STATED.finditer(ours))
    return " ".join([written, *stated]) if match.is_confirmed else ours


def _holds_units(row: dict[int, Value]) -> bool:
    """A second header row such as: blank, dash, min, kW. Data has a name that is no unit, or a number."""
    words = [word for value in row.values() for word in words_of(text_of(value))]
    is_marked = min(row) > 1 or any(text_of(value)[0] in "-[(" for value in row.values())
    return is_marked and UNIT_WORDS.issuperset(words)


def _is_total(row: dict[int, Value]) -> bool:
    if not _TOTAL.fullmatch(text_of(row[min(row)])):
        return False
    return sum(isinstance(value, str) and not looks_numeric(value) for value in row.values()) == 1


def _is_remark(row: dict[int, Value]) -> bool:
    """A comment, or what an export says of itself, such as "4 records" or "Page 1 of 2"."""
    text = text_of(row[min(row)])[:200]
    return (1 in row and text.startswith(("# ", "// "))) or bool(_PRINTOUT.fullmatch(text))


def _footer_begins(rows: list[tuple[int, dict[int, Value]]]) -> int:
    """Where lone sentences follow the table after an empty row."""
    begins = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        number, row = rows[index]
        text = text_of(row[min(row)])
        if len(row) > 1 or not (len(text.split()) > 2 or ":" in text or text.endswith(".")):
            break
        if number > rows[index - 1][0] + 1:
            begins = index
    return begins
