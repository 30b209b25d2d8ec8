"""Hypervolume, its reference point, and how far a front can be from optimal."""

from collections.abc import Sequence

import numpy as np

from paretoshop.fronts.dominance import Values, covered
from paretoshop.instances.schedule import Floats

_MOST_EXACT_STEPS = 2e8  # about a second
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


def has_room_outside(points: Values, bounds: Values) -> bool:
    """Whether the bounds allow new points beyond the reference point, which the gap does not count."""
    outside = bounds[(bounds >= reference_point(points, bounds)).any(axis=1)]
    return not covered(outside, by=points).all()


def optimality_gap(points: Values, bounds: Values, reference: Floats) -> float:
    """The share of the bounds' hypervolume that the points miss; for one objective, the relative gap."""
    if len(reference) == 1:
        value, bound = float(points.min()), float(bounds.min())
        return (value - bound) / max(abs(value), abs(bound)) if value > bound else 0.0
    reached, possible = hypervolumes([points, bounds], reference)
    return max(1 - reached / possible, 0.0) if possible else 1.0
