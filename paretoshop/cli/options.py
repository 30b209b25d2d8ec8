"""Arguments and options that several commands share."""

import re
from collections.abc import Iterable
from typing import Annotated

import typer

from paretoshop.instances.errors import InputError
from paretoshop.methods import METHODS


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
MethodName = Annotated[str, option("M", f"One of: {', '.join(METHODS)}.", "--method")]
MethodParameters = Annotated[
    list[str] | None, option("KEY=VALUE", "A parameter of the method. May be repeated.", "--set")
]
TimeLimit = Annotated[
    float | None,
    option("S", "Seconds for the whole solve. Default: 10, unless --evaluations is given.", "--time-limit"),
]
Evaluations = Annotated[
    int | None,
    option("N", "Stop a heuristic after this many schedules. Such a run repeats exactly.", "--evaluations"),
]
Resolution = Annotated[
    list[str] | None,
    option("A=5,B=0.5", "Let exact search skip points that gain less than this.", "--resolution"),
]
MaxPoints = Annotated[
    int | None, option("N", "Thin the front to this many points. Default: 1,000 or fewer.", "--max-points")
]
WarmStart = Annotated[
    str | None, option("RESULT", "Start from a result file or a dispatch list.", "--warm-start")
]
ExactSeconds = Annotated[
    float, option("S", "Spend this long on exact search first, to seed the method.", "--exact-seconds")
]
Best = Annotated[str | None, option("A", "Choose the best plan in this objective.", "--best")]
Margin = Annotated[
    str | None, option("DURATION", "Plan for due dates that are this much earlier, such as 4h.", "--margin")
]
ResultFile = Annotated[
    str | None, option("FILE", "Write the result: .json, .html, .xlsx, .csv, .png, .svg or .pdf.", "--out")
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
