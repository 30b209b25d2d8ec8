"""Deciding which kind each sheet is, and finding its table."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables import Sheet, Table
from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.tables.table import find_header
from paretoshop.instances.formats.tables.words import squeezed, words_of
from paretoshop.instances.formats.workbook.columns import CURVES, SHEETS
from paretoshop.instances.formats.workbook.exchanges import add_exchange_map, table_of_days
from paretoshop.instances.formats.workbook.maps import Map, kind_named
from paretoshop.instances.formats.workbook.matrices import grid_in, is_matrix, title_the_corner
from paretoshop.instances.formats.workbook.settings import holds_settings

IGNORED = "guide"
_LOOSELY_NAMED = ("items", "stock", "operators")  # A sheet called Parts may as well hold orders or routings.


def kinds_of(given: list[Sheet], titles: Map, *, needs_routings: bool) -> dict[Sheet, str | None]:
    """By a sheet's name, its header or its file's name. None for a sheet that we cannot place."""
    for sheet in given:
        titles.apply(sheet)
    sheets = [part for sheet in given for part in _sections(sheet)]
    if {sheet.name for sheet in sheets} >= {"Front", "Dispatch", "Orders", "About"}:
        raise InputError(
            f"{sheets[0].file}: this is a plan, not a shop. "
            "To check it, name the shop first: paretoshop check SHOP PLAN"
        )
    is_added = not needs_routings or len({sheet.file for sheet in sheets}) > 1
    kinds = {sheet: _named(sheet, titles, is_added=is_added) for sheet in sheets}
    loose = {s for s, kind in kinds.items() if kind in _LOOSELY_NAMED and not _shows(s, str(kind), titles)}
    for kind in ("routings", "settings", "resources", "orders", "machines", "tariff", "operators"):
        files_with_it = {sheet.file for sheet in sheets if kinds[sheet] == kind}
        for sheet in sheets:
            # An export of operations is often called Orders, but never beside another one in its file.
            is_free = kinds[sheet] is None or (kind == "routings" and kinds[sheet] in ("orders", "machines"))
            is_free |= sheet in loose and kinds[sheet] in _LOOSELY_NAMED
            if is_free and sheet.file not in files_with_it and _shows(sheet, kind, titles):
                kinds[sheet] = kind
                files_with_it.add(sheet.file)
    if needs_routings and "routings" not in kinds.values():
        free = [sheet for sheet in sheets if kinds[sheet] in (None, "orders") or sheet in loose]
        free.sort(key=lambda sheet: (not grid_in(sheet), kinds[sheet] is not None, -_likeness(sheet)))
        if not free:
            raise InputError(f'{sheets[0].file}: no table of operations found. Name its sheet "Routings"')
        kinds[free[0]] = "routings"
    return kinds


def has_routings(given: list[Sheet]) -> bool:
    """Whether these sheets are meant as a shop, whatever faults they have."""
    for sheet in (part for whole in given for part in _sections(whole)):
        with suppress(InputError):
            if kind_named(sheet.name).key == "routings" or _shows(sheet, "routings", Map()) or grid_in(sheet):
                return True
    return False


def table_in(sheet: Sheet, kind: str, titles: Map) -> Table | None:
    """The table under the likeliest header, even if that lacks a required column."""
    titles.apply(sheet, kind)
    known = SHEETS[kind]
    if kind in ("tariff", "carbon"):
        add_exchange_map(sheet)
    if kind in CURVES and (table := table_of_days(sheet)):
        return table
    if "origin" in known.columns and not find_header(sheet, known.vocabulary, ["origin"]):
        title_the_corner(sheet)
    header = find_header(sheet, known.vocabulary, lambda keys: _is_whole(kind, keys))
    if header is None and kind == "routings" and (table := grid_in(sheet)):
        return table
    if (header := header or find_header(sheet, known.vocabulary, ())) is None:
        return None
    table = Table(sheet, *header)
    if kind in (
        "machines",
        "shifts",
    ):  # A title may have a second meaning, as Work center has beside Machine.
        recognise = Recogniser({key: each for key, each in known.vocabulary.items() if not table.has(key)})
        for heading in table.spare():
            if (key := recognise(heading.title).key) and not table.has(key):
                table.assign(key, heading)
    return table


def _is_whole(kind: str, keys: set[str]) -> bool:
    return not SHEETS[kind].lacking(keys) or (kind == "routings" and is_matrix(keys))


def _shows(sheet: Sheet, kind: str, titles: Map) -> bool:
    if kind == "settings":
        return holds_settings(sheet)
    titles.apply(sheet, kind)
    known = SHEETS[kind]
    return bool(
        find_header(sheet, known.vocabulary, lambda keys: _is_whole(kind, keys) and keys & known.sign)
    )


def _likeness(sheet: Sheet) -> int:
    header = find_header(sheet, SHEETS["routings"].vocabulary, ())
    return sum(bool(match.key) for match in header[1].values()) if header else 0


def _named(sheet: Sheet, titles: Map, *, is_added: bool) -> str | None:
    """A file of one sheet is also known by its name, or by one word of that, as in shifts_week_12."""
    titles.apply(sheet)
    path = Path(sheet.file)
    is_alone = not sheet.name or (not sheet.delimiter and len(sheet.siblings) == 1)
    for name in [sheet.name, path.name, path.stem] if is_alone else [sheet.name]:
        # A row for a column may have the word of a sheet, as Holiday or Notes do.
        meaning = sheet.renamed.get(squeezed(name)) if name else None
        is_open = kind_named(name).key in (None, *_LOOSELY_NAMED)
        if meaning == "" and (is_added or len(sheet.siblings) > 1) and is_open:
            return IGNORED
        if meaning and kind_named(meaning).key and is_open:
            return kind_named(meaning).key
    if "" in (sheet.renamed.get(squeezed(name)) for name in (path.name, f"{path.name} {sheet.name}")):
        return IGNORED
    if (kind := kind_named(sheet.name).key) or not (is_added and is_alone):
        return None if kind == IGNORED and is_alone and not is_added else kind
    by_word = {kind_named(word).key for word in words_of(path.stem)} - {None, IGNORED}
    for general in ("items", "machines", "shifts"):  # As in machine_downtime and shift_breaks.
        by_word -= {general} if len(by_word) > 1 else set()
    pairs = {kind_named(" ".join(pair)).key for pair in pairwise(words_of(path.stem))}
    by_word = pairs & {"changeover_costs", "feed_in"} or by_word  # One of their words means another sheet.
    return kind_named(path.stem).key or (by_word.pop() if len(by_word) == 1 else None)


def _sections(whole: Sheet) -> list[Sheet]:
    """In a text file, a row that holds only [Machines] or the like begins a further sheet."""
    if not whole.delimiter:
        return [whole]
    sections = [replace(whole, rows={})]
    for number, row in whole.rows.items():
        marker = re.fullmatch(r"\[([\w\s-]+)\]", str(row.get(1))) if len(row) == 1 else None
        if marker and (kind_named(whole.our_title(marker[1])).key or not marker[1].isdecimal()):
            sections.append(replace(whole, name=marker[1], rows={}))
        else:
            sections[-1].rows[number] = row
    found = [section for section in sections if section.rows] or [whole]
    for section in found:
        section.siblings = found
    return found
