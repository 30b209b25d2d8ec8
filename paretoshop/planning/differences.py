"""`diff`: what differs between two plans."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from paretoshop.fronts.outputs import TABLE_FORMATS, require_output, write_output
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, write_text
from paretoshop.instances.formats.tables import Page, write_delimited, write_workbook
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import (
    Plan,
    PlanSource,
    converter,
    is_list,
    job_finder,
    matched,
    plan_from,
    plan_of,
)
from paretoshop.reports.layout import lay_out
from paretoshop.reports.times import Times
from paretoshop.reports.wording import heading, printable, with_unit

DIFF_FORMATS = (".json", *TABLE_FORMATS)


class OrderChange(NamedTuple):
    """An `order`'s `due` date, its `old` and `new` end, and whether it `was_late` and `is_late`.

    An end is None where that plan lacks the order. One that was finished before a replanning keeps its end.
    """

    order: str
    due: float | None
    old: float | None
    new: float | None
    was_late: bool
    is_late: bool

    @property
    def shift(self) -> float | None:
        if self.old is None or self.new is None:
            return None
        return self.new - self.old if abs(self.new - self.old) > SLACK else 0


@dataclass(frozen=True)
class Difference:
    """What `diff` found.

    Attributes:
        shop: That of the new plan. All times are on its axis.
        values: By objective, the old and the new value, or None where a plan has none.
        orders: Those of both plans.
        machines: Those whose lists changed.
        notes: Remarks.
    """

    shop: Shop
    values: dict[str, tuple[float | None, float | None]]
    orders: tuple[OrderChange, ...]
    machines: tuple[str, ...]
    notes: tuple[str, ...]

    def save(self, path: PathLike) -> None:
        """Write it to `path`: a .json or .xlsx file, or the orders alone as .csv or .tsv."""
        extension = require_output(path, DIFF_FORMATS)
        if extension == ".json":
            document = {"values": self.values, "orders": [each._asdict() for each in self.orders]}
            write_text(
                path, json.dumps(document | {"machines": self.machines, "notes": self.notes}, indent=1) + "\n"
            )
        elif extension == ".xlsx":
            values = [[heading(name, self.shop), *pair] for name, pair in self.values.items()]
            machines = Page("Machines", ["changed list"], [[printable(name)] for name in self.machines])
            write_workbook(
                path, [self._orders(), Page("Values", ["objective", "old", "new"], values), machines]
            )
        else:
            page = self._orders()
            write_delimited(path, [page.header, *page.rows])

    def _orders(self) -> Page:
        times = Times(self.shop, max(each.new or each.old or 0 for each in self.orders))
        unit = None if times.dated else self.shop.time_unit

        def cell(time: float | None, date: Any = times.date) -> object:
            return date(time) if time is not None and times.dated else time

        titles = [with_unit(title, unit) for title in ("due", "old end", "new end")]
        rows = [
            [
                printable(e.order),
                cell(e.due, times.due_date),
                cell(e.old),
                cell(e.new),
                e.shift and (round(e.shift, 6) if round(e.shift, 6) % 1 else round(e.shift)),
                e.was_late,
                e.is_late,
            ]
            for e in self.orders
        ]
        return Page(
            "Orders",
            ["job", *titles, with_unit("later by", self.shop.time_unit), "was late", "is late"],
            rows,
        )


def diff(
    old: PlanSource,
    new: PlanSource,
    *,
    old_point: int | None = None,
    new_point: int | None = None,
    shop: ShopSource | None = None,
    out: PathLike | None = None,
) -> Difference:
    """Compare two plans, which may be of two versions of a shop.

    Args:
        old, new: Each a result, point or schedule, a result file, or a dispatch list.
        old_point, new_point: Which of a result's points. The default is the one that its files show.
        shop: The shop of the dispatch lists, without which they have no values.
        out: A .json, .xlsx, .csv or .tsv file to write.
    """
    if out is not None:
        require_output(out, DIFF_FORMATS, inputs=[old, new, shop])
    if shop is not None:
        known = shop_from(shop)
        before, after = _plan_in(known, old, old_point), _plan_in(known, new, new_point)
    elif is_list(new) and not is_list(old):
        after = plan_from(new, new_point, like=(before := plan_from(old, old_point)).shop)
    else:
        before = plan_from(old, old_point, like=(after := plan_from(new, new_point)).shop)
    difference = difference_of(before, after)
    if shop is None and (before.listed or after.listed):
        hint = "A dispatch list holds no shop. Give --shop for its values."
        difference = replace(difference, notes=(*difference.notes, hint))
    if out is not None:
        write_output(difference.save, Path(out))
    return difference


def _plan_in(shop: Shop, source: PlanSource, point: int | None) -> Plan:
    """The plans may be of two versions of a shop, so a list that does not fit this one is still compared."""
    try:
        plan = plan_of(shop, source, point)
        if is_list(source):
            with located(str(source)):
                lay_out(Checker(shop), plan.schedule)
    except InputError as error:
        plan = plan_from(source, point, like=shop)
        return replace(plan, notes=(*plan.notes, f"No values for {error}."))
    return plan


def difference_of(old: Plan, new: Plan) -> Difference:
    names = dict.fromkeys([*new.objectives, *old.objectives, "makespan", "tardy_jobs"])
    before, after = _values(old), _values(new)
    values = {name: (before.get(name), after.get(name)) for name in names if name in before or name in after}
    convert, find, notes = converter(old.shop, new.shop), job_finder(old, new.shop), [*old.notes, *new.notes]
    now, finished = _now(new), _finished(new)
    old_ends, new_ends, orders = _ends(old), _ends(new), []
    found = {index: job for job in old.shop.jobs if (index := find(job.name)) is not None}
    for index, job in enumerate(new.shop.jobs):
        was, due = found.get(index), None if job.due is None else float(job.due)
        end, was_late = (convert(old_ends[was.name][0]), old_ends[was.name][1]) if was else (None, False)
        orders.append(OrderChange(job.name, due, end, new_ends[job.name][0], was_late, new_ends[job.name][1]))
    for job in old.shop.jobs:
        if find(job.name) is None:
            due, (end, was_late) = None if job.due is None else convert(float(job.due)), old_ends[job.name]
            done = finished.get(job.name, convert(end) if convert(end) <= now + SLACK else None)
            is_late = done is not None and due is not None and done > due + SLACK
            orders.append(OrderChange(job.name, due, convert(end), done, was_late, is_late))
    if not (old.listed or new.listed) and now > convert(float(old.shop.now)) + SLACK:
        notes.append(f"The new plan's values are of the work from {Times(new.shop, now).moment(now)} alone.")
    return Difference(new.shop, values, tuple(orders), _changed_machines(old, new, now), tuple(notes))


def _now(plan: Plan) -> float:
    """A replanned list does not say, but has nothing before then."""
    return float(plan.schedule.start.min() if plan.listed and plan.history else plan.shop.now)


def _finished(plan: Plan) -> dict[str, float | None]:
    """By what a replanning remembers, when each order's last step was done. None if that was cancelled."""
    closed = (each for each in plan.history if each.status in ("done", "cancelled"))
    return {each.job: each.time if each.status == "done" else None for each in closed}


def _values(plan: Plan) -> dict[str, float]:
    if plan.listed:
        return {}
    values, names = (
        lay_out(Checker(plan.shop), plan.schedule).values,
        {*plan.objectives, *available_objectives(plan.shop)},
    )
    return {name: value for name, value in values.items() if name in names}


def _ends(plan: Plan) -> dict[str, tuple[float, bool]]:
    """When each order ends, and whether that is late."""
    ends: dict[str, float] = {}
    for row in plan.schedule:
        ends[row.job] = max(ends.get(row.job, row.end), row.end)
    return {
        job.name: (ends[job.name], job.due is not None and ends[job.name] > job.due + SLACK)
        for job in plan.shop.jobs
    }


def _changed_machines(old: Plan, new: Plan, now: float) -> tuple[str, ...]:
    """Work that was done by the new plan's `now` is no change, nor is the rest of what was running."""
    placed, convert, changed = matched(old, new.shop), converter(old.shop, new.shop), defaultdict(bool)
    # A list's dates are rounded to the second.
    slack = new.shop.units_per_hour / 3600 if (old.listed or new.listed) and new.shop.start else SLACK
    first, count = {}, 0
    for job in new.shop.jobs:
        first[job.name], count = count, count + len(job.operations)
    for row in new.schedule:
        was = placed.get(first[row.job] + row.operation - 1)
        is_same = was and was.machine == row.machine and abs(was.speed - row.speed) < SLACK
        if not (
            was
            and is_same
            and abs(max(was.end or 0, now) - row.end) <= slack
            and (was.start < now or abs(was.start - row.start) <= slack)
        ):
            changed[row.machine] = changed[was.machine if was else row.machine] = True
    kept = {each.row for each in placed.values()}
    for index, row in enumerate(old.schedule):
        changed[row.machine] |= index not in kept and convert(row.end) > now + slack
    return tuple(
        name for name in dict.fromkeys([*(m.name for m in new.shop.machines), *changed]) if changed[name]
    )
