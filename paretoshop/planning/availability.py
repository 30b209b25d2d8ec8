"""When machines are open and resources are there, at any times: a planner's need not lie on the grid."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate
from math import ceil, inf

from paretoshop.instances.errors import InputError
from paretoshop.instances.network.calendars import open_spans
from paretoshop.instances.plant import Machine, Resource, as_profile
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import pattern_times

NOISE = 1e-7  # inside the checker's slack
Span = tuple[float, float]


class Hours:
    """A machine's open windows, unrolled as far as they are asked for. What never comes is infinite."""

    def __init__(self, shop: Shop, machine: Machine) -> None:
        self._shop, self.machine, self.always_open = shop, machine, not machine.closes
        self._period = float(machine.shifts.period) if machine.shifts else 0.0
        self._irregular_until = float(max((end for _, end in machine.downtime + machine.overtime), default=0))
        self._reach, self._exhausted = 0.0, False
        self._unroll(max(self._period, 1))

    def _unroll(self, until: float) -> bool:
        if self._exhausted or until == inf:
            return False
        reach = Fraction(ceil(2 * until))
        try:
            spans = [span for span in open_spans(self._shop, self.machine, reach) if span[0] < reach]
        except InputError:  # the shifts would repeat too often
            self._exhausted = True
            return False
        self._opens = [max(float(opens), -1.0) for opens, _ in spans]
        self._closes = [float(min(closes, reach)) for _, closes in spans]
        self._before = [0.0, *accumulate(b - a for a, b in zip(self._opens, self._closes, strict=True))]
        self._reach = float(reach)
        return True

    def working_time(self, time: float) -> float:
        """The open time that has passed by then."""
        if self.always_open:
            return time
        if time >= self._reach:
            self._unroll(time)
        window = bisect_right(self._opens, time) - 1
        return (
            self._before[window] + min(time, self._closes[window]) - self._opens[window] if window >= 0 else 0
        )

    def time_of(self, working_time: float, *, resumed: bool = False) -> float:
        """The inverse. Where the machine closes just then, its closing or, if `resumed`, its next opening."""
        if self.always_open:
            return working_time
        while self._before[-1] <= working_time + NOISE:
            if working_time == inf or not self._unroll(self._reach):
                if resumed or self._before[-1] < working_time - NOISE or not self._opens:
                    return inf
                break
        window = max(bisect_left(self._before, working_time + (NOISE if resumed else -NOISE)) - 1, 0)
        return self._opens[window] + max(working_time - self._before[window], 0)

    def after(self, time: float, work: float) -> float:
        """When this much open time has passed since then."""
        return self.time_of(self.working_time(time) + work) if work else time

    def before(self, time: float, work: float) -> float:
        """The last time from which this much open time passes until then."""
        return self.time_of(self.working_time(time) - work, resumed=True) if work else time

    def fit(self, ready: float, work: float, unbroken: float = 0) -> Span:
        """The earliest start and end of work, of which the first part is `unbroken` by closed time."""
        if self.always_open:
            return ready, ready + work
        start, settled = ready, max(ready, self._irregular_until) + 2 * self._period
        if self.machine.shifts and self._shop.on_wall_clock(self.machine.shifts.period):
            settled += 372 * 24 * self._shop.units_per_hour  # a clock change may lengthen a shift
        while start <= settled < inf:
            self.working_time(start + unbroken + 1)
            window = bisect_left(self._closes, start + (NOISE if work else -NOISE))
            if window == len(self._closes):
                start = self.time_of(self._before[-1], resumed=True)
            elif start < self._opens[window] - NOISE:
                start = self._opens[window]
            elif start + unbroken <= self._closes[window] + NOISE:
                return start, self.after(start, work)
            else:
                start = self._closes[window]
        return inf, inf

    def pieces(self, begins: float, ends: float) -> Iterator[Span]:
        """The open stretches between two times."""
        self.working_time(ends)
        windows = range(bisect_right(self._closes, begins), bisect_left(self._opens, ends))
        spans = [(max(self._opens[each], begins), min(self._closes[each], ends)) for each in windows]
        return (
            span for span in ([(begins, ends)] if self.always_open else spans) if span[1] - span[0] > NOISE
        )


class Supply:
    """How much of a resource there is over time."""

    def __init__(self, shop: Shop, resource: Resource) -> None:
        self._shop, self._profile = shop, (profile := as_profile(resource.capacity))
        self._around: dict[int, list[float]] = {}
        self._period = float(profile.period or inf)
        self._changes, self._capacities = ([float(step[side]) for step in profile.steps] for side in (0, 1))
        self._overrides = [[float(number) for number in override] for override in resource.overrides]

    def _changes_around(self, time: float) -> list[float]:
        """When the steps begin, in whole periods from before this time to after it."""
        if (period := self._profile.period) is None:
            return self._changes
        if (count := int(time // self._period)) not in self._around:
            edges = [
                each * period + edge for each in range(count - 1, count + 3) for edge in self._profile.edges
            ]
            self._around[count] = [float(edge) for edge in pattern_times(self._shop, period, edges)]
        return self._around[count]

    def capacity(self, time: float) -> tuple[float, float]:
        """The capacity at that time, and when it may next change."""
        changes = self._changes_around(max(time, 0))
        step = bisect_right(changes, max(time, 0))
        change = changes[step] if step < len(changes) else inf
        capacity = self._capacities[(step - 1) % len(self._capacities)]
        for begins, ends, amount in self._overrides:
            capacity = amount if begins <= time < ends else capacity
            change = min([change, *(edge for edge in (begins, ends) if edge > time)])
        return capacity, change
