"""A shop as pages, in the columns of the table, with values that read back exactly."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from itertools import groupby
from operator import attrgetter
from typing import TypeVar

from paretoshop.instances.formats.oversights import misspelt_family
from paretoshop.instances.formats.tables import Page
from paretoshop.instances.formats.tables.headers import split_unit
from paretoshop.instances.formats.tables.words import folded
from paretoshop.instances.formats.workbook.calendar_rows import CalendarRows, Entry
from paretoshop.instances.formats.workbook.closing import closed_without_crew
from paretoshop.instances.formats.workbook.columns import CURVES, FIELDS, SHEETS
from paretoshop.instances.formats.workbook.hours import ALWAYS
from paretoshop.instances.formats.workbook.names import LIST_MARKS
from paretoshop.instances.formats.workbook.settings import TABLES_FORMAT
from paretoshop.instances.jobs import USES, Job, Operation, Option
from paretoshop.instances.numbers import written
from paretoshop.instances.plant import Machine
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop

WIDEST_MATRIX = 40
Trip = tuple[str, str, Fraction]
_Key = TypeVar("_Key", bound=Hashable)
_TYPE_OF = {key: column.type for kind in SHEETS.values() for key, column in kind.columns.items()}


class ShopPages:
    """`flat` gives each machine of an operation a row, which repeats its order's fields."""

    def __init__(self, shop: Shop, *, flat: bool) -> None:
        self.shop, self.flat, self.calendar = shop, flat, CalendarRows(shop)
        self.ids_are_steps = all(map(_ids_can_number_steps, shop.routed_jobs))
        self.skills = {folded(skill) for resource in shop.resources for skill in resource.skills}
        self.info_keys = {title: _info_key(shop, title) for title in {t for j in shop.jobs for t in j.info}}
        self.time_key = "order_time" if "quantity" in self.info_keys.values() else "time"
        self.parents = self._parents()
        texts: dict[tuple[str, str], set[object]] = {}
        if shop.resources:
            for option in shop.options():
                for key in USES:
                    texts.setdefault((option.machine, key), set()).add(_uses_text(getattr(option, key)))
        # What all of a machine's work needs is named once, on the machine.
        self.uses = {pair: found.pop() for pair, found in texts.items() if len(found) == 1}

    def pages(self) -> dict[str, Page]:
        """By the kind of sheet, for each part of the model that the shop uses."""
        shop, calendar = self.shop, self.calendar
        shifts = self._by_machine(attrgetter("shifts"), calendar.shifts)
        if always := [m.name for m in shop.machines if shifts and not (m.shifts or m.unlimited)]:
            shifts += [{"machine": names, "days": ALWAYS} for names in self._lists(always)]
        entries: dict[str, Sequence[Entry]] = {
            "orders": list(map(self._order, shop.jobs)),
            "routings": [row for job in shop.jobs for row in self._routing(job)],
            "machines": list(map(self._machine, shop.machines)),
            "shifts": shifts,
            **{kind: self._by_machine(attrgetter(kind), calendar.spans) for kind in ("overtime", "downtime")},
            "resources": [
                {"resource": r.name, "skills": ", ".join(r.skills) or None, **row}
                for r in shop.resources
                for row in calendar.capacity(r)
            ],
            "changeovers": self._by_machine(lambda machine: _trips(machine.changeovers), _pairs),
            "changeover_costs": self._by_machine(lambda machine: _trips(machine.changeover_costs), _pairs),
            **{kind: calendar.curve(getattr(shop, kind)) for kind in CURVES},
            "transport": _pairs(_trips(shop.transport.times if shop.transport else {})),
            "buffers": [{"machine": ", ".join(b.machines), "places": b.capacity} for b in shop.buffers],
            "speeds": self._by_machine(
                attrgetter("speeds"), lambda own: [self._fields(s, "speed") for s in own]
            ),
            "sums": [
                {"sum": name, "objective": part, "factor": n}
                for name, parts in shop.sums.items()
                for part, n in parts.items()
            ],
        }
        pages = {
            key: self._matrix(key, rows) or self._page(key, rows) for key, rows in entries.items() if rows
        }
        return pages | {"settings": self._settings()}

    def _machine(self, machine: Machine) -> Entry:
        uses = {key: self.uses.get((machine.name, key)) for key in USES}
        return {"machine": machine.name, **self._fields(machine, "machine"), **uses}

    def _page(self, kind: str, entries: Sequence[Entry]) -> Page:
        """With the columns that hold something. Other keys than ours are titles, as "Info: Drawing" is."""
        used = dict.fromkeys(key for entry in entries for key, value in entry.items() if value is not None)
        columns = SHEETS[kind].columns
        kept = {
            "from": kind == "shifts",
            "to": kind == "shifts",
            "period": "price" in used and "period" in entries[0],
            "route_cost": "route" in used and "material_cost" in used,  # Else that is read as the route's.
        }
        keys = [key for key in columns | used if key in used or kept.get(key)]
        titles, cells = [], []
        for key in keys:
            values = [entry.get(key) for entry in entries]
            has_numbers = any(isinstance(value, Fraction) for value in values)
            unit = self.shop.time_unit if has_numbers else None
            titles.append(columns[key].title_in(unit) if key in columns else key)
            cells.append(list(map(exact_cell, values)) if has_numbers or key in ("from", "to") else values)
        return Page(SHEETS[kind].name, titles, list(zip(*cells, strict=True)))

    def _matrix(self, kind: str, entries: Sequence[Entry]) -> Page | None:
        """Unless it would be very wide, or a name could be taken for a column's title."""
        if "origin" not in entries[0]:
            return None
        names = list(dict.fromkeys(str(entry[key]) for key in ("origin", "destination") for entry in entries))
        recognise = SHEETS[kind].recognise
        if len(names) > WIDEST_MATRIX or any(recognise(n).key or split_unit(n)[0] != n for n in names):
            return None
        rows = []
        for (machines, origin), group in groupby(
            entries, key=lambda each: (each.get("machine"), each["origin"])
        ):
            times = {entry["destination"]: exact_cell(entry["duration"]) for entry in group}
            rows.append([*filter(None, [machines]), origin, *map(times.get, names)])
        corner = SHEETS[kind].corner(self.shop.time_unit)
        left = ["Machines", corner] if "machine" in entries[0] else [corner]
        return Page(SHEETS[kind].name, [*left, *names], rows)

    def _settings(self) -> Page:
        shop, known = self.shop, self.shop.tariff.known_until if self.shop.tariff else None
        stays_open = closed_without_crew(shop, shop.needed_names) is not shop
        values = self._fields(shop, "shop") | {
            "name": shop.name,
            "source": shop.source or None,
            "objectives": ", ".join(shop.objectives),
            "known_until": None if known is None else self.calendar.moment(known, end_of_day=True),
            **{key: value if isinstance(value := getattr(shop, key), Fraction) else None for key in CURVES},
            "closes_without_crew": False if stays_open else None,
            "checks_families": False if misspelt_family(shop) else None,
            "format": TABLES_FORMAT,
        }
        rows = [
            [column.title_in(shop.time_unit if isinstance(value, Fraction) else None), exact_cell(value)]
            for key, column in SHEETS["settings"].columns.items()
            if (value := values.get(key)) is not None
        ]
        return Page("Settings", ["Setting", "Value"], rows)

    def _fields(self, record: Record, kind: str) -> dict[str, object]:
        """The cells for the fields that a record gives, by their columns' keys."""
        cells = {}
        for key, (*outer, name) in FIELDS[kind].items():
            inner = getattr(record, outer[0]) if outer else record
            # A switch-off of no time and no energy must still show.
            if inner is not None and (name in inner.model_fields_set or outer == ["switch_off"]):
                cells[key] = value = getattr(inner, name)
                if _TYPE_OF[key] in ("instant", "release", "end") and value is not None:
                    cells[key] = self.calendar.moment(value, end_of_day=_TYPE_OF[key] == "end")
        return cells

    def _by_machine(
        self, feature: Callable[[Machine], _Key], rows: Callable[[_Key], Sequence[Entry]]
    ) -> list[Entry]:
        """The rows for each value of a feature, with the cell that names the machines that have it."""
        groups: dict[_Key, list[str]] = {}
        for machine in self.shop.machines:
            if value := feature(machine):
                groups.setdefault(value, []).append(machine.name)
        cells = ((cell, value) for value, names in groups.items() for cell in self._lists(names, or_all=True))
        return [{"machine": cell, **row} for cell, value in cells for row in rows(value)]

    def _lists(self, names: Sequence[str], *, or_all: bool = False) -> list[str]:
        """The machines in one cell, or in a cell each where their names would not come apart again."""
        if len(names) == 1:
            return list(names)
        known, joined = self.calendar.machines, ", ".join(names)
        if or_all and len(names) == len(self.shop.machines) and "all" not in known:
            return ["all"]
        return list(names) if any(map(LIST_MARKS.search, names)) or joined.lower() in known else [joined]

    def _parents(self) -> dict[str, Entry]:
        """Empty unless each part goes into one step, which lists its parts in the order of the jobs."""
        position, parents = {job.name: at for at, job in enumerate(self.shop.jobs)}, dict[str, Entry]()
        if self.shop.has_routes:
            return {}
        for job in self.shop.jobs:
            for number, operation in enumerate(job.operations, 1):
                if list(operation.after) != sorted(operation.after, key=position.__getitem__):
                    return {}
                for part in operation.after:
                    if part in parents or job.name == "0" or (number > 1 and not self.ids_are_steps):
                        return {}
                    step = self._step(operation, number) if number > 1 else None
                    parents[part] = {"parent": job.name, "parent_step": step}
        return parents

    def _order(self, job: Job) -> Entry:
        return {
            "job": job.name,
            **{self.info_keys[title]: _plain(text) for title, text in job.info.items()},
            "release": self.calendar.moment(job.release) if job.gives("release") else None,
            **self._fields(job, "job"),
            **self.parents.get(job.name, {}),
        }

    def _step(self, operation: Operation, number: int) -> object:
        return _plain(operation.id) if self.ids_are_steps and operation.id else number

    def _routing(self, job: Job) -> Iterator[Entry]:
        order = self._order(job) if self.flat else {"job": job.name}
        yield from self._steps(order, job.operations)
        for route in job.routes:
            cost = route.material_cost if route.gives("material_cost") else None
            yield from self._steps({**order, "route": route.name, "route_cost": cost}, route.operations)

    def _steps(self, order: Entry, operations: Sequence[Operation]) -> Iterator[Entry]:
        for number, operation in enumerate(operations, 1):
            shared = {**order, "step": self._step(operation, number), "operation": operation.name}
            shared |= self._fields(operation, "operation") | ({"label": None} if self.ids_are_steps else {})
            shared["after"] = None if self.parents else ", ".join(operation.after) or None
            if self.shop.repeats_machines and operation.repeats_a_machine:
                for at, option in enumerate(operation.options, 1):
                    yield {**shared, "machine": option.machine, "option": at, **self._terms(option)}
                continue
            for terms, alike in groupby(operation.options, key=self._terms):
                names = [option.machine for option in alike]
                for machines in names if self.flat else self._lists(names):
                    yield {**shared, "machine": machines, **terms}

    def _terms(self, option: Option) -> Entry:
        terms = self._fields(option, "option") | {self.time_key: option.time}
        for key in USES:
            terms[key] = None if (option.machine, key) in self.uses else _uses_text(getattr(option, key))
        if self.skills and folded(option.machine) in self.skills:  # Its needs are spelt out.
            terms["crew"] = 0
        return terms | {f"Amount: {name}": value for name, value in option.amounts.items()}


def exact_cell(value: object) -> object:
    """A spreadsheet keeps 15 digits and whole seconds. Anything finer goes in as text."""
    if isinstance(value, Fraction) and value.denominator > 1 and Fraction(f"{float(value):.15g}") != value:
        return str(value)
    return str(value) if isinstance(value, datetime) and value.microsecond else value


def _trips(times: Mapping[str, Mapping[str, Fraction]]) -> tuple[Trip, ...]:
    return tuple((origin, to, time) for origin, row in times.items() for to, time in row.items())


def _pairs(trips: Sequence[Trip]) -> list[Entry]:
    return [{"origin": origin, "destination": to, "duration": time} for origin, to, time in trips]


def _is_whole(text: str | None) -> bool:
    return bool(text and text.isascii() and text.isdecimal() and len(text) < 16)


def _plain(text: str) -> object:
    return int(text) if _is_whole(text) and str(int(text)) == text else text


def _ids_can_number_steps(job: Job) -> bool:
    """Steps that count 1, 2, 3 are read as having no labels."""
    ids = [operation.id for operation in job.operations]
    if not all(map(_is_whole, ids)):
        return not any(ids)
    numbers = [int(each or 0) for each in ids]
    return numbers == sorted(set(numbers)) and ids != [str(n + 1) for n in range(len(ids))]


def _info_key(shop: Shop, title: str) -> str:
    """That of the plain column, where it would change nothing else."""
    if title == "Quantity":
        is_plain = all(isinstance(n := _plain(job.info.get(title, "1")), int) and n > 0 for job in shop.jobs)
        # Beside a quantity, a step in a load must state its size.
        loads = {machine.name for machine in shop.machines if machine.load_capacity}
        unsized = (each for each in shop.operations() if not each.gives("size")) if loads else ()
        is_plain &= not any(option.machine in loads for each in unsized for option in each.options)
    elif title == "Part":
        has_changeovers = any(machine.changeovers or machine.changeover_costs for machine in shop.machines)
        is_plain = not has_changeovers or any(operation.family for operation in shop.operations())
    else:
        is_plain = title == "Customer"
    return title.lower() if is_plain else f"Info: {title}"


def _uses_text(amounts: Mapping[str, Fraction]) -> str | None:
    return ", ".join(name if n == 1 else f"{written(n)} x {name}" for name, n in amounts.items()) or None
