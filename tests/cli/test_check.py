"""`paretoshop check` on anyone's schedules."""

import json

import pytest

import paretoshop as ps

from support.cli import paretoshop
from support.sampler import SAMPLER
from support.shops import rows_of, small_shop

SHOP = small_shop({"7": [("Saw", 2), ("[b]Drill", 3)], "B": [("Saw", 1)]})
ROWS = rows_of(SHOP, **{"7": [(0.5, 2.5), (3, 6)], "B": [(3, 4)]})


@pytest.fixture
def check(tmp_path):
    def run(document):
        (tmp_path / "shop.json").write_text(json.dumps(SHOP.to_dict()))
        (tmp_path / "plan.json").write_text(json.dumps(document))
        return paretoshop("check", tmp_path / "shop.json", tmp_path / "plan.json")

    return run


@pytest.mark.parametrize(
    "document",
    [
        ROWS,
        [ROWS],
        {"schedule": ROWS},
        [{"values": {"makespan": "12/2"}, "schedule": ROWS}],
        {"solver": "theirs", "points": [{"values": {"makespan": 6.0000001}, "schedule": ROWS, "rank": 1}]},
        [ROWS[0] | {"job": 7, "operation": "1", "start": "1/2", "leave": None, "colour": "red"}, *ROWS[1:]],
    ],
)
def test_schedules_in_any_wrapping(check, document):
    status, out, _ = check(document)
    assert status == 0 and ["flow_time", "10"] in [line.split() for line in out.splitlines()]


def test_a_fault_names_point_job_machine_and_rule(check):
    status, out, _ = check([ROWS, [ROWS[0], ROWS[1] | {"start": 2, "end": 5}, ROWS[2]]])
    fault = (
        'job "7", operation 2 on "[b]Drill": starts at 2, before the job arrives at 2.5 (rule: precedence)'
    )
    assert status == 1 and f"point 2: {fault}" in out and "2 schedules checked, 1 at fault" in out


def test_a_misreported_value_is_a_fault(check):
    status, out, _ = check({"values": {"makespan": 6, "flow_time": 9.999}, "schedule": ROWS})
    assert status == 1 and "flow_time is 10, but is reported as 9.999" in out and "makespan is" not in out


def test_a_dominated_point_is_only_remarked_on(check):
    later = [row | {"start": row["start"] + 1, "end": row["end"] + 1} for row in ROWS]
    status, out, _ = check([{"values": {"makespan": 7}, "schedule": later}, {"schedule": ROWS}])
    assert status == 0 and "or equal to one: 1." in out


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (SHOP.to_dict(), 'expected the format "paretoshop-result/1"'),
        ({"format": "paretoshop-result/2", "points": []}, "Upgrade paretoshop"),
        ({"rows": ROWS}, 'expected a result with "points"'),
        ([{"values": {"makespan": 6}}], "point 1 has no schedule"),
        ([ROWS[0] | {"start": float("nan")}], "row 1: start: expected a number"),
        ([ROWS[0] | {"operation": 0}], "counts from 1"),
        ({"values": {"makspan": 6}, "schedule": ROWS}, 'Did you mean "makespan"?'),
    ],
)
def test_what_is_no_schedule_is_bad_input(check, document, message):
    status, out, err = check(document)
    assert (status, out) == (2, "") and message in err and "plan.json" in err


def test_results_points_schedules_and_dispatch_lists(tmp_path):
    result = ps.solve(SHOP, method=SAMPLER, evaluations=5)
    (point,) = result.points
    result.save(tmp_path / "plan.xlsx")
    for given in (result, point, point.schedule, list(point.schedule), [point], tmp_path / "plan.xlsx"):
        audit = ps.check(SHOP, given)
        assert audit.ok and audit.schedules[0].values["makespan"] == point.values["makespan"]
    assert not ps.check("kacem-4x5", result)
