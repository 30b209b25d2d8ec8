"""Reading a dispatch list back, after a planner and a spreadsheet have been at it."""

import re
from bisect import bisect_right
from contextlib import suppress
from dataclasses import replace

import numpy as np

from paretoshop.fronts.outputs import dispatch_path
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.checker.timeline import Timeline, match_rows
from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables import Cell, Row, Table, Timescale, find_table, load_sheets
from paretoshop.instances.formats.tables.words import folded, trimmed
from paretoshop.instances.numbers import exact
from paretoshop.instances.schedule import Flags, Floats, Schedule
from paretoshop.instances.shop import Shop
from paretoshop.reports.layout import after_open_time
from paretoshop.reports.wording import printable

_COLUMNS = {
    "machine": "machine, resource, work centre, work center",
    "job": "job, order, work order",
    "operation": "operation, step, op",
    "speed": "speed",
    "start": "start, start time, begin",
    "end": "end, end time, finish",
    "leave": "leave",
    # These only inform the planner, and need no remark.
    **{name: name for name in ("description", "changeover", "setup", "processing", "due", "unrounded")},
}
_REQUIRED = ("machine", "job", "operation", "start")
_MOMENTS = ("start", "end", "leave")
_UNROUNDED = re.compile(r"start=(\S+) end=(\S+) leave=(\S+)")
_MOST_EXTENSIONS = 12  # ends the search for the end of work on a machine that never opens again


def read_dispatch(shop: ShopSource, path: PathLike) -> Schedule:
    """The schedule in a dispatch list. It may break the rules: `check` decides.

    Args:
        shop: A shop, its file, or the name of a bundled case.
        path: An .xlsx, .csv or .tsv file. A blank end follows from the start, and a blank leave is the end.
    """
    shop, table = shop_from(shop), _dispatch_table(path)
    jobs = _Names("job", [job.name for job in shop.jobs])
    machines = _Names("machine", [machine.name for machine in shop.machines])
    job_index = [jobs.index(row["job"]) for row in table.rows]
    steps = [_step(row["operation"], shop, job) for row, job in zip(table.rows, job_index, strict=True)]
    machine_index = [machines.index(cell) for cell in table.filled_down("machine")]
    speed = np.array([1.0 if row["speed"].void else float(row["speed"].number()) for row in table.rows])
    times = _Times(shop, table)
    start, end, leave = times.restored()
    begun = Schedule(
        shop, np.array(job_index), np.array(steps), np.array(machine_index), speed, start, start, start
    )
    true_end = _true_ends(begun)
    # A rounded end stands for the true one. Any other end is the planner's claim, for the checker to judge.
    end = np.where(np.isnan(end) | times.stand_for(times.written[1], true_end), true_end, end)
    unblocked = np.isnan(leave) | ((times.written[2] == times.written[1]) & ~times.blocked)
    return replace(begun, end=end, leave=np.where(unblocked, end, leave))


def _dispatch_table(path: PathLike) -> Table:
    for sheet in load_sheets(path):
        if table := find_table(sheet, _COLUMNS, _REQUIRED):
            if not table.rows:
                raise sheet.error("the dispatch list has no rows")
            table.report_ignored()
            return table
    beside = dispatch_path(path)
    hint = f" Did you mean {beside}?" if beside.is_file() else ""
    raise InputError(f"{path}: no dispatch list: no header has the columns {', '.join(_REQUIRED)}.{hint}")


class _Names:
    """Finds a name as it was written, or else as a spreadsheet or a planner may have respelt it."""

    def __init__(self, kind: str, names: list[str]) -> None:
        self.kind, self.names = kind, names
        self.by_spelling: dict[tuple[int, str], list[int]] = {}
        for index, name in enumerate(names):
            for spelling in self._spellings(name):
                self.by_spelling.setdefault(spelling, []).append(index)

    def index(self, cell: Cell) -> int:
        for spelling in self._spellings(cell.text):
            if len(found := self.by_spelling.get(spelling, [])) == 1:
                return found[0]
            if found:
                first, second = (quoted(self.names[index]) for index in found[:2])
                raise cell.error(f"this could be the {self.kind} {first} or {second}")
        if cell.blank:
            raise cell.error(f"the {self.kind} is missing")
        raise cell.error(
            f"the shop has no {self.kind} {quoted(cell.text)}.{suggestion(cell.text, self.names)}"
        )

    @staticmethod
    def _spellings(name: str) -> list[tuple[int, str]]:
        written = trimmed(printable(name))
        spellings = [written, folded(written)]
        if written[-1:].isdigit() and written[0].isdigit():
            with suppress(InputError):
                spellings.append(str(exact(written)))  # a spreadsheet makes 7 of 007
        return list(enumerate(spellings))


def _step(cell: Cell, shop: Shop, job: int) -> int:
    number, count = cell.number(), len(shop.jobs[job].operations)
    if number.denominator != 1 or not 1 <= number <= count:
        raise cell.error(
            f"job {quoted(shop.jobs[job].name)} has the operations 1 to {count}, not {cell.text}"
        )
    return int(number) - 1


class _Times:
    """The starts, ends and leave times as three rows, with NaN for a blank."""

    def __init__(self, shop: Shop, table: Table) -> None:
        scale = Timescale(shop.time_unit, shop.start)
        cells = [[row[key] for row in table.rows] for key in _MOMENTS]
        if missing := next((cell for cell in cells[0] if cell.void), None):
            raise missing.error("the start is missing")
        self.written: Floats = np.array(
            [[np.nan if c.void else float(scale.instant(c)) for c in row] for row in cells]
        )
        self.unrounded: Floats = np.array([_unrounded(row) for row in table.rows]).T
        self.blocked = self.unrounded[2] > self.unrounded[1]
        given = [cell for row in cells for cell in row if not cell.void]
        moments = [cell.moment() for cell in given]
        if any(moments):
            if not all(moments):
                raise given[moments.index(None)].error("expected a date and time, as in the other rows")
            second = shop.units_per_hour / 3600
            has_seconds = any(getattr(moment, "second", 0) for moment in moments)
            self._below, self._above = 0.501 * second, (0.501 if has_seconds else 59.501) * second
        else:
            self._below = self._above = 1e-8 * max(float(np.nanmax(abs(self.written))), 1)

    def stand_for(self, written: Floats, times: Floats) -> Flags:
        """Whether these times would look as written, once rounded."""
        return np.asarray((written - self._below <= times) & (times <= written + self._above))

    def restored(self) -> Floats:
        """Untouched cells get their own unrounded times, and copied cells those of their origin."""
        own = self.stand_for(self.written, self.unrounded)
        times = np.where(own, self.unrounded, self.written)
        known = np.unique(self.unrounded[~np.isnan(self.unrounded)]).tolist()
        for cell in zip(*np.nonzero(~own & ~np.isnan(self.written)), strict=True) if known else ():
            latest = known[bisect_right(known, times[cell] + self._above) - 1]
            if self.stand_for(times[cell], latest):
                times[cell] = latest
        return times


def _unrounded(row: Row) -> list[float]:
    if row["unrounded"].void:
        return [np.nan] * 3
    if match := _UNROUNDED.fullmatch(row["unrounded"].text):
        with suppress(InputError):
            return [float(exact(number)) for number in match.groups()]
    raise row["unrounded"].error("this cell was changed. Clear it, and edit the start instead")


def _true_ends(schedule: Schedule) -> Floats:
    """When each row's work ends, given its start. Rows that the checker cannot even match keep their end."""
    facts = ShopFacts(schedule.shop)
    options, faults = match_rows(facts, schedule)
    # The clocks reach only a little past the latest end, so a longer pause takes another round.
    for _ in range(0 if faults else _MOST_EXTENSIONS):
        line, end = Timeline(facts, schedule, options), np.empty(len(schedule))
        end[line.row] = after_open_time(line, line.work, "earliest")
        if not line.clocks or end.max() < line.clocks[-1].knots[-1]:
            return end
        schedule = replace(schedule, end=end, leave=end)
    return schedule.end
