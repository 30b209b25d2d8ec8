"""Tabu search on critical paths, under epsilon bounds on the other objectives.

Moves are N7 (Zhang et al., 2007) and changes of mode. Their scores are in ticks of makespan. The penalty
for exceeding a bound rises while it is exceeded and falls while it is kept, so the search runs along it.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.archive import LocalArchive, claim_row, new_archive
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below
from paretoshop.heuristics.engine.terms import MAKESPAN, TIME_MAX
from paretoshop.heuristics.engine.timetable import END, LEAVE, MODE, RANK, START
from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.scalarisation import (
    Scalarisation,
    cost_of,
    keeps_limits,
    level,
    log_uniform,
)
from paretoshop.heuristics.search.tabu.deliveries import new_deliveries, share_slack
from paretoshop.heuristics.search.tabu.evaluator import (
    ObjectiveSums,
    add_up,
    can_guide,
    new_evaluator,
    read_values,
    record_change,
    side_effect,
)
from paretoshop.heuristics.search.tabu.graph import (
    Graph,
    lengths_of,
    load_graph,
    move,
    new_graph,
    position_of,
    workers_of,
)
from paretoshop.heuristics.search.tabu.moves import (
    CHOICE,
    best_insertion,
    best_turn,
    consider,
    random_critical_path,
    shift_earlier,
    shift_later,
)
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances import objectives
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import ABSENT, OPERATION_FIELDS, Network, Solution
from paretoshop.instances.schedule import Floats, Ints


class _Parameters(NamedTuple):
    """A pair is the range from which a search draws its value."""

    shortest_tenure: int = 2
    tenure: float = 0.4  # for each operation of the path
    brief_tenure: float = 0.7  # in a search that is not at full strength, and has no delivery times
    work_penalty: float = 0.3  # the score of a tick of added work, where modes differ as much as they last
    most_work_penalty: float = 6.0
    brief_work_penalty: float = 0.25
    penalty_rise: float = 1.05  # in each step
    penalty_fall: float = 0.95
    penalty_range: float = 100.0
    off_path_sample: int = 12  # operations whose modes are weighed too
    late_gain: float = 0.8  # a search whose best came after this share of its steps is worth going on with
    delivery_scale: tuple[float, float] = 0.8, 1.2  # of how long before the makespan the jobs end
    delivery_steps: int = 4  # between changes of the delivery times
    delivery_drift: float = 0.3  # the share of its slack that a job then takes on


_PARAMETERS = _Parameters()
_STATE = np.dtype(
    [(name, float) for name in ("workload_penalty", "tenure", "best_cost")]
    + [(name, np.int64) for name in ("step", "best_step", "keeps_modes", "makespan_alone")]
)


class TabuMemory(NamedTuple):
    tabu_until: Ints  # the step from which each operation may move again
    path: Ints
    choice: Records
    first_penalties: Floats
    state: Records
    best: Ints


class TabuSearch(Operator):
    """Where it cannot evaluate all of a run's objectives, it minimises the makespan alone.

    With a strength of 0 it keeps all modes, and so the value of each objective that they alone decide.
    """

    SUPPORT = Support(
        "tabu search",
        valid="horizon tariff transport speeds changeovers release repeated_options routes",
        invalid="buffers shifts downtime now permutation station vehicles unlimited overtime first_family "
        "switch_off deadline after own_release latest_start min_wait max_wait pinned needs setup_needs "
        "holds weighted_earliness start_deviation reassignments peak_power carbon amounts sums "
        "skills loads whole_changeovers sublot drains changeover_costs generation "
        "peak_interval peak_so_far",
    )
    anneals, steps_per_operation, steps_per_rebuild = False, 60, 600

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        network, count = self.network, self.network.operation_count
        terms = [network.terms[name] for name in workspace.run.measured]
        self.sees_all = self.evaluates_all(network)
        listed = [each[0][1] for each in terms] if self.sees_all else [objectives.MAKESPAN]
        self._archive = workspace.archive if self.sees_all else new_archive()
        self._graph, self._evaluator = (
            new_graph(workspace.graph, workers_of(network)),
            new_evaluator(network, listed),
        )
        tabu_until, path = np.zeros((2, count), dtype=np.int64)
        best = np.zeros((len(OPERATION_FIELDS), count), np.int64)
        self._memory = TabuMemory(
            tabu_until, path, np.zeros(1, CHOICE), np.zeros(len(listed)), np.zeros(1, _STATE), best
        )
        # Where modes differ little in duration, a long search must mind small losses, or they pile up.
        least = network.least(network.duration)[network.operation_of]
        self._similarity = float(least.sum()) / max(float((network.duration - least).sum()), 1)

    @classmethod
    def applies(cls, network: Network, terms: set[objectives.Term]) -> bool:
        guides_all = cls.evaluates_all(network) and all(
            can_guide(network, term) for term in network.terms_in_use
        )
        return not network.vehicles and (guides_all or terms == {objectives.MAKESPAN})

    @staticmethod
    def evaluates_all(network: Network) -> bool:
        is_plain = all(len(listed) == 1 and listed[0][0] == 1 for listed in network.terms.values())
        return is_plain and all(
            isinstance(term, objectives.TimeCost) or can_guide(network, term) for term in network.terms_in_use
        )

    @classmethod
    def ignored(cls, network: Network) -> set[str]:
        knows_resources = network.has_resources and workers_of(network) is not None
        return super().ignored(network) - ({"needs", "setup_needs", "skills"} if knows_resources else set())

    @classmethod
    def reaches_all(cls, network: Network) -> bool:
        """It keeps each job's route."""
        return not network.has_routes

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        space, memory = self.space, self._memory
        self._graph.nodes["tail"] = 0  # no job keeps its delivery time
        load_graph(space.graph, self._graph, space.order_of(start), start.mode)
        self._goals = goals if self.sees_all else goals[goals["weight"].argmax() :][:1]
        per_tick = self._evaluator.rates["makespan"] @ (self._goals["weight"] + self._goals["penalty"] / 2)
        per_tick = max(per_tick, 0.01 / max(self._graph.nodes["end"].max(), 1))
        self._prices = self._goals.copy()
        self._prices["weight"] /= per_tick
        self._prices["penalty"] /= per_tick
        memory.tabu_until[:], memory.first_penalties[:] = 0, self._prices["penalty"]
        kinds, is_pursued = self._evaluator.rates["kind"], self._goals["weight"] + self._goals["penalty"] > 0
        costs = self._evaluator.time_costs
        costs = costs[is_pursued[costs["objective"]] & (start.mode[costs["operation"]] != ABSENT)]
        self._deliveries = new_deliveries(self._graph, costs, space.rng, _PARAMETERS.delivery_scale)
        penalty, tenure = _PARAMETERS.brief_work_penalty, _PARAMETERS.brief_tenure
        if strength == 1:
            penalty = min(_PARAMETERS.work_penalty * self._similarity, _PARAMETERS.most_work_penalty)
            tenure = _PARAMETERS.tenure
        elif len(costs):
            penalty, tenure = penalty * space.rng.random() ** 2, _PARAMETERS.tenure
        penalty, tenure = penalty * log_uniform(space.rng, 0.5, 2), tenure * space.rng.uniform(0.5, 1.5)
        makespan_alone = not is_pursued[(kinds > TIME_MAX) & (kinds != MAKESPAN)].any()
        memory.state[0] = penalty, tenure, np.inf, 0, 0, strength == 0, makespan_alone

    def advance(self, steps: int, progress: float) -> None:
        state = self._graph, self._evaluator, self._memory, self._goals, self._prices, self._archive
        tabu_search(self.space.graph, *state, self._deliveries, self.space.kernel_rng, steps)

    def forget_best(self) -> float:
        self._memory.state["best_cost"] = np.inf
        return 0.0

    def best(self) -> Solution | None:
        return Solution(*self._memory.best.copy())

    @property
    def is_improving(self) -> bool:
        state = self._memory.state[0]
        return bool(state["best_step"] > _PARAMETERS.late_gain * state["step"])


@kernel
def tabu_search(
    whole_shop: TaskGraph,
    whole_graph: Graph,
    evaluator: ObjectiveSums,
    memory: TabuMemory,
    goals: Scalarisation,
    prices: Scalarisation,
    archive: LocalArchive,
    deliveries: Records,
    rng: Rng,
    steps: int,
) -> None:
    """`goals` decide which schedule is best. `prices` are the same in ticks of makespan, and are adapted."""
    shop, graph = by_reference(whole_shop), by_reference(whole_graph)
    add_up(shop, graph, evaluator)
    choice, state, values = memory.choice[0], memory.state[0], evaluator.values
    choice.work_penalty = state.workload_penalty
    choice.changes_workers = state.makespan_alone and not state.keeps_modes
    for step in range(state.step, state.step + steps):
        if len(deliveries) and step % _PARAMETERS.delivery_steps == 0:
            share_slack(graph, deliveries, _PARAMETERS.delivery_drift)
        (makespan, longest), state.step = lengths_of(graph), step + 1
        read_values(graph, evaluator, makespan)
        cost = cost_of(goals, values)
        if cost < state.best_cost:
            state.best_cost, state.best_step = cost, step
            _store(graph, memory.best)
        row = claim_row(archive, values) if makespan <= shop.horizon and keeps_limits(goals, values) else NONE
        if row != NONE:
            _store(graph, archive.solutions[row])
        leeway = _adapt_penalties(evaluator, memory, prices)

        length = random_critical_path(graph, rng, longest, memory.path)
        choice.score, choice.operation = np.inf, NONE
        _weigh_shifts(shop, graph, memory, rng, length, step)
        if not state.keeps_modes:
            _weigh_modes(shop, graph, evaluator, memory, prices, leeway, rng, length, longest, step)
        if choice.operation == NONE:
            memory.tabu_until[memory.path[below(rng, length)]] = 0
            continue
        record_change(shop, graph, evaluator, choice.operation, choice.mode)
        move(shop, graph, choice.operation, choice.mode, choice.position, choice.behind)
        tenure = _PARAMETERS.shortest_tenure + below(rng, 3 + int(length * state.tenure))
        memory.tabu_until[choice.operation] = step + tenure


@inlined
def _adapt_penalties(evaluator: ObjectiveSums, memory: TabuMemory, prices: Records) -> float:
    """Returns the weight of the other objectives, which grows while the makespan keeps a bound of its own."""
    leeway, span = 1.0, _PARAMETERS.penalty_range
    for column in range(len(prices)):
        price, first = prices[column], memory.first_penalties[column]
        exceeded = level(price, evaluator.values[column]) > price.bound
        penalty = price.penalty * (_PARAMETERS.penalty_rise if exceeded else _PARAMETERS.penalty_fall)
        price.penalty = min(max(penalty, first / span), first * span)
        if evaluator.rates[column].kind == MAKESPAN and first > 0:
            leeway = first / price.penalty
    return leeway


@inlined
def _weigh_shifts(
    shop: TaskGraph, graph: Graph, memory: TabuMemory, rng: Rng, length: int, step: int
) -> None:
    """In each block of the path: its ends move inside, and its inner operations move to its ends."""
    path, choice, newest = memory.path, memory.choice[0], 0
    while newest < length:
        oldest = newest
        while oldest + 1 < length and graph.nodes[path[oldest]].before == path[oldest + 1]:
            oldest += 1
        if oldest > newest:
            first = graph.machines[graph.nodes[path[oldest]].machine].first + position_of(graph, path[oldest])
            last = first + oldest - newest
            # Only changeovers in a block make the order inside it, or at the path's ends, count.
            free = False
            if shop.has_changeovers:
                for at in range(first + 1, last + 1):
                    free |= graph.nodes[graph.sequences[at]].change > 0
            head_counts = free or oldest + 1 < length or graph.nodes[path[oldest]].travel > 0
            tail_counts = free or newest > 0 or graph.nodes[graph.nodes[path[0]].next].tail > 0
            for at in range(first, last + 1):
                if memory.tabu_until[graph.sequences[at]] > step:
                    continue
                if at < last and (tail_counts or (at == first and head_counts)):
                    shift_later(shop, graph, choice, rng, at, last, free or (at == first and head_counts))
                if at > first and (head_counts or (at == last and tail_counts)):
                    shift_earlier(shop, graph, choice, rng, at, first, free or (at == last and tail_counts))
        newest = oldest + 1


@inlined
def _weigh_modes(
    shop: TaskGraph,
    graph: Graph,
    evaluator: ObjectiveSums,
    memory: TabuMemory,
    prices: Records,
    leeway: float,
    rng: Rng,
    length: int,
    longest: int,
    step: int,
) -> None:
    """Other modes for the path's operations and, for the other objectives' sake, for a few random ones."""
    choice, workload_penalty = memory.choice[0], memory.state[0].workload_penalty
    makespan_alone = memory.state[0].makespan_alone
    for index in range(length + (0 if makespan_alone else _PARAMETERS.off_path_sample)):
        critical = index < length
        operation = memory.path[index] if critical else below(rng, len(graph.order))
        facts, node = shop.tasks[operation], graph.nodes[operation]
        if memory.tabu_until[operation] > step or graph.modes[operation] == ABSENT:
            continue
        machine, position, head, tail = signed(NONE), signed(NONE), signed(0), signed(0)
        floor = longest - _share_of_path(graph, operation) if critical else longest
        for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
            is_own, how = mode == graph.modes[operation], shop.modes[mode]
            if is_own and not graph.has_workers:
                continue
            added = how.duration - node.duration
            effect = (
                0.0
                if makespan_alone
                else leeway * side_effect(shop, graph, evaluator, prices, operation, mode)
            )
            if not critical and (effect >= 0 or longest + effect > choice.score):
                continue
            effect += workload_penalty * added
            if how.machine != machine or position == NONE:  # the best place is the same for all modes there
                machine = how.machine
                if machine == node.machine:
                    position, head, tail = _own_place(graph, operation)
                else:
                    position, head, tail = best_insertion(shop, graph, operation, mode, choice.score - effect)
            around, behind = head + tail, signed(NONE)
            if position == NONE or max(around + how.duration, floor) + effect > choice.score:
                continue
            if graph.has_workers:
                if machine == node.machine:
                    before, after = signed(node.before), signed(node.after)
                else:
                    at = graph.machines[machine].first + position
                    before, after = signed(graph.sequences[at - 1]), signed(graph.sequences[at])
                barred = signed(graph.turns[operation].before) if is_own else signed(NONE)
                around, behind = best_turn(graph, operation, mode, before, after, head, tail, barred)
                # Another worker only helps if it is faster, or if the present one is in the way.
                is_no_gain = machine == node.machine and makespan_alone and around + how.duration >= longest
                if around == NEVER or (is_no_gain and head + tail + node.duration == longest):
                    continue
            consider(
                choice, rng, max(around + how.duration, floor) + effect, operation, mode, position, behind
            )


@inlined
def _own_place(graph: Graph, operation: int) -> tuple[int, int, int]:
    """Its position, and its head and tail by its job and its machine."""
    nodes, node = graph.nodes, graph.nodes[operation]
    head = max(nodes[node.previous].end + node.travel, nodes[node.before].end + node.change)
    later, after = nodes[node.next], nodes[node.after]
    return position_of(graph, operation), head, max(later.tail + later.travel, after.tail + after.change)


@inlined
def _share_of_path(graph: Graph, operation: int) -> int:
    """The most that a path can gain from a change to this operation."""
    node = graph.nodes[operation]
    lags = node.change + graph.nodes[node.after].change + graph.nodes[node.next].travel
    share: int = node.duration + lags + (node.travel if node.previous < len(graph.order) else 0)
    return share


@inner
def _store(graph: Graph, schedule: Ints) -> None:
    for operation in range(len(graph.order)):
        node = graph.nodes[operation]
        schedule[MODE, operation], schedule[RANK, operation] = graph.modes[operation], node.rank
        schedule[START, operation] = node.end - node.duration
        schedule[END, operation] = schedule[LEAVE, operation] = node.end
