"""Writing the classic benchmark formats, which hold little but routes and times."""

from collections.abc import Iterator
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located, write_text
from paretoshop.instances.formats.fjs import fjs_text
from paretoshop.instances.formats.job_shops import jsp_text, taillard_text
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop

WRITERS = {".fjs": fjs_text, ".jsp": jsp_text, ".taillard": taillard_text, ".txt": taillard_text}
_ROUTES = {"machines", "jobs", "operations", "options", "machine", "time"}
# Without these, the same schedules are feasible and take as long.
_LABELS = {"source", "objectives", "time_unit", "start", "time_zone", "family", "names", "id", "info"}


def write_classic(shop: Shop, path: PathLike, *, lossy: bool) -> None:
    """Refuse to lose a rule of the shop unless `lossy`, and name whatever is left out."""
    suffix = Path(path).suffix.lower()
    with located(path):
        if shop.has_routes:
            raise InputError(f"{suffix} cannot hold a choice of routes. Write .json or .xlsx")
        text = WRITERS[suffix](shop)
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
    write_text(path, text)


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
