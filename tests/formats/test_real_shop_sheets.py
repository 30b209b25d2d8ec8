"""Shifts, downtime, changeovers and tariffs, in a plan that starts on a Wednesday at 06:00."""

import re
from fractions import Fraction

import pytest

import paretoshop as ps

from support.tables import read_quietly, workbook

ROUTINGS = "Job|Step|Machine|Time (h)|Family\nA|1|Saw|2|Steel\nB|1|Mill|2|Brass"
LOW, HIGH = Fraction(1, 10), Fraction(3, 10)


@pytest.fixture
def shop_with(tmp_path):
    def read(**sheets):
        return read_quietly(
            workbook(tmp_path, Routings=ROUTINGS, Settings="Start|2027-03-17 06:00", **sheets)
        )

    return read


def test_weekday_shifts_count_from_the_start(shop_with):
    mill, saw = shop_with(Shifts="Machine|Days|From|To\nSaw|Fri to Mon|22:00|6:00\nMill|Wed|4|2 pm").machines
    assert (saw.shifts.period, saw.shifts.open) == (168, ((64, 72), (88, 96), (112, 120), (136, 144)))
    assert mill.shifts.open == ((166, 8),)


def test_daily_shifts_for_all_machines(shop_with):
    for machine in shop_with(Shifts="From|To\n06:00|12:00\n12:30|24:00").machines:
        assert (machine.shifts.period, machine.shifts.open) == (24, ((0, 6), (6.5, 18)))


def test_downtime_by_date(shop_with):
    mill, saw = shop_with(
        Downtime="Machine|From|To\nall|18.03.2027\nSaw|2027-03-17 08:00|2027-03-17"
    ).machines
    assert (mill.downtime, saw.downtime) == (((18, 42),), ((18, 42), (2, 18)))


@pytest.mark.parametrize(
    "sheet",
    [
        "From \\ To (min)|Steel|brass\nSteel|-|30\nBrass|90|",
        "Changeovers in hours\n|Steel|Brass\nSteel||0.5\nBrass|1.5|",
        "Machines|From|To|Time (min)\nSaw; Mill|Steel|Brass|30\n|Brass|Steel|90",
    ],
)
def test_changeovers_as_a_matrix_or_a_list(shop_with, sheet):
    for machine in shop_with(Changeovers=sheet).machines:
        assert machine.changeovers == {"Steel": {"Brass": 0.5}, "Brass": {"Steel": 1.5}}


def test_parts_serve_as_families(tmp_path):
    path = workbook(
        tmp_path,
        Orders="Order|Part|Quantity\n1|Pin|2\n2|Cap|2",
        Routings="Part|Step|Machine|Time per piece\nPin|1|M|1\nCap|1|M|1",
        Changeovers="From|Pin|Cap\nPin|0|4",
    )
    assert [operation.family for operation in ps.read(path).operations()] == ["Pin", "Cap"]


@pytest.mark.parametrize(
    "sheet",
    [
        "From|Price\n08:00|0.3\n20:00|0.1",
        "From|To|Price (ct/kWh)\n20:00|08:00|10\n08:00|20:00|30",
        "Hour|Price (€/MWh)\n8|300\n20|100",
    ],
)
def test_a_day_and_night_tariff(shop_with, sheet):
    tariff = shop_with(Tariff=sheet).tariff
    assert (tariff.period, tariff.prices) == (24, ((0, LOW), (2, HIGH), (14, LOW)))


def test_a_tariff_with_cheap_weekends(shop_with):
    tariff = shop_with(Tariff="Days|From|Price\nMon|00:00|0.3\nSat|00:00|0.1").tariff
    assert (tariff.period, tariff.prices) == (168, ((0, HIGH), (66, LOW), (114, HIGH)))


@pytest.mark.parametrize(
    "sheet",
    [
        "Time|Price\n2027-03-17 04:00|9\n2027-03-17 05:00|0,3\n2027-03-17 07:00|-0,1",
        "Date|Hour|Price\n2027-03-17|5|0.3\n|7|−0.1",
    ],
)
def test_hourly_prices(shop_with, sheet):
    tariff = shop_with(Prices=sheet).tariff
    assert (tariff.period, tariff.prices[:2]) == (None, ((0, HIGH), (1, -LOW)))


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Shifts": "Days|From|To\nMon-Fry|6|14"}, "row 2, column A (Days): expected days"),
        ({"Shifts": "Days|From|To\nMon|6|14\n|14|22"}, "row 3, column A (Days): a blank could mean"),
        ({"Shifts": "Days|From|To\nMon|6.30|14"}, "expected a time of day"),
        ({"Shifts": "Machine|From|To\nSow|6|14"}, 'Did you mean "Saw"?'),
        ({"Shifts": "Early|Late\n6|14"}, "sheet Shifts: no header row with the columns From"),
        ({"Downtime": "From|To\n2027-03-19|2027-03-17"}, "ends before it begins"),
        ({"Tariff": "From|To|Price\n06:00|20:00|1\n22:00|06:00|2"}, "no gap or overlap"),
        ({"Tariff": "From|Price\n06:00|1\n06:00|2"}, "one value holds at a time"),
        ({"Tariff": "From|Price\n2027-03-18 00:00|1"}, "begin after the start"),
        ({"Tariff": "Hour|Price\n1|1\n24|2"}, "hours from 1 to 24"),
        ({"Buffers": "Machine|Capacity\nSaw|1\nSaw|2"}, "has a buffer in row 2 already"),
        ({"Transport": "From (min)|Saw|Drill\nSaw|0|1"}, 'column C (Drill): no machine "Drill"'),
    ],
)
def test_faults_name_their_cell(shop_with, sheets, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        shop_with(**sheets)
