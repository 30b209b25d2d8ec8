"""The list of machines, their speeds and buffers, and the changeovers and trips between them."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations, product

from paretoshop.instances.errors import quoted, suggestion
from paretoshop.instances.formats.tables import Cell, Row, Table
from paretoshop.instances.formats.tables.words import folded
from paretoshop.instances.formats.workbook.draft import Draft, Fields, gather, settle
from paretoshop.instances.formats.workbook.matrices import MATRIX, cell_of
from paretoshop.instances.formats.workbook.names import LIST_MARKS, Names, is_every_machine
from paretoshop.instances.shop import MOST_MACHINES

Times = dict[str, dict[str, Fraction]]
NOT_SET_UP = "(not set up)"  # The family of a machine whose first changeover counts.
_RULES = {"drains", "pausable", "pausable_changeovers", "load_capacity", "min_volume", "max_volume"}
OTHER = ""  # What a wildcard is read as. No name is empty.


def read_machines(draft: Draft) -> None:
    """A row with a count stands for so many machines.

    A further table may say more of machines and groups that are known, and change those of a base shop.
    """
    names, in_base, rows = draft.machine_names, set(draft.machines), draft.rows("machines")
    general = dict.fromkeys(_about_several(draft))
    rows, tables = [row for row in rows if row not in general], dict[str, Table]()
    for row in rows:
        name, count = names.find(row["machine"].text), row.data.get("count", 1)
        is_known = name is not None and tables.get(name) is not row.table
        if not 1 <= count <= (1 if is_known else MOST_MACHINES):
            raise row["count"].error(
                f"a count lies between 1 and {MOST_MACHINES:,}, and makes only new machines"
            )
        name = row.data["machine"] = name if name and is_known else names.declare(row["machine"])
        tables[name] = row.table
        if count > 1:
            names.groups[name] = [names.declare(row["count"], f"{name} {n + 1}") for n in range(count)]
        _describe(draft, names.members(name), row)
    for key in ("group", "calendar"):
        groups: dict[str, list[Row]] = {}
        for row in (row for row in rows if key in row.data):
            groups.setdefault(folded(row.data[key]), []).append(row)
        for own in groups.values():
            members, cell = [name for row in own for name in names.members(row.data["machine"])], own[0][key]
            if (known := names.find(cell.text)) is None:
                names.groups[names.declare(cell)] = members
            elif names.members(known) != members:
                raise cell.error(f"{quoted(known)} is also the name of other machines. Rename one of the two")
    names.closed = bool(rows or in_base)
    for row in general:
        _describe(draft, names.several(row["machine"]), row)


def _about_several(draft: Draft) -> Iterator[Row]:
    """The rows that speak of all machines, or of a group or a list of those that other tables name."""
    tables = draft.tables["machines"]
    if not (draft.machines or len(tables) > 1):
        return
    for table in tables:
        machines, groups = (
            {folded(text) for other in tables if other is not table for text in other.heading(key).texts}
            for key in ("machine", "group")
        )
        machines.update(map(folded, draft.machines))
        for row in table.rows:
            cell = row["machine"]
            is_known = set(map(folded, LIST_MARKS.split(cell.text))) <= machines | groups
            if cell.text and folded(cell.text) not in machines and (is_known or is_every_machine(cell)):
                if key := next(filter(row.data.__contains__, ("count", "group", "calendar")), None):
                    raise row[key].error("this needs a row for each machine")
                yield row


def _describe(draft: Draft, names: list[str], row: Row) -> None:
    draft.count(len(names), row["machine"])
    for name in names:
        said = draft.of_machine[name]
        for key in row.data.keys() - {"machine", "count"}:
            settle(said, key, row.data[key], row[key])
        draft.machine(name).update(gather({}, "machine", row))
        if "load_capacity" in row.data:
            draft.machine(name)["load_capacity"] = row.data["load_capacity"].number


def refuse_stray_rules(draft: Draft) -> None:
    """A misspelt name in a short further table would make a new machine, and its rules would be lost."""
    tables = sorted(draft.tables["machines"], key=lambda table: len(table.rows))
    rows = [row for table in tables[:-1] for row in table.rows if not _RULES.isdisjoint(row.data)]
    used = {option["machine"] for option in draft.options()} if rows else set()
    for row in rows:
        said = draft.of_machine[name := row.data["machine"]]
        is_listed = name in tables[-1].heading("machine").texts or "group" in said
        if said and not is_listed and name not in used:
            raise row["machine"].error(
                f"no step uses {quoted(name)}.{suggestion(name, [*used, *draft.machine_names.groups])}"
            )


def read_speeds(draft: Draft) -> None:
    """They add to a base shop's, and replace one that is given again."""
    speeds: dict[str, list[Fields]] = {}
    for row in draft.rows("speeds"):
        names = draft.machine_names.about(row)
        draft.count(len(names), row["machine"])
        for name in names:
            speeds.setdefault(name, []).append(gather({}, "speed", row))
    for name, added in speeds.items():
        machine, again = draft.machine(name), {each["speed"] for each in added}
        machine["speeds"] = [each for each in machine.get("speeds", ()) if each["speed"] not in again] + added


def read_buffers(draft: Draft) -> None:
    """The machines of one row share its places."""
    buffers, row_of = [], dict[str, int]()
    for row in draft.rows("buffers"):
        for name in (names := draft.machine_names.several(row["machine"])):
            if name in row_of:
                raise row["machine"].error(f'"{name}" has a buffer in row {row_of[name]} already')
            row_of[name] = row.number
        buffers.append({"machines": names, "capacity": row.data["places"]})
    kept = [each for each in draft.shop.get("buffers", ()) if row_of.keys().isdisjoint(each["machines"])]
    draft.shop["buffers"] = kept + buffers or None


def read_changeovers(draft: Draft, kind: str) -> None:
    """Their times or their costs."""
    rows, tables = draft.rows(kind), draft.changeovers if kind == "changeovers" else {}
    for row in (row for row in rows if "duration" in row.data):
        before, after = _pair(row, draft.families)
        names, cell = draft.machine_names.about(row), cell_of(row, "duration")
        draft.count(len(names), cell)
        for name in names:
            times = tables.setdefault(name, {}).setdefault(before, {})
            settle(times, after, row.data["duration"], cell, "changeover")
    if not tables:
        return
    met = {name: {machine.get("family"): None} for name, machine in draft.machines.items()}
    for operation in draft.operations():
        for option in operation["options"]:
            met.setdefault(option["machine"], {})[operation.get("family")] = None
    lead_times = {name for name, found in draft.in_days.items() if found[0][2].heading.key == "lead_time"}
    cell = (rows or draft.rows("routings"))[0]["origin"]
    for name, given in tables.items():
        if not draft.machine(name).get("unlimited", name in lead_times):
            families = list(filter(None, met.get(name, ())))
            _update(draft.machine(name), kind, _filled_in(draft, given, families, cell))


def read_trips(draft: Draft) -> None:
    names, times, rows = draft.machine_names, Times(), draft.rows("transport")
    station = draft.shop.get("transport", {}).get("station")
    if rows and station and not names.find(station):
        names.declare(rows[0]["origin"], station)
    for row in (row for row in rows if "duration" in row.data):
        origin, destination = _pair(row, names)
        for first, second in product(names.members(origin), names.members(destination)):
            draft.count(1, cell := cell_of(row, "duration"))
            settle(times.setdefault(first, {}), second, row.data["duration"], cell, "trip time")
    if times:
        _update(draft.shop.setdefault("transport", {}), "times", _filled_in(draft, times, list(names), cell))


def _pair(row: Row, names: Names) -> tuple[str, str]:
    def named(cell: Cell, name: str) -> str:
        return names.find(name) or (OTHER if folded(name) in ("*", "any") else names.of(cell, name))

    column = row.data[MATRIX].heading.cell if MATRIX in row.data else row["destination"]
    return named(row["origin"], row["origin"].text), named(column, row.data.get("destination", ""))


def _update(fields: Fields, key: str, times: Times) -> None:
    for origin, row in times.items():
        fields.setdefault(key, {}).setdefault(origin, {}).update(row)


def _filled_in(draft: Draft, times: Times, names: list[str], cell: Cell) -> Times:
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
