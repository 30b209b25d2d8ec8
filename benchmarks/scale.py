"""Whole commands from start to exit, each in a process of its own: start-up and large shops."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import mean

import psutil
from common import Bench, Outcome, Rows, Trial

import paretoshop as ps

LONGER = 6  # times the time limit
_SECONDS_BETWEEN_SAMPLES = 0.1


def peak_bytes(process: subprocess.Popen[bytes]) -> int:
    """Its own peak, or that of it and its children together if a sample of those is higher.

    `ru_maxrss` will not do, since a process inherits that from the one that starts it.
    """
    peak = 0
    while process.returncode is None:
        with suppress(psutil.Error, OSError):
            root = psutil.Process(process.pid)
            own = re.findall(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{root.pid}/status").read_text())
            together = sum(each.memory_info().rss for each in [root, *root.children(recursive=True)])
            peak = max(peak, together, *(1024 * int(kilobytes) for kilobytes in own))
        time.sleep(_SECONDS_BETWEEN_SAMPLES)
    return peak


def command(*words: object, **variables: str) -> Outcome:
    began, arguments = time.perf_counter(), [sys.executable, "-m", "paretoshop", *map(str, words)]
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, env=os.environ | variables)
    with ThreadPoolExecutor(1) as thread:
        peak = thread.submit(peak_bytes, process)
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, arguments)
        seconds = time.perf_counter() - began
    return {"seconds": seconds, "megabytes": peak.result() / 2**20}


def solved(source: str | Path | Callable[[], ps.Shop], trial: Trial) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        shop, out = Path(folder, "shop.json") if callable(source) else source, Path(folder, "result.json")
        if callable(source):
            ps.write(source(), shop)
        outcome = command("solve", shop, "--time-limit", trial.seconds, "--seed", trial.seed, "--out", out)
        result = ps.read_result(out)
    return outcome | {"points": len(result.points), "gap": result.gap}


def scale(bench: Bench) -> Rows:
    flexible = partial(ps.generate, machines=50, operations=10)
    shops = {
        "kacem-4x5": "kacem-4x5",
        "week-5,000": partial(ps.generate, "week", jobs=1250, features="all"),
        "buffers-30,000": partial(flexible, jobs=3000, features="due,power,shifts,tariff,buffers"),
        "transport-50,000": partial(flexible, jobs=5000, features="due,power,transport"),
        "job-100,000": bench.shops / "suite/large-job/dct-long-1000-100000-1.json",
    }
    yield "Shop", "Seconds", "MB", "Points", "Gap"
    for name, source in shops.items():
        if runs := bench.runs(f"scale/{name}", partial(solved, source), cost=2):
            formats = {"seconds": ".1f", "megabytes": ".0f", "points": ".0f", "gap": ".2f"}
            yield name, *(format(mean(run[key] for run in runs), spec) for key, spec in formats.items())


def with_time_and_cores(make: Callable[[], ps.Shop], objective: str, trial: Trial) -> Outcome:
    shop, trial = make(), trial._replace(referee=None)  # too large for a judge in plain Python
    settings = {"one core": (1, 1), "usual": (1, None), "longer": (LONGER, None)}
    return {
        key: trial.solve(shop, objective, time_limit=factor * trial.seconds, workers=workers).values.item()
        for key, (factor, workers) in settings.items()
    }


def growth(bench: Bench) -> Rows:
    tied = partial(ps.generate, machines=50, operations=10, features="due,shifts,buffers")
    yield "Operations", "Objective", "One core", "Two cores", f"{LONGER} times as long"
    for jobs, objective in (1000, "makespan"), (10_000, "weighted_tardiness"):
        measure = partial(with_time_and_cores, partial(tied, jobs=jobs), objective)
        if runs := bench.runs(f"growth/{jobs}", measure, cost=3 + LONGER):
            values = (f"{mean(run[key] for run in runs):,.0f}" for key in runs[0])
            yield f"{10 * jobs:,}", objective, *values
