"""The bounds and gaps of `auto` on generated weeks and flow shops, beside a release's in the same run.

    python benchmarks/bounds.py [--released CHECKOUT] [--only week,flow]

families.py holds the bounds against the known values of the public shops.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from common import header, is_chosen, parser_for, row

import paretoshop as ps

WEEKS = [
    ("week", {"jobs": jobs, "seed": seed}) for jobs, seed in ((50, 1), (60, 2), (100, 1), (150, 2), (200, 1))
]
FLOWS = [
    ("flow", {"jobs": jobs, "machines": machines, "stages": stages, "seed": 1})
    for jobs, machines, stages in ((20, 2, 3), (20, 3, 2), (20, 4, 2), (25, 2, 2), (25, 3, 3), (25, 4, 3))
]
LARGE = [("week", {"jobs": 12_000, "features": "halls", "seed": 1})]  # some 50,000 operations
RELEASED_GAP = """
import json, sys, paretoshop as ps
kind, sizes, options = json.loads(sys.argv[1])
ps.solve(shop := ps.generate(kind, **sizes), time_limit=1)
print(ps.solve(shop, **options).gap)
"""


def generated(shops, arguments, options, checkout):
    named = [(f"{kind} {'x'.join(map(str, sizes.values()))}", kind, sizes) for kind, sizes in shops]
    if not (named := [entry for entry in named if is_chosen(entry[0], arguments)]):
        return
    header("Shop and seed", "Best values", "Their bounds", "Second bound over best", "Gap", "The release's")
    gaps = []
    for name, kind, sizes in named:
        result = ps.solve(ps.generate(kind, **sizes), **options)
        best, bounds = result.values.min(axis=0), result.bounds.min(axis=0)
        gaps.append((result.gap, released_gap(checkout, kind, sizes, options)))
        cells = [", ".join(f"{value:.0f}" for value in values) for values in (best, bounds)]
        row(
            name,
            *cells,
            f"{bounds[-1] / best[-1]:.0%}" if best[-1] else "–",
            *map(shown, gaps[-1]),
        )
    if len(gaps) > 1:
        row("Median", "", "", "", *map(shown, np.median(gaps, axis=0)))


def shown(gap):
    return "–" if np.isnan(gap) else f"{gap:.2f}"


def released_gap(checkout, *task):
    """Not a number without a checkout, and 1 where it finds no schedule."""
    if checkout is None:
        return np.nan
    command = [sys.executable, "-c", RELEASED_GAP, json.dumps(task)]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    printed = subprocess.check_output(command, cwd=checkout, env=environment, text=True).strip()
    return 1.0 if printed == "None" else float(printed)


def main():
    parser = parser_for(__doc__, data=False)
    parser.add_argument("--released", type=Path, help="a checkout of the released commit")
    arguments = parser.parse_args()
    options = {"time_limit": arguments.seconds, "seed": arguments.seed}
    ps.solve("week", time_limit=2)  # loads the solvers and the kernels
    for shops in (WEEKS, FLOWS):
        generated(shops, arguments, options, arguments.released)
    generated(LARGE, arguments, options, None)  # the release cannot generate it


if __name__ == "__main__":
    main()
