"""What follows from an order's quantity: the vessels that take it, its size in a load, and its sublots."""

from contextlib import suppress
from fractions import Fraction
from itertools import zip_longest

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.formats.tables import Cell, Row
from paretoshop.instances.formats.tables.units import PIECES, SHARES
from paretoshop.instances.formats.tables.words import folded, listed
from paretoshop.instances.formats.workbook.column_types import Measure, Run
from paretoshop.instances.formats.workbook.draft import Draft, Fields, agreed, chains_of, settle
from paretoshop.instances.formats.workbook.orders import Order
from paretoshop.instances.formats.workbook.routings import Lot
from paretoshop.instances.numbers import exact, shown

Misfit = tuple[Cell, str]
_LIMITS = ("min_volume", "max_volume")
_SIZES = ("size", "piece_size")
_ROUNDING = Fraction(1, 20)  # of a size that is exported both for the order and for a piece


def lot_in(job: Fields) -> Lot:
    """As far as a job's fields tell, which is all that a base shop has."""
    with suppress(InputError):
        return Lot(exact((job.get("info") or {}).get("Quantity", "")))
    return Lot()


def settle_lots(draft: Draft, orders: dict[str, Order]) -> None:
    if not (draft.has_loads or draft.has_column(*_LIMITS, *_SIZES, "transfer", "drains", "pausable")):
        return
    if draft.has_column(*_LIMITS) and any("rows" not in operation for operation in draft.operations()):
        draft.tables["machines"][0].sheet.note("for a JSON shop's steps, a volume can only rule machines out")
    lots = _Lots(draft)
    for name, job in draft.jobs.items():
        lots.settle(name, job, orders.get(name) or Order())
    lots.report()


def _share_sent(row: Row, lot: Lot) -> Fraction:
    """Of the work that is left."""
    sent: Measure = row.data["transfer"]
    if sent.unit in SHARES:
        return sent.number * SHARES[sent.unit] / lot.share
    if lot.quantity is None:
        raise row["transfer"].error("a transfer quantity needs a Quantity for each order")
    if sent.number < 1 and not sent.unit and (lot.unit or "pcs") in PIECES and lot.quantity > 1:
        raise row["transfer"].error(
            'this could be an amount or a share of the lot. Give a unit, as in "0.5 kg" or "50%"'
        )
    return sent.converted(lot.unit, row["transfer"]) / (lot.quantity * lot.share)


def _runs(rows: list[Row]) -> list[tuple[Cell, Run]]:
    return [(row[key], run) for row in rows for key, run in row.data.items() if isinstance(run, Run)]


class _Lots:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.items = draft, dict[str, Row]()
        for row in (row for row in draft.rows("items") if "piece_size" in row.data):
            first = self.items.setdefault(folded(row["part"].text), row)
            settle(first.data, "piece_size", row.data["piece_size"], row["piece_size"], "size")
        self.buffered = {name for buffer in draft.shop.get("buffers") or () for name in buffer["machines"]}
        self.whole: dict[str, dict[Row, None]] = {}
        """The rows whose transfer quantity has no effect, by the reason."""
        self.has_senders = False

    def settle(self, name: str, job: Fields, order: Order) -> None:
        """A route on which the order fits no vessel or load is left out, unless none is left."""
        misfits = []
        for chain in chains_of(job):
            causes = []
            for operation in chain:
                lot = operation.get("lot") or lot_in(job)
                causes.append(self._keep_fitting(name, operation, lot))
                self._take_rules(operation, is_last=operation is chain[-1])
                causes.append(self._set_size(name, operation, lot, order))
            self._send_ahead(chain)
            misfits.append(list(filter(None, causes)))
        if all(misfits):
            for cell, cause in misfits[0]:
                self.draft.ask(cell, cause)
        elif any(misfits):
            job["routes"] = [route for at, route in enumerate(job["routes"]) if not misfits[at]]
            cell = next(filter(None, misfits))[0][0]
            cell.note("an order that is too large or too small for this step takes another route")

    def _cell(self, operation: Fields, key: str) -> Cell:
        """The step's machines or, for a base shop's, the column that led here."""
        if rows := operation.get("rows"):
            cell: Cell = rows[0]["machine"]
            return cell
        return next(table.heading(key).cell for table in self.draft.tables["machines"] if table.has(key))

    def _load_machines(self, operation: Fields) -> list[Fields]:
        machines = (self.draft.machine(option["machine"]) for option in operation["options"])
        return [machine for machine in machines if machine.get("load_capacity")]

    def _keep_fitting(self, name: str, operation: Fields, lot: Lot) -> Misfit | None:
        kept = []
        for option in operation["options"]:
            machine, said = option["machine"], self.draft.of_machine[option["machine"]]
            if limits := [key for key in _LIMITS if key in said]:
                cell, quantity = self._cell(operation, limits[0]), lot.quantity
                if quantity is None:
                    raise cell.error(f"{quoted(machine)} has a volume, so {quoted(name)} needs a Quantity")
                least, most = (said[k].converted(lot.unit, cell) if k in said else quantity for k in _LIMITS)
                if len(limits) > 1 and least > most:
                    raise cell.error(f"the Min volume of {quoted(machine)} is above its Max volume")
                if not least <= quantity <= most:
                    continue
            kept.append(option)
        operation["options"] = kept or operation["options"]
        cause = f"the quantity of {quoted(name)} lies outside the volume of every machine for this step"
        return None if kept else (cell, cause)

    def _take_rules(self, operation: Fields, *, is_last: bool) -> None:
        """What one of its machines says holds for the step, unless that says otherwise."""
        said = [self.draft.of_machine[option["machine"]] for option in operation["options"]]
        if any(each.get("pausable") is False for each in said):
            operation.setdefault("pausable", False)
        if not is_last and any(each.get("drains") for each in said):
            operation.setdefault("drains", True)

    def _set_size(self, name: str, operation: Fields, lot: Lot, order: Order) -> Misfit | None:
        machines, rows = self._load_machines(operation), operation.get("rows", [])
        stated = [self.draft.of_machine[machine["name"]].get("load_capacity") for machine in machines]
        if isinstance(operation.get("size"), Measure):
            operation["size"] = operation["size"].number
        for row in (row for row in rows if not machines and row.data.get("max_time")):
            row["max_time"].heading.cell.note(
                'this has no effect on machines with no "Load capacity". To limit a wait, give a "Max wait"'
            )
        if not machines or not (rows or any(stated)):
            return None
        cell, units = self._cell(operation, "load_capacity"), {each.unit for each in stated if each} or {""}
        if len(units) > 1:
            raise cell.error("the load capacities of these machines need one unit")
        if rows or "size" not in operation:
            size = self._size(rows, lot, order, units.pop(), cell)
            operation |= {} if size is None else {"size": size}
        for option in operation["options"]:
            if rows and "power" in option and (machine := self.draft.machine(option["machine"])) in machines:
                power = rows[0]["power"]._replace(value=shown(option["power"]))
                settle(machine, "power", option.pop("power"), power, "power of this machine's loads")
        if lot.quantity not in (None, 1) and len(machines) == len(operation["options"]):
            for time in (time for time, run in _runs(rows) if run.per == "piece" and run.length):
                self.draft.ask(time, 'a load takes its time however full it is. Give that as "Fixed time"')
        if rows and "family" not in operation:
            rows[0].table.sheet.note('steps with no "Recipe" may all share a load')
        room = max(machine["load_capacity"] for machine in machines)
        if len(machines) < len(operation["options"]) or operation.get("size", 0) <= room:
            return None
        return cell, (
            f"{quoted(name)} has the size {shown(operation['size'])}, and a load takes {shown(room)}. "
            'Split the order or, for several loads in a row, give the step a "Batch size" and a "Time"'
        )

    def _size(self, rows: list[Row], lot: Lot, order: Order, unit: str, cell: Cell) -> Fraction | None:
        """By the step, the order or the part, or else the quantity if it is in the unit of the capacity."""
        pieces = None if lot.quantity is None else lot.quantity * lot.share
        if pieces and rows and rows[0].data.get("batch"):
            pieces = min(pieces, rows[0].data["batch"])
        item = [] if unit == "orders" else filter(None, [self.items.get(folded(order.part))])
        is_own = bool(pieces and unit) and Measure(Fraction(1), lot.unit or "pcs").fits(unit)
        for row in (*rows, *(each for each in order.rows if "machine" not in each.data), *item):
            key = next(filter(row.data.__contains__, _SIZES), None)
            if key is None or (is_own and row not in rows and not row.data[key].fits(unit)):
                continue
            size: Fraction = row.data[key].converted(unit, row[key])
            if key == "size" and lot.quantity and (each := row.data.get("piece_size")):
                whole = each.converted(unit, row["piece_size"]) * lot.quantity
                if abs(whole - size) > size * _ROUNDING:
                    raise row[key].error(f'"Size per piece" makes this {shown(whole)}. Fill in only one')
            if key == "size":
                return size * pieces / lot.quantity if pieces and lot.quantity else size
            if pieces is None:
                raise row[key].error("a size per piece needs a Quantity for each order")
            return size * pieces
        if pieces and is_own:
            return Measure(pieces, lot.unit).converted(unit, cell)
        if unit != "orders" and (unit or lot.quantity not in (None, 1)):
            self.draft.ask(
                cell,
                'this works in loads, so the step needs a "Size", or its part a "Size per piece". '
                'If the capacity counts pieces or orders, add "(pcs)" or "(orders)" to "Load capacity"',
            )
        return None

    def _send_ahead(self, chain: list[Fields]) -> None:
        """A transfer quantity stands on the step that sends. Where no sublot can be, the lot moves whole."""
        for before, after in zip_longest(chain, chain[1:]):
            rows = [row for row in before.get("rows", ()) if "transfer" in row.data]
            if not agreed(rows, "transfer", "transfer quantity"):
                continue
            self.has_senders |= after is not None or before is chain[0]
            if after is None:
                self.whole.setdefault("", {})[rows[0]] = None
            elif (part := _share_sent(rows[0], before["lot"])) < 1:
                if reason := self._hindrance(before, after):
                    self.whole.setdefault(reason, {})[rows[0]] = None
                else:
                    after.setdefault("sublot", part)

    def _hindrance(self, before: Fields, after: Fields) -> str | None:
        rows = [*before["rows"], *after["rows"]]
        is_fixed = any(row.data.get("batch") for row in rows) or any(
            run.days or (run.length and cell.heading.key == "fixed_time") for cell, run in _runs(rows)
        )
        reasons = {
            "next to a machine that works in loads": any(map(self._load_machines, (before, after))),
            "next to a fixed time, a lead time or a batch": is_fixed,
            "before a buffer": any(option["machine"] in self.buffered for option in after["options"]),
            "before a max wait": "max_wait" in after,
            "out of a machine that drains": before.get("drains"),
            "on a limited number of vehicles": (self.draft.shop.get("transport") or {}).get("vehicles"),
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def report(self) -> None:
        if (last := self.whole.pop("", None)) and not self.has_senders and not self.draft.reported:
            self.draft.ask(
                next(iter(last))["transfer"], "nothing follows this step. Give it on the step that sends"
            )
        for reason, rows in self.whole.items():
            numbers = listed([str(number) for number in sorted({row.number for row in rows})], 5)
            next(iter(rows))["transfer"].heading.cell.note(f"a lot moves whole {reason}, as in row {numbers}")
