"""The front, and the chosen plan's dispatch list, orders, loads, duties, resources and bill, as tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from paretoshop.fronts.outputs import dispatch_path
from paretoshop.fronts.result import Result
from paretoshop.instances.checker.profiles import pool_use, resource_use
from paretoshop.instances.files import replacing
from paretoshop.instances.formats.tables import Page, delimited_text, write_delimited, write_workbook
from paretoshop.instances.jobs import Job
from paretoshop.instances.objectives import available_objectives, unit_of
from paretoshop.instances.schedule import Floats, Ints
from paretoshop.instances.shop import Shop
from paretoshop.planning.history import Event, history_of
from paretoshop.planning.plans import labels
from paretoshop.reports.bills import billed, bills_of
from paretoshop.reports.dispatch_reader import info_titles
from paretoshop.reports.layout import Layout, charted_names, late_counts, late_line, lay_out_point
from paretoshop.reports.own_titles import their_header
from paretoshop.reports.staffing import duties_of, people_of
from paretoshop.reports.times import Times
from paretoshop.reports.wording import (
    caveats,
    heading,
    number,
    objective_bounds,
    objective_title,
    peak_remarks,
    printable,
    provenance,
    quality_line,
    status_line,
    with_unit,
)

Columns = dict[str, Sequence[object]]
_USES = ("needs", "setup needs", "holds")  # in the order of the checker's `uses`
_HINTS = {
    "end": "After changing a start, machine or speed, clear this cell: check then works the end out.",
    "route": "To take another route, give the order a row for each step of that one.",
    "option": "The position among the step's options. Change it together with the machine.",
    "load": "To put a step into another load, enter that one's machine and number, and clear start and end.",
    "sublot": "The share of the lot that comes at once from the step before.",
    "drains": "The machine is kept until the order's next step ends.",
    "changeover from": "The changeover comes before the start, and needs no job present.",
    "off until": "Switch the machine off after this step, and on again then.",
    "share": "Of the person's capacity. Work may be given to others who have the skill and are free.",
    "status": "For replan --status: Done, Running, Not started, On hold or Cancelled. Blank: as planned.",
    "time left": "For a step that is running, with a unit: 90 min.",
    "until": "When a hold ends.",
    "unrounded": "Lets check read rounded times exactly. A time that you change counts as you typed it.",
}


def duties_paths(shop: Shop, path: Path) -> list[Path]:
    """The lists for each person go beside a text file, if the shop has people."""
    is_text = path.suffix.lower() in (".csv", ".tsv")
    return [path.with_stem(f"{path.stem}-duties")] if is_text and people_of(shop) else []


def write_spreadsheets(result: Result, chosen: int, path: Path) -> None:
    front, layout = _front(result, chosen), lay_out_point(result, chosen) if result.points else None
    history = history_of(result)
    if path.suffix.lower() == ".xlsx":
        of_plan = [_dispatch(layout, history), _orders(layout), *_further(layout, result)] if layout else []
        write_workbook(path, [front, *of_plan, _about(result, chosen, layout)])
        return
    # Even with no plan the list is written, so that an older one cannot pass for this result's.
    dispatch = (
        _dispatch(layout, history)
        if layout
        else Page("Dispatch", ["machine", "job", "operation", "start", "end"], [])
    )
    # The front waits for the list, so that a full disk cannot leave a new front beside an old list.
    with replacing(path) as scratch:
        scratch.write_text(delimited_text(path, [front.header, *front.rows]), encoding="utf-8", newline="")
        write_delimited(dispatch_path(path), [dispatch.header, *dispatch.rows])
        for beside in duties_paths(result.shop, path):
            duties = _duties(layout) if layout else Page("Duties", ["person", "from", "to"], [])
            write_delimited(beside, [duties.header, *duties.rows])


def _front(result: Result, chosen: int) -> Page:
    numbers = range(1, len(result.points) + 1)
    columns: Columns = {"point": numbers}
    for name, values in zip(result.objectives, result.values.T, strict=True):
        columns[heading(name, result.shop)] = _plain(values, digits=12)
    columns["proven"] = [point.proven for point in result.points]
    columns["chosen"] = [True if number == chosen + 1 else None for number in numbers]
    if counts := late_counts(result):
        columns["late"] = counts
    return _page("Front", columns)


def _dispatch(layout: Layout, history: list[Event]) -> Page:
    """A row for each operation, machine by machine, and then the work that a replanning found closed."""
    times = _Times(layout.line.facts.shop, layout.line.makespan)
    columns, closed = _dispatch_columns(layout, history), _closed_rows(times, history)
    order = layout.dispatch_order.tolist()
    filled = (
        [*(cells[row] for row in order), *(row.get(title) for row in closed)]
        for title, cells in columns.items()
    )
    header = their_header(list(columns), layout.line.facts.shop.origin)
    return _page("Dispatch", dict(zip(header, filled, strict=True)))


def _dispatch_columns(layout: Layout, history: list[Event]) -> Columns:
    """Over the operations. dispatch_reader.py reads them back, and dispatch.js writes the same."""
    line, facts, shop = layout.line, layout.line.facts, layout.line.facts.shop
    times, names = _Times(shop, line.makespan), [operation.name for operation in layout.operations]
    blanks, changeover = [None] * len(names), line.changeover[line.load]
    columns: Columns = {
        "machine": [printable(shop.machines[machine].name) for machine in line.machine],
        "job": [printable(shop.jobs[job].name) for job in facts.job_of],
        "operation": (np.arange(len(names)) - facts.first[facts.job_of] + 1).tolist(),
    }
    if any(operation.id for operation in layout.operations):
        columns["step id"] = [printable(label) for job in facts.jobs for label in labels(job)]
    if any(names):
        columns["description"] = [name and printable(name) for name in names]
    columns |= _routes(layout, facts.job_of.tolist())
    if shop.repeats_machines:
        columns["option"] = [position or None for position in layout.options.tolist()]
    if line.has_loads:
        columns["load"] = [load or None for load in layout.loads.tolist()]
    columns |= _info(shop, facts.job_of.tolist())
    if facts.has_speeds.any():
        columns["speed"] = _plain(layout.speed)
    if facts.has_changeovers:
        columns |= times.moments(
            "changeover from", np.where(changeover > 0, layout.changeover_start[line.load], np.inf)
        )
    columns |= times.moments("start", line.start) | times.moments("end", line.end)
    if shop.buffers or facts.drains.any():
        columns |= times.moments("leave", np.where(line.leave > line.end, line.leave, np.inf))
    for title, lengths in (("changeover", changeover), ("setup", line.setup)):
        if lengths.any():
            columns |= times.lengths(title, lengths)
    columns |= times.lengths("processing", line.work - line.setup)
    if np.isfinite(facts.due).any():
        columns |= times.moments("due", facts.due[facts.job_of], due=True)
    columns |= _needs(layout)
    if facts.sublot.any():
        columns["sublot"] = [share or None for share in _plain(facts.sublot, digits=6)]
    if facts.drains.any():
        columns["drains"] = ["yes" if drains else None for drains in facts.drains.tolist()]
    if line.switched_off.any():
        restarts = np.full(len(names), np.inf)
        restarts[line.before[line.switched_off]] = line.off_gaps()[2]
        columns |= times.moments("off until", restarts[line.load])
    pickups = np.full(len(names), np.inf)
    if facts.transport.vehicles:
        vehicles, turns = list[int | None](blanks), list[int | None](blanks)
        for operation, (vehicle, turn, start) in layout.trips.items():
            vehicles[operation], turns[operation], pickups[operation] = vehicle, turn, start
        columns |= {"vehicle": vehicles, "trip": turns} | times.moments("pickup", pickups)
    if len(facts.planned):
        columns |= times.lengths("moved", np.nan_to_num(line.start - facts.planned_start))
    columns |= {"status": blanks, "time left": blanks, "until": blanks}
    columns |= _remembered(facts.jobs, times, history)
    exact = np.column_stack([line.start, line.end, line.leave, pickups])
    if not times.survive_rounding(exact[np.isfinite(exact)]):
        columns["unrounded"] = [
            "start={!r} end={!r} leave={!r} pickup={!r}".format(*row).removesuffix(" pickup=inf")
            for row in exact.tolist()
        ]
    return columns


def _needs(layout: Layout) -> Columns:
    """The crews, tools and parts that each operation needs, as far as any does."""
    facts, shop, names = layout.line.facts, layout.line.facts.shop, charted_names(layout.line.facts)

    def listed(amounts: Floats) -> str:
        pairs = zip(_plain(amounts, digits=6), (shop.needed_names[name] for name in names), strict=True)
        return ", ".join(name if count == 1 else f"{count} x {name}" for count, name in pairs if count)

    uses = facts.uses[names][:, layout.line.option].T if names else ()
    texts = {title: list(map(listed, use)) for title, use in zip(_USES, uses, strict=False)}
    texts["waits for"] = [", ".join(operation.after) for operation in layout.operations]
    return {
        title: [printable(text) or None for text in cells] for title, cells in texts.items() if any(cells)
    }


def list_extras(shop: Shop, latest: float, history: list[Event]) -> dict[str, object]:
    """What the page needs to save the same list: a replanning's columns, and its rows of closed work."""

    def plain(cell: object) -> object:
        return str(cell) if isinstance(cell, datetime) else cell

    times = _Times(shop, latest)
    return {
        "columns": {
            title: list(map(plain, cells))
            for title, cells in _remembered(shop.routed_jobs, times, history).items()
        },
        "closed": [
            {title: plain(cell) for title, cell in row.items()} for row in _closed_rows(times, history)
        ],
    }


def _remembered(jobs: Sequence[Job], times: "_Times", history: list[Event]) -> Columns:
    steps = [(job.name, label) for job in jobs for label in labels(job)]
    begun, held, ready = (
        {(each.job, each.step): each for each in history if each.status == kind}
        for kind in ("begun", "held", "changeover")
    )
    columns: Columns = {}
    if begun:
        columns["done before (%)"] = _plain(
            np.array([100 - 100 * begun[at].share if at in begun else np.inf for at in steps])
        )
    if held:
        columns |= times.moments(
            "held till", np.array([held[at].time if at in held else np.inf for at in steps])
        )
    if ready:
        columns["changed over on"] = [
            printable(ready[at].machine or "") if at in ready else None for at in steps
        ]
        columns |= times.moments(
            "changed over by", np.array([ready[at].time if at in ready else np.inf for at in steps])
        )
    statuses = {each.status for each in history}
    if "set up" in statuses:
        families = (each.family for job in jobs for each in job.operations)
        columns["set up for"] = [family and printable(family) for family in families]
    if "peak" in statuses:
        columns["peak so far"] = [None] * len(steps)
    if statuses & {"begun", "done", "cancelled", "set up", "peak"}:
        columns["done on"] = [printable(begun[at].machine or "") if at in begun else None for at in steps]
    return columns


def _closed_rows(times: "_Times", history: list[Event]) -> list[dict[str, object]]:
    rows = []
    for event in history:
        if event.status in ("done", "cancelled"):
            ((title, (end,)),) = times.moments(
                "end", np.array([event.time if event.status == "done" else np.inf])
            ).items()
            names = {
                "job": event.job,
                "step id": event.step,
                "status": event.status.capitalize(),
                "done on": event.machine,
            }
            rows.append({key: name and printable(name) for key, name in names.items()} | {title: end})
        elif event.status == "set up":
            names = {"status": "Done", "done on": event.machine, "set up for": event.family}
            rows.append({key: name and printable(name) for key, name in names.items()})
        elif event.status == "peak":
            rows.append({"status": "Done", "done on": "the meter", "peak so far": event.power})
    return rows


def _routes(layout: Layout, jobs: Iterable[int]) -> Columns:
    names = [printable(layout.routes.get(job.name, "")) or None for job in layout.line.facts.jobs]
    return {"route": [names[job] for job in jobs]} if layout.routes else {}


def _info(shop: Shop, jobs: Iterable[int]) -> Columns:
    infos = [shop.jobs[job].info for job in jobs]
    return {
        column: [printable(info.get(title, "")) or None for info in infos]
        for title, column in info_titles(shop).items()
    }


def _orders(layout: Layout) -> Page:
    line, facts, shop = layout.line, layout.line.facts, layout.line.facts.shop
    times = _Times(shop, line.makespan)
    columns: Columns = {"job": [printable(job.name) for job in shop.jobs]}
    columns |= _routes(layout, range(len(shop.jobs))) | _info(shop, range(len(shop.jobs)))
    columns |= times.moments("begun", line.start[facts.first]) | times.moments("done", line.end[facts.last])
    if np.isfinite(facts.due).any():
        columns |= times.moments("due", facts.due, due=True) | times.lengths("late by", layout.lateness)
        columns["weight"] = _plain(facts.weight)
    products = defaultdict[str, dict[str, None]](dict)
    for job in facts.jobs:
        for part in (name for operation in job.operations for name in operation.after):
            products[part][printable(job.name)] = None
    if products:
        columns["goes into"] = [", ".join(products[job.name]) or None for job in shop.jobs]
    return _page("Orders", columns)


def _further(layout: Layout, result: Result) -> list[Page]:
    facts, bills = layout.line.facts, bills_of(layout, billed(result.shop, result.objectives))
    wanted = (
        (_loads, layout.members),
        (_duties, people_of(facts.shop)),
        (_resources, charted_names(facts)),
        (_trips, layout.trips),
    )
    rows = [
        (objective_title(name), printable(title), basis or None, *_plain(np.array([amount]), 12))
        for name, charges in bills.items()
        for title, basis, amount in (*charges, ("Total", "", layout.values[name]))
    ]
    bill = [Page("Bill", ["objective", "charge", "basis", "amount"], rows)] if rows else []
    return [*(page(layout) for page, is_wanted in wanted if is_wanted), *bill]


def _loads(layout: Layout) -> Page:
    line, facts, shop = layout.line, layout.line.facts, layout.line.facts.shop
    times, firsts = _Times(shop, line.makespan), [members[0] for members in layout.members.values()]
    size, capacity = line.sum_in_load(facts.size)[firsts], facts.load_capacity[line.machine[firsts]]
    columns: Columns = {
        "load": list(layout.members),
        "machine": [printable(shop.machines[machine].name) for machine in line.machine[firsts]],
    }
    columns |= times.moments("from", line.start[firsts]) | times.moments("to", line.end[firsts])
    columns["family"] = [printable(facts.family[first] or "") or None for first in firsts]
    columns |= {
        "size": _plain(size, 9),
        "capacity": _plain(capacity),
        "fill (%)": _plain(100 * size / capacity, 3),
    }
    columns["members"] = [_members(layout, load) for load in layout.members]
    return _page("Loads", columns)


def _members(layout: Layout, load: int) -> str:
    facts = layout.line.facts
    return printable(", ".join(facts.jobs[facts.job_of[each]].name for each in layout.members[load]))


def _duties(layout: Layout) -> Page:
    """The list for each person."""
    duties, times = duties_of(layout), _Times(layout.line.facts.shop, layout.line.makespan)
    begins, ends, shares = (
        np.array([(each.begins, each.ends, each.share) for each in duties]).reshape(-1, 3).T
    )
    steps = {job.name: labels(job) for job in layout.line.facts.jobs}
    columns: Columns = {"person": [printable(each.person) for each in duties]}
    columns |= times.moments("from", begins) | times.moments("to", ends)
    columns["at"] = [printable(each.machine) for each in duties]
    columns["for"] = [
        f"load {each.load}: {_members(layout, each.load)}"
        if each.load
        else printable(f"{each.job}, step {steps[each.job][each.operation - 1]}")
        for each in duties
    ]
    columns |= {"work": [each.work for each in duties], "skill": [printable(each.skill) for each in duties]}
    return _page("Duties", columns | {"share": _plain(shares, 6)})


def _resources(layout: Layout) -> Page:
    """A row for each stretch in which neither a resource's use nor its capacity changes.

    A skill's capacity is that of all who have it.
    """
    line, shop, names, stretches = layout.line, layout.line.facts.shop, [], []
    pooled = {name for pool in line.facts.pools for name in pool}
    for index in charted_names(line.facts):
        if index in pooled:
            edges, _, _, (used,), capacities, _ = pool_use(line, [index])
            capacity = capacities.sum(axis=0)
        else:
            edges, used, capacity, _ = resource_use(line, index)
        rows = np.column_stack([edges[:-1].clip(line.facts.now), edges[1:], used, capacity])
        rows = rows[rows[:, 1] - rows[:, 0] > line.slack]
        rows = rows[np.diff(rows[:, 2:].round(9), axis=0, prepend=np.inf).any(axis=1)]
        rows[:, 1] = np.append(rows[:, 0], line.makespan)[1:]
        names += [printable(shop.needed_names[index])] * len(rows)
        stretches.append(rows)
    times, (begins, ends, used, capacity) = _Times(shop, line.makespan), np.concatenate(stretches).T
    columns: Columns = {"resource": names} | times.moments("from", begins) | times.moments("to", ends)
    return _page("Resource use", columns | {"in use": _plain(used, 9), "capacity": _plain(capacity, 9)})


def _trips(layout: Layout) -> Page:
    """Each vehicle's tour."""
    line, facts, trips = layout.line, layout.line.facts, layout.line.trips
    times, served = _Times(facts.shop, line.makespan), trips.operation.tolist()
    rows = sorted(np.flatnonzero(trips.vehicle).tolist(), key=lambda row: layout.trips[served[row]])
    drives_empty = trips.empty_start < trips.start

    def places(indices: Ints) -> list[str]:
        return [printable(facts.places[index]) for index in indices[rows].tolist()]

    columns: Columns = {
        "vehicle": trips.vehicle[rows].tolist(),
        "trip": [layout.trips[served[row]][1] for row in rows],
        "job": [printable(facts.shop.jobs[facts.job_of[served[row]]].name) for row in rows],
        "from": places(trips.source),
        "to": places(trips.target),
    }
    columns |= times.moments("sets off empty", np.where(drives_empty, trips.empty_start, np.inf)[rows])
    columns |= times.moments("pickup", trips.start[rows]) | times.moments("arrival", trips.end[rows])
    return _page("Trips", columns)


def _about(result: Result, chosen: int, layout: Layout | None) -> Page:
    rows = [["Shop", printable(result.shop.name)], ["Status", status_line(result)]]
    if layout:
        rows.append(["Plan", f"The sheets Dispatch and Orders show point {chosen + 1} of the sheet Front."])
        rows += [["How good", line] for line in [quality_line(result, chosen)] if line]
        rows += [["Late orders", line] for line in [late_line(result, chosen)] if line]
        if "peak_power" in available_objectives(result.shop):
            rows.append(["Peak power", _peak(result, layout)])
        rows.append(
            ["Editing", "Change the sheet Dispatch, save, and run paretoshop check or repair: SHOP THIS-FILE"]
        )
    rows += [["Bound", line] for line in objective_bounds(result)]
    rows += [["Note", note] for note in caveats(result)]
    return Page("About", ["topic", "remark"], [*rows, ["Source", provenance(result)]])


def _peak(result: Result, layout: Layout) -> str:
    def power(amount: float) -> str:
        return f"{number(amount)} {unit_of('peak_power', result.shop)}".strip()

    cap = result.limits.get("peak_power")
    remarks = [power(layout.values["peak_power"]), *peak_remarks(result.shop, layout.values["peak_power"])]
    return ", ".join(remarks) + ("" if cap is None else f", under a cap of {power(cap)}")


class _Times:
    """Columns of moments, as dates where the shop has them, and of lengths. Infinity is a blank."""

    def __init__(self, shop: Shop, latest: float) -> None:
        self.times, self.unit = Times(shop, latest), shop.time_unit

    def moments(self, title: str, times: Floats, *, due: bool = False) -> Columns:
        if not self.times.dated:
            return {with_unit(title, self.unit): _plain(times)}
        date = self.times.due_date if due else self.times.date
        return {title: [date(time) if time < np.inf else None for time in times.tolist()]}

    def lengths(self, title: str, lengths: Floats) -> Columns:
        return {with_unit(title, self.unit): [length or None for length in _plain(lengths, digits=6)]}

    def survive_rounding(self, times: Floats) -> bool:
        """Saving a text file, a spreadsheet drops a date's seconds and a number's tenth digit."""
        if not self.times.dated:
            return all(float(f"{time:.9g}") == time for time in np.unique(times).tolist())
        origin = self.times.shop.start or datetime.min
        if self.times.shop.time_zone and any(
            self.times.date(time).fold for time in np.unique(times).tolist()
        ):
            return False  # the hour that the clock repeats
        seconds = origin.second + origin.microsecond / 1e6 + times * self.times.unit_seconds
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
        name,
        list(columns),
        list(zip(*columns.values(), strict=True)),
        hints,
        grouped=name in ("Dispatch", "Duties", "Trips"),
    )
