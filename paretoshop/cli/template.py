"""paretoshop template"""

import shlex
from typing import Annotated

import typer

from paretoshop.cli.terminal import say
from paretoshop.instances.errors import InputError


def template(
    file: Annotated[str | None, typer.Argument(metavar="[FILE]", help="The same as --out.")] = None,
    out: Annotated[str, typer.Option(metavar="FILE", help="An .xlsx, .csv or .tsv file.")] = "shop.xlsx",
) -> None:
    """Write a filled-in workbook to put your own orders in."""
    from paretoshop.instances.formats.workbook import example

    if file is not None and out not in (file, "shop.xlsx"):
        raise InputError("name the file once: either as an argument or with --out")
    path = str(example.template(file or out))
    say(f"Wrote {path}. Replace its rows with your own, then run:")
    say(f"  paretoshop solve {shlex.quote(path)} --out plan.html")
