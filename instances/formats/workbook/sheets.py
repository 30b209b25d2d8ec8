"""Deciding which sheet holds what."""

import re
from collections.abc import Callable

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.tables import Sheet, find_table
from paretoshop.instances.formats.tables.headers import Recogniser, Vocabulary
from paretoshop.instances.formats.tables.words import listed
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.layouts import is_flat, is_matrix, missing_columns

_role_of = Recogniser(vocabulary.SHEETS)
# A sheet of any other name is known by its header.
_SIGNS: list[tuple[str, Vocabulary, Callable[[set[str]], bool]]] = [
    ("routings", vocabulary.ROUTINGS, is_flat),
    ("routings", vocabulary.ROUTINGS, is_matrix),
    ("orders", vocabulary.ORDERS, lambda keys: "job" in keys and bool(keys & {"quantity", "due"})),
    ("machines", vocabulary.MACHINES, lambda keys: "machine" in keys and len(keys) > 1),
    ("settings", {"setting": "setting, parameter", "value": "value"}, lambda keys: len(keys) == 2),
]


def sheets_by_role(sheets: list[Sheet]) -> dict[str, Sheet]:
    if sheets[0].delimiter:
        sheets = _sections(sheets[0])
    if {sheet.name for sheet in sheets} == {"Front", "Dispatch", "Orders", "About"}:
        raise InputError(
            f"{sheets[0].file}: this is a plan, not a shop. "
            "To check it, name the shop first: paretoshop check SHOP PLAN"
        )
    roles: dict[str, Sheet] = {}
    for sheet in sheets:
        role = _role_of(sheet.name).key
        if role == "guide":
            sheets = [other for other in sheets if other is not sheet] or sheets
        elif role in roles:
            raise _rivals(roles[role], sheet, role)
        elif role:
            roles[role] = sheet
    for role, titles, fits in _SIGNS:
        if role in roles:
            continue
        free = [sheet for sheet in sheets if sheet not in roles.values()]
        found = [sheet for sheet in free if find_table(sheet, titles, fits)]
        if len(found) > 1:
            raise _rivals(found[0], found[1], role)
        if found:
            roles[role] = found[0]
        elif role == "routings" and "orders" in roles and find_table(roles["orders"], titles, fits):
            roles[role] = roles.pop("orders")
    if "routings" not in roles:
        raise missing_columns(sheets)
    if ignored := [f'"{sheet.name}"' for sheet in sheets if sheet not in roles.values()]:
        notify(f"{sheets[0].file}: ignored the sheet{'s' * (len(ignored) > 1)} {listed(ignored)}")
    return roles


def _sections(whole: Sheet) -> list[Sheet]:
    """In a text file, a row that holds only [Machines] or the like begins a further sheet."""
    sections = [Sheet(whole.file, "", {}, whole.delimiter, whole.widths)]
    for number, row in whole.rows.items():
        marker = re.fullmatch(r"\[([\w ]+)\]", str(row.get(1))) if len(row) == 1 else None
        if marker and _role_of(marker[1]).key:
            sections.append(Sheet(whole.file, marker[1], {}, whole.delimiter, whole.widths, [whole]))
        else:
            sections[-1].rows[number] = row
    return [section for section in sections if section.rows] or [whole]


def _rivals(first: Sheet, second: Sheet, role: str) -> InputError:
    return second.error(
        f'this sheet and "{first.name}" could both hold the {role}. '
        f'Name the right one "{role.capitalize()}", and the other something else'
    )
