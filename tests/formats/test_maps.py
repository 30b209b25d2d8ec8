"""Drafting a map, reading with it, and writing the user's titles back."""

import csv
import re
from contextlib import suppress

import pytest

import paretoshop as ps
from paretoshop.instances.cases import FOLDER

from support.cli import paretoshop
from support.shops import DATA
from support.tables import routes, text_file, workbook

pytestmark = pytest.mark.filterwarnings("ignore::paretoshop.InputWarning")
WHEN = {"start": "2027-03-15 06:00", "time_zone": "Europe/Berlin"}
EXPORTS = {"machining": FOLDER / "machining", "sauces": DATA / "exports/sauces"}
OPEN_POINTS = {
    "machining": {
        "Setup Group": "?",
        "Material": "?",
        "Max Load (kg)": "Load capacity",
        "Priority": "Rank",
        "Material Available": "Release",
    },
    "sauces": {
        "Volume (l)": "Max volume",
        "Basic Finish Date": "Due",
        "Material Available": "Release",
        "Cleaning Power (kW)": "Setup power",
        "Allergen Family": "Family",
    },
}


def export(name):
    return sorted(path for path in EXPORTS[name].iterdir() if path.stem not in ("map", "rules"))


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def corrected_plant(name, folder):
    first, *more = export(name)
    ps.map(first, more, out=(titles := folder / "map.csv"), **WHEN)
    titles.write_text(titles.read_text().replace("Group,?,", "Group,Recipe,").replace(",?,", ",ignore,"))
    return ps.read(first, with_=[*more, EXPORTS[name] / "rules.csv"], map=titles), titles


@pytest.mark.parametrize("name", OPEN_POINTS)
def test_an_export_stops_once_and_its_draft_has_the_same_points(name, tmp_path):
    first, *more = export(name)
    with pytest.raises(ps.InputError, match=f"{len(OPEN_POINTS[name])} points are open") as caught:
        ps.read(first, with_=more, **WHEN)
    assert all(title in str(caught.value) for title in OPEN_POINTS[name])
    status, out, _ = paretoshop("map", first, *more, "--out", tmp_path / "map.csv")
    assert status == 0 and "--start" in out
    rows = rows_of(tmp_path / "map.csv")
    assert {row["Your title"]: row["Our title"] for row in rows if row["Check"]} == OPEN_POINTS[name]
    if "?" in OPEN_POINTS[name].values():  # That settles nothing.
        with pytest.raises(ps.InputError, match="points are open"):
            ps.read(first, with_=more, map=tmp_path / "map.csv", **WHEN)


def test_the_machine_shop_with_its_corrected_map(tmp_path):
    shop, _ = corrected_plant("machining", tmp_path)
    gearbox, shaft = shop.jobs[:2]
    assert len(shop.jobs) == len(rows_of(EXPORTS["machining"] / "production_orders.csv"))
    assert routes(shop)["PO-26002"][0] == {"SAW-01": 13.5, "SAW-02": 13.5}
    assert gearbox.operations[0].after == ("PO-26002", "PO-26003", "PO-26004")
    assert (shaft.due, shaft.weight, shop.jobs[2].weight) == (4 * 1440 + 1080, 1, 2)
    assert float(shop.tariff.prices[0][1]) == 0.20783 and shop.machines[0].shifts.open[0] == (0, 240)
    saw, _, _, harden, *_ = shaft.operations
    assert (saw.options[0].needs, harden.options[0].needs) == ({"SAW": 0.5}, {})
    assert (harden.size, harden.family, harden.pausable) == (48, "H-16MnCr5", False)
    assert [step.sublot for step in shop.jobs[30].operations] == [None, 0.5, 0.5, None, None, None, 0.5]
    late = shop.resources[12]
    assert (late.skills, late.capacity.steps[:4]) == (("TURN", "SAW"), ((0, 0), (480, 1), (720, 0), (750, 1)))
    assert float(dict(shop.generation.steps)[360]) == 185.3
    assert shop == ps.case("machining") and "moves whole" in " ".join(ps.case("machining").origin.notes)


def test_the_sauce_plant_with_its_corrected_map(tmp_path):
    shop, _ = corrected_plant("sauces", tmp_path)
    cook, _, fill = shop.jobs[0].operations
    assert (cook.family, cook.options[0].time, fill.options[0].time, fill.max_wait) == (
        "Tomato",
        150,
        240,
        600,
    )
    assert (shop.machines[0].changeovers["Tomato"]["Plain"], shop.machines[0].setup_power) == (45, 60)
    assert routes(shop)["1004400"][1] == {"Tank 1": 90, "Tank 2": 90, "Tank 3": 90}
    assert [step.drains for step in shop.jobs[0].operations] == [False, True, False]
    assert not cook.pausable and not any(machine.pausable_changeovers for machine in shop.machines)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(("name", "title"), [("machining", "Prod. Order No."), ("sauces", "Process Order")])
@pytest.mark.slow
def test_a_shop_is_written_back_in_the_users_titles(name, title, suffix, tmp_path):
    shop, titles = corrected_plant(name, tmp_path)
    ps.write(shop, back := tmp_path / f"back{suffix}", map=titles)
    assert ps.read(back, map=titles).jobs == shop.jobs
    assert suffix == ".xlsx" or f"[Orders]\n{title}," in back.read_text()


def test_titles_that_we_never_saw_are_guessed(tmp_path):
    files = {
        "hdr.csv": "WO_NUM;ITM;ORD_QTY;NEED_DATE;STAT\nW1;Pin;10;23.03.2027;R\nW2;Pin;5;24.03.2027;C\n",
        "rtg.csv": "ITM,OPR_SEQ,WRK_CTR,RUN_TM\nPin,10,Saw,2\nPin,20,Lathe,3\n",
    }
    first, second = (text_file(tmp_path, text, name) for name, text in files.items())
    ps.map(first, second, out=tmp_path / "map.csv", **WHEN)
    rows = {row["Your title"]: row for row in rows_of(tmp_path / "map.csv")}
    assert {title: row["Our title"] for title, row in rows.items()} == {
        "hdr.csv": "Orders",
        "WO_NUM": "Order",
        "ITM": "Part",
        "ORD_QTY": "Quantity",
        "NEED_DATE": "Due",
        "STAT": "Status",
        "R": "?",
        "C": "?",
        "rtg.csv": "Routings",
        "OPR_SEQ": "Step",
        "WRK_CTR": "Machines",
        "RUN_TM": "Time",
    }
    assert "for each piece, or for the whole order" in rows["RUN_TM"]["Check"]
    assert rows["ORD_QTY"]["Values"] == "10, 5"


def test_a_draft_changes_nothing_in_a_file_that_reads_without_it(tmp_path):
    paths = [
        *(DATA / "faults").glob("*/*.*sv"),
        *(DATA / "faults/files").glob("*.xlsx"),
        *DATA.glob("tables/*.csv"),
    ]
    shops = {}
    for path in paths:
        with suppress(ps.InputError):
            shops[path] = ps.read(path)
    assert len(shops) > 50
    for number, (path, shop) in enumerate(shops.items()):
        assert ps.map(path, out=(titles := tmp_path / f"{number}.csv")) == [], path
        assert ps.read(path, map=titles) == shop, path


def test_a_draft_never_replaces_a_map(tmp_path):
    titles = text_file(tmp_path, "WC,Machine\n", "map.csv")
    assert paretoshop("map", DATA / "tables/flat.csv", "--out", titles).status == 2
    assert titles.read_text() == "WC,Machine\n"


def test_a_map_needs_both_titles(tmp_path):
    with pytest.raises(ps.InputError, match='needs the columns "Your title" and "Our title"'):
        ps.read(DATA / "tables/flat.csv", map=text_file(tmp_path, "Our title,Unit,Sheet\nTime,h,Routings\n"))


def test_a_title_may_differ_by_sheet(tmp_path):
    path = workbook(tmp_path, Kopf="Nr|Wert\nA|4", Pos="Nr|Step|Machine|Wert\nA|1|M|3")
    rows = "Kopf,Orders\nPos,Routings\nNr,Order\nWert,Quantity,Kopf\nWert,Time per piece (min),Routings\n"
    assert routes(ps.read(path, map=text_file(tmp_path, rows))) == {"A": [{"M": 12}]}


@pytest.mark.parametrize(
    "rows",
    [
        'T,"Time (h, decimal comma)"\nD,"Due (dd/mm/yyyy, UTC)"\n',
        'Sheet,Unit,Our title,Your title\n,h,Time,T\n,UTC,Due,D\n,"decimal comma, dd/mm/yyyy",ignore,*\n',
    ],
)
def test_a_map_states_units_marks_date_orders_and_zones(tmp_path, rows):
    path = text_file(tmp_path, "Job;Step;Machine;T;D\nA;1;M;1,250;04/03/2027 12:00\n")
    shop = ps.read(path, map=text_file(tmp_path, rows, "map.csv"), **WHEN | {"start": "2027-03-04 06:00"})
    assert (routes(shop), shop.jobs[0].due) == ({"A": [{"M": 1.25}]}, 7)


@pytest.mark.parametrize("steps", [(1, 2), (10, 20)])
def test_a_list_has_the_users_titles_and_opens_again(tmp_path, steps):
    rows = "".join(f"W1,{step},Saw,1.5\n" for step in steps)
    shop = text_file(tmp_path, f"Start,2027-03-15 06:00\nAUFNR,VORNR,ARBPL,VGW02\n{rows}")
    titles = "AUFNR,Order\nVORNR,Step\nARBPL,Machine\nVGW02,Time (h)\nFSAVD,Start\n"
    options, listed = ["--map", text_file(tmp_path, titles, "map.csv")], tmp_path / "plan-dispatch.csv"
    quickly = ["--method=cpsat", "--workers=1"]
    for _ in range(2):  # A list is no shop, and so may be replaced.
        assert paretoshop("solve", shop, *options, *quickly, "--out", tmp_path / "plan.csv").status == 0
    last = rows_of(listed)[1]
    assert [last[title] for title in ("ARBPL", "AUFNR", "VORNR", "FSAVD")] == [
        "Saw",
        "W1",
        str(steps[1]),
        "2027-03-15 07:30",
    ]
    assert paretoshop("check", shop, listed, *options).status == 0
    later = ["--from", listed, "--now", "2027-03-15 08:00", "--out", tmp_path / "later.xlsx"]
    assert paretoshop("replan", shop, *options, *quickly, *later).status == 0
    assert paretoshop("diff", listed, tmp_path / "later.xlsx", "--shop", shop, *options).status == 0
    paretoshop("convert", shop, *options, "--out", tmp_path / "back.csv")
    assert re.match(rf"AUFNR,VORNR,ARBPL,VGW02\nW1,{steps[0]},Saw,1.5\n", (tmp_path / "back.csv").read_text())


def test_importing_everything_keeps_pythons_own_map():
    assert "map" not in ps.__all__ and ps.map.__module__ == "paretoshop.mapping"
