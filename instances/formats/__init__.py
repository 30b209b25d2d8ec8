"""Readers and writers of shop files. docs/formats.md describes them."""

from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, read_text, write_text
from paretoshop.instances.formats.classic import WRITERS, parse_classic, write_classic
from paretoshop.instances.formats.shop_json import json_text, read_shop_json
from paretoshop.instances.shop import Shop

_TABLES = (".xlsx", ".csv", ".tsv")
WRITABLE = (".json", *_TABLES, *WRITERS)


def read(path: PathLike) -> Shop:
    """Read the shop at `path`: `.json`, `.xlsx`, `.csv`, `.tsv`, `.fjs`, `.jsp` or a Taillard file.

    Whatever is ignored or assumed is reported as an `InputWarning`.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        return read_shop_json(path)
    if suffix in (".ods", ".numbers"):
        raise InputError(f"{path}: {suffix} files cannot be read. Save it as .xlsx")
    if suffix in (*_TABLES, ".xlsm", ".xls"):
        return _read_tables(path)
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return read_shop_json(path)
    if suffix not in (".fjs", ".jsp") and _has_a_table_header(text):
        return _read_tables(path)
    return parse_classic(text, path)


def write(shop: Shop, path: PathLike, *, lossy: bool = False) -> None:
    """Write the `shop` in the format that the extension of `path` names.

    JSON and tables hold every field. The benchmark formats hold little but routes and times, and refuse
    a shop with further rules unless `lossy` allows leaving those out.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_text(path, json_text(shop))
    elif suffix in _TABLES:
        from paretoshop.instances.formats.workbook.writer import write_shop_tables

        write_shop_tables(shop, path)
    elif suffix in WRITERS:
        write_classic(shop, path, lossy=lossy)
    else:
        raise InputError(f"{path}: a shop is written as one of {', '.join(WRITABLE)}")


def _read_tables(path: PathLike) -> Shop:
    from paretoshop.instances.formats.workbook.reader import read_shop_tables

    return read_shop_tables(path)


def _has_a_table_header(text: str) -> bool:
    """Spreadsheets save tab-separated text as .txt, which is also what many benchmarks are called."""
    lines = (line for line in text[:2000].splitlines()[:5] if line[:1].isalpha())
    return any(line.count("\t") > 1 and not line.lower().startswith(("nb", "number")) for line in lines)
