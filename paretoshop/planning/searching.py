"""Several solves in a row that share one time limit."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from paretoshop.fronts.budget import Stopwatch
from paretoshop.fronts.result import Result
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.solving import DEFAULT_TIME_LIMIT, SolveOptions, solve

_LEAST_SECONDS = 0.01
# To compile the shop, check its warm starts and conclude, which a solve does however short its limit.
_SECONDS_PER_OPERATION = 1e-4


class Searches:
    """The clock runs from its creation. The `options` are those of `solve`."""

    def __init__(self, **options: Any) -> None:
        self.clock, self._in_solves = Stopwatch(), 0.0
        settings = SolveOptions(time_limit=options.pop("time_limit"), evaluations=options["evaluations"])
        self._seconds = settings.time_limit or (math.inf if settings.evaluations else DEFAULT_TIME_LIMIT)
        self._options, self._evaluations, self.interrupted = options, 0, False

    @property
    def spent(self) -> float:
        return self.clock.elapsed + self._in_solves

    @property
    def left(self) -> float:
        return 0 if self.interrupted else self._seconds - self.spent

    def is_enough(self, seconds: float, shop: Shop) -> bool:
        """Whether a solve with this time would get to search."""
        return seconds > _SECONDS_PER_OPERATION * shop.operation_count

    def has_time(self, shop: Shop, share: float) -> bool:
        return self.is_enough(share * self.left, shop)

    def solve(
        self, shop: Shop, objectives: Iterable[str], seeds: Sequence[Schedule], share: float, **changes: Any
    ) -> Result:
        """Spend a share of the time that is left."""
        return self.solve_for(share * self.left, shop, objectives, seeds, **changes)

    def solve_for(
        self, seconds: float, shop: Shop, objectives: Iterable[str], seeds: Sequence[Schedule], **changes: Any
    ) -> Result:
        seconds = 0 if self.interrupted else seconds
        options: dict[str, Any] = self._options | changes | {"time_limit": max(seconds, _LEAST_SECONDS)}
        steps = options.get("resolution") or {}
        options["resolution"] = {name: step for name, step in steps.items() if name in objectives}
        with self.clock.paused():  # a solve's own clock leaves out the compilation of kernels
            result = solve(
                shop, objectives, warm_start=[replace(each, shop=shop) for each in seeds], **options
            )
        self._in_solves += result.stats["seconds"]
        self._evaluations += result.stats.get("evaluations", 0)
        self.interrupted |= result.interrupted
        return result

    def stats(self) -> dict[str, Any]:
        marks = {"interrupted": True} if self.interrupted else {}
        return {"seconds": self.spent, "evaluations": self._evaluations, **marks}
