"""Files of version 1 must open for ever. Never change these fixtures: add new ones."""

import paretoshop as ps

from support.shops import DATA

SHOP, RESULT = DATA / "version-1/shop.json", DATA / "version-1/result.json"


def test_a_shop_with_every_field_keeps_its_meaning():
    result = ps.read_result(RESULT)
    assert ps.read(SHOP) == result.shop
    assert ps.check(SHOP, RESULT).ok
    assert (result.objectives, result.limits, result.horizon) == (
        ("makespan", "energy_cost"),
        {"flow_time": 40},
        40,
    )
    assert len(result.points) == 3 and all(point.proven for point in result.points)


def test_an_old_result_seeds_a_new_run():
    old = ps.read_result(RESULT)
    new = ps.solve(SHOP, method="cpsat", limits=old.limits, warm_start=RESULT, time_limit=120)
    assert new.status == "complete" and new.values.tolist() == old.bounds.tolist()
