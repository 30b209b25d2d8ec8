"""Simulated annealing on whole schedules, which are decoded at every step."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, kernel
from paretoshop.heuristics.engine.archive import LocalArchive, claim_row, store
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Plan, Records, records
from paretoshop.heuristics.engine.measure import IDLE, Terms, measure
from paretoshop.heuristics.engine.rng import Rng, uniform
from paretoshop.heuristics.search.construction import term_weights
from paretoshop.heuristics.search.operator import (
    THERMOSTAT,
    Cooling,
    Operator,
    Workspace,
    adjust,
    tolerated_rise,
)
from paretoshop.heuristics.search.scalarisation import Scalarisation, cost_of, keeps_limits, overrun_penalty
from paretoshop.heuristics.search.serial.genome import (
    Genome,
    add_delays,
    inherit_delays,
    new_genome,
    start_early,
)
from paretoshop.heuristics.search.serial.moves import KEY_STEP, Current, mutate
from paretoshop.heuristics.search.serial.timing import Timing, note_waiting, timing_for
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import OPERATION_FIELDS, Solution
from paretoshop.instances.objectives import Energy, is_regular
from paretoshop.instances.schedule import Ints

_ACCEPTANCE = Cooling(0.08, 0.002)
_SECOND_MOVE = 0.15  # the chance that a trial has two
_STATE = np.dtype([(name, float) for name in ("cost", "best_cost", "overrun_penalty")])


class Annealing(NamedTuple):
    current: Current
    genome: Genome
    trial: Genome
    terms: Terms
    regular_terms: Terms  # those that delays can only raise, where the others cannot be negative
    values: Ints
    best: Ints
    state: Records
    thermostat: Records


class SerialAnnealing(Operator):
    SUPPORT = Support(
        "annealing on a list of operations",
        valid="horizon tariff transport buffers speeds shifts downtime changeovers release",
        invalid="now permutation station vehicles unlimited overtime first_family switch_off deadline "
        "after own_release latest_start min_wait max_wait pinned needs setup_needs holds "
        "weighted_earliness start_deviation reassignments peak_power carbon amounts sums",
    )
    steps_per_operation = 3000

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        network, count, terms = self.network, self.network.operation_count, workspace.terms
        slots = records(count, "start end machine before after position")
        current = Current(slots, np.zeros(network.machine_count, np.int64), np.zeros(count, np.int64))
        irregular = {term for term in network.terms_in_use if not is_regular(network.shop, term)}
        regular = terms.table[: len(terms.table) * (irregular == {Energy(idle_only=True)})].copy()
        regular["factor"][regular["kind"] == IDLE], regular["kind"][regular["kind"] == IDLE] = 0, 0
        self._annealing = Annealing(
            current,
            new_genome(network),
            new_genome(network),
            terms,
            terms._replace(table=regular),
            np.zeros(len(workspace.run.measured), np.int64),
            np.zeros((len(OPERATION_FIELDS), count), np.int64),
            np.zeros(1, _STATE),
            np.zeros(1, THERMOSTAT),
        )

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        space, annealing, genome = self.space, self._annealing, self._annealing.genome
        self._goals, self._strength = goals, strength
        self._timing = timing_for(self.network, term_weights(space.run, goals["weight"] + goals["penalty"]))
        genome.order[:], genome.modes[:], annealing.best[:] = (
            space.order_of(start),
            start.mode,
            start[: len(OPERATION_FIELDS)],
        )
        inherit_delays(self.network, self._timing, space.rng, start, genome)
        space.plan.slots["not_before"] = 0
        annealing.state[0] = np.inf, np.inf, overrun_penalty(self.network.horizon)
        annealing.thermostat["temperature"] = 0.05 * strength / self.network.operation_count + 1e-9

    def advance(self, steps: int, progress: float) -> None:
        space = self.space
        self._annealing.thermostat["acceptance"] = self.for_size(_ACCEPTANCE.at(self._strength, progress))
        anneal(
            space.shop,
            space.plan,
            self._annealing,
            self._timing,
            self._goals,
            space.archive,
            space.kernel_rng,
            steps,
        )

    def best(self) -> Solution:
        return Solution(*self._annealing.best.copy())


@kernel
def anneal(
    shop: FlatShop,
    plan: Plan,
    annealing: Annealing,
    timing: Timing,
    goals: Scalarisation,
    archive: LocalArchive,
    rng: Rng,
    steps: int,
) -> None:
    """The first step of a search measures the genome as it is."""
    state, thermostat, values, trial = (
        annealing.state[0],
        annealing.thermostat[0],
        annealing.values,
        annealing.trial,
    )
    for _ in range(steps):
        _copy(annealing.genome, trial)
        if state.cost < np.inf:
            _vary(shop, annealing.current, trial, timing, rng)
        if not start_early(shop, trial, timing, plan):
            if state.cost == np.inf:
                return
            continue
        threshold = state.cost + tolerated_rise(thermostat.temperature, rng)
        if len(annealing.regular_terms.table):
            measure(shop, plan, annealing.regular_terms, values)
            if cost_of(goals, values) > threshold:
                adjust(thermostat, np.bool_(False))
                continue
        if not add_delays(shop, trial, timing, plan):
            continue
        overrun = measure(shop, plan, annealing.terms, values)
        cost = cost_of(goals, values) + overrun * state.overrun_penalty
        if cost < state.best_cost:
            state.best_cost = cost
            store(plan, annealing.best)
        row = claim_row(archive, values) if not overrun and keeps_limits(goals, values) else NONE
        if row != NONE:
            store(plan, archive.solutions[row])
        if cost > state.cost:
            adjust(thermostat, cost <= threshold)
        if cost <= threshold:
            state.cost = cost
            _copy(trial, annealing.genome)
            _adopt(shop, plan, annealing.current, annealing.genome.order)


@inlined
def _copy(source: Genome, target: Genome) -> None:
    for cell in range(len(source.cells)):
        target.cells[cell] = source.cells[cell]


@inlined
def _vary(shop: FlatShop, current: Current, trial: Genome, timing: Timing, rng: Rng) -> None:
    keys = current.keys
    for position in range(len(keys)):
        keys[trial.order[position]] = KEY_STEP * position
    for _ in range(2 if uniform(rng) < _SECOND_MOVE else 1):
        mutate(shop, current, trial, timing, rng)
    for position in range(1, len(keys)):
        operation, at = trial.order[position], position
        while at > 0 and keys[trial.order[at - 1]] > keys[operation]:
            trial.order[at] = trial.order[at - 1]
            at -= 1
        trial.order[at] = operation


@inlined
def _adopt(shop: FlatShop, plan: Plan, current: Current, order: Ints) -> None:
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
        slot, kept = slots[order[position]], current.slots[order[position]]
        kept.start, kept.end, kept.machine = slot.start, slot.end, slot.machine
        kept.before, kept.after, kept.position = slot.before, slot.after, position
    note_waiting(shop, plan)
    for machine in range(len(current.waiting)):
        current.waiting[machine] = plan.resources[machine].busy
