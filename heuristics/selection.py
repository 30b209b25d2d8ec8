"""Choosing among solutions by their values, which are rows of floats and are all minimised."""

import moocore
import numpy as np

from paretoshop.heuristics.kernels.pareto import crowding_distances
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Flags, Floats, Ints


def best_first(values: Floats, *, normalise: bool = True) -> Ints:
    """The rows in NSGA-II's order (Deb et al. 2002): by non-dominated rank, then the least crowded first.

    With `normalise`, each objective's share of the crowding distance is divided by its range.
    Ties keep their order.
    """
    values = np.require(values, np.float64, ["C", "W"])
    if values.ndim != 2 or values.size == 0 or not np.isfinite(values).all():
        raise InputError("best_first takes finite values, with a row for each solution")
    if values.shape[1] == 1:
        return np.argsort(values[:, 0], kind="stable")
    ranks = moocore.pareto_rank(values).astype(np.int64)
    distances, scratch = np.empty(len(values)), np.empty(len(values), dtype=np.int64)
    crowding_distances(values, ranks, bool(normalise), distances, scratch)
    return np.lexsort((-distances, ranks))


def tournament(rng: np.random.Generator, fitness: Floats | Ints, count: int) -> Ints:
    """The winners of `count` binary tournaments, in which the lower fitness wins.

    A matrix holds a group in each row. Each then has its own tournaments, and members count on across rows.
    """
    first, second = rng.integers(fitness.shape[-1], size=(2, *fitness.shape[:-1], count))
    if fitness.ndim == 2:
        first, second = (
            drawn + np.arange(0, fitness.size, fitness.shape[1])[:, None] for drawn in (first, second)
        )
    flat = fitness.ravel()
    winners: Ints = np.where(flat[first] <= flat[second], first, second)
    return winners.ravel()


def dominates(ours: Floats, theirs: Floats) -> Flags:
    """Row by row, whether ours is no worse in every objective and better in one."""
    return np.logical_and((ours <= theirs).all(axis=-1), (ours < theirs).any(axis=-1))
