"""A seed gives the same schedules as in the first release, which wrote `seeded/results.json`.

Papers cite these runs, so the record is never rewritten. CHANGELOG.md names the runs that differ.
"""

import hashlib
import json

import pytest

import paretoshop as ps
from paretoshop.methods import RULES

from support.shops import DATA

FOLDER = DATA / "version-1/seeded"
RUNS = json.loads((FOLDER / "results.json").read_text(encoding="utf-8"))


def digest(result):
    plans = [
        [(row.machine, row.speed, row.start, row.end, row.leave) for row in sorted(point.schedule, key=step)]
        for point in result.points
    ]
    return hashlib.sha256(json.dumps(plans).encode()).hexdigest()[:16]


def step(row):
    return row.job, row.operation


KEPT = [run for run in RUNS if run["method"] != "ga-hc" or not run["shop"].endswith("flow")]


@pytest.mark.parametrize("run", KEPT, ids=lambda run: f"{run['method']}-{run['shop']}")
def test_a_seed_gives_the_released_schedules(run):
    result = ps.solve(FOLDER / f"{run['shop']}.json", method=run["method"], **run["arguments"])
    assert len(result.points) == run["points"]
    assert result.values.min(axis=0).tolist() == pytest.approx(run["best"], rel=1e-12)
    assert digest(result) == run["digest"]


def test_every_published_algorithm_is_on_record():
    assert {run["method"] for run in RUNS} == set(ps.METHODS) - {"auto", "cpsat", "milp", "memetic", *RULES}
