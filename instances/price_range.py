"""What prices are taken to be after the last one that was given, and how much of a plan rests on that."""

from collections.abc import Sequence
from datetime import timedelta
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from paretoshop.instances.plant import Profile
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import WallClock, date_at, time_at

if TYPE_CHECKING:
    from paretoshop.instances.schedule import Schedule  # Reading a shop needs no NumPy.

Steps = Sequence[tuple[Fraction, Fraction]]
_DAY = timedelta(days=1)
_MOST_COPIES = 14  # of the last day. Each lengthens the time that the solvers search.
_MEAN_DECIMALS = 5  # As fine as exchanges publish, so that the mean needs no finer grid.


def continued(shop: Shop, steps: Steps, ends: Fraction) -> Profile:
    """Values that are given until `ends`, from time 0 or earlier, as a profile for all time.

    The last day is copied for as long as the work may take, and then all the days repeat. Less than a day has
    no daily shape, so its mean holds.
    """
    clock, last = WallClock.of(shop), date_at(shop, ends)
    if date_at(shop, steps[0][0]) > last - _DAY:
        return Profile(steps=(*_from(steps, Fraction(0)), (ends, _mean(steps, ends))))

    def reached(days: int, since: Fraction) -> Fraction:
        """When the clock shows the same time, so many days later."""
        return time_at(shop, clock.local(clock.reached(date_at(shop, since) + days * _DAY)))

    last_day, wanted = _from(steps, reached(-1, ends)), ends
    if ends > reached(1, Fraction(0)):
        wanted = max(ends, min(_last_work(shop), reached(_MOST_COPIES, ends)))
    days = -((clock.start - date_at(shop, wanted)) // _DAY)
    period = reached(days, Fraction(0))
    copies = {
        begins: value
        for later in range(1, days + 2 - (last - clock.start).days)
        for since, value in last_day
        if ends <= (begins := reached(later, since)) < period
    }
    return Profile(period=period, steps=(*_from(steps, Fraction(0)), *sorted(copies.items())))


def unpriced_work(shop: Shop, schedules: "list[Schedule]") -> str | None:
    """A note on how much of the work lies after the last given price, if any does."""
    if not (shop.tariff and shop.tariff.known_until and shop.start and shop.time_unit):
        return None
    ends = float(shop.tariff.known_until)
    shares = [
        float((s.end - s.start.clip(ends)).clip(0).sum() / ((s.end - s.start).sum() or 1)) for s in schedules
    ]
    if not any(shares):
        return None
    least, most = (f"{100 * share:.3g}%" for share in (min(shares), max(shares)))
    span = f"{most} of the plan" if least == most else f"{least} to {most} of a plan"
    rule = "where their daily shape repeats" if shop.tariff.period else "and is priced at their mean"
    return f"The prices end at {date_at(shop, ends):%Y-%m-%d %H:%M}. {span} lies after that, {rule}."


def _from(steps: Steps, time: Fraction) -> Steps:
    current = [value for begins, value in steps if begins <= time][-1]
    return [(time, current), *(step for step in steps if step[0] > time)]


def _mean(steps: Steps, ends: Fraction) -> Fraction:
    total = sum(value * (until - begins) for (begins, value), (until, _) in pairwise([*steps, (ends, ends)]))
    mean = total / (ends - steps[0][0])
    return round(mean, _MEAN_DECIMALS) if len({value for _, value in steps}) > 1 else steps[0][1]


def _last_work(shop: Shop) -> Fraction:
    """The horizon, or else the last date that an order names and then all work, one operation at a time."""
    if shop.horizon is not None:
        return shop.horizon
    dates = [shop.now, *(moment or 0 for job in shop.jobs for moment in (job.release, job.due, job.deadline))]
    work = sum(float(each.options[0].setup + each.options[0].time) for each in shop.operations())
    return max(dates) + Fraction(round(work))
