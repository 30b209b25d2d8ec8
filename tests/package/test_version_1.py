"""Files of version 1 must open for ever. Never change these fixtures: add new ones."""

import pytest

import paretoshop as ps
from paretoshop.instances.formats.shop_json import without_labels

from support.shops import DATA

SHOP, RESULT = DATA / "version-1/shop.json", DATA / "version-1/result.json"
# A folder for each form of shifts and tariff, with every table that the first release wrote for it.
TABLES = DATA / "version-1/tables"
# Crews, a vehicle, an assembly and the other fields of 0.2.0, in a night when the clocks change.
ADDITIONS = DATA / "version-1/additions"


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
