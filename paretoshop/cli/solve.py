"""`paretoshop solve`."""

from functools import partial
from typing import TYPE_CHECKING

import paretoshop as ps
from paretoshop.cli import options
from paretoshop.cli.options import Limits, Objectives, Scheduler, Seed, ShopArgument, Workers, pairs
from paretoshop.cli.summary import finish, save, show_result, tell_plan_shown, watched
from paretoshop.fronts.outputs import require_output
from paretoshop.instances.errors import InputError

if TYPE_CHECKING:
    from paretoshop.fronts.sources import ShopSource


def solve(
    shop: ShopArgument,
    objectives: Objectives = None,
    limits: Limits = None,
    method: options.MethodName = "auto",
    parameters: options.MethodParameters = None,
    time_limit: options.TimeLimit = None,
    evaluations: options.Evaluations = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resolution: options.Resolution = None,
    max_points: options.MaxPoints = None,
    warm_start: options.WarmStart = None,
    exact_seconds: options.ExactSeconds = 0,
    out: options.ResultFile = None,
    best: options.Best = None,
    margin: options.Margin = None,
) -> None:
    """Find the Pareto front of a shop.

    Ctrl-C ends the search and keeps the front so far.
    """
    source: ShopSource = shop
    if out is not None:
        require_output(out, inputs=[shop])
        try:
            require_output(out, inputs=[warm_start])
        except InputError as error:
            if not out.lower().endswith(".json") or warm_start is None or max_points or margin:
                raise
            source = _continued(shop, objectives, pairs("--limit", limits), ps.read_result(warm_start), error)
    search = partial(
        ps.solve,
        source,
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
    finish(watched(search, show_result, partial(save_and_tell_best, out)))


def _continued(
    source: "ShopSource",
    objectives: str | None,
    limits: dict[str, str],
    start: "ps.Result",
    refusal: InputError,
) -> "ps.Shop":
    """The shop, if the search only carries on from `start`: then replacing its file loses no plan."""
    from paretoshop.fronts.sources import shop_from
    from paretoshop.instances.numbers import exact
    from paretoshop.instances.objectives import listed_objectives

    shop = shop_from(source)
    names = listed_objectives(objectives or shop.objectives)
    most = {name: float(exact(limit)) for name, limit in limits.items()}
    if (shop, names, most) != (start.shop, start.objectives, start.limits):
        raise InputError(
            f"{refusal}. Only a search of the same shop, objectives and limits may replace its warm start"
        )
    return shop


def save_and_tell_best(out: str | None, result: "ps.Result") -> None:
    """Saving a list or a figure tells which plan it shows. Without one, the best is told all the same."""
    save(out, result)
    if "best" in result.stats and (out is None or out.lower().endswith((".json", ".html"))):
        tell_plan_shown(result, "")
