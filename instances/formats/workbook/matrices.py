"""Tables with a column for each machine, job or family. Their cells become rows like those of a list."""

import re
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables import Cell, Heading, Row, Sheet, Table, text_of
from paretoshop.instances.formats.tables.cells import DASHES
from paretoshop.instances.formats.tables.headers import Match, split_unit
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.table import MOST_TITLE_ROWS
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import folded, listed, natural_key, squeezed, words_of
from paretoshop.instances.formats.workbook.column_types import read_cell
from paretoshop.instances.formats.workbook.columns import FIELDS, SHEETS
from paretoshop.instances.formats.workbook.draft import Draft

MATRIX = "matrix_time"  # the key of such columns
_NOT_ELIGIBLE = DASHES | {"x", "×", "/", "inf", "∞"}
_NUMBERED = {
    **dict.fromkeys(["m", "mc", "machine", "maschine", "stage", "s", "station"], "machine"),
    **dict.fromkeys(["j", "job", "order", "auftrag"], "job"),
    **dict.fromkeys(["o", "op", "operation", "step", "task"], "step"),
}
_SYMBOLS = {"r": "Release", "d": "Due", "w": "Weight"}
_OF_ORDER = {*FIELDS["job"], "release", "quantity", "customer", "family"}
_OF_SEQUENCES = {"machine", "machines", "sequence", "sequences", "route", "routes", "routing"}
# Columns of numbers with these words in their titles are no machines.
_OF_EXPORTS = words_of(
    "setup run hrs hours days time t pt qty quantity duration id no nr row index unnamed total sum min max "
    "average mean year price cost date value priority deadline wait queue note comment"
)
_recognise = SHEETS["routings"].recognise


class Grid(Table):
    """A row for each job, as papers print them: a flow shop's times, or a job shop's times or machines."""

    numbering: str | None  # what the titles of the columns number
    sequence: "Grid | None" = None

    @property
    def is_sequence(self) -> bool:
        words = set(words_of(self.sheet.name or Path(self.sheet.file).stem))
        return bool(self.numbering and words & _OF_SEQUENCES) and not words & {"time", "times", "duration"}

    def entries(self) -> Iterator[tuple[str, Row | None, list[tuple[str, Cell]]]]:
        """Each job and its row, with its cells and the labels that they stand under or beside."""
        columns = [heading for heading in self.headings if heading.key == MATRIX]
        if self.numbering == "step":
            columns.sort(key=lambda heading: natural_key(label_of(heading)))
        if self.numbering == "job":
            for heading in columns:
                yield label_of(heading), None, [(row["job"].text, row.under(heading)) for row in self.rows]
            return
        for row in self.rows:
            yield row["job"].text, row, [(label_of(heading), row.under(heading)) for heading in columns]


def is_matrix(keys: set[str]) -> bool:
    names_operations = bool(keys & {"job", "part"}) and bool(keys & {"step", "operation"})
    return names_operations and not any(key == "machine" or key.endswith("time") for key in keys)


def label_of(heading: Heading) -> str:
    name, unit = split_unit(heading.title)
    return name if name and unit_name(unit) in SECONDS else heading.title


def claim_machine_columns(table: Table, machines: Collection[str]) -> None:
    """Those of the listed machines, or else M1, M2 and so on, or else all that hold times."""
    for key, heading in list(table.fields.items()):
        if key == "assembly" or (key not in ("job", "part", "step") and folded(heading.title) in machines):
            table.ignore(key)
    spare = [h for h in table.headings if not h.key and table.sheet.our_title(h.written)]
    chosen = [heading for heading in spare if folded(label_of(heading)) in machines]
    chosen = chosen or [heading for heading in spare if _numbered(heading.title) == "machine"]
    if len(chosen) < 2 and not machines and len(chosen := list(filter(_holds_times, spare))) > 1:
        table.sheet.note(f"read as a matrix of times on the machines {listed(list(map(label_of, chosen)))}")
    _claim(chosen if len(chosen) > 1 or machines else [], "")


def claim_pair_columns(table: Table) -> None:
    corner = table.heading("origin")
    if not corner.unit and (units := [w for w in words_of(table.caption()) if len(w) > 2 and w in SECONDS]):
        corner.unit = units[0]
    origins = set(map(folded, corner.texts))
    if table.has("destination"):
        table.heading("duration").unit = table.heading("duration").unit or corner.unit
        return
    table.ignore("duration")
    named = [h for h in table.spare() if folded(label_of(h)) in origins]
    _claim(named + [h for h in table.spare() if h.column > corner.column and _mostly_times(h)], corner.unit)


def _claim(headings: list[Heading], unit: str) -> None:
    for heading in headings:
        heading.key, heading.unit = MATRIX, heading.unit if label_of(heading) != heading.title else unit


def title_the_corner(sheet: Sheet) -> None:
    """The header of pairs is the first row with two of the names that stand at the left of later rows."""
    labels = {folded(text_of(row[min(row)])): min(row) for row in sheet.rows.values()}
    for row in sheet.rows.values():
        columns = [at for at, value in row.items() if labels.get(folded(text_of(value)), at) < at]
        if len(columns) > 1:
            corner = labels[folded(text_of(row[columns[0]]))]
            row[corner] = f"From ({split_unit(sheet.our_title(text_of(row.get(corner))))[1]})"
            return


def grid_in(sheet: Sheet) -> Grid | None:
    rows = list(islice(sheet.rows.items(), MOST_TITLE_ROWS + 3))
    for at, (number, titles) in enumerate(rows[:-1]):
        texts = {column: sheet.our_title(text_of(value)) for column, value in titles.items()}
        jobs = (c for c, text in texts.items() if _recognise(text).key == "job" and not _numbered(text))
        corner = next(jobs, min(min(row) for _, row in rows[at + 1 : at + 3]))  # Units may stand below.
        corner_title = texts.pop(corner, "Job")
        kinds = list(filter(None, map(_numbered, texts.values())))
        numbering = kinds[0] if len(kinds) > 1 and len(set(kinds)) == 1 else None
        is_counted = list(texts.values()) in ([str(n + first) for n in range(len(texts))] for first in (0, 1))
        has_labels = is_counted or not any(map(looks_numeric, texts.values()))
        names_jobs = _recognise(corner_title).key in ("job", "part")
        if len(texts) < 2 or not (numbering or (names_jobs and has_labels)):
            continue
        has_numbers = sum(text[-1:].isdigit() for text in texts.values()) > 1
        matches = {column: _recognise(_spelt_out(text, has_numbers)) for column, text in texts.items()}
        keys = {match.key or "" for column, match in matches.items() if not _numbered(texts[column])}
        if keys & {"machine", "step", "operation", "time"} or (not numbering and keys & {"quantity", "part"}):
            continue
        matches = {c: m if m.key in _OF_ORDER else Match(None, m.unit) for c, m in matches.items()}
        grid = Grid(sheet, number, matches | {corner: Match("job", split_unit(corner_title)[1])})
        columns = [h for h in grid.spare() if (_numbered(h.title) if numbering else _holds_times(h))]
        if len(columns) > 1 and (numbering or all(map(_mostly_times, grid.spare()))):
            units = (heading.unit for heading in [grid.heading("job"), *columns])
            _claim(columns, next((unit for unit in units if unit_name(unit) in SECONDS), ""))
            grid.numbering = numbering
            return grid
    return None


def as_list(table: Table, kind: str, draft: Draft) -> list[Row]:
    """A row for each cell of a matrix, once the other columns are read."""
    if isinstance(table, Grid):
        return list(_steps_of_jobs(table, draft))
    columns, rows = [heading for heading in table.headings if heading.key == MATRIX], []
    if not columns:
        return table.rows
    for row in table.rows:
        cells = [cell for heading in columns if not (cell := row.under(heading)).void]
        if table.has("origin"):
            for cell in cells:
                duration = read_cell(cell, SHEETS[kind].columns["duration"].type, draft)
                rows.append(_row(row, cell, destination=label_of(cell.heading), duration=duration))
        else:
            rows += _options(
                row, [cell for cell in cells if cell.text.lower() not in _NOT_ELIGIBLE], draft
            ) or [row]
    return rows


def cell_of(row: Row, key: str) -> Cell:
    """The one that gave the row's time."""
    cell: Cell = row.data.get(MATRIX, row[key])
    return cell


def _options(row: Row, cells: list[Cell], draft: Draft) -> list[Row]:
    if not cells and row.data.keys() & {"step", "operation"}:
        raise row["step" if row.table.has("step") else "operation"].error("no machine has a time for this")
    rows = [
        _row(row, cell, machine=label_of(cell.heading), time=read_cell(cell, "run", draft)) for cell in cells
    ]
    if zero := next((each for each in rows if not each.data["time"].length), None):
        raise cell_of(zero, "time").error(
            'a 0 could mean "not eligible" or "takes no time". Write a dash for the first. '
            "For the second, use a row for each operation and machine"
        )
    return rows


def _row(source: Row, cell: Cell, **data: object) -> Row:
    return Row(source.table, cell.row, source.values, {**source.data, **data, MATRIX: cell})


def _steps_of_jobs(grid: Grid, draft: Draft) -> Iterator[Row]:
    sequence, labels = grid.sequence, [label for label, _ in next(grid.entries())[2]]
    if sequence is None and grid.numbering == "step":
        raise grid.sheet.error(
            'the columns are steps, so their machines need a sheet named "Machine sequence"'
        )
    if sequence and grid.numbering == sequence.numbering == "machine":
        raise sequence.sheet.error(
            "these could be the machines of each step, or the steps on each machine. "
            "Title the columns O1, O2, ... and list the machines in their order"
        )
    if sequence is None and all(map(_numbered, labels)) and labels != sorted(labels, key=natural_key):
        raise grid.sheet.error(
            f"the route could be {listed(labels)}, or follow the machines' numbers. "
            "Sort them, or use a row for each operation"
        )
    if sequence is None:
        grid.sheet.note(f"read as a flow shop, in which each job passes {listed(labels)} in that order")
    machines_of = {folded(job): cells for job, _, cells in sequence.entries()} if sequence else {}
    seen: set[str] = set()
    for job, row, cells in grid.entries():
        route = [(label, cell) for label, cell in cells if cell.text.lower() not in _NOT_ELIGIBLE | {""}]
        if not job or folded(job) in seen or not route:
            raise cells[0][1].error("each job needs a name of its own, one row, and a time")
        seen.add(folded(job))
        if sequence:
            route = _in_sequence(job, route, machines_of.get(folded(job), []), grid)
        for step, (machine, cell) in enumerate(route, 1):
            time = read_cell(cell, "run", draft)
            yield _row(row or grid.rows[0], cell, job=job, step=str(step), machine=machine, time=time)


def _in_sequence(
    job: str, times: list[tuple[str, Cell]], sequence: list[tuple[str, Cell]], grid: Grid
) -> list[tuple[str, Cell]]:
    texts = [cell.text for _, cell in sequence if not cell.void]
    machines = [f"M{int(text)}" if text.isdecimal() and len(text) < 9 else text for text in texts]
    if len(machines) != len(times):
        raise grid.sheet.error(f"the job {quoted(job)} has {len(times)} times, but {len(machines)} machines")
    if grid.numbering != "machine":
        return [(machine, cell) for machine, (_, cell) in zip(machines, times, strict=True)]
    by_number = {re.sub(r"\D", "", label).lstrip("0"): (label, cell) for label, cell in times}
    numbers = [re.sub(r"\D", "", machine).lstrip("0") for machine in machines]
    if set(numbers) != set(by_number):
        raise grid.sheet.error(f"the machines of the job {quoted(job)} are not those that have its times")
    return [by_number[number] for number in numbers]


def _numbered(title: str) -> str | None:
    """What a title such as M1 or Job 2 numbers."""
    match = re.fullmatch(r"([^\W\d_]+)[\s_.#-]*\d+", split_unit(title)[0].lower())
    return _NUMBERED.get(match[1]) if match else None


def _spelt_out(title: str, has_numbers: bool) -> str:
    """Papers' symbols. A single letter may be a machine, unless the machines are numbered."""
    symbol = squeezed(title)
    is_symbol = symbol[1:] in ("j", "i") or (has_numbers and len(symbol) == 1)
    return _SYMBOLS.get(symbol[:1], title) if is_symbol else title


def _holds_times(heading: Heading) -> bool:
    return _mostly_times(heading) and set(words_of(label_of(heading))).isdisjoint(_OF_EXPORTS)


def _mostly_times(heading: Heading) -> bool:
    """Half is enough: a slip of the pen is then an error, and does not make the machine vanish."""
    texts = [text_of(value).lower() for value in heading.values]
    times = sum(text in _NOT_ELIGIBLE or text[0].isdigit() or looks_numeric(text) for text in texts)
    return 2 * times >= len(texts) > 0
