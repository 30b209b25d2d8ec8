"""The points that split the boxes."""

import math
from fractions import Fraction

import numpy as np

from paretoshop.fronts.dominance import covered, nondominated
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Ints


def offer_news(run: Run, schedule: Solution) -> Ints | None:
    """Archive a schedule. Returns its values if no point in the archive was as good."""
    before, values = run.archive.front.values, run.offer(schedule)
    return None if values is None or covered(values[None], by=before).all() else values


class Points:
    """The best values seen, even if the archive has dropped them since.

    With a resolution each is moved down, so that it also covers what beats it by less.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._seen = self._values = run.archive.front.values[:0]

    def current(self) -> Ints:
        if (latest := self._run.archive.front.values) is not self._seen:
            self._seen = latest
            self.add(self._coarsened(latest))
        return self._values

    def offer(self, schedule: Solution) -> bool:
        """Archive a schedule, and say whether its point is news."""
        if (values := offer_news(self._run, schedule)) is None:
            return False
        if not covered(values[None], by=self._run.archive.front.values).all():
            self.add(self._coarsened(values[None]))
        return True

    def add(self, values: Ints) -> None:
        """Ask no more about what these vectors cover."""
        pooled = np.concatenate([self._values, values])
        self._values = pooled[nondominated(pooled)]

    def _coarsened(self, values: Ints) -> Ints:
        network, moved = self._run.network, values.copy()
        for column, name in zip(moved.T, self._run.objectives, strict=True):
            if step := Fraction(repr(self._run.resolution.get(name, 0.0))):
                if network.is_squared(name):
                    lower = [
                        max(Fraction(network.value(name, unit)) - step, -network.tick)
                        for unit in column.tolist()
                    ]
                    column[:] = np.minimum([network.units(name, value) + 1 for value in lower], column)
                else:
                    column -= min(math.ceil(step / network.scale.get(name, 1)) - 1, NO_LIMIT // 2)
        return moved
