"""A run's lower bounds: the lowest corners of what has not been proved empty.

The update is that of Klamroth, Lacour and Vanderpooten (2015) for local upper bounds, mirrored.
"""

import threading
from typing import NamedTuple

import numpy as np

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.fronts.dominance import covered, nondominated
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.schedule import Flags, Floats, Ints

_SAMPLE = 32
MOST_CORNERS = 3000  # beyond this, each update slows the whole search
_STEPS = {2: 100, 3: 12, 4: 5, 5: 3}  # along each objective, in a staircase under a plane
_MOST_STEPS = 200  # at once
_WRITING = threading.Lock()


class CornerUpdate(NamedTuple):
    kept: Flags  # for each old corner
    corners: Ints  # the new ones
    parents: Ints  # the old corner that each new one comes from


def update_corners(corners: Ints, vertex: Ints) -> CornerUpdate:
    """Take all vectors up to `vertex` out of the set of those that are at or above some corner."""
    kept = np.asarray((corners > vertex).any(axis=1))
    removed = np.flatnonzero(~kept)
    children, parents = [corners[:0]], [removed[:0]]
    if len(removed):
        for axis in np.flatnonzero(vertex < NO_LIMIT):
            moved = corners[removed]
            moved[:, axis] = vertex[axis] + 1
            rows = nondominated(moved)
            rows = rows[~covered(moved[rows], by=corners[corners[:, axis] == vertex[axis] + 1])]
            children.append(moved[rows])
            parents.append(removed[rows])
    return CornerUpdate(kept, np.concatenate(children), np.concatenate(parents))


class LowerBoundSet:
    """Tightens `run.findings.bounds`. Any number of these may work on one run, from any threads."""

    def __init__(self, run: Run) -> None:
        self._findings = run.findings
        self._ceiling = run.ceiling[: len(run.objectives)]
        least = np.array(list(map(LowerBounds(run.network).of, run.measured)))
        with _WRITING:
            known = self._findings.bounds
            corners = least[None, : len(run.objectives)]
            if known is not None:
                corners = np.maximum(known, corners)
            self._publish(corners[:0] if (least > run.ceiling).any() else corners[nondominated(corners)])

    @property
    def corners(self) -> Ints:
        assert self._findings.bounds is not None
        return self._findings.bounds

    def is_covered_by(self, points: Ints) -> bool:
        """Whether the points are the whole front. A sample of the corners mostly shows that they are not."""
        corners = self.corners
        sample = corners[:: len(corners) // _SAMPLE + 1]
        return bool(covered(sample, by=points).all() and covered(corners, by=points).all())

    def below(self, vertex: Ints) -> Ints:
        corners = self.corners
        return corners[(corners <= vertex).all(axis=1)]

    def exclude(self, vertex: Ints, spared: Ints | None = None) -> bool:
        """Record that no schedule is at or below `vertex`, except at or above a row of `spared`.

        Returns whether that was news.
        """
        with _WRITING:
            old = self.corners
            update = update_corners(old, vertex)
            corners, removed = np.concatenate([old[update.kept], update.corners]), old[~update.kept]
            spared = old[:0] if spared is None else spared[(spared <= vertex).all(axis=1)]
            if covered(removed, by=spared).all():
                return False
            if len(spared):
                corners = np.concatenate(
                    [corners, np.maximum(removed[:, None], spared).reshape(-1, len(vertex))]
                )
                corners = corners[nondominated(corners)]
            self._publish(corners)
            return True

    def exclude_below(self, weights: Ints, level: int, sides: Floats) -> None:
        """Record that no schedule's weighted sum is below the level. The weights are 0 or more.

        Corners move along `sides`, the extent of the front, until a staircase lies just under that plane.
        """
        axes = np.flatnonzero(weights)
        pace, vertex = float(weights @ sides), np.full(len(weights), NO_LIMIT)
        least_room = pace / 2 / _STEPS[min(len(weights), max(_STEPS))] if len(axes) > 1 else -np.inf
        for _ in range(_MOST_STEPS if len(axes) > 1 else 1):
            corners = self.corners
            if not len(corners) or (len(axes) > 1 and len(corners) > MOST_CORNERS):
                return
            room = level - corners @ weights.astype(float)
            if room.max() <= least_room:
                return
            # Python's integers keep this exact: the last axis takes all the room that the others leave.
            target = corners[room.argmax()] + np.floor(sides * room.max() / pace).astype(np.int64)
            *others, last = sorted(axes.tolist(), key=lambda axis: -weights[axis])
            vertex[others] = target[others]
            left = level - 1 - sum(int(weights[axis]) * int(vertex[axis]) for axis in others)
            vertex[last] = max(min(left // int(weights[last]), NO_LIMIT - 1), -NO_LIMIT)
            if not self.exclude(vertex):
                return

    def raise_staircase(self, steps: Ints, least: Ints, axis: int) -> None:
        """Of two objectives, record that `axis` is at least `least[i]` while the other is at most `steps[i]`.

        The steps are consecutive integers, with no schedule outside them. NO_LIMIT stands for no schedule.
        """
        with _WRITING:
            old, own = self.corners, np.full(len(steps) + 1, NO_LIMIT)
            np.minimum.at(own, steps.searchsorted(old[:, 1 - axis]), old[:, axis])
            own = np.maximum(np.minimum.accumulate(own)[:-1], least)
            falls = np.diff(own, prepend=NO_LIMIT) < 0
            corners = np.column_stack([own[falls], steps[falls]])
            self._publish(corners[:, [axis, 1 - axis]])

    def _publish(self, corners: Ints) -> None:
        self._findings.bounds = corners[(corners <= self._ceiling).all(axis=1)]
