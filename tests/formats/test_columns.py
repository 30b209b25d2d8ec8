"""The manual lists the table of columns. After changing that, run `python tests/formats/test_columns.py`."""

import re
from pathlib import Path

import pytest

from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.workbook.claiming import OF_STEPS_TOO
from paretoshop.instances.formats.workbook.columns import SHEETS

MANUAL = Path(__file__).parents[2] / "docs/tables.md"
TABLE = re.compile(r"^\| Sheet \| Columns \|\n(\|.*\n)+", re.MULTILINE)
IN_PROSE = re.compile(r"\w+day|break_2.*|format")


def table_of_columns():
    lines = ["| Sheet | Columns |", "|---|---|"]
    rows = {}
    for name, kind in SHEETS.items():
        required = {any_of[0] for any_of in kind.required}
        of_orders = SHEETS["orders"].columns.keys() - {"job", *OF_STEPS_TOO} if name == "routings" else ()
        titles = [
            f"**{column.title}**" if key in required else column.title
            for key, column in kind.columns.items()
            if key not in of_orders and not IN_PROSE.fullmatch(key)
        ]
        if titles:
            rows.setdefault(", ".join(titles), []).append(kind.name)
    lines += [f"| {', '.join(names)} | {titles} |" for titles, names in rows.items()]
    return "\n".join([*lines, ""])


def test_the_manual_lists_every_column():
    assert TABLE.search(MANUAL.read_text(encoding="utf-8"))[0] == table_of_columns()


@pytest.mark.parametrize("name", SHEETS)
def test_each_title_that_we_write_is_read_as_its_column(name):
    recognise, columns = Recogniser(SHEETS[name].vocabulary), SHEETS[name].columns
    assert [recognise(column.title).key for column in columns.values()] == list(columns)


if __name__ == "__main__":
    MANUAL.write_text(TABLE.sub(table_of_columns(), MANUAL.read_text(encoding="utf-8")), encoding="utf-8")
