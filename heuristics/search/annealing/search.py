"""Setting up an annealing for its goals, and cooling it."""

import numpy as np

from paretoshop.heuristics.engine.builder import load
from paretoshop.heuristics.engine.evaluator import evaluate
from paretoshop.heuristics.engine.profiles import highest_power
from paretoshop.heuristics.engine.propagation import PULL
from paretoshop.heuristics.engine.records import NEVER
from paretoshop.heuristics.engine.terms import END_DEVIATION, IDLE, MAKESPAN, PEAK, START_DEVIATION, TIME_MAX
from paretoshop.heuristics.engine.timetable import expect_makespan, solution_of
from paretoshop.heuristics.engine.uses import POWER
from paretoshop.heuristics.search.admission import operation_due_dates
from paretoshop.heuristics.search.annealing.choice import Scope
from paretoshop.heuristics.search.annealing.guidance import DynamicWeights
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS
from paretoshop.heuristics.search.annealing.steps import (
    ARM,
    CHANGE_LOAD,
    EXCHANGE,
    EXCHANGE_JOBS,
    EXCHANGE_RUNS,
    MOVE_COUNT,
    PREEMPT,
    REASSIGN,
    REFILL,
    REINSERT,
    REROUTE,
    RESEQUENCE,
    RIGHT_SHIFT,
    SHIFT,
    STATE,
    Memory,
    anneal,
)
from paretoshop.heuristics.search.construction import mode_penalties
from paretoshop.heuristics.search.operator import EVERY_FEATURE, Cooling, Operator
from paretoshop.heuristics.search.scalarisation import Scalarisation, cost_of, overrun_penalty
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances import objectives
from paretoshop.instances.network.network import Solution

_ACCEPTANCE = Cooling(PARAMETERS.first_acceptance, PARAMETERS.last_acceptance)
_SEEKING = Cooling(*PARAMETERS.feasibility_acceptance)
_MOST_LOOKS = 32


class Annealing(Operator):
    """It works on the workspace's own timetable.

    The peak takes too long to measure at each move. So power is a resource, whose cap a search keeps.
    """

    SUPPORT = EVERY_FEATURE
    steps_per_operation = 30_000

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        network, measured = self.network, workspace.run.measured
        terms = [term for name in measured for _, term in network.terms[name]]
        self._terms = workspace.table.terms.table
        self._is_irregular = np.array([not objectives.is_regular(network.shop, term) for term in terms])
        self._is_irregular |= (
            (self._terms["priced"] > 0) & (self._terms["kind"] >= IDLE) & ("generation" in network.features)
        )
        self._sole_terms = [
            network.terms[name][0][1] if [f for f, _ in network.terms[name]] == [1] else None
            for name in measured
        ]
        self._targets = operation_due_dates(network)
        self._feasible: Solution | None = None
        self._scope = Scope(np.arange(network.job_count), np.arange(len(workspace.graph.tasks)))
        self._state, self._values = np.zeros(1, STATE), np.zeros(len(measured), np.int64)

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        """From a start that passes latest starts or ends, it first minds nothing else."""
        self._strength, self._began, self._feasible = strength, 0.0, None
        self._aim(start, goals)
        self._postponed = goals if self._state["excess"][0] else None
        if self._postponed is not None:
            unweighted = goals.copy()
            unweighted["weight"] = 0
            self._aim(start, unweighted)
            self._state["seeks_feasible"] = True
            self._set_penalty(self._state["penalty"] * PARAMETERS.hard_penalty, most=1)

    def _set_penalty(self, least: float, most: float = PARAMETERS.most_penalty) -> None:
        """For a tick of excess. It may rise to `most` times that."""
        self._state["penalty"] = self._state["least_penalty"] = least
        self._state["most_penalty"] = least * most

    def _aim(self, start: Solution, goals: Scalarisation) -> None:
        space, network, terms, state = self.space, self.network, self._terms, self._state
        self._goals, state[0] = goals.copy(), 0
        terms["pursues"] = ((goals["weight"] > 0) | (goals["penalty"] > 0))[terms["objective"]]
        # A cap sees to the peak of all but the tiniest shops, and work then starts as early as that allows.
        is_capped = (terms["kind"] == PEAK) & (network.operation_count > PARAMETERS.tiny_shop)
        terms["delay_pays"] = (terms["pursues"] > 0) & self._is_irregular & ~is_capped
        self._delays = bool(terms["delay_pays"].any())
        terms["delay_pays"][terms["kind"] >= PEAK] = False  # they have no shares
        expect_makespan(space.table, int(start.end.max()))
        self._load(start, self._target_peak(start))
        self._prefer_starts()
        self._aim_at_makespan()
        self._aim_at_largest_load()
        pursued = {} if goals["penalty"].any() else self.pursued(goals)
        self._weights = DynamicWeights(network, self.space.graph, space.table, pursued, self._targets)
        space.decisions.mode_penalties[: len(network.machine)] = mode_penalties(space.run, goals)
        space.decisions.not_before[:] = 0
        state["curve"] = max(terms["priced"][terms["delay_pays"] > 0].max(initial=0) - 1, 0)
        self._set_penalty(overrun_penalty(network.horizon))
        state["temperature"], state["has_sweep"] = (
            0.01 / network.operation_count,
            (terms["kind"] >= PEAK).any(),
        )
        state["cost"] = cost_of(self._goals, self._values)
        per_operation = PARAMETERS.visits_per_peak if state["has_sweep"] else PARAMETERS.visits_per_offer
        is_tiny = network.operation_count <= PARAMETERS.tiny_shop
        state["unoffered"] = state["offer_every"] = 0 if is_tiny else per_operation * network.operation_count
        state["explores"] = network.operation_count <= PARAMETERS.small_shop or len(space.run.objectives) > 2
        if len(space.run.objectives) > 2 and not state["has_sweep"]:
            state["offer_every"] = 0
        margins, paths = (
            np.zeros((MOVE_COUNT + 1, _MOST_LOOKS)),
            np.zeros((3, len(space.table.nodes)), np.int64),
        )
        weights, values = self._weights.weights, self._values
        self._memory = Memory(
            self._arms(), state, weights, values, margins, space.decisions, self._scope, paths
        )

    def advance(self, steps: int, progress: float) -> None:
        """The weights change at fixed counts of steps, so that a run can repeat."""
        space, state = self.space, self._state[0]
        while steps:
            own, before = (progress - self._began) / max(1 - self._began, 1e-9), int(state["steps"])
            state["acceptance"] = self._acceptance(own)
            self._weights.update(own, state)
            most = min(steps, self._weights.next_review - before)
            anneal(space.graph, space.table, self._memory, self._goals, space.archive, space.kernel_rng, most)
            steps -= int(state["steps"]) - before
            if self._postponed is not None and not state["excess"]:
                self._feasible = solution_of(space.graph, space.table)
                self._aim(self._feasible, self._postponed)
                self._set_penalty(state["penalty"] * PARAMETERS.hard_penalty)
                self._postponed, self._began = None, progress

    def _acceptance(self, progress: float) -> float:
        size = min(self.network.operation_count / PARAMETERS.small_shop, 1)
        power = PARAMETERS.least_power + (1 - PARAMETERS.least_power) * size
        if self._postponed is not None:
            return float(_SEEKING.at(self._strength, progress) ** power)
        quenched = min((1 - progress) / PARAMETERS.quench, self._strength / PARAMETERS.cold, 1) + 0.01
        return float(_ACCEPTANCE.at(self._strength, progress) ** power * quenched)

    def best(self) -> Solution | None:
        """The search ends cold, so the last schedule is about the best."""
        last = solution_of(self.space.graph, self.space.table)
        return self._feasible or last if self._state["excess"][0] else last

    @property
    def is_improving(self) -> bool:
        """With few jobs late, another round of dynamic weights often brings one of them in."""
        return self._weights.are_few_late

    def _arms(self) -> np.ndarray:
        """The moves that the shop's rules and the objectives call for."""
        graph, terms, has_profiles = self.space.graph, self._terms, bool(self._state["has_profiles"][0])
        wanted = {SHIFT: self._delays, PREEMPT: has_profiles}
        wanted |= dict.fromkeys(range(REROUTE, CHANGE_LOAD), graph.has_routes)
        wanted |= dict.fromkeys(range(CHANGE_LOAD, REINSERT), graph.has_loads)
        moves_only_jobs = graph.is_permutation and not graph.vehicle_count
        if moves_only_jobs:
            wanted |= dict.fromkeys([RESEQUENCE, EXCHANGE, EXCHANGE_RUNS, EXCHANGE_JOBS], False)
            wanted[REASSIGN] = len(graph.modes) > len(graph.tasks)
        wanted[REINSERT] = moves_only_jobs and self._state["overrun_weight"][0] > 0
        wanted[REFILL] = (graph.has_ties or has_profiles) and not graph.is_permutation
        is_timed = (terms["kind"] <= TIME_MAX) | (terms["kind"] == MAKESPAN)
        has_path = (is_timed & (terms["pursues"] > 0)).any() or self._state["excess"][0]
        rules = [*range(PULL)] if self._delays else [PULL]
        saves_idling = (terms["delay_pays"] > 0) & (terms["kind"] >= IDLE) & (terms["priced"] == 0)
        if saves_idling.any() and graph.operation_count <= PARAMETERS.most_shifted:
            rules.append(RIGHT_SHIFT)
        listed = [
            (kind, rule, is_critical, 1.0, 1e3, 1e3 / PARAMETERS.usual_effort, 0.0)
            for kind in range(MOVE_COUNT)
            if wanted.get(kind, True)
            for rule in rules
            for is_critical in ([False, True] if has_path else [False])
        ]
        return np.array(listed, ARM)

    def _target_peak(self, start: Solution) -> int:
        """A bound on the peak or, if it has none but counts, about the start's own. Otherwise NEVER."""
        space, terms = self.space, self._terms
        if not (terms["pursues"][terms["kind"] == PEAK].any()):
            return NEVER
        bound = space.cap_under(self._goals["bound"])
        is_weighted = self._goals["weight"][terms["objective"][terms["kind"] == PEAK]].any()
        if self.network.operation_count <= PARAMETERS.tiny_shop and space.rng.random() < 0.5:
            return NEVER
        if bound < NEVER and not (is_weighted and space.rng.random() < 0.5):
            return bound
        space.measured(start)
        lowered = 1 - PARAMETERS.lower_cap * self._strength * (
            space.rng.random() ** 2 - 0.2 * space.rng.random()
        )
        return min(int(self._peak * lowered), bound)

    @property
    def _peak(self) -> int:
        return int(self._terms["value"][self._terms["kind"] == PEAK][0]) // self.network.peak_interval

    def _load(self, start: Solution, peak: int) -> None:
        """Under a cap on the peak, and with no needless delay."""
        graph, table, cap = self.space.graph, self.space.table, NEVER
        allowance, is_over = table.profiles.resources["allowance"], False
        if peak < NEVER:
            # The profile counts all open machines as idle, and no trips. The start shows how far that is out.
            allowance[POWER] = 0
            load(self.network, graph, table, start, books=True)
            evaluate(graph, table, self._values)
            cap, is_over = highest_power(table.profiles) + peak - self._peak, peak < self._peak
        start = self._tightened(start, cap, is_over)
        allowance[POWER] = cap
        self._state["has_profiles"] = self.network.has_resources or cap < NEVER or self.network.capacity.any()
        load(self.network, graph, table, start, books=bool(self._state["has_profiles"][0]))
        self._state["excess"] = evaluate(graph, table, self._values)

    def _tightened(self, start: Solution, cap: int, is_over: bool) -> Solution:
        may_lose = self.space.graph.has_ties and not is_over
        if (self._delays and not is_over) or (may_lose and len(start.mode) > PARAMETERS.most_rebuilt):
            return start
        other = self.space.rebuilt(start, cap, keeps_times=self._delays)
        return other if other and not (may_lose and self._cost(other) > self._cost(start)) else start

    def _cost(self, solution: Solution) -> float:
        return self.space.measured(solution).cost(self._goals)

    def _prefer_starts(self) -> None:
        """Where a deviation is pursued, the start at which an operation has none."""
        table = self.space.table
        table.preferred[:] = 0
        for term in self._terms[self._terms["delay_pays"] > 0]:
            if term["kind"] in (START_DEVIATION, END_DEVIATION):
                costs = table.terms.time_costs[term["first"] : term["past"]]
                work = (
                    self.space.graph.tasks["shortest"][costs["operation"]]
                    if term["kind"] == END_DEVIATION
                    else 0
                )
                table.preferred[costs["operation"]] = (costs["reference"] - work).clip(min=0)

    def _goals_of(self, term: objectives.Term) -> list[np.void]:
        return [goal for goal, sole in zip(self._goals, self._sole_terms, strict=True) if sole == term]

    def _aim_at_largest_load(self) -> None:
        """It is flat too, so every machine's load counts past a bound, or past a little below the start's."""
        state, loads = self._state, self.space.table.nodes["work"][len(self.space.graph.tasks) :]
        for goal in self._goals_of(objectives.Workloads("max")):
            if goal["penalty"]:
                state["most_load"], state["overload_weight"], goal["penalty"] = (
                    goal["bound"],
                    goal["penalty"],
                    0,
                )
            else:
                state["most_load"] = loads.max() * (1 - PARAMETERS.lower_load * self.space.rng.random()) - 1
                state["overload_weight"] = goal["weight"] * PARAMETERS.overload

    def _aim_at_makespan(self) -> None:
        """The makespan alone is flat. Counting every machine's end past a deadline shows the way down."""
        network, state = self.network, self._state
        state["deadline"] = state["latest"] = network.horizon
        for goal in self._goals_of(objectives.MAKESPAN):
            state["makespan_weight"] = goal["weight"]
            if goal["bound"] < network.horizon:
                state["deadline"] = state["latest"] = goal["bound"]
                state["overrun_weight"], goal["penalty"] = goal["penalty"], 0
            elif goal["weight"] and not self._delays:
                state["deadline"] = 0
                state["overrun_weight"] = goal["weight"] * PARAMETERS.machine_ends / network.machine_count
                if network.shop.permutation:
                    state["overrun_weight"] = goal["weight"] * PARAMETERS.line_ends
                    state["deadline_share"] = PARAMETERS.short_line
                elif self.space.graph.has_ties or state["has_profiles"]:
                    state["end_weight"] = goal["weight"] * PARAMETERS.work_ends / network.operation_count
