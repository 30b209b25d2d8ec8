"""On random shops that mix all features, no verdict contradicts a schedule that exists."""

import itertools

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.cpsat.formulation import CpSat
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.archive import Archive
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import Run
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.verification.attainability import rounding_loss, sublot_parts

from support.mixed_shops import mixed_objectives, rule_fronts
from support.shops import random_objectives, random_shop, small_shop
from support.tiny_shops import tiny_mixed_shop, tiny_plant_shop

THIRDS = 3  # no grid that `verify` tries holds these


def exact_front(shop, objectives, refine=1):
    """The true values of the best schedules on a grid, each of which has passed the checker."""
    run = Run(
        compile_shop(shop, objectives, refine=refine),
        tuple(objectives),
        Archive(len(objectives), 9999),
        Budget(),
    )
    BoxSearch(run, CpSat(run.network, objectives), merge=True).advance(run.budget)
    return Reporter(run, {}).result("cpsat", 9999).values


def where_delay_pays(seed):
    shop = random_shop(seed, jobs=(2, 2)).replace(idle_window="first_to_last")
    return shop, ["flow_time", "energy_cost" if shop.tariff else "idle_energy"]


def verdicts(shop, objectives, points):
    verification = ps.verify(shop, points, objectives=objectives, time_limit=300, workers=1)
    return [each.verdict for each in verification.verdicts]


def test_a_point_with_starts_between_ticks_is_never_impossible():
    off_grid = 0
    for seed in itertools.count():
        shop, objectives = where_delay_pays(seed)
        if len(coarse := exact_front(shop, objectives)) < 2:
            continue
        grid, fine = compile_shop(shop, objectives), exact_front(shop, objectives, THIRDS)
        loss = [float(rounding_loss(grid, name) * grid.scale[name]) for name in objectives]
        assert covered(fine + loss + 1e-9, by=coarse).all(), seed
        if len(between := fine[~covered(fine + 1e-6, by=coarse)][:2]):
            assert set(verdicts(shop, objectives, between)) == {"off_grid"}, seed
            off_grid += len(between)
        if off_grid >= 6:
            break


@pytest.mark.parametrize("seed", range(12))
def test_verdicts_agree_with_the_exact_front(seed):
    shop = random_shop(seed)
    shop = shop.replace(horizon=30) if shop.tariff or any(m.closes for m in shop.machines) else shop
    objectives = random_objectives(shop, seed, (1, 2))
    front = exact_front(shop, objectives)[:3]
    if len(front) == 0:
        assert verdicts(shop, objectives, [[99] * len(objectives)]) == ["impossible"]
        return
    found = verdicts(shop, objectives, np.concatenate([front, front + 0.001, front - 0.001]))
    same, worse, better = np.array(found).reshape(3, -1)
    assert set(same) == {"optimal"} and set(worse) == {"dominated"}
    assert set(better) <= {"impossible", "off_grid"}


@pytest.mark.parametrize("seed", range(10))
def test_a_point_from_a_longer_horizon_is_never_impossible(seed):
    """The cheap hour moves through the shifts, so the cheapest schedule may lie far ahead."""
    tariff = {"period": 7, "prices": [[0, 5], [6, seed % 3 - 1 or 1]]}
    shop = random_shop(seed, jobs=(1, 1), operations=(2, 2)).replace(horizon=None, tariff=tariff)
    shop = shop.replace(machines=[m.replace(shifts={"period": 8, "open": [[0, 4]]}) for m in shop.machines])
    [cheapest] = exact_front(shop.replace(horizon=64), ["energy_cost"])
    assert verdicts(shop, ["energy_cost"], [cheapest]) in (["optimal"], ["undecided"])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("make", [tiny_mixed_shop, tiny_plant_shop])
def test_rounding_loses_no_more_than_is_allowed_for_with_the_additions(make, seed):
    shop = make(seed)
    objectives = mixed_objectives(shop, seed, (2,))
    grid, coarse = compile_shop(shop, objectives), exact_front(shop, objectives)
    fine = exact_front(shop, objectives, THIRDS)
    if len(between := fine[~covered(fine + 1e-6, by=coarse)][:1]):
        assert verdicts(shop, objectives, between) == ["off_grid"]
    if not (grid.has_closed_time and "max_wait" in grid.features) and sublot_parts(grid) == 1:
        loss = [float(rounding_loss(grid, name) * grid.scale[name]) for name in objectives]
        assert covered(fine + loss + 1e-9, by=coarse).all()


def test_a_start_between_ticks_can_trade_earliness_for_flow_time():
    shop = small_shop({"A": [("M", 1)]}, jobs={"A": {"due": 3}})
    found = verdicts(shop, ["flow_time", "weighted_earliness"], [[1.5, 1.5], [2, 1], [1.5, 1]])
    assert found == ["off_grid", "optimal", "impossible"]


def test_a_sublot_may_come_between_ticks():
    shop = small_shop({"A": [("M1", 3), ("M2", 3, {"sublot": 0.5})]})
    assert verdicts(shop, ["makespan"], [[5], [4.5], [4.4]]) == ["optimal", "off_grid", "impossible"]


def test_a_start_between_ticks_can_halve_a_metered_peak():
    shop = small_shop({"A": [("M", 1, {"power": 8})]}, peak_interval=2, horizon=4)
    assert verdicts(shop, ["peak_power"], [[4], [2], [1]]) == ["optimal", "off_grid", "impossible"]


def test_a_start_between_ticks_can_trade_own_power_for_time():
    sun = {"steps": [[0, 0], [1, 4]]}
    shop = small_shop({"A": [("M", 1, {"power": 4})]}, generation=sun, tariff={"prices": [[0, 1]]}, horizon=3)
    found = verdicts(shop, ["makespan", "energy_cost"], [[2, 0], [1.5, 2], [1.5, 1.5]])
    assert found == ["optimal", "off_grid", "impossible"]


@pytest.mark.parametrize("name", ["make-or-buy", "workers", "recipes", "solar"])
def test_a_stored_result_keeps_its_routes_and_options(name, tmp_path):
    [(shop, objectives, _)] = [each for each in rule_fronts() if each[0].name == name]
    ps.solve(shop, objectives, method="cpsat", time_limit=300, workers=1).save(tmp_path / "front.json")
    verification = ps.verify(shop, tmp_path / "front.json", time_limit=300, workers=1)
    assert {each.verdict for each in verification.verdicts} == {"optimal"}
    assert verification.front_complete and not any("breaks a rule" in note for note in verification.notes)


def test_a_chosen_horizon_is_no_excuse_on_any_route():
    """No value bounds the end, so the claim is held against a shop with no shifts and no crew."""
    routes = [
        {
            "name": name,
            "material_cost": cost,
            "operations": [{"options": [{"machine": "M", "time": 1, "needs": {"weld": 1}}]}],
        }
        for name, cost in (("make", 2), ("buy", 5))
    ]
    shop = ps.Shop(
        machines=[{"name": "M", "power": 1, "shifts": {"period": 4, "open": [[0, 2]]}}],
        resources=[{"name": "Ann", "capacity": 1, "skills": ["weld"]}],
        tariff={"period": 3, "prices": [[0, 2], [1, 1]]},
        jobs=[{"name": "A", "routes": routes}],
    )
    assert verdicts(shop, ["cost", "energy_cost"], [[2, 1], [1, 1]]) == ["optimal", "impossible"]
