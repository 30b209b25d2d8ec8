"""The status table: what the shop floor says has happened."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables import Cell, Row, Sheet, Table, find_table, load_sheets
from paretoshop.instances.formats.tables.progress import TITLES, share_done, status_in
from paretoshop.instances.formats.tables.words import folded, squeezed
from paretoshop.instances.formats.workbook.maps import EVERY_UNKNOWN
from paretoshop.instances.formats.workbook.unknowns import why_it_matters
from paretoshop.instances.jobs import Job
from paretoshop.instances.numbers import ONE, exact
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import labels
from paretoshop.reports.dispatch_reader import COLUMNS, DispatchList, Names, option_in
from paretoshop.reports.own_titles import with_our_titles
from paretoshop.reports.times import Times

StatusSource = PathLike | Iterable[Mapping[str, Any]]
_TOLD = (*TITLES, "time left", "until")
_QUANTITIES = ("quantity", "qty", "orderquantity", "pieces", "menge")


class Status(NamedTuple):
    """A row of the table. `step` is a position from 0 on the `route`, or None for the whole order."""

    job: int
    step: int | None
    status: str
    machine: str | None
    time_left: Fraction | None
    share_done: Fraction | None
    until: Fraction | None
    ended: Fraction | None
    cell: Cell
    route: str | None
    option: int | None


def read_statuses(
    listed: PathLike | None,
    given: StatusSource | None,
    shop: Shop,
    routes: Mapping[str, str],
    now: Fraction,
    notes: list[str],
) -> list[Status]:
    """Those in the plan, if it is `listed`, and those of the table that is `given`, which win.

    An order is on the planned one of its `routes`, unless one of its rows names another.
    """
    told = [] if given is None else _Reader(_status_table(given, shop), shop, routes, now, notes).statuses()
    if listed is None or listed == given:
        return told
    own = _Reader(DispatchList(listed, shop).table, shop, routes, now, notes).statuses()
    orders, taken = {each[:2] for each in told}, {each.job: each.route for each in told}
    own = [each for each in own if taken.get(each.job, each.route) == each.route]
    return [each for each in own if orders.isdisjoint([each[:2], (each.job, None)])] + told


class _Reader:
    """A row with nothing filled in says nothing, so a dispatch list can serve."""

    def __init__(
        self, table: Table, shop: Shop, routes: Mapping[str, str], now: Fraction, notes: list[str]
    ) -> None:
        self.table, self.shop, self.now, self.notes, self.scale = table, shop, now, notes, Times(shop).scale
        self.jobs = Names("order", [job.name for job in shop.jobs])
        self.machines = Names("machine", [machine.name for machine in shop.machines])
        self.is_list, self.routes = table.has("start"), {**routes, **self._named_routes()}
        shown = {title for job in shop.jobs for title in job.info} if self.is_list else ()
        for key in TITLES.keys() - {"status"}:
            if table.has(key) and table.heading(key).title in shown:
                table.ignore(key)  # the order's own, which a list only shows

    def _named_routes(self) -> dict[str, str]:
        named: dict[str, str] = {}
        if not (self.shop.has_routes and self.table.has("route")):
            return named
        for row, order in zip(self.table.rows, self.table.filled_down("job"), strict=True):
            index, cell = self.jobs.find(order.text), row["route"]
            if index is not None and (job := self.shop.jobs[index]).routes and not cell.void:
                names = Names("route", [route.name for route in job.routes], f"order {quoted(job.name)}")
                if named.setdefault(job.name, name := names.names[names.index(cell)]) != name:
                    raise cell.error(f"an earlier row of this order has the route {quoted(named[job.name])}")
        return named

    def statuses(self) -> list[Status]:
        found: dict[tuple[int, int | None], Status] = {}
        told = [key for key in _TOLD if self.table.heading(key).values]
        for row, order in zip(self.table.rows, self.table.filled_down("job"), strict=True):
            is_history = self.is_list and row["start"].void and not row["done on"].void
            if is_history or all(row[key].void for key in told) or not (status := self._status(row, order)):
                continue
            if status[:2] in found:
                raise order.error(f"this status is also given in row {found[status[:2]].cell.row}")
            found[status[:2]] = status
        return list(found.values())

    def _status(self, row: Row, order: Cell) -> Status | None:
        if (index := self.jobs.find(order.text) if order.text else self.jobs.index(order)) is None:
            hint = suggestion(order.text, self.jobs.names) if len(self.jobs.names) > 1 else ""
            self.notes.append(
                f"The status of {quoted(order.text)} is ignored: the shop has no such order.{hint}"
            )
            return None
        job, status = self.shop.jobs[index], status_in(row["status"])
        routes = [each for each in job.routes if self.routes.get(job.name, each.name) == each.name]
        job = job.on_route(routes[0]) if routes else job
        share = None if status in ("done", "cancelled") else share_done(row, _quantity(job))
        if status in (None, "open", "running") and ((share or 0) >= 1 or not row["actual end"].void):
            status = "done"
        elif status in (None, "open") and (share or not row["time left"].void):
            status = "running"
        elif status is None and not row["until"].void:
            status = "on hold"
        elif status is None and share == 0:
            status = "not started"
        if status is None:
            return None
        step, cell = None, row["operation" if row["id"].blank else "id"]
        if len(routes) > 1 and (status == "running" or not cell.void):
            choice = ", ".join(quoted(each.name) for each in routes)
            raise order.error(f"say in the column Route which route it has taken: {choice}")
        if not cell.blank and (step := _step(cell, job)) is None and not cell.void:
            where = f" on the route {quoted(routes[0].name)}" if routes else ""
            cause = f"{quoted(order.text)} has the steps {', '.join(labels(job))}{where}, not {cell.text}"
            if status not in ("done", "cancelled"):
                raise cell.error(cause)
            self.notes.append(f"A status is ignored: {cause}.")
            return None
        if status == "running" and step is None and len(job.operations) > 1:
            raise row["status"].error("say which step is running")
        if status == "on hold" and row["until"].void:
            raise row["status"].error("say in the column Until when the hold ends, or cancel the order")
        if status == "not started" and share:
            raise row["status"].error(f"it is not started, but {float(share):.0%} is done")
        is_begun, machine = status in ("running", "on hold"), None
        if status in ("running", "done") and not row["machine"].void:
            machine = self.machines.names[self.machines.index(row["machine"])]
        step, option = 0 if status == "running" and step is None else step, None
        # A list counts the options that a replanning left, and its plan has read them.
        if step is not None and not (self.is_list or row["option"].void):
            option = option_in(row, len(options := job.operations[step].options))
            if (machine := machine or options[option - 1].machine) != options[option - 1].machine:
                raise row["option"].error(f"that option is on {quoted(options[option - 1].machine)}")
        return Status(
            index,
            step,
            status,
            machine,
            self.scale.duration(row["time left"]) if is_begun and not row["time left"].void else None,
            min(share, ONE) if is_begun and share is not None else None,
            self.scale.instant(row["until"]) if status == "on hold" else None,
            self._end(row) if status == "done" else None,
            row["status"] if self.table.has("status") else order,
            routes[0].name if len(routes) == 1 else None,
            option,
        )

    def _end(self, row: Row) -> Fraction | None:
        """In a dispatch list, an end that is still to come is the planned one, and the others are rounded."""
        is_actual = not row["actual end"].void
        if (cell := row["actual end" if is_actual else "end"]).void or not (
            is_actual or row["unrounded"].void
        ):
            return None
        if (end := self.scale.instant(cell)) > self.now and (is_actual or not self.is_list):
            raise cell.error(f"it is done, but {cell.text} is later than now")
        return min(end, self.now)


def _status_table(source: StatusSource, shop: Shop) -> Table:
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
    for sheet in (with_our_titles(sheet, shop.origin) for sheet in sheets):
        if table := find_table(sheet, COLUMNS, lambda keys: "job" in keys and not keys.isdisjoint(_TOLD)):
            if not table.has("start"):  # a dispatch list may show any columns of the user's
                _require_only_remarks(table, shop)
            return table
    raise InputError(f"{name}: no status table: no header has the columns Order and Status")


def _require_only_remarks(table: Table, shop: Shop) -> None:
    """Or columns that the map ignores, or that only say which order is meant."""
    names = {folded(job.name) for job in shop.jobs} | {folded(machine.name) for machine in shop.machines}
    ignored = {theirs for theirs, ours in shop.origin.words.items() if not ours}
    shown = {*_QUANTITIES, "part", *(squeezed(title) for job in shop.jobs for title in job.info)}
    questions = [
        str(heading.cell.error(cause))
        for heading in table.spare() + table.untitled
        if EVERY_UNKNOWN not in ignored and squeezed(heading.written) not in ignored | shown
        if (cause := why_it_matters(heading, table, names, by_one_word=False))
    ]
    if questions:
        raise InputError("\n".join(questions))
    table.report_ignored()


def _step(cell: Cell, job: Job) -> int | None:
    """By its id or, in the column `operation` of a list, by its position."""
    steps = labels(job)
    found = Names("step", steps).find(cell.text)
    is_position = squeezed(cell.heading.title) == "operation" and cell.text.isdecimal()
    return (
        int(cell.text) - 1 if found is None and is_position and 1 <= int(cell.text) <= len(steps) else found
    )


def _quantity(job: Job) -> Fraction | None:
    with suppress(InputError):
        return next((exact(text) for title, text in job.info.items() if squeezed(title) in _QUANTITIES), None)
    return None
