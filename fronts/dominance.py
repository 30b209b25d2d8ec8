"""Dominance between rows of values. Everything is minimised."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paretoshop.instances.schedule import Flags, Ints

Values = NDArray[Any]
_FEW = 64  # rows, up to which comparing all pairs beats sorting
_CELLS_AT_ONCE = 1 << 22  # comparisons, so that a block takes a few MB


def covered(points: Values, by: Values) -> Flags:
    """For each point, whether some row of `by` is no worse in every objective."""
    return _compare(points, by, strictly=False)


def dominated(points: Values, by: Values) -> Flags:
    """For each point, whether some row of `by` is no worse in every objective and better in one."""
    return _compare(points, by, strictly=True)


def nondominated(points: Values) -> Ints:
    """The rows that no other row dominates, the first of equals only, sorted by their values."""
    if len(points) == 0:
        return np.zeros(0, dtype=np.int64)
    if len(points) <= _FEW:
        order = np.lexsort(points.T[::-1])  # so that only an earlier row can cover a later one
        rows = points[order]
        few: Ints = order[~np.triu((rows[:, None] <= rows).all(axis=2), 1).any(axis=0)]
        return few
    import moocore

    distinct = np.unique(points, axis=0, return_index=True)[1]
    if points.shape[1] == 1:
        return distinct[:1]
    # moocore works in floats, which cannot hold every int64. Ranks keep the order exactly.
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in points[distinct].T])
    kept: Ints = distinct[moocore.is_nondominated(ranks.astype(float))]
    return kept


def noise(values: Values | float) -> Any:
    """Floats that differ by less than this count as equal."""
    return 1.5e-8 + 1.5e-12 * np.abs(values)


def clearly_nondominated(points: Values) -> list[int]:
    """Like `nondominated`, for floats in which a gain within `noise` is no gain."""
    lenient = points + noise(points)
    kept = np.zeros(0, dtype=np.int64)
    for row in nondominated(points):
        rivals = points[kept]
        if not (rivals <= lenient[row]).all(axis=1).any():
            kept = np.append(kept[~(points[row] <= lenient[kept]).all(axis=1)], row)
    return list(kept.tolist())


def spread(points: Values, count: int, favoured: Ints | None = None) -> Ints:
    """At most `count` rows, in order: each objective's best, then always the farthest from those chosen.

    All `favoured` rows are chosen before any other.
    """
    if len(points) <= count:
        return np.arange(len(points))
    scaled = (points / np.maximum(np.ptp(points, axis=0), 1e-300)).T.copy()
    extremes = list(dict.fromkeys(np.lexsort((scaled.sum(axis=0), column))[0] for column in points.T))
    distance, chosen = np.full(len(points), np.inf), []
    for turn in range(count):
        row = extremes[turn] if turn < len(extremes) else distance.argmax()
        if turn >= len(extremes) and favoured is not None and distance[favoured].max(initial=-1) >= 0:
            row = favoured[distance[favoured].argmax()]
        chosen.append(row)
        np.minimum(distance, ((scaled - scaled[:, row, None]) ** 2).sum(axis=0), out=distance)
        distance[row] = -1
    return np.sort(chosen)


def _compare(points: Values, by: Values, strictly: bool) -> Flags:
    found = np.zeros(len(points), dtype=bool)
    step = max(_CELLS_AT_ONCE // max(len(by), 1), 1)
    for first in range(0, len(points) if len(by) else 0, step):
        block = points[first : first + step]
        # NumPy is quickest when the longer side is the last axis, and contiguous.
        axis = int(len(by) >= len(block))
        rivals, own = np.expand_dims(by.T.copy(), 2 - axis), np.expand_dims(block.T.copy(), 1 + axis)
        beats = reduce(np.logical_and, map(np.less_equal, rivals, own))
        if strictly:
            beats &= reduce(np.logical_or, map(np.less, rivals, own))
        found[first : first + step] = beats.any(axis=axis)
    return found
