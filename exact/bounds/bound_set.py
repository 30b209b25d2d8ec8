"""A run's lower bounds: the lowest corners of what has not been proved empty.

The update is that of Klamroth, Lacour and Vanderpooten (2015) for local upper bounds, mirrored.
"""

import threading
from typing import NamedTuple

import numpy as np

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.fronts.dominance import covered, dominated, nondominated
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.schedule import Flags, Ints

_FEW = 64  # below this, comparing all pairs beats sorting
_SAMPLE = 32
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
    for axis in np.flatnonzero(vertex < NO_LIMIT) if len(removed) else ():
        moved = corners[removed]
        moved[:, axis] = vertex[axis] + 1
        rows = np.flatnonzero(~dominated(moved, by=moved)) if len(moved) < _FEW else nondominated(moved)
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

    def _publish(self, corners: Ints) -> None:
        self._findings.bounds = corners[(corners <= self._ceiling).all(axis=1)]
