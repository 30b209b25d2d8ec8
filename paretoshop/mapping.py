"""Drafting the map from an export's titles to ours."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path

from paretoshop.fronts.outputs import TABLE_FORMATS, require_output
from paretoshop.fronts.sources import ShopFile
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.options import Options, paths, start_date
from paretoshop.instances.formats.tables import Page, write_delimited, write_workbook
from paretoshop.instances.formats.workbook.map_draft import HEADER, draft_map
from paretoshop.instances.frames import as_workbook, taking_frames


@taking_frames
def map(
    shop: PathLike,
    more: PathLike | Iterable[PathLike] | None = None,
    *,
    out: PathLike = "map.csv",
    prices: PathLike | None = None,
    map: PathLike | None = None,
    start: str | date | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
) -> list[str]:
    """Write a draft of the map for `read`, and return the points to check in it.

    Args:
        shop, more: The tables of an export.
        out: A new `.csv`, `.tsv` or `.xlsx` file. One that exists may have been corrected, and is left alone.
        map: An earlier map, whose rows the draft keeps for these tables.
        prices, start, time_zone, encoding: As in `read`.
    """
    if Path(out).exists():
        raise InputError(f"{out}: the file exists. Delete it, or choose another name")
    suffix = require_output(out, TABLE_FORMATS)
    begins = None if start is None else start_date(start)
    options = Options(prices=prices, map=map, start=begins, time_zone=time_zone, encoding=encoding)
    if isinstance(shop, ShopFile):
        options = shop.options
    files = (*paths(as_workbook(more)), *options.with_)
    rows, points = draft_map(as_workbook(shop), replace(options, with_=files))
    if suffix == ".xlsx":
        write_workbook(out, [Page("Map", HEADER, [[cell or None for cell in row] for row in rows])])
    else:
        write_delimited(out, [HEADER, *rows])
    return points
