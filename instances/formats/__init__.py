"""Readers and writers of shop files. docs/formats.md describes them."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, write_text
from paretoshop.instances.formats.classic import WRITERS, write_classic
from paretoshop.instances.formats.options import Options, paths, start_date
from paretoshop.instances.formats.reading import TABLES, read_shop
from paretoshop.instances.formats.shop_json import json_text
from paretoshop.instances.frames import as_workbook, taking_frames
from paretoshop.instances.shop import Shop

WRITABLE = (".json", *TABLES, *WRITERS)


@taking_frames
def read(
    path: PathLike,
    *,
    with_: PathLike | Iterable[PathLike] | None = None,
    prices: PathLike | None = None,
    map: PathLike | None = None,
    start: str | date | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    index: int | str | None = None,
) -> Shop:
    """Read a shop. Whatever is ignored or assumed is reported as an `InputWarning`.

    Args:
        path: A `.json`, `.xlsx`, `.csv` or `.tsv` file, or one in a benchmark format.
        with_: More files, whose tables count as further sheets.
        prices: An exchange's or supplier's price file, as the tariff.
        map: A table of your column titles and ours.
        start, time_zone: The date of time 0 and its IANA zone, in place of the file's.
        encoding: That of the text files, if it is neither Unicode nor Windows-1252.
        format: The layout, where the file does not show it, and rules to add, as in "taillard,no-wait".
        index: One shop of a collection, by name or counting from 1.
    """
    options = Options(
        with_=paths(as_workbook(with_)),
        prices=prices,
        map=map,
        start=None if start is None else start_date(start),
        time_zone=time_zone,
        encoding=encoding,
        format=format,
        index=index,
    )
    return read_shop(as_workbook(path), options)


def write(shop: Shop, path: PathLike, *, lossy: bool = False, map: PathLike | None = None) -> None:
    """Write the `shop` in the format that the extension of `path` names.

    JSON and tables hold every field. The benchmark formats hold little but routes and times, and refuse
    a shop with further rules unless `lossy` allows leaving those out. A `map` gives tables its titles.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_text(path, json_text(shop))
    elif suffix in TABLES:
        from paretoshop.instances.formats.workbook.writer import write_shop_tables

        write_shop_tables(shop, path, map)
    elif suffix in WRITERS:
        write_classic(shop, path, lossy=lossy)
    else:
        raise InputError(f"{path}: a shop is written as one of {', '.join(WRITABLE)}")
