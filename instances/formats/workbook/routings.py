"""Operations and their options, out of the rows of one order's or part's routing."""

import re
from fractions import Fraction
from itertools import groupby
from math import ceil
from typing import NamedTuple

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables import Row
from paretoshop.instances.formats.tables.units import PIECES
from paretoshop.instances.formats.tables.words import folded, natural_key, words_of
from paretoshop.instances.formats.workbook.column_types import Measure, Run, amount
from paretoshop.instances.formats.workbook.columns import FIELDS
from paretoshop.instances.formats.workbook.draft import Draft, Fields, agreed, gather
from paretoshop.instances.formats.workbook.matrices import MATRIX, cell_of
from paretoshop.instances.formats.workbook.names import items_of
from paretoshop.instances.jobs import USES

_NUMBER = re.compile(r"[0-9]{1,15}([.,][0-9]{1,15})?([eE][+]?[0-9]{1,2})?")
_RUNS = ("time", "piece_time", "rate_time", "order_time")
_TIMES = dict.fromkeys([*_RUNS, "fixed_time", "lead_time"]).keys()
_REPEATED = {*_TIMES, *FIELDS["option"], "batch", "base_quantity"}
PEOPLE = {"operator", "operators", "setter", "setters", "crew", "labor", "labour", "worker", "workers"}


class Lot(NamedTuple):
    """What an order brings to a step. Only the `share` of it is still to do."""

    quantity: Fraction | None = None
    unit: str = ""
    share: Fraction | int = 1


def _in_steps(rows: list[Row]) -> list[list[Row]]:
    """The operations in order, each as the rows of its alternative machines."""
    is_numbered = any("step" in row.data for row in rows) or bool(rows[0].table.heading("step").values)
    runs: list[list[Row]] = []
    for row in rows:
        first = runs[-1][0].data if runs else None
        if is_numbered and first is None and "step" not in row.data:
            raise row["step"].error("the step is missing. Number the operations, as in 10, 20, 30")
        if first is not None and is_numbered:
            continues = row.data.get("step", first["step"]) == first["step"]
        elif first is not None and MATRIX in row.data:
            continues = row.number == runs[-1][0].number
        else:  # Without numbers, neighbouring rows are one operation if they share its name.
            name = folded((first or {}).get("operation", ""))
            continues = bool(name) and folded(row.data.get("operation", name)) == name
        if continues:
            runs[-1].append(row)
        else:
            runs.append([row])
    if not is_numbered:
        rows[0].table.sheet.note("no column numbers the steps, so operations follow the order of the rows")
        return runs
    ranks = _ranks([run[0].data["step"] for run in runs])
    order = sorted(range(len(runs)), key=ranks.__getitem__)
    return [[row for at in same for row in runs[at]] for _, same in groupby(order, key=ranks.__getitem__)]


def _ranks(texts: list[str]) -> list[tuple[Fraction | int, list[tuple[str, int]]]]:
    if all(text.isdecimal() and len(text) < 16 for text in texts):
        return [(int(text), []) for text in texts]
    if all(map(_NUMBER.fullmatch, texts)):
        numbers = [Fraction(text.replace(",", ".")) for text in texts]
        outline = len(set(numbers)) < len(set(texts)) and any(number.denominator > 1 for number in numbers)
        if not outline:  # As 1.1 and 1.10 are.
            return [(number, []) for number in numbers]
    return [(0, natural_key(re.sub(r"^\D*", "", text))) for text in texts]


class Routings:
    """Makes an operation of each step's rows. Besides the model's fields, it has its `rows` and `lot`."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self._named: dict[str, tuple[list[str], list[str]]] = {}
        self._steps: dict[Row, list[list[Row]]] = {}
        self._amounts = {
            table: {h.title.partition(":")[2].strip(): h for h in table.headings if h.key == "amount"}
            for table in draft.tables["routings"]
        }

    def steps(self, rows: list[Row]) -> list[list[Row]]:
        """Those of a part are worked out once for all its orders."""
        return self._steps.get(rows[0]) or self._steps.setdefault(rows[0], _in_steps(rows))

    def operation(self, rows: list[Row], lot: Lot) -> Fields:
        operation: Fields = {"rows": rows, "lot": lot}
        options: dict[object, Fields] = {}
        helpers: list[tuple[Row, list[str]]] = []
        for at, row in enumerate(rows):
            machines, resources = self.machines_and_resources(row)
            if resources and not machines:
                helpers.append((row, resources))
                continue
            if at:
                _repeat_blanks(row, rows[at - 1])
            _name(operation, row, rows[0])
            gather(operation, "operation", row)
            for option in self._options(row, machines, resources, lot):
                key = machine = option["machine"]
                if machine in options or "option" in row.data:
                    key = machine, row.data.get("option") or _uses(option)
                is_twice = machine in options and key == (machine, _uses(options[machine]))
                is_twice |= MATRIX in row.data and row.number != rows[0].number
                if is_twice or options.setdefault(key, option) is not option:
                    raise row["step" if row.table.has("step") else "operation"].error(
                        f"the step that begins in row {rows[0].number} has this machine already. "
                        'Delete one, number them apart, or give each its own "Needs" or "Option number"'
                    )
                if not FIELDS["machine"].keys().isdisjoint(row.data):
                    gather(self.draft.machine(machine), "machine", row)
        self.draft.count(len(options), rows[0].table.headings[0].cell)
        if not options:
            raise rows[0]["machine"].error("this is a shared resource, and the step needs a machine too")
        operation["options"] = list(options.values())
        if len(rows) > len(helpers) + 1:
            _refuse_people_as_alternatives(rows, [option["machine"] for option in options.values()])
        if rows[0].table.has("recipe") and (recipe := agreed(rows, "recipe")):
            if operation.get("family", recipe) != recipe and self.draft.has_changeovers:
                raise rows[0]["recipe"].error(
                    "a step has one family, for changeovers and loads. Clear one of the two"
                )
            operation["family"] = recipe
        for row, resources in helpers:
            length = None if _TIMES.isdisjoint(row.data) else _time(row, lot)[0]
            _add_helpers(operation["options"], row, resources, length)
        if "planned" in operation or operation.get("pinned"):
            self._settle_plan(operation, rows[0])
        return operation

    def machines_and_resources(self, row: Row) -> tuple[list[str], list[str]]:
        """Those that the row lists under Machines."""
        if (text := row.data.get("machine", "")) not in self._named:
            machines, resources = self.draft.machine_names, self.draft.resource_names
            if MATRIX in row.data:
                return machines.members(machines.of(row.data[MATRIX].heading.cell, text)), []
            parts = [] if machines.find(text) else items_of(text.replace(" + ", ","))
            found = {part: resources.find(part) for part in parts if not machines.find(part)}
            shared = {part: name for part, name in found.items() if name and name not in self.draft.skills}
            cell = row["machine"]
            if shared:
                cell = cell._replace(value=", ".join(part for part in parts if part not in shared) or None)
            self._named[text] = [] if shared and cell.blank else machines.several(cell), list(shared.values())
        return self._named[text]

    def _options(self, row: Row, machines: list[str], resources: list[str], lot: Lot) -> list[Fields]:
        terms = gather({}, "option", row)
        if resources:
            terms["needs"] = dict.fromkeys(resources, 1) | terms.get("needs", {})
        for name, heading in self._amounts[row.table].items():
            if not (cell := row.under(heading)).void:
                terms.setdefault("amounts", {})[name] = amount(cell)
        if isinstance(runs := row.data.get("time"), list):
            if len(runs) != len(machines):
                raise row["time"].error(f"{len(runs)} times for {len(machines)} machines")
            return [
                {"machine": name, "time": runs[at].length * lot.share, **terms}
                for at, name in enumerate(machines)
            ]
        time, key = _time(row, lot)
        options = [{"machine": name, "time": time, **terms} for name in machines]
        if days := row.data[key].days:
            for option in options:
                self.draft.in_days.setdefault(option["machine"], []).append((option, days, cell_of(row, key)))
        return options

    def _settle_plan(self, operation: Fields, row: Row) -> None:
        planned, cell = operation.get("planned", {}), row["planned_start"]
        if "start" not in planned:
            raise cell.error('a step that is pinned or has a planned machine needs a "Planned start"')
        if "machine" not in planned and len({option["machine"] for option in operation["options"]}) > 1:
            raise cell.error('the step has several machines. Name one under "Planned machine"')
        name = planned.get("machine", operation["options"][0]["machine"])
        planned["machine"] = self.draft.machine_names.find(name) or name


def _uses(option: Fields) -> tuple[object, ...]:
    """Options on one machine differ in whom they need, as the expert's and the trainee's do."""
    return tuple(frozenset(option.get(key, {}).items()) for key in USES)


def _time(row: Row, lot: Lot) -> tuple[Fraction, str]:
    """The row's processing time, and the key of a column that gives it."""
    data = row.data
    times = [(_length(row, key, lot), key) for key in _RUNS if key in data]
    if len(times) > 1:
        times = [entry for entry in times if entry[0]] or times
        if len({time for time, _ in times}) > 1:
            raise row[times[0][1]].error(
                f"{row[times[0][1]].text} differs from the time under "
                f"{quoted(row[times[1][1]].heading.written)}, for the whole quantity. "
                'Fill in only one or, if they add up, title one "Fixed time"'
            )
    if "rate_time" in data and not any(data[key].length for key in _TIMES & data.keys()):
        raise row["rate_time"].error("at a rate of 0 the work never ends. Give the rate, or a time")
    if "fixed_time" in data:
        times = [(data["fixed_time"].length + (times[0][0] if times else 0), "fixed_time")]
    if "lead_time" in data and data["lead_time"].length:
        if times and times[0][0]:
            raise row["lead_time"].error(
                "this could add to the run time or include it. Give the supplier a step of its own"
            )
        return data["lead_time"].length, "lead_time"
    if not times:
        raise row[next(filter(row.table.has, _TIMES), "time")].error("the time is missing")
    return times[0]


def _length(row: Row, key: str, lot: Lot) -> Fraction:
    quantity, unit, share = lot
    run: Run = row.data[key]
    batch = row.data.get("batch") if run.per != "piece" else None
    base = row.data.get("base_quantity") if key != "order_time" else None
    if not (batch or base or run.per == "piece"):
        # A part's time for the whole order is the same whatever is left, as in a furnace.
        return run.length * share if share != 1 and "job" in row.data else run.length
    if quantity is None:
        raise cell_of(row, key).error(
            "a time per piece or batch needs a Quantity for each order. "
            'If it is for the whole order, title it "Time per order"'
        )
    if run.of:
        quantity = Measure(quantity, unit).converted(run.of, cell_of(row, key))
    elif unit and unit not in PIECES and not (batch or base):
        raise cell_of(row, key).error(
            f'the quantity is in "{unit}", which may not be what a piece is. '
            f'Give a "Rate ({unit}/h)" or a "Base quantity"'
        )
    pieces = quantity if share == 1 else quantity * share
    return run.length * (ceil(pieces / batch) if batch else pieces / base if base else pieces)


def _repeat_blanks(row: Row, above: Row) -> None:
    """An alternative that leaves its time blank repeats the row above."""
    if _TIMES.isdisjoint(row.data):
        row.data = {key: above.data[key] for key in _REPEATED & above.data.keys()} | row.data
    elif "setup" in above.data and "setup" not in row.data and "step" not in row.data and row["setup"].blank:
        raise row["setup"].error("a blank could mean no setup, or the same as above. Write 0 or the time")


def _name(operation: Fields, row: Row, first: Row) -> None:
    key = "operation" if row.table.has("operation") else "description"
    text = row.data.get(key, "")
    name = str(operation.setdefault("name", text)) if text else ""
    if name != text and folded(name) != folded(text):
        raise row[key].error(
            f'"{text}" has the step number of "{name}" in row {first.number}, which would make them '
            "alternatives. Give them one name, or different step numbers"
        )


def _refuse_people_as_alternatives(rows: list[Row], machines: list[str]) -> None:
    are_people = {bool(PEOPLE.intersection(words_of(name))) for name in machines}
    if len(are_people) > 1 and rows[0]["machine"].heading.written != "Machines":
        raise rows[1]["machine"].error(
            f"this row and row {rows[0].number} have one step number, so they would be alternatives. "
            'If both are needed at once, list the person on a sheet "Shared resources". '
            'If not, title the column "Machines"'
        )


def _add_helpers(options: list[Fields], row: Row, resources: list[str], runs: Fraction | None) -> None:
    """A row of the step that names a shared resource, where others name machines."""
    sets_up = row.data.get("setup")
    for option in options:
        lasts_the_setup = bool(runs) and not sets_up and runs == option.get("setup") != option["time"]
        in_setup, in_run = bool(sets_up) or lasts_the_setup, bool(runs) and not lasts_the_setup
        for key, applies in (("setup_needs", in_setup), ("needs", in_run or not in_setup)):
            if applies:
                option[key] = option.get(key, {}) | dict.fromkeys(resources, 1)
        if in_run and runs != option["time"]:
            row["machine"].note(
                "this is needed for as long as the machine runs, whatever its own time. "
                'For the setup alone, name it under "Setup needs"'
            )
