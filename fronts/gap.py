"""Hypervolume, its reference point, and how far a front can be from optimal."""

import numpy as np

from paretoshop.fronts.dominance import Values
from paretoshop.instances.schedule import Floats


def reference_point(points: Values, bounds: Values | None = None) -> Floats:
    """The points' worst value, plus a tenth of its distance from the best (plus 1 where that is 0)."""
    worst, best = points.max(axis=0), points.min(axis=0)
    if bounds is not None and len(bounds):
        best = np.minimum(best, bounds.min(axis=0))
    return np.asarray(worst + np.where(worst > best, (worst - best) / 10, 1), dtype=float)


def hypervolume(points: Values, reference: Floats) -> float:
    """Exact, except for large sets in five or more objectives, which get a deterministic estimate."""
    import moocore

    inside = np.asarray(points, dtype=float).reshape(-1, len(reference))
    inside = inside[(inside < reference).all(axis=1)]
    if len(inside) == 0:
        return 0.0
    if len(reference) == 1:
        return float(reference[0] - inside.min())
    if len(inside) ** max(len(reference) - 2, 1) > 2e8 and len(reference) > 4:
        best = inside.min(axis=0)
        sides = reference - best
        share = moocore.hv_approx((inside - best) / sides, ref=np.ones(len(sides)), nsamples=20_000)
        return float(share * sides.prod())
    return float(moocore.hypervolume(inside, ref=reference))


def optimality_gap(points: Values, bounds: Values, reference: Floats) -> float:
    """The share of the bounds' hypervolume that the points miss; for one objective, the relative gap."""
    if len(reference) == 1:
        value, bound = float(points.min()), float(bounds.min())
        return (value - bound) / max(abs(value), abs(bound)) if value > bound else 0.0
    reached, possible = hypervolume(points, reference), hypervolume(bounds, reference)
    return max(1 - reached / possible, 0.0) if possible else 1.0
