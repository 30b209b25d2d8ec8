"""Jobs: orders joined with their own routing or their part's, less the work that is over."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables import Row, text_of
from paretoshop.instances.formats.tables.progress import TITLES, share_done
from paretoshop.instances.formats.tables.timescale import moment_in
from paretoshop.instances.formats.tables.words import listed
from paretoshop.instances.formats.workbook.column_types import unit_of, without_decimal
from paretoshop.instances.formats.workbook.columns import FIELDS, SHEETS
from paretoshop.instances.formats.workbook.draft import MOST_ENTRIES, Draft, agreed, chains_of, gather, settle
from paretoshop.instances.formats.workbook.machines import NOT_SET_UP, OTHER
from paretoshop.instances.formats.workbook.names import Names, bracketed
from paretoshop.instances.formats.workbook.routings import Lot, Routings
from paretoshop.instances.jobs import USES
from paretoshop.instances.numbers import ONE, ZERO, written
from paretoshop.instances.origin import Reported
from paretoshop.instances.sites import Fields

_OF_ORDER = set(SHEETS["orders"].columns)
_OF_WHOLE_ORDER = {*FIELDS["job"], "quantity", "rank", "job_status", "customer", "parent", "info"}
_ORDER_NUMBERS = (*FIELDS["job"], "quantity", "rank")
_OVER = ("done", "cancelled")
_PROGRESS = (*TITLES, "cancelled")
_AMOUNTS_DONE = TITLES.keys() - {"status", "actual end"}


@dataclass
class Order:
    rows: list[Row] = field(default_factory=list)
    """Those that speak of the order as a whole."""
    routing: list[Row] = field(default_factory=list)
    part: str = ""
    lot: Lot = field(default_factory=Lot)
    has_begun: bool = False

    @property
    def is_cancelled(self) -> bool:
        return all("cancelled" in (row.data.get("job_status"), _state(row)) for row in self.rows)


def read_jobs(draft: Draft) -> dict[str, Order]:
    """Add the jobs to the draft, or change the base shop's. Return all orders, finished ones too."""
    tables, reader, left_out = draft.tables["routings"], Routings(draft), list[Row]()
    lists = {text for table in tables for text in table.heading("machine").texts}
    draft.machine_names.in_brackets = all(map(bracketed, lists)) and any(
        (text[0] == "[" and text[1:-1].isdecimal()) or bracketed(text) != [text[1:-1]] for text in lists
    )
    orders = dict(_split_assemblies(draft, _orders(draft)))
    if sum(len(order.routing) for order in orders.values()) > MOST_ENTRIES:
        raise tables[0].sheet.error(f"the orders need more than the limit of {MOST_ENTRIES:,} options")
    last_rank = max((row.data.get("rank", 0) for order in orders.values() for row in order.rows), default=0)
    for name, order in orders.items():
        job = _order_fields(order, last_rank)
        quantity = job.pop("quantity", None)
        unit = next((unit_of(row["quantity"]) for row in order.rows if "quantity" in row.data), "")
        order.lot = Lot(quantity, unit, share := _share_left(order, quantity))
        if share == 0:
            left_out += order.rows[:1]
            draft.jobs.pop(name, None)
            _mention(reader, order.routing)
        elif name in draft.jobs and not order.routing:
            if share < 1 or quantity is not None:
                raise order.rows[0]["job"].error(
                    "the shop has times for whole orders, so their quantities cannot change"
                )
            draft.jobs[name] |= job | {"info": draft.jobs[name].get("info", {}) | _info(order, None) or None}
        elif name in draft.jobs or not order.routing:
            raise (order.routing or order.rows)[0]["job"].error(
                f"the order {quoted(name)} has {'a routing already' if order.routing else 'no operations'}"
            )
        elif work := _work(reader, name, order, left_out):
            if cost := work.pop("material_cost", None):
                job["material_cost"] = job.get("material_cost", 0) + cost
            draft.jobs[name] = job | work | {"name": name, "info": _info(order, quantity) or None}
            _settle_operations(draft, draft.jobs[name], order)
    for table in dict.fromkeys(row.table for row in left_out):
        numbers = listed([str(row.number) for row in left_out if row.table is table])
        table.sheet.note(f"left out the finished or cancelled work in row {numbers}")
    if not draft.jobs:
        raise left_out[0].table.sheet.error(
            "all the work is finished or cancelled, so there is nothing to plan"
        )
    _apply_machines(draft)
    return orders


def _orders(draft: Draft) -> dict[str, Order]:
    """With no sheet of orders, the routings name them."""
    names, parts = draft.job_names, Names("routing for the part")
    orders: dict[str, Order] = {}
    for row in draft.rows("orders"):
        known = names.find(row["job"].text)
        name = known if known and known in draft.jobs and known not in orders else names.declare(row["job"])
        orders[name] = Order([row], part=row.data.get("part", ""))
    names.closed, routings = bool(orders), dict[str, list[Row]]()
    for table in draft.tables["routings"]:
        by_part = names.closed and not table.has("job") and draft.tables["orders"][0].has("part")
        key = "job" if table.has("job") else "part"
        speaks_of_orders = any(heading.key in _OF_WHOLE_ORDER for heading in table.headings)
        for row in table.rows:
            text = row.data.get(key) or ""
            if by_part:
                routings.setdefault(parts.find(text) or parts.of(row[key], text), []).append(row)
                continue
            name = names.find(text) or names.of(row[key], text)
            order = orders.get(name) or orders.setdefault(name, Order())
            order.part = order.part or (row.data.get("part", "") if key == "job" else "")
            is_heading = "machine" not in row.data and row.data.keys() <= _OF_ORDER
            if is_heading or speaks_of_orders or not order.routing:
                order.rows.append(row)
            if not is_heading:
                order.routing.append(row)
    parts.closed = names.closed = True
    for name, order in orders.items():
        row, needs_routing = order.rows[0], routings and not order.routing and name not in draft.jobs
        if needs_routing and _share_left(order, row.data.get("quantity")):
            if not order.part:
                raise row["part"].error("the part is missing")
            if row.table.has("quantity") and "quantity" not in row.data:
                raise row["quantity"].error("the quantity is missing")
            order.part = parts.of(row["part"])
            order.routing = routings[order.part]
    return orders


def _split_assemblies(draft: Draft, orders: dict[str, Order]) -> Iterator[tuple[str, Order]]:
    """Assemblies that each number their own steps are jobs, which go into assembly 0."""
    for name, order in orders.items():
        parts: dict[str, list[Row]] = {}
        if order.routing and order.routing[0].table.has("assembly"):
            for row in order.routing:
                parts.setdefault(without_decimal(row.data.get("assembly", "0")), []).append(row)
        steps = [{row.data["step"] for row in rows if "step" in row.data} for rows in parts.values()]
        if sum(map(len, steps)) == len(set().union(*steps)):
            yield name, order
            continue
        order.routing[0]["assembly"].heading.cell.note(
            "each assembly is planned as an order of its own, and assembly 0 waits for the others"
        )
        shared = [row for row in order.rows if row not in order.routing]
        for label, rows in parts.items():
            if label == "0":
                yield name, Order(shared + rows, rows, order.part)
                continue
            of_top = (*FIELDS["job"], "parent") if "0" in parts else ()
            heads = [
                Row(r.table, r.number, r.values, {k: r.data[k] for k in r.data if k not in of_top})
                for r in shared
            ]
            rows[0].data |= {"parent": name} if "0" in parts else {}
            own = draft.job_names.declare(rows[0]["assembly"], f"{name}/{label}")
            yield own, Order(heads + rows, rows, rows[0].data.get("part", order.part))


def _order_fields(order: Order, last_rank: Fraction | int) -> Fields:
    job: Fields = {}
    above = None
    for row in order.rows:
        if (said := [*map(row.data.get, _ORDER_NUMBERS)]) == above and _is_step(row):
            continue  # A flat export repeats it.
        above = said
        gather(job, "job", row)
        if "quantity" in row.data:
            settle(job, "quantity", row.data["quantity"], row["quantity"])
        if "rank" in row.data:
            settle(job, "weight", last_rank + 1 - row.data["rank"], row["rank"])
        if "release" in row.data and not _is_step(row):
            job["release"] = row.data["release"]
    return job


def _is_step(row: Row) -> bool:
    return "machine" in row.data


def _share_left(order: Order, quantity: Fraction | None) -> Fraction | int:
    share: Fraction | int = 1
    for row in order.rows:
        if row.data.get("job_status") in _OVER or (not _is_step(row) and _state(row) in _OVER):
            return 0
        if not _is_step(row) and row.table.has(*_AMOUNTS_DONE) and (done := share_done(row, quantity)):
            share = max(1 - done, Fraction(0))
    if quantity == 0:
        raise order.rows[0]["quantity"].error("the quantity is 0. Delete the order, or give its quantity")
    return share


def _state(row: Row) -> str | None:
    if row.data.get("cancelled"):
        return "cancelled"
    return "done" if _ended(row) else row.data.get("status")


def _ended(row: Row) -> bool:
    """Databases write their first or last day for no date."""
    if not row.table.has("actual end") or (cell := row["actual end"]).void:
        return False
    return bool(cell.text.strip("0.-/: ")) and 2001 < moment_in(cell).year < 2100


def _mention(reader: Routings, rows: list[Row]) -> None:
    """The machines of finished work still belong to the shop, and other sheets may name them."""
    for row in rows:
        if not (reader.draft.machine_names.closed or row["machine"].void):
            reader.machines_and_resources(row)


def _work(reader: Routings, name: str, order: Order, left_out: list[Row]) -> Fields:
    """The job's operations or routes. Empty if nothing is left to do."""
    if not order.routing[0].table.has("route", "route_cost"):
        operations = _operations(reader, name, order, order.routing, left_out)
        return {"operations": operations} if operations else {}
    routes = []
    for label, rows in _routes(name, order).items():
        route: Fields = {"operations": _operations(reader, name, order, rows, left_out)}
        route["material_cost"] = agreed(rows, "route_cost", "cost of this route")
        if route["operations"] and not label:
            return route
        if route["operations"]:
            routes.append(route | {"name": label})
    lengths = [len(route["operations"]) for route in routes] or [0]
    for at in range(min(lengths), max(lengths)):  # Progress goes by position, whichever route is taken.
        reader.draft.reported.pop((name, at), None)
    return {"routes": routes} if routes else {}


def _routes(name: str, order: Order) -> dict[str, list[Row]]:
    """The rows of each. Once the work on one has begun, it is the only one."""
    routes, names = dict[str, list[Row]](), Names("route")
    for row in order.routing:
        routes.setdefault(names.of(row["route"]) if "route" in row.data else "", []).append(row)
    if "" in routes and len(routes) > 1:
        raise routes[""][0]["route"].error(
            "a blank could mean a step of every route, or a route of its own. Name a route in each row"
        )
    begun = {
        label: rows
        for label, rows in routes.items()
        if any(_state(row) in ("done", "running") or share_done(row, order.lot.quantity) for row in rows)
    }
    if len(begun) > 1:
        raise [*begun.values()][1][0]["route"].error(
            f"{quoted(name)} has begun on the routes {listed(list(begun))}, but takes one. Cancel the others"
        )
    return begun or routes


def _operations(
    reader: Routings, name: str, order: Order, routing: list[Row], left_out: list[Row]
) -> list[Fields]:
    """The open ones, each with its step's `label` too. A finished step shows that those before it are."""
    steps, table, (quantity, unit, share) = reader.steps(routing), routing[0].table, order.lot
    labels = [rows[0].data.get("step", "") for rows in steps]
    is_labelled = not table.has("label") and labels != [str(n + 1) for n in range(len(labels))]
    has_progress = table.has(*_PROGRESS)
    quantities = [rows[0].data.get("step_quantity", quantity) for rows in steps]
    reports = list(map(_reported, steps, quantities)) if has_progress else [Reported(None, None)] * len(steps)
    last_done = max((at for at, report in enumerate(reports) if report.status == "done"), default=-1)
    order.has_begun |= has_progress and any(done or status in ("done", "running") for status, done in reports)
    operations: list[Fields] = []
    for at, (rows, (status, done)) in enumerate(zip(steps, reports, strict=True)):
        if at < last_done and (status not in (None, "done", "cancelled") or (status is None and done)):
            raise rows[0]["status"].error(
                f"this is open, though the later step in row {steps[last_done][0].number} is done. "
                "Correct one of the two"
            )
        if at <= last_done or status == "cancelled":
            left_out += rows
            _mention(reader, rows)
            continue
        rows = [row for row in rows if _state(row) != "cancelled"] if has_progress else rows
        operation = reader.operation(rows, Lot(quantities[at], unit, min(share, 1 - done) if done else share))
        operation["label"] = labels[at] or str(at + 1)
        if is_labelled and labels[at]:
            operation["id"] = labels[at]
        if at and not operations:
            _wait_after(steps[last_done] if last_done >= 0 else [], operation, reader)
        if done := done if share == 1 else max(done or ZERO, ONE - share):
            table.sheet.note("of work that is partly done, only what is left is planned, with a full setup")
        if status or done:
            reader.draft.reported[name, len(operations)] = Reported(status, done)
        operations.append(operation)
    return operations


def _reported(rows: list[Row], quantity: Fraction | None) -> Reported:
    """A step's progress, from that of its alternatives."""
    states = list(map(_state, rows))
    is_counted = "done" not in states and rows[0].table.has(*_AMOUNTS_DONE)
    shares = [share_done(row, quantity) for row in rows] if is_counted else []
    done = max((share for share in shares if share is not None), default=None)
    if "done" in states or (done or 0) >= 1:
        return Reported("done", None)
    open_states = (state for state in states if state not in (None, "cancelled"))
    return Reported(next(open_states, "cancelled" if "cancelled" in states else None), done)


def _wait_after(finished: list[Row], operation: Fields, reader: Routings) -> None:
    """The waits of the first open step count from when the step before it ended."""
    draft = reader.draft
    least, most = operation.pop("min_wait", None), operation.pop("max_wait", None)
    operation.pop("sublot", None)
    for step in (step for step in finished if not step["machine"].void):
        said = (draft.of_machine[name] for name in reader.machines_and_resources(step)[0])
        if step.data.get("drains", any(each.get("drains") for each in said)):
            raise step["machine"].error(
                "this keeps its machine until the next ends. Until then, it is Running"
            )
    if not finished or (not least and most is None):
        return
    cell = operation["rows"][0]["min_wait" if least else "max_wait"]
    if (row := next(filter(_ended, finished), None)) is None:
        raise cell.error(
            f'this wait counts from the finished step in row {finished[0].number}. Give its "Actual finish"'
        )
    ended = draft.scale.instant(row["actual end"], end_of_day=bool(least))
    if ended + (least or 0) > operation.get("release", 0):
        operation["release"] = ended + (least or 0)
    if most is not None:
        operation["latest_start"] = min(ended + most, operation.get("latest_start", ended + most))
        if operation["latest_start"] < 0:
            raise operation["rows"][0]["max_wait"].error(
                "this wait ran out before the start. Clear it, or cancel the order"
            )


def _info(order: Order, quantity: Fraction | None) -> Fields:
    info = {"Part": order.part} if order.part else {}
    if quantity is None and order.routing:
        quantity = order.routing[-1].data.get("step_quantity")
    if quantity is not None:
        info["Quantity"] = str(written(quantity))
    for row in reversed(order.rows):
        shown = ("customer",) if row.table.has("machine", "step") else ("customer", "description")
        for heading in row.table.headings:
            if heading.key == "info" and heading.column in row.values:
                info[heading.title.partition(":")[2].strip()] = text_of(row.values[heading.column])
            elif heading.key in shown and heading.key in row.data:
                info[heading.key.capitalize()] = row.data[heading.key]
    return info


def _settle_operations(draft: Draft, job: Fields, order: Order) -> None:
    """Sort out what the rows said of the whole job, and of one step."""
    family = next((r.data["family"] for r in order.rows if "family" in r.data and not _is_step(r)), None)
    tables = [*draft.tables["orders"], *draft.tables["routings"]]
    if order.part and draft.has_changeovers and not any(table.has("family") for table in tables):
        family = draft.families.of(order.rows[0]["part"], order.part)
    firsts = [agreed(operations[0]["rows"], "release") for operations in chains_of(job)]
    if firsts := [release for release in firsts if release is not None]:
        job.setdefault("release", min(firsts))
    for operation in chain(*chains_of(job)):
        release = agreed(operation["rows"], "release")
        if release is not None and release != job.get("release"):
            operation["release"] = max(release, operation.get("release", 0))
        if family:
            operation.setdefault("family", family)
        if (row := operation["rows"][0]).table.heading("changeover").values:
            part = ", ".join(filter(None, [order.part or job["name"], row.data.get("route")]))
            _add_changeovers(draft, operation, part)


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


def _apply_machines(draft: Draft) -> None:
    """What a step says of a resource replaces what its machine says, and "none" all of it."""
    if not draft.has_column(*USES, "efficiency"):
        return
    at_suppliers = {id(option) for option, days, _ in chain(*draft.in_days.values()) if days != "plain"}
    for option in draft.options():
        usual = draft.of_machine[option["machine"]]
        for key in USES:
            if key in option:
                option[key] = usual.get(key, {}) | option[key] if option[key] else None
            elif usual.get(key):
                option[key] = usual[key]
        efficiency = option.pop("efficiency", usual.get("efficiency"))
        if efficiency and id(option) not in at_suppliers:
            option["time"] /= efficiency
