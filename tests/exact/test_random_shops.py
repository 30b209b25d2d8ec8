"""Tiny shops that mix all features, against every schedule that they have."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.bounds.relaxation import Relaxation
from paretoshop.exact.cpsat.assignment import IntegerAssignment
from paretoshop.exact.cpsat.formulation import CpSat
from paretoshop.exact.cpsat.lns import Neighbourhoods
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import Solution

from support.brute_force import all_schedules, brute_force
from support.hints import assert_hint_holds
from support.runs import new_run
from support.shops import FIRST_OBJECTIVES, first_objectives, random_objectives, random_shop
from support.tiny_shops import tiny_shop

SEEDS = range(48)


def is_feasible(shop, schedule):
    return Checker(shop.shop).judge(Converter(shop).to_schedule(schedule)).feasible


def test_the_shops_cover_every_feature_and_objective():
    shops = [(tiny_shop(seed), seed) for seed in SEEDS]
    solvable = [(s, seed) for s, seed in shops if next(all_schedules(compile_shop(s, ["makespan"])), None)]
    assert {name for shop, seed in solvable for name in random_objectives(shop, seed)} == set(
        FIRST_OBJECTIVES
    )
    for feature in ("has_buffers", "has_transport", "has_changeovers", "has_closed_time"):
        assert sum(getattr(compile_shop(shop, ["makespan"]), feature) for shop, _ in solvable) >= 8


@pytest.mark.parametrize("seed", SEEDS)
def test_the_front_and_all_bounds_agree_with_brute_force(seed):
    shop = tiny_shop(seed)
    objectives = random_objectives(shop, seed)
    run = new_run(shop, objectives)
    front = np.array(brute_force(run.network, objectives), dtype=np.int64).reshape(-1, len(objectives))

    result = ps.solve(shop, objectives, method="cpsat", evaluations=1, workers=1)
    assert result.status == ("complete" if len(front) else "infeasible")
    assert result.values.tolist() == [list(map(run.network.value, objectives, point)) for point in front]

    assert (front >= list(map(LowerBounds(run.network).of, objectives))).all()
    Relaxation(run).advance(Budget())
    assert covered(front, by=run.findings.bounds).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_integer_assignment_never_cuts_off_a_schedule(seed):
    packed = ["makespan", "max_workload", "total_workload", "cost", "quality_loss", "energy"]
    allowed = [name for name in packed if name in first_objectives(tiny_shop(seed))]
    objectives = np.random.default_rng(seed).permutation(allowed)[: 1 + seed % 3].tolist()
    run, assignments = new_run(tiny_shop(seed), objectives), []
    assignment = IntegerAssignment(run, assignments.append)
    while not assignment.complete:
        assignment.advance(Budget(), start_within=1)
    schedules = [Solution(*np.array(columns)) for columns in all_schedules(run.network)]
    values = np.array([measure(run.network, schedule, objectives) for schedule in schedules])
    assert covered(values.reshape(-1, len(objectives)), by=run.findings.bounds).all()
    assert assignments or not schedules
    for modes in assignments:
        assert run.network.operation_of[modes].tolist() == list(range(run.network.operation_count))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_on_workload_balance_never_cuts_off_a_schedule(seed):
    objectives = ["workload_balance", "total_workload", "makespan"][: 1 + seed % 3]
    run = new_run(tiny_shop(seed), objectives)
    Relaxation(run).advance(Budget())
    front = np.array(brute_force(run.network, objectives), dtype=np.int64).reshape(-1, len(objectives))
    assert covered(front, by=run.findings.bounds).all()


@pytest.mark.parametrize(("loads", "balance"), [((3000, 7000), 2828.43), ((600, 0, 0), 489.9), ((50, 50), 0)])
def test_the_relaxation_comes_close_to_a_workload_balance_that_is_forced(loads, balance):
    machines = [{"name": f"M{number}"} for number in range(len(loads))]
    jobs = [
        {"name": f"J{number}", "operations": [{"options": [{"machine": f"M{number}", "time": load}]}]}
        for number, load in enumerate(loads)
    ]
    run = new_run(ps.Shop(machines=machines, jobs=jobs), ["workload_balance"])
    Relaxation(run).advance(Budget())
    assert 0.995 * balance <= run.network.value("workload_balance", run.findings.bounds[0, 0]) <= balance


def test_the_integer_assignment_proves_what_splitting_an_operation_would_hide():
    either = ps.Operation(options=[ps.Option(machine=name, time=10) for name in "AB"])
    shop = ps.Shop(
        machines=[ps.Machine(name=name) for name in "AB"],
        jobs=[ps.Job(name=name, operations=[either]) for name in "XYZ"],
    )
    run = new_run(shop, ["makespan"])
    Relaxation(run).advance(Budget())
    assert run.network.value("makespan", run.findings.bounds[0, 0]) == 15
    IntegerAssignment(run).advance(Budget(), start_within=60)
    assert run.network.value("makespan", run.findings.bounds[0, 0]) == 20


@pytest.mark.parametrize("seed", SEEDS)
def test_a_hint_gives_every_variable_a_feasible_value_and_every_objective_its_own(seed):
    objectives = first_objectives(tiny_shop(seed))
    shop = compile_shop(tiny_shop(seed), objectives)
    problem, schedules = CpSat(shop, objectives).model(Budget()), list(all_schedules(shop))
    for columns in schedules[:: len(schedules) // 3 + 1]:
        assert_hint_holds(problem, Solution(*np.array(columns)))


def test_hints_survive_the_ordering_of_identical_machines():
    run = new_run(ps.case("flow-6x2x2"), ["weighted_tardiness", "idle_energy", "makespan"])
    problem, schedule = CpSat(run.network, run.objectives).model(Budget()), dispatch(run.network)
    assert_hint_holds(problem, schedule)
    assert_hint_holds(problem, schedule._replace(mode=schedule.mode ^ 1))  # each job on the other machine


@pytest.mark.parametrize("seed", range(16))
def test_dispatching_and_neighbourhoods_give_feasible_schedules(seed):
    shop = random_shop(seed, jobs=(4, 5), operations=(2, 4)).to_dict() | {"horizon": 120}
    run = new_run(ps.Shop.from_dict(shop), random_objectives(ps.Shop.from_dict(shop), seed, counts=(2,)))
    if (first := dispatch(run.network)) is None:
        assert run.network.has_closed_time or run.network.has_changeovers
        return
    assert is_feasible(run.network, first)
    run.offer(first)
    neighbourhoods = Neighbourhoods(run)
    for _ in range(3):
        neighbourhoods.step(Budget())
    assert all(is_feasible(run.network, schedule) for schedule in run.archive.front.schedules)
