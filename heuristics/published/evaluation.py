"""From a genome to its objective values, counting the evaluations and archiving each good schedule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel
from paretoshop.fronts.own_objectives import own_among
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.heuristics.engine.additions import Additions, flatten_additions, has_additions
from paretoshop.heuristics.engine.archive import LocalArchive, claim_row, new_archive, store_with_trips
from paretoshop.heuristics.engine.builder import DEADLOCK, build
from paretoshop.heuristics.engine.decode import decode
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Plan, Records, columns, flatten, new_plan
from paretoshop.heuristics.engine.measure import Terms, measure, new_terms
from paretoshop.heuristics.engine.measure_any import Events, measure_any, new_events
from paretoshop.heuristics.engine.placement import Builder, new_builder
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.published.callback import Callback, OwnValues, call
from paretoshop.heuristics.published.flow import Line, new_line, post_shift, simulate
from paretoshop.heuristics.published.gaps import Gaps, fill_gaps, new_gaps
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


class Serial(NamedTuple):
    """The serial builder, for a shop with additions."""

    additions: Additions
    builder: Builder
    events: Events


class Evaluator(NamedTuple):
    shop: FlatShop
    coding: Coding
    plan: Plan
    gaps: Gaps
    line: Line
    serial: Serial | None  # Numba drops the branches for None, so a plain shop never compiles the builder
    order: Ints
    modes: Ints
    timing: Timing
    shifts_right: bool
    terms: Terms  # of the objectives, and then of those that only have a limit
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
    flat, count, serial = flatten(shop), shop.operation_count, None
    if has_additions(shop):
        serial = Serial(flatten_additions(shop), new_builder(shop), new_events(shop))
    return Evaluator(
        shop=flat,
        coding=coding,
        plan=new_plan(flat),
        gaps=new_gaps(shop, coding.delays_at < len(coding.upper)),
        line=new_line(shop, np.zeros(shop.machine_count, np.int64) if stage_of is None else stage_of),
        serial=serial,
        order=np.zeros(count, np.int64),
        modes=np.zeros(count, np.int64),
        timing=new_timing(shop),
        shifts_right=any(isinstance(term, Energy) for term in shop.terms_in_use),
        terms=new_terms(shop, measured),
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
    plan, timing, callbacks = evaluator.plan, evaluator.timing, []
    if own_among(measured):
        own = OwnValues(shop, measured, plan.slots, evaluator.units, evaluator.own_values)
        callbacks.append(Callback(own, evaluator.callback))
    if evaluator.coding.delays_at < len(evaluator.coding.upper) and len(timing.stated) > 1:
        stated = StatedSchedule(shop, timing, evaluator.order, evaluator.modes, plan)
        callbacks.append(Callback(stated, timing.follow_stated))
    return callbacks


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
    penalty, overrun = UNEVALUATED, 0
    if tally.done < tally.allowed:
        tally.done += 1
        overrun = _decode(evaluator, evaluator.serial, genome)
        penalty = DEADLOCKED if overrun == DEADLOCK else 0.0
    if not penalty:
        overrun += _measure(evaluator, evaluator.serial)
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
        store_with_trips(plan, evaluator.archive.solutions[row])
        if tally.arrivals < len(evaluator.arrivals):
            for index in range(evaluator.arrivals.shape[1]):
                evaluator.arrivals[tally.arrivals, index] = units[index - 1] if index else tally.done
            tally.arrivals += 1


@inlined
def _decode(evaluator: Evaluator, serial: Serial | None, genome: Genome) -> int:
    """Fill the evaluator's plan. Returns the ticks by which it passes upper limits on times, or DEADLOCK."""
    shop, plan, order, modes = evaluator.shop, evaluator.plan, evaluator.order, evaluator.modes
    if evaluator.coding.is_permutation:
        simulate(shop, genome, plan, evaluator.line)
        if evaluator.shifts_right:
            post_shift(shop, plan, evaluator.line)
        return 0
    translate(evaluator.coding, genome, order, modes)
    delays = genome[evaluator.coding.delays_at :]
    for operation in range(min(len(delays), len(order))):
        plan.slots[operation].not_before = time_in(evaluator.timing, delays, operation)
    if follows_stated(evaluator.timing, delays):
        return 0
    if serial is not None:
        builder, shift = serial.builder, serial.builder.shift
        for task in range(len(builder.order)):
            # Where there are vehicles, each operation's trip comes just before it.
            builder.order[task] = (order[task >> shift] << shift) + (task & shift)
        for operation in range(len(order)):
            builder.modes[operation] = modes[operation]
            builder.not_before[(operation << shift) + shift] = plan.slots[operation].not_before
        return build(shop, serial.additions, plan, builder)
    if shop.has_buffers:
        return 0 if decode(shop, order, modes, plan) else DEADLOCK
    fill_gaps(shop, order, modes, plan, evaluator.gaps)
    return 0


@inlined
def _measure(evaluator: Evaluator, serial: Serial | None) -> int:
    shop, plan, terms, units = evaluator.shop, evaluator.plan, evaluator.terms, evaluator.units
    if serial is not None:
        return measure_any(shop, serial.additions, plan, terms, serial.events, units)
    return measure(shop, plan, terms, units)


@kernel
def delay_all(evaluator: Evaluator, rng: Rng, genomes: Genomes, rates: Floats) -> None:
    for row in range(len(genomes)):
        if uniform(rng) < rates[row]:
            delay(evaluator, rng, genomes[row])


@inner
def delay(evaluator: Evaluator, rng: Rng, genome: Genome) -> None:
    """The move DELAY. It decodes the genome but does not measure it, and so is no evaluation."""
    delays, timing = genome[evaluator.coding.delays_at :], evaluator.timing
    kind = below(rng, MEET_PRICE + (len(timing.price_changes) > 0))
    if kind <= RETIME:
        for index in range(len(delays)):
            delays[index] = 0
    if kind != CLEAR and _decode(evaluator, evaluator.serial, genome) != DEADLOCK:
        change_delays(evaluator.shop, timing, evaluator.plan, rng, delays, kind)


@inlined
def _penalty(units: Ints, ceiling: Ints, excess: float) -> float:
    """Adds the share by which each limit is exceeded to that of the horizon."""
    for index in range(len(units)):
        if units[index] > ceiling[index]:
            excess += (units[index] - ceiling[index]) / max(abs(ceiling[index]), 1)
    return INFEASIBLE * (1 + max(excess, _LEAST_EXCESS)) if excess else 0.0
