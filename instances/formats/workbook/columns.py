"""The table of sheets and columns, which reading, writing, the template and the manual all follow.

A row of `columns.csv` has:

- the column's `sheets` and its `key`;
- the `field` that it gives directly, if any, and its `type` in `column_types.py`;
- the `unit` that we write, where "time" is the shop's own;
- whether a `blank` repeats the cell above, or is an error;
- its `titles`. We write the first, and "..." stands for those of the first row with that key;
- `guesses`, titles that often mean this key, but too seldom for anything but the draft of a map;
- its `meaning`. The template shows the columns that have one.

In `sheets.csv`, a sheet needs one key of each `required` group. One of its `sign` shows it under any name.
"""

import csv
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import NamedTuple

from paretoshop.instances.formats.tables import progress
from paretoshop.instances.formats.tables.headers import Recogniser


class Column(NamedTuple):
    key: str
    type: str
    unit: str
    blank: str
    titles: str
    guesses: str
    meaning: str

    @property
    def title(self) -> str:
        return self.titles.partition(",")[0]

    def title_in(self, time_unit: str | None) -> str:
        """With its unit, in a shop that has units."""
        unit = time_unit if self.unit == "time" else self.unit
        return f"{self.title} ({unit})" if unit and time_unit else self.title


@dataclass(frozen=True)
class SheetKind:
    names: str
    required: list[list[str]]
    sign: set[str]
    meaning: str
    columns: dict[str, Column]

    @property
    def name(self) -> str:
        return self.names.partition(",")[0]

    @property
    def vocabulary(self) -> dict[str, str]:
        return {key: column.titles for key, column in self.columns.items()}

    @cached_property
    def recognise(self) -> Recogniser:
        return Recogniser(self.vocabulary)

    def corner(self, time_unit: str | None) -> str:
        """The title above the rows of a matrix of pairs."""
        return self.columns["duration"]._replace(titles="From \\ To").title_in(time_unit)

    def keys_of(self, *types: str) -> list[str]:
        return [key for key, column in self.columns.items() if column.type in types]

    def lacking(self, keys: Collection[str]) -> list[str]:
        """The titles of the required columns that are not among these."""
        return [self.columns[any_of[0]].title for any_of in self.required if set(any_of).isdisjoint(keys)]


def bundled(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def bundled_rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(bundled(name).splitlines(), delimiter="|", quoting=csv.QUOTE_NONE))


def _load() -> tuple[dict[str, SheetKind], dict[str, dict[str, list[str]]]]:
    sheets, fields, first = {}, dict[str, dict[str, list[str]]](), dict[str, dict[str, str]]()
    for row in bundled_rows("sheets.csv"):
        required = [any_of.split() for any_of in row["required"].split(",") if any_of]
        sheets[row["sheet"]] = SheetKind(row["names"], required, set(row["sign"].split()), row["meaning"], {})
    for row in bundled_rows("columns.csv"):
        usual = first.setdefault(key := row["key"], row)
        titles = row["titles"].replace("...", usual["titles"]) or progress.TITLES[key]
        column = Column(key, row["type"], row["unit"], row["blank"], titles, usual["guesses"], row["meaning"])
        for sheet in row["sheets"].split():
            sheets[sheet].columns[key] = column
        if row["field"]:
            record, *path = row["field"].split(".")
            fields.setdefault(record, {})[key] = path
    return sheets, fields


# FIELDS has, for each kind of record, the path of the field that each key gives.
SHEETS, FIELDS = _load()
CURVES = ("tariff", "carbon", "generation", "feed_in")
CHANGEOVERS = ("changeovers", "changeover_costs")
