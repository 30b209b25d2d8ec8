from fractions import Fraction

import pytest

import paretoshop as ps
from paretoshop.instances.generators.flow import makespan_bound

from support.shops import FIRST_OBJECTIVES, first_objectives
from support.tables import routes


@pytest.mark.parametrize("kind", ["flexible", "flow", "week"])
def test_the_seed_decides_the_shop(kind):
    assert ps.generate(kind, seed=4) == ps.generate(kind, seed=4)
    assert routes(ps.generate(kind, seed=4)) != routes(ps.generate(kind, seed=5))


def test_a_flexible_shop_has_the_size_asked_for():
    shop = ps.generate(jobs=30, machines=7, operations=4, flexibility=2)
    assert (len(shop.jobs), len(shop.machines), shop.operation_count) == (30, 7, 120)
    assert {len(operation.options) for operation in shop.operations()} == {1, 2}


def test_features_leave_the_routes_alone_and_allow_every_objective():
    shop = ps.generate(features="all")
    assert routes(shop) == routes(ps.generate())
    assert first_objectives(shop) == FIRST_OBJECTIVES


def test_flow_shops_follow_the_paper():
    shop = ps.generate("flow", jobs=40, stages=3, machines=2)
    times = [[operation.options[0].time for operation in job.operations] for job in shop.jobs]
    bound = makespan_bound(times, 2)
    assert all(1 <= time <= 99 for route in times for time in route)
    assert all(0.65 * bound - 1 <= job.due <= 0.95 * bound + 1 for job in shop.jobs)
    assert all(Fraction(1, 10) <= job.weight <= 1 for job in shop.jobs)
    assert [(b.machines, b.capacity) for b in shop.buffers] == [(("S2M1", "S2M2"), 1), (("S3M1", "S3M2"), 1)]


def test_the_makespan_bound_by_stage_and_by_job():
    assert makespan_bound([[2, 9, 1], [3, 8, 4], [5, 7, 2]], 1) == 2 + 24 + 1
    assert makespan_bound([[2, 9, 1], [3, 8, 4], [5, 7, 2]], 3) == 15


def test_the_speed_variant_follows_the_paper():
    shop = ps.generate("speeds", ps.case("workshop"))
    assert [(float(s.speed), float(s.power)) for s in shop.machines[0].speeds] == [
        (1, 4),
        (1.3, 6.76),
        (1.55, 9.61),
        (1.8, 12.96),
        (2, 16),
    ]
    assert (shop.idle_window, shop.machines[0].idle_power) == ("makespan", 1)
    assert routes(shop) == routes(ps.case("workshop"))


def test_the_bundled_week_is_the_generated_one():
    assert ps.case("week") == ps.generate("week")
    assert ps.case("week").source.startswith("Generated")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "flo"}, 'Did you mean "flow"'),
        ({"jobs": 0}, "at least 1"),
        ({"jobs": 2.5}, "whole number"),
        ({"jobs": 10**9}, "too many"),
        ({"features": "tarif"}, 'Did you mean "tariff"'),
        ({"kind": "week", "stages": 2}, "does not apply"),
        ({"kind": "speeds"}, "needs the shop"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ps.InputError, match=message):
        ps.generate(**arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(({"seed": seed}, "seed must be a whole number of at least 0") for seed in (-1, 1.5, "x", None)),
        ({"jobs": True}, "jobs must be a whole number of at least 1"),
        ({"kind": "speeds", "shop": 5}, "expected a Shop"),
    ],
)
def test_arguments_of_the_wrong_kind_are_refused(arguments, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.generate(**arguments)
