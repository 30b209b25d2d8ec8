"""Reading a dispatch list back, after a planner and a spreadsheet have been at it."""

import re
from bisect import bisect_right
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from fractions import Fraction

import numpy as np

from paretoshop.fronts.outputs import dispatch_path
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables import Cell, Row, Table, Timescale, find_table, load_sheets, progress
from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.tables.units import SECONDS
from paretoshop.instances.formats.tables.words import folded, squeezed, trimmed
from paretoshop.instances.frames import taking_frames
from paretoshop.instances.jobs import Job
from paretoshop.instances.numbers import exact
from paretoshop.instances.schedule import Flags, Floats, Ints, Schedule, Trip
from paretoshop.instances.shop import Shop
from paretoshop.planning.timing import Timing
from paretoshop.reports.own_titles import with_our_titles
from paretoshop.reports.times import Times
from paretoshop.reports.wording import printable

COLUMNS = {
    "machine": "machine, resource, work centre, work center",
    "job": "job, order, work order",
    "operation": "operation, step, op",
    "id": "step id",
    "route": "route",
    "option": "option",
    "load": "load",
    "speed": "speed",
    "start": "start, start time, begin",
    "end": "end, end time, finish",
    "leave": "leave",
    "vehicle": "vehicle",
    "pickup": "pickup",
    "trip": "trip",
    # What the shop floor fills in, for `replan`.
    **progress.TITLES,
    "time left": "time left, left, remaining, remaining time, time remaining",
    "until": "until, hold until, on hold until",
    # What a replanned list remembers.
    "begun": "done before",
    "held": "held till",
    "done on": "done on",
    "ready on": "changed over on",
    "ready at": "changed over by",
    **{name: name for name in ("set up for", "peak so far")},
    # These only inform the planner, and need no remark.
    **{name: name for name in ("description", "changeover", "setup", "processing", "due", "unrounded")},
    **{name: name for name in ("changeover from", "moved", "off until", "waits for")},
    **{name: name for name in ("needs", "setup needs", "holds", "sublot", "drains")},
}
_REQUIRED = ("machine", "job", "operation", "start")
_GIVE_MAP = " If it has your own titles, give the shop with its --map."
_MOMENTS = ("start", "end", "leave", "pickup")
_UNROUNDED = re.compile(r"start=(\S+) end=(\S+) leave=(\S+)(?: pickup=(\S+))?")


@taking_frames
def read_dispatch(shop: ShopSource, path: PathLike) -> Schedule:
    """The schedule in a dispatch list. It may break the rules: `check` decides.

    Args:
        shop: A shop, its file, or the name of a bundled case.
        path: An .xlsx, .csv or .tsv file. A blank end or leave is worked out from the start.
    """
    shop = shop_from(shop)
    return DispatchList(path, shop).schedule(shop)


class DispatchList:
    """A file's `table` of work to do, and its `closed` rows: done or cancelled, with no start."""

    def __init__(self, path: PathLike, shop: Shop | None) -> None:
        def is_header(keys: set[str]) -> bool:
            return (keys | ({"operation"} if "id" in keys else set())).issuperset(_REQUIRED)

        sheets = [with_our_titles(sheet, shop.origin) if shop else sheet for sheet in load_sheets(path)]
        table = next(filter(None, (find_table(sheet, COLUMNS, is_header) for sheet in sheets)), None)
        if table is None:
            hint = f" Did you mean {beside}?" if (beside := dispatch_path(path)).is_file() else _GIVE_MAP
            raise InputError(
                f"{path}: no dispatch list: no header has the columns {', '.join(_REQUIRED)}.{hint}"
            )
        self.closed = [
            row
            for row in table.rows
            if row["start"].void and progress.status_in(row["status"]) in ("done", "cancelled")
        ]
        closed = {row.number for row in self.closed}
        self.table, table.rows = table, [row for row in table.rows if row.number not in closed]
        if not table.rows:
            raise table.sheet.error("the dispatch list has no rows")

    def speeds(self) -> Floats:
        return np.array(
            [1.0 if row["speed"].void else float(row["speed"].number()) for row in self.table.rows]
        )

    def schedule(self, shop: Shop, *, blank_starts: bool = False) -> Schedule:
        """With `blank_starts`, a time that is not given is not a number."""
        table, scale, shown = self.table, Times(shop).scale, set(info_titles(shop).values())
        is_replanned = shop.now or any(operation.planned for operation in shop.operations())
        fewest = sum(min(len(route.operations) for route in job.routes or [job]) for job in shop.jobs)
        if table.has("done on") and not is_replanned and len(table.rows) < fewest:
            raise table.sheet.error(
                "this list holds only the work that a replanning left. As its shop, give the result of "
                "that replanning (.json)"
            )
        for key, is_ours in {
            "route": shop.has_routes,
            "option": shop.repeats_machines,
            "load": shop.has_loads,
        }.items():
            if not is_ours:  # it is the user's own, or from a shop that had more choices
                table.ignore(key, "info")
        for heading in table.headings:
            heading.key = heading.key or ("info" if heading.title in shown else None)
        table.report_ignored()
        jobs = Names("job", [job.name for job in shop.jobs])
        machines = Names("machine", [machine.name for machine in shop.machines])
        job = [jobs.index(row["job"]) for row in table.rows]
        from_zero = any(row["operation"].text == "0" for row in table.rows)  # so these are no positions
        routes = _routes(table, shop, job)
        routed = shop.on_routes(routes).jobs
        steps = [_step(row, routed[index], from_zero) for row, index in zip(table.rows, job, strict=True)]
        options = {
            (routed[index].name, step + 1): option_in(row, len(routed[index].operations[step].options))
            for row, index, step in zip(table.rows, job, steps, strict=True)
            if not row["option"].void and routed[index].operations[step].repeats_a_machine
        }
        machine = np.array([machines.index(cell) for cell in table.filled_down("machine")])
        times = WrittenTimes(scale, table, blank_starts=blank_starts)
        start, end, leave, pickup = times.restored()
        driven = [
            at for at, row in enumerate(table.rows) if not row["vehicle"].void and not np.isnan(pickup[at])
        ]
        driven.sort(key=lambda at: (_count(table.rows[at]["vehicle"]), _count(table.rows[at]["trip"])))
        trips = tuple(
            Trip(shop.jobs[job[at]].name, steps[at] + 1, _count(table.rows[at]["vehicle"]), float(pickup[at]))
            for at in driven
        )
        begun = Schedule(
            shop,
            np.array(job),
            np.array(steps),
            machine,
            self.speeds(),
            start,
            start,
            start,
            trips,
            routes,
            options,
        )
        if blank_starts:
            return replace(begun, end=end, leave=leave)
        true_end = true_ends(begun)
        # A rounded end stands for the true one. Any other is the planner's claim, for the checker to judge.
        end = np.where(np.isnan(end) | times.stand_for(times.written[1], true_end), true_end, end)
        unblocked = np.isnan(leave) | ((times.written[2] == times.written[1]) & ~times.blocked)
        leave = np.where(unblocked, end, leave)
        for at, emptied in _drained(routed, begun.job_index, begun.operation_index, end).items():
            if np.isnan(written := times.written[2, at]) or times.stand_for(written, emptied):
                leave[at] = emptied
        return replace(begun, end=end, leave=leave)


def _routes(table: Table, shop: Shop, jobs: list[int]) -> dict[str, str]:
    """One of a job's rows is enough to name its route."""
    routes, first = dict[str, str](), dict[int, Row]()
    for row, index in zip(table.rows, jobs, strict=True):
        job, cell = shop.jobs[index], row["route"]
        first.setdefault(index, row)
        if job.routes and not cell.blank:
            names = Names("route", [route.name for route in job.routes], f"job {quoted(job.name)}")
            if routes.setdefault(job.name, name := names.names[names.index(cell)]) != name:
                raise cell.error(
                    f"an earlier row of {quoted(job.name)} has the route {quoted(routes[job.name])}"
                )
    for index, job in enumerate(shop.jobs):
        if job.routes and job.name not in routes:
            if len(job.routes) > 1 and index in first:
                choice = ", ".join(quoted(route.name) for route in job.routes)
                raise first[index]["job"].error(
                    f"its route is missing. In the column route, choose from: {choice}"
                )
            routes[job.name] = job.routes[0].name  # the checker tells of a job with no rows
    return routes


def option_in(row: Row, most: int) -> int:
    if not 1 <= (position := _count(row["option"])) <= most:
        raise row["option"].error(f"expected the position of an option, from 1 to {most}, not {position}")
    return position


def _drained(jobs: tuple[Job, ...], job: Ints, step: Ints, end: Floats) -> dict[int, Floats]:
    """For each row that drains, the end of the job's next one."""
    row_of = {key: at for at, key in enumerate(zip(job.tolist(), step.tolist(), strict=True))}
    return {
        at: end[row_of[index, position + 1]]
        for (index, position), at in row_of.items()
        if jobs[index].operations[position].drains and (index, position + 1) in row_of
    }


def info_titles(shop: Shop) -> dict[str, str]:
    """The column for each title in the jobs' `info`. None may pass for a column of the list's own."""
    recognise, titles = Recogniser(COLUMNS), dict.fromkeys(title for job in shop.jobs for title in job.info)
    return {title: "order's " * bool(recognise(title).key) + trimmed(printable(title)) for title in titles}


class Names:
    """Finds a name as it was written, or else as a spreadsheet or a planner may have respelt it."""

    def __init__(self, kind: str, names: list[str], owner: str = "the shop") -> None:
        self.kind, self.names, self.owner = kind, names, owner
        self.by_spelling: dict[tuple[int, str], list[int]] = {}
        for index, name in enumerate(names):
            for spelling in self._spellings(name):
                self.by_spelling.setdefault(spelling, []).append(index)

    def find(self, name: str) -> int | None:
        found = (self.by_spelling.get(spelling, []) for spelling in self._spellings(name))
        return next((indices[0] for indices in found if len(indices) == 1), None)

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
            f"{self.owner} has no {self.kind} {quoted(cell.text)}.{suggestion(cell.text, self.names)}"
        )

    @staticmethod
    def _spellings(name: str) -> list[tuple[int, str]]:
        written = trimmed(printable(name))
        spellings = [written, folded(written)]
        if written[-1:].isdigit() and written[0].isdigit():
            with suppress(InputError):
                spellings.append(str(exact(written)))  # a spreadsheet makes 7 of 007
        return list(enumerate(spellings))


def _step(row: Row, job: Job, from_zero: bool) -> int:
    """By its id, or by its position in the column `operation`. Under another title, the id goes first."""
    cell, count = row["operation" if row["id"].void else "id"], len(job.operations)
    ids = [operation.id or "" for operation in job.operations]
    by_id = Names("step", ids).find(cell.text) if any(ids) and not cell.void else None
    is_position = (
        squeezed(cell.heading.title) == "operation" and cell.text.isdecimal() and int(cell.text) <= count
    )
    if by_id is not None and (from_zero or not is_position):
        return by_id
    if cell.text.isdecimal() or not any(ids):
        if not any(ids) and not cell.text.isdecimal() and not row["operation"].void:
            cell = row["operation"]
        if (number := cell.number()).denominator == 1 and 1 <= number <= count:
            return int(number) - 1
    steps = (
        f"steps {', '.join(filter(None, ids))}"
        if cell.heading.key == "id" and any(ids)
        else f"operations 1 to {count}"
    )
    raise cell.error(f"job {quoted(job.name)} has the {steps}, not {cell.text}")


def _count(cell: Cell) -> int:
    if (number := 0 if cell.void else cell.number()) % 1:
        raise cell.error(f"expected a whole number, not {cell.text}")
    return int(number)


def loads_in(table: Table) -> list[tuple[str, str] | None]:
    """Each row's machine and load, as they are written. None if it names no load."""
    return [
        None if row["load"].void else (folded(machine.text), row["load"].text)
        for row, machine in zip(table.rows, table.filled_down("machine"), strict=True)
    ]


class WrittenTimes:
    """The starts, ends, leave times and pickups as four rows, with NaN for a blank."""

    def __init__(self, scale: Timescale, table: Table, *, blank_starts: bool = False) -> None:
        cells = [[row[key] for row in table.rows] for key in _MOMENTS]
        loads = loads_in(table)
        timed = {load: at for at, load in enumerate(loads) if load and not cells[0][at].void}
        # A blank start is that of the row's load.
        source = [timed.get(load, at) if load and cells[0][at].void else at for at, load in enumerate(loads)]
        cells[0] = [cells[0][at] for at in source]
        if not blank_starts and (missing := next((cell for cell in cells[0] if cell.void), None)):
            raise missing.error("the start is missing. paretoshop repair works it out")
        self.written: Floats = np.array(
            [[np.nan if c.void else float(scale.instant(c)) for c in row] for row in cells]
        )
        self.unrounded: Floats = np.array([_unrounded(row) for row in table.rows]).T
        self.unrounded[0] = self.unrounded[0, source]
        if scale.zone:
            # In the hour that the clock repeats, only the unrounded time tells which run is meant.
            for kind, row in zip(*np.nonzero(self.unrounded > self.written), strict=True):
                if isinstance(moment := cells[kind][row].moment(), datetime):
                    second_run = float(scale.time_at(moment.replace(fold=1), cells[kind][row]))
                    if self.unrounded[kind, row] > (second_run + self.written[kind, row]) / 2:
                        self.written[kind, row] = second_run
        self.blocked = self.unrounded[2] > self.unrounded[1]
        given = [cell for row in cells for cell in row if not cell.void]
        moments = [cell.moment() for cell in given]
        if any(moments):
            if not all(moments):
                raise given[moments.index(None)].error("expected a date and time, as in the other rows")
            second = 1 / float(SECONDS[scale.unit or "h"])
            has_seconds = any(getattr(moment, "second", 0) for moment in moments)
            self._below, self._above = 0.501 * second, (0.501 if has_seconds else 59.501) * second
        else:
            self._below = self._above = 1e-8 * max(float(np.nanmax(abs(self.written), initial=0)), 1)

    def stand_for(self, written: Floats, times: Floats) -> Flags:
        """Whether these times would look as written, once rounded."""
        return np.asarray((written - self._below <= times) & (times <= written + self._above))

    def restored(self) -> Floats:
        """Untouched cells get their own unrounded times, and copied cells those of their origin."""
        own = self.stand_for(self.written, self.unrounded)
        times = np.where(own, self.unrounded, self.written)
        known = np.unique(self.unrounded[~np.isnan(self.unrounded)]).tolist()
        if known:
            for cell in zip(*np.nonzero(~own & ~np.isnan(self.written)), strict=True):
                latest = known[bisect_right(known, times[cell] + self._above) - 1]
                if self.stand_for(times[cell], latest):
                    times[cell] = latest
        return times


def _unrounded(row: Row) -> list[float]:
    if row["unrounded"].void:
        return [np.nan] * len(_MOMENTS)
    if match := _UNROUNDED.fullmatch(row["unrounded"].text):
        with suppress(InputError):
            return [float(exact(number)) if number else np.nan for number in match.groups()]
    raise row["unrounded"].error("this cell was changed. Clear it, and edit the start instead")


def true_ends(schedule: Schedule) -> Floats:
    """When each row's work ends, given its start. A row with no such option or open time keeps its end."""
    shop, ends = schedule.shop.on_routes(schedule.routes), schedule.end.copy()
    loads: dict[object, dict[int, tuple[Fraction, Fraction]]] = defaultdict(dict)  # setups and times by row
    for at, row in enumerate(schedule):
        operation = shop.jobs[schedule.job_index[at]].operations[row.operation - 1]
        machine, position = shop.machines[schedule.machine_index[at]], schedule.options.get(row[:2])
        options = operation.options[position - 1 : position] if position else operation.options
        if option := next((each for each in options if each.machine == row.machine), None):
            speeds = (speed for speed, _ in machine.powers_by_speed(option))
            time = option.time / min(speeds, key=lambda speed: abs(speed - row.speed))
            loads[(row.machine, round(row.start, 8)) if machine.load_capacity else at][at] = (
                option.setup,
                time,
            )
    hours = Timing(shop).hours
    for load in loads.values():
        rows, work = list(load), float(sum(map(max, zip(*load.values(), strict=True))))
        ends[rows] = hours[schedule.machine_index[rows[0]]].after(float(schedule.start[rows[0]]), work)
    return np.where(np.isfinite(ends), ends, schedule.end)
