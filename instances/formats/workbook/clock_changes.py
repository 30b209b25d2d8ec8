"""Keeping shifts and tariffs on the wall clock, by spelling out their weeks where the clock changes."""

from collections.abc import Collection
from datetime import timedelta
from fractions import Fraction
from itertools import groupby
from math import ceil
from operator import itemgetter

from paretoshop.instances.formats.tables.units import SECONDS
from paretoshop.instances.plant import Machine, Profile, Shifts, Tariff, as_profile
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import WallClock

_WEEK_SECONDS = 7 * 86400
_MOST_WEEKS = 156  # After three years, the spelt-out weeks repeat.


def weeks_to_unroll(shop: Shop) -> int:
    """0 unless the clock changes within the horizon or, with none, while work may still go on."""
    if shop.time_zone is None or shop.start is None or shop.time_unit is None:
        return 0
    clock, reach = WallClock.of(shop), _reach(shop) if shop.horizon is None else shop.horizon
    seconds = min(ceil(reach * SECONDS[shop.time_unit]), _MOST_WEEKS * _WEEK_SECONDS)
    probes = [timedelta(seconds=each) for each in (*range(0, seconds, 86400), seconds)]
    return ceil(seconds / _WEEK_SECONDS) * any(clock.local(probe) != clock.start + probe for probe in probes)


def on_wall_clock(shop: Shop, marked: Collection[tuple[str, str]]) -> Shop:
    """The shop with the marked shifts, capacities and curves unrolled."""
    if not marked or not (weeks := weeks_to_unroll(shop)):
        return shop
    unrolled = _Unrolled(shop, weeks)
    changes: dict[str, object] = {
        "machines": [
            m.replace(shifts=unrolled.shifts(m.shifts)) if m.shifts and ("machine", m.name) in marked else m
            for m in shop.machines
        ]
    }
    if shop.resources:
        changes["resources"] = [
            r.replace(capacity=unrolled.profile(as_profile(r.capacity)))
            if ("resource", r.name) in marked
            else r
            for r in shop.resources
        ]
    if shop.tariff and ("shop", "tariff") in marked:
        prices = unrolled.profile(as_profile(shop.tariff))
        changes["tariff"] = Tariff(period=prices.period, prices=prices.steps)
    if shop.carbon and ("shop", "carbon") in marked:
        changes["carbon"] = unrolled.profile(as_profile(shop.carbon))
    return shop.replace(**changes)


def _reach(shop: Shop) -> Fraction:
    """The last date that the shop names, and then all its work, one operation at a time."""
    shares = {machine.name: _open_share(machine) for machine in shop.machines}
    dates = [shop.now, *(moment or 0 for job in shop.jobs for moment in (job.release, job.due, job.deadline))]
    dates += [operation.release for operation in shop.operations()]
    work = sum(
        float(operation.min_wait)
        + max(float(o.setup + o.time) / shares[o.machine] for o in operation.options)
        for operation in shop.operations()
    )
    # A week more, for waiting through a weekend or for a cheap hour.
    return Fraction(max(dates) + ceil(work)) + _WEEK_SECONDS / SECONDS[shop.time_unit or "s"]


def _open_share(machine: Machine) -> float:
    if machine.shifts is None or not machine.shifts.open:
        return 1
    period = machine.shifts.period
    return min(1, float(sum((b - a) % period or period for a, b in machine.shifts.open) / period))


class _Unrolled:
    def __init__(self, shop: Shop, weeks: int) -> None:
        self.clock, self.seconds = WallClock.of(shop), SECONDS[shop.time_unit or "s"]
        self.length = weeks * _WEEK_SECONDS / self.seconds
        self._known: dict[Shifts, Shifts] = {}

    def shifts(self, shifts: Shifts) -> Shifts:
        if shifts not in self._known:
            period = shifts.period
            spans = [
                (
                    max(round_ * period + a, Fraction(0)),
                    min(round_ * period + b + period * (b < a), self.length),
                )
                for round_ in range(-1, ceil(self.length / period))
                for a, b in shifts.open
            ]
            windows = [(self._elapsed(a), self._elapsed(b)) for a, b in sorted(spans) if a < b]
            self._known[shifts] = Shifts(
                period=self._elapsed(self.length), open=tuple((a, b) for a, b in windows if a < b)
            )
        return self._known[shifts]

    def profile(self, profile: Profile) -> Profile:
        period = profile.period or self.length
        steps = {
            self._elapsed(round_ * period + begins): value
            for round_ in range(ceil(self.length / period))
            for begins, value in profile.steps
        }
        changes = (next(alike) for _, alike in groupby(steps.items(), key=itemgetter(1)))
        return Profile(period=self._elapsed(self.length), steps=tuple(changes))

    def _elapsed(self, on_clock: Fraction) -> Fraction:
        moment = self.clock.start + timedelta(microseconds=round(on_clock * self.seconds * 10**6))
        return Fraction(self.clock.reached(moment) // timedelta(microseconds=1), 10**6) / self.seconds
