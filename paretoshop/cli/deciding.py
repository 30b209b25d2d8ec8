"""The commands that weigh a plan: against changes to the shop, and against chance."""

from functools import partial
from typing import Annotated

import typer

import paretoshop as ps
from paretoshop.cli import options, status
from paretoshop.cli.options import ShopArgument, option, pairs
from paretoshop.cli.summary import aligned, watched
from paretoshop.cli.terminal import say, say_written, table
from paretoshop.fronts.outputs import require_output, write_output
from paretoshop.reports.wording import heading

TableFile = Annotated[str | None, option("FILE", "Write .json, .xlsx, .csv or .tsv.", "--out")]


def whatif(
    shop: ShopArgument,
    changes: Annotated[
        list[str],
        typer.Argument(metavar="CHANGE...", help="A table that --with would take, or a whole shop."),
    ],
    objectives: options.Objectives = None,
    limits: options.Limits = None,
    method: options.MethodName = "auto",
    parameters: options.MethodParameters = None,
    time_limit: Annotated[
        float | None, option("S", "Seconds for all scenarios together. Default: 10 for each.")
    ] = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resolution: options.Resolution = None,
    max_points: options.MaxPoints = None,
    warm_start: options.WarmStart = None,
    exact_seconds: options.ExactSeconds = 0,
    best: options.Best = None,
    margin: options.Margin = None,
    out: TableFile = None,
) -> None:
    """Compare a shop with changes to it, such as a shift or a machine more.

    All get equal effort and start from each other's plans. The table shows each one's most punctual plan.
    """
    from paretoshop.planning.differences import DIFF_FORMATS

    if out is not None:
        require_output(out, DIFF_FORMATS, inputs=[shop, *changes, warm_start])
    search = partial(
        ps.whatif,
        shop,
        changes,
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
        best=best,
        margin=margin,
    )

    def save(found: "ps.WhatIf") -> None:
        if out is not None:
            say_written([write_output(found.save, out)])

    if not any(each.values for each in watched(search, _show_scenarios, save).scenarios):
        raise typer.Exit(status.NOTHING_FOUND)


def _show_scenarios(found: "ps.WhatIf") -> None:
    columns = {"scenario": [each.name for each in found.scenarios]}
    for name in found.objectives:
        if values := [each.values[name] for each in found.scenarios if name in each.values]:
            texts, title = iter(aligned(values)), heading(name, found.scenarios[0].result.shop)
            columns[title] = [next(texts) if name in each.values else "" for each in found.scenarios]
    say(table(list(columns), zip(*columns.values(), strict=True)))
    for note in found.notes:
        say(note)
