"""Readers and writers of shop files. docs/formats.md describes them."""

from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, read_text, write_text
from paretoshop.instances.formats.classic import WRITERS, parse_classic, write_classic
from paretoshop.instances.formats.shop_json import json_text, read_shop_json
from paretoshop.instances.shop import Shop


def read(path: PathLike) -> Shop:
    """Read a shop: `.json`, `.xlsx`, `.csv`, `.tsv`, `.fjs`, `.jsp` or a Taillard file."""
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        return read_shop_json(path)
    text = read_text(path)
    return read_shop_json(path) if text.lstrip().startswith("{") else parse_classic(text, path)


def write(shop: Shop, path: PathLike, *, lossy: bool = False) -> None:
    """Write a shop in the format that the extension names."""
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_text(path, json_text(shop))
    elif suffix in WRITERS:
        write_classic(shop, path, lossy=lossy)
    else:
        raise InputError(f'{path}: cannot write a shop as "{suffix}"')
