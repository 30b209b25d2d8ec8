"""The filled-in workbook that a planner starts from. Its rows are in `example.csv`."""

import csv
import re
from datetime import datetime, time
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables import Page, write_delimited, write_workbook
from paretoshop.instances.formats.workbook.claiming import OF_STEPS_TOO
from paretoshop.instances.formats.workbook.columns import SHEETS, SheetKind, bundled

_STEPS = [
    ["1. Fill in", "Replace the example rows. Delete the sheets and columns that you do not need."],
    ["2. Get help", "Select a column's title to see what it means."],
    ["3. Solve", "paretoshop solve shop.xlsx --out plan.html"],
]
_FLAT = """Start,2027-03-15 06:00

Order,Due,Step,Operation,Machine,Setup (min),Time (min),Power (kW)
A-101,2027-03-15 11:00,10,Cut,Saw,5,36,4
A-101,2027-03-15 11:00,20,Turn,Lathe 1,20,120,18
A-101,2027-03-15 11:00,20,Turn,Lathe 2,20,160,11
A-102,2027-03-15 10:00,10,Cut,Saw,5,40,3
A-102,2027-03-15 10:00,20,Mill,Mill,25,160,15
A-103,2027-03-15 11:00,10,Turn,Lathe 1,20,90,18
A-103,2027-03-15 11:00,10,Turn,Lathe 2,20,120,11
A-103,2027-03-15 11:00,20,Mill,Mill,15,60,15
"""
_NOT_SHOWN = ("breaks", "feed_in", "guide")
_WITHOUT_UNIT = ("cell", "instant", "release", "end")  # A planner writes dates there.


def template(out: PathLike = "shop.xlsx") -> Path:
    """Write a small shop to edit, to `out`: a workbook with every sheet, or a flat `.csv` or `.tsv` table.

    A file that exists is left alone, since it may be a template that someone has filled in.
    """
    path = Path(out)
    if path.suffix.lower() not in (".xlsx", ".csv", ".tsv"):
        raise InputError(f"{out}: a template is an .xlsx, .csv or .tsv file")
    if path.exists():
        raise InputError(f"{out}: the file exists. Delete it, or choose another name")
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, _pages())
    else:
        write_delimited(path, csv.reader(_FLAT.splitlines()))
    return path


def _pages() -> list[Page]:
    sections = dict(re.findall(r"^\[(.+)\]\n([^\[]*)", bundled("example.csv"), re.MULTILINE))
    kinds = [SHEETS[key] for key in dict.fromkeys(["orders", *SHEETS]) if key not in _NOT_SHOWN]
    guide = Page("Guide", ["Sheet", "What goes in it"], [*([k.name, k.meaning] for k in kinds), [], *_STEPS])
    return [guide, *(_page(kind, csv.DictReader(sections.get(kind.name, "").splitlines())) for kind in kinds)]


def _page(kind: SheetKind, example: "csv.DictReader[str]") -> Page:
    """With the columns that have a meaning. Those of orders and machines are on their own sheets."""
    others = SHEETS["orders"].columns.keys() | {"idle_power", "setup_power", "cost_rate", "efficiency"}
    elsewhere = others - OF_STEPS_TOO if kind.name == "Routings" else set()
    shown = [column for column in kind.columns.values() if column.meaning and column.key not in elsewhere]
    titles = {c.title: c.title_in(None if c.type in _WITHOUT_UNIT else "min") for c in shown}
    if "origin" in kind.columns:
        titles["From"] = kind.corner("min")
    titles |= {title: title for title in ("Lead time", "Rate") if title in titles}  # Cells name the unit.
    hints, rows = {titles[column.title]: column.meaning for column in shown}, list(example)
    if kind.name == "Settings":
        values = [[titles[c.title], _value(rows[0].get(c.title)), c.meaning] for c in shown]
        return Page(kind.name, ["Setting", "Value", "Meaning"], values)
    titles |= {name: name for name in example.fieldnames or () if name not in titles}
    values = [[_value(row.get(name)) for name in titles] for row in rows]
    return Page(kind.name, list(titles.values()), values, hints)


def _value(text: str | None) -> object:
    """As a spreadsheet would store it."""
    if not text or not re.fullmatch(r"\d[\d.: -]*", text):
        return text or None
    if "-" in text:
        return datetime.fromisoformat(text) if ":" in text else datetime.fromisoformat(text).date()
    return time.fromisoformat(text) if ":" in text else float(text) if "." in text else int(text)
