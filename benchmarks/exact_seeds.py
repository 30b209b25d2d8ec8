"""What exact seeds do for each published algorithm, in the same total time.

    python benchmarks/exact_seeds.py DATA_FOLDER

Figures are shares of the joint hypervolume of all runs on a shop. Short exact runs differ a lot, so all
algorithms get the seeds of the same one.
"""

from functools import partial

from common import THREE_OBJECTIVES, header, is_chosen, parser_for, row, shares_of_union

import paretoshop as ps

ON_JOB_SHOPS = ["nsga2", "bvnsga2", "moead", "ga", "ga-hc", "sfla", "sfla1", "sfla2", "vns"]
ON_FLOW_SHOPS = ["eomo", "spga2"]


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--exact-seconds", type=float, default=2)
    parser.set_defaults(seconds=4)
    arguments = parser.parse_args()
    mk04 = ps.read(arguments.data / "fjsp/brandimarte/mk04.fjs").replace(objectives=THREE_OBJECTIVES)
    flow = ps.generate("flow", jobs=10, machines=2, stages=3, seed=1)
    header("Algorithm", "Shop", "Alone", f"With {arguments.exact_seconds:g} s of seeds", "The seeds alone")
    for name, shop, methods in (("mk04", mk04, ON_JOB_SHOPS), ("flow 10x2x3", flow, ON_FLOW_SHOPS)):
        methods = [method for method in methods if is_chosen(method, arguments)]
        solve = partial(ps.solve, shop, seed=arguments.seed)
        solve(method="cpsat", time_limit=1)  # loads the solvers
        exact = solve(method="cpsat", time_limit=arguments.exact_seconds)
        fronts, rest = [exact.values], arguments.seconds - arguments.exact_seconds
        for method in methods:
            solve(method=method, evaluations=1000)  # loads its kernels
            fronts.append(solve(method=method, time_limit=arguments.seconds).values)
            fronts.append(solve(method=method, time_limit=rest, warm_start=exact).values)
        seeds, *shares = (f"{share:.3f}" for share in shares_of_union(fronts))
        for index, method in enumerate(methods):
            row(f"`{method}`", name, shares[2 * index], shares[2 * index + 1], seeds)


if __name__ == "__main__":
    main()
