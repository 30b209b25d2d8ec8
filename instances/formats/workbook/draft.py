"""A shop while its sheets are being read."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from paretoshop.instances.formats.tables import Cell, Row, Sheet, Table, Timescale, find_table
from paretoshop.instances.formats.tables.headers import Vocabulary
from paretoshop.instances.formats.tables.units import KILOWATTS, PER_HOUR, PIECES, SHARES, Units, is_per_piece
from paretoshop.instances.formats.workbook.names import MachineNames, Names

Fields = dict[str, Any]
JOB_FIELDS = ("quantity", "release", "due", "weight", "material_cost")
MACHINE_FIELDS = ("idle_power", "setup_power", "cost_rate")
MOST_ENTRIES = 3_000_000
_PER_ORDER = ("setup", "material_cost")


class Draft:
    def __init__(self, scale: Timescale) -> None:
        self.scale = scale
        self.machine_names, self.job_names, self.families = MachineNames(), Names("order"), Names("family")
        self.machines: dict[str, Fields] = {}
        self.jobs: dict[str, Fields] = {}
        self._entries = 0
        self._readers: dict[str, Callable[[Cell], object]] = {
            "quantity": lambda cell: amount(cell, PIECES),
            "release": self._release,
            "due": lambda cell: scale.instant(cell, end_of_day=True),
            "weight": amount,
            "material_cost": amount,
            "power": power,
            "idle_power": power,
            "setup_power": power,
            "cost_rate": lambda cell: amount(cell, PER_HOUR if scale.unit else None),
            "setup": scale.duration,
            "defect_rate": lambda cell: amount(cell, SHARES),
            "family": self.families.of,
            "pausable": Cell.flag,
        }

    def machine(self, name: str) -> Fields:
        return self.machines.setdefault(name, {"name": name})

    def job(self, name: str) -> Fields:
        return self.jobs.setdefault(name, {"name": name})

    def gather(self, fields: Fields, row: Row, keys: Iterable[str]) -> Fields:
        """Add the row's values. Where several rows speak of one thing, they must agree."""
        for key in keys:
            if row.table.has(key) and not (cell := row[key]).void:
                if key in _PER_ORDER and is_per_piece(cell.heading.unit):
                    raise cell.heading.cell.error(
                        "this is counted once for an order. Multiply it by the quantity"
                    )
                settle(fields, key, self._readers[key](cell), cell)
        return fields

    def count(self, entries: int, cell: Cell) -> None:
        """A few rows can stand for a vast shop, as each may speak of many machines or orders."""
        self._entries += entries
        if self._entries > MOST_ENTRIES:
            raise cell.error(f"the shop grows past the limit of {MOST_ENTRIES:,} options and other entries")

    def _release(self, cell: Cell) -> Fraction:
        release = self.scale.instant(cell)
        if release < 0 and cell.text.startswith("-"):
            raise cell.error(f"a release must not be negative, but is {cell.text}")
        return max(release, Fraction(0))


def settle(fields: Fields, key: str, value: object, cell: Cell, what: str = "") -> None:
    if fields.setdefault(key, value) != value:
        raise cell.error(
            f'"{cell.text:.40}" differs from the {what or key.replace("_", " ")} in an earlier row. '
            "Make them agree, or give it once"
        )


def amount(cell: Cell, units: Units | None = None) -> Fraction:
    number = cell.number(units)
    if number < 0:
        raise cell.error(f"must not be negative, but is {cell.text}")
    return number


def power(cell: Cell) -> Fraction:
    return amount(cell, KILOWATTS)


def require_table(sheet: Sheet, vocabulary: Vocabulary, *required: str) -> Table:
    table = find_table(sheet, vocabulary, required)
    if table is None:
        titles = ", ".join(vocabulary[key].partition(",")[0].capitalize() for key in required)
        raise sheet.error(f"no header row found. It needs at least: {titles}")
    return table
