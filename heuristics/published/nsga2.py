"""NSGA-II (Deb et al. 2002) as Yang et al. (2020) apply it, and with blood variation (Jiang et al. 2014)."""

import numpy as np

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.published.encoding import Kind
from paretoshop.heuristics.published.genome import Genomes
from paretoshop.heuristics.published.search import Probability, Size, searching
from paretoshop.heuristics.published.selection import Generations, tournament
from paretoshop.instances.schedule import Floats


class Nsga2Parameters(Parameters):
    population: Size = 100
    crossover: Probability = 0.8
    mutation: Probability = 0.1
    encoding: Kind = "auto"


def nsga2(run: Run, parameters: Nsga2Parameters) -> None:
    size = parameters.population
    with searching(run, parameters.encoding, size) as search:
        genomes = search.population(size)
        population = Generations(genomes, search.evaluate(genomes))
        while search.running:
            winners = tournament(search.rng, np.arange(size), size + size % 2)
            mothers, fathers = population.parents(winners.reshape(2, -1))
            children = search.cross(mothers, fathers, parameters.crossover)[:size]
            children = search.mutate(children, parameters.mutation)
            population.add(children, search.evaluate(children))


NSGA2 = Method("nsga2", nsga2, Nsga2Parameters)


class Bvnsga2Parameters(Parameters):
    population: Size = 50
    crossover: Probability = 1.0
    mutation: Probability = 0.1  # V, the rate for the children of identical parents


def kinship(mothers: Genomes, fathers: Genomes) -> Floats:
    """For each pair, the share of the genes that they have in common (section 4.3.1)."""
    shares: Floats = (mothers == fathers).mean(axis=1)
    return shares


def bvnsga2(run: Run, parameters: Bvnsga2Parameters) -> None:
    """Section 4.4 of Jiang, Zuo and E: children of close relatives mutate more often."""
    size = parameters.population
    with searching(run, "operations", size) as search:
        genomes = search.population(size)
        population = Generations(genomes, search.evaluate(genomes), normalise=False)
        while search.running:
            mothers, fathers = population.parents(search.rng.integers(size, size=(2, (size + 1) // 2)))
            rates = parameters.mutation * kinship(mothers, fathers)
            children = search.cross(mothers, fathers, parameters.crossover)
            children = search.mutate(children, rates.repeat(2))[:size]
            population.add(children, search.evaluate(children))


BVNSGA2 = Method("bvnsga2", bvnsga2, Bvnsga2Parameters)
