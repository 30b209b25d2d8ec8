"""A search of a relaxation, held to the rules that it ignores.

Every so many steps its best solution is rebuilt under all rules. So is its current one: if that loses more to
the rules than the last did, the search is taken back.
"""

import math

from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Measured
from paretoshop.instances.network.network import Solution

_LATE_GAIN = 0.8  # a search whose best came after this share of its steps is worth going on with
_TOLERANCE, _MEMORY = 0.5, 0.9  # of a greater loss, as a share of the changes in cost that are usual lately


class Rebuilding(Operator):
    def __init__(self, relaxed: Operator) -> None:
        super().__init__(relaxed.space)
        self._relaxed, self.sees_all = relaxed, False

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        self._relaxed.begin(start, goals, strength)
        self._goals, self._best = goals, self.space.measured(start)
        self._steps = self._best_step = 0
        self._saved = [array.copy() for array in self._relaxed.state()]
        self._true = self._own = math.inf  # the logarithms of the saved solution's costs
        self._usual_change = 0.0

    def advance(self, steps: int, progress: float) -> None:
        interval = self._relaxed.steps_per_rebuild
        while steps:
            taken = min(steps, interval - self._steps % interval)
            self._relaxed.advance(taken, progress)
            steps, self._steps = steps - taken, self._steps + taken
            if self._steps % interval == 0:
                self._rebuild()
                self._keep_or_take_back(self._relaxed.forget_best())

    def best(self) -> Solution:
        self._rebuild()
        return self._best.solution

    @property
    def is_improving(self) -> bool:
        return self._best_step > _LATE_GAIN * self._steps

    def _rebuild(self) -> Measured | None:
        relaxed = self._relaxed.best()
        solution = self.space.rebuilt(relaxed) if relaxed and not self._relaxed.builds else relaxed
        found = self.space.measured(solution) if solution else None
        if found and found.cost(self._goals) < self._best.cost(self._goals):
            self._best, self._best_step = found, self._steps
        return found

    def _keep_or_take_back(self, own_cost: float) -> None:
        if not self._saved:
            return
        found, own = self._rebuild(), math.log1p(max(own_cost, 0))
        true = math.log(max(found.cost(self._goals), 1e-9)) if found else math.inf
        if self._own < math.inf:
            self._usual_change += (1 - _MEMORY) * (abs(own - self._own) - self._usual_change)
        tolerated = _TOLERANCE * self._usual_change * self.space.rng.exponential()
        is_kept = true <= self._true or true - own <= self._true - self._own + tolerated
        for saved, current in zip(self._saved, self._relaxed.state(), strict=True):
            saved[:] = current[:] = current if is_kept else saved
        if is_kept:
            self._true, self._own = true, own
