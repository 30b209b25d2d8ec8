"""Extra weight on the jobs that stay late, in a search for the least tardiness.

Where few jobs are late, the others drift up to their due dates. Moving a late job ahead then costs more than
it saves, until those that it displaces have found other room. Its surcharge pays for that. Where many jobs
are late, the search must choose among them by their true weights, and surcharges do harm.
"""

import math

import numpy as np

from paretoshop.heuristics.search.timed.propagation import Timetable
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import Term, TimeCost

_FEW_JOBS = 0.15  # of all
_PERIODS = 50  # of a search
_RISE, _DECAY = 50.0, 0.5  # in each period: for a late job, times its own weight; and for a punctual one
_FADED = 0.85  # of the search, from when the true weights count alone
_MOST_PRODUCT = 2.0**60  # of rates and times


class Surcharges:
    """For one search, which pays `weight` for each unit of them."""

    def __init__(
        self, network: Network, table: Timetable, pursued: dict[Term, float], is_bounded: bool
    ) -> None:
        self._table, self._period, self.are_few, self.weight = table, -1, False, 0.0
        table.windows["surcharge"], table.status["has_surcharges"] = 0, False
        if is_bounded or len(pursued) != 1:
            return
        [(term, weight)] = pursued.items()
        if term not in (TimeCost("due"), TimeCost("due", weighted=True)):
            return
        assert isinstance(term, TimeCost)
        self._costs = network.time_costs(term)
        self._factors = np.zeros(len(self._costs.rate))
        self.weight = weight * (_RISE / (1 - _DECAY) * _PERIODS * network.magnitude(term) < _MOST_PRODUCT)

    def update(self, progress: float) -> bool:
        """Returns whether they have changed, so that the timetable must be measured anew."""
        if not self.weight or (period := math.floor(progress * _PERIODS)) == self._period:
            return False
        table, costs, self._period = self._table, self._costs, period
        late = table.nodes["end"][costs.operation] > costs.reference
        self.are_few |= late.sum() <= _FEW_JOBS * len(late)
        if not self.are_few:
            return False
        self._factors = np.where(late, self._factors + _RISE, self._factors * _DECAY)
        rates = self._factors * max(1 - progress / _FADED, 0) * costs.rate
        table.windows["surcharge"][costs.operation], table.status["has_surcharges"] = rates, progress < _FADED
        return True
