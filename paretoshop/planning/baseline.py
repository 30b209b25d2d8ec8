"""What a plan saves against due-date order."""

from collections.abc import Iterable

from paretoshop.instances.checker import Checker
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.shop import Shop
from paretoshop.solving import solve

BASELINE = "due-date order"


def compared_objectives(shop: Shop, objectives: Iterable[str]) -> tuple[str, ...]:
    """These, and what a planner asks about: late orders, energy, the peak and the bill."""
    bill = "bill" if "bill" in shop.sums else "energy_cost"
    available = available_objectives(shop)
    wanted = (name for name in ("tardy_jobs", "makespan", "energy", "peak_power", bill) if name in available)
    return tuple(dict.fromkeys([*objectives, *wanted]))


def due_date_order(shop: Shop) -> dict[str, float] | None:
    """The values of the method `edd`. None if there are no due dates, or its schedule breaks a hard rule."""
    if all(job.due is None for job in shop.jobs):
        return None
    points = solve(shop, "weighted_tardiness", method="edd", workers=1, time_limit=float("inf")).points
    return Checker(shop).judge(points[0].schedule, available_objectives(shop)).values if points else None
