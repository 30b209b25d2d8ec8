"""SPGA-II: sub-populations that each minimise a weighted sum, and share one Pareto archive.

Jiang and Zhang (2019) compare with it but only cite it (Abyaneh and Zandieh 2012). This follows that
outline, on their decoder and operators; the details and the defaults are ours.
"""

import numpy as np

from paretoshop.fronts.dominance import nondominated
from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.published.coding import Genomes
from paretoshop.heuristics.published.decomposition import new_subproblems, rescale, weighted_sums
from paretoshop.heuristics.published.search import Few, Probability, Size, searching
from paretoshop.heuristics.published.selection import best_first, tournament
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Floats


class Spga2Parameters(Parameters):
    population: Size = 100  # of all sub-populations together
    subpopulations: Few = 10
    crossover: Probability = 0.9
    mutation: Probability = 0.2
    elite: Probability = 0.2  # the share of each sub-population that comes from the archive


def spga2(run: Run, parameters: Spga2Parameters) -> None:
    groups, members = parameters.subpopulations, parameters.population // parameters.subpopulations
    if members < 2:
        raise InputError("parameters of spga2: the population needs 2 members for each of the subpopulations")
    size, elites = groups * members, round(parameters.elite * members)
    group_of = np.arange(size) // members
    with searching(run, "permutation", size) as search:
        genomes = search.population(size)
        values = search.evaluate(genomes)
        subproblems = new_subproblems(genomes[:groups], values[:groups], neighbours=1, tchebycheff=False)
        archive, archived = genomes[:0], values[:0]
        while search.running:
            archive, archived = _front(np.vstack([genomes, archive]), np.vstack([values, archived]), size)
            rescale(subproblems, values)

            # In each sub-population, archive members that suit its weights replace the worst.
            fitness = weighted_sums(subproblems, group_of, values).reshape(groups, members)
            suitability = weighted_sums(subproblems, np.arange(groups)[:, None], archived)
            immigrants = suitability.argsort(axis=1, kind="stable")[:, :elites]
            worst = (-fitness).argsort(axis=1, kind="stable")[:, : immigrants.shape[1]]
            worst += members * np.arange(groups)[:, None]
            genomes[worst], values[worst] = archive[immigrants], archived[immigrants]

            # Each then breeds on its own.
            fitness = weighted_sums(subproblems, group_of, values).reshape(groups, members)
            mothers, fathers = tournament(search.rng, fitness, 2 * members).reshape(-1, 2).T
            children = search.cross(genomes[mothers], genomes[fathers], parameters.crossover)[::2]
            genomes = search.mutate(children, parameters.mutation)
            values = search.evaluate(genomes)


def _front(genomes: Genomes, values: Floats, capacity: int) -> tuple[Genomes, Floats]:
    kept = nondominated(values)
    if len(kept) > capacity:
        kept = kept[best_first(values[kept])[:capacity]]
    return genomes[kept], values[kept]


SPGA2 = Method("spga2", spga2, Spga2Parameters)
