"""Stock, receipts and orders, which go to the orders that need them in due-date order."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from math import inf

from paretoshop.instances.formats.tables import Row
from paretoshop.instances.formats.tables.words import folded
from paretoshop.instances.formats.workbook.column_types import without_decimal
from paretoshop.instances.formats.workbook.draft import Draft, Fields, chains_of
from paretoshop.instances.formats.workbook.lots import lot_in
from paretoshop.instances.formats.workbook.orders import Order
from paretoshop.instances.numbers import ONE, ZERO


@dataclass
class _Supply:
    left: Fraction
    date: Fraction | float  # of a receipt, or when the order is due
    order: str = ""


def part_of(job: Fields) -> str:
    return str((job.get("info") or {}).get("Part", ""))


class Supplies:
    """What is left of each part. An order that another one already waits for is kept for that one."""

    def __init__(self, draft: Draft, orders: dict[str, Order]) -> None:
        self.orders, self.of_part, jobs = orders, dict[str, list[_Supply]](), draft.jobs
        if not draft.has_column("per_parent"):
            raise draft.tables["stock"][0].sheet.error('stock needs a sheet "BOM" with a column "Qty per"')
        for row in draft.rows("stock"):
            supply = _Supply(row.data["quantity"], row.data.get("arrives", ZERO))
            self.of_part.setdefault(folded(row.data["part"]), []).append(supply)
        self.stocked = set(self.of_part)
        self.urgency = {name: (job.get("due", inf), -job.get("weight", 1)) for name, job in jobs.items()}
        self.lots = {name: lot_in(job) for name, job in jobs.items()}
        self.lots |= {name: order.lot for name, order in orders.items() if order.lot.quantity}
        for name, (quantity, _, share) in self.lots.items():
            part = folded(part_of(jobs[name]) if name in jobs else orders[name].part)
            # What is done of a part that Stock lists is counted there.
            if name in jobs:
                left = (quantity or ONE) * (share if part in self.stocked else 1)
                self.of_part.setdefault(part, []).append(_Supply(left, max(self.urgency[name][0], 0), name))
            elif part not in self.stocked and not orders[name].is_cancelled:
                self.of_part.setdefault(part, []).append(_Supply(quantity or ONE, ZERO, name))
        for supplies in self.of_part.values():
            supplies.sort(key=lambda supply: (supply.date, supply.order in jobs))
        self.kept_for: dict[str, set[str]] = {}
        for name, job in jobs.items():
            for part in (part for each in chain(*chains_of(job)) for part in each.get("after", ())):
                self.kept_for.setdefault(part, set()).add(name)
        for name in orders.keys() - jobs.keys():
            for parent in (row.data["parent"] for row in orders[name].rows if "parent" in row.data):
                self.kept_for.setdefault(name, set()).add(draft.job_names.find(without_decimal(parent)) or "")

    def wanted(self, parent: str, row: Row, steps: list[Fields]) -> Fraction:
        """For how many pieces. Work that has begun has drawn what its first step needs."""
        order, step = self.orders.get(parent), without_decimal(row.data.get("parent_step", "")).lstrip("0")
        if order and order.has_begun and steps[0]["label"].lstrip("0") != step:
            return ZERO
        return (self.lots[parent].quantity or ONE) * self.lots[parent].share

    def take(self, parent: str, row: Row, pieces: Fraction) -> tuple[Fraction, list[str], Fraction]:
        """How much of the row's component is lacking, the orders that make it, and when the rest is there."""
        if "per_parent" not in row.data:
            raise row["per_parent"].error('the "Qty per" is missing')
        part, wanted = folded(row["child"].text), pieces * row.data["per_parent"]
        supplies = [each for each in self.of_part.get(part, ()) if each.left and each.order != parent]
        own = [each for each in supplies if parent in self.kept_for.get(each.order, ())]
        if own and part not in self.stocked:
            return ZERO, [], ZERO
        orders, arrives = [], ZERO
        for supply in own + [each for each in supplies if each.order not in self.kept_for]:
            if not (taken := min(wanted, supply.left)):
                break
            wanted, supply.left = wanted - taken, supply.left - taken
            if supply.order:
                orders.append(supply.order)
            else:
                arrives = Fraction(supply.date)
        return wanted, orders, arrives
