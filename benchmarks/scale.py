"""Whole commands, from start to exit: start-up, the first compilation, and large shops.

    python benchmarks/scale.py

Each time stands beside that of a Python that only imports NumPy.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import header, is_chosen, parser_for, row

import paretoshop as ps

SIZES = {5_000: (500, 50), 15_000: (1500, 50), 50_000: (5000, 50)}  # operations: jobs, machines
AIMS = {"makespan": None, "makespan,energy": "power", "weighted_tardiness,energy": "due,power,transport"}


def timed(*arguments, **variables):
    """Seconds and peak megabytes of a Python command."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, env=os.environ | variables
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def start_up(folder):
    peer = min(timed("-c", "import numpy")[0] for _ in range(5))
    header("Command", "Seconds", "× `import numpy`")
    for words in (["--help"], ["solve", "kacem-4x5"], ["solve", "speeds-4x2"]):
        seconds = sorted(timed("-m", "paretoshop", *words)[0] for _ in range(5))[2]
        row(f"`{' '.join(words)}`", f"{seconds:.2f}", f"{seconds / peer:.1f}")
    for case in ("kacem-4x5", "nanjing", "flow-6x2x2"):
        words = ["-m", "paretoshop", "solve", case, "--time-limit", "1"]
        seconds = timed(*words, NUMBA_CACHE_DIR=str(folder / case))[0]
        row(f"first `solve {case} --time-limit 1`", f"{seconds:.1f}", f"{seconds / peer:.0f}")


def large_shops(folder, arguments):
    header(
        "Operations",
        "Objectives",
        "Seconds in `solve`",
        "With reading and writing",
        "Peak MB",
        "Points",
        "Gap",
    )
    shop_file, result_file = folder / "shop.json", folder / "result.json"
    for operations, (jobs, machines) in SIZES.items():
        for objectives, features in AIMS.items() if is_chosen(str(operations), arguments) else ():
            ps.write(
                ps.generate(jobs=jobs, operations=10, machines=machines, features=features, seed=1), shop_file
            )
            options = ["--objectives", objectives, "--time-limit", arguments.seconds, "--out", result_file]
            seconds, megabytes = timed("-m", "paretoshop", "solve", shop_file, *options)
            result = json.loads(
                result_file.read_text(), object_hook=lambda item: None if "job" in item else item
            )
            times = f"{result['stats']['seconds']:.1f}", f"{seconds:.1f}"
            row(
                f"{operations:,}",
                objectives,
                *times,
                f"{megabytes:.0f}",
                len(result["points"]),
                f"{result['gap']:.3f}",
            )


def main():
    arguments = parser_for(__doc__, data=False).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if is_chosen("start-up", arguments):
            start_up(Path(folder))
        large_shops(Path(folder), arguments)


if __name__ == "__main__":
    main()
