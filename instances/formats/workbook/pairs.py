"""Times from one thing to another, as a matrix or as a list: changeovers and transport."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations, product

from paretoshop.instances.formats.tables import Cell, Row, Sheet, Table, find_table
from paretoshop.instances.formats.tables.cells import Heading, text_of
from paretoshop.instances.formats.tables.headers import split_unit
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import folded
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.draft import Draft, require_table, settle
from paretoshop.instances.formats.workbook.names import Names

Times = dict[str, dict[str, Fraction]]
NOT_SET_UP = "(not set up)"  # The family of a machine whose first changeover counts.
OTHER = ""  # What a wildcard is read as. No name is empty.
_ANY = ("*", "any")
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}


def pair_table(sheet: Sheet) -> Table:
    """The corner of a matrix may be blank or hold any label."""
    if not find_table(sheet, vocabulary.PAIRS, ["from"]):
        _title_the_corner(sheet)
    return require_table(sheet, vocabulary.PAIRS, "from")


def read_changeovers(draft: Draft, table: Table) -> None:
    machines = dict(zip(table.rows, draft.machine_names.by_row(table), strict=True))
    wildcards = {name for name in _ANY if not draft.families.find(name)}
    for row, before, after, cell in _entries(table, draft.families, wildcards):
        draft.count(len(machines[row]), cell)
        time = draft.scale.duration(cell)
        for name in machines[row]:
            settle(
                draft.changeovers.setdefault(name, {}).setdefault(before, {}), after, time, cell, "changeover"
            )


def settle_changeovers(draft: Draft, cell: Cell) -> None:
    families = families_by_machine(draft) if draft.changeovers else {}
    for name, times in draft.changeovers.items():
        machine = draft.machine(name)
        if not machine.get("unlimited"):
            machine["changeovers"] = filled_in(draft, times, families.get(name, []), cell)


def read_trips(draft: Draft, table: Table) -> Times:
    table.ignore("machine")
    names, times = draft.machine_names, Times()
    for _, origin, destination, cell in _entries(table, names, {a for a in _ANY if not names.find(a)}):
        for first, second in product(names.members(origin), names.members(destination)):
            draft.count(1, cell)
            settle(times.setdefault(first, {}), second, draft.scale.duration(cell), cell, "trip time")
    return filled_in(draft, times, list(names), table.heading("from").cell)


def families_by_machine(draft: Draft) -> dict[str, list[str]]:
    """The families that each machine can meet, with the one that it is set up for."""
    met = {name: {machine.get("family"): None} for name, machine in draft.machines.items()}
    for job in draft.jobs.values():
        for operation in job["operations"]:
            for option in operation["options"]:
                met.setdefault(option["machine"], {})[operation.get("family")] = None
    return {name: list(filter(None, families)) for name, families in met.items()}


def filled_in(draft: Draft, times: Times, names: list[str], cell: Cell) -> Times:
    """The times with a wildcard spelt out for different names. A named pair wins, then the longer of two."""
    if OTHER not in times and not any(OTHER in row for row in times.values()):
        return times
    draft.count(len(names) ** 2, cell)
    to_any = times.get(OTHER, {})
    full = {a: {b: time for b, time in row.items() if b != OTHER} for a, row in times.items() if a != OTHER}
    for first, second in permutations(names, 2):
        halves = [time for time in (times.get(first, {}).get(OTHER), to_any.get(second)) if time is not None]
        if (time := max(halves, default=to_any.get(OTHER))) is not None and second != NOT_SET_UP:
            full.setdefault(first, {}).setdefault(second, time)
    return {first: row for first, row in full.items() if row}


def _entries(table: Table, names: Names, wildcards: set[str]) -> Iterator[tuple[Row, str, str, Cell]]:
    def name_of(cell: Cell, name: str) -> str:
        return OTHER if folded(name) in wildcards else names.of(cell, name)

    origins = [name_of(cell, cell.text) for cell in table.filled_down("from")]
    if table.has("to") and not table.has("time"):
        raise table.heading("to").cell.error("From and To need a column titled Time beside them")
    columns = {} if table.has("to") else _matrix_columns(table, names)
    destinations = {heading: name_of(heading.cell, name) for heading, name in columns.items()}
    for row, origin in zip(table.rows, origins, strict=True):
        if table.has("to") and not row["time"].void:
            yield row, origin, name_of(row["to"], row["to"].text), row["time"]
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
            destinations[heading] = name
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
