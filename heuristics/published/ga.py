"""The genetic algorithm of Motaghedi-larijani et al. (2010), with or without hill climbing.

It minimises one global criterion, the relative distance to the ideal point.
"""

import math
from functools import partial
from itertools import count, islice
from typing import Literal, NamedTuple

import numpy as np
from pydantic import field_validator

from paretoshop.fronts.jit import inlined, kernel
from paretoshop.fronts.own_objectives import own_among, value_of
from paretoshop.fronts.run import Parameters, Run
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NONE, Records, records
from paretoshop.heuristics.engine.rng import Rng, below
from paretoshop.heuristics.published.evaluation import (
    DEADLOCKED,
    INFEASIBLE,
    UNEVALUATED,
    Evaluator,
    evaluate,
)
from paretoshop.heuristics.published.genome import Coding, Genome, Genomes, copy, insert
from paretoshop.heuristics.published.search import (
    Count,
    KernelSearch,
    Probability,
    Size,
    published,
    searching,
)
from paretoshop.heuristics.published.selection import sort_rows
from paretoshop.instances.errors import InputError
from paretoshop.instances.objectives import MAKESPAN, by_assignment
from paretoshop.instances.schedule import Flags, Floats, Ints

MOST_NEIGHBOURS = 20  # in one step; where there are more, they are drawn at random


class Criterion(NamedTuple):
    """The distance to the ideal point in the p-norm, with each objective's distance times its weight."""

    ideal: Floats
    weights: Floats
    p: float


class _Climb(NamedTuple):
    """The genomes, their values, and which of them are still improving."""

    genomes: Genomes
    values: Floats
    climbing: Flags
    critical_only: bool
    job_of: Ints  # each operation's number in the order string
    by_start: Ints  # this and the rest are working memory
    marks: Records
    moves: Records
    origin: Genome
    neighbour: Genome
    scores: Floats


def fitness_of(criterion: Criterion, values: Floats) -> Floats:
    fitness = np.empty(len(values))
    _distances(criterion, values, fitness)
    return fitness


@kernel
def _distances(criterion: Criterion, values: Floats, fitness: Floats) -> None:
    for row in range(len(values)):
        fitness[row] = _distance(criterion, values[row])


def climb(search: KernelSearch, run: Run, criterion: Criterion, genomes: Genomes) -> Floats:
    """Step 4. Move each genome to its best neighbour, until it has no better one. Returns their values.

    The paper leaves the neighbourhood open. Here an operation changes places with the one that it waits for
    on its machine. Where the sequence only decides the makespan, only critical operations need to try.
    """
    count, values = run.network.operation_count, np.full((len(genomes), len(run.objectives)), UNEVALUATED)
    state = _Climb(
        genomes=genomes,
        values=values,
        climbing=np.ones(len(genomes), dtype=bool),
        critical_only=not own_among(run.measured)
        and all(
            term == MAKESPAN or by_assignment(run.network.shop, term) for term in run.network.terms_in_use
        ),
        job_of=run.network.owner[run.network.job_of],
        by_start=np.zeros(count, np.int64),
        marks=records(count, "position matters"),
        moves=records(count, "source target"),
        origin=genomes[0].copy(),
        neighbour=genomes[0].copy(),
        scores=values[0].copy(),
    )
    while search.running and len(rows := np.flatnonzero(state.climbing)):
        for first, last in search.slices(len(rows), 1 + MOST_NEIGHBOURS):
            _step(search.evaluator, search.kernel_rng, criterion, state, rows[first:last])
    return values


@kernel
def _step(evaluator: Evaluator, rng: Rng, criterion: Criterion, state: _Climb, rows: Ints) -> None:
    genomes, values, climbing = state.genomes, state.values, state.climbing
    for row in rows:
        evaluate(evaluator, genomes[row], values[row])
        best, climbing[row] = _distance(criterion, values[row]), False
        copy(genomes[row], state.origin)
        count = (
            _list_moves(evaluator.graph, evaluator.coding, evaluator.table.nodes, state)
            if values[row, 0] < DEADLOCKED
            else 0
        )
        for left in range(count, max(count - MOST_NEIGHBOURS, 0), -1):
            drawn = below(rng, left)
            copy(state.origin, state.neighbour)
            move_behind(state.neighbour, state.moves[drawn].source, state.moves[drawn].target)
            state.moves[drawn] = state.moves[left - 1]
            evaluate(evaluator, state.neighbour, state.scores)
            distance = _distance(criterion, state.scores)
            if distance < best:
                best, climbing[row] = distance, True
                copy(state.neighbour, genomes[row])
                copy(state.scores, values[row])


@inlined
def _list_moves(shop: TaskGraph, coding: Coding, nodes: Records, state: _Climb) -> int:
    """Put the origin's order string in the order of the starts, and count the moves in it."""
    marks, makespan, count = state.marks, 0, 0
    sort_rows(state.by_start, nodes["start"], nodes["end"])
    unused, position = coding.sets, 0
    copy(coding.repeats, unused)
    for operation in state.by_start:
        if nodes[operation].machine != NONE:
            state.origin[position], marks[operation].position = state.job_of[operation], position
            unused[state.job_of[operation]] -= 1
            makespan, position = max(makespan, nodes[operation].end), position + 1
    for job in range(len(unused)):  # by a shorter route
        for _ in range(unused[job]):
            state.origin[position], position = job, position + 1
    for operation in range(shop.operation_count):
        marks[operation].matters = not state.critical_only or nodes[operation].end == makespan
    for index in range(shop.operation_count - 1, -1, -1):
        operation = state.by_start[index]
        node, facts = nodes[operation], shop.tasks[operation]
        if node.machine == NONE or not marks[operation].matters:
            continue
        ready = shop.jobs[facts.job].release
        if facts.previous != NONE:
            ready = nodes[operation - 1].end + shop.travel[nodes[operation - 1].machine, node.machine]
        if node.start > ready and node.before < len(shop.tasks) and shop.tasks[node.before].job != facts.job:
            marks[node.before].matters = True
            move = state.moves[count]
            move.source, move.target = marks[node.before].position, marks[operation].position
            count += 1
        elif facts.previous != NONE:
            marks[operation - 1].matters = True
    return count


@inlined
def move_behind(order: Genome, source: int, target: int) -> None:
    """Move a gene to just behind the target's, and with it those of its job that lie between."""
    job = order[source]
    for position in range(target - 1, source - 1, -1):
        if order[position] == job:
            insert(order, position, target)


@inlined
def _distance(criterion: Criterion, values: Floats) -> float:
    total = squares = largest = 0.0
    for objective in range(len(values)):
        # Beating an estimated ideal is no loss.
        term = criterion.weights[objective] * (values[objective] - criterion.ideal[objective])
        total, squares, largest = total + term, squares + max(term, 0.0) ** 2, max(largest, term)
    return total if criterion.p == 1 else math.sqrt(squares) if criterion.p == 2 else largest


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
    timing: bool = False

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
    with searching(run, "operations", parameters.population, parameters.timing) as search:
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
    size, moves = parameters.population, ["invert", *["route"] * ("route" in search.moves), "delay"]
    genomes = search.population(size)
    values = search.evaluate(genomes)
    fitness, lowest = fitness_of(criterion, values), values.min(axis=0)
    for _ in range(parameters.generations):
        if not search.running or search.progress >= until:
            break
        parents = search.rng.permutation(size)
        mothers, fathers = genomes[np.resize(parents, ((size + 1) // 2, 2)).T]
        children = search.cross(mothers, fathers, parameters.crossover, two_point=True)[:size]
        children = search.mutate(children, parameters.mutation, moves=moves)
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
    if objectives > 1:
        for turn, weights in enumerate(np.eye(objectives), 1):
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
        [value_of(run.network, *pair) for pair in zip(run.objectives, units.min(axis=0), strict=True)]
    )


GA = published("ga", partial(global_criterion, False), GaParameters)
GA_HC = published("ga-hc", partial(global_criterion, True), GaParameters)
