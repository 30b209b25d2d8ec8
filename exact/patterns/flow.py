"""The time-indexed model as an integer flow of machines through time, which CP-SAT solves exactly."""

from collections import defaultdict

import numpy as np
from ortools.sat.python.cp_model import INFEASIBLE, OPTIMAL, CpModel, IntVar, LinearExpr

from paretoshop.exact.cpsat.solver import LARGE_NUMBER, run_solver, settings_for
from paretoshop.exact.epsilon.formulation import SubproblemResult
from paretoshop.exact.patterns.model import BARRED, Arc, TimeIndexed
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.schedule import Ints

_MOST_ARCS = 20_000


def solve_flow(
    model: TimeIndexed, makespan: int, most: int, prices: Ints, distance: Ints, budget: Budget
) -> SubproblemResult:
    """The least objective within this makespan, if it is at most `most`.

    `distance` holds the shortest paths at these prices of the kinds. An arc that lengthens them by more than
    lies between their bound and `most` is in no such schedule, which leaves few arcs.
    """
    counts, starts, costs = model.pools.counts, model.starts[: makespan + 1], model.costs[: makespan + 1]
    room = (most - model.constant) * model.scale - int(prices @ model.demand + counts @ distance[:, makespan])
    detour = (
        distance[model.pool, starts] + costs - prices[model.kind] - distance[model.pool, : makespan + 1].T
    )
    ends, tasks = np.nonzero((costs < BARRED) & (detour <= min(room, BARRED)))
    if len(ends) > _MOST_ARCS:
        return SubproblemResult()

    cp, pools, kinds = CpModel(), model.pool[tasks].tolist(), model.kind[tasks].tolist()
    most_flow = np.minimum(counts[pools], model.demand[kinds])
    flows = [cp.new_int_var(0, high, "") for high in most_flow.tolist()]
    by_kind, balance = (
        defaultdict[int, list[IntVar]](list),
        defaultdict[tuple[int, int], list[LinearExpr]](list),
    )
    for flow, pool, kind, start, end in zip(
        flows, pools, kinds, starts[ends, tasks].tolist(), ends.tolist(), strict=True
    ):
        by_kind[kind].append(flow)
        balance[pool, start].append(-flow)
        balance[pool, end].append(flow)
    for kind, demand in enumerate(model.demand.tolist()):
        cp.add(LinearExpr.sum(by_kind[kind]) == demand)
    idle: list[LinearExpr | int] = counts.tolist()
    for (pool, _), changes in sorted(balance.items()):
        before, idle[pool] = idle[pool], cp.new_int_var(0, int(counts[pool]), "")
        cp.add(idle[pool] == before + LinearExpr.sum(changes))
    rates = costs[ends, tasks] // model.scale
    cost, largest = LinearExpr.weighted_sum(flows, rates.tolist()), int(rates @ most_flow)
    cp.add(cost <= min(most - model.constant, largest))
    cp.minimize(cost)

    settings = settings_for(2, threads=1, seed=makespan, largest=largest)
    response = run_solver(cp, settings, budget, isolated=largest >= LARGE_NUMBER)
    if response.status == INFEASIBLE:
        return SubproblemResult((), NO_LIMIT, proved=True)
    if not len(response.solution):
        return SubproblemResult()
    used = np.array(list(response.solution)[: len(flows)])
    schedule = model.schedule(_patterns(model, np.repeat(tasks, used), np.repeat(ends, used)))
    if response.status == OPTIMAL:
        return SubproblemResult((schedule,), model.constant + int(rates @ used), proved=True)
    return SubproblemResult((schedule,))


def _patterns(model: TimeIndexed, tasks: Ints, ends: Ints) -> list[list[Arc]]:
    """In the order of their starts, arcs always find a free machine in their pool."""
    pools = [[list[Arc]() for _ in machines] for machines in model.pools.machines]
    for start, task, end in sorted(
        zip(model.starts[ends, tasks].tolist(), tasks.tolist(), ends.tolist(), strict=True)
    ):
        next(each for each in pools[model.pool[task]] if not each or each[-1][1] <= start).append((task, end))
    return [pattern for patterns in pools for pattern in patterns]
