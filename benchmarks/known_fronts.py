"""`memetic` alone against fronts that are known exactly.

python benchmarks/known_fronts.py DATA_FOLDER
"""

import json
from pathlib import Path

import numpy as np
from common import header, is_chosen, parser_for, row, shares_of_union, warm_up

import paretoshop as ps
from paretoshop.fronts.dominance import covered

TEST_DATA = Path(__file__).parents[1] / "tests" / "data"


def main():
    parser = parser_for(__doc__)
    parser.set_defaults(seconds=5)
    arguments = parser.parse_args()
    warm_up()
    header("Shop", "Objectives", "Exact points found", "Share of the hypervolume")
    for entry in json.loads((TEST_DATA / "fronts.json").read_text()):
        folder, _, rest = entry["shop"].partition("/")
        if folder == "tables" or not entry["points"] or not is_chosen(entry["shop"], arguments):
            continue
        shop = {"cases": Path(rest).stem, "traps": TEST_DATA / entry["shop"]}.get(
            folder, arguments.data / rest
        )
        result = ps.solve(
            shop, entry["objectives"], method="memetic", time_limit=arguments.seconds, seed=arguments.seed
        )
        exact = np.array(entry["points"], dtype=float)
        found = f"{covered(exact + 1e-6, by=result.values).sum()} of {len(exact)}"
        share = np.divide(*shares_of_union([result.values, exact]))
        row(Path(rest).stem, ", ".join(entry["objectives"]), found, f"{share:.2%}")


if __name__ == "__main__":
    main()
