"""The commands that make and convert shops."""

import shlex
from functools import partial
from typing import Annotated

import typer

import paretoshop as ps
from paretoshop.cli.options import Limits, Objectives, Seed, ShopArgument, option, pairs
from paretoshop.cli.summary import size_of
from paretoshop.cli.terminal import say, table
from paretoshop.fronts.outputs import protect_inputs, write_output
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import require_writable

_FEATURES = "due, release, setup, power, cost, transport, buffers, shifts, downtime, changeovers, tariff"


def generate(
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help="flexible, flow, sites, speeds or week.")
    ] = "flexible",
    shop: Annotated[str | None, typer.Argument(metavar="[SHOP]", help="speeds: the shop to vary.")] = None,
    seed: Seed = 1,
    jobs: Annotated[int | None, option("N", "Default: 10, and 60 for week.")] = None,
    machines: Annotated[int | None, option("N", "flexible: in all (6). flow: in each stage (2).")] = None,
    operations: Annotated[int | None, option("N", "flexible: in each job (5).")] = None,
    flexibility: Annotated[
        int | None, option("N", "flexible: the most machines for one operation (3).")
    ] = None,
    features: Annotated[
        str | None, option("A,B", f"flexible: {_FEATURES}. week: crews, assemblies, prices, halls. Or all.")
    ] = None,
    stages: Annotated[int | None, option("N", "flow: how many (3).")] = None,
    capacity: Annotated[int | None, option("N", "flow: the places in each buffer (1).")] = None,
    sites: Annotated[
        int | None, option("N", "sites: how many (2). Each takes the options of flexible.")
    ] = None,
    out: Annotated[str | None, option("FILE", "Any shop format. Default: JSON on stdout.")] = None,
) -> None:
    """Make a seeded shop for experiments.

    flexible: a random flexible job shop. flow: a hybrid flow shop with buffers, after Jiang and Zhang
    (2019). sites: several flexible shops, of which each job takes one. speeds: SHOP with the machine speeds
    of Lei, Zheng and Guo (2017). week: a machine shop's week, with shifts and a tariff.
    """
    from paretoshop.fronts.sources import shop_from
    from paretoshop.instances.formats.shop_json import json_text

    if out is not None:
        protect_inputs(out, [shop])
        require_writable(out)
    made = ps.generate(
        kind,
        None if shop is None else shop_from(shop),
        seed=seed,
        jobs=jobs,
        machines=machines,
        operations=operations,
        flexibility=flexibility,
        features=features,
        stages=stages,
        capacity=capacity,
        sites=sites,
    )
    if out is None:
        say(json_text(made).rstrip())
        return
    say(f"Wrote {write_output(partial(ps.write, made), out)}: {size_of(made)}")


def convert(
    shop: ShopArgument,
    out: Annotated[str, option("FILE", ".json, .xlsx, .csv, .tsv, .fjs, .jsp, .taillard, .lp or .mps.")],
    objectives: Objectives = None,
    limit: Limits = None,
    lossy: Annotated[bool, typer.Option("--lossy", help="Leave out what the format cannot hold.")] = False,
) -> None:
    """Write a shop in another format, or as a MILP."""
    write = partial(ps.convert, shop, objectives=objectives, limits=pairs("--limit", limit), lossy=lossy)
    say(f"Wrote {write_output(write, out)}")


def cases() -> None:
    """List the bundled shops, whose names any command takes as SHOP."""
    rows = []
    for name, shop in ps.cases().items():
        sizes = len(shop.jobs), len(shop.machines), shop.operation_count
        citation = "".join(shop.source.partition(")")[:2])
        rows.append((name, *sizes, ", ".join(shop.objectives), citation))
    say(table(["case", "jobs", "machines", "operations", "objectives", "source"], rows))


def template(
    file: Annotated[str | None, typer.Argument(metavar="[FILE]", help="The same as --out.")] = None,
    out: Annotated[str, option("FILE", "An .xlsx, .csv or .tsv file.")] = "shop.xlsx",
) -> None:
    """Write a filled-in workbook to put your own orders in."""
    if file is not None and out not in (file, "shop.xlsx"):
        raise InputError("name the file once: either as an argument or with --out")
    path = str(ps.template(file or out))
    say(f"Wrote {path}. Replace its rows with your own, then run:")
    say(f"  paretoshop solve {shlex.quote(path)} --out plan.html")


def map_(
    shop: Annotated[str, typer.Argument(metavar="FILE", help="A table of your export.")],
    more: Annotated[list[str] | None, typer.Argument(metavar="[FILE]...", help="Its other tables.")] = None,
    out: Annotated[str, option("FILE", "A .csv, .tsv or .xlsx file.")] = "map.csv",
) -> None:
    """Draft the map from your export's titles to ours, for --map."""
    points = ps.map(shop, more, out=out)
    say(f"Wrote {out}. Check these points:" if points else f"Wrote {out}.")
    for point in points:
        say(f"- {point}")
    say(f"Correct it where needed, and give --map {shlex.quote(out)} from now on.")
