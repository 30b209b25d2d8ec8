"""Dominance, crowding and selection among solutions, whose values are rows of floats to minimise."""

from typing import NamedTuple

import moocore
import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel
from paretoshop.heuristics.published.genome import Flag, Genome, Genomes, copy
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Flags, Floats, Ints


class BoundedArchive(NamedTuple):
    """The set Ω of Lei, Zheng and Guo (2017), whose members breed.

    They are the first `size[0]` rows. The last row is room for a newcomer to a full set.
    """

    genomes: Genomes
    values: Floats
    size: Ints
    ranks: Ints  # this and the rest are working memory
    order: Ints
    distances: Floats


def new_bounded_archive(capacity: int, width: int, objective_count: int) -> BoundedArchive:
    rows = capacity + 1
    genomes, values = np.zeros((rows, width), np.int32), np.zeros((rows, objective_count))
    size, ranks, order = (np.zeros(length, np.int64) for length in (1, rows, rows))
    return BoundedArchive(genomes, values, size, ranks, order, np.zeros(rows))


@inlined
def covers(ours: Floats | Ints, theirs: Floats | Ints) -> bool:
    """Whether ours is no worse in any of its objectives."""
    no_worse = True
    for objective in range(len(ours)):
        no_worse &= ours[objective] <= theirs[objective]
    return no_worse


@inlined
def dominates(ours: Floats, theirs: Floats) -> bool:
    return covers(ours, theirs) & (not covers(theirs, ours))


@kernel
def admit(archive: BoundedArchive, genome: Genome, values: Floats) -> None:
    """Add a solution unless a member covers it, and drop those it dominates or else the most crowded."""
    for member in range(archive.size[0]):
        if covers(archive.values[member], values):
            return
    copy(genome, archive.genomes[archive.size[0]])
    copy(values, archive.values[archive.size[0]])
    archive.size[0] += 1
    for member in range(archive.size[0] - 2, -1, -1):
        if covers(values, archive.values[member]):
            _drop(archive, member)
    if archive.size[0] == len(archive.values):
        crowding_distances(archive.values, archive.ranks, np.bool_(True), archive.distances, archive.order)
        _drop(archive, int(archive.distances.argmin()))


@kernel
def crowding_distances(values: Floats, ranks: Ints, normalise: Flag, distances: Floats, order: Ints) -> None:
    """Each row's crowding distance among those of its rank (Deb et al. 2002). `order` is working memory."""
    count = len(values)
    for row in range(count):
        distances[row] = 0.0
    for objective in range(values.shape[1]):
        column = values[:, objective]
        sort_rows(order, ranks, column)
        first = 0
        for last in range(count):
            if last + 1 == count or ranks[order[last + 1]] != ranks[order[first]]:
                span = column[order[last]] - column[order[first]]
                unit = span if normalise and span > 0 else 1.0
                for place in range(first + 1, last):
                    distances[order[place]] += (column[order[place + 1]] - column[order[place - 1]]) / unit
                distances[order[first]] = distances[order[last]] = np.inf
                first = last + 1


@inner
def sort_rows(order: Ints, major: Ints, minor: Floats | Ints) -> None:
    """Fill `order` with the rows by two keys and then by number. Shell's sort needs no further memory."""
    for row in range(len(order)):
        order[row] = row
    step = 1
    while 9 * step < len(order):
        step = 3 * step + 1
    while step:
        for index in range(step, len(order)):
            row, place = order[index], index
            while place >= step:
                other = order[place - step]
                in_turn = (minor[other] < minor[row]) | ((minor[other] == minor[row]) & (other < row))
                if (major[other] < major[row]) | ((major[other] == major[row]) & in_turn):
                    break
                order[place], place = other, place - step
            order[place] = row
        step //= 3


@inlined
def _drop(archive: BoundedArchive, member: int) -> None:
    archive.size[0] -= 1
    copy(archive.genomes[archive.size[0]], archive.genomes[member])
    copy(archive.values[archive.size[0]], archive.values[member])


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


def dominates_rows(ours: Floats, theirs: Floats) -> Flags:
    """Row by row, whether ours is no worse in every objective and better in one."""
    return np.logical_and((ours <= theirs).all(axis=-1), (ours < theirs).any(axis=-1))
