"""Each rule, on schedules that just keep it and schedules that just break it."""

import pytest

import paretoshop as ps

from support.shops import rows_of, small_shop

DAY = {"shifts": {"period": 24, "open": [[8, 16]]}}
NIGHT = {"shifts": {"period": 24, "open": [[22, 6]]}}


def broken(shop, **times):
    (checked,) = ps.check(shop, rows_of(shop, **times)).schedules
    return {fault.rule for fault in checked.faults}


@pytest.mark.parametrize(
    ("spans", "rules"),
    [
        ([(1, 4), (6, 8)], set()),
        ([(1.25, 4.25), (7, 9)], set()),
        ([(1, 4), (6 - 5e-7, 8)], set()),
        ([(1, 4), (6 - 5e-6, 8 - 5e-6)], {"precedence"}),
        ([(0.5, 3.5), (6, 8)], {"release"}),
        ([(1, 3), (6, 8)], {"duration"}),
        ([(1, 4), (6, 8.5)], {"duration"}),
        ([(1, 4), (7.5, 9.5)], {"horizon"}),
        ([(1, 4, 3), (6, 8)], {"leave"}),
        ([(1, 4, 5), (7, 9)], {"blocking"}),
        ([(1, 4), (6, 8, 9)], {"blocking"}),
        ([(1, 4)], {"once"}),
    ],
)
def test_the_rules_of_one_job(spans, rules):
    shop = small_shop(
        {"A": [("M1", 2, {"setup": 1}), ("M2", 2)]},
        jobs={"A": {"release": 1}},
        transport={"times": {"M1": {"M2": 2}, "M2": {"M1": 7}}},
        horizon=9,
    )
    assert broken(shop, A=spans) == rules


@pytest.mark.parametrize(("instant", "rules"), [(0, set()), (2, {"overlap"}), (4, set())])
def test_work_of_zero_time_needs_its_machine(instant, rules):
    shop = small_shop({"A": [("M1", 4)], "B": [("M1", 0)]})
    assert broken(shop, A=[(0, 4)], B=[(instant, instant)]) == rules


@pytest.mark.parametrize(
    ("machine", "time", "pausable", "span", "rules"),
    [
        (DAY, 4, True, (14, 34), set()),
        (DAY, 4, False, (14, 34), {"pause"}),
        (DAY, 4, True, (14, 18), {"duration", "closed"}),
        (DAY, 4, True, (7, 12), {"closed"}),
        (DAY, 4, True, (16, 36), {"closed"}),
        (DAY, 4, True, (12, 32), {"closed"}),
        (DAY, "4.0000001", True, (12, 32.0000001), set()),
        (DAY, 0, True, (16, 16), set()),
        (DAY, 0, True, (17, 17), {"closed"}),
        (DAY, 0, True, (16, 32), {"pause"}),
        (NIGHT, 8, False, (22, 30), set()),
        (NIGHT, 6, False, (0, 6), set()),
        ({"shifts": {"period": 10, "open": [[0, 4], [3, 7]]}}, 7, False, (10, 17), set()),
        ({"downtime": [[2, 5], [4, 6]]}, 3, True, (0, 7), set()),
        ({"downtime": [[2, 4], [4, 6]]}, 0, True, (4, 4), {"closed"}),
        (DAY | {"downtime": [[10, 11]]}, 8, True, (8, 33), set()),
    ],
)
def test_work_happens_in_open_time(machine, time, pausable, span, rules):
    shop = small_shop({"A": [("M1", time, {"pausable": pausable})]}, machines={"M1": machine})
    assert broken(shop, A=[span]) == rules


@pytest.mark.parametrize(
    ("first", "second", "rules"),
    [(8, 12, set()), (8, 11.5, {"changeover"}), (9, 8, set()), (13, 33, set()), (13, 32, {"changeover"})],
)
def test_a_changeover_takes_open_time_in_one_direction(first, second, rules):
    routes = {"A": [("M1", 1, {"family": "X"})], "B": [("M1", 1, {"family": "Y"})]}
    shop = small_shop(routes, machines={"M1": DAY | {"changeovers": {"X": {"Y": 3}}}})
    assert broken(shop, A=[(first, first + 1)], B=[(second, second + 1)]) == rules


def test_rows_order_the_work_of_zero_time():
    routes = {"A": [("M1", 0, {"family": "X"})], "B": [("M1", 0, {"family": "Y"})]}
    shop = small_shop(routes, machines={"M1": {"changeovers": {"X": {"Y": 3}}}})
    assert broken(shop, A=[(0, 0)], B=[(0, 0)]) == {"changeover"}
    assert broken(shop, B=[(0, 0)], A=[(0, 0)]) == set()


@pytest.mark.parametrize(
    ("capacity", "second", "third", "rules"),
    [
        (2, [(1, 2), (4, 7)], [(2, 3), (7, 10)], set()),
        (1, [(1, 2), (4, 7)], [(2, 3), (7, 10)], {"buffer"}),
        (1, [(1, 2), (4, 7)], [(2, 3, 4), (7, 10)], set()),
        (0, [(1, 2), (4, 7)], [(6, 7), (7, 10)], {"buffer"}),
        (0, [(1, 2, 4), (4, 7)], [(4, 5, 7), (7, 10)], set()),
        (0, [(1, 2, 4), (4, 7)], [(3, 4, 7), (7, 10)], {"overlap"}),
        # The third job may not slip past the second, which fills the buffer.
        (1, [(1, 2), (7, 10)], [(3, 4), (4, 7)], {"buffer"}),
        (2, [(1, 2), (7, 10)], [(3, 4), (4, 7)], set()),
    ],
)
def test_buffers_and_blocking(capacity, second, third, rules):
    routes = {name: [("M1", 1), ("M2", 3)] for name in "ABC"}
    shop = small_shop(routes, buffers=[{"machines": ["M2"], "capacity": capacity}])
    assert broken(shop, A=[(0, 1), (1, 4)], B=second, C=third) == rules


def test_two_jobs_may_swap_machines():
    routes = {"A": [("M1", 2), ("M2", 2)], "B": [("M2", 2), ("M1", 2)]}
    shop = small_shop(routes, buffers=[{"machines": ["M1", "M2"], "capacity": 0}])
    assert broken(shop, A=[(0, 2), (2, 4)], B=[(0, 2), (2, 4)]) == set()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"machine": "M2"}, 'job "A", operation 1 on "M2": the machine cannot do it (rule: option)'),
        ({"speed": 3}, 'job "A", operation 1 on "M1": the machine has no speed 3 (rule: speed)'),
        ({"speed": 2}, 'job "A", operation 1 on "M1": takes 2 of open time, but has 4 (rule: duration)'),
        ({"operation": 2}, 'job "A", operation 2 on "M1": job "A" has no operation 2. (rule: unknown)'),
    ],
)
def test_a_fault_names_job_machine_and_rule(change, message):
    speeds = {"speeds": [{"speed": 1}, {"speed": 2}]}
    shop = small_shop({"A": [("M1", 4)]}, machines={"M1": speeds, "M2": {}})
    (checked,) = ps.check(shop, [rows_of(shop, A=[(0, 4)])[0] | change]).schedules
    assert [str(fault) for fault in checked.faults] == [message]
