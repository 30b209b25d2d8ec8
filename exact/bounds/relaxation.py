"""Bounds from the assignment problem, by outer approximation (Benson 1998).

From each corner of the run's bounds, a linear program walks diagonally up to the first point that it
allows. Its dual prices give a plane through that point, and all below the plane is empty.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import highspy
import numpy as np

from paretoshop.exact.bounds.assignment import Assignment, can_relax
from paretoshop.exact.bounds.bound_set import MOST_CORNERS, LowerBoundSet
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.schedule import Floats, Ints

_SLICE = 0.2  # of the LP solver, between looks at the budget
_STEPS = {2: 500, 3: 200, 4: 20, 5: 6}  # along each objective, in the finest staircase worth having
_LARGEST_COEFFICIENT = 1e7  # the reciprocal of HiGHS's tolerance


class Relaxation:
    """`on_assignment` gets a mode for each operation, rounded from each new solution of the program."""

    def __init__(self, run: Run, on_assignment: Callable[[Ints], None] | None = None) -> None:
        self._run, self._on_assignment = run, on_assignment
        self._bound_set = LowerBoundSet(run)
        self._program: _BensonProgram | None = None
        self._settled: set[bytes] = set()
        self._assignments: set[int] = set()
        self._waiting: list[Ints] = []
        self._squared = np.array([run.network.is_squared(name) for name in run.objectives])
        self._ends = list(np.eye(len(run.objectives)))
        self.complete = not can_relax(run.network, run.objectives)

    def advance(self, budget: Budget) -> None:
        """Refine the bounds until the budget is spent or the program has no more to give."""
        while not self.complete and not budget.spent:
            self._program = self._program or _BensonProgram(self._run)
            if self._ends and len(self._bound_set.corners):
                lowest = self._bound_set.corners.min(axis=0)
                if self._cut(self._program, lowest, self._ends[-1] * self._sides(), budget) is not None:
                    self._ends.pop()
            elif self._waiting:
                self._refine(self._program, self._waiting.pop(), budget)
            else:
                corners = self._bound_set.corners
                fresh = corners[~covered(corners, by=self._run.archive.front.values)]
                self._waiting = [corner for corner in fresh if corner.tobytes() not in self._settled]
                np.random.default_rng(len(corners)).shuffle(self._waiting)
                self.complete = not self._waiting

    def _refine(self, program: "_BensonProgram", corner: Ints, budget: Budget) -> None:
        if len(self._bound_set.corners) > MOST_CORNERS:
            self.complete = True
        elif len(self._bound_set.below(corner)):
            least_step = 1 / _STEPS[min(len(corner), max(_STEPS))] if len(corner) > 1 else 0
            if self._cut(program, corner, self._sides(), budget, least_step) is False:
                self._settled.add(corner.tobytes())

    def _sides(self) -> Floats:
        """The direction of the walk: about the extent of the front."""
        best, points = map(
            self._rooted, (self._bound_set.corners.min(axis=0), self._run.archive.front.values)
        )
        sides: Floats = np.maximum(points.max(axis=0) - best if len(points) > 1 else abs(best) / 5, 1.0)
        return sides

    def _cut(
        self,
        program: "_BensonProgram",
        corner: Ints,
        direction: Floats,
        budget: Budget,
        least_step: float = 0,
    ) -> bool | None:
        """Returns whether the bounds rose, or None if time ran out."""
        corner = self._rooted(corner)
        if not program.solve(corner, direction, budget):
            return None if budget.spent else False
        self._run.findings.count("relaxations")
        if self._on_assignment and hash((modes := program.modes()).tobytes()) not in self._assignments:
            self._assignments.add(hash(modes.tobytes()))
            self._on_assignment(modes)
        weights, level = program.plane()
        room, pace = level - float(weights @ corner), float(weights @ direction)
        if not (pace > 0 and room > 0):
            return False
        # A short step is still worth it where it lifts a whole side of the bounds.
        if room < least_step * pace and np.count_nonzero(weights) > 1:
            return False
        empty = _under_plane(corner, direction * room / pace, weights, room)
        if not _is_below(empty, weights, level):
            return False
        squares = np.minimum(empty, math.isqrt(NO_LIMIT)).clip(min=0) ** 2
        return self._bound_set.exclude(np.where(self._squared & (empty < NO_LIMIT), squares, empty))

    def _rooted(self, values: Ints) -> Ints:
        """The objectives as the program measures them."""
        return np.where(self._squared, np.ceil(np.sqrt(abs(values))).astype(np.int64), values)


def _under_plane(corner: Ints, step: Floats, weights: Floats, room: float) -> Ints:
    """A whole point near `corner + step` whose weighted distance from the corner is below `room`."""
    room *= 1 - 1e-9
    moves = np.floor(np.minimum(step * (1 - 1e-8), NO_LIMIT / 4))
    for axis in np.argsort(-weights)[: np.count_nonzero(weights)]:
        moves[axis] += math.floor(min(max(room - weights @ moves, 0) / weights[axis], NO_LIMIT / 4))
    return np.where(weights > 0, corner + moves.astype(np.int64), NO_LIMIT)


def _is_below(point: Ints, weights: Floats, level: float) -> bool:
    """In exact numbers: floats only chose the point."""
    pairs = zip(weights.tolist(), point.tolist(), strict=True)
    return sum(Fraction(weight) * value for weight, value in pairs) < level


class _BensonProgram:
    """Minimise t such that some assignment's objectives are at most corner + t × direction."""

    def __init__(self, run: Run) -> None:
        network = self._network = run.network
        program = self._program = Assignment(LowerBounds(network), run.measured, run.limits)
        self._columns = np.array([program.column[name] for name in run.objectives])
        matrix, count = program.matrix, len(self._columns)
        # HiGHS refuses large coefficients, so such rows, and the objectives in them, get a larger unit.
        self._row_unit = np.maximum(abs(matrix).max(axis=1).toarray().ravel() / _LARGEST_COEFFICIENT, 1)
        unit = np.ones(len(program.low))
        for column in program.column.values():
            units = self._row_unit[matrix[:, [column]].toarray().ravel() > 0]
            unit[column] = units.min() if len(units) else max(program.low[column] / _LARGEST_COEFFICIENT, 1)
        self._unit = unit[self._columns]
        factors = matrix.data * unit[matrix.indices] / np.repeat(self._row_unit, np.diff(matrix.indptr))

        highs = self._highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("solver", "simplex")
        highs.setOptionValue("presolve", "off")  # so that a solve can go on where its slice ended
        self._step = len(program.low)
        low, high = np.r_[program.low / unit, -np.inf], np.r_[program.high / unit, np.inf]
        choices, chosen = program.choices, program.chosen.astype(float)
        self._is_loaded = highspy.HighsStatus.kError not in [
            highs.addVars(self._step + 1, low, high),
            highs.changeColCost(self._step, 1),
            self._add_rows(np.zeros(count), np.inf, np.arange(count), self._columns, -np.ones(count)),
            self._add_rows(
                program.right / self._row_unit, np.inf, matrix.indptr[:-1], matrix.indices, factors
            ),
            self._add_rows(chosen, chosen, choices.indptr[:-1], choices.indices, choices.data),
        ]
        self._direction = np.zeros(count)

    def solve(self, corner: Ints, direction: Floats, budget: Budget) -> bool:
        highs = self._highs
        if not self._is_loaded:
            return False
        direction = direction / self._unit / (direction / self._unit).max()
        for row, pace in enumerate(direction):
            if pace != self._direction[row]:
                highs.changeCoeff(row, self._step, pace)
            highs.changeRowBounds(row, -corner[row] / self._unit[row] if pace else -np.inf, np.inf)
        self._direction = direction
        while not budget.spent:
            highs.setOptionValue("time_limit", highs.getRunTime() + _SLICE)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit:
                return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
        return False

    def plane(self) -> tuple[Floats, float]:
        """Weights and a level that every schedule's weighted objectives reach."""
        program, count = self._program, len(self._columns)
        duals = np.maximum(self._highs.getSolution().row_dual[: count + len(program.right)], 0)
        duals[duals < 1e-12] = 0
        duals /= np.r_[self._unit, self._row_unit]
        weights = np.maximum(duals[:count], (program.matrix.T @ duals[count:])[self._columns] * (1 + 1e-9))
        weights = np.where(np.isfinite(program.high[self._columns]), duals[:count], weights)
        costs = np.zeros(len(program.low))
        costs[self._columns] = weights
        return weights, program.least(costs, duals[count:])

    def modes(self) -> Ints:
        return self._program.modes(
            np.array(self._highs.getSolution().col_value[: len(self._network.machine)])
        )

    def _add_rows(
        self, low: Floats, high: Floats | float, starts: Ints, columns: Ints, factors: Floats
    ) -> object:
        indices = starts.astype(np.int32), columns.astype(np.int32)
        return self._highs.addRows(
            len(low), low, np.full(len(low), high, float), len(factors), *indices, factors
        )
