"""MOEA/D (Zhang and Li 2007), as Yang et al. (2020) apply it to flexible job shops."""

from typing import Literal, NamedTuple

import numpy as np

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.engine.jit import kernel
from paretoshop.heuristics.engine.rng import Rng, below
from paretoshop.heuristics.published.coding import Genomes
from paretoshop.heuristics.published.decomposition import (
    Subproblems,
    new_subproblems,
    replace_neighbours,
    rescale,
)
from paretoshop.heuristics.published.encoding import Kind, move_codes
from paretoshop.heuristics.published.evaluation import Evaluator, evaluate
from paretoshop.heuristics.published.search import Probability, Size, searching
from paretoshop.heuristics.published.variation import another, cross, mutate
from paretoshop.instances.schedule import Floats, Ints


class MoeadParameters(Parameters):
    population: Size = 100
    neighbours: Size = 20
    crossover: Probability = 0.8
    mutation: Probability = 0.1
    decomposition: Literal["tchebycheff", "weighted_sum"] = "tchebycheff"
    encoding: Kind = "auto"


class _Variation(NamedTuple):
    crossover: float
    mutation: float
    moves: Ints
    children: Genomes  # a crossover gives two, and the first is used
    scores: Floats


def moead(run: Run, parameters: MoeadParameters) -> None:
    size, tchebycheff = parameters.population, parameters.decomposition == "tchebycheff"
    with searching(run, parameters.encoding, size) as search:
        genomes = search.population(size)
        values = search.evaluate(genomes)
        subproblems = new_subproblems(genomes, values, parameters.neighbours, tchebycheff=tchebycheff)
        rates, moves = (parameters.crossover, parameters.mutation), move_codes(search.moves)
        variation = _Variation(*rates, moves, genomes[:2].copy(), values[0].copy())
        while search.running:
            rescale(subproblems, values)
            for first, last in search.slices(size):
                _update(search.evaluator, search.kernel_rng, subproblems, variation, first, last)


@kernel
def _update(
    evaluator: Evaluator, rng: Rng, subproblems: Subproblems, variation: _Variation, first: int, last: int
) -> None:
    """Each subproblem in turn breeds a child of two neighbours, and offers it to all its neighbours."""
    coding, genomes, child = evaluator.coding, subproblems.genomes, variation.children[0]
    for index in range(first, last):
        near = subproblems.neighbours[index]
        one = below(rng, len(near))
        mother, father = genomes[near[one]], genomes[near[another(rng, len(near), one)]]
        cross(coding, rng, mother, father, variation.crossover, np.bool_(False), variation.children)
        mutate(coding, rng, child, variation.mutation, variation.moves)
        evaluate(evaluator, child, variation.scores)
        replace_neighbours(subproblems, index, child, variation.scores)


MOEAD = Method("moead", moead, MoeadParameters)
