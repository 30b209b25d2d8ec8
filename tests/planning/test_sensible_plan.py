"""Choosing a plan that a planner can use: --best, --limit and --allow, and the count of late orders."""

from functools import cache
from pathlib import Path

import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker

from support.cli import paretoshop
from support.mixed_shops import mixed_objectives
from support.plans import random_plans
from support.results import result_of, two_days
from support.shops import DATA, rows_of, small_shop

pytestmark = pytest.mark.filterwarnings("ignore:.*no objectives are set")


@cache
def knee_late():
    shop = ps.read(DATA / "faults/knee-late.csv")
    starts = (0, 16 * 60, 112 * 60)
    plans = [
        rows_of(shop, **{name: [(start + 60 * at, start + 60 * at + 60)] for at, name in enumerate("ABC")})
        for start in starts
    ]
    return result_of(
        [ps.Schedule.from_rows(shop, rows) for rows in plans], ["weighted_tardiness", "energy_cost"]
    )


def test_the_knee_says_how_many_orders_it_makes_late(tmp_path):
    knee_late().save(path := tmp_path / "front.json")
    warning = "It makes 3 of 3 orders late. Point 1 makes the fewest late, 0."
    assert warning in paretoshop("pick", path, "--knee").out
    assert (
        f"The plan shown is point 2. {warning}"
        in paretoshop("report", path, "--point", 2, "--out", tmp_path / "plan.csv").err
    )
    assert [line.split(",")[-1] for line in (tmp_path / "plan.csv").read_text().split()][-3:] == [
        "0",
        "3",
        "3",
    ]
    assert (
        "point 1, the best in tardy_jobs. No order is late."
        in paretoshop("report", path, "--best", "tardy_jobs", "--out", tmp_path / "plan.xlsx").err
    )
    assert ps.plot_gantt(knee_late(), point=2).axes[0].get_xlabel().endswith("3 of 3 orders late")


@pytest.mark.parametrize(
    "objectives", ["weighted_tardiness energy_cost", "energy_cost tardy_jobs", "energy_cost makespan"]
)
def test_everything_shows_the_most_punctual_plan(objectives, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    schedules = [point.schedule for point in reversed(knee_late().points)]
    front, punctual = result_of(schedules, objectives.split()), schedules[2]
    front.save("front.json")
    assert (ps.pick(front).number, ps.pick(front).rule) == (3, "punctual")
    assert "point 3 of 3: the most punctual" in paretoshop("pick", "front.json").out
    for name, listed in (("plan.xlsx", "plan.xlsx"), ("plan.csv", "plan-dispatch.csv")):
        assert (
            "point 3, the most punctual. No order is late."
            in paretoshop("report", "front.json", "--out", name).err
        )
        assert sorted(ps.read_dispatch(front.shop, listed)) == sorted(punctual)
    front.save("plan.html")
    assert '"chosen":2,' in Path("plan.html").read_text(encoding="utf-8")
    assert "late" not in ps.plot_gantt(front).axes[0].get_xlabel().replace("0 of 3 orders late", "")
    assert ps.explain(front, "C").end == 180
    assert not any(order.shift for order in ps.diff(front, punctual).orders)


def test_a_table_of_values_and_a_narrowed_front_give_their_most_punctual(tmp_path):
    knee_late().save(tmp_path / "plan.csv")
    assert (ps.pick(tmp_path / "plan.csv").number, ps.pick(tmp_path / "plan.csv", knee=True).number) == (1, 2)
    assert ps.pick(knee_late(), limits={"energy_cost": knee_late().values[1, 1]}).number == 2


def test_a_replanning_shows_the_most_punctual_plan_whatever_comes_first():
    front = knee_late()
    new = ps.replan(
        front.shop, front, "energy_cost,weighted_tardiness", now=0, point=3, method="cpsat", time_limit=1
    )
    assert len(new.points) > 1 and ps.pick(new).point.values["weighted_tardiness"] == 0


def test_best_and_limits_take_any_objective():
    front = two_days()
    assert ps.pick(front, best="makespan").number == 1
    assert ps.pick(front, best="energy_cost").number == 3
    choice = ps.pick(front, best="energy_cost", limits={"makespan": 1000})
    assert (choice.number, choice.notes[0]) == (2, "2 of the 3 points keep the limits.")
    with pytest.raises(ps.InputError, match="no point has makespan at most 5: the least is 410"):
        ps.pick(front, limits={"makespan": 5})
    with pytest.raises(ps.InputError, match="needs material_cost or cost_rate"):
        ps.pick(front, best="cost")


def test_the_best_of_a_solve_stays_its_choice(tmp_path):
    outcome = paretoshop(
        "solve",
        "kacem-4x5",
        "--method",
        "cpsat",
        "--workers",
        1,
        "--best",
        "max_workload",
        "--out",
        tmp_path / "front.json",
    )
    front = ps.read_result(tmp_path / "front.json")
    assert (outcome.status, "the best in max_workload" in outcome.err) == (0, True)
    assert (
        ps.pick(front).point.values["max_workload"]
        == front.values[:, front.objectives.index("max_workload")].min()
        == 7
    )


def test_pick_takes_a_published_table(tmp_path):
    (path := tmp_path / "paper.csv").write_text("Cmax,Total energy (kWh)\n10,90\n12,60.5\n20,55\n")
    assert ps.pick(path).point.values == {"makespan": 12, "energy": 60.5}
    assert paretoshop("pick", path, "--best", "energy", "--limit", "makespan=11").out.startswith(
        "point 1 of 3: the best in energy"
    )
    assert "holds no schedule" in paretoshop("pick", path, "--out", tmp_path / "plan.json").err


def test_a_setup_is_not_begun_twelve_seconds_before_closing(tmp_path):
    front = ps.solve(DATA / "faults/twelve-seconds.csv", method="cpsat", workers=1)
    assert ps.pick(front, allow={"makespan": 0.1}).point is front.points[0]
    choice = ps.pick(front, allow={"makespan": 1}, out=tmp_path / "plan.csv")
    assert "Lathe,A,2,20,2027-03-16 06:00" in (tmp_path / "plan-dispatch.csv").read_text()
    assert (front.points[0].proven, choice.point.proven, choice.result.status) == (True, False, "partial")
    assert choice.notes == (
        "Tidied: 1 setup no longer broken by closing.",
        "That costs 0.2 in makespan (min).",
    )


def test_the_allowance_buys_the_earlier_starts_that_cost_least():
    routes = {"small": [("M", 60, {"power": 1})], "large": [("N", 60, {"power": 100})]}
    shop = small_shop(routes, time_unit="min", tariff={"prices": [[0, 0.3], [600, 0.1]]})
    front = result_of(
        [ps.Schedule.from_rows(shop, rows_of(shop, small=[(600, 660)], large=[(600, 660)]))], ["energy_cost"]
    )
    for allowance, starts in ((0.1, [600, 600]), (20.1, [600, 0]), (21, [0, 0])):
        assert [
            row.start for row in sorted(ps.pick(front, allow={"energy_cost": allowance}).point.schedule)
        ] == starts


def test_needless_changeovers_go():
    routes = {name: [("M", 10, {"family": family})] for name, family in zip("ABCD", "xyxy", strict=True)}
    shop = small_shop(
        routes, machines={"M": {"changeovers": {"x": {"y": 5}, "y": {"x": 5}}}}, jobs={"B": {"due": 25}}
    )
    plan = ps.Schedule.from_rows(shop, rows_of(shop, A=[(0, 10)], B=[(15, 25)], C=[(30, 40)], D=[(45, 55)]))
    tidy = ps.pick(result_of([plan], ["weighted_tardiness"]), allow={"weighted_tardiness": 0}).point
    assert tidy.values == {"weighted_tardiness": 0}
    assert Checker(shop).judge(tidy.schedule).values["changeover_time"] == 5


def test_a_tidied_plan_is_feasible_and_gives_up_no_more_than_allowed():
    changed = 0
    for seed, plan in enumerate(random_plans()[::3]):
        front = result_of([plan], names := mixed_objectives(plan.shop, seed))
        choice = ps.pick(front, allow={names[0]: 2})
        assert ps.check(plan.shop, choice.result).ok
        assert (choice.result.values <= front.values + [2, 0, 0][: len(names)] + 1e-6).all()
        changed += choice.point is not front.points[0]
    assert changed > 5


def test_dates_are_shown_as_the_planner_means_them(tmp_path):
    ps.solve(DATA / "faults/files/due-midnight.csv", method="cpsat", workers=1).save(tmp_path / "plan.json")
    assert "It is due Mon 22 Mar, end of day" in paretoshop("explain", tmp_path / "plan.json", "A").out
    assert ",2027-03-22," in ps.report(tmp_path / "plan.json", tmp_path / "plan.csv")[1].read_text()
    oven = ps.read(DATA / "faults/files/dst-oven.csv").replace(time_zone="Europe/Berlin")
    for start, end in (("2027-03-27T22:00", "2027-03-28 07:00"), ("2027-10-30T19:30", "2027-10-31 02:30")):
        result = ps.solve(oven.replace(start=start), method="cpsat", workers=1)
        path = ps.report(result, tmp_path / "plan.csv")[1]
        assert f"{start.replace('T', ' ')},{end}" in path.read_text()
        assert sorted(ps.read_dispatch(result.shop, path)) == sorted(result.points[0].schedule)


def test_the_lists_carry_ids_and_info(tmp_path):
    shop = small_shop({"A": [("M", 5)]}, jobs={"A": {"info": {"Customer": "=Acme", "Status": "firm"}}})
    shop = shop.replace(
        jobs=[shop.jobs[0].replace(operations=[shop.jobs[0].operations[0].replace(id="0010")])]
    )
    plan = ps.Schedule.from_rows(shop, rows_of(shop, A=[(0, 5)]))
    header, row = (
        (path := ps.report(result_of([plan], ["makespan"]), tmp_path / "plan.csv")[1])
        .read_text("utf-8-sig")
        .splitlines()
    )
    assert header.startswith("machine,job,operation,step id,Customer,order's Status,start")
    assert row.startswith("M,A,1,0010,'=Acme,firm,0")
    assert ps.read_dispatch(shop, path) == plan
    path.write_text("Machine,Order,Step,Start\nM,A,10,0\n")
    assert ps.read_dispatch(shop, path) == plan
