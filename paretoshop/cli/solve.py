"""`paretoshop solve`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import paretoshop as ps
from paretoshop.cli import status
from paretoshop.cli.options import Limits, Objectives, Scheduler, Seed, ShopArgument, Workers, option, pairs
from paretoshop.cli.summary import show_result, watched
from paretoshop.cli.terminal import say_written, warn
from paretoshop.fronts.outputs import require_output, rescuing
from paretoshop.methods import METHODS


def solve(
    shop: ShopArgument,
    objectives: Objectives = None,
    limits: Limits = None,
    method: Annotated[str, option("M", f"One of: {', '.join(METHODS)}.")] = "auto",
    parameters: Annotated[
        list[str] | None, option("KEY=VALUE", "A parameter of the method. May be repeated.", "--set")
    ] = None,
    time_limit: Annotated[
        float | None, option("S", "Seconds for the whole solve. Default: 10, unless --evaluations is given.")
    ] = None,
    evaluations: Annotated[
        int | None, option("N", "Stop a heuristic after this many schedules. Such a run repeats exactly.")
    ] = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resolution: Annotated[
        list[str] | None, option("A=5,B=0.5", "Let exact search skip points that gain less than this.")
    ] = None,
    max_points: Annotated[
        int | None, option("N", "Thin the front to this many points. Default: 1,000 or fewer.")
    ] = None,
    warm_start: Annotated[str | None, option("RESULT", "Start from the schedules of a result file.")] = None,
    exact_seconds: Annotated[
        float, option("S", "Spend this long on exact search first, to seed the method.")
    ] = 0,
    out: Annotated[
        str | None, option("FILE", "Write the result: .json, .html, .xlsx, .csv, .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Find the Pareto front of a shop.

    Ctrl-C ends the search and keeps the front so far.
    """
    if out is not None:
        require_output(out, inputs=[shop])  # a result may replace the warm start that it continues
    search = partial(
        ps.solve,
        shop,
        objectives,
        method=method,
        limits=pairs("--limit", limits),
        parameters=pairs("--set", parameters),
        time_limit=time_limit,
        evaluations=evaluations,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        resolution=pairs("--resolution", resolution),
        max_points=max_points,
        warm_start=warm_start,
        exact_seconds=exact_seconds,
    )
    result = watched(search, show_result, partial(_save, out))
    if not result.points:
        raise typer.Exit(status.REFUTED if result.status == "infeasible" else status.NOTHING_FOUND)


def _save(out: str | None, result: "ps.Result") -> None:
    from paretoshop.reports.writing import save_result

    if out is None:
        return
    if result.interrupted and not result.points and Path(out).exists():
        warn(f"Nothing had been found yet, so {out} is left as it was.")
        return
    with rescuing(result.save, out):
        say_written(save_result(result, out))
