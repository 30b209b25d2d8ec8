"""One problem in many objectives as many problems in one: weights, neighbourhoods and scales."""

import math
from itertools import combinations, count

import numpy as np

from paretoshop.fronts.dominance import spread
from paretoshop.heuristics.published.evaluation import INFEASIBLE
from paretoshop.heuristics.published.subproblems import Subproblems
from paretoshop.instances.schedule import Floats, Ints

# With a weight of 0, a subproblem could not tell a solution from one that dominates it.
LEAST_WEIGHT = 1e-4


def weight_vectors(size: int, objective_count: int) -> Floats:
    """Evenly spread weights: the coarsest simplex lattice that has enough of them, thinned to `size`."""
    if objective_count == 1:
        return np.ones((size, 1))
    cuts = objective_count - 1
    steps = next(steps for steps in count(1) if math.comb(steps + cuts, cuts) >= size)
    bars = np.array(list(combinations(range(steps + cuts), cuts)))
    lattice = (np.diff(bars, prepend=-1, append=steps + cuts) - 1) / steps
    weights: Floats = np.maximum(lattice[spread(lattice, size)], LEAST_WEIGHT)
    return weights


def neighbourhoods(weights: Floats, size: int) -> Ints:
    """For each weight vector the nearest ones, itself first. Among equals, the nearer row is preferred."""
    rows = np.arange(len(weights))
    columns = weights.T.copy()

    def nearest(row: int) -> Ints:
        distance = ((columns - columns[:, row, None]) ** 2).sum(axis=0) + 1e-13 * abs(rows - row)
        near = np.argpartition(distance, min(size, len(rows)) - 1)[:size]
        return near[np.lexsort((near, distance[near]))]

    return np.array([nearest(row) for row in range(len(rows))])


def new_subproblems(size: int, objective_count: int, neighbours: int, tchebycheff: bool) -> Subproblems:
    weights = weight_vectors(size, objective_count)
    ideal, span = np.full(objective_count, INFEASIBLE), np.ones(objective_count)
    return Subproblems(weights, neighbourhoods(weights, neighbours), ideal, span, tchebycheff)


def rescale(subproblems: Subproblems, values: Floats) -> None:
    """Lower the ideal point to these values, and measure each objective against its range in them."""
    ideal = subproblems.ideal
    np.minimum(ideal, values.min(axis=0), out=ideal)
    feasible = values[values[:, 0] < INFEASIBLE]
    if len(feasible):
        span = feasible.max(axis=0) - ideal
        # A population that agrees on an objective leaves its scale as it was.
        np.copyto(subproblems.span, span, where=span > 0)


def weighted_sums(subproblems: Subproblems, rows: Ints, values: Floats) -> Floats:
    """Each row of values under the weights of the subproblem beside it."""
    sums: Floats = (subproblems.weights[rows] * values / subproblems.span).sum(axis=-1)
    return sums
