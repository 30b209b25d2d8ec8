"""Simulated annealing on a timetable, for any objectives of a shop without buffers."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.archive import END, LEAVE, MODE, RANK, START, LocalArchive, claim_row
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Records
from paretoshop.heuristics.engine.measure import (
    START_DEVIATION,
    TIME_MAX,
)
from paretoshop.heuristics.engine.rng import Rng, uniform
from paretoshop.heuristics.search.construction import mode_tolls
from paretoshop.heuristics.search.operator import (
    THERMOSTAT,
    Cooling,
    Operator,
    Workspace,
    adjust,
    tolerated_rise,
)
from paretoshop.heuristics.search.scalarisation import Scalarisation, cost_of, keeps_limits, overrun_penalty
from paretoshop.heuristics.search.timed.choice import draw_operation
from paretoshop.heuristics.search.timed.evaluation import commit, evaluate, log_all
from paretoshop.heuristics.search.timed.moves import MOVE_COUNT, SHIFT, make_move
from paretoshop.heuristics.search.timed.propagation import (
    PULL,
    Timetable,
    new_timetable,
    propagate,
    undo,
    with_machine_nodes,
)
from paretoshop.heuristics.search.timed.surcharges import Surcharges
from paretoshop.instances import objectives
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import OPERATION_FIELDS, Solution
from paretoshop.instances.schedule import Floats, Ints

_ACCEPTANCE = Cooling(0.15, 0.005)
_QUENCH = 0.12  # the last share of a search, in which the acceptance falls to nothing
_STEPS_BETWEEN_REVIEWS = 2048
_LEAST_SHARE = 0.15  # of an even split among the kinds of move
_MOVE_WORK = 12  # the fixed cost of a move, in visits of a node
_SMALL_SHOP = 100  # operations; here every trial is worth offering to the archive
_TINY_SHOP = 30  # operations; here no trial takes long enough to be worth abandoning
_GREATEST_GAIN = 3.0  # of one move, in temperatures, so that a few lucky ones do not decide the shares
_SHIFT_WORTH = 0.25  # shifts are accepted easily, but change no sequence; nor do they set the temperature
_MEAN_END = 0.7  # the weight of the machines' mean end beside the makespan
_SHORTEST_CHAIN = 150  # visits
_FIRST_LOOK, _LOOK_GROWTH = 6, 4  # visits until the first look at a move's cost, and the factor to the next
_UNWATCHED = 0.05  # the moves that are never abandoned, and show whether the margins are wide enough
_MARGIN_DECAY, _MARGIN_ROOM = 0.9, 1.2
_ABANDONED, _INFEASIBLE = 1e299, 1e300
_ARM = np.dtype(
    [
        ("kind", np.int64),
        ("rule", np.int64),
        ("critical", np.int64),
        ("gain", float),
        ("work", float),
        ("edge", float),
    ]
)
_STATE = np.dtype(
    [
        ("cost", float),
        ("overrun_penalty", float),
        ("deadline_penalty", float),
        ("surcharge_weight", float),
        ("steps", np.int64),
        ("unoffered", np.int64),
        ("arms", np.int64),
    ]
)


class Annealing(NamedTuple):
    arms: (
        Records  # kinds of move with a rule for pulling, each drawn by what it has lately gained for its work
    )
    state: Records
    thermostat: Records
    values: Ints
    tolls: Floats
    margins: Floats  # [kind of move, look]; the last row is working memory


class TimedAnnealing(Operator):
    SUPPORT = Support(
        "annealing on start times",
        valid="horizon tariff transport speeds shifts downtime changeovers release now overtime "
        "first_family deadline after own_release latest_start min_wait pinned weighted_earliness "
        "start_deviation reassignments carbon amounts sums",
        invalid="buffers permutation station vehicles unlimited switch_off max_wait needs setup_needs "
        "holds peak_power",
    )
    steps_per_operation = 30_000

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._table, measured = new_timetable(self.network, workspace.terms), workspace.run.measured
        self._shop = with_machine_nodes(self.network, workspace.shop)
        terms = [term for name in measured for _, term in self.network.terms[name]]
        self._irregular = np.array([not objectives.is_regular(self.network.shop, term) for term in terms])
        self._is_makespan = np.array(
            [self.network.terms[name] == ((1, objectives.MAKESPAN),) for name in measured]
        )
        self._annealing = Annealing(
            np.zeros(2 * PULL * MOVE_COUNT, _ARM),
            np.zeros(1, _STATE),
            np.zeros(1, THERMOSTAT),
            np.zeros(len(measured), np.int64),
            np.zeros(len(self.network.machine)),
            np.zeros((MOVE_COUNT + 1, 32)),
        )

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        network, table, (arms, state, thermostat, _, tolls, margins) = (
            self.network,
            self._table,
            self._annealing,
        )
        self._goals, self._strength = goals.copy(), strength
        pursued = ((goals["weight"] > 0) | (goals["penalty"] > 0))[table.terms.table["objective"]]
        table.states["pursued"], table.states["pays"] = pursued, pursued & self._irregular
        delays = bool(table.states["pays"].any())
        has_path = bool((pursued & (table.terms.table["kind"] <= TIME_MAX)).any())
        listed = [
            (kind, rule, critical, 1.0, 1e3, 0.0)
            for kind in range(MOVE_COUNT if delays else SHIFT)
            for rule in (range(PULL) if delays else [PULL])
            for critical in range(1 + has_path)
        ]
        arms[: len(listed)], tolls[:] = listed, mode_tolls(self.space.run, goals)

        self._prefer_starts()
        priced = table.terms.table["priced"][table.states["pays"] > 0]
        table.status["curve"], margins[:] = max(priced.max(initial=0) - 1, 0), 0

        # The makespan alone is flat. Counting every machine's end past a deadline shows the way down.
        deadline = latest = network.horizon
        penalty = overrun_penalty(network.horizon)
        for goal in (self._goals[index] for index in np.flatnonzero(self._is_makespan)):
            if goal["bound"] < deadline:
                deadline, latest, penalty, goal["penalty"] = (
                    int(goal["bound"]),
                    int(goal["bound"]),
                    goal["penalty"],
                    0,
                )
            elif goal["weight"] and not delays:
                deadline, penalty = 0, goal["weight"] * _MEAN_END / network.machine_count
        table.status["deadline"], table.status["latest"] = deadline, latest
        table.status["bucket_width"] = start.end.max() // table.hints.shape[1] + 1
        self._surcharges = Surcharges(network, table, self.pursued(goals), bool(goals["penalty"].any()))
        state[0] = 0, overrun_penalty(network.horizon), penalty, self._surcharges.weight, 0, 0, len(listed)
        thermostat["temperature"] = 0.01 / network.operation_count
        self._load(start)
        if not delays and (early := self.space.decoded(self.space.order_of(start), start.mode)):
            self._load(early)

    def advance(self, steps: int, progress: float) -> None:
        space = self.space
        acceptance = self.for_size(_ACCEPTANCE.at(self._strength, progress))
        self._annealing.thermostat["acceptance"] = acceptance * min((1 - progress) / _QUENCH + 0.01, 1)
        # New surcharges take a pass over the whole timetable, which enough steps must follow.
        is_due = self._annealing.state[0]["steps"] >= self.network.operation_count
        if is_due and self._surcharges.update(progress):
            self._annealing.state["steps"] = 0
        anneal(self._shop, self._table, self._annealing, self._goals, space.archive, space.kernel_rng, steps)

    def best(self) -> Solution:
        """The search ends cold, so the last schedule is about the best."""
        fields = np.zeros((len(OPERATION_FIELDS), self.network.operation_count), np.int64)
        store(self._shop, self._table, fields)
        return Solution(*fields)

    @property
    def is_improving(self) -> bool:
        """With few jobs late, another round of surcharges often brings one of them in."""
        return self._surcharges.are_few

    def _prefer_starts(self) -> None:
        """Where a deviation is pursued, the start at which an operation has none."""
        table, preferred = self._table, self._table.windows["preferred"]
        preferred[:] = 0
        for term in table.terms.table[
            (table.states["pays"] > 0) & (table.terms.table["kind"] >= START_DEVIATION)
        ]:
            costs = table.terms.time_costs[term["first"] : term["past"]]
            work = self.network.least(self.network.duration)[costs["operation"]] * (
                term["kind"] != START_DEVIATION
            )
            preferred[costs["operation"]] = (costs["reference"] - work).clip(min=0)

    def _load(self, solution: Solution) -> None:
        network, nodes, count = self.network, self._table.nodes, self.network.operation_count
        machine = np.append(network.machine[solution.mode], np.arange(network.machine_count))
        nodes["machine"], nodes["tight"], self._table.hints[:] = machine, True, 0
        nodes["mode"][:count], nodes["start"][:count], nodes["end"][:count] = solution[:3]
        nodes["load"][count:] = 0
        np.add.at(nodes["load"][count:], machine[:count], network.duration[solution.mode])
        order = np.append(
            np.arange(count, len(nodes)), np.lexsort((solution.rank, solution.end, solution.start))
        )
        order = order[np.argsort(machine[order], kind="stable")]
        following = np.roll(order, -1)
        nodes["after"][order] = np.where(following < count, following, count + machine[order])
        nodes["before"][nodes["after"]] = nodes["index"]


@kernel
def anneal(
    shop: FlatShop,
    table: Timetable,
    annealing: Annealing,
    goals: Scalarisation,
    archive: LocalArchive,
    rng: Rng,
    steps: int,
) -> None:
    """The first step of a search measures the timetable as it is."""
    plant, timetable, memory = by_reference(shop), by_reference(table), by_reference(annealing)
    state, status, thermostat = annealing.state[0], table.status[0], annealing.thermostat[0]
    count, values = len(table.windows), annealing.values
    for _ in range(steps):
        if state.steps % _STEPS_BETWEEN_REVIEWS == 0:
            _review(annealing.arms, state.arms)
        status.move, status.logged, status.queued, status.visits = status.move + 1, 0, 0, 0
        arm, threshold = _draw_arm(annealing.arms, state.arms, rng), np.inf
        if state.steps:
            threshold = state.cost + tolerated_rise(thermostat.temperature, rng)
        cost = _try_move(plant, timetable, memory, goals, arm, threshold, rng)
        arm.work, state.unoffered = arm.work + _MOVE_WORK + status.visits, state.unoffered + 1 + status.visits
        rise, accepted, state.steps = (
            (cost - state.cost) * (state.steps > 0),
            cost <= threshold,
            state.steps + 1,
        )
        if rise > 0 and cost < _INFEASIBLE and arm.kind != SHIFT:
            adjust(thermostat, accepted)
        if accepted or (count <= _SMALL_SHOP and cost < _ABANDONED):
            evaluate(plant, timetable, signed(False), values)
            # Storing a schedule takes as long as many moves, so a large one is offered only now and then.
            if (8 * state.unoffered >= count or state.steps == 1) and not status.new_broken:
                state.unoffered = 0
                row = claim_row(by_reference(archive), values) if keeps_limits(goals, values) else NONE
                if row != NONE:
                    _store(plant, timetable, archive.solutions[row])
        if accepted:
            arm.gain += min(abs(rise) / thermostat.temperature, _GREATEST_GAIN) * (
                _SHIFT_WORTH if arm.kind == SHIFT else 1
            )
            state.cost = cost
            commit(plant, timetable)
        else:
            undo(timetable)


@inlined
def _try_move(
    shop: FlatShop,
    table: Timetable,
    annealing: Annealing,
    goals: Scalarisation,
    arm: Records,
    threshold: float,
    rng: Rng,
) -> float:
    """The cost after a move. It is looked at a few times while the change spreads, and abandoned if hopeless.

    That is, if it is further above the threshold than the moves that were accepted lately have been there.
    """
    state, status, count = annealing.state[0], table.status[0], len(table.windows)
    margins, excesses = annealing.margins[arm.kind], annealing.margins[MOVE_COUNT]
    is_watched, most_visits = uniform(rng) > _UNWATCHED and count > _TINY_SHOP, 4 * count + 16
    if state.steps:
        operation = draw_operation(shop, table, arm.critical, rng)
        if not make_move(shop, table, arm.kind, operation, arm.rule != PULL, annealing.tolls, rng):
            return _INFEASIBLE
        # Most long chains of delays are refused in the end, so only some are followed.
        most_visits = min(int(_SHORTEST_CHAIN * (1 + count / 32) ** uniform(rng)), most_visits)
    else:
        log_all(shop, table)
    look, visits, cost = 0, _FIRST_LOOK, 0.0
    while True:
        is_settled = propagate(shop, table, arm.rule, min(visits, most_visits))
        if not is_settled and visits >= most_visits:
            return _INFEASIBLE
        status.new_overrun = evaluate(shop, table, signed(True), annealing.values)
        cost = cost_of(goals, annealing.values) + status.new_overrun * state.deadline_penalty
        cost += status.new_broken * state.overrun_penalty + status.new_surcharge * state.surcharge_weight
        if is_settled:
            break
        if is_watched and cost - threshold > margins[look]:
            return _ABANDONED
        excesses[look], look, visits = cost - threshold, look + 1, visits * _LOOK_GROWTH
    if cost <= threshold and cost != state.cost:
        for index in range(look):
            margins[index] = max(margins[index] * _MARGIN_DECAY, _MARGIN_ROOM * excesses[index])
    return float(cost)


@kernel
def store(shop: FlatShop, table: Timetable, solution: Ints) -> None:
    _store(by_reference(shop), by_reference(table), solution)


@inner
def _store(shop: FlatShop, table: Timetable, solution: Ints) -> None:
    count = len(table.windows)
    for machine in range(count, len(table.nodes)):
        operation, rank = table.nodes[machine].after, 0
        while operation < count:
            node = table.nodes[operation]
            solution[MODE, operation], solution[START, operation], solution[RANK, operation] = (
                node.mode,
                node.start,
                rank,
            )
            solution[END, operation] = solution[LEAVE, operation] = node.end
            operation, rank = node.after, rank + 1


@inlined
def _review(arms: Records, count: int) -> None:
    total = edge = 0.0
    for arm in arms[:count]:
        total += arm.gain / arm.work
    for arm in arms[:count]:
        edge += _LEAST_SHARE / count + (1 - _LEAST_SHARE) * arm.gain / arm.work / total
        arm.gain, arm.work, arm.edge = 0.9 * arm.gain + 1e-3, 0.9 * arm.work + 1, edge


@inlined
def _draw_arm(arms: Records, count: int, rng: Rng) -> Records:
    draw, index = uniform(rng), 0
    for place in range(count - 1):
        index += arms[place].edge < draw
    return arms[index]
