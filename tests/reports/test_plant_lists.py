"""Lists of shops with routes, repeated options, loads, sublots and tanks."""

import csv

import numpy as np
import pytest
from openpyxl import load_workbook

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.objectives import available_objectives
from paretoshop.planning.plans import plan_from
from paretoshop.reports.bills import billed, bills_of
from paretoshop.reports.figures.gantt import overview_figure
from paretoshop.reports.layout import lay_out

from support.cli import paretoshop
from support.plans import SEEDS_ONLY, monday
from support.plant_results import heat_shop, plant_results
from support.results import result_of

pytestmark = pytest.mark.filterwarnings("error")


def listed(folder, point=1, **changes):
    """The heat shop's list, with changes such as Gear_2={"start": ""}. None drops the row."""
    path = ps.report(heat_shop(), folder / "plan.csv", point=point)[1]
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        for row in rows:
            if (change := changes.get(f"{row['job']}_{row['operation']}", {})) is not None:
                writer.writerow(row | change)
    return path


def assert_same(found, schedule):
    assert (found.routes, found.options) == (schedule.routes, schedule.options)
    assert [row[:3] for row in sorted(found)] == [row[:3] for row in sorted(schedule)]
    assert np.allclose([row[3:] for row in sorted(found)], [row[3:] for row in sorted(schedule)], 0, 1e-9)


def broken_rules(path):
    return [fault.rule for fault in ps.check(heat_shop().shop, path).schedules[0].faults]


def test_every_list_opens_again_with_its_shop_and_without(tmp_path):
    titles = set()
    for at, result in enumerate(plant_results()):
        schedule, path = result.points[0].schedule, ps.report(result, tmp_path / "plan.csv")[1]
        titles |= set(path.read_text("utf-8-sig").splitlines()[0].split(","))
        path = path if at % 5 else ps.report(result, tmp_path / "plan.xlsx")[0]
        assert_same(ps.read_dispatch(result.shop, path), schedule)
        assert ps.check(result.shop, path).ok
        assert_same(outline := plan_from(path, like=result.shop).schedule, schedule)
        outline.speed[:] = 1
        assert not Checker(outline.shop).judge(outline).faults, result.shop.name
    assert titles >= {"route", "option", "load", "sublot", "drains"}


def test_the_list_names_route_option_and_load(tmp_path):
    rows = csv.DictReader(listed(tmp_path, point=2).read_text().splitlines())
    titles = "job", "route", "option", "load", "sublot", "drains", "leave"
    assert ["|".join(row[title] for title in titles) for row in rows] == [
        "Gear||1||||",
        "Pin|make|||||",
        "Axle||||||",
        "Pin|make|||0.5||",
        "Gear|||1|||",
        "Axle|||1|||",
        "Oil|||||yes|2027-03-15 08:30",
        "Oil||||||",
    ]


def test_blank_cells_follow_from_the_load_the_option_the_route_and_the_next_step(tmp_path):
    blank = {"end": "", "leave": ""}
    changes = {"Gear_1": blank, "Axle_2": blank | {"start": ""}, "Oil_1": blank, "Pin_1": {"route": ""}}
    assert_same(
        ps.read_dispatch(heat_shop().shop, listed(tmp_path, 2, **changes)), heat_shop().points[1].schedule
    )


@pytest.mark.parametrize(
    ("changes", "rules"),
    [
        ({"Gear_1": {"option": "2", "end": ""}}, []),
        ({"Gear_1": {"option": "2"}}, ["duration"]),
        ({"Gear_1": {"option": ""}}, ["option"]),
        ({"Axle_2": {"start": "2027-03-15 09:30", "end": ""}}, []),
        ({"Axle_2": {"start": "2027-03-15 08:00", "end": ""}}, ["overlap"]),
        ({"Oil_1": {"leave": "2027-03-15 08:00"}}, ["drains"]),
        ({"Gear_2": None, "Oil_2": None}, ["once", "once"]),
        ({"Pin_1": None, "Axle_1": {"end": "2027-03-15 06:20"}}, ["once", "duration"]),
    ],
)
def test_edits_are_judged(tmp_path, changes, rules):
    assert broken_rules(listed(tmp_path, 2, **changes)) == rules


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Pin_1": {"route": "mak"}}, r'\(route\): job "Pin" has no route "mak". Did you mean "make"'),
        ({"Pin_2": {"route": "buy"}}, 'an earlier row of "Pin" has the route "make"'),
        ({"Pin_1": {"route": ""}, "Pin_2": {"route": ""}}, 'row 3.*route is missing.*"make", "buy"'),
        ({"Pin_1": {"route": "buy"}, "Pin_2": {"route": "buy"}}, "has the operations 1 to 1, not 2"),
        ({"Gear_1": {"option": "3"}}, r"\(option\): .* from 1 to 2, not 3"),
    ],
)
def test_bad_cells_are_named(tmp_path, changes, message):
    with pytest.raises(ps.InputError, match=message):
        ps.read_dispatch(heat_shop().shop, listed(tmp_path, 2, **changes))


def test_an_older_list_may_have_these_titles_for_an_orders_info(tmp_path):
    shop, plan = monday()
    path = ps.report(result_of([plan], ["makespan"]), tmp_path / "plan.csv")[1]
    header, *rows = path.read_text("utf-8-sig").splitlines()
    path.write_text("\n".join([f"{header},Route,Option,Load", *(f"{row},North,Chrome,7" for row in rows)]))
    assert_same(ps.read_dispatch(shop, path), plan)
    assert_same(plan_from(path, like=shop).schedule, plan)


def test_a_list_is_a_warm_start(tmp_path):
    result = ps.solve(heat_shop().shop, "bill", method=SEEDS_ONLY, warm_start=listed(tmp_path, 2))
    assert result.values[0, 0] <= heat_shop().values[1, 1] + 1e-9
    assert result.points[0].schedule.routes == {"Pin": "make"}


def test_check_shows_the_values_of_a_list(tmp_path):
    ps.write(heat_shop().shop, tmp_path / "shop.json")
    status, out, _ = paretoshop("check", str(tmp_path / "shop.json"), str(listed(tmp_path)))
    assert (status, "total_workload (min) 390" in " ".join(out.split())) == (0, True)


def test_the_power_that_is_bought():
    times, power = ps.power_profile(heat_shop().points[0].schedule, bought=True)
    assert [power[times.searchsorted(time) - 1] for time in (10, 100, 200)] == [10, 60, 40]


def test_the_workbook_has_loads_duties_skills_and_the_bill(tmp_path):
    for _ in range(2):  # the first must not pass for a shop
        book = load_workbook(ps.report(heat_shop(), tmp_path / "plan.xlsx", point=1)[0])
    assert book.sheetnames == [
        "Front",
        "Dispatch",
        "Orders",
        "Loads",
        "Duties",
        "Resource use",
        "Bill",
        "About",
    ]
    assert [row[:2] + row[4:] for row in book["Loads"].values][1:] == [
        (1, "Furnace", "hot", 75, 100, 75, "Gear, Axle")
    ]
    assert [row[:2] for row in book["Orders"].values][2:4] == [("Axle", None), ("Pin", "buy")]
    turning = [row[3:] for row in book["Resource use"].values if row[0] == "turn"]
    assert turning == [(1, 2), (1, 1), (0, 1)]
    assert [row[1:] for row in book["Bill"].values][1:] == [
        ("Bought energy", "105 kWh at the tariff", 31.5),
        ("Own power", "30 kWh at the feed-in price", 3),
        ("Demand charge", "30 kW × 2", 60),
        ("Machine time", None, 20),
        ("Materials", None, 50),
        ("Changeover costs", None, 7),
        ("Total", None, 171.5),
    ]
    assert ("Peak power", "30 kW, bought, as the mean over 120 min") in book["About"].values


def test_the_charges_add_up_to_the_objectives():
    titles = set()
    for result in plant_results():
        weights = {"energy_cost": 1.5, "peak_power": 3, "cost": 2, "makespan": 1}
        weights = {name: weights[name] for name in available_objectives(result.shop) if name in weights}
        shop = result.shop.replace(sums={"all": weights}, objectives=["makespan"])
        layout = lay_out(Checker(shop), ps.Schedule.from_rows(shop, result.points[0].schedule))
        for name, charges in bills_of(layout, billed(shop, ["all"])).items():
            assert sum(each.amount for each in charges) == pytest.approx(layout.values[name])
            titles |= {each.title for each in charges}
    assert titles >= {"Own power", "Demand charge", "Changeover costs", "Materials", "Machine time"}


def test_the_figure_has_one_bar_for_a_load_and_a_panel_for_power():
    _, gantt, power = overview_figure(heat_shop(), 1).axes
    legends = [[text.get_text() for text in ax.get_legend().get_texts()] for ax in (gantt, power)]
    assert {"Load", "Draining", "First sublot"} <= set(legends[0]) and "Blocked" not in legends[0]
    assert legends[1] == ["Bought", "Own", "Peak 32.5 kW, bought, as the mean over 120 min"]
    assert {"Load 1: Gear, Axle", "Pin (make)", "Gear (option 1)"} <= {
        text.get_text() for text in gantt.texts
    }
    heights = [np.ptp(path.vertices[:, 1]) for path in gantt.collections[0].get_paths()]
    assert (np.array(heights[:4]) / heights[0]).tolist() == pytest.approx([1, 0.3, 1, 0.45])
