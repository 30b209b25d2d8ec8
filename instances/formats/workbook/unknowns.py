"""Telling remarks from what may change the plan, by what a column or a sheet holds."""

import re
from collections.abc import Collection, Iterable
from datetime import date, time, timedelta

from paretoshop.instances.formats.tables import Heading, Sheet, Table, dates, numerals, text_of
from paretoshop.instances.formats.tables.cells import DASHES, Unreadable, Value, flag_of
from paretoshop.instances.formats.tables.durations import compound_seconds
from paretoshop.instances.formats.tables.headers import split_unit
from paretoshop.instances.formats.tables.progress import status_of
from paretoshop.instances.formats.tables.units import UNIT_WORDS
from paretoshop.instances.formats.tables.words import folded, listed, squeezed, words_of
from paretoshop.instances.formats.workbook.names import LIST_MARKS

_SAMPLE = 2_000  # distinct values
_FEW_CODES = 8
_CODE_WORDS = 3
_REMARKS = re.compile(
    "(note|comment|remark|reason)s?|desc(ription)?|text|memo|info"
    "|bemerkung|anmerkung|hinweis|notiz|kommentar|beschreibung|bezeichnung"
)
_STEP_OF = re.compile(r"\W+(op|step)? ?\d+$")  # after an order's name
_ROW_NUMBERS = {"", "id", "no", "nr", "row", "line", "index", "unnamed0"}


def why_it_matters(
    heading: Heading, table: Table, names: Collection[str], *, by_one_word: bool
) -> str | None:
    """The question about an unknown column, or None for remarks.

    Codes repeat. But a unit, or the season of a shift, changes the plan `by_one_word` that comes only once.
    """
    if (holds := _bearing(heading, table, names, by_one_word)) is None:
        return None
    column = "unknown column" if heading.written else "column with no title"
    return (
        f"this {column} holds {holds} ({sample_of(heading)}), and may change the plan. "
        "Give it one of our titles or delete it, or say what it is with --map"
    )


def sample_of(heading: Heading) -> str:
    return listed(heading.texts[:3])


def _bearing(heading: Heading, table: Table, names: Collection[str], by_one_word: bool) -> str | None:
    words = heading.words
    values = [value for value in heading.values if text_of(value).lower() not in DASHES]
    if not values or _labels_the_rows(heading, table, names):
        return None
    if any(map(_REMARKS.fullmatch, words)):  # Remarks may repeat, and name a part. They are not all data.
        kinds = {_kind(value, ()) for value in list(dict.fromkeys(values))[:_SAMPLE]}
        return kinds.pop() if len(kinds) == 1 < len(values) else None
    if kind := kind_of(values, names):
        return kind
    # A flat export repeats what it says of an order on each of its rows.
    owner = table.heading("job").column or table.heading("part").column
    filled = (row for row in table.rows if heading.column in row.values)
    uses = len({(row.values.get(owner, row.number), row.values[heading.column]) for row in filled})
    codes = {text_of(value) for value in values}
    repeats = 2 * len(codes) <= uses or len(codes) < uses <= 2 * _FEW_CODES
    # A short table has no room to repeat its codes. Words with a number in them, as a drawing's, are labels.
    repeats |= len(codes) <= _FEW_CODES and len(table.rows) > 1 and not re.search(r"\d", "".join(codes))
    is_short = 2 * sum(len(code.split()) <= _CODE_WORDS for code in codes) > len(codes)
    return "codes" if is_short and (repeats or by_one_word or words & {"status", "state"}) else None


def is_remark(title: str, value: Value) -> bool:
    """Of a setting. Its one value is a code unless it is a sentence."""
    is_text = any(map(_REMARKS.fullmatch, words_of(title))) or len(text_of(value).split()) > _CODE_WORDS
    return is_text and not _kind(value, ())


def bearing_of_sheet(sheet: Sheet, names: Collection[str]) -> str | None:
    """A sheet of remarks may have a stray number or date, as a cover does, but no column of them."""
    columns: dict[int, list[Value]] = {}
    rows = [row for row in sheet.rows.values() if len(row) > 1] or list(sheet.rows.values())
    for row in rows[1:]:
        for column, value in row.items():
            columns.setdefault(column, []).append(value)
    return next(filter(None, (kind_of(values, names) for values in columns.values())), None)


def kind_of(values: Iterable[Value], names: Collection[str]) -> str | None:
    """What at least half of the distinct values are, unless that is free text."""
    kinds = [_kind(value, names) for value in list(dict.fromkeys(values))[:_SAMPLE]]
    found = list(filter(None, kinds))
    return max(found, key=found.count) if found and 2 * len(found) >= len(kinds) else None


def _kind(value: Value, names: Collection[str]) -> str | None:
    text = text_of(value)
    if isinstance(value, Unreadable):
        return "formulas with no result"
    is_clock = dates.parse_clock((dates.split_range(text) or [text])[0]) is not None
    if isinstance(value, date | time | timedelta) or is_clock or dates.is_moment(text):
        return "dates or times"
    if compound_seconds(text) is not None or _is_number(text):
        return "numbers"
    if flag_of(text) is not None:
        return "yes and no"
    parts = [folded(part) for part in LIST_MARKS.split(text)]
    if folded(text) in names or all(part in names or _STEP_OF.sub("", part) in names for part in parts):
        return "names from the shop"
    return "statuses" if status_of(text) in ("done", "cancelled", "on hold") else None


def _is_number(text: str) -> bool:
    """With a unit of one word, as in 600 kg, but not "3 bolts missing"."""
    words = [word for word in words_of(text) if word.isalpha() and word not in UNIT_WORDS]
    return len(words) <= 1 and numerals.looks_numeric(text)


def _labels_the_rows(heading: Heading, table: Table, names: Collection[str]) -> bool:
    """As a database's key or a row number does, in the first column."""
    texts, title = heading.texts, split_unit(heading.title)[0]
    if heading.column > min(table.by_column) or len(texts) < len(table.rows):
        return False
    if squeezed(title) in _ROW_NUMBERS and all(map(str.isdecimal, texts)):
        return True
    return words_of(title)[-1:] == ("id",) and not any(folded(text) in names for text in texts)
