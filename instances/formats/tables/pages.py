"""Writing workbooks in one plain style, in which text always stays text."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from fractions import Fraction
from itertools import pairwise
from typing import Any

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, replacing

MOST_ROWS = 1_048_575
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_INK = "1F3A5F"
_WIDEST = 90
_MOST_PAGE_BREAKS = 1_000  # Excel refuses a sheet with many more.


@dataclass(frozen=True)
class Page:
    """One sheet to write. `hints` are shown when a column's title is selected.

    If `grouped`, each value of the first column begins with a rule, and is printed on a page of its own.
    """

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    hints: Mapping[str, str] = field(default_factory=dict)
    grouped: bool = False


def write_workbook(path: PathLike, pages: Sequence[Page]) -> None:
    from openpyxl import Workbook  # Slow to import.

    book = Workbook()
    book.remove(book.worksheets[0])
    for page in pages:
        if len(page.rows) > MOST_ROWS:
            raise InputError(f"{path}: a sheet holds {MOST_ROWS:,} rows, and {page.name} needs more")
        sheet = book.create_sheet(_sheet_name(page.name, book.sheetnames))
        _fill(sheet, page)
        _style(sheet, page)
        if page.grouped:
            _mark_groups(sheet, page)
    with replacing(path) as scratch:
        content = io.BytesIO()  # On a full disk, a half-written archive would complain again when collected.
        book.save(content)
        scratch.write_bytes(content.getvalue())


def _sheet_name(wanted: str, taken: list[str]) -> str:
    base = re.sub(r"[\[\]:*?/\\]", " ", _NOT_IN_XML.sub(" ", wanted))[:31].strip("' ") or "Sheet"
    name, copy, used = base, 1, {name.lower() for name in taken} | {"history"}
    while name.lower() in used:
        copy += 1
        name = f"{base[:24]} ({copy})"
    return name


def _fill(sheet: Any, page: Page) -> None:
    for number, row in enumerate([page.header, *page.rows], 1):
        for column, given in enumerate(row, 1):
            if given is None:
                continue
            value = _plain(given)
            cell = sheet.cell(number, column, value)
            if isinstance(value, str) and cell.data_type != "s":
                cell.data_type, cell.quotePrefix = "s", True
            elif isinstance(value, date | time):
                cell.number_format = _date_format(value)


def _plain(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Fraction):
        return value.numerator if value.denominator == 1 else float(value)
    if isinstance(value, date) and value.year <= 1900:
        return str(value)
    return _NOT_IN_XML.sub("\ufffd", value) if isinstance(value, str) else value


def _date_format(value: date | time) -> str:
    if not isinstance(value, datetime | time):
        return "yyyy-mm-dd"
    return "yyyy-mm-dd " * isinstance(value, datetime) + "hh:mm" + ":ss" * bool(value.second)


def _style(sheet: Any, page: Page) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    sample = page.rows[:200]
    for index, title in enumerate(page.header):
        values = [row[index] for row in sample if index < len(row) and row[index] is not None]
        is_text = [isinstance(value, str | bool) for value in values]
        cell = sheet.cell(1, index + 1)
        cell.font = Font(name="Calibri", bold=True, color="FFFFFF")
        cell.fill = PatternFill("solid", fgColor=_INK)
        cell.alignment = Alignment(horizontal="left" if any(is_text) else "right", vertical="center")
        longest = max(
            (len(str(value)) if isinstance(value, str | date) else 8 for value in values), default=0
        )
        sheet.column_dimensions[cell.column_letter].width = min(_WIDEST, max(len(title), longest) + 3)
        if longest > _WIDEST or (any(is_text) and not all(is_text)):
            for number in range(2, len(sample) + 2):
                sheet.cell(number, index + 1).alignment = Alignment(
                    "left", "top", wrap_text=longest > _WIDEST
                )
        if title in page.hints:
            sheet.add_data_validation(
                DataValidation(sqref=cell.coordinate, prompt=page.hints[title], showInputMessage=True)
            )
    sheet.row_dimensions[1].height = 22
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _mark_groups(sheet: Any, page: Page) -> None:
    from openpyxl.styles import Border, Side
    from openpyxl.worksheet.pagebreak import Break

    rule = Border(top=Side(style="thin", color=_INK))
    openers = [number for number, (above, row) in enumerate(pairwise(page.rows), 3) if above[:1] != row[:1]]
    for number in openers[:_MOST_PAGE_BREAKS]:
        sheet.row_breaks.append(Break(id=number - 1))
        for column in range(1, len(page.header) + 1):
            sheet.cell(number, column).border = rule
    sheet.auto_filter.ref = sheet.dimensions
