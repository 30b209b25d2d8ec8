"""`paretoshop report`."""

from typing import Annotated

import typer

from paretoshop.cli.options import ResultArgument
from paretoshop.cli.terminal import warn


def report(
    result: ResultArgument,
    out: Annotated[
        str,
        typer.Option(
            metavar="FILE", help="A page (.html), tables (.xlsx, .csv, .tsv) or a figure (.png, .svg, .pdf)."
        ),
    ],
    point: Annotated[
        int | None, typer.Option(metavar="N", help="The point to show, counting from 1. Default: the knee.")
    ] = None,
) -> None:
    """Turn a result into an interactive page, dispatch lists or a figure."""
    from paretoshop.outputs import report as write_report

    warn(f"Wrote {' and '.join(map(str, write_report(result, out, point=point)))}")
