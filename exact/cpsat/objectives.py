"""The terms of the objectives. No objective is ever below its true value, and each can reach it."""

from itertools import combinations
from typing import assert_never

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.changeovers import changeover_costs, changeover_times
from paretoshop.exact.cpsat.energy import EnergyModel
from paretoshop.exact.cpsat.meter import own_power, peak_power
from paretoshop.exact.cpsat.model import Expression, total, weighted
from paretoshop.exact.cpsat.operation import OperationVars
from paretoshop.exact.cpsat.profiles import Profiles
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.instances.objectives import (
    MAKESPAN,
    Changeovers,
    Deviation,
    Energy,
    ModeSum,
    OwnPower,
    PeakPower,
    QualityLoss,
    Term,
    TimeCost,
    Workloads,
)

_MOST_PAIRS = 200  # of machines, for a square of each
_LARGEST_SUM = 2**60  # CP-SAT refuses a constraint that might overflow


def add_objectives(variables: Variables, profiles: Profiles, names: tuple[str, ...]) -> dict[str, IntVar]:
    terms, energy = variables.network.terms, EnergyModel(variables)
    needed = dict.fromkeys(term for name in names for _, term in terms[name])
    parts = {term: _expression(variables, energy, profiles, term) for term in needed}
    sums = {name: weighted((factor, parts[term]) for factor, term in terms[name]) for name in names}
    return {name: variables.model.define(sums[name], low=variables.bounds.of(name)) for name in names}


def _expression(variables: Variables, energy: EnergyModel, profiles: Profiles, term: Term) -> Expression:
    network = variables.network
    match term:
        case ModeSum():
            rates = network.load_rates(term)
            alone = network.mode_costs(term) - rates[network.machine] * network.duration
            return (
                variables.sum_chosen(alone)
                + variables.loads.sum_by_time(rates, rates)
                + network.constant(term)
            )
        case Workloads():
            loads = [
                load
                for load, exempt in zip(variables.workloads, network.unlimited, strict=True)
                if not exempt
            ]
            if not loads:
                return 0
            return (
                variables.model.maximum(loads) if term.join == "max" else _workload_balance(variables, loads)
            )
        case QualityLoss():
            return _quality_loss(variables)
        case TimeCost():
            return variables.makespan if term == MAKESPAN else _time_cost(variables, term)
        case Changeovers(priced=True):
            return changeover_costs(variables)
        case Changeovers():
            return total(
                time for m in variables.successions for time in changeover_times(variables, m).values()
            )
        case Energy():
            return energy.expression(term)
        case Deviation():
            return _deviation(variables, term)
        case PeakPower():
            return peak_power(energy, profiles)
        case OwnPower():
            return own_power(energy, term)
    assert_never(term)


def _workload_balance(variables: Variables, loads: list[IntVar]) -> Expression:
    """m·ΣW² − (ΣW)² is also the sum of the squared differences of all pairs, which propagates far better."""
    model = variables.model
    pairs = len(loads) * (len(loads) - 1) // 2
    most = int(variables.network.most(variables.network.duration).sum())
    if pairs <= _MOST_PAIRS and pairs * max(model.range_of(load)[1] for load in loads) ** 2 < _LARGEST_SUM:
        return total(model.square(a - b) for a, b in combinations(loads, 2))
    squares = model.define(total(map(model.square, loads)), high=most * most)
    return len(loads) * squares - model.square(model.define(total(loads), high=most))


def _time_cost(variables: Variables, term: TimeCost) -> Expression:
    model, costs = variables.model, list[Expression]()
    jobs, (_, *columns) = variables.bounds.by_job(variables.network.time_costs(term))
    for job, reference, rate, step in np.column_stack([jobs, *columns]).tolist():
        delay = variables.job_ends[job] - reference
        least, most = model.range_of(delay)
        if rate and most > 0:
            costs.append(rate * (delay if least >= 0 or term.join == "max" else model.maximum([delay, 0])))
        if step and most > 0:
            late = model.flag(lambda hint, time: hint.of(time) > 0, delay)
            model.require(delay <= 0, ~late)
            costs.append(step * late)
    return total(costs) if term.join == "sum" else model.maximum([*costs, 0])


def _deviation(variables: Variables, term: Deviation) -> Expression:
    model, (*columns, of_start), costs = variables.model, variables.network.deviations(term), []
    for operation, reference, early, late in np.column_stack(columns).tolist():
        task = variables.tasks[operation]
        delay = model.when(task.present, (task.start if of_start else task.end) - reference)
        # In ticks, and then by the rate: lateness costs as much as earliness, or nothing.
        costs.append((early, model.maximum([-delay, delay if late else 0])))
    return weighted(costs)


def _quality_loss(variables: Variables) -> Expression:
    model, network, shares = variables.model, variables.network, variables.loads.costs
    alone = network.cost * ~variables.loads.in_load
    losses = [variables.sum_chosen(network.defect_rate * alone)]
    for job, taken in enumerate(variables.taken):
        spent = model.define(model.when(taken, int(network.material_cost[job])))
        for task in (variables.tasks[operation] for operation in network.operations_of(job)):
            if task in shares:
                spent = model.define(spent + shares[task])
            losses.append(_rate_times(variables, task, spent))
            spent = model.define(spent + task.chosen(alone))
    return total(losses)


def _rate_times(variables: Variables, task: OperationVars, spent: IntVar) -> Expression:
    """The task's defect rate × an amount. The amount is split among the modes, and one gets all of it."""
    model, rates = variables.model, variables.network.defect_rate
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
