"""Branch and bound, against the oracle, brute force and CP-SAT."""

import itertools

import pytest

import paretoshop as ps
from paretoshop.exact.branching import formulation
from paretoshop.exact.branching.formulation import BranchAndBound
from paretoshop.exact.branching.scope import can_branch
from paretoshop.exact.epsilon.formulation import Subproblem
from paretoshop.exact.subsolvers import Branching
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.conclusion import Reporter
from paretoshop.instances.errors import SearchWarning

from support import real_shops
from support.claims import covers, false_claims, vector
from support.oracle import Oracle
from support.runs import new_run

FEATURES = [
    real_shops.add_idle_power,
    real_shops.add_auxiliary_power,
    real_shops.add_setups,
    real_shops.add_speeds,
    real_shops.add_releases,
    real_shops.add_transport,
]
SUMS = ["energy", "energy", "idle_energy", "cost", "total_workload"]


def random_problem(seed, operations):
    """A flexible shop with users' numbers, on which no delay pays."""
    draw = real_shops.Draw(seed)
    shop = real_shops.plain_shop(draw, operations)
    shop["machines"] = [
        {"name": f"M{number}", "power": draw.power(), "cost_rate": draw.decimal(9, 180, 2)}
        for number in (1, 2, 3)
    ]
    for operation in real_shops.operations_of(shop):
        operation["options"] = [
            {"machine": f"M{number}", "time": draw.time(60, 7200)}
            for number in draw.sample([1, 2, 3], draw.choice([2, 2, 3] if operations > 4 else [2]))
        ]
    main = draw.choice(SUMS)
    for feature in draw.some(FEATURES, 0.5) + [real_shops.add_idle_power] * (main == "idle_energy"):
        feature(shop, draw)
    shop["idle_window"] = draw.choice(["until_last", "makespan"])
    others = draw.sample(["makespan", "max_workload", "cost"], draw.choice([0, 1, 1, 2]))
    return real_shops.Problem(shop, list(dict.fromkeys([main, *others])), {})


def branched(shop, objectives, limits=()):
    run = new_run(shop, objectives, limits=dict(limits))
    assert can_branch(run)
    Branching(run).advance(Budget(), 1)
    return run, Reporter(run, {}).result("auto", 1000)  # which checks every schedule


@pytest.mark.parametrize("seed", range(40))
def test_it_proves_the_oracles_front(seed):
    problem = random_problem(seed, operations=4)
    _, result = branched(ps.Shop(**problem.shop), problem.objectives)
    witnesses = Oracle(*problem).front()
    assert result.status == "complete"
    assert list(false_claims(problem, result, witnesses)) == []
    known = [vector(witness, problem.objectives) for witness in witnesses]
    assert all(any(covers(values, point) for values in known) for point in result.values.tolist())


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_cpsat_where_options_repeat_a_machine(seed):
    fields, objectives, _ = random_problem(seed, operations=4)
    for operation in real_shops.operations_of(fields):
        one, other = operation["options"]
        operation["options"].append(one | {"time": 0, "setup": other["time"]})
    _, result = branched(shop := ps.Shop(**fields), objectives)
    other = ps.solve(shop, objectives, method="cpsat", time_limit=300, workers=1)
    assert (result.status, result.values.tolist()) == ("complete", other.values.tolist())


@pytest.mark.parametrize("seed", range(16))
def test_it_agrees_with_cpsat_under_deadlines_and_across_restarts(seed, monkeypatch):
    monkeypatch.setattr(formulation, "_NODES_AT_ONCE", 3)
    shop, objectives, _ = random_problem(seed, operations=7)
    if seed % 2:
        shortest = ps.solve(ps.Shop(**shop), ["makespan"], method="cpsat", workers=1).values.item()
        shop["jobs"][0]["deadline"] = round(shortest * (0.3, 0.7, 0.9, 1.1)[seed // 2 % 4])
    _, result = branched(ps.Shop(**shop), objectives)
    other = ps.solve(ps.Shop(**shop), objectives, method="cpsat", time_limit=60, workers=1)
    assert (result.status, result.values.tolist()) == (other.status, other.values.tolist())


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_cpsat_on_amounts_sums_and_reassignments(seed):
    shop, objectives, _ = random_problem(seed, operations=6)
    draw = real_shops.Draw(seed)
    for operation in real_shops.operations_of(shop):
        machine = draw.choice(operation["options"])["machine"]
        operation["planned"] = {"machine": machine, "start": draw.time(0, 7200)}
        operation["release"] = draw.choice([0, draw.time(0, 7200)])
        for option in operation["options"]:
            option["amounts"] = {"wear": draw.decimal(0, 9, 2)}
    parts = [objectives[0], *draw.some(["makespan", "wear", "reassignments"])]
    shop["sums"] = {"mix": {name: draw.decimal(0.1, 3, 1) for name in parts}}
    if seed % 2:
        shop["horizon"] = draw.time(3 * 3600, 8 * 3600)
    objectives = ["mix", draw.choice(["makespan", "max_workload", "wear", "reassignments"])]
    _, result = branched(ps.Shop(**shop), objectives)
    other = ps.solve(ps.Shop(**shop), objectives, method="cpsat", time_limit=60, workers=1)
    assert (result.status, result.values.tolist()) == (other.status, other.values.tolist())


def test_a_limit_on_another_objective_holds():
    shop = ps.case("kacem-4x5")  # its front is (11, 9, 34), (11, 10, 32), (12, 8, 32) and (13, 7, 33)
    _, result = branched(shop, ["makespan", "total_workload"], {"max_workload": 9})
    assert result.values.tolist() == [[11, 34], [12, 32]]


def test_a_subproblem_that_times_out_proves_nothing_and_goes_on_where_it_stopped(monkeypatch):
    class TwoCalls:
        def __init__(self):
            self.calls = itertools.count()

        @property
        def spent(self):
            return next(self.calls) >= 2

    monkeypatch.setattr(formulation, "_NODES_AT_ONCE", 3)
    run = new_run(ps.case("kacem-8x8"), ["makespan", "total_workload"])
    solver, limits = BranchAndBound(run.network, run.objectives), {"makespan": 14}
    for turn in range(1000):
        result = solver.solve(Subproblem("total_workload", limits), TwoCalls())
        if result.schedules:
            [schedule] = result.schedules
            limits = limits | {"total_workload": int((schedule.end - schedule.start).sum()) - 1}
        if result.proved:
            break
        assert result.bound <= 0, turn
    assert (turn > 0, result.proved, limits["total_workload"] + 1) == (True, True, 77)


@pytest.mark.parametrize(
    ("case", "objectives"),
    [
        ("kacem-8x8", ["makespan", "max_workload"]),
        ("kacem-8x8", ["total_workload", "flow_time"]),
        ("flow-6x2x2", ["makespan", "total_workload"]),
    ],
)
def test_it_leaves_alone_what_it_cannot_bound(case, objectives):
    assert not can_branch(new_run(ps.case(case), objectives))


def test_auto_keeps_searching_when_it_fails(monkeypatch):
    def fail(*_):
        raise RuntimeError("no tree")

    monkeypatch.setattr(BranchAndBound, "solve", fail)
    with pytest.warns(SearchWarning, match="no tree"):
        result = ps.solve("kacem-8x8", time_limit=60)
    assert (result.status, len(result.points)) == ("complete", 4)
