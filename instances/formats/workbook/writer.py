"""Writing a shop as a workbook or a text table, and making sure that nothing was lost."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import zip_longest
from pathlib import Path
from typing import Any

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import PathLike, replacing
from paretoshop.instances.formats.notices import held
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.tables import Page, write_delimited, write_workbook
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import natural_key, squeezed
from paretoshop.instances.formats.workbook.columns import SHEETS
from paretoshop.instances.formats.workbook.maps import Map, read_map
from paretoshop.instances.formats.workbook.names import LIST_MARKS, bracketed, skeleton
from paretoshop.instances.formats.workbook.pages import ShopPages, exact_cell
from paretoshop.instances.formats.workbook.reader import shop_of_tables
from paretoshop.instances.formats.workbook.settings import usual_objectives
from paretoshop.instances.shop import Shop

_EMPTY: tuple[object, ...] = (None, "", [], {})


def write_shop_tables(shop: Shop, path: PathLike, map: PathLike | None = None) -> None:
    """The file is read back before it takes its place, since a cell cannot hold every name."""
    name, is_text = Path(path).stem, Path(path).suffix.lower() != ".xlsx"
    if not all(buffer.machines for buffer in shop.buffers):
        shop = shop.replace(buffers=[buffer for buffer in shop.buffers if buffer.machines] or None)
    titles = read_map(options := Options(map=map))
    is_flat = is_text and "orders" not in titles.rows
    pages = ShopPages(shop, flat=is_flat).pages()
    if is_flat:
        _drop_implied(pages, shop, None if map else name)
    if map:
        pages = {kind: _in_their_titles(page, kind, titles) for kind, page in pages.items()}
    with replacing(path) as scratch:
        try:
            if is_text:
                write_delimited(scratch, _text_rows(pages))
            else:
                write_workbook(scratch, list(pages.values()))
        except InputError as error:
            raise InputError(str(error).replace(str(scratch), str(path))) from None
        try:
            with held():
                copy = _content(shop_of_tables(scratch, options))
            fault = next(_changes(_content(shop), copy if "settings" in pages else copy | {"name": name}), "")
        except InputError as error:
            fault = str(error).replace(str(scratch), "").lstrip(",: ")
        if fault:
            raise InputError(f"{path}: a table cannot hold this shop exactly: {fault}. Write .json instead")


def _drop_implied(pages: dict[str, Page], shop: Shop, name: str | None) -> None:
    """A text file is one flat table. Further sections follow only for what that cannot say."""
    if _distinct([job.name for job in shop.jobs]):
        del pages["orders"]
    if len(pages["machines"].header) == 1 and _routings_imply_machines(shop):
        del pages["machines"]
    is_basic = {row[0] for row in pages["settings"].rows} <= {"Name", "Objectives", "Time unit", "Format"}
    is_basic &= not any(title.startswith(("Size", "Max time")) for title in pages["routings"].header)
    if shop.name == name and shop.objectives == usual_objectives(shop) and is_basic:
        del pages["settings"]


def _in_their_titles(page: Page, kind: str, titles: Map) -> Page:
    """Times go into the map's units. A title of ours that it uses otherwise gives way to a synonym."""
    if kind == "settings":
        return page
    theirs, recognise = titles.titles(kind), SHEETS[kind].recognise
    taken, header, columns = set(map(squeezed, titles.meanings(kind))), [], []
    for title, cells in zip(page.header, zip(*page.rows, strict=True), strict=True):
        key, unit = recognise(title)[:2]
        own, own_unit = theirs.get(key or "") or (key == "time" and theirs.get("order_time")) or ("", "")
        if own and own_unit in SECONDS and unit in SECONDS:
            factor = SECONDS[unit] / SECONDS[own_unit]
            cells = tuple(_scaled(cell, factor) for cell in cells)
        elif unit and own_unit not in ("", unit_name(unit)):
            own = ""
        if key and not own and squeezed(title) in taken:
            titles_of_key = SHEETS[kind].vocabulary[key].split(",")
            synonyms = (f"{each.strip(' ?')} ({unit})".removesuffix(" ()") for each in titles_of_key)
            own = next((each for each in synonyms if squeezed(each) not in taken), title)
        header.append(own or title)
        columns.append(cells)
    return Page(page.name, header, list(zip(*columns, strict=True)))


def _scaled(cell: object, factor: Fraction) -> object:
    """A fraction such as 1/3 is text by now."""
    is_number = isinstance(cell, Fraction) or (isinstance(cell, str) and re.fullmatch(r"-?\d+/\d+", cell))
    return exact_cell(Fraction(str(cell)) * factor) if is_number else cell


def _text_rows(pages: dict[str, Page]) -> Iterator[Sequence[object]]:
    yield from [pages["routings"].header, *pages["routings"].rows]
    for page in (page for kind, page in pages.items() if kind != "routings"):
        yield from [[], [f"[{page.name}]"], page.header, *page.rows]


def _routings_imply_machines(shop: Shop) -> bool:
    names = [machine.name for machine in shop.machines]
    used = sorted(dict.fromkeys(option.machine for option in shop.options()), key=natural_key)
    has_lists = any(LIST_MARKS.search(name) or "/" in name or bracketed(name) for name in names)
    return not shop.resources and used == names and _distinct(names) and not has_lists


def _distinct(names: list[str]) -> bool:
    return len(set(map(skeleton, names))) == len(names)


def _content(shop: Shop) -> Any:
    content = {**shop.to_dict(), "objectives": list(shop.objectives)}
    for machine, fields in zip(shop.machines, content["machines"], strict=True):
        if machine.switch_off:
            fields["switch_off"] = machine.switch_off.model_dump(mode="json")
    return content


def _changes(before: Any, after: Any) -> Iterator[str]:
    """What is empty counts as left out."""
    if before == after or (before in _EMPTY and after in _EMPTY):
        return
    if isinstance(before or after, dict) and isinstance(after or before, dict):
        before, after = before or {}, after or {}
        for key in before | after:
            yield from _changes(before.get(key), after.get(key))
    elif isinstance(before, list) and isinstance(after, list):
        for pair in zip_longest(before, after):
            yield from _changes(*pair)
    else:
        yield f"{quoted(before)} would come back as {quoted(after)}"
