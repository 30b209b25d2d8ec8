"""The variable neighbourhood search that Lei, Zheng and Guo (2017) compare with (section 5.1).

Their frog-leaping algorithms share its neighbourhoods (section 4.3.2). Its set Ω only collects the output, so
the run's archive stands in for it.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.run import NO_LIMIT, Method, Parameters, Run
from paretoshop.heuristics.engine.jit import inlined, kernel
from paretoshop.heuristics.engine.rng import Rng, below
from paretoshop.heuristics.published.coding import Coding, Genome
from paretoshop.heuristics.published.encoding import Encoding, move_codes
from paretoshop.heuristics.published.evaluation import Evaluator, evaluate
from paretoshop.heuristics.published.pareto import covers, dominates
from paretoshop.heuristics.published.search import Few, searching
from paretoshop.heuristics.published.variation import INSERT, copy, move
from paretoshop.instances.schedule import Floats, Ints


class Trial(NamedTuple):
    """The trial solution z, and the neighbourhoods that make it."""

    genome: Genome
    values: Floats
    moves: Ints  # insert, change and speed, where the shop has their strings
    changes: int  # the most genes that change or speed alters


def new_trial(encoding: Encoding, changes: int) -> Trial:
    genome, values = np.zeros(encoding.width, np.int32), np.zeros(len(encoding.objectives))
    return Trial(genome, values, move_codes(encoding.moves), changes)


@inlined
def draw_neighbour(coding: Coding, rng: Rng, genome: Genome, neighbourhood: int, trial: Trial) -> None:
    copy(genome, trial.genome)
    kind = trial.moves[neighbourhood]
    for _ in range(1 if kind == INSERT else 1 + below(rng, trial.changes)):
        move(coding, rng, trial.genome, kind)


@inlined
def replaces(evaluator: Evaluator, trial: Trial, genome: Genome, values: Floats) -> bool:
    """The replacement principle: the trial takes a solution's place unless that dominates it.

    Returns whether the values changed. Were a tie a success, a move that cannot change them, such as
    a leap towards an identical frog, would shut out all other moves for ever.
    """
    evaluate(evaluator, trial.genome, trial.values)
    if dominates(values, trial.values):
        return False
    changed = not covers(values, trial.values)
    copy(trial.genome, genome)
    copy(trial.values, values)
    return changed


class VnsParameters(Parameters):
    changes: Few = 2


def vns(run: Run, parameters: VnsParameters) -> None:
    with searching(run, "operations", 1) as search:
        start = search.population(1)
        genome, values = start[0], search.evaluate(start)[0]
        trial, neighbourhood = new_trial(search, parameters.changes), np.zeros(1, np.int64)
        for first, last in search.slices(NO_LIMIT):
            _walk(search.evaluator, search.kernel_rng, trial, genome, values, neighbourhood, last - first)


@kernel
def _walk(
    evaluator: Evaluator, rng: Rng, trial: Trial, genome: Genome, values: Floats, current: Ints, steps: int
) -> None:
    """A success leads back to the first neighbourhood, and a failure on to the next."""
    for _ in range(steps):
        draw_neighbour(evaluator.coding, rng, genome, current[0], trial)
        current[0] = 0 if replaces(evaluator, trial, genome, values) else (current[0] + 1) % len(trial.moves)


VNS = Method("vns", vns, VnsParameters)
