"""Brandimarte's shops with three objectives, against the published fronts and pymoo's NSGA-II.

    python benchmarks/three_objectives.py DATA_FOLDER

Hypervolumes are multiples of the published front's. pymoo gets our compiled decoder, operators and archive.
"""

import numpy as np
from common import THREE_OBJECTIVES, header, is_chosen, parser_for, row, rows_of, shares_of_union, warm_up
from pymoo.algorithms.moo.nsga2 import NSGA2

import paretoshop as ps
from paretoshop.fronts.dominance import covered


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    published = {}
    for entry in rows_of(arguments.data / "published_fronts.csv"):
        if "brandimarte" in entry["file"] and is_chosen(entry["file"], arguments):
            published.setdefault(entry["file"], []).append([int(entry[name]) for name in THREE_OBJECTIVES])
    warm_up()
    header("Shop", "Points", "Published points covered", "Hypervolume", "pymoo's", "Gap", "Seconds")
    matched, gaps = [], []
    for file, points in published.items():
        shop, theirs = ps.read(arguments.data / file), np.array(points)
        result = ps.solve(
            shop, THREE_OBJECTIVES, method=arguments.method, time_limit=arguments.seconds, seed=arguments.seed
        )
        own, base = shares_of_union([result.values, theirs])
        peer = "–"
        if not arguments.no_peer:
            options = {"time_limit": arguments.seconds, "seed": arguments.seed}
            front = ps.solve(shop, THREE_OBJECTIVES, method=NSGA2(pop_size=100), **options).values
            peer = f"{np.divide(*shares_of_union([front, theirs])):.3f}"
        hits = covered(theirs, by=result.values)
        matched += hits.tolist()
        gaps.append(np.nan if result.gap is None else result.gap)
        gap = "complete" if result.status == "complete" else f"{gaps[-1]:.3f}"
        seconds = f"{result.stats['seconds']:.1f}"
        row(
            shop.name,
            len(result.points),
            f"{hits.sum()} of {len(hits)}",
            f"{own / base:.4f}",
            peer,
            gap,
            seconds,
        )
    print(f"\n{np.mean(matched):.1%} of the published points are covered. Median gap: {np.median(gaps):.3f}.")


if __name__ == "__main__":
    main()
