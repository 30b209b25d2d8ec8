"""Makespan against the best known values, with PyJobShop beside us.

python benchmarks/makespan.py DATA_FOLDER [--only mk,behnke] [--peer-seconds 0]
"""

from pathlib import Path

import numpy as np
from common import header, is_chosen, parser_for, row, rows_of, warm_up

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.solving import available_cores

FAMILIES = ["brandimarte", "dauzere", "behnke"]


def ours(shop, seconds, arguments):
    result = ps.solve(shop, method=arguments.method, time_limit=seconds, seed=arguments.seed)
    if arguments.keep:
        result.save(arguments.keep / f"{shop.name}-{seconds:g}s.json")
    return result.values[0, 0], result.status == "complete"


def pyjobshop(path, shop, seconds):
    import pyjobshop

    result = pyjobshop.solve(pyjobshop.read(path), time_limit=seconds, num_workers=available_cores())
    if not np.isfinite(result.objective):
        return np.inf, False
    places = [(job.name, number) for job in shop.jobs for number in range(1, len(job.operations) + 1)]
    rows = [
        ps.Row(*place, f"M{task.resources[0] + 1}", 1, task.start, task.end, task.end)
        for place, task in zip(places, result.best.tasks, strict=True)
    ]
    judgement = Checker(shop).judge(ps.Schedule.from_rows(shop, rows))
    assert judgement.feasible, judgement.faults[0]
    return judgement.values["makespan"], result.objective == result.lower_bound


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--quick-seconds", type=float, default=1)
    parser.add_argument("--peer-seconds", type=float, default=60, help="0 leaves PyJobShop out")
    parser.add_argument("--keep", type=Path, help="a folder for our result files")
    arguments = parser.parse_args()
    warm_up()
    times = [seconds for seconds in (arguments.seconds, arguments.quick_seconds) if seconds]
    columns = [f"`{arguments.method}`, {seconds:g} s" for seconds in times]
    columns += [f"PyJobShop, {arguments.peer_seconds:g} s"] * bool(arguments.peer_seconds)
    header("Shop", "Best known", *columns)
    for family in FAMILIES:
        gaps = []
        for entry in rows_of(arguments.data / "best_known.csv"):
            if family in entry["file"] and is_chosen(entry["file"], arguments):
                path, best = arguments.data / entry["file"], int(entry["upper_bound"])
                shop = ps.read(path)
                found = [ours(shop, seconds, arguments) for seconds in times]
                if arguments.peer_seconds:
                    found.append(pyjobshop(path, shop, arguments.peer_seconds))
                gaps.append([value / best - 1 for value, _ in found])
                row(
                    path.stem,
                    best,
                    *(f"{value:g}{'*' * proved}".replace("inf", "none") for value, proved in found),
                )
        if gaps:
            row(
                f"**{family}: mean gap**",
                "",
                *(f"**{gap:.2%}**".replace("inf%", "–") for gap in np.mean(gaps, 0)),
            )
    print("\n\\* proved optimal")


if __name__ == "__main__":
    main()
