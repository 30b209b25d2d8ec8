"""The classic dispatching rules as methods. Each builds one schedule, in which no machine waits by choice.

Of the operations that can begin first, changeover included, the rule's choice goes in, on the machine where
it ends soonest. Routes are chosen beforehand, so that they share out the work.
"""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from paretoshop.fronts.jit import compilation_excused, inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.engine.builder import begin_filling, decide, settle
from paretoshop.heuristics.engine.calendars import open_tick, working_time
from paretoshop.heuristics.engine.earliest import changeover_between, ready_time
from paretoshop.heuristics.engine.graph import SUBLOTS, TaskGraph, task_graph
from paretoshop.heuristics.engine.insertion import Decisions, best_gap, insert, reset_notes
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.timetable import Timetable, is_pinned, solution_of
from paretoshop.heuristics.search.operator import EVERY_FEATURE
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.builder import viable_modes
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.network.routes import balanced_routes
from paretoshop.instances.schedule import Floats, Ints

_BARRED = 1e30  # the penalty of a mode that leads nowhere
_RULE = [("base", float), ("slack_until", float), ("slack_rate", float), ("arrival_rate", float)]
_QUEUED = [("time", np.int64), ("rank", float), ("operation", np.int64)]


class AtcParameters(Parameters):
    """`look_ahead`: in mean operations, the slack over which an order's urgency falls by a factor of e."""

    look_ahead: Annotated[float, Field(gt=0)] = 2


def _search(name: str, run: Run, parameters: Parameters) -> None:
    EVERY_FEATURE.require(run.network.features)
    with compilation_excused(run):
        space = Workspace(run, task_graph(run.network))
        solution = _built(space, _rule(name, run.network, parameters))
        excess = solution and space.measured(solution).excess
    run.findings.count("evaluations")
    if solution is None:
        run.findings.notes.append(f"The rule {name} cannot get every order through the shop.")
    elif excess or run.offer(solution) is None:
        broken = "a deadline, a pin, a latest start or the horizon" if excess else "a limit or a constraint"
        run.findings.notes.append(f"The schedule of the rule {name} breaks {broken}.")


def _rule(name: str, network: Network, parameters: Parameters) -> Records:
    """The lowest rank wins: `base`, plus the slack and the arrival at their rates."""
    rule, work = np.zeros(network.operation_count, _RULE), network.least(network.duration).astype(float)
    done = work.cumsum()
    remaining = done[network.last_operation][network.job_of] - done + work
    if name == "fifo":
        rule["arrival_rate"] = 1
    elif name == "edd":
        rule["base"] = _due_dates(network)
    elif name == "spt":
        rule["base"] = work
    elif name == "mwkr":
        rule["base"] = -remaining
    elif isinstance(parameters, AtcParameters):  # the negative logarithm of the apparent tardiness cost
        weights = np.array([float(job.weight) for job in network.jobs])[network.job_of]
        rule["base"] = np.log(work.clip(min=1e-9) / weights.clip(min=1e-18))
        rule["slack_until"] = _due_dates(network) - remaining
        rule["slack_rate"] = 1 / (parameters.look_ahead * max(work.mean(), 1))
    return rule


def _due_dates(network: Network) -> Floats:
    """Each operation's order's, or its deadline. A part is due no later than its product."""
    due = np.minimum(
        np.where(network.has_due, network.due, NEVER), network.latest_end[network.last_operation]
    )
    links = np.column_stack(network.arcs[:2])[~network.arcs.on_route]
    for part, product in network.job_of[links[::-1]].tolist():
        due[part] = min(due[part], due[product])
    # Just behind all others, so that a float still tells the ranks of such orders apart.
    last = due.max(where=due < NEVER, initial=0) + 10 * network.least(network.duration).sum() + 1
    return np.asarray(due.clip(max=last)[network.job_of], float)


def _built(space: Workspace, rule: Records) -> Solution | None:
    """In a permutation, or where steps get in each other's way for good, the rule ranks whole orders."""
    network, count = space.network, space.network.operation_count
    penalties = np.where(viable_modes(network), 0, _BARRED)
    taken = balanced_routes(network, penalties)[network.job_of]
    if not network.shop.permutation:
        decide(space.decisions, np.zeros(0, np.int64), np.where(taken, NONE, ABSENT))
        space.decisions.mode_penalties[: len(penalties)] = penalties
        space.set_cap(space.power_cap)
        missing = np.bincount(network.arcs.after[taken[network.arcs.before]], minlength=count)
        missing[~taken] = NONE
        if _dispatch(space.graph, space.table, space.decisions, rule, missing, np.zeros(count, _QUEUED)):
            return solution_of(space.graph, space.table)
    ready = network.earliest_start
    ranks = rule["base"] + (rule["slack_until"] - ready).clip(min=0) * rule["slack_rate"]
    first = network.first_operation[network.job_of]
    order = np.argsort((ranks + ready * rule["arrival_rate"])[first], kind="stable")
    modes = network.best_modes(penalties, network.duration)
    return space.decoded(order, np.where(taken, modes, ABSENT))


@kernel
def _dispatch(
    whole_graph: TaskGraph,
    whole_table: Timetable,
    whole_decisions: Decisions,
    rule: Records,
    missing: Ints,
    heap: Records,
) -> bool:
    """An entry's time is out of date once other work takes its machine, so it is checked at its turn."""
    graph, table, decisions = (
        by_reference(whole_graph),
        by_reference(whole_table),
        by_reference(whole_decisions),
    )
    begin_filling(graph, table, decisions)
    size = signed(0)
    for operation in range(graph.operation_count):
        if missing[operation] == 0:
            size = _push(heap, size, graph.tasks[operation].earliest_start, -np.inf, operation)
    while size:
        known_time, known_rank, operation = heap[0].time, heap[0].rank, heap[0].operation
        size = _pop(heap, size)
        if not is_pinned(graph, operation):
            time, rank = _turn(graph, table, decisions, rule[operation], operation)
            if (time, rank) > (known_time, known_rank):
                size = _push(heap, size, time, rank, operation)
                continue
        if not (insert(graph, table, decisions, operation) and settle(graph, table)):
            return False
        for index in range(graph.tasks[operation].past_in, graph.tasks[operation].past_out):
            arc = graph.arcs[index]
            if arc.kind <= SUBLOTS:
                missing[arc.task] -= 1
                if missing[arc.task] == 0:
                    size = _push(heap, size, table.nodes[operation].end, -np.inf, arc.task)
    return True


@inner
def _turn(
    graph: TaskGraph, table: Timetable, decisions: Decisions, rule: Records, operation: int
) -> tuple[int, float]:
    """When an operation can begin, and its rank then."""
    reset_notes(decisions, operation)
    mode, before, time, _ = best_gap(graph, table, decisions, operation)
    if mode == NONE:
        return signed(0), -np.inf  # its previous step must change, which `insert` sees to
    machine, arrival = graph.modes[mode].machine, ready_time(graph, table, operation, mode)[0]
    changeover = changeover_between(graph, machine, table.nodes[before], table.nodes[operation])
    if changeover:
        begun = max(working_time(graph, machine, time) - changeover, working_time(graph, machine, arrival))
        time = open_tick(graph, machine, begun)
    return time, rule.base + max(rule.slack_until - time, 0) * rule.slack_rate + arrival * rule.arrival_rate


@inlined
def _is_before(entry: Records, time: int, rank: float, operation: int) -> bool:
    return bool((entry.time, entry.rank, entry.operation) < (time, rank, operation))


@inner
def _push(heap: Records, size: int, time: int, rank: float, operation: int) -> int:
    place = size
    while place and not _is_before(heap[(place - 1) // 2], time, rank, operation):
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place].time, heap[place].rank, heap[place].operation = time, rank, operation
    return size + 1


@inner
def _pop(heap: Records, size: int) -> int:
    last, place = heap[size - 1], 0
    size -= 1
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _is_before(
            heap[child + 1], heap[child].time, heap[child].rank, heap[child].operation
        ):
            child += 1
        if not _is_before(heap[child], last.time, last.rank, last.operation):
            break
        heap[place], place = heap[child], child
    heap[place] = last
    return size


FIFO, EDD, SPT, MWKR = (
    Method(name, partial(_search, name), Parameters, takes_own_objectives=True)
    for name in ("fifo", "edd", "spt", "mwkr")
)
ATC = Method("atc", partial(_search, "atc"), AtcParameters, takes_own_objectives=True)
