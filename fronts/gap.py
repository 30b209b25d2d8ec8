"""Hypervolume, its reference point, and how far a front can be from optimal."""

from collections.abc import Sequence

import numpy as np

from paretoshop.fronts.dominance import Values, noise, spread
from paretoshop.instances.schedule import Floats

_MOST_EXACT_STEPS = 2e8  # about a second
_LEAST_SCALE = 0.02  # of the front's extent, for the gains of values near 0
_SAMPLED_POINTS = 50
_RAYS = 20_000  # of an estimate, which is then good to about 1%


def reference_point(points: Values, bounds: Values | None = None) -> Floats:
    """The points' worst value, plus a tenth of its distance from the best (plus 1 where that is 0)."""
    worst, best = points.max(axis=0), points.min(axis=0)
    if bounds is not None and len(bounds):
        best = np.minimum(best, bounds.min(axis=0))
    return np.asarray(worst + np.where(worst > best, (worst - best) / 10, 1), dtype=float)


def hypervolume(points: Values, reference: Floats) -> float:
    """Exact, except for a large set in five or more objectives. To compare sets, use `hypervolumes`."""
    return hypervolumes([points], reference)[0]


def hypervolumes(sets: Sequence[Values], reference: Floats) -> list[float]:
    """All exact, or all estimated along the same rays, so that a better set never measures less."""
    import moocore

    rows = [np.asarray(points, dtype=float).reshape(-1, len(reference)) for points in sets]
    rows = [points[(points < reference).all(axis=1)] for points in rows]
    count, best = len(reference), np.concatenate(rows).min(axis=0, initial=np.inf)
    is_estimate = count > 4 and max(map(len, rows)) ** (count - 2) > _MOST_EXACT_STEPS

    def volume(points: Floats) -> float:
        if count == 1:
            return float(reference[0] - points.min())
        if not is_estimate:
            return float(moocore.hypervolume(points, ref=reference))
        sides = reference - best
        return float(
            moocore.hv_approx((points - best) / sides, ref=np.ones(count), nsamples=_RAYS) * sides.prod()
        )

    return [volume(points) if len(points) else 0.0 for points in rows]


def least_values(points: Floats, bounds: Floats) -> list[list[float] | None]:
    """For each point and objective, the lowest bound among those that are no worse in the others.

    None for a point that the bounds do not allow at all.
    """
    found = list[list[float] | None]()
    columns = np.ascontiguousarray(bounds.T)
    for point in points:
        below = columns[:, (columns <= (point + noise(point))[:, None]).all(axis=0)]
        found.append(np.minimum(below.min(axis=1), point).tolist() if below.size else None)
    return found


def gain_over(earlier: Floats, points: Floats) -> float:
    """The largest share of its own value by which some point beats all earlier ones, up to 1."""
    if not len(earlier):
        return 1.0
    scale = np.maximum(abs(points), _LEAST_SCALE * np.ptp(points, axis=0)) + noise(points)
    rows = spread(points, _SAMPLED_POINTS)
    gains = [((earlier - points[row]) / scale[row]).max(axis=1).min() for row in rows]
    return float(np.clip(max(gains), 0, 1))


def optimality_gap(points: Values, bounds: Values, reference: Floats) -> float:
    """The share of the bounds' hypervolume that the points miss; for one objective, the relative gap."""
    if len(reference) == 1:
        value, bound = float(points.min()), float(bounds.min())
        return (value - bound) / max(abs(value), abs(bound)) if value > bound else 0.0
    reached, possible = hypervolumes([points, bounds], reference)
    return max(1 - reached / possible, 0.0) if possible else 1.0
