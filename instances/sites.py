"""Copies of a shop as its sites, of which each job takes one. It works on the fields of a shop file."""

from collections.abc import Iterator
from typing import Any

from paretoshop.instances.errors import InputError
from paretoshop.instances.jobs import USES
from paretoshop.instances.shop import MOST_MACHINES, MOST_OPERATIONS

Fields = dict[str, Any]


def operation_lists(fields: Fields) -> Iterator[list[Fields]]:
    """Each job's, or each of its routes'."""
    return (route["operations"] for job in fields["jobs"] for route in job.get("routes") or [job])


def copy_to_sites(fields: Fields, count: int) -> None:
    """The sites F1, F2, ... each get the machines, buffers, trips and resources, under names such as F1M1.

    They share the rest, such as the tariff and the meter.
    """
    _require_copyable(fields, count)
    sites = [f"F{number}" for number in range(1, count + 1)]
    for job in fields["jobs"]:
        steps = job.pop("operations")
        job["routes"] = [
            {"name": site, "operations": [_operation_at(site, step) for step in steps]} for site in sites
        ]
    for part in ("machines", "buffers", "resources"):
        if fields.get(part):
            fields[part] = [_record_at(site, record) for site in sites for record in fields[part]]
    if transport := fields.get("transport"):
        times: Fields = {}
        for site in sites:
            names = {transport.get("station"): transport.get("station")}
            for origin, row in transport.get("times", {}).items():
                trips = {names.get(target, site + target): time for target, time in row.items()}
                times.setdefault(names.get(origin, site + origin), {}).update(trips)
        transport["times"] = times


def _require_copyable(fields: Fields, count: int) -> None:
    steps = [step for each in operation_lists(fields) for step in each]
    obstacles = {
        "routes": any(job.get("routes") for job in fields["jobs"]),
        "vehicles": (fields.get("transport") or {}).get("vehicles"),
        "planned operations": any(step.get("planned") for step in steps),
    }
    if found := [name for name, is_there in obstacles.items() if is_there]:
        raise InputError(f"a shop with {' and '.join(found)} cannot be copied to several sites")
    most = min(MOST_MACHINES // len(fields["machines"]), MOST_OPERATIONS // len(steps))
    if not 1 <= count <= most:
        raise InputError(f"this shop can be copied to 1 to {most:,} sites, not {count:,}")


def _record_at(site: str, record: Fields) -> Fields:
    lists = {key: [site + name for name in record[key]] for key in ("machines", "skills") if record.get(key)}
    return record | lists | ({"name": site + record["name"]} if "name" in record else {})


def _operation_at(site: str, operation: Fields) -> Fields:
    options = [
        option
        | {"machine": site + option["machine"]}
        | {use: {site + name: n for name, n in option[use].items()} for use in USES if option.get(use)}
        for option in operation["options"]
    ]
    return operation | {"options": options}
