"""The list of machines, their speeds and their buffers."""

from paretoshop.instances.formats.tables import Table
from paretoshop.instances.formats.tables.units import SHARES
from paretoshop.instances.formats.workbook.draft import MACHINE_FIELDS, Draft, Fields, amount


def read_machines(draft: Draft, table: Table) -> None:
    for row in table.rows:
        machine = draft.machine(draft.machine_names.declare(row["machine"]))
        draft.gather(machine, row, ("power", *MACHINE_FIELDS))
    draft.machine_names.closed = bool(table.rows)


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
        names, capacity = draft.machine_names.several(row["machine"]), amount(row["capacity"])
        if capacity.denominator != 1:
            raise row["capacity"].error(f"must be a whole number, but is {row['capacity'].text}")
        for name in names:
            if row_of.setdefault(name, row.number) != row.number:
                raise row["machine"].error(f'"{name}" has a buffer in row {row_of[name]} already')
        buffers.append({"machines": names, "capacity": capacity})
    return buffers
