"""Schedules from elsewhere as the seeds of a run."""

import json
import random
from dataclasses import replace

import pytest

import paretoshop as ps
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import Method, Parameters

from support.sampler import SAMPLER
from support.shops import ROUGH, random_objectives, random_shop, rescaled, rows_of, small_shop
from support.tiny_shops import tiny_shop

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


@pytest.mark.parametrize("pinned", [0, 1, 2])
@pytest.mark.parametrize("time", [0.3333334, 0.3333359, 7.1234567])
@pytest.mark.parametrize("on_one_machine", [False, True])
def test_work_that_touches_a_pin_finds_room_on_a_coarse_grid(pinned, time, on_one_machine):
    spans = [(round(at * time, 7), round((at + 1) * time, 7)) for at in range(3)]
    machines = "MMM" if on_one_machine else "MNO"
    steps = [{"options": {machine: time}} for machine in machines]
    steps[pinned] |= {"planned": {"machine": machines[pinned], "start": spans[pinned][0]}, "pinned": True}
    routes = {name: [at] for at, name in enumerate("ABC")} if on_one_machine else {"A": [0, 1, 2]}
    jobs = [{"name": name, "operations": [steps[at] for at in route]} for name, route in routes.items()]
    shop = ps.Shop(machines=[{"name": name} for name in "MNO"], jobs=jobs)
    result = seeded(shop, **{name: [spans[at] for at in route] for name, route in routes.items()})
    assert result.values.tolist() == [[pytest.approx(3 * time, abs=1e-5)]]


def test_a_seed_that_a_coarse_grid_has_no_room_for_is_kept():
    time = 0.3333334
    pin = {"options": {"N": time}, "planned": {"machine": "N", "start": time}, "pinned": True}
    steps = [{"options": {"M": time}}, pin | {"max_wait": 0}, {"options": {"M": time}, "max_wait": 0}]
    shop = ps.Shop(machines=[{"name": "M"}, {"name": "N"}], jobs=[{"name": "A", "operations": steps}])
    shop = shop.replace(horizon=1.0000002)
    result = seeded(shop, A=[(0, time), (time, 2 * time), (2 * time, 3 * time)])
    assert result.values.tolist() == [[pytest.approx(3 * time, abs=1e-9)]]


def test_a_seed_that_breaks_a_limit_is_reported():
    first = ps.solve("kacem-4x5", method=SAMPLER, evaluations=1)
    result = ps.solve("kacem-4x5", method=IDLE, warm_start=first.points, limits={"makespan": 1})
    assert not result.points and "1 of the 1 warm starts" in result.notes[0]


def test_a_seed_from_another_shop_is_refused():
    first = ps.solve(small_shop({"A": [("M1", 2)]}), method=SAMPLER, evaluations=1)
    with pytest.raises(ps.InputError, match="does not fit this shop: it has none of its operations"):
        ps.solve(small_shop({"B": [("M1", 2)]}), method=IDLE, warm_start=first)
    assert ps.solve(small_shop({"A": [("M1", 3)]}), method=IDLE, warm_start=first).points


def test_bounds_are_kept_only_for_the_same_shop_and_an_unedited_file(tmp_path):
    shop, names, path = ps.case("kacem-4x5"), "makespan,max_workload,total_workload", tmp_path / "first.json"
    (first := ps.solve(shop, names, method="cpsat", workers=1)).save(path)
    ps.read_result(path).save(path)
    for given in (first, path):
        assert ps.solve(shop.replace(name="Other"), names, method=IDLE, warm_start=given).status == "complete"
    assert ps.solve(shop.replace(now=1), names, method=IDLE, warm_start=first).bounds is None
    stored = json.loads(path.read_text())
    for edit in ({"bounds": stored["bounds"][1:]}, {"checksum": None}):
        path.write_text(json.dumps(stored | edit))
        ps.read_result(path).save(path)
        assert ps.solve(shop, names, method=IDLE, warm_start=path).bounds is None


def test_bounds_up_to_a_chosen_horizon_do_not_reach_beyond_it():
    shop = small_shop({"A": [("M1", 1, {"power": 1})]}, tariff={"prices": [[0, 2], [5, 1]]})
    first = ps.solve(shop, "energy_cost", method="cpsat", workers=1)
    assert ps.solve(shop, "energy_cost", method=IDLE, warm_start=first).status == "complete"
    shorter = replace(first, horizon=first.horizon - 1)
    assert ps.solve(shop, "energy_cost", method=IDLE, warm_start=shorter).bounds is None


def test_kept_bounds_hold_under_other_objectives_and_limits():
    kept = 0
    for seed in range(25):
        shop, draw = tiny_shop(seed), random.Random(seed)
        names = list(random_objectives(shop, seed, counts=(3,)))
        middle = ps.solve(shop, names, method="cpsat", workers=1).points[-1:]

        def problem(names=names, draw=draw, middle=middle):
            limits = {n: point.values[n] for point in middle for n in draw.sample(names, draw.randint(0, 1))}
            return {"objectives": draw.sample(names, draw.randint(1, 3)), "limits": limits, "workers": 1}

        first, asked = ps.solve(shop, method="cpsat", **problem()), problem()
        again, true = (
            ps.solve(shop, **asked, **how)
            for how in ({"method": IDLE, "warm_start": first}, {"method": "cpsat"})
        )
        if again.bounds is not None:
            assert covered(true.values + 1e-9, by=again.bounds).all()
            kept += bool(true.points)
    assert kept > 8
