"""The genetic algorithm of Motaghedi-larijani et al. (2010), with or without hill climbing.

It minimises one global criterion, the relative distance to the ideal point.
"""

import math
from functools import partial
from itertools import count, islice
from typing import Literal

import numpy as np
from pydantic import field_validator

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.published.evaluation import INFEASIBLE
from paretoshop.heuristics.published.hill_climbing import Criterion, climb, fitness_of
from paretoshop.heuristics.published.search import Count, KernelSearch, Probability, Size, searching
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Floats, Ints

_SOURCES = ("auto", "estimate", "exact")


class GaParameters(Parameters):
    population: Size = 100
    generations: Count = 500  # of one run
    runs: Count | None = None  # by default, as many as the budget allows
    crossover: Probability = 1.0
    mutation: Probability = 0.1
    machine_mutation: Probability = 0.0  # also of the speeds; the paper has none
    p: Literal["1", "2", "inf"] = "1"
    ideal: Literal["auto", "estimate", "exact"] | tuple[float, ...] = "auto"

    @field_validator("p", mode="before")
    @classmethod
    def _norm_as_text(cls, p: object) -> str:
        return str(p).lower().removesuffix(".0").replace("∞", "inf").replace("infinity", "inf")

    @field_validator("ideal", mode="before")
    @classmethod
    def _source_or_point(cls, ideal: object) -> object:
        if isinstance(ideal, str) and ideal in _SOURCES:
            return ideal
        try:
            point = np.array(ideal.split(",") if isinstance(ideal, str) else ideal, dtype=float).ravel()
        except (TypeError, ValueError):
            point = np.array([math.nan])
        if not (abs(point) < INFEASIBLE).all():
            raise InputError(f"must be {', '.join(_SOURCES)}, or a number for each objective")
        return tuple(point.tolist())


def global_criterion(climbs: bool, run: Run, parameters: GaParameters) -> None:
    with searching(run, "operations", parameters.population) as search:
        ideal = _known_ideal(run, parameters)
        estimated = ideal is None
        if ideal is None:
            ideal = _estimated_ideal(search, run, parameters)
        for _ in islice(count(), parameters.runs):
            lowest = _evolve(search, run, parameters, criterion_for(ideal, float(parameters.p)), climbs)
            if estimated:
                ideal = np.minimum(ideal, lowest)
            if not search.running:
                break


def criterion_for(ideal: Floats, p: float) -> Criterion:
    """Section 4.1.2. Where an ideal value is 0, the distance counts in the objective's own unit."""
    ideal = np.where(ideal < INFEASIBLE, ideal, 0.0)
    return Criterion(ideal, 1 / np.where(ideal == 0, 1.0, abs(ideal)), p)


def _evolve(
    search: KernelSearch,
    run: Run,
    parameters: GaParameters,
    criterion: Criterion,
    climbs: bool,
    until: float = math.inf,
) -> Floats:
    """One run (figure 7), which also ends at the progress `until`. Returns each objective's lowest value.

    The paper pairs parents at random and keeps the best, but names no selection. Here a child replaces
    its own parent unless it is worse. As machines never mutate, any harsher rule soon loses their genes.
    """
    size = parameters.population
    genomes = search.population(size)
    values = search.evaluate(genomes)
    fitness, lowest = fitness_of(criterion, values), values.min(axis=0)
    for _ in range(parameters.generations):
        if not search.running or search.progress >= until:
            break
        parents = search.rng.permutation(size)
        mothers, fathers = genomes[np.resize(parents, ((size + 1) // 2, 2)).T]
        children = search.cross(mothers, fathers, parameters.crossover, two_point=True)[:size]
        children = search.mutate(children, parameters.mutation, moves=["invert"])
        if parameters.machine_mutation:
            children = search.mutate(children, parameters.machine_mutation, moves=["machine", "speed"])
        values = climb(search, run, criterion, children) if climbs else search.evaluate(children)
        scores, lowest = fitness_of(criterion, values), np.minimum(lowest, values.min(axis=0))
        accepted = scores <= fitness[parents]
        genomes[parents[accepted]], fitness[parents[accepted]] = children[accepted], scores[accepted]
    return np.asarray(lowest)


def _estimated_ideal(search: KernelSearch, run: Run, parameters: GaParameters) -> Floats:
    """One run for each objective on its own. Together they take half of the budget at most."""
    objectives = len(run.objectives)
    ideal = _lowest(run, run.archive.front.values)
    for turn, weights in enumerate(np.eye(objectives) if objectives > 1 else [], 1):
        alone = Criterion(np.zeros(objectives), weights, 1.0)
        ideal = np.minimum(ideal, _evolve(search, run, parameters, alone, False, turn / objectives / 2))
    return ideal


def _known_ideal(run: Run, parameters: GaParameters) -> Floats | None:
    """The point that was given, or the one that exact search or a warm start supplies."""
    source, bounds = parameters.ideal, run.findings.bounds
    if isinstance(source, tuple):
        if len(source) != len(run.objectives):
            raise InputError(f"parameters: ideal needs one number for each of {', '.join(run.objectives)}")
        return np.array(source)
    if source != "estimate" and bounds is not None and len(bounds):
        return _lowest(run, bounds)
    if source != "exact" or bounds is not None:
        return None
    if not run.archive.front.schedules:
        raise InputError(
            'parameters: the ideal "exact" needs exact seconds, or a warm start from an exact run'
        )
    return _lowest(run, run.archive.front.values)


def _lowest(run: Run, units: Ints) -> Floats:
    if len(units) == 0:
        return np.full(len(run.objectives), INFEASIBLE)
    return np.array(
        [run.network.value(*pair) for pair in zip(run.objectives, units.min(axis=0), strict=True)]
    )


GA = Method("ga", partial(global_criterion, False), GaParameters)
GA_HC = Method("ga-hc", partial(global_criterion, True), GaParameters)
