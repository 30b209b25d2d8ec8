"""Lagrangian bounds on a whole front. Each weighted sum of the objectives proves a half-space empty."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np

from paretoshop.exact.bounds.ascent import Ascent
from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.bounds.lagrangian import PricedShop
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.bounds.scope import is_modelled, needs_time
from paretoshop.fronts.budget import Budget, work_timer
from paretoshop.fronts.jit import compilation_excused
from paretoshop.fronts.run import Run
from paretoshop.instances.schedule import Floats, Ints

# Weights are integers. They bring the largest sum to the first of these, so that whole prices will do.
_USUAL_SUM, _LARGEST_SUM = 2**46, 2**58
_RATIOS_OF_TWO, _RATIOS = (
    (1, 4, 1 / 4, 16, 1 / 16),
    (1,),
)  # between two objectives, each over the front's extent
_STEPS_BEFORE_MIXING = 60  # on single objectives, whose prices then start the mixtures
_FLAT_PRIORITY = 0.25  # of a bound that no prices have raised: it is often the optimum, such as no lateness
_SINGLE_PRIORITY = 3  # their bounds are also those that users read
_SLICE_SECONDS = 0.03
_LEAST_GAIN = 0.005  # of the front's extent, for a mixture's plane to be drawn again
_BUSY_MARGIN = 1.1  # beyond the known schedules' makespan


class WeightedSums:
    """`on_plan` gets the modes and starts of a relaxed schedule, in which operations may overlap."""

    def __init__(self, run: Run, on_plan: Callable[[Ints, Ints], None] | None = None) -> None:
        self._run, self._on_plan, network = run, on_plan, run.network
        self._bound_set, self._shop = LowerBoundSet(run), PricedShop(LowerBounds(network), run.limits)
        self._magnitudes = np.array(
            [max(sum(f * network.magnitude(term) for f, term in network.terms[n]), 1) for n in run.objectives]
        )
        self._timed = [axis for axis, name in enumerate(run.objectives) if needs_time(network, name)]
        self._ascents: list[Ascent] = []
        self._drawn: dict[Ascent, int] = {}
        for axis in self._timed:
            self._start(np.eye(len(run.objectives))[axis])
        self._singles, self._has_mixed = list(self._ascents), False

    @property
    def has_begun(self) -> bool:
        """On a large shop, the first step alone takes several turns."""
        return all(ascent.steps or ascent.is_done for ascent in self._singles)

    @property
    def complete(self) -> bool:
        return self._has_mixed and all(ascent.is_done for ascent in self._ascents)

    def advance(self, budget: Budget) -> None:
        """Raise the bounds until the budget is spent, or the prices have settled."""
        with compilation_excused(self._run):
            while not budget.spent and not self.complete:
                if not self._has_mixed and all(
                    a.is_done or a.steps > _STEPS_BEFORE_MIXING for a in self._singles
                ):
                    self._mix()
                    continue
                ascent = min(
                    (each for each in self._ascents if not each.is_done), key=lambda each: each.seconds
                )
                turn, timer = budget.part(_SLICE_SECONDS), work_timer()
                while not turn.spent and not ascent.is_done:
                    ascent.advance()
                if (known := self._best_sum(ascent.weights)) is not None and known == ascent.bound:
                    ascent.is_done = True
                ascent.seconds += min(timer(), 2 * _SLICE_SECONDS) / self._priority(ascent)
        for ascent in self._ascents:
            self._publish(ascent)

    def _priority(self, ascent: Ascent) -> float:
        if ascent.steps > _STEPS_BEFORE_MIXING and not ascent.has_risen:
            return _FLAT_PRIORITY
        return _SINGLE_PRIORITY if ascent in self._singles else 1

    def _mix(self) -> None:
        run, self._has_mixed = self._run, True
        for ascent in self._singles:
            self._publish(ascent)
        axes = [axis for axis, name in enumerate(run.objectives) if is_modelled(run.network, name)]
        units = np.eye(len(run.objectives)) / self._sides()
        for one, other in combinations(axes, 2):
            if one in self._timed or other in self._timed:
                for ratio in _RATIOS_OF_TWO if len(axes) == 2 else _RATIOS:
                    self._start(ratio * units[one] + units[other])
        if len(axes) > 2:
            self._start(units[axes].sum(axis=0))

    def _start(self, direction: Floats) -> None:
        run, size = self._run, float(direction @ self._magnitudes)
        scale = max(_USUAL_SUM / size, 1 / direction[direction > 0].min())
        if scale * size > _LARGEST_SUM:
            return
        whole = np.rint(direction * scale).astype(np.int64)
        weights = dict(zip(run.objectives, whole.tolist(), strict=True))
        values, schedules = run.archive.front
        busy, known = 2 * self._shop.bounds.makespan, None
        if schedules:
            best = int((sums := values @ whole).argmin())
            busy, known = round(_BUSY_MARGIN * schedules[best].end.max()), int(sums[best])
        like = [
            (weights[name] / weight, single)
            for single in (self._singles if np.count_nonzero(whole) > 1 else ())
            for name, weight in single.weights.items()
            if weight and single.has_risen
        ]
        windows = partial(self._windows, weights)
        self._ascents.append(Ascent(self._shop, weights, min(busy, self._shop.latest), known, windows, like))
        self._ascents[-1].seconds = min(ascent.seconds for ascent in self._ascents[:-1] or self._ascents)

    def _best_sum(self, weights: dict[str, int]) -> int | None:
        sums = self._run.archive.front.values @ np.array(list(weights.values()))
        return int(sums.min()) if len(sums) else None

    def _windows(self, weights: dict[str, int]) -> Ints | None:
        """How late each operation can end in a schedule whose sum is no worse than the best one known."""
        known, corners = self._best_sum(weights), self._bound_set.corners
        if known is None or not len(corners):
            return None
        least = dict(zip(weights, corners.min(axis=0).tolist(), strict=True))
        spare = known - sum(weight * least[name] for name, weight in weights.items())
        limits = {name: least[name] + spare // weight for name, weight in weights.items() if weight}
        return self._shop.bounds.latest_ends(limits)

    def _publish(self, ascent: Ascent) -> None:
        weights, sides = np.array(list(ascent.weights.values())), self._sides()
        least_gain = 0 if ascent in self._singles or ascent.is_done else _LEAST_GAIN * float(weights @ sides)
        if ascent.bound is None or ascent.bound <= self._drawn.get(ascent, -np.inf) + least_gain:
            return
        self._drawn[ascent] = ascent.bound
        self._bound_set.exclude_below(weights, ascent.bound, sides)
        self._run.findings.count("relaxations")
        if self._on_plan and ascent.plan is not None:
            self._on_plan(*self._shop.spread(ascent.plan))

    def _sides(self) -> Floats:
        """About the extent of the front, from its bounds on."""
        corners, points = self._bound_set.corners, self._run.archive.front.values
        best = corners.min(axis=0) if len(corners) else np.zeros(corners.shape[1])
        sides: Floats = np.maximum(points.max(axis=0) - best if len(points) else abs(best) / 5, 1.0)
        return sides
