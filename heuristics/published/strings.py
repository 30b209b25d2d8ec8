"""Operators on the strings of a genome. All their choices are arguments, so that nothing here is random.

An order string holds each job's number once for each of its operations, or once only in a permutation.
"""

import numpy as np
from numpy.typing import NDArray

from paretoshop.heuristics.engine.jit import inlined
from paretoshop.instances.schedule import Ints

Genome = NDArray[np.int32]
Genomes = NDArray[np.int32]  # one in each row
Flag = bool | np.bool_  # kernels pass `np.bool_(True)`, as a bare literal would compile its own callee


@inlined
def copy(source: NDArray[np.generic], target: NDArray[np.generic]) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def keep_jobs(keeper: Genome, donor: Genome, sets: Ints, kept: Flag, child: Genome, scratch: Ints) -> None:
    """The jobs whose set is `kept` stay where the keeper has them. The others follow the donor's order."""
    count = np.int64(0)
    for position in range(len(donor)):
        job = donor[position]
        scratch[np.uint64(count)] = job
        count += sets[np.uint32(job)] != kept
    count = np.int64(0)
    for position in range(len(keeper)):
        job = keeper[position]
        # Arithmetic in place of a branch, which the processor would mispredict half of the time.
        moves = np.int64(sets[np.uint32(job)] != kept)
        child[position] = job + moves * (scratch[np.uint64(count)] - job)
        count += moves


@inlined
def keep_segment(
    keeper: Genome, donor: Genome, first: int, last: int, child: Genome, sets: Ints, scratch: Ints
) -> None:
    """Linear order crossover (LOX) of two permutations. The keeper's genes `first` to `last` stay."""
    for position in range(len(keeper)):
        sets[keeper[position]] = first <= position <= last
    keep_jobs(keeper, donor, sets, np.bool_(True), child, scratch)


@inlined
def merge_orders(one: Genome, other: Genome, from_one: Ints, child: Genome, counts: Ints) -> None:
    """Precedence-preserving crossover: each position takes the first unused operation of either parent.

    `counts` is working memory, with a row for each job.
    """
    for job in range(len(counts)):
        counts[job, 0] = counts[job, 1] = 0
    in_one = in_other = 0
    for position in range(len(child)):
        # A row says how many of the job's next genes in each parent the other parent has already supplied.
        if from_one[position]:
            job, in_one = _next_unused(one, in_one, counts, 0)
        else:
            job, in_other = _next_unused(other, in_other, counts, 1)
        child[position] = job


@inlined
def _next_unused(parent: Genome, position: int, counts: Ints, side: int) -> tuple[int, int]:
    while counts[parent[position], side]:
        counts[parent[position], side] -= 1
        position += 1
    counts[parent[position], 1 - side] += 1
    return parent[position], position + 1


@inlined
def exchange(one: Genome, other: Genome, mask: int) -> None:
    """Exchange the genes whose bits are set in the mask, where the lowest bit stands for the first gene."""
    for position in range(len(one)):
        difference = (one[position] ^ other[position]) & -((mask >> position) & 1)
        one[position] ^= difference
        other[position] ^= difference


@inlined
def insert(string: Genome, source: int, target: int) -> None:
    gene, step = string[source], 1 if target > source else -1
    for position in range(source, target, step):
        string[position] = string[position + step]
    string[target] = gene


@inlined
def swap(string: Genome, first: int, second: int) -> None:
    string[first], string[second] = string[second], string[first]


@inlined
def invert(string: Genome, first: int, last: int) -> None:
    for offset in range((last - first + 1) // 2):
        swap(string, first + offset, last - offset)
