"""Exact numbers: 0.1 is one tenth, and "152/60" is a fraction."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Real

from paretoshop.instances.errors import InputError, quoted

LARGEST = 10**15
MOST_DECIMALS = 60
ZERO, ONE = Fraction(0), Fraction(1)

# The digit counts keep "1e999999999" from being expanded.
_DECIMAL = re.compile(r"[+-]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})([eE][+-]?\d{1,3})?")
_FRACTION = re.compile(r"[+-]?\d{1,80}/0*[1-9]\d{0,80}")


def exact(value: object) -> Fraction:
    """The number that a user wrote, as a fraction."""
    if type(value) is Fraction and abs(value.numerator) <= LARGEST >= value.denominator:
        return value  # Hashing it for the cache would take longer than all of this.
    if type(value) in (int, float, str, Fraction):
        return _parse(value)
    if isinstance(value, bool) or not isinstance(value, str | Decimal | Real):
        raise InputError(f"expected a number, not {quoted(value)}")
    return _parse(str(value))


@lru_cache(maxsize=1 << 16, typed=True)
def _parse(value: object) -> Fraction:
    if isinstance(value, int | Fraction):
        number = Fraction(value)
    else:
        text = re.sub(r"\s*/\s*", "/", str(value).strip()[:200])
        if not (_DECIMAL.fullmatch(text) or _FRACTION.fullmatch(text)):
            raise InputError(f'expected a number such as 2, 0.5 or "1/3", not {quoted(text)}')
        number = Fraction(text)
    if abs(number) > LARGEST:
        raise InputError(f"the number is too large: the limit is {LARGEST:.0e}")
    if number.denominator > 10**MOST_DECIMALS:
        raise InputError(f"the number is too fine: the limit is {MOST_DECIMALS} decimals")
    return number


def written(number: Fraction) -> int | float | str:
    """The plainest JSON value that `exact` turns back into the same number."""
    if number.denominator == 1:
        return number.numerator
    return float(number) if Fraction(repr(float(number))) == number else str(number)


def shown(number: float | Fraction) -> str:
    """A number for people to read."""
    return f"{float(number):.10g}"
