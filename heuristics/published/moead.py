"""MOEA/D (Zhang and Li 2007), as Yang et al. (2020) apply it to flexible job shops."""

from typing import Literal, NamedTuple

import numpy as np

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.engine.jit import kernel
from paretoshop.heuristics.engine.rng import Rng, below
from paretoshop.heuristics.published.decomposition import new_subproblems, rescale
from paretoshop.heuristics.published.encoding import Kind, move_codes
from paretoshop.heuristics.published.evaluation import Evaluator, evaluate
from paretoshop.heuristics.published.parameters import Probability, Size
from paretoshop.heuristics.published.search import searching
from paretoshop.heuristics.published.strings import Genomes
from paretoshop.heuristics.published.subproblems import Subproblems, replace_neighbours
from paretoshop.heuristics.published.variation import another, cross, mutate
from paretoshop.instances.schedule import Floats, Ints


class MoeadParameters(Parameters):
    population: Size = 100
    neighbours: Size = 20
    crossover: Probability = 0.8
    mutation: Probability = 0.1
    decomposition: Literal["tchebycheff", "weighted_sum"] = "tchebycheff"
    encoding: Kind = "auto"


class _Nursery(NamedTuple):
    crossover: float
    mutation: float
    moves: Ints
    children: Genomes  # a crossover gives two, and the first is used
    scores: Floats
    origins: Ints


def moead(run: Run, parameters: MoeadParameters) -> None:
    size, count = parameters.population, len(run.objectives)
    subproblems = new_subproblems(
        size, count, parameters.neighbours, parameters.decomposition == "tchebycheff"
    )
    with searching(run, parameters.encoding, size) as search:
        genomes = search.population(size)
        values = search.evaluate(genomes)
        rates, moves = (parameters.crossover, parameters.mutation), move_codes(search.moves)
        nursery = _Nursery(*rates, moves, genomes[:2].copy(), np.zeros(count), np.zeros(size, np.int64))
        while search.running:
            rescale(subproblems, values)
            for first, last in search.slices(size):
                _update(
                    search.evaluator, search.kernel_rng, subproblems, nursery, genomes, values, first, last
                )


@kernel
def _update(
    evaluator: Evaluator,
    rng: Rng,
    subproblems: Subproblems,
    nursery: _Nursery,
    genomes: Genomes,
    values: Floats,
    first: int,
    last: int,
) -> None:
    """Each subproblem in turn breeds a child of two neighbours, and offers it to all its neighbours."""
    coding, child, twin = evaluator.coding, nursery.children[0], nursery.children[1]
    for index in range(first, last):
        near = subproblems.neighbours[index]
        one = below(rng, len(near))
        mother, father = genomes[near[one]], genomes[near[another(rng, len(near), one)]]
        cross(coding, rng, mother, father, nursery.crossover, np.bool_(False), child, twin)
        mutate(coding, rng, child, nursery.mutation, nursery.moves)
        evaluate(evaluator, child, nursery.scores)
        replace_neighbours(subproblems, index, child, nursery.scores, genomes, values, nursery.origins)


MOEAD = Method("moead", moead, MoeadParameters)
