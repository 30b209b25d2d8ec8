"""Rules that choose one row out of a front's values. docs/reports.md gives the formulas."""

import numpy as np

from paretoshop.instances.schedule import Floats

_DIGITS = 12  # scores that differ by float noise alone are ties


def normalised(values: Floats) -> Floats:
    """Each objective from 0 at its best value to 1 at its worst."""
    extent = np.ptp(values, axis=0)
    return np.asarray((values - values.min(axis=0)) / np.where(extent > 0, extent, 1))


def weighted_scores(values: Floats, weights: Floats) -> Floats:
    """The score of Jiang, Zuo and E (2014), for weights that sum to 1. Higher is better."""
    return (1 - normalised(values)) @ weights


def distances_to_ideal(values: Floats) -> Floats:
    """The global criterion of Motaghedi-larijani et al. (2010): summed relative excess over the ideal.

    An ideal of 0 cannot divide, so that objective's range takes its place.
    """
    ideal = values.min(axis=0)
    divisor = np.where(abs(ideal) > 1e-9, abs(ideal), np.ptp(values, axis=0))
    return np.asarray(((values - ideal) / np.where(divisor > 0, divisor, 1)).sum(axis=1))


def cheapest(costs: Floats, values: Floats) -> int:
    """The row of least cost. Ties go to the most balanced row, and then to the first."""
    scaled = normalised(values)
    keys = np.array([scaled.sum(axis=1), scaled.max(axis=1), costs]).round(_DIGITS)
    return int(np.lexsort(keys)[0])


def knee(values: Floats) -> int:
    """The row that bulges farthest towards the ideal, or the most balanced one if none bulges."""
    totals = normalised(values).sum(axis=1).round(_DIGITS)
    extremes = [np.lexsort((totals, column))[0] for column in values.T]
    bulges = totals.min() < totals[extremes].min()
    return cheapest(totals if bulges else np.zeros(len(values)), values)
