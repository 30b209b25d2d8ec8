"""What the genes mean, and how they cross and mutate.

A genome is an order string, then each operation's choice among its options, then each one's speed.
The order holds each job's number once for each of its operations, or once only in a permutation.
A shop without choices, or without speeds, has no such string, and a permutation has neither. An aligned
machine string names the machine of the operation at the same position of the order.

With routes, a job has as many genes in each of these strings as its longest route has operations, and they
serve whichever route it takes. A string with each job's route follows. Delays come last.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from paretoshop.fronts.jit import inlined, inner, kernel
from paretoshop.heuristics.engine.records import NONE, Records, columns
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.instances.network.network import ABSENT, Network
from paretoshop.instances.schedule import Floats, Ints

Genome = NDArray[np.int32]
Genomes = NDArray[np.int32]  # one in each row
Flag = bool | np.bool_  # kernels pass `np.bool_(True)`, as a bare literal would compile its own callee


class Coding(NamedTuple):
    is_permutation: bool
    machines_at: int  # where the order string ends
    speeds_at: int
    routes_at: int
    delays_at: int
    repeats: Ints  # how often each job appears in the order string
    upper: Ints  # each gene's largest value
    first_option: Ints  # of each operation
    options: Records  # first_mode, top_speed, machine
    option_on: Ints  # [operation, machine], and empty unless the machine string is aligned
    first_operation: Ints  # of each route
    jobs: Records  # first_route, past_route, and first_gene within a string
    flexible: Ints  # the machine genes that have more than one value
    adjustable: Ints  # the same for the speed genes
    routable: Ints  # and for the route genes
    sets: Ints  # this and the rest are the operators' working memory
    counts: Ints
    scratch: Ints


def new_coding(shop: Network, kind: str, delays: Ints) -> Coding:
    """`delays` holds the largest value of each delay gene."""
    is_permutation = kind == "permutation"
    # Not where the speed is the lowest: a pinned operation may lack that.
    first_mode = np.flatnonzero(np.diff([shop.operation_of, shop.machine, shop.option], prepend=NONE).any(0))
    top_speed = np.diff(first_mode, append=len(shop.machine)) - 1
    first_option = np.searchsorted(first_mode, shop.first_mode)
    longest, job_count = _longest_routes(shop), len(shop.shop.jobs)
    repeats = np.ones(job_count, np.int64) if is_permutation else longest
    choices, genes = np.zeros((2, longest.sum()), np.int64), genes_of_operations(shop)
    np.maximum.at(choices[0], genes, np.diff(first_option) - 1)
    np.maximum.at(choices[1], genes, np.maximum.reduceat(top_speed, first_option[:-1]))
    machines, speeds, routes = (
        string if string.any() and not is_permutation else string[:0]
        for string in (*choices, np.diff(shop.first_routes) - 1)
    )
    length, largest, option_on = int(repeats.sum()), machines, np.zeros((0, 0), np.int64)
    if kind == "aligned" and len(machines):
        # A move in the order can give an operation a machine that it cannot use. That stands for an option.
        option_on, owner = (
            np.arange(shop.machine_count) % (machines[:, None] + 1),
            shop.operation_of[first_mode],
        )
        option_on[owner, shop.machine[first_mode]] = np.arange(len(owner)) - first_option[owner]
        largest = np.full(length, shop.machine_count - 1)
    routes_at = length + len(machines) + len(speeds)
    return Coding(
        is_permutation=is_permutation,
        machines_at=length,
        speeds_at=length + len(machines),
        routes_at=routes_at,
        delays_at=routes_at + len(routes),
        repeats=repeats,
        upper=np.concatenate([np.full(length, job_count - 1), largest, speeds, routes, delays]),
        first_option=first_option,
        options=columns(
            first_mode=first_mode,
            top_speed=top_speed,
            machine=shop.machine[first_mode],
        ),
        option_on=option_on,
        first_operation=shop.first_operation,
        jobs=columns(
            first_route=shop.first_routes[:-1],
            past_route=shop.first_routes[1:],
            first_gene=longest.cumsum() - longest,
        ),
        flexible=length + np.flatnonzero(machines),
        adjustable=length + len(machines) + np.flatnonzero(speeds),
        routable=routes_at + np.flatnonzero(routes),
        sets=np.zeros(job_count, np.int64),
        counts=np.zeros((job_count, 2), np.int64),
        scratch=np.zeros(length + 1, np.int64),
    )


def genes_of_operations(shop: Network) -> Ints:
    """Where each operation's option and speed stand within their strings."""
    longest = _longest_routes(shop)
    shift = (longest.cumsum() - longest)[shop.owner] - shop.first_operation[:-1]
    genes: Ints = np.arange(shop.operation_count) + shift[shop.job_of]
    return genes


def _longest_routes(shop: Network) -> Ints:
    return np.maximum.reduceat(np.diff(shop.first_operation), shop.first_routes[:-1])


@inlined
def translate(coding: Coding, genome: Genome, order: Ints, modes: Ints) -> None:
    """The operations in the order of the string, and their modes."""
    if len(coding.routable):
        _translate_with_routes(coding, genome, order, modes)
        return
    upcoming = coding.sets
    for job in range(len(upcoming)):
        upcoming[job] = coding.first_operation[job]
    for index in range(len(order)):
        named = np.uint32(genome[index])
        order[index] = upcoming[named]
        upcoming[named] += 1
    if len(coding.option_on):
        for index in range(len(order)):
            choice = coding.option_on[order[index], genome[coding.machines_at + index]]
            modes[order[index]] = _mode(coding, genome, order[index], order[index], choice)
        return
    has_machines = len(coding.flexible) > 0
    for index in range(len(order)):
        choice = genome[np.uint64(coding.machines_at + index)] if has_machines else 0
        modes[index] = _mode(coding, genome, index, index, choice)


@inlined
def _translate_with_routes(coding: Coding, genome: Genome, order: Ints, modes: Ints) -> None:
    """A shorter route leaves its job's last genes unused, and options count round where it has fewer."""
    seen, count = coding.sets, 0
    for job in range(len(seen)):
        seen[job] = 0
    for operation in range(len(modes)):
        order[operation], modes[operation] = NONE, ABSENT
    for job in genome[: coding.machines_at]:
        route = coding.jobs[job].first_route + genome[coding.routes_at + job]
        operation, gene = coding.first_operation[route] + seen[job], coding.jobs[job].first_gene + seen[job]
        seen[job] += 1
        if operation < coding.first_operation[route + 1]:
            choice = genome[coding.machines_at + gene] if len(coding.flexible) else 0
            choice %= coding.first_option[operation + 1] - coding.first_option[operation]
            order[count], modes[operation] = operation, _mode(coding, genome, operation, gene, choice)
            count += 1


@inlined
def _mode(coding: Coding, genome: Genome, operation: int, gene: int, choice: int) -> int:
    """A slower machine runs at its top speed. Unsigned indices spare Numba its test for negative ones."""
    option = coding.options[np.uint64(coding.first_option[operation] + choice)]
    mode: int = option.first_mode
    if len(coding.adjustable):
        mode += min(genome[np.uint64(coding.speeds_at + gene)], option.top_speed)
    return mode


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


INSERT, SWAP, INVERT, MACHINE, SPEED, ROUTE, DELAY = range(7)
MOVES = ("insert", "swap", "invert", "machine", "speed", "route", "delay")
_BITS = 32  # of a mask, from one random number


@kernel
def cross_all(
    coding: Coding, rng: Rng, mothers: Genomes, fathers: Genomes, rate: float, two_point: int, out: Genomes
) -> None:
    for pair in range(len(mothers)):
        cross(coding, rng, mothers[pair], fathers[pair], rate, two_point, out[2 * pair : 2 * pair + 2])


@kernel
def mutate_all(coding: Coding, rng: Rng, genomes: Genomes, rates: Floats, moves: Ints) -> None:
    for row in range(len(genomes)):
        mutate(coding, rng, genomes[row], rates[row], moves)


@inner
def cross(
    coding: Coding, rng: Rng, mother: Genome, father: Genome, rate: float, two_point: int, children: Genomes
) -> None:
    """See `Encoding.cross`. The strings from the gene `two_point` on cross between two points."""
    daughter, son = children[0], children[1]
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
    edges = coding.first_operation
    for string in range(coding.delays_at, len(mother), edges[-1]):
        for job in range(len(sets)):
            own = coding.jobs[job]
            for gene in range(string + edges[own.first_route], string + edges[own.past_route]):
                daughter[gene] = son[gene] = mother[gene] if sets[job] else father[gene]
    is_aligned = len(coding.option_on) > 0
    if is_aligned:
        _carry_machines(mother, father, sets, np.bool_(True), daughter, length)
        _carry_machines(father, mother, sets, np.bool_(False), son, length)
    for begins in range(length + length * is_aligned, coding.routes_at, length):
        hers, his = daughter[begins : begins + length], son[begins : begins + length]
        if begins >= two_point:
            first, last = segment(rng, length)
            for position in range(first, last + 1):
                hers[position], his[position] = his[position], hers[position]
        else:
            _cross_by_mask(rng, hers, his)
    _cross_by_mask(
        rng, daughter[coding.routes_at : coding.delays_at], son[coding.routes_at : coding.delays_at]
    )


@inlined
def _cross_by_mask(rng: Rng, hers: Genome, his: Genome) -> None:
    for first in range(0, len(hers), _BITS):
        exchange(hers[first : first + _BITS], his[first : first + _BITS], below(rng, 1 << _BITS))


@inlined
def _carry_machines(
    keeper: Genome, donor: Genome, sets: Ints, kept: Flag, child: Genome, length: int
) -> None:
    """In an aligned string, each machine goes where `keep_jobs` has put its operation."""
    source = 0
    for position in range(length):
        if sets[keeper[position]] != kept:
            while sets[donor[source]] == kept:
                source += 1
            child[length + position] = donor[length + source]
            source += 1


@inner
def mutate(coding: Coding, rng: Rng, genome: Genome, rate: float, moves: Ints) -> None:
    """Make each of the moves with this probability."""
    for kind in moves:
        if uniform(rng) < rate:
            move(coding, rng, genome, kind)


@inner
def move(coding: Coding, rng: Rng, genome: Genome, kind: int) -> None:
    """Any move but DELAY, which needs the genome's schedule."""
    length, is_aligned = coding.machines_at, len(coding.option_on) > 0
    if kind >= MACHINE:
        genes = (
            coding.flexible if kind == MACHINE else coding.adjustable if kind == SPEED else coding.routable
        )
        if len(genes):
            gene = genes[below(rng, len(genes))]
            if kind == MACHINE and is_aligned:
                _change_aligned_machine(coding, rng, genome, gene - length)
            else:
                genome[gene] = another(rng, coding.upper[gene] + 1, genome[gene])
    elif length > 1:
        first = below(rng, length)
        second = another(rng, length, first)
        for string in range(0, length + length * is_aligned, length):
            if kind == INSERT:
                insert(genome, string + first, string + second)
            elif kind == SWAP:
                swap(genome, string + first, string + second)
            else:
                invert(genome, string + min(first, second), string + max(first, second))


@inlined
def _change_aligned_machine(coding: Coding, rng: Rng, genome: Genome, operation: int) -> None:
    first, upcoming = coding.first_option[operation], coding.sets
    copy(coding.first_operation[:-1], upcoming)
    for position in range(coding.machines_at):
        if upcoming[genome[position]] == operation:
            gene, count = coding.machines_at + position, coding.first_option[operation + 1] - first
            other = another(rng, count, coding.option_on[operation, genome[gene]])
            genome[gene] = coding.options[first + other].machine
        upcoming[genome[position]] += 1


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
