"""Tables of objective values, as papers print them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables.cells import Cell, Sheet, Value, text_of
from paretoshop.instances.formats.tables.headers import Match, Recogniser, split_unit
from paretoshop.instances.formats.tables.loading import load_sheets
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.table import Table, find_table
from paretoshop.instances.formats.tables.units import KILOWATT_HOURS, SECONDS, unit_name
from paretoshop.instances.formats.tables.words import folded, listed, words_of
from paretoshop.instances.objectives import objectives_of, unit_of
from paretoshop.instances.shop import Shop

_SYNONYMS = {
    "makespan": "cmax, maximum completion time, max completion time",
    "total_workload": "total load, total machine workload",
    "max_workload": "maximum workload, maximal workload, max load, critical workload",
    "weighted_tardiness": "total weighted tardiness, twt",
    "tardy_jobs": "late jobs, late orders, number of tardy jobs",
    "flow_time": "total flow time",
    "cost": "total cost",
    "idle_energy": "non-processing energy, npe",
    "energy": "total energy, energy consumption, total energy consumption, tec",
    "energy_cost": "electricity cost, total energy cost",
}
_LABELS = {"label": "no, nr, number, id, index, row, solution, plan, schedule, scheme, run, seed, rank"}
_OTHER_COLUMNS = {
    **{title: title for title in ("point", "proven", "chosen", "late")},  # of our own front tables
    "algorithm": "algorithm, method, solver, algo, alg, front?",
    "run": "run, seed, execution, replication, repetition, trial",
    "shop": "instance, problem, shop",
}
_VARIABLE = re.compile(r"(x|var|decs?|cons?) ?\d+", re.IGNORECASE)
_COMMON_FACTOR = re.compile(r"1\.0e[+-]\d+\s*\*")
_MOST_UNNAMED = 30
# As jMetal, PlatEMO and pymoo number them.
_UNNAMED = {f"f{n}": f"f{n}, obj{n}, objs{n}, objective{n}, popobj{n}" for n in range(_MOST_UNNAMED + 1)}


@dataclass(frozen=True)
class ValueTable:
    """A row of `values`, `decimals` and `tolerances` for each point, and the `rows` that they stand in."""

    objectives: tuple[str, ...]
    values: list[tuple[Fraction, ...]]
    decimals: list[tuple[int, ...]]
    tolerances: list[tuple[Fraction, ...]]
    """Half a unit of the last printed place, and 0 for a whole number."""
    rows: list[int]
    units: dict[str, str]  # of the values, where that is known
    is_named: bool = True
    """If not, the objectives are only f1, f2 and so on."""
    sources: tuple[str, ...] = ()
    """The algorithm of each point, or else its run, in a table that holds several."""


def read_values(
    path: PathLike,
    shop: Shop | None = None,
    units: Mapping[str, str] | None = None,
    others: Iterable[str] = (),
    *,
    unnamed: bool = False,
) -> ValueTable:
    """Read the first table whose header names objectives: the known ones, or `others`.

    With `unnamed`, a table that names none is read too.
    Values are put in the shop's units, or else in `units`, or else in the first that their column states.
    """
    known = tuple(dict.fromkeys([*objectives_of(shop), *others]))
    table = _first_table(path, known, unnamed)
    table.report_ignored()
    keys = [heading.key for heading in table.headings if heading.key]
    named = tuple(key for key in keys if key in known)
    objectives = named or tuple(key for key in _UNNAMED if key in keys)
    if not table.rows:
        raise table.sheet.error("no values follow the header")
    wanted = {}
    for name in objectives:
        stated = filter(None, (_stated_unit(row[name]) for row in table.rows))
        if unit := (shop and unit_of(name, shop)) or (units or {}).get(name) or next(stated, ""):
            wanted[name] = unit.lower()
    points = [[_reading(row[name], wanted.get(name, "")) for name in objectives] for row in table.rows]
    return ValueTable(
        objectives,
        values=[tuple(value for value, _, _ in point) for point in points],
        decimals=[tuple(decimals for _, decimals, _ in point) for point in points],
        tolerances=[tuple(tolerance for _, _, tolerance in point) for point in points],
        rows=[row.number for row in table.rows],
        units=wanted,
        is_named=bool(named),
        sources=_sources(table),
    )


def other_columns(path: PathLike) -> list[str]:
    """Names for the columns of numbers that are no built-in objective, and do not just number the rows."""
    recognise = Recogniser(_titles(objectives_of(None)) | _OTHER_COLUMNS | _LABELS | _UNNAMED)
    for sheet in map(_uncommented, load_sheets(path)):
        for titles, first in pairwise(sheet.rows.values()):
            if len(titles) > 1 and not _numeric(titles) and (columns := _numeric(first)):
                texts = (text_of(title) for at, title in titles.items() if at in columns)
                unknown = (text for text in texts if not (recognise(text).key or _VARIABLE.fullmatch(text)))
                return list(filter(None, ("_".join(words_of(split_unit(text)[0])) for text in unknown)))
    return []


def _titles(objectives: Iterable[str]) -> dict[str, str]:
    return {name: f"{name}, {_SYNONYMS.get(name, name)}" for name in objectives}


def _numeric(row: dict[int, Value]) -> list[int]:
    return [column for column, value in row.items() if looks_numeric(text_of(value))]


def _first_table(path: PathLike, known: tuple[str, ...], unnamed: bool) -> Table:
    sheets = list(map(_uncommented, load_sheets(path)))
    for titles in (_titles(known), _UNNAMED) if unnamed else (_titles(known),):
        others = {key: names for key, names in _OTHER_COLUMNS.items() if key not in titles}
        for sheet in (each for whole in sheets for each in (whole, _split_at_spaces(whole))):
            if table := find_table(sheet, others | titles, set(titles).intersection):
                return table
    if unnamed and (table := _without_header(_split_at_spaces(sheets[0]))):
        return table
    raise InputError(f"{path}: no header names an objective. Title the columns with: {', '.join(known)}")


def _uncommented(sheet: Sheet) -> Sheet:
    """NumPy puts a # in front of the header, and MATLAB a %."""
    for row in sheet.rows.values():
        if any(looks_numeric(text_of(value).split()[0]) for value in row.values()):
            break
        row.update(
            {at: re.sub(r"^[#%]+\s*(?=\w)", "", text) for at, text in row.items() if isinstance(text, str)}
        )
    return sheet


def _split_at_spaces(sheet: Sheet) -> Sheet:
    if not sheet.delimiter or 2 * sum(len(row) > 1 for row in sheet.rows.values()) > len(sheet.rows):
        return sheet
    lines = {number: " ".join(map(text_of, row.values())) for number, row in sheet.rows.items()}
    cells = {number: [line] if line[0] == "#" else line.split() for number, line in lines.items()}
    return replace(sheet, widths={}, rows={number: dict(enumerate(row, 1)) for number, row in cells.items()})


def _without_header(sheet: Sheet) -> Table | None:
    """None if the numbers have titles, which are then ones that we do not know."""
    rows = sheet.rows
    first = next((n for n, row in rows.items() if len(_numeric(row)) == len(row)), None)
    if first is None or len(rows[first]) > _MOST_UNNAMED:
        return None
    for number, row in rows.items():
        if number < first and _COMMON_FACTOR.fullmatch("".join(map(text_of, row.values()))):
            raise sheet.error(
                f"row {number} holds a factor of all values, as MATLAB prints them rounded. "
                "Save the matrix with writematrix or save"
            )
    columns = list(rows[first])
    if list(rows.get(first - 1, ())) == columns and not _numeric(rows[first - 1]):
        return None
    if [text_of(value) for value in rows[first].values()] == list(map(str, range(len(columns)))):
        sheet.note(f"row {first} is read as the numbers of the columns, as pandas writes them")
        first += 1
    header: dict[int, Value] = {column: f"f{n}" for n, column in enumerate(columns, 1)}
    body = {first - 1: header} | {number: row for number, row in rows.items() if number >= first}
    for number, row in body.items():
        if max(row) > columns[-1]:
            raise sheet.error(f"row {number} has more values than row {first}")
    matches = {column: Match(f"f{n}", "") for n, column in enumerate(columns, 1)}
    return Table(replace(sheet, rows=body, widths={}), first - 1, matches)


def _sources(table: Table) -> tuple[str, ...]:
    shops, algorithms, runs = (
        [re.sub(r"\.0+$", "", cell.text) for cell in table.filled_down(key)]
        for key in ("shop", "algorithm", "run")
    )
    spellings = {folded(name): name for name in reversed(algorithms)}
    algorithms = [spellings[folded(name)] for name in algorithms]
    if len(set(shops)) > 1:
        raise table.heading("shop").cell.error(
            f"these are fronts of several shops ({listed(list(dict.fromkeys(shops)))}). Keep the rows of one"
        )
    if len(set(algorithms)) > 1:
        if len(set(zip(algorithms, runs, strict=True))) > len(set(algorithms)):
            table.heading("run").cell.note("the runs of each algorithm are pooled into one front")
        return tuple(algorithms)
    return tuple(f"run {run}" for run in runs) if len(set(runs)) > 1 else ()


def _stated_unit(cell: Cell) -> str:
    name = unit_name(cell.quantity()[1] or cell.heading.unit)
    return name if name in SECONDS or name in KILOWATT_HOURS else ""


def _reading(cell: Cell, wanted_unit: str) -> tuple[Fraction, int, Fraction]:
    value, unit, decimals = cell.quantity()
    factor = Fraction(1)
    if wanted_unit in SECONDS | KILOWATT_HOURS and unit_name(unit or cell.heading.unit):
        units = KILOWATT_HOURS if wanted_unit in KILOWATT_HOURS else SECONDS
        factor = cell.factor(unit, units) / units[wanted_unit]
    elif unit and unit_name(unit) not in SECONDS | KILOWATT_HOURS:
        raise cell.error(f'expected a plain number, not "{cell.text:.40}"')
    return value * factor, decimals, factor * Fraction(10) ** -decimals / 2 if decimals else Fraction(0)
