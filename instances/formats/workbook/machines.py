"""The list of machines, their speeds and buffers, and the changeovers and trips between them."""

from fractions import Fraction
from itertools import permutations, product

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables import Cell, Row
from paretoshop.instances.formats.tables.words import folded
from paretoshop.instances.formats.workbook.draft import Draft, Fields, gather, settle
from paretoshop.instances.formats.workbook.matrices import MATRIX
from paretoshop.instances.formats.workbook.names import Names
from paretoshop.instances.jobs import USES
from paretoshop.instances.shop import MOST_MACHINES

Times = dict[str, dict[str, Fraction]]
NOT_SET_UP = "(not set up)"  # The family of a machine whose first changeover counts.
OTHER = ""  # What a wildcard is read as. No name is empty.


def read_machines(draft: Draft) -> None:
    """A row with a count stands for so many machines. One that names a base shop's machine changes it."""
    names, rows, in_base = draft.machine_names, draft.rows("machines"), set(draft.machines)
    for row in rows:
        name, count = names.find(row["machine"].text), row.data.get("count", 1)
        if not 1 <= count <= (1 if name in in_base else MOST_MACHINES):
            raise row["count"].error(
                f"a count lies between 1 and {MOST_MACHINES:,}, and makes only new machines"
            )
        name = row.data["machine"] = name if name and name in in_base else names.declare(row["machine"])
        if count > 1:
            names.groups[name] = [names.declare(row["count"], f"{name} {n + 1}") for n in range(count)]
        for member in names.members(name):
            draft.machine(member).update(gather({}, "machine", row))
            draft.of_machine[member] = {
                key: row.data[key] for key in (*USES, "efficiency") if key in row.data
            }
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


def read_speeds(draft: Draft) -> None:
    speeds: dict[str, list[Fields]] = {}
    for row in draft.rows("speeds"):
        names = draft.machine_names.about(row)
        draft.count(len(names), row["machine"])
        if "speed" not in row.data:
            raise row["speed"].error("the speed is missing")
        for name in names:
            draft.machine(name)["speeds"] = speeds.setdefault(name, [])
            speeds[name].append(gather({}, "speed", row))


def read_buffers(draft: Draft) -> None:
    """The machines of one row share its places."""
    buffers, row_of = [], dict[str, int]()
    for row in draft.rows("buffers"):
        if "places" not in row.data:
            raise row["places"].error("the capacity is missing")
        for name in (names := draft.machine_names.several(row["machine"])):
            if name in row_of:
                raise row["machine"].error(f'"{name}" has a buffer in row {row_of[name]} already')
            row_of[name] = row.number
        buffers.append({"machines": names, "capacity": row.data["places"]})
    kept = [
        buffer for buffer in draft.shop.get("buffers", ()) if row_of.keys().isdisjoint(buffer["machines"])
    ]
    draft.shop["buffers"] = kept + buffers or None


def read_changeovers(draft: Draft) -> None:
    rows = draft.rows("changeovers")
    wildcards = _wildcards(draft.families)
    for row in (row for row in rows if "duration" in row.data):
        before, after = _pair(row, draft.families, wildcards)
        names, cell = draft.machine_names.about(row), row.data.get(MATRIX, row["duration"])
        draft.count(len(names), cell)
        for name in names:
            times = draft.changeovers.setdefault(name, {}).setdefault(before, {})
            settle(times, after, row.data["duration"], cell, "changeover")
    if not draft.changeovers:
        return
    met = {name: {machine.get("family"): None} for name, machine in draft.machines.items()}
    for operation in draft.operations():
        for option in operation["options"]:
            met.setdefault(option["machine"], {})[operation.get("family")] = None
    lead_times = {name for name, found in draft.in_days.items() if found[0][2].heading.key == "lead_time"}
    cell = (rows or draft.rows("routings"))[0]["origin"]
    for name, given in draft.changeovers.items():
        if not draft.machine(name).get("unlimited", name in lead_times):
            families = list(filter(None, met.get(name, ())))
            _update(draft.machine(name), "changeovers", _filled_in(draft, given, families, cell))


def read_trips(draft: Draft) -> None:
    names, times, rows = draft.machine_names, Times(), draft.rows("transport")
    station = draft.shop.get("transport", {}).get("station")
    if rows and station and not names.find(station):
        names.declare(rows[0]["origin"], station)
    for row in (row for row in rows if "duration" in row.data):
        origin, destination = _pair(row, names, _wildcards(names))
        for first, second in product(names.members(origin), names.members(destination)):
            draft.count(1, cell := row.data.get(MATRIX, row["duration"]))
            settle(times.setdefault(first, {}), second, row.data["duration"], cell, "trip time")
    if times:
        _update(draft.shop.setdefault("transport", {}), "times", _filled_in(draft, times, list(names), cell))


def _wildcards(names: Names) -> set[str]:
    return {name for name in ("*", "any") if not names.find(name)}


def _pair(row: Row, names: Names, wildcards: set[str]) -> tuple[str, str]:
    column = row.data[MATRIX].heading.cell if MATRIX in row.data else row["destination"]
    ends = ((row["origin"], row["origin"].text), (column, row.data.get("destination", "")))
    origin, destination = (
        OTHER if folded(name) in wildcards else names.of(cell, name) for cell, name in ends
    )
    return origin, destination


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
