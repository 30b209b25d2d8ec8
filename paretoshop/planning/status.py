"""The status table: what the shop floor says has happened."""

import os
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables import Cell, Row, Sheet, Table, find_table, load_sheets
from paretoshop.instances.formats.tables.words import squeezed
from paretoshop.instances.jobs import Job
from paretoshop.instances.numbers import exact
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import labels
from paretoshop.reports.dispatch_reader import COLUMNS, Names, status_in
from paretoshop.reports.times import Times

StatusSource = PathLike | Iterable[Mapping[str, Any]]
_QUANTITIES = ("quantity", "qty", "orderquantity", "pieces", "menge")


class Status(NamedTuple):
    """A row of the table. `step` is a position from 0, or None for the whole order."""

    job: int
    step: int | None
    status: str
    machine: str | None
    time_left: Fraction | None
    share_done: Fraction | None
    until: Fraction | None
    cell: Cell


def read_status(source: StatusSource, shop: Shop, notes: list[str]) -> list[Status]:
    """A row with nothing filled in says nothing, so a dispatch list can serve."""
    table, scale = _status_table(source), Times(shop).scale
    jobs = Names("order", [job.name for job in shop.jobs])
    machines = Names("machine", [machine.name for machine in shop.machines])
    found: dict[tuple[int, int | None], Status] = {}
    for row, order in zip(table.rows, table.filled_down("job"), strict=True):
        progress = [row[key] for key in ("time left", "per cent done", "quantity done") if not row[key].void]
        status = status_in(row["status"]) or ("running" if progress else "on hold" * (not row["until"].void))
        if not status:
            continue
        if (job := jobs.find(order.text) if order.text else jobs.index(order)) is None:
            if row["done on"].void:
                hint = suggestion(order.text, jobs.names) if len(jobs.names) > 1 else ""
                notes.append(
                    f"The status of {quoted(order.text)} is ignored: the shop has no such order.{hint}"
                )
            continue
        step, cell = None, row["operation" if row["id"].void else "id"]
        if not cell.void and (step := _step(cell, shop.jobs[job])) is None:
            cause = f"{quoted(order.text)} has the steps {', '.join(labels(shop.jobs[job]))}, not {cell.text}"
            if status not in ("done", "cancelled"):
                raise cell.error(cause)
            notes += [f"A status is ignored: {cause}."] * row["done on"].void
            continue
        if status == "running" and step is None and len(shop.jobs[job].operations) > 1:
            raise row["status"].error("say which step is running")
        if status == "on hold" and row["until"].void:
            raise row["status"].error("say in the column Until when the hold ends, or cancel the order")
        if (job, step) in found:
            raise order.error(f"this status is also given in row {found[job, step].cell.row}")
        is_begun = status in ("running", "on hold")
        found[job, step] = Status(
            job,
            0 if status == "running" and step is None else step,
            status,
            None
            if row["machine"].void or status not in ("running", "done")
            else machines.names[machines.index(row["machine"])],
            scale.duration(row["time left"]) if is_begun and not row["time left"].void else None,
            _share_done(row, shop.jobs[job]) if is_begun else None,
            scale.instant(row["until"]) if status == "on hold" else None,
            row["status"] if table.has("status") else order,
        )
    return list(found.values())


def _status_table(source: StatusSource) -> Table:
    if isinstance(source, str | os.PathLike):
        name, sheets = str(source), load_sheets(source)
    else:
        rows = list(source)
        titles = list(dict.fromkeys(["order", "status", *(title.lower() for row in rows for title in row)]))
        sheet = Sheet("status", "", {1: dict(enumerate(titles, 1))})
        for number, row in enumerate(filter(None, rows), 2):
            sheet.rows[number] = {
                titles.index(key.lower()) + 1: str(row[key]) for key in row if row[key] is not None
            }
        name, sheets = "status", [sheet]
    for sheet in sheets:
        if table := find_table(sheet, COLUMNS, ("job", "status")):
            if not table.has("start"):  # a dispatch list may show any columns of the user's
                table.report_ignored()
            return table
    raise InputError(f"{name}: no status table: no header has the columns Order and Status")


def _step(cell: Cell, job: Job) -> int | None:
    """By its id or, in the column `operation` of a list, by its position."""
    steps = labels(job)
    found = Names("step", steps).find(cell.text)
    is_position = squeezed(cell.heading.title) == "operation" and cell.text.isdecimal()
    return (
        int(cell.text) - 1 if found is None and is_position and 1 <= int(cell.text) <= len(steps) else found
    )


def _share_done(row: Row, job: Job) -> Fraction | None:
    if not (cell := row["per cent done"]).void:
        share = cell.quantity().value / 100
    elif not (cell := row["quantity done"]).void:
        totals = [text for title, text in job.info.items() if squeezed(title) in _QUANTITIES]
        if not totals or not exact(totals[0]):
            raise cell.error(f"the shop gives no quantity for {quoted(job.name)}. Give the time left instead")
        share = cell.quantity().value / exact(totals[0])
    else:
        return None
    if not 0 <= share <= 1:
        raise cell.error(f"{cell.text} is {float(share):.0%} of the work")
    return share
