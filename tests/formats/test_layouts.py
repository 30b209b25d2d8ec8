"""The three layouts, as people really save them."""

import re
from datetime import date, datetime, time, timedelta
from fractions import Fraction

import pytest

import paretoshop as ps
from paretoshop.instances.formats.shop_json import without_labels

from support.shops import DATA
from support.tables import read_quietly, read_with_notes, routes, text_file, workbook

CLEAN = """Job,Step,Machine,Setup (min),Time (min)
Gehäuse,10,Saw,5,1.5
Gehäuse,20,Lathe 1,10,1200
Gehäuse,20,Lathe 2,10,1200
Pin,10,Lathe 2,0,30
"""
HEADER, *ROWS = CLEAN.splitlines()
BODY = "".join(f"{row}\n" for row in ROWS)
SAME_AS_CLEAN = {
    "synonyms": f"Work Order No.,OP_SEQ,work centre,SetUpTime [mins],run time in minutes\n{BODY}",
    "titles": f"Plan for week 11, plant A\n\nExported: today\n{HEADER}\n\n{BODY}\n,,,,\n",
    "semicolons": CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1200", "1.200"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "tabs": CLEAN.replace(",", "\t").replace("1200", "1 200").replace("\n", "\r\n"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "spaces": CLEAN.replace(",", " , ").replace("Pin , 10 , Lathe 2", "Pin,10,LATHE\xa0 2"),
    "out of order": "\n".join([HEADER, ROWS[1], ROWS[3], ROWS[2], ROWS[0]]),
    "blank repeats": f"{HEADER}\n{ROWS[0]}\n,20,Lathe 1,10,1200\n,,Lathe 2,,\n{ROWS[3]}\n",
    "subheadings": f"{HEADER}\nGehäuse,,,,\n" + BODY.replace("Gehäuse", ""),
    "one cell": f'{HEADER}\n{ROWS[0]}\nGehäuse,20,"Lathe 1, Lathe 2",10,1200\n{ROWS[3]}\n',
    "hours": CLEAN.replace("Time (min)", "Time (h)")
    .replace("1.5", "0.025")
    .replace("1200", "20")
    .replace("30", "0:30"),
    "slash": f"{HEADER}\n{ROWS[0]}\nGehäuse,20,Lathe 1 / Lathe 2,10,1200\n{ROWS[3]}\n",
    "wordy units": f"Job,Step,Machine,Setup (minutes per batch),Time (decimal minutes)\n{BODY}",
    "units in cells": CLEAN.replace("1200", "20 h").replace("1.5", "90s"),
    "units row": f"Job,Step,Machine,Setup,Time\n,,,min,min\n{BODY}",
    "totals and remarks": f"{CLEAN}{HEADER}\nTotal,,,25,2431.5\n\nPrinted by the planning system\n",
    "extra column": "".join(f"x{at},{line}\n" for at, line in enumerate(CLEAN.splitlines())),
}


@pytest.fixture
def clean(tmp_path):
    return ps.read(text_file(tmp_path, CLEAN))


def test_the_clean_file(clean):
    turning = {"Lathe 1": 1200, "Lathe 2": 1200}
    assert routes(clean) == {"Gehäuse": [{"Saw": 1.5}, turning], "Pin": [{"Lathe 2": 30}]}
    assert [option.setup for option in clean.options()] == [5, 10, 10, 0]
    assert clean.time_unit == "min"


@pytest.mark.parametrize("habit", SAME_AS_CLEAN)
def test_habits_give_the_clean_shop(tmp_path, clean, habit):
    assert read_quietly(text_file(tmp_path, SAME_AS_CLEAN[habit])) == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(tmp_path, clean, encoding):
    assert ps.read(text_file(tmp_path, CLEAN, encoding=encoding)) == clean


def test_unicode_text_saved_by_a_spreadsheet(tmp_path, clean):
    assert ps.read(text_file(tmp_path, CLEAN.replace(",", "\t"), "shop.txt", "utf-16")) == clean


def test_the_sample_workbook_is_its_json_twin():
    shop = read_quietly(DATA / "tables/orders.xlsx")
    assert without_labels(shop.to_dict()) == ps.read(DATA / "tables/orders.json").to_dict()
    assert list(shop.jobs[0].info) == ["Part", "Quantity", "Customer"]
    assert [operation.id for operation in shop.jobs[0].operations[:2]] == ["10", "20"]


def test_the_sample_export_has_the_same_options():
    shop, twin = read_quietly(DATA / "tables/flat.csv"), ps.read(DATA / "tables/orders.json")
    assert list(shop.options()) == list(twin.options())
    assert routes(shop) == routes(twin)


def test_the_sample_matrix_is_the_kacem_shop():
    assert ps.read(DATA / "tables/matrix.csv").jobs == ps.case("kacem-8x8").jobs


def test_a_matrix_with_named_machines_says_how_it_was_read(tmp_path):
    text = "ID,Job,Op,Saw (min),Mill (min),Notes\n1,A,O12,–,4,rush\n2,A,O11,3,,\n"
    shop, notes = read_with_notes(text_file(tmp_path, text))
    assert routes(shop) == {"A": [{"Saw": 3}, {"Mill": 4}]}
    assert shop.time_unit == "min"
    assert "on the machines Saw, Mill" in notes
    assert 'ignored the columns "ID", "Notes"' in notes


def test_merged_cells(tmp_path):
    def merge(book):
        for cells in ["A1:D1", "A2:A3", "B2:B3", "C2:D2", "A4:A5", "C5:D5"]:
            book["Sheet1"].merge_cells(cells)

    rows = [
        ["Week 11"],
        ["Job", "Operation", "Machines"],
        [None, None, "M1", "M2"],
        ["A", 1, 3, "-"],
        [None, 2, 4],
    ]
    assert routes(ps.read(workbook(tmp_path, merge, Sheet1=rows))) == {"A": [{"M1": 3}, {"M1": 4, "M2": 4}]}


def test_sheets_are_known_by_their_headers(tmp_path):
    shop, notes = read_with_notes(
        workbook(
            tmp_path,
            One="Work center|Power (W)\n7|1500",
            Two="Item|Op no|Work center|Run time (s/pc)\nPin|1|7|2,5",
            Three="Order|Item|Qty|Drawing\n1041|pin|4 pcs|P-7 rev. B",
            Notes="Ask about the pins",
        )
    )
    assert routes(shop) == {"1041": [{"7": 10}]}
    assert (shop.time_unit, shop.machines[0].power, shop.jobs[0].weight) == ("s", 1.5, 1)
    assert "sheet Notes: ignored the sheet" in notes
    assert 'ignored the column "Drawing"' in notes


def test_cells_as_a_spreadsheet_stores_them(tmp_path):
    def as_percent(book):
        book["S"]["E2"].number_format = "0%"

    rows = [
        ["Job", "Step", "Machine", "Time (min)", "Scrap (%)"],
        [1041.0, 1, "A", time(1, 30), 0.05],
        [1041, 2, "A", timedelta(hours=30), 5],
        [1041, 3, "A", 0.1 + 0.2],
    ]
    shop = read_quietly(workbook(tmp_path, as_percent, S=rows))
    assert routes(shop) == {"1041": [{"A": 90}, {"A": 1800}, {"A": Fraction(3, 10)}]}
    assert [option.defect_rate for option in shop.options()] == [Fraction(1, 20), Fraction(1, 20), 0]


def due_dates(tmp_path, *dues, title="Due"):
    rows = [[f"J{at}", 1, "A", 5, due] for at, due in enumerate(dues)]
    header = ["Job", "Step", "Machine", "Time (h)", title]
    path = workbook(tmp_path, Plan=[header, *rows], Settings=[["Start", datetime(2027, 4, 1, 6)]])
    return [job.due for job in read_quietly(path).jobs]


def test_spellings_of_a_date_and_time(tmp_path):
    spellings = [
        *(
            datetime(2027, 4, 3, 14),
            "2027-04-03T14:00:00",
            "2027/4/3 14:00",
            "03.04.2027 14:00",
            "3.4.27 14:00 Uhr",
        ),
        *("3 Apr 2027 2 pm", "Sat, April 3rd, 2027 2:00 PM", "03-Apr-27 14:00", 56, "3360 min"),
    ]
    assert set(due_dates(tmp_path, *spellings)) == {56}


def test_a_date_alone_is_due_at_the_end_of_its_day(tmp_path):
    assert due_dates(tmp_path, date(2027, 4, 3), "2027-04-03", "20270403", "2027-04-03 00:00") == [
        66,
        66,
        66,
        42,
    ]


def test_other_dates_or_the_header_settle_day_and_month(tmp_path):
    assert due_dates(tmp_path, "03/04/2027", "13/04/2027")[0] == 66
    assert due_dates(tmp_path, "04/03/2027", "04/13/2027")[0] == 66
    assert due_dates(tmp_path, "04/03/2027", title="Due (mm/dd/yyyy)") == [66]
    assert due_dates(tmp_path, 46480, title="Due date") == [66]


@pytest.mark.parametrize(
    ("due", "message"),
    [
        ("03/04/2027", "Write 2027-04-03 or 2027-03-04"),
        ("31.02.2027", "not in the calendar"),
        ("2027-04-03T14:00Z", "time zone"),
        (46480, "a spreadsheet's number for 2027-04-03"),
        ("14:00", "has no date"),
        ("next week", "next week"),
        ("=A1", "no stored result"),
        ("#N/A", "shows the error #N/A"),
    ],
)
def test_doubtful_dates_are_refused_with_their_place(tmp_path, due, message):
    with pytest.raises(ps.InputError, match=r"sheet Plan, row 2, column E \(Due\): .*" + re.escape(message)):
        due_dates(tmp_path, due)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Job,Op,M1,M2\nA,1,3,0\n", 'row 2, column D (M2): a 0 could mean "not eligible"'),
        ("Job,Op,M1,M2\nA,1,-,-\n", "row 2, column B (Op): no machine has a time"),
        ("Job,Op,M1,M2,\nA,1,3,4,5\n", "row 1, column E: this column with no title holds numbers"),
        ("Job,Op,Saw,Mill\nA,1,3,4\nA,2,3,four\n", 'row 3, column D (Mill): expected a number, not "four"'),
        ("Job;Step;Machine;Time\nA;1;M;1.250\n", "Write 1250 or 1.2500"),
        ('Job,Step,Machine,Time\nA,1,M,"1,250"\n', "a decimal mark or a thousands mark"),
        ("Job,Step,Machine,Time\nA,1,M,1,5\n", "row 2, column E: the row has more cells than the header"),
        ("Job,Step,Machine,Time (min)\nA,1,M,1:30\n", "hours and minutes, or minutes and seconds"),
        ("Job,Step,Machine,Time (kg)\nA,1,M,3\n", 'row 1, column D (Time (kg)): the unit "kg"'),
        ("Job,Qty,Step,Machine,Time\nA,5,1,M,3\n", "for each piece, or for the whole order"),
        ("Job,Step,Machine,Time,Weight (kg)\nA,1,M,3,80\n", "this unknown column holds numbers"),
        ("Job,Step,Machine,Time (h),Setup\nA,1,M,3,20\n", "(Setup): these numbers have no unit"),
        ("Job,Step,Machine,Time,Setup (min/pc)\nA,1,M,3,1\n", "counted once for an order"),
        ("Job,Step,Machine,Time\nA,1,M,-3\n", "must not be negative"),
        ("Job,Step,Machine,Time\nA,1,M,NaN\n", 'expected a number, not "NaN"'),
        ("Job,Step,Machine,Time\nA,1,M,\n", "the time is missing"),
        (
            "Job,Step,Machine,Time\nA,1,M,3\nA,1,M,4\n",
            "row 3, column B (Step): the step that begins in row 2",
        ),
        ("Job,Step,Machine,Time\nA,1,M,3\nB,,,\n", 'row 3, column A (Job): the order "B" has no operations'),
        ("Job,Step,Machine,Time\nA,1,Mill 1,3\nA,2,Mill1,3\n", '"Mill1" and "Mill 1" may be one machine'),
        ("Job,Step,Op,Machine,Time\nA,1,Cut,M,3\nA,1,Bend,N,3\n", 'has the step number of "Cut"'),
        ("Job,Step,Machine,Setup,Time\nA,1,M,2,3\n,,N,,4\n", "a blank could mean no setup"),
        ("Job,Step,Machine,Time,Duration\nA,1,M,3,4\n", "could both be the time"),
        ("Job,Step,Machine,Time,Due\nA,1,M,3,9\nA,2,M,3,8\n", 'row 3, column E (Due): "8" differs'),
        ("Job,Step,Machine,Time per piece\nA,1,M,3\n", "needs a Quantity"),
        ("Job,Step,Machine,Time (h),Due\nA,1,M,3,2027-03-15\n", "Add a row above the header"),
        ("Start,2027-03-15\nJob,Step,Machine,Time,Due\nA,1,M,3,2027-03-15\n", "unit of the processing times"),
        ("Job,Step,Machine,Tme\nA,1,M,3\n", "row 1: no column for Time"),
        ('Job,Step,Machine,Time\nA,1,"M,3\nA,2,M,3\n', "row 2: a quote is opened and never closed"),
        ("Job,Step,Machine,Time,Who\nA,1,M,30,x\nA,2,M,3", "row 3: the file seems cut off"),
    ],
)
def test_what_is_doubtful_or_wrong_is_refused(tmp_path, text, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        read_quietly(text_file(tmp_path, text))


def test_without_a_start_the_first_release_is_time_zero(tmp_path):
    text = "Job,Step,Machine,Time (h),Release,Due\nA,1,M,3,2027-03-16,2027-03-16\nB,1,M,3,2027-03-15 06:00,\n"
    shop, notes = read_with_notes(text_file(tmp_path, text))
    assert [(job.release, job.due) for job in shop.jobs] == [(18, 42), (0, None)]
    assert "first release, at 2027-03-15 06:00" in notes


def test_a_title_that_names_a_column_is_no_header(tmp_path):
    routings = "Objective: be quick\nJob|Step|Machine|Time\nA|1|Saw|5"
    shop = read_quietly(workbook(tmp_path, Routings=routings, Machines="Machines\n\nMachine|Maker\nSaw|Acme"))
    assert [machine.name for machine in shop.machines] == ["Saw"]


def test_an_unknown_machine_gets_a_suggestion(tmp_path):
    path = workbook(tmp_path, Routings="Job|Step|Machine|Time\nA|1|Lathe3|5", Machines="Machine\nLathe 3")
    message = 'sheet Routings, row 2, column C (Machine): no machine "Lathe3". Did you mean "Lathe 3"?'
    with pytest.raises(ps.InputError, match=re.escape(message)):
        ps.read(path)


def test_what_is_assumed_is_said(tmp_path):
    text = "Job,Weight,Due,Machine,Time (min)\nA,2,90,M&N,30\n"
    shop, notes = read_with_notes(text_file(tmp_path, text))
    assert (routes(shop), shop.jobs[0].weight, shop.jobs[0].due) == ({"A": [{"M&N": 30}]}, 2, 90)
    for assumption in [
        "one machine",
        "order of the rows",
        '"Due" are read as min',
    ]:
        assert assumption in notes
