"""Open time and its price, as running totals."""

from datetime import UTC, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np

from paretoshop.instances.errors import InputError
from paretoshop.instances.plant import Machine, Profile
from paretoshop.instances.schedule import Flags, Floats, Ints
from paretoshop.instances.shop import Shop

MOST_REPEATS = 2_000_000


class Clock:
    """A machine's working time up to `until`. Without a machine it is elapsed time.

    `open[i]` and `price[i]` hold from `knots[i]` to `knots[i + 1]`.
    """

    def __init__(self, shop: Shop, machine: Machine | None, prices: Profile | None, until: float) -> None:
        downtime = np.array(machine.downtime if machine else (), dtype=float).reshape(-1, 2)
        windows = np.array([[-1.0, until]])
        if machine and (shifts := machine.shifts):
            pattern = [(opens, closes + shifts.period * (closes < opens)) for opens, closes in shifts.open]
            windows = _repeat(shop, np.array(pattern, dtype=float).reshape(-1, 2), shifts.period, until)
            windows = np.concatenate([windows, np.array(machine.overtime, dtype=float).reshape(-1, 2)])
        steps = np.array(prices.steps if prices else [(0, 0)], dtype=float)
        changes = steps[:, :1]
        if prices and prices.period:
            changes = _repeat(shop, changes, prices.period, until)

        knots = np.concatenate([[-1, 0, until], windows.ravel(), downtime.ravel(), changes.ravel()])
        self.knots: Floats = np.unique(knots.clip(-1, until))
        middles = (self.knots[1:] + self.knots[:-1]) / 2
        self.open: Flags = _covered(middles, windows) & ~_covered(middles, downtime)
        self.price: Floats = steps[(np.searchsorted(changes.ravel(), middles) - 1) % len(steps), 1]

        lengths = np.diff(self.knots) * self.open
        self._worked = np.concatenate([[0], lengths.cumsum()])
        self._paid = np.concatenate([[0], (lengths * self.price).cumsum()])

    def reading(self, times: Floats) -> Floats:
        """The open time that has passed by each of these times."""
        return np.asarray(np.interp(times, self.knots, self._worked))

    def time_of(self, readings: Floats) -> Floats:
        """The last time at which the clock shows each of these readings."""
        return np.asarray(np.interp(readings, self._worked, self.knots))

    def piece(self, times: Floats) -> Ints:
        """Which entries of `open` and `price` hold from each of these times."""
        return (np.searchsorted(self.knots, times, side="right") - 1).clip(0, len(self.open) - 1)

    def bill(self, readings: Floats) -> Floats:
        """What a power of 1 has cost by each of these readings."""
        return np.asarray(np.interp(readings, self._worked, self._paid))


def _repeat(shop: Shop, pattern: Floats, exact_period: Fraction, until: float) -> Floats:
    period = float(exact_period)
    if until / period * max(len(pattern), 1) > MOST_REPEATS:
        raise InputError(f"the period of {period:g} repeats too often before time {until:g}")
    offsets = np.arange(-2, until // period + 2) * period
    edges = (offsets[:, None, None] + pattern).reshape(-1, pattern.shape[1])
    return _in_elapsed_time(shop, edges) if shop.on_wall_clock(exact_period) else edges


def _in_elapsed_time(shop: Shop, edges: Floats) -> Floats:
    """Each edge is a local date, so long after that of the start. It holds once the clock has reached it."""
    assert shop.start is not None and shop.time_zone is not None
    zone, unit = ZoneInfo(shop.time_zone), timedelta(hours=1) / shop.units_per_hour
    start = shop.start.replace(tzinfo=zone)
    latest = (
        datetime.max - shop.start - timedelta(days=2)
    ) / unit  # the calendar ends, and so do its changes

    def elapsed(edge: float) -> float:
        date = start + min(edge, latest) * unit
        before, after = _offset(date), _offset(date.replace(fold=1))
        if after <= before:
            first, second = (edge - (offset - _offset(start)) / unit for offset in (before, after))
            return first if first > 0 else second  # a shop may start in the second run of an hour
        # The clock skips this date, and jumps past it some time before.
        moment = date.astimezone(UTC).replace(microsecond=0)
        while _offset((moment - timedelta(seconds=1)).astimezone(zone)) == after:
            moment -= timedelta(seconds=1)
        return (moment - start.astimezone(UTC)) / unit

    times = [max(elapsed(edge), 0) if edge > 0 else edge for edge in edges.ravel().tolist()]
    return np.array(times, dtype=float).reshape(edges.shape)


def _offset(date: datetime) -> timedelta:
    return date.utcoffset() or timedelta(0)


def _covered(times: Floats, spans: Floats) -> Flags:
    begun, ended = (np.searchsorted(np.sort(spans[:, side]), times) for side in (0, 1))
    return np.greater(begun, ended)
