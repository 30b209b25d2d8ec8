"""The bundled week: `auto` against `cpsat` with ten times as long, and what heeding the tariff saves.

    python benchmarks/week.py

The tariff-blind plans minimise lateness and kWh in the same time, and are priced afterwards.
"""

from common import header, parser_for, row, shares_of_union, warm_up

import paretoshop as ps
from paretoshop.instances.checker import Checker


def main():
    parser = parser_for(__doc__, data=False)
    parser.add_argument("--peer-seconds", type=float, default=300)
    parser.set_defaults(seconds=30)
    arguments = parser.parse_args()
    shop, options = ps.case("week"), {"time_limit": arguments.seconds, "seed": arguments.seed}
    warm_up()
    ours = ps.solve(shop, **options)
    blind = ps.solve(shop, ["weighted_tardiness", "energy"], **options)

    header("Blind plan", "Weighted tardiness", "Its bill", "Our bill, no later", "Saving")
    checker, count = Checker(shop), len(blind.points)
    for name, index in {"most punctual": 0, "middle": count // 2, "fewest kWh": count - 1}.items():
        values = checker.judge(blind.points[index].schedule).values
        lateness, bill = values["weighted_tardiness"], values["energy_cost"]
        no_later = ours.values[ours.values[:, 0] <= lateness + 1e-6, 1]
        figures = (
            (f"{no_later.min():.0f}", f"{1 - no_later.min() / bill:.1%}") if len(no_later) else ("none", "–")
        )
        row(name, f"{lateness:.0f}", f"{bill:.0f}", *figures)

    results = {f"`auto`, {arguments.seconds:g} s": ours}
    if seconds := arguments.peer_seconds:
        results[f"`cpsat`, {seconds:g} s"] = ps.solve(
            shop, method="cpsat", time_limit=seconds, seed=arguments.seed
        )
    header("Method", "Points", "Least tardiness", "Least bill", "Share of the joint hypervolume")
    shares = shares_of_union([result.values for result in results.values()])
    for (name, result), share in zip(results.items(), shares, strict=True):
        row(
            name, len(result.points), *(f"{least:.0f}" for least in result.values.min(axis=0)), f"{share:.3f}"
        )


if __name__ == "__main__":
    main()
