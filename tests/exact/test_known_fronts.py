import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.cpsat.formulation import CpSat
from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import NO_LIMIT, Method, Parameters
from paretoshop.instances.network.compiler import compile_shop

from support.shops import DATA, known_fronts

TRAPS = sorted(path.stem for path in (DATA / "traps").glob("*.json"))
CASES = ["kacem-4x5", "kacem-8x8", "kacem-10x10", "speeds-4x2", "workshop", "nanjing-4", "flow-6x2x2"]


def prove(shop, objectives, **options):
    """With `evaluations` there is no deadline, so a loaded machine gives the same answer."""
    return ps.solve(shop, objectives, **{"method": "cpsat", "evaluations": 1, "workers": 1} | options)


@pytest.mark.parametrize("name", TRAPS + CASES)
def test_the_known_front_is_proved(name):
    for shop, objectives, points in known_fronts(name):
        result = prove(shop, objectives)
        assert result.status == ("complete" if points else "infeasible")
        assert result.values.ravel() == pytest.approx(np.ravel(points))
        assert result.bounds.tolist() == result.values.tolist()


def test_boxes_side_by_side_give_the_same_front():
    [(shop, objectives, points)] = known_fronts("needs-delay")
    result = prove(shop, objectives, workers=3)
    assert (result.status, result.values.tolist()) == ("complete", points)


def test_limits_cut_the_front():
    [(shop, objectives, points)] = known_fronts("needs-delay")
    result = prove(shop, objectives, limits={"makespan": 27, "energy": 280})
    assert result.values.tolist() == [point for point in points if point[0] <= 27 and point[1] <= 280]
    assert prove(shop, ["makespan"], limits={"energy": 275}).values.tolist() == [[25]]
    assert prove(shop, ["makespan"], limits={"energy": 258}).status == "infeasible"


def test_resolution_skips_only_near_points_and_keeps_true_bounds():
    shop = ps.read(DATA / "tables/orders.json")
    [entry] = [e for e in json.loads((DATA / "fronts.json").read_text()) if e["shop"] == "tables/orders.xlsx"]
    points, steps = np.array(entry["points"]), np.array([200, 4])
    resolution = dict(zip(entry["objectives"], steps.tolist(), strict=True))
    result = prove(shop, entry["objectives"], resolution=resolution)
    assert result.status == "partial" and len(result.points) < len(points) / 3
    assert covered(points, by=result.values - steps + 1e-6).all()
    assert covered(points + 1e-6, by=result.bounds).all()


class Interrupted:
    """Answers so many subproblems, the last of them with the best schedule lost and a weaker bound."""

    def __init__(self, run, subproblems):
        self.run, self.left, self.solver = run, subproblems, CpSat(run.network, run.measured)

    def solve(self, subproblem, budget):
        answer, self.left = self.solver.solve(subproblem, Budget()), self.left - 1
        if self.left:
            return answer
        self.run.budget.stop()
        return (
            SubproblemResult(answer.schedules[:1])
            if answer.bound == NO_LIMIT
            else replace(answer, proved=False, schedules=())
        )


@pytest.mark.parametrize("merge", [False, True])
@pytest.mark.parametrize(("name", "subproblems"), [("needs-delay", 1), ("needs-delay", 4), ("kacem-4x5", 2)])
def test_a_run_that_is_cut_short_claims_only_what_is_true(name, subproblems, merge):
    def search(run, _):
        BoxSearch(run, Interrupted(run, subproblems), merge=merge).advance(run.budget)

    [(shop, objectives, points)] = known_fronts(name)
    result = prove(shop, objectives, method=Method("cut", search, Parameters))
    assert result.status in ("partial", "unknown")
    assert covered(np.array(points), by=result.bounds).all()
    assert all(list(point.values.values()) in points for point in result.points if point.proven)


@pytest.mark.parametrize("seconds", [0.02, 0.1, 0.5])
def test_a_timeout_is_not_a_proof(seconds):
    [(shop, objectives, points)] = known_fronts("flow-8x2x3")
    result, points = prove(shop, objectives, time_limit=seconds), np.array(points)
    assert covered(points + 1e-6, by=result.bounds).all()
    for point, values in zip(result.points, result.values, strict=True):
        assert not point.proven or np.isclose(points, values).all(axis=1).any()
    assert result.status != "complete" or len(result.points) == len(points)


def test_a_formulation_pickles_after_use():
    shop = compile_shop(ps.case("kacem-4x5"), ["makespan"])
    formulation = CpSat(shop, ["makespan"])
    assert formulation.solve(Subproblem("makespan"), Budget()).bound == 11
    answer = pickle.loads(pickle.dumps(formulation)).solve(Subproblem("makespan", {"makespan": 10}), Budget())
    assert (answer.bound, answer.proved, answer.schedules) == (NO_LIMIT, True, ())


def test_building_stops_with_the_budget_and_claims_nothing():
    shop = compile_shop(ps.case("kacem-15x10"), ["makespan"])
    assert CpSat(shop, ["makespan"]).solve(Subproblem("makespan"), Budget(0)) == SubproblemResult()
