"""Files of version 1 must open for ever. Never change these fixtures: add new ones."""

from fractions import Fraction

import pytest

import paretoshop as ps
from paretoshop.instances.formats.shop_json import without_labels

from support.shops import DATA
from support.tables import read_quietly

SHOP, RESULT = DATA / "version-1/shop.json", DATA / "version-1/result.json"
# A folder for each form of shifts and tariff, with every table that the first release wrote for it.
TABLES = DATA / "version-1/tables"
# Crews, a vehicle, an assembly and the other fields of 0.2.0, in a night when the clocks change.
ADDITIONS = DATA / "version-1/additions"
# Loads, skills, repeated options, sublots, a tank, routes, stock and own power. tables.csv is a planner's.
PLANT = DATA / "version-1/plant"


def label(path):
    return f"{path.parent.name}/{path.name}"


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


def rows(schedule):
    return sorted(schedule.to_dicts(), key=lambda row: (row["job"], row["operation"]))


@pytest.mark.parametrize(
    "path", sorted(TABLES.glob("*/shop.*sv")) + sorted(TABLES.glob("*/shop.xlsx")), ids=label
)
def test_a_written_shop_keeps_its_shifts_and_prices(path):
    assert ps.read(path) == ps.read(path.with_suffix(".json"))


def test_the_template_keeps_its_meaning():
    fields = without_labels(ps.read(TABLES / "template.xlsx").to_dict())
    assert fields == ps.read(TABLES / "template.json").to_dict()


@pytest.mark.parametrize("path", sorted(TABLES.glob("*/plan*")), ids=label)
def test_a_written_plan_keeps_its_times_and_values(path):
    result = ps.read_result(path.with_name("result.json"))
    if path.name != "plan.csv":
        found, expected = rows(ps.read_dispatch(result.shop, path)), rows(result.points[0].schedule)
        assert found == [pytest.approx(row, abs=1e-6) for row in expected]
    if path.name != "plan-dispatch.csv":
        coverage = ps.compare({"table": path, "result": result}).coverage
        assert coverage["table"]["result"] == coverage["result"]["table"] == 1


def test_a_shop_with_the_additions_keeps_its_meaning():
    shop, result = ps.read(ADDITIONS / "shop.json"), ps.read_result(ADDITIONS / "result.json")
    assert shop == result.shop == ps.read(ADDITIONS / "shop.xlsx")
    audit = ps.check(shop, result)
    expected = {"carbon": 21.2, "peak_power": 10, "weighted_earliness": 3, "start_deviation": 2, "wear": 4}
    assert audit.ok and {name: audit.schedules[0].values[name] for name in expected} == pytest.approx(
        expected
    )
    new = ps.solve(shop, method="cpsat", limits=result.limits, time_limit=120)
    assert new.status == result.status == "complete" and new.values == pytest.approx(result.values)


@pytest.mark.parametrize("name", ["plan.xlsx", "plan-dispatch.csv"])
def test_a_list_with_the_additions_keeps_its_times_and_trips(name):
    stored = ps.read_result(ADDITIONS / "result.json").points[0].schedule
    found = ps.read_dispatch(ADDITIONS / "shop.json", ADDITIONS / name)
    assert rows(found) == rows(stored) and len(found.trips) == 3 and set(found.trips) == set(stored.trips)


@pytest.mark.parametrize("name", ["tables.csv", "shop.json", "shop.xlsx", "result.json"])
def test_a_plant_keeps_every_field(name):
    shop = read_quietly(PLANT / name)
    assert shop.replace(name="plant") == ps.read(PLANT / "shop.json")
    meter = shop.feed_in, shop.peak_interval, shop.peak_so_far, shop.variation
    assert meter == (Fraction("0.05"), 30, 12, Fraction("0.1"))
    assert shop.generation.steps == ((0, 0), (120, 10), (360, 0))
    assert [each.skills for each in shop.resources] == [("Saw", "Filler"), ("Mill", "Filler"), ("Filler",)]
    saw, _, furnace, *_ = shop.machines
    assert saw.changeover_costs == {"Steel": {"Brass": 7}, "Brass": {"Steel": 3}}
    assert not saw.pausable_changeovers and furnace.load_capacity == 100
    gear, _, juice, box = shop.jobs
    _, milling, hardening = gear.operations
    assert (milling.sublot, milling.variation) == (Fraction(5, 20), Fraction("0.2"))
    assert (hardening.size, hardening.options[0].max_time) == (20 * 3, 150)
    assert juice.operations[0].drains and juice.operations[1].options[0].needs == {"Filler": 2}
    assert [(route.name, route.material_cost) for route in box.routes] == [("Make", 0), ("Buy", 80)]
    [making] = box.routes[0].operations
    assert [(each.machine, each.time) for each in making.options] == [("Mill", 30), ("Mill", 20)]
    assert (making.after, making.release) == (("A",), 180)


def test_a_plant_keeps_its_front():
    """A and B share a load, which costs 120. Either is sawn first, and the box is bought or made."""
    front = [[230, 120 + 7 + 80], [240, 120 + 7], [265, 120 + 3]]
    stored = ps.read_result(PLANT / "result.json")
    assert ps.check(PLANT / "shop.json", stored).ok and stored.values.tolist() == front
    assert [point.schedule.routes["D"] for point in stored.points] == ["Buy", "Make", "Make"]
    assert [point.least for point in stored.points] == [point.values for point in stored.points]
    new = ps.solve(stored.shop, method="cpsat", time_limit=120)
    assert new.status == stored.status == "complete" and new.values.tolist() == front


@pytest.mark.parametrize("name", ["plan.xlsx", "plan-dispatch.csv"])
def test_a_list_of_a_plant_keeps_its_loads_routes_options_and_bill(name):
    found = ps.read_dispatch(PLANT / "shop.json", PLANT / name)
    assert rows(found) == rows(ps.read_result(PLANT / "result.json").points[1].schedule)
    assert (found.routes, found.options) == ({"D": "Make"}, {("D", 1): 2})
    assert [(row.start, row.end) for row in found if row.machine == "Furnace"] == [(100, 220)] * 2
    assert [(row.end, row.leave) for row in found if row.machine == "Tank L"] == [(60, 105)]
    # 20 of 94 kWh are own power. The half hour from 07:30 takes 12.5 kWh.
    expected = {"energy": 94, "energy_cost": 74 * 0.3 + 20 * 0.05, "peak_power": 25, "bill": 23.2 + 2 * 25}
    values = ps.objective_values(found)
    assert {name: values[name] for name in expected} == pytest.approx(expected)


def test_a_schedule_with_routes_and_options_comes_back_from_its_frame():
    pytest.importorskip("pandas")
    stored = ps.read_result(PLANT / "result.json").points[1].schedule
    for given in (frame := stored.to_frame(), frame.to_dict("records")):
        assert ps.Schedule.from_rows(stored.shop, given) == stored
