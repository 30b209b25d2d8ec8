"""Where a better point may still lie: the boxes under the local upper bounds of the points found."""

from dataclasses import dataclass

import numpy as np

from paretoshop.exact.bounds.bound_set import LowerBoundSet, update_corners
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.schedule import Flags, Floats, Ints

GROWTH = 3  # of the time that a box gets, with each timeout
_MOST_TIMEOUTS = 24  # only a solver that gives up at once gets this far
_SPLITS_BEFORE_DIVING = 4000  # ÷ objectives³; then only the box last split is refined further


@dataclass(frozen=True)
class Box:
    """Both corners belong to it. It holds no known point, and is not proved empty."""

    low: Ints
    high: Ints
    timeouts: int
    share: float  # of the volume between the best and the worst values


class Boxes:
    """Points split a box only when it comes up, so a large archive costs little."""

    def __init__(self, bound_set: LowerBoundSet, ceiling: Ints) -> None:
        self._bound_set = bound_set
        self._high = ceiling[None].copy()
        self._low = bound_set.corners.min(axis=0, initial=NO_LIMIT)[None]
        self._timeouts = np.zeros(1, dtype=np.int64)

    def largest(self, points: Ints, busy: list[Ints]) -> Box | None:
        """The largest box for the time that it is due, among those under none of the `busy` corners."""
        corners = self._bound_set.corners
        best = corners.min(axis=0, initial=NO_LIMIT)
        worst = points.max(axis=0) if len(points) else best
        sides = np.maximum((worst - best) * 1.1, 0) + 1
        splits, within = 0, None
        while True:
            eligible = self._idle(busy)
            if within is not None and (near := eligible & (self._high <= within).all(axis=1)).any():
                eligible = near
            rows = np.flatnonzero(eligible)
            if not len(rows):
                return None
            shares = self._shares(rows, best, sides)
            place = int((shares / (2.0 * GROWTH) ** self._timeouts[rows]).argmax())
            row, high = rows[place], self._high[rows[place]].copy()
            below, inside = self._bound_set.below(high), points[(points <= high).all(axis=1)]
            if not len(below):
                self._keep(np.arange(len(self._high)) != row)
            elif len(inside):
                self._low[row] = below.min(axis=0)
                self._split(inside[((inside - self._low[row]) / sides).max(axis=1).argmin()])
                splits += 1
                within = high if splits * len(high) ** 3 > _SPLITS_BEFORE_DIVING else None
            elif (below.min(axis=0) > self._low[row]).any():
                self._low[row] = below.min(axis=0)
            else:
                return Box(below.min(axis=0), high, int(self._timeouts[row]), float(shares[place]))

    def merged(self, box: Box, points: Ints, busy: list[Ints], width: int) -> Ints:
        """A corner over this box and its nearest open neighbours, with at most `width` points under it."""
        if width < 2 or not len(points):
            return box.high
        worst, sides = points.max(axis=0) + 1, np.ptp(points, axis=0) + 1
        others = self._high[self._idle(busy) & (self._timeouts <= box.timeouts + 1)]
        distance = (abs(np.minimum(others, worst) - np.minimum(box.high, worst)) / sides).sum(axis=1)
        nearest = others[np.argsort(distance, kind="stable")[:width]]
        corners = self._bound_set.below(nearest.max(axis=0))
        nearest = nearest[covered(nearest, by=corners)]
        hulls = np.maximum.accumulate(np.concatenate([box.high[None], nearest]))
        inside = (points <= hulls[:, None]).all(axis=2).sum(axis=1)
        widest: Ints = hulls[inside <= width][-1]
        return widest

    def postpone(self, high: Ints, timeouts: int) -> None:
        """The boxes under this corner have run out of time so often."""
        under = (self._high <= high).all(axis=1)
        self._timeouts[under] = np.maximum(self._timeouts[under], timeouts)

    def __len__(self) -> int:
        """An upper limit on the number of boxes that are open and hold no point."""
        return len(self._high)

    def _idle(self, busy: list[Ints]) -> Flags:
        idle = self._timeouts < _MOST_TIMEOUTS
        for corner in busy:
            idle &= (self._high > corner).any(axis=1)
        return idle

    def _shares(self, rows: Ints, best: Ints, sides: Floats) -> Floats:
        lengths = np.minimum(self._high[rows] + 1.0 - best, sides) - (self._low[rows] - best)
        shares: Floats = (np.maximum(lengths, 1) / sides).prod(axis=1)
        return shares

    def _split(self, point: Ints) -> None:
        kept, negated, parents = update_corners(-self._high, -point)
        roomy = (-negated >= self._low[parents]).all(axis=1)
        rows = np.concatenate([np.flatnonzero(kept), parents[roomy]])
        self._high = np.concatenate([self._high[kept], -negated[roomy]])
        self._low, self._timeouts = self._low[rows], self._timeouts[rows]

    def _keep(self, rows: Flags) -> None:
        self._high, self._low, self._timeouts = self._high[rows], self._low[rows], self._timeouts[rows]
