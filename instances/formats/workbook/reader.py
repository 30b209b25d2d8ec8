"""Reading a shop from its sheets."""

from collections import Counter
from collections.abc import Callable
from datetime import UTC
from fractions import Fraction
from itertools import chain

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located
from paretoshop.instances.formats.notices import held, notify
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.oversights import report_oversights
from paretoshop.instances.formats.tables import Sheet, Table, Timescale, find_table, load_sheets
from paretoshop.instances.formats.tables.cells import CellError
from paretoshop.instances.formats.tables.words import listed, natural_key, squeezed
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.calendars import (
    downtime_table,
    read_shifts,
    read_spans,
    shifts_table,
)
from paretoshop.instances.formats.workbook.clock_changes import on_wall_clock
from paretoshop.instances.formats.workbook.day_rows import table_of_days
from paretoshop.instances.formats.workbook.draft import Draft, Fields, require_table
from paretoshop.instances.formats.workbook.layouts import routing_table
from paretoshop.instances.formats.workbook.machines import read_buffers, read_machines, read_speeds
from paretoshop.instances.formats.workbook.orders import read_jobs
from paretoshop.instances.formats.workbook.pairs import (
    pair_table,
    read_changeovers,
    read_trips,
    settle_changeovers,
)
from paretoshop.instances.formats.workbook.resources import drop_unlisted_uses, read_resources
from paretoshop.instances.formats.workbook.run_times import settle_days
from paretoshop.instances.formats.workbook.settings import (
    BILL,
    Settings,
    read_objectives,
    read_settings,
    read_sums,
    shop_fields,
    timescale_of,
    transport_fields,
)
from paretoshop.instances.formats.workbook.sheets import sheets_by_role
from paretoshop.instances.formats.workbook.tariff import Curve, note_large_prices, read_curve
from paretoshop.instances.formats.workbook.titles import cure_for, cure_for_prices, read_map
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.plant import Profile, Tariff
from paretoshop.instances.price_range import continued
from paretoshop.instances.shop import Shop

_FINDERS: dict[str, Callable[[Sheet], Table]] = {
    "routings": routing_table,
    "orders": lambda sheet: require_table(sheet, vocabulary.ORDERS, "job"),
    "machines": lambda sheet: require_table(sheet, vocabulary.MACHINES, "machine"),
    "speeds": lambda sheet: require_table(sheet, vocabulary.SPEEDS, "speed"),
    "buffers": lambda sheet: require_table(sheet, vocabulary.BUFFERS, "machine", "capacity"),
    "shifts": shifts_table,
    "breaks": shifts_table,
    "downtime": downtime_table,
    "tariff": lambda sheet: table_of_days(sheet) or require_table(sheet, vocabulary.TARIFF, "price"),
    "changeovers": pair_table,
    "transport": pair_table,
    "overtime": lambda sheet: require_table(sheet, vocabulary.OVERTIME, "from"),
    "resources": lambda sheet: require_table(sheet, vocabulary.RESOURCES, "resource", "capacity"),
    "carbon": lambda sheet: table_of_days(sheet) or require_table(sheet, vocabulary.CARBON, "price"),
    "parts": lambda sheet: require_table(sheet, vocabulary.PARTS, "parent"),
    "sums": lambda sheet: require_table(sheet, vocabulary.SUMS, "name", "objective"),
}
# Exports use these titles for other things too. One that cannot be read gets a note, and the file opens.
_MAY_BE_REMARKS = {
    "sheets": {"breaks", "overtime", "resources", "carbon", "parts"},
    "columns": {
        *("batch", "base_quantity", "step_quantity", "done", "share_done", "status", "job_status", "parent"),
        *(
            "assembly",
            "count",
            "group",
            "calendar",
            "efficiency",
            "lead_time",
            "changeover",
            "latest_start",
            "break",
        ),
        *("planned_start", "planned_machine", "unlimited", "is_over", "ended", "child"),
    },
}
_MOST_SLIPS = 3
_PLAN_BEARING = {"routings", "orders", "machines", "shifts", "breaks", "downtime", "overtime", "resources"}


def load_tables(paths: list[PathLike], options: Options) -> list[Sheet]:
    renamed = read_map(options.map, options.encoding) if options.map else {}
    sheets = [sheet for path in paths for sheet in load_sheets(path, options.encoding)]
    for sheet in sheets:
        sheet.renamed = renamed
    return sheets


@collector_paused()
def shop_of_sheets(sheets: list[Sheet], name: str, options: Options | None = None) -> Shop:
    """The shop that these sheets describe. What is ignored or assumed is told in notes."""
    roles, remarks = sheets_by_role(sheets), dict[tuple[Sheet, int], list[str]]()
    while True:
        try:
            with held() as notes:
                shop = _shop(roles, name, sheets[0].file, options or Options())
            break
        except CellError as error:
            heading = error.cell.heading
            if (
                heading.key not in _MAY_BE_REMARKS["columns"]
                or squeezed(heading.written) in heading.sheet.renamed
            ):
                raise
            _set_aside(error, remarks.setdefault((heading.sheet, heading.column), []))
    for note in dict.fromkeys(chain(*remarks.values(), notes)):
        notify(note)
    return shop


def _set_aside(error: CellError, remarks: list[str]) -> None:
    """A few slips of the pen cost only their cells. More show that the column means something else."""
    cell, sheet = error.cell, error.cell.heading.sheet
    row = sheet.rows.get(cell.row, {})
    is_one_cell = cell.row != cell.heading.row and cell.heading.column in row and len(row) > 1
    if is_one_cell and len(remarks) < _MOST_SLIPS and len(cell.heading.values) > 1:
        del row[cell.heading.column]
        remarks.append(f"{error}. So this cell is ignored, though it may change the plan")
        return
    sheet.renamed = {**sheet.renamed, squeezed(cell.heading.written): ""}
    remarks[:] = [
        f'{error}. So the column "{cell.heading.written}" is ignored, though it may change the plan'
    ]


def usual_objectives(shop: Shop) -> tuple[str, ...]:
    """Who lists due dates and powers wants to trade the one against the other."""
    available = available_objectives(shop)
    timing = "weighted_tardiness" if "weighted_tardiness" in available else "makespan"
    return (timing, *[name for name in (BILL, "energy_cost", "energy") if name in available][:1])


def with_prices(shop: Shop, options: Options) -> Shop:
    """The shop with an exchange's or supplier's file as its tariff."""
    table = _price_table(options)
    curve = _tariff(table, Timescale(shop.time_unit, shop.start, shop.time_zone), published=True)
    table.report_ignored(cure_for_prices)
    return _with_curve(shop, "tariff", curve) if curve else shop.replace(tariff=None)


def _with_curve(shop: Shop, key: str, curve: Curve, known_until: Fraction | None = None) -> Shop:
    if curve.known_until is None:
        profile = Profile(period=curve.period, steps=tuple(curve.steps))
    else:
        profile, known_until = continued(shop, curve.steps, curve.known_until), curve.known_until
    if key == "carbon":
        shop = shop.replace(carbon=profile)
    else:
        shop = shop.replace(
            tariff=Tariff(period=profile.period, prices=profile.steps, known_until=known_until)
        )
    return on_wall_clock(shop, [("shop", key)] * curve.by_clock)


def _shop(roles: dict[str, Sheet], name: str, file: str, options: Options) -> Shop:
    tables = _tables(roles, options)
    routings = tables["routings"]
    orders = tables.get("orders")
    heads = [orders, routings] if orders and orders.sheet.file != routings.sheet.file else [routings]
    settings = read_settings(roles.get("settings"), heads)
    draft = Draft(timescale_of(settings, routings, orders, options))
    fields = {"name": name, **shop_fields(settings, draft.scale)}
    if "resources" in tables:
        fields["resources"] = read_resources(draft, tables["resources"]) or None
    fields |= _jobs_and_machines(draft, tables)
    fields |= _surroundings(draft, tables, settings)
    # Our own tables list the changes of a price, and mean the last to hold.
    sheet = roles.get("settings")
    ours = sheet is not None and [*next(iter(sheet.rows.values())).values()] == ["Setting", "Value"]
    ours = ours and {"name", "objectives"} <= settings.keys()
    curves = {}
    if "tariff" in tables:
        curves["tariff"] = _tariff(tables["tariff"], draft.scale, published=bool(options.prices), ours=ours)
    if "carbon" in tables:
        curves["carbon"] = read_curve(tables["carbon"], draft.scale, written_by_us=ours)
    known_until = None
    if "known_until" in settings and not options.prices:
        known_until = draft.scale.instant(settings["known_until"], end_of_day=True)
    _report(draft, tables, settings, file)
    with located(file):
        shop = on_wall_clock(Shop.from_dict(fields), draft.on_wall_clock)
        for key, curve in curves.items():
            shop = _with_curve(shop, key, curve, known_until) if curve else shop
    report_oversights(shop, file)
    if "objectives" in settings:
        objectives = read_objectives(settings["objectives"], shop)
    elif (objectives := usual_objectives(shop)) == shop.objectives:
        return shop
    else:
        notify(f"{file}: no objectives are set, so the shop's own are {' and '.join(objectives)}")
    return shop.model_copy(update={"objectives": objectives})


def _tables(roles: dict[str, Sheet], options: Options) -> dict[str, Table]:
    tables = {}
    for role, find in _FINDERS.items():
        try:
            if role in roles and not (role == "tariff" and options.prices):
                tables[role] = find(roles[role])
        except InputError as error:
            if role not in _MAY_BE_REMARKS["sheets"]:
                raise
            notify(f"{error}. So the sheet is ignored")
    if options.prices:
        tables["tariff"] = _price_table(options)
    for role, keys in {
        "routings": ("time", "piece_time", "setup", "changeover"),
        "changeovers": ("time",),
    }.items():
        if role in tables:
            tables[role].take_row_units(*keys)
    return tables


def _price_table(options: Options) -> Table:
    assert options.prices is not None
    for sheet in load_tables([options.prices], options):
        table = table_of_days(sheet) or find_table(
            sheet, vocabulary.TARIFF, lambda keys: "price" in keys and bool(keys & {"from", "to", "date"})
        )
        if table and table.rows:
            return table
    raise InputError(
        f"{options.prices}: no table of prices found. It needs the columns From and Price. "
        "If they have other titles, say which they are with --map"
    )


def _tariff(table: Table, scale: Timescale, *, published: bool, ours: bool = False) -> Curve | None:
    curve = read_curve(table, scale, published=published, written_by_us=ours)
    if curve and scale.unit:
        note_large_prices(table, curve)
    return curve


def _jobs_and_machines(draft: Draft, tables: dict[str, Table]) -> Fields:
    for role in ("machines", "routings"):
        if role in tables:
            drop_unlisted_uses(draft, tables[role])
    if "machines" in tables:
        read_machines(draft, tables["machines"])
    is_listed = draft.machine_names.closed
    has_families = any(tables[role].has("family") for role in ("orders", "routings") if role in tables)
    parts_are_families = "changeovers" in tables and not has_families
    read_jobs(
        draft,
        tables.get("orders"),
        tables["routings"],
        tables.get("parts"),
        parts_are_families=parts_are_families,
    )
    draft.machine_names.closed = True
    if "shifts" in tables or "breaks" in tables:
        read_shifts(draft, tables.get("shifts"), tables.get("breaks"))
    for role, read in {"speeds": read_speeds, "changeovers": read_changeovers}.items():
        if role in tables:
            read(draft, tables[role])
    for role in ("downtime", "overtime"):
        if role in tables:
            read_spans(draft, tables[role], role)
    if draft.in_days:
        options = (o for job in draft.jobs.values() for step in job["operations"] for o in step["options"])
        settle_days(draft, Counter(option["machine"] for option in options))
    settle_changeovers(draft, tables.get("changeovers", tables["routings"]).headings[0].cell)
    names = draft.machine_names if is_listed else sorted(draft.machine_names, key=natural_key)
    return {"machines": [draft.machine(name) for name in names], "jobs": list(draft.jobs.values())}


def _surroundings(draft: Draft, tables: dict[str, Table], settings: Settings) -> Fields:
    buffers = read_buffers(draft, tables["buffers"]) if "buffers" in tables else []
    transport = transport_fields(settings)
    if "station" in transport and not draft.machine_names.find(transport["station"]):
        draft.machine_names.declare(settings["station"])
    if "transport" in tables and (times := read_trips(draft, tables["transport"])):
        transport["times"] = times
    amounts = [h.title.partition(":")[2].strip() for h in tables["routings"].headings if h.key == "amount"]
    sums = read_sums(tables.get("sums"), settings, amounts)
    return {"transport": transport or None, "buffers": buffers or None, "sums": sums or None}


def _report(draft: Draft, tables: dict[str, Table], settings: Settings, file: str) -> None:
    for role, table in tables.items():
        table.report_ignored(cure_for if role in _PLAN_BEARING else cure_for_prices)
        for heading in table.headings if role in _PLAN_BEARING and not draft.scale.zone else ():
            if heading.key and heading.zone == UTC:
                heading.cell.note("read as local time, as the shop has no time zone. Give --time-zone")
    if draft.scale.unit and draft.scale.unitless and "time_unit" not in settings:
        titles = list(dict.fromkeys(f'"{heading.title}"' for heading in draft.scale.unitless))
        notify(f"{file}: numbers with no unit under {listed(titles)} are read as {draft.scale.unit}")
