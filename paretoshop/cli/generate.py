"""paretoshop generate"""

from typing import Annotated

import typer

from paretoshop.cli.options import Seed
from paretoshop.cli.terminal import counted, say

_FEATURES = "due, release, setup, power, cost, transport, buffers, shifts, downtime, changeovers, tariff"


def _count(meaning: str) -> object:
    return typer.Option(metavar="N", help=meaning)


def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="flexible, flow, speeds or week.")] = "flexible",
    shop: Annotated[str | None, typer.Argument(metavar="[SHOP]", help="speeds: the shop to vary.")] = None,
    seed: Seed = 1,
    jobs: Annotated[int | None, _count("Default: 10, and 60 for week.")] = None,
    machines: Annotated[int | None, _count("flexible: in all (6). flow: in each stage (2).")] = None,
    operations: Annotated[int | None, _count("flexible: in each job (5).")] = None,
    flexibility: Annotated[int | None, _count("flexible: the most machines for one operation (3).")] = None,
    features: Annotated[
        str | None, typer.Option(metavar="A,B", help=f"flexible: {_FEATURES}, or all.")
    ] = None,
    stages: Annotated[int | None, _count("flow: how many (3).")] = None,
    capacity: Annotated[int | None, _count("flow: the places in each buffer (1).")] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Any shop format. Default: JSON on stdout.")
    ] = None,
) -> None:
    """Make a seeded shop for experiments.

    flexible: a random flexible job shop. flow: a hybrid flow shop with buffers, after Jiang and Zhang
    (2019). speeds: SHOP with the machine speeds of Lei, Zheng and Guo (2017). week: a machine shop's
    week, with shifts and a tariff.
    """
    from paretoshop.fronts.sources import shop_from
    from paretoshop.instances import generators
    from paretoshop.instances.files import require_writable
    from paretoshop.instances.formats import write
    from paretoshop.instances.formats.shop_json import json_text
    from paretoshop.outputs import protect_inputs

    if out is not None:
        protect_inputs(out, [shop])
        require_writable(out)
    made = generators.generate(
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
    )
    if out is None:
        say(json_text(made).rstrip())
        return
    write(made, out)
    sizes = counted(len(made.jobs), "job"), counted(len(made.machines), "machine")
    say(f"Wrote {out}: {', '.join(sizes)}, {counted(made.operation_count, 'operation')}")
