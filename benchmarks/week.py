"""What heeding the tariff saves on the bundled week, as means over seeds.

    python benchmarks/week.py

The tariff-blind plans minimise lateness and kWh in the same time, and are priced afterwards.
"""

import numpy as np
from common import header, parser_for, row, warm_up

import paretoshop as ps
from paretoshop.instances.checker import Checker

PLANS = {"most punctual": 0.0, "middle": 0.5, "fewest kWh": 1.0}  # places along the blind front


def compared(shop, options):
    """For each blind plan its lateness and bill, and those of our cheapest plan that is no later.

    Where we have none, our most punctual plan stands in.
    """
    ours, blind = (
        ps.solve(shop, **options).values,
        ps.solve(shop, ["weighted_tardiness", "energy"], **options),
    )
    for place in PLANS.values():
        values = Checker(shop).judge(blind.points[round(place * (len(blind.points) - 1))].schedule).values
        lateness, bill = float(values["weighted_tardiness"]), float(values["energy_cost"])
        no_later = ours[ours[:, 0] <= max(lateness, ours[:, 0].min()) + 1e-6]
        yield lateness, bill, *no_later[no_later[:, 1].argmin()]


def main():
    parser = parser_for(__doc__, data=False)
    parser.add_argument("--seeds", type=int, default=3)
    arguments, shop = parser.parse_args(), ps.case("week")
    warm_up()
    runs = [
        list(compared(shop, {"time_limit": arguments.seconds, "seed": seed}))
        for seed in range(arguments.seed, arguments.seed + arguments.seeds)
    ]
    header("Blind plan", "Its weighted tardiness", "Its bill", "Our tardiness", "Our bill", "Saving")
    for name, figures in zip(PLANS, np.mean(runs, axis=0), strict=True):
        row(name, *(f"{figure:.0f}" for figure in figures), f"{1 - figures[3] / figures[1]:.1%}")


if __name__ == "__main__":
    main()
