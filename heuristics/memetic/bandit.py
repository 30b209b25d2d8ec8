"""Sharing effort among options by what each has lately gained for it."""

import numpy as np

_MEMORY = 0.97
_LEAST_SHARE = 0.3  # of an even split


class Bandit:
    def __init__(self, count: int) -> None:
        self._gains, self._costs, self._recent, self._tries = np.zeros((4, count))

    def choose(self) -> int:
        """The option that is furthest behind its share of the recent effort."""
        if not self._costs.all():
            option = int(self._tries.argmin())
        else:
            rates = self._gains / self._costs
            shares = _LEAST_SHARE / len(rates) + (1 - _LEAST_SHARE) * rates / max(rates.sum(), 1e-300)
            option = int((self._recent / shares).argmin())
        self._tries[option] += 1
        return option

    def record(self, option: int, gain: float, cost: float) -> None:
        cost = max(cost, 1e-9)
        for totals in (self._gains, self._costs, self._recent):
            totals *= _MEMORY
        self._gains[option] += gain
        self._costs[option] += cost
        self._recent[option] += cost
