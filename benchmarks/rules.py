"""Shops with rules: public ones with rules that their best schedules keep, two plants, and planted shops.

    python benchmarks/rules.py --mixed FOLDER --plants FOLDER --planted FILE [--only mixed,plant]

`--mixed` holds RULES/NAME.json and best.csv, and `--plants` shop files. `--planted` is a Python file whose
`planted(size, kind, seed)` gives a shop, and its `values` and `limits`, for the kinds in its `FEATURES`.
"""

import runpy
from collections import defaultdict
from itertools import combinations
from pathlib import Path
from statistics import mean

from common import Record, header, is_chosen, judge_by, parser_for, row, rows_of, warm_up

import paretoshop as ps

SIZES = 100, 300, 1000  # operations; each kind of planted shop has one of them, in turn


def least(shop, limits, seed, arguments):
    """Of the first objective, or None."""
    result = ps.solve(shop, time_limit=arguments.seconds, seed=seed, limits=limits)
    if arguments.referee and result.points:
        judge_by(arguments.referee)(result)
    return float(result.values[:, 0].min()) if result.points else None


def mixed(folder, solved):
    distances = defaultdict(list)
    for known in rows_of(folder / "best.csv"):
        if value := solved(f"mixed/{known['shop']}", folder / known["shop"]):
            distances[Path(known["shop"]).parent.name].append(max(value / float(known["upper_bound"]) - 1, 0))
    header("Rules", "Shops", "Distance", "Worst shop")
    for rules, listed in distances.items():
        row(rules, len(listed), f"{mean(listed):.2%}", f"{max(listed):.2%}")


def plants(folder, solved, seeds):
    header("Plant", "Least weighted tardiness, by seed")
    for path in sorted(folder.glob("*.json")):
        values = [solved(f"plant/{path.stem}", path, seed=seed) for seed in seeds]
        row(path.stem, ", ".join("–" if value is None else f"{value:.0f}" for value in values))


def planted(source, solved, arguments):
    module, ratios, failed = runpy.run_path(str(source)), defaultdict(dict), defaultdict(list)
    rules = [name for name in module["FEATURES"] if name != "plain"]
    for index, kind in enumerate([*rules, *map("+".join, combinations(rules, 2))]):
        if is_chosen(name := f"planted/{(size := SIZES[index % len(SIZES)])}/{kind}", arguments):
            fields, plant = module["planted"](size, kind, arguments.seed)
            del fields["format"]
            value = solved(name, ps.Shop(**fields), plant["limits"] or None)
            if value is None:
                failed[size].append(kind)
            else:
                ratios[size][kind] = value / plant["values"]["makespan"] if "due" not in kind else 0
    header("Operations", "Runs", "With a schedule", "Worst makespan over the planted one", "No schedule")
    for size, found in sorted(ratios.items()):
        worst, runs = max(found, key=found.get), len(found) + len(failed[size])
        row(size, runs, len(found), f"{found[worst]:.2f} ({worst})", ", ".join(failed[size]) or "–")


def main():
    parser = parser_for(__doc__, data=False)
    for name in ("mixed", "plants", "planted", "referee"):
        parser.add_argument(f"--{name}", type=Path)
    arguments = parser.parse_args()
    record = Record(arguments.record)

    def solved(name, shop, limits=None, seed=arguments.seed):
        is_run = is_chosen(name, arguments)
        return record.once(f"{name} {seed}", least, shop, limits, seed, arguments) if is_run else None

    warm_up()
    if arguments.mixed:
        mixed(arguments.mixed, solved)
    if arguments.plants:
        plants(arguments.plants, solved, range(arguments.seed, arguments.seed + 3))
    if arguments.planted:
        planted(arguments.planted, solved, arguments)


if __name__ == "__main__":
    main()
