"""`auto` against each paper's algorithm, which gets ten times as long, on that paper's larger shops.

    python benchmarks/against_papers.py DATA_FOLDER

The papers' algorithms use one core each, so as many run at once as there are cores.
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from common import full_size_shops, header, is_chosen, parser_for, row, shares_of_union, warm_up

import paretoshop as ps
from paretoshop.solving import available_cores


def published(shop, method, seconds, seed):
    result = ps.solve(shop, method=method, time_limit=seconds, seed=seed, workers=1)
    return result.values, result.stats["seconds"]


def main():
    arguments = parser_for(__doc__).parse_args()
    cases = [case for case in full_size_shops(arguments.data) if is_chosen(case[0], arguments)]
    warm_up()
    ours = [ps.solve(shop, time_limit=arguments.seconds, seed=arguments.seed) for _, shop, _ in cases]
    header("Shop", "`auto`", "Its gap", "The paper's algorithm", "Its hypervolume", "Its seconds")
    with ProcessPoolExecutor(available_cores(), get_context("spawn")) as pool:
        runs = [
            None
            if own.gap == 0
            else pool.submit(published, shop, method, 10 * arguments.seconds, arguments.seed)
            for (_, shop, method), own in zip(cases, ours, strict=True)
        ]
        for (name, _, method), own, run in zip(cases, ours, runs, strict=True):
            if run is None:
                row(name, "all there is", 0, f"`{method}`", "–", "–")
                continue
            values, seconds = run.result()
            shares = shares_of_union([own.values, values])
            row(
                name,
                f"{shares[0]:.4f}",
                f"{own.gap:.3f}",
                f"`{method}`",
                f"{shares[1]:.4f}",
                f"{seconds:.0f}",
            )


if __name__ == "__main__":
    main()
