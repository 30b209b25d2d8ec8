"""Matrices with a row for each job, as papers print them: a flow shop's times, or times and machines."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from paretoshop.instances.formats.tables import Cell, Sheet, Table, Timescale
from paretoshop.instances.formats.tables.cells import Heading, Value, text_of
from paretoshop.instances.formats.tables.headers import Match, Recogniser, split_unit
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.table import MOST_TITLE_ROWS
from paretoshop.instances.formats.tables.timescale import stated_unit
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import folded, listed, natural_key, squeezed, words_of
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.layouts import (
    NOT_ELIGIBLE,
    holds_times,
    is_export,
    is_extra,
    machine_of,
)
from paretoshop.instances.formats.workbook.titles import cure_for

_KINDS = {
    "machine": "m mc machine maschine stage s station",
    "job": "j job order auftrag",
    "position": "o op operation step task",
}
_SYMBOLS = {"r": "Release", "d": "Due", "w": "Weight"}
_OF_MACHINES = {"machine", "machines", "sequence", "sequences", "route", "routes", "routing"}
_OF_ORDER = {"release", "due", "weight", "deadline", "quantity", "material_cost", "customer", "family"}
_recognise = Recogniser(vocabulary.ROUTINGS)
_role_of = Recogniser(vocabulary.SHEETS)


class _Grid(NamedTuple):
    table: Table
    columns: list[Heading]
    kind: str | None  # what the columns' titles number


def flattened_grids(sheets: list[Sheet]) -> list[Sheet]:
    """The sheets, with such matrices turned into one flat table of routings."""
    roles = (None, "routings", "orders", "machines")
    grids = [grid for s in sheets if _role_of(s.name).key in roles and (grid := _grid(s))]
    orders = [
        g for g in grids if g.kind and _OF_MACHINES.intersection(words_of(_name(g))) and not _of_times(g)
    ]
    times = [grid for grid in grids if grid not in orders] or orders[:1] * (len(orders) == 1)
    times = [grid for grid in times if grid.kind] or [
        g for g in times if _role_of(_name(g)).key != "machines"
    ]
    if not times:
        return sheets
    if len(times) > 1:
        raise times[1].table.sheet.error(
            f'this sheet and "{_name(times[0])}" could both hold the times. '
            'Name one "Processing times", and a matrix of machines "Machine sequence"'
        )
    order = next((grid for grid in orders if grid is not times[0]), None)
    used = [grid.table.sheet for grid in (times[0], order) if grid]
    return [_flat(times[0], order), *(sheet for sheet in sheets if sheet not in used)]


def _name(grid: _Grid) -> str:
    return grid.table.sheet.name or Path(grid.table.sheet.file).stem


def _of_times(grid: _Grid) -> bool:
    return not {"time", "times", "duration", "durations"}.isdisjoint(words_of(_name(grid)))


def _kind(title: str) -> str | None:
    match = re.fullmatch(r"([^\W\d_]+)[\s_.#-]*\d+", split_unit(title)[0].lower())
    return next((kind for kind, words in _KINDS.items() if match and match[1] in words.split()), None)


def _grid(sheet: Sheet) -> _Grid | None:
    rows = list(islice(sheet.rows.items(), MOST_TITLE_ROWS + 3))
    for at, (number, titles) in enumerate(rows[:-1]):
        texts = {column: text_of(value) for column, value in titles.items()}
        jobs = (c for c, text in texts.items() if _recognise(text).key == "job" and not _kind(text))
        corner = next(jobs, min(min(row) for _, row in rows[at + 1 : at + 3]))  # Units may stand below.
        others = {column: text for column, text in texts.items() if column != corner}
        kinds = [kind for text in others.values() if (kind := _kind(text))]
        kind = kinds[0] if len(kinds) > 1 and len(set(kinds)) == 1 else None
        counted = list(others.values()) in ([str(n + first) for n in range(len(others))] for first in (0, 1))
        has_corner = corner not in texts or _recognise(texts[corner]).key in ("job", "part")
        if len(others) < 2 or not (
            kind or (has_corner and (counted or not any(map(looks_numeric, others.values()))))
        ):
            continue
        is_numbered = sum(text[-1:].isdigit() for text in others.values()) > 1
        matches = {column: _recognise(_spelt_out(text, is_numbered)) for column, text in others.items()}
        keys = {match.key for column, match in matches.items() if not _kind(others[column])} - {None}
        if keys & {"machine", "step", "operation", "time", "piece_time"} or (
            not kind and keys & {"quantity", "part"}
        ):
            continue
        matches = {c: m if m.key in _OF_ORDER else Match(None, m.unit) for c, m in matches.items()}
        table = Table(sheet, number, matches | {corner: Match("job", split_unit(texts.get(corner, ""))[1])})
        spare = [heading for heading in table.spare() if not is_extra(heading.title)]
        columns = [h for h in spare if _kind(h.title)] if kind else [h for h in spare if holds_times(h)]
        if len(columns) > 1 and (kind or (columns == spare and not is_export(columns, spare))):
            _refuse_further_times(spare, kind)
            in_order = sorted(columns, key=lambda heading: natural_key(machine_of(heading)))
            return _Grid(table, in_order if kind == "position" else columns, kind)
    return None


def _spelt_out(title: str, is_numbered: bool = True) -> str:
    """Papers' symbols. A single letter may be a machine, unless the machines are numbered."""
    symbol = squeezed(title)
    return (
        _SYMBOLS.get(symbol[:1], title)
        if symbol[1:] in ("j", "i") or (is_numbered and len(symbol) == 1)
        else title
    )


def _refuse_further_times(headings: list[Heading], kind: str | None) -> None:
    """Columns that come in pairs hold a machine and its time, or a time and its setup."""
    for heading in headings:
        words = set(words_of(re.sub(r"(?<=\D)(?=\d)", " ", heading.title)))
        is_numbered = any(map(str.isdecimal, words))
        is_time = kind and is_numbered and words & {"time", "duration", "t", "pt"}
        if is_time or (not kind and "setup" in words and len(words) > 1):
            raise heading.cell.error(
                "with a row for each job, every column must hold the times of one machine. "
                "Use a row for each operation, with the columns Job, Step, Machine, Setup and Time"
            )


def _entries(grid: _Grid) -> Iterator[tuple[str, list[tuple[str, Cell]]]]:
    """Each job, with its cells and the labels that they stand under or beside."""
    rows = grid.table.rows
    if grid.kind == "job":
        for heading in grid.columns:
            yield machine_of(heading), [(row["job"].text, row.under(heading)) for row in rows]
        return
    for row in rows:
        yield row["job"].text, [(machine_of(heading), row.under(heading)) for heading in grid.columns]


def _flat(times: _Grid, order: _Grid | None) -> Sheet:
    table, sheet = times.table, times.table.sheet
    if times.kind == "position" and order is None:
        raise sheet.error('the columns are steps, so their machines need a sheet named "Machine sequence"')
    if order and times.kind == order.kind == "machine":
        raise order.table.sheet.error(
            "these could be the machines of each step, or the steps on each machine. "
            "Title the columns O1, O2, ... and list the machines in their order"
        )
    labels = [label for label, _ in next(_entries(times), ("", []))[1]]
    if order is None and all(map(_kind, labels)) and labels != sorted(labels, key=natural_key):
        raise sheet.error(
            f"the route could be {listed(labels)}, or follow the machines' numbers. "
            "Sort them, or use a row for each operation"
        )
    units = [table.heading("job").unit, *(heading.unit for heading in times.columns)]
    unit = next((unit for unit in units if unit_name(unit) in SECONDS), "")
    extras = [h for h in table.headings if h.key in _OF_ORDER] if times.kind != "job" else []
    above = {number: row for number, row in sheet.rows.items() if number < table.header_row}
    header = [
        "Job",
        "Step",
        "Machine",
        f"Time ({unit})" if unit else "Time",
        *(_spelt_out(h.title) for h in extras),
    ]
    rows: list[list[Value | None]] = [list(header)]
    sequences = {folded(job): cells for job, cells in _entries(order)} if order else {}
    seen: set[str] = set()
    for at, (job, cells) in enumerate(_entries(times)):
        if not job or folded(job) in seen:
            raise cells[0][1].error("each job needs a name of its own, and one row")
        seen.add(folded(job))
        steps = _route(job, cells, sequences.get(folded(job)) if order else None, times, order)
        given = [table.rows[at].values.get(heading.column) for heading in extras]
        for step, (machine, cell) in enumerate(steps, 1):
            rows.append([job, step, machine, _time(cell, unit), *given])
    if order is None:
        sheet.note(f"read as a flow shop, in which each job passes {listed(labels)} in that order")
    for heading in times.columns:
        heading.key = "time"
    table.report_ignored(cure_for)
    numbered = enumerate(rows, table.header_row)
    flat = {n: {c: value for c, value in enumerate(row, 1) if value is not None} for n, row in numbered}
    return replace(sheet, name="Routings", rows=above | flat, widths={}, renamed={})


def _route(
    job: str,
    cells: list[tuple[str, Cell]],
    sequence: list[tuple[str, Cell]] | None,
    times: _Grid,
    order: _Grid | None,
) -> list[tuple[str, Cell]]:
    timed = [
        (label, cell) for label, cell in cells if not cell.void and cell.text.lower() not in NOT_ELIGIBLE
    ]
    if not timed:
        raise cells[0][1].error(f'the job "{job}" has no times')
    if order is None:
        return timed
    machines = [
        f"M{int(cell.text)}" if cell.text[:9].isdecimal() and len(cell.text) < 9 else cell.text
        for _, cell in sequence or ()
        if not cell.void
    ]
    if len(machines) != len(timed):
        raise order.table.sheet.error(f'the job "{job}" has {len(timed)} times, but {len(machines)} machines')
    if times.kind != "machine":
        return [(machine, cell) for machine, (_, cell) in zip(machines, timed, strict=True)]
    by_number = {re.sub(r"\D", "", label).lstrip("0"): (label, cell) for label, cell in timed}
    numbers = [re.sub(r"\D", "", machine).lstrip("0") for machine in machines]
    if set(numbers) != set(by_number):
        raise order.table.sheet.error(f'the machines of the job "{job}" are not those that have its times')
    return [by_number[number] for number in numbers]


def _time(cell: Cell, unit: str) -> Value | None:
    """Read here, where the cell still knows its place and its neighbours."""
    seconds = Timescale("s", None).duration(cell)
    own = stated_unit(cell)
    if own and own != stated_unit(Cell(Heading(cell.heading.sheet, 0, unit=unit), 0, None)):
        return f"{seconds / SECONDS[own]} {own}"
    return str(seconds / SECONDS[unit_name(unit)] if own else seconds)
