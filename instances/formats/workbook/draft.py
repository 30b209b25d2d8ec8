"""A shop while its sheets are being read."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from paretoshop.instances.formats.tables import Cell, Row, Sheet, Table, Timescale, find_table
from paretoshop.instances.formats.tables.cells import Heading, text_of
from paretoshop.instances.formats.tables.headers import Vocabulary
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.units import (
    KILOWATT_HOURS,
    KILOWATTS,
    PER_HOUR,
    PIECES,
    SHARES,
    Units,
    is_per_piece,
)
from paretoshop.instances.formats.tables.words import words_of
from paretoshop.instances.formats.workbook.names import MachineNames, Names

Fields = dict[str, Any]
JOB_FIELDS = ("quantity", "due", "deadline", "weight", "earliness_weight", "material_cost")
MACHINE_FIELDS = ("idle_power", "setup_power", "cost_rate")
MOST_ENTRIES = 3_000_000
_PER_ORDER = ("setup", "material_cost")
_LARGEST_SHARE = 5  # An efficiency above it, with no unit, is a percentage.


class Days(NamedTuple):
    """An option whose time is in days, and so depends on its machine's shifts."""

    option: Fields
    kind: str  # plain, elapsed or working
    cell: Cell


class Draft:
    """The machines and jobs so far, as plain fields, which each sheet's reader adds to."""

    def __init__(self, scale: Timescale) -> None:
        self.scale = scale
        self.machine_names, self.job_names, self.families = MachineNames(), Names("order"), Names("family")
        self.machines: dict[str, Fields] = {}
        self.jobs: dict[str, Fields] = {}
        self.resource_names = Names("shared resource")
        self.of_machine: dict[str, Fields] = {}
        """What a machine passes on to its options: its efficiency and the resources that it uses."""
        self.changeovers: dict[str, dict[str, dict[str, Fraction]]] = {}
        """By machine, with wildcards."""
        self.in_days: list[Days] = []
        self.on_wall_clock: set[tuple[str, str]] = set()
        """The kind and name of whatever repeats by the time of day."""
        self.working_days: dict[str, int] = {}
        self._entries = 0
        self._read: dict[object, object] = {}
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
            "deadline": lambda cell: scale.instant(cell, end_of_day=True),
            "earliness_weight": amount,
            "step_release": self._release,
            "latest_start": lambda cell: scale.instant(cell, end_of_day=True),
            "planned_machine": lambda cell: self.machine_names.find(cell.text) or cell.text,
            "planned_start": scale.instant,
            "planned_speed": lambda cell: amount(cell, SHARES),
            "efficiency": _efficiency,
            "restart_energy": lambda cell: amount(cell, KILOWATT_HOURS),
            "label": lambda cell: cell.text,
            **dict.fromkeys(["min_wait", "max_wait", "changeover", "off_time"], scale.duration),
            **dict.fromkeys(["pausable", "pinned", "unlimited"], Cell.flag),
        }

    def machine(self, name: str) -> Fields:
        return self.machines.get(name) or self.machines.setdefault(name, {"name": name})

    def job(self, name: str) -> Fields:
        return self.jobs.setdefault(name, {"name": name})

    def gather(self, fields: Fields, row: Row, keys: Iterable[str]) -> Fields:
        """Add the row's values. Where several rows speak of one thing, they must agree."""
        columns = row.table.fields
        for key in keys:
            if (heading := columns.get(key)) and (value := row.values.get(heading.column)) is not None:
                # Columns repeat their values, so each is read once.
                seen = heading, type(value), value, heading.row_units.get(row.number)
                if (read := self._read.get(seen)) is None:
                    read = self._read[seen] = self._value(key, row[key])
                if read is not None and fields.setdefault(key, read) is not read:
                    settle(fields, key, read, row[key])
        return fields

    def _value(self, key: str, cell: Cell) -> object:
        if cell.void:
            return None
        if key in _PER_ORDER and is_per_piece(cell.heading.unit):
            raise cell.heading.cell.error("this is counted once for an order. Multiply it by the quantity")
        return self._readers[key](cell)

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


def share(cell: Cell, *, largest: int) -> Fraction:
    """80%, or a bare 0.8. Bare numbers are percentages too if any in the column is above `largest`."""
    if cell.unit or cell.quantity().unit or "percent" in words_of(cell.heading.title):
        return amount(cell, SHARES) if cell.unit or cell.quantity().unit else amount(cell) / 100
    return amount(cell) / (100 if _largest_in(cell.heading) > largest else 1)


@lru_cache(maxsize=1)
def _largest_in(heading: Heading) -> Fraction:
    cells = (Cell(heading, heading.row, value) for value in set(heading.values))
    return max(cell.quantity().value for cell in cells if looks_numeric(text_of(cell.value)))


def _efficiency(cell: Cell) -> Fraction:
    if not (efficiency := share(cell, largest=_LARGEST_SHARE)):
        raise cell.error("an efficiency must be above 0")
    return efficiency


def power(cell: Cell) -> Fraction:
    return amount(cell, KILOWATTS)


def prefixed(table: Table, prefix: str) -> dict[str, Heading]:
    """The columns with titles such as "Amount: noise", by what follows the colon."""
    found = {}
    for heading in table.headings:
        kind, colon, name = heading.title.partition(":")
        if colon and kind.strip().lower() == prefix and name.strip():
            heading.key, found[name.strip()] = prefix, heading
    return found


def require_table(sheet: Sheet, vocabulary: Vocabulary, *required: str) -> Table:
    table = find_table(sheet, vocabulary, required)
    if table is None:
        titles = ", ".join(vocabulary[key].partition(",")[0].capitalize() for key in required)
        raise sheet.error(f"no header row found. It needs at least: {titles}")
    return table
