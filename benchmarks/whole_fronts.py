"""Whole fronts at full size: beside a release that has ten times as long, and their ends.

    python benchmarks/whole_fronts.py DATA [--released CHECKOUT] [--only week,flow]

An end is held against its objective solved alone. The release runs in a process of its own.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import Record, header, is_chosen, parser_for, row, shares_of_union, warm_up

import paretoshop as ps

ALONE_SECONDS = 3
RELEASED = """
import json, sys, paretoshop as ps
ps.solve(sys.argv[1], time_limit=1)
result = ps.solve(sys.argv[1], time_limit=float(sys.argv[2]), seed=int(sys.argv[3]))
print(json.dumps({"values": result.values.tolist(), "gap": result.gap}))
"""


def shops(data):
    flexible = ps.generate(jobs=30, machines=10, operations=6, features="due,power", seed=1)
    return {
        "week 50": ps.generate("week", jobs=50, seed=1),
        "week 100": ps.generate("week", jobs=100, seed=1),
        "week 200": ps.generate("week", jobs=200, seed=1),
        "flow 25": ps.generate("flow", jobs=25, machines=3, stages=3, seed=1),
        "flow 50": ps.generate("flow", jobs=50, machines=3, stages=3, seed=1),
        "flexible 30": flexible.replace(objectives=["weighted_tardiness", "energy"]),
        "speeds mk10": ps.generate("speeds", ps.read(data / "fjsp/brandimarte/mk10.fjs")),
    }


def ours(shop, objectives, seconds, seed):
    result = ps.solve(shop, objectives, time_limit=seconds, seed=seed)
    return {"values": result.values.tolist(), "gap": result.gap}


def mean_alone(name, shop, objective, seeds, record):
    runs = (
        record.once(f"{name} {objective} {seed}", ours, shop, [objective], ALONE_SECONDS, seed)
        for seed in seeds
    )
    return np.mean([run["values"] for run in runs])


def released(checkout, shop, seconds, seed):
    with tempfile.TemporaryDirectory() as folder:
        ps.write(shop, path := Path(folder) / "shop.json")
        command = [sys.executable, "-c", RELEASED, path, str(seconds), str(seed)]
        environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
        return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--released", type=Path, help="a checkout of the released commit")
    parser.add_argument("--released-seconds", type=float, default=100)
    parser.add_argument("--seeds", type=int, default=3, help="of our runs; the release runs once")
    arguments = parser.parse_args()
    record, seconds, seed = Record(arguments.record), arguments.seconds, arguments.seed
    seeds = range(seed, seed + arguments.seeds)
    warm_up()
    header("Shop", "Points", "Hypervolume over the release's", "Ends", "Each alone", "Worst end")
    for name, shop in shops(arguments.data).items():
        if not is_chosen(name, arguments):
            continue
        fronts = [
            np.array(record.once(f"{name} {seconds} {each}", ours, shop, None, seconds, each)["values"])
            for each in seeds
        ]
        alone = np.array([mean_alone(name, shop, each, seeds, record) for each in shop.objectives])
        ratio, ends = "–", np.mean([front.min(axis=0) for front in fronts], axis=0)
        if arguments.released:
            task = arguments.released, shop, arguments.released_seconds, seed
            theirs = record.once(f"{name} released {task[2]} {seed}", released, *task)["values"]
            ratios = [np.divide(*shares_of_union([front, np.array(theirs)])) for front in fronts]
            ratio = f"{np.mean(ratios):.3f}"
        worst = ((ends - alone) / np.maximum(alone, 1)).max()
        cells = (", ".join(f"{value:.0f}" for value in values) for values in (ends, alone))
        row(name, f"{np.mean(list(map(len, fronts))):.0f}", ratio, *cells, f"{worst:+.1%}")


if __name__ == "__main__":
    main()
