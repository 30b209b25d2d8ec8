"""Operations and their options, out of the rows of a routing table."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

from paretoshop.instances.formats.tables import Cell, Row, Table
from paretoshop.instances.formats.tables.cells import Heading, text_of
from paretoshop.instances.formats.tables.units import PIECES
from paretoshop.instances.formats.tables.words import folded, words_of
from paretoshop.instances.formats.workbook.draft import (
    JOB_FIELDS,
    MACHINE_FIELDS,
    Days,
    Draft,
    Fields,
    amount,
    prefixed,
)
from paretoshop.instances.formats.workbook.layouts import NOT_ELIGIBLE, machine_columns
from paretoshop.instances.formats.workbook.names import LIST_MARKS, bracketed
from paretoshop.instances.formats.workbook.progress import PROGRESS, Progress
from paretoshop.instances.formats.workbook.resources import USES, uses_in
from paretoshop.instances.formats.workbook.run_times import RunTimes, Work, kind_of_days
from paretoshop.instances.formats.workbook.steps import in_steps, label_of, step_column

_OPTION_FIELDS = ("setup", "power", "defect_rate", "changeover", "efficiency")
_OPERATION_FIELDS = (
    *("family", "pausable", "label", "release", "step_release", "latest_start", "min_wait", "max_wait"),
    *("planned_machine", "planned_start", "planned_speed", "pinned"),
)
_OF_ORDER = {None, "job", "part", "release", "customer", "parent", "job_status", "info", *JOB_FIELDS}
_FEW_KINDS = 5
_PEOPLE = {"operator", "operators", "setter", "setters", "crew", "labor", "labour", "worker", "workers"}


class Routings:
    """Reads a routing table, flat or a matrix, into the operations of an order or a part."""

    def __init__(self, table: Table, draft: Draft, progress: Progress, *, by_part: bool) -> None:
        self.table, self.draft, self.progress = table, draft, progress
        self.amounts = prefixed(table, "amount")
        self.matrix = {} if table.has("machine") else machine_columns(table, draft.machine_names)
        self.step = step_column(table)
        self.name = "description" if self.step == "operation" or not table.has("operation") else "operation"
        if self.name == "operation":
            table.ignore("description")
        if self.step is None:
            table.sheet.note("no column numbers the steps, so operations follow the order of the rows")
        if not (table.heading("planned_machine").values or table.heading("pinned").values):
            table.ignore("planned_start")  # An export's own estimate.
            table.ignore("planned_speed")
        has_quantities = table.has("step_quantity") or any("quantity" in job for job in draft.jobs.values())
        self.times = RunTimes(
            table, draft.scale, list(self.matrix), by_part=by_part, has_quantities=has_quantities
        )
        cells = set(map(text_of, set(table.heading("machine").values)))
        draft.machine_names.in_brackets = all(map(bracketed, cells)) and any(
            (text[0] == "[" and text[1:-1].isdecimal()) or bracketed(text) != [text[1:-1]] for text in cells
        )
        # Most tables have few of the columns, and are not searched for the others in each row.
        self._of_operation, self._of_option, self._of_machine, self._uses = (
            [key for key in keys if table.heading(key).values]
            for keys in (_OPERATION_FIELDS, _OPTION_FIELDS, MACHINE_FIELDS, USES)
        )
        self._name_column, self._setup_column = table.heading(self.name).column, table.heading("setup").column
        self._machine_column = table.heading("machine").column
        self._time_columns = [table.heading(key).column for key in ("time", "piece_time", "lead_time")]
        timed = [table.heading(key) for key in ("time", "piece_time", "lead_time")] + list(self.matrix)
        self._has_days = any(
            heading.row_units or kind_of_days(Cell(heading, 0, value))
            for heading in timed
            for value in set(heading.values)
        )
        self._named: dict[object, tuple[list[str], list[str]]] = {}
        # An alternative that fills these columns repeats nothing of the row above.
        self._complete = {max(self._time_columns), self._setup_column or max(self._time_columns)}
        self._corner = table.headings[0].cell
        self._has_progress = any(map(table.has, (*PROGRESS, "step_quantity")))
        self._has_resources = any(draft.resource_names)
        self._names_resources = words_of(table.heading("machine").title)[:1] == ("resource",)
        has_people = any(_PEOPLE.intersection(words_of(text)) for text in cells)
        self._doubts_alternatives = bool(self._names_resources or has_people or self._spare)

    def operations(self, rows: list[Row], work: Work) -> list[Fields]:
        """The open ones. Besides the model's fields, each has its `rows`, and its step's `label`."""
        steps = [row for row in rows if self._machine_column in row.values or not self.is_subheading(row)]
        if not steps:
            raise rows[0]["job" if self.table.has("job") else "part"].error("no operations follow")
        grouped = in_steps(steps, self.step)
        labels = [label_of(alternatives[0][self.step]) if self.step else "" for alternatives in grouped]
        is_labelled = not self.table.has("label") and labels != [str(n + 1) for n in range(len(labels))]
        operations: list[Fields] = []
        for number, (alternatives, label) in enumerate(zip(grouped, labels, strict=True), 1):
            open_rows, left = (
                self._what_is_left(alternatives, work) if self._has_progress else (alternatives, work)
            )
            if not open_rows or not left.share:
                self.mention(alternatives)
                continue
            operation = self._operation(open_rows, left)
            if own := operation.pop("label", label if is_labelled else None):
                operation["id"] = own
            if not operations and number > 1:
                operation |= {"min_wait": None, "max_wait": None}  # They counted from finished work.
            operation["rows"], operation["label"] = open_rows, label or str(number)
            operations.append(operation)
        return operations

    def mention(self, rows: list[Row]) -> None:
        """The machines of finished work still belong to the shop, and other sheets may name them."""
        for row in rows if not self.draft.machine_names.closed else ():
            if not row["machine"].void:
                self._machines_and_resources(row["machine"])

    def is_subheading(self, row: Row) -> bool:
        """A row that only names the job whose operations follow."""
        if self._machine_column in row.values:
            return False
        return all(cell.heading.key in _OF_ORDER | {"status"} for cell in row.cells())

    def _what_is_left(self, rows: list[Row], work: Work) -> tuple[list[Row], Work]:
        if self.table.has("step_quantity") and not rows[0]["step_quantity"].void:
            work = work._replace(quantity=amount(rows[0]["step_quantity"], PIECES))
        if not (rows := self.progress.open_rows(rows)):
            return rows, work
        return rows, work._replace(share=min(work.share, self.progress.share_left(rows[0], work.quantity)))

    def _operation(self, rows: list[Row], work: Work) -> Fields:
        operation: Fields = {}
        options: dict[str, Fields] = {}
        helpers: list[tuple[Row, list[str]]] = []
        for index, row in enumerate(rows):
            if index and not self._complete <= row.values.keys():
                row = rows[index] = self._with_dittos(row, rows[index - 1])
            named = row.values.get(self._machine_column)
            if type(named) is not str or named not in self._named:
                self._named[named] = ([], []) if self.matrix else self._machines_and_resources(row["machine"])
            machines, resources = self._named[named]
            if resources and not machines:
                helpers.append((row, resources))
                continue
            if self._name_column in row.values:
                self._name(operation, row[self.name], rows[0])
            if self._of_operation:
                self.draft.gather(operation, row, self._of_operation)
            extras = self._extras(row, resources)
            for machine, cell, time in self._times(row, machines, work):
                if machine in options or (self.matrix and index):
                    raise row[self.step or "operation"].error(
                        f"the step that begins in row {rows[0].number} has this machine already. "
                        "Delete one, or number them apart"
                    )
                options[machine] = self._option(machine, cell, time, extras)
                if self._of_machine:
                    self.draft.gather(self.draft.machine(machine), row, self._of_machine)
        self.draft.count(len(options), self._corner)
        if not options:
            raise rows[0]["machine"].error("this is a shared resource, and the step needs a machine too")
        for row, resources in helpers:
            self._add_helpers(list(options.values()), row, resources, work)
        if len(rows) > len(helpers) + 1 and self._doubts_alternatives:
            self._note_unlikely_alternatives(rows)
        operation["options"] = list(options.values())
        return _with_plan(operation, rows[0]) if self._of_operation else operation

    def _machines_and_resources(self, cell: Cell) -> tuple[list[str], list[str]]:
        machines, resources = self.draft.machine_names, self.draft.resource_names
        if not self._has_resources or machines.find(cell.text):
            return machines.several(cell), []
        parts = [part.strip() for part in LIST_MARKS.split(cell.text.replace(" + ", ","))]
        shared = {part: name for part in parts if not machines.find(part) and (name := resources.find(part))}
        rest = ", ".join(part for part in parts if part not in shared)
        if not shared:
            return machines.several(cell), []
        return machines.several(cell._replace(value=rest)) if rest else [], list(shared.values())

    def _extras(self, row: Row, resources: list[str]) -> Fields:
        extras = self.draft.gather(uses_in(self.draft, row) if self._uses else {}, row, self._of_option)
        if resources:
            extras["needs"] = dict.fromkeys(resources, 1) | extras.get("needs", {})
        for name, heading in self.amounts.items():
            if not (cell := row.under(heading)).void:
                extras.setdefault("amounts", {})[name] = amount(cell)
        return extras

    def _option(self, machine: str, cell: Cell, time: Fraction, extras: Fields) -> Fields:
        """What the step says of a resource replaces what its machine says, and "none" all of it."""
        usual = self.draft.of_machine.get(machine, {})
        option = {"machine": machine, "time": time, **usual, **extras}
        if not (usual or self._uses or self._has_days or "efficiency" in extras):
            return option
        for key in USES if usual or self._uses else ():
            if key in option:
                amounts = usual.get(key, {}) | option[key] if option[key] else {}
                option[key] = amounts or None
        efficiency = option.pop("efficiency", None)
        if kind := self._has_days and kind_of_days(cell):
            self.draft.in_days.append(Days(option, kind, cell))
        if efficiency and kind not in ("elapsed", "working"):
            option["time"] /= efficiency
        return option

    def _add_helpers(self, options: list[Fields], row: Row, resources: list[str], work: Work) -> None:
        """A row of the step that names a shared resource, where others name machines."""
        runs = self.times.of(row, work)[1] if self.times.is_given(row) else None
        sets_up = self.draft.gather({}, row, ["setup"]).get("setup")
        for option in options:
            lasts_the_setup = bool(runs) and not sets_up and runs == option.get("setup") != option["time"]
            in_setup, in_run = bool(sets_up) or lasts_the_setup, bool(runs) and not lasts_the_setup
            for key, applies in (("setup_needs", in_setup), ("needs", in_run or not in_setup)):
                if applies:
                    option[key] = (option.get(key) or {}) | dict.fromkeys(resources, 1)
            if in_run and runs != option["time"]:
                row["machine"].note(
                    "this is needed for as long as the machine runs, whatever its own time. "
                    'For the setup alone, name it under "Setup needs"'
                )

    def _note_unlikely_alternatives(self, rows: list[Row]) -> None:
        names = {word for row in rows for word in words_of(row["machine"].text)}
        differs = any(len({row.values.get(h.column) for row in rows}) > 1 for h in self._spare)
        if differs or names & _PEOPLE or self._names_resources:
            rows[1]["machine"].note(
                f"this row and row {rows[0].number} have one step number, so they are alternatives: only one "
                'will run. If both are needed at once, list the person or tool on a sheet "Shared resources"'
            )
            self._doubts_alternatives = False

    @cached_property
    def _spare(self) -> list[Heading]:
        """The unused columns that sort rows into a few kinds, as a Resource type does."""
        return [heading for heading in self.table.spare() if len(set(heading.values)) <= _FEW_KINDS]

    def _name(self, operation: Fields, cell: Cell, first: Row) -> None:
        name = operation.setdefault("name", cell.text)
        if name != cell.text and folded(name) != folded(cell.text) and self.name == "operation":
            raise cell.error(
                f'"{cell.text}" has the step number of "{name}" in row {first.number}, which would make them '
                "alternatives. Give them one name, or different step numbers"
            )

    def _with_dittos(self, row: Row, above: Row) -> Row:
        """An alternative that leaves its time blank repeats the row above."""
        if self.matrix or (self._has_resources and not self._machines_and_resources(row["machine"])[0]):
            return row
        times = self._time_columns
        if row.values.keys().isdisjoint(times):
            columns = [*times, *(self.table.heading(key).column for key in (*_OPTION_FIELDS, *USES, "batch"))]
            repeated = {column: above.values[column] for column in columns if column in above.values}
            for heading in self.table.headings:
                if heading.column in repeated and heading.row_units and not heading.row_units[row.number]:
                    heading.row_units[row.number] = heading.row_units[above.number]
            return Row(self.table, row.number, repeated | row.values)
        if (
            self._setup_column not in row.values
            and row[self.step or "operation"].blank
            and not above["setup"].void
        ):
            raise row["setup"].error("a blank could mean no setup, or the same as above. Write 0 or the time")
        return row

    def _times(self, row: Row, machines: list[str], work: Work) -> list[tuple[str, Cell, Fraction]]:
        if self.matrix:
            times = list(self._matrix_times(row, work))
            if not times:
                raise row[self.step or "operation"].error("no machine has a time for this operation")
            return times
        if self.draft.machine_names.in_brackets and (listed := bracketed(row["time"].text)):
            if len(listed) != len(machines):
                raise row["time"].error(f"{len(listed)} times for {len(machines)} machines")
            cells = [row["time"]._replace(value=text) for text in listed]
            return [(m, c, self.times.in_cell(c, row, work)) for m, c in zip(machines, cells, strict=True)]
        cell, time = self.times.of(row, work)
        return [(machine, cell, time) for machine in machines]

    def _matrix_times(self, row: Row, work: Work) -> Iterator[tuple[str, Cell, Fraction]]:
        for cell in row.cells():
            if cell.heading not in self.matrix or cell.text.lower() in NOT_ELIGIBLE:
                continue
            if self.draft.scale.duration(cell) == 0:
                raise cell.error(
                    'a 0 could mean "not eligible" or "takes no time". Write a dash for the first. '
                    "For the second, use a row for each operation and machine"
                )
            for machine in self.draft.machine_names.members(self.matrix[cell.heading]):
                yield machine, cell, self.times.in_cell(cell, row, work)


def _with_plan(operation: Fields, row: Row) -> Fields:
    planned = {key: operation.pop(f"planned_{key}", None) for key in ("machine", "start", "speed")}
    if planned["start"] is None:
        if operation.get("pinned"):
            raise row["pinned"].error('a pinned step needs a "Planned start"')
        return operation
    if planned["machine"] is None:
        if len(operation["options"]) > 1:
            raise row["planned_start"].error(
                'the step has several machines. Name one under "Planned machine"'
            )
        planned["machine"] = operation["options"][0]["machine"]
    return operation | {"planned": planned}
