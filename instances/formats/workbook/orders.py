"""Jobs: orders joined with their own routing, or with their part's."""

from datetime import datetime, time
from fractions import Fraction

from paretoshop.instances.formats.tables import Row, Table
from paretoshop.instances.formats.tables.cells import Heading, Unreadable, text_of
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.words import squeezed, words_of
from paretoshop.instances.formats.workbook.assemblies import (
    drop_unknown_predecessors,
    link_assemblies,
    link_bill_of_materials,
    split_assemblies,
)
from paretoshop.instances.formats.workbook.draft import (
    JOB_FIELDS,
    MOST_ENTRIES,
    Draft,
    Fields,
    prefixed,
    settle,
)
from paretoshop.instances.formats.workbook.names import Names
from paretoshop.instances.formats.workbook.pairs import NOT_SET_UP, OTHER
from paretoshop.instances.formats.workbook.progress import PROGRESS, Progress
from paretoshop.instances.formats.workbook.routings import Routings
from paretoshop.instances.formats.workbook.run_times import Work
from paretoshop.instances.formats.workbook.steps import rows_by_owner
from paretoshop.instances.numbers import written

_MASSES = {"kg", "g", "t", "lb", "lbs", "tons", "tonnes"}
_OF_ORDERS_ONLY = ("release", "parent", "parent_step", "customer", "job_status", *PROGRESS)


def read_jobs(
    draft: Draft, orders: Table | None, routings: Table, parts: Table | None, *, parts_are_families: bool
) -> None:
    """Add the jobs to the draft. With no sheet of orders, the routings name them."""
    if orders and not orders.rows:
        raise orders.sheet.error("no orders follow the header")
    tables, progress = [table for table in (orders, routings) if table], Progress()
    for table in tables:
        _check_weights(table)
    if routings.has("batch") and not any(
        table.has(key) for table in tables for key in ("quantity", "step_quantity")
    ):
        routings.rename("batch", "quantity")
    rows_of, shares = _read_orders(draft, orders, progress) if orders else ({}, {})
    by_part = orders is not None and orders.has("part") and not routings.has("job")
    routes = (
        _rows_of_parts(orders, routings, shares)
        if orders and by_part
        else _rows_of_jobs(draft, orders, routings, shares)
    )
    draft.job_names.closed = True
    for table in tables:
        _note_due_dates(table)
        drop_unknown_predecessors(draft, table)
    if sum(len(steps) for _, steps in routes.values()) > MOST_ENTRIES:
        raise routings.sheet.error(f"the orders need more than the limit of {MOST_ENTRIES:,} options")
    shown = {table: _shown_columns(table, has_orders=table is orders or table.has("job")) for table in tables}
    reader = Routings(routings, draft, progress, by_part=by_part)
    for name, (part, steps) in routes.items():
        job, own = draft.job(name), rows_of.setdefault(name, [])
        headlines = [] if by_part else [row for row in steps if reader.is_subheading(row)]
        statuses = [row["status"] for row in headlines] + [
            row["job_status"] for row in steps if routings.has("job_status")
        ]
        if shares.get(name) == 0 or any(map(progress.is_over, statuses)):
            reader.mention(steps)
            continue
        own += [] if by_part else steps
        for row in headlines:
            draft.gather(job, row, ["release"])
        quantity = job.pop("quantity", None)
        job["operations"] = reader.operations(steps, Work(quantity, shares.get(name, 1)))
        job["info"] = _info(own, shown, part if by_part or routings.has("job") else "", quantity)
        family = job.pop("family", None)
        if family is None and parts_are_families and part:
            family = draft.families.of(steps[0]["part"], part)
        _settle_operations(draft, job, family, part)
    progress.report()
    draft.jobs = {name: job for name, job in draft.jobs.items() if job.get("operations")}
    if not draft.jobs:
        raise routings.sheet.error("all the work is finished or cancelled, so there is nothing to plan")
    if any(table.heading(key).values for table in tables for key in ("parent", "after", "assembly")):
        link_assemblies(draft, rows_of)
    if parts:
        link_bill_of_materials(draft, parts)
    for job in draft.jobs.values():
        job["info"] = job["info"] or None
        for operation in job["operations"]:
            del operation["rows"], operation["label"]


def _read_orders(
    draft: Draft, orders: Table, progress: Progress
) -> tuple[dict[str, list[Row]], dict[str, Fraction]]:
    """Each order's row, and the share of it that is still to do."""
    rows, shares = {}, {}
    for row in orders.rows:
        name = draft.job_names.declare(row["job"])
        rows[name], shares[name] = [row], Fraction(0)
        if (
            progress.is_over(row["status"])
            or progress.is_over(row["job_status"])
            or progress.is_ticked_off(row)
        ):
            continue
        job = draft.gather(draft.job(name), row, (*JOB_FIELDS, "release", "family"))
        if job.get("quantity") == 0:
            raise row["quantity"].error("the quantity is 0. Delete the order, or give its quantity")
        shares[name] = progress.share_left(row, job.get("quantity"))
    return rows, shares


def _shown_columns(table: Table, *, has_orders: bool) -> dict[str, Heading]:
    if not has_orders:
        return {}
    keys = [
        "customer",
        *["description"]
        * (not table.has("machine") and not table.has("step") and not table.has("operation")),
    ]
    return {key.capitalize(): table.heading(key) for key in keys if table.has(key)} | prefixed(table, "info")


def _info(
    rows: list[Row], shown: dict[Table, dict[str, Heading]], part: str, quantity: Fraction | None
) -> Fields:
    info = {"Part": part} if part else {}
    if quantity is not None:
        info["Quantity"] = str(written(quantity))
    elif not rows[-1]["step_quantity"].void:
        info["Quantity"] = rows[-1]["step_quantity"].text
    for row in reversed(rows) if any(shown.values()) else ():
        for title, heading in shown[row.table].items():
            if not isinstance(value := row.values.get(heading.column), Unreadable | None):
                info[title] = text_of(value)
    return info


def _settle_operations(draft: Draft, job: Fields, family: str | None, part: str) -> None:
    """Sort out what the rows said of the whole job, and of one step."""
    releases = [operation.pop("release", None) for operation in job["operations"]]
    if releases and releases[0] is not None:
        job.setdefault("release", releases[0])
    has_changeovers = any(op["rows"][0].table.heading("changeover").values for op in job["operations"][:1])
    for operation, release in zip(job["operations"], releases, strict=True):
        if release is not None and release != job.get("release"):
            operation["release"] = release
        if "step_release" in operation:
            operation["release"] = operation.pop("step_release")
        if family:
            operation.setdefault("family", family)
        if has_changeovers:
            _add_changeovers(draft, operation, part or job["name"])


def _add_changeovers(draft: Draft, operation: Fields, part: str) -> None:
    """A setup that the same step of the same part skips is a changeover from every other family."""
    cell = operation["rows"][0]["changeover"]
    family = operation.get("family") or f"{part}, step {operation['label']}"
    operation["family"] = draft.families.find(family) or draft.families.declare(cell, family)
    for option in operation["options"]:
        if time := option.pop("changeover", None):
            times = draft.changeovers.setdefault(option["machine"], {}).setdefault(OTHER, {})
            settle(times, operation["family"], time, cell, "changeover to this family")
            draft.machine(option["machine"]).setdefault("family", NOT_SET_UP)


def _rows_of_parts(
    orders: Table, routings: Table, shares: dict[str, Fraction]
) -> dict[str, tuple[str, list[Row]]]:
    for key in (*JOB_FIELDS, *_OF_ORDERS_ONLY):
        routings.ignore(key)
    parts = Names("routing for the part")
    routes = rows_by_owner(routings, "part", parts)
    parts.closed = True
    rows = {}
    for row, cell in zip(orders.rows, orders.filled_down("part"), strict=True):
        if not shares[row["job"].text] and not parts.find(cell.text):
            continue
        part = parts.of(cell)
        if row["part"].blank:
            cell.note(f'the blank is read as "{part}", like the row above')
        if orders.has("quantity") and row["quantity"].void and shares[row["job"].text]:
            raise row["quantity"].error("the quantity is missing")
        rows[row["job"].text] = part, routes[part]
    return rows


def _rows_of_jobs(
    draft: Draft, orders: Table | None, routings: Table, shares: dict[str, Fraction]
) -> dict[str, tuple[str, list[Row]]]:
    draft.job_names.closed = orders is not None
    routes = rows_by_owner(routings, "job" if routings.has("job") else "part", draft.job_names)
    parts = {row["job"].text: row["part"].text for row in orders.rows} if orders else {}
    for row in orders.rows if orders else ():
        if row["job"].text not in routes and shares[row["job"].text]:
            raise row["job"].error(
                f'the order "{row["job"].text}" has no operations in '
                + (routings.sheet.name or routings.sheet.file)
            )
    routes = split_assemblies(draft, routings, routes)
    keys = [key for key in JOB_FIELDS if routings.has(key)]
    for name, rows in routes.items():
        if "/" in name and shares.get(name.rpartition("/")[0]) == 0:
            shares.setdefault(name, Fraction(0))
        job = draft.job(name)
        for row in rows if keys and shares.get(name) != 0 else ():
            draft.gather(job, row, keys)
    return {name: (parts.get(name) or rows[0]["part"].text, rows) for name, rows in routes.items()}


def _check_weights(table: Table) -> None:
    """A weight may be the part's mass, and a priority may count either way."""
    heading = table.heading("weight")
    if not _MASSES.isdisjoint(words_of(heading.unit)) or (_is_priority(heading) and not _is_numeric(heading)):
        table.ignore("weight")
    elif _is_priority(heading) and "weight" not in words_of(heading.title):
        heading.cell.note("read as the weight of lateness, so a larger number is more urgent")


def _note_due_dates(table: Table) -> None:
    if not table.heading("due").values:
        return
    if squeezed(table.heading("due").title).startswith("deadline"):
        table.heading("due").cell.note(
            'read as a due date, which a plan may miss. To forbid that, title the column "Hard deadline"'
        )
    # Exports add 00:00 to plain dates, which makes the orders due a day earlier.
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
