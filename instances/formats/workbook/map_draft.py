"""A draft of the map: each sheet, title and status with our best guess, and what to check."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.notices import held
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.tables import Heading, Sheet, Table
from paretoshop.instances.formats.tables.cells import TableError
from paretoshop.instances.formats.tables.headers import STATED, split_unit
from paretoshop.instances.formats.tables.progress import status_of
from paretoshop.instances.formats.tables.words import listed, squeezed
from paretoshop.instances.formats.workbook.columns import CURVES, SHEETS
from paretoshop.instances.formats.workbook.draft import REMARK
from paretoshop.instances.formats.workbook.finding import IGNORED
from paretoshop.instances.formats.workbook.guessing import guess_columns, guess_kind, plain_table
from paretoshop.instances.formats.workbook.maps import UNDECIDED, read_map
from paretoshop.instances.formats.workbook.matrices import Grid
from paretoshop.instances.formats.workbook.reader import shop_of_survey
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
    titles = read_map(options)
    with held():
        guessed = _guess_sheets(Survey(path, options, titles))
        guessed |= _guess_titles(Survey(path, options, titles))
        survey = Survey(path, options, titles)
        entries = {(each.sheet, squeezed(each.theirs)): each for each in _entries(survey, guessed)}
        rows = sorted(entries.values(), key=lambda each: not each.check)
        if not (questions := list(survey.questions)):
            try:
                shop_of_survey(survey)
            except InputError as error:
                questions.append(error)
    points = [_point(each) for each in rows if each.check]
    others = {getattr(question, "cause", str(question)): str(question) for question in questions}
    return rows, points + [
        text for cause, text in others.items() if not any(cause in each for each in points)
    ]


def _point(entry: Entry) -> str:
    check = entry.check.replace(_GUESSED, f"{entry.ours} is {_GUESSED}", 1)
    return f"{entry.sheet}, {entry.theirs}: {check}".removeprefix(", ")


def _name_of(sheet: Sheet) -> str:
    return sheet.name if sheet.name and len(sheet.siblings) > 1 else Path(sheet.file).name


def _causes(survey: Survey) -> dict[Sheet | Heading, list[str]]:
    """Of the questions about each."""
    causes: dict[Sheet | Heading, list[str]] = {}
    for question in survey.questions:
        if isinstance(question, TableError):
            causes.setdefault(question.about, []).append(question.cause)
    return causes


def _guess_sheets(survey: Survey) -> set[tuple[str, str]]:
    """Also the one that is taken for the routings only because none shows them."""
    causes, guessed = _causes(survey), set()
    unfit = {table.sheet for table in survey.tables["routings"] if table.heading("") in causes}
    whole = {table.sheet: kind for kind, table in survey.each() if table.sheet not in unfit}
    among = [
        kind
        for kind in ("routings", "orders", "machines", "resources", "tariff")
        if kind not in whole.values()
    ]
    for sheet, kind in survey.kinds.items():
        is_open = sheet in unfit or (kind in (None, "routings") and sheet in causes and sheet not in whole)
        if is_open and (guess := guess_kind(plain_table(sheet), among)):
            survey.titles.add(_name_of(sheet), SHEETS[guess].name)
            guessed.add(("", _name_of(sheet)))
            among.remove(guess)
    return guessed


def _guess_titles(survey: Survey) -> set[tuple[str, str]]:
    """For the columns that stop the reading, and for any other that a required one may be."""
    causes, guessed = _causes(survey), set()
    for kind, table in _tables(survey):
        free = {key: column for key, column in SHEETS[kind].columns.items() if not table.has(key)}
        is_whole = not SHEETS[kind].lacking(table.fields)
        headings = [h for h in table.spare() if (h in causes or not is_whole) and h not in table.rivals]
        for heading, key in guess_columns(headings, free).items():
            survey.titles.add(heading.written, free[key].title, SHEETS[kind].name)
            guessed.add((SHEETS[kind].name, heading.written))
    return guessed


def _tables(survey: Survey) -> Iterator[tuple[str, Table]]:
    found = {table.sheet: table for _, table in survey.each()}
    for sheet, kind in survey.kinds.items():
        if kind not in (None, IGNORED, "settings"):
            yield str(kind), found.get(sheet) or plain_table(sheet)


def _entries(survey: Survey, guessed: set[tuple[str, str]]) -> Iterator[Entry]:
    causes = _causes(survey)
    checks = {about: next((c for c in found if "--start" not in c), "") for about, found in causes.items()}
    for sheet, kind in survey.kinds.items():
        name = _name_of(sheet)
        if kind is None:
            titles = listed([heading.written for heading in plain_table(sheet).headings], 6)
            yield Entry(
                name, UNDECIDED if sheet in checks else _IGNORE, "", "", titles, checks.get(sheet, "")
            )
        elif kind != IGNORED:
            yield Entry(name, SHEETS[kind].name, check=_GUESSED if ("", name) in guessed else "")
        elif not sheet.our_title(name):
            yield Entry(name, _IGNORE)
    for about, check in checks.items():
        if isinstance(about, Heading) and check.startswith("no such setting"):
            yield Entry(about.written, UNDECIDED, sheet="Settings", check=check)
    for kind, table in _tables(survey):
        for heading in (heading for heading in table.headings if heading.written):
            entry = _entry(heading, table, kind, checks.get(heading, ""))
            if heading.key and (entry.sheet, entry.theirs) in guessed:
                entry = entry._replace(check="; ".join(filter(None, [_GUESSED, entry.check])))
            yield entry
            if heading.key in ("status", "job_status"):
                yield from _statuses(heading, causes.get(heading, []), entry.sheet)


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


def _statuses(heading: Heading, causes: list[str], scope: str) -> Iterator[Entry]:
    for word in heading.texts:
        check = next((cause for cause in causes if f'"{word}"' in cause), "")
        if ours := UNDECIDED if check else status_of(heading.sheet.our_title(word)):
            yield Entry(word, ours.capitalize(), "", scope, f"under {heading.written}", check)
