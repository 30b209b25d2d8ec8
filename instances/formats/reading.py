"""Which reader a file goes to, and the options that hold for all of them."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, read_text
from paretoshop.instances.formats.benchmarks import parse_benchmark
from paretoshop.instances.formats.families import note_open_rules, parse_format, with_rules
from paretoshop.instances.formats.notices import held, notify
from paretoshop.instances.formats.options import Options, chosen, local_start
from paretoshop.instances.formats.shop_json import read_shop_json
from paretoshop.instances.shop import Shop

TABLES = (".xlsx", ".csv", ".tsv")
READ_AS_TABLES = (*TABLES, ".xlsm", ".xls")
_LAYOUT_BY_SUFFIX = {".json": "json", ".fjsw": "workers", ".dzn": "ovens"} | dict.fromkeys(
    READ_AS_TABLES, "table"
)


def read_shop(path: PathLike, options: Options) -> Shop:
    return with_notes(lambda: _read_shop(path, options), path, options)


def with_notes(read: Callable[[], Shop], path: PathLike, options: Options) -> Shop:
    """Tell each note once, and keep it with the shop, less the folders, as plans are passed on."""
    with held() as told:
        shop = read()
    notes = list(dict.fromkeys(told))
    for note in notes:
        notify(note)
    for file in filter(None, (path, *options.with_, options.prices)):
        notes = [note.replace(str(file), Path(file).name) for note in notes]
    return shop.with_origin(replace(shop.origin, notes=tuple(dict.fromkeys([*shop.origin.notes, *notes]))))


def _read_shop(path: PathLike, options: Options) -> Shop:
    """The reader follows from `options.format`, or else the extension, or else the content."""
    (layout, rules), suffix = parse_format(options.format), Path(path).suffix.lower()
    if suffix in (".ods", ".numbers"):
        raise InputError(f"{path}: {suffix} files cannot be read. Save it as .xlsx")
    layout = layout or _LAYOUT_BY_SUFFIX.get(suffix)
    text = "" if layout in ("json", "table") else _text(path, options.encoding)
    if layout == "json" or (not layout and re.match(r"\s*(\{|\[\s*[\[{])", text)):
        return with_options(read_shop_json(path, options), path, replace(options, index=None))
    if layout == "table" or (not layout and suffix not in (".fjs", ".jsp") and _has_a_table_header(text)):
        from paretoshop.instances.formats.workbook.reader import shop_of_tables  # Most runs need no tables.

        shop = shop_of_tables(path, options)
        return with_options(shop, path, Options(format=options.format, index=options.index))
    shop = with_options(
        parse_benchmark(text, path, layout, options.index), path, replace(options, index=None)
    )
    return note_open_rules(shop, path, rules)


def with_options(shop: Shop, path: PathLike, options: Options) -> Shop:
    """Apply the options that the shop's reader has not."""
    with located(path):
        chosen([""], options.index)
        if options.time_zone:
            shop = shop.replace(time_zone=options.time_zone)
        if options.start:
            shop = shop.replace(start=local_start(options.start, shop.time_zone))
    if options.with_ or options.prices:
        from paretoshop.instances.formats.workbook.reader import shop_of_tables

        shop = shop_of_tables(path, options, base=shop)
    with located(path):
        return with_rules(shop, parse_format(options.format)[1])


def _text(path: PathLike, encoding: str | None) -> str:
    """A benchmark that was saved from a spreadsheet has a line for each row of its first sheet."""
    if Path(path).suffix.lower() not in TABLES:
        return read_text(path, encoding)
    from paretoshop.instances.formats.tables import load_sheets, text_of

    rows = load_sheets(path, encoding)[0].rows
    return "\n".join(
        " ".join(map(text_of, rows.get(number, {}).values())) for number in range(1, max(rows) + 1)
    )


def _has_a_table_header(text: str) -> bool:
    """Spreadsheets and exports save tables as .txt, which is also what many benchmarks are called."""
    lines = [line for line in text[:4000].splitlines() if line.strip() and not line.startswith("#")]
    titled = [
        line for line in lines[:5] if line[:1].isalpha() and not line.lower().startswith(("nb", "number"))
    ]
    if re.search(r"^\s*eligible_machine\s*=", text, re.MULTILINE):  # the ovens' lists are full of commas
        return False
    has_marks = any(2 * sum(line.count(mark) > 1 for line in lines) > len(lines) for mark in ",;|")
    return has_marks or any(line.count("\t") > 1 for line in titled)
