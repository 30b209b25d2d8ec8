"""Changes to a shop in one fair table, and planning for earlier due dates."""

import json
from dataclasses import replace

import pytest

import paretoshop as ps
from paretoshop.bridge.warm_start import seed_archive
from paretoshop.fronts.conclusion import Reporter

from support.cli import paretoshop
from support.plans import SEEDS_ONLY, edited, monday, random_plans
from support.shops import small_shop

EXACT = {"method": "cpsat", "workers": 1}
WEEK = """Order,Step,Machines,Time per order (h),Due
A,1,Saw,8,2027-03-20
B,1,Saw,6,2027-03-20
[Shifts]
Machines,Days,From,To
all,Mon-Fri,06:00,14:00
[Settings]
Start,2027-03-19 06:00
Objectives,weighted_tardiness
"""


def test_a_saturday_shift_and_a_whole_shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "week.csv").write_text(WEEK)
    (tmp_path / "saturday.csv").write_text("[Overtime]\nMachines,Date,From,To\nall,2027-03-20,06:00,14:00\n")
    (tmp_path / "slower.csv").write_text(WEEK.replace("Saw,6", "Saw,7"))
    command = "whatif week.csv saturday.csv slower.csv --method cpsat --workers 1 --out table.json"
    outcome = paretoshop(*command.split())
    scenarios = json.loads((tmp_path / "table.json").read_text())["scenarios"]
    late = [(each["name"], each["values"]["weighted_tardiness"]) for each in scenarios]
    assert late == [("base", 36), ("saturday", 0), ("slower", 37)]
    assert "saturday 0 0" in " ".join(outcome.out.split())
    assert '"slower" is worse than the base' in outcome.out
    found = ps.whatif(ps.read("week.csv"), "saturday.csv", out="table.csv", **EXACT)
    assert all(ps.check(each.result.shop, each.result).ok for each in found.scenarios)
    assert (tmp_path / "table.csv").read_text().splitlines()[2].startswith("saturday,0.0,0.0,")
    assert paretoshop("whatif", "week.csv", "saturday.csv", "--out", "saturday.csv").status == 2


def more_capacity(shop):
    """A twin of the first machine, one more of each resource, and machines that never close."""

    def twin(machines, jobs):
        first = next(iter(machines))
        machines["Twin"] = machines[first] | {"name": "Twin"}
        for step in (step for job in jobs.values() for step in job["operations"]):
            step["options"] += [
                each | {"machine": "Twin"} for each in step["options"] if each["machine"] == first
            ]

    def always_open(machines, _):
        for machine in machines.values():
            machine.update(shifts=None, downtime=None, overtime=None)

    if not shop.permutation:
        yield edited(shop, twin)
    if shop.resources:
        yield shop.replace(resources=[each.replace(capacity=9, overrides=None) for each in shop.resources])
    yield edited(shop, always_open)


def test_more_capacity_is_never_worse_even_if_only_the_base_is_searched():
    compared = 0
    for plan in random_plans()[:30]:

        def search(run, parameters, plan=plan):
            if run.network.shop is plan.shop:
                seed_archive(Reporter(run, {}), plan)

        if changes := list(more_capacity(plan.shop)):
            found = ps.whatif(plan.shop, changes, "flow_time", method=replace(SEEDS_ONLY, search=search))
            base, *others = (each.values["flow_time"] for each in found.scenarios)
            assert max(others) <= base + 1e-6, plan.shop.name
            compared += len(others)
    assert compared > 30


def test_hours_in_which_the_crew_is_away_may_stay_unused():
    days = {"period": 24, "steps": [[0, 1], [8, 0]]}
    shop = small_shop(
        {"A": [("M", 12, {"needs": {"Crew": 1}})]},
        machines={"M": {"shifts": {"period": 24, "open": [[0, 8]]}}},
        resources=[{"name": "Crew", "capacity": days}],
    )
    evening = edited(shop, lambda machines, _: machines["M"].update(overtime=[[8, 10]]))
    found = ps.whatif(shop, evening, **EXACT)
    assert [each.values["makespan"] for each in found.scenarios] == [28, 28]
    assert found.notes == ('The best plan found for "change 1" leaves its added hours unused.',)


def test_all_get_equal_time_and_a_scenario_may_have_no_plan():
    shop, _ = monday()
    times = []
    method = replace(SEEDS_ONLY, search=lambda run, _: times.append(run.budget.deadline))
    found = ps.whatif(shop, [shop, shop], method=method, time_limit=900)
    assert times[:3] == pytest.approx([100] * 3, rel=0.05)
    assert [(each.name, each.values) for each in found.scenarios] == [
        ("base", {}),
        ("change 1", {}),
        ("change 2", {}),
    ]


def dear_or_late():
    """The dear machine ends A at 4, and the cheap one at 9. It is due at 10."""
    steps = [{"options": [{"machine": "Dear", "time": 4}, {"machine": "Cheap", "time": 9}]}]
    machines = [{"name": "Dear", "cost_rate": 10}, {"name": "Cheap", "cost_rate": 1}]
    jobs = [{"name": "A", "due": 10, "operations": steps}]
    return ps.Shop(machines=machines, jobs=jobs, objectives=["weighted_tardiness", "cost"])


@pytest.mark.parametrize(("margin", "values"), [(None, [0, 9]), (1, [0, 9]), (3, [0, 40]), (8, [0, 40])])
def test_a_margin_buys_safety_and_lateness_is_by_the_true_dates(tmp_path, margin, values):
    shop = dear_or_late()
    solved = ps.solve(shop, margin=margin, **EXACT)
    replanned = ps.replan(shop, ps.solve(shop, **EXACT), shop.objectives, now=0, margin=margin, **EXACT)
    for result in (solved, replanned):
        result.save(tmp_path / "plan.json")
        assert (result.values.tolist(), result.shop.jobs[0].due) == ([values], 10)
        assert ps.check(result.shop, ps.read_result(tmp_path / "plan.json")).ok
        assert (result.status, result.points[0].proven) == (
            ("partial", False) if margin else ("complete", True)
        )
    assert ps.whatif(shop, shop, margin=margin, **EXACT).scenarios[1].result.values.tolist() == [values]


def test_a_margin_proves_nothing_of_the_true_dates_and_must_be_able_to_matter():
    assert ps.solve(dear_or_late(), "cost", limits={"tardy_jobs": 0}, margin=8, **EXACT).status == "unknown"
    with pytest.raises(ps.InputError, match="margin: it moves due dates"):
        ps.solve(dear_or_late(), "cost", margin=1)
    with pytest.raises(ps.InputError, match=r"^margin: "):
        ps.solve(dear_or_late(), margin=-1)
