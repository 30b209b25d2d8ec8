"""The shuffled frog-leaping algorithm of Lei, Zheng and Guo (2017), and its two variants (section 5.1)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.engine.jit import inlined, kernel
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.published import pareto
from paretoshop.heuristics.published.coding import Coding, Genome, Genomes
from paretoshop.heuristics.published.evaluation import Evaluator
from paretoshop.heuristics.published.pareto import BoundedArchive, admit, new_bounded_archive
from paretoshop.heuristics.published.search import Count, Few, Probability, Search, Size, searching
from paretoshop.heuristics.published.selection import best_first, dominates
from paretoshop.heuristics.published.variation import another, copy, merge_orders, segment
from paretoshop.heuristics.published.vns import Trial, draw_neighbour, new_trial, replaces
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Floats, Ints

# From the generator, the values of P ∪ Ω, the size of P and the number of memeplexes, to their members.
Division = Callable[[np.random.Generator, Floats, int, int], Ints]
_ATTEMPTS = 3  # steps 4.2 to 4.4


class SflaParameters(Parameters):
    population: Size = 40  # N
    memeplexes: Few = 5  # s
    iterations: Count = 100  # μ
    archive: Few = 20  # H
    delta: Probability = 0.5
    beta: Probability = 1 / 3
    eta: Probability = 2 / 3
    changes: Few = 2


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
    winners: Ints = np.where(dominates(values[second], values[first]), second, first)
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
    with searching(run, "operations", size) as search:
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
                draw_neighbour(evaluator.coding, rng, genome, frogs.neighbourhoods[frog], trial)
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
            beaten += pareto.dominates(frogs.values[rival], frogs.values[memeplex[place]])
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
    """Section 4.3.1: one of the three strings takes after the partner's."""
    copy(frog, child)
    length, alpha = coding.machines_at, uniform(rng)
    if alpha < frogs.beta:
        for position in range(length):
            coding.scratch[position] = uniform(rng) < frogs.delta
        merge_orders(frog, partner, coding.scratch, child[:length], coding.counts)
    else:
        string = coding.machines_at if alpha < frogs.eta else coding.speeds_at
        first, last = segment(rng, length)
        copy(partner[string + first : string + last + 1], child[string + first :])


SFLA = Method("sfla", partial(frog_leaping, by_tournament, False), SflaParameters)
SFLA1 = Method("sfla1", partial(frog_leaping, by_dealing, False), SflaParameters)
SFLA2 = Method("sfla2", partial(frog_leaping, by_tournament, True), SflaParameters)
