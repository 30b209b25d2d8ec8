"""Raising the Lagrangian bound on one weighted sum, by steps along its subgradients."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from paretoshop.exact.bounds.lagrangian import Dual, PricedShop
from paretoshop.instances.schedule import Floats, Ints

# Steps follow Adam's rule (Kingma and Ba), since the subgradients of periods differ widely in size and noise.
_MOMENTUM, _VARIANCE_MEMORY, _LEAST_DEVIATION = 0.9, 0.99, 0.1
_FIRST_STEP = 0.4  # of a typical price
_HALF_STEP_AFTER = 60
_AVERAGED_SHARE = 1 / 8  # of the steps so far. The mean of the latest prices bounds better than any of them
_STEPS_PER_MEAN = 8
# Long periods are cheap and find the prices' outline. They are then halved, for more steps each time.
_FIRST_PERIODS, _FIRST_STEPS, _MORE_STEPS = 16, 16, 1.6
_PERIODS_PER_OPERATION = 6  # finer ones add less than 1%
_LAST_STEPS = 500
_MOST_PRICES = 200_000
_JOBS_PER_SAMPLE, _MOST_SAMPLES = 25, 32  # a step in a large shop needs only a sample of its jobs
_MODES_AT_ONCE = 2000  # between looks at the clock


class Ascent:
    """`bound` is the best so far: no schedule has a lower weighted sum."""

    def __init__(
        self,
        shop: PricedShop,
        weights: dict[str, int],
        busy: int,
        known: int | None,
        windows: Callable[[], Ints | None],
        like: Sequence[tuple[float, "Ascent"]] = (),
    ) -> None:
        """A good schedule ends at `busy` and has the sum `known`. The prices begin as a blend of `like`.

        `windows` gives the times by which the operations of the best schedules are known to end.
        """
        self._shop, self.weights, self._busy, self._known = shop, weights, busy, known
        self._windows = windows
        self.bound: int | None = None
        self.has_risen = False  # whether other prices have beaten the first
        self.steps, self.seconds, self.is_done = 0, 0.0, False
        self.plan: Ints | None = None  # the relaxed schedule of that bound
        self._width = max(busy // _FIRST_PERIODS, 1)
        self._dual = Dual(shop, weights, shop.timeline(busy, self._width), windows())
        self._mean = np.zeros(self._dual.lowest.shape)
        for factor, other in like:
            self._mean += factor * other._resampled(other._mean, self._dual)
        self._work = self._climb()

    def advance(self) -> None:
        """Work for a few milliseconds."""
        self.is_done = not next(self._work, False)

    def _climb(self) -> Iterator[bool]:
        shop, rng = self._shop, np.random.default_rng(0)
        jobs, shortest = np.arange(shop.network.job_count), shop.bounds.shortest
        samples = int(np.clip(len(jobs) // _JOBS_PER_SAMPLE, 1, _MOST_SAMPLES))
        finest, count = max(shortest.mean() / _PERIODS_PER_OPERATION, 1), _FIRST_STEPS * 1.0
        yield from self._evaluate(self._mean, jobs)
        if self.bound is None:
            return
        gap = abs(self.bound) / 2 if self._known is None else self._known - self.bound
        of_machines = gap / max(int(shortest.sum()), 1) + self._dual.mean_rate
        typical = self._dual.typical_prices(of_machines, self._busy) / samples**0.4
        prices, momentum, variance = self._mean.copy(), 0 * self._mean, 0 * self._mean
        while True:
            dual = self._dual
            is_last = self._width <= finest or 2 * prices.size > _MOST_PRICES
            for _ in range(_LAST_STEPS if is_last else round(count)):
                if (sample := self.steps % samples) == 0 and samples > 1:
                    jobs = rng.permutation(jobs)
                yield from self._evaluate(prices, jobs[sample::samples].copy())
                excess = dual.excess(samples)
                self.steps += 1
                momentum += (1 - _MOMENTUM) * (excess - momentum)
                variance += (1 - _VARIANCE_MEMORY) * (excess**2 - variance)
                deviation = np.sqrt(variance / (1 - _VARIANCE_MEMORY**self.steps)) + _LEAST_DEVIATION
                step = (
                    typical * _FIRST_STEP / (1 + self.steps / _HALF_STEP_AFTER) / (1 - _MOMENTUM**self.steps)
                )
                prices = dual.allowed(prices + step * momentum / deviation)
                self._mean += (prices - self._mean) / max(self.steps * _AVERAGED_SHARE, 1)
                if self.steps % max(_STEPS_PER_MEAN, 2 * samples) == 0:
                    yield from self._evaluate(self._mean, jobs)
            if is_last:
                return
            self._width, count = self._width // 2, count * _MORE_STEPS
            finer = Dual(shop, self.weights, shop.timeline(self._busy, self._width), self._windows())
            prices, momentum, variance, self._mean = (
                self._resampled(table, finer) for table in (prices, momentum, variance, self._mean)
            )
            self._dual = finer

    def _evaluate(self, prices: Floats, jobs: Ints) -> Iterator[bool]:
        """Only all of the jobs together give a bound."""
        shop, dual = self._shop, self._dual
        total, at_once = (
            dual.set_prices(prices),
            _MODES_AT_ONCE * shop.network.job_count // len(shop.modes) + 1,
        )
        for first in range(0, len(jobs), at_once):
            if (cost := dual.place(jobs[first : first + at_once])) is None:
                return
            total += cost
            yield True
        if len(jobs) == shop.network.job_count and (self.bound is None or total > self.bound):
            self.has_risen = self.bound is not None
            self.bound, self.plan = total, dual.plan[:, :2].copy()

    def _resampled(self, table: Floats, other: Dual) -> Floats:
        """Each of the other's periods gets the column of ours that holds its middle."""
        edges = other.timeline.edges
        columns = self._dual.timeline.edges[:-1].searchsorted((edges[:-1] + edges[1:]) // 2, side="right") - 1
        return table[:, columns]
