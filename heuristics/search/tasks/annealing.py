"""Simulated annealing for any shop and any objectives. Each trial is built and measured anew."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.additions import Additions
from paretoshop.heuristics.engine.archive import LocalArchive, claim_row, store_with_trips
from paretoshop.heuristics.engine.builder import DEADLOCK, build, set_tasks_like
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan, Records, records, solution_fields
from paretoshop.heuristics.engine.measure import Terms
from paretoshop.heuristics.engine.measure_any import Events, measure_any
from paretoshop.heuristics.engine.placement import Builder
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
from paretoshop.heuristics.search.tasks.moves import CHANCES, SLACK, UNTIL, Moves, mutate
from paretoshop.heuristics.search.tasks.timing import TIMING, right_shift
from paretoshop.instances.network.evaluator import Evaluator
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Solution
from paretoshop.instances.objectives import Deviation, Energy, PeakPower, Term, TimeCost, is_regular
from paretoshop.instances.schedule import Ints

_ACCEPTANCE = Cooling(0.1, 0.002)
# Operations. A smaller shop has so few moves that more must be accepted, and a larger no time to cool.
_USUAL_SIZE = 100
_ANOTHER_MOVE = 0.3  # the chance, after each move of a trial
_PENALTY_GROWTH = 1.01  # for each step at which the current schedule breaks a rule
_MOST_PENALTY = 1e9
_STATE = np.dtype(
    [(name, float) for name in ("cost", "best_cost", "penalty", "least_penalty")]
    + [(name, np.int64) for name in ("excess", "best_excess", "cap", "sorts")]
)


class Annealing(NamedTuple):
    """`genes` keeps the builder's input for the current schedule, and `keys` a trial's early times."""

    genes: Records  # for each task: listed, not_before, mode, vehicle
    shifts: Ints
    keys: Ints
    values: Ints
    best: Ints
    state: Records
    thermostat: Records


class TaskAnnealing(Operator):
    SUPPORT = Support(
        "annealing on a list of tasks",
        valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
        "station vehicles unlimited overtime first_family switch_off deadline after own_release "
        "latest_start min_wait max_wait pinned needs setup_needs holds weighted_earliness "
        "start_deviation reassignments peak_power carbon amounts sums",
    )
    steps_per_operation = 3000

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        network, tasks = self.network, len(workspace.builder.order)
        self._has_ties = network.has_buffers or bool((network.max_wait < NEVER).any())
        self._annealing = Annealing(
            records(tasks, "listed not_before mode vehicle"),
            np.zeros(2, np.int64),
            np.zeros(tasks, np.int64),
            np.zeros(len(workspace.run.measured), np.int64),
            np.zeros((len(solution_fields(network.vehicles > 0)), network.operation_count), np.int64),
            np.zeros(1, _STATE),
            np.zeros(1, THERMOSTAT),
        )
        self._moves = Moves(
            records(network.operation_count, "start end machine before after pickup excess"),
            np.zeros(network.operation_count, np.int64),
            np.zeros(2, np.int64),
            np.zeros(1, CHANCES),
            np.zeros(1, TIMING),
        )

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        space, network, annealing, builder = self.space, self.network, self._annealing, self.space.builder
        self._goals, self._strength = goals, strength
        terms = set(term_weights(space.run, goals["weight"] + goals["penalty"]))
        self._choose_moves(terms, start)
        set_tasks_like(builder, network, start)
        builder.settings[0] = self._first_cap(terms), True
        self._inherit_delays(start)
        current = self._moves.current
        current[:], current["before"], current["after"] = 0, NONE, NONE
        annealing.best[:], penalty = start[: len(annealing.best)], overrun_penalty(network.horizon)
        sorts = not self._has_ties and not network.shop.permutation
        annealing.state[0] = np.inf, np.inf, penalty, penalty, 0, NEVER, 0, sorts
        annealing.thermostat["temperature"] = 0.05 * strength / network.operation_count + 1e-9

    def advance(self, steps: int, progress: float) -> None:
        space, size = self.space, min(0.4 + 0.6 * self.network.operation_count / _USUAL_SIZE, 1.6)
        self._annealing.thermostat["acceptance"] = _ACCEPTANCE.at(self._strength, progress) ** size
        anneal(
            space.shop,
            space.additions,
            space.plan,
            space.builder,
            space.terms,
            space.events,
            self._annealing,
            self._moves,
            self._goals,
            space.archive,
            space.kernel_rng,
            steps,
        )

    def best(self) -> Solution:
        return Solution(*self._annealing.best.copy())

    def _choose_moves(self, terms: set[Term], start: Solution) -> None:
        network, moves = self.network, self._moves
        irregular = {term for term in terms if not is_regular(network.shop, term)}
        curves = sorted(term.curve for term in irregular if isinstance(term, Energy) and term.curve)
        references = {term.reference for term in terms if isinstance(term, TimeCost | Deviation)}
        priced = (None, "tariff", "carbon").index(
            curves[self.space.rng.integers(len(curves))] if curves else None
        )
        ends_idling = not priced and Deviation("due") not in terms
        moves.timing[0] = priced, "release" in references, "due" in references, ends_idling
        moves.planned[:] = network.planned_start.clip(min=0) * (Deviation("planned") in terms)
        may_shift = irregular - {PeakPower(), Deviation("planned")} and not network.has_buffers
        # Work that starts early may also take a resource or a place that other work needs more.
        release = 0.35 if irregular else 0.05 * (network.has_resources or self._has_ties)
        peak = Evaluator(network, start).value(PeakPower()) if PeakPower() in terms else 0
        rare = min(5 / network.operation_count + 0.01, 0.05)
        moves.chances[0] = release, rare * bool(may_shift), rare * bool(peak), 2 * peak

    def _first_cap(self, terms: set[Term]) -> int:
        """A bound on the peak or, if it has none but counts, about the start's own."""
        if PeakPower() not in terms:
            return NEVER
        cap, peak = self.space.cap_under(self._goals["bound"]), self._moves.chances["most_power"][0] // 2
        return cap if cap < NEVER else int(peak * (1 - 0.3 * self._strength * self.space.rng.random() ** 2))

    def _inherit_delays(self, start: Solution) -> None:
        """All of the start's, those of its plan, or the right shift in their place."""
        builder, moves, draw = self.space.builder, self._moves, self.space.rng.random()
        moves.shifts[:], chances = 0, moves.chances[0]
        if chances["release"] and (draw < 0.5 or not self._strength):
            moves.shifts[UNTIL] = start.end.max() if chances["right_shift"] and draw < 0.25 else 0
            return
        builder.not_before[:] = 0
        builder.not_before[builder.shift :: 1 << builder.shift] = np.minimum(moves.planned, start.start)
        if chances["right_shift"] and draw < 0.9:
            moves.shifts[UNTIL] = min(start.end.max(), self.network.horizon)
            if draw < 0.7:
                moves.shifts[UNTIL] += (self.network.horizon - moves.shifts[UNTIL]) * self.space.rng.random()
                moves.shifts[SLACK] = start.end.max() ** self.space.rng.random() - 1


@kernel
def anneal(
    shop: FlatShop,
    additions: Additions,
    plan: Plan,
    builder: Builder,
    terms: Terms,
    events: Events,
    annealing: Annealing,
    moves: Moves,
    goals: Scalarisation,
    archive: LocalArchive,
    rng: Rng,
    steps: int,
) -> None:
    """The first step of a search builds from what the builder has been given."""
    state, thermostat, values = annealing.state[0], annealing.thermostat[0], annealing.values
    facts, more, work, tasks = (
        by_reference(shop),
        by_reference(additions),
        by_reference(plan),
        by_reference(builder),
    )
    for _ in range(steps):
        if not builder.settings[0].drops_needless:
            _restore(tasks, annealing, moves)
            while True:
                mutate(facts, more, tasks, by_reference(moves), rng)
                if uniform(rng) > _ANOTHER_MOVE:
                    break
        else:
            _keep(tasks, annealing, moves)
        excess = build(shop, additions, plan, builder)
        builder.settings[0].drops_needless = False
        if excess == DEADLOCK:
            continue
        for task in range(len(annealing.keys)):
            slot = plan.slots[task >> builder.shift]
            annealing.keys[task] = slot.start if task & builder.shift == builder.shift else slot.pickup
        if moves.shifts[UNTIL]:
            right_shift(facts, more, work, tasks, moves.timing[0], moves.shifts[UNTIL], moves.shifts[SLACK])
        excess += measure_any(shop, additions, plan, terms, events, values)
        cost = cost_of(goals, values)
        if (excess, cost) < (state.best_excess, state.best_cost):
            state.best_excess, state.best_cost = excess, cost
            store_with_trips(plan, annealing.best)
        row = claim_row(archive, values) if not excess and keeps_limits(goals, values) else NONE
        if row != NONE:
            store_with_trips(plan, archive.solutions[row])
        rise = cost - state.cost + (excess - state.excess) * state.penalty
        is_accepted = rise <= tolerated_rise(thermostat.temperature, rng)
        if rise > 0:
            adjust(thermostat, is_accepted)
        if is_accepted:
            state.cost, state.excess = cost, excess
            _adopt(work, tasks, annealing, moves)
            _keep(tasks, annealing, moves)
        state.penalty *= _PENALTY_GROWTH if state.excess else 1 / _PENALTY_GROWTH
        state.penalty = min(max(state.penalty, state.least_penalty), _MOST_PENALTY)


@inner
def _keep(builder: Builder, annealing: Annealing, moves: Moves) -> None:
    for task in range(len(annealing.genes)):
        gene, operation = annealing.genes[task], task >> builder.shift
        gene.listed, gene.not_before = builder.order[task], builder.not_before[task]
        gene.mode, gene.vehicle = builder.modes[operation], builder.vehicles[operation]
    annealing.shifts[UNTIL], annealing.shifts[SLACK] = moves.shifts[UNTIL], moves.shifts[SLACK]
    annealing.state[0].cap = builder.settings[0].power_cap


@inlined
def _restore(builder: Builder, annealing: Annealing, moves: Moves) -> None:
    for task in range(len(annealing.genes)):
        gene, operation = annealing.genes[task], task >> builder.shift
        builder.order[task], builder.not_before[task] = gene.listed, gene.not_before
        builder.modes[operation], builder.vehicles[operation] = gene.mode, gene.vehicle
    moves.shifts[UNTIL], moves.shifts[SLACK] = annealing.shifts[UNTIL], annealing.shifts[SLACK]
    builder.settings[0].power_cap = annealing.state[0].cap


@inlined
def _adopt(plan: Plan, builder: Builder, annealing: Annealing, moves: Moves) -> None:
    """Make the plan the one that moves start from. Sorted by time, neighbours in the list compete."""
    order, keys = builder.order, annealing.keys
    for position in range(1, len(order) if annealing.state[0].sorts else 0):
        task, at = order[position], position
        while at > 0 and keys[order[at - 1]] > keys[task]:
            order[at], at = order[at - 1], at - 1
        order[at] = task
    for operation in range(len(plan.slots)):
        slot, kept, task = (
            plan.slots[operation],
            moves.current[operation],
            ((operation + 1) << builder.shift) - 1,
        )
        kept.start, kept.end, kept.machine, kept.pickup = slot.start, slot.end, slot.machine, slot.pickup
        kept.before, kept.after, kept.excess = slot.before, slot.after, builder.notes[operation].excess
        builder.vehicles[operation] = slot.vehicle if builder.shift else NONE
        # A release time that holds nothing back would only surprise a later move.
        if builder.not_before[task] < keys[task] and annealing.state[0].sorts:
            builder.not_before[task] = min(moves.planned[operation], builder.not_before[task])
