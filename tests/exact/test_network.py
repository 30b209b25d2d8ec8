"""The solvers and bounds read the network: its terms, its arcs and the features that it uses."""

from dataclasses import replace

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.bounds.relaxation import Relaxation
from paretoshop.exact.cpsat.formulation import CpSat, fits, require_support
from paretoshop.exact.epsilon.formulation import Subproblem
from paretoshop.exact.milp.method import Milp
from paretoshop.exact.symmetry import MachineSymmetry
from paretoshop.fronts.budget import Budget
from paretoshop.instances.network.calendars import Calendar
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import NEVER, Arcs
from paretoshop.instances.objectives import TimeCost

from support.runs import new_run
from support.shops import small_shop


def optima(network, name):
    solvers = CpSat(network, [name]), Milp(network, "fjsp")
    results = [solver.solve(Subproblem(name), Budget()) for solver in solvers]
    assert all(result.proved for result in results)
    assert all(measure(network, result.schedules[-1], [name]) == [result.bound] for result in results)
    return [result.bound for result in results]


def test_a_weighted_sum_of_terms_is_solved_and_bounded():
    run = new_run(small_shop({"A": [("M1", 2), ("M2", 5)], "B": [("M1", 1)]}), ["makespan"])
    terms = (3, TimeCost("zero", join="max")), (2, TimeCost("release")), (1, TimeCost("release", join="max"))
    run = replace(run, network=replace(run.network, terms={"makespan": terms}))
    assert optima(run.network, "makespan") == [3 * 7 + 2 * (7 + 3) + 7] * 2
    Relaxation(run).advance(Budget())
    assert 3 * 7 + 2 * (7 + 1) + 7 <= run.findings.bounds.item() <= 48


def test_arcs_between_jobs_and_their_lags_hold():
    network = new_run(small_shop({"A": [("M1", 2), ("M2", 1)], "B": [("M3", 3)]}), ["makespan"]).network
    network = replace(network, horizon=20, calendars=(Calendar([(0, 20)], 20),) * 3)
    vars(network)["arcs"] = Arcs(*map(np.array, ([0, 1], [1, 2], [4, 1], [4, NEVER], [True, False])))
    assert LowerBounds(network).makespan == 11
    assert optima(network, "makespan") == [11, 11]


def test_an_unknown_feature_gives_no_bound_no_symmetry_and_no_model():
    run = new_run(ps.case("flow-6x2x2"), ["makespan"])
    assert MachineSymmetry(run.network).groups
    network = replace(run.network, features={"cranes": "cranes"})
    assert LowerBounds(network).of("makespan") == 0
    assert Relaxation(replace(run, network=network)).complete
    assert not MachineSymmetry(network).groups
    assert not fits(network)
    with pytest.raises(ps.InputError, match="CP-SAT cannot express cranes"):
        require_support(network)


def test_a_limit_shortens_the_model_of_a_shop_with_shifts():
    shifts = {"M1": {"shifts": {"period": 10, "open": [[0, 5]]}}}
    network = new_run(small_shop({"A": [("M1", 7)]}, machines=shifts, horizon=2000), ["makespan"]).network
    solver = CpSat(network, ["makespan"])
    whole, short = (solver.model(Budget(), limits).model.cp.proto for limits in ({}, {"makespan": 12}))
    assert 20 * len(short.variables) < len(whole.variables)
    assert solver.solve(Subproblem("makespan", {"makespan": 12}), Budget()).bound == 12


@pytest.mark.parametrize("method", ["cpsat", "auto", "memetic", "nsga2"])
def test_lateness_is_traded_against_changeovers(method):
    def job(name, family, due):
        step = {"family": family, "options": [{"machine": "M", "time": 2}]}
        return {"name": name, "due": due, "operations": [step]}

    shop = ps.Shop(
        machines=[{"name": "M", "changeovers": {"a": {"b": 1}, "b": {"a": 1}}}],
        jobs=[job("X", "a", 2), job("Y", "b", 5), job("Z", "a", 8)],
    )
    result = ps.solve(shop, ["max_tardiness", "changeover_time"], method=method, evaluations=2000, workers=1)
    assert result.values.tolist() == [[0, 2], [2, 1]]
