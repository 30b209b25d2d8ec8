"""What the frog-leaping algorithms and the VNS of Lei, Zheng and Guo (2017) share (section 4.3.2)."""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.jit import inlined
from paretoshop.heuristics.engine.rng import Rng, below
from paretoshop.heuristics.published.coding import Coding
from paretoshop.heuristics.published.encoding import Encoding, move_codes
from paretoshop.heuristics.published.evaluation import Evaluator, evaluate
from paretoshop.heuristics.published.pareto import covers, dominates
from paretoshop.heuristics.published.strings import Genome, copy
from paretoshop.heuristics.published.variation import INSERT, move
from paretoshop.instances.schedule import Floats, Ints


class Trial(NamedTuple):
    """The new solution z, and the neighbourhoods that make it."""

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
def moves_on(evaluator: Evaluator, trial: Trial, genome: Genome, values: Floats) -> bool:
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
