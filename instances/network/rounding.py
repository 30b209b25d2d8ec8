"""Times as ticks and rates as whole units, with a record of whether anything was lost."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.schedule import Ints

MOST_TICKS = 2**40
MOST_UNITS = 2**53
_LEAST_FACTOR = 1000  # of a term in a sum, if it is rounded: its weight is then off by 0.05% at most
_FINEST = 10**250


class Rounding:
    def __init__(
        self, tick: Fraction, coarse: bool, digits: int | None, most_ticks: int = MOST_TICKS
    ) -> None:
        self.tick, self.digits, self.most_ticks = tick, digits, most_ticks
        self.coarse, self.exact = coarse, not coarse

    def up(self, times: Iterable[Fraction]) -> Ints:
        over, under = self.tick.denominator, self.tick.numerator
        return ints(-(-time.numerator * over // (time.denominator * under)) for time in times)

    def down(self, times: Iterable[Fraction]) -> Ints:
        return -self.up(-time for time in times)

    def nearest(self, time: Fraction) -> int:
        return round(time / self.tick)

    def whole(self, rates: Sequence[Fraction], needed: bool) -> tuple[Ints, Fraction]:
        """Rates as multiples of their largest common unit, and that unit."""
        if not needed or not any(rates):
            return np.zeros(len(rates), dtype=np.int64), ONE
        denominator = common_denominator(rates)
        self.exact &= denominator != _FINEST
        counts = [rate.numerator * denominator // rate.denominator for rate in rates]
        common, largest = math.gcd(*counts), max(map(abs, counts))
        if self.digits is not None and largest // common > 10**self.digits:
            common, self.exact = largest // 10**self.digits, False
        return ints((count + common // 2) // common for count in counts), Fraction(common, denominator)

    def unit_for(self, amounts: Iterable[Fraction], most: int) -> Fraction:
        """For amounts that are rounded up, if they would be more than `most` of their common unit."""
        distinct = set(amounts) - {ZERO} or {ONE}
        denominator = common_denominator(distinct)
        unit = Fraction(math.gcd(*(int(amount * denominator) for amount in distinct)), denominator)
        if max(distinct) > most * unit:
            unit, self.exact = Fraction(10) ** math.ceil(math.log10(max(distinct) / most)), False
        return unit

    def common(self, units: list[Fraction]) -> tuple[list[int], Fraction]:
        """The same for the units of an objective's terms. A single one is kept as it is, however fine."""
        if len(units) == 1:
            return [1], units[0]
        # A fine unit belongs to a large integer, so each factor is rounded by itself and none to 0.
        finest, *others = sorted(units)
        unit = finest / math.lcm(*((each / finest).denominator for each in others))
        if self.digits is not None and unit < (
            rough := finest / math.ceil(_LEAST_FACTOR * finest / others[0])
        ):
            unit, self.exact = rough, False
        return [round(each / unit) for each in units], unit


def common_denominator(numbers: Iterable[Fraction]) -> int:
    """The least one, or `_FINEST` where thousands of unrelated fractions would make it endless."""
    common = 1
    for denominator in {number.denominator for number in numbers}:
        if (common := math.lcm(common, denominator)) > _FINEST:
            return _FINEST
    return common


def ints(numbers: Iterable[int] | Ints) -> Ints:
    return np.array(numbers if isinstance(numbers, np.ndarray) else list(numbers), dtype=np.int64)
