"""The list of machines, their speeds and their buffers."""

from paretoshop.instances.formats.tables import Cell, Row, Table
from paretoshop.instances.formats.tables.units import PIECES, SHARES, Units
from paretoshop.instances.formats.workbook.draft import MACHINE_FIELDS, Draft, Fields, amount
from paretoshop.instances.formats.workbook.resources import uses_in
from paretoshop.instances.shop import MOST_MACHINES

_SWITCH_OFF = {"off_time": "time", "restart_energy": "energy"}


def read_machines(draft: Draft, table: Table) -> None:
    """A row with a count stands for so many machines, as in Press 1 and Press 2."""
    names = draft.machine_names
    for row in table.rows:
        name = names.declare(row["machine"])
        count = 1 if row["count"].void else whole_number(row["count"], PIECES)
        if not 1 <= count <= MOST_MACHINES:
            raise row["count"].error(f"a count lies between 1 and {MOST_MACHINES:,}, but is {count}")
        if count > 1:
            names.groups[name] = [names.declare(row["count"], f"{name} {n + 1}") for n in range(count)]
        for member in names.members(name):
            draft.machine(member).update(_fields(draft, row))
            draft.of_machine[member] = draft.gather(uses_in(draft, row), row, ["efficiency"])
    for key in ("group", "calendar"):
        _add_groups(draft, table, key)
    names.closed = bool(table.rows)


def _fields(draft: Draft, row: Row) -> Fields:
    fields = draft.gather({}, row, ("power", *MACHINE_FIELDS, "unlimited", "family"))
    if switch_off := draft.gather({}, row, _SWITCH_OFF):
        fields["switch_off"] = {_SWITCH_OFF[key]: value for key, value in switch_off.items()}
    return fields


def _add_groups(draft: Draft, table: Table, key: str) -> None:
    """A group that has the name of a machine is only a remark."""
    names, groups = draft.machine_names, dict[str, list[str]]()
    for row in table.rows:
        if not row[key].void and not names.find(row[key].text):
            groups.setdefault(row[key].text, []).extend(names.members(row["machine"].text))
    for group, members in groups.items():
        names.groups[names.declare(table.heading(key).cell, group)] = members


def whole_number(cell: Cell, units: Units | None = None) -> int:
    number = amount(cell, units)
    if number.denominator != 1:
        raise cell.error(f"must be a whole number, but is {cell.text}")
    return number.numerator


def read_speeds(draft: Draft, table: Table) -> None:
    for row, names in zip(table.rows, draft.machine_names.by_row(table), strict=True):
        draft.count(len(names), row["machine"])
        speed = draft.gather({"speed": amount(row["speed"], SHARES)}, row, ["power"])
        if speed["speed"] == 0:
            raise row["speed"].error("a speed must be above 0")
        for name in names:
            draft.machine(name).setdefault("speeds", []).append(speed)


def read_buffers(draft: Draft, table: Table) -> list[Fields]:
    """The machines of one row share its places."""
    buffers, row_of = [], dict[str, int]()
    for row in table.rows:
        names, capacity = draft.machine_names.several(row["machine"]), whole_number(row["capacity"])
        for name in names:
            if row_of.setdefault(name, row.number) != row.number:
                raise row["machine"].error(f'"{name}" has a buffer in row {row_of[name]} already')
        buffers.append({"machines": names, "capacity": capacity})
    return buffers
