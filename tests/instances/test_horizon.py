"""A horizon that we choose hides nothing, and a feasible shop gets a schedule."""

from pathlib import Path

import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.network.horizon import sufficient_horizon
from paretoshop.instances.network.infeasibility import proved_infeasibility

from support.claims import SPARSE, problem_of, vector
from support.oracle import undominated
from support.shops import small_shop

FAULTS = Path(__file__).parents[1] / "data/faults"


def fault(name):
    return ps.read(FAULTS / f"{name}.json")


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("short-horizon", 11),
        ("slow-and-thrifty", 12),
        ("vehicle-horizon", 27),
        ("buffer-horizon", 2),
        ("no-room-trip", 3),
    ],
)
def test_the_best_plan_has_room(name, best):
    result = ps.solve(fault(name), method="cpsat", time_limit=60)
    assert (result.status, result.values.tolist(), result.notes) == ("complete", [[best]], ())


def test_verify_looks_as_far():
    [verdict] = ps.verify(fault("vehicle-horizon"), [[27]], time_limit=60).verdicts
    assert verdict.verdict == "optimal"


def test_no_best_schedule_of_a_sparse_shop_ends_after_a_sufficient_horizon():
    for seed in range(300):
        problem, witnesses = problem_of(SPARSE + seed)
        network = compile_shop(ps.Shop(**problem.shop), [*problem.objectives, *problem.limits])
        assert not (witnesses and proved_infeasibility(network)), seed
        if horizon := sufficient_horizon(network, network.terms_in_use):
            values = {tuple(vector(each, problem.objectives)): False for each in witnesses}
            values |= {
                tuple(vector(w, problem.objectives)): True
                for w in witnesses
                if w.values["makespan"] <= horizon
            }
            assert all(values[best] for best in undominated(values, tuple)), seed


def test_a_clock_change_may_make_the_one_shift_that_is_long_enough():
    """The night of 31 October has an hour more."""
    machines = {"M1": {"shifts": {"period": 24, "open": [[0, 6]]}, "power": 1}, "M2": {"power": 9}}
    options = [{"machine": "M1", "time": 7}, {"machine": "M2", "time": 7}]
    shop = small_shop(
        {"A": [("M2", 1)]},
        machines=machines,
        time_unit="h",
        start="2027-10-01T00:00",
        time_zone="Europe/Berlin",
    )
    shop = shop.replace(jobs=[{"name": "A", "operations": [{"options": options, "pausable": False}]}])
    result = ps.solve(shop, "energy", method="cpsat", time_limit=60)
    assert (result.values.tolist(), result.points[0].schedule.start.tolist()) == ([[7]], [720])
    idling = shop.replace(machines=[shop.machines[0].replace(idle_power=1), shop.machines[1]])
    assert "may cut the front" in ps.solve(idling, "energy", method="cpsat", time_limit=60).notes[0]


def test_a_plan_that_only_a_limit_asks_for_has_room():
    result = ps.solve(fault("slow-and-thrifty"), "makespan", limits={"energy": 50, "makespan": 20})
    assert result.values.tolist() == [[12]]


def test_a_far_off_downtime_can_save_idle_energy():
    machines = {"M1": {"idle_power": 1, "downtime": [[1000, 1007]]}, "M2": {}}
    shop = small_shop({"A": [("M1", 1), ("M2", 7), ("M1", 1)]}, machines=machines)
    result = ps.solve(shop, ["makespan", "idle_energy"], resolution={"idle_energy": 0})
    assert result.status == "complete"
    assert result.values[[0, -1]].tolist() == [[9, 7], [1008, 0]]


def test_under_a_tariff_the_horizon_grows_until_a_limit_is_met():
    """Only the cheap hour of each day is affordable, so five operations take five days."""
    tariff = {"period": 24, "prices": [[0, 1], [1, 100]]}
    shop = small_shop({"A": [("M1", 1)] * 5}, machines={"M1": {"power": 1}}, tariff=tariff)
    assert ps.solve(shop, "makespan", limits={"energy_cost": 5}).values.tolist() == [[97]]
    assert ps.solve(shop, "makespan", limits={"energy_cost": 4}).status == "infeasible"
    assert "may cut the front" in ps.solve(shop, "energy_cost").notes[0]


def test_where_waiting_earns_money_no_horizon_proves_a_limit_out_of_reach():
    tariff = {"prices": [[0, -1]]}
    shop = small_shop({"A": [("M1", 1)]}, machines={"M1": {"power": 1}}, tariff=tariff, auxiliary_power=1)
    assert ps.solve(shop, "makespan", limits={"energy_cost": -1000}).status == "unknown"


def test_one_buffer_leaves_the_horizon_modest():
    shop = fault("one-buffer-refused")
    assert compile_shop(shop, shop.objectives).stated_horizon <= 4 * 15_240


@pytest.mark.parametrize(
    "name", ["no-room-20", "no-room-60", "no-room-tiny", "no-room-mixed", "one-buffer-refused"]
)
def test_the_builder_needs_no_buffer_room(name):
    network = compile_shop(fault(name), ["makespan"])
    assert Checker(network.shop).judge(Converter(network).to_schedule(dispatch(network))).feasible


@pytest.mark.parametrize("times", [(0.1428571, 0.8571429), (1 / 7, 6 / 7), (1 / 7,) * 7])
@pytest.mark.parametrize(("objective", "limit"), [("makespan", 1), ("energy", 10), ("flow_time", 1)])
def test_a_limit_that_is_just_reachable_on_a_rounded_grid(times, objective, limit):
    shop = small_shop({"A": [("M1", time) for time in times]}, machines={"M1": {"power": 10}})
    result = ps.solve(shop, "makespan", limits={objective: limit}, method="cpsat")
    assert result.values.tolist() == [[pytest.approx(1, abs=1e-5)]]
    assert not ps.solve(shop, "makespan", limits={objective: limit * 0.999999}, method="cpsat").points


@pytest.mark.parametrize("objective", ["total_workload", "max_workload", "cost"])
def test_a_limit_on_the_work_is_reachable_on_a_rounded_grid_with_a_far_horizon(objective):
    steps = [("M1", 0.1428571), ("M1", 0.8571429)]
    shop = small_shop({"A": steps}, machines={"M1": {"cost_rate": 1}}).replace(horizon=100_000)
    result = ps.solve(shop, "makespan", limits={objective: 1}, method="cpsat")
    assert result.values.tolist() == [[pytest.approx(1, abs=1e-5)]]
