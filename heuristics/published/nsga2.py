"""NSGA-II (Deb et al. 2002), as Yang et al. (2020) apply it to flexible job shops."""

import numpy as np

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.published.encoding import Kind
from paretoshop.heuristics.published.search import Probability, Size, searching
from paretoshop.heuristics.published.selection import Generations, tournament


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
