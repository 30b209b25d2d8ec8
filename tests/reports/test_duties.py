"""The list for each person."""

import csv
import os
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.profiles import pool_use
from paretoshop.reports.staffing import people_of

from support.plant_results import heat_shop, plant_results
from support.results import AWKWARD_NAMES, result_of


def staffed(people, *work):
    """A machine for each (begins, ends, needs). `people` has each one's skills, or skills and capacity."""
    shop = ps.Shop(
        resources=[
            {"name": name, "skills": list(skills), "capacity": capacity[0] if capacity else 1}
            for name, (skills, *capacity) in people.items()
        ],
        machines=[{"name": f"M{at}"} for at in range(len(work))],
        jobs=[
            {
                "name": f"J{at}",
                "operations": [{"options": [{"machine": f"M{at}", "time": ends - begins, "needs": needs}]}],
            }
            for at, (begins, ends, needs) in enumerate(work)
        ],
    )
    rows = [ps.Row(f"J{at}", 1, f"M{at}", 1, begins, ends, ends) for at, (begins, ends, _) in enumerate(work)]
    return ps.Schedule.from_rows(shop, rows)


def brief(schedule):
    return [f"{each.person} {each.job} {each.begins:g}-{each.ends:g}" for each in ps.duties(schedule)]


def assert_valid(schedule):
    shop, duties, line = schedule.shop, ps.duties(schedule), Checker(schedule.shop).timeline(schedule)
    people = {each.name: each for each in shop.resources}
    assert all(each.skill in (each.person, *people[each.person].skills) and each.work for each in duties)
    for pool in [*line.facts.pools, *([at] for at in people_of(shop) if not shop.resources[at].skills)]:
        use = pool_use(line, pool)
        for piece in np.flatnonzero(np.diff(use.times) > 1e-6):
            time = use.times[piece : piece + 2].mean()
            now = [each for each in duties if each.begins < time < each.ends]
            for name, needed in zip(pool, use.needed[:, piece], strict=True):
                met = sum(each.share for each in now if each.skill == shop.needed_names[name])
                assert met == pytest.approx(needed), shop.name
            for person, capacity in zip(use.people, use.capacity[:, piece], strict=True):
                assert (
                    sum(each.share for each in now if each.person == shop.resources[person].name)
                    <= capacity + 1e-9
                )
    for each in duties:
        at = line.facts.first[line.facts.job_index[each.job]] + each.operation - 1
        assert line.phases[0, at] - 1e-6 <= each.begins < each.ends <= line.leave[at] + 1e-6
        assert each.machine == shop.machines[line.machine[at]].name
        assert each.share <= line.uses(shop.needed_names.index(each.skill))[:, at].max() + 1e-9
    return duties


def test_the_lists_of_random_shops_meet_every_need_within_skills_and_capacities():
    results = plant_results(int(os.environ.get("RANDOM_PLANS", 30)))
    duties = [duty for result in results for duty in assert_valid(result.points[0].schedule)]
    assert {"holding", "setup", "processing"} <= {each.work for each in duties}
    assert any(each.load for each in duties) and any(each.share < 1 for each in duties)


@pytest.mark.parametrize("seed", range(5))
def test_a_workforce_with_nobody_to_spare(seed):
    """Each person's day is filled with work that they can do, so there is a way, but the plan hides it."""
    rng, people, work = np.random.default_rng(seed), {}, []
    for name in "ABCDEFGH":
        people[name] = (skills := rng.choice(list("stuvwx"), rng.integers(1, 4), replace=False).tolist(),)
        for share in [[1], [0.3, 0.7]][rng.integers(2)]:
            edges = [0, *sorted(rng.choice(range(1, 30), 4, replace=False).tolist()), 30]
            work += [
                (begins, ends, {skills[rng.integers(len(skills))]: share}) for begins, ends in pairwise(edges)
            ]
    assert sum(
        each.share * (each.ends - each.begins) for each in assert_valid(staffed(people, *work))
    ) == pytest.approx(240)


def test_work_goes_to_one_who_stays_and_is_handed_over_only_when_it_must_be():
    early = {"steps": [[0, 1], [4, 0]]}
    assert brief(staffed({"A": ("x", early), "B": ("x",)}, (0, 9, {"x": 1}))) == ["B J0 0-9"]
    plan = staffed({"A": ("x", early), "B": ("xy",)}, (0, 9, {"x": 1}), (0, 2, {"y": 1}))
    assert brief(plan) == ["A J0 0-4", "B J1 0-2", "B J0 4-9"]


def test_a_specialist_is_freed_by_the_shortest_chain():
    people = {"A": ("xy",), "B": ("xzw",), "C": ("zuvw",), "D": ("u",)}
    plan = staffed(
        people,
        (0, 9, {"x": 1}),
        (1, 9, {"z": 1}),
        (3, 5, {"y": 1}),
        (0, 9, {"u": 1}),
        (9, 10, {"v": 1, "w": 1}),
    )
    assert [each for each in brief(plan) if "J4" not in each] == [
        "A J0 0-3",
        "A J2 3-5",
        "B J1 1-3",
        "B J0 3-9",
        "C J1 3-9",
        "D J3 0-9",
    ]


def test_two_half_needs_go_to_one_person():
    plan = staffed({"A": ("x",), "B": ("x",)}, (0, 9, {"x": 0.5}), (1, 9, {"x": 0.5}), (2, 9, {"x": 1}))
    assert brief(plan) == ["A J0 0-9", "A J1 1-9", "B J2 2-9"]


def test_workers_with_their_own_times_have_lists_and_a_crew_has_none():
    options = [
        {"machine": "M", "time": time, "needs": {name: 1, "Crew": 1}} for name, time in (("A", 2), ("B", 3))
    ]
    shop = ps.Shop(
        resources=[{"name": name, "capacity": size} for name, size in (("A", 1), ("B", 1), ("Crew", 2))],
        machines=[{"name": "M"}],
        jobs=[{"name": "J", "operations": [{"options": options}]}],
    )
    plan = ps.Schedule.from_rows(shop, [ps.Row("J", 1, "M", 1, 0, 3, 3)], options={("J", 1): 2})
    assert ps.duties(plan) == [ps.Duty("B", 0, 3, "M", "J", 1, None, "B", 1, "processing")]


def test_a_schedule_that_cannot_be_staffed_is_refused():
    with pytest.raises(ps.InputError, match='needs "x" at 1'):
        ps.duties(staffed({"A": ("x",)}, (0, 2, {"x": 1}), (1, 3, {"x": 1})))


def test_the_lists_lie_beside_a_text_file_and_never_outlive_their_plan(tmp_path):
    def rows():
        return [", ".join(row) for row in csv.reader(path.read_text("utf-8-sig").splitlines())]

    *_, path = ps.report(heat_shop(), tmp_path / "plan.csv", point=1)
    assert (path.name, rows()[1:]) == (
        "plan-duties.csv",
        [
            "Ann, 2027-03-15 06:00, 2027-03-15 06:30, Mill, Axle, step 1, processing, mill, 1",
            "Ann, 2027-03-15 07:00, 2027-03-15 07:30, Lathe, Gear, step 1, processing, turn, 1",
            "Bo, 2027-03-15 06:00, 2027-03-15 07:00, Lathe, Gear, step 1, processing, turn, 1",
        ],
    )
    ps.report(replace(heat_shop(), points=(), status="unknown"), tmp_path / "plan.csv")
    assert rows() == ["person, from, to"]
    ps.report(
        result_of([staffed({AWKWARD_NAMES[1]: ("@",)}, (0, 1, {"@": 1}))], ["makespan"]),
        tmp_path / "plan.csv",
    )
    assert rows()[1].startswith("'=1+1") and "'@" in rows()[1]
