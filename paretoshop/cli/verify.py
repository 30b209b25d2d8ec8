"""`paretoshop verify`."""

import math
from contextlib import ExitStack
from typing import Annotated

import typer

import paretoshop as ps
from paretoshop.cli import status
from paretoshop.cli.options import Seed, ShopArgument, Workers, option, pairs
from paretoshop.cli.progress import live_progress
from paretoshop.cli.summary import aligned, heading
from paretoshop.cli.terminal import counted, say, table, warn
from paretoshop.fronts.outputs import protect_inputs, rescuing, write_output
from paretoshop.supervisor import holding_ctrl_c

SHOWN_ROWS = 100
_NEWS_FIRST = ("impossible", "off_grid", "undecided", "dominated", "optimal")


def verify(
    shop: ShopArgument,
    front: Annotated[
        str, typer.Argument(metavar="FRONT", help="A result file, or a table whose header names objectives.")
    ],
    tolerance: Annotated[
        list[str] | None,
        option("A=0.5", "How far a true value may be from the claimed one. Default: rounding."),
    ] = None,
    time_limit: Annotated[float, option("S", "Seconds for all the points together.")] = 10.0,
    seed: Seed = 0,
    workers: Workers = None,
    out: Annotated[
        str | None, option("FILE", "Write the verdicts: .json (with the witnesses), .csv or .xlsx.")
    ] = None,
) -> None:
    """Give a verdict on each point of anyone's front.

    A point is optimal, dominated, impossible, off_grid or undecided. The exit status is 1 if one is
    impossible.
    """
    from paretoshop.verification.outcome import require_verdict_file

    if out is not None:
        require_verdict_file(out)
        protect_inputs(out, [shop, front])
    with ExitStack() as live:
        verification = ps.verify(
            shop,
            front,
            tolerance=pairs("--tolerance", tolerance),
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            progress=live.enter_context(live_progress()),
        )
        with holding_ctrl_c() as ctrl_c:
            live.close()
            try:
                _show(verification)
            finally:
                if out is not None:
                    with rescuing(verification.save, out):
                        warn(f"Wrote {write_output(verification.save, out)}")
    if verification.interrupted or ctrl_c.pressed:
        raise typer.Exit(status.INTERRUPTED)
    if verification.counts["impossible"]:
        raise typer.Exit(status.REFUTED)


def _show(verification: "ps.Verification") -> None:
    shop, verdicts = verification.shop, verification.verdicts
    by_news = sorted(range(len(verdicts)), key=lambda row: _NEWS_FIRST.index(verdicts[row].verdict))
    rows = sorted(by_news[:SHOWN_ROWS])
    columns = [aligned([verdicts[row].values[name] for row in rows]) for name in verification.objectives]
    headers = ["point", *(heading(name, shop) for name in verification.objectives), "verdict", "evidence"]
    cells = zip(rows, *columns, strict=True)
    say(
        table(
            headers,
            [(row + 1, *values, verdicts[row].verdict, _evidence(verdicts[row])) for row, *values in cells],
        )
    )
    if len(rows) < len(verdicts):
        say(f"and {counted(len(verdicts) - len(rows), 'more point')}; --out lists all")
    say()
    say(
        ", ".join(f"{count:,} {name}" for name, count in verification.counts.items() if count) + ".",
        style="bold",
    )
    for line in (_coverage(verification), *verification.notes):
        if line:
            say(line)
    if shop.source:
        say(f"The verdicts rest on this shop's data. Source: {shop.source}")


def _evidence(verdict: "ps.Verdict") -> str:
    if verdict.verdict == "dominated" and verdict.witness:
        return f"beaten by ({', '.join(f'{value:.10g}' for value in verdict.witness.values.values())})"
    return (
        verdict.reason
        or {"optimal": "a proven point", "impossible": "no schedule reaches it"}[verdict.verdict]
    )


def _coverage(verification: "ps.Verification") -> str:
    least, most = verification.coverage, verification.coverage_of_known
    if most is None:
        return ""
    points = f"{verification.matched_points:,} of the {counted(verification.front_points, 'point')}"
    assuming = ", if the undecided points are real" * bool(verification.counts["undecided"])
    if verification.front_complete:
        return f"The claim has {points} of the true front, and {_share(most)} of its hypervolume{assuming}."
    bound = "" if least is None else f" and {_share(least)} of the bound's"
    return (
        f"The true front is not proved. The claim has {points} known, "
        f"{_share(most)} of their hypervolume{bound}{assuming}."
    )


def _share(share: float) -> str:
    """Rounded down, so that only the whole front shows as 100%."""
    return f"{math.floor(round(share * 1000, 9)) / 10:.1f}%"
