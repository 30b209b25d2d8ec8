"""Times from one thing to another, as a matrix or as a list: changeovers and transport."""

from collections.abc import Iterator
from fractions import Fraction

from paretoshop.instances.formats.tables import Cell, Row, Sheet, Table, find_table
from paretoshop.instances.formats.tables.cells import Heading, text_of
from paretoshop.instances.formats.tables.headers import split_unit
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import folded
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.draft import Draft, require_table, settle
from paretoshop.instances.formats.workbook.names import Names

Times = dict[str, dict[str, Fraction]]
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}


def pair_table(sheet: Sheet) -> Table:
    """The corner of a matrix may be blank or hold any label."""
    if not find_table(sheet, vocabulary.PAIRS, ["from"]):
        _title_the_corner(sheet)
    return require_table(sheet, vocabulary.PAIRS, "from")


def read_changeovers(draft: Draft, table: Table) -> None:
    machines = dict(zip(table.rows, draft.machine_names.by_row(table), strict=True))
    for row, before, after, cell in _entries(table, draft.families):
        draft.count(len(machines[row]), cell)
        time = draft.scale.duration(cell)
        for name in machines[row]:
            times = draft.machine(name).setdefault("changeovers", {}).setdefault(before, {})
            settle(times, after, time, cell, "changeover")


def read_trips(draft: Draft, table: Table) -> Times:
    table.ignore("machine")
    times: Times = {}
    for _, origin, destination, cell in _entries(table, draft.machine_names):
        settle(times.setdefault(origin, {}), destination, draft.scale.duration(cell), cell, "trip time")
    return times


def _entries(table: Table, names: Names) -> Iterator[tuple[Row, str, str, Cell]]:
    origins = [names.of(cell) for cell in table.filled_down("from")]
    if table.has("to") and not table.has("time"):
        raise table.heading("to").cell.error("From and To need a column titled Time beside them")
    destinations = {} if table.has("to") else _matrix_columns(table, names)
    for row, origin in zip(table.rows, origins, strict=True):
        if table.has("to") and not row["time"].void:
            yield row, origin, names.of(row["to"]), row["time"]
        for cell in row.cells():
            if cell.heading in destinations and not cell.void:
                yield row, origin, destinations[cell.heading], cell


def _matrix_columns(table: Table, names: Names) -> dict[Heading, str]:
    corner, destinations = table.heading("from"), {}
    for heading in table.headings:
        name, unit = split_unit(heading.title)
        if unit_name(unit) not in SECONDS or names.find(heading.title):
            name, unit = heading.title, ""
        is_remark = folded(name) in _REMARKS and not names.find(name)
        if heading.column > corner.column and heading.key != "machine" and heading.values and not is_remark:
            heading.key, heading.unit = "time", unit or corner.unit
            destinations[heading] = names.of(heading.cell, name)
    return destinations


def _title_the_corner(sheet: Sheet) -> None:
    """The header is the first row with two of the names that stand at the left of later rows."""
    labels = {folded(text_of(row[min(row)])): min(row) for row in sheet.rows.values()}
    for row in sheet.rows.values():
        columns = [at for at, value in row.items() if labels.get(folded(text_of(value)), at) < at]
        if len(columns) > 1:
            corner = labels[folded(text_of(row[columns[0]]))]
            row[corner] = f"From ({split_unit(text_of(row.get(corner)))[1]})"
            return
