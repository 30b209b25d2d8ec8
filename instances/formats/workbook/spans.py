"""Sums and differences of spans of time, and of shifts."""

from collections.abc import Callable, Iterable
from datetime import timedelta
from fractions import Fraction
from math import gcd, lcm
from typing import TypeVar

from paretoshop.instances.errors import InputError
from paretoshop.instances.plant import Shifts

Time = TypeVar("Time", timedelta, Fraction, int)
Span = tuple[Fraction, Fraction]
_MOST_REPEATS = 2_000


def without(spans: Iterable[tuple[Time, Time]], gaps: Iterable[tuple[Time, Time]]) -> list[tuple[Time, Time]]:
    """What is left of the spans, joined where they touch."""
    left: list[tuple[Time, Time]] = []
    for begins, ends in sorted(spans):
        if left and begins <= left[-1][1]:
            left[-1] = left[-1][0], max(ends, left[-1][1])
        else:
            left.append((begins, ends))
    for closes, opens in (gap for gap in gaps if gap[0] < gap[1]):
        parts = (part for a, b in left for part in ((a, min(b, closes)), (max(a, opens), b)))
        left = [(begins, ends) for begins, ends in parts if begins < ends]
    return left


def repeated(shifts: Shifts, begins: Fraction, ends: Fraction) -> list[Span]:
    """The open time between two readings of the clock."""
    period = shifts.period
    if (ends - begins) / period > _MOST_REPEATS:
        raise InputError("these hours and the shifts repeat too differently to be combined")
    spans = (
        (max(count * period + a, begins), min(count * period + b + period * (b < a), ends))
        for count in range(begins // period - 1, ends // period + 1)
        for a, b in shifts.open
    )
    return without([(a, b) for a, b in spans if a < b], [])


def shifts_without(shifts: Shifts | None, closed: Shifts) -> Shifts:
    """The same `shifts` if they lose nothing. None is always open."""
    shifts = shifts or Shifts(period=closed.period, open=((Fraction(0), closed.period),))
    return _combined(shifts, closed, without)


def shifts_with(shifts: Shifts, more: Shifts) -> Shifts:
    return _combined(shifts, more, lambda a, b: without(a + b, [])) if more.open else shifts


def _combined(
    shifts: Shifts, other: Shifts, combine: Callable[[list[Span], list[Span]], list[Span]]
) -> Shifts:
    a, b = shifts.period, other.period
    period = Fraction(lcm(a.numerator, b.numerator), gcd(a.denominator, b.denominator))
    before = repeated(shifts, Fraction(0), period)
    after = combine(before, repeated(other, Fraction(0), period))
    return shifts if after == before else Shifts(period=period, open=tuple(after))
