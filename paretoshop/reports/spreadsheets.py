"""The front, and the chosen plan's dispatch list and orders, as tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from paretoshop.fronts.outputs import dispatch_path
from paretoshop.fronts.result import Result
from paretoshop.instances.files import replacing
from paretoshop.instances.formats.tables import Page, delimited_text, write_delimited, write_workbook
from paretoshop.instances.schedule import Floats
from paretoshop.instances.shop import Shop
from paretoshop.reports.layout import Dates, Layout, lay_out_point
from paretoshop.reports.wording import caveats, heading, printable, provenance, status_line, with_unit

Columns = dict[str, Sequence[object]]
_HINTS = {
    "end": "After changing a start, machine or speed, clear this cell: check then works the end out.",
    "unrounded": "Lets check read rounded times exactly. A time that you change counts as you typed it.",
}


def write_spreadsheets(result: Result, chosen: int, path: Path) -> None:
    front, layout = _front(result, chosen), lay_out_point(result, chosen) if result.points else None
    if path.suffix.lower() == ".xlsx":
        of_plan = [_dispatch(layout), _orders(layout)] if layout else []
        write_workbook(path, [front, *of_plan, _about(result, chosen)])
        return
    # Even with no plan the list is written, so that an older one cannot pass for this result's.
    dispatch = (
        _dispatch(layout) if layout else Page("Dispatch", ["machine", "job", "operation", "start", "end"], [])
    )
    # The front waits for the list, so that a full disk cannot leave a new front beside an old list.
    with replacing(path) as scratch:
        scratch.write_text(delimited_text(path, [front.header, *front.rows]), encoding="utf-8", newline="")
        write_delimited(dispatch_path(path), [dispatch.header, *dispatch.rows])


def _front(result: Result, chosen: int) -> Page:
    numbers = range(1, len(result.points) + 1)
    columns: Columns = {"point": numbers}
    for name, values in zip(result.objectives, result.values.T, strict=True):
        columns[heading(name, result.shop)] = _plain(values, digits=12)
    columns["proven"] = [point.proven for point in result.points]
    columns["chosen"] = [True if number == chosen + 1 else None for number in numbers]
    return _page("Front", columns)


def _dispatch(layout: Layout) -> Page:
    """A row for each operation, machine by machine. dispatch_reader.py reads it back."""
    line, facts, shop = layout.line, layout.line.facts, layout.line.facts.shop
    times, names = _Times(shop, line.makespan), [operation.name for operation in shop.operations()]
    columns: Columns = {
        "machine": [printable(shop.machines[machine].name) for machine in line.machine],
        "job": [printable(shop.jobs[job].name) for job in facts.job_of],
        "operation": (np.arange(len(names)) - facts.first[facts.job_of] + 1).tolist(),
    }
    if any(names):
        columns["description"] = [name and printable(name) for name in names]
    if facts.has_speeds.any():
        columns["speed"] = _plain(layout.speed)
    columns |= times.moments("start", line.start) | times.moments("end", line.end)
    if shop.buffers:
        columns |= times.moments("leave", np.where(line.leave > line.end, line.leave, np.inf))
    for title, lengths in (("changeover", line.changeover), ("setup", line.setup)):
        if lengths.any():
            columns |= times.lengths(title, lengths)
    columns |= times.lengths("processing", line.work - line.setup)
    if np.isfinite(facts.due).any():
        columns |= times.moments("due", facts.due[facts.job_of])
    exact = np.column_stack([line.start, line.end, line.leave])
    if not times.survive_rounding(exact):
        columns["unrounded"] = ["start={!r} end={!r} leave={!r}".format(*row) for row in exact.tolist()]
    order = layout.dispatch_order.tolist()
    return _page("Dispatch", {title: [cells[row] for row in order] for title, cells in columns.items()})


def _orders(layout: Layout) -> Page:
    line, facts, shop = layout.line, layout.line.facts, layout.line.facts.shop
    times = _Times(shop, line.makespan)
    columns: Columns = {"job": [printable(job.name) for job in shop.jobs]}
    columns |= times.moments("begun", line.start[facts.first]) | times.moments("done", line.end[facts.last])
    if np.isfinite(facts.due).any():
        columns |= times.moments("due", facts.due) | times.lengths("late by", layout.lateness)
        columns["weight"] = _plain(facts.weight)
    return _page("Orders", columns)


def _about(result: Result, chosen: int) -> Page:
    rows = [["Shop", printable(result.shop.name)], ["Status", status_line(result)]]
    if result.points:
        rows.append(["Plan", f"The sheets Dispatch and Orders show point {chosen + 1} of the sheet Front."])
        rows.append(["Editing", "Change the sheet Dispatch, save, and run: paretoshop check SHOP THIS-FILE"])
    rows += [["Note", note] for note in caveats(result)]
    return Page("About", ["topic", "remark"], [*rows, ["Source", provenance(result)]])


class _Times:
    """Columns of moments, as dates where the shop has them, and of lengths. Infinity is a blank."""

    def __init__(self, shop: Shop, latest: float) -> None:
        self.dates, self.unit = Dates.of(shop, latest), shop.time_unit

    def moments(self, title: str, times: Floats) -> Columns:
        if self.dates is None:
            return {with_unit(title, self.unit): _plain(times)}
        return {title: [self.dates.date(time) if time < np.inf else None for time in times.tolist()]}

    def lengths(self, title: str, lengths: Floats) -> Columns:
        return {with_unit(title, self.unit): [length or None for length in _plain(lengths, digits=6)]}

    def survive_rounding(self, times: Floats) -> bool:
        """Saving a text file, a spreadsheet drops a date's seconds and a number's tenth digit."""
        if self.dates is None:
            return all(float(f"{time:.9g}") == time for time in np.unique(times).tolist())
        origin = self.dates.origin
        seconds = origin.second + origin.microsecond / 1e6 + times * self.dates.unit_seconds
        return bool(abs(seconds - 60 * np.rint(seconds / 60)).max() < 1e-7)


def _plain(numbers: Floats, digits: int = 15) -> list[float | None]:
    """Whole numbers lose their ".0": to `verify`, a decimal means a rounded value."""

    def plain(number: float) -> float:
        rounded = float(f"{number:.{digits}g}") if number % 1 and number < 10**digits else number
        return rounded if rounded % 1 else int(rounded)

    return [plain(number) if number < np.inf else None for number in numbers.tolist()]


def _page(name: str, columns: Columns) -> Page:
    hints = {title: _HINTS[key] for title in columns if (key := title.partition(" (")[0]) in _HINTS}
    return Page(
        name, list(columns), list(zip(*columns.values(), strict=True)), hints, grouped="machine" in columns
    )
