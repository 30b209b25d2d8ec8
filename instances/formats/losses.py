"""What a shop would lose in a format that holds only some of its fields."""

from collections.abc import Iterator
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop

# Without these, the same schedules are feasible and take as long.
_LABELS = {"source", "objectives", "time_unit", "start", "family", "names"}


def report_losses(shop: Shop, path: PathLike, *, held: set[str], lossy: bool) -> None:
    """Refuse to lose a rule of the shop unless `lossy`, and name whatever is left out."""
    lost = [field for field in dict.fromkeys(_fields_in_use(shop)) if field not in held]
    rules = [field for field in lost if field not in _LABELS]
    suffix = Path(path).suffix
    if rules and not lossy:
        raise InputError(
            f"{path}: {suffix} cannot hold {', '.join(rules)}. "
            "Write .json or .xlsx, or leave these out with --lossy"
        )
    if lost:
        notify(f"{path}: left out, as {suffix} has no place for them: {', '.join(lost)}")


def _fields_in_use(shop: Shop) -> Iterator[str]:
    records: list[Record] = [shop, *shop.machines, *shop.jobs, *shop.operations(), *shop.options()]
    for record in records:
        known = type(record).model_fields
        for field in sorted(record.model_fields_set - {"name"}):
            value = getattr(record, field)
            if value != known[field].default and value != {}:
                yield field
    numbered = all(job.name == f"J{number}" for number, job in enumerate(shop.jobs, 1)) and all(
        machine.name == f"M{number}" for number, machine in enumerate(shop.machines, 1)
    )
    if not numbered or any(operation.name for operation in shop.operations()):
        yield "names"
