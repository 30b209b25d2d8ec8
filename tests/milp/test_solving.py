"""Statuses, warm starts, numerics, solvers and refusals."""

import itertools
import math
import pickle
import subprocess
import sys
from itertools import islice

import numpy as np
import pulp
import pytest

import paretoshop as ps
from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.exact.milp import method as milp_module
from paretoshop.exact.milp.method import Milp
from paretoshop.exact.milp.model import MilpModel, formulation_for
from paretoshop.exact.milp.program import Program, value_of
from paretoshop.exact.milp.routing import keeps_rules
from paretoshop.exact.milp.solvers import SolverReport, run_solver
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import Solution

from support.brute_force import all_schedules
from support.milp_shops import random_flow_shop
from support.shops import DATA, known_fronts, random_shop

OTHER_SOLVER = "PULP_CBC_CMD" if "PULP_CBC_CMD" in pulp.listSolvers() else "CPSAT"


class SpentAfter(Budget):
    """Called off after some looks at it, with time to spare: Ctrl-C, without depending on a clock."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    @property
    def spent(self):
        self.looks -= 1
        return self.looks < 0


def optimum(shop, objective):
    grid = compile_shop(shop, ["makespan", objective])
    schedule = ps.solve(shop, [objective], method="cpsat", time_limit=300, workers=1).points[0].schedule
    return grid, Converter(grid).to_ticks(schedule)


def makespan_model(grid, formulation, hint=None):
    program = Program(Budget())
    makespan = MilpModel(program, grid, formulation, {}, hint=hint).objective("makespan")
    program.problem.setObjective(makespan)
    return program, makespan


def test_a_stopped_solver_is_not_called_optimal():
    program, _ = makespan_model(compile_shop(ps.case("kacem-4x5"), ["makespan"]), "fjsp")
    outcome = run_solver("HiGHS", program, SpentAfter(1), 0)
    assert not outcome.finished
    assert outcome.bound <= 11


def test_the_solver_starts_from_the_hint():
    grid, hint = optimum(ps.case("kacem-8x8"), "makespan")
    program, makespan = makespan_model(grid, "fjsp", hint)
    assert run_solver("HiGHS", program, SpentAfter(0), 0).has_solution
    assert value_of(makespan) == pytest.approx(14)
    program, _ = makespan_model(grid, "fjsp")
    assert not run_solver("HiGHS", program, SpentAfter(0), 0).has_solution


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("formulation", ["fjsp", "hfs-lb"])
def test_a_hint_sets_every_binary_and_is_feasible(formulation, seed):
    shop = random_flow_shop(seed) if formulation == "hfs-lb" else random_shop(seed, real=False, jobs=(4, 4))
    grid, hint = optimum(shop, "flow_time")
    program, makespan = makespan_model(grid, formulation, hint)
    for variable in program.problem.variables():
        assert variable.varValue is not None or variable.cat != pulp.LpInteger
        if variable.varValue is not None:
            variable.fixValue()
    assert run_solver("HiGHS", program, Budget(), 0).has_solution
    assert value_of(makespan) == pytest.approx(hint.end.max())


def test_a_warm_start_is_proved():
    [(shop, objectives, points)] = known_fronts("inner-point")
    seeds = ps.solve(shop, objectives, method="cpsat", time_limit=300, workers=1)
    assert (
        ps.solve(shop, objectives, method="milp", warm_start=seeds, time_limit=300).values.tolist() == points
    )


@pytest.mark.parametrize("looks", [0, 5, 50])
def test_building_stops_with_the_budget(looks):
    milp = Milp(compile_shop(ps.case("kacem-15x10"), ["makespan"]), "fjsp")
    answer = milp.solve(Subproblem("makespan"), SpentAfter(looks))
    assert not answer.schedules and not answer.proved and answer.bound < 0


def test_a_solution_that_fails_in_integers_is_dropped(monkeypatch):
    def careless(solver, program, budget, seed):
        for variable in program.problem.variables():
            variable.varValue = variable.lowBound
        return SolverReport(has_solution=True, finished=True, bound=5.0)

    monkeypatch.setattr(milp_module, "run_solver", careless)
    milp = Milp(compile_shop(ps.case("kacem-4x5"), ["makespan"]), "fjsp")
    answer = milp.solve(Subproblem("makespan"), Budget())
    assert not answer.schedules and not answer.proved


def three_jobs(unit):
    times = [(3, 2), (1, 4), (2, 2)]
    return ps.Shop(
        machines=[{"name": "A"}, {"name": "B"}],
        jobs=[
            {
                "name": f"J{number}",
                "operations": [
                    {"options": [{"machine": machine, "time": time * unit + number}]}
                    for machine, time in zip("AB", pair, strict=True)
                ],
            }
            for number, pair in enumerate(times)
        ],
    )


@pytest.mark.parametrize(("unit", "proved"), [(10**5, True), (10**8, False)])
def test_no_proof_rests_on_a_huge_big_m(unit, proved):
    milp = Milp(compile_shop(three_jobs(unit), ["flow_time"]), "fjsp")
    answer = milp.solve(Subproblem("flow_time"), Budget())
    assert answer.schedules and answer.proved == proved == (answer.bound > 0)
    answer = milp.solve(Subproblem("flow_time", {"flow_time": 20 * unit}), Budget())
    assert (answer == SubproblemResult(bound=NO_LIMIT, proved=True)) == proved


def test_a_run_without_proof_says_why():
    result = ps.solve(three_jobs(10**8), ["flow_time"], method="milp", time_limit=300, workers=1)
    assert result.status == "partial" and not result.points[0].proven
    assert any("too large for a proof" in note for note in result.notes)


@pytest.mark.parametrize("most", [-1_999_999_999, -1, 0, 1_000_000_006, 1_000_000_007, 3_590_000_003])
def test_a_limit_split_into_digits_admits_the_same_solutions(most):
    factors = [1_000_000_007, -1_999_999_999, 2_589_999_997]
    for values in itertools.product([0, 1], repeat=3):
        program = Program(Budget())
        taken = [program.binary(f"x{number}") for number in range(3)]
        program.limit("sum", pulp.lpDot(factors, taken), most, largest=0)
        for variable, value in zip(taken, values, strict=True):
            program.require(variable == value)
        program.problem.setObjective(1 * taken[0])
        assert program.magnitude <= 1000
        feasible = math.isfinite(run_solver("HiGHS", program, Budget(), 0).bound)
        assert feasible == (sum(f * v for f, v in zip(factors, values, strict=True)) <= most)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", ["inner-point", "one-place", "joules"])
def test_another_solver_proves_the_same_front(name):
    [(shop, objectives, points)] = known_fronts(name)
    parameters = {"solver": OTHER_SOLVER.lower()}
    result = ps.solve(shop, objectives, method="milp", parameters=parameters, time_limit=300, workers=1)
    assert (result.status, result.values.tolist()) == ("complete", points)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"solver": "higs"}, 'no solver "higs". Did you mean "HiGHS"'),
        ({"solver": "CHOCO_CMD"}, "is not installed. Choose from: .*HiGHS"),
        ({"formulation": "flow"}, "'fjsp' or 'hfs-lb'"),
        ({"formulation": "hfs-lb"}, '"hfs-lb" needs a flow shop, but machine "M1" serves both'),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(ps.InputError, match=message):
        ps.solve("kacem-4x5", method="milp", parameters=parameters)


@pytest.mark.parametrize(
    ("trap", "fields"),
    [("pause-overnight", "shifts"), ("changeover-chain", "changeovers")],
)
def test_real_shop_fields_are_refused_by_name(trap, fields):
    with pytest.raises(ps.InputError, match=f'cannot express {fields}.*"cpsat"'):
        ps.solve(DATA / "traps" / f"{trap}.json", method="milp")


def test_loads_are_refused_with_their_machine():
    with pytest.raises(ps.InputError, match=r'cannot express load_capacity \(machine "'):
        ps.solve(DATA / "rules/loads.json", method="milp")


def test_downtime_is_refused_with_its_machine():
    shop = three_jobs(1).replace(machines=[{"name": "A"}, {"name": "B", "downtime": [[1, 2]]}])
    with pytest.raises(ps.InputError, match=r'downtime \(machine "B"\)'):
        ps.solve(shop, method="milp")


def test_the_shop_chooses_the_formulation():
    assert formulation_for(ps.case("flow-6x2x2")) == "hfs-lb"
    assert formulation_for(ps.case("nanjing")) == "fjsp"


def test_a_large_shop_is_refused_before_any_building():
    job = {"operations": [{"options": [{"machine": "M", "time": 1}]}]}
    shop = ps.Shop(machines=[{"name": "M"}], jobs=[job | {"name": str(number)} for number in range(1000)])
    with pytest.raises(ps.InputError, match="limit of 600,000 constraints"):
        formulation_for(shop)


def test_a_used_formulation_pickles():
    milp = Milp(compile_shop(three_jobs(1), ["makespan"]), "fjsp")
    answer = milp.solve(Subproblem("makespan"), Budget())
    assert pickle.loads(pickle.dumps(milp)).solve(Subproblem("makespan"), Budget()).bound == answer.bound > 0


@pytest.mark.parametrize("methods", [("milp", "cpsat"), ("cpsat", "milp")])
def test_highs_and_or_tools_load_in_either_order(methods):
    program = "import sys, paretoshop as ps\nfor method in sys.argv[2:]:\n"
    program += "    print(ps.solve(sys.argv[1], method=method, time_limit=300).values.tolist())"
    command = [sys.executable, "-c", program, DATA / "traps" / "one-place.json", *methods]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[[8.0]]\n" * 2


def test_rounded_solutions_are_judged_as_the_checker_would():
    rng, verdicts = np.random.default_rng(0), []
    for seed in range(60):
        network = compile_shop(random_shop(seed, real=False).replace(horizon=8), ["makespan"])
        checker, converter = Checker(network.shop), Converter(network)
        for columns in islice(all_schedules(network), 0, 200, 20):
            given = Solution(*np.array(columns))
            moved, held = rng.choice([-1, 0, 0, 0, 0, 1], (2, network.operation_count))
            start, end = given.start + moved, given.end + moved
            changed = given._replace(start=start, end=end, leave=given.leave + moved + held.clip(0))
            verdicts.append(checker.judge(converter.to_schedule(changed)).feasible)
            assert keeps_rules(network, changed) == (verdicts[-1] and end.max() <= network.horizon)
    assert 50 < sum(verdicts) < len(verdicts) - 50
