"""The reading options, which every command that takes a shop has."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from paretoshop.cli.options import option
from paretoshop.instances.errors import InputError

_OPTIONS = {
    "with_": Annotated[list[str] | None, option("FILE", "More sheets of SHOP. May be repeated.", "--with")],
    "prices": Annotated[str | None, option("FILE", "An exchange's or supplier's prices, as the tariff.")],
    "map": Annotated[str | None, option("FILE", "A table of your column titles and ours.")],
    "start": Annotated[str | None, option("TIME", "The date and time at which the plan begins.")],
    "time_zone": Annotated[str | None, option("NAME", "That of the shop's dates, such as Europe/Berlin.")],
    "encoding": Annotated[str | None, option("NAME", "That of the shop's text files, such as cp1251.")],
    "format": Annotated[
        str | None, option("NAME", "SHOP's layout or rules, such as hybrid-flow or no-wait.")
    ],
    "index": Annotated[str | None, option("N", "One shop of a collection, by name or counting from 1.")],
}
_PARAMETERS = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
    for name, annotation in _OPTIONS.items()
]


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets them as part of its `shop`, which it passes on like any path."""
    signature = inspect.signature(command, eval_str=True)
    if "shop" not in signature.parameters:
        return command

    @wraps(command)
    def reading(**arguments: Any) -> None:
        given = {name: value for name in _OPTIONS if (value := arguments.pop(name)) not in (None, [])}
        if given:
            arguments["shop"] = _shop_file(arguments["shop"], given)
        command(**arguments)

    reading.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *_PARAMETERS])  # type: ignore[attr-defined]
    reading.__annotations__ = command.__annotations__ | _OPTIONS
    return reading


def _shop_file(path: str | None, given: dict[str, Any]) -> object:
    from paretoshop.fronts.sources import ShopFile
    from paretoshop.instances.formats.options import Options, paths, start_date

    if path is None:
        raise InputError("the reading options need a SHOP to read")
    start = start_date(given["start"]) if "start" in given else None
    given |= {"with_": paths(given.get("with_")), "start": start}
    return ShopFile(path, Options(**given))
