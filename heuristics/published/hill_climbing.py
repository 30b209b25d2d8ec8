"""Steepest descent on the sequence (Motaghedi-larijani et al. 2010, section 4.2).

The paper leaves the neighbourhood open. Here an operation changes places with the one that it waits for
on its machine. Where the sequence only decides the makespan, only critical operations need to try.
"""

import math
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.run import Run
from paretoshop.heuristics.engine.jit import inlined, kernel
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Records, records
from paretoshop.heuristics.engine.rng import Rng, below
from paretoshop.heuristics.published.coding import Genome, Genomes
from paretoshop.heuristics.published.evaluation import DEADLOCKED, UNEVALUATED, Evaluator, evaluate
from paretoshop.heuristics.published.pareto import sort_rows
from paretoshop.heuristics.published.search import KernelSearch
from paretoshop.heuristics.published.variation import copy, insert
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
    """Step 4. Move each genome to its best neighbour, until it has no better one. Returns their values."""
    count, values = run.network.operation_count, np.full((len(genomes), len(run.objectives)), UNEVALUATED)
    state = _Climb(
        genomes=genomes,
        values=values,
        climbing=np.ones(len(genomes), dtype=bool),
        critical_only=all(term == MAKESPAN or by_assignment(term) for term in run.network.terms_in_use),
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
        count = _list_moves(evaluator.shop, evaluator.plan.slots, state) if values[row, 0] < DEADLOCKED else 0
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
def _list_moves(shop: FlatShop, slots: Records, state: _Climb) -> int:
    """Put the origin's order string in the order of the starts, and count the moves in it."""
    marks, makespan, count = state.marks, 0, 0
    sort_rows(state.by_start, slots["start"], slots["rank"])
    for position in range(len(slots)):
        operation = state.by_start[position]
        state.origin[position], marks[operation].position = shop.operations[operation].job, position
        makespan = max(makespan, slots[operation].end)
    for operation in range(len(slots)):
        marks[operation].matters = not state.critical_only or slots[operation].end == makespan
    for position in range(len(slots) - 1, -1, -1):
        operation = state.by_start[position]
        slot, facts = slots[operation], shop.operations[operation]
        if not marks[operation].matters:
            continue
        ready = shop.jobs[facts.job].release
        if not facts.is_first:
            ready = slots[operation - 1].end + shop.trip[slots[operation - 1].machine, slot.machine]
        if slot.start > ready and slot.before != NONE and shop.operations[slot.before].job != facts.job:
            marks[slot.before].matters = True
            state.moves[count].source, state.moves[count].target = marks[slot.before].position, position
            count += 1
        elif not facts.is_first:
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
