"""How far proof reaches: the time to a complete front, or the gap when time is up.

python benchmarks/exact_reach.py DATA, where DATA holds fjsp/fattahi/ and fjsp/brandimarte/
"""

import argparse
from itertools import product
from pathlib import Path

from common import header, row, warm_up

import paretoshop as ps

THREE = ("makespan", "total_workload", "max_workload")


def shops(data, seeds):
    """(name, shops, objectives). None stands for the shops' own objectives."""
    yield "nanjing", [ps.case("nanjing")], None
    for path in [*sorted((data / "fjsp/fattahi").glob("*.fjs")), data / "fjsp/brandimarte/mk01.fjs"]:
        yield path.stem, [ps.read(path)], THREE
    for machines, stages in product((2, 3, 4), (2, 3)):
        sizes = {"jobs": 10, "machines": machines, "stages": stages}
        generated = [ps.generate("flow", seed=seed, **sizes) for seed in range(1, seeds + 1)]
        yield f"flow 10x{machines}x{stages}", generated, None


def outcome(result):
    seconds = f"{result.stats['seconds']:.1f}"
    return seconds if result.status == "complete" else f"gap {result.gap:.3f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--only", default="", help="comma list of parts of shop names")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=3, help="generated flow shops of each size")
    options = parser.parse_args()
    warm_up()
    header("Shop", "Operations", "Points, by seed", "Seconds to a complete front")
    for name, listed, objectives in shops(options.data, options.seeds):
        if any(part in name for part in options.only.split(",")):
            results = [
                ps.solve(shop, objectives, method=options.method, time_limit=options.time_limit)
                for shop in listed
            ]
            points = ", ".join(str(len(result.points)) for result in results)
            row(name, listed[0].operation_count, points, ", ".join(map(outcome, results)))


if __name__ == "__main__":
    main()
