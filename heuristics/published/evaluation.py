"""From a genome to its objective values, counting the evaluations and archiving each good schedule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, kernel
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.heuristics.engine.archive import LocalArchive, claim_row, new_archive, store
from paretoshop.heuristics.engine.decode import decode
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Plan, Records, columns, flatten, new_plan
from paretoshop.heuristics.engine.measure import Terms, measure, new_terms
from paretoshop.heuristics.published.flow import Line, new_line, post_shift, simulate
from paretoshop.heuristics.published.gaps import Gaps, fill_gaps, new_gaps
from paretoshop.heuristics.published.genome import Coding, Genome, Genomes, new_coding, translate
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import Energy
from paretoshop.instances.schedule import Flags, Floats, Ints

# A solution that breaks a limit has INFEASIBLE × (1 + its relative excess) in every objective. Thus
# any comparison of values prefers feasible solutions, and among the others the nearer miss.
INFEASIBLE = 1e30
UNEVALUATED = 1e60
_LEAST_EXCESS = 1e-12
DEADLOCKED = 1e50


class Evaluator(NamedTuple):
    shop: FlatShop
    coding: Coding
    plan: Plan
    gaps: Gaps
    line: Line
    order: Ints
    modes: Ints
    shifts_right: bool
    terms: Terms  # of the objectives, and then of those that only have a limit
    squared: Flags
    ceiling: Ints
    scale: Floats
    units: Ints
    tally: Records  # of the evaluations
    archive: LocalArchive


def new_tally(allowed: int = NO_LIMIT) -> Records:
    return columns(done=np.zeros(1, np.int64), allowed=np.array([allowed]))


def new_evaluator(shop: Network, measured: Sequence[str], stage_of: Ints | None) -> Evaluator:
    """Given each machine's stage, it decodes permutations. It has no limits, and keeps no schedules."""
    flat, count = flatten(shop), shop.operation_count
    return Evaluator(
        shop=flat,
        coding=new_coding(shop, stage_of is not None),
        plan=new_plan(flat),
        gaps=new_gaps(shop),
        line=new_line(shop, np.zeros(shop.machine_count, np.int64) if stage_of is None else stage_of),
        order=np.zeros(count, np.int64),
        modes=np.zeros(count, np.int64),
        shifts_right=any(isinstance(term, Energy) for term in shop.terms_in_use),
        terms=new_terms(shop, measured),
        squared=np.array([shop.is_squared(name) for name in measured]),
        ceiling=np.full(len(measured), NO_LIMIT),
        scale=np.array([float(shop.scale[name]) for name in measured]),
        units=np.zeros(len(measured), np.int64),
        tally=new_tally(),
        archive=new_archive(),
    )


@kernel
def evaluate_all(evaluator: Evaluator, genomes: Genomes, values: Floats) -> None:
    for row in range(len(genomes)):
        evaluate(evaluator, genomes[row], values[row])


@kernel
def evaluate(evaluator: Evaluator, genome: Genome, values: Floats) -> None:
    """Decode into the evaluator's plan, and fill `values` in the user's units.

    Once the allowed evaluations are spent it gives values that lose every comparison, so that an
    algorithm need not look at its budget at every step.
    """
    shop, plan, units, tally = evaluator.shop, evaluator.plan, evaluator.units, evaluator.tally[0]
    penalty = UNEVALUATED
    if tally.done < tally.allowed:
        tally.done += 1
        penalty = 0.0
        if evaluator.coding.is_permutation:
            simulate(shop, genome, plan, evaluator.line)
            if evaluator.shifts_right:
                post_shift(shop, plan, evaluator.line)
        else:
            translate(shop, evaluator.coding, genome, evaluator.order, evaluator.modes)
            if not shop.has_buffers:
                fill_gaps(shop, evaluator.order, evaluator.modes, plan, evaluator.gaps)
            elif not decode(shop, evaluator.order, evaluator.modes, plan):
                penalty = DEADLOCKED
    if not penalty:
        overrun = measure(shop, plan, evaluator.terms, units)
        penalty = _penalty(units, evaluator.ceiling, overrun / max(shop.horizon, 1))
    for index in range(len(values)):
        value = units[index] * evaluator.scale[index]
        if evaluator.squared[index]:
            value = math.sqrt(value)
        values[index] = penalty if penalty else value
    row = NONE if penalty else claim_row(evaluator.archive, units)
    if row != NONE:
        store(plan, evaluator.archive.solutions[row])


@inlined
def _penalty(units: Ints, ceiling: Ints, excess: float) -> float:
    """Adds the share by which each limit is exceeded to that of the horizon."""
    for index in range(len(units)):
        if units[index] > ceiling[index]:
            excess += (units[index] - ceiling[index]) / max(abs(ceiling[index]), 1)
    return INFEASIBLE * (1 + max(excess, _LEAST_EXCESS)) if excess else 0.0
