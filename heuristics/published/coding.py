"""What the genes mean.

A genome is an order string, then each operation's choice among its options, then each one's speed.
A shop without choices, or without speeds, has no such string, and a permutation has neither.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from paretoshop.heuristics.engine.jit import inlined, kernel
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Records, columns
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Ints

Genome = NDArray[np.int32]
Genomes = NDArray[np.int32]  # one in each row
Flag = bool | np.bool_  # kernels pass `np.bool_(True)`, as a bare literal would compile its own callee


class Coding(NamedTuple):
    is_permutation: bool
    machines_at: int  # where the order string ends
    speeds_at: int
    repeats: Ints  # how often each job appears in the order string
    upper: Ints  # each gene's largest value
    first_option: Ints  # of each operation
    options: Records  # first_mode, top_speed
    flexible: Ints  # the machine genes that have more than one value
    adjustable: Ints  # the same for the speed genes
    sets: Ints  # this and the rest are the operators' working memory
    counts: Ints
    scratch: Ints


def new_coding(shop: Network, is_permutation: bool) -> Coding:
    first_mode = np.flatnonzero(shop.speed_level == 0)
    first_option = np.searchsorted(first_mode, shop.first_mode)
    repeats = np.ones(shop.job_count, np.int64) if is_permutation else np.diff(shop.first_operation)
    machines, speeds = (
        string if string.any() and not is_permutation else string[:0]
        for string in (np.diff(first_option) - 1, shop.most(shop.speed_level))
    )
    length = int(repeats.sum())
    return Coding(
        is_permutation=is_permutation,
        machines_at=length,
        speeds_at=length + len(machines),
        repeats=repeats,
        upper=np.concatenate([np.full(length, shop.job_count - 1), machines, speeds]),
        first_option=first_option,
        options=columns(first_mode=first_mode, top_speed=np.diff(first_mode, append=len(shop.machine)) - 1),
        flexible=length + np.flatnonzero(machines),
        adjustable=length + len(machines) + np.flatnonzero(speeds),
        sets=np.zeros(shop.job_count, np.int64),
        counts=np.zeros((shop.job_count, 2), np.int64),
        scratch=np.zeros(length + 1, np.int64),
    )


@inlined
def translate(shop: FlatShop, coding: Coding, genome: Genome, order: Ints, modes: Ints) -> None:
    """The operations in the order of the string, and their modes. A slower machine runs at its top speed."""
    upcoming = coding.sets
    for job in range(len(upcoming)):
        upcoming[job] = shop.jobs[job].first
    has_machines, has_speeds = len(coding.flexible) > 0, len(coding.adjustable) > 0
    for index in range(len(order)):
        named = np.uint32(genome[index])
        order[index] = upcoming[named]
        upcoming[named] += 1
        choice = genome[coding.machines_at + index] if has_machines else 0
        option = coding.options[coding.first_option[index] + choice]
        speed = min(genome[coding.speeds_at + index], option.top_speed) if has_speeds else 0
        modes[index] = option.first_mode + speed


@kernel
def first_invalid(coding: Coding, genomes: Genomes) -> int:
    """The first row that is no genome, or NONE."""
    for row in range(len(genomes)):
        genome, outside = genomes[row], False
        for position in range(len(genome)):
            outside |= (genome[position] < 0) | (genome[position] > coding.upper[position])
        if outside:
            return row
        for job in range(len(coding.sets)):
            coding.sets[job] = coding.repeats[job]
        for position in range(coding.machines_at):
            coding.sets[genome[position]] -= 1
        for missing in coding.sets:
            if missing:
                return row
    return NONE
