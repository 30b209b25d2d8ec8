"""A shop with no schedule names the operation and the reason."""

import pytest

import paretoshop as ps
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.infeasibility import proved_infeasibility

from support.shops import small_shop

DAY = {"M1": {"shifts": {"period": 24, "open": [[8, 16]]}}}
UNBROKEN = {"pausable": False}


def obstacle(routes, **fields):
    return proved_infeasibility(compile_shop(small_shop(routes, **fields), ["makespan"]))


def test_unbroken_work_must_fit_a_shift():
    assert obstacle({"A": [("M1", 1), ("M1", 8, UNBROKEN)]}, machines=DAY) is None
    assert obstacle({"A": [("M1", 1), ("M1", 9, UNBROKEN)]}, machines=DAY, time_unit="h") == (
        'job "A", operation 2 fits in no shift of its machines: '
        'it may not pause and takes 9 h on "M1", whose longest shift is 8 h'
    )


def test_a_machine_may_never_open():
    found = obstacle({"A": [("M1", 1)]}, machines={"M1": {"shifts": {"period": 24, "open": []}}})
    assert found == 'job "A", operation 1 fits in no shift of its machines: they are never open'


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"needs": {"fill": 3}}, 'needs 3 of "fill" on "M1", but there is never more than 2'),
        ({"machine": "Closed"}, "they are never open"),
    ],
)
def test_only_work_that_no_route_avoids_is_an_obstacle(changes, cause):
    plain = {"options": [{"machine": "M1", "time": 1, "needs": {"fill": 2}}]}
    stuck = {"options": [plain["options"][0] | changes]}

    def found(required, optional):
        routes = [{"name": "make", "operations": [optional]}, {"name": "buy", "operations": [plain]}]
        shop = ps.Shop(
            machines=[{"name": "M1"}, {"name": "Closed", "shifts": {"period": 24, "open": []}}],
            resources=[{"name": name, "capacity": 1, "skills": ["fill"]} for name in ("Ann", "Bo")],
            jobs=[{"name": "A", "routes": routes}, {"name": "B", "operations": [required]}],
        )
        return proved_infeasibility(compile_shop(shop, ["makespan"]))

    assert found(plain, stuck) is None
    assert (told := found(stuck, plain)).startswith('job "B", operation 1') and cause in told


def test_a_job_must_end_by_the_horizon():
    routes = {"A": [("M1", 1), ("M1", 9)]}
    assert obstacle(routes, machines=DAY, horizon=34) is None
    assert obstacle(routes, machines=DAY, horizon=33) == (
        'job "A", operation 2 cannot end by the horizon of 33, even in an empty shop: '
        "the job is ready at 9 at the earliest, and needs at least 9 of open time"
    )


def test_a_machine_must_have_time_for_its_work():
    routes = {"A": [("M1", 5)], "B": [("M1", 5)]}
    assert obstacle(routes, machines=DAY, horizon=34) is None
    assert obstacle(routes, machines=DAY, horizon=33) == (
        '2 operations, such as job "A", operation 1, need at least 10 on "M1", '
        "but there is only 9 of open time before the horizon of 33"
    )


@pytest.mark.parametrize(
    ("capacity", "trip", "other", "stuck"),
    [(0, 0, 1, True), (1, 0, 1, False), (0, 2, 1, False), (0, 0, 0, False), (0, 1, 1, False)],
)
def test_a_job_needs_a_place_to_wait_for_its_own_changeover(capacity, trip, other, stuck):
    shop = small_shop(
        {"A": [("M1", 1, {"family": "a"}), ("M1", 1, {"family": "b"})], "B": [("M1", other)]},
        machines={"M1": {"changeovers": {"a": {"b": 2}}}},
        buffers=[{"machines": ["M1"], "capacity": capacity}],
        transport={"times": {"M1": {"M1": trip}}},
    )
    result = ps.solve(shop, method="cpsat", workers=1, time_limit=60)
    assert result.status == ("infeasible" if stuck else "complete")
    assert ('job "A", operation 2 needs a changeover on "M1"' in " ".join(result.notes)) == stuck


def test_rounded_numbers_name_the_reason_but_prove_nothing():
    shop = small_shop({"A": [("M1", 9.3333333, UNBROKEN)]}, machines=DAY)
    result = ps.solve(shop, method="cpsat", workers=1, time_limit=5)
    assert (result.status, result.bounds) == ("unknown", None)
    assert 'With the rounded numbers, job "A", operation 1 fits in no shift' in " ".join(result.notes)


@pytest.mark.parametrize(("excess", "is_short"), [(0, False), (1, True)])
def test_the_work_on_a_resource_is_summed_exactly(excess, is_short):
    """One part in 10¹⁷ too much."""
    most = 10**9 - 1
    routes = {"A": [("M1", 10**8, {"needs": {"Gas": most}})], "B": [("M2", excess, {"needs": {"Gas": 1}})]}
    found = obstacle(routes, resources=[{"name": "Gas", "capacity": most}], horizon=10**8)
    assert ('"Gas" is short' in (found or "")) == is_short


@pytest.mark.parametrize(("opens", "starts"), [(5, [0.5, 5.5]), (7, None)])
def test_a_longest_wait_may_hold_only_between_ticks(opens, starts):
    """The first step must end just after its break."""
    windows = {"M1": [[0, 1], [5, 6]], "M2": [[opens, opens + 1]]}
    machines = {name: {"shifts": {"period": 10, "open": spans}} for name, spans in windows.items()}
    shop = small_shop({"A": [("M1", 1), ("M2", 1, {"max_wait": 0})]}, machines=machines)
    result = ps.solve(shop, method="cpsat", workers=1, time_limit=60)
    assert [point.schedule.start.tolist() for point in result.points] == ([starts] if starts else [])
    assert result.status == ("complete" if starts else "infeasible")
