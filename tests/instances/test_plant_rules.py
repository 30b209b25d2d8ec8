"""Loads, skills, routes, sublots, draining and own power: refusals, faults and values."""

import json
import random
from fractions import Fraction
from itertools import product

import pytest

import paretoshop as ps
from paretoshop.instances.network.skills import scarce_sets

from support.shops import DATA


def fields_of(name):
    return json.loads((DATA / f"rules/{name}.json").read_text())


def judged(name, rows):
    """A row is job, operation, machine, start, end, and perhaps further fields."""
    keys = "job", "operation", "machine", "start", "end"
    listed = [dict(zip(keys, row, strict=False)) | (row[5] if len(row) > 5 else {}) for row in rows]
    return ps.check(ps.Shop(**fields_of(name)), listed).schedules[0]


BUY, MAKE = {"route": "buy"}, {"route": "make"}
SUBLOTS = [("A", 1, "Saw", 0, 5), ("B", 1, "Lathe", 0, 2)]
SECOND_TANK = [("B", 1, "Tank", 5, 7, {"leave": 10}), ("B", 2, "Line", 8, 10)]
CASES = [
    (
        "loads",
        [("A", 1, "Furnace", 2, 6), ("B", 1, "Furnace", 2, 6), ("C", 1, "Furnace", 6, 9)],
        {"energy": 60},
    ),
    ("loads", [("A", 1, "Furnace", 2, 5), ("B", 1, "Furnace", 2, 5), ("C", 1, "Furnace", 6, 9)], "duration"),
    ("loads", [("A", 1, "Furnace", 0, 3), ("B", 1, "Furnace", 3, 7), ("C", 1, "Furnace", 3, 7)], "load"),
    ("recipes", [("C", 1, "Furnace", 1, 3), *((job, 1, "Furnace", 4, 7) for job in "ABD")], "max_time"),
    ("recipes", [("A", 1, "Furnace", 1, 2), *((job, 1, "Furnace", 4, 7) for job in "BCD")], "load"),
    (
        "recipes",
        [
            ("A", 1, "Furnace", 1, 2),
            ("B", 1, "Furnace", 4, 7),
            ("D", 1, "Furnace", 4, 7),
            ("C", 1, "Furnace", 8, 10),
        ],
        {"cost": 7, "total_workload": 6},
    ),
    ("skills", [("A", 1, "Lathe", 0, 3), ("B", 1, "Mill", 2, 4), ("C", 1, "Saw", 0, 4)], "resource"),
    ("hand-over", [("A", 1, "Lathe", 1, 6), ("B", 1, "Mill", 6, 8), ("C", 1, "Mill", 0, 1)], {"makespan": 8}),
    ("hand-over", [("A", 1, "Lathe", 0, 5), ("B", 1, "Mill", 6, 8), ("C", 1, "Mill", 0, 1)], "resource"),
    (
        "make-or-buy",
        [("A", 1, "Supplier", 0, 4, BUY), ("B", 1, "Supplier", 0, 4, BUY), ("C", 1, "Mill", 0, 2)],
        {"cost": 24},
    ),
    (
        "make-or-buy",
        [("A", 1, "Supplier", 0, 4), ("B", 1, "Supplier", 0, 4, BUY), ("C", 1, "Mill", 0, 2)],
        "route",
    ),
    (
        "make-or-buy",
        [("A", 1, "Saw", 0, 1, MAKE), ("B", 1, "Supplier", 0, 4, BUY), ("C", 1, "Mill", 0, 2)],
        "once",
    ),
    ("other-route", [("A", 1, "New", 0, 2, {"route": "new"}), ("B", 1, "Old", 0, 2)], {"reassignments": 2}),
    ("sublots", [*SUBLOTS, ("A", 2, "Lathe", 3, 7), ("A", 3, "Wash", 6, 9)], {"makespan": 9}),
    ("sublots", [*SUBLOTS, ("A", 2, "Lathe", 2, 6), ("A", 3, "Wash", 6, 9)], "sublot"),
    ("sublots", [*SUBLOTS, ("A", 2, "Lathe", 3, 7), ("A", 3, "Wash", 5, 7)], "sublot"),
    (
        "tank",
        [("A", 1, "Tank", 0, 1, {"leave": 4}), ("A", 2, "Line", 1, 4), *SECOND_TANK],
        {"idle_energy": 3},
    ),
    ("tank", [("A", 1, "Tank", 0, 1), ("A", 2, "Line", 1, 4), *SECOND_TANK], "drains"),
    ("whole-clean", [("A", 1, "Tank", 0, 2), ("B", 1, "Tank", 7, 8)], "changeover"),
    (
        "solar",
        [("A", 1, "M1", 1, 3), ("B", 1, "M2", 2, 4)],
        {"energy_cost": 26, "carbon": 12, "peak_power": 4},
    ),
    ("quarter-hour", [("A", 1, "Press", 2, 4), ("B", 1, "Oven", 0, 4)], {"peak_power": 7}),
]


@pytest.mark.parametrize(("name", "rows", "expected"), CASES)
def test_a_schedule_has_its_values_or_breaks_its_rule(name, rows, expected):
    verdict = judged(name, rows)
    if isinstance(expected, str):
        assert expected in {fault.rule for fault in verdict.faults}
    else:
        assert not verdict.faults
        assert {key: verdict.values[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("option", [None, 3])
def test_a_row_must_name_one_of_several_options_on_its_machine(option):
    shop = ps.Shop(
        machines=[{"name": "M"}],
        jobs=[{"name": "A", "operations": [{"options": [{"machine": "M", "time": 2}] * 2}]}],
    )
    row = {"job": "A", "operation": 1, "machine": "M", "start": 0, "end": 2}
    assert ps.check(shop, [row | {"option": 2}]).ok
    assert [fault.rule for fault in ps.check(shop, [row | {"option": option}]).schedules[0].faults] == [
        "option"
    ]


def test_routes_and_options_survive_the_result_file(tmp_path):
    for name, field in (("make-or-buy", "routes"), ("workers", "options")):
        result = ps.solve(ps.Shop(**fields_of(name)), method="memetic", evaluations=500)
        result.save(tmp_path / f"{name}.json")
        stored = ps.read_result(tmp_path / f"{name}.json")
        assert [point.schedule for point in stored.points] == [point.schedule for point in result.points]
        assert getattr(stored.points[0].schedule, field)


def first_step(fields, position=0):
    return fields["jobs"][0]["operations"][position]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (
            "loads",
            lambda f: first_step(f).update(size=11),
            'job "A", operation 1 fits in no load: its size is 11',
        ),
        ("loads", lambda f: first_step(f)["options"][0].update(time=0), "cannot have a time of 0"),
        ("loads", lambda f: first_step(f)["options"][0].update(power=1), "cannot have a power of its own"),
        ("loads", lambda f: f["machines"][0].update(unlimited=True), "can have no load_capacity"),
        ("loads", lambda f: f.update(permutation=True), '"Furnace" works in loads'),
        (
            "skills",
            lambda f: f["resources"][0].update(skills=["turn", "mill", "Two"]),
            'the skill "Two" is the name',
        ),
        (
            "skills",
            lambda f: f["resources"][0].update(skills=["turns", "mill"]),
            'no resource "turn". Did you mean',
        ),
        (
            "make-or-buy",
            lambda f: f["jobs"][0].update(operations=[{"options": {"Saw": 1}}]),
            "both operations and routes",
        ),
        (
            "make-or-buy",
            lambda f: f["jobs"][0]["routes"][1].update(name="make"),
            'route "make" appears twice',
        ),
        (
            "make-or-buy",
            lambda f: f["jobs"][0]["routes"][1].update(operations=[]),
            'route "buy" has no operations',
        ),
        ("sublots", lambda f: first_step(f).update(sublot=0.5), "there is none"),
        ("sublots", lambda f: first_step(f, 1).update(sublot=2), "a share of the lot up to 1"),
        (
            "sublots",
            lambda f: first_step(f, 1).update(max_wait=2),
            "operation 2: sublot does not go together with max_wait",
        ),
        (
            "tank",
            lambda f: first_step(f, 1).update(drains=True),
            "drains into the next one, and there is none",
        ),
        ("tank", lambda f: f.update(transport={"vehicles": 1}), "does not go together with vehicles"),
        ("solar", lambda f: f.update(generation=-1), "generation: must not be negative"),
    ],
)
def test_a_shop_that_cannot_be_meant_is_refused_with_the_cause(name, change, message):
    change(fields := fields_of(name))
    with pytest.raises(ps.InputError, match=message):
        ps.Shop(**fields)


def test_the_scarce_sets_imply_all_others():
    rng, pruned = random.Random(0), 0
    for _ in range(60):
        offers = tuple(rng.randint(1, 15) for _ in range(4))
        states = tuple(tuple(Fraction(rng.randint(0, 4), 2) for _ in offers) for _ in range(2))
        most = tuple(rng.randint(1, 2) for _ in range(4))
        kept = scarce_sets(offers, states, most)
        pruned += 15 - len(kept)
        for state, needs in product(states, product(*(range(each + 1) for each in most))):
            short = {
                names
                for names in range(1, 16)
                if sum(need for bit, need in enumerate(needs) if names >> bit & 1)
                > sum(capacity for offer, capacity in zip(offers, state, strict=True) if offer & names)
            }
            assert bool(short) == bool(short & set(kept))
    assert pruned > 60 * 7


def test_a_route_whose_work_nobody_can_do_is_not_the_first_choice():
    routes = [
        {"name": "quick", "operations": [{"options": [{"machine": "M", "time": 1, "needs": {"Crew": 2}}]}]},
        {"name": "slow", "operations": [{"options": {"M": 5}}]},
    ]
    shop = ps.Shop(
        machines=[{"name": "M"}],
        resources=[{"name": "Crew", "capacity": 1}],
        jobs=[{"name": "A", "routes": routes}],
    )
    assert ps.solve(shop, method="edd").points[0].schedule.routes == {"A": "slow"}
