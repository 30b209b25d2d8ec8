"""What the benchmarks of `memetic` and `auto` share."""

import argparse
import csv
import json
import runpy
import tempfile
from pathlib import Path

import numpy as np

import paretoshop as ps
from paretoshop.fronts.gap import hypervolume, reference_point

THREE_OBJECTIVES = ["makespan", "total_workload", "max_workload"]


def parser_for(description, *, data=True):
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    if data:
        parser.add_argument("data", type=Path, help="the folder of public instances")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", type=lambda text: text.split(","), default=[""], help="parts of names")
    parser.add_argument(
        "--record", type=Path, help="a file that keeps finished runs, where a script uses one"
    )
    return parser


class Record:
    """The outcomes of runs by their names, with a line for each in a file."""

    def __init__(self, path):
        lines = path.read_text(encoding="utf-8").splitlines() if path and path.exists() else []
        self._path, self._outcomes = path, dict(map(json.loads, lines))

    def once(self, name, run, *arguments):
        if name not in self._outcomes:
            self._outcomes[name] = run(*arguments)
            if self._path:
                with self._path.open("a", encoding="utf-8") as file:
                    print(json.dumps([name, self._outcomes[name]]), file=file)
        return self._outcomes[name]


def is_chosen(name, arguments):
    return any(part in name for part in arguments.only)


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def judge_by(path):
    """An outside judge of results, from a Python file that defines `judge(shop, result)`."""
    judge = runpy.run_path(str(path))["judge"]

    def judge_file(result):
        with tempfile.TemporaryDirectory() as folder:
            result.save(file := Path(folder) / "result.json")
            document = json.loads(file.read_text(encoding="utf-8"))
        judge(document["shop"], document)

    return judge_file


def warm_up():
    """Keep imports and the loading of kernels out of the first shop's time."""
    for name in ("flow-8x2x3", "nanjing"):
        ps.solve(name, time_limit=1.5)


def shares_of_union(fronts):
    """Each front's hypervolume as a share of that of their union."""
    union = np.vstack(fronts)
    reference = reference_point(union)
    return [hypervolume(front, reference) / hypervolume(union, reference) for front in fronts]


def header(*titles):
    print("\n| " + " | ".join(titles) + " |\n|---|" + "--:|" * (len(titles) - 1), flush=True)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def full_size_shops(data):
    """(name, shop, the algorithm of its paper) for each paper's larger cases."""
    speeds = ["brandimarte/mk01", "brandimarte/mk10", "dauzere/07a"]
    flows = [(15, 2, 3), (20, 4, 2), (25, 3, 3)]
    return [
        ("kacem-15x10", ps.case("kacem-15x10"), "ga-hc"),
        ("workshop", ps.case("workshop"), "bvnsga2"),
        ("nanjing", ps.case("nanjing"), "moead"),
        *(
            (f"speeds {Path(name).name}", ps.generate("speeds", ps.read(data / f"fjsp/{name}.fjs")), "sfla")
            for name in speeds
        ),
        *(
            (f"flow {n}x{m}x{stages}", ps.generate("flow", jobs=n, machines=m, stages=stages, seed=1), "eomo")
            for n, m, stages in flows
        ),
    ]
