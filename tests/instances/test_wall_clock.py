"""Daily and weekly patterns keep their times of day through a clock change, for checker and solvers alike."""

import json
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances.checker.clock import Clock
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.plant import as_profile

from support.shops import DATA

SPRING, AUTUMN = "2027-03-27T00:00", "2027-10-30T00:00"  # Berlin's clock changes at 26 and 27 hours
OLD_RESULT = DATA / "version-1/clock-change/result.json"


def shop_of(machine=None, operation=None, option=None, job=None, **fields):
    step = {"options": [{"machine": "M", "time": 2, **(option or {})}], **(operation or {})}
    return ps.Shop(
        **{"time_unit": "h", "start": SPRING, "time_zone": "Europe/Berlin", **fields},
        machines=[{"name": "M", "power": 1, **(machine or {})}],
        jobs=[{"name": "A", "operations": [step], **(job or {})}],
    )


def daily(*windows, days=1):
    return {"shifts": {"period": 24 * days, "open": windows}}


def best(shop):
    result = ps.solve(shop, method="cpsat", time_limit=60)
    [row] = result.points[0].schedule.to_dicts()
    return row["start"], row["end"]


def row(start, end):
    return [{"job": "A", "operation": 1, "machine": "M", "start": start, "end": end}]


@pytest.mark.parametrize(("start", "opens"), [(SPRING, 29), (AUTUMN, 31)])
def test_a_shift_opens_at_six_after_the_change(start, opens):
    shop = shop_of(daily([6, 14]), job={"release": 24}, start=start)
    assert best(shop) == (opens, opens + 2)
    assert not ps.check(shop, row(opens - 1, opens + 1)).ok
    assert ps.check(shop, row(opens + 6, opens + 8)).ok and not ps.check(shop, row(opens + 7, opens + 9)).ok


@pytest.mark.parametrize("change", [{"time_zone": None}, {"time_zone": "Asia/Tokyo"}])
def test_without_a_change_it_is_elapsed_time(change):
    assert best(shop_of(daily([6, 14]), job={"release": 24}, **change)) == (30, 32)


@pytest.mark.parametrize(("period", "opens"), [(24 * 28, 29), (24 * 35, 30), (25, 30)])
def test_only_periods_of_up_to_four_weeks_of_whole_days_follow_the_clock(period, opens):
    assert (
        best(
            shop_of({"shifts": {"period": period, "open": [[30 % period, 38 % period]]}}, job={"release": 24})
        )[0]
        == opens
    )


@pytest.mark.parametrize("objective", ["energy_cost", "carbon"])
def test_the_cheap_hours_stay_at_night(objective):
    steps = [[0, 5], [4, 1], [6, 5]]
    curves = {"tariff": {"period": 24, "prices": steps}, "carbon": {"period": 24, "steps": steps}}
    shop = shop_of(job={"release": 24}, objectives=[objective], horizon=40, **curves)
    assert best(shop) == (27, 29)
    assert ps.check(shop, row(28, 30)).schedules[0].values[objective] == pytest.approx(6)


def test_a_crew_comes_at_its_time_of_day():
    crew = {"name": "Crew", "capacity": {"period": 24, "steps": [[0, 0], [8, 1], [16, 0]]}}
    shop = shop_of(option={"needs": {"Crew": 1}}, job={"release": 24}, resources=[crew])
    assert best(shop) == (31, 33) and not ps.check(shop, row(38, 40)).ok


def test_work_that_fits_only_the_long_night_is_not_called_infeasible():
    shop = shop_of(daily([22, 6]), {"pausable": False}, {"time": 9}, start=AUTUMN)
    assert best(shop) == (22, 31)
    shop = shop_of(daily([22, 6]), {"pausable": False}, {"time": 10}, start=AUTUMN)
    assert ps.solve(shop, method="cpsat").status == "infeasible"


def test_a_break_in_the_skipped_hour_is_no_break():
    assert best(shop_of(daily([22, 2], [3, 6]), {"pausable": False}, {"time": 7})) == (22, 29)


def test_a_change_by_half_an_hour_is_on_the_grid():
    shop = shop_of(
        daily([6, 14]), job={"release": 24}, start="2027-10-02T00:00", time_zone="Australia/Lord_Howe"
    )
    assert best(shop) == (29.5, 31.5)


CHANGES = [
    ("Europe/Berlin", datetime(2027, 3, 28, 2)),
    ("Europe/Berlin", datetime(2027, 10, 31, 3)),
    ("America/Santiago", datetime(2027, 9, 5)),
    ("America/Santiago", datetime(2027, 4, 4)),
    ("Australia/Lord_Howe", datetime(2027, 10, 3, 2)),
    ("Pacific/Apia", datetime(2011, 12, 30)),  # a whole day was skipped
]


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow
def test_network_and_checker_agree_with_a_clock_read_each_quarter_hour(seed):
    rng, quarter = random.Random(seed), timedelta(minutes=15)
    zone, change = CHANGES[seed % len(CHANGES)]
    start, period = (
        change - rng.choice([1, 5, 8, rng.randrange(5, 300)]) * quarter,
        96 * rng.choice([1, 1, 7]),
    )
    start = start.replace(fold=seed % 4 == 1)
    near = (change - start) // quarter
    edges = sorted(
        {(near + rng.randrange(-8, 8)) % period for _ in range(4)} | set(rng.sample(range(period), 3)) | {0}
    )
    steps = [[edge / 4, index + 1] for index, edge in enumerate(edges)]
    windows = list(zip(edges[1::2], [*edges[2::2], edges[0]], strict=False))
    shop = shop_of(
        {"shifts": {"period": period / 4, "open": [[a / 4, b / 4] for a, b in windows]}},
        option={"needs": {"Crew": 1}, "time": 0.25},
        start=start,
        time_zone=zone,
        horizon=200,
        tariff={"period": period / 4, "prices": steps},
        resources=[{"name": "Crew", "capacity": {"period": period / 4, "steps": steps}}],
    )
    origin, ticks = start.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC), np.arange(800)
    shown = [(origin + n * quarter).astimezone(ZoneInfo(zone)).replace(tzinfo=None) for n in range(800)]
    phases = np.maximum.accumulate([(date - start) // quarter for date in shown]) % period
    is_open = [any(a <= phase < (b or period) for a, b in windows) for phase in phases]
    values = np.searchsorted(edges, phases, side="right").tolist()

    network = compile_shop(shop, ["energy_cost"])
    assert network.tick == 0.25 and network.calendars[0].is_open(ticks).tolist() == is_open
    assert network.prices.at(ticks).tolist() == values
    assert (
        network.supply[0].amount[network.supply[0].starts.searchsorted(ticks, side="right") - 1].tolist()
        == values
    )
    clock = Clock(shop, shop.machines[0], as_profile(shop.tariff), 200)
    assert clock.open[clock.piece(ticks / 4)].tolist() == is_open
    assert clock.price[clock.piece(ticks / 4)].tolist() == values


def test_a_result_made_in_elapsed_time_keeps_its_meaning(tmp_path):
    stored, result = json.loads(OLD_RESULT.read_text(encoding="utf-8")), ps.read_result(OLD_RESULT)
    assert not ps.check(ps.Shop.from_dict(stored["shop"]), result).ok
    result.save(tmp_path / "again.json")
    for shop in (result.shop, ps.read(OLD_RESULT), ps.read_result(tmp_path / "again.json").shop):
        audit = ps.check(shop, OLD_RESULT)
        assert audit.ok and len(audit.schedules) == len(stored["points"]) > 1
        for found, point in zip(audit.schedules, stored["points"], strict=True):
            assert {name: found.values[name] for name in point["values"]} == pytest.approx(point["values"])


def test_a_new_result_keeps_the_wall_clock(tmp_path):
    shop = shop_of(daily([6, 14]), job={"release": 24})
    ps.solve(shop, method="cpsat").save(tmp_path / "plan.json")
    assert ps.read_result(tmp_path / "plan.json").shop == shop == ps.read(tmp_path / "plan.json")
