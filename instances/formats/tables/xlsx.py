"""Reading Excel workbooks cell by cell, so that a vast, nearly empty sheet costs nothing."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables.cells import (
    DASHES,
    MOST_CELLS,
    MOST_COLUMNS,
    Formatted,
    Sheet,
    Unreadable,
    Value,
)
from paretoshop.instances.formats.tables.words import trimmed

LARGEST_UNPACKED = 128 << 20
MOST_COMPRESSION = 200
MOST_SHEETS = 10_000
_NO_RESULT = Unreadable("this formula has no stored result. Open the workbook in a spreadsheet and save it")
_ESCAPE = re.compile(r"_x(000[9AD])_")


def read_xlsx(content: bytes, file: str) -> list[Sheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on features that do not matter here.
            _require_modest_size(content, file)
            sheets = _Workbook(content, file).sheets()
    except InputError:
        raise
    except (
        Exception
    ) as error:  # A damaged archive can fail anywhere inside zipfile, the XML parser or openpyxl.
        raise InputError(f"{file}: this is not an .xlsx workbook, or it is damaged ({error!s:.80})") from None
    for sheet in sheets:
        sheet.siblings = sheets
    return sheets


def _require_modest_size(content: bytes, file: str) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if unpacked > min(LARGEST_UNPACKED, MOST_COMPRESSION * len(content) + (1 << 20)):
        raise InputError(
            f"{file}: the workbook unpacks to {unpacked >> 20:,} MiB. "
            f"The limit is {LARGEST_UNPACKED >> 20} MiB, and {MOST_COMPRESSION} times the size of the file"
        )


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        if cell["value"] is None and element.find(FORMULA_TAG) is not None:
            gave_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            cell["value"] = None if gave_empty_text else _NO_RESULT
        return cell


class _Workbook:
    """openpyxl's own sheets pad rows and expand merged ranges, so only its parsers are used.

    python-calamine gives no number formats, which say what a percentage or a rounded value stands for.
    """

    def __init__(self, content: bytes, file: str) -> None:
        self.file, self.cells = file, 0
        self.reader: Any = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        self.reader.read_manifest()
        self.reader.read_strings()
        self.reader.read_workbook()
        self.parent: Any = self.reader.wb  # The name by which a cell finds the workbook's styles.
        apply_stylesheet(self.reader.archive, self.parent)

    def sheets(self) -> list[Sheet]:
        names = {link.target: entry.name for entry, link in self.reader.parser.find_sheets()}
        if len(names) > MOST_SHEETS:
            raise InputError(f"{self.file}: a workbook may have up to {MOST_SHEETS:,} sheets")
        return [self._sheet(name, member) for member, name in names.items()]

    def _sheet(self, name: str, member: str) -> Sheet:
        book: Any = self.parent
        rows: dict[int, dict[int, Value]] = {}
        with self.reader.archive.open(member) as source:
            parser: Any = _Parser(
                source,
                self.reader.shared_strings,
                True,
                book.epoch,
                book._date_formats,
                book._timedelta_formats,
            )
            for number, cells in parser.parse():
                self._count(len(cells))
                row = {cell["column"]: value for cell in cells if (value := self._value(cell)) is not None}
                if row and max(row) > MOST_COLUMNS:
                    raise InputError(f"{self.file}: a sheet may have up to {MOST_COLUMNS:,} columns")
                if row:
                    rows[number] = row
        numbers = sorted(rows)
        for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
            self._spread(rows, numbers, *merged.bounds)
        return Sheet(self.file, name, {number: rows[number] for number in numbers})

    def _spread(
        self,
        rows: dict[int, dict[int, Value]],
        numbers: list[int],
        left: int,
        top: int,
        right: int,
        bottom: int,
    ) -> None:
        """A merged value holds for each of its rows. Text that spans columns is a title, and stays single."""
        value = rows.get(top, {}).get(left)
        if value is None:
            return
        columns = [left] if isinstance(value, str) and value not in DASHES else range(left, right + 1)
        for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
            self._count(len(columns))
            rows[number].update(dict.fromkeys(columns, value))

    def _count(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MOST_CELLS:
            raise InputError(f"{self.file}: a workbook may have up to {MOST_CELLS:,} cells")

    def _value(self, cell: dict[str, Any]) -> Value | None:
        value: Value | None = cell["value"]
        if cell["data_type"] == "e" and isinstance(value, str):
            return Unreadable(f"the cell shows the error {value:.20}")
        if isinstance(value, str):
            return trimmed(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), value)) or None
        if not cell["style_id"] or isinstance(value, bool) or not isinstance(value, int | float | datetime):
            return value
        sheet: Any = self
        style = _bare(ReadOnlyCell(sheet, **cell).number_format or "")
        if isinstance(value, datetime):
            return _rounded(value, shows_time="h" in style)
        decimals = re.search(r"\.(0+)(?!0*e)", style)
        return (
            Formatted(value, len(decimals[1]) if decimals else 0, "%" in style)
            if decimals or "%" in style
            else value
        )


@lru_cache(maxsize=256)
def _bare(number_format: str) -> str:
    """A number format without its literal text, colours and locale."""
    return re.sub(r'"[^"]*"|\[[^\]]*\]|\\.', "", number_format[:255]).lower()


def _rounded(moment: datetime, *, shows_time: bool) -> Value:
    if moment.year <= 1900:
        # Excel keeps 24:00 and longer times as days at the very beginning of its calendar.
        return moment - datetime(1899, 12, 31)
    moment = (moment + timedelta(milliseconds=500)).replace(microsecond=0)
    return moment if shows_time or moment.time() != time() else moment.date()
