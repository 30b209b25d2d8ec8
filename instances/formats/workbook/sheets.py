"""Deciding which sheet holds what."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.tables import Sheet
from paretoshop.instances.formats.tables.headers import Recogniser, Vocabulary
from paretoshop.instances.formats.tables.table import find_header
from paretoshop.instances.formats.tables.words import listed, words_of
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.grids import flattened_grids
from paretoshop.instances.formats.workbook.layouts import is_flat, is_matrix, missing_columns

Sign = tuple[str, Vocabulary, Callable[[set[str]], bool]]
_role_of = Recogniser(vocabulary.SHEETS)
_OF_MACHINES = {"power", "idle_power", "setup_power", "cost_rate"}
# A sheet of any other name is known by its header.
_ROUTING_SIGNS: list[Sign] = [
    ("routings", vocabulary.ROUTINGS, is_flat),
    ("routings", vocabulary.ROUTINGS, is_matrix),
]
_SIGNS: list[Sign] = [
    ("orders", vocabulary.ORDERS, lambda keys: "job" in keys and bool(keys & {"quantity", "due"})),
    ("machines", vocabulary.MACHINES, lambda keys: "machine" in keys and bool(keys & _OF_MACHINES)),
    ("settings", {"setting": "setting, parameter", "value": "value"}, lambda keys: len(keys) == 2),
]
# A file that was added on purpose is no stray sheet, so less is enough.
_SIGNS_OF_FILES: list[Sign] = [
    ("resources", vocabulary.RESOURCES, lambda keys: keys >= {"resource", "capacity", "from"}),
    ("tariff", vocabulary.TARIFF, lambda keys: "price" in keys and bool(keys & {"from", "to", "date"})),
    (
        "shifts",
        vocabulary.SHIFTS,
        lambda keys: keys >= {"days", "from"} or len(keys & set(vocabulary.WEEKDAYS)) > 1,
    ),
    ("orders", vocabulary.ORDERS, lambda keys: "job" in keys and len(keys) > 1),
    ("machines", vocabulary.MACHINES, lambda keys: "machine" in keys and len(keys) > 1),
]


def sheets_by_role(given: list[Sheet]) -> dict[str, Sheet]:
    """The sheets of several files are also known by the files' names."""
    sheets = [part for sheet in given for part in (_sections(sheet) if sheet.delimiter else [sheet])]
    files = list(dict.fromkeys(sheet.file for sheet in sheets))
    if {sheet.name for sheet in sheets} >= {"Front", "Dispatch", "Orders", "About"}:
        raise InputError(
            f"{files[0]}: this is a plan, not a shop. "
            "To check it, name the shop first: paretoshop check SHOP PLAN"
        )
    sheets = [sheet for sheet in sheets if _role(sheet, sheet.name) != "guide"] or sheets
    roles: dict[str, Sheet] = {}
    if not any(find_header(sheet, titles, fits) for sheet in sheets for _, titles, fits in _ROUTING_SIGNS):
        sheets = flattened_grids(sheets)
    for sheet in sheets:
        _assign(roles, _role(sheet, sheet.name), sheet)
    _assign_by_header(roles, sheets, _ROUTING_SIGNS)
    for sheet in sheets if len(files) > 1 else ():
        if sheet not in roles.values() and (not sheet.name or len(sheet.siblings) == 1):
            _assign(roles, _role_of_file(sheet), sheet)
    _assign_by_header(roles, sheets, _SIGNS)
    named = set(roles)
    _assign_by_header(roles, sheets, _SIGNS_OF_FILES * (len(files) > 1))
    if "shifts" in roles and "shifts" not in named:
        roles["shifts"].note('read as working hours. If these are closed, name it "Breaks" or "Downtime"')
    if "routings" not in roles:
        raise missing_columns(sheets)
    for file in files:
        ignored = [sheet for sheet in sheets if sheet.file == file and sheet not in roles.values()]
        if ignored and not any(sheet.file == file for sheet in roles.values()):
            raise InputError(
                f"{file}: cannot tell what this holds. Name the file or its sheet after one of: "
                + ", ".join(titles.partition(",")[0] for titles in vocabulary.SHEETS.values())
            )
        if names := [f'"{sheet.name}"' for sheet in ignored]:
            notify(f"{file}: ignored the sheet{'s' * (len(names) > 1)} {listed(names)}")
    return roles


def has_routings(given: list[Sheet]) -> bool:
    """Whether these sheets are meant as a shop, whatever faults they have."""
    sheets = [part for sheet in given for part in (_sections(sheet) if sheet.delimiter else [sheet])]
    if any(_role(sheet, sheet.name) == "routings" for sheet in sheets):
        return True
    with suppress(InputError):
        sheets += flattened_grids(sheets)
    return any(find_header(sheet, titles, fits) for sheet in sheets for _, titles, fits in _ROUTING_SIGNS)


def _role(sheet: Sheet, name: str) -> str | None:
    return _role_of(sheet.our_title(name)).key


def _role_of_file(sheet: Sheet) -> str | None:
    """By the whole name, or by the one word of it that names a sheet, as in shifts_week_12."""
    name = Path(sheet.file).stem
    by_word = {_role(sheet, word) for word in words_of(name)} - {None}
    by_word -= {"shifts", "machines"} if "breaks" in by_word else set()  # As in shift_breaks.
    return _role(sheet, name) or (by_word.pop() if len(by_word) == 1 else None)


def _assign(roles: dict[str, Sheet], role: str | None, sheet: Sheet) -> None:
    if role and role != "guide" and roles.setdefault(role, sheet) is not sheet:
        raise _rivals(roles[role], sheet, role)


def _assign_by_header(roles: dict[str, Sheet], sheets: list[Sheet], signs: list[Sign]) -> None:
    for role, titles, fits in signs:
        if role in roles:
            continue
        for sheet in sheets:
            if sheet not in roles.values() and find_header(sheet, titles, fits):
                _assign(roles, role, sheet)
        lacks_routings = role == "routings" and role not in roles
        if lacks_routings and "orders" in roles and find_header(roles["orders"], titles, fits):
            roles[role] = roles.pop("orders")


def _sections(whole: Sheet) -> list[Sheet]:
    """In a text file, a row that holds only [Machines] or the like begins a further sheet."""
    sections = [replace(whole, rows={}, siblings=[])]
    for number, row in whole.rows.items():
        marker = re.fullmatch(r"\[([\w\s]+)\]", str(row.get(1))) if len(row) == 1 else None
        if marker and _role(whole, marker[1]):
            sections.append(replace(whole, name=marker[1], rows={}, siblings=[whole]))
        else:
            sections[-1].rows[number] = row
    return [section for section in sections if section.rows] or [whole]


def _rivals(first: Sheet, second: Sheet, role: str) -> InputError:
    other = first.name if first.file == second.file else first.place
    return second.error(
        f'this sheet and "{other}" could both hold the {role}. '
        f'Name the right one "{role.capitalize()}", and the other something else'
    )
