"""A shop while its sheets are being read."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain
from typing import Any

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables import Cell, Row, Sheet, Table, Timescale
from paretoshop.instances.formats.workbook.columns import CHANGEOVERS, FIELDS, SHEETS
from paretoshop.instances.formats.workbook.names import MachineNames, Names
from paretoshop.instances.origin import Reported
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop
from paretoshop.instances.sites import Fields as Fields

MOST_ENTRIES = 3_000_000
REMARK = "remark"  # the key of a column that we know to change nothing


class Draft:
    """The tables, the open questions, and the shop's fields so far. Further sheets add to a `base`."""

    def __init__(self, base: Shop | None) -> None:
        self.tables: dict[str, list[Table]] = {kind: [] for kind in SHEETS}
        self.settings: dict[str, Cell] = {}
        self.values: Fields = {}
        """Those of the settings."""
        self.questions: list[InputError] = []
        """What the user must settle before the shop can be read."""
        self.first_format: set[str] = set()
        """The files that a release up to 0.2 wrote. Their rows mean just what the model's entries do."""
        self.scale = Timescale(None, None)
        self.shop = _fields_of(base) if base else {}
        self.machines: dict[str, Fields] = {each["name"]: each for each in self.shop.get("machines", ())}
        self.jobs: dict[str, Fields] = {each["name"]: each for each in self.shop.get("jobs", ())}
        self.machine_names, self.job_names = MachineNames(self.machines), Names("order", self.jobs)
        self.resource_names = Names("shared resource", base.needed_names if base else ())
        """Skills too."""
        self.skills = {skill for each in base.resources for skill in each.skills} if base else set()
        self.families = Names("family", (each.family for each in base.operations()) if base else ())
        self.of_machine = defaultdict[str, Fields](dict)
        """What a machine passes on to its work, such as its efficiency and the resources that it uses."""
        self.changeovers: dict[str, dict[str, dict[str, Fraction]]] = {}
        """By machine, with wildcards."""
        self.in_days: dict[str, list[tuple[Fields, str, Cell]]] = {}
        """By machine, the options whose time is in plain, elapsed or working days."""
        self.reported: dict[tuple[str, int], Reported] = {}
        self._entries = 0

    @property
    def has_changeovers(self) -> bool:
        return any(table.rows for kind in CHANGEOVERS for table in self.tables[kind])

    @property
    def has_loads(self) -> bool:
        return any(machine.get("load_capacity") for machine in self.machines.values())

    def is_first_format(self, table: Table) -> bool:
        return table.sheet.file in self.first_format

    def has_column(self, *keys: str) -> bool:
        return any(table.heading(key).values for table in chain(*self.tables.values()) for key in keys)

    def rows(self, *kinds: str) -> list[Row]:
        return [row for kind in kinds for table in self.tables[kind] for row in table.rows]

    def machine(self, name: str) -> Fields:
        return self.machines.get(name) or self.machines.setdefault(name, {"name": name})

    def operations(self) -> Iterator[Fields]:
        return (operation for job in self.jobs.values() for operation in chain(*chains_of(job)))

    def options(self) -> Iterator[Fields]:
        return (option for operation in self.operations() for option in operation["options"])

    def ask(self, about: Cell | Sheet, cause: str) -> None:
        self.questions.append(about.error(cause))

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Keep a fault for later, so that all are named at once. No shop is made while there is one."""
        try:
            yield
        except InputError as error:
            self.questions.append(error)

    def count(self, entries: int, cell: Cell) -> None:
        """A few rows can stand for a vast shop, as each may speak of many machines or orders."""
        self._entries += entries
        if self._entries > MOST_ENTRIES:
            raise cell.error(f"the shop grows past the limit of {MOST_ENTRIES:,} options and other entries")


def chains_of(job: Fields) -> list[list[Fields]]:
    """The operations of each route."""
    return [route["operations"] for route in job.get("routes") or [job]]


def gather(fields: Fields, record: str, row: Row) -> Fields:
    """Add what the row says of this kind of record. Where several rows speak of one, they must agree."""
    paths = FIELDS[record]
    for key, value in row.data.items():
        if key in paths:
            inner, name = parent_of(fields, path) if len(path := paths[key]) > 1 else (fields, path[0])
            if inner.setdefault(name, value) is not value:
                settle(inner, name, value, row[key])
    return fields


def parent_of(fields: Fields, path: list[str]) -> tuple[Fields, str]:
    for name in path[:-1]:
        fields = fields.setdefault(name, {})
    return fields, path[-1]


def settle(fields: Fields, key: str, value: object, cell: Cell, what: str = "") -> None:
    if fields.setdefault(key, value) != value:
        raise cell.error(
            f'"{cell.text:.40}" differs from the {what or key.replace("_", " ")} in an earlier row or file. '
            "Make them agree, or give it once"
        )


def agreed(rows: Iterable[Row], key: str, what: str = "") -> Any:
    """The one value that these rows give, or None."""
    said: Fields = {}
    for row in rows:
        if key in row.data and said.setdefault(key, row.data[key]) is not row.data[key]:
            settle(said, key, row.data[key], row[key], what)
    return said.get(key)


def _fields_of(given: Any) -> Any:
    """A record as dicts and lists that may be changed."""
    if isinstance(given, Record):
        given = {name: getattr(given, name) for name in given.model_fields_set}
    if isinstance(given, dict):
        return {key: _fields_of(value) for key, value in given.items()}
    return list(map(_fields_of, given)) if isinstance(given, tuple) else given
