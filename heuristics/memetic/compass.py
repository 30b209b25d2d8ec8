"""Turning the front so far into aims: push one objective, or a weighted sum, from a point of it."""

import numpy as np

from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.heuristics.engine.layout import Records
from paretoshop.heuristics.memetic.aim import levels, new_aim
from paretoshop.heuristics.memetic.codes import codes_of
from paretoshop.heuristics.memetic.starts import log_uniform
from paretoshop.instances.schedule import Floats, Ints

_LIMIT_STEEPNESS = 50.0
_SIDE_SLOPE = 0.05  # of the capped objectives, so that no slack in them is wasted
_REACH = 0.003, 0.15  # how far caps move from a known point
_STEEPNESS = 1.5, 20
_UNMOVED_CAPS, _WEIGHTED_AIMS = 0.3, 0.25  # chances


class Compass:
    """Losses are scaled so that crossing the front in one objective changes them by about 1."""

    def __init__(self, run: Run) -> None:
        self.codes, self._count = codes_of(run.measured), len(run.objectives)
        self._limits = np.where(run.ceiling < NO_LIMIT, levels(self.codes, run.ceiling), np.inf)
        self.scale = np.where(np.isfinite(self._limits), np.maximum(abs(self._limits) / 10, 1), 1)
        self.heights = np.zeros((0, self._count))
        self._scaled = self.heights.T

    def survey(self, values: Ints) -> None:
        # Column by column, which makes NumPy's work on a large front several times faster.
        self.heights = np.asfortranarray(levels(self.codes[: self._count], values))
        floor = np.maximum(abs(self.heights).min(axis=0) / 25, 1)
        self.scale[: self._count] = np.maximum(np.ptp(self.heights, axis=0), floor)
        self._scaled = (self.heights / self.scale[: self._count]).T

    def weighted(self, weights: Floats) -> Records:
        return self._aim(weights, np.full(self._count, np.inf), np.zeros(self._count))

    def extreme(self, objective: int) -> Records:
        return self.weighted(np.where(np.arange(self._count) == objective, 1, 0.01))

    def capped(self, rng: np.random.Generator, heights: Floats, main: int) -> Records:
        """Minimise one objective while the others stay near these heights."""
        count, reach = self._count, log_uniform(rng, *_REACH)
        moves = rng.normal(0, np.maximum(reach * self.scale[:count], 1)).round()
        moves *= rng.random(count) > _UNMOVED_CAPS
        lowest = self.heights.min(axis=0) - (rng.random(count) < 0.3) * abs(moves)
        caps = np.maximum(heights + moves, lowest)
        slopes, steeps = np.full(count, _SIDE_SLOPE), np.full(count, log_uniform(rng, *_STEEPNESS))
        slopes[main], caps[main], steeps[main] = 1, np.inf, 0
        return self._aim(slopes, caps, steeps)

    def explore(self, rng: np.random.Generator, main: int | None) -> tuple[int, Records]:
        """A row of the front, and an aim to pursue from it."""
        scaled = (self.heights - self.heights.min(axis=0)) / self.scale[: self._count]
        weights, draw = rng.dirichlet(np.full(self._count, 0.7)) + 1e-3, rng.random()
        if draw < _WEIGHTED_AIMS:
            return int((scaled @ weights).argmin()), self.weighted(weights)
        # Directions find the sparse parts of a front, and an even draw serves the dense ones.
        row = int(
            ((scaled + 0.05) / weights).max(axis=1).argmin() if draw < 0.6 else rng.integers(len(scaled))
        )
        return row, self.capped(
            rng, self.heights[row], int(rng.integers(self._count)) if main is None else main
        )

    def neighbour(self, rng: np.random.Generator, row: int) -> int:
        distance = (abs(self.heights - self.heights[row]) / self.scale[: self._count]).sum(axis=1)
        return int(np.argsort(distance)[min(1 + rng.geometric(0.15), len(distance) - 1)])

    def advance(self, values: Ints) -> float:
        """How far new points lie beyond the surveyed front, as a measure of a search's worth."""
        if len(values) == 0 or len(self.heights) == 0:
            return 0.0
        news = levels(self.codes[: self._count], values[:16]) / self.scale[: self._count]
        margins = (self._scaled[:, None] - news.T[:, :, None]).max(axis=0).min(axis=1).clip(min=0)
        return float(np.sqrt(margins.sum() * len(values) / len(margins)))

    def _aim(self, slopes: Floats, caps: Floats, steeps: Floats) -> Records:
        extra = len(self.codes) - self._count
        slopes, steeps = np.append(slopes, np.zeros(extra)), np.append(steeps, np.zeros(extra))
        caps = np.append(caps, np.full(extra, np.inf))
        steeps = np.where(self._limits < caps, _LIMIT_STEEPNESS, steeps)
        return new_aim(self.codes, slopes / self.scale, np.minimum(caps, self._limits), steeps / self.scale)
