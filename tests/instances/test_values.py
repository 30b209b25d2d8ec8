"""The objectives, against values worked out from their definitions."""

import math

import pytest

import paretoshop as ps

from support.shops import rows_of, small_shop


def values(shop, **times):
    (checked,) = ps.check(shop, rows_of(shop, **times)).schedules
    assert not checked.faults
    return checked.values


def plant(**fields):
    return small_shop(
        {
            "A": [("M1", 3, {"setup": 1, "defect_rate": 0.1}), ("M2", 2, {"defect_rate": 0.5, "power": 9})],
            "B": [("M1", 2)],
        },
        machines={
            "M1": {"power": 5, "idle_power": 1, "setup_power": 2, "cost_rate": 3},
            "M2": {"power": 7, "idle_power": 0.5, "cost_rate": 1},
            "M3": {"idle_power": 4},
        },
        jobs={"A": {"release": 1, "due": 6, "weight": 2.5, "material_cost": 10}, "B": {"due": 9}},
        transport={"power": 3, "times": {"M1": {"M2": 2}}},
        auxiliary_power=0.25,
        **fields,
    )


PLAN = {"A": [(1, 5), (8, 10)], "B": [(7, 9)]}


def test_every_objective():
    assert values(plant(), **PLAN) == pytest.approx(
        {
            "makespan": 10,
            "total_workload": 8,
            "max_workload": 6,
            "workload_balance": math.sqrt((6 - 8 / 3) ** 2 + (2 - 8 / 3) ** 2 + (8 / 3) ** 2),
            "weighted_tardiness": 2.5 * 4,
            "tardy_jobs": 1,
            "max_tardiness": 4,
            "weighted_earliness": 0,
            "peak_power": 9 + 5 + 0.25,
            "flow_time": 9 + 9,
            "cost": 10 + 4 * 3 + 2 * 1 + 2 * 3,
            "quality_loss": 0.1 * 22 + 0.5 * 24,
            "idle_energy": 2,
            "energy": 1 * 2 + (3 + 2) * 5 + 2 * 9 + 2 + 2 * 3 + 10 * 0.25,
        }
    )


@pytest.mark.parametrize(
    ("window", "idle"),
    [("first_to_last", 2), ("until_last", 3 + 8 * 0.5), ("makespan", 4 + 8 * 0.5 + 10 * 4)],
)
def test_idle_windows(window, idle):
    assert values(plant(idle_window=window), **PLAN)["idle_energy"] == pytest.approx(idle)


def test_a_time_unit_makes_rates_hourly():
    found = values(plant(time_unit="min"), **PLAN)
    assert (found["energy"], found["cost"]) == pytest.approx((55.5 / 60, 10 + 20 / 60))


def test_blocked_time_is_idle():
    shop = small_shop(
        {"A": [("M1", 1), ("M2", 1)], "B": [("M1", 1)]},
        machines={"M1": {"idle_power": 2}},
        buffers=[{"machines": ["M2"], "capacity": 0}],
    )
    assert values(shop, A=[(0, 1, 4), (4, 5)], B=[(4, 5)])["idle_energy"] == 6


def test_energy_is_priced_when_it_is_drawn():
    machine = {"power": 10, "idle_power": 1, "setup_power": 3, "changeovers": {"X": {"Y": 2}}}
    shop = small_shop(
        {"A": [("M1", 2, {"family": "X"})], "B": [("M1", 1, {"family": "Y"})]},
        machines={"M1": machine | {"shifts": {"period": 10, "open": [[0, 6]]}}},
        tariff={"period": 10, "prices": [[0, 2], [1, -1], [5, 4]]},
    )
    found = values(shop, A=[(0, 2)], B=[(11, 12)])
    # Idle from 2 to 5; the changeover takes 5 to 6 and 10 to 11; the machine is closed from 6 to 10.
    assert found["energy"] == 30 + 3 + 6
    assert found["energy_cost"] == 10 * (2 - 1) + 3 * -1 + 3 * (4 + 2) + 10 * -1
    assert found["total_workload"] == 3
