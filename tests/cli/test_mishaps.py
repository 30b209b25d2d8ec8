"""Files that are mixed up, and a disk that fills while they are written."""

import resource
from contextlib import contextmanager

import pytest

import paretoshop as ps

from support.cli import paretoshop
from support.results import in_sequence, two_days


@contextmanager
def largest_file(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("extension", [".html", ".csv", ".tsv", ".png", ".svg", ".pdf"])
def test_a_full_disk_leaves_the_older_files_as_they_were(tmp_path, extension):
    out, result = tmp_path / f"plan{extension}", in_sequence([f"Order {n}" for n in range(30)])
    before = {path: path.read_bytes() for path in ps.report(two_days(), out)}
    with pytest.raises(ps.InputError, match="cannot write it"), largest_file(500):
        ps.report(result, out)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "command",
    [
        "pick plan.html",
        "report plan.csv --out a.html",
        "check week plan.html",
        "solve week --warm-start a.html",
    ],
)
def test_a_report_in_place_of_the_result_file_says_which_file_is_meant(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    status, _, err = paretoshop(*command.split())
    assert status == 2
    assert "Give the .json file" in err


def test_a_plan_in_place_of_the_shop_is_named_as_such(tmp_path):
    (plan,) = ps.report(two_days(), tmp_path / "plan.xlsx")
    status, _, err = paretoshop("check", plan, "week")
    assert status == 2
    assert "this is a plan, not a shop" in err


def test_the_faults_of_a_dispatch_list_are_given_in_its_dates(tmp_path):
    shop, plan = tmp_path / "shop.csv", tmp_path / "plan.csv"
    shop.write_text("Start,2027-03-15 06:00\nJob,Step,Machine,Time (min)\nA,1,Saw,17.5\nA,2,Mill,5\n")
    plan.write_text("machine,job,operation,start\nSaw,A,1,2027-03-15 06:00\nMill,A,2,2027-03-15 06:10\n")
    status, out, _ = paretoshop("check", shop, plan)
    assert status == 1
    assert "starts at 2027-03-15 06:10, before the job arrives at 2027-03-15 06:17:30" in out
