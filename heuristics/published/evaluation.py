"""From a genome to its objective values, counting the evaluations and archiving each good schedule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel
from paretoshop.fronts.jit.references import by_reference
from paretoshop.fronts.own_objectives import own_among
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.heuristics.engine.archive import LocalArchive, claim_row, new_archive
from paretoshop.heuristics.engine.builder import fill_gaps, follow_order
from paretoshop.heuristics.engine.evaluator import evaluate_anew, total_excess
from paretoshop.heuristics.engine.graph import TaskGraph, task_graph
from paretoshop.heuristics.engine.insertion import Decisions, new_decisions
from paretoshop.heuristics.engine.records import NONE, Records, columns
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.engine.timetable import Timetable, new_timetable, store
from paretoshop.heuristics.published.blocking import Blocking, decode_with_buffers, new_blocking
from paretoshop.heuristics.published.callback import Callback, OwnValues, call
from paretoshop.heuristics.published.flow import Line, new_line, post_shift, simulate
from paretoshop.heuristics.published.gaps import Gaps, decode_into_gaps, new_gaps
from paretoshop.heuristics.published.genome import Coding, Genome, Genomes, translate
from paretoshop.heuristics.published.timing import (
    CLEAR,
    MEET_PRICE,
    RETIME,
    StatedSchedule,
    Timing,
    change_delays,
    follows_stated,
    new_timing,
    time_in,
)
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
    """One of four decoders is given. Numba compiles nothing for the others, which are None."""

    graph: TaskGraph
    coding: Coding
    table: Timetable  # with the terms of the objectives, and then of those that only have a limit
    decisions: Decisions
    line: Line | None
    gaps: Gaps | None
    blocking: Blocking | None
    builder: Decisions | None
    timing: Timing
    shifts_right: bool
    has_upper_limits: bool
    squared: Flags
    ceiling: Ints
    scale: Floats
    units: Ints
    own_values: Floats  # 0 for a built-in objective
    callback: Ints  # its address, or 0
    tally: Records  # of the evaluations
    archive: LocalArchive
    arrivals: Ints  # for each schedule that entered the archive: the evaluations so far, then its values


def new_tally(allowed: int = NO_LIMIT) -> Records:
    return columns(done=np.zeros(1, np.int64), allowed=np.array([allowed]), arrivals=np.zeros(1, np.int64))


def new_evaluator(shop: Network, measured: Sequence[str], coding: Coding, stage_of: Ints | None) -> Evaluator:
    """A permutation needs each machine's stage. The evaluator has no limits, and keeps no schedules."""
    graph, line, gaps, blocking = task_graph(shop), None, None, None
    decisions = new_decisions(graph)
    if stage_of is None:
        gaps = new_gaps(shop, graph, coding.delays_at < len(coding.upper))
        blocking = new_blocking(shop, decisions)
    else:
        line = new_line(shop, stage_of)
    return Evaluator(
        graph=graph,
        coding=coding,
        table=new_timetable(shop, graph, measured),
        decisions=decisions,
        line=line,
        gaps=gaps,
        blocking=blocking,
        builder=None if line or gaps or blocking else decisions,
        timing=new_timing(shop),
        shifts_right=any(isinstance(term, Energy) for term in shop.terms_in_use),
        has_upper_limits=shop.has_upper_limits,
        squared=np.array([bool(shop.terms[name]) and shop.is_squared(name) for name in measured]),
        ceiling=np.full(len(measured), NO_LIMIT),
        scale=np.array([float(shop.scale.get(name, 0)) for name in measured]),
        units=np.zeros(len(measured), np.int64),
        own_values=np.zeros(len(measured)),
        callback=np.zeros(1, np.int64),
        tally=new_tally(),
        archive=new_archive(),
        arrivals=np.zeros((0, 0), np.int64),
    )


def new_callbacks(evaluator: Evaluator, shop: Network, measured: Sequence[str]) -> list[Callback]:
    """What the kernels leave to Python. The caller keeps these for as long as it uses the evaluator."""
    built, timing, callbacks = (evaluator.graph, evaluator.table), evaluator.timing, []
    if own_among(measured):
        own = OwnValues(shop, measured, built, evaluator.units, evaluator.own_values)
        callbacks.append(Callback(own, evaluator.callback))
    if evaluator.coding.delays_at < len(evaluator.coding.upper) and len(timing.stated) > 1:
        stated = StatedSchedule(shop, timing, evaluator.decisions, built)
        callbacks.append(Callback(stated, timing.follow_stated))
    return callbacks


@kernel
def evaluate_all(evaluator: Evaluator, genomes: Genomes, values: Floats) -> None:
    for row in range(len(genomes)):
        evaluate(evaluator, genomes[row], values[row])


@kernel
def evaluate(whole_evaluator: Evaluator, genome: Genome, values: Floats) -> None:
    """Decode into the evaluator's timetable, and fill `values` in the user's units.

    Once the allowed evaluations are spent it gives values that lose every comparison, so that an
    algorithm need not look at its budget at every step.
    """
    evaluator = by_reference(whole_evaluator)
    shop, table, units, tally = evaluator.graph, evaluator.table, evaluator.units, evaluator.tally[0]
    penalty = UNEVALUATED
    if tally.done < tally.allowed:
        tally.done += 1
        penalty = 0.0 if decode(evaluator, genome) else DEADLOCKED
    if not penalty:
        evaluate_anew(shop, table, units)
        overrun = max(table.status[0].makespan - shop.horizon, 0)
        overrun = total_excess(shop, table) if evaluator.has_upper_limits else overrun
        if not evaluator.callback[0] or (not overrun and call(evaluator.callback[0])):
            penalty = _penalty(units, evaluator.ceiling, overrun / max(shop.horizon, 1))
        else:
            penalty = _penalty(units[:0], evaluator.ceiling, overrun / max(shop.horizon, 1)) or UNEVALUATED
    for index in range(len(values)):
        value = units[index] * evaluator.scale[index] + evaluator.own_values[index]
        if evaluator.squared[index]:
            value = math.sqrt(value)
        values[index] = penalty if penalty else value
    row = NONE if penalty else claim_row(evaluator.archive, units)
    if row != NONE:
        store(shop, table, evaluator.archive.solutions[row])
        if tally.arrivals < len(evaluator.arrivals):
            for index in range(evaluator.arrivals.shape[1]):
                evaluator.arrivals[tally.arrivals, index] = units[index - 1] if index else tally.done
            tally.arrivals += 1


@inlined
def decode(evaluator: Evaluator, genome: Genome) -> bool:
    """Fill the evaluator's timetable. False if a job cannot get through."""
    return _decode_by(
        evaluator, evaluator.line, evaluator.gaps, evaluator.blocking, evaluator.builder, genome
    )


@inner
def _decode_by(
    evaluator: Evaluator,
    line: Line | None,
    gaps: Gaps | None,
    blocking: Blocking | None,
    builder: Decisions | None,
    genome: Genome,
) -> bool:
    graph, table, decisions, count = (
        evaluator.graph,
        evaluator.table,
        evaluator.decisions,
        evaluator.graph.operation_count,
    )
    if line is not None:
        simulate(graph, genome, table, line)
        if evaluator.shifts_right:
            post_shift(graph, table, line)
        return True
    translate(evaluator.coding, genome, decisions.order[:count], decisions.modes[:count])
    delays = genome[evaluator.coding.delays_at :]
    for operation in range(min(len(delays), count)):
        decisions.not_before[operation] = time_in(evaluator.timing, delays, operation)
    if follows_stated(evaluator.timing, delays):
        return True
    if gaps is not None:
        decode_into_gaps(graph, table, decisions, gaps)
    if blocking is not None:
        return decode_with_buffers(graph, table, blocking)
    if builder is not None:
        if graph.vehicle_count:
            builder.order[count] = NONE
        return (
            follow_order(graph, table, builder) if graph.is_permutation else fill_gaps(graph, table, builder)
        )
    return True


@kernel
def delay_all(evaluator: Evaluator, rng: Rng, genomes: Genomes, rates: Floats) -> None:
    for row in range(len(genomes)):
        if uniform(rng) < rates[row]:
            delay(evaluator, rng, genomes[row])


@inner
def delay(whole_evaluator: Evaluator, rng: Rng, genome: Genome) -> None:
    """The move DELAY. It decodes the genome but does not measure it, and so is no evaluation."""
    evaluator = by_reference(whole_evaluator)
    delays, timing = genome[evaluator.coding.delays_at :], evaluator.timing
    kind = below(rng, MEET_PRICE + (len(timing.price_changes) > 0))
    if kind <= RETIME:
        for index in range(len(delays)):
            delays[index] = 0
    if kind != CLEAR and decode(evaluator, genome):
        change_delays(evaluator.graph, timing, evaluator.table, rng, delays, kind)


@inlined
def _penalty(units: Ints, ceiling: Ints, excess: float) -> float:
    """Adds the share by which each limit is exceeded to that of the horizon."""
    for index in range(len(units)):
        if units[index] > ceiling[index]:
            excess += (units[index] - ceiling[index]) / max(abs(ceiling[index]), 1)
    return INFEASIBLE * (1 + max(excess, _LEAST_EXCESS)) if excess else 0.0
