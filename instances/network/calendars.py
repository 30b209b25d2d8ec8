"""Shifts, downtime and tariffs, unrolled into ticks up to a horizon."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, takewhile
from typing import TypeVar

import numpy as np

from paretoshop.instances.errors import InputError
from paretoshop.instances.numbers import shown
from paretoshop.instances.plant import Machine, Profile, Shifts
from paretoshop.instances.schedule import Flags, Ints
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import ClockChange, clock_changes, first_shown, pattern_times

MOST_WINDOWS = 100_000
MOST_WINDOWS_IN_ALL = 500_000
Span = tuple[Fraction, Fraction]
_Time = TypeVar("_Time", int, Fraction)


class Calendar:
    """A machine's open windows, ascending and apart, within 0 and the horizon.

    Work of zero time may also happen on a window's edges, so a window at 0 or at the horizon may be
    a single instant. `worked[i]` is the open time before window i; its last entry is the total.
    """

    def __init__(self, windows: Sequence[tuple[int, int]], horizon: int) -> None:
        self.opens = [opens for opens, _ in windows]
        self.closes = [closes for _, closes in windows]
        self.worked = [0, *accumulate(closes - opens for opens, closes in windows)]
        self.always_open = list(windows) == [(0, horizon)]

    def working_time(self, time: int) -> int:
        """The open time before this time."""
        window = bisect_right(self.opens, time) - 1
        return self.worked[window] + min(time, self.closes[window]) - self.opens[window] if window >= 0 else 0

    def time_of(self, worked: int) -> int | None:
        """The first time by which this much open time, above 0, has passed."""
        window = bisect_left(self.worked, worked) - 1
        return self.opens[window] + worked - self.worked[window] if window < len(self.opens) else None

    def after(self, time: int, work: int | np.integer) -> int | None:
        """The first time by which this much more open time has passed."""
        return self.time_of(self.working_time(time) + int(work)) if work else time

    def fit(self, ready: int, work: int, pausable: bool) -> tuple[int, int] | None:
        """The earliest start and end of some work, or None if it cannot end by the horizon."""
        if self.always_open and ready >= 0:
            return (ready, ready + work) if ready + work <= self.closes[0] else None
        needed = min(work, 1) if pausable else work
        for window in range(bisect_left(self.closes, ready), len(self.opens)):
            start = max(ready, self.opens[window])
            if start + needed <= self.closes[window]:
                end = self.time_of(self.working_time(start) + work) if work else start
                return None if end is None else (start, end)
        return None

    def windows_in(self, begins: int, ends: int) -> list[tuple[int, int]]:
        """The open parts of a span."""
        windows = range(bisect_right(self.closes, begins), bisect_left(self.opens, ends))
        return [(max(self.opens[i], begins), min(self.closes[i], ends)) for i in windows]

    def working_times(self, times: Ints) -> Ints:
        opens, closes, worked = self._arrays
        window = opens.searchsorted(times, side="right") - 1
        return worked[window] + np.minimum(times, closes[window]) - opens[window]

    def ticks_at(self, worked: Ints) -> Ints:
        """The open ticks that follow these amounts of open time."""
        opens, _, before = self._arrays
        window = before.searchsorted(worked, side="right") - 1
        return opens[window] + worked - before[window]

    def is_open(self, ticks: Ints) -> Flags:
        opens, closes, _ = self._arrays
        return ticks < closes[opens.searchsorted(ticks, side="right") - 1]

    @cached_property
    def _arrays(self) -> tuple[Ints, Ints, Ints]:
        """With an empty window at 0, so that every time has one before it."""
        return np.array([0, *self.opens]), np.array([0, *self.closes]), np.array([0, *self.worked[:-1]])


class Prices:
    """A step function: `price[i]` holds from tick `starts[i]` to the next start, and the last for ever."""

    def __init__(self, starts: Sequence[int], price: Sequence[int]) -> None:
        self.starts: Ints = np.array(starts, dtype=np.int64)
        self.price: Ints = np.array(price, dtype=np.int64)
        self.paid: Ints = np.concatenate([[0], (np.diff(self.starts) * self.price[:-1]).cumsum()])

    def total(self, times: Ints) -> Ints:
        """The sum of the prices of all ticks before each time."""
        step = np.searchsorted(self.starts, times, side="right") - 1
        return self.paid[step] + (times - self.starts[step]) * self.price[step]

    def at(self, ticks: Ints) -> Ints:
        return self.price[np.searchsorted(self.starts, ticks, side="right") - 1]

    def in_open_time(self, calendar: Calendar) -> "Prices":
        """The same prices as a function of a machine's working time, which skips closed time."""
        by_working_time = {
            calendar.working_time(start): price
            for start, price in zip(self.starts.tolist(), self.price.tolist(), strict=True)
        }
        return Prices(list(by_working_time), list(by_working_time.values()))


def window_count(machines: Iterable[Machine], until: Fraction) -> int:
    """About how many shifts the distinct calendars have before a time."""
    calendars = {machine.hours for machine in machines}
    return sum(until // shifts.period * len(shifts.open) for shifts, *_ in calendars if shifts)


def longest_shift(shop: Shop, machine: Machine, tick: Fraction) -> int | None:
    """In ticks and with any overtime, or None if the machine has no shifts that end."""
    if (shifts := machine.shifts) is None:
        return None
    spans = _written_spans(shifts, 2 * shifts.period)
    if any(closes - opens >= shifts.period for opens, closes in spans):
        return None
    if machine.overtime:
        until = max(Fraction(0), *(ends for _, ends in machine.overtime)) + 2 * shifts.period
        spans = _union([*shift_spans(shop, shifts, until), *machine.overtime])
    if shop.on_wall_clock(shifts.period):
        spans += _spans_at_clock_changes(shop, shifts)
    return max([0, *(closes // tick - math.ceil(opens / tick) for opens, closes in spans)])


def _spans_at_clock_changes(shop: Shop, shifts: Shifts) -> Iterator[Span]:
    """A repeated hour lengthens a shift, and a skipped one may take away the break between two."""
    period = shifts.period
    edges = [edge for span in _written_spans(shifts, 4 * period) for edge in span]
    kinds = {((time + before) % period, after - before) for time, before, after in clock_changes(shop)}
    for phase, jump in kinds:
        times = first_shown(edges, [ClockChange(2 * period + phase, Fraction(0), jump)])
        yield from _joined(times)


def times_of_clock_changes(shop: Shop) -> Iterator[Fraction]:
    """What the grid must hold besides the patterns' own edges, so that they stay on it."""
    if not shop.wall_clock_patterns:
        return
    day = 24 * shop.units_per_hour
    edges = {edge % day for pattern in shop.wall_clock_patterns for edge in pattern.edges}
    for reading, before, after in {((t + a) % day, a, b) for t, a, b in clock_changes(shop)}:
        yield after
        if any((edge - reading) % day < after - before for edge in edges):
            yield reading  # an edge in the skipped hour moves to the change itself


def require_few_windows(machines: Iterable[Machine], until: Fraction) -> None:
    if window_count(machines, until) > MOST_WINDOWS_IN_ALL:
        raise InputError(
            f"the shifts give more than {MOST_WINDOWS_IN_ALL:,} windows before time {shown(until)}. "
            "Check their unit, or give the shop an earlier horizon"
        )


def unroll_calendar(shop: Shop, machine: Machine, tick: Fraction, horizon: int) -> Calendar:
    """A coarse tick shrinks the windows, so that what fits in them truly fits."""
    spans = open_spans(shop, machine, (horizon + 1) * tick)
    rounded = [(max(math.ceil(a / tick), 0), min(math.floor(b / tick), horizon)) for a, b in spans]
    return Calendar([(opens, closes) for opens, closes in rounded if opens <= closes], horizon)


def unroll_steps(shop: Shop, profile: Profile, until: Fraction) -> list[tuple[Fraction, int]]:
    """When each step begins, up to at least this time, and which of the profile's steps it is."""
    period, count = profile.period, len(profile.steps)
    last = _as_written(shop, period, until) if period else profile.steps[-1][0]
    offsets = _offsets(period, last, count)[1:] if period else [Fraction(0)]
    written = (offset + start for offset in offsets for start, _ in profile.steps)
    times = pattern_times(shop, period, list(takewhile(lambda time: time <= last, written)))
    steps = [(time, index % count) for index, time in enumerate(times)]
    # Of the steps in a skipped hour, the last holds.
    return list(dict(steps).items()) if shop.on_wall_clock(period) else steps


def unroll_prices(
    shop: Shop, profile: Profile, prices: Sequence[int], tick: Fraction, horizon: int
) -> Prices:
    by_start = {
        math.ceil(start / tick): prices[step] for start, step in unroll_steps(shop, profile, horizon * tick)
    }
    steps: list[tuple[int, int]] = []
    for start, price in by_start.items():
        if not steps or (start < horizon and price != steps[-1][1]):
            steps.append((start, price))
    return Prices([start for start, _ in steps], [price for _, price in steps])


def open_spans(shop: Shop, machine: Machine, until: Fraction) -> list[Span]:
    """A machine's open windows, from just before 0 to at least `until`."""
    spans = shift_spans(shop, machine.shifts, until) if machine.shifts else [(Fraction(-1), until)]
    if machine.overtime:
        spans = _union([*spans, *machine.overtime])
    closed = _union((begins, ends) for begins, ends in machine.downtime if begins < ends)
    closed_ends = [ends for _, ends in closed]
    remaining = []
    for opens, closes in spans:
        index = bisect_right(closed_ends, opens)
        while index < len(closed) and closed[index][0] < closes:
            remaining.append((opens, closed[index][0]))
            opens = closed[index][1]
            index += 1
        remaining.append((opens, closes))
    return [(opens, closes) for opens, closes in remaining if opens < closes and closes >= 0]


def shift_spans(shop: Shop, shifts: Shifts, until: Fraction) -> list[Span]:
    """The shifts in elapsed time, from before 0 to at least `until`."""
    spans = _written_spans(shifts, _as_written(shop, shifts.period, until))
    if not shop.on_wall_clock(shifts.period):
        return spans
    return _joined(pattern_times(shop, shifts.period, [edge for span in spans for edge in span]))


def _joined(edges: list[Fraction]) -> list[Span]:
    """The spans between alternate edges, some of which a skipped hour has brought together."""
    return _union((a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b)


def _as_written(shop: Shop, period: Fraction, until: Fraction) -> Fraction:
    """How far to write out a pattern so that it reaches this time, though the clock may be a day ahead."""
    return until + 24 * shop.units_per_hour if shop.on_wall_clock(period) else until


def _written_spans(shifts: Shifts, until: Fraction) -> list[Span]:
    """The shifts under a clock that never changes."""
    unit, period, *edges = shifts.in_integers
    pattern = [(a, b + period * (b < a)) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    offsets = range(-2 * period, (len(_offsets(shifts.period, until, len(pattern))) - 1) * period, period)
    spans, last = (
        _union((offset + a, offset + b) for offset in offsets for a, b in pattern),
        math.ceil(until * unit),
    )
    return [(Fraction(a, unit), Fraction(b, unit)) for a, b in spans if b >= 0 and a <= last]


def _offsets(period: Fraction, until: Fraction, per_period: int) -> list[Fraction]:
    """The starts of the periods, from the one before 0 to the one that holds `until`."""
    if until / period * max(per_period, 1) > MOST_WINDOWS:
        raise InputError(
            f"the period of {shown(period)} gives more than {MOST_WINDOWS:,} windows before time "
            f"{shown(until)}. Check its unit, or give the shop an earlier horizon"
        )
    return [count * period for count in range(-1, until // period + 1)]


def _union(spans: Iterable[tuple[_Time, _Time]]) -> list[tuple[_Time, _Time]]:
    merged: list[tuple[_Time, _Time]] = []
    for begins, ends in sorted(spans):
        if merged and begins <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(ends, merged[-1][1]))
        else:
            merged.append((begins, ends))
    return merged
