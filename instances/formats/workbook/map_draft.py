"""A draft of the map: each sheet, title and status with our best guess, and what to check."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.notices import held
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.tables import Heading, Sheet, Table, load_sheets, text_of
from paretoshop.instances.formats.tables.headers import STATED, split_unit
from paretoshop.instances.formats.tables.progress import status_of
from paretoshop.instances.formats.tables.words import listed, squeezed
from paretoshop.instances.formats.workbook.columns import CURVES, SHEETS
from paretoshop.instances.formats.workbook.draft import REMARK
from paretoshop.instances.formats.workbook.finding import IGNORED
from paretoshop.instances.formats.workbook.guessing import guess_columns, guess_kind, plain_table
from paretoshop.instances.formats.workbook.maps import UNDECIDED, Map, read_map
from paretoshop.instances.formats.workbook.matrices import Grid
from paretoshop.instances.formats.workbook.reader import shop_of_survey, survey_of
from paretoshop.instances.formats.workbook.survey import Survey
from paretoshop.instances.formats.workbook.unknowns import sample_of

HEADER = ("Your title", "Our title", "Unit", "Sheet", "Values", "Check")
_GUESSED = "a guess"
_IGNORE = "ignore"


class Entry(NamedTuple):
    theirs: str
    ours: str
    unit: str = ""
    sheet: str = ""
    values: str = ""
    check: str = ""


def draft_map(path: PathLike, options: Options) -> tuple[list[Entry], list[str]]:
    """The rows, those to check first, and those points in words. Sheets and then columns are guessed, and the
    files are read again after each, so that the questions which the guesses lead to are in the draft too.
    """
    titles = read_map(options.map, options.encoding) if options.map else Map()

    def surveyed() -> Survey:
        return survey_of(load_sheets(path, options.encoding), options, titles=titles)

    with held():
        guessed = _guess_sheets(surveyed(), titles)
        guessed |= _guess_titles(surveyed(), titles)
        survey = surveyed()
        entries = {(each.sheet, squeezed(each.theirs)): each for each in _entries(survey, guessed)}
        rows = sorted(entries.values(), key=lambda each: not each.check)
        asked = {each.check for each in rows}
        others = {q.cause: q.text for q in survey.questions if not any(q.cause in check for check in asked)}
        try:
            if not survey.questions:
                shop_of_survey(survey, path, "")
        except InputError as error:
            others[""] = str(error)
    points = [_point(each) for each in rows if each.check]
    return rows, [*points, *others.values()]


def _point(entry: Entry) -> str:
    check = entry.check.replace(_GUESSED, f"{entry.ours} is {_GUESSED}", 1)
    return f"{entry.sheet}, {entry.theirs}: {check}".removeprefix(", ")


def _name_of(sheet: Sheet) -> str:
    return sheet.name if sheet.name and len(sheet.siblings) > 1 else Path(sheet.file).name


def _guess_sheets(survey: Survey, titles: Map) -> set[tuple[str, str]]:
    """Also the one that is taken for the routings only because none shows them."""
    whole = {
        table.sheet
        for kind, tables in survey.tables.items()
        for table in tables
        if kind != "routings"
        or not any(q.cause.startswith("no column") and q.sheet is table.sheet for q in survey.questions)
    }
    asked, guessed = {question.sheet for question in survey.questions}, set()
    taken = {kind for sheet, kind in survey.kinds.items() if sheet in whole}
    for sheet, kind in survey.kinds.items():
        if kind in (None, "routings") and sheet in asked - whole:
            among = [
                each
                for each in ("routings", "orders", "machines", "resources", "tariff")
                if each not in taken
            ]
            if guess := guess_kind(plain_table(sheet), among):
                titles.add(_name_of(sheet), SHEETS[guess].name)
                guessed.add(("", _name_of(sheet)))
                taken.add(guess)
    return guessed


def _guess_titles(survey: Survey, titles: Map) -> set[tuple[str, str]]:
    """For the columns that stop the reading, and for any other that a required one may be."""
    asked, guessed = {question.heading for question in survey.questions}, set()
    for kind, table in _tables(survey):
        free = {key: column for key, column in SHEETS[kind].columns.items() if not table.has(key)}
        is_whole = not SHEETS[kind].lacking(table.fields)
        headings = [h for h in table.spare() if (h in asked or not is_whole) and h not in table.rivals]
        for heading, key in guess_columns(headings, free).items():
            titles.add(heading.written, free[key].title, SHEETS[kind].name)
            guessed.add((SHEETS[kind].name, heading.written))
    return guessed


def _tables(survey: Survey) -> Iterator[tuple[str, Table]]:
    found = {table.sheet: table for tables in survey.tables.values() for table in tables}
    for sheet, kind in survey.kinds.items():
        if kind not in (None, IGNORED, "settings"):
            yield str(kind), found.get(sheet) or plain_table(sheet)


def _entries(survey: Survey, guessed: set[tuple[str, str]]) -> Iterator[Entry]:
    causes: dict[Heading | Sheet, str] = {}
    for question in survey.questions:
        if "--start" not in question.cause:
            causes.setdefault(question.heading or question.sheet, question.cause)
    for sheet, kind in survey.kinds.items():
        if kind == IGNORED and sheet.our_title(_name_of(sheet)):
            continue
        ours = SHEETS[kind].name if kind and kind != IGNORED else UNDECIDED if sheet in causes else _IGNORE
        values = listed([heading.written for heading in plain_table(sheet).headings], 6) if not kind else ""
        check = _GUESSED if ("", _name_of(sheet)) in guessed else "" if kind else causes.get(sheet, "")
        yield Entry(_name_of(sheet), ours, values=values, check=check)
    for question in survey.questions:
        if question.heading and question.cause.startswith("no such setting"):
            yield Entry(question.heading.written, UNDECIDED, sheet="Settings", check=question.cause)
    for kind, table in _tables(survey):
        for heading in (heading for heading in table.headings if heading.written):
            entry = _entry(heading, table, kind, causes.get(heading, ""))
            if heading.key and (entry.sheet, entry.theirs) in guessed:
                entry = entry._replace(check="; ".join(filter(None, [_GUESSED, entry.check])))
            yield entry
            if heading.key in ("status", "job_status"):
                yield from _statuses(survey, heading, entry.sheet)


def _entry(heading: Heading, table: Table, kind: str, cause: str) -> Entry:
    """A title that stands for itself, as a machine's does in a matrix, is repeated."""
    column, given = SHEETS[kind].columns.get(heading.key or ""), table.sheet.our_title(heading.written)
    entry = Entry(heading.written, given, "", SHEETS[kind].name, sample_of(heading), cause)
    if heading.key == "price" and table.rivals:
        return entry._replace(ours=UNDECIDED, check="this could be the price, or a part of it")
    if column and not isinstance(table, Grid) and (heading.key != "unit" or kind in CURVES):
        stated = (match[0] for match in STATED.finditer(given))
        unit = ", ".join(filter(None, [heading.unit or split_unit(given)[1], *stated]))
        return entry._replace(ours=column.title, unit=unit, check="" if column.type == "status" else cause)
    if heading.key in (None, REMARK) and (cause or heading.values or not given):
        return entry._replace(ours=UNDECIDED if cause else _IGNORE)
    return entry if heading.key else entry._replace(ours=UNDECIDED)  # Empty, so far.


def _statuses(survey: Survey, heading: Heading, scope: str) -> Iterator[Entry]:
    for word in dict.fromkeys(map(text_of, heading.values)):
        status = status_of(heading.sheet.our_title(word))
        if causes := [q.cause for q in survey.questions if q.heading is heading and f'"{word}"' in q.cause]:
            yield Entry(word, UNDECIDED, sheet=scope, values=f"under {heading.written}", check=causes[0])
        elif status:
            yield Entry(word, status.capitalize(), sheet=scope, values=f"under {heading.written}")
