"""EOMO (Jiang and Zhang 2019): MOEA/D for flow shops, guided by an archive, with a local search."""

from collections import deque
from collections.abc import Iterable

import numpy as np
from pydantic import PositiveFloat

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.published.coding import Genomes
from paretoshop.heuristics.published.decomposition import (
    Subproblems,
    new_subproblems,
    replace_all_neighbours,
    rescale,
    weighted_sums,
)
from paretoshop.heuristics.published.search import Few, Probability, Search, Size, repeated, searching
from paretoshop.heuristics.published.selection import best_first, dominates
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


def eomo(run: Run, parameters: EomoParameters) -> None:
    """Algorithm 1."""
    size = parameters.population or min(MEMBERS_PER_JOB * run.network.job_count, LARGEST_DEFAULT_POPULATION)
    with searching(run, "permutation", size) as search:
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


def ewdd_order(shop: Network) -> Ints:
    """The jobs by due date over weight. Those without either come last."""
    weights = np.array([float(job.weight) for job in shop.shop.jobs])
    urgency = np.divide(
        shop.due, weights, out=np.full(len(weights), np.inf), where=shop.has_due & (weights > 0)
    )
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
    genomes[first::2] = ewdd_order(run.network)
    for genome in genomes[first + 2 :: 2]:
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
        neighbours = search.mutate(genomes[rows], moves=["swap"])
        scores, present = search.evaluate(neighbours), values[rows]
        worse = dominates(present, scores)
        loss = np.maximum(weighted_sums(subproblems, rows, scores - present), 0)
        accepted = ~worse | (
            search.rng.random(len(rows)) < np.exp(-parameters.tau * loss / parameters.temperature)
        )
        genomes[rows[accepted]], values[rows[accepted]] = neighbours[accepted], scores[accepted]
        rows = rows[worse]


EOMO = Method("eomo", eomo, EomoParameters)
