"""Text tables, whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, time
from fractions import Fraction
from functools import cache
from itertools import islice
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, decoded, write_text
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.tables.cells import MOST_CELLS, MOST_COLUMNS, Sheet, Value
from paretoshop.instances.formats.tables.words import trimmed
from paretoshop.instances.numbers import written

# A spreadsheet would run such text as a formula. An apostrophe in front stops that.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def read_delimited(path: PathLike, encoding: str | None = None) -> Sheet:
    text, found = decoded(path, encoding)
    if found == "cp1252" and not encoding:
        notify(
            f"{path}: this is not UTF-8, so it is read as Windows-1252. If names look wrong, "
            "save it as UTF-8, or name the encoding, as in --encoding cp1251"
        )
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    if declared := re.match(r'"?sep=([,;|\t])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text[:100_000])
    if text.count(delimiter) + text.count("\n") > 4 * MOST_CELLS:
        raise InputError(f"{path}: a table may have up to {MOST_CELLS:,} cells")
    sheet = Sheet(str(path), "", {}, delimiter)
    unguarded = cache(_unguarded)  # Most cells repeat another.
    for number, fields in enumerate(_records(text, sheet), 1):
        row: dict[int, Value] = {at: cell for at, cell in enumerate(map(unguarded, fields), 1) if cell}
        if row:
            sheet.rows[number], sheet.widths[number] = row, len(fields)
    widths = list(sheet.widths.values())
    if max(widths, default=0) > MOST_COLUMNS or sum(map(len, sheet.rows.values())) > MOST_CELLS:
        raise sheet.error(f"a table may have up to {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells")
    if not text.endswith("\n") and len(widths) > 2 and 1 < widths[-1] < widths[-2] == widths[-3]:
        raise InputError(
            f"{path}, row {max(sheet.rows)}: the file seems cut off within this row. "
            "If it is whole, end the line"
        )
    return sheet


def write_delimited(path: PathLike, rows: Iterable[Sequence[object]]) -> None:
    write_text(path, delimited_text(path, rows))


def delimited_text(path: PathLike, rows: Iterable[Sequence[object]]) -> str:
    """The text of a `.tsv` file with tabs, and of any other with commas."""
    buffer = io.StringIO()
    delimiter = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    csv.writer(buffer, delimiter=delimiter).writerows(map(_field, row) for row in rows)
    text = buffer.getvalue()
    # Without the mark, Excel takes UTF-8 for a Windows code page.
    return text if text.isascii() else "\ufeff" + text


def _records(text: str, sheet: Sheet) -> list[list[str]]:
    end = "\0"  # No text holds this, so only a quote that is never closed can swallow it.
    records: list[list[str]] = []
    try:
        records.extend(
            csv.reader(io.StringIO(f"{text}\n{end}"), delimiter=sheet.delimiter, skipinitialspace=True)
        )
    except csv.Error:
        raise InputError(
            f"{sheet.file}, row {len(records) + 1}: a cell is far too long. Is a closing quote missing?"
        ) from None
    if records[-1] != [end]:
        raise InputError(f"{sheet.file}, row {len(records)}: a quote is opened and never closed")
    return records[:-1]


def _delimiter(sample: str) -> str:
    """Commas also stand in numbers and lists, so they win only where nothing else splits rows as well."""

    def splits(delimiter: str) -> tuple[int, int, int]:
        records = islice(filter(None, csv.reader(io.StringIO(sample), delimiter=delimiter)), 200)
        widths = Counter(len(fields) for fields in records if len(fields) > 1)
        return widths.total(), max(widths.values(), default=0), max(widths, default=0)

    (rows, alike, width), best = max(((splits(mark), mark) for mark in "\t;|"), key=lambda entry: entry[0])
    comma_rows, comma_alike, comma_width = splits(",")
    if comma_alike >= max(rows, 2) and comma_width > 2 * width:  # more than decimal commas could give
        return ","
    return best if rows and (rows >= comma_rows or alike >= max(2, comma_alike)) else ","


def _unguarded(field: str) -> str:
    text = trimmed(field)
    if text.startswith("'") and _FORMULA.match(text, 1):
        return text[1:]
    if text.startswith("=") and (match := _TEXT_FORMULA.fullmatch(text)):
        return trimmed(match[1])
    return text


def _field(value: object) -> object:
    if isinstance(value, Fraction):
        value = written(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime | time):
        return str(value) if value.second or value.microsecond else str(value)[:-3]
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
