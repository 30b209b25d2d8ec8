"""`auto` against `memetic` and `cpsat` on their own, by family of shops.

    python benchmarks/auto_against_parts.py DATA_FOLDER

A score is the share of all fronts' joint hypervolume, or the best makespan over the method's own.
"""

import numpy as np
from common import (
    THREE_OBJECTIVES,
    full_size_shops,
    header,
    is_chosen,
    parser_for,
    row,
    shares_of_union,
    warm_up,
)

import paretoshop as ps

METHODS = ["auto", "memetic", "cpsat"]


def families(data):
    papers = {name: shop for name, shop, _ in full_size_shops(data)}
    large = ps.generate(jobs=200, operations=10, machines=30, features="power", seed=1)

    def public(names, objectives):
        return [ps.read(data / f"fjsp/{name}.fjs").replace(objectives=objectives) for name in names]

    return {
        "makespan": public(["brandimarte/mk10", "dauzere/07a", "behnke/behnke20"], ["makespan"]),
        "three objectives": public(
            ["brandimarte/mk06", "brandimarte/mk11", "brandimarte/mk15"], THREE_OBJECTIVES
        ),
        "workshop and nanjing": [papers["workshop"], papers["nanjing"]],
        "speeds": [papers["speeds mk01"], papers["speeds mk10"]],
        "flow shops": [papers["flow 15x2x3"], papers["flow 25x3x3"]],
        "the week": [ps.case("week")],
        "2,000 operations": [large.replace(objectives=["makespan", "energy"])],
    }


def scores(shop, arguments):
    """Two runs of one method can differ by more than the methods do, so close rivals run several times."""
    seeds = range(arguments.seed, arguments.seed + arguments.seeds)
    runs = [(method, seed) for method in METHODS for seed in (seeds[:1] if method == "cpsat" else seeds)]
    fronts = [ps.solve(shop, method=m, time_limit=arguments.seconds, seed=seed).values for m, seed in runs]
    shares, methods = np.array(shares_of(shop, fronts)), np.array([method for method, _ in runs])
    return [shares[methods == method].mean() for method in METHODS]


def shares_of(shop, fronts):
    if len(shop.objectives) > 1:
        return shares_of_union(fronts)
    values = np.array([front.min(initial=np.inf) for front in fronts])
    return values.min() / values


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    warm_up()
    header("Family", *(f"`{method}`" for method in METHODS))
    means = []
    for family, shops in families(arguments.data).items():
        if is_chosen(family, arguments):
            means.append(np.mean([scores(shop, arguments) for shop in shops], axis=0))
            row(family, *(f"{score:.4f}" for score in means[-1]))
    row("**mean**", *(f"**{score:.4f}**" for score in np.mean(means, axis=0)))


if __name__ == "__main__":
    main()
