"""The assignment model in whole numbers, where the linear program lets an operation be split.

Where the busiest machine decides the makespan, this alone proves a front. Its solutions are no
schedules: they only stop the search for bounds, and their modes are worth sequencing.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, LinearExpr
from scipy import sparse

from paretoshop.exact.bounds.assignment import Assignment, can_relax
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.linearization import Linearization
from paretoshop.exact.cpsat.solver import solve_subproblem
from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.exact.epsilon.points import Points
from paretoshop.exact.epsilon.search import BoxSearch, Gain
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Run
from paretoshop.instances.objectives import (
    MAKESPAN,
    Energy,
    by_assignment,
)
from paretoshop.instances.schedule import Ints

_LARGEST_SUM = 2**40  # the program's floats are exact far beyond it
_MOST_MODES = 5000  # beyond this, hardly a box is settled
_TIMED_BUT_TIGHT = (MAKESPAN, Energy())  # terms that the loads often decide


class IntegerAssignment:
    """`complete` says that it has nothing more to give. `on_assignment` gets a mode for each operation."""

    def __init__(self, run: Run, on_assignment: Callable[[Ints], None] | None = None) -> None:
        self._run, self._on_assignment, self._points = run, on_assignment, Points(run)
        self._model = CpModel()
        # Merged boxes would blunt the linear relaxation, on which these proofs rest.
        self._boxes = BoxSearch(run, self, merge=False, points=self._points)
        self.tightness = 0.5  # how often, lately, it has confirmed the known points
        network, terms = run.network, [term for name in run.objectives for _, term in run.network.terms[name]]
        is_tight = all(by_assignment(network.shop, term) or term in _TIMED_BUT_TIGHT for term in terms)
        is_tight &= not any(map(network.is_squared, run.objectives))
        is_small = len(network.machine) <= _MOST_MODES
        self.complete = not (is_tight and is_small and can_relax(network, run.objectives))
        if self.complete:
            return
        program = self._program = Assignment(LowerBounds(run.network), run.measured, run.limits, whole=True)
        # No objective needs to be higher than its rows can ask for.
        sizes = np.maximum(abs(program.low), np.where(np.isfinite(program.high), abs(program.high), 0))
        largest = max((abs(program.matrix) @ sizes + abs(program.right)).max(initial=0), sizes.max())
        high = np.minimum(program.high, largest)
        self.complete = bool(largest >= _LARGEST_SUM or (program.low > high).any())
        if not self.complete:
            self._magnitude = int(largest)
            self._build(program, high.astype(np.int64))

    def advance(self, budget: Budget, start_within: float) -> Gain:
        gain = self._boxes.advance(budget, start_within=start_within)
        self.complete = self._boxes.complete or not (gain.proofs or gain.timeouts)
        return gain

    def solve(self, subproblem: Subproblem, budget: Budget) -> SubproblemResult:
        subproblem = replace(subproblem, lower_bounds={})  # those of real schedules may lie above `high`
        solutions, bound, proved = solve_subproblem(
            self._model, self._objectives, subproblem, budget, Linearization.LINEAR, self._magnitude
        )
        columns = [self._objectives[name].index for name in self._run.objectives]
        for solution in solutions:
            self._points.add(solution[None, columns])
        if solutions and self._on_assignment:
            self._on_assignment(self._program.modes(solutions[-1][: len(self._run.network.machine)]))
        self.tightness += ((proved and not solutions) - self.tightness) / 4
        return SubproblemResult((), bound, proved)

    def _build(self, program: Assignment, high: Ints) -> None:
        model = self._model
        columns = [
            model.new_int_var(int(low), top, "") for low, top in zip(program.low, high.tolist(), strict=True)
        ]

        def rows(matrix: sparse.csr_array) -> Iterator[LinearExpr]:
            for first, end in pairwise(matrix.indptr):
                terms = [columns[column] for column in matrix.indices[first:end]]
                yield LinearExpr.weighted_sum(terms, matrix.data[first:end].astype(np.int64).tolist())

        for row, chosen in zip(rows(program.choices), program.chosen.tolist(), strict=True):
            model.add(row == chosen)
        for row, right in zip(rows(program.matrix), program.right, strict=True):
            model.add(row >= int(right))
        self._objectives = {name: columns[column] for name, column in program.column.items()}
