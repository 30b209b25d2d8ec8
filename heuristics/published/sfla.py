"""The shuffled frog-leaping algorithm of Lei, Zheng and Guo (2017), its two variants, and the VNS that
they compare with (section 5.1). All share the neighbourhoods of section 4.3.2.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, kernel
from paretoshop.fronts.run import NO_LIMIT, Parameters, Run
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.published.encoding import Encoding, move_codes
from paretoshop.heuristics.published.evaluation import Evaluator, delay, evaluate
from paretoshop.heuristics.published.genome import (
    DELAY,
    INSERT,
    Coding,
    Genome,
    Genomes,
    another,
    copy,
    merge_orders,
    move,
    segment,
)
from paretoshop.heuristics.published.search import Count, Few, Probability, Search, Size, published, searching
from paretoshop.heuristics.published.selection import (
    BoundedArchive,
    admit,
    best_first,
    covers,
    dominates,
    dominates_rows,
    new_bounded_archive,
)
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Floats, Ints


class Trial(NamedTuple):
    """The trial solution z, and the neighbourhoods that make it."""

    genome: Genome
    values: Floats
    moves: Ints  # insert, change, speed, route and delay, where the shop has their strings
    changes: int  # the most genes that change or speed alters


def new_trial(encoding: Encoding, changes: int) -> Trial:
    genome, values = np.zeros(encoding.width, np.int32), np.zeros(len(encoding.objectives))
    return Trial(genome, values, move_codes(encoding.moves), changes)


@inlined
def draw_neighbour(evaluator: Evaluator, rng: Rng, genome: Genome, neighbourhood: int, trial: Trial) -> None:
    copy(genome, trial.genome)
    kind = trial.moves[neighbourhood]
    if kind == DELAY:
        delay(evaluator, rng, trial.genome)
        return
    for _ in range(1 if kind == INSERT else 1 + below(rng, trial.changes)):
        move(evaluator.coding, rng, trial.genome, kind)


@inlined
def replaces(evaluator: Evaluator, trial: Trial, genome: Genome, values: Floats) -> bool:
    """The replacement principle: the trial takes a solution's place unless that dominates it.

    Returns whether the values changed. Were a tie a success, a move that cannot change them, such as
    a leap towards an identical frog, would shut out all other moves for ever.
    """
    evaluate(evaluator, trial.genome, trial.values)
    if dominates(values, trial.values):
        return False
    changed = not covers(values, trial.values)
    copy(trial.genome, genome)
    copy(trial.values, values)
    return changed


class VnsParameters(Parameters):
    changes: Few = 2
    timing: bool = False


def vns(run: Run, parameters: VnsParameters) -> None:
    """Its set Ω only collects the output, so the run's archive stands in for it."""
    with searching(run, "operations", 1, parameters.timing) as search:
        start = search.population(1)
        genome, values = start[0], search.evaluate(start)[0]
        trial, neighbourhood = new_trial(search, parameters.changes), np.zeros(1, np.int64)
        for first, last in search.slices(NO_LIMIT):
            _walk(search.evaluator, search.kernel_rng, trial, genome, values, neighbourhood, last - first)


@kernel
def _walk(
    evaluator: Evaluator, rng: Rng, trial: Trial, genome: Genome, values: Floats, current: Ints, steps: int
) -> None:
    """A success leads back to the first neighbourhood, and a failure on to the next."""
    for _ in range(steps):
        draw_neighbour(evaluator, rng, genome, current[0], trial)
        current[0] = 0 if replaces(evaluator, trial, genome, values) else (current[0] + 1) % len(trial.moves)


VNS = published("vns", vns, VnsParameters)


# From the generator, the values of P ∪ Ω, the size of P and the number of memeplexes, to their members.
Division = Callable[[np.random.Generator, Floats, int, int], Ints]
_ATTEMPTS = 3  # steps 4.2 to 4.4
_SHARE_OF_ROUTES = 0.25


class SflaParameters(Parameters):
    population: Size = 40  # N
    memeplexes: Few = 5  # s
    iterations: Count = 100  # μ
    archive: Few = 20  # H
    delta: Probability = 0.5
    beta: Probability = 1 / 3
    eta: Probability = 2 / 3
    changes: Few = 2
    timing: bool = False


class _Frogs(NamedTuple):
    """The extended population: the rows of P, and then copies of the members of Ω."""

    genomes: Genomes
    values: Floats
    neighbourhoods: Ints  # σ
    archive: BoundedArchive  # Ω
    on_worst: bool
    delta: float
    beta: float
    eta: float


def by_tournament(rng: np.random.Generator, values: Floats, size: int, count: int) -> Ints:
    """Section 4.2. The first of two wins unless it is dominated, which is an even chance between equals."""
    first, second = rng.integers(len(values), size=(2, count, size // count))
    winners: Ints = np.where(dominates_rows(values[second], values[first]), second, first)
    return winners


def by_dealing(_: np.random.Generator, values: Floats, size: int, count: int) -> Ints:
    """Section 3. The population alone is sorted, and dealt out like cards."""
    return best_first(values[:size])[: size - size % count].reshape(-1, count).T.copy()


def frog_leaping(divide: Division, on_worst: bool, run: Run, parameters: SflaParameters) -> None:
    """Section 4.4."""
    size, rows = parameters.population, parameters.population + parameters.archive
    if size < 2 * parameters.memeplexes:
        raise InputError("parameters: the population needs 2 members for each of the memeplexes")
    if parameters.beta > parameters.eta:
        raise InputError("parameters: beta must not exceed eta")
    with searching(run, "operations", size, parameters.timing) as search:
        genomes = np.concatenate([search.population(size), search.random(parameters.archive)])
        values = np.resize(search.evaluate(genomes[:size]), (rows, len(run.objectives)))
        chances = parameters.delta, *_thresholds(search, parameters)
        trial = new_trial(search, parameters.changes)
        archive = new_bounded_archive(parameters.archive, search.width, len(run.objectives))
        frogs = _Frogs(genomes, values, np.zeros(rows, np.int64), archive, on_worst, *chances)
        for frog in range(size):
            admit(archive, genomes[frog], values[frog])
        while search.running:
            # Frogs evolve in their rows, so the shuffle of step 5 is only to overwrite the copies of Ω.
            end = size + archive.size[0]
            genomes[size:end], values[size:end] = archive.genomes[: end - size], archive.values[: end - size]
            for memeplex in divide(search.rng, values[:end], size, parameters.memeplexes):
                for first, last in search.slices(parameters.iterations, _ATTEMPTS):
                    _evolve(search.evaluator, search.kernel_rng, frogs, trial, memeplex, last - first)


def _thresholds(search: Search, parameters: SflaParameters) -> tuple[float, float]:
    """β and η, with the share of a string that the shop lacks spread over the others."""
    has_string = [True, "machine" in search.moves, "speed" in search.moves]
    shares = np.diff([0, parameters.beta, parameters.eta, 1]) * has_string
    beta, eta, total = shares.cumsum().tolist()
    return (beta / total, eta / total) if total else (1.0, 1.0)


@kernel
def _evolve(
    evaluator: Evaluator, rng: Rng, frogs: _Frogs, trial: Trial, memeplex: Ints, iterations: int
) -> None:
    """Step 4. A frog leaps towards another; failing that, it tries its neighbourhood, and then the next."""
    for _ in range(iterations):
        place = _frog_to_improve(rng, frogs, memeplex)
        frog, partner = memeplex[place], memeplex[another(rng, len(memeplex), place)]
        genome, values = frogs.genomes[frog], frogs.values[frog]
        for attempt in range(_ATTEMPTS):
            if attempt == 0:
                _global_search(evaluator.coding, rng, frogs, genome, frogs.genomes[partner], trial.genome)
            else:
                draw_neighbour(evaluator, rng, genome, frogs.neighbourhoods[frog], trial)
            if replaces(evaluator, trial, genome, values):
                admit(frogs.archive, genome, values)
                break
            if attempt == 1:
                frogs.neighbourhoods[frog] = (frogs.neighbourhoods[frog] + 1) % len(trial.moves)


@inlined
def _frog_to_improve(rng: Rng, frogs: _Frogs, memeplex: Ints) -> int:
    """The place of a random one among the members that the fewest others dominate, or the most."""
    chosen, record, ties = 0, len(memeplex), 0
    for place in range(len(memeplex)):
        beaten = 0
        for rival in memeplex:
            beaten += dominates(frogs.values[rival], frogs.values[memeplex[place]])
        score = -beaten if frogs.on_worst else beaten
        if score < record:
            record, ties = score, 0
        if score == record:
            ties += 1
            if below(rng, ties) == 0:
                chosen = place
    return chosen


@inlined
def _global_search(
    coding: Coding, rng: Rng, frogs: _Frogs, frog: Genome, partner: Genome, child: Genome
) -> None:
    """Section 4.3.1: one of the three strings takes after the partner's, and so do some delays.

    The paper has no routes. Here they take a share of the leaps.
    """
    copy(frog, child)
    if len(coding.routable) and uniform(rng) < _SHARE_OF_ROUTES:
        first, last = segment(rng, len(coding.jobs))
        copy(
            partner[coding.routes_at + first : coding.routes_at + last + 1], child[coding.routes_at + first :]
        )
        return
    length, alpha = coding.machines_at, uniform(rng)
    if alpha < frogs.beta:
        for position in range(length):
            coding.scratch[position] = uniform(rng) < frogs.delta
        merge_orders(frog, partner, coding.scratch, child[:length], coding.counts)
    else:
        string = coding.machines_at if alpha < frogs.eta else coding.speeds_at
        first, last = segment(rng, length)
        copy(partner[string + first : string + last + 1], child[string + first :])
    if coding.delays_at < len(child):
        first, last = segment(rng, coding.first_operation[-1])
        for string in range(coding.delays_at, len(child), coding.first_operation[-1]):
            copy(partner[string + first : string + last + 1], child[string + first :])


SFLA = published("sfla", partial(frog_leaping, by_tournament, False), SflaParameters)
SFLA1 = published("sfla1", partial(frog_leaping, by_dealing, False), SflaParameters)
SFLA2 = published("sfla2", partial(frog_leaping, by_tournament, True), SflaParameters)
