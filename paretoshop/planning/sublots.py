"""When a step can work on the sublots of one that is under way or done."""

from fractions import Fraction
from math import ceil, inf

from paretoshop.instances.jobs import Option
from paretoshop.instances.numbers import ZERO
from paretoshop.planning.plans import simplest
from paretoshop.planning.progress import Progress
from paretoshop.planning.steps import Step

_FINEST = 60  # the denominator beyond which a time is rounded up, to spare the time grid


class Feed:
    """The step `before` has its last sublot done when it `ends`."""

    def __init__(self, progress: Progress, before: Step, ends: float, step: Step) -> None:
        self._progress, self._before, self._ends, self._step = progress, before, ends, step
        self._share = step.operation.sublot or ZERO

    def trip(self, machine: str) -> Fraction:
        transport = self._progress.shop.transport
        return transport.times.get(self._before.machine or "", {}).get(machine, ZERO) if transport else ZERO

    def earliest_start(self, option: Option) -> Fraction:
        """At any of the machine's speeds."""
        speeds = (speed for speed, _ in self._progress.machines[option.machine].powers_by_speed(option))
        fed = (self.supplied_from(option, speed, option.setup + option.time / speed) for speed in speeds)
        return max(self._on_grid(self._first_done() + self._lag(option.machine)), *fed)

    def supplied_from(self, option: Option, speed: Fraction, work: Fraction) -> Fraction:
        """The start of this much work from which it need not wait for its last sublot."""
        hours, last = self._progress.hours(option.machine), float(self._share * option.time / speed)
        if (arrival := self._ends + self._lag(option.machine)) <= self._progress.now:
            return ZERO
        return self._on_grid(hours.before(hours.after(arrival, min(last, float(work))), float(work)))

    def _lag(self, machine: str) -> float:
        return float(max(self.trip(machine), self._step.operation.min_wait))

    def _first_done(self) -> float:
        before, option = self._before, self._before.option
        if not option or (self._progress.machines[option.machine].speeds and not before.placed):
            return self._ends
        hours, later = self._progress.hours(option.machine), (1 - self._share) * option.time / before.speed
        return min(hours.time_of(hours.working_time(self._ends) - float(later)), self._ends)

    def _on_grid(self, time: float) -> Fraction:
        exact, unit = simplest(time if 0 < time < inf else 0), self._progress.least_time
        if (exact / unit).denominator <= _FINEST:
            return exact
        rounded, placed = ceil(exact / unit) * unit, self._step.placed
        return simplest(placed.start) if placed and exact <= placed.start < rounded else rounded
