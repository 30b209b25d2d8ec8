"""paretoshop convert"""

from typing import Annotated

import typer

from paretoshop.cli.options import Limits, Objectives, ShopArgument, pairs
from paretoshop.cli.terminal import say


def convert(
    shop: ShopArgument,
    out: Annotated[
        str,
        typer.Option(metavar="FILE", help=".json, .xlsx, .csv, .tsv, .fjs, .jsp, .taillard, .lp or .mps."),
    ],
    objectives: Objectives = None,
    limit: Limits = None,
    lossy: Annotated[bool, typer.Option("--lossy", help="Leave out what the format cannot hold.")] = False,
) -> None:
    """Write a shop in another format, or as a MILP."""
    from paretoshop import converting

    converting.convert(shop, out, objectives, limits=pairs("--limit", limit), lossy=lossy)
    say(f"Wrote {out}")
