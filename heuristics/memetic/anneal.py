"""Simulated annealing on whole schedules: the search that serves every field and every objective."""

import math
from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.jit import inlined, inner, kernel
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Plan, Records, records
from paretoshop.heuristics.engine.measure import MAKESPAN, Terms, measure
from paretoshop.heuristics.engine.rng import Rng, uniform
from paretoshop.heuristics.memetic.aim import loss_of
from paretoshop.heuristics.memetic.codes import ENERGY, ENERGY_COST, IDLE_ENERGY
from paretoshop.heuristics.memetic.genome import Genome, add_delays, start_early
from paretoshop.heuristics.memetic.harvest import (
    BEST,
    END,
    LEAVE,
    MODE,
    RANK,
    START,
    Harvest,
    claim_best,
    claim_row,
)
from paretoshop.heuristics.memetic.mutations import KEY_STEP, Standing, mutate
from paretoshop.heuristics.memetic.timing import Timing, note_waiting
from paretoshop.instances.schedule import Ints

_OVEN = np.dtype([(name, float) for name in ("loss", "typical_rise", "heat", "steps", "overrun_price")])
_SECOND_MOVE = 0.15
_RISE_DECAY, _RISE_GROWTH = 0.94, 1.02  # the typical rise settles where a quarter of the rises are smaller


class Annealer(NamedTuple):
    now: Standing
    timing: Timing
    codes: Ints
    terms: Terms
    screen: Terms  # without the idle energy; empty if `is_hopeless` cannot tell
    values: Ints
    oven: Records


def new_annealer(shop: FlatShop, timing: Timing, codes: Ints, terms: Terms) -> Annealer:
    count = len(shop.operations)
    slots = records(count, "start end machine before after position")
    now = Standing(slots, np.zeros(len(shop.machines), dtype=np.int64), np.zeros(count, dtype=np.int64))
    can_screen = IDLE_ENERGY in codes and ENERGY not in codes and ENERGY_COST not in codes
    table = terms.table.copy()
    table["kind"][codes == IDLE_ENERGY] = MAKESPAN
    screen = terms._replace(table=table[: len(codes) * can_screen])
    return Annealer(now, timing, codes, terms, screen, np.zeros_like(codes), np.zeros(1, dtype=_OVEN))


@kernel
def anneal(
    shop: FlatShop,
    plan: Plan,
    annealer: Annealer,
    genome: Genome,
    trial: Genome,
    aim: Records,
    harvest: Harvest,
    rng: Rng,
    first_step: int,
    last_step: int,
) -> None:
    """Step 0 measures the genome as it is."""
    for step in range(first_step, last_step):
        copy_genome(genome, trial)
        if step > 0:
            _vary(shop, annealer, trial, rng)
        judge(shop, plan, annealer, genome, trial, aim, harvest, rng, step)


@inner
def judge(
    shop: FlatShop,
    plan: Plan,
    annealer: Annealer,
    genome: Genome,
    trial: Genome,
    aim: Records,
    harvest: Harvest,
    rng: Rng,
    step: int,
) -> None:
    """Measure a trial, and perhaps accept it. The temperature is `heat` × a small rise, and falls to 0."""
    oven = annealer.oven[0]
    if not start_early(shop, trial, annealer.timing, plan) or is_hopeless(shop, plan, annealer, aim):
        return
    if not add_delays(shop, trial, annealer.timing, plan):
        return
    overrun = measure(shop, plan, annealer.terms, annealer.values)
    loss = loss_of(aim, annealer.values) + overrun * oven.overrun_price
    if claim_best(harvest, annealer.values, loss, step):
        _store(plan, harvest.schedules[BEST])
    row = NONE if overrun else claim_row(harvest, annealer.values, step)
    if row != NONE:
        _store(plan, harvest.schedules[row])

    rise = loss - oven.loss
    if rise > 0:
        oven.typical_rise *= _RISE_DECAY if rise < oven.typical_rise else _RISE_GROWTH
        temperature = oven.heat * oven.typical_rise * (1 - step / oven.steps)
        if uniform(rng) >= math.exp(-rise / temperature):
            return
    oven.loss = loss
    copy_genome(trial, genome)
    _adopt(shop, plan, annealer.now, genome.order)


@inner
def is_hopeless(shop: FlatShop, plan: Plan, annealer: Annealer, aim: Records) -> bool:
    """Whether a plan would be refused even with no idle energy. That spares the work on its delays."""
    oven = annealer.oven[0]
    if len(annealer.screen.table) == 0:
        return False
    measure(shop, plan, annealer.screen, annealer.values)
    for column in range(len(annealer.codes)):
        if annealer.codes[column] == IDLE_ENERGY:
            annealer.values[column] = 0
    if loss_of(aim, annealer.values) - oven.loss <= oven.typical_rise * max(5 * oven.heat, 1.0):
        return False
    oven.typical_rise *= _RISE_GROWTH
    return True


@inlined
def copy_genome(source: Genome, target: Genome) -> None:
    for cell in range(len(source.cells)):
        target.cells[cell] = source.cells[cell]


@inlined
def _vary(shop: FlatShop, annealer: Annealer, trial: Genome, rng: Rng) -> None:
    keys = annealer.now.keys
    for position in range(len(keys)):
        keys[trial.order[position]] = KEY_STEP * position
    for _ in range(2 if uniform(rng) < _SECOND_MOVE else 1):
        mutate(shop, annealer.now, trial, annealer.timing, rng)
    for position in range(1, len(keys)):
        operation, at = trial.order[position], position
        while at > 0 and keys[trial.order[at - 1]] > keys[operation]:
            trial.order[at] = trial.order[at - 1]
            at -= 1
        trial.order[at] = operation


@inlined
def _adopt(shop: FlatShop, plan: Plan, now: Standing, order: Ints) -> None:
    """Make the plan the one that moves start from, and sort the order by its start times."""
    slots = plan.slots
    for position in range(1, len(order)):
        operation, at = order[position], position
        moment = slots[operation].start, slots[operation].rank
        while at > 0 and (slots[order[at - 1]].start, slots[order[at - 1]].rank) > moment:
            order[at] = order[at - 1]
            at -= 1
        order[at] = operation
    for position in range(len(order)):
        slot, kept = slots[order[position]], now.slots[order[position]]
        kept.start, kept.end, kept.machine = slot.start, slot.end, slot.machine
        kept.before, kept.after, kept.position = slot.before, slot.after, position
    note_waiting(shop, plan)
    for machine in range(len(now.waiting)):
        now.waiting[machine] = plan.resources[machine].busy


@inner
def _store(plan: Plan, schedule: Ints) -> None:
    for operation in range(len(plan.slots)):
        slot = plan.slots[operation]
        schedule[MODE, operation], schedule[RANK, operation] = slot.mode, slot.rank
        schedule[START, operation], schedule[END, operation] = slot.start, slot.end
        schedule[LEAVE, operation] = slot.leave
