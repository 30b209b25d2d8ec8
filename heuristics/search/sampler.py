"""Where on the front a search starts, and what it minimises."""

import numpy as np

from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.heuristics.search.parameters import PARAMETERS
from paretoshop.heuristics.search.scalarisation import GOAL, Scalarisation, log_uniform
from paretoshop.instances.objectives import TimeCost, by_assignment
from paretoshop.instances.schedule import Flags, Floats, Ints


class Sampler:
    """Draws scalarisations for the front so far. Crossing the front in one objective costs about 1."""

    def __init__(self, run: Run) -> None:
        self._count, self._ceiling = len(run.objectives), run.ceiling
        self._squared = np.array([run.network.is_squared(name) for name in run.measured])
        self._limits = np.where(run.ceiling < NO_LIMIT, self.levels(run.ceiling), np.inf)
        self.scale = np.where(np.isfinite(self._limits), np.maximum(abs(self._limits) / 10, 1), 1)
        self.heights = self._scaled = np.zeros((0, self._count))
        shop, terms = run.network.shop, [run.network.terms[name] for name in run.objectives]
        self.by_assignment = np.array([all(by_assignment(shop, term) for _, term in each) for each in terms])
        self._lateness = [
            index
            for index, each in enumerate(terms)
            if any(isinstance(term, TimeCost) and term.reference == "due" for _, term in each)
        ]

    def levels(self, values: Ints) -> Floats:
        return np.where(self._squared[: values.shape[-1]], np.sqrt(np.maximum(values, 0)), values)

    def survey(self, values: Ints) -> None:
        # Column by column, which makes NumPy's work on a large front several times faster.
        self.heights = np.asfortranarray(self.levels(values))
        floor = np.maximum(abs(self.heights).min(axis=0) * PARAMETERS.least_scale, 1)
        self.scale[: self._count] = np.maximum(np.ptp(self.heights, axis=0), floor)
        self._scaled = (self.heights - self.heights.min(axis=0)) / self.scale[: self._count]

    def weighted(self, weights: Floats) -> Scalarisation:
        return self._scalarisation(weights, np.full(self._count, np.inf), np.zeros(self._count))

    def end(self, objective: int, side_weight: float = 0.0) -> Scalarisation:
        return self.weighted(np.where(np.arange(self._count) == objective, 1, side_weight))

    def keeping(self, goals: Scalarisation, values: Ints, kept: Flags) -> Scalarisation:
        """The same, with some objectives bounded at these values."""
        goals, heights, count = goals.copy(), self.levels(values[: self._count]), self._count
        tighter = np.flatnonzero(kept & (heights < goals["bound"][:count]))
        goals["bound"][tighter] = heights[tighter]
        goals["penalty"][tighter] = PARAMETERS.limit_penalty / self.scale[tighter]
        return goals

    def lexicographic(self, objective: int, values: Ints) -> Scalarisation:
        """Keep one objective at its value, and lower the others."""
        return self.keeping(self.weighted(np.ones(self._count)), values, np.arange(self._count) == objective)

    def direction(self, rng: np.random.Generator) -> tuple[int, Scalarisation]:
        """A weighted sum, and the row of the front that is best in it."""
        weights = rng.dirichlet(np.full(self._count, 0.7)) + PARAMETERS.least_extent
        return int((self._scaled @ weights).argmin()), self.weighted(weights)

    def near(self, rng: np.random.Generator, main: int | None) -> tuple[int, Scalarisation]:
        """A row of the front, and from there one objective to minimise while the others stay near it."""
        count = self._count
        is_on_edge = count > 2 and rng.random() < PARAMETERS.on_an_edge
        row = self._on_an_edge(rng) if is_on_edge else self._row(rng)
        main = int(rng.integers(count)) if main is None else main
        reach = PARAMETERS.reach[0] if is_on_edge else log_uniform(rng, *PARAMETERS.reach)
        moves = rng.normal(0, np.maximum(reach * self.scale[:count], 1)).round()
        moves *= rng.random(count) > PARAMETERS.unmoved_bounds
        lowest = self.heights.min(axis=0) - (rng.random(count) < PARAMETERS.unmoved_bounds) * abs(moves)
        bounds = np.maximum(self.heights[row] + moves, lowest)
        weights = np.full(count, PARAMETERS.bounded_weight)
        penalties = np.full(count, log_uniform(rng, *PARAMETERS.penalties))
        weights[main], bounds[main], penalties[main] = 1, np.inf, 0
        return row, self._scalarisation(weights, bounds, penalties)

    def _on_an_edge(self, rng: np.random.Generator) -> int:
        """A row that no other beats in some two objectives, most often in two that the modes decide.

        Such rows are the hardest to improve in the rest.
        """
        preferred = self.by_assignment & (rng.random() < PARAMETERS.by_assignment)
        first, second = self.heights.T[np.argsort(rng.random(self._count) - preferred)[:2]]
        order = np.lexsort((rng.random(len(first)), second, first))
        lowest = np.minimum.accumulate(second[order])
        return int(rng.choice(order[np.diff(lowest, prepend=np.inf) < 0]))

    def along(self, rng: np.random.Generator, position: float, reach: float) -> tuple[int, Scalarisation]:
        """A row of the front, and a weighted sum whose level lines follow the front within reach of it.

        With two objectives, `position` and `reach` are shares of the front's length, gaps included, and
        bounds keep the search within reach. With more, the row is random.
        """
        scaled, count = self._scaled, self._count
        if count > 2 or len(scaled) == 1:
            row = self._row(rng)
            extent = np.ptp(scaled[self._by_distance(row)[: max(3, int(2 * reach * len(scaled)))]], axis=0)
            weights = rng.lognormal(0, 0.5, count) / (extent + PARAMETERS.least_extent)
            return row, self.weighted(weights / weights.sum())
        lengths = scaled[:, 0] - scaled[:, 1]  # they rise along a sorted front
        marks = lengths[0] + (lengths[-1] - lengths[0]) * (position + reach * np.array([-1, 0, 1]))
        first, second = (np.interp(marks, lengths, column) for column in scaled.T)
        weights = np.array([second[0] - second[2], first[2] - first[0]]) + PARAMETERS.least_extent * reach
        weights /= weights.sum()
        inside = np.array([position + reach < 1, position - reach > 0])
        bounds = self.heights.min(axis=0) + self.scale[:2] * np.where(inside, [first[2], second[0]], np.inf)
        return int(abs(lengths - marks[1]).argmin()), self._scalarisation(
            weights, bounds, PARAMETERS.beyond_reach * weights * inside
        )

    def at(self, rng: np.random.Generator, position: float, reach: float) -> Scalarisation:
        """Of two objectives: the front's slope within reach of a position, and bounds close to it."""
        goals, close = self.along(rng, position, reach)[1], self.along(rng, position, PARAMETERS.close)[1]
        goals["bound"], goals["penalty"] = close["bound"], close["penalty"]
        return goals

    def towards(self, rng: np.random.Generator, reach: float) -> tuple[int, Scalarisation]:
        """The row that stands out most within reach of a random position, and goals that lead there.

        So what one search has gained spreads along the front.
        """
        wide = self.along(rng, position := rng.random(), reach)[1]
        return int(self.costs(wide).argmin()), self.at(rng, position, reach) if self._count == 2 else wide

    def position_of(self, values: Ints) -> float:
        """As a share of the length of a front of two objectives and several points."""
        first, second = (self.levels(values[:2]) - self.heights.min(axis=0)) / self.scale[:2]
        lengths = self._scaled[:, 0] - self._scaled[:, 1]
        return float((first - second - lengths[0]) / (lengths[-1] - lengths[0]))

    def costs(self, goals: Scalarisation) -> Floats:
        """Of each row of the front."""
        own, heights = goals[: self._count], self.heights
        costs: Floats = heights @ own["weight"] + (heights - own["bound"]).clip(min=0) @ own["penalty"]
        return costs

    def neighbour(self, rng: np.random.Generator, row: int) -> int:
        return int(self._by_distance(row)[min(1 + rng.geometric(0.15), len(self.heights) - 1)])

    def advance(self, values: Ints) -> float:
        """How far new points lie beyond the surveyed front, as a measure of a search's worth."""
        if len(values) == 0 or len(self.heights) == 0:
            return 0.0
        sample = values[:: len(values) // 16 + 1]
        news = (self.levels(sample) - self.heights.min(axis=0)) / self.scale[: self._count]
        margins = (self._scaled.T[:, None] - news.T[:, :, None]).max(axis=0).min(axis=1).clip(min=0)
        return float(np.sqrt(margins.sum() * len(values) / len(margins)))

    def _row(self, rng: np.random.Generator) -> int:
        """Directions find the sparse parts of a front, and an even draw serves the dense ones."""
        if self._lateness and rng.random() < PARAMETERS.near_the_punctual_end:
            lateness = self._scaled[:, rng.choice(self._lateness)]
            return int(abs(lateness - log_uniform(rng, 1e-4, 0.1)).argmin())
        if rng.random() < 0.5:
            weights = rng.dirichlet(np.full(self._count, 0.7)) + 1e-3
            return int(((self._scaled + 0.05) / weights).max(axis=1).argmin())
        return int(rng.integers(len(self._scaled)))

    def _by_distance(self, row: int) -> Ints:
        return np.argsort(abs(self._scaled - self._scaled[row]).sum(axis=1))

    def _scalarisation(self, weights: Floats, bounds: Floats, penalties: Floats) -> Scalarisation:
        goals, count = np.zeros(len(self.scale), dtype=GOAL), self._count
        goals["bound"], goals["limit"], goals["squared"] = np.inf, self._ceiling, self._squared
        goals["weight"][:count], goals["bound"][:count], goals["penalty"][:count] = weights, bounds, penalties
        goals["penalty"][self._limits < goals["bound"]] = PARAMETERS.limit_penalty
        goals["bound"] = np.minimum(goals["bound"], self._limits)
        goals["weight"] /= self.scale
        goals["penalty"] /= self.scale
        return goals
