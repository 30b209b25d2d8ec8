"""What a user may say about a shop's files, beyond what they say themselves."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.fields import TimeZone
from paretoshop.instances.files import PathLike, located


@dataclass(frozen=True, kw_only=True)
class Options:
    """The checked options of `read`, which describes them."""

    with_: tuple[PathLike, ...] = ()
    prices: PathLike | None = None
    map: PathLike | None = None
    start: datetime | None = None
    time_zone: str | None = None
    encoding: str | None = None
    format: str | None = None
    index: int | str | None = None

    def __post_init__(self) -> None:
        for file in (*self.with_, self.prices, self.map):
            if not isinstance(file, str | os.PathLike | None):
                raise InputError(f"expected the path of a file, not {quoted(file)}")
        for name in ("time_zone", "encoding", "format"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name}: expected a name, not {quoted(getattr(self, name))}")
        if self.time_zone is not None:
            known_zone(self.time_zone)


def paths(given: PathLike | Iterable[PathLike] | None) -> tuple[PathLike, ...]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(given)
    return () if given is None else (given,)


def start_date(given: str | date) -> datetime:
    from paretoshop.instances.formats.tables.dates import parse_moment  # Most runs need no tables.

    with located("start"):
        moment = parse_moment(given) if isinstance(given, str) else given
    if not isinstance(moment, date):
        raise InputError(f"start: expected a date and time such as 2027-03-15 06:00, not {quoted(given)}")
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def local_start(start: datetime, zone: str | None) -> datetime:
    if start.tzinfo is not None and zone is None:
        raise InputError("the start has an offset from UTC. Write the local time, or give --time-zone too")
    return start.astimezone(ZoneInfo(zone)).replace(tzinfo=None) if start.tzinfo and zone else start


def known_zone(name: str) -> str:
    try:
        return TypeAdapter[str](TimeZone).validate_python(name)
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def chosen(names: list[str], index: int | str | None) -> int:
    """The position of one shop of a collection, given by its name or counting from 1."""
    if index is None and len(names) == 1:
        return 0
    folded = [name.casefold() for name in names]
    if isinstance(index, str) and index.casefold() in folded:
        return folded.index(index.casefold())
    if str(index) in map(str, range(1, len(names) + 1)):
        return int(str(index)) - 1
    shown = ", ".join(names[:20]) + ", ..." * (len(names) > 20)
    held = f"{len(names):,} shops: {shown}" if len(names) > 1 else "only one shop"
    wrong = "" if index is None else f"no shop {quoted(index)}: "
    raise InputError(f"{wrong}the file holds {held}. Choose one with --index, by name or counting from 1")
