"""Whole commands, from start to exit: start-up, the first compilation, and large shops.

    python benchmarks/scale.py [--only start_up,capped_weeks,cores,large]

Each time stands beside that of a Python that only imports NumPy.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import header, is_chosen, parser_for, row

import paretoshop as ps

FEATURES = "due,power,shifts,tariff,buffers"
WEEK = {"kind": "week", "features": "all"}
# Operations, `generate`'s arguments, objectives, and methods.
LARGE = [
    ("50,000", {"jobs": 5000, "machines": 50, "operations": 10}, "makespan", ["auto"]),
    (
        "50,000",
        {"jobs": 5000, "machines": 50, "operations": 10, "features": "due,power,transport"},
        "weighted_tardiness,energy",
        ["auto"],
    ),
    (
        "30,000 with shifts, a tariff and buffers",
        {"jobs": 3000, "machines": 50, "operations": 10, "features": FEATURES},
        "weighted_tardiness,energy_cost",
        [
            "auto",
            "memetic",
            "cpsat",
            "nsga2",
            "bvnsga2",
            "moead",
            "ga",
            "ga-hc",
            "sfla",
            "sfla1",
            "sfla2",
            "vns",
        ],
    ),
]
CAP = 0.85  # of the peak of the most punctual plan without one


def timed(*arguments, **variables):
    """Seconds and peak megabytes of a Python command."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, env=os.environ | variables
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def start_up(folder, _):
    peer = min(timed("-c", "import numpy")[0] for _ in range(5))
    header("Command", "Seconds", "× `import numpy`")
    for words in (["--help"], ["solve", "kacem-4x5"], ["solve", "speeds-4x2"]):
        seconds = sorted(timed("-m", "paretoshop", *words)[0] for _ in range(5))[2]
        row(f"`{' '.join(words)}`", f"{seconds:.2f}", f"{seconds / peer:.1f}")
    for case in ("nanjing", "flow-6x2x2", "week", "pumps"):
        words = ["-m", "paretoshop", "solve", case, "--time-limit", "1"]
        seconds = timed(*words, NUMBA_CACHE_DIR=str(folder / case))[0]
        row(f"first `solve {case} --time-limit 1`", f"{seconds:.1f}", f"{seconds / peer:.0f}")


def solved(folder, shop, *options):
    """Cells for the seconds in `solve` and in all, the peak memory, the points and the gap."""
    ps.write(shop, folder / "shop.json")
    seconds, megabytes = timed(
        "-m", "paretoshop", "solve", folder / "shop.json", *options, "--out", folder / "r.json"
    )
    result = json.loads(
        (folder / "r.json").read_text(), object_hook=lambda item: None if "job" in item else item
    )
    gap = "–" if result["gap"] is None else f"{result['gap']:.2f}"
    return (
        f"{result['stats']['seconds']:.1f}",
        f"{seconds:.1f}",
        f"{megabytes:.0f}",
        len(result["points"]),
        gap,
    )


def large_shops(folder, arguments):
    header("Operations", "Method", "Seconds in `solve`", "In all", "Peak MB", "Points", "Gap")
    for name, sizes, objectives, methods in LARGE:
        for method in (method for method in methods if is_chosen(f"large {name} {method}", arguments)):
            options = "--objectives", objectives, "--method", method, "--time-limit", arguments.seconds
            row(f"{name}: {objectives}", f"`{method}`", *solved(folder, ps.generate(**sizes), *options))


def capped_weeks(folder, arguments):
    """With crews, assemblies, changeovers, shifts, hourly prices and a power cap."""
    header("Week's operations", "Time limit", "Seconds in `solve`", "In all", "Peak MB", "Points", "Gap")
    for jobs, limits in ((125, (1, arguments.seconds)), (1250, (arguments.seconds,))):
        shop = ps.generate(jobs=jobs, **WEEK)
        punctual = ps.solve(shop, "weighted_tardiness", method="memetic", time_limit=1)
        cap = CAP * ps.check(shop, punctual).schedules[0].values["peak_power"]
        for seconds in limits:
            options = "--limit", f"peak_power={cap:.0f}", "--time-limit", seconds
            row(f"{shop.operation_count:,}", f"{seconds:g}", *solved(folder, shop, *options))


def cores(_, arguments):
    header("Shop", "Evaluations a second, one core", "Two cores", "Ratio")
    shops = {"week": ps.case("week"), "flow 25": ps.generate("flow", jobs=25, machines=3, stages=3)}
    for name, shop in (shops | {"30,000 operations": ps.generate(**LARGE[-1][1])}).items():
        options = {"method": "memetic", "time_limit": arguments.seconds}
        ps.solve(shop, method="memetic", time_limit=arguments.seconds / 2)  # loads the kernels
        # The large shop's few evaluations vary more.
        seeds = range(arguments.seed, arguments.seed + (3 if name in shops else 10))
        runs = [[ps.solve(shop, workers=n, seed=seed, **options).stats for n in (1, 2)] for seed in seeds]
        one, two = np.mean(
            [[each["evaluations"] / each["seconds"] for each in pair] for pair in runs], axis=0
        )
        row(name, f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}")


def main():
    arguments = parser_for(__doc__, data=False).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for part in (start_up, capped_weeks, cores):
            if is_chosen(part.__name__, arguments):
                part(Path(folder), arguments)
        large_shops(Path(folder), arguments)


if __name__ == "__main__":
    main()
