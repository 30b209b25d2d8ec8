"""Sorting the rows of a routing table into jobs and their operations."""

import re
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from itertools import groupby

from paretoshop.instances.formats.tables import Cell, Row, Table
from paretoshop.instances.formats.tables.cells import text_of
from paretoshop.instances.formats.tables.words import folded, natural_key
from paretoshop.instances.formats.workbook.names import Names

_NUMBER = re.compile(r"[0-9]{1,15}([.,][0-9]{1,15})?([eE][+]?[0-9]{1,2})?")
_STEP_LABEL = re.compile(r"(o|op|opn|operation|step)?[\s_.#-]*\(?\d+([.,_-]\s?\d+)?\)?", re.IGNORECASE)


def rows_by_owner(table: Table, key: str, names: Names) -> dict[str, list[Row]]:
    """The rows of each job or part."""
    rows: dict[str, list[Row]] = {}
    column, above, own = table.heading(key).column, None, None
    for row in table.rows:
        value = row.values.get(column, above)
        if own is None or value is not above:
            above, own = value, rows.setdefault(names.of(row[key]), [])
        own.append(row)
    return rows


def label_of(cell: Cell) -> str:
    """pandas writes 10.0 for 10 in a column that has a blank."""
    text = cell.text
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text


def step_column(table: Table) -> str | None:
    """The column that numbers the operations, which may be the one titled Operation."""
    if table.heading("step").values:
        return "step"
    labels = table.heading("operation").values
    numbered = sum(
        bool(_STEP_LABEL.fullmatch(text) or _NUMBER.fullmatch(text)) for text in map(text_of, labels)
    )
    return "operation" if 2 * numbered > len(labels) else None


def in_steps(rows: list[Row], step: str | None) -> list[list[Row]]:
    """One job's operations in order, each as the rows of its alternative machines."""
    if step is None:
        return list(_in_row_order(rows))
    runs: list[list[Row]] = []
    column, above = rows[0].table.heading(step).column, None
    for row in rows:
        value = row.values.get(column, above)
        if value is None:
            raise row[step].error("the step is missing. Number the operations, as in 10, 20, 30")
        if value is not above:
            runs.append([])
        runs[-1].append(row)
        above = value
    ranks = _ranks([run[0][step] for run in runs])
    order = sorted(range(len(runs)), key=ranks.__getitem__)
    return [[row for at in same for row in runs[at]] for _, same in groupby(order, key=ranks.__getitem__)]


def _ranks(cells: list[Cell]) -> list[tuple[Fraction | int, list[tuple[str, int]]]]:
    texts = [cell.text for cell in cells]
    if all(text.isdecimal() and len(text) < 16 for text in texts):
        return [(int(text), []) for text in texts]
    for cell, text in zip(cells, texts, strict=True):
        if not re.search(r"\d", text) or isinstance(cell.value, date) or text.startswith("-"):
            raise cell.error(f'expected the number of a step, such as 10, not "{text:.40}"')
    if all(map(_NUMBER.fullmatch, texts)):
        numbers = [Fraction(text.replace(",", ".")) for text in texts]
        outline = len(set(numbers)) < len(set(texts)) and any(number.denominator > 1 for number in numbers)
        if not outline:  # As 1.1 and 1.10 are.
            return [(number, []) for number in numbers]
    return [(Fraction(0), natural_key(re.sub(r"^\D*", "", text))) for text in texts]


def _in_row_order(rows: list[Row]) -> Iterator[list[Row]]:
    """Without numbers, neighbouring rows are one operation if they share its name."""
    operation = [rows[0]]
    for row in rows[1:]:
        name, earlier = row["operation"], operation[0]["operation"]
        if row.table.has("machine") and earlier.text and folded(name.text) in ("", folded(earlier.text)):
            operation.append(row)
        else:
            yield operation
            operation = [row]
    yield operation
