"""The pages of orders and routings."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import groupby

from paretoshop.instances.formats.tables import Page
from paretoshop.instances.formats.workbook.spelling import Entry, Spelling, given
from paretoshop.instances.jobs import Job, Operation, Option
from paretoshop.instances.numbers import written
from paretoshop.instances.shop import Shop

USE_TITLES = {"needs": "Needs", "setup_needs": "Setup needs", "holds": "Holds"}
_ORDER_TITLES = [
    *("Release", "Due", "Hard deadline", "Weight", "Earliness weight", "Material cost"),
    *("Parent order", "Parent step"),
]
_STEP_TITLES = [
    *("Order", "Step", "Step label", "Operation", "Machines", "Setup", "Time", "Time per order", "Power"),
    *("Defect rate", "Family", "Pausable", *USE_TITLES.values(), "After", "Min wait", "Max wait"),
    *("Step release", "Latest start", "Planned machine", "Planned start", "Planned speed", "Pinned"),
]


class JobPages:
    """Spells a shop's jobs as the rows of Orders and Routings."""

    def __init__(self, shop: Shop, spelling: Spelling) -> None:
        self.shop, self.spelling = shop, spelling
        self.ids_are_steps = all(map(_ids_can_number_steps, shop.jobs))
        self.info_titles = {
            key: _info_title(shop, key) for key in dict.fromkeys(k for j in shop.jobs for k in j.info)
        }
        self.time_title = "Time per order" if "Quantity" in self.info_titles.values() else "Time"
        self.parents = self._parents()
        texts: dict[tuple[str, str], set[str | None]] = {}
        for option in shop.options() if shop.resources else ():
            for field in USE_TITLES:
                texts.setdefault((option.machine, field), set()).add(_uses_text(getattr(option, field)))
        # What all of a machine's work needs is named once, on the machine.
        self._of_machines = {key: found.pop() for key, found in texts.items() if len(found) == 1}

    def uses_of_machine(self, name: str) -> dict[str, object]:
        return {title: self._of_machines.get((name, field)) for field, title in USE_TITLES.items()}

    def orders(self) -> Page:
        titles = ["Order", *self.info_titles.values(), *_ORDER_TITLES]
        return self.spelling.page("Orders", titles, list(map(self._order, self.shop.jobs)))

    def routings(self, *, flat: bool) -> Page:
        """`flat` gives each machine of an operation a row, which repeats its order's fields."""
        entries = [
            {**order, **entry}
            for job in self.shop.jobs
            for order in [self._order(job) if flat else {"Order": job.name}]
            for entry in self._routing(job, flat=flat)
        ]
        amounts = [f"Amount: {name}" for name in self.shop.amount_names]
        return self.spelling.page(
            "Routings", [*_STEP_TITLES, *amounts, *_ORDER_TITLES, *self.info_titles.values()], entries
        )

    def _parents(self) -> dict[str, Entry]:
        """Empty unless each part goes into one step, which lists its parts in the order of the jobs."""
        position, parents = {job.name: at for at, job in enumerate(self.shop.jobs)}, dict[str, Entry]()
        for job in self.shop.jobs:
            for number, operation in enumerate(job.operations, 1):
                if list(operation.after) != sorted(operation.after, key=position.__getitem__):
                    return {}
                for part in operation.after:
                    if part in parents or job.name == "0" or (number > 1 and not self.ids_are_steps):
                        return {}
                    step = self._step(operation, number) if number > 1 else None
                    parents[part] = {"Parent order": job.name, "Parent step": step}
        return parents

    def _order(self, job: Job) -> Entry:
        moment = self.spelling.moment
        return {
            "Order": job.name,
            **{self.info_titles[key]: _plain(text) for key, text in job.info.items()},
            "Release": moment(job.release) if job.gives("release") else None,
            "Due": None if job.due is None else moment(job.due, end_of_day=True),
            "Hard deadline": None if job.deadline is None else moment(job.deadline, end_of_day=True),
            **given(job, weight="Weight", earliness_weight="Earliness weight", material_cost="Material cost"),
            **self.parents.get(job.name, {}),
        }

    def _step(self, operation: Operation, number: int) -> object:
        return _plain(operation.id) if self.ids_are_steps and operation.id else number

    def _routing(self, job: Job, *, flat: bool) -> Iterator[Entry]:
        for number, operation in enumerate(job.operations, 1):
            shared = {"Step": self._step(operation, number), **self._operation(operation)}
            for terms, alike in groupby(operation.options, key=self._terms):
                names = [option.machine for option in alike]
                for machines in names if flat else self.spelling.lists(names):
                    yield {**shared, "Machines": machines, **terms}

    def _operation(self, operation: Operation) -> Entry:
        moment = self.spelling.moment
        entry = given(
            operation,
            name="Operation",
            family="Family",
            pausable="Pausable",
            min_wait="Min wait",
            max_wait="Max wait",
            pinned="Pinned",
        )
        if not self.ids_are_steps:
            entry["Step label"] = operation.id
        if operation.after and not self.parents:
            entry["After"] = ", ".join(operation.after)
        if operation.gives("release"):
            entry["Step release"] = moment(operation.release)
        if operation.latest_start is not None:
            entry["Latest start"] = moment(operation.latest_start, end_of_day=True)
        if planned := operation.planned:
            entry |= given(planned, machine="Planned machine", speed="Planned speed")
            entry["Planned start"] = moment(planned.start)
        return entry

    def _terms(self, option: Option) -> Entry:
        terms = given(option, setup="Setup", time=self.time_title, power="Power", defect_rate="Defect rate")
        for field, title in USE_TITLES.items() if self.shop.resources else ():
            if (option.machine, field) not in self._of_machines:
                terms[title] = _uses_text(getattr(option, field))
        return terms | {f"Amount: {name}": value for name, value in option.amounts.items()}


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


def _info_title(shop: Shop, key: str) -> str:
    """The plain title, where such a column would change nothing else."""
    if key == "Quantity":
        is_plain = all(isinstance(n := _plain(job.info.get(key, "1")), int) and n > 0 for job in shop.jobs)
    elif key == "Part":
        has_families = any(operation.family for operation in shop.operations())
        is_plain = has_families or not any(machine.changeovers for machine in shop.machines)
    else:
        is_plain = key == "Customer"
    return key if is_plain else f"Info: {key}"


def _uses_text(amounts: Mapping[str, Fraction]) -> str | None:
    return ", ".join(name if n == 1 else f"{written(n)} x {name}" for name, n in amounts.items()) or None
