"""The MILP's fronts against the known ones and against CP-SAT."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.dominance import covered

from support.feasibility import has_schedule
from support.milp_shops import random_flow_shop, roughened
from support.plant_shops import with_routes
from support.shops import FIRST_OBJECTIVES, known_fronts, random_objectives, random_shop

TRAPS = [
    "blocking",
    "one-place",
    "zero-time",
    "far-due-date",
    "decimals",
    "joules",
    "inner-point",
    "needs-delay",
    "night-tariff",
]


def front(shop, objectives, method="milp", limits=None, **parameters):
    result = ps.solve(
        shop, objectives, method=method, limits=limits, parameters=parameters, time_limit=300, workers=1
    )
    assert result.status == ("complete" if result.points else "infeasible")
    assert result.points or limits or not has_schedule(shop)
    return result.values.tolist()


@pytest.mark.parametrize("name", ["kacem-4x5", "speeds-4x2", *TRAPS])
def test_known_front(name):
    [(shop, objectives, points)] = known_fronts(name)
    np.testing.assert_allclose(front(shop, objectives), points, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("name", "fastest"), [("nanjing-4", 2), ("flow-6x2x2", 1)])
def test_the_fast_end_of_a_larger_known_front(name, fastest):
    [(shop, objectives, points)] = known_fronts(name)
    found = front(shop, objectives, limits={objectives[0]: points[fastest - 1][0] + 1e-6})
    np.testing.assert_allclose(found, points[:fastest], rtol=0, atol=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_cpsat_on_shops_that_mix_all_features(seed):
    shop = random_shop(seed, real=False, jobs=(2, 4))
    objectives = random_objectives(shop, seed)
    assert front(shop, objectives) == front(shop, objectives, "cpsat")


def with_a_tariff(seed):
    """Every second one has a negative price, at which an idle machine earns money."""
    rng = np.random.default_rng(seed)
    prices = [[start, int(rng.integers(-2 * (seed % 2), 6))] for start in (0, 2, 5)]
    tariff = {"prices": prices, "period": 7 if seed % 3 else None}
    return random_shop(seed, real=False).replace(tariff=tariff, horizon=int(rng.integers(8, 15)))


@pytest.mark.parametrize("seed", range(10))
def test_the_bill_within_a_horizon_agrees_with_cpsat(seed):
    shop, objectives = with_a_tariff(seed), ["energy_cost", "makespan"]
    assert front(shop, objectives) == front(shop, objectives, "cpsat")


@pytest.mark.parametrize("seed", range(9))
def test_routes_and_repeated_options_agree_with_cpsat(seed):
    shop = with_routes(random_shop(seed, real=False) if seed % 3 else with_a_tariff(seed), seed)
    objectives = random_objectives(shop, seed) if seed % 3 else ["energy_cost", "makespan"]
    assert front(shop, objectives) == front(shop, objectives, "cpsat")


def test_a_bill_of_too_many_intervals_is_refused(tmp_path):
    shop = with_a_tariff(1).replace(horizon=60_000)
    with pytest.raises(ps.InputError, match=r"intervals of time, and the limit is 50,000"):
        ps.convert(shop, tmp_path / "bill.lp", objectives="energy_cost")


@pytest.mark.parametrize("seed", range(8))
def test_both_formulations_agree_with_cpsat_on_flow_shops(seed):
    shop = random_flow_shop(seed)
    objectives = random_objectives(shop, seed, (1, 2))
    expected = front(shop, objectives, "cpsat")
    assert front(shop, objectives, formulation="hfs-lb") == expected
    assert front(shop, objectives, formulation="fjsp") == expected


@pytest.mark.parametrize("formulation", ["fjsp", "hfs-lb"])
@pytest.mark.parametrize(
    "objective", [name for name in FIRST_OBJECTIVES if name not in ("energy_cost", "changeover_time")]
)
def test_each_objective_can_be_minimised_and_limited(formulation, objective):
    shop = random_flow_shop(5)
    [[best]] = front(shop, [objective], formulation=formulation)
    assert [[best]] == front(shop, [objective], "cpsat")
    at_best, below = {objective: best}, {objective: best - 0.001}
    expected = front(shop, ["flow_time"], "cpsat", at_best)
    assert front(shop, ["flow_time"], limits=at_best, formulation=formulation) == expected
    assert front(shop, ["flow_time"], limits=below, formulation=formulation) == []


@pytest.mark.parametrize("seed", range(8))
def test_huge_powers_are_still_proved(seed):
    shop = roughened(random_shop(seed, real=False).replace(idle_window="until_last"), seed, 1, 10**8)
    assert front(shop, ["makespan", "energy"]) == front(shop, ["makespan", "energy"], "cpsat")


@pytest.mark.parametrize("seed", range(4))
def test_balance_is_exact_between_its_secants(seed):
    shop = roughened(random_shop(seed, real=False, jobs=(4, 4)), seed, 50, 1)
    objectives = ["workload_balance", "total_workload"]
    assert front(shop, objectives) == front(shop, objectives, "cpsat")


@pytest.mark.parametrize("formulation", ["fjsp", "hfs-lb"])
def test_jobs_cannot_slip_past_a_full_buffer_together(formulation):
    """With bare successor arcs, B and C would follow each other in a ring while A holds the only place."""

    def job(name, release, first, second, due):
        steps = [{"options": [{"machine": machine, "time": time}]} for machine, time in (first, second)]
        return {"name": name, "release": release, "due": due, "operations": steps}

    behind = ["Slow", "Quick1", "Quick2"]
    shop = ps.Shop(
        machines=[{"name": name} for name in ["In1", "In2", "In3", "Out", *behind]],
        buffers=[{"machines": behind, "capacity": 1}],
        jobs=[
            job("Long", 0, ("In2", 0), ("Slow", 9), 9),
            job("A", 0, ("In1", 2), ("Slow", 1), 10),  # waits from 2 to 9, since D needs its machine
            job("D", 2, ("In1", 20), ("Out", 1), 23),
            job("B", 0, ("In2", 4), ("Quick1", 1), 5),
            job("C", 0, ("In3", 4), ("Quick2", 1), 5),
        ],
    )
    assert front(shop, ["weighted_tardiness"], formulation=formulation) == [[2]]


@pytest.mark.parametrize("seconds", [0.001, 0.3])
def test_a_run_that_is_cut_short_has_true_bounds(seconds):
    [(shop, objectives, points)] = known_fronts("flow-8x2x3")
    result = ps.solve(shop, objectives, method="milp", time_limit=seconds, workers=1)
    assert result.status in ("partial", "unknown")
    assert result.bounds is None or covered(np.array(points) + 1e-6, by=result.bounds).all()
    assert all(list(point.values.values()) in points for point in result.points if point.proven)
