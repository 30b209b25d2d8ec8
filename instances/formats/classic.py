"""Reading and writing the classic benchmark formats, which hold little but routes and times."""

from collections.abc import Callable, Iterator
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
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop

_PARSERS = {".fjs": parse_fjs, ".jsp": parse_jsp, ".taillard": parse_taillard}
WRITERS = {".fjs": fjs_text, ".jsp": jsp_text, ".taillard": taillard_text, ".txt": taillard_text}
_ROUTES = {"machines", "jobs", "operations", "options", "machine", "time"}
# Without these, the same schedules are feasible and take as long.
_LABELS = {"source", "objectives", "time_unit", "start", "family", "names"}


def parse_classic(text: str, path: PathLike) -> Shop:
    """The extension names the format. Any other file is known by its shape."""
    try:
        fields = _PARSERS.get(Path(path).suffix.lower(), _parse_by_shape)(split_lines(text))
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    with located(path):
        return Shop.from_dict({"name": Path(path).stem, **fields})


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


def write_classic(shop: Shop, path: PathLike, *, lossy: bool) -> None:
    """Refuse to lose a rule of the shop unless `lossy`, and name whatever is left out."""
    suffix = Path(path).suffix.lower()
    with located(path):
        text = WRITERS[suffix](shop)
    held = _ROUTES | ({"changeovers", "family"} if suffix == ".fjs" else set())
    lost = [field for field in dict.fromkeys(_fields_in_use(shop)) if field not in held]
    rules = [field for field in lost if field not in _LABELS]
    if rules and not lossy:
        raise InputError(
            f"{path}: {suffix} cannot hold {', '.join(rules)}. "
            "Write .json or .xlsx, or leave these out with --lossy"
        )
    if lost:
        notify(f"{path}: left out, as {suffix} has no place for them: {', '.join(lost)}")
    write_text(path, text)


def _fields_in_use(shop: Shop) -> Iterator[str]:
    records: list[Record] = [shop, *shop.machines, *shop.jobs, *shop.operations(), *shop.options()]
    for record in records:
        known = type(record).model_fields
        for field in sorted(record.model_fields_set - {"name"}):
            value = getattr(record, field)
            if value != known[field].default and value != {}:
                yield field
    numbered = all(job.name == f"J{number}" for number, job in enumerate(shop.jobs, 1)) and all(
        machine.name == f"M{number}" for number, machine in enumerate(shop.machines, 1)
    )
    if not numbered or any(operation.name for operation in shop.operations()):
        yield "names"
