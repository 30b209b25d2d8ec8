"""`diff`: what differs between two plans."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from paretoshop.fronts.outputs import TABLE_FORMATS, require_output, write_output
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, write_text
from paretoshop.instances.formats.tables import Page, write_delimited, write_workbook
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.shop import Shop
from paretoshop.planning.baseline import BASELINE, compared_objectives, due_date_order
from paretoshop.planning.before import before_in
from paretoshop.planning.changes import OrderChange, StepChange, changed_routes, changes, now_of
from paretoshop.planning.plans import Plan, PlanSource, converter, is_list, plan_from, plan_of
from paretoshop.reports.layout import lay_out
from paretoshop.reports.times import Times
from paretoshop.reports.wording import heading, printable, with_unit

DIFF_FORMATS = (".json", *TABLE_FORMATS)


@dataclass(frozen=True)
class Difference:
    """What `diff` found.

    Attributes:
        shop: That of the new plan. All times are on its axis.
        values: By objective, the old and the new value, or None where a plan has none.
        orders: Those of both plans.
        machines: Those whose lists changed.
        notes: Remarks.
        steps: Those that changed, each with the kind of its change.
        baseline: The values of due-date order in the new plan's shop, if that has due dates and allows it.
        routes: For each order that changed its route, the old and the new one.
    """

    shop: Shop
    values: dict[str, tuple[float | None, float | None]]
    orders: tuple[OrderChange, ...]
    machines: tuple[str, ...]
    notes: tuple[str, ...]
    steps: tuple[StepChange, ...] = ()
    baseline: dict[str, float] = field(default_factory=dict)
    routes: dict[str, tuple[str, str]] = field(default_factory=dict)

    def save(self, path: PathLike) -> None:
        """Write it to `path`: a .json or .xlsx file, or the orders alone as .csv or .tsv."""
        extension = require_output(path, DIFF_FORMATS)
        if extension == ".json":
            document = {
                "values": self.values,
                "baseline": self.baseline,
                "orders": [each._asdict() for each in self.orders],
                "steps": [each._asdict() for each in self.steps],
                "routes": self.routes,
            }
            write_text(
                path, json.dumps(document | {"machines": self.machines, "notes": self.notes}, indent=1) + "\n"
            )
        elif extension == ".xlsx":
            values = [
                [heading(name, self.shop), *pair, self.baseline.get(name)]
                for name, pair in self.values.items()
            ]
            machines = Page("Machines", ["changed list"], [[printable(name)] for name in self.machines])
            write_workbook(
                path,
                [
                    self._orders(),
                    Page("Values", ["objective", "old", "new", BASELINE], values),
                    machines,
                    self._steps(),
                ],
            )
        else:
            page = self._orders()
            write_delimited(path, [page.header, *page.rows])

    def _steps(self) -> Page:
        times = Times(self.shop, max(each.new or each.old or 0 for each in self.orders))
        unit = None if times.dated else self.shop.time_unit
        titles = [name.replace("_", " ") for name in StepChange._fields]

        def cell(value: str | float | None) -> object:
            if isinstance(value, str):
                return printable(value)
            return times.date(value) if value is not None and times.dated else value

        header = [with_unit(title, unit) if title.endswith(("start", "end")) else title for title in titles]
        return Page("Steps", header, [list(map(cell, each)) for each in self.steps])

    def _orders(self) -> Page:
        times = Times(self.shop, max(each.new or each.old or 0 for each in self.orders))
        unit = None if times.dated else self.shop.time_unit

        def cell(time: float | None, date: Any = times.date) -> object:
            return date(time) if time is not None and times.dated else time

        titles = [with_unit(title, unit) for title in ("due", "old end", "new end")]
        routes = ["old route", "new route"] if self.routes else []
        rows = [
            [
                printable(e.order),
                cell(e.due, times.due_date),
                cell(e.old),
                cell(e.new),
                e.shift and (round(e.shift, 6) if round(e.shift, 6) % 1 else round(e.shift)),
                e.was_late,
                e.is_late,
                *(name and printable(name) for name in self.routes.get(e.order, [None] * len(routes))),
            ]
            for e in self.orders
        ]
        return Page(
            "Orders",
            ["job", *titles, with_unit("later by", self.shop.time_unit), "was late", "is late", *routes],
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
    names = compared_objectives(new.shop, [*new.objectives, *old.objectives, "makespan", "tardy_jobs"])
    before, after = values_of(old), values_of(new)
    values = {name: (before.get(name), after.get(name)) for name in names if name in before or name in after}
    now, notes = now_of(new), [*old.notes, *new.notes]
    if not (old.listed or new.listed) and now > converter(old.shop, new.shop)(float(old.shop.now)) + SLACK:
        notes.append(f"The new plan's values are of the work from {Times(new.shop, now).moment(now)} alone.")
    orders, steps, machines = changes(earlier := before_in(new.shop, old), new)
    baseline = due_date_order(new.shop) if after else None
    if baseline is None and "tardy_jobs" in after:
        notes.append(f"There is no saving to show: {BASELINE} breaks a hard rule of this shop.")
    baseline = {name: value for name, value in (baseline or {}).items() if name in values}
    routes = changed_routes(earlier, new)
    return Difference(new.shop, values, orders, machines, tuple(notes), steps, baseline, routes)


def values_of(plan: Plan) -> dict[str, float]:
    if plan.listed:
        return {}
    names = {*plan.objectives, *available_objectives(plan.shop)}
    values = lay_out(Checker(plan.shop), plan.schedule).values
    return {name: value for name, value in values.items() if name in names}
