"""Schedules from elsewhere as the seeds of a run."""

import pytest

import paretoshop as ps
from paretoshop.fronts.run import Method, Parameters

from support.sampler import SAMPLER
from support.shops import ROUGH, random_shop, rescaled, rows_of, small_shop

IDLE = Method("idle", lambda run, settings: None, Parameters)


def seeded(shop, **times):
    schedule = ps.Schedule.from_rows(shop, rows_of(shop, **times))
    return ps.solve(shop, "makespan", method=IDLE, warm_start=schedule)


@pytest.mark.parametrize("factors", [["1"], ROUGH])
def test_a_front_comes_back_whole_from_its_file(tmp_path, factors):
    compared = 0
    for seed in range(12):
        shop = rescaled(random_shop(seed, operations=(2, 3)), seed, factors)
        first = ps.solve(shop, "flow_time,energy", method=SAMPLER, evaluations=20)
        first.save(tmp_path / "first.json")
        again = ps.solve(shop, "flow_time,energy", method=IDLE, warm_start=tmp_path / "first.json")
        assert again.values == pytest.approx(first.values, abs=1e-9)
        compared += len(first.points)
    assert compared > 12


def test_starts_between_ticks_move_onto_the_grid():
    machines = {"M1": {"shifts": {"period": 6, "open": [[0, 4]]}}}
    shop = small_shop({"A": [("M1", 1)], "B": [("M1", 2)]}, machines=machines)
    (point,) = seeded(shop, A=[(0.5, 1.5)], B=[(2.5, 6.5)]).points
    assert [(row.start, row.end) for row in point.schedule] == [(0, 1), (2, 4)]


def test_work_without_gaps_finds_room_on_a_coarse_grid():
    time = 0.3333334
    routes = {name: [("M1", time), ("M2", 2 * time)] for name in "AB"}
    shop = small_shop(routes, buffers=[{"machines": ["M2"], "capacity": 0}])
    result = seeded(
        shop, A=[(0, time), (time, 3 * time)], B=[(time, 2 * time, 3 * time), (3 * time, 5 * time)]
    )
    assert result.values.item() == pytest.approx(5 * time, abs=1e-5)


def test_a_seed_that_breaks_a_limit_is_reported():
    first = ps.solve("kacem-4x5", method=SAMPLER, evaluations=1)
    result = ps.solve("kacem-4x5", method=IDLE, warm_start=first.points, limits={"makespan": 1})
    assert not result.points and "1 of the 1 warm starts" in result.notes[0]


def test_a_seed_from_another_shop_is_refused():
    first = ps.solve(small_shop({"A": [("M1", 2)]}), method=SAMPLER, evaluations=1)
    with pytest.raises(ps.InputError, match="does not fit this shop: it has none of its operations"):
        ps.solve(small_shop({"B": [("M1", 2)]}), method=IDLE, warm_start=first)
    assert ps.solve(small_shop({"A": [("M1", 3)]}), method=IDLE, warm_start=first).points
