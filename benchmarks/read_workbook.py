"""How long a workbook takes to read as it grows, beside a released checkout in the same run.

    python benchmarks/read_workbook.py RELEASED_CHECKOUT [--operations 3000,30000] [--rounds 2]

Each reading is a process of its own. Times are CPU seconds of `ps.read`, the best of the rounds.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import paretoshop as ps

TIMED = """
import sys, time, warnings
import paretoshop as ps
warnings.simplefilter("ignore")
ps.case("kacem-4x5")
began = time.process_time()
shop = ps.read(sys.argv[1])
print(time.process_time() - began, shop.operation_count)
"""


def seconds(checkout, path, operations):
    # An installed package has its bytecode. A checkout gets it in the first round, beside the workbook.
    environment = os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}
    environment["PYTHONPYCACHEPREFIX"] = str(path.parent / "bytecode")
    command = [sys.executable, "-c", TIMED, path]
    spent, found = subprocess.check_output(command, cwd=checkout, env=environment, text=True).split()
    if int(found) != operations:
        sys.exit(f"{checkout} read {found} operations of {operations}")
    return float(spent)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("released", type=Path, help="a checkout of the released commit")
    parser.add_argument("--operations", default="3000,30000", help="the sizes, in multiples of 10")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--folder", type=Path, help="keep the workbooks here for the next run")
    options = parser.parse_args()
    checkouts = [options.released.resolve(), Path(__file__).resolve().parents[1]]
    print("| operations | rows | released, s | now, s | speed | now, µs a row |\n|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        for count in map(int, options.operations.split(",")):
            shop = ps.generate(jobs=count // 10, operations=10, machines=50, features="due,setup,power")
            path = (options.folder or Path(scratch)).resolve() / f"shop-{count}.xlsx"
            if not path.exists():
                ps.write(shop, path)
            rounds = [[seconds(each, path, count) for each in checkouts] for _ in range(options.rounds)]
            before, after = map(min, zip(*rounds, strict=True))
            rows = sum(1 for _ in shop.options())
            figures = f"{before:.2f} | {after:.2f} | {before / after:.1f} | {after / rows * 1e6:.0f}"
            print(f"| {count:,} | {rows:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
