"""`auto`. The time limits are far above what a proof takes: a run ends with its proof."""

import subprocess
import sys
import threading
from itertools import count

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.bridge import auto, portfolio
from paretoshop.fronts.dominance import covered, dominated
from paretoshop.heuristics.search.worker import Worker
from paretoshop.instances.errors import SearchWarning

from support.feasibility import has_schedule
from support.shops import known_fronts, random_objectives, random_shop


@pytest.fixture(autouse=True)
def both_sides_at_work(monkeypatch):
    """Otherwise CP-SAT alone would settle the tiny shops."""
    monkeypatch.setattr(auto, "_TINY_SHOP", 0)


def test_a_tiny_shop_is_proved_without_the_kernels():
    program = """
import sys, paretoshop as ps
from paretoshop.bridge import auto
auto._FIRST_TRY = 60
assert ps.solve("speeds-4x2", time_limit=300).status == "complete"
assert "numba" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize(
    ("shop", "objectives", "points"),
    known_fronts("kacem-4x5", "speeds-4x2", "needs-delay", "night-tariff", "one-place"),
    ids=lambda value: getattr(value, "name", ""),
)
@pytest.mark.parametrize("workers", [1, 2])
def test_it_stops_with_a_proof_of_the_front(shop, objectives, points, workers):
    result = ps.solve(shop, objectives, time_limit=300, workers=workers)
    assert result.status == "complete"
    assert result.values == pytest.approx(np.array(points))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("paretoshop-memetic")]


def test_it_agrees_with_cpsat_on_random_shops():
    for seed in range(25):
        shop = random_shop(seed)
        own, exact = (
            ps.solve(shop, random_objectives(shop, seed), method=m, time_limit=300) for m in ("auto", "cpsat")
        )
        assert (
            own.status == exact.status == ("complete" if own.points or has_schedule(shop) else "infeasible")
        )
        assert own.values.tolist() == exact.values.tolist()


def test_limits_that_no_schedule_meets_are_proved_so():
    assert ps.solve("kacem-4x5", limits={"makespan": 10}, time_limit=300).status == "infeasible"


@pytest.mark.parametrize("budget", [{"time_limit": 1e-4}, {"time_limit": 0.4}, {"evaluations": 3000}])
def test_a_run_cut_short_has_a_schedule_and_true_bounds(budget):
    [(shop, objectives, points)] = known_fronts("flow-8x2x3")
    result, exact = ps.solve(shop, objectives, **budget), np.array(points)
    assert result.points
    assert 0 <= result.gap <= 1
    assert covered(exact + 1e-9, by=result.bounds).all()
    proven = result.values[[point.proven for point in result.points]]
    assert not dominated(proven.round(6), by=exact).any()


def test_a_large_shop_gets_a_front_and_a_gap():
    shop = ps.generate(jobs=300, operations=10, machines=30, features="due,power,transport")
    result = ps.solve(shop, ["makespan", "energy"], evaluations=100)
    assert len(result.points) > 1
    assert 0 < result.gap < 1


def test_overlapping_runs_restore_the_switch_interval():
    usual, handovers = sys.getswitchinterval(), portfolio._short_switch_interval
    handovers.__enter__()
    ps.solve("kacem-4x5", evaluations=100)
    assert sys.getswitchinterval() < usual
    handovers.__exit__()
    assert sys.getswitchinterval() == pytest.approx(usual, abs=2e-6)


@pytest.mark.parametrize("method", ["auto", "memetic"])
def test_a_failure_in_one_thread_ends_a_run_that_has_no_time_limit(method, monkeypatch):
    calls, perform = count(), Worker.perform

    def fail_once(*arguments):
        if next(calls) == 5:
            raise MemoryError
        return perform(*arguments)

    monkeypatch.setattr(Worker, "perform", fail_once)
    with pytest.warns(SearchWarning, match="MemoryError"):
        ps.solve("nanjing", method=method, time_limit=float("inf"), workers=2)
