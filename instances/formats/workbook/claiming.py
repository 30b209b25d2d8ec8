"""Settling which columns of a table count, and as what, given its other columns and the other sheets."""

import re

from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.tables import Heading, Table, text_of, units
from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.tables.words import folded, squeezed, words_of
from paretoshop.instances.formats.workbook.columns import CURVES, SHEETS
from paretoshop.instances.formats.workbook.draft import REMARK, Draft
from paretoshop.instances.formats.workbook.exchanges import claim_price_columns
from paretoshop.instances.formats.workbook.matrices import (
    MATRIX,
    Grid,
    claim_machine_columns,
    claim_pair_columns,
    is_matrix,
)
from paretoshop.instances.jobs import USES

_STEP = re.compile(r"(o|op|opn|operation|step)?[\s_.#-]*\(?\d+([.,_-]\s?\d+)?\)?", re.IGNORECASE)
UNIT_TITLES = {"unit", "units", "uom", "um", "einheit", "zeiteinheit", "method", "basis"}
OF_STEPS_TOO = {"part", "family", "after", "size", "piece_size"}  # among the columns of Orders
_COUNTS = ("quantity", "transfer", "min_volume", "max_volume")
with_two_meanings = Recogniser(
    {
        "priority": "priority, prio",
        "deadline": "deadline",
        "family": "setup group, setup family, changeover group, changeover family",
        "uses": "crew, operator, setter, setup crew, tool, fixture",
        "crew": "crew size",
        "load": "size, size per piece, max time",
    }
)


def claim_columns(draft: Draft, kind: str, table: Table, options: Options) -> bool:
    """Settle which columns count, given the others. Return whether all the required ones are there."""
    _trust_points(table, kind, draft)
    if kind in CURVES:
        with draft.asking(table.sheet):
            has_zone = options.time_zone or "time_zone" in draft.settings or "time_zone" in draft.shop
            claim_price_columns(table, kind, has_zone=bool(has_zone))
    elif "origin" in SHEETS[kind].columns:
        claim_pair_columns(table)
    elif kind == "routings":
        _claim_routings(draft, table)
    elif kind == "shifts" and not table.has("machine"):
        calendars = {text_of(row["calendar"].value) for row in draft.rows("machines")}
        if (names := set(map(text_of, table.heading("shift").values))) and names <= calendars:
            table.rename("shift", "machine")
    _drop_doubtful(draft, table, kind)
    _take_row_units(table, kind)
    has_matrix = any(heading.key == MATRIX for heading in table.headings)
    lacking = [] if has_matrix else SHEETS[kind].lacking(table.fields)
    if table.has("destination") and not table.has("duration"):
        lacking.append(SHEETS[kind].columns["duration"].title)
    if lacking and table.rows:
        draft.ask(
            Heading(table.sheet, 0, row=table.header_row),
            f"no column for {' or for '.join(lacking)}. Title it so, or say which it is with --map",
        )
    return not lacking and bool(table.rows)


def _claim_routings(draft: Draft, table: Table) -> None:
    if is_matrix(set(table.fields)) and not isinstance(table, Grid):
        listed_machines = (text_of(row["machine"].value) for row in draft.rows("machines"))
        claim_machine_columns(table, {folded(name) for name in (*listed_machines, *draft.machines)})
    labels = table.heading("operation").values
    if not table.heading("step").values and 2 * sum(bool(_STEP.fullmatch(text_of(v))) for v in labels) > len(
        labels
    ):
        table.ignore("step")
        table.rename("operation", "step")
    orders = draft.tables.get("orders", [])
    if not any(each.has("quantity") or each.has("step_quantity") for each in (table, *orders)) and table.has(
        "batch"
    ):
        table.rename("batch", "quantity")
    if table.has("batch") and not any(table.heading(key).values for key in ("time", "order_time")):
        table.ignore("batch")
    if table.heading("route").values and table.has("material_cost") and not table.has("route_cost"):
        table.rename("material_cost", "route_cost")
    if orders and not table.has("job"):  # A part's routing says nothing of any one order.
        for key in SHEETS["orders"].columns.keys() - {"description", *OF_STEPS_TOO}:
            table.ignore(key)
    if not (table.heading("planned_machine").values or table.heading("pinned").values):
        for key in ("planned_start", "planned_speed"):  # An export's own estimate.
            table.ignore(key, REMARK)
    schedule = [h for h in table.spare() if squeezed(h.title) in ("start", "end", "finish")]
    if len(schedule) == 2:  # One table may be a shop and its plan.
        for heading in schedule:
            heading.key = REMARK
    for heading in table.spare():
        if heading.title.lower().startswith("amount:"):
            heading.key = "amount"


def _drop_doubtful(draft: Draft, table: Table, kind: str) -> None:
    """Columns whose title is ours, but whose content shows that it means something else here."""
    for heading in table.spare():
        if heading.title.lower().startswith("info:"):
            heading.key = "info"
    for key in (*USES, "family"):
        heading = table.heading(key)
        if with_two_meanings(heading.title).key == "uses":
            is_used = any(draft.resource_names.find(text_of(value)) for value in set(heading.values))
        else:
            has_changeovers = draft.has_changeovers or bool(draft.machines) or table.has("changeover")
            is_used = has_changeovers or not with_two_meanings(heading.title).key
        if not is_used:
            table.ignore(key)
    if {*units.MASSES, "tons"}.intersection(words_of(table.heading("weight").unit)):
        table.ignore("weight")
    if not any(draft.resource_names):
        table.ignore("crew")
    has_loads = draft.has_column("load_capacity") or any(
        m.get("load_capacity") for m in draft.machines.values()
    )
    if kind != "items" and not has_loads and "format" not in draft.settings:
        for key in ("size", "piece_size", "max_time"):
            table.ignore(key)


def _trust_points(table: Table, kind: str, draft: Draft) -> None:
    """1.250 has decimals where commas separate the cells, unless it counts pieces. We never write that 0."""
    sheet, columns = table.sheet, SHEETS[kind].columns
    begins_as_ours = [heading.written for heading in table.headings[:2]] == ["Order", "Step"]
    is_section = sheet.delimiter == "\t" and bool(sheet.name)
    is_ours = sheet.file in draft.first_format or "format" in draft.settings or begins_as_ours or is_section
    for heading in table.headings:
        column = columns.get(heading.key or "")
        counts = column is not None and column.type in ("pieces", "count") and column.key != "capacity"
        counts |= heading.key in _COUNTS
        texts = (value for value in set(heading.values) if type(value) is str)
        heading.trusts_point = not counts and (
            sheet.delimiter == ","
            or (is_ours and not any(re.fullmatch(r"\d+\.\d\d0", text) for text in texts))
        )


def _take_row_units(table: Table, kind: str) -> None:
    """A column of units is for the time in its title, or for all, or if one of several, that on its left."""
    columns = SHEETS[kind].columns
    timed = [
        h for h in table.headings if h.key in columns and columns[h.key or ""].type in ("run", "duration")
    ]
    givers = []
    for heading in table.headings:
        if UNIT_TITLES.isdisjoint(words_of(heading.title)) or heading.key == "unit":
            continue
        texts = set(map(text_of, heading.values))
        if timed and any(
            units.unit_name(text) in units.SECONDS or units.rate_period(text) for text in texts - {"m", "M"}
        ):
            givers.append(heading)
        elif heading.key is None and {units.unit_name(text) for text in texts} <= units.PIECES.keys():
            heading.key = REMARK
        elif (
            heading.key is None
            and kind in ("orders", "routings")
            and table.has("quantity")
            and set(map(units.unit_name, texts)) <= units.QUANTITIES.keys()
        ):
            table.heading("quantity").row_units = {row.number: row.under(heading).text for row in table.rows}
            heading.key = "unit"
    for giver in givers:
        table.ignore(giver.key or "")
        others = [heading for heading in timed if heading not in givers]
        named = [h for h in others if words_of(h.title)[:1] == words_of(giver.title)[:1]]
        bare = [
            h
            for h in others
            if units.unit_name(h.unit) not in units.SECONDS
            and h.key in ("time", "piece_time", "order_time", "setup", "changeover", "duration")
        ]
        on_left = [h for h in others if h.column < giver.column][-1:] or others[:1]
        is_general = len(givers) == 1 and (not named or words_of(giver.title)[0] == "time")
        for heading in bare + named if is_general else named or on_left:
            heading.row_units = {row.number: row.under(giver).text for row in table.rows}
        giver.key = "unit"
        table.rivals.pop(giver, None)
