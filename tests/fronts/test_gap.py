"""How good a point is: what the bounds allow beside it, in numbers and in words."""

import json
import threading
from dataclasses import replace

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.cli.summary import percent, show_result
from paretoshop.fronts import gap
from paretoshop.fronts.run import Method, Parameters
from paretoshop.instances.network.convert import Converter
from paretoshop.reports.wording import quality_line, search_line, status_line

from support.results import result_with_values


def front(objectives, points, bounds):
    return result_with_values(objectives, points, gap=0.5, bounds=np.array(bounds, dtype=float))


def test_least_counts_only_the_bounds_that_are_no_worse_in_the_others(tmp_path):
    result = front(("weighted_tardiness", "cost"), [[5, 2333], [20, 2000]], [[0, 2200], [5, 2109], [9, 1500]])
    expected = [{"weighted_tardiness": 0, "cost": 2109}, {"weighted_tardiness": 9, "cost": 1500}]
    assert [point.least for point in result.points] == expected
    assert quality_line(result, 0) == "No plan this punctual is more than 224 (9.7%) cheaper."
    result.save(path := tmp_path / "front.json")
    assert [point["least"] for point in json.loads(path.read_text())["points"]] == expected
    assert [point.least for point in ps.read_result(path).points] == expected
    for bounds in (None, np.array([[99.0, 0]])):
        unbounded = replace(result, bounds=bounds)
        assert (unbounded.points[0].least, quality_line(unbounded, 0)) == (None, "")


def test_the_words_never_claim_more_than_was_proved(capsys):
    names = ("makespan", "total_workload")
    close = front(names, [[10, 30]], [[10 - 1e-5, 30]])
    assert "this good in total workload is more than 0.00001" in quality_line(close, 0)
    show_result(replace(close, stats={"seconds": 31.2, "late_gain": 0.2}))
    told = " ".join(capsys.readouterr().out.split())
    assert (
        "No plan this good" in told and "Searched for 31 s, and still gaining" in told and "gap" not in told
    )
    exact = replace(front(names, [[10, 30]], [[10, 30], [12, 20]]), limits={"makespan": 12})
    assert "this good in total workload within the limits is lower in makespan" in quality_line(exact, 0)
    assert "whole" not in status_line(exact)
    assert percent(1e-15) == "0.01%"


def test_the_table_has_the_point_that_the_words_speak_of(capsys):
    points = [[n, 100 - n] for n in range(40)]
    for best in range(1, 39, 5):
        points[best][1] -= 0.9  # the knee
        show_result(replace(front(("makespan", "cost"), points, [[0, 0]]), stats={"seconds": 1}))
        lines, points[best][1] = capsys.readouterr().out.splitlines(), 100 - best
        assert any(line.startswith(f"Point {best + 1} is") for line in lines)
        assert [str(best + 1), str(best)] in [line.split()[:2] for line in lines]


def test_more_time_is_not_said_to_help_a_dispatching_rule():
    assert "late_gain" not in ps.solve("kacem-4x5", method="spt").stats


@pytest.mark.parametrize(("share", "words"), [(0.05, "gained less than 1%"), (0.75, "still gaining")])
def test_a_late_gain_is_told(share, words):
    """The search sets the clock, so that no machine is too slow for this test."""
    slow, quick = ps.solve("kacem-4x5", "makespan,total_workload,max_workload", method="cpsat").points[:-3:-1]

    def search(run, _):
        for time, point in ((0, slow), (share * 1000, quick), (900, quick)):
            run.budget.stopwatch._origin -= time - run.budget.stopwatch.elapsed
            run.offer(Converter(run.network).to_ticks(point.schedule))
            polled.clear()
            polled.wait(30)

    polled, method = threading.Event(), Method("timed", search, Parameters)
    result = ps.solve(
        "kacem-4x5", "makespan", method=method, time_limit=1000, progress=lambda _: polled.set()
    )
    assert words in search_line(result)


def test_an_exact_volume_is_never_set_against_an_estimate(monkeypatch):
    rays = np.random.default_rng(0).random((40, 5))
    bounds = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    points = bounds[:-1]
    reference = gap.reference_point(points, bounds)
    exact = gap.optimality_gap(points, bounds, reference)
    monkeypatch.setattr(gap, "_MOST_EXACT_STEPS", 39**3)  # only the bounds are too many
    assert gap.optimality_gap(points, bounds, reference) == pytest.approx(exact, rel=0.3)
    assert gap.optimality_gap(points, bounds, reference) != exact > 0
