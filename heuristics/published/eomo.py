"""EOMO (Jiang and Zhang 2019), an archive-guided MOEA/D with a local search, and its rival SPGA-II."""

from collections import deque
from collections.abc import Iterable

import numpy as np
from pydantic import PositiveFloat

from paretoshop.fronts.dominance import nondominated
from paretoshop.fronts.run import Parameters, Run
from paretoshop.heuristics.published.encoding import CHOICES, Kind
from paretoshop.heuristics.published.genome import Genomes
from paretoshop.heuristics.published.moead import (
    Subproblems,
    new_subproblems,
    replace_all_neighbours,
    rescale,
    weighted_sums,
)
from paretoshop.heuristics.published.search import (
    Few,
    Probability,
    Search,
    Size,
    published,
    repeated,
    searching,
)
from paretoshop.heuristics.published.selection import best_first, dominates_rows, tournament
from paretoshop.instances.errors import InputError
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Floats, Ints

MEMBERS_PER_JOB = 5
LARGEST_DEFAULT_POPULATION = 1000
LEAST_SHARE = 0.002  # keeps a subproblem without successes in the draw


class EomoParameters(Parameters):
    population: Size | None = None  # five for each job
    neighbours: Size = 10
    crossover: Probability = 1.0
    mutation: Probability = 0.2
    tau: PositiveFloat = 0.301  # −lg 0.5
    temperature: PositiveFloat = 0.01
    steps: Few = 5  # of the local search, at most
    memory: Few = 8  # the generations whose successes guide the choice of subproblems
    timing: bool = False


def eomo(run: Run, parameters: EomoParameters) -> None:
    """Algorithm 1."""
    jobs = len(run.network.shop.jobs)
    size = parameters.population or min(MEMBERS_PER_JOB * jobs, LARGEST_DEFAULT_POPULATION)
    with searching(run, _kind(run, parameters.timing), size, parameters.timing) as search:
        # Step 1: initialisation
        genomes = _first_population(search, run, size)
        values = search.evaluate(genomes)
        archive, archived = genomes.copy(), values.copy()
        subproblems = new_subproblems(genomes, values, parameters.neighbours, tchebycheff=False)
        successes: deque[Ints] = deque(maxlen=parameters.memory)
        while search.running:
            # Step 2: new solutions, mostly for the subproblems that have fed the archive of late
            chosen = search.rng.choice(size, size, p=selection_probabilities(successes, size))
            mothers, fathers = genomes[_two_neighbours(search.rng, subproblems.neighbours[chosen])]
            children = search.cross(mothers, fathers, parameters.crossover)[::2]
            children = search.mutate(children, parameters.mutation)

            # Step 3: population update, and the best of archive and population as the next archive
            rescale(subproblems, values)
            replace_all_neighbours(subproblems, chosen, children, search.evaluate(children))
            pool, pooled = np.concatenate([archive, genomes]), np.concatenate([archived, values])
            distinct = np.flatnonzero(~repeated(pool))
            best = distinct[best_first(pooled[distinct])[:size]]
            successes.append(subproblems.origins[best[best >= len(archive)] - len(archive)])
            archive, archived = pool[best], pooled[best]

            # Step 4: local search on the replicated solutions
            replicas = np.flatnonzero(repeated(genomes))
            subproblems.origins[replicas] = replicas
            _local_search(search, parameters, subproblems, replicas)


def _kind(run: Run, timing: bool) -> Kind:
    """The paper's permutation has no place for delays, routes or a choice among one machine's options."""
    return "operations" if timing or run.network.features.keys() & CHOICES else "permutation"


def ewdd_order(shop: Network) -> Ints:
    """The jobs by due date over weight. Those without either come last."""
    weights = np.array([float(job.weight) for job in shop.shop.jobs])
    due, has_due = shop.due[shop.first_routes[:-1]], shop.has_due[shop.first_routes[:-1]]
    urgency = np.divide(due, weights, out=np.full(len(weights), np.inf), where=has_due & (weights > 0))
    return np.argsort(urgency, kind="stable")


def selection_probabilities(successes: Iterable[Ints], size: int) -> Floats:
    """Each subproblem's chance grows with its share of the archive's recent entries."""
    entries = np.bincount(np.concatenate([np.zeros(0, np.int64), *successes]), minlength=size)
    shares: Floats = entries / max(entries.sum(), 1) + LEAST_SHARE
    return shares / float(shares.sum())


def _first_population(search: Search, run: Run, size: int) -> Genomes:
    """Algorithm 4: the EWDD order, then random orders and partly shuffled EWDD orders in turn.

    Warm starts, where there are any, take the first half.
    """
    first = (size + 1) // 2 if run.archive.front.schedules else 0
    genomes = search.population(size)
    jobs, sizes = ewdd_order(run.network), np.bincount(genomes[0, search.order])
    genomes[first::2, search.order] = jobs.repeat(sizes[jobs])
    for genome in genomes[first + 2 :: 2, search.order]:
        begins, ends = sorted(search.rng.choice(len(genome) + 1, 2, replace=False))
        search.rng.shuffle(genome[begins:ends])
    return genomes


def _two_neighbours(rng: np.random.Generator, neighbours: Ints) -> Ints:
    rows, count = neighbours.shape
    one = rng.integers(count, size=rows)
    other = (one + rng.integers(1, count, size=rows)) % count
    return neighbours[np.arange(rows), np.array([one, other])]


def _local_search(search: Search, parameters: EomoParameters, subproblems: Subproblems, rows: Ints) -> None:
    """Algorithm 6, on these rows side by side. Each stops at a neighbour that it does not dominate."""
    genomes, values = subproblems.genomes, subproblems.values
    for _ in range(parameters.steps):
        if len(rows) == 0:
            return
        neighbours = search.mutate(genomes[rows], moves=["swap", "delay"])
        scores, present = search.evaluate(neighbours), values[rows]
        worse = dominates_rows(present, scores)
        loss = np.maximum(weighted_sums(subproblems, rows, scores - present), 0)
        accepted = ~worse | (
            search.rng.random(len(rows)) < np.exp(-parameters.tau * loss / parameters.temperature)
        )
        genomes[rows[accepted]], values[rows[accepted]] = neighbours[accepted], scores[accepted]
        rows = rows[worse]


EOMO = published("eomo", eomo, EomoParameters)


class Spga2Parameters(Parameters):
    population: Size = 100  # of all sub-populations together
    subpopulations: Few = 10
    crossover: Probability = 0.9
    mutation: Probability = 0.2
    elite: Probability = 0.2  # the share of each sub-population that comes from the archive
    timing: bool = False


def spga2(run: Run, parameters: Spga2Parameters) -> None:
    """Sub-populations that each minimise a weighted sum, and share one Pareto archive.

    Jiang and Zhang only cite it (Abyaneh and Zandieh 2012), so the details and the defaults are ours.
    """
    groups, members = parameters.subpopulations, parameters.population // parameters.subpopulations
    if members < 2:
        raise InputError("parameters of spga2: the population needs 2 members for each of the subpopulations")
    size, elites = groups * members, round(parameters.elite * members)
    group_of = np.arange(size) // members
    with searching(run, _kind(run, parameters.timing), size, parameters.timing) as search:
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


SPGA2 = published("spga2", spga2, Spga2Parameters)
