"""Lengths of time that are more than a number and a unit: 1:30:00, 1 02:30:00, 1 h 30, 1d 2h, PT1H30M."""

import re
from fractions import Fraction

from paretoshop.instances.formats.tables.units import SECONDS

_NUMBER = r"\d{1,9}(?:[.,]\d{1,9})?"
# Days come first in the exports of Django (1 02:30:00), Python (1 day, 2:30:00) and .NET (1.02:30:00).
_WITH_DAYS = re.compile(
    r"(?:(\d{1,9})(?:\s?d(?:ays?)?,?\s?|[ .]))?(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d{1,9})?)"
)
_DAYS_AND_CLOCK = re.compile(r"(\d{1,9})\s?d(?:ays?)?,?\s?(\d\d?):([0-5]\d)()")
_HOURS_AND_MINUTES = re.compile(r"(\d{1,9}) ?h ?([0-5]?\d)")
_ISO = re.compile(
    rf"p(?=.*\d)(?:0y)?(?:0m)?(?:({_NUMBER})w)?(?:({_NUMBER})d)?"
    rf"(?:t(?:({_NUMBER})h)?(?:({_NUMBER})m)?(?:({_NUMBER})s)?)?"
)
_PART = re.compile(rf"({_NUMBER}) ?([a-z]+),? ?")


def compound_seconds(text: str) -> Fraction | None:
    """None for any other text."""
    text = " ".join(text[:100].lower().split())
    if match := _WITH_DAYS.fullmatch(text) or _DAYS_AND_CLOCK.fullmatch(text):
        return _total(match.groups(), (86400, 3600, 60, 1))
    if match := _HOURS_AND_MINUTES.fullmatch(text):
        return _total(match.groups(), (3600, 60))
    if match := _ISO.fullmatch(text):
        return _total(match.groups(), (604800, 86400, 3600, 60, 1))
    parts = _PART.findall(text)
    if len(parts) > 1 and not _PART.sub("", text) and all(unit in SECONDS for _, unit in parts):
        return _total(tuple(number for number, _ in parts), tuple(SECONDS[unit] for _, unit in parts))
    return None


def _total(numbers: tuple[str | None, ...], seconds: tuple[int | Fraction, ...]) -> Fraction:
    lengths = zip(numbers, seconds, strict=True)
    return sum((Fraction(text.replace(",", ".")) * each for text, each in lengths if text), Fraction(0))
