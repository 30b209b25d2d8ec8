"""When each row of dated prices holds, in the ways that exchanges and suppliers stamp them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from paretoshop.instances.formats.tables import Cell, Row, Table, Timescale
from paretoshop.instances.formats.tables.cells import text_of
from paretoshop.instances.formats.tables.timescale import date_in
from paretoshop.instances.formats.workbook.weekdays import DAY, ends_of, time_of_day
from paretoshop.instances.wall_clock import WallClock

HOUR = timedelta(hours=1)
_UNPUBLISHED = {"n/e", "nan"}


class Rate(NamedTuple):
    begins: Fraction
    ends: Fraction | None
    row: Row
    cell: Cell  # its stamp


@dataclass
class _Stamp:
    begins: datetime | None
    ends: datetime | None
    row: Row
    cell: Cell


def dated_rates(table: Table, scale: Timescale, *, published: bool, written_by_us: bool) -> list[Rate]:
    clock = WallClock(scale.require_start(table.rows[0]["from"]), scale.zone)
    by_day = table.has("date") and not any(table.rows[0][key].moment() for key in ("from", "to"))
    stamps = _priced(_by_day(table, clock) if by_day else [_by_dates(row) for row in table.rows])
    if not stamps:
        raise table.heading("price").cell.error("no row has a price")
    _settle_zones(stamps, scale.zone)
    if _wall(stamps[0]) > _wall(stamps[-1]):
        stamps.reverse()
    spans = _by_ends(stamps, clock) if stamps[0].begins is None else _by_beginnings(stamps, clock, scale)
    times = [begins for begins, _ in spans]
    is_series = len(times) > 1 and usual_step(times) <= DAY and not written_by_us
    if (published or is_series) and spans[-1][1] is None:
        _note_missing_rows(times, stamps)
        lengths = {earlier + DAY: later - earlier for earlier, later in pairwise(times)}
        spans[-1] = times[-1], times[-1] + lengths.get(times[-1], usual_step(times))
    return [
        Rate(scale.span(begins, s.cell), None if ends is None else scale.span(ends, s.cell), s.row, s.cell)
        for (begins, ends), s in zip(spans, stamps, strict=True)
    ]


def _note_missing_rows(times: list[timedelta], stamps: list[_Stamp]) -> None:
    """A supplier may list only the changes, but a file with an even step has lost rows at a longer one."""
    step, lengths = usual_step(times), [later - earlier for earlier, later in pairwise(times)]
    longer = [stamp for stamp, length in zip(stamps, lengths, strict=False) if length > step]
    if longer and step <= HOUR and 2 * len(longer) < len(lengths):
        longer[0].cell.note("rows seem to be missing after this one. Its price holds until the next")


def usual_step(times: Sequence[timedelta]) -> timedelta:
    steps = Counter(later - earlier for earlier, later in pairwise(sorted(set(times))))
    return steps.most_common(1)[0][0] if steps else HOUR


def refuse_hours_from_one(table: Table) -> None:
    for row in table.rows:
        if row["from"].text == "24":
            raise row["from"].error(
                'hours from 1 to 24 may name their end. If so, title the column "Hour ending". '
                "Else write their beginning: 00:00 to 23:00"
            )


def _by_dates(row: Row) -> _Stamp:
    first, last = ends_of(row["from"], row["to"])
    if not row.table.has("from"):
        return _Stamp(None, _moment(last, DAY), row, last)
    begins = _moment(first)
    if last.void or last.clock() is None:
        return _Stamp(begins, None if last.void else _moment(last, DAY), row, first)
    since_midnight = begins - begins.replace(hour=0, minute=0, second=0)
    return _Stamp(begins, begins + ((time_of_day(last) - since_midnight) % DAY or DAY), row, first)


def _by_day(table: Table, clock: WallClock) -> list[_Stamp]:
    """A date, and beside it times of day, the hour that ends, or the number of a period."""
    refuse_hours_from_one(table)
    days = [_moment(cell) for cell in table.filled_down("date")]
    numbered = next((key for key in ("slot", "period") if table.heading(key).values), None)
    if not table.has("from") and not table.has("to") and not numbered:
        return [_Stamp(day, None, row, row["date"]) for row, day in zip(table.rows, days, strict=True)]
    days = [datetime.combine(day, time(), day.tzinfo) for day in days]
    rows_in, stamps = Counter(days), []
    hours_in: dict[datetime, set[str]] = {}
    for row, day in zip(table.rows, days, strict=True):
        hours_in.setdefault(day, set()).add(row["to"].text.lstrip("0"))
    for row, day in zip(table.rows, days, strict=True):
        first, last = ends_of(row["from"], row["to"])
        if table.has("from"):
            begins = day + time_of_day(first)
            ends = None if last.void else begins + ((time_of_day(last) - time_of_day(first)) % DAY or DAY)
            stamps.append(_Stamp(begins, ends, row, first))
        elif not table.has("to"):
            cell = row[numbered or ""]
            step = DAY / (24 * max(1, round(max(rows_in.values()) / 24)))
            if max(rows_in.values()) < 23:
                raise cell.error("only a whole day shows how long a period is. Give times under From")
            stamps.append(_Stamp(None, _counted(day, cell, step, clock), row, cell))
        elif rows_in[day] in (23, 25) and hours_in[day] == {str(n + 1) for n in range(rows_in[day])}:
            stamps.append(_Stamp(None, _counted(day, last, HOUR, clock), row, last))
        else:
            stamps.append(_Stamp(None, day + (time_of_day(last) or DAY), row, last))
    return stamps


def _counted(day: datetime, cell: Cell, step: timedelta, clock: WallClock) -> datetime:
    """The end of a numbered period. On the days of 23 and 25 hours, they run on regardless of the clock."""
    number = cell.number()
    if number not in range(1, 25 * HOUR // step + 1):
        raise cell.error(f"expected the number of a period of the day, not {cell.text}")
    return clock.local(clock.reached(day) + int(number) * step)


def _moment(cell: Cell, if_no_time: timedelta = timedelta(0)) -> datetime:
    moment = date_in(cell, True)
    if moment is None or not 1900 < moment.year < 9000:
        raise cell.error(f'expected a date such as 2027-03-15 06:00, not "{cell.text:.40}"')
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time()) + if_no_time


def _priced(stamps: list[_Stamp]) -> list[_Stamp]:
    """Files list hours that have no price yet. Where one lies between others, it must show as a fault."""
    priced = [
        at
        for at, stamp in enumerate(stamps)
        if not (stamp.row["price"].void or text_of(stamp.row["price"].value).lower() in _UNPUBLISHED)
    ]
    if priced and not all(stamp.begins and stamp.ends for stamp in stamps):
        return stamps[priced[0] : priced[-1] + 1]
    return [stamps[at] for at in priced]


def _settle_zones(stamps: list[_Stamp], zone: str | None) -> None:
    """With no time zone to convert to, an offset is taken for the shop's own. UTC hardly ever is."""
    for stamp in stamps:
        stamp.begins, stamp.ends = (
            moment and moment.replace(tzinfo=moment.tzinfo or stamp.cell.heading.zone)
            for moment in (stamp.begins, stamp.ends)
        )
    zones = {moment.tzinfo for stamp in stamps if (moment := stamp.begins or stamp.ends)} - {None}
    if zone or not zones:
        return
    cure = "give --time-zone or the setting Time zone, such as Europe/Berlin"
    if all(each and each.utcoffset(None) == timedelta(0) for each in zones):
        raise stamps[0].cell.error(f"these times are in UTC. To convert them, {cure}")
    stamps[0].cell.heading.cell.note(
        f"these times are taken to be the shop's local ones. If they are not, {cure}"
    )
    for stamp in stamps:
        stamp.begins, stamp.ends = (m and m.replace(tzinfo=None) for m in (stamp.begins, stamp.ends))


def _wall(stamp: _Stamp) -> datetime:
    return (stamp.begins or stamp.ends or datetime.min).replace(tzinfo=None)


def _by_beginnings(
    stamps: list[_Stamp], clock: WallClock, scale: Timescale
) -> list[tuple[timedelta, timedelta | None]]:
    """A local time that comes up again lies in the second run of a repeated hour."""
    seen, times = set[timedelta](), []
    for stamp in stamps:
        assert stamp.begins is not None
        scale.time_at(stamp.begins, stamp.cell)  # Refuses a time that the clock skips.
        begins = clock.elapsed(stamp.begins)
        times.append(clock.elapsed(stamp.begins.replace(fold=1)) if begins in seen else begins)
        seen.add(times[-1])
    spans: list[tuple[timedelta, timedelta | None]] = []
    for stamp, begins in zip(stamps, times, strict=True):
        ends = None
        if stamp.ends is not None:
            # At a clock change, an end may be stamped by the old clock or by the new.
            readings = [clock.reached(stamp.ends.replace(fold=fold)) for fold in (0, 1)]
            readings.append(begins + (stamp.ends.replace(tzinfo=None) - _wall(stamp)))
            later = [reading for reading in readings if reading > begins]
            if not later and scale.zone:
                raise stamp.cell.error("this interval ends before it begins")
            ends = min(later, key=lambda each: (each not in seen, each), default=begins)
        spans.append((begins, ends))
    return spans


def _by_ends(stamps: list[_Stamp], clock: WallClock) -> list[tuple[timedelta, timedelta | None]]:
    """Each row holds for the usual step. At a clock change the stamps may be an hour off, either way."""
    stamped = [clock.reached(stamp.ends) for stamp in stamps if stamp.ends]
    step, ends = usual_step(stamped), list[timedelta]()
    for moment in stamped:
        changes = clock.local(moment + 2 * HOUR) - clock.local(moment - 2 * HOUR) != 4 * HOUR
        ends.append(ends[-1] + step if ends and changes and abs(ends[-1] + step - moment) == HOUR else moment)
    return [(moment - step, moment) for moment in ends]
