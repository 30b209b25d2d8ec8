"""What one local search minimises: a weight on each objective, and a penalty above an epsilon bound."""

import math

import numpy as np

from paretoshop.fronts.dominance import nondominated
from paretoshop.fronts.jit import inlined, kernel
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.heuristics.engine.records import Records
from paretoshop.instances.objectives import TimeCost, by_assignment
from paretoshop.instances.schedule import Flags, Floats, Ints

# A record for each measured objective. `limit` is the run's own, in the objective's integers. All else
# refers to its level, which for an objective that is `squared` is the root of its integer.
Scalarisation = Records
_FIELDS = [
    ("weight", float),
    ("bound", float),
    ("penalty", float),
    ("limit", np.int64),
    ("squared", np.int64),
]

_LIMIT_PENALTY = 50.0  # far above any weight, so that a search ends within the limits
_SIDE_WEIGHT = 0.05  # of the bounded objectives, so that no slack in them is wasted
_REACH = 0.003, 0.15  # how far bounds move from a known point, as a share of the front
_PENALTIES = 1.5, 20
_UNMOVED_BOUNDS = 0.3  # the chance that a bound stays at the known point
_NEAR_THE_PUNCTUAL_END = 0.25  # of the searches across the front: planners choose there
_BY_ASSIGNMENT = 0.7  # the chance that an edge is that of the objectives which the modes decide
_LEAST_EXTENT = 1e-3  # so that every objective keeps a weight
_CLOSE = 0.01  # of the front's length
_BEYOND_REACH = 3.0  # × an objective's weight
_LEAST_SCALE = 1 / 25  # of an objective's value, while the front has no extent in it


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


@inlined
def level(goal: Records, value: int) -> float:
    return math.sqrt(value) if goal.squared else float(value)


@inlined
def charge(goal: Records, height: float) -> float:
    """What one objective's level adds to the cost."""
    amount: float = goal.weight * height + goal.penalty * max(height - goal.bound, 0.0)
    return amount


@kernel
def cost_of(goals: Scalarisation, values: Ints) -> float:
    cost = 0.0
    for index in range(len(goals)):
        cost += charge(goals[index], level(goals[index], values[index]))
    return cost


@inlined
def keeps_limits(goals: Scalarisation, values: Ints) -> bool:
    kept = True
    for index in range(len(goals)):
        kept &= values[index] <= goals[index].limit
    return kept


def overrun_penalty(horizon: int) -> float:
    """The cost of a tick past the horizon, which must outweigh what the overrun could gain."""
    return 100 / max(horizon, 1) + 0.01


class Sampler:
    """Draws scalarisations for the front so far. Crossing the front in one objective costs about 1."""

    def __init__(self, run: Run) -> None:
        self._count, self._ceiling = len(run.objectives), run.ceiling
        self._squared = np.array([run.network.is_squared(name) for name in run.measured])
        self._limits = np.where(run.ceiling < NO_LIMIT, self.levels(run.ceiling), np.inf)
        self.scale = np.where(np.isfinite(self._limits), np.maximum(abs(self._limits) / 10, 1), 1)
        self.heights = self._scaled = np.zeros((0, self._count))
        terms = (run.network.terms[name] for name in run.objectives)
        self.by_assignment = np.array(
            [all(by_assignment(run.network.shop, term) for _, term in each) for each in terms]
        )
        self._lateness = [
            index
            for index, name in enumerate(run.objectives)
            if any(
                isinstance(term, TimeCost) and term.reference == "due" for _, term in run.network.terms[name]
            )
        ]

    def levels(self, values: Ints) -> Floats:
        return np.where(self._squared[: values.shape[-1]], np.sqrt(np.maximum(values, 0)), values)

    def survey(self, values: Ints) -> None:
        # Column by column, which makes NumPy's work on a large front several times faster.
        self.heights = np.asfortranarray(self.levels(values))
        floor = np.maximum(abs(self.heights).min(axis=0) * _LEAST_SCALE, 1)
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
        goals["bound"][tighter], goals["penalty"][tighter] = (
            heights[tighter],
            _LIMIT_PENALTY / self.scale[tighter],
        )
        return goals

    def lexicographic(self, objective: int, values: Ints) -> Scalarisation:
        """Keep one objective at its value, and lower the others."""
        return self.keeping(self.weighted(np.ones(self._count)), values, np.arange(self._count) == objective)

    def direction(self, rng: np.random.Generator) -> tuple[int, Scalarisation]:
        """A weighted sum, and the row of the front that is best in it."""
        weights = rng.dirichlet(np.full(self._count, 0.7)) + _LEAST_EXTENT
        return int((self._scaled @ weights).argmin()), self.weighted(weights)

    def near(self, rng: np.random.Generator, main: int | None) -> tuple[int, Scalarisation]:
        """A row of the front, and from there one objective to minimise while the others stay near it."""
        row = self._row(rng)
        return row, self.around(rng, row, int(rng.integers(self._count)) if main is None else main)

    def around(self, rng: np.random.Generator, row: int, main: int) -> Scalarisation:
        count = self._count
        moves = rng.normal(0, np.maximum(log_uniform(rng, *_REACH) * self.scale[:count], 1)).round()
        moves *= rng.random(count) > _UNMOVED_BOUNDS
        lowest = self.heights.min(axis=0) - (rng.random(count) < _UNMOVED_BOUNDS) * abs(moves)
        bounds = np.maximum(self.heights[row] + moves, lowest)
        weights, penalties = np.full(count, _SIDE_WEIGHT), np.full(count, log_uniform(rng, *_PENALTIES))
        weights[main], bounds[main], penalties[main] = 1, np.inf, 0
        return self._scalarisation(weights, bounds, penalties)

    def on_an_edge(self, rng: np.random.Generator, values: Ints) -> tuple[int, Scalarisation]:
        """A row that no other beats in some two objectives. Those are kept, and the rest are lowered.

        Such rows are found in passing, and are often poor in the rest. Most so, if the modes decide the two.
        """
        kept = np.argsort(rng.random(self._count) - self.by_assignment * (rng.random() < _BY_ASSIGNMENT))[:2]
        row = int(rng.choice(nondominated(values[:, kept])))
        alike = np.flatnonzero((values[:, kept] == values[row, kept]).all(axis=1))
        weights = rng.dirichlet(np.ones(self._count)) + _SIDE_WEIGHT
        weights[kept] = _SIDE_WEIGHT
        row = int(alike[(self._scaled[alike] @ weights).argmin()])
        return row, self.keeping(self.weighted(weights), values[row], np.isin(np.arange(self._count), kept))

    def along(self, rng: np.random.Generator, position: float, reach: float) -> tuple[int, Scalarisation]:
        """A row of the front, and a weighted sum whose level lines follow the front within reach of it.

        With two objectives, `position` and `reach` are shares of the front's length, gaps included, and
        bounds keep the search within reach. With more, the row is random.
        """
        scaled, count = self._scaled, self._count
        if count > 2 or len(scaled) == 1:
            row = self._row(rng)
            extent = np.ptp(scaled[self._by_distance(row)[: max(3, int(2 * reach * len(scaled)))]], axis=0)
            weights = rng.lognormal(0, 0.5, count) / (extent + _LEAST_EXTENT)
            return row, self.weighted(weights / weights.sum())
        lengths = scaled[:, 0] - scaled[:, 1]  # they rise along a sorted front
        marks = lengths[0] + (lengths[-1] - lengths[0]) * (position + reach * np.array([-1, 0, 1]))
        first, second = (np.interp(marks, lengths, column) for column in scaled.T)
        weights = np.array([second[0] - second[2], first[2] - first[0]]) + _LEAST_EXTENT * reach
        weights /= weights.sum()
        inside = np.array([position + reach < 1, position - reach > 0])
        bounds = self.heights.min(axis=0) + self.scale[:2] * np.where(inside, [first[2], second[0]], np.inf)
        return int(abs(lengths - marks[1]).argmin()), self._scalarisation(
            weights, bounds, _BEYOND_REACH * weights * inside
        )

    def at(self, rng: np.random.Generator, position: float, reach: float) -> Scalarisation:
        """Of two objectives: the front's slope within reach of a position, and bounds close to it."""
        goals, close = self.along(rng, position, reach)[1], self.along(rng, position, _CLOSE)[1]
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
        if self._lateness and rng.random() < _NEAR_THE_PUNCTUAL_END:
            lateness = self._scaled[:, rng.choice(self._lateness)]
            return int(abs(lateness - log_uniform(rng, 1e-4, 0.1)).argmin())
        if rng.random() < 0.5:
            weights = rng.dirichlet(np.full(self._count, 0.7)) + 1e-3
            return int(((self._scaled + 0.05) / weights).max(axis=1).argmin())
        return int(rng.integers(len(self._scaled)))

    def _by_distance(self, row: int) -> Ints:
        return np.argsort(abs(self._scaled - self._scaled[row]).sum(axis=1))

    def _scalarisation(self, weights: Floats, bounds: Floats, penalties: Floats) -> Scalarisation:
        goals, count = np.zeros(len(self.scale), dtype=_FIELDS), self._count
        goals["bound"], goals["limit"], goals["squared"] = np.inf, self._ceiling, self._squared
        goals["weight"][:count], goals["bound"][:count], goals["penalty"][:count] = weights, bounds, penalties
        goals["penalty"][self._limits < goals["bound"]] = _LIMIT_PENALTY
        goals["bound"] = np.minimum(goals["bound"], self._limits)
        goals["weight"] /= self.scale
        goals["penalty"] /= self.scale
        return goals
