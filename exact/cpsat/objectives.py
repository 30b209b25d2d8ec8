"""The objectives, one function each. None is ever below its schedule's true value, and each can reach it."""

from collections.abc import Callable
from itertools import combinations

from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.energy import Meter
from paretoshop.exact.cpsat.model import Expression, total, weighted
from paretoshop.exact.cpsat.variables import Task, Variables

_MOST_PAIRS = 200
_ROOM = 2**60


def add_objectives(plan: Variables, names: tuple[str, ...]) -> dict[str, IntVar]:
    meter = Meter(plan, priced="energy_cost" in names)
    return {
        name: plan.model.define(
            getattr(meter, name)() if hasattr(meter, name) else _OBJECTIVES[name](plan),
            low=plan.floors.of(name),
        )
        for name in names
    }


def workload_balance(plan: Variables) -> Expression:
    """m·ΣW² − (ΣW)² is also the sum of the squared differences of all pairs, which propagates far better."""
    model, loads = plan.model, plan.loads
    pairs = len(loads) * (len(loads) - 1) // 2
    most = int(plan.network.most(plan.network.duration).sum())
    if pairs <= _MOST_PAIRS and pairs * max(model.range_of(load)[1] for load in loads) ** 2 < _ROOM:
        return total(model.square(a - b) for a, b in combinations(loads, 2))
    squares = model.define(total(map(model.square, loads)), high=most * most)
    return len(loads) * squares - model.square(model.define(total(loads), high=most))


def weighted_tardiness(plan: Variables) -> Expression:
    weights = plan.network.weight
    return weighted((weights[job], plan.model.maximum([lateness, 0])) for job, lateness in _lateness(plan))


def tardy_jobs(plan: Variables) -> Expression:
    flags = []
    for _, lateness in _lateness(plan):
        flags.append(plan.model.flag(lambda hint, delay: hint.of(delay) > 0, lateness))
        plan.model.require(lateness <= 0, ~flags[-1])
    return total(flags)


def quality_loss(plan: Variables) -> Expression:
    network, losses = plan.network, [plan.sum_chosen(plan.network.defect_rate * plan.network.cost)]
    for job in range(network.job_count):
        spent = plan.model.define(int(network.material_cost[job]))
        for operation in network.operations_of(job):
            losses.append(_rate_times(plan, plan.tasks[operation], spent))
            spent = plan.model.define(spent + plan.tasks[operation].chosen(network.cost))
    return total(losses)


def _rate_times(plan: Variables, task: Task, spent: IntVar) -> Expression:
    """The task's defect rate × an amount. The amount is split among the modes, and one gets all of it."""
    model, rates = plan.model, plan.network.defect_rate
    least, most = model.range_of(spent)
    if len({rates[mode] for mode in task.uses}) == 1:
        return int(rates[next(iter(task.uses))]) * spent
    if least == most:
        return least * task.chosen(rates)

    def share(used: IntVar) -> IntVar:
        part = model.integer(0, most, lambda hint: hint.of(used) * hint.of(spent))
        model.require(part >= least * used)
        model.require(part <= most * used)
        return part

    shares = {mode: share(used) for mode, used in task.uses.items()}
    model.require(total(shares.values()) == spent)
    return weighted((rates[mode], part) for mode, part in shares.items())


def _lateness(plan: Variables) -> list[tuple[int, Expression]]:
    """Of each job that can be late."""
    network = plan.network
    return [
        (job, end - int(network.due[job]))
        for job, end in enumerate(plan.completions)
        if network.has_due[job] and plan.model.range_of(end)[1] > network.due[job]
    ]


_OBJECTIVES: dict[str, Callable[[Variables], Expression]] = {
    "makespan": lambda plan: plan.makespan,
    "total_workload": lambda plan: plan.sum_chosen(plan.network.duration),
    "max_workload": lambda plan: plan.model.maximum(plan.loads),
    "workload_balance": workload_balance,
    "weighted_tardiness": weighted_tardiness,
    "tardy_jobs": tardy_jobs,
    "flow_time": lambda plan: total(plan.completions) - int(plan.network.release.sum()),
    "cost": lambda plan: plan.sum_chosen(plan.network.cost) + int(plan.network.material_cost.sum()),
    "quality_loss": quality_loss,
}
