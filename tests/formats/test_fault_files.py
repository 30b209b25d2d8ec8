"""Files in the layouts of exports, exchanges and repositories, each with its right reading."""

import json
import re
from datetime import datetime
from fractions import Fraction

import pytest

import paretoshop as ps
from paretoshop.instances.formats.shop_json import without_labels
from paretoshop.instances.wall_clock import date_at

from support.cli import paretoshop
from support.shops import DATA
from support.tables import read_quietly, read_with_notes, routes, text_file

pytestmark = pytest.mark.filterwarnings("ignore::paretoshop.InputWarning")
FILES = DATA / "faults/files"
EXPECTED = {
    path.name.partition(".")[0]: json.loads(path.read_text()) for path in FILES.glob("*.expected.json")
}


def file_of(name):
    [path] = [path for path in FILES.glob(f"{name}.*") if path.name.count(".") == 1]
    return path


def assert_same(shop, expected):
    found, wanted = without_labels(shop.to_dict()), ps.Shop.from_dict(expected).to_dict()
    for fields in (found, wanted):
        fields["machines"].sort(key=lambda machine: machine["name"])
        for label in {"name", "source", "objectives"} - (expected.keys() & {"objectives"}):
            fields.pop(label, None)
    assert found == wanted


@pytest.mark.parametrize("name", sorted(name for name, answer in EXPECTED.items() if "format" in answer))
def test_a_file_holds_its_shop(name, tmp_path):
    titles = text_file(tmp_path, "priority,Weight\n") if name == "two-matrices" else None
    assert_same(ps.read(file_of(name), map=titles), EXPECTED[name])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formula-zero", "row 2, column D (Time (min)): this formula has no stored result"),
        ("price-expired", "the prices end before the plan starts"),
        ("price-utc-title", "these times are in UTC. To convert them, give --time-zone"),
        ("price-locations", "(Location): this column holds 2 price series (North hub, South hub). Keep one"),
        ("supplier-days", '"3 elapsed days" or "3 working days"'),
        ("operator-rows", "so they would be alternatives"),
        ("deadline", '"Hard deadline"'),
        ("price-eur-no-unit", "could be a price per kWh, per MWh or in cents"),
        ("sap-unit-column", "for each piece, or for the whole order"),
        ("several-shops", "holds 2 shops: aa1, aa2. Choose one with --index"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        ps.read(file_of(name))


@pytest.mark.parametrize(
    ("name", "expected", "note"),
    [
        ("east-asian-time", {"A": [{"Saw": 90}], "B": [{"Saw": 120}]}, ""),
        ("strict", {"A": [{"Saw": 30}]}, ""),
        (
            "dup-step",
            {"2031": [{"Bench": 2}], "2031/1": [{"Lathe": 3}], "2031/2": [{"Mill": 4}]},
            "(Assembly)",
        ),
        ("status", {"A": [{"Lathe": 2}]}, "left out the finished or cancelled work in row 2, 4"),
        (
            "new-machine-no-shift",
            {"A": [{"Lathe 1": 20, "Lathe 2": 20}]},
            '"Lathe 2", which will run day and night',
        ),
        ("code-page-1251", {"A": [{"Òîêàðíûé": 30}]}, "read as Windows-1252"),
    ],
)
def test_routes_and_notes(name, expected, note):
    shop, notes = read_with_notes(file_of(name))
    assert routes(shop) == expected
    assert note in notes


@pytest.mark.parametrize(
    ("name", "options", "objective", "least"),
    [
        ("assembly", {}, "makespan", 6),
        ("precedence-graph", {}, "makespan", 18),
        ("permutation-flow", {}, "makespan", 12),
        ("permutation-flow", {"format": "permutation"}, "makespan", 14),
        ("price-hour-ending", {}, "energy_cost", 3.5),
    ],
)
def test_least_values(name, options, objective, least):
    result = ps.solve(ps.read(file_of(name), **options), objective, method="cpsat", workers=1)
    assert result.values.tolist() == [[least]]


def test_the_1904_epoch():
    assert ps.read(file_of("epoch-1904")).jobs[0].due == 2520
    assert ps.read(file_of("midnight-1904")).machines[0].shifts.open == ((600, 1080),)


@pytest.mark.parametrize("name", ["empty-fill", "column-validation"])
def test_styles_and_validations_do_not_matter(tmp_path, name):
    assert ps.read(file_of(name)) == ps.read(ps.template(tmp_path / "a.xlsx"))


def test_an_encoding_can_be_named():
    assert ps.read(file_of("code-page-1251"), encoding="cp1251").machines[0].name == "Токарный"


def test_only_the_step_with_a_release_waits():
    [job] = ps.read(file_of("step-release")).jobs
    assert [job.release, *(operation.release for operation in job.operations)] == [0, 0, 50]


def test_a_row_that_names_a_shared_resource_is_needed_too(tmp_path):
    crew = text_file(tmp_path, "Resource,Capacity\nSetter,1\n", "crews.csv")
    [option] = ps.read(file_of("operator-rows"), with_=crew).options()
    assert (option.machine, option.time, option.needs) == ("Lathe", 60, {"Setter": 1})


def test_parts_come_before_their_parent():
    assert ps.read(file_of("assembly")).jobs[2].operations[0].after == ("Shaft", "Housing")
    assert ps.read(file_of("dup-step")).jobs[0].operations[0].after == ("2031/1", "2031/2")


def test_a_unit_in_each_row_holds_for_the_setup_too(tmp_path):
    titles = text_file(tmp_path, "Processing time,Time per order\nLatest finish date,Due\n")
    [operation] = ps.read(file_of("sap-unit-column"), map=titles).operations()
    assert (operation.id, operation.options[0].setup, operation.options[0].time) == ("0020", 30, 120)


def test_an_export_with_a_supplier_is_flat(tmp_path):
    shop = ps.read(file_of("job-operation"), map=text_file(tmp_path, "Inside_Oper,ignore\n"))
    assert routes(shop)["J24104"][2:4] == [{"MILL": Fraction("1.67")}, {"HEAT": 72}]
    assert [machine.name for machine in shop.machines if machine.unlimited] == ["HEAT"]


def test_a_dated_shift_is_overtime():
    [lathe] = ps.read(file_of("saturday")).machines
    assert (len(lathe.shifts.open), lathe.overtime) == (5, ((120, 128),))


def test_prices_in_utc_are_converted():
    prices = ps.read(file_of("price-utc-title"), time_zone="Europe/Berlin").tariff.prices
    assert prices[:3] == ((0, Fraction(1, 100)), (1, Fraction(1, 2)), (2, Fraction(1, 50)))


def test_one_location_of_several(tmp_path):
    tariff = ps.read(file_of("price-locations"), map=text_file(tmp_path, "North hub,Price\n")).tariff
    assert [[time, float(price)] for time, price in tariff.prices[:3]] == EXPECTED["price-locations"][
        "prices"
    ]


def test_dates_follow_the_clock_change():
    assert date_at(ps.read(file_of("dst-oven"), time_zone="Europe/Berlin"), 8) == datetime(2027, 3, 28, 7)


def test_a_due_date_without_a_time_is_the_end_of_its_day():
    assert ps.read(file_of("due-midnight")).jobs[0].due == 18


@pytest.mark.parametrize("name", ["check-shop", "steps-from-zero"])
def test_step_labels_are_kept(name):
    labels = [operation.id for operation in ps.read(file_of(name)).jobs[0].operations]
    assert labels == (["10", "20"] if name == "check-shop" else ["0", "1", "2"])


def test_one_table_is_a_shop_and_its_plan_with_steps_from_zero():
    audit = ps.check(file_of("steps-from-zero"), file_of("steps-from-zero"))
    assert (audit.ok, audit.schedules[0].values["makespan"]) == (
        True,
        EXPECTED["steps-from-zero"]["makespan"],
    )


def test_a_flow_shop_keeps_one_job_order_on_request():
    shop, notes = read_with_notes(file_of("permutation-flow"))
    assert not shop.permutation and "--format permutation" in notes
    assert read_with_notes(file_of("permutation-flow"), format="permutation") == (
        shop.replace(permutation=True),
        "",
    )


def test_a_precedence_graph():
    shop = ps.read(file_of("precedence-graph"))
    assert [operation.after for operation in shop.operations()] == [(), ("J1",), (), ("J3",), ("J2", "J4")]
    assert routes(shop)["J5"] == [{"M1": 3, "M2": 5}]


@pytest.mark.parametrize(("index", "name"), [(1, "aa1"), ("2", "aa2"), ("AA2", "aa2")])
def test_one_shop_of_a_collection(index, name):
    shop = read_quietly(file_of("several-shops"), index=index)
    assert shop.name == name
    assert_same(shop, EXPECTED["several-shops"]["shops"][name])


def test_each_algorithm_of_a_table_is_scored():
    assert (
        ps.compare([file_of("front-many-runs")]).coverage
        == ps.compare(EXPECTED["front-many-runs"]["fronts"]).coverage
    )


def test_a_front_with_no_header():
    found = ps.compare([file_of("front-no-header")], objectives="makespan,flow_time")
    expected = EXPECTED["front-no-header"]
    assert list(found.reference_point.values()) == pytest.approx(expected["reference"])
    assert found.indicators == ps.compare({"front-no-header": expected["points"]}).indicators


def test_a_header_as_numpy_writes_it():
    status, out, _ = paretoshop(
        "verify", FILES / "savetxt-header.shop.json", file_of("savetxt-header"), "--workers=1"
    )
    assert (status, "3 optimal." in out, "total" in out) == (0, True, True)
