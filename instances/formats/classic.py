"""Reading and writing the classic benchmark formats, which hold little but routes and times."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, write_text
from paretoshop.instances.formats.fjs import fjs_text, parse_fjs
from paretoshop.instances.formats.job_shops import (
    captions,
    jsp_text,
    parse_jsp,
    parse_taillard,
    taillard_text,
)
from paretoshop.instances.formats.lines import Fields, Line, split_lines
from paretoshop.instances.formats.losses import report_losses
from paretoshop.instances.shop import Shop

_PARSERS = {".fjs": parse_fjs, ".jsp": parse_jsp, ".taillard": parse_taillard}
WRITERS = {".fjs": fjs_text, ".jsp": jsp_text, ".taillard": taillard_text, ".txt": taillard_text}
_ROUTES = {"machines", "jobs", "operations", "options", "machine", "time"}


def parse_classic(text: str, path: PathLike) -> Shop:
    """The extension names the format. Any other file is known by its shape."""
    try:
        fields = _PARSERS.get(Path(path).suffix.lower(), _parse_by_shape)(split_lines(text))
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    with located(path):
        return Shop.from_dict({"name": Path(path).stem, **fields})


def write_classic(shop: Shop, path: PathLike, *, lossy: bool) -> None:
    suffix = Path(path).suffix.lower()
    with located(path):
        text = WRITERS[suffix](shop)
    held = _ROUTES | ({"changeovers", "family"} if suffix == ".fjs" else set())
    report_losses(shop, path, held=held, lossy=lossy)
    write_text(path, text)


def _parse_by_shape(lines: list[Line]) -> Fields:
    if captions(lines) & {"times", "processing"}:
        return parse_taillard(lines)
    readings = {}
    for suffix, parse in _PARSERS.items():
        with suppress(InputError):
            readings[suffix] = parse(lines)
    if len(readings) > 1:
        raise lines[0].error(
            f"the numbers fit {' and '.join(readings)}. Give the file one of these extensions"
        )
    return next(iter(readings.values())) if readings else _likeliest_parser(lines)(lines)


def _likeliest_parser(lines: list[Line]) -> Callable[[list[Line]], Fields]:
    """The format whose complaint will make most sense."""
    header, *rows = lines
    if rows and len(header.words) == 2 and header.words[1] == f"{len(rows[0].words) / 2:g}":
        return parse_jsp
    return parse_fjs
