"""The annealing's loop: draw a move, let it spread, and keep or undo it."""

import math
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.archive import LocalArchive, claim_row
from paretoshop.heuristics.engine.evaluator import commit, evaluate_move, evaluate_swept
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions
from paretoshop.heuristics.engine.propagation import PULL, STAY, begin_booking, propagate, undo
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.rng import Rng, tolerated_rise, uniform
from paretoshop.heuristics.engine.timetable import Timetable, begin_move, enqueue, store
from paretoshop.heuristics.search.annealing.choice import Scope, draw_task
from paretoshop.heuristics.search.annealing.guidance import guidance
from paretoshop.heuristics.search.annealing.job_moves import (
    move_in_permutation,
    move_jobs,
    refill,
    reroute,
)
from paretoshop.heuristics.search.annealing.line_moves import reinsert
from paretoshop.heuristics.search.annealing.load_moves import change_load, move_loads, repack
from paretoshop.heuristics.search.annealing.moves import (
    exchange,
    preempt,
    reassign,
    resequence,
    shift,
    shift_right,
)
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS
from paretoshop.heuristics.search.annealing.placing import is_only_pinned, replan_trips
from paretoshop.heuristics.search.scalarisation import Scalarisation, cost_of, keeps_limits
from paretoshop.instances.schedule import Floats, Ints

RESEQUENCE, REASSIGN, EXCHANGE, EXCHANGE_RUNS, MOVE_JOB, EXCHANGE_JOBS, REFILL, PREEMPT, SHIFT = range(9)
REROUTE, EXCHANGE_ROUTES, CHANGE_LOAD, MOVE_LOAD, EXCHANGE_LOADS, REPACK, REINSERT = range(9, 16)
MOVE_COUNT = 16
RIGHT_SHIFT = PULL + 1  # in place of a rule for pulling
_ABANDONED, _IMPOSSIBLE = 1e299, 1e300


def _fields(integers: str, floats: str) -> np.dtype[np.void]:
    return np.dtype(
        [(name, np.int64) for name in integers.split()] + [(name, float) for name in floats.split()]
    )


# A kind of move with a rule for pulling. `edge` is the sum of the chances up to its own.
ARM = _fields("kind rule is_critical", "gain effort tries edge")
STATE = _fields(
    "steps until_review unoffered offer_every has_sweep has_profiles has_dynamic_weights excess "
    "new_excess deadline latest curve seeks_feasible most_load explores",
    "cost temperature acceptance penalty least_penalty most_penalty overrun_weight end_weight "
    "work_weight overload_weight makespan_weight deadline_share",
)


class Memory(NamedTuple):
    arms: Records
    state: Records
    weights: Records
    values: Ints
    margins: Floats  # [kind of move, look]; the last row has the present move's rises
    decisions: Decisions
    scope: Scope
    paths: Ints  # for `reinsert`


@kernel
def anneal(
    whole_graph: TaskGraph,
    whole_table: Timetable,
    whole_memory: Memory,
    goals: Scalarisation,
    archive: LocalArchive,
    rng: Rng,
    steps: int,
) -> None:
    graph, table, memory = by_reference(whole_graph), by_reference(whole_table), by_reference(whole_memory)
    state, status, values = memory.state[0], table.status[0], memory.values
    for _ in range(steps):
        if state.seeks_feasible and not state.excess:
            return
        if state.until_review <= 0:
            state.until_review = PARAMETERS.review_steps
            _review(memory.arms)
        if state.steps % PARAMETERS.penalty_steps == 0:
            _adapt_penalty(state)
            if state.deadline_share:
                state.deadline = int(state.deadline_share * status.makespan)
        begin_move(table)
        arm, tolerated = _draw_arm(memory.arms, rng), tolerated_rise(state.temperature, rng)
        rise = _try_move(graph, table, memory, goals, arm, tolerated, rng)
        effort, is_accepted = status.visits + status.effort, rise <= tolerated
        arm.effort, arm.tries = arm.effort + PARAMETERS.fixed_effort + effort, arm.tries + 1
        state.steps, state.unoffered = state.steps + 1, state.unoffered + 1 + effort
        state.until_review -= 1 + effort // PARAMETERS.long_step
        breaks_a_rule = state.new_excess > 0 and state.excess == 0 and not is_accepted
        if 0 < rise < _IMPOSSIBLE and arm.kind != SHIFT and not breaks_a_rule:
            state.temperature *= 1 + PARAMETERS.response * (state.acceptance - is_accepted)
        is_whole = rise < _ABANDONED and (status.books or not state.has_profiles)
        if is_accepted or (is_whole and state.explores):
            evaluate_move(graph, table, signed(False), values)
            if state.unoffered >= state.offer_every and not state.new_excess:
                _offer(graph, table, memory, goals, by_reference(archive))
        if is_accepted:
            gain = min(abs(rise) / state.temperature, PARAMETERS.greatest_gain)
            arm.gain += gain * (PARAMETERS.shift_worth if arm.kind == SHIFT else 1.0)
            state.cost, state.excess = cost_of(goals, values), state.new_excess
            commit(table)
        else:
            undo(graph, table)


@inner
def _offer(
    graph: TaskGraph, table: Timetable, memory: Memory, goals: Scalarisation, archive: LocalArchive
) -> None:
    state = memory.state[0]
    state.unoffered = 0
    if state.has_sweep and graph.operation_count > PARAMETERS.tiny_shop:
        evaluate_swept(graph, table, memory.values)
    row = claim_row(archive, memory.values) if keeps_limits(goals, memory.values) else NONE
    if row != NONE:
        store(graph, table, archive.solutions[row])


@inner
def _try_move(
    graph: TaskGraph,
    table: Timetable,
    memory: Memory,
    goals: Scalarisation,
    arm: Records,
    tolerated: float,
    rng: Rng,
) -> float:
    """By how much a move raises the cost. It is abandoned while it spreads, if it is hopeless.

    That is, if it is further above what is tolerated than the accepted moves have lately been at that point.
    """
    state, status, count = memory.state[0], table.status[0], graph.operation_count
    margins, rises, is_tiny = (
        memory.margins[arm.kind],
        memory.margins[MOVE_COUNT],
        count <= PARAMETERS.tiny_shop,
    )
    is_watched, state.new_excess = uniform(rng) > PARAMETERS.unwatched and not is_tiny, state.excess
    if not _make_move(graph, table, memory, arm, tolerated, rng):
        return _ABANDONED if arm.kind == REINSERT else _IMPOSSIBLE
    longest = min(1 + len(memory.scope.tasks) / 32, PARAMETERS.longest_chain / PARAMETERS.shortest_chain)
    chain = int(PARAMETERS.shortest_chain * math.pow(longest, uniform(rng)))
    if arm.kind == REINSERT:  # it has been estimated already
        chain, is_watched = 4 * len(graph.tasks), False
    most_visits = status.visits + min(chain, 4 * len(graph.tasks) + 16) * (1 + state.has_profiles)
    rule, will_shift = arm.rule, arm.rule == RIGHT_SHIFT
    if will_shift:
        rule, most_visits = STAY if arm.kind == SHIFT else PULL, most_visits + 6 * count
        if rule == PULL:
            for task in range(count):
                enqueue(table, signed(task))
    look, visits, rise = 0, status.visits + PARAMETERS.first_look, 0.0
    while True:
        is_settled = propagate(graph, table, rule, min(visits, most_visits))
        if not is_settled and visits >= most_visits:
            return _IMPOSSIBLE
        is_whole = is_settled and (status.books or not state.has_profiles)
        if will_shift and is_whole:
            shift_right(graph, table, state, rng)
            rule, will_shift = STAY, False
            continue
        evaluate_move(graph, table, signed(True), memory.values)
        if is_whole and is_tiny and state.has_sweep:
            evaluate_swept(graph, table, memory.values)
        rise = cost_of(goals, memory.values) - state.cost + guidance(graph, table, state, memory.weights)
        if is_whole or (is_settled and rise > tolerated and not is_tiny and not will_shift):
            break
        if is_settled:
            begin_booking(graph, table)
        elif is_watched and not will_shift and rise - tolerated > margins[look]:
            return _ABANDONED
        else:
            rises[look], look, visits = rise - tolerated, look + 1, visits * PARAMETERS.look_growth
    if rise <= tolerated and rise != 0:
        for index in range(look):
            margins[index] = max(
                margins[index] * PARAMETERS.margin_decay, PARAMETERS.margin_room * rises[index]
            )
    return float(rise)


@inlined
def _make_move(
    graph: TaskGraph, table: Timetable, memory: Memory, arm: Records, tolerated: float, rng: Rng
) -> bool:
    state, status, kind, delays = memory.state[0], table.status[0], arm.kind, arm.rule < PULL
    task = draw_task(graph, table, state, memory.scope, arm.is_critical, rng)
    penalties = memory.decisions.mode_penalties
    status.focus, status.evicts = task, state.has_profiles and uniform(rng) < PARAMETERS.evicts
    status.yields = graph.has_buffers and uniform(rng) < PARAMETERS.yields
    status.substitutes = graph.has_repeated_options and uniform(rng) < PARAMETERS.substitutes
    if is_only_pinned(graph, table, task):
        is_made = False
    elif kind == REINSERT:
        is_made = reinsert(graph, table, state, task, tolerated, memory.paths, rng)
    elif kind >= CHANGE_LOAD:
        is_made = task < graph.operation_count and _move_in_loads(graph, table, memory, kind, task, rng)
    elif kind >= REROUTE:
        is_made = reroute(graph, table, state, task, kind == EXCHANGE_ROUTES, penalties, rng)
    elif kind == SHIFT:
        is_made = shift(graph, table, state, signed(table.nodes[task].leader), rng)
    elif kind == PREEMPT:
        status.focus = table.nodes[task].leader
        is_made = preempt(graph, table, status.focus, rng)
    elif kind == REASSIGN:
        is_made = reassign(graph, table, state, task, delays, rng)
    elif graph.is_permutation and (task < graph.operation_count or kind >= MOVE_JOB):
        is_made = move_in_permutation(graph, table, state, task, rng)
    elif kind == RESEQUENCE:
        is_made = resequence(graph, table, state, task, delays, rng)
    elif kind == REFILL:
        is_made = refill(graph, table, state, task, delays, memory.decisions, rng)
    elif kind >= MOVE_JOB:
        is_made = move_jobs(graph, table, state, task, kind == EXCHANGE_JOBS, penalties, rng)
    else:
        is_made = exchange(graph, table, state, task, kind == EXCHANGE_RUNS, delays, rng)
    if is_made and graph.vehicle_count:
        replan_trips(graph, table, penalties, rng)
    return is_made


@inlined
def _move_in_loads(
    graph: TaskGraph, table: Timetable, memory: Memory, kind: int, task: int, rng: Rng
) -> bool:
    state, penalties = memory.state[0], memory.decisions.mode_penalties
    if kind == CHANGE_LOAD:
        return change_load(graph, table, state, task, penalties, rng)
    if kind == REPACK:
        return repack(graph, table, state, task, penalties, rng)
    return move_loads(graph, table, state, task, kind == EXCHANGE_LOADS, rng)


@inlined
def _adapt_penalty(state: Records) -> None:
    """It rises while a rule is broken, so that soon nothing else counts, and falls while none is."""
    factor = PARAMETERS.penalty_growth if state.excess else 1 / PARAMETERS.penalty_growth
    state.penalty = min(max(state.penalty * factor, state.least_penalty), state.most_penalty)


@inlined
def _review(arms: Records) -> None:
    total = edge = 0.0
    for index in range(len(arms)):
        total += arms[index].gain / arms[index].effort
    for index in range(len(arms)):
        arm = arms[index]
        share = (
            PARAMETERS.least_share / len(arms) + (1 - PARAMETERS.least_share) * arm.gain / arm.effort / total
        )
        edge += share * min(PARAMETERS.usual_effort * arm.tries / arm.effort, 1.0)
        arm.gain, arm.effort = PARAMETERS.memory * arm.gain + 1e-3, PARAMETERS.memory * arm.effort + 1
        arm.tries, arm.edge = PARAMETERS.memory * arm.tries + 1 / PARAMETERS.usual_effort, edge


@inlined
def _draw_arm(arms: Records, rng: Rng) -> Records:
    draw, index = uniform(rng) * arms[len(arms) - 1].edge, 0
    for place in range(len(arms) - 1):
        index += arms[place].edge < draw
    return arms[index]
