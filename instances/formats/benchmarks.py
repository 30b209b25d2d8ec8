"""Telling the text layouts of benchmarks apart, and finding one shop in a collection."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, read_text
from paretoshop.instances.formats.fjs import parse_fjs, parse_precedence, parse_vehicles, parse_workers
from paretoshop.instances.formats.job_shops import (
    captions,
    parse_flow,
    parse_hybrid_flow,
    parse_jsp,
    parse_sites,
    parse_taillard,
)
from paretoshop.instances.formats.lines import Fields, Line, require_width, split_lines
from paretoshop.instances.formats.options import chosen
from paretoshop.instances.formats.ovens import parse_ovens, states_ovens
from paretoshop.instances.numbers import exact
from paretoshop.instances.shop import MOST_MODES, Shop

Parser = Callable[[list[Line]], Fields]
_PARSERS: dict[str, Parser] = {
    "fjs": parse_fjs,
    "jsp": partial(parse_jsp, uneven=True),
    "taillard": parse_taillard,
    "flow": parse_flow,
    "flow-by-machine": partial(parse_flow, by_machine=True),
    "hybrid-flow": parse_hybrid_flow,
    "precedence": parse_precedence,
    "transport": parse_vehicles,
    "workers": parse_workers,
    "sites": parse_sites,
    "ovens": parse_ovens,
}
LAYOUTS = [*_PARSERS, "tariff"]
LAYOUT_BY_SUFFIX = {".fjsw": "workers", ".dzn": "ovens"}  # with no other layout under that extension
_BY_SUFFIX: dict[str, Parser] = {".fjs": parse_fjs, ".jsp": parse_jsp, ".taillard": parse_taillard}


def parse_benchmark(text: str, path: PathLike, layout: str | None, index: int | str | None) -> Shop:
    """Without a `layout`, the extension names it, or else the file's shape does."""
    try:
        shops = _collection(split_lines(text))
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    with located(path):
        name, lines = shops[chosen([name for name, _ in shops], index)]
    is_column = all(len(line.words) == 1 for line in lines)
    if layout == "tariff" or (
        not layout and is_column and all(map(Path.is_file, _companions(path) or [Path()]))
    ):
        fields = _parallel_machines(path)
    else:
        try:
            fields = _PARSERS[layout](lines) if layout else _parse_unnamed(lines, Path(path).suffix.lower())
        except InputError as error:
            raise InputError(f"{path}, {error}") from None
    with located(path):
        return Shop.from_dict({"name": name if len(shops) > 1 else Path(path).stem, **fields})


def _collection(lines: list[Line]) -> list[tuple[str, list[Line]]]:
    """OR-Library begins each shop with "instance NAME", and Taillard with a caption about jobs."""
    named = [
        at for at, line in enumerate(lines) if len(line.words) == 2 and line.words[0].lower() == "instance"
    ]
    captioned = [
        at for at, line in enumerate(lines) if re.match(r"(nb|number)\b.*jobs", " ".join(line.words).lower())
    ]
    starts = named or captioned
    if len(starts) < 2:
        return [(lines[named[0]].words[1] if named else "1", lines)]
    shops = []
    for number, (first, following) in enumerate(pairwise([*starts, len(lines)]), 1):
        own = lines[first:following]
        while len(own) > 1 and (own[-1].is_caption or own[-1].words[0].startswith("++")):
            own = own[:-1]
        shops.append((lines[first].words[1] if named else str(number), own))
    return shops


def _parse_unnamed(lines: list[Line], suffix: str) -> Fields:
    if states_ovens(lines):
        return parse_ovens(lines)
    if suffix not in _BY_SUFFIX and captions(lines) & {"times", "processing"}:
        return parse_taillard(lines)
    usual = {suffix: _BY_SUFFIX[suffix]} if suffix in _BY_SUFFIX else _BY_SUFFIX
    readings = _readings(lines, usual)
    if len(readings) > 1:
        raise lines[0].error(
            f"the numbers fit {' and '.join(readings)}. Name one with --format, or as the extension"
        )
    readings = readings or _readings(lines, {name: _PARSERS[name] for name in _rarer_layouts(lines, suffix)})
    if len(readings) > 1:
        raise lines[0].error(f"the numbers fit {' and '.join(readings)}. Name one with --format")
    if readings:
        return next(iter(readings.values()))
    if likeliest := _likeliest_parser(lines, suffix):
        return likeliest(lines)
    raise lines[0].error(
        f"the numbers fit no layout that shows by itself. Name one with --format: {', '.join(LAYOUTS)}"
    )


def _readings(lines: list[Line], parsers: dict[str, Parser]) -> dict[str, Fields]:
    readings = {}
    for name, parse in parsers.items():
        with suppress(InputError):
            readings[name] = parse(lines)
    return readings


def _rarer_layouts(lines: list[Line], suffix: str) -> list[str]:
    """Those that a damaged file of a usual layout is unlikely to pass for."""
    header, *rows = [line for line in lines if not line.is_caption and line.words[0][0] != "+"] or lines
    # If only the last route is short, the file was more likely cut off.
    is_uneven = any(f"{len(row.words) / 2:g}" != header.words[-1] for row in rows[:-1])
    is_matrix = len({len(row.words) for row in rows}) == 1 and suffix not in _BY_SUFFIX
    has_header = is_matrix and sorted(header.words[:2]) == sorted(map(str, (len(rows), len(rows[0].words))))
    return [
        *["jsp"] * (is_uneven and suffix != ".fjs"),
        *["precedence"] * _has_arcs(lines),
        *["workers"] * (len(header.words) == 3),
        *["sites"] * _counts_sites([header, *rows]),
        *["hybrid-flow"] * (len(header.words) == 1 or is_matrix),
        *["flow", "flow-by-machine"] * has_header,
    ]


def _counts_sites(lines: list[Line]) -> bool:
    """Their number has a line of its own, where a hybrid flow shop has one number for each of its stages."""
    widths = [len(line.words) for line in lines[:4]]
    return (widths[:3] == [1, 1, 1] and widths[-1] > 1) or (widths[:2] == [2, 1] and widths[-1] > 2)


def _has_arcs(lines: list[Line]) -> bool:
    return [len(line.words) for line in lines[:2]] == [3, 2]


def _likeliest_parser(lines: list[Line], suffix: str) -> Parser | None:
    """The layout whose complaint will make sense, if the file's beginning resembles any."""
    header, *rows = [line for line in lines if not line.is_caption and line.words[0][0] != "+"] or lines
    if _has_arcs(lines) and suffix != ".jsp" and header.words[1] != "1" and len(rows) > 2:
        return parse_precedence
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if _counts_sites([header, *rows]):
        return parse_sites
    if (
        len(rows) > 1
        and len(header.words) == len(rows[0].words) == 1
        and rows[0].words == [str(len(rows[1].words))]
    ):
        return parse_hybrid_flow
    if not rows or not 2 <= len(header.words) <= 3:
        return None
    if len(header.words) == 2 and header.words[1] == f"{len(rows[0].words) / 2:g}":
        return parse_jsp
    with suppress(InputError):
        parse_fjs([header._replace(words=["1", header.words[1]]), rows[0]])
        return parse_fjs
    return parse_fjs if len(header.words) == 3 or "(" in "".join(rows[0].words) else None


def _companions(path: PathLike) -> list[Path]:
    """The files of lengths, powers and prices, whose names differ in _p, _e and _c."""
    match = re.fullmatch(r"(.*_)[pec](\d*)", Path(path).stem)
    return [Path(path).with_stem(f"{match[1]}{kind}{match[2]}") for kind in "pec"] if match else []


def _parallel_machines(path: PathLike) -> Fields:
    """Jobs of one operation on identical machines of different power, under a price for each time slot."""
    if not (files := _companions(path)):
        raise InputError(f"{path}: this layout has three files, named like a_p1.txt, a_e1.txt and a_c1.txt")
    times, powers, prices = map(_column, files)
    if len(times) * len(powers) > MOST_MODES:
        raise InputError(f"{path}: the limit is {MOST_MODES:,} choices of operation and machine")
    machines = [{"name": f"M{number}", "power": power} for number, power in enumerate(powers, 1)]
    return {
        "objectives": ["makespan", "energy_cost"],
        "horizon": len(prices),
        "tariff": {"prices": list(enumerate(prices))},
        "machines": machines,
        "jobs": [
            {
                "name": f"J{n}",
                "operations": [{"options": [{"machine": m["name"], "time": time} for m in machines]}],
            }
            for n, time in enumerate(times, 1)
        ],
    }


def _column(path: Path) -> list[object]:
    text = read_text(path)
    with located(path):
        lines = split_lines(text)
        require_width(lines, 1, "one to a line")
        return [exact(line.words[0]) for line in lines]
