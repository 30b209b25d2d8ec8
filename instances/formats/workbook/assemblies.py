"""Orders that wait for others: those under After, a part's parent, and the bill of materials."""

from paretoshop.instances.errors import quoted, suggestion
from paretoshop.instances.formats.tables import Row
from paretoshop.instances.formats.tables.words import folded, listed
from paretoshop.instances.formats.workbook.column_types import without_decimal
from paretoshop.instances.formats.workbook.draft import Draft, Fields, chains_of
from paretoshop.instances.formats.workbook.names import items_of, skeleton
from paretoshop.instances.formats.workbook.orders import Order
from paretoshop.instances.formats.workbook.stock import Supplies, part_of
from paretoshop.instances.numbers import ONE, shown


class Links:
    """Fills in each operation's `after`, and the releases that receipts cause."""

    def __init__(self, draft: Draft, orders: dict[str, Order]) -> None:
        self.draft, self.orders = draft, orders
        self.makers: dict[str, list[str]] = {}
        for name, job in draft.jobs.items():
            self.makers.setdefault(folded(part_of(job)), []).append(name)
        self.parents: dict[str, str] = {}

    def add_all(self) -> None:
        jobs = self.draft.jobs
        for name, job in jobs.items():
            rows = self.orders[name].rows if name in self.orders else []
            for operations in chains_of(job):
                for operation in operations:
                    self._wait_for_listed(operation, operation.get("rows", ()))
                self._wait_for_listed(operations[0], [row for row in rows if "machine" not in row.data])
            for row in rows:
                if row.data.get("parent", "0") not in ("0", "0.0"):
                    self._feed_parent(name, row)
        self._follow_bill_of_materials()
        for operation in self.draft.operations():
            if "after" in operation:  # Finished orders are no longer among the jobs.
                operation["after"] = [part for part in operation["after"] if part in jobs] or None

    def _wait_for_listed(self, operation: Fields, rows: list[Row]) -> None:
        for row in rows:
            if text := row.data.get("after"):
                for part in [text] if self.draft.job_names.find(text) else items_of(text):
                    _wait(operation, self.draft.job_names.of(row["after"], part))

    def _orders(self, text: str) -> list[str]:
        """The order of that name, or else those that make that part."""
        name = self.draft.job_names.find(text) or self.draft.job_names.find(without_decimal(text))
        return [name] if name else self.makers.get(folded(text), []) if text else []

    def _feed_parent(self, name: str, row: Row) -> None:
        orders = self._orders(text := row.data["parent"])
        if len(orders) > 1:
            raise row["parent"].error(f"several orders make {quoted(text)}: {listed(orders)}. Name one")
        if not orders:
            cure = suggestion(text, self.draft.job_names)
            raise row["parent"].error(
                f"no order {quoted(text)}.{cure} If it is not in this plan, clear the cell"
            )
        if orders != [name]:
            self.parents[name] = orders[0]
            self._feed(name, orders[0], row)

    def _feed(self, part: str, parent: str, row: Row) -> None:
        if parent in self.draft.jobs:
            for operation in self._steps(parent, row):
                _wait(operation, part)

    def _steps(self, parent: str, row: Row) -> list[Fields]:
        """On each route, the step that needs the row's part."""
        step, found = without_decimal(row.data.get("parent_step", "")), []
        for operations in chains_of(self.draft.jobs[parent]):
            labels = [each.get("label", str(number)) for number, each in enumerate(operations, 1)]
            known = [
                (label.lstrip("0"), (operations[at].get("id") or "").lstrip("0"))
                for at, label in enumerate(labels)
            ]
            at = next((at for at, names in enumerate(known) if step and step.lstrip("0") in names), None)
            is_past = step.isdecimal() and labels[0].isdecimal() and int(step) < int(labels[0])
            if at is None and step and not is_past:
                raise row["parent_step"].error(f"{quoted(parent)} has no open step {step:.40}")
            found.append(operations[at or 0])
        return found

    def _follow_bill_of_materials(self) -> None:
        """A level that no order makes passes its components on. A Parent order settles which goes where."""
        jobs, rows, components = self.draft.jobs, self.draft.rows("parts"), dict[str, list[Row]]()
        for row in rows:
            components.setdefault(folded(row["parent"].text), []).append(row)
        self._refuse_twins()
        self._ask_about_unknown_parents(components)
        has_stock = bool(self.draft.rows("stock"))
        is_counted = has_stock or self.draft.has_column("per_parent")
        supplies = Supplies(self.draft, self.orders) if is_counted else None
        demands = [(parent, top) for top in rows for parent in self._orders(top["parent"].text)]
        demands = [(parent, top) for parent, top in demands if parent in jobs]
        if supplies:
            demands.sort(key=lambda demand: supplies.urgency[demand[0]])
        bought: dict[str, None] = {}
        for parent, top in demands:
            below = [(top, supplies.wanted(parent, top, self._steps(parent, top)) if supplies else ONE, {""})]
            while below:
                row, wanted, above = below.pop()
                self.draft.count(1, row["child"])
                key, makers = folded(child := row["child"].text), self._orders(child)
                if supplies and not self.draft.job_names.find(child):
                    wanted, orders, arrives = supplies.take(parent, row, wanted)
                    for operation in self._steps(parent, top):
                        operation |= {"release": arrives} if arrives > operation.get("release", 0) else {}
                        for order in orders:
                            _wait(operation, order)
                elif makers:
                    self._feed_from(makers, parent, row, top)
                    continue
                if wanted and key in components and not makers:
                    below += [(each, wanted, above | {key}) for each in components[key] if key not in above]
                elif wanted and (makers or has_stock):
                    cure = 'Add an order, or what is on hand or to come on a sheet "Stock"'
                    self.draft.ask(
                        row["child"], f"{quoted(parent)} lacks {shown(wanted)} of {quoted(child)}. {cure}"
                    )
                elif wanted:
                    bought[child] = None
        if bought:
            top.table.sheet.note(f"no order makes {listed(list(bought))}, so these count as in stock")

    def _refuse_twins(self) -> None:
        """Lists of materials and stock name parts that no order needs, so a slip would pass for one."""
        cells = [row[key] for row in self.draft.rows("parts") for key in ("parent", "child")]
        cells += [row["part"] for row in self.draft.rows("stock")]
        known = {*self.makers, *map(folded, self.draft.job_names)} if cells else set()
        spellings = {skeleton(name): name for name in known}
        for cell in (cell for cell in cells if folded(cell.text) not in known):
            twin = spellings.setdefault(skeleton(cell.text), cell.text)
            if folded(twin) != folded(cell.text):
                raise cell.error(f"{quoted(cell.text)} and {quoted(twin)} may be one part. Spell them alike")

    def _ask_about_unknown_parents(self, components: dict[str, list[Row]]) -> None:
        """If one is a slip, its components' orders and stock are not waited for."""
        draft, named = self.draft, {"routings": "part", "orders": "part", "items": "part", "parts": "child"}
        known = {folded(row.data.get(key, "")) for kind, key in named.items() for row in draft.rows(kind)}
        stocked, ignored = {folded(row.data["part"]) for row in draft.rows("stock")}, list[Row]()
        for name, rows in components.items():
            cell = rows[0]["parent"]
            if name in known or name in stocked or self._orders(cell.text):
                continue
            if any(self._orders(row["child"].text) or folded(row["child"].text) in stocked for row in rows):
                cure = suggestion(cell.text, [*map(part_of, draft.jobs.values()), *draft.job_names])
                cure += ' If it is not in this plan, delete its rows, or list it on a sheet "Items"'
                draft.ask(cell, f"no order or part {quoted(cell.text)}.{cure}")
            else:
                ignored.append(rows[0])
        if ignored:
            names = listed([row["parent"].text for row in ignored])
            ignored[0].table.sheet.note(f"no order makes or needs {names}, so their rows are ignored")

    def _feed_from(self, makers: list[str], parent: str, row: Row, top: Row) -> None:
        if any(self.parents.get(maker) == parent for maker in makers):
            return
        free = [maker for maker in makers if maker not in self.parents and maker != parent]
        if len(free) > 1:
            raise row["child"].error(
                f"several orders make {quoted(row['child'].text)}: {listed(free)}. "
                f'Give the one for {quoted(parent)} a "Parent order", name the orders here, or add "Qty per"'
            )
        for maker in free:
            self._feed(maker, parent, top)


def _wait(operation: Fields, part: str) -> None:
    if part not in operation.setdefault("after", []):
        operation["after"].append(part)
