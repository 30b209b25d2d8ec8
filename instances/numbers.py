"""Exact numbers: 0.1 is one tenth, and "152/60" is a fraction."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Real

from paretoshop.instances.errors import InputError

LARGEST = 10**15

# The digit counts keep "1e999999999" from being expanded.
_DECIMAL = re.compile(r"[+-]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})([eE][+-]?\d{1,3})?")
_FRACTION = re.compile(r"[+-]?\d{1,40}/0*[1-9]\d{0,40}")


def exact(value: object) -> Fraction:
    """The number that a user wrote, as a fraction."""
    is_number = isinstance(value, str | int | float | Decimal | Real) and not isinstance(value, bool)
    if not is_number:
        raise InputError(f"expected a number, not {value!r:.40}")
    return _parse(value)


@lru_cache(maxsize=1 << 16, typed=True)
def _parse(value: object) -> Fraction:
    if isinstance(value, int | Fraction):
        number = Fraction(value)
    else:
        text = re.sub(r"\s*/\s*", "/", str(value).strip()[:200])
        if not (_DECIMAL.fullmatch(text) or _FRACTION.fullmatch(text)):
            raise InputError(f'expected a number such as 2, 0.5 or "1/3", not "{text:.40}"')
        number = Fraction(text)
    if abs(number) > LARGEST:
        raise InputError(f"the number is too large: the limit is {LARGEST:.0e}")
    return number


def written(number: Fraction) -> int | float | str:
    """The plainest JSON value that `exact` turns back into the same number."""
    if number.denominator == 1:
        return number.numerator
    return float(number) if Fraction(repr(float(number))) == number else str(number)


def shown(number: float | Fraction) -> str:
    """A number for people to read."""
    return f"{float(number):.10g}"
