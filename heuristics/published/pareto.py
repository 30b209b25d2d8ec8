"""Dominance and crowding between rows of values, and a bounded set of non-dominated solutions."""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.jit import inlined, inner, kernel
from paretoshop.heuristics.published.coding import Flag, Genome, Genomes
from paretoshop.heuristics.published.variation import copy
from paretoshop.instances.schedule import Floats, Ints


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
