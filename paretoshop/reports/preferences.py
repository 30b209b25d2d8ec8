"""Pairwise comparisons of objectives, from a table, a JSON file or a dict."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from paretoshop.fronts.choice_ahp import Comparisons
from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.files import PathLike, located, read_json
from paretoshop.instances.formats.tables import Cell, find_table, load_sheets
from paretoshop.instances.formats.tables.cells import Heading
from paretoshop.instances.numbers import exact

PairwiseSource = Mapping[str, Mapping[str, float | str]] | PathLike


def objective_named(name: object, objectives: tuple[str, ...]) -> str:
    """Also "Energy cost (EUR)", as a table's header may have it."""
    plain = "_".join(str(name).partition("(")[0].lower().split())
    if plain not in objectives:
        raise InputError(f"the result has no objective {quoted(name)}.{suggestion(plain, objectives)}")
    return plain


def read_comparisons(source: PairwiseSource, objectives: tuple[str, ...]) -> Comparisons:
    if not isinstance(source, str | os.PathLike):
        with located("ahp"):
            return _from_mapping(source, objectives)
    if Path(source).suffix.lower() != ".json":
        return _from_table(source, objectives)
    document = read_json(source)
    with located(source):
        return _from_mapping(document, objectives)


def _from_mapping(rows: object, objectives: tuple[str, ...]) -> Comparisons:
    if not isinstance(rows, Mapping) or not all(isinstance(row, Mapping) for row in rows.values()):
        raise InputError('expected comparisons such as {"energy": {"makespan": 2}}')
    found = {}
    for first, row in rows.items():
        for second, ratio in row.items():
            pair = objective_named(first, objectives), objective_named(second, objectives)
            with located(f"{first} against {second}"):
                found[pair] = float(exact(ratio))
    return found


def _from_table(path: PathLike, objectives: tuple[str, ...]) -> Comparisons:
    """A square table, with the objectives along its first row and down its first column."""

    def named(cell: Cell) -> str:
        with located(cell.place):
            return objective_named(cell.text, objectives)

    vocabulary = {name: name for name in objectives}
    tables = (find_table(sheet, vocabulary, lambda keys: len(keys) > 1) for sheet in load_sheets(path))
    if (table := next(filter(None, tables), None)) is None:
        raise InputError(f"{path}: no header names the objectives to compare, out of {', '.join(objectives)}")
    found: dict[tuple[str, str], float] = {}
    for row in table.rows:
        side = min(row.values)
        first = named(Cell(Heading(table.sheet, side), row.number, row.values[side]))
        for heading in [heading for heading in table.headings if heading.column > side]:
            pair, cell = (first, named(heading.cell)), row.under(heading)
            if isinstance(cell.value, date):
                raise cell.error(
                    "the spreadsheet has made a date of this fraction. Write it as =1/3, or leave it blank"
                )
            if pair in found:
                raise cell.error(f"{first} is compared with {pair[1]} twice")
            if not cell.void:
                found[pair] = float(cell.number())
    return found
