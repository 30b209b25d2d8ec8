"""The commands that judge anyone's schedules and fronts."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import paretoshop as ps
from paretoshop.cli import status
from paretoshop.cli.options import Seed, ShopArgument, Workers, option, pairs
from paretoshop.cli.summary import aligned, show_values, watched
from paretoshop.cli.terminal import counted, say, table, warn
from paretoshop.fronts.outputs import TABLE_FORMATS, protect_inputs, rescuing, write_output
from paretoshop.reports.wording import heading

SHOWN_FAULTS = 10


def check(
    shop: ShopArgument,
    result: Annotated[
        str, typer.Argument(metavar="RESULT", help="A result file, a JSON list of rows, or a dispatch list.")
    ],
) -> None:
    """Check the feasibility and values of anyone's schedules.

    The exit status is 1 if a schedule breaks a rule or a value is misreported.
    """
    from paretoshop.reports.times import Times

    audit = ps.check(shop, result)
    _show_values(audit)
    for number, schedule in enumerate(audit.schedules, 1):
        if Path(result).suffix.lower() in TABLE_FORMATS:
            dated = (replace(each, cause=Times(audit.shop).in_dates(each.cause)) for each in schedule.faults)
            schedule = replace(schedule, faults=tuple(dated))
        _show_faults(f"point {number}: " * (len(audit.schedules) > 1), schedule)
    for note in audit.notes:
        say(note)
    checked = counted(len(audit.schedules), "schedule")
    if not audit.ok:
        say(
            f"{checked} checked, {sum(not each.ok for each in audit.schedules):,} at fault.", style="bold red"
        )
        raise typer.Exit(status.REFUTED)
    if audit.schedules:
        say(f"{checked} checked, no fault found.", style="bold green")


def _show_values(audit: "ps.Audit") -> None:
    """Every value of a single schedule; of a front, the objectives of some points."""
    import numpy as np

    feasible = {number: each.values for number, each in enumerate(audit.schedules, 1) if each.values}
    if len(audit.schedules) == len(feasible) == 1:
        rows = [(heading(name, audit.shop), value) for name, value in feasible[1].items()]
        say(table(["objective", "value"], rows))
    elif feasible:
        values = np.array([[each.get(name, 0) for name in audit.objectives] for each in feasible.values()])
        show_values(audit.shop, audit.objectives, values, list(feasible))
    else:
        return
    say()


def _show_faults(place: str, schedule: "ps.CheckedSchedule") -> None:
    for fault in schedule.faults[:SHOWN_FAULTS]:
        say(f"{place}{fault}")
    if len(schedule.faults) > SHOWN_FAULTS:
        say(f"{place}and {counted(len(schedule.faults) - SHOWN_FAULTS, 'more fault')}")
    for name, claimed in schedule.misreported.items():
        say(f"{place}{name} is {schedule.values[name]:.12g}, but is reported as {claimed:.12g}")


def certify(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="A result file with a complete front.")],
    out: Annotated[str, option("FOLDER", "Where the shop, the points, the models and the script go.")],
) -> None:
    """Write a proof that anyone can check with a MILP solver, and without paretoshop."""
    models = [path for path in ps.certify(result, out) if path.suffix == ".mps"]
    say(f"Wrote {out}, with {counted(len(models), 'region')} claimed to be empty.")
    say(f"To check the proof, run: python {Path(out, 'check.py')}")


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
    search = partial(
        ps.verify,
        shop,
        front,
        tolerance=pairs("--tolerance", tolerance),
        time_limit=time_limit,
        seed=seed,
        workers=workers,
    )

    def save(verification: "ps.Verification") -> None:
        if out is not None:
            with rescuing(verification.save, out):
                warn(f"Wrote {write_output(verification.save, out)}")

    verification = watched(search, _show, save)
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
    return verdict.reason or "a proven point"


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
