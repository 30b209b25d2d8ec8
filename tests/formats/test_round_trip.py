"""A shop comes back from a table exactly as it went in."""

import random
from fractions import Fraction

import openpyxl
import pytest

import paretoshop as ps

from support.mixed_shops import mixed_shop
from support.plant_shops import plant_shop
from support.shops import DATA, random_shop
from support.tables import read_quietly

AWKWARD_NAMES = [
    "=1+1",
    "<script>",
    "007",
    "a, b",
    "-5",
    "'@x",
    "#N/A",
    "1E5",
    "all",
    "2027-03-15",
    "Time",
    "轴;|",
]


def comes_back(shop, path):
    ps.write(shop, path)
    copy = read_quietly(path)
    shop = shop.replace(buffers=[buffer for buffer in shop.buffers if buffer.machines] or None)
    return (
        copy.replace(objectives=copy.objectives).to_dict()
        == shop.replace(objectives=shop.objectives).to_dict()
    )


def on_a_calendar(seed):
    """A random shop with fractions, dates, and shifts and prices that repeat by the day or the week."""
    rng = random.Random(seed)
    fields = random_shop(seed).to_dict()
    unit, hour = rng.choice([("h", 1), ("min", 60), ("s", 3600)])
    period = rng.choice([24, 168])
    fields.update(
        time_unit=unit, start=f"2027-03-{rng.randint(10, 20)}T{rng.choice(['00:00', '06:00', '13:30'])}"
    )
    for machine in fields["machines"]:
        windows = [[hour * at for at in rng.sample(range(period + 1), 2)] for _ in range(rng.randint(0, 2))]
        machine["shifts"] = {"period": period * hour, "open": sorted(windows)}
    changes = [0, *sorted(rng.sample(range(1, period), rng.randint(0, 3)))]
    prices = [[hour * at, rng.choice([0.1, -0.2, "1/3"])] for at in changes]
    fields["tariff"] = {"period": rng.choice([period * hour, None]), "prices": prices}
    for job in fields["jobs"]:
        job["due"] = rng.choice([Fraction(-1, 7), 18 * hour, 24 * hour, 46461, 0.1 + 0.2])
        job["operations"][0]["options"][0]["time"] = rng.choice(["152/60", 1.234, 1e-7])
    return ps.Shop.from_dict(fields)


@pytest.mark.parametrize(("suffix", "count"), [(".xlsx", 15), (".csv", 80), (".tsv", 10)])
@pytest.mark.parametrize("make", [random_shop, on_a_calendar])
def test_random_shops(tmp_path, make, suffix, count):
    for seed in range(count):
        assert comes_back(make(seed), tmp_path / f"a{suffix}"), seed


@pytest.mark.parametrize("name", ["nanjing", "week", "speeds-4x2", "flow-6x2x2"])
def test_bundled_cases(tmp_path, name):
    assert comes_back(ps.case(name), tmp_path / "a.xlsx")


def shop_named(names):
    times = {name: {names[0]: 1} for name in names}
    operations = [
        {"name": name, "family": name, "options": [{"machine": other, "time": 1} for other in names]}
        for name in names
    ]
    return ps.Shop(
        name=names[0],
        transport={"times": times},
        machines=[{"name": name, "changeovers": times, "downtime": [[1, 2]]} for name in names],
        jobs=[{"name": name, "operations": operations[:2]} for name in names[1:]]
        + [{"name": names[0], "operations": operations}],
    )


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
def test_awkward_names_come_back(tmp_path, suffix):
    assert comes_back(shop_named(AWKWARD_NAMES), tmp_path / f"a{suffix}")


def test_names_never_become_formulas(tmp_path):
    for suffix in ("xlsx", "csv"):
        ps.write(shop_named(["=1+1", "@x"]), tmp_path / f"a.{suffix}")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    text = (tmp_path / "a.csv").read_text()
    assert "'=1+1" in text
    assert not any(field.startswith(("=", "@")) for field in text.replace("\n", ",").split(","))


def test_a_name_that_no_cell_can_hold_is_refused_and_the_old_file_kept(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_bytes(b"old")
    with pytest.raises(ps.InputError, match='" padded" would come back as "padded"'):
        ps.write(shop_named([" padded", "b"]), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_the_week_is_written_in_a_planners_terms(tmp_path):
    ps.write(ps.case("week"), tmp_path / "a.csv")
    text = (tmp_path / "a.csv").read_text()
    for words in [
        "Mon-Fri,06:00,14:00",
        "08:00,0.32\n18:00,0.12",
        "Lathe 2,2027-03-16 08:00,2027-03-16 14:00",
    ]:
        assert words in text


def test_a_plain_shop_is_one_flat_table(tmp_path):
    shop = ps.Shop(
        name="a",
        machines=[{"name": "M"}],
        jobs=[{"name": "J", "operations": [{"options": [{"machine": "M", "time": 2}]}]}],
    )
    ps.write(shop, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "Order,Step,Machines,Time\nJ,1,M,2\n"


def with_dates(seed):
    """A shop with crews, vehicles and the like, in the week of a clock change or in another."""
    rng, fields = random.Random(seed), mixed_shop(seed).to_dict()
    fields.update(time_unit="h", start=rng.choice(["2027-10-31T00:00", "2027-06-14T06:00"]))
    fields["time_zone"] = rng.choice([None, "Europe/Berlin"])
    for resource in fields.get("resources", ()):
        period = rng.choice([24, 168])
        steps = [[at, rng.randint(0, 3)] for at in [0, *sorted(rng.sample(range(1, period), 3))]]
        resource["capacity"] = {"period": period, "steps": steps}
    for job in fields["jobs"]:
        job["info"] = {rng.choice(["Part", "Quantity", "Customer", "Due"]): rng.choice(["12", "007", "a, b"])}
        for number, operation in enumerate(job["operations"], 1):
            operation["id"] = [None, f"{number}", f"00{number}0", f"S{9 - number}"][seed % 4]
    return ps.Shop.from_dict(fields)


@pytest.mark.parametrize(("suffix", "count"), [(".csv", 60), (".xlsx", 8)])
@pytest.mark.parametrize("make", [mixed_shop, with_dates])
def test_shops_with_crews_vehicles_and_assemblies(tmp_path, make, suffix, count):
    for seed in range(count):
        assert comes_back(make(seed), tmp_path / f"a{suffix}"), seed


def plant_with_dates(seed):
    rng = random.Random(seed)
    sun = {"period": rng.choice([24, 168, None]), "steps": [[0, 0], [5, 2.5], [13, 0]]}
    shop = plant_shop(seed, share=0.6).replace(time_unit="h", start="2027-03-27T06:00", generation=sun)
    return shop.replace(jobs=[job.replace(info={"Quantity": "12"}) for job in shop.jobs])


@pytest.mark.parametrize(("suffix", "count"), [(".csv", 40), (".xlsx", 4)])
@pytest.mark.parametrize("make", [plant_shop, plant_with_dates])
def test_shops_with_loads_skills_routes_and_own_power(tmp_path, make, suffix, count):
    for seed in range(count):
        assert comes_back(make(seed), tmp_path / f"a{suffix}"), seed


def test_the_shop_of_each_added_rule(tmp_path):
    paths = [path for path in (DATA / "rules").glob("*.json") if path.stem != "fronts"]
    assert len(paths) > 20
    for path in paths:
        assert comes_back(read_quietly(path), tmp_path / "a.csv"), path.stem


def test_crews_and_parents_are_written_as_a_planner_would(tmp_path):
    text = (
        "Order,Step,Machines,Time (h),Parent order\nShaft,10,Lathe,3,Gearbox\nGearbox,10,Bench,2,\n\n"
        "[Machines]\nMachine,Needs\nLathe,2 x Operator\nBench,\n\n"
        "[Shifts]\nMachines,Days,From,To\nLathe,Mon-Fri,22:00,06:00\nBench,always,,\n\n"
        "[Shared resources]\nResource,Capacity,Days,From,To\nOperator,3,Mon-Fri,22:00,06:00\n\n"
    )
    (tmp_path / "a.csv").write_text(f"Start,2027-03-23 03:00\n{text}")
    ps.write(read_quietly(tmp_path / "a.csv"), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().startswith(text)


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_the_variation_of_a_shop_and_of_a_step(tmp_path, extension):
    rows = "Order,Step,Machines,Time (min),Variation\nA,1,M,5,30%\nB,1,M,5,0\nC,1,M,5,\n"
    (tmp_path / "given.csv").write_text(f"{rows}[Settings]\nVariation,15%\n")
    ps.write(ps.read(tmp_path / "given.csv"), tmp_path / f"copy.{extension}")
    fields = ps.read(tmp_path / f"copy.{extension}").to_dict()
    assert fields["variation"] == 0.15
    assert [job["operations"][0].get("variation") for job in fields["jobs"]] == [0.3, 0, None]
