"""Weights from pairwise comparisons of objectives: the analytic hierarchy process (AHP) of Saaty."""

import os
import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import combinations
from pathlib import Path

import numpy as np

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.files import PathLike, located, read_json
from paretoshop.instances.formats.tables import Cell, find_table, load_sheets
from paretoshop.instances.formats.tables.cells import Heading
from paretoshop.instances.numbers import exact, shown
from paretoshop.instances.schedule import Floats

ACCEPTABLE_RATIO = 0.1  # Saaty's rule of thumb
LARGEST_COMPARISON = 1000
# The mean consistency index of random comparisons, for 3 to 12 objectives.
_RANDOM_INDEX = (0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49, 1.51, 1.48)
_ROUNDING = 0.05  # 0.13 passes as the reciprocal of 8

Comparisons = Mapping[tuple[str, str], float]


def comparison_matrix(names: Sequence[str], given: Comparisons) -> Floats:
    """The full matrix, where `given[a, b]` says how many times as much a matters as b."""
    for (first, second), ratio in given.items():
        if not 1 / LARGEST_COMPARISON <= ratio <= LARGEST_COMPARISON:
            raise InputError(f"{first} against {second} is {shown(ratio)}: the usual scale is 1/9 to 9")
        if first == second and ratio != 1:
            raise InputError(f"{first} against itself must be 1, not {shown(ratio)}")
    matrix = np.ones((len(names), len(names)))
    for (row, first), (column, second) in combinations(enumerate(names), 2):
        matrix[row, column] = _ratio(first, second, given)
        matrix[column, row] = 1 / matrix[row, column]
    return matrix


def priorities(matrix: Floats) -> tuple[Floats, float]:
    """The principal eigenvector as weights that sum to 1, and the consistency ratio."""
    eigenvalues, eigenvectors = np.linalg.eig(matrix)
    principal, size = eigenvalues.real.argmax(), len(matrix)
    weights = eigenvectors[:, principal].real / eigenvectors[:, principal].real.sum()
    if size <= 2:
        return weights, 0.0
    index = max(float(eigenvalues.real[principal]) - size, 0) / (size - 1)
    return weights, round(index / _RANDOM_INDEX[size - 3], 12)


def _ratio(first: str, second: str, given: Comparisons) -> float:
    forward, backward = given.get((first, second)), given.get((second, first))
    if forward is None:
        if backward is None:
            raise InputError(f"{first} and {second} are not compared")
        return 1 / backward
    if backward is None:
        return forward
    if abs(forward * backward - 1) > _ROUNDING:
        raise InputError(
            f"{first} against {second} is {shown(forward)}, so {second} against {first} must be "
            f"{1 / forward:.3g}, not {shown(backward)}. One of the two is enough"
        )
    # The entry below 1 is the one that may be rounded.
    return forward if forward >= backward else 1 / backward


PairwiseSource = Mapping[str, Mapping[str, float | str]] | PathLike


def objective_named(name: object, objectives: tuple[str, ...]) -> str:
    """Also "Energy cost (EUR)", as a table's header may have it."""
    plain = str(name) if name in objectives else "_".join(str(name).partition("(")[0].lower().split())
    if plain not in objectives:
        raise InputError(f"the result has no objective {quoted(name)}.{suggestion(plain, objectives)}")
    return plain


def ahp_weights(source: PairwiseSource, objectives: tuple[str, ...]) -> tuple[dict[str, float], float]:
    given = _read_comparisons(source, objectives)
    names = [name for name in objectives if any(name in pair for pair in given)]
    with located("ahp" if isinstance(source, Mapping) else source):
        if not names:
            raise InputError("there are no comparisons")
        weights, ratio = priorities(comparison_matrix(names, given))
    if ratio > ACCEPTABLE_RATIO:
        message = f"the consistency ratio is {ratio:.2f}. Above {ACCEPTABLE_RATIO}, the comparisons"
        warnings.warn(f"{message} contradict each other too much to be trusted: revise them", stacklevel=3)
    return dict(zip(names, weights.tolist(), strict=True)), ratio


def _read_comparisons(source: PairwiseSource, objectives: tuple[str, ...]) -> Comparisons:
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
