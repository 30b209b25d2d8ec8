"""The best schedules so far, shared by all threads of a run."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.dominance import covered, nondominated, spread
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Ints


class Front(NamedTuple):
    """Distinct, non-dominated integer vectors in sorted order, and their schedules."""

    values: Ints
    schedules: tuple[Solution, ...]


class Archive:
    """`front` is replaced whole on each change, so a reader needs no lock and can test for news with `is`."""

    def __init__(self, objective_count: int, capacity: int) -> None:
        self.front = Front(np.zeros((0, objective_count), dtype=np.int64), ())
        self.capacity = capacity
        self.seeds = self.front.values
        self._lock = threading.Lock()

    def keep_as_seeds(self) -> None:
        """From now on, thinning keeps a match for each of the present points, where there is room."""
        self.seeds = self.front.values

    def thinned(self, values: Ints, count: int) -> Ints:
        """The rows to keep of a front."""
        matches = [np.flatnonzero((values <= seed).all(axis=1))[:1] for seed in self.seeds]
        return spread(values, count, favoured=np.concatenate([np.zeros(0, dtype=np.int64), *matches]))

    def add(self, values: Ints, schedules: Sequence[Solution]) -> int:
        """Merge in a row of values for each schedule, and return how many entered. Ties keep the older."""
        with self._lock:
            old = self.front
            fresh = np.flatnonzero(~covered(values, by=old.values))
            if len(fresh) == 0:
                return 0
            fresh = fresh[nondominated(values[fresh])]
            pooled = np.concatenate([old.values, values[fresh]])
            candidates = (*old.schedules, *(schedules[row] for row in fresh.tolist()))
            kept = np.lexsort(pooled.T[::-1])
            beaten = np.pad(covered(old.values, by=values[fresh]), (0, len(fresh)))
            kept = kept[~beaten[kept]]
            if len(kept) > self.capacity:
                # Thinning well below the capacity keeps this step rare.
                kept = kept[self.thinned(pooled[kept], self.capacity * 3 // 4)]
            self.front = Front(pooled[kept], tuple([candidates[row] for row in kept.tolist()]))
            return int((kept >= len(old.values)).sum())
