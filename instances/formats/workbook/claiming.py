"""Settling which columns of a table count, and as what, given its other columns and the other sheets."""

import re

from paretoshop.instances.formats.tables import Table, text_of, units
from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.tables.words import folded, squeezed, words_of
from paretoshop.instances.formats.workbook import matrices
from paretoshop.instances.formats.workbook.columns import CURVES, SHEETS
from paretoshop.instances.formats.workbook.draft import REMARK, Draft
from paretoshop.instances.formats.workbook.exchanges import claim_price_columns
from paretoshop.instances.jobs import USES

_STEP = re.compile(r"(o|op|opn|operation|step)?[\s_.#-]*\(?\d+([.,_-]\s?\d+)?\)?", re.IGNORECASE)
UNIT_TITLES = {"unit", "units", "uom", "um", "einheit", "zeiteinheit", "method", "basis"}
OF_STEPS_TOO = {"part", "family", "after", "size", "piece_size"}  # among the columns of Orders
_COUNTS = ("quantity", "transfer", "min_volume", "max_volume")
_PLAIN_TIMES = ("time", "piece_time", "order_time", "setup", "changeover", "duration")
_PADDED = re.compile(r"\d+\.\d\d0")
_CURES = {
    "priority, prio": 'Title it "Rank" if 1 is the most urgent, or "Weight" if a larger number is',
    "deadline": 'Title it "Due" if a plan may miss it, or "Hard deadline" if none may',
    "setup group, setup family, changeover group, changeover family": "No changeover uses it. "
    'If a setup is skipped within a group, title the setup "Changeover". '
    'If only a group may share a load, title this "Recipe"',
    "crew, operator, setter, setup crew, tool, fixture": "To limit these, "
    'list them on a sheet "Shared resources"',
    "crew size": 'To count people, list them on a sheet "Operators" or "Shared resources"',
    "size, size per piece, max time": 'If it is about loads, give their machines a "Load capacity"',
}
with_two_meanings = Recogniser({cure: titles for titles, cure in _CURES.items()})
"""The key of such a title is its cure."""


def claim_columns(draft: Draft, kind: str, table: Table, *, has_zone: bool) -> bool:
    """Settle which columns count, given the others. Return whether all the required ones are there."""
    _trust_points(table, kind, draft)
    if kind in CURVES:
        with draft.asking():
            claim_price_columns(table, kind, has_zone=has_zone)
    elif "origin" in SHEETS[kind].columns:
        matrices.claim_pair_columns(table)
    elif kind == "routings":
        _claim_routings(draft, table)
    elif kind == "shifts" and not table.has("machine"):
        calendars = {text for each in draft.tables["machines"] for text in each.heading("calendar").texts}
        if (names := table.heading("shift").texts) and calendars.issuperset(names):
            table.assign("machine", table.heading("shift"))
    for heading in table.spare():
        prefix, colon, _ = heading.title.lower().partition(":")
        if colon and (prefix == "info" or (prefix, kind) == ("amount", "routings")):
            heading.key = prefix
    _drop_doubtful(draft, table, kind)
    _take_row_units(table, kind)
    has_matrix = any(heading.key == matrices.MATRIX for heading in table.headings)
    lacking = [] if has_matrix else SHEETS[kind].lacking(table.fields)
    if table.has("destination") and not table.has("duration"):
        lacking.append(SHEETS[kind].columns["duration"].title)
    if lacking and table.rows:
        cure = "Title it so, or say which it is with --map"
        draft.ask(table.heading("").cell, f"no column for {' or for '.join(lacking)}. {cure}")
    return not lacking and bool(table.rows)


def _claim_routings(draft: Draft, table: Table) -> None:
    if matrices.is_matrix(set(table.fields)) and not isinstance(table, matrices.Grid):
        listed = (text_of(row["machine"].value) for row in draft.rows("machines"))
        matrices.claim_machine_columns(table, set(map(folded, [*listed, *draft.machines])))
    labels, orders = list(map(text_of, table.heading("operation").values)), draft.tables["orders"]
    if not table.heading("step").values and 2 * len(list(filter(_STEP.fullmatch, labels))) > len(labels):
        table.assign("step", table.heading("operation"))
    if table.has("batch") and not any(each.has("quantity", "step_quantity") for each in (table, *orders)):
        table.assign("quantity", table.heading("batch"))
    if not (table.heading("time").values or table.heading("order_time").values):
        table.ignore("batch")
    if table.heading("route").values and table.has("material_cost") and not table.has("route_cost"):
        table.assign("route_cost", table.heading("material_cost"))
    if orders and not table.has("job"):  # A part's routing says nothing of any one order.
        for key in SHEETS["orders"].columns.keys() - {"description", *OF_STEPS_TOO}:
            table.ignore(key)
    if not (table.heading("planned_machine").values or table.heading("pinned").values):
        for key in ("planned_start", "planned_speed"):  # An export's own estimate.
            table.ignore(key, REMARK)
    schedule = [h for h in table.spare() if squeezed(h.title) in ("start", "end", "finish")]
    if len(schedule) == 2:  # One table may be a shop and its plan.
        schedule[0].key = schedule[1].key = REMARK


def _drop_doubtful(draft: Draft, table: Table, kind: str) -> None:
    """Columns whose title is ours, but whose content shows that it means something else here."""
    has_changeovers = draft.has_changeovers or draft.machines or table.has("changeover")
    has_loads = draft.has_loads or draft.has_column("load_capacity") or "format" in draft.settings
    for key in (*USES, "family"):
        heading = table.heading(key)
        is_used = has_changeovers if key == "family" else any(map(draft.resource_names.find, heading.texts))
        if not is_used and with_two_meanings(heading.title).key:
            table.ignore(key)
    if {*units.MASSES, "tons"}.intersection(words_of(table.heading("weight").unit)):
        table.ignore("weight")
    if not any(draft.resource_names):
        table.ignore("crew")
    if kind != "items" and not has_loads:
        for key in ("size", "piece_size", "max_time"):
            table.ignore(key)


def _trust_points(table: Table, kind: str, draft: Draft) -> None:
    """1.250 has decimals where commas separate the cells, unless it counts pieces. We never write that 0."""
    sheet = table.sheet
    begins_as_ours = [heading.written for heading in table.headings[:2]] == ["Order", "Step"]
    is_section = sheet.delimiter == "\t" and bool(sheet.name)
    is_ours = draft.is_first_format(table) or "format" in draft.settings or begins_as_ours or is_section
    counts = {*_COUNTS, *SHEETS[kind].keys_of("pieces", "count")} - {"capacity"}
    for heading in table.headings:
        heading.trusts_point = heading.key not in counts and (
            sheet.delimiter == "," or (is_ours and not any(map(_PADDED.fullmatch, heading.texts)))
        )


def _take_row_units(table: Table, kind: str) -> None:
    """A column of units is for the time in its title, or for all, or if one of several, that on its left."""
    timed = [heading for heading in table.headings if heading.key in SHEETS[kind].keys_of("run", "duration")]
    givers = []
    for heading in (each for each in table.headings if each.words & UNIT_TITLES and each.key != "unit"):
        texts, names = set(heading.texts) - {"m", "M"}, set(map(units.unit_name, heading.texts))
        is_for_quantity = kind in ("orders", "routings") and table.has("quantity")
        if timed and any(units.unit_name(text) in units.SECONDS or units.rate_period(text) for text in texts):
            givers.append(heading)
        elif heading.key is None and names <= units.PIECES.keys():
            heading.key = REMARK
        elif heading.key is None and is_for_quantity and names <= units.QUANTITIES.keys():
            table.take_units(heading, [table.heading("quantity")])
    timed = [heading for heading in timed if heading not in givers]
    bare = [h for h in timed if units.unit_name(h.unit) not in units.SECONDS and h.key in _PLAIN_TIMES]
    for giver in givers:
        named = [h for h in timed if words_of(h.title)[:1] == words_of(giver.title)[:1]]
        on_left = [h for h in timed if h.column < giver.column][-1:] or timed[:1]
        is_general = len(givers) == 1 and (not named or words_of(giver.title)[0] == "time")
        table.take_units(giver, bare + named if is_general else named or on_left)
