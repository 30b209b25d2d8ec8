"""The assignment problem in whole numbers, where the linear program lets an operation be split.

Where the busiest machine decides the makespan, this alone proves a front. Its solutions are no
schedules: they only stop the search for bounds, and their modes are worth sequencing.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, LinearExpr

from paretoshop.exact.bounds.assignment import Assignment
from paretoshop.exact.bounds.heads_tails import HeadsAndTails
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.asking import ask
from paretoshop.exact.cpsat.styles import Style
from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.exact.epsilon.points import Points
from paretoshop.exact.epsilon.search import BoxSearch, Gain
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Run
from paretoshop.instances.schedule import Ints

_LARGEST_SUM = 2**40  # the program's floats are exact far beyond it
_MOST_MODES = 5000
_PACKED = {"makespan", "max_workload", "total_workload", "cost", "quality_loss", "energy"}


class Packing:
    """`complete` says that it has nothing more to give. `on_assignment` gets a mode for each operation."""

    def __init__(self, run: Run, on_assignment: Callable[[Ints], None] | None = None) -> None:
        self._run, self._on_assignment, self._points = run, on_assignment, Points(run)
        self._model = CpModel()
        # Merged boxes would blunt the linear relaxation, on which these proofs rest.
        self._boxes = BoxSearch(run, self, merge=False, points=self._points)
        self.tightness = 0.5  # how often, lately, it has confirmed the known points
        self.complete = len(run.network.machine) > _MOST_MODES or not _PACKED.issuperset(run.objectives)
        if self.complete:
            return
        program = Assignment(LowerBounds(HeadsAndTails(run.network)), run.measured, run.limits, whole=True)
        # No objective needs to be higher than its rows can ask for.
        sizes = np.maximum(abs(program.low), np.where(np.isfinite(program.high), abs(program.high), 0))
        largest = max((abs(program.matrix) @ sizes + abs(program.right)).max(), sizes.max())
        high = np.minimum(program.high, largest)
        self.complete = bool(largest >= _LARGEST_SUM or (program.low > high).any())
        if not self.complete:
            self._magnitude = int(largest)
            self._build(program, high.astype(np.int64))

    def advance(self, budget: Budget, asking: float) -> Gain:
        gain = self._boxes.advance(budget, asking=asking)
        self.complete = self._boxes.complete or not (gain.proofs or gain.timeouts)
        return gain

    def solve(self, question: Subproblem, budget: Budget) -> SubproblemResult:
        question = replace(question, floors={})  # those of real schedules may lie above `high`
        solutions, bound, proved = ask(
            self._model, self._objectives, question, budget, Style.LINEAR, self._magnitude
        )
        columns = [self._objectives[name].index for name in self._run.objectives]
        for solution in solutions:
            self._points.add(solution[None, columns])
        if solutions and self._on_assignment:
            self._on_assignment(np.flatnonzero(solutions[-1][: len(self._run.network.machine)]))
        self.tightness += ((proved and not solutions) - self.tightness) / 4
        return SubproblemResult((), bound, proved)

    def _build(self, program: Assignment, high: Ints) -> None:
        model, matrix = self._model, program.matrix
        columns = [
            model.new_int_var(int(low), top, "") for low, top in zip(program.low, high.tolist(), strict=True)
        ]
        for first, end in pairwise(self._run.network.first_mode.tolist()):
            model.add_exactly_one(columns[first:end])
        for (first, end), right in zip(pairwise(matrix.indptr), program.right, strict=True):
            terms = [columns[column] for column in matrix.indices[first:end]]
            model.add(
                LinearExpr.weighted_sum(terms, matrix.data[first:end].astype(np.int64).tolist()) >= int(right)
            )
        self._objectives = {name: columns[column] for name, column in program.column.items()}
