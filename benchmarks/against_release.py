"""This checkout's speed as a multiple of a released one's, with both measured in turn in the same run.

    python benchmarks/against_release.py RELEASED_CHECKOUT [--rounds 3] [--only kernels,start-up,...]

Each checkout works in a process of its own, through the public interface. Times are CPU seconds, the best of
two or more rounds, so the one-off compilation is left out. Above 1, this checkout is the faster.
"""

import argparse
import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

GROUPS = ("kernels", "start-up", "large", "exact")
THREE = ["makespan", "total_workload", "max_workload"]
# Method, shop and evaluations, which take about a quarter of a second.
KERNELS = [
    *((method, "flexible", 30_000) for method in ("nsga2", "bvnsga2", "moead", "ga", "ga-hc", "vns")),
    *((method, "speeds", 25_000) for method in ("sfla", "sfla1", "sfla2")),
    *((method, "flow", 25_000) for method in ("eomo", "spga2")),
    ("nsga2", "buffers", 8_000),
    ("nsga2", "week", 4_000),
]
FRONTS = [("cpsat", "kacem-4x5", THREE), ("cpsat", "kacem-8x8", THREE), ("cpsat", "flow-6x2x2", None)]
FRONTS += [("milp", "kacem-4x5", THREE)]


def tasks(folder):
    """What to time, by group and name. A task returns what both checkouts must agree on."""
    import paretoshop as ps

    flexible = ps.generate(jobs=20, machines=10, operations=10).replace(objectives=THREE)
    shops = {
        "flexible": flexible,
        "speeds": ps.generate("speeds", flexible),
        "flow": ps.generate("flow", jobs=25, machines=3, stages=3),
        "buffers": ps.generate(jobs=15, features="buffers,transport,power"),
        "week": ps.case("week"),
    }
    large = ps.generate(jobs=2000, machines=50, operations=10, features="due,power,setup,changeovers")
    ps.write(large, folder / "large.json")
    plain = ps.generate(jobs=2000, operations=10)
    ps.write(ps.Shop(machines=plain.machines, jobs=plain.jobs), folder / "large.fjs")
    ps.write(ps.generate(jobs=200, operations=10, features="all"), folder / "large.xlsx")

    def front(shop, objectives=None, **settings):
        result = ps.solve(shop, objectives, seed=1, workers=1, **settings)
        return result.status, result.values.round(6).tolist()

    def command(*words):
        subprocess.run([sys.executable, "-m", "paretoshop", *words], check=True, capture_output=True)

    def operations_in(name):
        return ps.read(folder / name).operation_count

    for method, shop, count in KERNELS:
        task = partial(front, shops[shop], method=method, evaluations=count, max_points=5)
        yield "kernels", f"`{method}` on {shop}, {count:,} evaluations", task
    yield "start-up", "`--help`, ten times", lambda: [command("--help") for _ in range(10)]
    yield (
        "start-up",
        "`solve`, one evaluation",
        partial(command, "solve", "kacem-4x5", "--method=nsga2", "--evaluations=1"),
    )
    for suffix, size in (("json", "20,000"), ("fjs", "20,000"), ("xlsx", "2,000")):
        yield "large", f"read {size} operations, .{suffix}", partial(operations_in, f"large.{suffix}")
    yield "large", "compile 20,000 operations", lambda: ps.Encoding(large).width
    for method, name, objectives in FRONTS:
        yield "exact", f"`{method}` on {name}", partial(front, name, objectives, method=method, time_limit=20)


def cpu_seconds():
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def serve():
    """List the tasks, and then time each one whose number arrives."""
    with tempfile.TemporaryDirectory() as folder:
        listed = list(tasks(Path(folder)))
        print(json.dumps([entry[:2] for entry in listed]), flush=True)
        for line in sys.stdin:
            # Otherwise, whichever task sets off a collection pays for the large shops of all the others.
            gc.collect()
            gc.freeze()
            began = cpu_seconds()
            outcome = listed[int(line)][2]()
            print(json.dumps([cpu_seconds() - began, outcome]), flush=True)


def worker_in(checkout):
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, Path(__file__).resolve(), "--serve"], cwd=checkout, env=environment, **pipes
    )


def timed(worker, number):
    print(number, file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("released", type=Path, help="a checkout of the released commit")
    parser.add_argument("--rounds", type=int, default=3, choices=range(2, 100), metavar="N")
    parser.add_argument("--only", type=lambda text: text.split(","), default=GROUPS, help=", ".join(GROUPS))
    options = parser.parse_args()
    if not (options.released / "paretoshop/__init__.py").is_file():
        parser.error(f"{options.released} is no checkout of paretoshop")
    with worker_in(options.released.resolve()) as old, worker_in(Path(__file__).resolve().parents[1]) as new:
        listed, _ = (json.loads(worker.stdout.readline()) for worker in (old, new))
        print("| task | released, s | now, s | speed | same result |\n|---|--:|--:|--:|---|")
        for number, (group, name) in enumerate(listed):
            if group in options.only:
                rounds = [(timed(old, number), timed(new, number)) for _ in range(options.rounds)]
                before, after = (min(seconds for seconds, _ in side) for side in zip(*rounds, strict=True))
                same = "yes" if all(ours[1] == theirs[1] for ours, theirs in rounds) else "no"
                print(f"| {name} | {before:.3f} | {after:.3f} | {before / after:.2f} | {same} |", flush=True)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
