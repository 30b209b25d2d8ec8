"""A file gives the right shop or a question, and what was assumed stays with the plan."""

import json
import re
import shlex
import shutil
import warnings

import openpyxl
import pytest

import paretoshop as ps

from support.cli import paretoshop
from support.shops import DATA
from support.tables import read_quietly, read_with_notes, routes, text_file, workbook

pytestmark = pytest.mark.filterwarnings("ignore::paretoshop.InputWarning")
FILES = DATA / "faults/reading"
ANSWERS = json.loads((FILES / "answers.json").read_text())
QUICKLY = {"method": "cpsat", "workers": 1}
START = "Start,2027-03-16 06:00\n"


@pytest.mark.parametrize("name", ANSWERS)
def test_a_file_after_a_bug_report(name, tmp_path, monkeypatch):
    for path in FILES.glob(f"{name}.*"):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    answer = ANSWERS[name]
    status, _, err = paretoshop(
        *shlex.split(answer["command"]), "--method=cpsat", "--workers=1", "--out=r.json"
    )
    if "refusal" in answer:
        assert status == 2 and answer["refusal"] in re.sub(rf"{name}\.\S+", "", err).lower()
    else:
        least = min(point.values[answer["objective"]] for point in ps.read_result("r.json").points)
        assert least == pytest.approx(answer["least"])


def test_weekly_shifts_in_a_time_zone_are_written_as_they_were_given(tmp_path):
    shop = ps.read(FILES / "zone.csv")
    ps.write(shop, tmp_path / "a.csv")
    assert "all,Mon-Fri,06:00,22:00" in (tmp_path / "a.csv").read_text()
    assert ps.read(tmp_path / "a.csv") == shop


def test_a_setup_group_is_a_question_until_a_changeover_uses_it(tmp_path):
    with pytest.raises(ps.InputError, match=r'\(Setup Group\).*title the setup "Changeover"'):
        ps.read(FILES / "same_part.csv")
    shop = ps.read(FILES / "same_part.csv", map=text_file(tmp_path, "Setup Time (min),Changeover\n"))
    assert ps.solve(shop, "makespan", **QUICKLY).values.tolist() == [[145]]


def with_column(folder, title, values):
    rows = (f"W{n},1,Saw,{n + 1},{value}\n" for n, value in enumerate(values))
    return text_file(folder, f"Order,Step,Machine,Time (min),{title}\n{''.join(rows)}")


@pytest.mark.parametrize(
    ("title", "values", "holds"),
    [
        ("Zork", ["4", "", "7.5"], "numbers"),
        ("Zork", ["2 h", "600 kg", "tbd"], "numbers"),
        ("Zork", ["", "16.03.2027", ""], "dates or times"),
        ("Zork", ["ja", "nein", "nein"], "yes and no"),
        ("Zork", ["K7", "K7", "Q"], "codes"),
        ("Zork", ["In use", "Broken", ""], "codes"),
        ("Zork", ["", "W0", "W0; W1"], "names from the shop"),
        ("Note", ["2027-03-16", "2027-03-17", ""], "dates or times"),
    ],
)
def test_an_unknown_column_is_judged_by_what_it_holds(tmp_path, title, values, holds):
    path = with_column(tmp_path, title, values)
    with pytest.raises(ps.InputError, match=f"this unknown column holds {holds}"):
        ps.read(path)
    assert len(ps.read(path, map=text_file(tmp_path, "*,ignore\n", "map.csv")).jobs) == 3


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("Zork", ["ask Kim about the 3 bolts", "", "call the customer before it ships"]),
        ("Drawing", ["D-4711 B", "D-88", "X-12/4"]),
        ("Comments", ["rush", "rush", "Saw"]),
        ("Zork", ["", "-", ""]),
    ],
)
def test_remarks_never_stop_the_reading(tmp_path, title, values):
    shop, notes = read_with_notes(with_column(tmp_path, title, values))
    assert len(shop.jobs) == 3 and f'ignored the column "{title}"' in notes


def with_prices(folder, header, row):
    rows = "".join(f"2027-03-16 {hour}:00,{row}\n" for hour in range(24))
    text = f"{START}Time zone,Europe/Berlin\nJob,Step,Machine,Time (h)\nA,1,M,1\n"
    return ps.read(text_file(folder, f"{text}[Tariff]\nFrom,{header}\n{rows}"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Price (P) [EUR/MWh]", "25"),
        ("Price CT (EUR/MWh)", "25"),
        ("Price in centimes", "2.5"),
        ("Price (cts EUR/kWh)", "2.5"),
        ("Price (GBP p/kWh)", "2.5"),
        ("Price (EUR)", "0.025"),
        ("Price,Zone", "0.025,CET"),
    ],
)
def test_a_price_in_a_unit_that_is_plainly_stated(tmp_path, header, row):
    assert float(with_prices(tmp_path, header, row).tariff.prices[0][1]) == 0.025


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        *(
            (f"Price ({unit})", "2", "or its hundredth")
            for unit in ("GR", "haléř", "EUR p/kWh", "EUR/100 kWh")
        ),
        ("Price,Zone", "2,EST", '"EST" may be another time zone'),
    ],
)
def test_a_price_in_doubt(tmp_path, header, row, cause):
    with pytest.raises(ps.InputError, match=cause):
        with_prices(tmp_path, header, row)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("\nA,1,M,1\n[Shifts]\nFrom (Lisbon),To\n06:00,14:00", '"Lisbon" may be another time zone'),
        (",Due (EST)\nA,1,M,1,2027-03-17 10:00", '"EST" may be another time zone'),
        (",Due\nA,1,M,1,270319", "could be a time or a date"),
        (",Setup (Std)\nA,1,M,1,2", 'could be hours or "standard"'),
        (",Short text\nA,1,M,1,Cut\nA,1,N,1,Sew", "which would make them alternatives"),
        (",Zork\nA,1,M,1,\nB,1,M,1,A/1", "names from the shop"),
        ("\nA,1,M,1\n[Downtime]\nDate,Repeat\n2027-03-17,weekly", "holds codes"),
        ("\nA,1,M,1\n[Settings]\nWeekend work,never", "no such setting"),
    ],
)
def test_further_doubts(tmp_path, rest, cause):
    with pytest.raises(ps.InputError, match=cause):
        ps.read(text_file(tmp_path, f"{START}Job,Step,Machine,Time (h){rest}\n"), time_zone="Europe/Berlin")


def test_the_zone_of_from_holds_for_to(tmp_path):
    text = f"{START}Job,Step,Machine,Time (h)\nA,1,M,1\n"
    text += "[Downtime]\nFrom (UTC),To\n2027-03-16 06:00,2027-03-16 09:00\n"
    assert ps.read(text_file(tmp_path, text), time_zone="Europe/Berlin").machines[0].downtime == ((1, 4),)


def test_all_open_points_are_named_at_once(tmp_path):
    path = workbook(
        tmp_path,
        Routings="Order|Step|Machine|Time (min)|Status|Overlap\nA|1|Saw|3x7|Z1|50\nA|2|Saw|3|Z2|",
        Settings="Setting|Value\nSafety margin|30",
        Absences="Who|When\nKim|2027-03-16",
    )
    with pytest.raises(ps.InputError, match="6 points are open") as caught:
        ps.read(path)
    assert all(
        word in str(caught.value) for word in ("3x7", "Z1", "Z2", "Overlap", "Safety margin", "Absences")
    )


@pytest.mark.parametrize(
    ("family", "rows", "cause"),
    [
        ("Stel", "Steel,Brass,5", 'no changeover names the family "Stel", but one names "Steel"'),
        ("Steel", "Steel,Brass,5\nBrass,Stel,9", 'no operation has the family "Stel", but one has "Steel"'),
        ("Steel", "Iron,Brass,5\nBrass,Steel,9", 'family "Iron", and "Steel" is on one side only'),
        ("Steel", "Red,Blue,5", "no operation has any of these families"),
    ],
)
def test_a_family_that_matches_nothing_is_an_error(tmp_path, family, rows, cause):
    text = f"Job,Step,Machine,Time,Family\nA,1,M,1,{family}\nB,1,M,1,Brass\n"
    text += f"[Changeovers]\nFrom,To,Time\n{rows}\n"
    with pytest.raises(ps.InputError, match=cause):
        ps.read(text_file(tmp_path, text))
    assert len(ps.read(text_file(tmp_path, f"Check families,no\n{text}")).jobs) == 2


def test_a_matrix_of_changeovers_in_any_order_of_columns(tmp_path):
    text = "Job,Step,Machine,Time,Family\nA,1,M,1,a\nB,1,M,1,b\n[Changeovers]\nb,a,From\n4,,a\n,7,b\n"
    assert ps.read(text_file(tmp_path, text)).machines[0].changeovers == {"a": {"b": 4}, "b": {"a": 7}}


def test_several_files_may_hold_one_kind_of_sheet(tmp_path):
    first, second = (text_file(tmp_path, f"Job,Step,Machine,Time\n{n},1,M,2\n", f"{n}.csv") for n in "AB")
    assert routes(read_quietly(first, with_=second)) == {"A": [{"M": 2}], "B": [{"M": 2}]}


def test_assumptions_are_in_the_result_the_page_and_the_workbook(tmp_path):
    path, note = (
        text_file(tmp_path, f"{START}Job,Machine,Time (min)\nA,M,5\n"),
        "follow the order of the rows",
    )
    with warnings.catch_warnings(action="always", category=ps.InputWarning):  # which this file ignores
        _, out, err = paretoshop("solve", path, "--method=cpsat", "--workers=1", "--out", tmp_path / "r.json")
    assert (out + err).count(note) == 1
    result = ps.read_result(tmp_path / "r.json")
    assert f"shop.csv: no column numbers the steps, so operations {note}" in result.notes
    for name in ("r.html", "r.xlsx"):
        ps.report(result, tmp_path / name)
    about = openpyxl.load_workbook(tmp_path / "r.xlsx")["About"]
    assert note in (tmp_path / "r.html").read_text(encoding="utf-8") and note in str(list(about.values))
    later = ps.replan(path, result, now="2027-03-16 06:02", **QUICKLY)
    assert sum(note in each for each in later.notes + ps.repair(path, tmp_path / "r.xlsx").notes) == 2


@pytest.mark.parametrize(
    ("planned_end", "status", "ends"),
    [
        ("11:00", None, 300),  # The plan had all 100 pieces, so the 40 were done since.
        ("09:00", None, 180),  # The plan was made from this export, and went on for two hours.
        ("09:00", [{"order": "W1", "step": 1, "qty done": 90}], 150),
    ],
)
def test_pieces_done_count_once(tmp_path, planned_end, status, ends):
    shop = text_file(
        tmp_path, f"{START}Order,Step,Machine,Qty,Qty done,Time per piece (min)\nW1,1,M,100,40,3\n"
    )
    rows = f"machine,job,operation,start,end\nM,W1,1,2027-03-16 06:00,2027-03-16 {planned_end}\n"
    plan = text_file(tmp_path, rows, "plan.csv")
    result = ps.replan(shop, plan, now="2027-03-16 08:00", status=status, objectives="makespan", **QUICKLY)
    assert result.values.tolist() == [[ends]]


def test_an_unknown_column_of_a_status_table_is_a_question_too(tmp_path):
    shop = text_file(tmp_path, f"{START}Order,Step,Machine,Time (min)\nW1,1,M,300\n")
    floor = text_file(tmp_path, "Order,Step,Status,Still to run\nW1,1,Z,45\n", "floor.csv")

    def replan(rows):
        read = ps.read(shop, map=text_file(tmp_path, rows, "map.csv"))
        plan = ps.solve(read, **QUICKLY)
        return ps.replan(read, plan, now="2027-03-16 08:00", status=floor, objectives="makespan", **QUICKLY)

    with pytest.raises(ps.InputError, match=r"\(Still to run\): this unknown column holds numbers"):
        replan("Z,Not started\n")
    assert replan("Z,Not started\nStill to run,ignore\n").values.tolist() == [[420]]
