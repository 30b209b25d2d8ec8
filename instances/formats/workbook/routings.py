"""Operations and their options, out of the rows of a routing table."""

from fractions import Fraction

from paretoshop.instances.formats.tables import Cell, Row, Table
from paretoshop.instances.formats.tables.units import is_per_piece
from paretoshop.instances.formats.tables.words import folded, words_of
from paretoshop.instances.formats.workbook.draft import JOB_FIELDS, MACHINE_FIELDS, Draft, Fields
from paretoshop.instances.formats.workbook.layouts import NOT_ELIGIBLE, machine_columns
from paretoshop.instances.formats.workbook.steps import in_steps, step_column

_OPTION_FIELDS = ("setup", "power", "defect_rate")
_WHOLE_ORDER = {"total", "order", "batch", "lot"}


class Routings:
    def __init__(self, table: Table, draft: Draft, *, by_part: bool, has_quantities: bool) -> None:
        self.table, self.draft = table, draft
        self.matrix = {} if table.has("machine") else machine_columns(table, draft.machine_names)
        self.step = step_column(table)
        self.name = "description" if self.step == "operation" or not table.has("operation") else "operation"
        if self.name == "operation":
            table.ignore("description")
        if self.step is None:
            table.sheet.note("no column numbers the steps, so operations follow the order of the rows")
        self.time_is_per_piece = self._time_is_per_piece(by_part, has_quantities)

    def operations(self, rows: list[Row], quantity: Fraction | None) -> list[Fields]:
        steps = [row for row in rows if not self._is_subheading(row)]
        if not steps:
            raise rows[0]["job" if self.table.has("job") else "part"].error("no operations follow")
        return [self._operation(alternatives, quantity) for alternatives in in_steps(steps, self.step)]

    def _time_is_per_piece(self, by_part: bool, has_quantities: bool) -> bool:
        """A column that is just "Time" is per piece in a part's routing, and for the whole of an order."""
        heading = next(iter(self.matrix), self.table.heading("time"))
        if is_per_piece(heading.unit):
            return True
        stated = self.table.has("piece_time") or not _WHOLE_ORDER.isdisjoint(words_of(heading.title))
        if stated or not has_quantities:
            return False
        reading, other = ("per piece", "per order") if by_part else ("per order", "per piece")
        heading.cell.note(
            f'the times are read as {reading}. Title the column "Time {other}" if that is meant'
        )
        return by_part

    def _is_subheading(self, row: Row) -> bool:
        """A row that only names the job whose operations follow."""
        return all(cell.heading.key in (None, "job", "part", *JOB_FIELDS) for cell in row.cells())

    def _operation(self, rows: list[Row], quantity: Fraction | None) -> Fields:
        operation: Fields = {}
        options: dict[str, Fields] = {}
        for index, given in enumerate(rows):
            row = rows[index] = self._with_dittos(given, rows[index - 1]) if index else given
            self._name(operation, row[self.name], rows[0])
            self.draft.gather(operation, row, ("family", "pausable"))
            extras = self.draft.gather({}, row, _OPTION_FIELDS)
            times = self._matrix_times(row, quantity) if self.matrix else self._listed_times(row, quantity)
            self.draft.count(len(times), row["machine"])
            for machine, time in times.items():
                if machine in options or (self.matrix and index):
                    raise row[self.step or "operation"].error(
                        f"the step that begins in row {rows[0].number} has this machine already. "
                        "Delete one, or number them apart"
                    )
                options[machine] = {"machine": machine, "time": time, **extras}
                self.draft.gather(self.draft.machine(machine), row, MACHINE_FIELDS)
        return {**operation, "options": list(options.values())}

    def _name(self, operation: Fields, cell: Cell, first: Row) -> None:
        if cell.blank:
            return
        name = operation.setdefault("name", cell.text)
        if folded(name) != folded(cell.text) and self.name == "operation":
            raise cell.error(
                f'"{cell.text}" has the step number of "{name}" in row {first.number}, which would make them '
                "alternatives. Give them one name, or different step numbers"
            )

    def _with_dittos(self, row: Row, above: Row) -> Row:
        """An alternative that leaves its time blank repeats the row above."""
        if self.matrix:
            return row
        times = [self.table.heading(key).column for key in ("time", "piece_time")]
        if row.values.keys().isdisjoint(times):
            columns = [*times, *(self.table.heading(key).column for key in _OPTION_FIELDS)]
            repeated = {column: above.values[column] for column in columns if column in above.values}
            return Row(self.table, row.number, repeated | row.values)
        if row[self.step or "operation"].blank and row["setup"].blank and not above["setup"].void:
            raise row["setup"].error("a blank could mean no setup, or the same as above. Write 0 or the time")
        return row

    def _listed_times(self, row: Row, quantity: Fraction | None) -> dict[str, Fraction]:
        machines = self.draft.machine_names.several(row["machine"])
        whole, piece = row["time"], row["piece_time"]
        readings = [(whole, self.time_is_per_piece), (piece, True)]
        times = {self._time(cell, per_piece, quantity) for cell, per_piece in readings if not cell.void}
        if not times:
            raise (whole if self.table.has("time") else piece).error("the time is missing")
        if len(times) > 1:
            raise whole.error(
                f"{whole.text} is not the quantity times {piece.text}. Fill in only one of the two"
            )
        return dict.fromkeys(machines, times.pop())

    def _matrix_times(self, row: Row, quantity: Fraction | None) -> dict[str, Fraction]:
        times = {}
        for cell in row.cells():
            if cell.heading not in self.matrix or cell.text.lower() in NOT_ELIGIBLE:
                continue
            if self.draft.scale.duration(cell) == 0:
                raise cell.error(
                    'a 0 could mean "not eligible" or "takes no time". Write a dash for the first. '
                    "For the second, use a row for each operation and machine"
                )
            times[self.matrix[cell.heading]] = self._time(cell, self.time_is_per_piece, quantity)
        if not times:
            raise row[self.step or "operation"].error("no machine has a time for this operation")
        return times

    def _time(self, cell: Cell, per_piece: bool, quantity: Fraction | None) -> Fraction:
        time = self.draft.scale.duration(cell)
        if not per_piece:
            return time
        if quantity is None:
            raise cell.error(
                "a time per piece needs a Quantity for each order. "
                'If it is for the whole order, title it "Time"'
            )
        return time * quantity
