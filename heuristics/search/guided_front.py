"""A Pareto local search for many objectives, of which tabu search can guide all but the jobs' time costs.

Tabu search pushes on the front of the guided objectives. Each point of that front then has its time costs
lowered by a short annealing, which keeps the others.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.dominance import nondominated
from paretoshop.heuristics.search.allocation import SHORT_SEARCH, Allocation
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.tabu.evaluator import can_guide
from paretoshop.heuristics.search.tabu.search import TabuSearch
from paretoshop.heuristics.search.worker import SearchRun
from paretoshop.instances.objectives import MAKESPAN


class _Parameters(NamedTuple):
    tabu_share: float = 0.15  # of a full search's steps, as is the next
    annealing_share: float = 0.0005
    tabu_strength: float = 0.5
    annealing_strength: float = 0.2
    early_annealing: float = 0.15  # the chance of one while the front still moves, and after that
    late_annealing: float = 0.7
    settled: float = 0.6  # of the run
    most_visits: int = 3  # of each kind, to one point; then the other searches do better
    longer: float = 0.08  # the most by which an annealing may lengthen the schedule
    on_edge: float = 0.25  # the chance that tabu search lowers any guided objective, and not the makespan
    guided_weight: float = 0.1  # in an annealing, beside the time costs


_PARAMETERS = _Parameters()


class GuidedFront:
    def __init__(self, allocation: Allocation) -> None:
        network = allocation.run.network
        terms = [network.terms[name][0][1] for name in allocation.run.objectives]
        self._allocation, self._makespan = allocation, terms.index(MAKESPAN)
        self._is_guided = np.array([can_guide(network, term) for term in terms])
        self._annealed, self._searched = Counter[bytes](), Counter[bytes]()

    @staticmethod
    def suits(allocation: Allocation) -> bool:
        network, names = allocation.run.network, allocation.run.objectives
        if not (TabuSearch.evaluates_all(network) and allocation.suits(TabuSearch, {MAKESPAN})):
            return False
        terms = [network.terms[name][0][1] for name in names]
        return MAKESPAN in terms and 1 < sum(can_guide(network, term) for term in terms) < len(terms)

    def search(self) -> SearchRun | None:
        """None if every point has had its visits of the kind that is drawn."""
        allocation, front = self._allocation, self._allocation.front()
        rng, sampler, effort = allocation.rng, allocation.sampler, SHORT_SEARCH * allocation.budget / 2
        is_settled = allocation.progress > _PARAMETERS.settled
        anneals = rng.random() < (_PARAMETERS.late_annealing if is_settled else _PARAMETERS.early_annealing)
        if (row := self._visit(self._annealed if anneals else self._searched)) is None:
            return None
        if anneals:
            bounds = front.values[row].copy()
            bounds[self._makespan] *= 1 + _PARAMETERS.longer * rng.random()
            weighted = sampler.weighted(np.where(self._is_guided, _PARAMETERS.guided_weight, 1))
            goals = sampler.keeping(weighted, bounds, self._is_guided)
            strength, share = _PARAMETERS.annealing_strength, _PARAMETERS.annealing_share
            return allocation.search(Annealing, goals, strength, effort, front.schedules[row], share=share)
        is_on_edge = rng.random() < _PARAMETERS.on_edge
        goals = sampler.around(
            rng, row, rng.choice(np.flatnonzero(self._is_guided)) if is_on_edge else self._makespan
        )
        goals["penalty"][: len(self._is_guided)] *= self._is_guided
        strength, share = _PARAMETERS.tabu_strength, _PARAMETERS.tabu_share
        return allocation.search(TabuSearch, goals, strength, effort, front.schedules[row], share=share)

    def _visit(self, visits: Counter[bytes]) -> int | None:
        """The least visited row of those that no other beats in the guided objectives."""
        values = self._allocation.front().values[:, self._is_guided]
        rows = self._allocation.rng.permutation(nondominated(values))
        row = int(min(rows, key=lambda row: visits[values[row].tobytes()]))
        visits[key := values[row].tobytes()] += 1
        return row if visits[key] <= _PARAMETERS.most_visits else None
