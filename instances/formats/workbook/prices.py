"""Prices, and carbon and own power alike: by time of day, by date, or counted from time 0."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables import Cell, Row, Table, Timescale, dates, text_of
from paretoshop.instances.formats.tables.cells import DASHES
from paretoshop.instances.formats.tables.timescale import moment_in
from paretoshop.instances.formats.tables.units import KILOWATTS, SECONDS, unit_name
from paretoshop.instances.formats.workbook import hours
from paretoshop.instances.formats.workbook.column_types import amount
from paretoshop.instances.formats.workbook.draft import Draft
from paretoshop.instances.formats.workbook.hours import DAY, HOUR, Window, ends_of, time_of_day
from paretoshop.instances.formats.workbook.price_units import per_kilowatt_hour, require_price_unit
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.plant import Profile
from paretoshop.instances.price_range import continued
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import WallClock

_Span = tuple[timedelta, timedelta | None]
FOR_EVER = "for ever"
_UNPUBLISHED = {"", "n/e", "nan", *DASHES}


class Rate(NamedTuple):
    begins: Fraction
    ends: Fraction | None
    period: Fraction | None
    row: Row
    cell: Cell  # its stamp
    value: Fraction = Fraction(0)

    @classmethod
    def of(cls, scale: Timescale, span: _Span, period: Fraction | None, row: Row, cell: Cell) -> "Rate":
        begins, ends = span
        return cls(
            scale.span(begins, cell), None if ends is None else scale.span(ends, cell), period, row, cell
        )


@dataclass
class _Stamp:
    begins: datetime | None
    ends: datetime | None
    row: Row
    cell: Cell

    @property
    def moment(self) -> datetime:
        return self.begins or self.ends or datetime.min

    @property
    def local(self) -> datetime:
        return self.moment.replace(tzinfo=None)


def read_rates(table: Table, kind: str, draft: Draft, *, is_published: bool) -> None:
    """Give each row the `rates` that say when its value holds."""
    scale, first = draft.scale, table.rows[0]["from" if table.has("from") else "to"]
    if scale.zone and not first.heading.zone and "local" not in first.heading.words:
        hours.require_known_zones(table.heading("zone"), table.heading("zone").texts, scale.zone)
    is_clock = ends_of(first, first._replace(value=None))[0].clock() is not None
    if table.has("date") or hours.is_date(first):
        rates = _dated(table, scale, is_published, is_exact=draft.is_first_format(table))
    elif not is_clock and (table.has("period") or not scale.start):
        rates = _counted(table, scale)
    else:
        rates = _by_time_of_day(table, scale)
    for rate in rates:
        cell = rate.row["price"]
        value = amount(cell, KILOWATTS) if kind == "generation" else per_kilowatt_hour(cell)
        rate.row.data.setdefault("rates", []).append(rate._replace(value=value))
    if scale.unit and kind in ("tariff", "feed_in"):
        require_price_unit([rate.row["price"] for rate in rates], table.heading("price").cell)


def profile_of(rows: list[Row], kind: str, shop: Shop) -> tuple[Profile, Fraction | None]:
    """The rows of all sheets as one profile, and the time at which dated ones end."""
    rates = sorted((rate for row in rows for rate in row.data.get("rates", ())), key=lambda rate: rate.begins)
    # Files that overlap repeat each other's rows.
    pairs = ((a, b) for a, b in pairwise(rates) if a.row.table is not b.row.table)
    repeats = {b for a, b in pairs if (a.begins, a.value) == (b.begins, b.value)}
    rates, period = [rate for rate in rates if rate not in repeats], rates[0].period
    if kind == "generation":
        rates = _with_none_between(rates, shop)
    if other := next((rate for rate in rates if rate.period != period), None):
        raise other.cell.error(f"this does not repeat as {rates[0].cell.place} does")
    current = 0 if period else max([0, *(at for at, rate in enumerate(rates) if rate.begins <= 0)])
    _require_one_at_a_time(rates[current:], shop)
    if period is None and rates[0].begins > 0:
        raise rates[0].cell.error("the prices begin after the start of the plan. Add one that holds by then")
    steps, ends = [(rate.begins, rate.value) for rate in rates], rates[-1].ends
    if period or ends is None or not (shop.start and shop.time_unit):
        at_start = steps[current if rates[0].begins <= 0 else -1][1]
        return Profile(period=period, steps=((Fraction(0), at_start), *(s for s in steps if s[0] > 0))), None
    if ends <= 0:
        raise rates[-1].cell.error("the prices end before the plan starts. Load newer ones")
    return continued(shop, steps, ends), ends


def _shortfalls(shop: Shop) -> list[Fraction]:
    """An end may name the last minute or second of its interval, as 23:59 does."""
    has_dates = shop.time_unit and shop.start
    return [seconds / SECONDS[shop.time_unit or "s"] for seconds in ((0, 1, 60) if has_dates else (0,))]


def _with_none_between(rates: list[Rate], shop: Shop) -> list[Rate]:
    """There is no own power before the first row, after the last, or in gaps such as a forecast's nights."""
    first, last, period, short = rates[0], rates[-1], rates[0].period, _shortfalls(shop)
    if not period and last.ends is not None and last.ends <= 0:
        raise last.cell.error("the generation ends before the plan starts. Load a newer one")
    gaps = [first._replace(begins=Fraction(0))] if not period and first.begins > 0 else []
    followers = [*(rate.begins for rate in rates[1:]), first.begins + period if period else None]
    for rate, following in zip(rates, followers, strict=True):
        if rate.ends is not None and (following is None or 0 < following - rate.ends not in short):
            gaps.append(rate._replace(begins=rate.ends % period if period else rate.ends))
    if gaps:
        first.row.table.sheet.note("there is no own power at times that no row covers, as after the last")
    return sorted([*rates, *(gap._replace(ends=None, value=ZERO) for gap in gaps)], key=lambda r: r.begins)


def _require_one_at_a_time(rates: list[Rate], shop: Shop) -> None:
    period, short = rates[0].period, _shortfalls(shop)
    round_again = [rates[0]._replace(begins=rates[0].begins + period)] if period else []
    lacks_zone = shop.start and not (period or shop.time_zone)
    hint = ". If the clock changes here, give --time-zone" if lacks_zone else ""
    for rate, following in pairwise(rates + round_again):
        if rate.begins >= following.begins:
            raise rate.cell.error(
                f"this clashes with row {following.row.number}: one value holds at a time{hint}"
            )
        if rate.ends is not None and following.begins - rate.ends not in short:
            raise (rate.row["to"] if rate.row.table.has("to") else rate.cell).error(
                f"the next value begins at {following.cell.text} (row {following.row.number}). "
                f"Rows must cover all the time, with no gap or overlap{hint}"
            )


def _counted(table: Table, scale: Timescale) -> list[Rate]:
    if "hour" in table.heading("from").title.lower() and unit_name(table.heading("from").unit) not in SECONDS:
        scale.require_start(table.rows[0]["from"])
    rates = []
    for row in table.rows:
        if not row["days"].void:
            scale.require_start(row["days"])
            raise row["days"].error("prices have either days or a period. Delete one of the two columns")
        ends = None if row["to"].void else scale.duration(row["to"])
        rates.append(Rate(scale.duration(row["from"]), ends, _period(row, scale), row, row["from"]))
    return rates


def _period(row: Row, scale: Timescale) -> Fraction | None:
    period = None if row["period"].void else scale.duration(row["period"])
    if period == 0:
        raise row["period"].error("the period must be above 0. Leave it blank if prices do not repeat")
    return period


def _by_time_of_day(table: Table, scale: Timescale) -> list[Rate]:
    _refuse_hours_from_one(table)
    step = None if table.has("from") else _usual_step([time_of_day(row["to"]) for row in table.rows])
    windows = []
    for row in table.rows:
        if not (days := hours.weekdays(row["days"])):
            raise row["days"].error("a price needs at least one day")
        first, last = ends_of(row["from"], row["to"])
        opens = time_of_day(last) - step if step else time_of_day(first)
        length = timedelta(0) if last.void else (time_of_day(last) - opens) % DAY or DAY
        windows.append((row, last if step else first, Window(days, opens, length)))
    hours.require_own_zone(windows[0][1], scale)
    period = hours.period_of([window for _, _, window in windows])
    return [
        Rate.of(scale, (at, at + each.length if each.length else None), scale.span(period, cell), row, cell)
        for row, cell, each in windows
        for at in each.offsets(scale.require_start(cell), period)
    ]


def _refuse_hours_from_one(table: Table) -> None:
    for row in table.rows:
        if row["from"].text == "24":
            raise row["from"].error(
                'hours from 1 to 24 may name their end. If so, title the column "Hour ending". '
                "Else write their beginning: 00:00 to 23:00"
            )


def _dated(table: Table, scale: Timescale, is_published: bool, *, is_exact: bool) -> list[Rate]:
    """A series ends with its last interval. In a list of rare changes, the last one holds for ever."""
    clock = WallClock(scale.require_start(table.rows[0]["from"]), scale.zone)
    by_day = table.has("date") and not any(hours.is_date(table.rows[0][key]) for key in ("from", "to"))
    _settle_date_order(table, clock.start)
    stamps = _priced(_by_day(table, clock) if by_day else [_by_dates(row) for row in table.rows])
    _settle_zones(stamps, scale.zone)
    if stamps[0].local > stamps[-1].local:
        stamps.reverse()
    spans = _by_ends(stamps, clock) if _are_ends(stamps) else _by_beginnings(stamps, clock)
    times, has_period = [begins for begins, _ in spans], unit_name(table.heading("period").unit) in SECONDS
    is_series = len(times) > 1 and _usual_step(times) <= DAY and not (is_exact or has_period)
    if (is_published or is_series) and spans[-1][1] is None and stamps[-1].row["to"].text != FOR_EVER:
        step, lengths = _usual_step(times), {a + DAY: b - a for a, b in pairwise(times)}
        if step <= HOUR and 2 * sum(length > step for length in lengths.values()) < len(lengths):
            spans = [(begins, begins + step) for begins in times]  # So that a lost row shows as a gap.
        spans[-1] = times[-1], times[-1] + lengths.get(times[-1], step)
    period = _period(table.rows[0], scale) if has_period else None
    return [
        Rate.of(scale, span, period, each.row, each.cell) for span, each in zip(spans, stamps, strict=True)
    ]


def _usual_step(times: Sequence[timedelta]) -> timedelta:
    steps = Counter(later - earlier for earlier, later in pairwise(sorted(set(times))))
    return steps.most_common(1)[0][0] if steps else HOUR


def _settle_date_order(table: Table, start: datetime) -> None:
    """Where day and month could be swapped, only one order may give days in a row around the start."""
    headings = [table.heading(key) for key in ("date", "from", "to") if table.has(key)]
    if len(headings[0].date_orders) < 2:
        return
    texts = {value.split()[0] for value in headings[0].values if isinstance(value, str)}
    fitting = []
    for order in headings[0].date_orders:
        try:
            days = {dates.parse_moment(text, frozenset({order}).copy) for text in texts}
        except InputError:
            continue
        numbers = sorted({day.toordinal() for day in days if day})
        is_a_run = numbers and numbers[-1] - numbers[0] < len(numbers)
        if is_a_run and numbers[0] - 1 <= start.toordinal() <= numbers[-1] + 1:
            fitting.append(order)
    for heading in headings:
        heading.date_orders = frozenset(fitting) or heading.date_orders


def _by_dates(row: Row) -> _Stamp:
    first, last = ends_of(row["from"], row["to"])
    if not row.table.has("from"):
        return _Stamp(None, _moment(last, DAY), row, last)
    begins = _moment(first)
    if last.void or last.text == FOR_EVER:
        return _Stamp(begins, None, row, first)
    if last.clock() is None:
        return _Stamp(begins, _moment(last, DAY), row, first)
    since_midnight = begins - begins.replace(hour=0, minute=0, second=0)
    return _Stamp(begins, begins + ((time_of_day(last) - since_midnight) % DAY or DAY), row, first)


def _by_day(table: Table, clock: WallClock) -> list[_Stamp]:
    """A date, and beside it times of day, the hour that ends, or the number of a period."""
    _refuse_hours_from_one(table)
    days = [_moment(row["date"]) for row in table.rows]
    numbered = next((key for key in ("slot", "period") if table.heading(key).values), None)
    if not table.has("from") and not table.has("to") and not numbered:
        return [_Stamp(day, None, row, row["date"]) for row, day in zip(table.rows, days, strict=True)]
    days = [datetime.combine(day, time(), day.tzinfo) for day in days]
    hours_in: dict[datetime, list[str]] = {}
    for row, day in zip(table.rows, days, strict=True):
        hours_in.setdefault(day, []).append(row["to"].text.lstrip("0"))
    most, stamps = max(map(len, hours_in.values())), []
    for row, day in zip(table.rows, days, strict=True):
        (first, last), count = ends_of(row["from"], row["to"]), len(hours_in[day])
        if table.has("from"):
            begins = day + time_of_day(first)
            ends = None if last.void else begins + hours.window_between([], first, last).length
            stamps.append(_Stamp(begins, ends, row, first))
        elif numbered and not table.has("to"):
            if most < 23:
                raise row[numbered].error(
                    "only a whole day shows how long a period is. Give times under From"
                )
            stamps.append(_numbered(day, row, row[numbered], HOUR / round(most / 24), clock))
        elif count in (23, 25) and set(hours_in[day]) == {str(n + 1) for n in range(count)}:
            stamps.append(_numbered(day, row, last, HOUR, clock))
        else:
            stamps.append(_Stamp(None, day + (time_of_day(last) or DAY), row, last))
    return stamps


def _numbered(day: datetime, row: Row, cell: Cell, step: timedelta, clock: WallClock) -> _Stamp:
    """On the days of 23 and 25 hours, numbered periods run on regardless of the clock."""
    if (number := cell.number()) not in range(1, 25 * HOUR // step + 1):
        raise cell.error(f"expected the number of a period of the day, not {cell.text}")
    midnight = day.replace(tzinfo=day.tzinfo or row["date"].heading.zone) if clock.zone else day
    ends = clock.local(clock.reached(midnight) + int(number) * step)
    return _Stamp(None, ends.replace(tzinfo=ZoneInfo(clock.zone) if clock.zone else None), row, cell)


def _moment(cell: Cell, if_no_time: timedelta = timedelta(0)) -> datetime:
    if not 1900 < (moment := moment_in(cell, if_no_time)).year < 9000:
        raise cell.error(f"the year {moment.year} may stand for no date. Give the true one")
    return moment


def _priced(stamps: list[_Stamp]) -> list[_Stamp]:
    """Files list hours that have no price yet. Where one lies between others, it must show as a fault."""
    cells = [stamp.row["price"] for stamp in stamps]
    priced = [at for at, cell in enumerate(cells) if text_of(cell.value).lower() not in _UNPUBLISHED]
    if not priced:
        raise cells[0].heading.cell.error("no row has a value")
    if all(stamp.begins and stamp.ends for stamp in stamps):
        return [stamps[at] for at in priced]
    return stamps[priced[0] : priced[-1] + 1]


def _settle_zones(stamps: list[_Stamp], zone: str | None) -> None:
    stated = set(filter(None, (stamp.moment.tzinfo or stamp.cell.heading.zone for stamp in stamps)))
    if not stated:
        return
    if not zone:
        hours.take_as_local(stated, stamps[0].cell)
    for stamp in stamps:
        stamp.begins, stamp.ends = (
            moment and moment.replace(tzinfo=(moment.tzinfo or stamp.cell.heading.zone) if zone else None)
            for moment in (stamp.begins, stamp.ends)
        )


def _are_ends(stamps: list[_Stamp]) -> bool:
    """Stamps that run from one step after midnight until midnight end their intervals, unless titled From."""
    if stamps[0].begins is None:
        return True
    is_neutral = stamps[0].cell.heading.words.isdisjoint({"from", "start", "begin", "beginning", "von"})
    if len(stamps) < 3 or stamps[0].ends or not is_neutral or stamps[-1].local.time() != time():
        return False
    return stamps[1].local - stamps[0].local == hours.since_monday(stamps[0].local) % DAY <= HOUR


def _by_beginnings(stamps: list[_Stamp], clock: WallClock) -> list[_Span]:
    """A local time that comes up again lies in the second run of a repeated hour."""
    seen, times = set[timedelta](), []
    for stamp in stamps:
        with stamp.cell.located():
            begins = clock.elapsed(stamp.moment)
        times.append(clock.elapsed(stamp.moment.replace(fold=1)) if begins in seen else begins)
        seen.add(times[-1])
    spans: list[_Span] = []
    for stamp, begins in zip(stamps, times, strict=True):
        ends = None
        if stamp.ends is not None:
            # At a clock change, an end may be stamped by the old clock or by the new.
            readings = [clock.reached(stamp.ends.replace(fold=fold)) for fold in (0, 1)]
            readings.append(begins + (stamp.ends.replace(tzinfo=None) - stamp.local))
            later = [reading for reading in readings if reading > begins]
            if not later and clock.zone:
                raise stamp.cell.error("this interval ends before it begins")
            ends = min(later, key=lambda each: (each not in seen, each), default=begins)
        spans.append((begins, ends))
    return spans


def _by_ends(stamps: list[_Stamp], clock: WallClock) -> list[_Span]:
    """Each row holds for the usual step. At a clock change the stamps may be an hour off, either way."""
    stamped = [clock.reached(given) for stamp in stamps if (given := stamp.ends or stamp.begins)]
    step, ends = _usual_step(stamped), list[timedelta]()
    for moment in stamped:
        changes = clock.local(moment + 2 * HOUR) - clock.local(moment - 2 * HOUR) != 4 * HOUR
        ends.append(ends[-1] + step if ends and changes and abs(ends[-1] + step - moment) == HOUR else moment)
    return [(moment - step, moment) for moment in ends]
