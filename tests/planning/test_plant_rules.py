"""Each of a plant's rules in `replan`, `promise`, `repair`, `explain`, `diff` and `whatif`."""

import pytest

import paretoshop as ps
from paretoshop.planning.retiming import SequenceError

from support.plans import listed
from support.plant_plans import loads_of, plant_plan
from support.results import result_of

SEARCH = {"method": "memetic", "evaluations": 400, "workers": 1}


def step(machine, time, **fields):
    option = {key: fields.pop(key) for key in ("needs", "setup_needs", "holds") if key in fields}
    return {"options": [{"machine": machine, "time": time, **option}], **fields}


def shop_of(machines, jobs, **fields):
    """A job is its operations, or else its fields."""
    return ps.Shop(
        machines=[{"name": name, **rest} for name, rest in machines.items()],
        jobs=[{"name": n, **({"operations": j} if isinstance(j, list) else j)} for n, j in jobs.items()],
        **{"objectives": ["flow_time"]} | fields,
    )


def plan_of(shop, *rows, **choices):
    keys = ("job", "operation", "machine", "start", "end", "leave")
    plan = ps.Schedule.from_rows(shop, [dict(zip(keys, row, strict=False)) for row in rows], **choices)
    assert ps.check(shop, plan).ok
    return plan


def with_job(shop, name, *operations, **fields):
    return shop.replace(jobs=[*shop.jobs, {"name": name, "operations": operations, **fields}])


def down(shop, name, *span):
    return shop.replace(machines=[m.replace(downtime=[span]) if m.name == name else m for m in shop.machines])


def spans(result):
    """By job and step id, in the first point."""
    plan = result.points[0].schedule
    jobs = {job.name: job for job in plan.on_its_routes().shop.jobs}
    return {row.job + (jobs[row.job].operations[row.operation - 1].id or ""): row[4:6] for row in plan}


def replanned(shop, plan, now, objective="flow_time", **options):
    return ps.replan(shop, plan, objective, now=now, **SEARCH | options)


@pytest.fixture(params=["json", "csv"])
def stored(request, tmp_path):
    def store(result):
        result.save(tmp_path / f"plan.{request.param}")
        return tmp_path / ("plan.json" if request.param == "json" else "plan-dispatch.csv")

    return store


def furnace(**fields):
    """A and B are in from 0 to 10, and then C and D."""
    times = {"A": 10, "B": 6, "C": 10, "D": 10}
    jobs = {name: {"due": 20, "operations": [step("Oven", time, family="X")]} for name, time in times.items()}
    shop = shop_of({"Oven": {"load_capacity": 3}}, jobs, **fields)
    return shop, plan_of(
        shop, *((name, 1, "Oven", 10 * (name > "B"), 10 + 10 * (name > "B")) for name in times)
    )


def test_nobody_joins_a_load_under_way(stored):
    shop, plan = furnace()
    shop = with_job(shop, "Rush", step("Oven", 6, family="X"))
    first = replanned(shop, plan, 4)
    assert spans(first) == {"A1": (4, 10), "B1": (4, 10)} | dict.fromkeys(["C1", "D1", "Rush1"], (10, 20))
    assert spans(replanned(shop, stored(first), 7))["B1"] == (7, 10)


def test_the_status_of_one_member_is_that_of_its_load():
    shop, plan = furnace()
    found = spans(replanned(shop, plan, 12, status=[{"order": "B", "status": "Running", "time left": 3}]))
    assert found == {"A1": (12, 15), "B1": (12, 15), "C1": (15, 25), "D1": (15, 25)}
    assert spans(replanned(shop, plan, 4, status=[{"order": "A", "status": "Cancelled"}]))["B1"] == (4, 10)


def test_a_new_order_joins_a_load_that_has_not_begun():
    shop, plan = furnace()
    assert ps.promise(with_job(shop, "N", step("Oven", 9, family="X")), plan, "N", now=4, **SEARCH).end == 20
    assert ps.promise(with_job(shop, "N", step("Oven", 9, family="Y")), plan, "N", now=4, **SEARCH).end == 29


def make_or_buy():
    routes = [
        {"name": "make", "operations": [step("Saw", 4), step("Mill", 4)]},
        {"name": "buy", "operations": [step("Supplier", 12)], "material_cost": 5},
    ]
    machines = {"Saw": {}, "Mill": {}, "Supplier": {"unlimited": True}}
    shop = shop_of(machines, {name: {"routes": routes, "due": 20} for name in "AB"})
    rows = ("A", 1, "Saw", 0, 4), ("A", 2, "Mill", 4, 8), ("B", 1, "Saw", 4, 8), ("B", 2, "Mill", 8, 12)
    return shop, plan_of(shop, *rows, routes={"A": "make", "B": "make"})


def test_only_a_job_that_has_not_begun_changes_its_route(stored):
    shop, plan = make_or_buy()
    result = replanned(shop := down(shop, "Mill", 2, 40), plan, 2)
    assert result.points[0].schedule.routes == {"A": "make", "B": "buy"}
    found = ps.diff(plan, result)
    assert found.routes == {"B": ("make", "buy")}
    assert {each.kind for each in found.steps if each.order == "B"} == {"rerouted"}
    for now in (20, 21):  # B is done, also on the route that has a second step
        result = replanned(shop, stored(result), now)
        assert spans(result) == {"A2": (40, 44)}


def test_a_job_does_not_change_its_route_just_to_keep_from_moving():
    shop, plan = make_or_buy()
    result = ps.replan(
        down(shop, "Saw", 4, 5).replace(objectives=["weighted_tardiness"]), plan, now=2, **SEARCH
    )
    assert ps.pick(result).point.schedule.routes["B"] == "make"


def test_the_status_names_another_route():
    shop, plan = make_or_buy()
    status = [{"order": "B", "route": "buy", "status": "Running", "time left": 9}]
    assert spans(replanned(shop, plan, 5, status=status))["B1"] == (5, 14)
    shop = shop.replace(jobs=[*shop.jobs, shop.jobs[0].replace(name="C")])
    with pytest.raises(ps.InputError, match='which route it has taken: "make", "buy"'):
        replanned(shop, plan, 5, status=[{"order": "C", "step": 1, "status": "Done"}])


def test_running_work_keeps_its_option(stored):
    options = [{"machine": "M", "time": 8, "needs": {name: 1}} for name in ("Ann", "Bo")]
    people = [{"name": name, "capacity": 1} for name in ("Ann", "Bo")]
    shop = shop_of({"M": {}, "N": {}}, {"A": [{"options": options}]}, resources=people)
    plan = plan_of(shop, ("A", 1, "M", 0, 8), options={("A", 1): 2})
    shop = with_job(shop, "Rush", step("N", 1, needs={"Bo": 1}))
    for now in (2, 3):
        result = replanned(shop, plan, now)
        assert spans(result) == {"A1": (now, 8), "Rush1": (8, 9)}
        plan = stored(result)


def test_a_changeover_under_way_takes_the_person_who_can_be_spared():
    people = [
        {"name": "Ann", "capacity": 1, "skills": ["set"]},
        {"name": "Bo", "capacity": 1, "skills": ["set", "x"]},
    ]
    jobs = {"A": [step("M", 2, family="Y", setup_needs={"set": 1})], "B": [step("N", 9, needs={"Ann": 1})]}
    shop = shop_of(
        {"M": {"family": "X", "changeovers": {"X": {"Y": 5}}}, "N": {}, "O": {}}, jobs, resources=people
    )
    plan = plan_of(shop, ("A", 1, "M", 5, 7), ("B", 1, "N", 0, 9))
    result = replanned(with_job(shop, "Rush", step("O", 1, needs={"x": 1})), plan, 2)
    assert spans(result) == {"A1": (5, 7), "B1": (2, 9), "Rush1": (5, 6)}
    assert "concessions" not in result.stats


def test_changeovers_that_are_paid_or_broken_off():
    table = {"X": {"Y": 4}, "Y": {"Y": 1}}
    machine = {"family": "X", "changeovers": table, "changeover_costs": table, "pausable_changeovers": False}
    shop = shop_of({"M": machine}, {name: [step("M", 3, family="Y")] for name in "AB"})
    plan = plan_of(shop, ("A", 1, "M", 4, 7), ("B", 1, "M", 8, 11))
    assert replanned(shop, plan, 5, "cost").points[0].values == {"cost": 1}
    assert spans(replanned(shop, plan, 2))["A1"] == (4, 7)
    assert min(spans(replanned(down(shop, "M", 2, 3), plan, 2)).values()) == (7, 10)


def tank():
    jobs = {name: [step("Tank", 4, drains=True), step("Filler", 6)] for name in "AB"}
    shop = shop_of({"Tank": {}, "Filler": {}}, jobs, transport={"times": {"Tank": {"Filler": 1}}})
    rows = ("A", 1, "Tank", 0, 4, 12), ("A", 2, "Filler", 6, 12), ("B", 1, "Tank", 12, 16, 23)
    return shop, plan_of(shop, *rows, ("B", 2, "Filler", 17, 23))


def test_a_tank_stays_held_until_it_is_empty(stored):
    shop, plan = tank()
    waiting = replanned(down(shop, "Filler", 5, 9), plan, 5)
    assert (spans(waiting)["A2"], spans(waiting)["B1"]) == ((9, 15), (15, 19))
    assert spans(replanned(down(shop, "Filler", 5, 9), stored(waiting), 10))["B1"] == (15, 19)
    status = [{"order": "A", "step": 2, "status": "Running", "time left": 2}]
    assert spans(replanned(shop, plan, 13, status=status))["B1"] == (15, 19)


@pytest.mark.parametrize(("cancelled", "ends"), [(3, [12, 12, 19]), (2, [12, 15, 19])])
def test_a_job_passes_the_machine_of_a_cancelled_step_in_a_permutation(stored, cancelled, ends):
    jobs = {name: [step("M", 4), step("N", 4), step("O", 3 + (name == "A"))] for name in "ABC"}
    shop = shop_of({name: {} for name in "MNO"}, jobs, permutation=True)
    rows = [
        (name, at + 1, machine, 4 * (turn + at), 4 * (turn + at) + jobs[name][at]["options"][0]["time"])
        for turn, name in enumerate("ABC")
        for at, machine in enumerate("MNO")
    ]
    plan, status = plan_of(shop, *rows), [{"order": "B", "step": cancelled, "status": "Cancelled"}]
    for now in (5, 6, 7):
        result = replanned(shop, plan, now, **{"status": status} if now == 5 else {})
        found = spans(result)
        assert [found[f"{name}3"][1] for name in "ABC"] == ends
        assert len(set(found[f"B{cancelled}"])) == 1 and "passes" in " ".join(result.notes)
        plan = stored(result)


def streamed():
    jobs = {"A": [step("Saw", 40), step("Mill", 20, sublot=0.25)]}
    shop = shop_of({"Saw": {}, "Mill": {}}, jobs, time_unit="min", transport={"times": {"Saw": {"Mill": 2}}})
    return shop, plan_of(shop, ("A", 1, "Saw", 0, 40), ("A", 2, "Mill", 27, 47))


def test_sublots_keep_their_end_however_often_they_are_replanned(stored):
    shop, plan = streamed()
    for now in (5, 20, 30, 30, 31, 39, 41):
        result = replanned(shop, plan, now)
        assert spans(result)["A2"][1] == 47, now
        assert any("step 2 goes on at" in note for note in result.notes) == (27 < now < 40), now
        plan = stored(result)


def test_work_on_sublots_stands_still_when_they_stop_coming():
    shop, plan = streamed()
    result = replanned(with_job(down(shop, "Saw", 30, 50), "Rush", step("Mill", 1)), plan, 30)
    assert (spans(result)["A1"], spans(result)["A2"][1], spans(result)["Rush1"]) == ((50, 60), 67, (67, 68))
    status = [{"order": "A", "step": 1, "status": "Running", "time left": 10}]
    assert spans(replanned(shop, plan, 50, status=status))["A2"][1] == 67


def test_the_peak_so_far_is_carried(stored):
    machines = {"M": {"power": 6}, "N": {"power": 6}}
    jobs = {name: [step(machine, 4)] for name, machine in zip("ABCD", "MNMN", strict=True)}
    shop = shop_of(machines, jobs, peak_interval=2, generation=1)
    rows = (("A", 1, "M", 0, 4), ("B", 1, "N", 0, 4), ("C", 1, "M", 4, 8), ("D", 1, "N", 8, 12))
    plan = stored(result_of([plan_of(shop, *rows)], ["makespan"]))
    assert replanned(shop, plan, 4, "makespan,peak_power").values.tolist() == [[8, 11]]
    calm = replanned(shop, plan, 4, "makespan", limits={"peak_power": 5})
    assert calm.values.tolist() == [[12]]
    later = stored(replanned(shop, stored(replanned(shop, plan, 9)), 10))
    assert replanned(shop, later, 11, "peak_power").values.tolist() == [[11]]


def test_a_machine_stays_set_up_for_an_order_that_the_export_has_dropped(stored):
    machines = {"M": {"family": "X", "changeovers": {"007": {"X": 5}}}, "N": {}}
    shop = shop_of(machines, {"A": [step("M", 4, family="007")], "B": [step("N", 20)]})
    plan = plan_of(shop, ("A", 1, "M", 0, 4), ("B", 1, "N", 0, 20))
    plan, shop = stored(replanned(shop, plan, 2)), shop.replace(jobs=shop.jobs[1:])
    plan = stored(replanned(shop, plan, 6))
    assert spans(replanned(with_job(shop, "Rush", step("M", 1, family="X")), plan, 8))["Rush1"] == (13, 14)


def kinds(plan, order):
    return [(part.kind, part.ends, *part.names) for part in ps.explain(plan, order).parts]


def test_explain_names_each_new_wait():
    assert kinds(tank()[1], "B")[:2] == [("queue", 4, "A"), ("draining", 12, "A")]
    assert kinds(streamed()[1], "A") == [
        ("processing", 10),
        ("transport", 12),
        ("sublot", 27),
        ("processing", 47),
    ]
    assert ps.explain(streamed()[1], "A").alone == 47

    jobs = {"A": [step("Oven", 2)], "B": {"release": 3, "operations": [step("Oven", 4)]}}
    plan = plan_of(
        shop_of({"Oven": {"load_capacity": 2}}, jobs), ("A", 1, "Oven", 3, 7), ("B", 1, "Oven", 3, 7)
    )
    assert kinds(plan, "A") == [("load", 3, "B"), ("processing", 7, "B")]

    jobs = {"A": [step("M", 3, needs={"x": 1})], "B": [step("N", 3, needs={"y": 1})]}
    shop = shop_of({"M": {}, "N": {}}, jobs, resources=[{"name": "Ann", "capacity": 1, "skills": ["x", "y"]}])
    assert kinds(plan_of(shop, ("A", 1, "M", 0, 3), ("B", 1, "N", 4, 7)), "B")[:2] == [
        ("skill", 3, "y"),
        ("delay", 4),
    ]

    machine = {
        "family": "X",
        "changeovers": {"X": {"Y": 3}},
        "pausable_changeovers": False,
        "downtime": [[2, 5]],
    }
    plan = plan_of(shop_of({"M": machine}, {"A": [step("M", 1, family="Y")]}), ("A", 1, "M", 8, 9))
    assert kinds(plan, "A") == [("whole changeover", 2), ("closed", 5), ("changeover", 8), ("processing", 9)]


def test_whatif_a_larger_furnace():
    shop, _ = furnace()
    larger = shop.replace(machines=[shop.machines[0].replace(load_capacity=4)])
    found = ps.whatif(shop, larger, "makespan", method="memetic", evaluations=600, workers=1)
    assert [each.values["makespan"] for each in found.scenarios] == [16, 10]


def repaired(plan, folder, job, **cells):
    def edit(rows):
        next(row for row in rows if row["job"] == job).update(cells)

    return ps.repair(plan.shop, listed(plan, folder, edit))


@pytest.mark.parametrize(
    ("job", "cells", "loads"),
    [
        ("C", {"load": "1", "start": "", "end": ""}, "ABC D"),
        ("C", {"load": "1"}, "ABC D"),
        ("C", {"start": "0"}, "ABC D"),
        ("B", {"start": "10", "end": ""}, "A BCD"),
        ("B", {"load": "2"}, "A BCD"),
        ("B", {"load": "", "start": ""}, "A B CD"),
        ("B", {"load": "7"}, "A B CD"),
    ],
)
def test_a_planner_moves_a_step_into_or_out_of_a_load(job, cells, loads, tmp_path):
    result = repaired(furnace()[1], tmp_path, job, **cells)
    found = sorted("".join(sorted(name for name, _ in load)) for load in loads_of(result.points[0].schedule))
    assert found == loads.split()
    assert any(note.startswith(f'"{job}" step 1 is') and "load" in note for note in result.notes)


def test_a_row_that_is_moved_away_leaves_its_load(tmp_path):
    plan = furnace()[1]
    path = listed(plan, tmp_path, lambda rows: [rows[0], *rows[2:], rows[1] | {"start": ""}])
    assert spans(ps.repair(plan.shop, path)) == {"A": (0, 10), "B": (20, 26), "C": (10, 20), "D": (10, 20)}


def test_another_machine_takes_its_quickest_option(tmp_path):
    options = [{"machine": machine, "time": time} for machine, time in (("M", 5), ("N", 4), ("N", 3))]
    shop = shop_of({"M": {}, "N": {}}, {"A": [{"options": options}]})
    plan = plan_of(shop, ("A", 1, "M", 0, 5), options={("A", 1): 1})
    assert repaired(plan, tmp_path, "A", machine="N", end="").points[0].schedule.options == {("A", 1): 3}


def test_a_load_that_has_no_room_is_named(tmp_path):
    shop, plan = furnace()
    small = ps.Schedule.from_rows(shop.replace(machines=[shop.machines[0].replace(load_capacity=2)]), plan)
    with pytest.raises(SequenceError, match=r'"C" step 1 cannot go into the load of .* too much room'):
        repaired(small, tmp_path, "C", load="1", start="", end="")


def test_a_planner_changes_a_route_in_one_cell(tmp_path):
    result = repaired(make_or_buy()[1], tmp_path, "B", route="buy")
    assert spans(result)["B"] == (0, 12)
    assert result.notes[0] == '"B" moves from the route make to buy, and is done at 12.'


@pytest.mark.parametrize("seed", range(12))
def test_repair_keeps_a_valid_list_and_its_choices_without_times(seed, tmp_path):
    plan = plant_plan(seed)
    kept = ps.repair(plan.shop, listed(plan, tmp_path)).points[0].schedule
    assert (sorted(kept), kept.routes, kept.options) == (sorted(plan), plan.routes, plan.options)

    def clear_the_last(rows):
        max(rows, key=lambda row: float(next(row[key] for key in row if key.startswith("start")))).update(
            {key: "" for key in rows[0] if key.startswith(("start", "end"))}
        )

    again = ps.repair(plan.shop, listed(plan, tmp_path, clear_the_last)).points[0].schedule
    assert (again.routes, again.options, loads_of(again)) == (plan.routes, plan.options, loads_of(plan))
