"""Telling the text layouts of benchmarks apart, and finding one shop in a collection."""

import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, read_text
from paretoshop.instances.formats import fjs, job_shops, ovens
from paretoshop.instances.formats.lines import Line, flow_shop, require_width, split_lines
from paretoshop.instances.formats.options import chosen
from paretoshop.instances.numbers import exact
from paretoshop.instances.shop import Shop
from paretoshop.instances.sites import Fields

Parser = Callable[[list[Line]], Fields]
_PARSERS: dict[str, Parser] = {
    "fjs": fjs.parse_fjs,
    "jsp": partial(job_shops.parse_jsp, uneven=True),
    "taillard": job_shops.parse_taillard,
    "flow": job_shops.parse_flow,
    "flow-by-machine": partial(job_shops.parse_flow, by_machine=True),
    "hybrid-flow": job_shops.parse_hybrid_flow,
    "precedence": fjs.parse_precedence,
    "transport": fjs.parse_vehicles,
    "workers": fjs.parse_workers,
    "sites": job_shops.parse_sites,
    "ovens": ovens.parse_ovens,
}
LAYOUTS = [*_PARSERS, "tariff"]
_USUAL: dict[str, Parser] = {
    ".fjs": fjs.parse_fjs,
    ".jsp": job_shops.parse_jsp,
    ".taillard": job_shops.parse_taillard,
}


def parse_benchmark(text: str, path: PathLike, layout: str | None, index: int | str | None) -> Shop:
    """Without a `layout`, the extension names it, or else the file's shape does."""
    with located(path):
        shops = _collection(split_lines(text))
        name, lines = shops[chosen([name for name, _ in shops], index)]
    files, is_column = _companions(path), all(len(line.words) == 1 for line in lines)
    if layout == "tariff" or (not layout and is_column and files and all(map(Path.is_file, files))):
        fields = _parallel_machines(path, files)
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
    if ovens.states_ovens(lines):
        return ovens.parse_ovens(lines)
    if suffix not in _USUAL and job_shops.captions(lines) & {"times", "processing"}:
        return job_shops.parse_taillard(lines)
    rarer, likeliest = _resembled(job_shops.numbers_in(lines), suffix)
    for parsers in ({suffix: _USUAL[suffix]} if suffix in _USUAL else _USUAL, rarer):
        readings = {}
        for name, parse in parsers.items():
            with suppress(InputError):
                readings[name] = parse(lines)
        if len(readings) > 1:
            raise lines[0].error(f"the numbers fit {' and '.join(readings)}. Name one with --format")
        if readings:
            return readings.popitem()[1]
    if likeliest:
        return likeliest(lines)
    raise lines[0].error(
        f"the numbers fit no layout that shows by itself. Name one with --format: {', '.join(LAYOUTS)}"
    )


def _resembled(lines: list[Line], suffix: str) -> tuple[dict[str, Parser], Parser | None]:
    """The rarer layouts that the file could have, and the layout whose complaint will make most sense.

    A damaged file of a usual layout is unlikely to pass for one of the former.
    """
    header, widths = lines[0].words, [len(line.words) for line in lines]
    has_arcs, is_matrix = widths[:2] == [3, 2], len(set(widths[1:])) == 1 and suffix not in _USUAL
    are_pairs = [f"{width / 2:g}" == header[-1] for width in widths[1:]]
    # The number of sites has a line of its own, where a hybrid flow shop has one number for each stage.
    has_sites = (widths[:3] == [1, 1, 1] and widths[:4][-1] > 1) or (
        widths[:2] == [2, 1] and widths[:4][-1] > 2
    )
    could_be = {
        "jsp": suffix != ".fjs"
        and not all(are_pairs[:-1]),  # If only the last route is short, it was cut off.
        "precedence": has_arcs,
        "workers": widths[0] == 3,
        "sites": has_sites,
        "hybrid-flow": widths[0] == 1 or is_matrix,
        **dict.fromkeys(["flow", "flow-by-machine"], is_matrix and job_shops.counts_the_rest(lines)),
    }
    begins_like = [
        (fjs.parse_precedence, has_arcs and suffix != ".jsp" and header[1] != "1" and len(lines) > 3),
        (_USUAL.get(suffix), suffix in _USUAL),
        (job_shops.parse_sites, has_sites),
        (
            job_shops.parse_hybrid_flow,
            len(lines) > 2 and widths[0] == 1 and lines[1].words == [str(widths[2])],
        ),
        (job_shops.parse_jsp, widths[0] == 2 and any(are_pairs[:1])),
        (
            fjs.parse_fjs,
            len(lines) > 1 and (widths[0] == 3 or (widths[0] == 2 and fjs.holds_a_job(lines[1]))),
        ),
    ]
    likeliest = next((parse for parse, is_like in begins_like if is_like), None)
    return {name: _PARSERS[name] for name, fits in could_be.items() if fits}, likeliest


def _companions(path: PathLike) -> list[Path]:
    """The files of lengths, powers and prices, whose names differ in _p, _e and _c."""
    match = re.fullmatch(r"(.*_)[pec](\d*)", Path(path).stem)
    return [Path(path).with_stem(f"{match[1]}{kind}{match[2]}") for kind in "pec"] if match else []


def _parallel_machines(path: PathLike, files: list[Path]) -> Fields:
    """Jobs of one operation on identical machines of different power, under a price for each time slot."""
    if not files:
        raise InputError(f"{path}: this layout has three files, named like a_p1.txt, a_e1.txt and a_c1.txt")
    times, powers, prices = map(_column, files)
    with located(path):
        fields = flow_shop([[time] for time in times], [len(powers)])
    for machine, power in zip(fields["machines"], powers, strict=True):
        machine["power"] = power
    tariff = {"prices": list(enumerate(prices))}
    return fields | {"objectives": ["makespan", "energy_cost"], "horizon": len(prices), "tariff": tariff}


def _column(path: Path) -> list[Fraction]:
    text = read_text(path)
    with located(path):
        require_width(lines := split_lines(text), 1, "one to a line")
        return [exact(line.words[0]) for line in lines]
