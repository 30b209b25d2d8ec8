"""The table of sheets and columns, which reading, writing, the template and the manual all follow.

A row of `columns.csv` has the column's sheets, its key, the model's field if it gives one directly, its type
in `column_types.py`, its titles and its meaning. We write the first title, and "..." stands for those of the
first row with that key. The template shows the columns that have a meaning.

In `sheets.csv`, a sheet needs one key of each `required` group. One of its `sign` shows it under any name.
"""

import csv
from collections.abc import Collection
from importlib.resources import files
from typing import NamedTuple

from paretoshop.instances.formats.tables import progress


class Column(NamedTuple):
    key: str
    type: str
    titles: str
    meaning: str

    @property
    def title(self) -> str:
        return self.titles.partition(",")[0]


class SheetKind(NamedTuple):
    names: str
    required: list[list[str]]
    sign: list[str]
    meaning: str
    columns: dict[str, Column]

    @property
    def name(self) -> str:
        return self.names.partition(",")[0]

    @property
    def vocabulary(self) -> dict[str, str]:
        return {key: column.titles for key, column in self.columns.items()}

    def lacking(self, keys: Collection[str]) -> list[str]:
        """The titles of the required columns that are not among these."""
        return [self.columns[any_of[0]].title for any_of in self.required if set(any_of).isdisjoint(keys)]


def bundled(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def bundled_rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(bundled(name).splitlines(), delimiter="|", quoting=csv.QUOTE_NONE))


def _load() -> tuple[dict[str, SheetKind], dict[str, dict[str, list[str]]]]:
    sheets = {}
    for row in bundled_rows("sheets.csv"):
        required = [any_of.split() for any_of in row["required"].split(",") if any_of]
        sheets[row["sheet"]] = SheetKind(row["names"], required, row["sign"].split(), row["meaning"], {})
    first_titles, fields = dict(progress.TITLES), dict[str, dict[str, list[str]]]()
    for row in bundled_rows("columns.csv"):
        key = row["key"]
        titles = (row["titles"] or "...").replace("...", first_titles.setdefault(key, row["titles"]))
        for sheet in row["sheets"].split():
            sheets[sheet].columns[key] = Column(key, row["type"], titles, row["meaning"])
        if row["field"]:
            record, *path = row["field"].split(".")
            fields.setdefault(record, {})[key] = path
    return sheets, fields


# FIELDS has, for each kind of record, the path of the field that each key gives.
SHEETS, FIELDS = _load()
CURVES = ("tariff", "carbon", "generation", "feed_in")
