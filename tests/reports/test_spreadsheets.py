import csv
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from openpyxl import load_workbook

import paretoshop as ps
from paretoshop.instances.formats.tables import read_values

from support.cli import paretoshop
from support.plans import crewed_assembly
from support.results import AWKWARD_NAMES, in_sequence, mixed_results, two_days

pytestmark = pytest.mark.filterwarnings("error")


def write_list(result, folder, extension, point=None):
    return ps.report(result, folder / f"plan{extension}", point=point)[-1]


def assert_same_rows(found, schedule):
    assert [row[:3] for row in sorted(found)] == [row[:3] for row in sorted(schedule)]
    assert np.allclose([row[3:] for row in sorted(found)], [row[3:] for row in sorted(schedule)], 0, 1e-9)


def edit(path, change):
    """Let `change` work on the Dispatch sheet, as a list of rows of cells by title."""
    book = load_workbook(path)
    titles, *rows = book["Dispatch"].rows
    change([{title.value: cell for title, cell in zip(titles, row, strict=True)} for row in rows])
    book.save(path)


def broken_rules(shop, path):
    return [fault.rule for fault in ps.check(shop, path).schedules[0].faults]


@pytest.mark.parametrize("extension", [".xlsx", ".csv"])
def test_an_unedited_list_is_the_same_schedule(tmp_path, extension):
    odd = [
        in_sequence(["A", "B", "C"], "1/7", time_unit="s", start="2027-03-15T06:00:00.25"),
        in_sequence(["A", "B", "C"], 0.3333333333, time_unit="h", start="2027-03-15T06:00"),
        in_sequence(["A", "B"], 4e8, time_unit="h", start="2027-03-15T06:00"),  # beyond the year 9999
        in_sequence(["A", "B"], 45000, start="2027-03-15T06:00"),  # a start, but no unit
    ]
    for result in [*mixed_results(), *odd, two_days(), two_days(None)]:
        for number, point in enumerate(result.points, 1):
            path = write_list(result, tmp_path, extension, number)
            assert_same_rows(ps.read_dispatch(result.shop, path), point.schedule)
            assert not broken_rules(result.shop, path)


@pytest.mark.parametrize("extension", [".xlsx", ".csv", ".tsv"])
def test_the_front_is_a_table_that_verify_and_compare_read(tmp_path, extension):
    result = two_days()
    table = read_values(ps.report(result, tmp_path / f"plan{extension}")[0], result.shop)
    assert table.objectives == result.objectives
    assert np.array(table.values, dtype=float) == pytest.approx(result.values, rel=1e-11)
    assert table.tolerances[0][0] == 0


def test_the_workbook_speaks_in_names_and_dates(tmp_path):
    book = load_workbook(write_list(two_days(), tmp_path, ".xlsx", point=3))
    assert book.sheetnames == ["Front", "Dispatch", "Orders", "About"]
    assert [row[-2:] for row in book["Front"].values] == [
        ("chosen", "late"),
        (None, 0),
        (None, 2),
        ("yes", 2),
    ]
    titles, *rows = book["Dispatch"].values
    assert [row[:4] for row in rows] == [
        ("Lathe", "Shaft", 1, "Turn"),
        ("Lathe", "007", 1, "Bore"),
        ("Mill", "Shaft", 2, "Key"),
    ]
    assert [page_break.id for page_break in book["Dispatch"].row_breaks.brk] == [3]
    bore = dict(zip(titles, rows[1], strict=True))
    assert (bore["start"], bore["end"]) == (datetime(2027, 3, 15, 19, 20), datetime(2027, 3, 16, 7, 20, 20))
    assert (bore["changeover (min)"], bore["due"]) == (30, datetime(2027, 3, 15, 16))
    assert [row[4] for row in book["Orders"].values] == ["late by (min)", 290, 920.333]


def test_a_moved_start_with_a_cleared_end_runs_over_the_night(tmp_path):
    result = two_days()
    path = write_list(result, tmp_path, ".xlsx", point=1)

    def move(rows):
        rows[1]["start"].value, rows[1]["end"].value = datetime(2027, 3, 15, 21), None

    edit(path, move)
    assert ps.read_dispatch(result.shop, path)[1][4:] == pytest.approx((900, 1620 + 1 / 3, 1620 + 1 / 3))
    assert not broken_rules(result.shop, path)


def test_a_cleared_end_is_found_beyond_a_long_closure(tmp_path):
    machine = {"name": "M", "downtime": [[2, 5000]]}
    shop = ps.Shop(
        machines=[machine], jobs=[{"name": "J", "operations": [{"options": [{"machine": "M", "time": 3}]}]}]
    )
    (tmp_path / "own.csv").write_text("Order;Step;Machine;Start\nJ;1;M;0,5\n")
    assert ps.read_dispatch(shop, tmp_path / "own.csv")[0].end == 5001.5


@pytest.mark.parametrize(
    ("titles", "shift", "rules"),
    [
        (["start", "end"], timedelta(hours=1), []),
        (["start", "end"], timedelta(minutes=-1), ["changeover"]),
        (["start", "end"], timedelta(hours=-1), ["overlap"]),
        (["start"], timedelta(minutes=5), ["duration"]),
        (["end"], timedelta(seconds=-2), ["duration"]),
    ],
)
def test_edits_are_judged(tmp_path, titles, shift, rules):
    result = two_days()
    path = write_list(result, tmp_path, ".xlsx", point=1)

    def move(rows):
        for title in titles:
            rows[1][title].value += shift

    edit(path, move)
    assert broken_rules(result.shop, path) == rules


def test_a_start_copied_from_a_rounded_end_does_not_overlap_it(tmp_path):
    result = in_sequence(["A", "B", "C"], "100/7", time_unit="min", start="2027-03-15T06:00")
    path = write_list(result, tmp_path, ".xlsx")

    def copy(rows):
        rows[2]["start"].value, rows[2]["end"].value = rows[0]["end"].value, None

    edit(path, copy)
    assert ps.read_dispatch(result.shop, path)[2].start == 100 / 7


@pytest.mark.parametrize("start", ["2027-03-15T06:00", None])
def test_a_list_survives_being_saved_as_text_by_a_german_spreadsheet(tmp_path, start):
    def respelt(cell):
        if cell.startswith("2027-"):
            return f"{datetime.fromisoformat(cell):%d.%m.%Y %H:%M}"
        return f"{float(cell):.9g}".replace(".", ",") if cell[:1].isdigit() else cell

    for result in (two_days(start), in_sequence(["A", "B", "C"], "100000/7", time_unit="min", start=start)):
        path = write_list(result, tmp_path, ".csv")
        header, *rows = csv.reader(path.read_text().splitlines())
        path.write_text("".join(";".join(map(respelt, row)) + "\n" for row in [header, *rows[::-1]]))
        assert_same_rows(ps.read_dispatch(result.shop, path), ps.pick(result).point.schedule)


@pytest.mark.parametrize(
    ("title", "value", "message"),
    [
        ("machine", "Lath", 'row 3, column A .*Did you mean "Lathe"'),
        ("job", None, "row 3, column B .*the job is missing"),
        ("operation", 2, 'job "007" has the operations 1 to 1, not 2'),
        ("start", None, "the start is missing"),
        ("start", "soon", r"row 3, column F \(start\)"),
        ("start", 170, r"row 3, column F \(start\): .*date"),
        ("unrounded", "start=x end=1 leave=1", "Clear it"),
    ],
)
def test_bad_cells_are_named(tmp_path, title, value, message):
    path = write_list(two_days(), tmp_path, ".xlsx", point=1)
    edit(path, lambda rows: setattr(rows[1][title], "value", value))
    with pytest.raises(ps.InputError, match=f"sheet Dispatch.*{message}"):
        ps.read_dispatch(two_days().shop, path)


def test_the_front_is_not_mistaken_for_the_list(tmp_path):
    front, _ = ps.report(two_days(), tmp_path / "plan.csv")
    with pytest.raises(ps.InputError, match=r"no dispatch list.*Did you mean .*plan-dispatch\.csv"):
        ps.read_dispatch(two_days().shop, front)


def test_names_stay_text(tmp_path):
    result = in_sequence([*AWKWARD_NAMES, "+1", "-", "@A", "'=B", "Total", "#N/A", "1e3", "ü 工"])
    for extension in (".xlsx", ".csv", ".tsv"):
        assert_same_rows(
            ps.read_dispatch(result.shop, write_list(result, tmp_path, extension)), result.points[0].schedule
        )
    cells = [cell for sheet in load_workbook(tmp_path / "plan.xlsx") for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert "=1+1" in [cell.value for cell in cells]
    fields = [
        field
        for row in csv.reader((tmp_path / "plan-dispatch.csv").read_text("utf-8").splitlines())
        for field in row
    ]
    assert not [field for field in fields if field.startswith(("=", "+", "-", "@"))]


def test_an_empty_front_replaces_an_older_list(tmp_path):
    ps.report(two_days(), tmp_path / "plan.csv")
    ps.report(replace(two_days(), points=(), status="unknown"), tmp_path / "plan.csv")
    with pytest.raises(ps.InputError, match="has no rows"):
        ps.read_dispatch(two_days().shop, tmp_path / "plan-dispatch.csv")


def test_report_then_check_on_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_days().save("front.json")
    ps.write(two_days().shop, "shop.json")
    assert paretoshop("report", "front.json", "--out", "plan.xlsx", "--point", "3")[0] == 0
    assert paretoshop("check", "shop.json", "plan.xlsx")[0] == 0
    edit("plan.xlsx", lambda rows: setattr(rows[2]["machine"], "value", "lathe"))
    status, out, _ = paretoshop("check", "shop.json", "plan.xlsx")
    assert (status, "the machine cannot do it" in out) == (1, True)


def test_the_workbook_has_crews_trips_the_peak_off_times_and_parts(tmp_path):
    result = crewed_assembly()
    book = load_workbook(path := write_list(result, tmp_path, ".xlsx"))

    def column(sheet, title):
        return next(cells[1:] for cells in zip(*book[sheet].values, strict=True) if cells[0] == title)

    assert column("Dispatch", "needs") == ("Crew", "2 x Crew", None)
    assert column("Dispatch", "waits for") == (None, "Part", None)
    assert column("Dispatch", "off until") == (7, None, None)
    assert column("Orders", "goes into") == ("Whole", None)
    stretches = [("Crew", 0, 4, 1, 2), ("Crew", 4, 7, 0, 2), ("Crew", 7, 10, 2, 2)]
    assert list(book["Resource use"].values)[1:] == stretches
    assert list(book["Trips"].values)[1:] == [(1, 1, "Part", "M", "N", None, 4, 5)]
    assert ("Peak power", "5, under a cap of 6") in book["About"].values
    assert_same_rows(ps.read_dispatch(result.shop, path), result.points[0].schedule)
