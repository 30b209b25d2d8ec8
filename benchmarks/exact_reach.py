"""How far proof reaches: the time to a complete front, or the gap when time is up.

python benchmarks/exact_reach.py DATA, where DATA holds fjsp/fattahi/ and fjsp/brandimarte/
"""

import argparse
from itertools import product
from pathlib import Path

from common import warm_up

import paretoshop as ps

THREE = ("makespan", "total_workload", "max_workload")


def shops(data, seeds):
    """(name, shop, objectives). None stands for the shop's own objectives."""
    yield "nanjing", ps.case("nanjing"), None
    for path in sorted((data / "fjsp/fattahi").glob("*.fjs")):
        yield path.stem, ps.read(path), THREE
    yield "mk01", ps.read(data / "fjsp/brandimarte/mk01.fjs"), THREE
    for machines, stages, seed in product((2, 3, 4), (2, 3), range(1, seeds + 1)):
        shop = ps.generate("flow", jobs=10, machines=machines, stages=stages, seed=seed)
        yield shop.name, shop, None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--only", default="", help="comma list of parts of shop names")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=3, help="generated flow shops of each size")
    options = parser.parse_args()
    warm_up()
    print("| Shop | Operations | Points | Proven | Status | Seconds | Gap |\n" + "|---" * 7 + "|")
    for name, shop, objectives in shops(options.data, options.seeds):
        if any(part in name for part in options.only.split(",")):
            result = ps.solve(shop, objectives, method=options.method, time_limit=options.time_limit)
            cells = [name, shop.operation_count, len(result.points), sum(p.proven for p in result.points)]
            cells += [
                result.status,
                f"{result.stats['seconds']:.1f}",
                "-" if result.gap is None else f"{result.gap:.3f}",
            ]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
