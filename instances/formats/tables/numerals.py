"""Numbers as people write them: 1.5, 1,5, 1 234,5, 1/3. Babel needs the locale, which no file states."""

import re
from fractions import Fraction
from typing import NamedTuple

from paretoshop.instances.errors import InputError
from paretoshop.instances.numbers import exact

STATED_MARK = re.compile(r"\bdecimal (comma|point)\b", re.IGNORECASE)
_CURRENCY = r"[$€£¥₹]|EUR|USD|GBP|CHF"
_QUANTITY = re.compile(
    rf"(?P<sign>[+-]?)\s*(?:(?:{_CURRENCY})\s*)?(?P<digits>[+-]?[.,]?\d(?:[\d.,' ]*\d)?[.,]?)"
    r"(?P<rest>[eE][+-]?\d{1,3}|\s*/\s*\d+)?\s*(?P<unit>(?:m3|[^\d\s.,:/+-])[^\d]*)?"
)
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u2019\xa0\u202f\u2009．", "--'   .")
_GROUPS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Quantity(NamedTuple):
    value: Fraction
    unit: str = ""
    decimals: int = 0
    """The place of the last printed digit. 0 for a whole number or a fraction."""


def looks_numeric(text: str) -> bool:
    return _match(text) is not None


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this number shows beyond doubt."""
    match = _match(text)
    if match is None or (_GROUPS_OR_DECIMALS.fullmatch(match["digits"]) and not match["rest"]):
        return None
    marks: list[str] = re.findall(r"[.,]", match["digits"])
    if len(marks) > 1 and len(set(marks)) == 1:
        grouped = re.fullmatch(r"[+-]?\d{1,3}([.,]\d{3})+", match["digits"])
        return {".": ",", ",": "."}[marks[0]] if grouped else None
    return marks[-1] if marks else None


def in_doubt(text: str) -> bool:
    """Whether the number is like 1,234, which could be a thousand times larger or smaller."""
    match = _match(text)
    return bool(match and _GROUPS_OR_DECIMALS.fullmatch(match["digits"]) and not match["rest"])


def parse_quantity(text: str, mark: str) -> Quantity:
    """A number with this decimal mark, and any unit after it."""
    problem = InputError(f'expected a number, not "{text:.40}"')
    match = _match(text)
    if match is None:
        raise problem
    whole, _, decimals = match["digits"].partition(mark)
    rest = (match["rest"] or "").replace(" ", "")
    grouped = re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,' ]\d{2,3})*[.,' ]\d{3}", whole) and "/" not in rest
    if not (grouped or re.fullmatch(r"[+-]?\d*", whole)) or not re.fullmatch(r"\d*", decimals):
        raise problem
    plain = match["sign"] + re.sub(r"[.,' ]", "", whole) + (f".{decimals}" if decimals else "") + rest
    places = len(decimals) - (int(rest[1:]) if rest[:1] in ("e", "E") else 0)
    unit = re.sub(_CURRENCY, "", match["unit"] or "").strip()
    return Quantity(exact(plain), unit, places if decimals or places > 0 else 0)


def _match(text: str) -> re.Match[str] | None:
    return _QUANTITY.fullmatch(text.translate(_PLAIN_SIGNS).lstrip("'")) if len(text) < 100 else None
