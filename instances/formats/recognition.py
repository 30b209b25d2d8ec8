"""Whether a file holds a shop, even one with faults, so that no output takes its place."""

import os
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Literal

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, read_json, read_text
from paretoshop.instances.formats.notices import held
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.reading import READ_AS_TABLES, read_shop
from paretoshop.instances.formats.stored_shop import is_result

Content = Literal["shop", "result"] | None
_OUR_JSON = re.compile(rb'\{\s*"format": "paretoshop-(\w+)/')
_OF_A_SHOP = re.compile(r'"paretoshop-shop/|"(jobs|operations)"\s*:\s*\[')
_NO_SHOPS = (".html", ".png", ".svg", ".pdf", ".lp", ".mps", ".md", ".tex")


def content_of(path: PathLike) -> Content:
    """A result holds its shop too, and is told apart since another result may replace it."""
    file = Path(os.path.realpath(path))
    with suppress(OSError):
        if file.is_file() and file.suffix.lower() not in _NO_SHOPS:
            return _content_of(file, file.stat().st_mtime_ns, file.stat().st_size)
    return None


@lru_cache(maxsize=8)
def _content_of(file: Path, _changed: int, _size: int) -> Content:
    """Remembered, since an output is tried both before a search and after it."""
    with held():
        if file.suffix.lower() in READ_AS_TABLES:
            return "shop" if _has_routings(file) else None
        if file.suffix.lower() == ".json" and (content := _content_of_json(file)):
            return content
        with suppress(InputError):
            read_shop(file, Options(index=1))
            return "shop"
    return None


def _content_of_json(file: Path) -> Content:
    with open(file, "rb") as stream:
        if (ours := _OUR_JSON.match(stream.read(100))) and ours[1] == b"result":
            return "result"  # which may be very large
    with suppress(InputError):
        if is_result(read_json(file)):
            return "result"
    with suppress(InputError):
        return "shop" if _OF_A_SHOP.search(read_text(file)) else None
    return None


def _has_routings(file: Path) -> bool:
    from paretoshop.instances.formats.tables.loading import is_workbook, load_sheets
    from paretoshop.instances.formats.workbook.finding import has_routings

    try:
        sheets = load_sheets(file)
    except InputError:
        return is_workbook(file)  # such as one with a password, which is none of our outputs
    titles = [str(title) for title in sheets[0].rows.get(1, {}).values()]
    is_list = titles[:3] == ["machine", "job", "operation"] and any(
        each.startswith("start") for each in titles
    )
    is_list |= {"time left", "until"} <= set(titles)  # The first titles may be the user's own.
    is_plan = {sheet.name for sheet in sheets} >= {"Front", "Dispatch", "About"}
    is_difference = any("was late" in sheet.rows.get(1, {}).values() for sheet in sheets)
    return not (is_list or is_plan or is_difference) and has_routings(sheets)
