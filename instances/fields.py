"""The kinds of value that a shop's fields hold."""

from datetime import date, datetime
from fractions import Fraction
from typing import Annotated, Any, NoReturn, TypeVar
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, FailFast, Field, PlainSerializer, PlainValidator

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.numbers import exact, shown, written
from paretoshop.instances.records import without_nulls

# Beyond this, the floats in a result file no longer tell times a millionth apart.
LONGEST_TIME = 10**9


def _not_negative(value: object) -> Fraction:
    number = exact(value)
    if number.numerator < 0:
        raise InputError(f"must not be negative, but is {shown(number)}")
    return number


def _positive(value: object) -> Fraction:
    number = exact(value)
    if number.numerator <= 0:
        raise InputError(f"must be above 0, but is {shown(number)}")
    return number


def _within_time_limit(time: Fraction) -> Fraction:
    if abs(time.numerator) > LONGEST_TIME * time.denominator:
        raise InputError(f"{shown(time)} is too long: the limit is {LONGEST_TIME:.0e}. Use a larger unit")
    return time


def _count(value: object) -> int:
    number = _not_negative(value)
    if number.denominator != 1:
        raise InputError(f"must be a whole number, but is {shown(number)}")
    return number.numerator


def _local_time(value: object) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(_iso_text(value))
    except ValueError:
        raise InputError(
            f'expected a date and time such as "2027-03-15T06:00", not {quoted(value)}'
        ) from None
    if moment.tzinfo is not None:
        raise InputError("must be a local time, with no time zone")
    return moment


def _iso_text(value: object) -> str:
    return str(value).strip() if isinstance(value, str | date) else ""


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        cure = suggestion(name, available_timezones()) or ' Give an IANA name, such as "Europe/Berlin".'
        raise InputError(f"no time zone {quoted(name)}.{cure}") from None
    return name


class _NoEntries(dict[str, Any]):
    """One default for all records: pydantic would copy a plain dict for each, and could not hash them."""

    def __hash__(self) -> int:  # type: ignore[override]
        return 0

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a record cannot be changed: use its `replace`")

    __setitem__ = __ior__ = setdefault = update = _refuse


NO_ENTRIES: dict[str, Any] = _NoEntries()
Number = Annotated[Fraction, PlainValidator(exact), PlainSerializer(written)]
Amount = Annotated[Fraction, PlainValidator(_not_negative), PlainSerializer(written)]
Positive = Annotated[Fraction, PlainValidator(_positive), PlainSerializer(written)]
Moment = Annotated[Number, AfterValidator(_within_time_limit)]
Time = Annotated[Amount, AfterValidator(_within_time_limit)]
Period = Annotated[Positive, AfterValidator(_within_time_limit)]
Count = Annotated[int, PlainValidator(_count), PlainSerializer(int)]
LocalTime = Annotated[datetime, PlainValidator(_local_time), PlainSerializer(datetime.isoformat)]
_Item = TypeVar("_Item")
# Stopping at the first fault keeps a long list of bad entries from taking long to refuse.
Several = Annotated[tuple[_Item, ...], FailFast()]
Text = Annotated[str, AfterValidator(lambda text: text.encode(errors="replace").decode())]
Name = Annotated[str, Field(min_length=1)]
TimeTable = Annotated[
    dict[Name, Annotated[dict[Name, Time], BeforeValidator(without_nulls)]], BeforeValidator(without_nulls)
]
Amounts = Annotated[dict[Name, Amount], BeforeValidator(without_nulls)]
CostTable = Annotated[dict[Name, Amounts], BeforeValidator(without_nulls)]
Texts = Annotated[dict[Text, Text], BeforeValidator(without_nulls)]
TimeZone = Annotated[Name, AfterValidator(_time_zone)]
