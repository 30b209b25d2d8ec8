"""Jobs: orders joined with their own routing, or with their part's."""

from datetime import datetime, time

from paretoshop.instances.formats.tables import Row, Table
from paretoshop.instances.formats.tables.cells import Heading, text_of
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.words import words_of
from paretoshop.instances.formats.workbook.draft import JOB_FIELDS, MOST_ENTRIES, Draft, Fields
from paretoshop.instances.formats.workbook.names import Names
from paretoshop.instances.formats.workbook.routings import Routings
from paretoshop.instances.formats.workbook.steps import rows_by_owner

_MASSES = {"kg", "g", "t", "lb", "lbs", "tons", "tonnes"}


def read_jobs(draft: Draft, orders: Table | None, routings: Table, *, parts_are_families: bool) -> None:
    if orders and not orders.rows:
        raise orders.sheet.error("no orders follow the header")
    for table in filter(None, (orders, routings)):
        _check_weights(table)
    for row in orders.rows if orders else ():
        job = draft.gather(draft.job(draft.job_names.declare(row["job"])), row, (*JOB_FIELDS, "family"))
        if job.get("quantity") == 0:
            raise row["quantity"].error("the quantity is 0. Delete the order, or give its quantity")
    by_part = orders is not None and orders.has("part") and not routings.has("job")
    rows = _rows_of_parts(orders, routings) if orders and by_part else _rows_of_jobs(draft, orders, routings)
    for table in filter(None, (orders, routings)):
        _note_midnights(table)
    if sum(len(steps) for _, steps in rows.values()) > MOST_ENTRIES:
        raise routings.sheet.error(f"the orders need more than the limit of {MOST_ENTRIES:,} options")
    has_quantities = any("quantity" in job for job in draft.jobs.values())
    reader = Routings(routings, draft, by_part=by_part, has_quantities=has_quantities)
    for name, (part, steps) in rows.items():
        job = draft.job(name)
        job["operations"] = reader.operations(steps, job.pop("quantity", None))
        family = job.pop(
            "family", draft.families.of(steps[0]["part"], part) if parts_are_families and part else None
        )
        _inherit(job["operations"], family)


def _inherit(operations: list[Fields], family: str | None) -> None:
    for operation in operations:
        operation.setdefault("family", family)


def _rows_of_parts(orders: Table, routings: Table) -> dict[str, tuple[str, list[Row]]]:
    for key in JOB_FIELDS:
        routings.ignore(key)
    parts = Names("routing for the part")
    routes = rows_by_owner(routings, "part", parts)
    parts.closed = True
    rows = {}
    for row, cell in zip(orders.rows, orders.filled_down("part"), strict=True):
        part = parts.of(cell)
        if row["part"].blank:
            cell.note(f'the blank is read as "{part}", like the row above')
        if orders.has("quantity") and row["quantity"].void:
            raise row["quantity"].error("the quantity is missing")
        rows[row["job"].text] = part, routes[part]
    return rows


def _rows_of_jobs(draft: Draft, orders: Table | None, routings: Table) -> dict[str, tuple[str, list[Row]]]:
    draft.job_names.closed = orders is not None
    routes = rows_by_owner(routings, "job" if routings.has("job") else "part", draft.job_names)
    parts = {row["job"].text: row["part"].text for row in orders.rows} if orders else {}
    for row in orders.rows if orders else ():
        if row["job"].text not in routes:
            raise row["job"].error(
                f'the order "{row["job"].text}" has no operations in {routings.sheet.name}'
            )
    for name, rows in routes.items():
        for row in rows:
            draft.gather(draft.job(name), row, JOB_FIELDS)
    return {name: (parts.get(name) or rows[0]["part"].text, rows) for name, rows in routes.items()}


def _check_weights(table: Table) -> None:
    """A weight may be the part's mass, and a priority may count either way."""
    heading = table.heading("weight")
    if not _MASSES.isdisjoint(words_of(heading.unit)) or (_is_priority(heading) and not _is_numeric(heading)):
        table.ignore("weight")
    elif _is_priority(heading) and "weight" not in words_of(heading.title):
        heading.cell.note("read as the weight of lateness, so a larger number is more urgent")


def _note_midnights(table: Table) -> None:
    """Exports add 00:00 to plain dates, which makes the orders due a day earlier."""
    for cell in (row["due"] for row in table.rows):
        if isinstance(moment := cell.moment(), datetime) and moment.time() == time():
            cell.note(
                "00:00 is read as the beginning of the day, here and below. "
                "For the end of the day, show the date without a time"
            )
            return


def _is_priority(heading: Heading) -> bool:
    return heading.title.lower().startswith("prio")


def _is_numeric(heading: Heading) -> bool:
    return any(looks_numeric(text_of(value)) for value in heading.values)
