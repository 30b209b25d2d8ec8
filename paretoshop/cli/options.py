"""Arguments and options that several commands share."""

import re
from collections.abc import Iterable
from typing import Annotated

import typer

from paretoshop.instances.errors import InputError


def option(metavar: str, meaning: str, *names: str) -> object:
    """An option with a value. Without `names`, it is called after its parameter."""
    return typer.Option(*names, metavar=metavar, help=meaning)


ShopArgument = Annotated[
    str, typer.Argument(metavar="SHOP", help="A shop file, or the name of a bundled case.")
]
ResultArgument = Annotated[str, typer.Argument(metavar="RESULT", help="A result file.")]
Objectives = Annotated[
    str | None, option("A,B", "What to minimise. Default: the shop's own objectives.", "--objectives")
]
Limits = Annotated[
    list[str] | None, option("A=100", "An upper limit on any objective. May be repeated.", "--limit")
]
Seed = Annotated[int, option("N", "The seed of all random choices.", "--seed")]
Workers = Annotated[int | None, option("N", "How many cores to use. Default: all.", "--workers")]
Scheduler = Annotated[str | None, option("ADDRESS", "Send the work to this Dask scheduler.", "--scheduler")]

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
