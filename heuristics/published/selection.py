"""Choosing among solutions by their values, which are rows of floats and are all minimised."""

import moocore
import numpy as np

from paretoshop.heuristics.published.coding import Genomes
from paretoshop.heuristics.published.pareto import crowding_distances
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Flags, Floats, Ints


def best_first(values: Floats, *, normalise: bool = True) -> Ints:
    """The rows of `values` in NSGA-II's order (Deb et al. 2002): by rank, then the least crowded first.

    With `normalise`, each objective's share of the crowding distance is divided by its range.
    Ties keep their order.
    """
    values = np.require(values, np.float64, ["C", "W"])
    if values.ndim != 2 or values.size == 0 or not np.isfinite(values).all():
        raise InputError("best_first takes finite values, with a row for each solution")
    return _ranking(values, bool(normalise))


def _ranking(values: Floats, normalise: bool) -> Ints:
    if values.shape[1] == 1:
        return np.argsort(values[:, 0], kind="stable")
    ranks = moocore.pareto_rank(values).astype(np.int64)
    distances, scratch = np.empty(len(values)), np.empty(len(values), dtype=np.int64)
    crowding_distances(values, ranks, normalise, distances, scratch)
    return np.lexsort((-distances, ranks))


class Generations:
    """Elitist survival as in NSGA-II: parents and children compete, and the better half goes on.

    `_ranking` lists the rows from the best to the worst. Children take the rows of the worse half.
    """

    def __init__(self, genomes: Genomes, values: Floats, *, normalise: bool = True) -> None:
        self._genomes, self._values = np.concatenate([genomes, genomes]), np.concatenate([values, values])
        self._size, self._normalise = len(genomes), normalise
        self._ranking = np.append(_ranking(values, normalise), np.arange(self._size, 2 * self._size))

    def parents(self, places: Ints) -> Genomes:
        """The survivors at these places, where the best has place 0."""
        return self._genomes.take(self._ranking[places], axis=0)

    def add(self, children: Genomes, values: Floats) -> None:
        survivors, vacant = self._ranking[: self._size], self._ranking[self._size :]
        self._genomes[vacant], self._values[vacant] = children, values
        # Children come first, so that they win ties and the search can drift across plateaus.
        rows = np.concatenate([vacant, survivors])
        self._ranking = rows[_ranking(self._values.take(rows, axis=0), self._normalise)]


def tournament(rng: np.random.Generator, fitness: Floats | Ints, count: int) -> Ints:
    """The winners of `count` binary tournaments, in which the lower fitness wins.

    A matrix holds a group in each row. Each then has its own tournaments, and members count on across rows.
    """
    first, second = (rng.random((2, *fitness.shape[:-1], count)) * fitness.shape[-1]).astype(np.int64)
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
