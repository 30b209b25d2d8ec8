"""The classic dispatching rules as methods. Each builds one schedule, in which no machine waits by choice.

Of the operations that can begin first, changeover included, the rule's choice goes in, on the machine where
it ends soonest. Routes are chosen beforehand, so that they share out the work.
"""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from paretoshop.fronts.jit import compilation_excused
from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.engine.builder import decide
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.search.dispatching import dispatched, new_priorities
from paretoshop.heuristics.search.operator import EVERY_FEATURE
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.builder import viable_modes
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.network.routes import balanced_routes
from paretoshop.instances.schedule import Floats

_BARRED = 1e30  # the penalty of a mode that leads nowhere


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
    rule, work = new_priorities(network), network.least(network.duration).astype(float)
    rule["from_changeover"], done = True, work.cumsum()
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
    network = space.network
    penalties = np.where(viable_modes(network), 0, _BARRED)
    taken = balanced_routes(network, penalties)[network.job_of]
    if not network.shop.permutation:
        decide(space.decisions, np.zeros(0, np.int64), np.where(taken, NONE, ABSENT))
        space.decisions.mode_penalties[: len(penalties)] = penalties
        if solution := dispatched(space, rule, space.power_cap):
            return solution
    ready = network.earliest_start
    ranks = rule["base"] + (rule["slack_until"] - ready).clip(min=0) * rule["slack_rate"]
    first = network.first_operation[network.job_of]
    order = np.argsort((ranks + ready * rule["arrival_rate"])[first], kind="stable")
    modes = network.best_modes(penalties, network.duration)
    return space.decoded(order, np.where(taken, modes, ABSENT))


FIFO, EDD, SPT, MWKR = (
    Method(name, partial(_search, name), Parameters, takes_own_objectives=True)
    for name in ("fifo", "edd", "spt", "mwkr")
)
ATC = Method("atc", partial(_search, "atc"), AtcParameters, takes_own_objectives=True)
