"""Writing the classic benchmark formats, which hold little but routes and times."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, write_text
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.jobs import Operation
from paretoshop.instances.numbers import written
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop

Rows = Iterator[Sequence[object]]
CANNOT_OCCUR = 1_000_000
MOST_MATRIX_CELLS = 20_000_000
_ROUTES = {"machines", "jobs", "operations", "options", "machine", "time"}
# Without these, the same schedules are feasible and take as long.
_LABELS = {"source", "objectives", "time_unit", "start", "time_zone", "family", "names", "id", "info"}


def write_classic(shop: Shop, path: PathLike, *, lossy: bool) -> None:
    """Refuse to lose a rule of the shop unless `lossy`, and name whatever is left out."""
    suffix = Path(path).suffix.lower()
    with located(path):
        if shop.has_routes:
            raise InputError(f"{suffix} cannot hold a choice of routes. Write .json or .xlsx")
        rows = [[written(x) if isinstance(x, Fraction) else x for x in row] for row in WRITERS[suffix](shop)]
    held = _ROUTES | ({"changeovers", "family"} if suffix == ".fjs" else set())
    lost = [field for field in dict.fromkeys(_fields_in_use(shop)) if field not in held]
    rules = [field for field in lost if field not in _LABELS]
    if rules and not lossy:
        raise InputError(
            f"{path}: {suffix} cannot hold {', '.join(rules)}. "
            "Write .json or .xlsx, or leave these out with --lossy"
        )
    if lost:
        notify(f"{path}: left out, as {suffix} has no place for them: {', '.join(lost)}")
    write_text(path, "".join(" ".join(map(str, row)) + "\n" for row in rows))


def _fields_in_use(shop: Shop) -> Iterator[str]:
    records: list[Record] = [shop, *shop.machines, *shop.jobs, *shop.operations(), *shop.options()]
    for record in records:
        known = type(record).model_fields
        for field in sorted(record.model_fields_set - {"name"}):
            value = getattr(record, field)
            if value != known[field].default and value != {}:
                yield field
    if shop.repeats_machines:
        yield "several options on one machine"
    if any(machine.family and machine.changeovers for machine in shop.machines):
        yield "a machine's first family"
    numbered = all(job.name == f"J{number}" for number, job in enumerate(shop.jobs, 1)) and all(
        machine.name == f"M{number}" for number, machine in enumerate(shop.machines, 1)
    )
    if not numbered or any(operation.name for operation in shop.operations()):
        yield "names"


def _routes(shop: Shop) -> list[list[dict[int, Fraction]]]:
    """Each operation's times by machine, counting from 1. Of several on one machine, the quickest stays."""
    numbers = {machine.name: number for number, machine in enumerate(shop.machines, 1)}

    def times(operation: Operation) -> dict[int, Fraction]:
        found: dict[int, Fraction] = {}
        for option in operation.options:
            found[numbers[option.machine]] = min(option.time, found.get(numbers[option.machine], option.time))
        return found

    return [list(map(times, job.operations)) for job in shop.jobs]


def _fjs(shop: Shop) -> Rows:
    routes = _routes(shop)
    flexibility = round(sum(len(times) for route in routes for times in route) / shop.operation_count, 2)
    yield len(shop.jobs), len(shop.machines), f"{flexibility:g}"
    for route in routes:
        yield [len(route), *(x for times in route for x in (len(times), *chain(*times.items())))]
    if not any(machine.changeovers for machine in shop.machines):
        return
    if shop.operation_count**2 * len(shop.machines) > MOST_MATRIX_CELLS:
        raise InputError("the changeover matrices would be too large for .fjs. Use .json or .xlsx")
    yield ()
    operations = list(zip((each.family or "" for each in shop.operations()), chain(*routes), strict=True))
    for number, machine in enumerate(shop.machines, 1):
        for before, first in operations:
            times = machine.changeovers.get(before, {})
            yield [
                times.get(after, 0) if number in first and number in second else CANNOT_OCCUR
                for after, second in operations
            ]


def _fixed_routes(shop: Shop) -> Iterator[tuple[str, list[tuple[int, Fraction]]]]:
    """Each job with its machine and time pairs."""
    for job, route in zip(shop.jobs, _routes(shop), strict=True):
        if any(len(times) > 1 for times in route):
            raise InputError(
                f'job "{job.name}" has a choice of machines, which this format cannot hold. Use .fjs'
            )
        if len(route) != len(shop.machines):
            raise InputError(f'job "{job.name}" needs as many operations as there are machines. Use .fjs')
        yield job.name, [pair for times in route for pair in times.items()]


def _jsp(shop: Shop) -> Rows:
    yield len(shop.jobs), len(shop.machines)
    for _, route in _fixed_routes(shop):
        yield [x for machine, time in route for x in (machine - 1, time)]


def _taillard(shop: Shop) -> Rows:
    routes = dict(_fixed_routes(shop))
    yield from (["Nb of jobs, Nb of Machines"], [len(shop.jobs), len(shop.machines)], ["Times"])
    for name, route in routes.items():
        if len(dict(route)) < len(route):
            raise InputError(f'job "{name}" visits a machine twice, which this format cannot hold')
        yield [time for _, time in route]
    yield ["Machines"]
    yield from ([machine for machine, _ in route] for route in routes.values())


WRITERS = {".fjs": _fjs, ".jsp": _jsp, ".taillard": _taillard, ".txt": _taillard}
