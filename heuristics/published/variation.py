"""Crossover and mutation of whole genomes, at random."""

import numpy as np

from paretoshop.heuristics.engine.jit import inlined, inner, kernel
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.published.coding import Coding
from paretoshop.heuristics.published.strings import (
    Flag,
    Genome,
    Genomes,
    copy,
    exchange,
    insert,
    invert,
    keep_jobs,
    keep_segment,
    swap,
)
from paretoshop.instances.schedule import Floats, Ints

INSERT, SWAP, INVERT, MACHINE, SPEED = range(5)
MOVES = ("insert", "swap", "invert", "machine", "speed")
_BITS = 32  # of a mask, from one random number


@kernel
def cross_all(
    coding: Coding,
    rng: Rng,
    mothers: Genomes,
    fathers: Genomes,
    rate: float,
    two_point: Flag,
    children: Genomes,
) -> None:
    for pair in range(len(mothers)):
        cross(
            coding,
            rng,
            mothers[pair],
            fathers[pair],
            rate,
            two_point,
            children[2 * pair],
            children[2 * pair + 1],
        )


@kernel
def mutate_all(coding: Coding, rng: Rng, genomes: Genomes, rates: Floats, moves: Ints) -> None:
    for row in range(len(genomes)):
        mutate(coding, rng, genomes[row], rates[row], moves)


@inner
def cross(
    coding: Coding,
    rng: Rng,
    mother: Genome,
    father: Genome,
    rate: float,
    two_point: Flag,
    daughter: Genome,
    son: Genome,
) -> None:
    """See `Encoding.cross`."""
    copy(mother, daughter)
    copy(father, son)
    if uniform(rng) >= rate:
        return
    length, sets, scratch = coding.machines_at, coding.sets, coding.scratch
    if coding.is_permutation:
        first, last = segment(rng, length)
        keep_segment(mother, father, first, last, daughter, sets, scratch)
        keep_segment(father, mother, first, last, son, sets, scratch)
        return
    for job in range(len(sets)):
        sets[job] = below(rng, 2)
    keep_jobs(mother[:length], father[:length], sets, np.bool_(True), daughter, scratch)
    keep_jobs(father[:length], mother[:length], sets, np.bool_(False), son, scratch)
    for begins in range(length, len(mother), length):
        hers, his = daughter[begins : begins + length], son[begins : begins + length]
        if two_point:
            first, last = segment(rng, length)
            for position in range(first, last + 1):
                hers[position], his[position] = his[position], hers[position]
        else:
            _exchange_by_mask(rng, hers, his)


@inner
def mutate(coding: Coding, rng: Rng, genome: Genome, rate: float, moves: Ints) -> None:
    """Make each of the moves with this probability."""
    for kind in moves:
        if uniform(rng) < rate:
            move(coding, rng, genome, kind)


@inner
def move(coding: Coding, rng: Rng, genome: Genome, kind: int) -> None:
    if kind >= MACHINE:
        genes = coding.flexible if kind == MACHINE else coding.adjustable
        if len(genes):
            gene = genes[below(rng, len(genes))]
            genome[gene] = another(rng, coding.upper[gene] + 1, genome[gene])
    elif coding.machines_at > 1:
        first = below(rng, coding.machines_at)
        second = another(rng, coding.machines_at, first)
        if kind == INSERT:
            insert(genome, first, second)
        elif kind == SWAP:
            swap(genome, first, second)
        else:
            invert(genome, min(first, second), max(first, second))


@inlined
def segment(rng: Rng, length: int) -> tuple[int, int]:
    """The first and last position of a random stretch."""
    one, other = below(rng, length), below(rng, length)
    return min(one, other), max(one, other)


@inlined
def another(rng: Rng, count: int, present: int) -> int:
    drawn = below(rng, count - 1)
    return drawn + (drawn >= present)


@inlined
def _exchange_by_mask(rng: Rng, one: Genome, other: Genome) -> None:
    for first in range(0, len(one), _BITS):
        exchange(one[first : first + _BITS], other[first : first + _BITS], below(rng, 1 << _BITS))
