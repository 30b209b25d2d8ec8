"""Reading a shop from its sheets."""

from pathlib import Path

from paretoshop.instances.files import PathLike, located
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.oversights import report_oversights
from paretoshop.instances.formats.tables import Sheet, Table, load_sheets
from paretoshop.instances.formats.tables.words import listed, natural_key
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.calendars import read_downtime, read_shifts
from paretoshop.instances.formats.workbook.draft import Draft, Fields, power, require_table
from paretoshop.instances.formats.workbook.layouts import routing_table
from paretoshop.instances.formats.workbook.machines import read_buffers, read_machines, read_speeds
from paretoshop.instances.formats.workbook.orders import read_jobs
from paretoshop.instances.formats.workbook.pairs import pair_table, read_changeovers, read_trips
from paretoshop.instances.formats.workbook.settings import Settings, read_settings, shop_fields, timescale_of
from paretoshop.instances.formats.workbook.sheets import sheets_by_role
from paretoshop.instances.formats.workbook.tariff import read_tariff
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.shop import Shop

_FINDERS = {
    "routings": routing_table,
    "orders": lambda sheet: require_table(sheet, vocabulary.ORDERS, "job"),
    "machines": lambda sheet: require_table(sheet, vocabulary.MACHINES, "machine"),
    "speeds": lambda sheet: require_table(sheet, vocabulary.SPEEDS, "speed"),
    "buffers": lambda sheet: require_table(sheet, vocabulary.BUFFERS, "machine", "capacity"),
    "shifts": lambda sheet: require_table(sheet, vocabulary.SHIFTS, "from", "to"),
    "downtime": lambda sheet: require_table(sheet, vocabulary.DOWNTIME, "from"),
    "tariff": lambda sheet: require_table(sheet, vocabulary.TARIFF, "price"),
    "changeovers": pair_table,
    "transport": pair_table,
}
_OF_MACHINES = {
    "speeds": read_speeds,
    "shifts": read_shifts,
    "downtime": read_downtime,
    "changeovers": read_changeovers,
}


def read_shop_tables(path: PathLike) -> Shop:
    return shop_of_sheets(load_sheets(path), Path(path).stem)


def shop_of_sheets(sheets: list[Sheet], name: str) -> Shop:
    roles, file = sheets_by_role(sheets), sheets[0].file
    tables = {role: find(roles[role]) for role, find in _FINDERS.items() if role in roles}
    settings = read_settings(roles.get("settings"), tables["routings"])
    draft = Draft(timescale_of(settings, tables["routings"], tables.get("orders")))
    fields = {"name": name, **shop_fields(settings, draft.scale), **_jobs_and_machines(draft, tables)}
    fields |= _surroundings(draft, tables, settings)
    for table in tables.values():
        table.report_ignored()
    if draft.scale.unit and draft.scale.unitless and "time_unit" not in settings:
        titles = list(dict.fromkeys(f'"{heading.title}"' for heading in draft.scale.unitless))
        notify(f"{file}: numbers with no unit under {listed(titles)} are read as {draft.scale.unit}")
    with located(file):
        shop = Shop.from_dict(fields)
    report_oversights(shop, file)
    if "objectives" in fields or (objectives := usual_objectives(shop)) == shop.objectives:
        return shop
    notify(f"{file}: no objectives are set, so the shop's own are {' and '.join(objectives)}")
    return shop.replace(objectives=objectives)


def usual_objectives(shop: Shop) -> tuple[str, ...]:
    """Who lists due dates and powers wants to trade the one against the other."""
    available = available_objectives(shop)
    timing = "weighted_tardiness" if "weighted_tardiness" in available else "makespan"
    return (timing, *[name for name in ("energy_cost", "energy") if name in available][:1])


def _jobs_and_machines(draft: Draft, tables: dict[str, Table]) -> Fields:
    if "machines" in tables:
        read_machines(draft, tables["machines"])
    is_listed = draft.machine_names.closed
    has_families = any(table.has("family") for table in tables.values())
    parts_are_families = "changeovers" in tables and not has_families
    read_jobs(draft, tables.get("orders"), tables["routings"], parts_are_families=parts_are_families)
    draft.machine_names.closed = True
    for role, read in _OF_MACHINES.items():
        if role in tables:
            read(draft, tables[role])
    names = draft.machine_names if is_listed else sorted(draft.machine_names, key=natural_key)
    return {"machines": [draft.machine(name) for name in names], "jobs": list(draft.jobs.values())}


def _surroundings(draft: Draft, tables: dict[str, Table], settings: Settings) -> Fields:
    transport: Fields = {}
    if "transport_power" in settings:
        transport["power"] = power(settings["transport_power"])
    if "transport" in tables and (times := read_trips(draft, tables["transport"])):
        transport["times"] = times
    buffers = read_buffers(draft, tables["buffers"]) if "buffers" in tables else []
    return {
        "transport": transport or None,
        "buffers": buffers or None,
        "tariff": read_tariff(tables["tariff"], draft.scale) if "tariff" in tables else None,
    }
