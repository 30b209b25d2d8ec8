"""NSGA-II with blood variation (Jiang, Zuo and E 2014): children of close relatives mutate more often."""

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.published.coding import Genomes
from paretoshop.heuristics.published.search import Probability, Size, searching
from paretoshop.heuristics.published.selection import Generations
from paretoshop.instances.schedule import Floats


class Bvnsga2Parameters(Parameters):
    population: Size = 50
    crossover: Probability = 1.0
    mutation: Probability = 0.1  # V, the rate for the children of identical parents


def kinship(mothers: Genomes, fathers: Genomes) -> Floats:
    """For each pair, the share of the genes that they have in common (section 4.3.1)."""
    shares: Floats = (mothers == fathers).mean(axis=1)
    return shares


def bvnsga2(run: Run, parameters: Bvnsga2Parameters) -> None:
    """Section 4.4."""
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
