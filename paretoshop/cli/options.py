"""Arguments and options that several commands share."""

import re
from collections.abc import Iterable
from typing import Annotated

import typer

from paretoshop.instances.errors import InputError

ShopArgument = Annotated[
    str, typer.Argument(metavar="SHOP", help="A shop file, or the name of a bundled case.")
]
ResultArgument = Annotated[str, typer.Argument(metavar="RESULT", help="A result file.")]
Objectives = Annotated[
    str | None,
    typer.Option("--objectives", metavar="A,B", help="What to minimise. Default: the shop's own objectives."),
]
Limits = Annotated[
    list[str] | None,
    typer.Option("--limit", metavar="A=100", help="An upper limit on any objective. May be repeated."),
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="The seed of all random choices.")]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="How many cores to use. Default: all.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."),
]

# Only a comma that precedes a new "name=" separates, so that a value may hold commas itself.
_SEPARATOR = re.compile(r",(?=[^,=]*=)")


def pairs(option: str, texts: str | Iterable[str] | None) -> dict[str, str]:
    """Read "A=1,B=2", given once or several times. The values stay text, so that numbers stay exact."""
    found: dict[str, str] = {}
    for text in [texts] if isinstance(texts, str) else texts or ():
        for pair in _SEPARATOR.split(text):
            name, _, value = (part.strip() for part in pair.partition("="))
            if not name or not value:
                raise InputError(f'{option}: expected NAME=VALUE, not "{pair}"')
            if name in found:
                raise InputError(f'{option}: "{name}" appears twice')
            found[name] = value
    return found
