"""Breaks, overtime, clock changes, and prices as they are published."""

import re
from datetime import datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest

import paretoshop as ps
from paretoshop.instances.wall_clock import date_at, pattern_times, time_at

from support.tables import read_quietly, text_file

ROUTINGS = "Job,Step,Machine,Time (h),Power\nA,1,M,1,10\n"
BERLIN = "Europe/Berlin"


@pytest.fixture
def shop_with(tmp_path):
    def read(sections="", start="2027-03-22 00:00", prices=None, **options):
        prices = prices and text_file(tmp_path, prices, "exchange.csv")
        return read_quietly(text_file(tmp_path, ROUTINGS + sections), start=start, prices=prices, **options)

    return read


@pytest.mark.parametrize(
    "sheet",
    [
        "Days,From,To,Break from,Break to\nMon,08:00,17:00,12:00,13:00",
        "Days,From,To,Lunch\nMon,08:00,17:00,12:00-13:00",
        "Days,From,To,Type\nMon,08:00,17:00,Work\nMon,12:00,13:00,Lunch break",
        "Days,From,To,Working\nMon,08:00,17:00,yes\nMon,12:00,13:00,no",
        "Shift,Days,From,To\nBefore lunch,Mon,8,12\nAfter break,Mon,13,17",
        "Days,Hours\nMon,08:00-12:00\nMon,1 pm to 5 pm",
        'Machine,Mon,Tue\nM,"08:00-12:00, 13:00-17:00",closed',
        "Von,Bis,Mo,Di\n08:00,12:00,x,\n13:00,17:00,1,0",
    ],
)
def test_a_monday_with_a_lunch_break(shop_with, sheet):
    shifts = shop_with(f"[Shifts]\n{sheet}\n").machines[0].shifts
    assert (shifts.period, shifts.open) == (168, ((8, 12), (13, 17)))


def test_a_break_after_midnight_belongs_to_its_night_shift(shop_with):
    shifts = shop_with("[Shifts]\nDays,From,To,Break\nMon,22:00,06:00,02:00-03:00\n").machines[0].shifts
    assert shifts.open == ((22, 26), (27, 30))


@pytest.mark.parametrize(
    "rows",
    [
        "[Shifts]\nDays,Date,From,To\nMon,,6,14\n,27.03.2027,06:00,10:00",
        "[Shifts]\nDays,From,To\nMon,6,14\n,2027-03-27 06:00,2027-03-27 10:00",
        "[Shifts]\nDays,From,To\nMon,6,14\n[Overtime]\nDate,From,To\n2027-03-27,06:00,10:00",
    ],
)
def test_overtime_by_date(shop_with, rows):
    [machine] = shop_with(f"{rows}\n").machines
    assert (machine.shifts.open, machine.overtime) == (((6, 14),), ((126, 130),))


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("[Shifts]\nDays,From,To\nMon-Fri,8,17\nMon,12,13", "this lies within another shift"),
        ("[Shifts]\nDays,From,To,Date\nMon-Fri,8,17,2027-01-01", "either on this date or in every week"),
        (
            "[Shifts]\nShift,From,To\nEarly,8,12\nDinner,12,13\nLate,13,17",
            "row 6, column B (From): this short row",
        ),
        ("[Shifts]\nDays,From,To\nMon-Fri,06:00,14:00\nSat,00:00,00:00", "all day or not at all"),
        ("[Breaks]\nFrom,To\nnoon,later", 'expected a time of day such as 06:00, not "noon"'),
        (
            "[Tariff]\nFrom,Price,Contract end\n00:00,1,2028-01-01\n08:00,2,2028-01-01",
            "(Contract end): this unknown",
        ),
    ],
)
def test_hours_in_doubt_are_refused(shop_with, sheet, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        shop_with(f"{sheet}\n")


def test_2359_stays_where_no_shift_follows(shop_with):
    shifts = shop_with("[Shifts]\nFrom,To\n06:00,23:59\n").machines[0].shifts
    assert shifts.open == ((6, 24 - Fraction(1, 60)),)


def test_shifts_and_tariffs_stay_on_the_wall_clock(shop_with, tmp_path):
    sections = "[Shifts]\nFrom,To\n06:00,14:00\n[Tariff]\nFrom,Price\n02:30,1\n08:00,2\n"
    shop = shop_with(sections, "2027-03-27 00:00", time_zone=BERLIN)
    assert pattern_times(shop, Fraction(24), [*map(Fraction, [6, 30, 54])]) == [6, 29, 53]
    assert (shop.machines[0].shifts.open, shop.tariff.prices) == (((6, 14),), ((0, 2), (2.5, 1), (8, 2)))
    ps.write(shop, tmp_path / "a.csv")
    assert read_quietly(tmp_path / "a.csv") == shop


def test_repeated_and_skipped_local_times(shop_with):
    shop = shop_with(start="2027-10-31 00:00", time_zone=BERLIN)
    assert time_at(shop, datetime(2027, 10, 31, 2, 30)) == 2.5
    assert [time_at(shop, date_at(shop, hour)) for hour in range(5)] == list(range(5))
    with pytest.raises(ps.InputError, match=r"column A \(From\): 2027-03-28 02:30 does not exist"):
        shop_with("[Downtime]\nFrom,To\n2027-03-28 02:30,2027-03-28 05:00\n", time_zone=BERLIN)


def stamped(layout, shop, hours):
    """Prices of 1, 2, 3, ... per MWh, for the hours from the start."""
    rows = []
    for hour in range(hours):
        begins, ends = date_at(shop, hour), date_at(shop, hour + 1)
        utc = begins - timedelta(hours=begins.replace(tzinfo=ZoneInfo(BERLIN)).utcoffset().seconds // 3600)
        cells = {"b": begins, "e": ends, "same": begins + timedelta(hours=1), "utc": utc, "n": hour + 1}
        rows.append(layout.format(**cells, iso=begins.replace(tzinfo=ZoneInfo(BERLIN)).isoformat()))
    return rows


@pytest.mark.parametrize(("day", "hours"), [("2027-03-28", 23), ("2027-06-14", 24), ("2027-10-31", 25)])
@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("From,To,Price (EUR/MWh)", "{b},{e},{n}"),
        (
            "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR/MWh)",
            "{b:%d.%m.%Y %H:%M};{same:%d.%m.%Y %H:%M};{n}",
        ),
        ("MTU (UTC),Day-ahead Price [EUR/MWh]", "{utc},{n}"),
        ("timestamp,price,unit", "{iso},{n},EUR/MWh"),
        ("HourUTC,HourDK,SpotPrice_EUR_MWh", "{utc},{b},{n}"),
        ("Date,Hour Ending,LMP ($/MWh)", "{b:%Y-%m-%d},{n},{n}"),
        ("Interval ending,RRP ($/MWh)", "{e},{n}"),
        ("Time (end of interval),Repeated Hour Flag,LBMP ($/MWHr)", "{e},N,{n}"),
        ("From (Europe/Berlin),Price (GBp/MWh)", "{b},{n}00"),
        ("Settlement Date,Settlement Period,Price (£/MWh)", "{b:%d/%m/%Y},{n},{n}"),
        ("Date,Time,Price (€/MWh)", "{b:%Y-%m-%d},{b:%H:%M} - {same:%H:%M},{n}"),
    ],
)
def test_a_day_of_published_prices(shop_with, header, layout, day, hours):
    rows = stamped(layout, shop_with(start=day, time_zone=BERLIN), hours)
    expected = tuple((hour, Fraction(hour + 1, 1000)) for hour in range(hours))
    for lines in (rows, rows[::-1]):
        prices = "\n".join([header, *lines, ""])
        assert shop_with(start=day, time_zone=BERLIN, prices=prices).tariff.prices == expected


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ("From,Price\n2027-03-22 00:00,1\n2027-03-22 02:00,1\n2027-03-22 02:00,2\n", "give --time-zone"),
        (
            "From,To,Price\n2027-03-22 00:00,2027-03-22 01:00,1\n2027-03-22 02:00,2027-03-22 03:00,1\n",
            "no gap",
        ),
        ("From,Price\n2027-03-22T00:00Z,1\n", "these times are in UTC"),
        ("From,Price\n2027-03-20 00:00,1\n2027-03-20 01:00,1\n", "end before the plan starts"),
        ("From,NO1 Price,NO2 Price\n2027-03-22 00:00,1,2\n", "could both be the price"),
    ],
)
def test_prices_that_are_refused(shop_with, prices, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        shop_with(prices=prices)


def test_prices_for_a_shop_file_and_the_work_beyond_them(shop_with, tmp_path):
    ps.write(shop_with(), tmp_path / "a.json")
    rows = "From,Price (p/kWh)\n2027-03-22 00:00,10\n2027-03-22 00:15,30\n2027-03-22 00:30,-\n"
    shop = read_quietly(tmp_path / "a.json", prices=text_file(tmp_path, rows, "p.csv"))
    assert [(float(time), float(price)) for time, price in shop.tariff.prices] == [
        (0, 0.1),
        (0.25, 0.3),
        (0.5, 0.2),
    ]
    notes = ps.solve(shop, "makespan", method="cpsat", workers=1).notes
    assert "The prices end at 2027-03-22 00:30. 50% of the plan lies after that" in " ".join(notes)


def test_breaks_on_a_sheet_or_in_a_file_of_their_own(shop_with, tmp_path):
    shifts, lunch = "[Shifts]\nDays,From,To\nMon,8:00,17:00\n", "Days,From,To\nMon,12:00,13:00\n"
    file = text_file(tmp_path, lunch, "shift_breaks.csv")
    assert shop_with(f"{shifts}[Breaks]\n{lunch}").machines[0].shifts.open == ((8, 12), (13, 17))
    assert shop_with(shifts, with_=file).machines[0].shifts.open == ((8, 12), (13, 17))
    assert shop_with(with_=file).machines[0].shifts.open == ((0, 12), (13, 168))
    with pytest.raises(ps.InputError, match="cannot tell what this holds"):
        shop_with(with_=text_file(tmp_path, lunch, "shutdown.csv"))
    german = "[Shifts]\nDays,Von,Bis,Pausenbeginn,Pausenende\nMo,8:00,17:00,12:00,13:00\n"
    assert shop_with(german).machines[0].shifts.open == ((8, 12), (13, 17))


def test_overtime_on_a_weekday_is_not_counted_from_the_start(shop_with):
    with pytest.raises(ps.InputError, match="overtime needs a date"):
        shop_with("[Overtime]\nDay,From,To\nSat,6,12\n")


def test_the_last_minute_joins_crews_and_dated_rows_too(shop_with):
    days = "From,To\n2027-03-23 00:00,2027-03-23 23:59\n2027-03-24 00:00,2027-03-24 12:00\n"
    crew = "[Shared resources]\nResource,Capacity,Days,From,To\nCrew,2,Mon-Fri,00:00,23:59\n"
    shop = shop_with(f"[Overtime]\n{days}[Downtime]\n{days}{crew}")
    assert shop.machines[0].overtime == shop.machines[0].downtime == ((24, 48), (48, 60))
    assert shop.resources[0].capacity.steps == ((0, 2), (120, 0))


def test_a_true_last_minute_is_written_so_that_it_stays(tmp_path):
    spans, steps = [[0, 1439], [1440, 1500]], [[0, 2], [1439, 0]]
    crew = {
        "name": "Crew",
        "capacity": {"period": 1440, "steps": steps},
        "overrides": [[*s, 1] for s in spans],
    }
    shop = ps.Shop(
        time_unit="min",
        start="2027-03-22T00:00",
        machines=[{"name": "M", "overtime": spans, "shifts": {"period": 1440, "open": [[0, 60]]}}],
        resources=[crew],
        jobs=[{"name": "A", "operations": [{"options": [{"machine": "M", "time": 1}]}]}],
    )
    ps.write(shop, tmp_path / "a.csv")
    copy = read_quietly(tmp_path / "a.csv")
    assert (copy.machines, copy.resources) == (shop.machines, shop.resources)


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    "titles",
    [
        [f"Hour {h}" for h in range(1, 25)],
        [f"HE{h:02}" for h in range(1, 25)],
        list(range(24)),
        [f"{h}:{m}" for h in range(24) for m in ("00", "30")],
        [f"{h % 24:02}:00" for h in range(1, 25)],
        [f"{h:02}:00-{h + 1:02}:00" for h in range(24)],
        [f"Hour {h} Q{q}" for h in range(1, 25) for q in range(1, 5)],
    ],
)
def test_prices_with_a_row_for_each_day(shop_with, titles):
    count = len(titles)
    prices = lines(
        ["Prices in EUR/MWh"],
        ["Delivery day", *titles, "Baseload"],
        ["24/03/2027", *[""] * count],
        ["23/03/2027", *range(count, 2 * count), 999],
        ["22/03/2027", *range(count), 999],
    )
    steps = shop_with(prices=prices).tariff.prices
    assert steps == tuple((Fraction(24 * n, count), Fraction(n, 1000)) for n in range(2 * count))


@pytest.mark.parametrize(
    ("day", "first"),
    [("2027-03-28", [0, 1, "", "", *range(2, 23)]), ("2027-10-31", list(range(25)))],
)
def test_rows_of_days_through_a_clock_change(shop_with, day, first):
    hours, titles = first[-1] + 1, [f"Hour {h}" for h in (1, 2, "3A", "3B", *range(4, 25))]
    second = [hours, hours + 1, hours + 2, "", *range(hours + 3, hours + 24)]
    following = datetime.fromisoformat(day).date() + timedelta(days=1)
    prices = lines(["Date (per kWh)", *titles], [following, *second], [day, *first])
    steps = shop_with(prices=prices, start=day, time_zone=BERLIN).tariff.prices
    assert steps == tuple((hour, hour) for hour in range(hours + 24))
    with pytest.raises(ps.InputError, match="give --time-zone"):
        shop_with(prices=prices, start=day)


@pytest.mark.parametrize(
    "prices",
    [
        "From,Time zone,Price (EUR/MWh)\n2027-03-21 23:00,UTC,4\n2027-03-22 00:00,UTC,2",
        "Day-ahead, EUR/MWh\n\nFrom,Price\n2027-03-22 00:00,4\n2027-03-22 01:00,2",
        "HourUTC,PriceArea,SpotPrice (EUR/MWhe)\n2027-03-21 23:00,DK1,4\n2027-03-22 00:00,DK1,2",
        "SETTLEMENTDATE,RRP ($/MWh)\n2027/03/22 01:00:00,4\n2027/03/22 02:00:00,2",
    ],
)
def test_units_zones_and_ends_that_stand_elsewhere(shop_with, prices):
    steps = shop_with(prices=prices, time_zone=BERLIN).tariff.prices
    assert [(hour, 1000 * price) for hour, price in steps] == [(0, 4), (1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ("All times in UTC\nFrom,Price\n2027-03-22 00:00,1", "the prices begin after the start"),
        ("Time (EST),Price\n2027-03-22 00:00,1", "EST may or may not follow the clock changes"),
        ("Season,From,Price\nWinter,00:00,1", "(Season): this unknown column holds codes"),
        ("From,Price,Levy\n2027-03-22 00:00,0.1,0.07", "(Levy): this unknown column holds numbers"),
        (lines(["From", "Price"], *([f"2027-03-22 0{h}:00", 1] for h in (0, 1, 2, 9))), "no gap"),
    ],
)
def test_prices_in_doubt_are_refused(shop_with, prices, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        shop_with(prices=prices, time_zone=BERLIN)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)", "{},CAPITL,61757,40,1.5"),
        ("datetime_beginning_ept,pnode_id,system_energy_price_da,total_lmp_da,version_nbr", "{},1,38,40,1"),
        ("HourDK,PriceArea,SpotPriceDKK,SpotPriceEUR", "{},DK1,298.2,40"),
        ("Start,Price (EUR/MWh),Volume (MWh),Load (MW)", "{},40,812.5,700.25"),
    ],
)
def test_an_exchanges_other_columns_need_no_map(shop_with, header, row):
    rows = [row.format(f"2027-03-22 0{hour}:00") for hour in (0, 1)]
    assert shop_with(prices="\n".join([header, *rows, ""])).tariff.prices[0] == (0, Fraction(4, 100))


def price_at(shop, moment):
    time = time_at(shop, moment) % shop.tariff.period
    return [price for begins, price in shop.tariff.prices if begins <= time][-1]


@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize("as_sheet", [False, True])
def test_the_last_day_of_prices_repeats(shop_with, tmp_path, days, as_sheet):
    rows = ([f"2027-03-{22 + d} {h}:00", d + h / 100] for d in range(days) for h in range(24))
    prices, order = lines(["From", "Price (per kWh)"], *rows), "[Orders]\nOrder,Release\nA,2027-03-26\n"
    given = {"sections": f"{order}[Tariff]\n{prices}"} if as_sheet else {"sections": order, "prices": prices}
    shop = shop_with(**given, start="2027-03-22 06:00")
    for hour in (0, 5):
        assert price_at(shop, datetime(2027, 3, 26, hour)) == days - 1 + Fraction(hour, 100)
    ps.write(shop, tmp_path / "a.csv")
    assert read_quietly(tmp_path / "a.csv") == shop


def test_copied_prices_stay_on_the_wall_clock_and_the_plan_says_so(shop_with):
    prices = lines(["From", "Price"], *([f"2027-03-{d} {h}:00", h / 10] for d in (25, 26) for h in range(24)))
    order = "[Orders]\nOrder,Release\nA,2027-03-29 07:00\n"
    shop = shop_with(order, "2027-03-25", prices, time_zone=BERLIN)
    assert price_at(shop, datetime(2027, 3, 29, 7)) == Fraction(7, 10)
    notes = ps.solve(shop, "makespan", method="cpsat", workers=1).notes
    assert "end at 2027-03-27 00:00. 100% of the plan lies after that, where their daily" in " ".join(notes)
