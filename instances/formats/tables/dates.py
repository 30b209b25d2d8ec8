"""Dates and times of day in their common spellings. dateutil lacks März and 24:00, and guesses at 03/04."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables.words import words_of

Orders = frozenset[str]
ANY_ORDER: Orders = frozenset({"dmy", "mdy", "ymd"})
STATED_ORDER = re.compile(r"\b(?:(dd?)\W?mm?\W?yy+|(mm?)\W?dd?\W?yy+|(yy+)\W?mm?\W?dd?)\b", re.IGNORECASE)
_PLANNED_YEARS = range(24, 61)  # Two digits outside these are more likely a day.
_MONTHS = [
    "january januar janvier enero",
    "february februar fevrier febrero",
    "march marz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
]
_CLOCK = (
    r"(?P<hour>\d{1,2})(?=:|\s?[ap]\.?\s?m)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d{1,9})?))?)?"
    r"\s?(?:(?P<half>[ap])\.?\s?m\.?|uhr|h)?"
)
_WITH_CLOCK = re.compile(
    rf"(?P<day>.*?\d)\.?(?:t|,?\s(?:at\s)?){_CLOCK}\s?"
    r"\(?(?P<zone>z|utc|gmt|bst|[cew]es?t|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?\)?"
)
_HOURS_EAST = {"bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
# Exchanges title a column CET all the year round, and mean the region's clock.
_REGIONS = {"cet": "Europe/Brussels", "eet": "Europe/Athens", "wet": "Europe/Lisbon", "bst": "Europe/London"}
_REGIONS |= {"ept": "America/New_York", "aest": "Australia/Brisbane"}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年]\s?(\d\d?)[-/.月]\s?(\d\d?)[.日]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])\s?(\d\d?)\2\s?(\d{4}|\d\d)")
_NAME = r"(?P<month>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_NAMED = [
    re.compile(rf"{_DAY}[-/\s]?{_NAME},?[-/\s]?(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"{_NAME}[-/\s]{_DAY},?[-/\s](?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"(?P<year>\d{{4}})[-/\s]{_NAME}[-/\s]{_DAY}"),
]


def parse_moment(text: str, orders: Callable[[], Orders] = lambda: ANY_ORDER) -> datetime | date | None:
    """A date, with its time if it has one, or None for text that is no date."""
    day_text, clock = _split(text)
    parts = _year_month_day(day_text, orders)
    if parts is None:
        return None
    try:
        day = date(parts[0] + 2000 * (parts[0] < 100), parts[1], parts[2])
        if not clock:
            return day
        zone = _offset(clock["zone"]) if clock["zone"] else None
        return datetime(day.year, day.month, day.day, tzinfo=zone) + _since_midnight(clock)
    except (ValueError, OverflowError):
        raise InputError(f'"{text}" is not in the calendar. Write a date such as 2027-03-15 14:00') from None


def is_moment(text: str) -> bool:
    """Whether it is a date or a range of dates, be that faulty or in doubt."""
    try:
        return parse_moment((split_range(text) or [text])[0]) is not None
    except InputError:
        return True


def split_range(text: str) -> tuple[str, str] | None:
    """The two ends of "06:00-14:00" or "15/02/2027 06:00 - 15/02/2027 07:00"."""
    for mark in (r"\s+(?:[-–—]|to|bis)\s+", r"[-–—]", r"/(?=\d{4}-)"):
        ends = [end.strip() for end in re.split(mark, text[:200], flags=re.IGNORECASE)]
        if len(ends) == 2 and all(re.search(r"\d", end) for end in ends):
            return ends[0], ends[1]
    return None


def parse_clock(text: str) -> timedelta | None:
    """A time of day such as 6:30, 24:00 or 2 pm."""
    match = re.fullmatch(_CLOCK, " ".join(text.lower().split()))
    try:
        return _since_midnight(match) if match else None
    except ValueError:
        return None


def zone_in(title: str) -> tzinfo | None:
    """The time zone that a column's title names."""
    if offset := re.search(r"(?:utc|gmt) ?([+-]1?\d(?::?[0-5]\d)?|[+-]0\d(?::?[0-5]\d)?)\b", title.lower()):
        return _offset(offset[1])
    if (name := re.search(r"[A-Z][a-z]+/[A-Z][\w/-]+", title)) and name[0] in available_timezones():
        return ZoneInfo(name[0])
    words = words_of(title)
    if region := next((_REGIONS[word] for word in words if word in _REGIONS), None):
        return ZoneInfo(region)
    return UTC if "utc" in words or "gmt" in words else None


def _offset(zone: str) -> tzinfo:
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        return timezone(int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    return timezone(timedelta(hours=_HOURS_EAST.get(zone, 0)))


def orders_allowed(texts: Iterable[str]) -> Orders:
    """The orders of day, month and year in which all of these are dates."""
    matches = (
        _YEAR_LAST.fullmatch(_split(text.partition(" - ")[0])[0]) for text in texts if text[0].isdigit()
    )
    return ANY_ORDER.intersection(*(_readings(match) or ANY_ORDER for match in matches if match))


def stated_order(title: str) -> Orders | None:
    match = STATED_ORDER.search(title)
    return match and frozenset({("dmy", "mdy", "ymd")[(match.lastindex or 1) - 1]})


def _readings(match: re.Match[str]) -> dict[str, tuple[int, int, int]]:
    first, second, last = int(match[1]), int(match[3]), int(match[4])
    readings = {"dmy": (last, second, first), "mdy": (last, first, second)}
    if last < 100 and first in _PLANNED_YEARS:
        readings = (readings if last in _PLANNED_YEARS else {}) | {"ymd": (first, second, last)}
    if last < 100 and match[2] == "." and second <= 12:
        readings["dmy"] = last, second, first
    return {
        order: (y + 2000 * (y < 100), m, d) for order, (y, m, d) in readings.items() if m <= 12 and d <= 31
    }


def _in_order(match: re.Match[str], orders: Callable[[], Orders]) -> tuple[int, int, int]:
    readings = _readings(match)
    if len(set(readings.values())) > 1:
        readings = {order: day for order, day in readings.items() if order in orders()} or readings
    if match[2] == "." and "dmy" in readings and readings["dmy"][0] - 2000 in _PLANNED_YEARS:
        return readings["dmy"]  # Who writes points puts the day first.
    if len(days := list(dict.fromkeys(readings.values()))) > 1:
        raise InputError(
            f'"{match[0]}" could have the day or the {"year" if "ymd" in readings else "month"} first. '
            f"Write {' or '.join('{}-{:02}-{:02}'.format(*day) for day in days)}, "
            'or state the order in the title or the map, as in "(dd/mm/yyyy)"'
        )
    return days[0] if days else (0, 0, 0)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    plain = _WEEKDAY.sub("", " ".join(text[:80].lower().split()))
    clock = _WITH_CLOCK.fullmatch(plain)
    return clock["day"] if clock else plain, clock


def _year_month_day(text: str, orders: Callable[[], Orders]) -> tuple[int, int, int] | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return int(match[1]), int(match[2]), int(match[3])
    if match := _YEAR_LAST.fullmatch(text):
        return _in_order(match, orders)
    for pattern in _NAMED:
        if (match := pattern.fullmatch(text)) and (month := _month(match["month"])):
            return int(match["year"]), month, int(match["day"])
    return None


def _month(name: str) -> int | None:
    start = "".join(words_of(name))
    found = [n for n, names in enumerate(_MONTHS, 1) if any(word.startswith(start) for word in names.split())]
    return found[0] if len(found) == 1 else None


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0) or (clock["half"] and hour > 12):
        raise ValueError
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second)
