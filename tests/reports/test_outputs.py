from dataclasses import replace

import pytest

import paretoshop as ps
from paretoshop.fronts.outputs import REPORT_FORMATS, RESULT_FORMATS, require_output
from paretoshop.reports.wording import number, short_forms, status_line

from support.results import two_days

SIGNATURES = {".json": b"{", ".html": b"<!doctype", ".xlsx": b"PK", ".csv": b"point,", ".tsv": b"point\t"}
SIGNATURES |= {".png": b"\x89PNG", ".svg": b"<?xml", ".pdf": b"%PDF"}


@pytest.mark.parametrize("extension", RESULT_FORMATS)
def test_every_format_takes_a_result_with_no_points(tmp_path, extension):
    path = tmp_path / f"plan{extension.upper()}"
    replace(two_days(), points=(), status="unknown").save(path)
    assert path.read_bytes().startswith(SIGNATURES[extension])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plan.xls", 'cannot write ".xls" files. Choose from: .json'),
        ("plan", "no extension"),
        ("no/plan.html", "cannot write it"),
    ],
)
def test_a_bad_output_is_refused(tmp_path, name, message):
    with pytest.raises(ps.InputError, match=message):
        require_output(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_list_beside_a_table_must_be_writable_too(tmp_path):
    (tmp_path / "plan-dispatch.csv").mkdir()
    with pytest.raises(ps.InputError, match=r"plan-dispatch\.csv: cannot write it"):
        require_output(tmp_path / "plan.csv")


@pytest.mark.parametrize("extension", REPORT_FORMATS)
def test_an_infeasible_schedule_is_refused_and_the_old_file_kept(tmp_path, extension):
    result, path = two_days(), tmp_path / f"plan{extension}"
    point = result.points[0]
    broken = replace(point, schedule=replace(point.schedule, start=point.schedule.start + 1))
    path.write_text("old")
    with pytest.raises(ps.InputError, match="point 1: the schedule is not feasible"):
        ps.report(replace(result, points=(broken,)), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(path.name, "old")]


def test_the_status_names_what_is_not_proved():
    assert "Nothing is proved" in status_line(replace(two_days(), bounds=None))
    assert "within the limits" in status_line(replace(two_days(), status="complete", limits={"makespan": 9}))


def test_numbers_and_short_names():
    assert [number(value) for value in (0, -1e-12, 1200, 87.516667, 12345678.9)] == [
        "0",
        "0",
        "1,200",
        "87.5167",
        "12,345,679",
    ]
    assert short_forms("WO-2050 Bracket") == ["WO-2050 Bracket", "WO-2050", "2050"]
    assert short_forms("J1.2") == ["J1.2"]
