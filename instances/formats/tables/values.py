"""Tables of objective values, as papers print them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables.cells import Cell, text_of
from paretoshop.instances.formats.tables.headers import Recogniser, split_unit
from paretoshop.instances.formats.tables.loading import load_sheets
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.table import Table, find_table
from paretoshop.instances.formats.tables.units import KILOWATT_HOURS, SECONDS, unit_name
from paretoshop.instances.formats.tables.words import words_of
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
# The other columns of our own front tables, which need no remark.
_OTHER_COLUMNS = {"point": "point", "proven": "proven", "chosen": "chosen"}
_LABELS = {"label": "no, nr, number, id, index, row, solution, plan, schedule, scheme, run, seed, rank"}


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


def read_values(
    path: PathLike,
    shop: Shop | None = None,
    units: Mapping[str, str] | None = None,
    others: Iterable[str] = (),
) -> ValueTable:
    """Read the first table whose header names objectives: the known ones, or `others`.

    Values are put in the shop's units, or else in `units`, or else in the first that their column states.
    """
    known = tuple(dict.fromkeys([*objectives_of(shop), *others]))
    table = _first_table(path, known)
    table.report_ignored()
    objectives = tuple(heading.key for heading in table.headings if heading.key in known and heading.key)
    if not table.rows:
        raise table.sheet.error("no values follow the header")
    wanted = {}
    for name in objectives:
        stated = (_stated_unit(row[name]) for row in table.rows)
        if (
            unit := (shop and unit_of(name, shop))
            or (units or {}).get(name)
            or next(filter(None, stated), "")
        ):
            wanted[name] = unit.lower()
    points = [[_reading(row[name], wanted.get(name, "")) for name in objectives] for row in table.rows]
    return ValueTable(
        objectives,
        values=[tuple(value for value, _, _ in point) for point in points],
        decimals=[tuple(decimals for _, decimals, _ in point) for point in points],
        tolerances=[tuple(tolerance for _, _, tolerance in point) for point in points],
        rows=[row.number for row in table.rows],
        units=wanted,
    )


def other_columns(path: PathLike) -> list[str]:
    """Names for the columns of numbers that are no built-in objective, and do not just number the rows."""
    recognise = Recogniser(
        {name: f"{name}, {_SYNONYMS.get(name, name)}" for name in objectives_of(None)}
        | _OTHER_COLUMNS
        | _LABELS
    )
    for sheet in load_sheets(path):
        rows = [{column: text_of(value) for column, value in row.items()} for row in sheet.rows.values()]
        for titles, first in pairwise(rows):
            if not any(map(looks_numeric, titles.values())) and any(map(looks_numeric, first.values())):
                names = {
                    c: "_".join(words_of(split_unit(t)[0])) for c, t in titles.items() if not recognise(t).key
                }
                return [
                    name for column, name in names.items() if name and looks_numeric(first.get(column, ""))
                ]
    return []


def _first_table(path: PathLike, known: tuple[str, ...]) -> Table:
    columns = {name: ", ".join(filter(None, [name, _SYNONYMS.get(name)])) for name in known}
    for sheet in load_sheets(path):
        if table := find_table(sheet, _OTHER_COLUMNS | columns, lambda keys: not keys.isdisjoint(known)):
            return table
    raise InputError(f"{path}: no header names an objective. Title the columns with: {', '.join(known)}")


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
