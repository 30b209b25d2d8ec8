"""The plan that a new one replaces. A replanned or repaired result keeps it, to tell what moved."""

from typing import NamedTuple

from paretoshop.fronts.result import Result
from paretoshop.instances.files import located
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import Plan, converter, job_finder, labels, matched, routes_in


class OldStep(NamedTuple):
    order: str
    step: str
    machine: str
    speed: float
    start: float
    end: float


class OldOrder(NamedTuple):
    order: str
    due: float | None
    end: float
    route: str | None = None


class Before(Record):
    """In the new shop's names and times. `is_rounded` if they come from a dispatch list."""

    steps: tuple[OldStep, ...]
    orders: tuple[OldOrder, ...]
    values: dict[str, float] = {}  # noqa: RUF012 (pydantic copies defaults)
    is_rounded: bool = False

    def to_stats(self) -> dict[str, object]:
        return {"before": self.model_dump(mode="json", exclude_defaults=True)}


def before_in(shop: Shop, old: Plan, values: dict[str, float] | None = None) -> Before:
    """Work that was to end by the shop's `now`, and that it no longer has, is left out."""
    convert, find = converter(old.shop, shop), job_finder(old, shop)
    names = {
        job.name: job.name if (at := find(job.name)) is None else shop.jobs[at].name for job in old.shop.jobs
    }
    planned = routes_in(old, shop)
    routes = {job.name: job.routes[0].name for job in shop.jobs if job.routes} | planned
    ours = [(job.name, label) for job in shop.on_routes(routes).jobs for label in labels(job)]
    kept = {each.row: (*ours[at], each.machine) for at, each in matched(old, shop, routes).items()}
    theirs = {job.name: labels(job) for job in old.jobs}
    steps, ends, now = [], dict[str, float](), float(shop.now)
    for index, row in enumerate(old.schedule):
        start, end = convert(row.start), convert(row.end)
        ends[row.job] = max(ends.get(row.job, end), end)
        if index in kept or end > now:
            place = kept.get(index) or (names[row.job], theirs[row.job][row.operation - 1], row.machine)
            steps.append(OldStep(*place, row.speed, start, end))
    orders = [
        OldOrder(
            names[job.name],
            None if job.due is None else convert(float(job.due)),
            ends[job.name],
            planned.get(names[job.name]) or old.schedule.routes.get(job.name),
        )
        for job in old.shop.jobs
    ]
    return Before(steps=steps, orders=orders, values=values or {}, is_rounded=old.listed)


def before_of(result: Result) -> Before | None:
    with located("stats, before"):
        return Before.from_dict(result.stats["before"]) if "before" in result.stats else None
