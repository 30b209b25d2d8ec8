"""What `simulate` finds for a front's plans: each order's chance of being on time, and its 90% date."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from paretoshop.fronts.result import Result
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Schedule
from paretoshop.planning.simulating import simulate
from paretoshop.reports.wording import printable

_FEW_SAMPLES = 200  # a chance is then within 7 points, 19 times in 20
_MOST_SAMPLED = 600_000  # samples × operations for all but the first plan: about a second
_OVERHEAD = 100  # what each sample costs besides, in operations
# Prices move no time, but take long to compile and to sum.
_UNPRICED = {"objectives": ("makespan",), "sums": {}} | dict.fromkeys(
    ["tariff", "carbon", "generation", "feed_in", "peak_interval"]
)


def risks_of(result: Result, by_interest: Sequence[int]) -> dict[int, dict[str, Any]]:
    """The first point has the figures of `simulate` itself. Others have fewer samples, or no entry."""
    if all(job.due is None for job in result.shop.jobs):
        return {}
    first, *others = by_interest
    count = _MOST_SAMPLED // (_FEW_SAMPLES * (result.shop.operation_count + _OVERHEAD))
    unpriced = result.shop.model_copy(update=_UNPRICED)
    risks = {
        index: _risk(replace(result.points[index].schedule, shop=unpriced), _FEW_SAMPLES)
        for index in others[:count]
    }
    return {first: _risk(result.points[first].schedule, None), **risks}


def _risk(schedule: Schedule, samples: int | None) -> dict[str, Any]:
    try:
        found = simulate(schedule, samples=samples)
    except InputError as error:
        return {"notes": [printable(f"It cannot be simulated: {error}.")]}
    late = found.values["tardy_jobs"]
    return {
        "samples": found.samples,
        "late": {"mean": late.mean, "p90": late.p90},
        "onTime": [round(each.on_time, 4) for each in found.orders],
        "ends": [round(each.end_p90, 4) for each in found.orders],
        "notes": list(map(printable, found.notes)),
    }
