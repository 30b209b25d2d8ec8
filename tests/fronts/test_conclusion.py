"""A result claims what the bounds prove, and no more."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.run import Method, Parameters
from paretoshop.instances.errors import SearchWarning
from paretoshop.instances.network.network import Solution

from support.sampler import SAMPLER
from support.shops import ROUGH, random_shop, rescaled, small_shop

OBJECTIVES = ["makespan", "energy"]
FRONT = [[2, 8], [3, 6], [6, 3]]


def three_speeds(powers=(4, 2, 0.5)):
    speeds = [{"speed": speed, "power": power} for speed, power in zip((3, 2, 1), powers, strict=True)]
    return small_shop({"A": [("M1", 6)]}, machines={"M1": {"speeds": speeds}})


def scripted(modes, bounds=None, shortfall=0):
    def search(run, _):
        for mode in modes:
            end = run.network.duration[mode] - shortfall
            run.offer(Solution(*np.array([[mode], [0], [end], [end], [0]])))
        if bounds is not None:
            units = [list(map(run.network.units, run.objectives, row)) for row in bounds]
            run.findings.bounds = np.array(units, dtype=np.int64).reshape(-1, 2)

    return Method("scripted", search, Parameters)


@pytest.mark.parametrize(
    ("modes", "bounds", "status", "proven"),
    [
        ([2, 0, 1], FRONT, "complete", [True, True, True]),
        ([0, 2], FRONT, "partial", [True, True]),
        ([0, 1, 2], [[2, 8], [3, 3]], "partial", [True, False, False]),
        ([0, 1, 2], None, "partial", [False, False, False]),
        ([], FRONT, "unknown", []),
        ([], None, "unknown", []),
        ([], [], "infeasible", []),
    ],
)
def test_claims_follow_from_the_bounds(modes, bounds, status, proven):
    result = ps.solve(three_speeds(), OBJECTIVES, method=scripted(modes, bounds))
    assert result.values.tolist() == [FRONT[mode] for mode in sorted(modes)]
    assert (result.status, [point.proven for point in result.points]) == (status, proven)
    assert (result.gap is None) == (not modes or bounds is None)
    assert (result.gap == 0) == (status == "complete")


def test_a_thinned_front_is_not_complete():
    result = ps.solve(three_speeds(), OBJECTIVES, method=scripted([0, 1, 2], FRONT), max_points=2)
    assert (result.status, result.values.tolist()) == ("partial", [[2, 8], [6, 3]])


def test_points_that_floats_barely_tell_apart_are_one():
    shop = three_speeds(powers=("3.000000001", 2, 0.5))
    assert ps.solve(shop, OBJECTIVES, method=scripted([0, 1, 2])).values[:, 0].tolist() == [2, 6]


def test_a_faulty_solver_is_caught():
    with pytest.raises(RuntimeError, match="infeasible"):
        ps.solve(three_speeds(), OBJECTIVES, method=scripted([0], shortfall=1))


def both(run, parameters):
    scripted([0], shortfall=1).search(run, parameters)
    scripted([1, 2], [[0, 0]]).search(run, parameters)


@pytest.mark.parametrize(
    ("search", "cause", "makespans"),
    [(both, "infeasible", [3, 6]), (scripted([0], [[3, 6]]).search, "beats a proved", [2])],
)
def test_a_fault_costs_the_claims_but_not_the_sound_points(search, cause, makespans):
    with pytest.warns(SearchWarning, match=cause):
        result = ps.solve(three_speeds(), OBJECTIVES, method=replace(scripted([]), search=search))
    assert result.values[:, 0].tolist() == makespans
    assert (result.status, result.bounds, result.points[0].proven) == ("partial", None, False)


@pytest.mark.parametrize(("limit", "makespans"), [(6, [3, 6]), (5.99, [6]), (2.99, [])])
def test_a_limit_is_inclusive(limit, makespans):
    result = ps.solve(three_speeds(), OBJECTIVES, method=scripted([0, 1, 2]), limits={"energy": limit})
    assert result.values[:, 0].tolist() == makespans


@pytest.mark.parametrize("price", [0.7, -0.7])
def test_a_value_copied_from_a_result_admits_its_own_schedule(price):
    for power in range(1, 12):
        shop = small_shop(
            {"A": [("M1", 1, {"power": power})]}, time_unit="min", tariff={"prices": [[0, price]]}
        )
        values = ps.solve(shop, "energy_cost", method=scripted([0])).points[0].values
        assert ps.solve(shop, "makespan", method=scripted([0]), limits=values).points


def test_a_coarse_grid_gives_true_values_and_no_proof():
    shop = small_shop({"A": [("M1", 0.3333333, {"power": 3})]})
    result = ps.solve(shop, OBJECTIVES, method=scripted([0], bounds=[[0, 0]]))
    assert result.values.tolist() == [[0.3333333, pytest.approx(0.9999999, abs=1e-12)]]
    assert (result.status, result.bounds, result.points[0].proven) == ("partial", None, False)
    assert "nothing is proved" in result.notes[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_result_survives_its_file_and_pickle(tmp_path, seed):
    shop = rescaled(random_shop(seed, real=seed > 2), seed, ROUGH if seed % 2 else ["1/3"]).replace(
        horizon=None
    )
    result = ps.solve(shop, OBJECTIVES, method=SAMPLER, evaluations=30, limits={"flow_time": 1000})
    assert result.points
    result.save(tmp_path / "result.json")
    for copy in (ps.read_result(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert copy.reference.tolist() == result.reference.tolist()
        assert vars(copy) | {"reference": None, "from_file": False, "checksum": None} == vars(result) | {
            "reference": None
        }
