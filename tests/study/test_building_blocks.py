"""What a researcher's own code works with: frames, notebook views, and a schedule's values and power."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import paretoshop as ps

from support.shops import DATA


def shop_with(**more):
    machines = [{"name": "<A>", "power": 2, "idle_power": 1}, {"name": "B", "power": 5}]
    steps = [{"options": {"<A>": 3, "B": 1}}, {"options": {"B": 2}}]
    jobs = [{"name": name, "operations": steps} for name in ("J", "K")]
    return ps.Shop(machines=machines, jobs=jobs, objectives=["makespan", "energy"], **more)


@pytest.fixture(scope="module")
def front():
    return ps.solve(shop_with(), method="cpsat", workers=1, time_limit=300)


def test_options_as_times_by_machine():
    listed = [ps.Option(machine="M1", time=3), ps.Option(machine="M2", time=4.5)]
    assert ps.Operation(options={"M1": 3, "M2": 4.5}) == ps.Operation(options=listed)
    for options, message in [({"M1": -3}, "option 1, time"), ({"machine": "M1", "time": 3}, "a list")]:
        with pytest.raises(ps.InputError, match=message):
            ps.Operation(options=options)


def test_a_schedules_values_and_power():
    rows = [("J", 1, "<A>", 0, 3), ("J", 2, "B", 3, 5), ("K", 1, "<A>", 4, 7), ("K", 2, "B", 7, 9)]
    schedule = ps.Schedule.from_rows(shop_with(), [ps.Row(*row[:3], 1, *row[3:], row[4]) for row in rows])
    times, power = ps.power_profile(schedule)
    assert (times.tolist(), power.tolist()) == ([0, 3, 4, 5, 7, 9], [2, 6, 7, 2, 5])
    assert ps.objective_values(schedule)["energy"] == np.diff(times) @ power == 33
    assert ps.objective_values(schedule, ["peak_power", ps.Objective("rows", len)]) == {
        "peak_power": 7,
        "rows": 4,
    }
    for measure in (ps.objective_values, ps.power_profile):
        with pytest.raises(ps.InputError, match="breaks a rule"):
            measure(replace(schedule, start=schedule.start * 0))
    with pytest.raises(ps.InputError, match="tariff"):
        ps.objective_values(schedule, "energy_cost")


@pytest.mark.filterwarnings("ignore:.*no column numbers the steps")
def test_a_frame_goes_back_in_where_it_came_from(front):
    frame = front.to_frame()
    assert frame.to_numpy().tolist() == [[*row, True] for row in front.values.tolist()]
    assert list(replace(front, points=()).to_frame()) == ["makespan", "energy", "proven"]
    verdicts = ps.verify(front.shop, frame, workers=1, time_limit=300).to_frame()
    assert verdicts["verdict"].tolist() == ["optimal"] * len(frame)
    scores = ps.compare({"all": frame, "one": frame[:1]}).to_frame()
    assert scores.loc["one", "covers all"] == 1 / len(frame) < scores.loc["all", "hypervolume_ratio"]
    table = pd.DataFrame({"Job": ["a"], "Machine": ["x"], "Time": [4]})
    assert ps.read(table).jobs[0].operations[0].options[0].time == 4


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"start": "2027-03-01T06:00", "time_unit": "min"},
        {"transport": {"vehicles": 1, "times": {"<A>": {"B": 1}}}},
    ],
)
def test_a_schedules_frame_is_a_dispatch_list(more):
    result = ps.solve(shop_with(**more), "energy", method="cpsat", workers=1, time_limit=300)
    schedule = result.points[0].schedule
    assert list(schedule.to_frame())[:7] == list(ps.Row._fields)
    assert ps.read_dispatch(result.shop, schedule.to_frame()) == schedule
    assert ps.check(result.shop, schedule.to_frame()).ok


def test_notebook_views_keep_text_as_text(front):
    verification = ps.verify(front.shop, front.values, workers=1, time_limit=300)
    study = ps.read_study(DATA / "version-1" / "study")
    for shown, text in [
        (front.points[0].schedule, "&lt;A&gt;"),
        (ps.compare({"<b>": front}), "covers &lt;b&gt;"),
        (verification, "optimal"),
        (study, "speeds-4x2"),
        (study.tables["convergence"], "to_frame() has all"),
    ]:
        assert "<table>" in shown._repr_html_() and text in shown._repr_html_()
    assert study.to_frame().equals(study.tables["runs"].to_frame()) and len(study.to_frame()) == 4
