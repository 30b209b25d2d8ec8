"""Loads, vessels, sublots, routes, operators, stock and own power, as planners' tables state them."""

import re
from fractions import Fraction

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances.checker.clock import Clock

from support.tables import read_quietly, read_with_notes, routes, text_file

START = "Start,2027-03-15 06:00\n"
FURNACE = """Order,Part,Quantity
A,Pin,200
[Routings]
Part,Step,Machines,Time per piece (min),Fixed time (min),Transfer quantity,Recipe,Max wait (min)
Pin,1,Saw,1,,50,,
Pin,2,Lathe,2,,50,,
Pin,3,Oven,,90,,Hot,
Pin,4,Bench,1,,,,
[Machines]
Machine,Load capacity (kg)
Saw,
Lathe,0
Oven,600
Bench,
[Items]
Item,Weight (g)
Pin,1500
"""
VESSELS = """Order,Step,Machines,Quantity,UoM,Rate (l/h),Fixed time (min)
A,1,Tanks,30,hl,,90
A,2,Line,30,hl,1500,
[Machines]
Machine,Group,Min volume (l),Max volume (l),Drains
Small,Tanks,,2000,yes
Medium,Tanks,1000,3000,yes
Large,Tanks,4000,9000,yes
Line,,,,
"""
PEOPLE = f"""{START}Order,Step,Machines,Time (h),Crew size
A,1,Turning,3,0.5
A,2,Washer,1,0
[Machines]
Machine,Group
Lathe 1,Turning
Lathe 2,Turning
Washer,
[Shifts]
Shift,Days,From,To,Break from,Break to
Early,daily,06:00,14:00,10:00,11:00
Late,daily,14:00,22:00,,
[Operators]
Operator,Skills,Shift,Absent from,Absent to
Ann,Turning,Early,2027-03-16,2027-03-17
Bo,Turning,Early,2027-03-17,2027-03-18
"""
ROUTES = """Order,Part,Parent order
A,Pin,B
B,Pin 2,
[Routings]
Part,Route,Step,Machines,Time (h),Material cost,Status
Pin,make,10,Saw,1,,
Pin,make,20,Lathe,2,,
Pin,buy,10,Supplier,9,40,
Pin 2,north,10,Bench N,1,,
Pin 2,south,10,Bench S,1,,
"""
STOCK = f"""{START}Order,Part,Quantity,Due
Late,Pump,5,2027-03-19
Soon,Pump,2,2027-03-16
Next,Pump,1,2027-03-17
Make,Rotor,10,2027-03-18
[Routings]
Part,Step,Machines,Time per piece (h)
Pump,1,Bench,1
Rotor,1,Mill,1
[BOM]
Parent,Component,Qty per
Pump,Rotor,2
[Stock]
Part,Quantity,Date
Rotor,4,
Rotor,2,2027-03-17 06:00
"""
BILL = f"""{START}Order,Step,Machines,Time (h),Power (kW)
A,1,M,1,5
[Tariff]
From,Price
06:00,0.2
[Generation]
From,To,Power (MW)
10:00,15:00,0.05
[Settings]
Price adder (ct/kWh),10
Feed-in price,0.06
Demand charge,12
Peak so far (kW),80
"""


@pytest.fixture
def read(tmp_path):
    def shop(text, *changes, **options):
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return read_quietly(text_file(tmp_path, text), **options)

    return shop


def test_a_transfer_quantity_may_be_a_share(read):
    assert read(FURNACE, ",50,", ",10%,").jobs[0].operations[1].sublot == Fraction(1, 10)


def test_cells_may_be_in_cubic_metres(read):
    assert read(VESSELS, "1000,3000", "1 m3,3 m3", "1500", "1.5 m3/h") == read(VESSELS)


def test_a_max_time_outside_a_load_is_noted(tmp_path):
    def is_noted(*change):
        text = FURNACE.replace("Max wait", "Max time").replace(*change)
        return "has no effect" in read_with_notes(text_file(tmp_path, text))[1]

    assert is_noted("Bench,1,,,,", "Bench,1,,,,300") and not is_noted("Hot,", "Hot,300")


def test_a_larger_vessel_is_no_new_choice_in_a_json_shop(read, tmp_path):
    ps.write(read(VESSELS), base := tmp_path / "base.json")
    (larger := tmp_path / "larger.csv").write_text("[Machines]\nMachine,Max volume\nSmall,5000\n")
    shop, notes = read_with_notes(base, with_=[larger])
    assert shop.jobs == ps.read(base).jobs and "can only rule machines out" in notes


def test_a_load_takes_the_weight_of_the_order(read):
    oven = read(FURNACE).jobs[0].operations[2]
    assert (oven.size, oven.family) == (300, "Hot")
    assert [machine.load_capacity for machine in read(FURNACE).machines] == [None, None, 600, None]
    assert read(FURNACE, "(kg)", "(pcs)").jobs[0].operations[2].size == 200
    assert read(FURNACE, "(kg)", "(orders)").jobs[0].operations[2].size == 1
    assert (
        read(FURNACE, "Quantity\nA,Pin,200", "Quantity,Qty done\nA,Pin,200,50").jobs[0].operations[2].size
        == 225
    )


def test_an_order_of_several_loads(read):
    batches = "Fixed time", "Time", "Max wait (min)", "Batch size", "Hot,", "Hot,400", "Pin,200", "Pin,1000"
    oven = read(FURNACE, *batches).jobs[0].operations[2]
    assert (oven.size, oven.options[0].time) == (600, 270)


@pytest.mark.parametrize(
    ("changes", "sublot", "note"),
    [
        ((), Fraction(1, 4), "next to a machine that works in loads, as in row 6"),
        (("Saw,1,,50", "Saw,1,,500"), None, ""),
        (("Saw,1,,50", "Saw,1,30,50"), None, "next to a fixed time"),
        (("Lathe,2,,50,,", "Lathe,2,,50,,10"), None, "before a max wait"),
        (("[Items]", "[Buffers]\nMachines,Capacity\nLathe,1\n[Items]"), None, "before a buffer"),
    ],
)
def test_a_transfer_quantity_lets_the_next_step_begin(tmp_path, changes, sublot, note):
    shop, notes = read_with_notes(text_file(tmp_path, FURNACE.replace(*changes or ("", ""))))
    assert [step.sublot for step in shop.operations()] == [None, sublot, None, None]
    assert note in notes


def test_volumes_and_rates_go_by_the_unit_of_the_quantity(read):
    shop = read(VESSELS)
    assert routes(shop) == {"A": [{"Medium": 90}, {"Line": 120}]}
    assert [step.drains for step in shop.operations()] == [True, False]
    assert read(VESSELS, "Rate (l/h)", "Rate", "1500", "25 l/min").jobs == shop.jobs


def test_a_skill_is_needed_on_its_machines_which_close_without_it(read):
    shop = read(PEOPLE)
    turn, wash = (step.options[0] for step in shop.operations())
    assert (turn.needs, turn.setup_needs, wash.needs) == ({"Turning": 0.5}, {"Turning": 0.5}, {})
    lathe, _, washer = shop.machines
    assert (lathe.shifts.open, lathe.downtime) == (
        ((0, 4), (5, 8)),
        ((18, 24), (28, 29), (32, 72), (76, 77), (80, 90)),
    )
    assert (washer.shifts.open[-1], washer.downtime) == ((8, 16), ())
    assert shop.resources[0].overrides == ((18, 66, 0),)


def test_work_pauses_while_its_only_operator_is_away(read):
    shop = read(PEOPLE, "Turning,3", "Turning,9", "Bo,Turning,Early,2027-03-17,2027-03-18\n", "")
    assert ps.solve(shop, "makespan", method="edd").values.tolist() == [[75]]


def test_the_skill_for_a_group_covers_that_for_one_of_its_machines(read):
    shop = read(PEOPLE, "Bo,Turning", "Bo,Lathe 2")
    assert [option.needs for option in shop.jobs[0].operations[0].options] == [
        {"Turning": 0.5},
        {"Lathe 2": 0.5},
    ]
    assert [person.skills for person in shop.resources] == [("Turning", "Lathe 2"), ("Lathe 2",)]


def test_a_skill_named_like_a_machine_needs_no_list_of_machines(read, tmp_path):
    shop = read(
        "Order,Step,Machine,Time,Crew size\nA,1,Saw,2,\nB,1,Saw,2,0\n[Operators]\nName,Skills\nAnn,Saw\n"
    )
    assert [option.needs for option in shop.options()] == [{"Saw": 1}, {}]
    ps.write(shop, tmp_path / "copy.csv")
    assert read_quietly(tmp_path / "copy.csv") == shop


def test_the_expert_or_the_trainee(read):
    rows = "Order,Step,Machine,Time,Operator\nA,1,Saw,2,Ann\nA,1,Saw,3,Bo\n"
    rows += "[Operators]\nName,Skills\nAnn,Saw\nBo,Saw\n"
    assert [(each.time, each.needs) for each in read(rows).options()] == [(2, {"Ann": 1}), (3, {"Bo": 1})]
    with pytest.raises(ps.InputError, match="has this machine already"):
        read(rows, "3,Bo", "3,Ann")


def test_routes_have_their_own_steps_costs_and_parts(read):
    part, parent = read(ROUTES).jobs
    assert [(r.name, len(r.operations), r.material_cost) for r in part.routes] == [
        ("make", 2, 0),
        ("buy", 1, 40),
    ]
    assert [route.operations[0].after for route in parent.routes] == [("A",), ("A",)]


def test_an_order_takes_no_route_whose_vessels_it_does_not_fit(read):
    rows = "Order,Route,Step,Machine,Quantity,Fixed time\nA,north,1,Small,30,1\nA,south,1,Large,30,1\n"
    assert read(f"{rows}[Machines]\nMachine,Max volume\nSmall,20\nLarge,40\n").jobs[0].route_names == [
        "south"
    ]


def test_finished_work_fixes_the_route(read):
    [route] = (
        read(
            ROUTES,
            "Saw,1,,",
            "Saw,1,,Done",
            "Part,Route",
            "Order,Route",
            "A,Pin,B\nB,Pin 2,",
            "Pin,,\nPin 2,,",
        )
        .jobs[0]
        .routes
    )
    assert (route.name, [step.id for step in route.operations]) == ("make", ["20"])


def test_stock_receipts_and_orders_go_out_in_due_date_order(read):
    def waits(*changes):
        return {
            job.name: (job.operations[0].release, job.operations[0].after)
            for job in read(STOCK, *changes).jobs
        }

    assert waits() == {"Soon": (0, ()), "Next": (48, ()), "Late": (0, ("Make",)), "Make": (0, ())}
    assert waits("Rotor,4,", "Rotor,16,")["Late"] == (0, ())
    assert waits("Pump,Rotor,2", "Pump,Kit,2\nKit,Rotor,1") == waits()
    assert waits(
        "[Stock]\nPart,Quantity,Date\nRotor,4,\nRotor,2,2027-03-17 06:00\n", "", "Rotor,10", "Rotor,16"
    )["Soon"] == (0, ("Make",))


def test_the_parts_of_the_bill(read):
    shop = read(BILL)
    assert (shop.tariff.prices, shop.feed_in) == (((0, Fraction("0.3")),), Fraction("0.06"))
    assert (shop.generation.period, shop.generation.steps) == (24, ((0, 0), (4, 50), (9, 0)))
    assert (shop.peak_interval, shop.peak_so_far) == (0.25, 80)
    assert read(f"{BILL}Demand interval,0\n").peak_interval is None
    assert read(f"{BILL}Demand interval,30 min\n").peak_interval == 0.5


def test_a_forecast_has_no_power_where_it_has_no_row(read):
    rows = "Time,PV (kW)\n2027-03-15 10:00,5\n2027-03-15 11:00,7\n2027-03-15 12:00,6\n2027-03-16 10:00,4"
    shop = read(BILL, "From,To,Power (MW)\n10:00,15:00,0.05", rows)
    assert shop.generation.steps == ((0, 0), (4, 5), (5, 7), (6, 6), (7, 0), (28, 4), (29, 0))


def test_a_file_of_changeover_costs_holds_no_times(read, tmp_path):
    costs = text_file(tmp_path, "From,Red,White\nRed,,30\nWhite,5,\n", "changeover_costs_2027.csv")
    [machine] = read("Order,Step,Machine,Time (h),Family\nA,1,M,1,Red\nB,1,M,1,White\n", with_=costs).machines
    assert (machine.changeover_costs, machine.changeovers) == (
        {"Red": {"White": 30}, "White": {"Red": 5}},
        {},
    )


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        (FURNACE, ("Pin,200", "Pin,500"), '"A" has the size 750, and a load takes 600'),
        (FURNACE, ("Pin,1500", "Pen,1500"), 'the step needs a "Size"'),
        (FURNACE, ("Weight (g)", "Size per piece (l)"), '"l" cannot be converted to "kg"'),
        (FURNACE, (",50,", ",,", "Bench,1,,", "Bench,1,,50"), "Give it on the step that sends"),
        (
            FURNACE,
            ("Load capacity (kg)", "Power", "Max wait (min)", "Size", "Hot,", "Hot,3"),
            '"Load capacity"',
        ),
        (FURNACE, ("Oven,,90", "Oven,2,"), "however full it is"),
        (PEOPLE, ("Turning,Early", ",Early", ",0.5", ","), "no step needs any of these people"),
        (VESSELS, (",30,", ",35,"), "lies outside the volume of every machine"),
        (VESSELS, ("1000,3000", "3000,1000"), 'the Min volume of "Medium" is above its Max volume'),
        (VESSELS, (",1500,", ",0,"), "at a rate of 0 the work never ends"),
        (VESSELS, ("Rate (l/h)", "Rate", "1500", "1500/h"), "a rate needs a unit"),
        (FURNACE, (",50,", ",50 min,"), 'not a time in "min"'),
        (FURNACE, (",50,", ",0.25,"), "an amount or a share of the lot"),
        (FURNACE, ("Max wait (min)", "Size,Size per piece", "Hot,", "Hot,50,2"), "makes this 400"),
        (PEOPLE, ("2027-03-17,2027-03-18", "2027-03-17,2027-03-16"), "must be later than 2027-03-17"),
        (VESSELS, ("hl", "kg"), '"kg" cannot be converted to "l"'),
        (VESSELS, ("Rate (l/h)", "Rate (EUR/h)"), "a rate needs a unit"),
        (VESSELS, ("Rate (l/h)", "Time per piece (s)"), "may not be what a piece is"),
        (
            VESSELS,
            ("(min)\n", "(min),Status\n", "90\n", "90,Done\n"),
            "keeps its machine until the next ends",
        ),
        (
            VESSELS,
            ("Line,,,,\n", "Line,,,,\n[Machines]\nMachine,Pausable\nTnaks,no\n"),
            'Did you mean "Tanks"',
        ),
        (PEOPLE, ("Bo,Turning", "Bo,Truning"), 'the skill "Truning" is no machine or group'),
        (PEOPLE, ("Bo,Turning,Early", "Bo,Turning,Night"), 'has no shift "Night"'),
        (PEOPLE, ("Bo,Turning,Early", "Bo,Turning,"), "the shift is missing"),
        (PEOPLE, (",2027-03-18", ","), "one day, or for good"),
        (PEOPLE, ("Washer,1,0", "Washer,1,1"), 'who makes up the crew on "Washer"'),
        (ROUTES, ("Pin,make,20", "Pin,,20"), "a step of every route"),
        (STOCK, ("Rotor,10", "Rotor,7"), '"Late" lacks 3 of "Rotor"'),
        (STOCK, (",Qty per\nPump,Rotor,2", "\nPump,Rotor"), '"Qty per"'),
        (STOCK, ("Pump,Rotor", "Pump.,Rotor"), "may be one part"),
        (STOCK, ("Rotor,4", "Rotor.,4"), "may be one part"),
        (BILL, ("0.06", "6"), "could be a price per kWh, per MWh or in cents"),
        (BILL, ("Peak so far (kW),80", "Demand interval,15"), "this needs a unit"),
        (BILL, ("(MW)", "(kWh)"), "does not fit here"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_could_make_the_plan_wrong_is_asked(read, text, changes, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        read(text, *changes)


def test_the_rows_of_an_own_objective_may_differ_in_case(read):
    text = f"{BILL}[Own objectives]\nName,Objective,Weight\nMix,makespan,2\nmix,energy,\n"
    assert read(text).sums["Mix"] == {"makespan": 2, "energy": 1}
    with pytest.raises(ps.InputError, match="may be one own objective"):
        read(text, "mix,", "Mix.,")


def test_blanks_that_need_a_value_are_named_at_once(read):
    more = "[Speeds]\nMachines,Speed\nMill,\n[Buffers]\nMachines,Capacity\nMill,-\n"
    more += "[Shared resources]\nResource,Capacity\nCrane,\n"
    with pytest.raises(ps.InputError, match="5 points are open") as caught:
        read(STOCK + more, "Rotor,4,", "Rotor,,", "Pump,Rotor,2", "Pump,,2")
    missing = re.findall(r"\((\w+)\): the \w+ is missing", str(caught.value))
    assert sorted(missing) == ["Capacity", "Capacity", "Component", "Quantity", "Speed"]


@pytest.mark.parametrize(
    "more",
    [
        "[Shifts]\nMachines,Days,From,To\nWasher,daily,22:00,02:00\n",
        "[Overtime]\nMachines,Date,From,To\nall,2027-03-15,22:00,23:00\n",
        "[Operators]\nOperator,Absent from,Absent to\nAnn,2027-03-18,2027-03-19\n",
        "[Shared resources]\nResource,Capacity,Days,From,To\nBo,1,Sat,08:00,10:00\n",
        "[Machines]\nMachine,Pausable changeovers\nall,no\n",
    ],
)
def test_a_further_table_does_the_same_to_tables_and_to_their_json(read, tmp_path, more):
    def hours(shop):
        return [Clock(shop, each, None, 170).reading(np.arange(170.0)).tolist() for each in shop.machines]

    ps.write(base := read(PEOPLE), tmp_path / "shop.json")
    added = text_file(tmp_path, more, "more.csv")
    first, second = read(PEOPLE, with_=added), read_quietly(tmp_path / "shop.json", with_=added)
    assert first != base
    assert (first.jobs, first.resources, hours(first)) == (second.jobs, second.resources, hours(second))
