"""Exports of planning systems, and what a planner enters for crews, suppliers and assemblies."""

import re
from fractions import Fraction

import pytest

import paretoshop as ps

from support.cli import paretoshop
from support.tables import read_quietly, read_with_notes, routes, text_file

START = "Start,2027-03-22 06:00\n"  # a Monday


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_with_notes(text_file(tmp_path, text), **options)


@pytest.fixture
def export(tmp_path):
    files = {
        "wo_header.csv": "WO_NUM;ITEM_NO;REQ_QTY;NEED_BY;ST\nW1;Pin;10;23.03.2027;R\nW2;Pin;5;24.03.2027;C\n",
        "rtg.csv": "ITEM_NO,OP_SEQ,WC_ID,RUN_STD,QUEUE_HRS\nPin,10,Saw,2,4\nPin,20,Lathe,3,4\n",
        "wc.csv": "WC_ID,NUM_MACH\nSaw,1\nLathe,2\n",
        "shifts_week_12.csv": "Days,From,To\nMon-Fri,06:00,14:00\n",
        "map.csv": "Their title,Our title\nWO_NUM,Order\nITEM_NO,Part\n"
        "REQ_QTY,Quantity\nNEED_BY,Due\nST,Status\n"
        "C,Done\nR,Open\nWC_ID,Machine\nRUN_STD,Time per piece (min)\nNUM_MACH,Count\nQUEUE_HRS,ignore\n",
    }
    return [text_file(tmp_path, text, name) for name, text in files.items()]


def test_several_files_and_a_map_make_one_shop(export):
    shop, notes = read_with_notes(export[0], with_=export[1:4], map=export[4], start="2027-03-22 06:00")
    assert routes(shop) == {"W1": [{"Saw": 20}, {"Lathe 1": 30, "Lathe 2": 30}]}
    assert (shop.jobs[0].due, shop.jobs[0].info) == (2520, {"Part": "Pin", "Quantity": "10"})
    assert all(machine.shifts for machine in shop.machines)
    assert "QUEUE" not in notes


def test_every_command_with_a_shop_takes_the_options(export, tmp_path):
    options = [*(f"--with={file}" for file in export[1:4]), "--map", export[4], "--start", "2027-03-22 06:00"]
    assert paretoshop("convert", export[0], *options, "--out", tmp_path / "a.json")[0] == 0
    assert ps.read(tmp_path / "a.json").operation_count == 2
    status, _, err = paretoshop("convert", export[0], *options, "--out", export[1])
    assert (status, "would replace an input" in err) == (2, True)
    for command in ("solve", "check", "verify"):
        assert "--time-zone" in paretoshop(command, "--help")[1]


def test_sheets_can_be_added_to_any_shop(tmp_path):
    powers = text_file(tmp_path, "Machine,From,To\nM1,2,4\n", "downtime.csv")
    shop = read_quietly(text_file(tmp_path, "1 2\n0 5 1 6\n", "a.jsp"), with_=[powers])
    assert (routes(shop), shop.machines[0].downtime) == ({"J1": [{"M1": 5}, {"M2": 6}]}, ((2, 4),))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"map": "WC,Mashine\n"},
            'row 1, column B: "Mashine" is none of our titles. Did you mean "Machine"?',
        ),
        ({"with_": "Colour,Size\nred,3\n"}, "cannot tell what this holds"),
        ({"prices": "Colour,Size\nred,3\n"}, "no header row with the columns Price, From"),
    ],
)
def test_added_files_that_make_no_sense(tmp_path, read, options, message):
    files = {key: text_file(tmp_path, text, "other.csv") for key, text in options.items()}
    with pytest.raises(ps.InputError, match=re.escape(message)):
        read("Job,Step,Machine,Time\nA,1,M,3\n", **files)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "soon"}, "start: expected a date"),
        ({"time_zone": "Europe/Berlim"}, 'Did you mean "Europe/Berlin"?'),
        ({"encoding": "klingon"}, 'no encoding "klingon"'),
        ({"format": "nowait"}, 'Did you mean "no-wait"?'),
        ({"index": 2}, "only one shop"),
    ],
)
def test_options_that_make_no_sense(read, options, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        read("Job,Step,Machine,Time\nA,1,M,3\n", **options)


def test_unknown_titles_are_no_matrix(read):
    with pytest.raises(ps.InputError, match="--map"):
        read("Job,Seq,Cell,Prep_Hrs,Cut_Hrs\nA,1,Saw,1,2\n")


@pytest.mark.parametrize(
    ("titles", "cells", "minutes"),
    [
        ("Qty,Time (min),Batch size", "120,40,50", 120),
        ("Batch size,Time per piece (min)", "12,2", 24),
        ("Qty,Run time (min),Base quantity", "250,10,100", 25),
        ("Qty,Time,UoM", "10,2,min/pc", 20),
        ("Qty,Run,Run method", "10,20,Parts/Hr", 30),
        ("Qty,Time per piece (min),Qty done", "10,3,4", 18),
        ("Time (min),% complete", "80,25", 60),
        ("Time (min),Efficiency", "60,0.8", 75),
        ("Time (min),Efficiency", "60,120", 50),
        ("Setup,Unit,Time,Unit", "5,MIN,2,H", 120),
        ("Time (min),Unit", "7,PCS", 7),
        ("Duration", "PT1H30M", 90),
        ("Duration", "P1DT2H", 1560),
        ("Duration", "1d 2h 30m", 1590),
        ("Duration", '"1 day, 2:30:00"', 1590),
        ("Duration", "1.02:30:00", 1590),
    ],
)
def test_columns_that_change_a_time(read, titles, cells, minutes):
    shop, _ = read(f"Job,Step,Machine,{titles}\nA,1,M,{cells}\n")
    assert next(shop.options()).time * 60 / shop.units_per_hour == minutes


@pytest.mark.parametrize(
    ("title", "cell", "cure"),
    [
        ("Queue time (h)", "2", "holds numbers (2)"),
        ("Skip", "yes", "holds yes and no"),
        ("Not before", "2027-03-23", "holds dates or times"),
        ("Follows", "A", "holds names from the shop"),
        ("Unit", "Hrs/1000", "holds codes"),
        ("Operator", "Kim", '"Shared resources"'),
        ("Efficiency", "high", 'expected a number, not "high"'),
        ("Batch size,Qty", "5O,100", 'not "5O"'),
        ("Lead time", "3", "needs a unit"),
        ("Status", "Z9", 'no status "Z9"'),
        ("Status", "Setup complete", "Write Open, Done or Cancelled"),
        ("Parent", "Pump", 'no order "Pump"'),
    ],
)
def test_a_column_that_may_matter_stops_the_reading(read, title, cell, cure):
    with pytest.raises(ps.InputError, match=re.escape(cure)):
        read(f"Job,Step,Machine,Time (min),{title}\nA,1,M,3,{cell}\n")


def test_machines_name_their_calendars(read):
    shop, _ = read(
        f"{START}Job,Step,Machine,Time (h)\nA,1,M,3\n[Machines]\nMachine,Calendar\nM,Early\nN,Late\n"
        "[Shifts]\nCalendar,From,To\nEarly,6,14\nLate,14,22\n[Downtime]\nDate,From,To\n2027-03-23,08:00,09:00\n"
    )
    assert [machine.shifts.open for machine in shop.machines] == [((0, 8),), ((8, 16),)]
    assert shop.machines[0].downtime == ((26, 27),)


def test_a_finished_order_drops_out_with_its_links(read):
    shop, _ = read(
        "Order,Step,Machine,Time\nA,1,M,1\nB,1,N,1\nC,1,M,1\nC,2,M,1\n"
        "[Orders]\nOrder,Status,Parent order,Parent step\nA,not completed,C,2\nB,Closed,C,\nC,,,\n"
        "[Downtime]\nMachine,From,To\nN,1,2\n"
    )
    assert [(job.name, [step.after for step in job.operations]) for job in shop.jobs] == [
        ("A", [()]),
        ("C", [(), ("A",)]),
    ]


@pytest.mark.parametrize(
    ("title", "first", "second"), [("Completed", "yes", "no"), ("Actual finish", "2027-03-01", "1900-01-01")]
)
def test_work_that_is_ticked_off(read, title, first, second):
    shop, _ = read(f"Job,Step,Machine,Time,{title}\nA,1,M,3,{first}\nA,2,M,4,{second}\n")
    assert routes(shop) == {"A": [{"M": 4}]}


def test_a_bill_of_materials(read):
    shop, notes = read(
        "Job,Part,Step,Machine,Time\n1,Pump,1,M,1\n2,Shaft,1,M,1\n[BOM]\nParent,Component\nPump,Seal\n,Shaft\n"
    )
    assert [operation.after for operation in shop.operations()] == [("2",), ()]
    assert "no order makes Seal" in notes


PUMP = "Job,Part,Step,Machine,Time\n1,Pump,1,M,1\n2,Shaft,1,M,1\n[BOM]\nParent,Component\n"


def test_a_parent_that_matches_nothing_is_an_error_if_its_component_is_planned(read):
    with pytest.raises(ps.InputError, match=r'row 6.*no order or part "Pumps". Did you mean "Pump"'):
        read(PUMP + "Pumps,Shaft\n")
    shop, _ = read(PUMP + "Fan,Shaft\n[Items]\nPart\nFan\n")
    assert not any(operation.after for operation in shop.operations())


def test_other_parents_that_match_nothing_get_a_note(read):
    shop, notes = read(PUMP + "Fan,Blade\nPump,Shaft\n")
    assert shop.jobs[0].operations[0].after == ("2",)
    assert "no order makes or needs Fan" in notes


def test_a_wildcard_stands_for_every_other_family(read):
    shop, _ = read(
        "Job,Step,Machine,Time,Family\nA,1,M,1,a\nB,1,M,1,b\nC,1,M,1,c\n"
        "[Changeovers]\nFrom,To,Time\n*,*,5\n*,c,9\na,c,1\n"
    )
    assert shop.machines[0].changeovers == {
        "a": {"b": 5, "c": 1},
        "b": {"a": 5, "c": 9},
        "c": {"a": 5, "b": 5},
    }


def test_a_repeated_part_skips_its_setup(read):
    shop, _ = read("Job,Part,Step,Machine,Time,Changeover\nA,Pin,1,M,1,7\nB,Pin,1,M,1,7\nC,Cap,1,M,1,4\n")
    [machine], (pin, again, cap) = shop.machines, (operation.family for operation in shop.operations())
    assert pin == again
    assert machine.changeovers == {machine.family: {pin: 7, cap: 4}, pin: {cap: 4}, cap: {pin: 7}}


def test_a_crew_is_named_once_for_each_machine(read):
    shop, _ = read(
        f"{START}Job,Step,Machine,Time (h),Needs\nA,1,Saw,1,\n"
        'A,2,Saw,1,"2 Operators, Crane: 0.5"\nA,3,Saw,1,none\n'
        "[Machines]\nMachine,Needs\nSaw,operator\n"
        "[Shared resources]\nResource,Capacity,Days,From,To\n"
        "Operator,2,daily,06:00,14:00\n,1,daily,12:00,22:00\n"
        ",0,2027-03-23,,\nCrane,1,,,\n"
    )
    assert [option.needs for option in shop.options()] == [{"Operator": 1}, {"Operator": 2, "Crane": 0.5}, {}]
    operators, crane = shop.resources
    assert (operators.capacity.period, operators.capacity.steps) == (24, ((0, 2), (6, 3), (8, 1), (16, 0)))
    assert (operators.overrides, crane.capacity) == (((18, 42, 0),), 1)


@pytest.mark.parametrize(
    ("time", "shifts", "hours", "is_open"),
    [
        ("3 working days", "Anodiser,Mon-Fri,08:00,16:00", 24, False),
        ("3 working days", "Saw,Mon-Fri,08:00,16:00", 72, False),
        ("3 elapsed days", "all,Mon-Fri,08:00,16:00", 72, True),
    ],
)
def test_lead_times(read, time, shifts, hours, is_open):
    shop, _ = read(
        f"{START}Job,Step,Machine,Time (h),Lead time\nA,1,Saw,1,\nA,2,Anodiser,,{time}\n"
        f"[Shifts]\nMachines,Days,From,To\n{shifts}\n"
    )
    supplier = shop.machines[0]
    assert (routes(shop)["A"][1], supplier.shifts is None, supplier.unlimited) == (
        {"Anodiser": hours},
        is_open,
        True,
    )


def test_a_demand_charge_makes_the_bill(read):
    shop, _ = read(
        f"{START}Job,Step,Machine,Time (h),Power\nA,1,M,1,5\n[Tariff]\nFrom,Price\n00:00,0.2\n"
        "[Settings]\nDemand charge (per kW),12.5\n"
    )
    assert shop.sums == {"bill": {"energy_cost": 1, "peak_power": Fraction(25, 2)}}
    assert shop.objectives == ("makespan", "bill")


def test_lists_of_machines_with_their_times(read):
    shop, _ = read('Job,Step,Machines,Times\nA,1,"[1, 2]","[3, 5]"\nA,2,[2],[4]\n')
    assert routes(shop) == {"A": [{"1": 3, "2": 5}, {"2": 4}]}


def test_a_unit_column_may_repeat_the_title_of_its_time(read):
    shop, _ = read(
        "Order,Step,Machine,Setup,Setup unit,Time,Time unit\nA,1,M,30,MIN,2,H\nA,2,M,1,STD,5,MIN\n"
    )
    assert [(option.setup, option.time) for option in shop.options()] == [(30, 120), (60, 5)]


def test_a_databases_empty_date_is_refused(read):
    with pytest.raises(ps.InputError, match="the year 1900 may stand for no date"):
        read(START + "Order,Step,Machine,Time (h),Due\nA,1,M,1,1900-01-01\n")
