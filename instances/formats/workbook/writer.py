"""Writing a shop as a workbook or a text table, and making sure that nothing was lost."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import PathLike, replacing
from paretoshop.instances.formats.notices import held
from paretoshop.instances.formats.tables import (
    Page,
    Sheet,
    delimited_text,
    load_sheets,
    write_delimited,
    write_workbook,
)
from paretoshop.instances.formats.tables.delimited import parse_delimited
from paretoshop.instances.formats.tables.words import natural_key
from paretoshop.instances.formats.workbook.names import LIST_MARKS, bracketed, skeleton
from paretoshop.instances.formats.workbook.reader import shop_of_sheets, usual_objectives
from paretoshop.instances.formats.workbook.shop_pages import shop_pages
from paretoshop.instances.shop import Shop


def write_shop_tables(shop: Shop, path: PathLike) -> None:
    """The file is read back before it takes its place, since a cell cannot hold every name."""
    name = Path(path).stem
    if not all(buffer.machines for buffer in shop.buffers):
        shop = shop.replace(buffers=[buffer for buffer in shop.buffers if buffer.machines] or None)
    with replacing(path) as scratch:
        try:
            if scratch.suffix.lower() == ".xlsx":
                write_workbook(scratch, list(shop_pages(shop, flat=False).values()))
            else:
                write_delimited(scratch, _text_rows(shop, name))
        except InputError as error:
            raise InputError(str(error).replace(str(scratch), str(path))) from None
        try:
            with held():
                copy = shop_of_sheets(load_sheets(scratch), name)
            fault = _first_change(_content(shop), _content(copy))
        except InputError as error:
            fault = str(error).removeprefix(str(scratch)).lstrip(",: ")
        if fault:
            raise InputError(f"{path}: a table cannot hold this shop exactly: {fault}. Write .json instead")


def sheet_of(shop: Shop, name: str) -> Sheet:
    """The shop as a text table, to which the sheets of other files can be added."""
    return parse_delimited(delimited_text(name, _text_rows(shop, "")), name)


def _text_rows(shop: Shop, name: str) -> Iterator[Sequence[object]]:
    """One flat table. Further sections follow only for what it cannot say."""
    pages = shop_pages(shop, flat=True)
    routings = pages.pop("Routings")
    if _distinct([job.name for job in shop.jobs]):
        del pages["Orders"]
    if len(pages["Machines"].header) == 1 and _routings_imply_machines(shop):
        del pages["Machines"]
    if shop.name == name and shop.objectives == usual_objectives(shop) and _only_basics(pages["Settings"]):
        del pages["Settings"]
    yield from [routings.header, *routings.rows]
    for page in pages.values():
        yield from [[], [f"[{page.name}]"], page.header, *page.rows]


def _routings_imply_machines(shop: Shop) -> bool:
    names = [machine.name for machine in shop.machines]
    used = sorted(dict.fromkeys(option.machine for option in shop.options()), key=natural_key)
    return not shop.resources and used == names and _distinct(names) and not any(map(_could_be_a_list, names))


def _could_be_a_list(name: str) -> bool:
    return bool(LIST_MARKS.search(name)) or "/" in name or bool(bracketed(name))


def _only_basics(settings: Page) -> bool:
    return all(title in ("Name", "Objectives", "Time unit") for title, _ in settings.rows)


def _distinct(names: list[str]) -> bool:
    return len(set(map(skeleton, names))) == len(names)


def _content(shop: Shop) -> Any:
    content = {**shop.to_dict(), "objectives": list(shop.objectives)}
    for machine, fields in zip(shop.machines, content["machines"], strict=True):
        if machine.switch_off:
            fields["switch_off"] = machine.switch_off.model_dump(mode="json")
    return _without_empties(content)


def _without_empties(value: Any) -> Any:
    if isinstance(value, dict):
        pruned = {key: _without_empties(item) for key, item in value.items()}
        return {key: item for key, item in pruned.items() if item not in ("", [], {})}
    return list(map(_without_empties, value)) if isinstance(value, list) else value


def _first_change(before: Any, after: Any) -> str | None:
    if before == after:
        return None
    if isinstance(before, dict) and isinstance(after, dict):
        pairs = [(before.get(key), after.get(key)) for key in before | after]
    elif isinstance(before, list) and isinstance(after, list):
        pairs = list(zip_longest(before, after))
    else:
        return f"{quoted(before)} would come back as {quoted(after)}"
    return next(filter(None, (_first_change(*pair) for pair in pairs)))
