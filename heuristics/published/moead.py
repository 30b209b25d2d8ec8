"""MOEA/D (Zhang and Li 2007), as Yang et al. (2020) apply it. EOMO and SPGA-II share its subproblems."""

import math
from itertools import combinations, count
from typing import Literal, NamedTuple

import numpy as np

from paretoshop.fronts.dominance import spread
from paretoshop.fronts.jit import inlined, kernel
from paretoshop.fronts.run import Parameters, Run
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.published.encoding import Kind, move_codes
from paretoshop.heuristics.published.evaluation import INFEASIBLE, Evaluator, delay, evaluate
from paretoshop.heuristics.published.genome import DELAY, Genome, Genomes, another, copy, cross, mutate
from paretoshop.heuristics.published.search import Probability, Size, published, searching
from paretoshop.instances.schedule import Floats, Ints

# With a weight of 0, a subproblem could not tell a solution from one that dominates it.
LEAST_WEIGHT = 1e-4


class Subproblems(NamedTuple):
    """A row for each weight vector, with the solution that is its best so far."""

    weights: Floats
    neighbours: Ints
    ideal: Floats
    span: Floats  # the unit in which each objective is weighed
    tchebycheff: bool  # or else weighted sums
    genomes: Genomes
    values: Floats
    origins: Ints  # the subproblem that bred each solution


def weight_vectors(size: int, objective_count: int) -> Floats:
    """Evenly spread weights: the coarsest simplex lattice that has enough of them, thinned to `size`."""
    if objective_count == 1:
        return np.ones((size, 1))
    cuts = objective_count - 1
    steps = next(steps for steps in count(1) if math.comb(steps + cuts, cuts) >= size)
    bars = np.array(list(combinations(range(steps + cuts), cuts)))
    lattice = (np.diff(bars, prepend=-1, append=steps + cuts) - 1) / steps
    weights: Floats = np.maximum(lattice[spread(lattice, size)], LEAST_WEIGHT)
    return weights


def neighbourhoods(weights: Floats, size: int) -> Ints:
    """For each weight vector the nearest ones, itself first. Among equals, the nearer row is preferred."""
    rows = np.arange(len(weights))
    columns = weights.T.copy()

    def nearest(row: int) -> Ints:
        distance = ((columns - columns[:, row, None]) ** 2).sum(axis=0) + 1e-13 * abs(rows - row)
        near = np.argpartition(distance, min(size, len(rows)) - 1)[:size]
        return near[np.lexsort((near, distance[near]))]

    return np.array([nearest(row) for row in range(len(rows))])


def new_subproblems(genomes: Genomes, values: Floats, neighbours: int, *, tchebycheff: bool) -> Subproblems:
    size, objective_count = values.shape
    weights = weight_vectors(size, objective_count)
    ideal, span = np.full(objective_count, INFEASIBLE), np.ones(objective_count)
    near = neighbourhoods(weights, neighbours)
    return Subproblems(weights, near, ideal, span, tchebycheff, genomes, values, np.arange(size))


def rescale(subproblems: Subproblems, values: Floats) -> None:
    """Lower the ideal point to these values, and measure each objective against its range in them."""
    ideal = subproblems.ideal
    np.minimum(ideal, values.min(axis=0), out=ideal)
    feasible = values[values[:, 0] < INFEASIBLE]
    if len(feasible):
        span = feasible.max(axis=0) - ideal
        # A population that agrees on an objective leaves its scale as it was.
        np.copyto(subproblems.span, span, where=span > 0)


def weighted_sums(subproblems: Subproblems, rows: Ints, values: Floats) -> Floats:
    """Each row of values under the weights of the subproblem beside it."""
    sums: Floats = (subproblems.weights[rows] * values / subproblems.span).sum(axis=-1)
    return sums


@inlined
def scalarised(subproblems: Subproblems, index: int, values: Floats) -> float:
    total = largest = 0.0
    for objective in range(len(values)):
        distance = (values[objective] - subproblems.ideal[objective]) / subproblems.span[objective]
        term = subproblems.weights[index, objective] * distance
        total, largest = total + term, max(largest, term)
    return largest if subproblems.tchebycheff else total


@inlined
def replace_neighbours(subproblems: Subproblems, index: int, child: Genome, scores: Floats) -> None:
    """The child of a subproblem replaces each neighbour's solution that is no better for that neighbour."""
    for objective in range(len(scores)):
        subproblems.ideal[objective] = min(subproblems.ideal[objective], scores[objective])
    for neighbour in subproblems.neighbours[index]:
        values = subproblems.values[neighbour]
        if scalarised(subproblems, neighbour, scores) <= scalarised(subproblems, neighbour, values):
            copy(child, subproblems.genomes[neighbour])
            copy(scores, values)
            subproblems.origins[neighbour] = index


@kernel
def replace_all_neighbours(
    subproblems: Subproblems, indices: Ints, children: Genomes, scores: Floats
) -> None:
    for row in range(len(children)):
        replace_neighbours(subproblems, indices[row], children[row], scores[row])


class MoeadParameters(Parameters):
    population: Size = 100
    neighbours: Size = 20
    crossover: Probability = 0.8
    mutation: Probability = 0.1
    decomposition: Literal["tchebycheff", "weighted_sum"] = "tchebycheff"
    encoding: Kind = "auto"
    timing: bool = False


class _Variation(NamedTuple):
    crossover: float
    mutation: float
    moves: Ints
    children: Genomes  # a crossover gives two, and the first is used
    scores: Floats


def moead(run: Run, parameters: MoeadParameters) -> None:
    size, tchebycheff = parameters.population, parameters.decomposition == "tchebycheff"
    with searching(run, parameters.encoding, size, parameters.timing) as search:
        genomes = search.population(size)
        values = search.evaluate(genomes)
        subproblems = new_subproblems(genomes, values, parameters.neighbours, tchebycheff=tchebycheff)
        rates, moves = (parameters.crossover, parameters.mutation), move_codes(search.moves)
        variation = _Variation(*rates, moves[moves != DELAY], genomes[:2].copy(), values[0].copy())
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
        cross(coding, rng, mother, father, variation.crossover, len(child), variation.children)
        mutate(coding, rng, child, variation.mutation, variation.moves)
        if coding.delays_at < len(child) and uniform(rng) < variation.mutation:
            delay(evaluator, rng, child)
        evaluate(evaluator, child, variation.scores)
        replace_neighbours(subproblems, index, child, variation.scores)


MOEAD = published("moead", moead, MoeadParameters)
