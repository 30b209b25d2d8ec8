"""The two shapes of a routing table: machines named in a column, or a matrix with a column for each."""

import re

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables import Sheet, Table, find_table
from paretoshop.instances.formats.tables.cells import DASHES, Heading, text_of
from paretoshop.instances.formats.tables.headers import Recogniser, split_unit
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import listed, words_of
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.names import Names

NOT_ELIGIBLE = DASHES | {"x", "×", "/", "inf", "∞"}
_NUMBERED = re.compile(r"(m|mc|machine)[\s_.-]*\d+", re.IGNORECASE)
_extra = Recogniser(
    {
        "extra": "id, no, nr, row, line, index, unnamed 0, "
        "sum, min, max, average, mean, note, comment, remark, year, status"
    }
)
_NEVER_MACHINES = {"total", "price", "cost", "customer", "date", "value"}
# Beside a column of names, these words show a flat export whose titles we do not know.
_OF_EXPORTS = {"setup", "run", "hrs", "hours", "days", "time", "qty", "quantity", "duration"}


def is_flat(keys: set[str]) -> bool:
    return (
        "machine" in keys
        and bool(keys & {"job", "part"})
        and bool(keys & {"time", "piece_time", "lead_time"})
    )


def is_matrix(keys: set[str]) -> bool:
    names_operations = bool(keys & {"job", "part"}) and bool(keys & {"step", "operation"})
    return names_operations and not keys & {"machine", "time", "piece_time"}


def routing_table(sheet: Sheet) -> Table:
    table = find_table(sheet, vocabulary.ROUTINGS, lambda keys: is_flat(keys) or is_matrix(keys))
    if table is None:
        raise missing_columns([sheet])
    if not table.rows:
        raise sheet.error("no operations follow the header")
    return table


def missing_columns(sheets: list[Sheet]) -> InputError:
    """Say what the likeliest header lacks."""
    needs = {"Job (or Part)": {"job", "part"}, "Machine": {"machine"}, "Time": {"time", "piece_time"}}
    tables = [table for sheet in sheets if (table := find_table(sheet, vocabulary.ROUTINGS))]
    cure = (
        "Operations need the columns Job, Step, Machine and Time, or Job, Operation and one for each machine"
    )
    if not tables:
        return InputError(
            f"{sheets[0].file}: no table of operations found. {cure}. "
            "For bare numbers, name their layout with --format"
        )
    lacks = [[title for title, keys in needs.items() if not any(map(table.has, keys))] for table in tables]
    lacking, table = min(zip(lacks, tables, strict=True), key=lambda entry: len(entry[0]))
    unknown = [f'"{heading.title}"' for heading in table.headings if heading.key is None and heading.title]
    return InputError(
        f"{table.sheet.place}, row {table.header_row}: no column for {' or for '.join(lacking)}. {cure}"
        + (
            f". Not understood: {listed(unknown)}. Rename them, or say what they are with --map"
            if unknown
            else ""
        )
    )


def machine_columns(table: Table, machines: Names) -> dict[Heading, str]:
    """A matrix's columns of times, each with its machine."""
    table.ignore("assembly")  # As likely the name of a machine.
    for heading in table.headings:
        if heading.key not in (None, "job", "part", "step", "operation") and machines.find(heading.title):
            table.ignore(heading.key or "")
    spare = [h for h in table.headings if h.key is None and table.sheet.our_title(h.written)]
    timed = dict.fromkeys(
        heading for heading in spare if holds_times(heading) and not is_extra(heading.title)
    )
    if machines.closed:
        chosen = [heading for heading in spare if heading in timed or machines.find(machine_of(heading))]
    else:
        numbered = [heading for heading in spare if _NUMBERED.fullmatch(machine_of(heading))]
        chosen = numbered if len(numbered) > 1 else list(timed)
        if len(chosen) < 2 or (chosen is not numbered and is_export(chosen, table.spare())):
            raise missing_columns([table.sheet])
        if chosen is not numbered:
            table.sheet.note(
                f"read as a matrix of times on the machines {listed(list(map(machine_of, chosen)))}"
            )
    _refuse_untitled_times(table)
    columns: dict[str, Heading] = {}
    for heading in chosen:
        name = machines.of(heading.cell, machines.find(heading.title) or machine_of(heading))
        if columns.setdefault(name, heading) is not heading:
            raise heading.cell.error(f'the machine "{name}" has two columns')
        heading.key, heading.unit = "time", heading.unit if unit_name(heading.unit) in SECONDS else ""
    return {heading: name for name, heading in columns.items()}


def is_export(timed: list[Heading], spare: list[Heading]) -> bool:
    has_names = not all(map(holds_times, spare))
    return has_names and any(_OF_EXPORTS.intersection(words_of(machine_of(heading))) for heading in timed)


def is_extra(title: str) -> bool:
    return bool(_extra(title).key) or not _NEVER_MACHINES.isdisjoint(words_of(title))


def machine_of(heading: Heading) -> str:
    name, unit = split_unit(heading.title)
    return name if name and unit_name(unit) in SECONDS else heading.title


def holds_times(heading: Heading) -> bool:
    """Half is enough: a slip of the pen is then an error, and does not make the machine vanish."""
    texts = [text_of(value).lower() for value in heading.values]
    times = sum(
        text in NOT_ELIGIBLE or looks_numeric(text) or bool(re.fullmatch(r"\d+(:\d\d)+", text))
        for text in texts
    )
    return 2 * times >= len(texts) > 0


def _refuse_untitled_times(table: Table) -> None:
    first = min(table.by_column)
    for row in table.rows:
        for column in row.values:
            if (
                column > first
                and column not in table.by_column
                and looks_numeric(text_of(row.values[column]))
            ):
                cell = row.under(Heading(table.sheet, column))
                raise cell.error("this time is in a column with no title. Name its machine in the header")
