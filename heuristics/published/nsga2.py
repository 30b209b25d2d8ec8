"""NSGA-II (Deb et al. 2002) as Yang et al. (2020) apply it, and with blood variation (Jiang et al. 2014)."""

from typing import Literal

import numpy as np

from paretoshop.fronts.run import Parameters, Run
from paretoshop.heuristics.published.encoding import Kind
from paretoshop.heuristics.published.genome import Genomes
from paretoshop.heuristics.published.search import Few, Probability, Search, Size, published, searching
from paretoshop.heuristics.published.selection import Generations, tournament
from paretoshop.instances.schedule import Floats


class Nsga2Parameters(Parameters):
    population: Size = 100
    crossover: Probability = 0.8
    mutation: Probability = 0.1
    encoding: Kind = "auto"
    timing: bool = False
    # Lei, Zheng and Guo (2017) give their rival a two-point crossover of the speeds, and their move *speed*.
    speed_crossover: Literal["mask", "two_point"] = "mask"
    speed_changes: Few = 1


def nsga2(run: Run, parameters: Nsga2Parameters) -> None:
    size = parameters.population
    with searching(run, parameters.encoding, size, parameters.timing) as search:
        genomes = search.population(size)
        population = Generations(genomes, search.evaluate(genomes))
        while search.running:
            winners = tournament(search.rng, np.arange(size), size + size % 2)
            mothers, fathers = population.parents(winners.reshape(2, -1))
            two_point: Literal["speeds", False] = parameters.speed_crossover == "two_point" and "speeds"
            children = search.cross(mothers, fathers, parameters.crossover, two_point=two_point)[:size]
            children = _mutants(search, children, parameters)
            population.add(children, search.evaluate(children))


def _mutants(search: Search, children: Genomes, parameters: Nsga2Parameters) -> Genomes:
    """A child whose speeds mutate has from one to `speed_changes` of them changed."""
    mutants = search.mutate(children, parameters.mutation)
    if parameters.speed_changes > 1:
        mutated = (mutants[:, search.speeds] != children[:, search.speeds]).any(axis=1)
        further = mutated * search.rng.integers(parameters.speed_changes, size=len(mutants))
        for done in range(further.max()):
            mutants = search.mutate(mutants, (further > done).astype(float), moves=["speed"])
    return mutants


NSGA2 = published("nsga2", nsga2, Nsga2Parameters)


class Bvnsga2Parameters(Parameters):
    population: Size = 50
    crossover: Probability = 1.0
    mutation: Probability = 0.1  # V, the rate for the children of identical parents
    timing: bool = False


def kinship(mothers: Genomes, fathers: Genomes) -> Floats:
    """For each pair, the share of the genes that they have in common (section 4.3.1)."""
    shares: Floats = (mothers == fathers).mean(axis=1)
    return shares


def bvnsga2(run: Run, parameters: Bvnsga2Parameters) -> None:
    """Section 4.4 of Jiang, Zuo and E: children of close relatives mutate more often."""
    size = parameters.population
    with searching(run, "operations", size, parameters.timing) as search:
        genomes = search.population(size)
        population = Generations(genomes, search.evaluate(genomes), normalise=False)
        while search.running:
            mothers, fathers = population.parents(search.rng.integers(size, size=(2, (size + 1) // 2)))
            rates = parameters.mutation * kinship(mothers, fathers)
            children = search.cross(mothers, fathers, parameters.crossover)
            children = search.mutate(children, rates.repeat(2))[:size]
            population.add(children, search.evaluate(children))


BVNSGA2 = published("bvnsga2", bvnsga2, Bvnsga2Parameters)
