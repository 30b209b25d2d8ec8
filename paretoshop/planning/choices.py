"""What a planner meant by the cells `route`, `option` and `load` of a dispatch list."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from math import isnan

from paretoshop.instances.formats.tables import Row, Table
from paretoshop.instances.jobs import Route
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import options_on, route_named
from paretoshop.reports.dispatch_reader import Names, loads_in


def route_edits(table: Table, shop: Shop) -> dict[str, tuple[str, str]]:
    """The jobs whose rows are still those of one route, though some of them name another."""
    if not (shop.has_routes and table.has("route")):
        return {}
    jobs, machines = (Names("name", [each.name for each in named]) for named in (shop.jobs, shop.machines))
    rows_of, found = defaultdict[int | None, list[tuple[Row, int | None]]](list), {}
    for row, machine in zip(table.rows, table.filled_down("machine"), strict=True):
        rows_of[jobs.find(row["job"].text)].append((row, machines.find(machine.text)))

    def fits(route: Route, rows: list[tuple[Row, int | None]]) -> bool:
        return len(rows) == len(route.operations) and all(
            machine is not None and options_on(operation, machines.names[machine])
            for (_, machine), operation in zip(rows, route.operations, strict=True)
        )

    for index, rows in rows_of.items():
        if index is not None and (job := shop.jobs[index]).routes:
            rows.sort(key=lambda each: (len(step := each[0]["operation"].text or each[0]["id"].text), step))
            named = Counter(route_named(job, row["route"].text) for row, _ in rows if not row["route"].void)
            old = max(
                (each.name for each in job.routes if fits(each, rows)), key=named.__getitem__, default=None
            )
            if old and len(others := named.keys() - {old}) == 1 and (new := others.pop()):
                found[job.name] = old, new
    return found


def with_fitting_options(given: Schedule) -> Schedule:
    """A row that got another machine, but no option of that, takes the quickest there."""
    if not given.shop.repeats_machines:
        return given
    jobs, options = given.on_its_routes().shop.jobs, dict(given.options)
    for row, job in zip(given, given.job_index.tolist(), strict=True):
        operation = jobs[job].operations[row.operation - 1]
        there = options_on(operation, row.machine) if operation.repeats_a_machine else {}
        if there and options.get(row[:2]) not in there:
            options[row[:2]] = min(there.items(), key=lambda each: each[1].setup + each[1].time)[0]
    return replace(given, options=options)


class LoadEdits:
    """Rows that start together are one load, and so are those with one number and no start.

    Where a row's start and its number disagree, its old end tells which of the two was changed.

    Attributes:
        schedule: With the starts that are meant.
        labels: By row, what its load has in common on a machine with loads, or None for no load.
        numbers: By row, its machine and number as they are written.
        changed: The rows that may have gone into or out of a load.
        splits: Whether rows that start together are to be several loads.
    """

    def __init__(self, given: Schedule, table: Table) -> None:
        start, self.numbers = given.start.copy(), loads_in(table)
        self._start, self._end, self.splits = start, given.end.round(6), False
        is_furnace = [bool(machine.load_capacity) for machine in given.shop.machines]
        here = [at for at, machine in enumerate(given.machine_index.tolist()) if is_furnace[machine]]
        self.changed = {at for at in here if table.rows[at]["start"].void or isnan(given.end[at])}
        numbered, self._at_once = (
            defaultdict[Hashable, list[int]](list),
            defaultdict[Hashable, list[int]](list),
        )
        for at in here:
            if self.numbers[at]:
                numbered[self.numbers[at]].append(at)
            if at not in self.changed:
                self._at_once[given.machine_index[at], self._end[at]].append(at)
        self._machine = given.machine_index
        for rows in numbered.values():
            self._follow_number(rows, table)
        self.labels: list[Hashable] = [None] * len(given)
        for at in here:
            self.labels[at] = self.numbers[at] if isnan(start[at]) else round(float(start[at]), 6)
        for rows in self._at_once.values():
            staying = [at for at in rows if at not in self.changed and start[at] == start[rows[0]]]
            if len({self.numbers[at] for at in staying} - {None}) > 1:
                self.splits, self.changed = True, self.changed.union(staying)
                for at in staying:
                    self.labels[at] = self.labels[at], self.numbers[at]
        self.schedule = replace(given, start=start)

    def _follow_number(self, rows: list[int], table: Table) -> None:
        start, end = self._start, self._end
        if not (whole := [at for at in rows if at not in self.changed]):
            return
        host = max(whole, key=lambda at: (self._is_unanimous(at), self._is_in_turn(at)))
        for at in rows:
            if at in whole and end[at] != end[host]:
                start[at] = start[host]
                self.changed.add(at)
            elif at in whole and start[at] != start[host]:
                self.changed |= {at, host}
            elif table.rows[at]["start"].void and end[at] == end[host] and not {at - 1, at + 1} & {*rows}:
                start[at], self.numbers[at] = float("nan"), None  # its row was moved away

    def _is_unanimous(self, row: int) -> bool:
        """Whether all rows with its times have its number."""
        return all(
            self.numbers[at] == self.numbers[row] for at in self._at_once[self._machine[row], self._end[row]]
        )

    def _is_in_turn(self, row: int) -> bool:
        """Whether its number is next to that of a neighbouring load."""
        rows = self._at_once[self._machine[row], self._end[row]]

        def number(at: int) -> int | None:
            is_there = 0 <= at < len(self.numbers) and self._machine[at] == self._machine[row]
            written = self.numbers[at] if is_there else None
            return int(written[1]) if written and written[1].isdecimal() else None

        own = number(row)
        return own is not None and (own - 1 == (number(rows[0] - 1) or 0) or own + 1 == number(rows[-1] + 1))
