"""The bound on idle energy between a machine's first start and its last end."""

import random

import pytest

import paretoshop as ps
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.instances.network.compiler import compile_shop

from support.brute_force import brute_force
from support.shops import small_shop

IDLING = {"A": {"idle_power": 2}, "B": {"idle_power": 3}}


def bound_of(shop, objective="idle_energy"):
    network = compile_shop(shop, [objective])
    return network.value(objective, LowerBounds(network).of(objective))


def least_by_brute_force(shop):
    network = compile_shop(shop, ["idle_energy"])
    return [network.value("idle_energy", value) for (value,) in brute_force(network, ["idle_energy"])]


def line(times, jobs, capacity=0, **fields):
    routes = {f"J{job}": list(zip("AB", times, strict=True)) for job in range(jobs)}
    return small_shop(routes, machines=IDLING, buffers=[{"machines": ["B"], "capacity": capacity}], **fields)


@pytest.mark.parametrize(
    ("shop", "bound", "least"),
    [
        (small_shop({"J": [("A", 1), ("B", 4), ("A", 1)]}, machines=IDLING, horizon=8), 8, 8),
        (
            small_shop(
                {"J": [("A", 1), ("B", 1)], "K": [("A", 1)]},
                machines=IDLING,
                jobs={"J": {"deadline": 3}, "K": {"release": 5}},
                horizon=7,
            ),
            6,
            6,
        ),
        (line([2, 1], jobs=4, horizon=9), 6, 9),
        (line([1, 4], jobs=3, horizon=13), 2, 6),
    ],
    ids=["a second visit", "a deadline and a release", "starved", "blocked"],
)
def test_each_argument_gives_a_bound_above_zero(shop, bound, least):
    assert (bound_of(shop), least_by_brute_force(shop)) == (bound, [least])


def test_it_counts_in_the_energy_too():
    shop = line([9, 1], jobs=10)
    assert bound_of(shop, "energy") == bound_of(shop) == 3 * (9 * 9 - 10)


@pytest.mark.parametrize(
    "change",
    [
        {"buffers": None},
        {"transport": {"times": {"A": {"B": 1}}}},
        {"machines": [{"name": "A"}, {"name": "B", "idle_power": 3, "switch_off": {"time": 1, "energy": 0}}]},
        {"machines": [{"name": "A"}, {"name": "B", "idle_power": 3, "downtime": [[20, 80]]}]},
        {"machines": [{"name": "A", "load_capacity": 10}, {"name": "B", "idle_power": 3}]},
    ],
)
def test_it_claims_nothing_where_the_argument_fails(change):
    assert bound_of(line([9, 1], jobs=10).replace(**change)) == 0


def unbalanced_shop(seed):
    """Short lines in which one stage is slow, with some parallel machines, second visits and other rules."""
    rng = random.Random(seed)
    stages = [
        [f"S{stage}M{k}" for k in range(rng.choice([1, 1, 1, 2]))] for stage in range(rng.randint(2, 3))
    ]
    slow = rng.randrange(len(stages))

    def job(number):
        route = [*range(len(stages)), *[0] * (rng.random() < 0.1)][rng.random() < 0.1 :]
        times = [rng.randint(6, 9) if stage == slow else rng.randint(0, 1) for stage in route]
        steps = [{"options": dict.fromkeys(stages[s], time)} for s, time in zip(route, times, strict=True)]
        steps[0]["drains"] = len(steps) > 1 and rng.random() < 0.1
        steps[0]["latest_start"] = rng.choice([None] * 9 + [8])
        return {"name": f"J{number}", "release": rng.choice([0] * 9 + [30]), "operations": steps}

    return ps.Shop(
        idle_window=rng.choice(["first_to_last"] * 3 + ["until_last"]),
        machines=[{"name": name, "idle_power": rng.randint(1, 3)} for stage in stages for name in stage],
        buffers=[{"machines": stage, "capacity": rng.choice([0, 0, 1])} for stage in stages[1:]],
        jobs=[job(number) for number in range(rng.randint(3, 5))],
    )


def test_no_schedule_of_an_unbalanced_line_idles_less():
    shops = [shop for shop in map(unbalanced_shop, range(14)) if bound_of(shop)]
    assert len(shops) >= 7
    for shop in shops:
        # The bound is also the model's, so a proof would only repeat it. A search ignores it.
        result = ps.solve(shop, ["idle_energy"], method="memetic", evaluations=3000, workers=1)
        assert (result.values >= bound_of(shop)).all()
