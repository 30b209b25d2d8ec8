"""Random tiny shops, with every claim held against an oracle that shares no code with us.

    python benchmarks/soak.py run RECORD [--shops 20000] [--kind KIND] [--stop-after SECONDS] [--referee FILE]
    python benchmarks/soak.py summary RECORD
    python benchmarks/soak.py show SEED

`run` appends a line for each shop to RECORD and skips those that it holds, so it can be stopped and resumed,
and several can share one file. `show` prints a shop with its objectives and limits, and examines it again.
Four kinds take turns: `sparse` calendars with no horizon, `real` magnitudes, `mixed` rules, and `plants`,
which add loads, skills, routes, sublots, tanks and own power. On the last two, brute force stands in for the
oracle. `--referee` is a Python file whose `judge(shop, result)` sees them all.
"""

import argparse
import json
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

from common import judge_by

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.claims import examine, problem_of, soak_seed

COLUMNS = ("shops", "proved", "partial", "unknown", "verified", "failed", "seconds")


def records_in(path):
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return {record["seed"]: record for record in map(json.loads, lines)}


def run(options):
    judge = options.referee and judge_by(options.referee)
    done, began = records_in(options.record), time.monotonic()
    for number in range(options.first, options.first + options.shops):
        if time.monotonic() - began > options.stop_after:
            print(f"Stopped before shop {number}.\n")
            break
        if (seed := soak_seed(number, options.kind)) not in done:
            before = time.process_time()
            record = examine(seed, options.seconds, options.method, judge)
            record["seconds"] = round(time.process_time() - before, 4)
            with open(options.record, "a", encoding="utf-8") as file:
                file.write(json.dumps(record) + "\n")
    return summary(options)


def summary(options):
    records = records_in(options.record).values()
    totals, failures = defaultdict(Counter), defaultdict(list)
    for record in records:
        status = "proved" if record["status"] in ("complete", "infeasible") else record["status"]
        counts = {status: 1, "shops": 1, "failed": bool(record["failures"]), "seconds": record["seconds"]}
        totals[record["method"]].update(counts, verified=record.get("verified", 0))
        for kind in record["failures"]:
            failures[kind].append(record["seed"])
    print(f"| method | {' | '.join(COLUMNS)} |\n|---|{'--:|' * len(COLUMNS)}")
    for method, total in sorted(totals.items()):
        print(f"| `{method}` | {' | '.join(f'{total[column]:,.0f}' for column in COLUMNS)} |")
    exact = sum((total for method, total in totals.items() if method != "memetic"), Counter())
    complete = [record for record in records if record["status"] == "complete"]
    print(f"\nProved: {exact['proved'] / max(exact['shops'], 1):.1%} of the exact runs.")
    matched = sum(record.get("matched", False) for record in complete)
    print(f"The oracle reached every point of {matched:,} of the {len(complete):,} complete fronts.")
    for kind, seeds in sorted(failures.items()):
        print(f"Failed, {kind}: {len(seeds)} shops, such as {', '.join(map(str, sorted(seeds)[:12]))}")
    return int(bool(failures))


def show(options):
    record = examine(options.seed, options.seconds, options.method)
    print(json.dumps(problem_of(options.seed)[0]._asdict()), json.dumps(record, indent=1), sep="\n")
    return int(bool(record["failures"]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    parsers = {action: commands.add_parser(action.__name__) for action in (run, summary, show)}
    for action, command in parsers.items():
        command.set_defaults(action=action)
        command.add_argument("seed" if action is show else "record", type=int if action is show else Path)
        if action is not summary:
            command.add_argument("--seconds", type=float, default=0.5, help="time limit of each solve")
            command.add_argument("--method", help="the default takes several in turn")
    parsers[run].add_argument("--first", type=int, default=0)
    parsers[run].add_argument("--shops", type=int, default=20_000)
    parsers[run].add_argument("--kind", choices=["sparse", "real", "mixed", "plants"])
    parsers[run].add_argument("--stop-after", type=float, default=float("inf"))
    parsers[run].add_argument("--referee", type=Path)
    options = parser.parse_args()
    return options.action(options)


if __name__ == "__main__":
    sys.exit(main())
