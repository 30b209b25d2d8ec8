"""The commands that weigh a plan: against changes to the shop, and against chance."""

import math
from functools import partial
from typing import Annotated

import typer

import paretoshop as ps
from paretoshop.cli import options, status
from paretoshop.cli.options import ShopArgument, option, pairs
from paretoshop.cli.planning import SHOWN_ORDERS, ListShop, PlanArgument, PlanPoint
from paretoshop.cli.summary import aligned, watched
from paretoshop.cli.terminal import say, say_written, table
from paretoshop.fronts.outputs import require_output, write_output
from paretoshop.reports.wording import counted, heading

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


def simulate(
    plan: PlanArgument,
    variation: Annotated[
        str | None, option("15%", "A time's standard deviation over its mean. Default: the shop's, or 15%.")
    ] = None,
    samples: Annotated[int | None, option("N", "Default: 1,000, or fewer for a large shop.")] = None,
    seed: options.Seed = 0,
    point: PlanPoint = None,
    shop: ListShop = None,
    out: TableFile = None,
) -> None:
    """Find each order's chance of being on time, and its 90% date, when the times vary."""
    from paretoshop.planning.simulating import SIMULATION_FORMATS

    if out is not None:
        require_output(out, SIMULATION_FORMATS, inputs=[plan, shop])
    found = ps.simulate(plan, variation=variation, samples=samples, seed=seed, point=point, shop=shop)
    rows = [
        (heading(name, found.shop), each.planned, each.mean, each.p90) for name, each in found.values.items()
    ]
    say(table(["objective", "planned", "mean", "90% at most"], rows))
    say()
    _show_risks(found)
    for note in found.notes:
        say(note)
    if out is not None:
        say_written([write_output(found.save, out)])


def _show_risks(found: "ps.Simulation") -> None:
    from paretoshop.reports.times import Times

    times = Times(found.shop, max(each.end_p90 for each in found.orders))
    minute = 60 / times.unit_seconds
    orders = sorted(found.orders, key=lambda each: (each.on_time, -each.broken, -each.end_p90))
    if dated := [each for each in orders if each.due is not None]:
        safe = sum(each.on_time >= 0.9 for each in dated)
        samples = counted(found.samples, "sample")
        say(f"{safe:,} of {counted(len(dated), 'order')} are on time in 90% of {samples}.", style="bold")
        say()
    rows = [
        (
            each.job,
            None if each.due is None else times.due(each.due),
            None if each.due is None else f"{math.floor(round(100 * each.on_time, 9))}%",
            times.moment(each.planned_end),
            times.moment(math.ceil(each.end_p90 / minute - 1e-6) * minute if times.dated else each.end_p90),
        )
        for each in orders[:SHOWN_ORDERS]
    ]
    say(table(["order", "due", "on time", "planned end", "90% end"], rows))
    if len(rows) < len(orders):
        say(f"These are the {len(rows)} least safe of the {len(orders):,} orders.", style="dim")
